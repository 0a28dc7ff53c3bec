"""What a log's clock showed in each row, before any time zone is applied."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import reduce
from itertools import chain, takewhile

import numpy as np
from numpy.typing import NDArray

from heliotest.io.logs import campbell, cells, stamps
from heliotest.io.logs.date_order import date_order, order_in_heading
from heliotest.io.logs.headings import Heading, folded
from heliotest.io.logs.layout import NUMBER, STAMP, TEXT, TIME_WORD
from heliotest.io.logs.stamps import DAY, Stamps, parse_stamps
from heliotest.io.logs.table import Source, Table, Texts, Unsettled
from heliotest.knowledge import units
from heliotest.knowledge.arrays import Array
from heliotest.plans.log_format import DATE_ORDERS, LogTime

_CALENDAR = (
    "year|jahr|yyyy",
    "month|monat|mm",
    "day|tag|dd",
    "hour|stunde|hh|hr",
    "minute|min",
    "second|sec",
)
_ELAPSED_WORD = re.compile(r"elapsed|abgelaufen|^t$|^sec(onds)?$", re.IGNORECASE)
_ORIGIN_KEYS = (
    ("startdate", "startdatum", "date", "datum"),
    ("starttime", "startzeit", "start", "beginn", "time", "zeit", "uhrzeit"),
)
# A table may hold other times too, such as that of a maximum, or the span of a query.
_OWN_TIMES = ("TIMESTAMP", "_time", "last_changed", "last_updated")
_EXCEL_DAYS_TO_1970 = 25_569


@dataclass(frozen=True)
class ClockReadings:
    seconds: Array
    """Since 1970, as if the clock showed UTC; NaN where a row has no time."""
    offsets: NDArray[np.floating] | None = None
    """Seconds east of UTC, where the file states them."""
    elapsed: Array | None = None
    """Seconds to add after the zone is applied, since elapsed time is not affected by daylight saving."""
    order: str | None = None
    """The order of day, month and year, if this file proves it."""
    whole_days: bool = False


def find_time_columns(source: Source) -> tuple[int, ...]:
    if source.array is not None:
        return campbell.TIME_COLUMNS
    for column, heading in enumerate(source.headings):
        if heading.text in _OWN_TIMES and re.match(
            r"\d{4}-\d\d-\d\d.\d", "".join(source.first_cells(column)[:1])
        ):
            return (column,)
    return with_half_day(source, _date_and_time_columns(source))


def with_half_day(source: Source, columns: tuple[int, ...]) -> tuple[int, ...]:
    """AM and PM may have a column of their own, after the time's."""
    after = max(columns, default=len(source.kinds)) + 1
    written = source.first_cells(after) if source.kinds[after : after + 1] == TEXT else []
    is_half = written and all(re.fullmatch(r"[ap]\.? ?m\.?", cell.strip().lower()) for cell in written)
    return (*columns, after) if is_half else columns


def _date_and_time_columns(source: Source) -> tuple[int, ...]:
    names = [folded(heading.name) for heading in source.headings]
    dated, clocks, elapsed = [], [], []
    for column, kind in enumerate(source.kinds):
        written = source.first_cells(column)
        is_named = TIME_WORD.search(source.headings[column].text) or _ELAPSED_WORD.search(names[column])
        if kind == STAMP or (kind == NUMBER and is_named and _is_compact_date(written)):
            found = parse_stamps(np.array([cell.encode()[: stamps.WIDTH] for cell in written], np.bytes_))
            if not (found.style > stamps.NO_DATE).any():
                clocks.append(column)
            elif np.nanmax(found.clock, initial=0) > 0:
                return (column,)
            else:
                dated.append(column)
        elif (kind == NUMBER and is_named and _runs_one_way(written, source.headings[column])) or names[
            column
        ] == "xvalue":
            elapsed.append(column)
    parts = [[i for i, name in enumerate(names) if re.fullmatch(part, name)][:1] for part in _CALENDAR]
    date = dated[:1] or (list(chain(*parts[:3])) if all(parts[:3]) else [])
    if date:
        nearest = sorted(clocks, key=lambda column: abs(column - date[-1] - 0.5))[:1]
        if (clock := nearest or list(chain(*takewhile(bool, parts[3:])))) or dated:
            return (*date, *clock)
    return tuple((clocks + elapsed)[:1])


