"""A pandas DataFrame, read like a log file."""

import math
from collections.abc import Collection
from typing import TYPE_CHECKING, Any

import numpy as np

from heliotest.io.logs import cells
from heliotest.io.logs.headings import distinct, read_heading
from heliotest.io.logs.layout import NUMBER, TEXT, kind_of
from heliotest.io.logs.lines import LogLine
from heliotest.io.logs.stamps import WIDTH
from heliotest.io.logs.table import Table, Texts
from heliotest.io.logs.workbook import cell_text
from heliotest.knowledge.arrays import Array
from heliotest.knowledge.errors import InputError

if TYPE_CHECKING:
    from pandas import DataFrame


class Frame:
    """An index that holds times or has a name counts as one more column, after the others."""

    def __init__(self, frame: "DataFrame", decimal: str | None = None, name: str = "the DataFrame") -> None:
        self.name = name
        self.notes: list[str] = []
        self.titles: list[LogLine] = []
        self.form: list[str] = []
        self.array: int | None = None
        if frame.empty:
            raise InputError("holds no rows", self.name)
        self._decimal = decimal
        self._columns: list[Any] = [frame.iloc[:, place] for place in range(frame.shape[1])]
        # Pandas numbers nameless columns from 0, and a setup file from 1.
        nameless = frame.columns.dtype.kind == "i" and str(frame.columns[0]) == "0"
        names = ["" if nameless else str(name) for name in frame.columns]
        if (frame.index.name is not None and frame.index.name not in names) or frame.index.dtype.kind == "M":
            self._columns.append(frame.index.to_series())
            names.append("index" if frame.index.name in (None, *names) else str(frame.index.name))
        self.time_index = len(names) - 1 if frame.index.dtype.kind == "M" else None
        self.headings = distinct([read_heading(name) for name in names])
        self.kinds = "".join(map(self._kind, range(len(names))))

    def _kind(self, column: int) -> str:
        if self._columns[column].dtype.kind in "fiub":
            return NUMBER
        kinds = [kind_of(cell) for cell in self.first_cells(column)]
        return max(kinds, key=kinds.count, default=TEXT)

    def first_cells(self, column: int) -> list[str]:
        return [cell_text(cell) for cell in self._columns[column].dropna().iloc[:50]]

    def read(self, numbers: Collection[int], texts: Collection[int], width: int = WIDTH) -> Table:
        worded = [column for column in numbers if self._columns[column].dtype.kind not in "fiubm"]
        units = {
            column: cells.written_units(list(map(cell_text, self._columns[column]))) for column in worded
        }
        return Table(
            np.arange(1, len(self._columns[0]) + 1),
            {column: self._numbers(column) for column in numbers},
            {column: self._texts(column, width) for column in texts},
            units={column: found for column, found in units.items() if found is not None},
        )

    def _numbers(self, column: int) -> Array:
        series = self._columns[column]
        if series.dtype.kind == "m":
            series = series.dt.total_seconds()
        if series.dtype.kind in "fiub":
            return np.array(series.to_numpy(dtype=float, na_value=np.nan))
        marks = filter(None, map(cells.decimal_mark, self.first_cells(column)))
        mark = self._decimal or next(marks, "," if "," in "".join(self.first_cells(column)) else ".")
        values = (cells.number(cell_text(cell), mark) for cell in series)
        return np.array([math.nan if value is None else value for value in values])

    def _texts(self, column: int, width: int) -> Texts:
        series = self._columns[column]
        if series.dtype.kind != "M":
            return np.array([cell_text(cell).encode()[:width] for cell in series], np.bytes_)
        if series.dt.tz is None:
            return np.array(series.to_numpy("M8[us]"), "S26")
        return np.strings.add(np.array(series.dt.tz_convert(None).to_numpy("M8[us]"), "S26"), b"Z")
