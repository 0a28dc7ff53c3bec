"""What the power check's formulas leave out, and how far that could move the estimate."""

from collections.abc import Callable, Mapping

import numpy as np

from heliotest.engine.data.points import Points
from heliotest.engine.fit import Effect
from heliotest.engine.methods.field.promise import Promise
from heliotest.engine.methods.shared.budget import REFERENCE_AMBIENT, UNKNOWN_WIND
from heliotest.knowledge.arrays import Array
from heliotest.knowledge.physics import iam
from heliotest.knowledge.physics.efficiency import REFERENCE_WIND

RANGES = tuple(
    f"range-{name}" for name in ("a3", "ambient", "angle", "no-modifier", "light", "estimate", "capacity")
)
_USUAL_INCIDENCE, _STEEPEST = 30.0, 80.0  # deg


def effects(
    hours: Points, promise: Promise, values: Mapping[str, float], plausible: Callable[[str], float]
) -> list[Effect]:
    """`values` are the check's own, by name. No effect moves the measured power."""

    def effect(name: str, says: str, unit: str, pattern: Array, remedy: str) -> Effect:
        """`pattern` is the estimated power of each hour, in W/m2, for one unit of the effect."""
        shift = float(np.nan_to_num(pattern).mean())
        share = shift / values["estimated"] if values["estimated"] > 0 else np.nan
        slopes = {"measured": 0.0, "estimated": shift}
        slopes |= {ratio: -share * values[ratio] for ratio in ("ratio", "ratio_safe")}
        return Effect(name, says, plausible(f"range-{name}"), unit, slopes, remedy)

    gain, steady = hours["rated_gain"], hours["rated_power"]
    wind = np.nan_to_num(hours["wind"] - REFERENCE_WIND, nan=UNKNOWN_WIND)
    incidence = np.minimum(np.nan_to_num(hours["incidence"], nan=_USUAL_INCIDENCE), _STEEPEST)
    slanted = -gain * iam.secant_excess(incidence)
    found = [
        effect(
            "a3",
            "the wind's effect on the loss",
            "J/(m3 K)",
            -wind * (hours["mean"] - hours["ambient"]),
            "Judge the hours near 3 m/s." if np.isfinite(hours["wind"]).any() else "Log the wind.",
        ),
        effect(
            "ambient",
            "the loss's growth per kelvin of air temperature",
            "%",
            (steady - gain) * (hours["ambient"] - REFERENCE_AMBIENT),
            f"Judge the hours with air near {REFERENCE_AMBIENT:g} C.",
        ),
        effect("light", "a sky unlike the data sheet's", "%", gain, "Judge clear hours by measured beam."),
        effect("capacity", "the stored heat", "%", hours["estimated"] - steady, "Judge both sides of noon."),
    ]
    if all(rating.has_modifier for _, rating in promise.parts):
        found.append(effect("angle", "the angle modifier, as a b0", "1", slanted, "Lower incidence.max."))
    else:
        says, remedy = "the absent angle modifier, as a b0", "State the data sheet's modifier."
        found.append(effect("no-modifier", says, "1", slanted, remedy))
    if any(promise.estimated(array) for array, _ in promise.parts):
        found.append(effect("estimate", "the estimated light", "%", gain, "Measure the light in the plane."))
    return found
