"""Weighted fits of the three efficiency curves to steady points."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from heliotest.engine.statistics.autocorrelation import CoefficientErrors, spread
from heliotest.engine.statistics.calibration import Budget, Columns
from heliotest.engine.statistics.regression import regress
from heliotest.knowledge.arrays import Array


@dataclass(frozen=True)
class Form:
    names: tuple[str, ...]
    temperature: str
    """The channel whose excess over ambient it is stated on."""

    def excess(self, columns: Columns) -> Array:
        return columns[self.temperature] - columns["ambient"]

    def terms(self, excess: Array, irradiance: Array | float) -> Array:
        losses = (-(excess**power) / irradiance for power in range(1, len(self.names)))
        return np.column_stack((np.ones(len(excess)), *losses))


ON_INLET = Form(("fr_ta", "fr_ul"), "inlet")
QUADRATIC = Form(("eta0_hem", "a1", "a2"), "mean")
STRAIGHT = Form(("eta0_linear", "a1_linear"), "mean")
FORMS = (ON_INLET, QUADRATIC, STRAIGHT)


@dataclass(frozen=True, eq=False)
class Curve:
    form: Form
    coefficients: Array
    errors: CoefficientErrors
    refit: Callable[[Columns], Array]
    """The coefficients from the same points with other readings."""

    def half_widths(self, terms: Array) -> Array:
        return np.array([self.errors.half_width(row) for row in terms])


def weights_of(budget: Budget, efficiency: Array) -> Array:
    """Unsteady points count less. Calibration has no part in this: it moves all points together.

    Wind and sky scatter the points too, which no point's own samples show. The typical point's variance
    stands in for that, so that one very quiet point cannot rule the fit.
    """
    variance = np.square(efficiency) * sum(np.square(share) for share in budget.scatter.values())
    if not np.isfinite(variance).all() or not np.median(variance) > 0:
        return np.ones(len(efficiency))
    return np.asarray(2 / (1 + variance / np.median(variance)))


def fit_curve(form: Form, columns: Columns, weights: Array, time: Array | None) -> Curve | None:
    def design(columns: Columns) -> Array:
        return form.terms(form.excess(columns), columns["irradiance"])

    def refit(columns: Columns) -> Array:
        fit = regress(list(design(columns).T), columns["efficiency"], weights)
        return fit.coefficients if fit else np.full(len(form.names), np.nan)

    coefficients, terms, root = refit(columns), design(columns), np.sqrt(weights)
    if np.isnan(coefficients).any():
        return None
    residuals = columns["efficiency"] - terms @ coefficients
    return Curve(form, coefficients, spread(terms * root[:, None], residuals * root, time), refit)
