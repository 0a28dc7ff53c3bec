"""Where the table is in a file's first lines: separator, header, units and the first row of data."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from heliotest.io.logs import limits
from heliotest.io.logs.cells import decimal_mark, number
from heliotest.io.logs.headings import Heading, distinct, known_unit, read_heading
from heliotest.io.logs.lines import (
    SEPARATOR_NAMES,
    SPACES,
    SPACES_BUT_IN_STAMPS,
    WIDE_SPACES,
    LogLine,
    records,
)
from heliotest.io.logs.stamps import looks_like_stamp
from heliotest.knowledge.errors import InputError

# The kinds of cell, as the letters of `Layout.kinds`.
NUMBER = "n"
STAMP = "s"
TEXT = "t"
EMPTY = "-"
TIME_WORD = re.compile(r"time|date|zeit|datum|stamp|fecha|hora|heure|x_value|epoch|時|时|日", re.IGNORECASE)
_HEADER_LINES = 6
_SAMPLE_CELLS = 2_000


@dataclass(frozen=True)
class Layout:
    separator: str
    headings: list[Heading]
    kinds: str
    """Each column's usual kind of cell."""
    first_line: int
    """The number of the first line of data."""
    header: list[LogLine]
    titles: list[LogLine]
    sample: list[LogLine]
    """The first rows of data."""
    decimal: str | None
    """None if no cell of the sample shows it."""


@lru_cache(maxsize=1 << 14)
def kind_of(cell: str) -> str:
    value = number(cell)
    if value is not None and math.isnan(value):
        return EMPTY
    if (value is None or cell.count(".") == 2) and looks_like_stamp(cell):
        return STAMP
    return TEXT if value is None else NUMBER


def _kinds(record: LogLine) -> str:
    return "".join(map(kind_of, record.cells))


def find_layout(lines: Sequence[str], path: Path) -> Layout:
    lines = _head(lines, path)
    separator = _separator(lines)
    rows = list(records(lines, separator))
    if too_wide := next((row for row in rows if len(row.cells) > limits.COLUMNS + 1), None):
        raise limits.too_wide(path, too_wide.line)
    layout = _layout(rows, separator)
    if layout is None:
        what = f"no rows of numbers in its first {len(lines):,} lines" if rows else "nothing"
        raise InputError(f"holds {what}: is it a log?", path)
    if separator == SPACES and not layout.header:
        for other in (SPACES_BUT_IN_STAMPS, WIDE_SPACES):
            rival = _layout(list(records(lines, other)), other)
            if rival and rival.header and rival.kinds.count(NUMBER) == layout.kinds.count(NUMBER):
                return rival
    return layout


def _head(lines: Sequence[str], path: Path) -> Sequence[str]:
    """The titles and enough rows of data to judge by."""
    lines = lines[: limits.TITLE_LINES + 100]
    if any(line.count("\ufffd") + len(re.findall("[\0-\x08\x0e-\x19]", line)) > 20 for line in lines[:3]):
        raise InputError("is not a text file or an .xlsx workbook: export the log as CSV", path)
    dense = 0
    for index, line in enumerate(lines):
        dense = dense + 1 if 2 * sum(map(str.isdigit, line)) > len(line) else dense
        if dense == 100:
            return lines[: index + 1]
    return lines


def _separator(lines: Sequence[str]) -> str:
    """The separator that splits the most of the last lines' text into numbers and times."""
    tail = [line[:2000] for line in lines if line.strip()][-20:]

    def score(separator: str) -> float:
        rows = [row.cells for row in records(tail, separator) if len(row.cells) > 1]
        return sum(len(cell.replace(" ", "")) for row in rows for cell in row if kind_of(cell) != TEXT)

    text = "".join(tail)
    scores = {mark: score(mark) for mark in SEPARATOR_NAMES if mark in text}
    if "," in scores and not any(re.search(r",[^\d]|[^\d],|\.\d+,|,\d+[.,]", line) for line in tail):
        scores[","] *= 0.6  # every comma may as well be a decimal mark
    if max(scores.values(), default=0) < 0.6 * len(text.replace(" ", "")) and not scores.get("\t"):
        scores[SPACES] = 0.7 * score(SPACES)
    best = max(scores, key=scores.__getitem__, default=SPACES)
    return best if scores.get(best) else ";"


