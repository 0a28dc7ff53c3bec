"""Opens a log, whatever its kind."""

from pathlib import Path

from heliotest.io.logs.binary import binary_frame
from heliotest.io.logs.file import LogFile
from heliotest.io.logs.source import HeldFile
from heliotest.io.logs.table import Source


def open_log(
    file: Path | HeldFile,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    array: int | None = None,
    among: int = 1,
) -> Source:
    return binary_frame(file, decimal) or LogFile(file, decimal, encoding, sheet, array, among)
