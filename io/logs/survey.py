"""A log as it is understood without a setup file."""

import math
from collections import Counter
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from heliotest.io.logs.cells import written_unit
from heliotest.io.logs.clock_readings import find_time_columns, is_counted, read_clock
from heliotest.io.logs.headings import Heading, known_unit
from heliotest.io.logs.layout import EMPTY, NUMBER
from heliotest.io.logs.long_format import Roles, Sensors, find_roles
from heliotest.io.logs.mapping import convert_cells, note_codes
from heliotest.io.logs.opening import open_log
from heliotest.io.logs.ordering import timed_rows, usual_step
from heliotest.io.logs.source import HeldFile
from heliotest.io.logs.table import Source, Table, Unsettled, counted
from heliotest.io.logs.zones import HOUR, clock_text, offset_name
from heliotest.knowledge import times
from heliotest.knowledge.arrays import Array
from heliotest.knowledge.units import UnitError
from heliotest.plans.log_format import LogTime


@dataclass(frozen=True, eq=False)
class Column:
    number: int
    """The column's place, counted from 1."""
    heading: Heading
    unit: str | None
    values: Array

    def to_json(self) -> dict[str, Any]:
        present = self.values[np.isfinite(self.values)]
        first, low, high = (present[0], present.min(), present.max()) if present.size else [math.nan] * 3
        return {
            "name": self.heading.name,
            "unit": self.unit,
            "first": float(first),
            "missing": len(self.values) - len(present),
            "min": float(low),
            "max": float(high),
            "number": self.number,
            "header": self.heading.text,
        }


@dataclass(frozen=True)
class Period:
    """What the time columns cover."""

    start: datetime
    end: datetime
    step: float
    has_offset: bool
    goes_back: bool
    """Whether the clock goes back by an hour, as at the end of daylight saving."""


@dataclass(frozen=True, eq=False)
class Survey:
    file: Source
    rows: int
    time_columns: tuple[int, ...]
    period: Period | None
    doubt: Unsettled | None
    """Why there is no period, though there are time columns."""
    columns: list[Column]
    """Those that hold numbers, or nothing."""
    sensors: Sensors | None = None
    """In a file with one reading a row, `columns` are these."""

    @property
    def notes(self) -> list[str]:
        return [*(self.sensors or self.file).form, *self.file.notes]

    def to_json(self) -> dict[str, Any]:
        period = self.period
        return {
            "rows": self.rows,
            "start": _iso(period.start) if period else None,
            "end": _iso(period.end) if period else None,
            "step": period.step if period else None,
            "time": [self.file.headings[column].name for column in self.time_columns],
            "notes": self.notes,
            "columns": [column.to_json() for column in self.columns],
        }


def _iso(moment: datetime) -> str:
    return moment.isoformat(timespec="milliseconds" if moment.microsecond else "seconds")


def survey_log(
    path: Path | HeldFile, decimal: str | None = None, encoding: str | None = None, sheet: str | None = None
) -> Survey:
    file = open_log(path, decimal, encoding, sheet)
    time_columns = find_time_columns(file)
    if roles := find_roles(file, time_columns):
        survey = _survey_of_sensors(file, roles, time_columns)
        if len(survey.columns) > 1 and survey.rows >= 2 * len(survey.columns):
            return survey
        file = open_log(path, decimal, encoding, sheet)  # its text is a remark, and no sensor's name
    numeric = [c for c, kind in enumerate(file.kinds) if kind in (NUMBER, EMPTY) and c not in time_columns]
    numeric = [column for column in numeric if column or file.array is None]
    numeric = [column for column in numeric if file.headings[column].text or file.kinds[column] == NUMBER]
    if time_columns and is_counted(file, time_columns, LogTime()):
        table = file.read([*numeric, *time_columns], [])
    else:
        table = file.read(numeric, time_columns)
    if text := [h.name for c, h in enumerate(file.headings) if h.text and c not in (*numeric, *time_columns)]:
        file.notes.append(f"not numbers: {', '.join(text)}")
    rows, period, doubt = np.arange(len(table.lines)), None, None
    if not time_columns:
        file.notes.append("no column looks like a time")
    else:
        try:
            rows, period = _period(file, table, time_columns)
        except Unsettled as error:
            doubt = error
            file.notes.append(f"the times are not settled: {error}")
    columns = [_column(file, table, column, rows) for column in numeric]
    return Survey(file, len(rows), time_columns, period, doubt, columns)


