"""Follows the file that LabVIEW or a logger is appending to, in any layout that `read` understands.

A row is a reading only while it is new by two clocks: it has just been written, and its own time is now. The
first catches a logger that has stopped, and the second one that is writing out a backlog.
"""

import math
import re
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np

from heliotest.io.drivers.driver import FILE_OPTIONS, REGISTER_KEYS, Driver, Input, Scan
from heliotest.io.drivers.faults import Refused
from heliotest.io.drivers.line import Line
from heliotest.io.drivers.port import FilePort
from heliotest.io.logs.cells import blank_codes
from heliotest.io.logs.clock_readings import ClockReadings, find_time_columns, is_counted, read_clock
from heliotest.io.logs.growing import GrowingFile
from heliotest.io.logs.headings import Heading, find_column
from heliotest.io.logs.long_format import Sensors, find_roles
from heliotest.io.logs.mapping import convert_cells
from heliotest.io.logs.table import Source, Table, Unsettled
from heliotest.knowledge import channels, times, units
from heliotest.knowledge.arrays import Array
from heliotest.knowledge.errors import InputError
from heliotest.knowledge.schema import KeyProblem
from heliotest.plans.log_format import DECIMAL_MARKS, LogTime
from heliotest.plans.rig_file.instruments import Instrument
from heliotest.plans.rig_file.sensors import Sensor

CLOCK_TOLERANCE = 60.0  # s by which the logger's clock may differ from this computer's
LONGEST_HOLD = 10.0
"""Seconds for which one row may serve, if the period is shorter. Repeats would pass for steady readings."""
_JITTER = 2.0  # s
_FIRST_STEP = 10.0  # s, until two rows show it
_ROWS, _READINGS = 3, 300
"""The last lines that are looked at: with a column for each sensor, and with one reading a row."""
_DAY = 86400.0
_TIME_OF_DAY = re.compile(r"\d\d?:[\d:.,]+(?: ?[AP]M)?")


@dataclass(frozen=True)
class _Row:
    """One sensor's newest cell."""

    reading: float | str
    came: float
    """When it was written, on the run's clock."""
    stamp: float
    step: float


