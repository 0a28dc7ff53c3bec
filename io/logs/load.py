"""Logs as samples, by what a setup file says about them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from math import inf
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from numpy.typing import NDArray

from heliotest.engine.data.samples import Samples
from heliotest.io.logs.alignment import rows_shared, strangers
from heliotest.io.logs.clock_readings import (
    ClockReadings,
    find_time_columns,
    is_counted,
    read_clock,
    with_half_day,
)
from heliotest.io.logs.date_order import order_of_files
from heliotest.io.logs.frames import Frame
from heliotest.io.logs.headings import NoSuchColumn, SeveralColumns, find_column, folded
from heliotest.io.logs.long_format import Sensors, find_roles
from heliotest.io.logs.mapping import ColumnMap
from heliotest.io.logs.merging import Block, merge
from heliotest.io.logs.opening import open_log
from heliotest.io.logs.ordering import (
    Stored,
    Strays,
    oldest_first,
    spread_within_stamps,
    timed_rows,
    without_copies,
)
from heliotest.io.logs.origin import origin_of
from heliotest.io.logs.repairs import of_file
from heliotest.io.logs.seam import OlderRows, Seam, moved_on, sorted_out, span_of
from heliotest.io.logs.source import HeldFile, path_of
from heliotest.io.logs.table import Repair, Source, Table, Unsettled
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
    steps: dict[str, float] = field(default_factory=dict)
    """For each channel that is slower than the samples, the seconds between its own readings."""
    seam: Seam = field(default_factory=Seam)
    span: tuple[float, float] = (inf, -inf)
    """The first and last stamp of the rows that the earlier seam did not have."""
    is_blended: bool = False
    """Whether samples were worked out from neighbouring rows, as for a counter or a second clock."""
    older: Sequence[Block] = ()
    """The rows that have left the seam, for the record to keep."""
    strays: int = 0
    """How many of the new rows were dropped as strays."""
    fresh: Sequence[Block] = ()
    """Of a log that continues a record: the new rows, as they were read."""

    @property
    def repairs(self) -> list[str]:
        """The notes on dropped and mended rows, if they are many enough to matter."""
        return self.seam.weighty_repairs


@dataclass(frozen=True)
class _Part:
    """One file, read but not yet placed in time."""

    source: Source
    table: Table
    time_columns: tuple[int, ...]
    channels: dict[str, Array]
    sensors: Sensors | None = None


def load_log(
    setup: Setup,
    sources: "Sequence[LogSource] | DataFrame",
    earlier: Seam | None = None,
    older: OlderRows | None = None,
    stored: Stored | None = None,
) -> Log:
    """Read files and DataFrames, and bring their readings onto one clock.

    They may continue a log: `earlier` is its end, `older` gives its other rows, and `stored` its samples.
    """
    earlier = earlier or Seam()
    log = setup.log
    if log is None:
        raise setup.place().error("'log' is missing: 'heliotest init LOG' drafts it from a file")
    opened = _open(sources, log)
    # Another logger's file may call its time something else.
    any_time = len(earlier.kinds) > 1 or any(
        _has_column(one, name) for name in (log.time.column or ())[:1] for one in opened
    )
    sensors = [_sensors(source, any_time, setup, log) for source in opened]
    tables = [own or source for own, source in zip(sensors, opened, strict=True)]
    columns = ColumnMap(setup, log, tables, earlier.kinds)
    parts = [_read(*pair, any_time, columns, setup, log) for pair in zip(opened, sensors, strict=True)]
    timed = all(part.time_columns for part in parts)
    zone, blocks = log.time.zone, list[Block]()
    order = earlier.date_order
    if timed:
        for part, clock in zip(parts, _clocks(parts, log, order), strict=True):
            order = order or clock.order
            try:
                for block, own_zone in _placed(part, clock, columns, log, setup):
                    zone = zone or own_zone
                    blocks.append(block)
            except Unsettled as doubt:
                raise InputError(str(doubt), part.source.name, doubt.line) from None
    else:
        blocks = [Block(Samples(np.zeros(len(part.table.lines)), part.channels)) for part in parts]
    if not blocks:
        raise InputError("the log has no reading, with a time, of any channel that the setup names")
    zone = zone or "UTC"
    notes = [of_file(source, note) for source in opened for note in dict.fromkeys(source.notes)]
    row_count = sum(len(part.table.lines) for part in parts)
    del parts, sensors
    origin = origin_of({heading.text for source in opened for heading in source.headings}, setup.origin)
    seam, span, is_blended, left = Seam(), (inf, -inf), False, list[Block]()
    strays, fresh = 0, list[Block]()
    if log.rows == "points":
        samples = _points(Samples.join(block.samples for block in blocks), timed, notes)
        averaging, steps, lead = 0.0, dict[str, float](), None
    else:
        known, fresh = sorted_out(blocks, earlier, older, zone)
        given = sum(len(block.samples) for block in blocks)
        blocks, span = [*known, *fresh], span_of(fresh)
        samples, averaging, steps, lead = merge(blocks, log, columns.specs, zone, notes, stored)
        if (strays := _strays_among(fresh, notes)) == given:
            raise InputError(
                f"its rows, from {times.iso(span[0], zone)}, are too few and too far from the record's to be "
                "told from a wrong clock. Nothing was added. If the time is right, append them together with "
                "the rows before or after them",
                opened[0].name,
            )
        clocks = {tuple(block.samples.channels) for block in blocks}
        has_counter = any(spec.is_counter for spec in columns.specs.values())
        is_blended = bool(steps or lead) or len(clocks) > 1 or has_counter
        seam, left = moved_on(earlier, fresh, is_blended)
    notes = list(dict.fromkeys(notes))
    repairs = {**earlier.repairs, **{str(n): n.rows for n in notes if isinstance(n, Repair) and n.rows}}
    seam = replace(
        seam, date_order=order, rows=earlier.rows + row_count, repairs=repairs, lead=earlier.lead or lead
    )
    if not earlier.blocks:
        seam = replace(seam, shared=rows_shared(samples, lead))
        notes += strangers(seam.shared, lead)
    notes = list(map(str, notes))
    found = Log(samples, zone, timed, averaging, notes, origin, steps, seam, span, is_blended, left, strays)
    return replace(found, fresh=fresh) if stored else found


def _strays_among(blocks: Sequence[Block], notes: Sequence[str]) -> int:
    strays = [note.samples for note in notes if isinstance(note, Strays)]
    count = 0
    for rows in (block.samples for block in blocks):
        if own := [one.time for one in strays if any(key in rows for key in one.channels)]:
            count += int(np.isin(rows.time, np.concatenate(own)).sum())
    return count


def longest_usual_wait(samples: Samples) -> float:
    """Nine in ten waits are this short. A median would call half of an unevenly sampled log gaps."""
    time = samples.time[samples["idle"] != 1] if "idle" in samples else samples.time
    return round(float(np.quantile(np.diff(time), 0.9, method="lower")), 3) if len(time) > 1 else 1.0


def files_among(sources: Sequence[LogSource]) -> list[Path]:
    """The paths given, and those of open files."""
    return [path_of(source) for source in sources if isinstance(source, Path | HeldFile)]


def _placed(
    part: _Part, clock: ClockReadings, columns: ColumnMap, log: LogFormat, setup: Setup
) -> Iterator[tuple[Block, str | None]]:
    """The part's rows in UTC, with the offset that the file states."""
    rows = timed_rows(part.source, part.table, clock, part.time_columns[0])
    if not len(rows):
        raise Unsettled("column", "no row has a time: check log.time.column")
    if part.sensors is None:
        channels = _rows(part.channels, rows)
        time, zone = _utc(part, clock, rows, channels, log, setup)
        yield Block(Samples(time, channels)), zone
        return
    is_timed = np.zeros(len(part.table.lines), bool)
    is_timed[rows] = True
    seconds = clock.seconds if clock.elapsed is None else clock.seconds + clock.elapsed
    for key, column in columns.columns(part.sensors).items():
        own = part.sensors.rows[column]
        if len(rows := oldest_first(part.source, seconds, own[is_timed[own]])):
            channels = {key: part.channels[key][own.searchsorted(rows)]}
            time, zone = _utc(part, clock, rows, channels, log, setup)
            yield Block(Samples(time, channels), is_sensor=True, on_change=part.sensors.on_change), zone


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
            opened[file] = open_log(file, decimal, log.encoding, log.sheet, log.array, len(sources))
    return list(opened.values())


