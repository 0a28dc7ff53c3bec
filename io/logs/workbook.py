"""An Excel sheet as tab-separated lines, one per row, so that it is read like any other log."""

import warnings
import zipfile
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from itertools import islice
from pathlib import Path
from typing import IO, Any

from heliotest.io.logs import limits
from heliotest.knowledge.errors import InputError

_ROWS_PER_BLOCK = 5_000
_LAST_ROW = 1 << 20


def is_workbook(archive: zipfile.ZipFile) -> bool:
    return "xl/workbook.xml" in archive.namelist()


def sheet_lines(
    file: IO[bytes], archive: zipfile.ZipFile, path: Path, notes: list[str], name: str | None
) -> Iterator[bytes]:
    import openpyxl

    for member in archive.infolist():
        if member.file_size > max(limits.ANY_RATIO_BYTES, member.compress_size * limits.PACKING_RATIO):
            raise InputError(
                f"unpacks to more than {limits.PACKING_RATIO} times its size, which is the limit", file=path
            )
    try:
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
        rows = enumerate(_rows(_choose(book, path, notes, name)), start=1)
        while True:
            with warnings.catch_warnings(action="ignore"):
                block = list(islice(rows, _ROWS_PER_BLOCK))
            if not block:
                return
            yield "".join(_line(row, path, number) for number, row in block).encode(errors="replace")
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its XML and ZIP readers raise
        raise InputError(f"is a damaged workbook: {error}", file=path) from None


def _rows(sheet: Any) -> Iterator[tuple[object, ...]]:
    sheet.reset_dimensions()  # some writers state a wrong size, which would hide rows
    return islice(sheet.iter_rows(values_only=True), _LAST_ROW)


def _choose(book: Any, path: Path, notes: list[str], name: str | None) -> Any:
    sheets = {sheet.title: sheet for sheet in book.worksheets}
    if name is None:
        counts = {title: _numbers_in(sheet) for title, sheet in sheets.items()}
        name = max(counts, key=counts.__getitem__)
        if others := [title for title in counts if title != name and counts[title]]:
            notes.append(f"sheet {name!r} was read, and not {', '.join(map(repr, others))} (see log.sheet)")
    if name not in sheets:
        raise InputError(f"has no sheet {name!r} (log.sheet); its sheets: {', '.join(sheets)}", file=path)
    return sheets[name]


def _numbers_in(sheet: Any) -> int:
    with warnings.catch_warnings(action="ignore"):
        cells = (cell for row in islice(_rows(sheet), 200) for cell in row if cell is not None)
        return sum(str(cell).lstrip("-")[:1].isdigit() for cell in cells)


def _line(row: tuple[object, ...], path: Path, number: int) -> str:
    cells = [cell_text(cell) for cell in row]
    while cells and not cells[-1]:
        cells.pop()
    if len(cells) > limits.COLUMNS:
        raise limits.too_wide(path, number)
    return "\t".join(cells) + "\t\n"


def cell_text(cell: object) -> str:
    if cell is None:
        return ""
    if isinstance(cell, datetime):
        return cell.isoformat(sep=" ")
    if isinstance(cell, date | time):
        return cell.isoformat()
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(cell.total_seconds(), 60)
        return f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    if isinstance(cell, float):
        # Three decimals could be taken for thousands beside text cells with decimal commas.
        text = repr(cell)
        return text + "0" if text[-4:-3] == "." and "e" not in text else text
    text = " ".join(str(cell).split())
    return '"' + text.replace('"', '""') + '"' if '"' in text else text