def _layout(rows: list[LogLine], separator: str) -> Layout | None:
    start = _after_labview_header(rows)
    usual = _usual_kinds(rows[start:])
    if usual is None:
        return None
    fits = [index >= start and _is_data(row, usual) for index, row in enumerate(rows)]
    if not any(fits):
        return None
    first = _first_data_row(rows, fits, usual)
    sample = [row for row, fit in zip(rows[first:], fits[first:], strict=True) if fit]
    sample = sample[: max(5, _SAMPLE_CELLS // len(usual))]
    header = _header_rows(rows[:first], usual, separator)
    titles = [row for row in rows[:first] if row not in header]
    headings = _headings([_aligned(row, header[0], usual) for row in header], usual)
    marks = Counter(filter(None, (decimal_mark(cell) for row in sample for cell in row.cells)))
    return Layout(
        separator,
        headings,
        usual.ljust(len(headings), EMPTY)[: len(headings)],
        rows[first].line,
        header,
        titles,
        sample,
        marks.most_common(1)[0][0] if marks else None,
    )


def _after_labview_header(rows: list[LogLine]) -> int:
    return next((index + 1 for index, row in enumerate(rows) if row.cells[0] == "X_Value"), 0)


def _usual_kinds(rows: list[LogLine]) -> str | None:
    """The commonest kind in each column, among the rows of the shape that holds the most values."""
    shapes: dict[tuple[int, ...], list[str]] = {}
    all_kinds = [_kinds(row) for row in rows]
    for kinds in all_kinds:
        if NUMBER in kinds or (STAMP in kinds and TEXT not in kinds):
            stamps = tuple(place for place, kind in enumerate(kinds) if kind == STAMP)
            shapes.setdefault(stamps or (-len(kinds),), []).append(kinds)
    if not shapes:
        return None

    def weight(shape: tuple[int, ...]) -> tuple[bool, int]:
        group = shapes[shape]
        timed = shape[0] >= 0 and (group[-1] is all_kinds[-1] or len(group) > 2)
        return timed, sum(kinds.count(NUMBER) + kinds.count(STAMP) for kinds in group)

    group = shapes[max(shapes, key=weight)]
    width = sorted(map(len, group))[(len(group) - 1) * 3 // 4]
    columns = (Counter(kinds[place : place + 1] for kinds in group) for place in range(width))
    return "".join(
        max((NUMBER, STAMP, TEXT), key=counts.__getitem__) if counts.keys() - {EMPTY, ""} else EMPTY
        for counts in columns
    )


def _is_data(row: LogLine, usual: str) -> bool:
    pairs = list(zip(usual, _kinds(row), strict=False))
    if STAMP in usual:
        return pairs[usual.index(STAMP) : usual.index(STAMP) + 1] == [(STAMP, STAMP)]
    numbers = pairs.count((NUMBER, NUMBER))
    return 2 * numbers >= usual.count(NUMBER) and 2 * pairs.count((NUMBER, TEXT)) < numbers


def _first_data_row(rows: list[LogLine], fits: list[bool], usual: str) -> int:
    """A title can look like data, and so can a header of channel numbers."""
    first = fits.index(True)
    for index in range(first, len(rows) - 1):
        if sum(fits[:index]) > 3:
            break
        kinds = _kinds(rows[index])
        named = (NUMBER, TEXT) in zip(usual, kinds, strict=False) or kinds.count(TEXT) > usual.count(TEXT)
        is_header = named and _is_wide(rows[index], usual) and (NUMBER not in kinds or index == 0)
        if (
            is_header
            and any(fits[index + 1 : index + _HEADER_LINES])
            and not (fits[index] and STAMP in usual)
        ):
            above_is_table = all(_is_wide(row, usual) for row in rows[first:index]) and index > first > 0
            return first if above_is_table else fits.index(True, index + 1)
    return first


def _is_wide(row: LogLine, usual: str) -> bool:
    used = len(usual) - usual.count(EMPTY)
    return sum(map(bool, row.cells)) > 0.6 * used or len(row.cells) >= len(usual) > 3 <= sum(
        map(bool, row.cells)
    )


def _is_unit_row(row: LogLine) -> bool:
    cells = [cell for cell in row.cells if cell and not TIME_WORD.search(cell) and cell not in ("-", "[-]")]
    return bool(cells) and 2 * sum(known_unit(cell) is not None for cell in cells) > len(cells)


def _header_rows(above: list[LogLine], usual: str, separator: str) -> list[LogLine]:
    """The row of names first, then the rows around it that give units or other names."""
    if above and above[0].cells[0] in ("TOA5", "TOACI1"):
        return above[1:4]
    if above and above[0].cells[0] in ("#group", "#datatype"):  # InfluxDB's annotations
        return above[-1:]
    if above and above[-1].cells[0] == "X_Value":
        labels = [row for row in above if row.cells[0] == "Y_Unit_Label"][-1:]
        return [above[-1], *(LogLine(row.line, ["", *row.cells[1:]]) for row in labels)]
    near = [_uncommented(row) for row in above[-_HEADER_LINES:] if re.search(r"\w|%|°", "".join(row.cells))]
    if separator in SEPARATOR_NAMES:
        wide = [row for row in near if _is_wide(row, usual)]
    else:
        wide = [row for row in near if len(row.cells) == len(usual)]
    if not wide and near and separator in SEPARATOR_NAMES and len(near[-1].cells) > 1:
        wide = [row for row in near[-1:] if TIME_WORD.search(row.cells[0]) and set(_kinds(row)) == {TEXT}]
    if not wide:
        return []

    def rank(row: LogLine) -> tuple[int, ...]:
        kinds, time_cell = _kinds(row), "".join(row.cells[max(0, usual.find(STAMP)) :][:1])
        is_title = STAMP in kinds or any(cell.endswith(":") for cell in row.cells)
        timed = bool(TIME_WORD.search(time_cell))
        count = len(set(row.cells[: len(usual)]) - {""})
        is_names = not _is_unit_row(row)
        return not is_title, is_names, NUMBER not in kinds or timed, count, timed, row.line * (1 - 2 * timed)

    best = max(wide, key=rank) if len(wide) > 1 else wide[0]
    below = [row for row in near if row.line > best.line and (row in wide or _is_unit_row(row))]
    return [best, *below, *(row for row in near if row.line == best.line - 1 and len(row.cells) > 2)]


def _uncommented(row: LogLine) -> LogLine:
    first = re.sub(r"^(?:#+|//|%) ?(?=[^\W\d])", "", row.cells[0])
    return row if first == row.cells[0] else LogLine(row.line, [first, *row.cells[1:]])


def _aligned(row: LogLine, names: LogLine, usual: str) -> LogLine:
    """One heading may span date and time, and row numbers may have none."""
    if len(names.cells) + 1 != len(usual.rstrip(EMPTY)) or not TIME_WORD.search(names.cells[0]):
        return row
    if usual.startswith(2 * STAMP) and not TIME_WORD.search("".join(names.cells[1:2])):
        return LogLine(row.line, [row.cells[0], "", *row.cells[1:]])
    return LogLine(row.line, ["", *row.cells]) if usual.startswith(NUMBER + STAMP) else row


def _headings(header: list[LogLine], usual: str) -> list[Heading]:

    named = len("".join("x" if cell else " " for cell in header[0].cells).rstrip()) if header else 0
    width = max(named, len(usual.rstrip(EMPTY)))
    names, *others = [(row.cells + [""] * width)[:width] for row in header] or [[""] * width]
    unit_rows = [cells for cells, row in zip(others, header[1:], strict=True) if _is_unit_row(row)]
    # The layout of a file that is mostly counters and flags can hide its few units.
    unit_rows = unit_rows or [cells for cells in others if any(map(known_unit, cells))][:1]
    repeated = Counter(names)
    headings = []
    for place, name in enumerate(names):
        aliases = [cells[place] for cells in others if cells not in unit_rows and cells[place]]
        if aliases and (not name or repeated[name] > 1):
            name = f"{name} {aliases[0]}".strip()
        headings.append(read_heading(name, unit_rows[0][place] if unit_rows else "", aliases))
    return distinct(headings)