def _runs_one_way(written: Sequence[str], heading: Heading) -> bool:
    """`T` is a temperature, unless its unit says otherwise."""
    is_time = units.unit(heading.unit).dimension == units.TIME if heading.unit else heading.name != "T"
    steps = np.diff([cells.number(cell, "," if "," in cell else ".") or 0.0 for cell in written])
    return is_time and bool(min(np.sum(steps < 0), np.sum(steps > 0)) <= len(steps) // 10)


def _is_compact_date(written: Sequence[str]) -> bool:
    pattern = r"(19|20)\d\d[01]\d[0-3]\d(\d{4}|\d{6})?"
    return bool(written) and all(re.fullmatch(pattern, cell) for cell in written)


def is_counted(source: Source, columns: Sequence[int], spec: LogTime) -> bool:
    """Whether time is one number, such as seconds from the start, and not a stamp."""
    if len(columns) > 1 or source.kinds[columns[0]] == STAMP or "%" in (spec.format or ""):
        return False
    written = source.first_cells(columns[0])
    numeric = source.kinds[columns[0]] == NUMBER or not written
    return numeric and (spec.unit is not None or not _is_compact_date(written))


def read_clock(
    source: Source, table: Table, columns: Sequence[int], spec: LogTime, order: str | None = None
) -> ClockReadings:
    """Read the time columns. `order` is the order of day and month that the log's other files show."""
    if is_counted(source, columns, spec):
        return _counted_clock(source, table, columns[0], spec)
    pattern = spec.format or ("%Y %j %H%M" if source.array is not None else "")
    if re.fullmatch(r"%Y.%j.%H%M(.%S)?", pattern) and len(columns) == 3 + ("%S" in pattern):
        return ClockReadings(campbell.clock_seconds([table.texts[column] for column in columns]))
    if len(columns) == 2 and "%" not in (spec.format or ""):
        columns = sorted(
            columns, key=lambda column: bool(re.match(r"\d+:", "".join(source.first_cells(column)[:1])))
        )
    texts = _joined([table.texts[column] for column in columns])
    last = columns[-1]
    whole_hours = all(re.fullmatch(r"\d\d?", cell) for cell in source.first_cells(last))
    if (
        whole_hours
        and "%" not in (spec.format or "")
        and re.fullmatch(_CALENDAR[3], folded(source.headings[last].name))
    ):
        texts = np.strings.add(texts, b":00")
    found = parse_stamps(texts)
    offsets = _offsets(found, source, columns)
    if spec.format and "%" in spec.format:
        order = "".join(re.findall(r"%([dmy])", spec.format.replace("%Y", "%y").replace("%M", "")))
        if not _agrees_with_pattern(texts, found, spec.format, order):
            return _by_pattern(texts, spec.format, offsets)
    if np.sum(found.style == stamps.NO_DATE) > np.sum(found.style > stamps.NO_DATE):
        return _undated_clock(source, found, columns, spec, offsets)
    clock = found.clock if (timed := np.isfinite(found.clock).any()) else np.zeros(len(texts))
    if timed and np.isnan(clock).any():
        clock = _with_midnights(clock)
    if spec.format:
        order = DATE_ORDERS.get(spec.format) or (order if order in DATE_ORDERS.values() else "ymd")
    else:
        heading = " ".join(source.headings[column].text for column in columns)
        order = date_order(found, clock, texts, table, order or order_in_heading(heading))
    seconds = found.days(order or "ymd") * DAY + clock
    if order in ("dmy", "mdy") and not spec.format and np.array_equal(found.first, found.second):
        order = None  # 05/05 tells nothing of the next file's order
    return ClockReadings(seconds, offsets, order=order, whole_days=not timed)


def _with_midnights(clock: Array) -> Array:
    """Spreadsheets write midnight as a bare date. Anywhere else, a bare date is a stamp cut short."""
    before, after = np.append(np.inf, clock[:-1]), np.append(clock[1:], np.nan)
    turns = ~(np.abs(after - before) < DAY / 2)
    return np.where(np.isnan(clock) & turns, 0.0, clock)


def _joined(parts: list[Texts]) -> Texts:
    if len(parts) == 2:  # a spreadsheet's date cell has a time of its own
        parts[0] = np.strings.replace(parts[0], b" 00:00:00", b"")
        parts[0] = np.strings.replace(parts[0], b"T00:00:00.000000", b"")
    return reduce(lambda left, right: np.strings.add(np.strings.add(left, b" "), right), parts)


def _offsets(found: Stamps, source: Source, columns: Sequence[int]) -> NDArray[np.floating] | None:
    if np.isfinite(found.offset).any():
        return found.offset
    heading = " ".join(source.headings[column].text for column in columns)
    if stated := re.search(r"(?:GMT|UTC) ?([-+])(0?\d|1[0-4])(?::?([0-5]\d))?\b", heading):
        east = int(f"{stated[1]}1") * (int(stated[2]) * 3600 + int(stated[3] or 0) * 60)
        return np.full(len(found.style), east, np.float32)
    return None


def _strptime(text: bytes, pattern: str) -> tuple[float, float]:
    try:
        moment = datetime.strptime(text.decode(errors="replace"), pattern)
    except (ValueError, re.error):
        return np.nan, np.nan
    offset = moment.utcoffset()
    return moment.replace(tzinfo=UTC).timestamp(), np.nan if offset is None else offset.total_seconds()


def _agrees_with_pattern(texts: Texts, found: Stamps, pattern: str, order: str) -> bool:
    """Whether the fast reader agrees with the user's pattern. It also reads 24:00 and missing seconds."""
    if not re.search("%[yY]", pattern):
        return bool((found.style > stamps.UNREADABLE).any())
    quick = found.days(order if order in DATE_ORDERS.values() else "ymd") * DAY + np.nan_to_num(found.clock)
    rows = np.linspace(0, len(texts) - 1, 20).astype(int)
    exact = np.array([_strptime(text, pattern)[0] for text in texts[rows].tolist()])
    return bool(np.all(np.isnan(exact) | (np.abs(quick[rows] - exact) < 1e-3)))


def _by_pattern(texts: Texts, pattern: str, offsets: NDArray[np.floating] | None) -> ClockReadings:
    if not re.search("%[yY]", pattern):
        raise Unsettled("format", f"the pattern '{pattern}' has no year, so the times cannot be placed")
    seconds, stated = np.array([_strptime(text, pattern) for text in texts]).T
    return ClockReadings(seconds, stated if np.isfinite(stated).any() else offsets)


def _origin(source: Source, spec: LogTime) -> tuple[float, float | None] | None:
    """The time that a log counts from, and its offset if one is stated."""
    if spec.origin:
        moment = datetime.fromisoformat(spec.origin)
        offset = moment.utcoffset()
        return moment.replace(tzinfo=UTC).timestamp(), None if offset is None else offset.total_seconds()
    return _origin_in_titles(source)


def _origin_in_titles(source: Source) -> tuple[float, None] | None:
    """Lines such as `Date` and `Time` (LabVIEW) or `Start:`, if their date can be read in one way only."""
    keyed = {folded(row.cells[0]): row.cells[1] for row in source.titles if len(row.cells) > 1}
    date, clock = (next((keyed[key] for key in keys if key in keyed), "") for keys in _ORIGIN_KEYS)
    for text in (f"{date} {clock}", date, clock):
        found = parse_stamps(np.array([text.strip().encode()[: stamps.WIDTH]]))
        orders = ["dmy"] if found.style[0] == stamps.DOTTED else ["dmy", "mdy"]
        days = {day for order in orders if np.isfinite(day := float(found.days(order)[0]))}
        if len(days) == 1:
            seconds = days.pop() * DAY + float(np.nan_to_num(found.clock[0]))
            source.notes.append(f"times count from its title, '{text.strip()}'")
            return seconds, None
    return None


def _from_origin(origin: tuple[float, float | None], elapsed: Array) -> ClockReadings:
    offsets = None if origin[1] is None else np.full(len(elapsed), origin[1])
    return ClockReadings(np.where(np.isfinite(elapsed), origin[0], np.nan), offsets, elapsed)


def _undated_clock(
    source: Source, found: Stamps, columns: Sequence[int], spec: LogTime, offsets: NDArray[np.floating] | None
) -> ClockReadings:
    origin = _origin(source, spec)
    if origin is None:
        raise Unsettled(
            "origin",
            f"column '{source.headings[columns[0]].name}' has times but no date: list the date's column too "
            "in log.time.column, or set log.time.origin to the first day (for elapsed time, to its start)",
        )
    clock = np.where(found.style == stamps.NO_DATE, found.clock, np.nan)
    known = np.flatnonzero(np.isfinite(clock))
    clock[known[1:]] += DAY * np.cumsum(np.diff(clock[known]) < -DAY / 2)
    is_elapsed = bool(spec.origin) or clock[known[0]] < 60
    if is_elapsed and (origin[0] % DAY or origin[1] is not None):
        return _from_origin(origin, clock)
    return ClockReadings(origin[0] // DAY * DAY + clock, offsets)


def _counted_clock(source: Source, table: Table, column: int, spec: LogTime) -> ClockReadings:
    counts, heading = table.numbers[column], source.headings[column]
    is_labview = heading.text == "X_Value"
    if is_labview and np.isnan(counts).all():
        steps = [row.cells[1] for row in source.titles if row.cells[0] == "Delta_X" and len(row.cells) > 1]
        step = re.fullmatch(units.NUMBER, steps[-1].replace(",", ".")) if steps else None
        counts = np.arange(len(counts), dtype=np.float64) * (float(step[0]) if step else np.nan)
    if not np.isfinite(counts).any():
        return ClockReadings(counts)
    stated = heading.unit if heading.unit and units.unit(heading.unit).dimension == units.TIME else None
    unit, origin = spec.unit or stated or ("s" if is_labview else None), _origin(source, spec)
    typical = float(np.nanmedian(counts))
    if origin is None:
        for name, per_second in (("s", 1), ("ms", 1e3), ("us", 1e6), ("ns", 1e9)):
            if unit in (None, name) and 6e8 < typical / per_second < 3e9:
                source.notes.append(f"time is in {name} since 1970 (Unix time)")
                return ClockReadings(counts / per_second, np.zeros(len(counts)))
        is_dense = np.nanmax(counts) - np.nanmin(counts) < len(counts) / 4
        if unit is None and 32_000 < typical < 60_000 and (is_dense or "dat" in heading.text.lower()):
            source.notes.append("time is in a spreadsheet's days since 1900")
            return ClockReadings(np.round((counts - _EXCEL_DAYS_TO_1970) * DAY))
    if unit is None or origin is None or not (spec.origin or origin[0] % DAY):
        raise Unsettled(
            "unit" if unit is None else "origin",
            f"column '{heading.name}' counts time from an unknown start: set "
            f"{'log.time.unit (such as s) and ' * (unit is None)}log.time.origin (such as 2024-06-03T09:00)",
        )
    elapsed = np.round(units.convert(np.clip(counts, -1e15, 1e15), unit, "s"), 3)
    if not origin[0] > 0:  # a spreadsheet's day numbers are clock readings, with daylight saving
        return ClockReadings(origin[0] + elapsed, None if origin[1] is None and origin[0] else 0 * elapsed)
    return _from_origin(origin, elapsed)
