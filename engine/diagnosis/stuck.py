"""Readings that hold one value while they ought to move."""

import math
from dataclasses import dataclass

import numpy as np

from heliotest.engine.data.samples import Samples
from heliotest.engine.diagnosis.case import Case, Periods, Rows, quantile
from heliotest.knowledge import channels
from heliotest.knowledge.arrays import Array

_GROUPS = {
    "is_free_temperature": ("ambient", "outlet", "mean", "tank"),
    "is_inlet_temperature": ("inlet",),
    "is_radiation": ("irradiance", "ghi", "dni", "beam", "diffuse"),
    "is_flow_meter": ("flow", "volume_flow", "volume_flow_outlet", "power"),
    "is_anemometer": ("wind",),
}
FACTS = {"held": "h", "tested": "h", "dark_rise": "K"} | dict.fromkeys(
    ("value", "is_outlet", "held_share", "resolution", "flicker", "others_flicker", *_GROUPS), "1"
)
_FEWEST_SAMPLES = 6
_SHORTEST = 1800.0  # s
_JUDGED_SAMPLES = 20_000


@dataclass(frozen=True)
class _Holds:
    periods: Periods
    flicker: float


class _Readings:
    """Each channel's known values with their times. Channels mostly share their gaps, and so their times."""

    def __init__(self, logged: Samples) -> None:
        self._logged = logged
        self._known, self._time = np.ones(len(logged), np.bool_), logged.time

    def of(self, key: str) -> tuple[Array, Array]:
        values = self._logged[key]
        if (known := np.isfinite(values)).all():
            return self._logged.time, values
        if not np.array_equal(known, self._known):
            self._known, self._time = known, self._logged.time[known]
        return self._time, values[known]


def check(case: Case) -> None:
    group_of = {name: group for group, names in _GROUPS.items() for name in names}
    keys = [key for key in case.logged.channels if channels.name_of(key) in group_of]
    occasions, readings = _occasions(case), _Readings(case.logged)
    found = {key: _holds(case, key, occasions, readings) for key in keys}
    flickers = {k: h.flicker for k, h in found.items() if channels.UNITS[channels.name_of(k)] == "C"}
    dark = case.samples.get("irradiance") < case.setting("pair", "dark")
    dark_rise = quantile(case.samples.get("temperature_rise")[dark & occasions["flow"]], 0.75)
    # Irradiance and flow tell when the others should be changing, so they are checked first.
    for key in sorted(keys, key=lambda key: "irradiance" not in key and "flow" not in key):
        periods = (
            _holds(case, key, _occasions(case), readings) if case.has_found("stuck-sensor") else found[key]
        ).periods
        others = [flicker for other, flicker in flickers.items() if other != key]
        facts = {group: float(group == group_of[channels.name_of(key)]) for group in _GROUPS}
        facts["is_outlet"] = float(channels.name_of(key) == "outlet")
        facts |= {"others_flicker": float(np.min(others)) if others else math.nan, "dark_rise": dark_rise}
        case.judge("stuck", Periods(periods.start, periods.end, {**periods.facts, **facts}), key)


def _occasions(case: Case) -> dict[str, Rows]:
    """For each channel, the samples during which its reading should be changing."""
    samples, lit = case.samples, case.setting("stuck", "some-light")
    is_day = samples.get("irradiance") > lit
    # The sun's height says nothing where the clock is wrong.
    if "sun_elevation" in samples and not case.has_found("clock-offset"):
        is_day |= samples["sun_elevation"] > case.setting("stuck", "sun-up")
    running = case.running() if "flow" in samples else is_day
    return {
        **dict.fromkeys(("ambient", "tank", "irradiance"), is_day),
        **dict.fromkeys(("inlet", "outlet", "mean", *_GROUPS["is_flow_meter"]), running),
        **{name: samples.get(name) > lit for name in ("dni", "beam", "diffuse")},
        "ghi": is_day | (samples.get("ghi") > lit),
        "wind": np.ones(len(samples), np.bool_),
    }


def _holds(case: Case, key: str, occasions: dict[str, Rows], readings: _Readings) -> _Holds:
    name, (time, values) = channels.name_of(key), readings.of(key)
    same = np.concatenate(([False], values[1:] == values[:-1], [False]))
    first, last = np.flatnonzero(same[1:] != same[:-1]).reshape(-1, 2).T
    many = np.flatnonzero(last - first + 1 >= _FEWEST_SAMPLES)
    long = many[time[last[many]] - time[first[many]] >= _SHORTEST]
    first, last = first[long], last[long]
    start, end = time[first], time[last]
    moments = case.samples.time[occasions[name] & np.isfinite(case.samples.get(name))]
    tested = moments.searchsorted((start, end), "right")
    # How the channel behaves when it should be changing, outside the stuck spans. A thermometer's
    # also speaks for the others.
    moments = moments[:: 1 + len(moments) // _JUDGED_SAMPLES]
    moments = moments if len(start) or channels.UNITS[name] == "C" else moments[:0]
    moments = moments[start.searchsorted(moments, "right") == end.searchsorted(moments, "left")]
    rows = time.searchsorted(moments)
    rows = rows[(rows > 0) & (rows < len(time) - 1)]
    flicker, resolution = _liveliness(values[rows - 1], values[rows], values[rows + 1])
    facts = {
        "held": (end - start) / 3600,
        "tested": (tested[1] - tested[0]) * case.step / 3600,
        "held_share": (last - first + 1) / max(len(values), 1),
        "value": values[first],
        "flicker": flicker,
        "resolution": resolution,
    }
    return _Holds(Periods(start, end, facts), flicker)


def _liveliness(before: Array, values: Array, after: Array) -> tuple[float, float]:
    """The share of samples at which the reading turns, which a ramp never does, and its smallest steps."""
    steps = np.abs(after - values)
    if len(values) < 5 * _FEWEST_SAMPLES or not steps.any():
        return 0.0, math.nan
    return float(np.mean((values - before) * (after - values) < 0)), quantile(steps[steps > 0], 0.01)
