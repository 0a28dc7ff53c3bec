"""Sorts rows by time, and mends reversed files, stray dates, repeated rows and overlapping files."""

from collections.abc import Callable, Mapping
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from heliotest.engine.data.samples import Samples
from heliotest.io.logs.clock_readings import ClockReadings
from heliotest.io.logs.stamps import DAY
from heliotest.io.logs.table import Repair, Source, Table, Unsettled, counted
from heliotest.knowledge import times
from heliotest.knowledge.arrays import Array

_YEARS_1900_TO_2200 = (-2.2e9, 7.2e9)
_STRAY_GAP = 7 * DAY
_STRAY_ROWS = 3

Stored = Callable[[float, float], Samples]
"""Gives a record's samples between two times."""


class Strays(Repair):
    """The note on rows that were dropped as strays, with those rows."""

    samples: Samples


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
            note = f"{counted(len(lost), 'row')} dropped for lack of a time (first: line {line})"
            source.notes.append(Repair(note, len(lost)))
    return oldest_first(source, seconds, rows)


def oldest_first(source: Source, seconds: Array, rows: NDArray[np.intp]) -> NDArray[np.intp]:
    steps = np.diff(seconds if len(rows) == len(seconds) and np.all(rows[:1] <= rows[-1:]) else seconds[rows])
    if np.count_nonzero(steps < 0) > 2 * np.count_nonzero(steps > 0):
        source.notes.append("newest row first")
        return rows[::-1]
    return rows


def spread_within_stamps(wall: Array, channels: Mapping[str, Array], notes: list[str]) -> Array:
    """Where stamps go only to the minute or the second and several rows share each, spread them evenly."""
    steps = np.diff(wall)
    again = np.flatnonzero(steps == 0) + 1
    if 5 * len(again) < len(wall) or not (steps > 0).any():
        return wall
    tick = float(np.median(steps[steps > 0]))
    if tick not in (1, 60) or (wall % tick).any():
        return wall
    differs, shares = np.zeros(len(again), bool), np.zeros(len(again), bool)
    for values in channels.values():
        change = values[again] - values[again - 1]
        differs |= np.abs(change) > 0
        shares |= np.isfinite(change)
    if not differs.any() or shares.mean() < 0.5:  # copies, or two schedules
        return wall
    firsts = np.flatnonzero(np.append(True, steps != 0))
    sizes = np.diff(firsts, append=len(wall))
    slots, late = sizes.copy(), np.zeros(len(sizes))
    if len(sizes) > 2:  # the log may begin and end within a minute
        slots[[0, -1]] = np.maximum(sizes[[0, -1]], sizes[[1, -2]])
        late[0] = slots[0] - sizes[0]
    place = np.arange(len(wall)) - np.repeat(firsts - late, sizes)
    unit = "minute" if tick == 60 else "second"
    note = f"{counted(len(again), 'row')} with the {unit} of the row before, spread evenly over it"
    notes.append(Repair(note, len(again)))
    return np.asarray(wall + place * tick / np.repeat(slots, sizes))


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
    return samples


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
    notes.append(Repair(note, int(differs.sum())))
    return Samples(samples.time[is_first], merged)


def without_strays(samples: Samples, zone: str, notes: list[str], stored: Stored | None) -> Samples:
    """A logger that restarts may write a row or two before its clock is set.

    A row near the `stored` readings of its channels is no stray, but has come late.
    """
    edges = np.flatnonzero(np.diff(samples.time) > _STRAY_GAP) + 1
    sizes = np.diff([0, *edges, len(samples)])
    stray = np.repeat(sizes <= _STRAY_ROWS, sizes)
    if not 0 < stray.sum() <= len(samples) / 5:
        return samples
    for start, end in pairwise([0, *edges, len(samples)]):
        if stored and stray[start]:
            near = stored(samples.time[start] - _STRAY_GAP - 1e-3, samples.time[end - 1] + _STRAY_GAP)
            stray[start:end] = not any(np.isfinite(near.get(key)).any() for key in samples.channels)
    if not stray.any():
        return samples
    first = times.iso(float(samples.time[stray][0]), zone)
    count = int(stray.sum())
    note = Strays(f"{counted(count, 'stray row')} dropped, weeks from all others (first: {first})", count)
    note.samples = samples.take(stray)
    notes.append(note)
    return samples.take(~stray)


def without_copies(time: Array, channels: Mapping[str, Array], notes: list[str]) -> Samples:
    """A table of points, sorted. Rows may share a time, but one that repeats in full counts once."""
    rows = np.nan_to_num(np.column_stack([time, *channels.values()]), nan=np.inf)
    first = np.sort(np.unique(rows, axis=0, return_index=True)[1])
    if len(first) < len(time):
        copies = len(time) - len(first)
        notes.append(Repair(f"{counted(copies, 'repeated row')} dropped", copies))
    return Samples(time, channels).take(first[np.argsort(time[first], kind="stable")])
