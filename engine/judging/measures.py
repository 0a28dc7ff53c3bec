"""Computes the statistics that rules name (mean, spread, drift) for every window. Applies no limit.

A sample stands for the time since the one before it, so uneven sampling is weighted by time. A longer wait
than the rule file's `gap`, or a restart, is a hole. Every window is summed by itself, never by running
sums: the result is then the same to the last bit however the samples were split into blocks.
"""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from heliotest.engine.data.samples import Samples
from heliotest.engine.data.windows import Windows
from heliotest.engine.judging.slow_channels import MEANS, READINGS_NEEDED, slowest_in
from heliotest.knowledge.arrays import Array
from heliotest.knowledge.expressions.tree import Node

COSTLY = ("slope", "median", "means")
"""The statistics that are no plain sums or extremes."""
_OVERLOAD = 1e30
_FEW_SAMPLES = 2048
Reads = Sequence[tuple[Node | None, Collection[str]]]
"""The channels that a test reads over each span; None is the data period."""


@dataclass(frozen=True)
class Sampling:
    step: float
    gap: float
    skip_missing: bool = False
    """Whether statistics skip missing readings. Otherwise one missing reading makes them unknown."""
    reads: Reads = ()
    slow: Mapping[str, float] = field(default_factory=dict)
    """The seconds between the true readings of channels that are slower than `step`."""
    fickle: Mapping[str, float] = field(default_factory=dict)
    """Those of them whose mean is unknown too, over less than half their step."""

    @property
    def slowest_read(self) -> float:
        return max((self.slow.get(name, 0.0) for _, names in self.reads for name in names), default=0.0)


class Facts:
    """Gives facts to expressions. Subclasses add the statistics."""

    def __init__(
        self, facts: Mapping[str, Any], curve: Callable[[Node, Mapping[str, Any]], Any] | None
    ) -> None:
        self.facts = facts
        self._curve = curve
        self._known: dict[str, Any] = {}

    def __call__(self, node: Node) -> Any:
        if node.role == "fact":
            value = self.facts.get(node.name, np.nan)
            return value if node.value == 1 else value * node.value
        if node.key not in self._known:
            self._known[node.key] = self._compute(node)
        return self._known[node.key]

    def _compute(self, node: Node) -> Any:
        if node.role == "curve" and self._curve:
            return self._curve(node, self.facts)
        if node.role == "channel":
            return self.channel(node.name) if node.value == 1 else self.channel(node.name) * node.value
        return self.statistic(node)

    def channel(self, name: str) -> Array:
        raise NotImplementedError

    def statistic(self, node: Node) -> Any:
        return np.nan


class RowMeasures(Facts):
    """A finished point has one value of each channel, which is its mean and both its extremes."""

    def __init__(self, samples: Samples, windows: Windows, sampling: Sampling, facts: Facts) -> None:
        super().__init__(facts.facts, facts._curve)
        self._samples = samples.take(windows.rows if windows.rows is not None else slice(None))
        self._needed = {name for _, names in sampling.reads for name in names}

    def channel(self, name: str) -> Array:
        return self._samples.get(name)

    def mean(self, values: Array) -> Array:
        return values

    def means(self, series: Sequence[Array]) -> Iterable[Array]:
        return series

    def statistic(self, node: Node) -> Any:
        if node.name == "missing":
            series = [arg.over_arrays(self) for arg in node.args] or map(self.channel, self._needed)
            return 1.0 - (np.abs(sum(series, np.zeros(len(self._samples)))) < _OVERLOAD)
        if node.name in ("mean", "median", "min", "max"):
            return node.args[0].over_arrays(self)
        return np.nan


class _Span:
    """The rows of one span of every window."""

    def __init__(self, time: Array, start: Array, end: Array) -> None:
        self.start, self.end = start, end
        self.edges = np.empty(2 * len(end), np.intp)
        self.edges[::2] = self.first = time.searchsorted(start, "right")
        self.edges[1::2] = self.stop = time.searchsorted(end, "right")
        self.holes: Any = 0.0
        self.broken: Any = False
        self.void: Any = None
        self.weight: Any = None

    def reduce(self, how: np.ufunc, values: Array) -> Array:
        reduced: Array = how.reduceat(values, self.edges)
        return reduced[::2]


