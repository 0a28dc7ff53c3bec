"""Linear least squares with 95 % intervals."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from heliotest.engine.fit import Value
from heliotest.knowledge.arrays import Array

_WORST_CONDITION = 1e8


def student_t(freedom: float) -> float:
    """The two-sided 95 % quantile; NaN with no degree of freedom."""
    from scipy.special import stdtrit

    return float(stdtrit(freedom, 0.975)) if freedom > 0 else np.nan


@dataclass(frozen=True)
class Regression:
    coefficients: Array
    covariance: Array
    """NaN where the points leave no degree of freedom."""
    freedom: int
    residuals: Array

    def half_width(self, terms: Array) -> Array:
        """Of the 95 % band of the mean response, for each row of terms."""
        variance = np.einsum("ij,jk,ik->i", terms, self.covariance, terms)
        return np.asarray(student_t(max(self.freedom, 1)) * np.sqrt(np.maximum(variance, 0)))

    def value(self, index: int, unit: str, label: str = "", note: str = "") -> Value:
        value = float(self.coefficients[index])
        half = float(self.half_width(np.eye(len(self.coefficients)))[index])
        return Value(value, unit, (value - half, value + half) if half == half else None, None, label, note)


def regress(terms: Sequence[Array], response: Array, weights: Array | None = None) -> Regression | None:
    """None if the points do not determine every coefficient. Weights are relative."""
    design = np.column_stack(terms)
    usable = np.isfinite(design).all(axis=1) & np.isfinite(response)
    root = np.ones(usable.sum()) if weights is None else np.sqrt(weights[usable])
    weighted = design[usable] * root[:, None]
    norms = np.linalg.norm(weighted, axis=0)
    freedom = len(weighted) - len(terms)
    if freedom < 0 or not norms.all() or np.linalg.cond(weighted / norms) > _WORST_CONDITION:
        return None
    inverse = np.linalg.pinv(weighted / norms) / norms[:, None]
    coefficients = inverse @ (response[usable] * root)
    residuals = response - design @ coefficients
    variance = np.sum((residuals[usable] * root) ** 2) / freedom if freedom else np.nan
    return Regression(coefficients, variance * inverse @ inverse.T, freedom, residuals)
