"""The end of a log as it was read, so that the next file joins it as if both had been read together."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from math import inf

import numpy as np

from heliotest.engine.data.samples import Samples
from heliotest.io.logs.merging import Block
from heliotest.io.logs.stamps import DAY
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


def last_rows(blocks: Sequence[Block], earlier: Seam) -> tuple[list[Block], float]:
    """A seam's `blocks` and `open_after`."""
    ends: dict[str, float] = {}
    for block in blocks:
        for key in block.samples.channels:
            ends[key] = max(ends.get(key, -inf), float(block.samples.time.max(initial=-inf)))
    # A stray stamp far in the future must not take the seam with it.
    stamps = np.concatenate([block.samples.time for block in blocks])
    end = float(np.partition(stamps, -min(4, len(stamps)))[-min(4, len(stamps))])
    start = min(end, max(min(ends.values()), end - _LONGEST_LAG)) - _KEPT
    kept = []
    for block in blocks:
        time = block.samples.time
        rows = time > start
        if block.is_sensor and not rows.all():
            rows[np.argmax(np.where(rows, -inf, time))] = True  # its reading may still hold
        if rows.any():
            kept.append(replace(block, samples=block.samples.take(rows)))
    settled = earlier.open_after if earlier.blocks else -inf
    return kept, settled if stamps.min() > start else max(settled, start + _KEPT / 2)


def without_known(blocks: Sequence[Block], earlier: Seam, zone: str) -> list[Block]:
    """The rows that add a reading to the seam's. Raises InputError if one contradicts them."""
    fresh = []
    for block in blocks:
        new = block.samples
        known = np.zeros(len(new), bool)
        for old in (one.samples for one in earlier.blocks):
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
