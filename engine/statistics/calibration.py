"""How well a point and a fitted value are known.

Scatter differs from point to point and averages out in a fit. A sensor's calibration error is the same in
every point and does not: it is carried through the whole fit, one sensor at a time, and added at the end.
Every calibration uncertainty is taken as an expanded one (95 %), as certificates state it.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from heliotest.knowledge.arrays import Array

Columns = Mapping[str, Array]

# Small enough that a fit answers linearly and keeps its terms, large enough to clear an optimiser's noise.
_NUDGE = 0.25
_TANK = ("tank", "tank_start", "tank_end")


@dataclass(frozen=True)
class Tolerance:
    """A sensor's calibration uncertainty: `absolute` in the channel's unit plus `relative` of the reading."""

    absolute: float = 0.0
    relative: float = 0.0

    def at(self, reading: ArrayLike) -> Array:
        return np.asarray(self.absolute + self.relative * np.abs(np.asarray(reading, dtype=float)))


Tolerances = Mapping[str, Tolerance]


@dataclass(frozen=True)
class Budget:
    """Huang and Hsieh's budget (their appendix) of each point's efficiency, as shares of that efficiency."""

    scatter: Mapping[str, Array]
    calibration: Mapping[str, Array]

    @property
    def combined(self) -> Array:
        shares = [*self.scatter.values(), *self.calibration.values()]
        return np.asarray(np.sqrt(sum(np.square(share) for share in shares)))


def point_budget(means: Columns, deviations: Columns, tolerances: Tolerances) -> Budget:
    """The budget from each point's channel means, and its samples' standard deviations where known."""
    factors = ("flow", "temperature_rise") if {"flow", "temperature_rise"} <= set(means) else ("power",)
    with np.errstate(divide="ignore", invalid="ignore"):
        scatter = {
            channel: np.abs(deviations[channel] / means[channel])
            for channel in (*factors, "irradiance")
            if channel in deviations and channel in means
        }
        calibration = {}
        for channel in tolerances:
            wrong = miscalibrated(means, channel, tolerances, 1.0)
            share = _ratio(wrong, means, *factors) - _ratio(wrong, means, "irradiance")
            if np.any(np.abs(share) > 1e-12):
                calibration[channel] = np.abs(share)
    return Budget(scatter, calibration)


def calibration_effects(
    estimate: Callable[[Columns], Mapping[str, float]], columns: Columns, tolerances: Tolerances
) -> dict[str, dict[str, float]]:
    """Value name to sensor to how far the value moves when that sensor reads high by its whole tolerance.

    `estimate` fits `columns` (samples or points, by channel name), and must itself compute whatever it
    needs beyond channels, such as reduced temperature.
    """
    nominal = estimate(columns)
    effects: dict[str, dict[str, float]] = {name: {} for name in nominal}
    for channel in tolerances:
        wrong = miscalibrated(columns, channel, tolerances, _NUDGE)
        if all(wrong[name] is columns[name] for name in columns):
            continue
        moved = estimate(wrong)
        for name, value in nominal.items():
            effects[name][channel] = (moved.get(name, math.nan) - value) / _NUDGE
    return effects


def expanded(ci95: tuple[float, float] | None, effects: Mapping[str, float]) -> float | None:
    """`u95`: the fit's half interval and the sensors' effects in quadrature; None where either is unknown."""
    if ci95 is None or not effects:
        return None
    total = math.hypot((ci95[1] - ci95[0]) / 2, *effects.values())
    return total if math.isfinite(total) else None


def miscalibrated(columns: Columns, channel: str, tolerances: Tolerances, share: float) -> dict[str, Array]:
    """`columns` as they would be if one sensor read high by `share` of its tolerance."""
    wrong = dict(columns)

    def add(name: str, error: Array) -> None:
        if name in columns:
            wrong[name] = columns[name] + error

    def scale(error: Array, reading: Array, *names: str, inverse: bool = False) -> None:
        with np.errstate(divide="ignore", invalid="ignore"):
            factor = np.where(reading != 0, 1 + error / reading, 1.0)
            for name in set(names) & set(columns):
                wrong[name] = columns[name] / factor if inverse else columns[name] * factor

    def add_to_rise(error: Array) -> None:
        add("temperature_rise", error)
        rise = _reading(columns, "temperature_rise")
        if rise is not None:
            scale(error, rise, "power", "efficiency")

    if channel in _TANK:
        # Start and end are read by the same probes. Where both state an uncertainty, it counts once.
        stated = [name for name in _TANK if name in tolerances]
        for name in set(_TANK) & set(columns) if channel == stated[0] else ():
            add(name, share * tolerances.get(name, tolerances[channel]).at(columns[name]))
        if {"tank_start", "tank_end"} <= set(columns):
            gains = [np.nan_to_num(side["tank_end"] - side["tank_start"]) for side in (columns, wrong)]
            scale(gains[1] - gains[0], gains[0], "efficiency")
        return wrong
    if channel == "irradiance" and "irradiation" in columns and np.isnan(columns.get(channel, np.nan)).all():
        # A table of days: the pyranometer's offset adds up over the day.
        seconds = np.nan_to_num(columns.get("duration", 0.0))
        offset = tolerances[channel].absolute * float(np.mean(seconds)) / 1e6
        daily = {"irradiation": Tolerance(offset, tolerances[channel].relative)}
        return miscalibrated(columns, "irradiation", daily, share)
    reading = _reading(columns, channel)
    if reading is None:
        return wrong
    error = share * tolerances[channel].at(reading)
    add(channel, error)
    # A rise with a tolerance of its own (a thermopile, a matched pair) does not inherit its ends' errors.
    paired = "temperature_rise" in tolerances
    if channel == "inlet" and paired:
        add("outlet", error)
        add("mean", error)
    elif channel == "outlet" and paired:
        return dict(columns)
    elif channel in ("inlet", "outlet"):
        add("mean", error / 2)
        add_to_rise(error if channel == "outlet" else -error)
    elif channel == "temperature_rise":
        add("outlet", error)
        add("mean", error / 2)
        add_to_rise(error)
    elif channel in ("flow", "power"):
        scale(error, reading, "power", "efficiency")
    elif channel == "irradiation":
        scale(error, reading, "efficiency", inverse=True)
    elif channel == "irradiance":
        scale(error, reading, "irradiation")
        scale(error, reading, "efficiency", inverse=True)
        # Of global, beam and diffuse two are measured, and the third takes up the error.
        if {"beam", "dni"} & set(tolerances):
            add("diffuse", error)
        elif "diffuse" in tolerances:
            add("beam", error)
        else:
            scale(error, reading, "beam", "diffuse")
    elif channel == "diffuse":
        add("beam", -error)
    elif channel in ("beam", "dni") and "beam" in columns:
        scale(error, reading, "beam")
        add("diffuse", columns["beam"] - wrong["beam"])
    return wrong


def _reading(columns: Columns, channel: str) -> Array | None:
    if channel in columns:
        return columns[channel]
    if channel == "temperature_rise" and {"inlet", "outlet"} <= set(columns):
        return columns["outlet"] - columns["inlet"]
    if channel == "outlet" and {"inlet", "temperature_rise"} <= set(columns):
        return columns["inlet"] + columns["temperature_rise"]
    return None


def _ratio(wrong: Columns, right: Columns, *names: str) -> Array:
    """The first-order relative change of the product of those columns."""
    return np.asarray(sum(wrong[name] / right[name] - 1 for name in names if name in right), dtype=float)
