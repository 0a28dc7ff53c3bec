"""Named columns of equal length, packed into one blob."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import zstandard
from numpy.typing import ArrayLike, NDArray

from heliotest.knowledge.arrays import Array

Columns = dict[str, NDArray[np.float64]]

_NUMBER = np.dtype("<f8")
# Higher levels save 2 % on measured data, and take a third longer.
_LEVEL = 1


def pack(columns: Mapping[str, NDArray[Any]]) -> bytes:
    """Compress the columns, exactly. Bytes are grouped by significance, as neighbours share the high ones."""
    table = np.array(list(columns.values()), dtype=_NUMBER)
    planes = table.view(np.uint8).reshape(len(table), -1, _NUMBER.itemsize).transpose(0, 2, 1)
    return zstandard.compress(planes.tobytes(), _LEVEL)


def unpack(names: Sequence[str], rows: int, blob: bytes, into: Array | None = None) -> Columns:
    """The inverse of `pack`, `into` the start of a table if given. Raises ValueError for another blob."""
    try:
        if zstandard.frame_content_size(blob) != len(names) * rows * _NUMBER.itemsize:
            raise ValueError("the block has the wrong size")
        raw = zstandard.decompress(blob)
    except zstandard.ZstdError as error:
        raise ValueError(str(error)) from error
    planes = np.frombuffer(raw, np.uint8).reshape(len(names), _NUMBER.itemsize, rows)
    table = empty(len(names), rows) if into is None else into[:, :rows]
    digits = table[:, :, None].view(np.uint8)
    # Twice as quick as a transposed copy.
    for place in range(_NUMBER.itemsize):
        digits[:, :, place] = planes[:, place]
    return dict(zip(names, table, strict=True))


def empty(columns: int, rows: int) -> Array:
    """A table to unpack into."""
    return np.empty((columns, rows), _NUMBER)


def join(blocks: Iterable[Columns]) -> Columns:
    """One block after the other; a column that a block lacks is missing there."""
    parts = [block for block in blocks if block]
    if len(parts) == 1:
        return dict(parts[0])
    names = dict.fromkeys(name for part in parts for name in part)
    return {
        name: np.concatenate(
            [part[name] if name in part else np.full(length(part), np.nan) for part in parts]
        )
        for name in names
    }


def put(columns: Columns, names: Sequence[str], table: Array) -> int:
    """Copy a block into the start of a table that has these columns. Returns its length."""
    rows = length(columns)
    for name, values in zip(names, table, strict=True):
        values[:rows] = columns.get(name, np.nan)
    return rows


def length(columns: Mapping[str, NDArray[Any]]) -> int:
    return len(next(iter(columns.values()), ()))


def checksums(values: ArrayLike) -> list[Any]:
    """A plain and a position-weighted sum of a column, or of each of several.

    The hash proves a change; these say which value it was.
    """
    mixed = np.asarray(values, _NUMBER).view("<u8") * np.uint64(0x9E3779B97F4A7C15)
    mixed >>= np.uint64(32)
    sums = mixed.sum(axis=-1), mixed @ np.arange(mixed.shape[-1], dtype=np.uint64)
    return list(np.stack(sums, axis=-1).tolist())


def changed_row(stored: Sequence[int], column: NDArray[np.float64]) -> int | None:
    """The row that explains why a column has lost its checksums; None if no single row does."""
    plain, weighted = (now - then for now, then in zip(checksums(column), stored, strict=True))
    if plain and weighted % plain == 0 and 0 <= weighted // plain < len(column):
        return int(weighted // plain)
    return None
