"""A file's content as blocks of whole UTF-8 lines, whatever its packing, encoding and line ends."""

import bz2
import codecs
import gzip
import lzma
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass, field
from io import BufferedReader, BytesIO
from itertools import chain
from pathlib import Path
from typing import IO, Any, cast

import numpy as np

from heliotest.io.logs import limits
from heliotest.io.logs.workbook import is_workbook, sheet_lines
from heliotest.knowledge.errors import InputError

BLOCK = 4 << 20
_CACHED = 1 << 16
_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, NotImplementedError)
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_FOREIGN = {
    b"\xd0\xcf\x11\xe0": "an old Excel workbook (.xls) or an encrypted one: save it as .xlsx or CSV",
    b"%PDF": "a PDF, not a table: export the log as CSV",
    b"PAR1": "a packed Parquet file: unpack it",
    b"TDSm": "a packed TDMS file: unpack it",
    b'"TOB': "a binary Campbell file: convert it to TOA5",
    b"SQLite format": "a database, not a log: export the table as CSV",
}


@dataclass(frozen=True)
class HeldFile:
    """A log that came as a file object. It is held in memory, because a log is read more than once."""

    name: str
    content: bytes = field(repr=False)


def path_of(source: Path | HeldFile) -> Path:
    """What messages call the file."""
    return Path(source.name) if isinstance(source, HeldFile) else source


def size_of(source: Path | HeldFile) -> int:
    """Its bytes as stored; 0 if it has gone, which reading it then tells."""
    try:
        return len(source.content) if isinstance(source, HeldFile) else source.stat().st_size
    except OSError:
        return 0


def read_blocks(
    source: Path | HeldFile, notes: list[str], encoding: str | None = None, sheet: str | None = None
) -> Iterator[tuple[int, bytes]]:
    """Each block with its first line's number. Only a file's last block may lack the final line feed."""
    path = path_of(source)
    try:
        with ExitStack() as stack:
            file: BufferedReader[Any]
            if isinstance(source, HeldFile):
                file, size = BufferedReader(BytesIO(source.content)), len(source.content)
            else:
                file, size = stack.enter_context(path.open("rb")), path.stat().st_size
            chunks = _bounded(_unpacked(file, path, stack, notes, sheet), size, path)
            yield from _whole_lines(_decoded(chunks, path, notes, encoding), path)
    except FileNotFoundError:
        raise InputError("there is no such file", file=path) from None
    except _DAMAGE as error:
        cause = "it is a folder" if path.is_dir() else getattr(error, "strerror", None) or error
        raise InputError(f"cannot be read: {cause}", file=path) from None


def line_count(block: bytes) -> int:
    """Several times quicker than `bytes.count`."""
    letters = np.frombuffer(block, np.uint8)
    parts = (letters[start : start + _CACHED] for start in range(0, len(letters), _CACHED))
    return sum(int(np.count_nonzero(part == ord("\n"))) for part in parts)


def _unpacked(
    file: "BufferedReader[Any]", path: Path, stack: ExitStack, notes: list[str], sheet: str | None
) -> Iterator[bytes]:
    magic = file.peek(8)
    stream: IO[bytes] = file
    if magic.startswith(b"\x1f\x8b"):
        stream = cast(IO[bytes], stack.enter_context(gzip.open(file)))  # noqa: SIM115
    elif re.match(rb"BZh\d1AY", magic):
        stream = stack.enter_context(bz2.open(file))  # noqa: SIM115
    elif magic.startswith(b"\xfd7zXZ"):
        stream = stack.enter_context(lzma.open(file))  # noqa: SIM115
    elif magic.startswith(b"PK\x03\x04"):
        archive = _archive(file, path, stack)
        if is_workbook(archive):
            yield from sheet_lines(file, archive, path, notes, sheet)
            return
        stream = _only_member(archive, path, stack)
    is_plain = stream is file and file.seekable()
    while chunk := _read(stream, _to_line_end(file) if is_plain else BLOCK, notes):
        yield chunk


def _to_line_end(file: IO[bytes]) -> int:
    """The size of a block that ends with a line, and so need not be cut and copied."""
    start = file.tell()
    file.seek(start + BLOCK)
    rest = len(file.readline(_CACHED))
    file.seek(start)
    return BLOCK + rest


def _read(stream: IO[bytes], wanted: int, notes: list[str]) -> bytes:
    """One block; from a packed file that was cut, what can still be unpacked."""
    parts: list[bytes] = []
    size = 0
    try:
        while size < wanted and (part := stream.read1(wanted - size)):  # type: ignore[attr-defined]
            parts.append(part)
            size += len(part)
    except EOFError:
        if (note := "the packed file is cut short: read as far as it goes") not in notes:
            notes.append(note)
    return b"".join(parts)


def _archive(file: IO[bytes], path: Path, stack: ExitStack) -> zipfile.ZipFile:
    try:
        archive = stack.enter_context(zipfile.ZipFile(file))
    except ValueError as error:
        raise InputError(f"is a damaged archive: {error}", file=path) from None
    if sum(member.file_size for member in archive.infolist()) > limits.UNPACKED_BYTES:
        raise limits.too_large(path)
    return archive


def _only_member(archive: zipfile.ZipFile, path: Path, stack: ExitStack) -> IO[bytes]:
    names = [name for name in archive.namelist() if not name.endswith("/") and "__MACOSX" not in name]
    if "content.xml" in names:
        raise InputError("is an OpenDocument file: save it as .xlsx or CSV", file=path)
    if len(names) != 1:
        raise InputError(f"holds {len(names)} files: unpack it and name the logs themselves", file=path)
    try:
        return stack.enter_context(archive.open(names[0]))
    except (RuntimeError, ValueError):
        raise InputError("is an encrypted or damaged archive: unpack it first", file=path) from None


