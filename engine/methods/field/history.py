"""Steps and the trend in a field's daily ratios. Days are the unit, for a day's hours share their errors."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from heliotest.engine.data.points import Points
from heliotest.knowledge.arrays import Array

_Rows = NDArray[np.intp]
MONTH = 365.2425 / 12 * 86400  # s
_NEAR, _FAR = 3, 8
"""The days on each side of a step that are compared: few for a short fault, more for a small one."""
FEWEST_FOR_STEP = 2 * _NEAR
FEWEST_FOR_TREND = 10
_LEAST_SCATTER = 0.005
_MAD_TO_SD = 1.4826


@dataclass(frozen=True)
class Days:
    """The days that have valid hours."""

    start: Array
    end: Array
    ratio: Array

    @classmethod
    def of(cls, hours: Points) -> "Days":
        hours = hours.take(hours["estimated"] > 0)
        if not len(hours):
            return cls(*np.empty((3, 0)))
        firsts = np.unique(hours["day"], return_index=True)[1]
        measured, estimated = (np.add.reduceat(hours[name], firsts) for name in ("measured", "estimated"))
        return cls(hours.start[firsts], np.maximum.reduceat(hours.end, firsts), measured / estimated)

    def __len__(self) -> int:
        return len(self.ratio)


@dataclass(frozen=True)
class Step:
    day: int
    """The first of the `Days` at the new level."""
    before: float
    after: float
    margin: float
    """The half-width of the 95 % interval of their difference."""


@dataclass(frozen=True)
class Trend:
    slope: float
    """Of the ratio, per month."""
    margin: float
    fitted: Array
    """For each day, with the steps."""


def quick_student_t(freedom: float) -> float:
    """The 95 % quantile as a series, within 1 % from 2 degrees. Loading scipy's takes a tenth of a second."""
    return float(np.polyval((0.7328, 1.5895, 2.5558, 2.8225, 2.3723, 1.96), 1 / freedom))


def find_steps(days: Days, least: float, drift: float, certainty: float) -> list[Step]:
    """Split at the clearest step, and search both sides again.

    A step is `certainty` standard errors large, and exceeds `least` by the `drift` of each month between
    the days compared. Both are shares of the ratio.
    """
    if len(days) < FEWEST_FOR_STEP:
        return []
    scatter = max(_MAD_TO_SD * float(np.median(np.abs(np.diff(days.ratio)))) / math.sqrt(2), _LEAST_SCATTER)
    sums = np.cumsum(np.pad([days.ratio, days.ratio**2, days.end / MONTH], ((0, 0), (1, 0))), axis=1)

    def compare(at: _Rows, first: _Rows | int, stop: _Rows | int, reach: int) -> tuple[Array, ...]:
        low, high = np.maximum(at - reach, first), np.minimum(at + reach, stop)
        left, right = at - low, high - at
        before, after = (sums[:, at] - sums[:, low]) / left, (sums[:, high] - sums[:, at]) / right
        squares = left * (before[1] - before[0] ** 2) + right * (after[1] - after[0] ** 2)
        error = np.sqrt(np.maximum(squares / (left + right - 2), scatter**2) * (1 / left + 1 / right))
        return before[0], after[0], error, after[2] - before[2], left + right - 2

    def clarity(at: _Rows, first: _Rows | int, stop: _Rows | int) -> Array:
        score = np.zeros(len(at))
        for reach in (_NEAR, _FAR):
            before, after, error, months, _ = compare(at, first, stop, reach)
            size = np.abs(after - before)
            score = np.maximum(score, (size >= (least + drift * months) * before) * size / error)
        return score

    def split(first: int, stop: int) -> list[int]:
        at = np.arange(first + _NEAR, stop - _NEAR + 1)
        score = clarity(at, first, stop)
        if not len(at) or score.max() < certainty:
            return []
        best = int(at[score.argmax()])
        return [*split(first, best), best, *split(best, stop)]

    edges = np.array([0, *split(0, len(days)), len(days)])
    # A split may have owed its size to a step nearby, which now bounds it.
    while len(score := clarity(edges[1:-1], edges[:-2], edges[2:])) and score.min() < certainty:
        edges = np.delete(edges, 1 + score.argmin())
    before, after, error, _, freedom = compare(edges[1:-1], edges[:-2], edges[2:], _FAR)
    return [
        Step(
            int(day), float(before[n]), float(after[n]), quick_student_t(float(freedom[n])) * float(error[n])
        )
        for n, day in enumerate(edges[1:-1])
    ]


def find_trend(days: Days, steps: list[Step]) -> Trend | None:
    """One slope, with a level of its own after each step.

    A spell of weather moves neighbouring days alike, so they count as fewer, by their residuals' correlation.
    """
    if len(days) < FEWEST_FOR_TREND:
        return None
    months, ratio = days.end / MONTH, days.ratio.copy()
    for first, stop in pairwise((0, *(step.day for step in steps), len(days))):
        months[first:stop] -= months[first:stop].mean()
        ratio[first:stop] -= ratio[first:stop].mean()
    slope = float(months @ ratio / (months @ months))
    left = ratio - slope * months
    alike = max(float(left[1:] @ left[:-1]) / max(float(left @ left), 1e-30), 0)
    # The correlation of few residuals comes out too low, by about this much.
    alike = min(alike + (2 + 4 * alike) / len(days), 0.95)
    freedom = max((len(days) - len(steps) - 2) * (1 - alike) / (1 + alike), 2)
    error = math.sqrt(left @ left / freedom / (months @ months))
    return Trend(slope, quick_student_t(freedom) * error, days.ratio - left)
