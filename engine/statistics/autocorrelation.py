"""The covariance of a least-squares fit whose residuals resemble their neighbours in time.

The noise is taken as part white and part fading exponentially with time apart. A few points cannot pin
either the share or the memory, so every pair on a grid counts by its restricted likelihood (Patterson and
Thompson).
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from heliotest.engine.statistics.regression import inverse
from heliotest.knowledge.arrays import Array

_CORRELATED_SHARES = (0.6, 0.999)
_WHITE_PRIOR = 0.25
_MOST_ROWS = 160


@dataclass(frozen=True, eq=False)
class CoefficientErrors:
    """How far fitted coefficients may be off: a weighted mixture of t distributions, one per noise model."""

    covariances: Array
    weights: Array
    freedom: int

    @property
    def known(self) -> bool:
        return bool(np.isfinite(self.covariances).all())

    def half_width(self, gradient: ArrayLike) -> float:
        """Half the 95 % interval of a quantity with that gradient in the coefficients."""
        from scipy.special import stdtr, stdtrit

        slope = np.asarray(gradient, dtype=float)
        errors = np.sqrt(np.maximum(self.covariances @ slope @ slope, 0))
        alone = stdtrit(self.freedom, 0.975) * errors
        if not 0 < alone.min() < alone.max():
            return float(alone.max())
        widths = np.geomspace(alone.min(), alone.max(), 60)
        return float(np.interp(0.975, stdtr(self.freedom, widths[:, None] / errors) @ self.weights, widths))

    def draws(self, count: int, terms: int) -> Array:
        """Seeded errors of the first `terms` coefficients, one draw a row."""
        random = np.random.default_rng(0)
        strengths, modes = np.linalg.eigh(self.covariances[:, :terms, :terms])
        roots = (modes * np.sqrt(np.abs(strengths))[:, None, :])[
            random.choice(len(modes), count, p=self.weights)
        ]
        tails = np.sqrt(self.freedom / random.chisquare(self.freedom, (count, 1)))
        return np.asarray(tails * np.einsum("nij,nj->ni", roots, random.standard_normal((count, terms))))


def spread(design: Array, residuals: Array, time: Array | None) -> CoefficientErrors:
    """From a fit's design matrix (or Jacobian) and residuals, both already weighted.

    Without `time` the rows are independent. With no more rows than coefficients the covariance is NaN.
    """
    count, terms = design.shape
    if count <= terms:
        return CoefficientErrors(np.full((1, terms, terms), np.nan), np.ones(1), 1)
    scale = np.linalg.norm(design, axis=0)
    scale[scale == 0] = 1
    design, unscale = design / scale, np.outer(scale, scale)
    if time is None or np.ptp(time) == 0 or not residuals.any():
        variance = residuals @ residuals / (count - terms)
        return CoefficientErrors(
            variance * inverse(design.T @ design)[None] / unscale, np.ones(1), count - terms
        )
    design, residuals, time = _pooled(design, residuals, time)
    scores, covariances = zip(*_noise_models(design, residuals, time), strict=True)
    weights = np.exp(np.array(scores) - max(scores))
    return CoefficientErrors(np.array(covariances) / unscale, weights / weights.sum(), len(time) - terms)


def _noise_models(design: Array, residuals: Array, time: Array) -> list[tuple[float, Array]]:
    """The log posterior of each noise model, and the fit's covariance under it."""
    count, terms = design.shape
    projection = design @ inverse(design.T @ design)
    # An orthonormal basis keeps the likelihood finite where two coefficients trade off exactly.
    basis = np.linalg.qr(design)[0]

    def model(prior: float, power: Array, *turned: Array) -> tuple[float, Array]:
        basis, residuals, projection = turned
        information = basis.T @ (basis / power[:, None])
        score = basis.T @ (residuals / power)
        squares = max(
            float(residuals @ (residuals / power) - score @ np.linalg.solve(information, score)), 1e-300
        )
        deviance = (
            np.log(power).sum() + np.linalg.slogdet(information)[1] + (count - terms) * math.log(squares)
        )
        covariance = squares / (count - terms) * projection.T @ (projection * power[:, None])
        return float(np.log(prior) - deviance / 2), covariance

    models = [model(_WHITE_PRIOR, np.ones(count), basis, residuals, projection)]
    steps = np.diff(time)
    spacing = float(np.median(steps[steps > 0]))
    apart = np.abs(time[:, None] - time)
    memories = np.geomspace(1 / 2, max(count / 4, 2), 7)
    # Every correlation between neighbours is equally likely beforehand.
    priors = np.exp(-1 / memories) / memories
    priors *= (1 - _WHITE_PRIOR) / priors.sum() / len(_CORRELATED_SHARES)
    for prior, memory in zip(priors, spacing * memories, strict=True):
        strengths, modes = np.linalg.eigh(np.exp(-apart / memory))
        turned = modes.T @ basis, modes.T @ residuals, modes.T @ projection
        models += [model(prior, share * strengths + 1 - share, *turned) for share in _CORRELATED_SHARES]
    return models


def _pooled(design: Array, residuals: Array, time: Array) -> tuple[Array, Array, Array]:
    """In time order, with neighbouring rows averaged so that the cost stays bounded."""
    order = np.argsort(time, kind="stable")
    starts = np.arange(0, len(time), -(-len(time) // max(_MOST_ROWS, 8 * design.shape[1])))
    sizes = np.diff(starts, append=len(time))
    return (
        np.add.reduceat(design[order], starts) / np.sqrt(sizes)[:, None],
        np.add.reduceat(residuals[order], starts) / np.sqrt(sizes),
        np.add.reduceat(time[order], starts) / sizes,
    )
