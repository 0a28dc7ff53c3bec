"""What the budgets of `method95` share: the conditions that values are stated for, and a line's effects."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass

import numpy as np

from heliotest.engine.data.points import Points
from heliotest.engine.fit import Effect, Value
from heliotest.engine.statistics.regression import least_squares, straight_line
from heliotest.knowledge.arrays import Array
from heliotest.knowledge.physics import iam
from heliotest.knowledge.physics.efficiency import REFERENCE_WIND, SKIES
from heliotest.knowledge.physics.sky import black_body

BLUE_SKY = sum(SKIES["blue"])  # W/m2
REFERENCE_AMBIENT = 20.0  # C
UNKNOWN_WIND = 2.0
"""How far a wind that was not logged is taken to be from the reference, in m/s."""
_OVERCAST, _CLEAR = -15.0, -80.0  # W/m2 of net long-wave irradiance on a tilted plane
REFERENCE_SKY = -65.0  # W/m2, the same under the blue sky
_USUAL_DIFFUSE = 200.0  # W/m2
_STEEPEST = 80.0  # deg


def usual_net_longwave(beam_share: Array) -> Array:
    """The usual net long-wave irradiance in W/m2, which follows the clouds."""
    return np.asarray(_OVERCAST + (_CLEAR - _OVERCAST) * beam_share)


def curvature(excess: Array, suns: Array, absorber_excess: float, hottest: float | None = None) -> Array:
    """The heat, per W/(m2 K2) of curvature, beyond the line that is fitted under the blue sky.

    The inlet is `excess` K above the air, and the absorber `absorber_excess` K above it where `suns` is 1.
    The line is fitted up to an excess of `hottest`, by default the largest.
    """
    levels = np.linspace(0, max(float(excess.max()) if hottest is None else hottest, 1.0), 8)
    start, slope = straight_line(levels, (levels + absorber_excess) ** 2)
    return np.asarray(start * suns + slope * excess - (excess + absorber_excess * suns) ** 2)


LINE_RANGES = tuple(
    f"range-{name}" for name in ("a2", "a3", "a4", "ambient", "angle", "diffuse", "absorber-excess")
)


@dataclass(frozen=True)
class LineBudget:
    """The effects on a straight line of efficiency, `fr_ta` and `fr_ul`, from its points' steady balance.

    Each effect is a pattern of heat over the points, counted from the blue sky at normal incidence.
    """

    points: Points
    light: Array
    """W/m2 that the line's intercept multiplies."""
    line: Mapping[str, float]
    plausible: Callable[[str], float]
    weights: Array | float = 1.0
    fits_diffuse: bool = False
    names: Collection[str] = ()
    """The other values, which these effects do not move."""

    def effect(self, name: str, says: str, unit: str, pattern: Array, remedy: str) -> Effect:
        terms = [self.light, -self._excess, *([self._diffuse] if self.fits_diffuse else [])]
        rows = np.nan_to_num(np.column_stack([*terms, pattern]) * np.reshape(self.weights, (-1, 1)))
        slopes = least_squares(rows[:, :-1], rows[:, -1])[0].tolist()
        moved = dict.fromkeys(self.names, 0.0) | {"fr_ta": slopes[0], "fr_ul": slopes[1]}
        return Effect(name, says, self.plausible(f"range-{name}"), unit, moved, remedy)

    def effects(self) -> list[Effect]:
        points, light, excess, peak = self.points, self.light, self._excess, self.line["fr_ta"]
        absorber = excess + self.plausible("range-absorber-excess") * light / BLUE_SKY
        curved = curvature(excess, light / BLUE_SKY, self.plausible("range-absorber-excess"))
        wind = np.nan_to_num(points["wind"] - REFERENCE_WIND, nan=UNKNOWN_WIND)
        sky = points["longwave"] - black_body(points["ambient"])
        sky = np.where(np.isnan(sky), usual_net_longwave(np.clip(light / BLUE_SKY, 0, 1)), sky)
        slant = np.nan_to_num(iam.secant_excess(np.minimum(points["incidence"], _STEEPEST)))
        found = [
            ("a2", "the loss's curvature", "W/(m2 K2)", curved, "Measure in full sun, from ambient upwards."),
            ("a3", "the wind's effect on the loss", "J/(m3 K)", -wind * absorber, "Measure near 3 m/s."),
            (
                "a4",
                "the loss to the sky",
                "1",
                sky - REFERENCE_SKY * light / BLUE_SKY,
                "Measure in full sun under a clear sky.",
            ),
            (
                "ambient",
                "the loss's growth per kelvin of air temperature",
                "%",
                -self.line["fr_ul"] * absorber * (points["ambient"] - REFERENCE_AMBIENT),
                f"Measure in air near {REFERENCE_AMBIENT:g} C.",
            ),
            (
                "angle",
                "the angle modifier, as a b0",
                "1",
                -peak * light * slant,
                "Measure nearer the normal.",
            ),
        ]
        if not self.fits_diffuse:
            says, remedy = (
                "the modifier for diffuse light",
                "Measure under a clear sky, and log diffuse light.",
            )
            found.append(("diffuse", says, "1", -peak * self._diffuse, remedy))
        return [self.effect(*one) for one in found]

    @property
    def _excess(self) -> Array:
        return self.points["inlet"] - self.points["ambient"]

    @property
    def _diffuse(self) -> Array:
        """W/m2 of diffuse light beyond the blue sky's share."""
        share = self.points["diffuse"] / np.maximum(self.points["irradiance"], 1.0)
        usual = np.clip(_USUAL_DIFFUSE / np.maximum(self.points["irradiance"], 1.0), 0, 1)
        return np.asarray(
            (np.where(np.isnan(share), usual, share) - SKIES["blue"][1] / BLUE_SKY) * self.light
        )


def in_proportion(
    name: str, says: str, size: float, values: Mapping[str, Value], moved: Collection[str], remedy: str
) -> Effect:
    """An effect that scales the `moved` values, and leaves the others."""
    slopes = {key: (value.value or 0.0) * (key in moved) for key, value in values.items()}
    return Effect(name, says, size, "%", slopes, remedy)