def _survey_of_sensors(file: Source, roles: Roles, time_columns: tuple[int, ...]) -> Survey:
    is_number = is_counted(file, time_columns, LogTime())
    sensors = Sensors(file, roles, time_columns if is_number else (), () if is_number else time_columns)
    period, doubt = None, None
    try:
        period = _period(file, sensors.table, time_columns, sensors)[1]
    except Unsettled as error:
        doubt = error
        file.notes.append(f"the times are not settled: {error}")
    table = sensors.read(range(len(sensors.headings)), ())
    columns = [_column(sensors, table, column, slice(None)) for column in range(len(sensors.headings))]
    return Survey(file, len(table.lines), time_columns, period, doubt, columns, sensors)


def _column(file: Source, table: Table, column: int, rows: Any) -> Column:
    values, unit = table.numbers.pop(column), _unit(file, column)
    note_codes(file, column, values)
    if column in table.units:
        try:
            convert_cells(values, table.units[column], unit, is_temperature=True)
        except UnitError as error:
            file.notes.append(f"the cells of '{file.headings[column].name}' differ in their unit: {error}")
    return Column(column + 1, file.headings[column], unit, values[rows])


def _unit(file: Source, column: int) -> str | None:
    """From the heading, or from cells such as `21.5 °C`."""
    written = Counter(filter(None, map(written_unit, file.first_cells(column))))
    return file.headings[column].unit or (known_unit(written.most_common(1)[0][0]) if written else None)


def _period(
    file: Source, table: Table, columns: tuple[int, ...], sensors: Sensors | None = None
) -> tuple[Any, Period]:
    clock = read_clock(file, table, columns, LogTime())
    rows = timed_rows(file, table, clock, columns[0])
    if not len(rows):
        raise Unsettled("column", "no row has a time")
    wall = (clock.seconds if clock.elapsed is None else clock.seconds + clock.elapsed)[rows]
    offsets = np.full(len(rows), np.nan) if clock.offsets is None else clock.offsets[rows]
    has_offset = bool(np.isfinite(offsets).all())
    time = wall - offsets if has_offset else wall
    # Each sensor has its own times: the busiest stands for all.
    own = np.flatnonzero(np.isin(rows, max(sensors.rows, key=len))) if sensors else np.arange(len(rows))
    steps, step = np.diff(time[own]), usual_step(time[own])

    def moment(row: np.intp) -> datetime:
        zone = offset_name(float(offsets[row])) if has_offset else "UTC"
        local = times.local(math.floor(time[row] * 1000 + 1e-3) / 1000, zone)
        return local if has_offset else local.replace(tzinfo=None)

    if (back := np.flatnonzero(steps < 0)).size:
        first = own[back[0] + 1]
        file.notes.append(
            f"time goes back {counted(back.size, 'time')} (first: line {table.lines[rows[first]]}, "
            f"to {clock_text(wall[first])})"
        )
    if repeats := int(np.sum(steps == 0)):
        file.notes.append(f"{counted(repeats, 'row')} with the time of the row before")
    if (gaps := steps[steps > 5 * step]).size:
        file.notes.append(f"{counted(gaps.size, 'gap')}, the longest {times.duration_text(gaps.max())}")
    if not has_offset:
        file.notes.append("the times state no zone: a setup file gives it as log.time.zone")
    goes_back = bool(np.any(np.abs(steps[back] - step + HOUR) <= step / 2))
    return rows, Period(moment(time.argmin()), moment(time.argmax()), round(step, 3), has_offset, goes_back)
