"""Logs as samples, by what a setup file says about them."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from numpy.typing import NDArray

from heliotest.engine.data.samples import Samples
from heliotest.io.logs.clock_readings import (
    ClockReadings,
    find_time_columns,
    is_counted,
    read_clock,
    with_half_day,
)
from heliotest.io.logs.file import LogFile
from heliotest.io.logs.frames import Frame
from heliotest.io.logs.headings import NoSuchColumn, SeveralColumns, find_column, folded
from heliotest.io.logs.mapping import ColumnMap
from heliotest.io.logs.ordering import in_order, timed_rows, usual_step, without_copies
from heliotest.io.logs.origin import origin_of
from heliotest.io.logs.source import HeldFile
from heliotest.io.logs.table import Source, Table, Unsettled
from heliotest.io.logs.zones import offset_name, to_utc
from heliotest.knowledge import times
from heliotest.knowledge.arrays import Array
from heliotest.knowledge.errors import InputError, nearest
from heliotest.plans.log_format import DECIMAL_MARKS, LogFormat
from heliotest.plans.setup import Origin, Setup

if TYPE_CHECKING:
    from pandas import DataFrame

LogSource: TypeAlias = "Path | HeldFile | DataFrame"


@dataclass(frozen=True)
class Log:
    samples: Samples
    zone: str
    timed: bool
    """False for a table of points that has no times; its `time` is then the row's number."""
    averaging: float
    """The seconds that each sample averages, up to its time; 0 for instant readings."""
    notes: list[str]
    origin: Origin | None = None
    """The record that it was exported from, as its setup and its own columns tell."""


@dataclass(frozen=True)
class _Part:
    """One file, read but not yet placed in time."""

    source: Source
    table: Table
    time_columns: tuple[int, ...]
    channels: dict[str, Array]


def load_log(setup: Setup, sources: "Sequence[LogSource] | DataFrame") -> Log:
    """Read files and DataFrames, and join their rows in order of time."""
    log = setup.log
    if log is None:
        raise setup.place().error("'log' is missing: 'heliotest init LOG' drafts it from a file")
    opened = _open(sources, log)
    columns = ColumnMap(setup, log, opened)
    parts = [_read(source, columns, setup, log) for source in opened]
    timed = all(part.time_columns for part in parts)
    zone, blocks = log.time.zone, []
    if timed:
        for part, clock in zip(parts, _clocks(parts, log), strict=True):
            try:
                rows = timed_rows(part.source, part.table, clock, part.time_columns[0])
                time, own_zone = _utc(part, clock, rows, log, setup)
            except Unsettled as doubt:
                raise InputError(str(doubt), part.source.name, doubt.line) from None
            zone = zone or own_zone
            blocks.append(Samples(time, _rows(part.channels, rows)))
    else:
        blocks = [Samples(np.zeros(len(part.table.lines)), part.channels) for part in parts]
    zone = zone or "UTC"
    notes = [f"{os.path.basename(source.name)}: {note}" for source in opened for note in source.notes]
    samples = Samples.join(blocks)
    del parts, blocks
    origin = origin_of({heading.text for source in opened for heading in source.headings}, setup.origin)
    if log.rows == "points":
        return Log(_points(samples, timed, notes), zone, timed, 0.0, notes, origin)
    samples = in_order(samples, zone, notes)
    averaging = 0.0 if log.time.marks == "instant" else usual_step(samples.time)
    if log.time.marks == "start":
        samples = Samples(samples.time + averaging, samples.channels)
    return Log(samples, zone, timed, averaging, notes, origin)


def _open(sources: "Sequence[LogSource] | DataFrame", log: LogFormat) -> list[Source]:
    decimal = DECIMAL_MARKS.get(log.decimal or "")
    if not isinstance(sources, Sequence):
        sources = [sources]
    if not sources:
        raise InputError("name at least one log file")
    opened: dict[object, Source] = {}
    for number, source in enumerate(sources, 1):
        if not isinstance(source, str | Path | HeldFile):
            name = f"DataFrame {number}" if len(sources) > 1 else "the DataFrame"
            opened[number] = Frame(source, decimal, name)
        elif (file := Path(source) if isinstance(source, str) else source) not in opened:
            opened[file] = LogFile(file, decimal, log.encoding, log.sheet)
    return list(opened.values())


def _named_column(source: Source, name: str, setup: Setup, *key: str) -> int:
    try:
        return find_column(source.headings, name)
    except (NoSuchColumn, SeveralColumns) as error:
        if isinstance(source, Frame) and source.time_index is not None and "time" in key:
            return source.time_index
        raise setup.place("log", *key).error(f"log.{'.'.join(key)}: in {source.name}, {error}") from None


