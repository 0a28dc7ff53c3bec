"""What Huang and Du's two models leave out, for `method95`."""

from collections.abc import Callable, Mapping

import numpy as np

from heliotest.engine.data.points import Points
from heliotest.engine.fit import Effect, Value
from heliotest.engine.methods.shared.budget import in_proportion
from heliotest.engine.methods.thermosyphon.models import EfficiencyLine
from heliotest.knowledge.arrays import Array

COLLECTING_RANGES = ("range-wind", "range-season", "range-irradiation", "range-mixing")
COOLING_RANGES = ("range-wind", "range-warmth", "range-dusk")
_USUAL_WIND = 1.5  # m/s, the middle of what the rules admit
_UNKNOWN_WIND = 1.0  # m/s off that
_USUAL_IRRADIATION = 20.0  # MJ/m2
_USUAL_EXCESS = 30.0  # K of the tank above ambient
_PLATE_EXCESS = 0.5  # the collector's excess over the tank's start, in units of X


def of_days(
    days: Points, line: EfficiencyLine, values: Mapping[str, Value], plausible: Callable[[str], float]
) -> list[Effect]:
    def effect(name: str, says: str, pattern: Array, remedy: str) -> Effect:
        moved = EfficiencyLine.through(days["x"], pattern)
        slopes = {"alpha0": moved.alpha0, "u_s": moved.u_s} if moved else {}
        return Effect(name, says, plausible(f"range-{name}"), "%", slopes, remedy)

    loss = line.u_s * (days["x"] + _PLATE_EXCESS)
    dull = line.alpha0 * (1 - days["irradiation"] / _USUAL_IRRADIATION)
    season, mixing = plausible("range-season"), plausible("range-mixing")
    return [
        effect("wind", "the loss's growth per m/s of wind", -loss * _breeze(days), "Measure on more days."),
        effect("irradiation", "the efficiency's fall on a dull day", -dull, "Measure each X on sunny days."),
        in_proportion(
            "season",
            "the sun's path in the season of the test",
            season,
            values,
            values,
            "Repeat the test in another season.",
        ),
        in_proportion(
            "mixing", "heat lost in mixing, and held outside the tank", mixing, values, values, "Mix briefly."
        ),
    ]


def of_nights(nights: Points, values: Mapping[str, Value], plausible: Callable[[str], float]) -> list[Effect]:
    def effect(name: str, says: str, departure: Array, remedy: str) -> Effect:
        slopes = {
            key: sign * (values[key].value or 0.0) * float(departure[own].mean())
            for closed, keys in enumerate((("tau_c", "ua"), ("tau_0", "ua_0")))
            if (own := nights["isolated"] == closed).any()
            for key, sign in zip(keys, (-1, 1), strict=True)
        }
        return Effect(name, says, plausible(f"range-{name}"), "%", slopes, remedy)

    warmer = nights["tank_start"] - nights["ambient"] - _USUAL_EXCESS
    says = "the sky, and the pipes' and the collector's own cooling"
    return [
        effect("wind", "the loss's growth per m/s of wind", _breeze(nights), "Measure on more nights."),
        effect(
            "warmth", "the loss's growth per kelvin of the tank", warmer, "Start near 30 K above ambient."
        ),
        effect("dusk", says, np.ones(len(nights)), "Start the cooling phase later."),
    ]


def _breeze(points: Points) -> Array:
    return np.nan_to_num(points["wind"] - _USUAL_WIND, nan=_UNKNOWN_WIND)
