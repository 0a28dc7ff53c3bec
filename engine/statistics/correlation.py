"""How the errors of a fit's values go together, so that what is computed from them gets the right doubt."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from heliotest.engine.fit import Effect, Value
from heliotest.engine.statistics.jackknife import JackknifeFit, Parameters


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
    sensors = dict.fromkeys(sensor for name in names for sensor in calibration.get(name, ()))
    shifts = [[calibration.get(name, {}).get(sensor, 0.0) for name in names] for sensor in sensors]
    shifts += [[effect.range * effect.sensitivity.get(name, 0.0) for name in names] for effect in effects]
    common = np.nan_to_num(np.reshape(shifts, (-1, len(names))))
    covariance = solution.covariance_of([quantities[name] for name in names]) + common.T @ common
    halves = np.sqrt(np.diag(covariance))
    if not (np.isfinite(covariance).all() and halves.all()):
        return {}
    matrix = covariance / np.outer(halves, halves)
    return {
        name: dict(zip(names, row.tolist(), strict=True)) for name, row in zip(names, matrix, strict=True)
    }
