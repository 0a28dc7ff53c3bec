"""A first-order lag along a trace, worked out once for the many simulations of a fit."""

import numpy as np

from heliotest.engine.methods.shared.outlet_fit import Trace
from heliotest.knowledge.arrays import Array
from heliotest.knowledge.library_parts import lapack


class Lag:
    """`y` of `tau dy/dt = target - y`, exact for a target that is straight between rows.

    Each stretch begins at rest on its target.
    """

    def __init__(self, tau: float, trace: Trace) -> None:
        elapsed = trace.step / tau
        kept, mean_kept = np.exp(-elapsed), -np.expm1(-elapsed) / elapsed
        self._of_now = np.where(trace.first, 1.0, 1 - mean_kept)
        self._of_last = (mean_kept - kept)[1:]
        self._goes_on = ~trace.first[1:]
        # The recurrence y[k] = kept y[k-1] + fed is a bidiagonal system, which LAPACK runs at native speed.
        self._bands = np.ones((2, len(kept)), order="F")
        self._bands[1, :-1] = np.where(self._goes_on, -kept[1:], 0.0)

    def __call__(self, target: Array) -> Array:
        fed = self._of_now * target
        np.add(fed[1:], self._of_last * target[:-1], out=fed[1:], where=self._goes_on)
        return np.asarray(lapack().dtbtrs(self._bands, fed, uplo="L", diag="U", overwrite_b=True)[0])
