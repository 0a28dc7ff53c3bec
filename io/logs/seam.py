"""The end of a log as it was read, so that the next file joins it as if both had been read together."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from math import inf

import numpy as np
from numpy.typing import NDArray

from heliotest.engine.data.samples import Samples
from heliotest.io.logs.alignment import rows_shared, strangers
from heliotest.io.logs.merging import Block
from heliotest.io.logs.ordering import in_order
from heliotest.io.logs.repairs import weighty
from heliotest.io.logs.stamps import DAY
from heliotest.io.logs.table import Repair
from heliotest.knowledge import times
from heliotest.knowledge.arrays import Array
from heliotest.knowledge.errors import InputError

OlderRows = Callable[[float, float], Sequence[Block]]
"""Gives at least the rows between two times that have left a seam, and each sensor's last one before."""
REACH = DAY
"""How far a reading can bear on other samples: a coarse counter's step spans the night."""
_KEPT = 2 * REACH
_LONGEST_LAG = 14 * DAY
"""A file that ends this long before the others no longer holds the seam back."""


@dataclass(frozen=True)
class Seam:
    """Counters, held readings and second clocks all reach across the border between two files."""

    blocks: Sequence[Block] = ()
    """The last rows, before they were brought onto one clock."""
    open_after: float = inf
    """Samples later than this follow from `blocks` and what comes next, and may still change."""
    date_order: str | None = None
    """One day's file may leave it open."""
    rows: int = 0
    repairs: Mapping[str, int] = field(default_factory=dict)
    """Of the whole log: how many rows were read, and how many each repair touched."""
    kinds: Sequence[Sequence[str]] = ()
    """The channels of each kind of file that the log has come in."""
    whole_after: float = inf
    """Every row later than this is among `blocks` or the older rows. Only a log whose samples are worked
    out from neighbouring rows has those kept."""
    lead: str | None = None
    shared: Mapping[str, int] = field(default_factory=dict)
    """Of a whole log on several clocks: the leading channel, and the `rows_shared` with it."""

    @property
    def weighty_repairs(self) -> list[str]:
        repairs = [Repair(*repair) for repair in self.repairs.items()]
        return weighty([*repairs, *strangers(self.shared, self.lead)], self.rows)

    def recounted(self, before: Samples, after: Samples) -> "Seam":
        """With `shared` as it is once `after` has taken the place of `before`."""
        was, now = (rows_shared(samples, self.lead) for samples in (before, after))
        keys = {**self.shared, **now}
        shared = {key: self.shared.get(key, 0) - was.get(key, 0) + now.get(key, 0) for key in keys}
        return replace(self, shared=shared)


def sorted_out(
    blocks: Sequence[Block], earlier: Seam, older: OlderRows | None, zone: str
) -> tuple[list[Block], list[Block]]:
    """The earlier rows that the new ones must be read with, and the rows that are new."""
    fresh = _without_known(blocks, earlier.blocks, zone)
    first, last = span_of(fresh)
    if older is None or first >= earlier.open_after + REACH:
        return list(earlier.blocks), fresh
    kept = older(first - _KEPT, last + _KEPT)
    fresh = _without_known(fresh, kept, zone)
    first, last = span_of(fresh)
    neighbours = _taken(kept, (_rows_in(block, first - _KEPT, last + _KEPT) for block in kept))
    return [*neighbours, *earlier.blocks], fresh


def span_of(blocks: Sequence[Block]) -> tuple[float, float]:
    """The first and the last stamp."""
    stamps = [block.samples.time for block in blocks]
    return float(min(map(np.min, stamps), default=inf)), float(max(map(np.max, stamps), default=-inf))


def _rows_in(block: Block, start: float, end: float) -> NDArray[np.bool_]:
    time = block.samples.time
    rows = (time > start) & (time <= end)
    if block.is_sensor and start < end and (time <= start).any():
        rows[np.argmax(np.where(time <= start, time, -inf))] = True  # its reading may still hold
    return rows


