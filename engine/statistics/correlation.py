"""How the errors of a fit's values go together, so that what is computed from them gets the right doubt."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from heliotest.engine.fit import Effect, Value
from heliotest.engine.statistics.jackknife import JackknifeFit, Parameters
from heliotest.knowledge.arrays import Array

_SIGNLESS = "shape"
"""The effect that is a worst case for each value by itself. The values trade off in it as in the scatter."""


def correlation(
    solution: JackknifeFit,
    quantities: Mapping[str, Callable[[Parameters], float]],
    values: Mapping[str, Value],
    calibration: Mapping[str, Mapping[str, float]],
    effects: Sequence[Effect],
) -> dict[str, dict[str, float]]:
    """Of the errors in all, for each pair of the `values` that have an interval.

    `calibration` is what `calibration_effects` gives. Each sensor and each effect moves all values at once.
    """
    names = [name for name, value in values.items() if value.value and value.ci95 and name in quantities]
    if not names:
        return {}
    covariance = solution.covariance_of([quantities[name] for name in names])
    scatter = _normalised(covariance)
    for sensor in dict.fromkeys(sensor for name in names for sensor in calibration.get(name, ())):
        shifts = np.nan_to_num([calibration.get(name, {}).get(sensor, 0.0) for name in names])
        covariance = covariance + np.outer(shifts, shifts)
    for effect in effects:
        shifts = np.nan_to_num([effect.range * effect.sensitivity.get(name, 0.0) for name in names])
        covariance = covariance + np.outer(shifts, shifts) * (scatter if effect.id == _SIGNLESS else 1.0)
    if not np.isfinite(matrix := _normalised(covariance)).all():
        return {}
    return {
        name: dict(zip(names, row, strict=True)) for name, row in zip(names, matrix.tolist(), strict=True)
    }


def _normalised(covariance: Array) -> Array:
    with np.errstate(all="ignore"):
        halves = np.sqrt(np.diag(covariance))
        return np.asarray(covariance / np.outer(halves, halves))
