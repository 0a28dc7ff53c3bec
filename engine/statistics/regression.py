"""Linear least squares with 95 % intervals."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from heliotest.engine.fit import Value
from heliotest.knowledge.arrays import Array

_NORMAL_QUANTILE = 1.959963984540054
_MANY_DEGREES = 1e5
_MOST_STEPS = 200
_WORST_CONDITION = 1e8
_RIDGE = 1e-13
"""Added to normal equations of unit diagonal, so that what the data leave open is huge and not an error."""


@lru_cache(maxsize=256)
def student_t(freedom: float) -> float:
    """The two-sided 95 % quantile; NaN with no degree of freedom.

    Importing scipy's takes as long as simulating a day. The tests hold this to it.
    """
    if not freedom > 0:
        return math.nan
    if freedom > _MANY_DEGREES:
        return _NORMAL_QUANTILE + (_NORMAL_QUANTILE**3 + _NORMAL_QUANTILE) / (4 * freedom)
    half, t = freedom / 2, _NORMAL_QUANTILE
    log_beta = math.lgamma(half) + math.lgamma(0.5) - math.lgamma(half + 0.5)
    # The tails are convex, so Newton's steps near the quantile from below.
    for _ in range(_MOST_STEPS):
        rest = t * t / (freedom + t * t)
        edge = math.exp(-half * math.log1p(t * t / freedom) - log_beta) * math.sqrt(rest)
        if rest < 0.5:
            tails = 1 - edge * _beta_series(0.5, half, rest)
        else:
            tails = edge * _beta_series(half, 0.5, freedom / (freedom + t * t))
        growth = (tails - 0.05) / (2 * edge)
        t *= 1 + growth
        if growth < 1e-9:
            break
    return t


def _beta_series(a: float, b: float, x: float) -> float:
    """The incomplete beta integral from 0 to `x`, over `x^a (1 - x)^b`."""
    total, term, n = 0.0, 1 / a, 0
    while total + term != total:
        total, term, n = total + term, term * x * (a + b + n) / (a + 1 + n), n + 1
    return total


@dataclass(frozen=True)
class Regression:
    coefficients: Array
    covariance: Array
    """NaN where the points leave no degree of freedom."""
    freedom: int
    residuals: Array

    def half_width(self, terms: Array) -> Array:
        """The half-width of the mean response's 95 % band, for each row of `terms`."""
        variance = np.einsum("ij,jk,ik->i", terms, self.covariance, terms)
        return np.asarray(student_t(max(self.freedom, 1)) * np.sqrt(np.maximum(variance, 0)))

    def value(self, index: int, unit: str, label: str = "", note: str = "") -> Value:
        value = float(self.coefficients[index])
        half = float(self.half_width(np.eye(len(self.coefficients)))[index])
        return Value(
            value, unit, (value - half, value + half) if not math.isnan(half) else None, None, label, note
        )


def inverse(gram: Array) -> Array:
    """Invert a normal matrix, or a stack of them, in mixed units. An undetermined term comes out huge."""
    scale = np.sqrt(gram.diagonal(axis1=-2, axis2=-1))
    scale = np.where(scale > 0, scale, 1.0)
    scales = scale[..., :, None] * scale[..., None, :]
    return np.asarray(np.linalg.inv(gram / scales + _RIDGE * np.eye(gram.shape[-1])) / scales)


def least_squares(
    design: Array, response: Array, priors: tuple[Array, Array] | None = None
) -> tuple[Array, Array]:
    """The coefficients that fit `response` best, and their covariance for errors of unit variance.

    Every linear fit of the engine comes here. `design` has one column for each term, in any units. Along what
    the rows leave open, the coefficients are the smallest that fit and the covariance is infinite. All is
    NaN if the design is not finite.

    `priors` are each term's pull and the typical value that it is drawn to. They join the normal equations,
    which the jackknife then inverts in the same way, so that what is open comes out huge but finite.
    """
    if priors:
        pulls, typical = priors
        covariance = inverse(design.T @ design + np.diag(pulls**2))
        return covariance @ (design.T @ response + pulls**2 * typical), covariance
    terms = design.shape[1]
    if not np.isfinite(design).all():
        return np.full(terms, np.nan), np.full((terms, terms), np.nan)
    norms = np.linalg.norm(design, axis=0)
    norms[norms == 0] = 1.0
    # Rows of zeros change nothing, and give each term its singular value however few the rows.
    scaled = np.vstack([design / norms, np.zeros((terms, terms))])
    left, strengths, right = np.linalg.svd(scaled, full_matrices=False)
    told = strengths > np.finfo(float).eps * len(scaled) * strengths[0]
    spread = right[told].T / strengths[told] / norms[:, None]
    covariance = spread @ spread.T if told.all() else np.full((terms, terms), np.inf)
    return spread @ (left[: len(design), told].T @ response), covariance


def straight_line(x: Array, y: Array) -> tuple[float, float]:
    """The intercept and the slope."""
    intercept, slope = least_squares(np.column_stack([np.ones(len(x)), x]), y)[0]
    return float(intercept), float(slope)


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
    coefficients, unscaled = least_squares(weighted, response[usable] * root)
    residuals = response - design @ coefficients
    variance = np.sum((residuals[usable] * root) ** 2) / freedom if freedom else np.nan
    return Regression(coefficients, variance * unscaled, freedom, residuals)
