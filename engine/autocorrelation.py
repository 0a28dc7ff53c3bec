"""The covariance of a least-squares fit whose residuals resemble their neighbours in time.

The noise is taken as part white and part fading exponentially with time apart. A few points cannot pin
either the share or the memory, so every pair on a grid counts by its restricted likelihood (Patterson and
Thompson), and their disagreement lowers the degrees of freedom.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

_CORRELATED_SHARES = (0.6, 0.999)
_WHITE_PRIOR = 0.5
_MOST_ROWS = 160


@dataclass(frozen=True)
class Spread:
    """The covariance of fitted coefficients, and the degrees of freedom for each one's t quantile."""

    covariance: Array
    freedom: Array

    def half_width(self, gradient: Array) -> float:
        """Half the 95 % interval of a quantity with that gradient in the coefficients."""
        from scipy.special import stdtrit

        share = np.square(gradient) * np.diag(self.covariance)
        if not share.sum() > 0:
            return float(share.sum())
        freedom = 1 / np.average(1 / self.freedom, weights=share)
        return float(stdtrit(freedom, 0.975) * np.sqrt(max(gradient @ self.covariance @ gradient, 0)))


def spread(design: Array, residuals: Array, time: Array | None) -> Spread:
    """From a fit's design matrix (or Jacobian) and residuals, both already weighted.

    Without `time` the rows are independent. With no more rows than coefficients the covariance is NaN.
    """
    count, terms = design.shape
    if count <= terms:
        return Spread(np.full((terms, terms), np.nan), np.ones(terms))
    scale = np.linalg.norm(design, axis=0)
    scale[scale == 0] = 1
    design, unscale = design / scale, np.outer(scale, scale)
    if time is None or np.ptp(time) == 0 or not residuals.any():
        variance = residuals @ residuals / (count - terms)
        return Spread(variance * _inverse(design) / unscale, np.full(terms, float(count - terms)))
    design, residuals, time = _pooled(design, residuals, time)
    likelihoods, covariances = zip(*_noise_models(design, residuals, time), strict=True)
    prior = np.full(len(likelihoods), (1 - _WHITE_PRIOR) / (len(likelihoods) - 1))
    prior[0] = _WHITE_PRIOR
    weights = prior * np.exp(np.array(likelihoods) - max(likelihoods))
    logs = np.log(np.maximum([np.diag(covariance) for covariance in covariances], 1e-300))
    typical = np.average(logs, axis=0, weights=weights)
    disagreement = np.average(np.square(logs - typical), axis=0, weights=weights)
    mean = np.average(covariances, axis=0, weights=weights)
    shrink = np.sqrt(np.exp(typical) / np.maximum(np.diag(mean), 1e-300))
    freedom = 1 / (1 / (len(time) - terms) + disagreement / 2)
    return Spread(mean * np.outer(shrink, shrink) / unscale, freedom)


def _noise_models(design: Array, residuals: Array, time: Array) -> list[tuple[float, Array]]:
    """The log likelihood of each noise model, and the fit's covariance under it. The first is white."""
    count, terms = design.shape
    projection = design @ _inverse(design)
    # An orthonormal basis keeps the likelihood finite where two coefficients trade off exactly.
    basis = np.linalg.qr(design)[0]

    def model(power: Array, basis: Array, residuals: Array, projection: Array) -> tuple[float, Array]:
        information = basis.T @ (basis / power[:, None])
        score = basis.T @ (residuals / power)
        squares = max(residuals @ (residuals / power) - score @ np.linalg.solve(information, score), 1e-300)
        deviance = np.log(power).sum() + np.linalg.slogdet(information)[1] + (count - terms) * np.log(squares)
        return -deviance / 2, squares / (count - terms) * projection.T @ (projection * power[:, None])

    models = [model(np.ones(count), basis, residuals, projection)]
    steps = np.diff(time)
    spacing = float(np.median(steps[steps > 0]))
    apart = np.abs(time[:, None] - time)
    for memory in np.geomspace(spacing / 2, spacing * max(count / 5, 2), 6):
        strengths, modes = np.linalg.eigh(np.exp(-apart / memory))
        turned = modes.T @ basis, modes.T @ residuals, modes.T @ projection
        models += [model(share * strengths + 1 - share, *turned) for share in _CORRELATED_SHARES]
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


def _inverse(design: Array) -> Array:
    """Of the normal matrix; what the data cannot tell comes out huge, where a pseudo-inverse would give 0."""
    return np.asarray(np.linalg.inv(design.T @ design + 1e-13 * np.eye(design.shape[1])), dtype=float)
