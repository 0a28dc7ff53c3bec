"""A file's lines as rows of data: plain blocks in bulk, and odd lines one by one."""

import math
import re
from collections import Counter
from collections.abc import Collection
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from heliotest.io.logs import cells
from heliotest.io.logs.bulk import read_plain_block
from heliotest.io.logs.headings import folded
from heliotest.io.logs.layout import NUMBER, STAMP, TEXT, kind_of
from heliotest.io.logs.lines import SEPARATOR_NAMES, LogLine, records
from heliotest.io.logs.source import line_count
from heliotest.io.logs.table import Repair, Table, Texts, counted
from heliotest.knowledge.arrays import Array
from heliotest.knowledge.errors import InputError

if TYPE_CHECKING:
    from heliotest.io.logs.file import LogFile

_SMALL_BLOCK = 32_000  # bytes; below this, reading cell by cell is as quick
_LEAST_GROWTH, _MOST_GROWTH = 2, 32
_REMARK = r"#(?![A-Z/0]+[!?]|N/?[AV]\b)|//"
_TOTAL = r"(totals?|sum|summe|gesamt|mean|average|avg|mittel(wert)?|min(imum)?|max(imum)?|st\.?d(ev)?)\b:?"
_SUMMARY = re.compile(rf"{_REMARK}|{_TOTAL}$", re.IGNORECASE)
_SUMMARY_LINE = re.compile(rf'\n[" ]*(?:{_REMARK}|{_TOTAL}[" ]*[\t;,|])'.encode(), re.IGNORECASE)


class _Column:
    """Numbers that come block by block. Joining them at the end would take the memory twice."""

    def __init__(self) -> None:
        self._values, self._rows = np.empty(0), 0

    def add(self, values: Array, growth: float) -> None:
        """If room is lacking, it makes `growth` times as much as is needed."""
        first, self._rows = self._rows, self._rows + len(values)
        if self._rows > len(self._values):
            earlier, self._values = self._values[:first], np.empty(int(self._rows * growth))
            self._values[:first] = earlier
        self._values[first : self._rows] = values

    def finish(self) -> Array:
        self._values.resize(self._rows, refcheck=False)
        return self._values


