"""CSV that a spreadsheet opens as data: text never becomes a formula, and numbers keep every digit."""

import csv
import math
import re
from collections.abc import Iterable, Sequence
from typing import TextIO

_FORMULA_STARTS = ("=", "+", "-", "@", "＝", "＋", "－", "＠")
_SPLITTING = re.compile(r"[;\t\r]")


def cell(value: str | float | None) -> str:
    """A value as CSV text. A missing number is blank."""
    if isinstance(value, str):
        dangerous = value.lstrip().startswith(_FORMULA_STARTS) or value.startswith(("\t", "\r"))
        return f"'{value}" if dangerous else value
    if value is None or not math.isfinite(value):
        return ""
    return repr(value + 0.0).removesuffix(".0")


def write_rows(stream: TextIO, rows: Iterable[Sequence[str | float | None]]) -> None:
    """Write rows as CSV, with a line feed after each on every system."""
    plain = csv.writer(stream, lineterminator="\n")
    quoted = csv.writer(stream, lineterminator="\n", quoting=csv.QUOTE_ALL)
    for row in rows:
        cells = [cell(value) for value in row]
        # Where the list separator is a semicolon, an unquoted one would begin a cell.
        splits = _SPLITTING.search("".join(cells))
        (quoted if splits else plain).writerow(cells)
