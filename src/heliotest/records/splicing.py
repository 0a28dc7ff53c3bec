"""Joins a log's samples to a record's."""

from math import inf

import numpy as np

from heliotest.engine.data.samples import Samples
from heliotest.io.logs.load import Log
from heliotest.io.logs.seam import REACH, Seam, refuse_contradiction
from heliotest.knowledge.errors import InputError

_EDGE = 3600.0
"""Seconds at a file's ends in which rates and aligned readings depend on the neighbouring file."""


def spliced(stored: Samples, log: Log, earlier: Seam, zone: str) -> Samples:
    """Where the log was read with all the `earlier` rows around it, its samples count. Elsewhere they may
    only fill in what is missing.

    Raises InputError if they contradict the stored ones there.
    """
    first, last = log.span
    settled, whole = earlier.open_after, earlier.whole_after + REACH
    late = log.samples.between(settled, inf)
    if not log.is_blended:
        late = _filled(late, stored.between(settled, inf))
    old = stored.between(-inf, settled)
    if (start := max(first - REACH, whole)) < (end := min(last + REACH, settled)):
        old = Samples.join([old.between(-inf, start), log.samples.between(start, end), old.between(end, inf)])
    if len(early := log.samples.between(first - 1e-6, min(settled, whole, last + log.averaging))):
        sure = [early]
        if log.is_blended:
            own = (_as_read(early, block.samples) for block in log.fresh)
            sure = [early.between(first + _EDGE, last - _EDGE), *own]
        for new in sure:
            _, there, here = np.intersect1d(old.time, new.time, assume_unique=True, return_indices=True)
            refuse_contradiction(old.take(there), new.take(here), zone)
        old = _filled(old, early)
    return Samples.join([old, late])


def _as_read(samples: Samples, rows: Samples) -> Samples:
    """The samples' values that are a row's own, and so depend on no neighbour."""
    time, there, here = np.intersect1d(samples.time, rows.time, return_indices=True)
    pairs = ((key, samples.get(key)[there], values[here]) for key, values in rows.channels.items())
    return Samples(time, {key: np.where(value == read, read, np.nan) for key, value, read in pairs})


def _filled(old: Samples, new: Samples) -> Samples:
    time = np.union1d(old.time, new.time)
    there, here = time.searchsorted(old.time), time.searchsorted(new.time)
    found = {}
    for key in dict.fromkeys((*old.channels, *new.channels)):
        values = found[key] = np.full(len(time), np.nan)
        values[there] = old.get(key)
        values[here] = np.where(np.isnan(values[here]), new.get(key), values[here])
    return Samples(time, found)


def spliced_points(stored: Samples, new: Samples, zone: str) -> Samples:
    """For tables of finished points, whose rows may share a time."""
    from heliotest.io.logs.ordering import without_copies

    both = Samples.join([stored, new])
    joined = without_copies(both.time, both.channels, [])

    def stamps(table: Samples) -> list[tuple[float, float]]:
        return list(zip(table.time.tolist(), np.nan_to_num(table.get("specimen")).tolist(), strict=True))

    known = dict(zip(stamps(stored), range(len(stored)), strict=True))
    if sum(stamp in known for stamp in stamps(joined)) > len(stored):
        here = [row for row, stamp in enumerate(stamps(new)) if stamp in known]
        now = new.take(np.array(here))
        refuse_contradiction(stored.take(np.array([known[stamp] for stamp in stamps(now)])), now, zone)
        raise InputError("the log repeats a point of the record with other cells filled. Nothing was added")
    return joined


def equal_rows(old: Samples, new: Samples) -> int:
    """How many rows from the start are the same in both, but for rounding."""
    count = min(len(old), len(new))
    same = old.time[:count] == new.time[:count]
    for key in new.channels:
        was, now = old.get(key)[:count], new[key][:count]
        rows = np.flatnonzero(was != now)
        same[rows] &= np.isclose(was[rows], now[rows], 1e-10, 1e-12, equal_nan=True)
    return count if same.all() else int(same.argmin())
