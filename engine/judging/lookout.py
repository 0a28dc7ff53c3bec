"""Tells from a simulated rig's bare readings that no new window can be a point, so that judging can wait.

A sequencer asks every minute, and numpy is slow on so few samples. The lookout gives no verdict: each window
is still judged, later and with many others. Where it is not sure, the windows are judged at once.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from heliotest.engine.data.derive import derive
from heliotest.engine.data.samples import Samples
from heliotest.engine.judging.window_rules import WindowRules
from heliotest.knowledge.arrays import Array
from heliotest.knowledge.expressions.tree import Node
from heliotest.knowledge.rulebook.compiler import Criterion

_STATISTICS: dict[str, Callable[[Array], Any]] = {
    "mean": lambda values: np.add.reduce(values) / len(values),
    "min": np.minimum.reduce,
    "max": np.maximum.reduce,
    "deviation": lambda values: np.maximum.reduce(np.abs(values - np.add.reduce(values) / len(values))),
}
_CLEARLY = 1e-4
"""By this share a measure must miss its limit, so that rounding has no say."""


class _Unsure(Exception):
    """A span has a gap or a missing reading, or begins before the rows."""


class Lookout:
    """Watches one test, by those of its rules that read only plain statistics of measured channels.

    `keys` name the columns of the rig's rows. The test's facts must be the same for every window.
    """

    def __init__(self, window_rules: WindowRules, keys: Sequence[str]) -> None:
        self.window_rules = window_rules
        self._facts = window_rules.stated()
        self._lengths: dict[str, float] = {"data": self._facts.facts["data"]}
        self._columns = _measured(window_rules, keys)
        book = window_rules.book
        self._criteria = [
            criterion
            for criterion in book.criteria
            if criterion.id in book.gates and criterion.id not in book.waived and self._reads(criterion)
        ]

    def _reads(self, criterion: Criterion) -> bool:
        nodes = [node for side in criterion.nodes for node in side.walk() if node.role == "statistic"]
        return all(
            node.name in _STATISTICS
            and node.args[0].role == "channel"
            and node.args[0].name in self._columns
            and (node.span is None or node.span.role != "span" or node.span.key == "data")
            for node in nodes
        )

    def bars(self, end: float, times: Array, rows: Array) -> bool:
        """Whether the window that ends at `end` (UTC seconds) is sure to be rejected."""

        def leaves(node: Node) -> Any:
            return self._statistic(node, end, times, rows) if node.role == "statistic" else self._facts(node)

        with np.errstate(all="ignore"):
            for place, criterion in enumerate(self._criteria):
                try:
                    measured, low, high = [side(leaves) for side in criterion.over_arrays]
                except _Unsure:
                    continue
                margin = _CLEARLY * (criterion.unit.scale + abs(measured))
                if measured < low - margin or measured > high + margin:
                    # It is the likeliest to reject the next one too.
                    self._criteria.insert(0, self._criteria.pop(place))
                    return True
        return False

    def _length(self, span: Node | None) -> float:
        key = span.key if span else "data"
        if span and key not in self._lengths:
            self._lengths[key] = float(span.over_arrays(self._facts))
        return self._lengths[key]

    def _statistic(self, node: Node, end: float, times: Array, rows: Array) -> float:
        first, stop = times.searchsorted((end - self._length(node.span), end), "right").tolist()
        # A simulation never samples faster than its step, so this shows that all samples weigh the same.
        evenly = (stop - first) * self.window_rules.context.step
        if not 0 < first < stop - 1 or times.item(stop - 1) != end or end - times.item(first - 1) != evenly:
            raise _Unsure
        channel = node.args[0]
        values = rows[first:stop, self._columns[channel.name]]
        found = float(_STATISTICS[node.name](values))
        if not math.isfinite(found):
            raise _Unsure
        return found * channel.value


def _measured(window_rules: WindowRules, keys: Sequence[str]) -> Mapping[str, int]:
    """The column of each channel that reaches the rules just as the rig gave it."""
    given = {key: np.empty(0) for key in keys}
    columns = {id(values): column for column, values in enumerate(given.values())}
    read = window_rules.prepare(derive(Samples(np.empty(0), given), window_rules.context)).channels
    return {name: columns[id(values)] for name, values in read.items() if id(values) in columns}
