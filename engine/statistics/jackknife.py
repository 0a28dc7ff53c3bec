"""Least squares on a time series, whose errors persist from one row to the next."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from heliotest.engine.statistics.regression import inverse, student_t
from heliotest.knowledge.arrays import Array

Parameters = Mapping[str, float]

_FEWEST_BLOCKS = 8
_MOST_BLOCKS = 16
# A block this many correlation times long is nearly independent of its neighbours.
_CORRELATION_TIMES = 8
_SHORTEST_TEST = 48  # rows


@dataclass(frozen=True)
class Prior:
    """What is known of a parameter before any test. It is used where the data do not determine it."""

    typical: float
    spread: float


@dataclass(frozen=True)
class JackknifeFit:
    """Fitted parameters with a covariance that allows for autocorrelation."""

    parameters: Parameters
    covariance: Array
    degrees_of_freedom: int

    def interval(self, quantity: Callable[[Parameters], float]) -> tuple[float, float]:
        """The 95 % interval of any smooth function of the parameters."""
        gradient = _gradient(quantity, self.parameters, np.sqrt(np.diag(self.covariance)))
        half = student_t(self.degrees_of_freedom) * np.sqrt(
            max(float(gradient @ self.covariance @ gradient), 0.0)
        )
        value = quantity(self.parameters)
        return float(value - half), float(value + half)

    def covariance_of(self, quantities: Sequence[Callable[[Parameters], float]]) -> Array:
        """Scaled so that its diagonal holds the squares of the 95 % half-widths."""
        scales = np.sqrt(np.diag(self.covariance))
        slopes = np.array([_gradient(quantity, self.parameters, scales) for quantity in quantities])
        return np.asarray(student_t(self.degrees_of_freedom) ** 2 * slopes @ self.covariance @ slopes.T)


def _gradient(quantity: Callable[[Parameters], float], parameters: Parameters, scales: Array) -> Array:
    value = quantity(parameters)
    return np.array(
        [
            (quantity({**parameters, name: parameters[name] + step}) - value) / step if step > 0 else 0.0
            for name, step in zip(parameters, (1e-4 * scales).tolist(), strict=True)
        ]
    )


def sensitivities(
    design: Array,
    model_error: float,
    priors: Mapping[str, Prior],
    quantities: Mapping[str, Callable[[Parameters], float]],
) -> dict[str, float]:
    """How far each quantity moves if a systematic error of that rms size takes the worst shape.

    Unlike scatter it does not shrink with more of the same data, so it shows what the conditions of a test
    can tell apart. Nor may more data undo what earlier rows have told: the best state so far counts. No
    parameter comes out looser than its spread among all collectors.
    """
    typical = {name: prior.typical for name, prior in priors.items()}
    spreads = np.array([prior.spread for prior in priors.values()])
    scaled = design * spreads / model_error
    so_far = (
        np.cumsum(scaled[:, :, None] * scaled[:, None, :], axis=0)
        / np.arange(1, len(design) + 1)[:, None, None]
    )
    covariances = np.linalg.inv(so_far[min(_SHORTEST_TEST, len(design)) - 1 :] + np.eye(len(spreads)))
    gradients = {
        name: _gradient(quantity, typical, spreads) * spreads for name, quantity in quantities.items()
    }
    return {name: float(np.sqrt((covariances @ g @ g).min())) for name, g in gradients.items()}


def solution(
    parameters: Parameters, design: Array, residuals: Array, pulls: Array, spreads: Array
) -> JackknifeFit:
    """Add the covariance to a fit, by leaving out one block of consecutive rows at a time (the jackknife).

    `pulls` are the weights with which the fit drew parameters to their priors, 0 for the free ones; the
    priors' `spreads` then widen the intervals of whatever leans on them.
    """
    gram = design.T @ design + np.diag(pulls**2)
    blocks = np.array_split(np.arange(len(residuals)), _block_count(residuals))
    parts = [design[rows] for rows in blocks]
    without = inverse(gram - np.array([part.T @ part for part in parts]))
    shifts = np.array(
        [rest @ part.T @ residuals[rows] for rest, part, rows in zip(without, parts, blocks, strict=True)]
    )
    leaning = inverse(gram) * pulls**2 * spreads
    covariance = shifts.T @ shifts * (len(blocks) - 1) / len(blocks) + leaning @ leaning.T
    return JackknifeFit(parameters, covariance, len(blocks) - 1)


def _block_count(residuals: Array) -> int:
    count = len(residuals) / (_CORRELATION_TIMES * correlation_time(residuals))
    return min(int(np.clip(count, _FEWEST_BLOCKS, _MOST_BLOCKS)), len(residuals))


def correlation_time(residuals: Array) -> float:
    """How many rows carry the information of one: the autocorrelations summed up to the first negative."""
    centred = residuals - residuals.mean()
    autocovariance = np.fft.irfft(np.abs(np.fft.rfft(centred, 2 * len(centred))) ** 2)[: len(centred)]
    if autocovariance[0] <= 0:
        return 1.0
    end = int(np.argmax(autocovariance <= 0))
    return float(1 + 2 * autocovariance[1:end].sum() / autocovariance[0])