class RowReader:
    """One pass over a file's rows."""

    def __init__(self, file: "LogFile", numbers: Collection[int], texts: Collection[int], width: int) -> None:
        self.file = file
        self.text_bytes = width
        self.units: dict[int, dict[int, Texts]] = {}
        """By column and by the block's number."""
        self.numbers = {column: _Column() for column in numbers}
        self.texts: dict[int, list[Texts]] = {column: [] for column in texts}
        self.lines: list[NDArray[np.int64]] = []
        self.places: dict[int, int] = {column: column for column in (*numbers, *texts)}
        self.width = len(file.headings)
        self.filled = max(file.kinds.rfind(NUMBER), file.kinds.rfind(STAMP)) + 1
        self.decimal = file.decimal
        self.previous: list[str] = []
        self.remarks: dict[str, list[int]] = {}
        self.words: Counter[int] = Counter()
        self.share_read = 1.0
        """Of the file, as far as that is known. It tells how many rows to expect."""

    def add(self, block: bytes, line: int) -> None:
        end = block.rfind(b"\n") + 1
        if len(block) < _SMALL_BLOCK or self.file.layout.separator not in SEPARATOR_NAMES or b"\0" in block:
            self.add_carefully(block, line)
        elif not self._add_plain(block, line):
            # A few odd lines should not slow down the many around them.
            middle = block.rfind(b"\n", 0, len(block) // 2) + 1
            if middle and end and block.count(b'"', 0, middle) % 2 == 0:
                self.add(block[:middle], line)
                self.add(block[middle:], line + line_count(block[:middle]))
            else:
                self.add_carefully(block, line)

    def _add_plain(self, block: bytes, line: int) -> bool:
        separator = self.file.layout.separator
        edges = (block[: block.find(b"\n")], block[block.rfind(b"\n", 0, -1) + 1 : -1])
        rows = list(records([edge.decode(errors="replace") for edge in edges], separator))
        if len(rows) < 2 or len(self.places) < len({*self.numbers, *self.texts}) or not block.endswith(b"\n"):
            return False
        if not all(self.filled <= len(row.cells) and not any(row.cells[self.width :]) for row in rows):
            return False
        if _SUMMARY.match(rows[-1].cells[0]):
            return False
        # A first column that is read shows such a line up by itself.
        if 0 not in self.places.values() and _SUMMARY_LINE.search(b"\n" + block):
            return False
        numbers, texts = (
            {column: self.places[column] for column in kind} for kind in (self.numbers, self.texts)
        )
        columns = read_plain_block(block, separator, self.decimal or ".", numbers, texts, self.text_bytes)
        if columns is None:
            return False
        count = max(len(values) for kind in columns for values in kind.values())
        self._append(np.arange(line, line + count), *columns)
        self.previous = rows[-1].cells
        return True

    def _append(self, lines: NDArray[np.int64], numbers: dict[int, Array], texts: dict[int, Texts]) -> None:
        self.lines.append(lines)
        growth = min(max(1.1 / self.share_read, _LEAST_GROWTH), _MOST_GROWTH)
        for column, values in numbers.items():
            self.numbers[column].add(values, growth)
        for column, written in texts.items():
            self.texts[column].append(written)

    def add_carefully(self, block: bytes, line: int) -> None:
        lines = block.decode(errors="replace").split("\n")
        unended = line + len(lines) - 1
        kept: list[int] = []
        written: dict[int, list[str]] = {column: [] for column in (*self.numbers, *self.texts)}
        for row in records(lines, self.file.layout.separator, line):
            if self._is_data(row, row.line == unended):
                kept.append(row.line)
                self.previous, count = row.cells, len(row.cells)
                for column, column_cells in written.items():
                    place = self.places.get(column, count)
                    column_cells.append(row.cells[place] if place < count else "")
        if kept:
            self._append(
                np.array(kept),
                {column: self._numbers(column, written[column], kept) for column in self.numbers},
                {
                    c: np.array([cell.encode()[: self.text_bytes] for cell in written[c]], np.bytes_)
                    for c in self.texts
                },
            )

    def _remark(self, what: str, line: int) -> None:
        self.remarks.setdefault(what, [0, line])[0] += 1

    def _is_data(self, row: LogLine, unended: bool) -> bool:
        found = row.cells
        short = len(found) < self.filled
        if "\0" in found[-1] or (unended and (short or self._ends_early(found)) and STAMP in self.file.kinds):
            problem = "cut short and dropped"
        elif self._follows_header(found):
            problem = "skipped as a repeated header"
        elif _SUMMARY.match(next(filter(None, found))) or not any(
            kind_of(c) in (NUMBER, STAMP) for c in found
        ):
            problem = "skipped as text"
        elif any(kind_of(cell) in (NUMBER, STAMP) for cell in found[self.width :]):
            problem = "dropped for having more cells than the table has columns"
        elif short and STAMP not in self.file.kinds and 2 * len(found) <= self.filled:
            problem = "dropped for having too few cells"
        else:
            if short and self._ends_early(found):
                found.pop()
                self._remark("cut short, and read without the last cell", row.line)
            return True
        self._remark(problem, row.line)
        return False

    def _ends_early(self, found: list[str]) -> bool:
        """Whether the last cell is the start of a number like the one above it: `9` under `905`."""
        last, above = found[-1], "".join(self.previous[len(found) - 1 : len(found)])
        if kind_of(above) != NUMBER or not re.fullmatch(r"[-+]?[\d.,]*(?:[eE][-+]?)?", last) or not last:
            return False
        if not last[-1].isdigit():
            return True
        value, before = (abs(cells.number(cell, self.decimal or ".") or 0.0) for cell in (last, above))
        if "e" in above.lower():
            return not before / 5 <= value <= before * 5 and value != 0
        return last.lstrip("+-").isdigit() and before >= 10 and 0 < value < before / 5

    def _follows_header(self, found: list[str]) -> bool:
        """Take the columns' places from a header that comes again, for it may differ from the first."""
        header = self.file.layout.header
        if not header or kind_of(found[0]) in (NUMBER, STAMP):
            return False
        known, names = [folded(cell) for cell in header[0].cells], [folded(cell) for cell in found]
        shared = {name for name, cell in zip(names, found, strict=True) if kind_of(cell) == TEXT} & set(known)
        if len(shared) < min(2, len(known)):
            return any(found == row.cells for row in header[1:])
        wanted = {*self.numbers, *self.texts}
        if names == known or any(found == row.cells for row in header):
            self.places = {column: column for column in wanted}
            self.width = len(self.file.headings)
        else:
            unique = [c for c in wanted if c < len(known) and names.count(known[c]) == 1]
            self.places = {column: names.index(known[column]) for column in unique}
            self.width = len(names)
            lost = ", ".join(self.file.headings[column].name for column in sorted(wanted - set(unique)))
            if (note := "the columns change midway" + (f", and then lack {lost}" if lost else "")) not in (
                self.file.notes
            ):
                self.file.notes.append(note)
        self.filled = min(self.filled, self.width)
        return True

    def _numbers(self, column: int, written: list[str], lines: list[int]) -> Array:
        plain = [cell.replace(",", ".") for cell in written] if self.decimal == "," else written
        if not re.search(r"[^-+\d,eE]" if self.decimal == "," else r"[^-+\d.eE]", "".join(written)):
            try:
                return np.array([float(cell or "nan") for cell in plain])
            except ValueError:
                pass
        own = Counter(filter(None, map(cells.decimal_mark, written[:200])))
        if own and self.decimal is None:
            self.decimal = own.most_common(1)[0][0]
        mark = own.most_common(1)[0][0] if own else self.decimal or ("," if "," in "".join(written) else ".")
        values = [cells.number(cell, mark) for cell in written]
        if (units := cells.written_units(written)) is not None:
            self.units.setdefault(column, {})[len(self.lines)] = units
        for value, line in zip(values, lines, strict=True):
            if value is None:
                self.words[column] += 1
                if self.file.kinds[column] != TEXT:
                    self._remark(f"with text for '{self.file.headings[column].name}', taken as missing", line)
        return np.array([math.nan if value is None else value for value in values])

    def finish(self) -> Table:
        if not self.lines:
            raise InputError("holds no complete row of data", self.file.name)
        for what, (count, line) in self.remarks.items():
            note = f"{counted(count, 'line')} {what} ({'first: ' if count > 1 else ''}line {line})"
            self.file.notes.append(note if what.startswith("skipped") else Repair(note, count))
        units = {
            column: np.concatenate(
                [found.get(n, np.zeros(len(rows), "S1")) for n, rows in enumerate(self.lines)]
            )
            for column, found in self.units.items()
        }
        lines = np.concatenate(self.lines)
        numbers = {column: own.finish() for column, own in self.numbers.items()}
        return Table(lines, numbers, _joined(self.texts), dict(self.words), units)


def _joined(parts: dict[int, list[NDArray[Any]]]) -> dict[int, NDArray[Any]]:
    """Each column's blocks are let go as it is joined, to keep the peak of memory low."""
    return {column: np.concatenate(parts.pop(column)) for column in list(parts)}
