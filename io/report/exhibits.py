"""Figures and tables, ready for the templates."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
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
    """Plots and tables that are laid out, ready to be drawn."""

    plots: Sequence[Plot]
    tables: Sequence[Grid]


def _style(cells: Sequence[Any]) -> str:
    texts = [cell for cell in cells if isinstance(cell, str) and cell not in ("", numbers.UNKNOWN)]
    if any(numbers.is_known(cell) for cell in cells) or (texts and all(map(_NUMBER.fullmatch, texts))):
        return "number"
    return "whole" if all(len(cell or "") <= 25 for cell in cells if isinstance(cell, str)) else ""


def grid(table: Table) -> Grid:
    """Format a table's cells. A very long table is cut, and its caption says so."""
    rows = table.rows[:_MOST_ROWS]
    columns = [[row[n] if n < len(row) else "" for row in rows] for n in range(len(table.header))]
    cut = f" The first {len(rows)} of {len(table.rows)} rows." if len(rows) < len(table.rows) else ""
    texts = list(zip(*map(numbers.column, columns), strict=True))
    return Grid(table.title, table.header, texts, list(map(_style, columns)), table.caption + cut)


def from_json(exhibit: Mapping[str, Any]) -> Figure | Table:
    """An exhibit as an assessment stores it."""
    stored = {key: value for key, value in exhibit.items() if key != "type"}
    if exhibit["type"] == "table":
        return Table(**_arguments(Table, stored))
    stored["series"] = [Series(**_arguments(Series, series)) for series in exhibit["series"]]
    return Figure(**_arguments(Figure, stored))


def _arguments(kind: type, stored: Mapping[str, Any]) -> dict[str, Any]:
    """A field that was renamed since it was stored is known by its position. A dropped one is skipped."""
    names = [field.name for field in fields(kind)]
    renamed = {name: stored[key] for name, key in zip(names, stored, strict=False) if key not in names}
    return renamed | {name: stored[name] for name in names if name in stored}


def show(exhibits: Iterable[Figure | Table], zone: str) -> Shown:
    """Lay out figures and tables, leaving out the empty ones."""
    given = list(exhibits)
    plots = [lay_out(figure, zone) for figure in given if isinstance(figure, Figure)]
    tables = [grid(table) for table in given if isinstance(table, Table) and table.rows]
    return Shown([plot for plot in plots if plot.marks], tables)
