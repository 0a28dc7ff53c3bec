"""The end of a log as it was read, so that the next file joins it as if both had been read together."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from math import inf

import numpy as np
from numpy.typing import NDArray

from heliotest.engine.data.samples import Samples
from heliotest.io.logs.alignment import rows_shared, strangers
from heliotest.io.logs.gaps import REACH, Gap, gaps_in, newest, reached, rows_beside
from heliotest.io.logs.merging import Block
from heliotest.io.logs.repairs import weighty
from heliotest.io.logs.stamps import DAY
from heliotest.io.logs.table import Repair
from heliotest.knowledge import times
from heliotest.knowledge.errors import InputError

_KEPT = 2 * DAY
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
    gaps: Sequence[Gap] = ()
    gap_blocks: Sequence[Block] = ()
    """The rows beside the `gaps` that are not among the last."""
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


def late_neighbours(blocks: Sequence[Block], earlier: Seam) -> list[Block]:
    """The rows beside those gaps that the new blocks come near."""
    gaps = reached(earlier.gaps, blocks, 2 * REACH)
    return _taken(earlier.gap_blocks, (rows_beside(block, gaps) for block in earlier.gap_blocks))


def moved_on(earlier: Seam, fresh: Sequence[Block], is_blended: bool) -> Seam:
    """The seam with the rows that it must keep once the `fresh` ones have come."""
    blocks = [*earlier.blocks, *fresh]
    lasts, open_after = _last_rows(blocks, earlier)
    kinds = dict.fromkeys(map(tuple, (*earlier.kinds, *(block.samples.channels for block in fresh))))
    seam = replace(earlier, blocks=_taken(blocks, lasts), open_after=open_after, kinds=list(kinds))
    if not is_blended:
        return replace(seam, gaps=(), gap_blocks=())
    settled = earlier.open_after if earlier.blocks else -inf
    gaps = [*earlier.gaps, *(gap for gap in gaps_in(blocks) if gap[0] - REACH >= settled)]
    gaps = newest(gaps, blocks := [*earlier.gap_blocks, *blocks])
    lasts = [*(np.zeros(len(block.samples), np.bool_) for block in earlier.gap_blocks), *lasts]
    beside = (rows_beside(block, gaps) & ~rows for block, rows in zip(blocks, lasts, strict=True))
    return replace(seam, gaps=gaps, gap_blocks=_taken(blocks, beside))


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
    lasts = [block.samples.time > start for block in blocks]
    for block, rows in zip(blocks, lasts, strict=True):
        if block.is_sensor and not rows.all():
            rows[np.argmax(np.where(rows, -inf, block.samples.time))] = True  # its reading may still hold
    settled = earlier.open_after if earlier.blocks else -inf
    return lasts, settled if stamps.min() > start else max(settled, start + _KEPT / 2)


def _taken(blocks: Sequence[Block], chosen: Iterable[NDArray[np.bool_]]) -> list[Block]:
    pairs = zip(blocks, chosen, strict=True)
    return [replace(block, samples=block.samples.take(rows)) for block, rows in pairs if rows.any()]


def without_known(blocks: Sequence[Block], earlier: Sequence[Block], zone: str) -> list[Block]:
    """The rows that add a reading to the earlier ones. Raises InputError if one contradicts them."""
    fresh = []
    for block in blocks:
        new = block.samples
        known = np.zeros(len(new), bool)
        for old in (one.samples for one in earlier):
            if keys := [key for key in new.channels if key in old]:
                _, there, here = np.intersect1d(old.time, new.time, return_indices=True)
                was, now = old.take(there), new.take(here)
                refuse_contradiction(was, now, zone)
                if len(keys) == len(new.channels):
                    known[here] |= ~np.any([np.isnan(was[k]) & ~np.isnan(now[k]) for k in keys], axis=0)
        if not known.all():
            fresh.append(replace(block, samples=new.take(~known)) if known.any() else block)
    return fresh


def refuse_contradiction(was: Samples, now: Samples, zone: str) -> None:
    """Both have the same times. A missing reading contradicts nothing."""
    for key in (key for key in now.channels if key in was):
        if len(rows := np.flatnonzero(np.abs(was[key] - now[key]) > 1e-6 * np.abs(was[key]) + 1e-9)):
            more = f", and {len(rows) - 1:,} more of its readings differ" if len(rows) > 1 else ""
            raise InputError(
                f"the log contradicts the record: at {times.iso(float(now.time[rows[0]]), zone)}, {key} is "
                f"{now[key][rows[0]]:.8g} where the record has {was[key][rows[0]]:.8g}{more}. "
                "Nothing was added. Check the file and its clock; 'heliotest correct' changes stored readings"
            )
