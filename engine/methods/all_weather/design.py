"""Tells, with no fit, how much a further spell of measuring would narrow the all-weather curve.

The heat of each point is nearly linear in the terms of ISO 9806's equation, so the doubt depends on where the
points lie and not on what they measured (optimal design; Atkinson, Donev and Tobias 2007). The figures only
rank settings and time the fits. No result rests on them.
"""

from collections.abc import Mapping

import numpy as np

from heliotest.engine.data.points import Points
from heliotest.knowledge.arrays import Array
from heliotest.knowledge.physics.efficiency import REFERENCE_WIND
from heliotest.plans.setup import Specimen

_NOISE = 5.0  # W/m2, of an hour's mean heat
_WIDEST_ANGLE = 70.0  # deg
_BLUE_SKY = {"beam": 850.0, "diffuse": 150.0, "incidence": 0.0, "wind": REFERENCE_WIND}
_ASIDE = 0.1
"""The weight of the angle modifier, the grey sky and calm air, beside 1 for a point of the curve."""

Conditions = Mapping[str, Array | float]
"""`beam` and `diffuse` on the absorber (W/m2), `incidence` (deg), `wind` (m/s) and `excess` (K)."""


class Design:
    """What the points so far tell of the equation's terms. `span` is the hottest inlet over ambient, in K."""

    def __init__(self, specimen: Specimen, points: Points, span: float) -> None:
        self._specimen = specimen
        light = 1 - np.nan_to_num(points["shaded"])
        taken = {name: points[f"{name}_light"] * light for name in ("beam", "diffuse")}
        taken |= {"incidence": points["incidence"], "wind": points["wind"]}
        terms = self._terms(taken | {"excess": points["mean"] - points["ambient"]})
        hours = (points.end - points.start) / 3600
        information = np.eye(terms.shape[1]) + (terms.T * hours) @ terms / _NOISE**2
        self._covariance = np.linalg.inv(information)
        self._aims = self._wanted(span)
        self.variance = float(np.sum(self._aims @ self._covariance * self._aims))
        """Of what the test is for, in (W/m2)^2."""

    def narrowing(self, conditions: Conditions, seconds: float) -> float:
        """The share of `variance` that measuring for so long under these conditions would remove."""
        [terms] = self._terms(conditions)
        moved = self._covariance @ terms
        removed = np.sum(np.square(self._aims @ moved)) / (_NOISE**2 * 3600 / seconds + terms @ moved)
        return float(removed / self.variance)

    def _wanted(self, span: float) -> Array:
        curve = [({"excess": share * span}, 1.0) for share in (0.0, 0.5, 0.9)]
        aside: list[dict[str, float]] = [{"incidence": 50.0}, {"beam": 0.0, "diffuse": 400.0}]
        aside += [{"incidence": 30.0}, {"incidence": 60.0}] if self._bent else []
        aside += [{"wind": 1.0, "excess": span / 2}] if self._specimen.kind == "unglazed" else []
        cases = [*curve, *(({"excess": 0.0} | case, _ASIDE) for case in aside)]
        return np.vstack([weight**0.5 * self._terms(_BLUE_SKY | case) for case, weight in cases])

    @property
    def _bent(self) -> bool:
        """Whether the angle modifier may have any shape."""
        return self._specimen.kind == "evacuated-tube"

    def _terms(self, conditions: Conditions) -> Array:
        """Each term times the doubt of its coefficient before any test, in W/m2. What is unknown adds 0."""
        beam, diffuse, excess = (np.atleast_1d(conditions[name]) for name in ("beam", "diffuse", "excess"))
        angle = np.radians(np.minimum(conditions["incidence"], _WIDEST_ANGLE))
        exposure = 10.0 if self._specimen.kind == "unglazed" else 1.0
        breeze = (conditions["wind"] - REFERENCE_WIND) * exposure
        terms = [0.2 * beam, 0.1 * beam * (1 / np.cos(angle) - 1), 0.2 * diffuse]
        terms += [3.0 * exposure * excess, 0.01 * excess**2]
        terms += [0.1 * breeze * excess, 0.003 * breeze * (beam + diffuse)]
        # An absorber in the sun is hotter than its fluid, so a loss in the dark does not tell all.
        terms += [2e-4 * (beam + diffuse) * excess]
        # A frame's shadow begins at the normal, so the peak is only known from near it.
        terms += [0.03 * beam * np.tan(angle)]
        terms += [0.1 * beam * np.sin(waves * angle) ** 2 for waves in (1, 2, 3) if self._bent]
        return np.asarray(np.nan_to_num(np.column_stack(terms)))
