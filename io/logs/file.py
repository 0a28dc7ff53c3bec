"""A log file: its layout from the first lines, then its rows."""

import re
from collections import Counter
from collections.abc import Collection, Iterator
from pathlib import Path

from heliotest.io.logs import campbell, cells, limits
from heliotest.io.logs.layout import NUMBER, find_layout, kind_of
from heliotest.io.logs.lines import SEPARATOR_NAMES
from heliotest.io.logs.rows import RowReader
from heliotest.io.logs.source import HeldFile, line_count, path_of, read_blocks, size_of
from heliotest.io.logs.stamps import WIDTH
from heliotest.io.logs.table import Table
from heliotest.knowledge.ahead import ahead
from heliotest.knowledge.errors import InputError

_FEW_BYTES, _FEW_LINES = 400_000, 2_000
"""A log within both is read cell by cell sooner than the bulk reader is imported."""


class LogFile:
    """One log file. Constructing it reads only the first lines, to find the layout."""

    def __init__(
        self,
        source: Path | HeldFile,
        decimal: str | None = None,
        encoding: str | None = None,
        sheet: str | None = None,
        array: int | None = None,
        among: int = 1,
    ) -> None:
        """`among` is the number of files that are read together."""
        path = path_of(source)
        self.name = str(path)
        self.notes: list[str] = []
        self._source = (source, encoding, sheet)
        head = b""
        for _, block in read_blocks(source, self.notes, encoding, sheet):
            head += block
            if line_count(head) > limits.TITLE_LINES or len(head) > 20 * limits.LINE_BYTES:
                break
        self._is_small = among * len(head) <= _FEW_BYTES and among * line_count(head) <= _FEW_LINES
        lines = head.split(b"\n", limits.TITLE_LINES + 100)[: limits.TITLE_LINES + 100]
        self.array = self._choose_array(campbell.arrays_in(lines), array)
        if self.array is not None:
            lines = campbell.only_array(b"\n".join(lines), self.array).split(b"\n")
        self.layout = layout = find_layout([line.decode(errors="replace") for line in lines], path)
        self.headings, self.kinds, self.titles = layout.headings, layout.kinds, layout.titles
        self.decimal = decimal or layout.decimal or self._unproven_decimal()
        self._check_width()

    def _choose_array(self, arrays: Counter[int], wanted: int | None) -> int | None:
        if not arrays:
            return None
        chosen = arrays.most_common(1)[0][0] if wanted is None else wanted
        if chosen not in arrays:
            raise InputError(
                f"has no array {chosen} (log.array), but {', '.join(map(str, arrays))}", self.name
            )
        if others := [str(array) for array in arrays if array != chosen]:
            self.notes.append(f"array {chosen} was read, and not {', '.join(others)} (see log.array)")
        return chosen

    @property
    def form(self) -> list[str]:
        """How the file is written."""
        separator, header = self.layout.separator, self.layout.header
        return [
            f"separated by {SEPARATOR_NAMES.get(separator, separator)}",
            *["decimal comma"] * (self.decimal == ","),
            f"header on line {header[0].line}" if header else "no header",
        ]

    def first_cells(self, column: int) -> list[str]:
        return [row.cells[column] for row in self.layout.sample if "".join(row.cells[column : column + 1])]

    def read(self, numbers: Collection[int], texts: Collection[int], width: int = WIDTH) -> Table:
        reading = RowReader(self, numbers, texts, width)
        add = reading.add_carefully if self._is_small else reading.add
        size, done = size_of(self._source[0]), 0
        for line, block in ahead(self._data_blocks()):
            done += len(block)
            reading.share_read = done / size if 0 < done < size else 1.0
            add(block if self.array is None else campbell.only_array(block, self.array), line)
        return reading.finish()

    def _data_blocks(self) -> Iterator[tuple[int, bytes]]:
        source, encoding, sheet = self._source
        first, notes = self.layout.first_line, list[str]()
        for line, block in read_blocks(source, notes, encoding, sheet):
            if line >= first:
                yield line, block
            elif first - line <= line_count(block):
                yield first, block.split(b"\n", first - line)[-1]
        self.notes += [note for note in notes if note not in self.notes]

    def _unproven_decimal(self) -> str | None:
        """`40,102` is a decimal, unless it stands among whole numbers as `1,013` does beside `987`."""
        marks = []
        for column, heading in enumerate(self.headings):
            written = [cell for cell in self.first_cells(column) if kind_of(cell) == NUMBER]
            for mark in ".,":
                doubtful = [cell for cell in written if cells.could_be_thousands(cell, mark)]
                if doubtful and any(re.fullmatch(r"\d{3}", cell) for cell in written):
                    raise InputError(
                        f"'{doubtful[0]}' in column '{heading.name}' may have a decimal mark or a thousands "
                        "mark: set log.decimal to point or comma",
                        self.name,
                        next(row.line for row in self.layout.sample if doubtful[0] in row.cells),
                    )
                marks += [mark] * len(doubtful)
        return Counter(marks).most_common(1)[0][0] if marks else None

    def _check_width(self) -> None:
        """Decimal commas between commas would shift every value into the wrong column."""
        named = max((place + 1 for place, heading in enumerate(self.headings) if heading.text), default=0)
        filled = self.kinds.rfind(NUMBER) + 1
        if not 0 < named < filled:
            return
        problem = f"the rows have {filled} cells and the header {named}"
        if self.layout.separator == ",":
            raise InputError(
                f"{problem}: name every column, or, if commas are both the separator and the decimal mark, "
                "export the log again with semicolons",
                self.name,
                self.layout.first_line,
            )
        self.notes.append(f"{problem}: check that each name stands over its column")