def _bounded(chunks: Iterator[bytes], packed: int, path: Path) -> Iterator[bytes]:
    # Real tables pack 5 to 50 times, so a file that swells far beyond that is refused early.
    swollen = max(limits.ANY_RATIO_BYTES, packed * limits.PACKING_RATIO) if packed else limits.UNPACKED_BYTES
    if packed > limits.UNPACKED_BYTES:
        raise limits.too_large(path)
    size = 0
    for chunk in chunks:
        size += len(chunk)
        if size > limits.UNPACKED_BYTES:
            raise limits.too_large(path)
        if size > swollen:
            raise InputError(
                f"unpacks to more than {limits.PACKING_RATIO} times its size, which is the limit: "
                "if it really is a log, unpack it first",
                file=path,
            )
        yield chunk


def _decoded(chunks: Iterator[bytes], path: Path, notes: list[str], encoding: str | None) -> Iterator[bytes]:
    first = next(chunks, b"")
    for magic, what in _FOREIGN.items():
        if first.startswith(magic):
            raise InputError(f"is {what}", file=path)
    if first.startswith(codecs.BOM_UTF8):
        first, encoding = first[3:], None
    encoding = encoding or wide_encoding(first)
    if encoding:
        notes.append(f"encoding {encoding}")
        decoder = codecs.getincrementaldecoder(encoding)(errors="replace")
        try:
            yield from (decoder.decode(chunk).encode(errors="replace") for chunk in chain([first], chunks))
        except UnicodeError:
            raise InputError(f"is not written in {encoding}: correct log.encoding", file=path) from None
        return
    rest, legacy = b"", None
    for chunk in chain([first], chunks):
        data, rest = rest + chunk, b""
        if not data.isascii():
            # A character may straddle two chunks; a line end never lies inside one.
            if 0 < (end := data.rfind(b"\n") + 1) < len(data):
                data, rest = data[:end], data[end:]
            data, legacy = _as_utf8(data, legacy, notes)
        yield data
    yield _as_utf8(rest, legacy, notes)[0]


def wide_encoding(head: bytes) -> str | None:
    for mark, name in _MARKS:
        if head.startswith(mark):
            return name
    even, odd, pairs = head[0:400:2].count(0), head[1:400:2].count(0), len(head[:400]) / 2
    if max(even, odd) > 0.6 * pairs and min(even, odd) < 0.1 * pairs:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _as_utf8(data: bytes, legacy: str | None, notes: list[str]) -> tuple[bytes, str | None]:
    """Line by line, so that one damaged byte does not spoil a header written in UTF-8."""
    if _is_utf8(data):
        return data, legacy
    lines = data.split(b"\n")
    foreign = [index for index, line in enumerate(lines) if not _is_utf8(line)]
    if legacy is None:
        legacy = _legacy_encoding(b"\n".join(lines[index] for index in foreign[:50]))
        notes.append(f"encoding {legacy} (log.encoding sets another)")
    for index in foreign:
        lines[index] = lines[index].decode(legacy, errors="replace").encode()
    return b"\n".join(lines), legacy


def _is_utf8(data: bytes) -> bool:
    try:
        data.decode()
    except UnicodeDecodeError:
        return False
    return True


def _legacy_encoding(sample: bytes) -> str:
    """Western code pages differ in their degree sign; other scripts write whole words above ASCII."""
    if re.search(rb"[\x80-\xff]{4}|[\x81-\x9f][\x40-\xfc][\x81-\x9f]", sample):
        from charset_normalizer import from_bytes

        scripts = ["cp932", "gb18030", "cp950", "cp949", "cp1251", "cp1253"]
        if best := from_bytes(sample[:4096], cp_isolation=scripts).best():
            return best.encoding
    for degree, name in ((b"\xf8", "cp850"), (b"\xa1", "mac-roman")):
        if re.search(degree + rb"[CF]\b", sample):
            return name
    return "cp1252"


def _whole_lines(chunks: Iterator[bytes], path: Path) -> Iterator[tuple[int, bytes]]:
    rest, line, after_return = b"", 1, False
    for chunk in filter(None, chunks):
        data = chunk.removeprefix(b"\n") if after_return else chunk
        after_return = chunk.endswith(b"\r")
        if b"\r" in data:
            data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        if b"\0" in data:
            data = re.sub(rb"(?<=[A-Za-z])\0+(?=[\n,;\t\"])", b"", data)  # padding of fixed-width text
            # A power cut leaves a run of zero bytes, often with the next line right behind it.
            data = re.sub(rb"\0+\n?", b"\0\n", data)
        end = data.rfind(b"\n") + 1
        whole = data if end == len(data) else memoryview(data)[:end]
        block, rest = (rest + whole, data[end:]) if end else (b"", rest + data)
        _check_line_length(block, path, line)
        if block:
            yield line, block
            line += line_count(block)
        _check_line_length(rest, path, line)
    if rest:
        yield line, rest


def _check_line_length(data: bytes, path: Path, first_line: int) -> None:
    start = 0
    while len(data) - start > limits.LINE_BYTES:
        end = data.rfind(b"\n", start, start + limits.LINE_BYTES + 1)
        if end < 0:
            raise InputError(
                f"this line is longer than the limit of {limits.LINE_BYTES:,} bytes: is the file a log?",
                file=path,
                line=first_line + data.count(b"\n", 0, start),
            )
        start = end + 1
