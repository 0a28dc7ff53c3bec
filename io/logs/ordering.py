"""Sorts rows by time, and mends reversed files, stray dates, repeated rows and overlapping files."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from heliotest.engine.data.samples import Samples
from heliotest.io.logs.clock_readings import ClockReadings
from heliotest.io.logs.stamps import DAY
from heliotest.io.logs.table import Source, Table, Unsettled, counted
from heliotest.knowledge import times
from heliotest.knowledge.arrays import Array

_YEARS_1900_TO_2200 = (-2.2e9, 7.2e9)
_STRAY_GAP = 7 * DAY
_STRAY_ROWS = 3


def timed_rows(source: Source, table: Table, clock: ClockReadings, column: int) -> NDArray[np.intp]:
    """The rows that have a time, oldest first as far as the file's direction goes."""
    seconds = clock.seconds if clock.elapsed is None else clock.seconds + clock.elapsed
    readable = (seconds > _YEARS_1900_TO_2200[0]) & (seconds < _YEARS_1900_TO_2200[1])
    rows = np.flatnonzero(readable)
    if len(rows) < len(seconds):
        has_values = np.any([np.isfinite(values) for values in table.numbers.values()], axis=0)
        lost = np.flatnonzero(~readable & (has_values if len(rows) else True))
        if len(lost):
            line, name = int(table.lines[lost[0]]), source.headings[column].name
            text = table.texts[column][lost[0]].decode(errors="replace") if column in table.texts else ""
            if len(lost) > len(rows):
                raise Unsettled(
                    "format",
                    f"cannot read '{text}' in column '{name}' as a time: check log.time.column, and set "
                    "log.time.format to its pattern, such as '%d/%m/%Y %H:%M:%S'",
                    line,
                )
            source.notes.append(
                f"{counted(len(lost), 'row')} dropped for lack of a time (first: line {line})"
            )
    steps = np.diff(seconds[rows])
    if np.sum(steps < 0) > 2 * np.sum(steps > 0):
        source.notes.append("newest row first")
        return rows[::-1]
    return rows


def usual_step(time: Array) -> float:
    steps = np.diff(time[:: 1 if len(time) < 2 or time[0] <= time[-1] else -1])
    return float(np.median(steps[steps > 0])) if (steps > 0).any() else 0.0


def in_order(samples: Samples, zone: str, notes: list[str]) -> Samples:
    """Sort by time. Of two rows with the same time, the first is kept and the second fills its gaps."""
    if not (np.diff(samples.time) > 0).all():
        # A row that is out of place yields to the one that belongs there.
        time = samples.time
        inner = np.zeros(len(time), dtype=bool)
        inner[1:-1] = (time[:-2] < time[2:]) & (time[1:-1] > time[2:])
        samples = _without_repeats(samples.take(np.lexsort((inner, time))), zone, notes)
    return _without_strays(samples, zone, notes)


def _without_repeats(samples: Samples, zone: str, notes: list[str]) -> Samples:
    is_first = np.append(True, np.diff(samples.time) > 0)
    if is_first.all():
        notes.append("rows sorted by time")
        return samples
    repeats = np.flatnonzero(~is_first)
    slots = (np.cumsum(is_first) - 1)[repeats]
    differs = np.zeros(len(repeats), dtype=bool)
    merged: dict[str, Array] = {}
    for key, values in samples.channels.items():
        kept, again = values[is_first], values[repeats]
        fills = np.isnan(kept[slots]) & ~np.isnan(again)
        kept[slots[fills][::-1]] = again[fills][::-1]
        differs |= np.abs(kept[slots] - again) > 1e-6 * np.abs(again)
        merged[key] = kept
    note = f"{counted(len(repeats), 'row')} with the time of another, merged"
    if differs.any():
        first = times.iso(float(samples.time[repeats[differs][0]]), zone)
        note += f"; {differs.sum():,} of them had other values, and the earlier row counts (first: {first})"
    notes.append(note)
    return Samples(samples.time[is_first], merged)


def _without_strays(samples: Samples, zone: str, notes: list[str]) -> Samples:
    """A logger that restarts may write a row or two before its clock is set."""
    edges = np.flatnonzero(np.diff(samples.time) > _STRAY_GAP) + 1
    sizes = np.diff([0, *edges, len(samples)])
    stray = np.repeat(sizes <= _STRAY_ROWS, sizes)
    if not 0 < stray.sum() <= len(samples) / 5:
        return samples
    first = times.iso(float(samples.time[stray][0]), zone)
    notes.append(f"{counted(int(stray.sum()), 'stray row')} dropped, weeks from all others (first: {first})")
    return samples.take(~stray)


def without_copies(time: Array, channels: Mapping[str, Array], notes: list[str]) -> Samples:
    """A table of points, sorted. Rows may share a time, but one that repeats in full counts once."""
    rows = np.nan_to_num(np.column_stack([time, *channels.values()]), nan=np.inf)
    first = np.sort(np.unique(rows, axis=0, return_index=True)[1])
    if len(first) < len(time):
        notes.append(f"{counted(len(time) - len(first), 'repeated row')} dropped")
    return Samples(time, channels).take(first[np.argsort(time[first], kind="stable")])