def _named_column(source: Source, name: str, setup: Setup, *key: str) -> int:
    try:
        return find_column(source.headings, name)
    except (NoSuchColumn, SeveralColumns) as error:
        if isinstance(source, Frame) and source.time_index is not None and "time" in key:
            return source.time_index
        raise setup.place("log", *key).error(f"log.{'.'.join(key)}: in {source.name}, {error}") from None


def _time_columns(source: Source, any_time: bool, setup: Setup, log: LogFormat) -> tuple[int, ...]:
    """With `any_time`, a file that lacks the named column is timed by another."""
    if names := log.time.column:
        if any_time and not _has_column(source, names[0]) and (found := find_time_columns(source)):
            return found
        named = (_named_column(source, name, setup, "time", "column") for name in names)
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


def _has_column(source: Source, name: str) -> bool:
    try:
        find_column(source.headings, name)
    except LookupError as error:
        return isinstance(error, SeveralColumns)
    return True


def _as_read(source: Source, time_columns: tuple[int, ...], log: LogFormat) -> tuple[set[int], set[int]]:
    """The time columns that are read as numbers, and those that are read as text."""
    if time_columns and is_counted(source, time_columns, log.time):
        return {*time_columns}, set()
    return set(), {*time_columns}


def _sensors(source: Source, any_time: bool, setup: Setup, log: LogFormat) -> Sensors | None:
    """A file has one reading a row if it looks so, and the setup names none of its own columns."""
    names = [name for channel in log.channels.values() for name in channel.column]
    if log.rows == "points" or any(_has_column(source, name) for name in names):
        return None
    try:
        time_columns = _time_columns(source, any_time, setup, log)
    except InputError:
        return None
    roles = find_roles(source, time_columns)
    return Sensors(source, roles, *_as_read(source, time_columns, log)) if roles else None


