"""The rows beside a log's gaps, so that a file that comes late is read with its neighbours."""

from collections.abc import Iterator, Sequence
from math import inf

import numpy as np
from numpy.typing import NDArray

from heliotest.io.logs.merging import Block
from heliotest.io.logs.stamps import DAY
from heliotest.io.logs.tracks import GAP_STEPS, usual_wait
from heliotest.knowledge.arrays import Array

Gap = tuple[float, float]
"""The stamps before and after it, on one of the log's clocks."""
REACH = DAY
"""How far a reading can bear on other samples: a coarse counter's step spans the night."""
_SHORTEST = 1800.0  # s
_MOST_ROWS = 60_000


def _stamps(blocks: Sequence[Block]) -> Array:
    return np.sort(np.concatenate([np.empty(0), *(block.samples.time for block in blocks)]))


def gaps_in(blocks: Sequence[Block]) -> Iterator[Gap]:
    """The time before a clock's first row is one too."""
    clocks: dict[tuple[str, ...], list[Block]] = {}
    for block in blocks:
        clocks.setdefault(tuple(block.samples.channels), []).append(block)
    for time in map(_stamps, clocks.values()):
        least = max(_SHORTEST, GAP_STEPS * usual_wait(time))
        time = np.append(-inf, time)
        yield from ((float(time[row]), float(time[row + 1])) for row in np.flatnonzero(np.diff(time) > least))


def near(time: Array, gaps: Sequence[Gap], reach: float) -> NDArray[np.bool_]:
    starts, ends = np.sort(np.reshape(gaps, (-1, 2)), axis=0).T
    return np.asarray((starts - reach).searchsorted(time) > (ends + reach).searchsorted(time))


def reached(gaps: Sequence[Gap], blocks: Sequence[Block], reach: float = 0.0) -> list[Gap]:
    """Those in which some of the rows lie, or within `reach` of which."""
    time = _stamps(blocks)
    return [
        (start, end)
        for start, end in gaps
        if time.searchsorted(start - reach, "right") < time.searchsorted(end + reach)
    ]


def rows_beside(block: Block, gaps: Sequence[Gap]) -> NDArray[np.bool_]:
    """All that the samples within `REACH` of the gaps follow from."""
    rows = near(block.samples.time, gaps, 2 * REACH)
    if block.is_sensor:
        rows[:-1] |= rows[1:]  # its reading may still hold
    return rows


def newest(gaps: Sequence[Gap], blocks: Sequence[Block]) -> list[Gap]:
    """As many as have few enough rows beside them."""
    time = _stamps(blocks)
    kept: list[Gap] = []
    rows, counted_from = 0, len(time)
    for start, end in sorted(set(gaps), key=lambda gap: gap[::-1], reverse=True):
        first, stop = time.searchsorted((start - 2 * REACH, end + 2 * REACH), "right").tolist()
        if (more := max(min(stop, counted_from) - first, 0)) + rows <= _MOST_ROWS:
            kept.append((start, end))
            rows, counted_from = rows + more, min(first, counted_from)
    return kept
