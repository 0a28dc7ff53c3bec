"""Whether two tests of one system agree, at a risk of 5 %."""

import math
from dataclasses import dataclass

from heliotest.engine.methods.thermosyphon.models import Estimate
from heliotest.engine.statistics.regression import student_t

_ROUNDING = 1e-9


@dataclass(frozen=True)
class TTest:
    t: float
    freedom: float

    @property
    def critical(self) -> float:
        return student_t(self.freedom)

    @property
    def agrees(self) -> bool | None:
        """None where either test has too few points to say."""
        return None if math.isnan(self.t + self.critical) else abs(self.t) <= self.critical


def against_common_mean(first: Estimate, second: Estimate) -> tuple[TTest, TTest]:
    """Huang and Du's equation A1: each value against the mean of both.

    That halves the difference and takes the mean as exact, so it is lenient. Their equation A2 sums over
    efficiency where it should sum over X; with X, the denominator is the slope's standard error.
    """
    half = (first.value - second.value) / 2
    return TTest(_ratio(half, first.error), first.freedom), TTest(_ratio(-half, second.error), second.freedom)


def welch(first: Estimate, second: Estimate) -> TTest:
    """Welch's test on the difference, with Satterthwaite's degrees of freedom."""
    if min(first.freedom, second.freedom) <= 0:
        return TTest(math.nan, math.nan)
    variance = first.error**2 + second.error**2
    spread = first.error**4 / first.freedom + second.error**4 / second.freedom
    freedom = variance**2 / spread if spread else first.freedom + second.freedom
    return TTest(_ratio(first.value - second.value, math.sqrt(variance)), freedom)


def _ratio(difference: float, error: float) -> float:
    """Days that lie exactly on their line leave only rounding, on both sides of the fraction."""
    if error < _ROUNDING:
        return math.copysign(math.inf, difference) if abs(difference) > _ROUNDING else 0.0
    return difference / error