def _read(
    source: Source,
    sensors: Sensors | None,
    any_time: bool,
    columns: ColumnMap,
    setup: Setup,
    log: LogFormat,
) -> _Part:
    time_columns = _time_columns(source, any_time, setup, log)
    if sensors:
        channels = columns.channels(sensors, sensors.read(columns.wanted(sensors), ()))
        return _Part(source, sensors.table, time_columns, channels, sensors)
    ids = [_named_column(source, log.specimen, setup, "specimen")] if log.specimen else []
    numbers, texts = _as_read(source, time_columns, log)
    table = source.read(numbers | columns.wanted(source), {*texts, *ids})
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


def _clocks(parts: list[_Part], log: LogFormat, known: str | None) -> list[ClockReadings]:
    """A file of 3 April may leave day and month open where its sister of 23 April does not."""
    clocks: dict[int, ClockReadings] = {}
    firsts = [
        texts[:1] for part in parts if (texts := part.table.texts.get(part.time_columns[0])) is not None
    ]
    shared = known or (order_of_files(np.concatenate(firsts)) if len(firsts) > 1 else None)
    for last_try in (False, True):
        orders = {shared, *(clock.order for clock in clocks.values())} - {None}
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
    part: _Part,
    clock: ClockReadings,
    rows: NDArray[np.intp],
    channels: dict[str, Array],
    log: LogFormat,
    setup: Setup,
) -> tuple[Array, str | None]:
    wall, zone = clock.seconds[rows], log.time.zone
    if clock.whole_days and log.rows == "samples" and len(rows) > 1:
        raise Unsettled(
            "column",
            "its times are bare dates: list the time of day's column too in log.time.column, or set "
            "'rows: points' if each row is a finished point",
            int(part.table.lines[rows[0]]),
        )
    if log.rows == "samples" and clock.elapsed is None:
        wall = spread_within_stamps(wall, channels, part.source.notes)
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
        which = slice(None) if unzoned.all() else unzoned
        local = wall[which] + (12 * 3600 if clock.whole_days and log.rows == "points" else 0)
        time[which] = to_utc(local, part.table.lines[rows[which]], zone or "UTC", part.source.notes)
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
