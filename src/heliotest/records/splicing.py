"""Joins a log's samples to a record's."""

from math import inf

import numpy as np

from heliotest.engine.data.samples import Samples
from heliotest.io.logs.gaps import REACH, near
from heliotest.io.logs.load import Log
from heliotest.io.logs.seam import refuse_contradiction
from heliotest.knowledge.arrays import Array
from heliotest.knowledge.errors import InputError
from heliotest.records.header import RecordHeader

_STEPS_APART = 3
_EDGE = 3600.0
"""Seconds at a file's ends in which rates and aligned readings depend on the neighbouring file."""


def spliced(stored: Samples, log: Log, open_after: float, header: RecordHeader) -> Samples:
    """Later than `open_after` and near its reopened gaps, the log's samples count. Elsewhere they may only
    fill in what is missing.

    Raises InputError if they contradict the stored ones there.
    """
    first, last = log.span
    late = log.samples.between(open_after, inf)
    if not log.is_blended:
        late = _filled(late, stored.between(open_after, inf))
    early = log.samples.between(first - 1e-6, min(open_after, last + log.averaging))
    old = stored.between(-inf, open_after)
    if log.reopened:
        anew = log.samples.between(-inf, open_after)
        anew = anew.take(near(anew.time, log.reopened, REACH))
        old = _filled(old.take(~near(old.time, log.reopened, REACH)), anew)
    if len(early):
        inner = early.between(first + _EDGE, last - _EDGE) if log.is_blended else early
        _, there, here = np.intersect1d(old.time, inner.time, assume_unique=True, return_indices=True)
        was, now = old.take(there), inner.take(here)
        refuse_contradiction(was, now.with_channels(_same_totals(was, now, header)), header.zone)
        old = _filled(old, early)
    return Samples.join([old, late])


def _same_totals(was: Samples, now: Samples, header: RecordHeader) -> dict[str, Array]:
    """The stored rates of each counter whose running total agrees, however its steps were spread."""
    agreed: dict[str, Array] = {}
    for key, channel in header.setup.log.channels.items() if header.setup.log else ():
        for name in {key, key.replace("flow", "volume_flow"), key.replace("flow", "volume_flow_outlet")}:
            if channel.is_counter and name in was and name in now:
                one_step = np.nan_to_num(np.abs(was[name])).max(initial=0) * header.steps.get(
                    name, header.step
                )
                apart = np.abs(np.nancumsum(was[name] - now[name])).max(initial=0) * header.step
                agreed |= {name: was[name]} if apart <= _STEPS_APART * one_step else {}
    return agreed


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
