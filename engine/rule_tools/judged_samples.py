"""The samples behind one window's measure, on the scale of the rule's limits."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from heliotest.engine.data.windows import Windows
from heliotest.engine.judging.measures import Facts
from heliotest.knowledge.arrays import Array
from heliotest.knowledge.expressions.tree import Node
from heliotest.knowledge.rulebook.compiler import Criterion

_LEVELS = ("mean", "median", "min", "max", "first", "last")
_SHOWN_AS = {
    "deviation": "Each sample's distance from the mean. The rule takes the largest.",
    "sd": "Each sample's distance from the mean. The rule takes their standard deviation.",
    "range": "Each sample's height above the lowest. The rule takes the largest.",
    "change": "The change since the first sample. The rule takes the last.",
    "rate": "The change since the first sample, over the whole period. The rule takes the last.",
    "slope": "The change since the first sample, over the whole period. The rule takes the fitted slope.",
    "integral": "The running total. The rule takes the last.",
    "count": "The running count. The rule takes the last.",
    "interval": "The wait for each sample. The rule takes the longest.",
    "missing": "Each sample, as wholly missing or present. The rule takes the missing share of the time.",
}


@dataclass(frozen=True)
class JudgedSamples:
    start: float
    end: float
    """The period (start, end] that the rule reads, in UTC seconds."""
    time: Array
    values: Array
    """In the rule's unit."""
    meaning: str


def _number(value: Any) -> float:
    return float(np.ravel(value)[0])


def _period(span: Node | None, window: Windows, measures: Facts) -> tuple[float, float]:
    if span is None or span.key == "data":
        return _number(window.start), _number(window.end)
    if span.role == "span":
        start, end = window.spans[span.key]
        return _number(start), _number(end)
    return _number(window.end - span.over_arrays(measures)), _number(window.end)


def _each_sample(node: Node, measures: Facts, series: Array, time: Array, start: float) -> Any:
    """What each sample gives towards a statistic of `series`."""
    known = np.isfinite(series)
    first, waits = series[known.argmax()], np.diff(time, prepend=start)
    match node.name:
        case "deviation" | "sd":
            mean = measures(replace(node, name="mean", key=f"the mean within {node.key}"))
            return np.abs(series - mean)
        case "range":
            return series - np.fmin.reduce(series)
        case "change":
            return series - first
        case "rate" | "slope":
            return (series - first) / (np.ptp(time[known]) if known.any() else np.nan)
        case "integral":
            return np.nancumsum(series * waits)
        case "count":
            return np.nancumsum(np.sign(np.abs(series)))
        case "interval":
            return waits
        case "missing":
            return ~known * 1.0
    return series


def judged_samples(
    criterion: Criterion, measures: Facts, window: Windows, time: Array, needed: Array
) -> JudgedSamples | None:
    """The criterion's measure, worked out with each sample in place of a statistic. None if it reads none.

    `measures` are those of the one `window`, over samples at `time`. `needed` is NaN wherever a channel that
    the test reads is missing.
    """
    found = [node for node in criterion.measure.walk() if node.role == "statistic" and node.name != "means"]
    if not found:
        return None
    # In deviation(x) / mean(x), the mean only sets the scale.
    lead = next((node for node in found if node.name not in _LEVELS), found[0])
    with np.errstate(all="ignore"):
        start, end = _period(lead.span, window, measures)
        rows = np.flatnonzero((time > start) & (time <= end))
        if not len(rows):
            return None

        def leaves(node: Node) -> Any:
            if node.role != "statistic" or node.name != lead.name or node.span != lead.span:
                return measures(node)
            plain = needed if node.name == "missing" else np.ones(len(time))
            series = np.asarray(node.args[0].over_arrays(measures)) if node.args else plain
            series = series[rows] if series.ndim else np.full(len(rows), series)
            return _each_sample(node, measures, series, time[rows], start)

        values = criterion.measure.over_arrays(leaves) + np.zeros(len(rows))
    values = values / criterion.unit.scale + (criterion.unit.zero or 0.0)
    meaning = _SHOWN_AS.get(lead.name, f"Each sample. The rule takes their {lead.name}.")
    return JudgedSamples(start, end, time[rows], values, meaning)
