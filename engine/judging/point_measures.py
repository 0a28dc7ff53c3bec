"""The statistics of campaign rules, over a test's accepted points."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from heliotest.engine.data.points import Points
from heliotest.engine.judging.measures import Facts
from heliotest.knowledge.arrays import Array
from heliotest.knowledge.expressions.tree import Node
from heliotest.knowledge.rulebook.compiler import Criterion


def mirrored_pairs(values: Array, tolerance: float) -> list[tuple[int, int]]:
    """As many pairs as can be formed of a value below zero and one above, equal in size within tolerance."""
    order = np.argsort(np.abs(values), kind="stable").tolist()
    below, above = ([i for i in order if side[i]] for side in (values < 0, values >= 0))
    pairs = []
    while below and above:
        excess = -values[below[-1]] - values[above[-1]]
        if abs(excess) <= tolerance:
            pairs.append((below.pop(), above.pop()))
        else:
            (below if excess > 0 else above).pop()
    return pairs


def count_levels(values: Array, width: float, least: int = 1) -> int:
    """Counts groups of `least` values, each within `width` and at least that far from the next."""
    ordered = np.sort(values)
    groups, first = 0, 0
    while first + least <= len(ordered):
        last = first + least - 1
        if ordered[last] - ordered[first] <= width:
            groups += 1
            first = int(ordered.searchsorted(ordered[last] + width, "right"))
        else:
            first += 1
    return groups


_OF_NONE = dict.fromkeys(("count", "sum", "range", "distinct", "pairs", "levels"), 0.0)
_STATISTICS: dict[str, Any] = {
    **{"median": np.median, "min": np.minimum.reduce, "max": np.maximum.reduce, "sum": np.add.reduce},
    "mean": lambda values: np.add.reduce(values) / len(values),
    "range": lambda values: np.maximum.reduce(values) - np.minimum.reduce(values),
    "count": np.count_nonzero,
    "first": lambda values: values[0],
    "last": lambda values: values[-1],
    "change": lambda values: values[-1] - values[0],
    "sd": lambda values: np.std(values, ddof=1) if len(values) > 1 else np.nan,
    "deviation": lambda values: np.abs(values - values.mean()).max(),
    "distinct": lambda values: len(np.unique(values)),
    "widest_gap": lambda values: np.diff(np.sort(values)).max() if len(values) > 1 else np.nan,
    "pairs": lambda values, tolerance: len(mirrored_pairs(values, tolerance)),
    "levels": lambda values, width, least=1: count_levels(values, width, max(int(least), 1)),
}


class PointMeasures(Facts):
    def __init__(self, points: Points, facts: Mapping[str, Any], where: Node | None = None) -> None:
        super().__init__(facts, None)
        self._points = points
        self._where = where
        self._chosen: Array | None = None

    def channel(self, name: str) -> Array:
        return self._points[name]

    def series(self, node: Node) -> Array:
        values = node.over_arrays(self)
        if type(values) is np.ndarray and values.ndim:
            return values
        return np.asarray(values + np.zeros(len(self._points)))

    def chosen(self) -> Array:
        """1 for the points that the rule's `where` picks, 0 for the others, NaN where that is unknown."""
        if self._chosen is None:
            self._chosen = self.series(self._where) if self._where else np.ones(len(self._points))
        return self._chosen

    def statistic(self, node: Node) -> Any:
        chosen = self.chosen()
        values = self.series(node.args[0]) if node.args else chosen
        options = [arg.over_arrays(self) for arg in node.args[1:]]
        # A point that cannot be placed is not counted; if none can be, the answer is unknown.
        unusable = np.isnan(chosen + values)
        lost = np.count_nonzero(unusable)
        if (lost and lost == len(unusable)) or (options and np.isnan(options).any()):
            return np.nan
        if lost or self._where:
            values = values[np.logical_and(chosen, ~unusable)]
        return (
            float(_STATISTICS[node.name](values, *options))
            if len(values)
            else _OF_NONE.get(node.name, np.nan)
        )


def point_measures(points: Points, facts: Mapping[str, Any]) -> Callable[[Criterion], PointMeasures]:
    """The source of each campaign rule's statistics. Rules that pick the same points share theirs."""
    made: dict[str, PointMeasures] = {}

    def measures(criterion: Criterion) -> PointMeasures:
        if (key := criterion.where.key if criterion.where else "") not in made:
            made[key] = PointMeasures(points, facts, criterion.where)
        return made[key]

    return measures
