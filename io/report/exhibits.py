"""Figures and tables, ready for the templates."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from heliotest.engine.fit import Figure, Series, Table
from heliotest.io.report import numbers
from heliotest.io.report.plots import Plot, lay_out

_MOST_ROWS = 500
_NUMBER = re.compile(r"[-+−±]?[\d.,]+ ?%?")


@dataclass(frozen=True)
class Grid:
    """A table as text, with a CSS class for each column."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    styles: Sequence[str]
    caption: str


@dataclass(frozen=True)
class Shown:
    plots: Sequence[Plot]
    tables: Sequence[Grid]


def _style(cells: Sequence[Any]) -> str:
    texts = [cell for cell in cells if isinstance(cell, str) and cell not in ("", numbers.UNKNOWN)]
    if any(numbers.is_known(cell) for cell in cells) or (texts and all(map(_NUMBER.fullmatch, texts))):
        return "number"
    return "whole" if all(len(cell or "") <= 25 for cell in cells if isinstance(cell, str)) else ""


def grid(table: Table) -> Grid:
    rows = table.rows[:_MOST_ROWS]
    columns = [[row[n] if n < len(row) else "" for row in rows] for n in range(len(table.header))]
    cut = f" The first {len(rows)} of {len(table.rows)} rows." if len(rows) < len(table.rows) else ""
    texts = list(zip(*map(numbers.column, columns), strict=True))
    return Grid(table.title, table.header, texts, list(map(_style, columns)), table.caption + cut)


def from_json(exhibit: Mapping[str, Any]) -> Figure | Table:
    """An exhibit as an assessment stores it."""
    fields = {key: value for key, value in exhibit.items() if key != "type"}
    if exhibit["type"] == "table":
        return Table(**fields)
    fields["series"] = [Series(**series) for series in exhibit["series"]]
    return Figure(**fields)


def show(exhibits: Iterable[Figure | Table], zone: str) -> Shown:
    """Those with nothing in them are left out."""
    given = list(exhibits)
    plots = [lay_out(figure, zone) for figure in given if isinstance(figure, Figure)]
    tables = [grid(table) for table in given if isinstance(table, Table) and table.rows]
    return Shown([plot for plot in plots if plot.marks], tables)
