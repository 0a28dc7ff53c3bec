"""Readings that hold one value while they ought to move."""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from heliotest.engine.data.samples import Samples
from heliotest.engine.diagnosis.case import Case, Periods, Rows, quantile
from heliotest.knowledge import channels
from heliotest.knowledge.ahead import ahead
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


class _Holds(NamedTuple):
    periods: Periods
    flicker: float


class _Runs(NamedTuple):
    """A channel's known readings, and the first and last row of each long run of one value."""

    key: str
    time: Array
    values: Array
    first: NDArray[np.intp]
    last: NDArray[np.intp]


def _runs(logged: Samples, keys: Iterable[str]) -> Iterator[_Runs]:
    known, time = np.ones(len(logged), np.bool_), logged.time
    for key in keys:
        values = logged[key]
        # Channels mostly share their gaps, and so their times.
        if not np.array_equal(finite := np.isfinite(values), known):
            known, time = finite, logged.time[finite]
        values = values[known] if len(time) < len(values) else values
        same = np.concatenate(([False], values[1:] == values[:-1], [False]))
        first, last = np.flatnonzero(same[1:] != same[:-1]).reshape(-1, 2).T
        many = np.flatnonzero(last - first + 1 >= _FEWEST_SAMPLES)
        long = many[time[last[many]] - time[first[many]] >= _SHORTEST]
        yield _Runs(key, time, values, first[long], last[long])


def check(case: Case) -> None:
    group_of = {name: group for group, names in _GROUPS.items() for name in names}
    keys = [key for key in case.logged.channels if channels.name_of(key) in group_of]
    occasions = _occasions(case)
    found = {runs.key: _holds(case, runs, occasions) for runs in ahead(_runs(case.logged, keys))}
    flickers = {k: h.flicker for k, h in found.items() if channels.UNITS[channels.name_of(k)] == "C"}
    dark = case.samples.get("irradiance") < case.setting("pair", "dark")
    dark_rise = quantile(case.samples.get("temperature_rise")[dark & occasions["flow"]], 0.75)
    # Irradiance and flow tell when the others should be changing, so they are checked first.
    for key in sorted(keys, key=lambda key: "irradiance" not in key and "flow" not in key):
        periods = found[key].periods
        if case.has_found("stuck-sensor"):
            periods = _holds(case, next(_runs(case.logged, [key])), _occasions(case)).periods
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


def _holds(case: Case, runs: _Runs, occasions: dict[str, Rows]) -> _Holds:
    key, time, values, first, last = runs
    name = channels.name_of(key)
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