def moved_on(earlier: Seam, fresh: Sequence[Block], is_blended: bool) -> tuple[Seam, list[Block]]:
    """The seam once the `fresh` rows have come, and the rows that leave it and must be kept."""
    blocks = [*earlier.blocks, *fresh]
    lasts, open_after = _last_rows(blocks, earlier)
    kinds = dict.fromkeys(map(tuple, (*earlier.kinds, *(block.samples.channels for block in fresh))))
    seam = replace(earlier, blocks=_taken(blocks, lasts), open_after=open_after, kinds=list(kinds))
    if is_blended and seam.whole_after == inf:
        seam = replace(seam, whole_after=earlier.open_after - REACH if earlier.blocks else -inf)
    return seam, _taken(blocks, (~rows for rows in lasts)) if seam.whole_after < inf else []


def _last_rows(blocks: Sequence[Block], earlier: Seam) -> tuple[list[NDArray[np.bool_]], float]:
    """Which of each block's rows a seam keeps, and its `open_after`."""
    ends: dict[str, float] = {}
    for block in blocks:
        for key in block.samples.channels:
            ends[key] = max(ends.get(key, -inf), float(block.samples.time.max(initial=-inf)))
    # A stray stamp far in the future must not take the seam with it.
    stamps = np.concatenate([block.samples.time for block in blocks])
    end = float(np.partition(stamps, -min(4, len(stamps)))[-min(4, len(stamps))])
    start = min(end, max(min(ends.values()), end - _LONGEST_LAG)) - _KEPT
    lasts = [_rows_in(block, start, inf) for block in blocks]
    settled = earlier.open_after if earlier.blocks else -inf
    return lasts, settled if stamps.min() > start else max(settled, start + REACH)


def _taken(blocks: Sequence[Block], chosen: Iterable[NDArray[np.bool_]]) -> list[Block]:
    pairs = zip(blocks, chosen, strict=True)
    return [replace(block, samples=block.samples.take(rows)) for block, rows in pairs if rows.any()]


def _without_known(blocks: Sequence[Block], earlier: Sequence[Block], zone: str) -> list[Block]:
    """The rows that add a reading to the earlier ones. Raises InputError if one contradicts them."""
    if not earlier:
        return list(blocks)
    fresh = []
    for block in blocks:
        # Rows that share a time are compared as the one row that they become.
        new = in_order(block.samples, zone, [])
        known = np.zeros(len(new), bool)
        first, last = span_of([block])
        for old in (one.samples for one in earlier):
            if keys := [key for key in new.channels if key in old]:
                old = in_order(old.take((first <= old.time) & (old.time <= last)), zone, [])
                _, there, here = np.intersect1d(old.time, new.time, assume_unique=True, return_indices=True)
                was, now = old.take(there), new.take(here)
                refuse_contradiction(was, now, zone)
                if len(keys) == len(new.channels):
                    known[here] |= ~np.any([np.isnan(was[k]) & ~np.isnan(now[k]) for k in keys], axis=0)
        slots = new.time.searchsorted(block.samples.time)
        rows = ~known[slots]
        for key, values in block.samples.channels.items() if len(new) < len(slots) else ():
            rows |= _differs(new[key][slots], values)  # a row that yields to another is to get its note
        if rows.any():
            fresh.append(block if rows.all() else replace(block, samples=block.samples.take(rows)))
    return fresh


def _differs(was: Array, now: Array) -> NDArray[np.bool_]:
    return np.abs(was - now) > 1e-6 * np.abs(was) + 1e-9


def refuse_contradiction(was: Samples, now: Samples, zone: str) -> None:
    """Both have the same times. A missing reading contradicts nothing."""
    for key in (key for key in now.channels if key in was):
        if len(rows := np.flatnonzero(_differs(was[key], now[key]))):
            more = f", and {len(rows) - 1:,} more of its readings differ" if len(rows) > 1 else ""
            raise InputError(
                f"the log contradicts the record: at {times.iso(float(now.time[rows[0]]), zone)}, {key} is "
                f"{now[key][rows[0]]:.8g} where the record has {was[key][rows[0]]:.8g}{more}. "
                "Nothing was added. Check the file and its clock; 'heliotest correct' changes stored readings"
            )