def _time_columns(source: Source, setup: Setup, log: LogFormat) -> tuple[int, ...]:
    if log.time.column:
        named = (_named_column(source, name, setup, "time", "column") for name in log.time.column)
        columns = tuple(dict.fromkeys(named))
        return columns if "%" in (log.time.format or "") else with_half_day(source, columns)
    if log.rows == "points" and not log.time.model_fields_set:
        return ()
    if found := find_time_columns(source):
        return found
    raise setup.place("log", "time").error(
        f"{source.name} has no column that looks like a time: name it in log.time.column, "
        "or set 'rows: points' if each row is a finished point"
    )


def _read(source: Source, columns: ColumnMap, setup: Setup, log: LogFormat) -> _Part:
    time_columns = _time_columns(source, setup, log)
    ids = [_named_column(source, log.specimen, setup, "specimen")] if log.specimen else []
    numbers, texts = columns.wanted(source), {*ids}
    (numbers if time_columns and is_counted(source, time_columns, log.time) else texts).update(time_columns)
    table = source.read(numbers, texts)
    channels = columns.channels(source, table)
    if ids:
        channels["specimen"] = _specimen_positions(source, table, ids[0], setup, channels)
    return _Part(source, table, time_columns, channels)


def _specimen_positions(
    source: Source, table: Table, column: int, setup: Setup, channels: dict[str, Array]
) -> Array:
    ids = {folded(name): position for position, name in enumerate(setup.by_id)}
    has_values = np.any([np.isfinite(values) for values in channels.values()], axis=0)
    positions = np.full(len(table.lines), np.nan)
    for row in np.flatnonzero(has_values):
        written = table.texts[column][row].decode(errors="replace")
        if folded(written) not in ids:
            raise InputError(
                f"the setup's specimens have no id '{written}'. {nearest(written, setup.by_id)}",
                source.name,
                int(table.lines[row]),
            )
        positions[row] = ids[folded(written)]
    return positions


def _clocks(parts: list[_Part], log: LogFormat) -> list[ClockReadings]:
    """A file of 3 April may leave day and month open where its sister of 23 April does not."""
    clocks: dict[int, ClockReadings] = {}
    for last_try in (False, True):
        orders = {clock.order for clock in clocks.values()} - {None}
        order = orders.pop() if len(orders) == 1 else None
        for index, part in enumerate(parts):
            try:
                if index not in clocks:
                    clocks[index] = read_clock(part.source, part.table, part.time_columns, log.time, order)
            except Unsettled as doubt:
                if last_try:
                    raise InputError(str(doubt), part.source.name, doubt.line) from None
    return [clocks[index] for index in range(len(parts))]


def _utc(
    part: _Part, clock: ClockReadings, rows: NDArray[np.intp], log: LogFormat, setup: Setup
) -> tuple[Array, str | None]:
    wall, zone = clock.seconds[rows], log.time.zone
    if clock.whole_days and log.rows == "samples" and len(rows) > 1:
        raise Unsettled(
            "column",
            "its times are bare dates: list the time of day's column too in log.time.column, or set "
            "'rows: points' if each row is a finished point",
            int(part.table.lines[rows[0]]),
        )
    offsets = np.full(len(rows), np.nan) if clock.offsets is None else clock.offsets[rows]
    time, unzoned = wall - offsets, np.isnan(offsets)
    if unzoned.any():
        # Without a site, the time of a finished point decides nothing.
        if zone is None and (log.rows == "samples" or (setup.site and not clock.whole_days)):
            raise Unsettled(
                "zone",
                "its times have no zone: set log.time.zone to a name such as Europe/Vienna if the logger "
                "follows daylight saving, or else to UTC or an offset such as '+01:00'",
                int(part.table.lines[rows[unzoned][0]]),
            )
        # Midnight can be skipped by daylight saving, and belongs to the solar day before: a date is its noon.
        local = wall[unzoned] + (12 * 3600 if clock.whole_days and log.rows == "points" else 0)
        time[unzoned] = to_utc(local, part.table.lines[rows[unzoned]], zone or "UTC", part.source.notes)
    elif (
        zone
        and offsets[0]
        and times.local(time[0], zone).utcoffset() != times.zone(offset_name(offsets[0])).utcoffset(None)
    ):
        part.source.notes.append(f"its own offset {offset_name(offsets[0])} counts, and not that of {zone}")
    if clock.elapsed is not None:
        time += clock.elapsed[rows]
    return time, None if unzoned[0] else offset_name(float(offsets[0]))


def _rows(channels: dict[str, Array], rows: NDArray[np.intp]) -> dict[str, Array]:
    """Empties `channels` as it goes, to keep the peak of memory low."""
    if all(len(values) == len(rows) for values in channels.values()) and rows[0] <= rows[-1]:
        return channels
    return {key: channels.pop(key)[rows] for key in list(channels)}


def _points(samples: Samples, timed: bool, notes: list[str]) -> Samples:
    samples = samples.take(np.any([np.isfinite(values) for values in samples.channels.values()], axis=0))
    if not len(samples):
        raise InputError("the table's columns hold no numbers")
    if timed:
        return without_copies(samples.time, samples.channels, notes)
    return Samples(np.arange(1.0, len(samples) + 1), samples.channels)
