"""What the angle modifier's corrections leave out: the budget of its `method95`."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from heliotest.engine.data.points import Points
from heliotest.engine.fit import Effect
from heliotest.engine.methods.angle_modifier.fit import Observations
from heliotest.knowledge.arrays import Array
from heliotest.knowledge.physics.efficiency import BLUE_DIFFUSE_FRACTION

RANGES = (
    *("circumsolar-range", "longwave-range", "sky-gain", "capacity-range", "wind-loss-range"),
    *("shape-range", "slope-range", "grazing-range", "known-share"),
)
"""The definitions that the budget reads."""

_ABSORBER_ABOVE_FLUID = 15.0  # K in full sun
_FULL_SUN = 1000.0  # W/m2

Estimate = Callable[[Observations], Mapping[str, float]]


def effects_of(
    points: Points, seen: Observations, ranges: Mapping[str, float], capacity_known: bool, estimate: Estimate
) -> Iterator[Effect]:
    """`estimate` fits the values again to other observations."""
    nominal = estimate(seen)

    def effect(id: str, says: str, width: float, unit: str, moved: Observations, remedy: str) -> Effect:
        found = estimate(moved) if width else nominal
        slopes = {name: (found[name] - value) / (width or 1) for name, value in nominal.items()}
        return Effect(id, says, width, unit, slopes, remedy)

    def gaining(id: str, says: str, width: float, unit: str, power: Array | float, remedy: str) -> Effect:
        return effect(id, says, width, unit, replace(seen, gain=seen.gain + width * power), remedy)

    if np.isnan(points["beam"] if "beam" in points else points["diffuse"]).any():
        # The sky shines on, however the collector is turned.
        width, unseen = (
            BLUE_DIFFUSE_FRACTION,
            np.minimum(BLUE_DIFFUSE_FRACTION * seen.beam.max(), seen.beam / 2),
        )
        moved = replace(seen, beam=seen.beam - unseen, diffuse=seen.diffuse + unseen)
        yield effect("diffuse", "diffuse light, as a share", width, "%", moved, "log diffuse irradiance")
    else:
        width = ranges["circumsolar-range"]
        moved = replace(seen, beam=seen.beam + width * seen.diffuse, diffuse=(1 - width) * seen.diffuse)
        says = "diffuse light that comes from near the sun"
        yield effect("circumsolar", says, width, "%", moved, "measure under a clearer sky")

    width = ranges["longwave-range"] * (ranges["known-share"] if seen.longwave.any() else 1)
    remedy = "add the quasi-dynamic test, with long-wave irradiance"
    yield gaining("sky", "the sky's long-wave irradiance", width, "W/m2", ranges["sky-gain"], remedy)

    width = ranges["capacity-range"] * (ranges["known-share"] if capacity_known else 1)
    remedy = "let each point settle longer" if capacity_known else "add the time-constant test"
    yield gaining(
        "stored-heat", "stored heat, as capacity", width, "J/(m2 K)", points["warming"] / 7200, remedy
    )

    hot = points["inlet"] - points["ambient"] + _ABSORBER_ABOVE_FLUID * points["irradiance"] / _FULL_SUN
    blown = np.nan_to_num(points["wind"] - points["wind"].mean()) * hot
    yield gaining("wind", "wind, as a3", ranges["wind-loss-range"], "J/(m3 K)", blown, "hold the wind steady")

    tilted = seen.gain * np.sin(np.radians(seen.incidence)) ** 2
    says = "the curve's shape, as a share of the modifier"
    yield gaining("shape", says, ranges["shape-range"], "%", tilted, "quote the table of modifiers")

    # The table falls as glass does beyond its widest angle, where a tube's modifier may still be rising.
    widest = max(points["target"][points["along"] < 0.5], default=90.0)
    beyond = seen.gain * np.clip(points["angle"] - widest, 0, None) * (points["along"] < 0.5)
    says, remedy = "the curve's slope past the widest test angle, per degree", "hold the angle with a tracker"
    yield gaining("slope", says, ranges["slope-range"], "%", beyond, remedy)

    if "kd" in nominal:
        says, remedy = "light from beyond the widest angle, as kd", "add the quasi-dynamic test"
        yield Effect("grazing", says, ranges["grazing-range"], "1", {"kd": 1.0}, remedy)
