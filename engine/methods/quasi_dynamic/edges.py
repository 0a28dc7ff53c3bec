"""Weighting for the errors that neighbouring periods share at their common edge.

The outlet shows a change of light some tens of seconds late. A cloud at the edge of a period therefore puts
heat in one period and its light in the next: two errors of one size and opposite sign. They cancel over
a day, but plain least squares lets them move the values.
"""

import numpy as np

from heliotest.knowledge.arrays import Array, Flags

# Errors at the edges alone would give -0.5, and all weight to whole days; no model is that good.
_STRONGEST = -0.45
_FEWEST_EDGES = 12


def edge_correlation(residuals: Array, joined: Flags) -> float:
    """Of the residuals across the edges, where `joined` says that a period ends as the next begins.

    It is 0 where errors persist rather than alternate, and the fit is then plain least squares.
    """
    before, after = residuals[:-1][joined], residuals[1:][joined]
    scale = float(before @ before + after @ after) / 2
    if len(before) < _FEWEST_EDGES or not scale > 0:
        return 0.0
    return float(np.clip(before @ after / scale, _STRONGEST, 0.0))


def decorrelated(rows: Array, joined: Flags, correlation: float) -> Array:
    """The rows recombined so that their errors are independent (generalised least squares)."""
    from scipy.linalg import cholesky_banded, solve_banded

    bands = np.array([np.ones(len(rows)), np.append(correlation * joined, 0.0)])
    return np.asarray(solve_banded((1, 0), cholesky_banded(bands, lower=True), rows))
