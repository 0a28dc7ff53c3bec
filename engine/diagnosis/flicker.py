"""Dead sensors whose readings still flicker: all day long, the hourly means go nowhere."""

import numpy as np

from heliotest.engine.diagnosis.case import Case, Periods
from heliotest.knowledge.arrays import Array

_KINDS = {
    "is_global_light": ("irradiance", "ghi"),
    "is_radiation": ("irradiance", "ghi", "dni", "beam", "diffuse"),
    "is_flow_meter": ("flow",),
    "is_air_temperature": ("ambient",),
    "is_inlet_temperature": ("inlet",),
    "is_outlet": ("outlet",),
}
FACTS = (
    dict.fromkeys(("level", "day_swing", "noise_swing", "widest_swing", *_KINDS), "1")
    | dict.fromkeys(("hours_read", "pump_on", "pump_off"), "h")
    | dict.fromkeys(("others_swing", "highest_rise", "dark_rise"), "K")
    | {"sun_swing": "W/m2"}
)
_VOLUME_METERS = ("volume_flow", "volume_flow_outlet")
_HOUR, _DAY = 3600, 86400
_DAYTIME = slice(6, 18)
_NOISE_RANGE = 3.5
"""The range of 24 random readings, in their mean step from one to the next."""


class _Calendar:
    """Lays a channel out as a table of solar days by hours."""

    def __init__(self, case: Case) -> None:
        site = case.context.site
        shift = round(site.longitude / 15) * _HOUR if site else 0
        hour = ((case.samples.time + shift) // _HOUR).astype(np.intp)
        self._firsts = np.flatnonzero(np.append(True, np.diff(hour) > 0))
        hour = hour[self._firsts]
        opens = np.append(True, np.diff(hour // 24) > 0)
        self._cells = (opens.cumsum() - 1) * 24 + hour % 24
        self.starts = ((hour[opens] // 24 * _DAY - shift)[:, None] + np.arange(24) * _HOUR).astype(float)

    def means(self, values: Array) -> Array:
        known, table = np.isfinite(values), np.full(self.starts.size, np.nan)
        sums = np.add.reduceat(np.where(known, values, 0), self._firsts)
        table[self._cells] = sums / np.add.reduceat(known, self._firsts, dtype=np.int32)
        return table.reshape(-1, 24)


def _highest(table: Array) -> Array:
    return np.asarray(np.fmax.reduce(table, axis=1))


def _swing(table: Array) -> Array:
    return _highest(table) + _highest(-table)


def _mean(table: Array) -> Array:
    return np.asarray(np.nansum(table, axis=1) / np.isfinite(table).sum(axis=1))


def check(case: Case) -> None:
    calendar, found = _Calendar(case), -1
    logged = {"flow": any(map(case.is_logged, ("flow", *_VOLUME_METERS)))}
    # Light and flow tell when the thermometers should move, so they come first.
    for name in dict.fromkeys(name for names in _KINDS.values() for name in names):
        if not logged.get(name, case.is_logged(name)) or name not in case.samples:
            continue
        if found != len(case.masks):
            found, (around, swings) = len(case.masks), _surroundings(case, calendar)
        values = case.samples[name]
        if name == "flow" and (meter := next(filter(case.is_logged, _VOLUME_METERS), None)):
            values = case.samples[meter] + 0 * values
        hours, steps = calendar.means(values), calendar.means(np.abs(np.diff(values, prepend=np.nan)))
        swing = _swing(hours)
        facts = {
            **around,
            **{kind: float(name in names) for kind, names in _KINDS.items()},
            "level": _mean(hours),
            "day_swing": swing,
            "noise_swing": _NOISE_RANGE * _mean(steps) / np.sqrt(max(_HOUR / case.step, 1)),
            "widest_swing": np.fmax.reduce(_swing(hours[:, _DAYTIME])),
            "hours_read": np.isfinite(hours).sum(axis=1),
            "others_swing": np.fmax.reduce([values for other, values in swings.items() if other != name]),
        }
        start, end = calendar.starts[:, 0].copy(), calendar.starts[:, -1] + _HOUR
        holds = case.decide("flicker", Periods(start, end, facts))
        if (dead := holds["dead-sensor"] | holds["lifeless"]).any():
            for day in dead.nonzero()[0].tolist():
                start[day], end[day] = _extent(calendar.starts.ravel(), hours, day)
            first, last = case.logged.time[[0, -1]]
            case.judge("flicker", Periods(start.clip(first, last), end.clip(first, last), facts), name)


def _surroundings(case: Case, calendar: _Calendar) -> tuple[dict[str, Array], dict[str, Array]]:
    """Each day's facts that give a sensor cause to move, and each thermometer's swing."""
    samples = case.samples
    light, rise = (calendar.means(samples.get(name)) for name in ("irradiance", "temperature_rise"))
    running = calendar.means(case.running() + 0 * samples.get("flow"))
    dark = light < case.setting("pair", "dark")
    facts = {
        "sun_swing": _swing(light),
        "pump_on": (running == 1).sum(axis=1),
        "pump_off": (running == 0).sum(axis=1),
        "highest_rise": _highest(np.where(running == 1, rise, np.nan)),
        "dark_rise": _mean(np.where(dark, rise, np.nan)),
    }
    return facts, {name: _swing(calendar.means(samples.get(name))) for name in ("ambient", "inlet", "outlet")}


def _extent(starts: Array, hours: Array, day: int) -> tuple[float, float]:
    """A sensor seldom dies at midnight: the fault reaches to the hours in which it read something else."""
    low, high = np.nanmin(hours[day]), np.nanmax(hours[day])
    alive = np.flatnonzero(np.abs(hours.ravel() - (low + high) / 2) > 1.5 * (high - low))
    following = int(alive.searchsorted(24 * day))
    first = alive[following - 1] if following else 0
    last = alive[following] if following < len(alive) else -1
    return float(starts[first]), float(starts[last]) + _HOUR
