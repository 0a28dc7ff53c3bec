"""Huang and Hsieh's model of a collector's response: `exp(-delay s) / ((tau1 s + 1) (tau2 s + 1))`."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

ONE_TIME_CONSTANT = 1 - math.exp(-1)


@dataclass(frozen=True)
class SecondOrder:
    """Two lags and a delay, in seconds. `tau1` is the longer lag; `tau2` may equal it or be 0."""

    tau1: float
    tau2: float
    delay: float

    @property
    def mean_lag(self) -> float:
        """The area between a unit step and its response, in s."""
        return self.tau1 + self.tau2 + self.delay

    @property
    def tau_e(self) -> float:
        """The effective time constant in seconds: `sqrt(tau1 tau2)` (Huang and Hsieh 1990, equation 3)."""
        return math.sqrt(self.tau1 * self.tau2)

    @property
    def damping(self) -> float:
        """The damping ratio `(tau1 + tau2) / (2 tau_e)` (their equation 4); NaN for a single lag."""
        return (self.tau1 + self.tau2) / (2 * self.tau_e) if self.tau_e > 0 else math.nan

    def response(self, elapsed: ArrayLike) -> NDArray[np.float64]:
        """The share of a step that has come through `elapsed` seconds after it."""
        time = np.maximum(np.asarray(elapsed, dtype=float) - self.delay, 0)
        slow, fast = max(self.tau1, self.tau2), min(self.tau1, self.tau2)
        if fast <= 0:
            return np.asarray(-np.expm1(-time / slow))
        # The textbook form divides by tau1 - tau2; this one is exact and holds at equal roots too.
        gap = np.maximum(time * (1 / fast - 1 / slow), 1e-300)
        return np.asarray(1 - np.exp(-time / slow) * (1 - time / slow * np.expm1(-gap) / gap))

    def time_to(self, share: float) -> float:
        """Seconds from the step, delay included, until `share` of it has come through."""
        grid = self.delay + np.linspace(0, (self.tau1 + self.tau2) * (1 - math.log(1 - share)), 2000)
        return float(np.interp(share, self.response(grid), grid))

    @property
    def tau(self) -> float:
        """The time to 63.2 % of a step, which is what the standards call the time constant."""
        return self.time_to(ONE_TIME_CONSTANT)

    @property
    def tau95(self) -> float:
        """The 95 % settling time."""
        return self.time_to(0.95)
