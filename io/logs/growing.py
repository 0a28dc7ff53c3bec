"""The newest whole lines of a log that another program is appending to."""

import codecs
import glob
import os
import re
from collections import deque
from collections.abc import Iterator
from pathlib import Path

from heliotest.io.logs import limits
from heliotest.io.logs.file import LogFile
from heliotest.io.logs.headings import folded
from heliotest.io.logs.layout import TEXT, kind_of
from heliotest.io.logs.lines import split
from heliotest.io.logs.opening import open_log
from heliotest.io.logs.source import BLOCK, HeldFile, read_blocks, wide_encoding
from heliotest.io.logs.table import Source
from heliotest.knowledge.errors import InputError

_DATE = re.compile(r"(?<!\d)20\d\d[-_.]?[01]\d[-_.]?[0-3]\d(?:[-_T ]?\d\d(?:[-_.]?\d\d){1,2})?(?!\d)")
_NOT_LINES = (b"\x1f\x8b", b"BZh", b"\xfd7zXZ", b"PK\x03\x04", b"PAR1", b"TDSm")
"""Packed and binary files are read whole, at each change."""
_ROWS_FOR_A_LAYOUT = 30
_MOST_LINES = 2000
_FINGERPRINT = 256  # bytes


def newest_file(pattern: Path) -> Path:
    """The last written of the files that the name stands for. In a name, any date stands for every date."""
    name = pattern.name
    if pattern.is_file() or not re.search(r"[*?\[]", name):
        name = glob.escape(name)
    name = _DATE.sub(lambda date: re.sub(r"\d", "[0-9]", date[0]), name)
    folder = str(pattern.parent)
    found = glob.glob(os.path.join(glob.escape(folder) if pattern.parent.is_dir() else folder, name))
    if not (files := [Path(file) for file in found if os.path.isfile(file)]):
        raise InputError("there is no such file; has the logger been started?", pattern)
    return max(files, key=lambda file: (file.stat().st_mtime_ns, file))


class _LastLines(LogFile):
    """Has the layout of a file's first lines, and the rows of `block`."""

    block = b""

    def _data_blocks(self) -> Iterator[tuple[int, bytes]]:
        yield self.layout.first_line, self.block


class GrowingFile:
    """Reads each byte once. The file is open only during `poll`, so its writer can rename or delete it."""

    def __init__(
        self, pattern: Path, decimal: str | None = None, encoding: str | None = None, array: int | None = None
    ) -> None:
        self.pattern = pattern
        self._decimal, self._stated_encoding, self._array = decimal, encoding, array
        self.written = 0.0
        """When the file last changed, on the system clock."""
        self._begin(None)

    def _begin(self, identity: object) -> None:
        self._identity, self._offset, self._last_bytes = identity, 0, b""
        self._encoding = self._stated_encoding
        self._head = b""
        self._source: _LastLines | None = None
        self._header = b""
        """The last header that has come again, since its columns may differ from the first one's."""
        self._lines: deque[bytes] = deque(maxlen=_MOST_LINES)
        self._new = 0
        self.first_new = 0
        """The number that the first new line has in the table of the last `poll`."""

    def poll(self, rows: int) -> Source | None:
        """The lines since the last call, or of the last `rows` if that is more; None if none is new.

        Raises InputError and OSError for a file that cannot be read.
        """
        path = newest_file(self.pattern)
        with path.open("rb") as file:
            status, start = os.fstat(file.fileno()), file.read(400)
            self.written = status.st_mtime
            if start.startswith(_NOT_LINES):
                known, self._identity = self._identity, (path, status.st_size, status.st_mtime_ns)
                return None if known == self._identity else open_log(path, self._decimal)
            file.seek(self._offset - len(self._last_bytes))
            is_rewritten = file.read(len(self._last_bytes)) != self._last_bytes
            if is_rewritten or (path, status.st_ino) != self._identity:
                self._begin((path, status.st_ino))
                file.seek(0)
            self._encoding = _with_byte_order(self._encoding or wide_encoding(start), start)
            while data := _whole_lines(file.read(BLOCK), self._encoding):
                self._offset += len(data)
                self._last_bytes = data[-_FINGERPRINT:]
                file.seek(self._offset)
                blocks = read_blocks(HeldFile(str(path), data), [], self._encoding)
                self._take(path, b"".join(block for _, block in blocks).removeprefix(codecs.BOM_UTF8))
        if self._source is None or not self._new:
            return None
        self._source.notes.clear()
        lines = [*filter(None, [self._header]), *list(self._lines)[-max(rows, self._new) :]]
        self._source.block = b"".join(lines)
        self.first_new, self._new = self._source.layout.first_line + max(len(lines) - self._new, 0), 0
        return self._source

    def _take(self, path: Path, text: bytes) -> None:
        lines, source, before = text.splitlines(keepends=True), self._source, self._head.count(b"\n")
        if source is None or before < source.layout.first_line + _ROWS_FOR_A_LAYOUT:
            self._head += b"".join(lines[: max(limits.TITLE_LINES + 100 - before, 0)])
            self._source = None
            source = _LastLines(HeldFile(str(path), self._head), self._decimal, "utf-8", array=self._array)
            self._source, lines = source, lines[max(source.layout.first_line - 1 - before, 0) :]
        layout = source.layout
        names = {folded(cell) for row in layout.header[:1] for cell in row.cells if kind_of(cell) == TEXT}
        for line in lines:
            if names and not line.lstrip(b'" ')[:1].isdigit():
                cells = split(line.decode(errors="replace"), layout.separator)
                if len(names.intersection(map(folded, cells))) >= min(2, len(names)):
                    self._header, self._new = line, 0
                    self._lines.clear()
                    continue
            if line.strip():
                self._lines.append(line)
                self._new += 1


def _with_byte_order(encoding: str | None, start: bytes) -> str | None:
    """Only the file's first bytes tell the order, and later ones are decoded without them."""
    if encoding in ("utf-16", "utf-32"):
        return encoding + ("-be" if start.startswith((codecs.BOM_UTF16_BE, codecs.BOM_UTF32_BE)) else "-le")
    return None if encoding == "utf-8-sig" else encoding


def _whole_lines(data: bytes, encoding: str | None) -> bytes:
    """Up to the last line end: what follows it is still being written."""
    ends = [mark.encode(encoding or "ascii") for mark in "\n\r"]
    return data[: max((data.rfind(end) + len(end) for end in ends if end in data), default=0)]