class SampleMeasures(Facts):
    """Statistics of samples over each window. Call it with numpy's floating-point warnings off."""

    def __init__(self, samples: Samples, windows: Windows, sampling: Sampling, facts: Facts) -> None:
        super().__init__(facts.facts, facts._curve)
        self._samples = samples
        self._windows = windows
        self._sampling = sampling
        self._spans: dict[str, _Span] = {}
        self._blocks: dict[float, tuple[NDArray[np.intp], Array, NDArray[np.intp]]] = {}
        # Every series gets one more row, so that a span may stop after the last sample.
        self._time = _padded(samples.time)
        self._waits = np.empty_like(self._time)
        self._waits[0], self._waits[1:] = np.inf, self._time[1:] - self._time[:-1]
        holes = self._waits > sampling.gap
        self._restarts = np.empty(0, np.intp)
        if "segment" in samples:
            self._restarts = (np.abs(samples["segment"][1:] - samples["segment"][:-1]) > 0).nonzero()[0] + 1
            holes[self._restarts] = True
        self._holes = holes.nonzero()[0]
        self._weights = self._waits.copy()
        self._weights[self._holes] = np.minimum(sampling.step, self._waits[self._holes] / 2)

    def channel(self, name: str) -> Array:
        return _padded(self._samples.get(name))

    def mean(self, values: Array) -> Array:
        """The time-weighted mean over each window's data period."""
        span = self._span(None)
        return self._voided(span, self._mean(span, _padded(values)))

    def means(self, series: Sequence[Array]) -> Iterable[Array]:
        """The `mean` of each. Over few samples, numpy takes little longer for all than for one."""
        if len(self._time) > _FEW_SAMPLES or self._sampling.skip_missing or not series:
            return map(self.mean, series)
        span, table = self._span(None), np.zeros((len(series), len(self._time)))
        table[:, :-1] = series
        sums = np.add.reduceat(table * self._weights, span.edges, axis=1)[:, ::2]
        return list(self._voided(span, sums / span.reduce(np.add, self._weights)))

    def statistic(self, node: Node) -> Any:
        slow = self._sampling.slow
        shortest = READINGS_NEEDED.get(node.name, 0) * slowest_in(node, slow) if slow else 0.0
        if node.name in MEANS and self._sampling.fickle:
            shortest = slowest_in(node, self._sampling.fickle) / 2
        if node.name == "means":
            if node.args[1].value < shortest:
                return np.full(len(self._time), np.nan)
            return self._block_means(self._series(node.args[0]), node.args[1].value)
        span = self._span(node.span)
        if node.name == "interval":
            return np.maximum(self._interval(span), self._sampling.slowest_read)
        if node.name == "missing":
            return self._missing(node, span)
        if node.name == "count" and not node.args:
            return (span.stop - span.first) * 1.0
        values = getattr(self, f"_{node.name}")(span, self._series(node.args[0]))
        if node.name in ("range", "deviation"):
            # A single sample would look perfectly steady.
            values[span.stop - span.first < 2] = np.nan
        if shortest:
            values = np.where(span.end - span.start < shortest, np.nan, values)
        return self._voided(span, values)

    def _series(self, node: Node) -> Array:
        values = node.over_arrays(self)
        if type(values) is np.ndarray and values.ndim:
            return values
        return np.full(len(self._time), values)

    def _span(self, node: Node | None) -> _Span:
        key = node.key if node else "data"
        if key not in self._spans:
            windows = self._windows
            if key == "data" or node is None:
                start, end = windows.start, windows.end
            elif node.role == "span":
                start, end = windows.spans[key]
            else:
                start, end = windows.end - node.over_arrays(self), windows.end
            span = self._spans[key] = _Span(self._samples.time, start, end)
            self._find_holes(span)
        return self._spans[key]

    def _find_holes(self, span: _Span) -> None:
        time = self._samples.time
        void = ~((span.stop > span.first) & (span.start < span.end))
        if len(self._holes) > 1 or np.count_nonzero(span.first) < len(span.first):
            ends = time[self._holes] - self._weights[self._holes]
            starts = np.append(ends[0] - 1e9, time[self._holes[1:] - 1])
            knots = np.column_stack((starts, ends)).ravel()
            lost = np.cumsum(np.column_stack((np.zeros(len(ends)), ends - starts)).ravel())
            span.holes = (np.interp(span.end, knots, lost) - np.interp(span.start, knots, lost)).round(3)
            if len(self._restarts):
                inside = self._restarts.searchsorted(span.stop) - self._restarts.searchsorted(span.first + 1)
                span.broken = inside > 0
            void |= span.broken if self._sampling.skip_missing else span.holes > 0
        span.void = void if np.count_nonzero(void) else None

    @staticmethod
    def _voided(span: _Span, values: Array) -> Array:
        return values if span.void is None else np.where(span.void, np.nan, values)

    def _missing(self, node: Node, span: _Span) -> Any:
        """The share of time with no reading: of one series, or the worst of all that the test reads."""
        if node.args:
            return self._lost_share(span, self._series(node.args[0]))
        share = self._lost_share(span, self._time)
        for read_span, names in self._sampling.reads:
            together = _padded(sum(map(self._samples.get, names), self._samples.time))
            share = np.maximum(share, self._lost_share(self._span(read_span), together))
        return share

    def _lost_share(self, span: _Span, values: Array) -> Any:
        lost, absent = span.holes, ~(np.abs(values) < _OVERLOAD)
        if np.count_nonzero(absent):
            lost = lost + span.reduce(np.add, self._weights * absent)
        share = np.minimum(lost / (span.end - span.start), 1.0)
        return share if span.void is None else np.where(span.broken | (span.stop <= span.first), 1.0, share)

    def _interval(self, span: _Span) -> Array:
        """The longest wait for a sample."""
        head = self._time[span.first] - span.start
        head = np.where(span.first > 0, np.minimum(self._waits[span.first], head + self._sampling.step), head)
        later = span.edges.copy()
        later[::2] = np.minimum(span.first + 1, span.stop)
        inner = np.where(span.stop - span.first > 1, np.maximum.reduceat(self._waits, later)[::2], 0)
        longest = np.maximum(np.maximum(head, inner), span.end - self._time[span.stop - 1])
        return np.where(span.stop > span.first, longest, span.end - span.start)

    def _mean(self, span: _Span, values: Array) -> Array:
        if self._sampling.skip_missing and (absent := np.isnan(values)).any():
            weights = np.where(absent, 0, self._weights)
            return span.reduce(np.add, np.where(absent, 0, values) * weights) / span.reduce(np.add, weights)
        if span.weight is None:
            span.weight = span.reduce(np.add, self._weights)
        return np.asarray(span.reduce(np.add, values * self._weights) / span.weight)

    def _max(self, span: _Span, values: Array) -> Array:
        return span.reduce(np.fmax if self._sampling.skip_missing else np.maximum, values)

    def _min(self, span: _Span, values: Array) -> Array:
        return span.reduce(np.fmin if self._sampling.skip_missing else np.minimum, values)

    def _range(self, span: _Span, values: Array) -> Array:
        return self._max(span, values) - self._min(span, values)

    def _deviation(self, span: _Span, values: Array) -> Array:
        mean = self._mean(span, values)
        return np.maximum(np.maximum(self._max(span, values) - mean, mean - self._min(span, values)), 0)

    def _sd(self, span: _Span, values: Array) -> Array:
        count: Any = span.stop - span.first
        if self._sampling.skip_missing:
            count = span.reduce(np.add, np.isfinite(values) * 1.0)
        variance = np.maximum(self._mean(span, values * values) - self._mean(span, values) ** 2, 0)
        return np.asarray(np.sqrt(variance * count / np.where(count > 1, count - 1, np.nan)))

    def _integral(self, span: _Span, values: Array) -> Array:
        return self._mean(span, values) * (span.end - span.start)

    def _count(self, span: _Span, values: Array) -> Array:
        hits = np.sign(np.abs(values))
        return span.reduce(np.add, np.nan_to_num(hits) if self._sampling.skip_missing else hits)

    def _ends(self, span: _Span, values: Array) -> tuple[Any, Any]:
        """The rows of the first and the last reading."""
        if not self._sampling.skip_missing or not np.isnan(values).any():
            return span.first, span.stop - 1
        rows = np.where(np.isnan(values), np.nan, np.arange(len(values)))
        first, last = (span.reduce(how, rows) for how in (np.fmin, np.fmax))
        none = np.isnan(first)
        return np.where(none, span.first, first).astype(np.intp), np.where(none, span.first, last).astype(
            np.intp
        )

    def _first(self, span: _Span, values: Array) -> Array:
        return np.asarray(values[self._ends(span, values)[0]])

    def _last(self, span: _Span, values: Array) -> Array:
        return np.asarray(values[self._ends(span, values)[1]])

    def _change(self, span: _Span, values: Array) -> Array:
        first, last = self._ends(span, values)
        return np.where(last > first, values[last] - values[first], np.nan)

    def _rate(self, span: _Span, values: Array) -> Array:
        first, last = self._ends(span, values)
        return np.asarray((values[last] - values[first]) / (self._time[last] - self._time[first]))

    def _by_length(self, span: _Span, values: Array, compute: Callable[[Array, Array], Array]) -> Array:
        """A statistic that is not a sum: `compute` gets equally long windows stacked, as times and values."""
        result = np.full(len(span.end), np.nan)
        lengths = span.stop - span.first
        for length in set(lengths[lengths > 0].tolist()):
            alike, most = (lengths == length).nonzero()[0], 1 + 1_000_000 // length
            for part in (alike[first : first + most] for first in range(0, len(alike), most)):
                rows = span.first[part, None] + np.arange(length)
                usable = np.isfinite(values[rows])
                kept = usable.any(axis=1) if self._sampling.skip_missing else usable.all(axis=1)
                result[part[kept]] = compute(self._time[rows[kept]], values[rows[kept]])
        return result

    def _median(self, span: _Span, values: Array) -> Array:
        return self._by_length(span, values, lambda _, table: np.nanmedian(table, axis=1))

    def _slope(self, span: _Span, values: Array) -> Array:
        def least_squares(time: Array, table: Array) -> Array:
            offsets = time - time[:, :1] + 0 * table
            if np.isfinite(offsets).all():  # the same bits as below, in a third of the time
                offsets -= offsets.sum(axis=1, keepdims=True) / offsets.shape[1]
                return np.asarray((offsets * table).sum(axis=1) / (offsets**2).sum(axis=1))
            offsets -= np.nanmean(offsets, axis=1, keepdims=True)
            return np.asarray(np.nansum(offsets * table, axis=1) / np.nansum(offsets**2, axis=1))

        return self._by_length(span, values, least_squares)

    def _block_means(self, values: Array, length: float) -> Array:
        """Each sample's value becomes the mean of its block of the clock."""
        weights = self._weights[:-1]
        if length not in self._blocks:
            blocks = np.ceil(self._time / length)
            opens = np.concatenate(([True], blocks[1:] != blocks[:-1]))
            firsts = opens.nonzero()[0]
            self._blocks[length] = firsts, np.add.reduceat(weights, firsts), opens.cumsum() - 1
        firsts, totals, block_of_row = self._blocks[length]
        means: Array = np.add.reduceat(values[:-1] * weights, firsts) / totals
        return means[block_of_row]


def _padded(values: Array) -> Array:
    return np.concatenate((values, values[-1:]))