class LogFileDriver(Driver):
    SERIAL = "9600 8N1"
    OPTIONS = FILE_OPTIONS
    TEXT_KEYS = ("column", "missing")

    def __init__(self, settings: Instrument, line: Line) -> None:
        super().__init__(settings, line)
        if not isinstance(line.port, FilePort):
            raise KeyProblem("a log file has a 'path', and no port", "port")
        decimal = DECIMAL_MARKS.get(settings.decimal or "")
        self._file = GrowingFile(line.port.path, decimal, settings.encoding, settings.array)
        self._time = settings.time or LogTime()
        self.now: Callable[[], float] = time.time
        self.period = 0.0
        self.site_zone: str | None = None
        self._sensors: dict[str, Sensor] = {}
        self._units: dict[str, str | None] = {}
        self._rows: dict[str, _Row] = {}
        self._absent: dict[str, str] = {}
        self._trouble: str | None = None
        self._polled = -math.inf
        self._lines = _READINGS

    def add_sensor(self, key: str, sensor: Sensor) -> Input:
        self.refuse(sensor, (*REGISTER_KEYS, "channel"))
        if sensor.column is None:
            raise KeyProblem("'column' is missing: give its header, or its number from 1")
        if sensor.measure == "pulses":
            raise KeyProblem("a logged count has no exact time; log its rate", "measure")
        is_signal = sensor.signal or sensor.sensitivity or sensor.measure
        own = None if sensor.unit or is_signal else channels.UNITS[channels.name_of(key)]
        self._sensors[key] = sensor
        self._units[key] = (sensor.unit or own) if (sensor.scale, sensor.offset) == (1, 0) else None
        return Input(own)

    def read(self) -> Scan:
        now = self.now()
        try:
            if source := self._file.poll(self._lines):
                # A file's own time of change can lag, on Windows and on a network's shares.
                came = max(now - max(time.time() - self._file.written, 0.0), self._polled)
                self._take(source, now, came)
                self._trouble = None
        except InputError as error:
            self._trouble = f"cannot use {error}"
        except OSError as error:
            self._trouble = f"cannot read {self._file.pattern}: {error.strerror}"
        self._polled = now
        # Between one day's file and the next, the last row still serves.
        fresh = {key: row.reading for key, row in self._rows.items() if now - row.came <= self._hold(row)}
        if self._trouble and not fresh:
            raise Refused(self._trouble)
        return {key: fresh[key] if key in fresh else self._why_none(key, now) for key in self._sensors}

    def _hold(self, row: _Row) -> float:
        return self.settings.timeout or min(1.5 * row.step, max(self.period, LONGEST_HOLD)) + _JITTER

    def _why_none(self, key: str, now: float) -> str:
        if key in self._absent:
            return self._absent[key]
        if key not in self._rows:
            return f"has written no whole row to {self._file.pattern.name} yet"
        row = self._rows[key]
        if now - row.came <= row.step:
            return f"writes a row only every {times.duration_text(round(row.step))}; make that the period"
        return f"has written no new row for {times.duration_text(round(now - row.came))}"

    def _take(self, source: Source, now: float, came: float) -> None:
        named = self._time.column
        try:
            clock = tuple(find_column(source.headings, name) for name in named or ())
        except LookupError as error:
            raise InputError(f"time.column: it has {error}", source.name) from None
        clock = clock or find_time_columns(source)
        counts = bool(clock) and is_counted(source, clock, self._time)
        numbers, texts = ({*clock}, set[int]()) if counts else (set[int](), {*clock})
        columns, long = self._columns(source.headings), None
        if not columns and (roles := find_roles(source, clock)):
            long = Sensors(source, roles, numbers, texts)
            columns = self._columns(long.headings)
            table, dated = long.read({*columns.values()}, ()), long.table
        else:
            table = dated = source.read(numbers | {*columns.values()}, texts)
        self._lines = _READINGS if long else _ROWS
        lags = self._lags(source, dated, clock, now)
        for key, column in columns.items():
            rows = long.rows[column] if long else slice(None)
            if dated.lines[rows][-1] >= self._file.first_new:
                heading = (long or source).headings[column]
                self._take_cell(key, table, column, heading, now - lags[rows], now, came)

    def _columns(self, headings: list[Heading]) -> dict[str, int]:
        found = {}
        for key, sensor in self._sensors.items():
            try:
                found[key] = find_column(headings, sensor.column or "")
                self._absent.pop(key, None)
            except LookupError as error:
                self._absent[key] = f"has {error}"
        return found

    def _take_cell(
        self, key: str, table: Table, column: int, heading: Heading, stamps: Array, now: float, came: float
    ) -> None:
        values, unit, before = table.numbers[column].copy(), self._units[key], self._rows.get(key)
        is_temperature = channels.UNITS[channels.name_of(key)] == "C"
        blank_codes(values, self._sensors[key].missing)
        problem = _unit_clash(heading, unit, is_temperature)
        try:
            if column in table.units:
                convert_cells(values, table.units[column], unit, is_temperature)
        except units.UnitError as error:
            problem = f"names a unit in the cells of '{heading.name}', and {error}"
        stamp = came if np.isnan(stamps).all() else float(stamps[-1])
        earlier = stamps[stamps < stamp]
        step = stamp - float(earlier[-1] if len(earlier) else before.stamp if before else math.nan)
        # A pause of the logger is not its new pace.
        step = min(step, 2 * before.step + _JITTER) if before and step > 0 else step
        step = step if step > 0 else before.step if before else _FIRST_STEP
        if math.isnan(stamp):
            problem = "has no time in its last row"
        elif abs(lag := now - stamp) > CLOCK_TOLERANCE + min(step, max(self.period, LONGEST_HOLD)):
            dated = f"{times.duration_text(round(abs(lag)))} {'ago' if lag > 0 else 'ahead'}"
            problem = f"has a last row dated {dated}; if it is running, set its clock, or give its time.zone"
        elif math.isnan(values[-1]):
            problem = problem or f"has no number for '{heading.name}' in its last row"
        self._rows[key] = _Row(problem or float(values[-1]), came, stamp, step)

    def _lags(self, source: Source, table: Table, columns: tuple[int, ...], now: float) -> Array:
        """Each row's age in s, by the reading of its time that is nearest to now. NaN if it has no time."""
        lags: list[Array] = [np.full(len(table.lines), np.nan)]
        for clock in self._clocks(source, table, columns):
            wall = clock.seconds + (0.0 if clock.elapsed is None else clock.elapsed)
            stated = np.full(len(wall), np.nan) if clock.offsets is None else clock.offsets
            began = float(np.nanmax(clock.seconds, initial=0.0)) if clock.elapsed is not None else now
            for offset in {*self._offsets(now), *self._offsets(began)}:
                lags.append(now - wall + np.where(np.isnan(stated), offset, stated))
        if len(columns) == 1 and _TIME_OF_DAY.fullmatch("".join(source.first_cells(columns[0])[:1])):
            # The last rows alone do not show how many midnights a time of day has passed.
            lags = [(lag + _DAY / 2) % _DAY - _DAY / 2 for lag in lags]
        misses = [math.inf if math.isnan(lag[-1]) else abs(lag[-1]) for lag in lags]
        return lags[misses.index(min(misses))]

    def _clocks(self, source: Source, table: Table, columns: tuple[int, ...]) -> Iterator[ClockReadings]:
        """Today's date settles what one row leaves open: whether the day or the month comes first."""
        for order in (None, "dmy", "mdy", "ymd") if columns else ():
            try:
                yield read_clock(source, table, columns, self._time, order)
            except Unsettled:
                continue
            if order is None:
                return

    def _offsets(self, when: float) -> Iterator[float]:
        """Seconds east of UTC. A logger of unknown zone keeps UTC, the site's time or this computer's."""
        if self._time.zone:
            moments = [times.local(when, self._time.zone)]
        else:
            moments = [datetime.fromtimestamp(when, UTC), times.local(when, self.site_zone or "UTC")]
            yield from (time.localtime(when).tm_gmtoff, -time.timezone)
        for moment in moments:
            offset, summer = moment.utcoffset(), moment.dst()
            yield offset.total_seconds() if offset else 0.0
            if offset is not None and summer and not self._time.zone:
                yield (offset - summer).total_seconds()


def _unit_clash(heading: Heading, unit: str | None, is_temperature: bool) -> str | None:
    if not (unit and heading.unit and (heading.unit_is_stated or "/" in heading.unit)):
        return None
    headed, taken = units.unit(heading.unit), units.unit(unit)
    flows = {units.unit(flow).dimension for flow in ("kg/s", "m3/s")}
    if headed.dimension != taken.dimension and {headed.dimension, taken.dimension} != flows:
        return None  # `T (A)` names a loop, and no current
    same = headed.dimension == taken.dimension and math.isclose(headed.scale, taken.scale)
    if same and not (is_temperature and (headed.zero or 0) != (taken.zero or 0)):
        return None
    return f"heads '{heading.name}' {heading.unit}, but it would be read as {unit}; give the sensor's 'unit'"
