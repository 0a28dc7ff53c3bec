"""Weighted fits of an efficiency curve to steady points."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from heliotest.engine.methods.steady_state.light import Light
from heliotest.engine.statistics.autocorrelation import CoefficientErrors, spread
from heliotest.engine.statistics.calibration import Budget, Columns
from heliotest.engine.statistics.regression import regress
from heliotest.knowledge.arrays import Array
from heliotest.knowledge.physics.efficiency import REFERENCE_WIND

_POWERS = {"a1": 1, "a2": 2, "a8": 4}


@dataclass(frozen=True)
class Form:
    """An equation: the peak efficiency, less some of ISO 9806's terms."""

    names: tuple[str, ...]
    """The results that its first coefficients are, beginning with the peak."""
    losses: tuple[str, ...]
    temperature: str = "mean"
    """The channel whose excess over ambient it is stated on."""

    @property
    def levels(self) -> int:
        """How many temperatures it takes."""
        return 1 + len(_POWERS.keys() & self.losses)

    def excess(self, columns: Columns) -> Array:
        return columns[self.temperature] - columns["ambient"]

    def terms(self, excess: Array, light: Array | float, wind: Array | float = REFERENCE_WIND) -> Array:
        breeze = wind - REFERENCE_WIND + 0 * excess
        losses = {name: excess**power / light for name, power in _POWERS.items()}
        losses |= {"a3": breeze * excess / light, "a6": breeze}
        return np.column_stack((np.ones(len(excess)), *(-losses[name] for name in self.losses)))

    def design(self, columns: Columns, light: Light) -> Array:
        return self.terms(self.excess(columns), light.of(columns), columns.get("wind", REFERENCE_WIND))


ON_INLET = Form(("fr_ta", "fr_ul"), ("a1",), "inlet")
QUADRATIC = Form(("eta0_hem", "a1", "a2"), ("a1", "a2"))
STRAIGHT = Form(("eta0_linear", "a1_linear"), ("a1",))


@dataclass(frozen=True, eq=False)
class Curve:
    form: Form
    coefficients: Array
    errors: CoefficientErrors
    weights: Array

    def refit(self, columns: Columns, light: Light) -> Array:
        """The coefficients from the same points, with other readings or in another light."""
        return _solve(self.form, columns, light, self.weights)

    def half_widths(self, terms: Array) -> Array:
        return np.array([self.errors.half_width(row) for row in terms])

    def loss(self, name: str) -> tuple[float, float]:
        """A loss term's coefficient, and half its interval."""
        place = 1 + self.form.losses.index(name)
        return float(self.coefficients[place]), self.errors.half_width(np.eye(len(self.coefficients))[place])

    def heat_loss(self, columns: Columns, light: Light) -> Array:
        """Each point's, in W/m2."""
        kept = self.form.design(columns, light) @ self.coefficients
        return np.asarray((self.coefficients[0] - kept) * light.of(columns))

    def extrapolated(self, columns: Mapping[str, Array]) -> bool:
        """Whether ambient lies further from the points than they do from each other."""
        excess = self.form.excess(columns)
        return bool(excess.min() > np.ptp(excess))


def weights_of(budget: Budget, efficiency: Array) -> Array:
    """Unsteady points count less. Calibration has no part in this: it moves all points together.

    Wind and sky scatter the points too, which no point's own samples show. The typical point's variance
    stands in for that, so that one very quiet point cannot rule the fit.
    """
    variance = np.square(efficiency) * sum(np.square(share) for share in budget.scatter.values())
    if not np.isfinite(variance).all() or not np.median(variance) > 0:
        return np.ones(len(efficiency))
    return np.asarray(2 / (1 + variance / np.median(variance)))


def _solve(form: Form, columns: Columns, light: Light, weights: Array) -> Array:
    fit = regress(list(form.design(columns, light).T), light.efficiency(columns), weights)
    return fit.coefficients if fit else np.full(1 + len(form.losses), np.nan)


def fit_curve(form: Form, columns: Columns, light: Light, weights: Array, time: Array | None) -> Curve | None:
    coefficients, terms, root = (
        _solve(form, columns, light, weights),
        form.design(columns, light),
        np.sqrt(weights),
    )
    if np.isnan(coefficients).any():
        return None
    residuals = light.efficiency(columns) - terms @ coefficients
    return Curve(form, coefficients, spread(terms * root[:, None], residuals * root, time), weights)
