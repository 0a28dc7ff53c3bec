"""Named columns of equal length, packed into one blob."""

from collections.abc import Iterable, Mapping, Sequence
from operator import index
from typing import Any

import numpy as np
import zstandard
from numpy.typing import ArrayLike, NDArray

Columns = dict[str, NDArray[np.float64]]

_NUMBER = np.dtype("<f8")
# Higher levels save 2 % on measured data, and take a third longer.
_LEVEL = 1


def pack(columns: Mapping[str, NDArray[Any]]) -> bytes:
    """Compress the columns, exactly. Bytes are grouped by significance, as neighbours share the high ones."""
    table = np.array(list(columns.values()), dtype=_NUMBER)
    planes = table.view(np.uint8).reshape(len(table), -1, _NUMBER.itemsize).transpose(0, 2, 1)
    return zstandard.compress(planes.tobytes(), _LEVEL)


def check_size(names: Sequence[str], rows: int, blob: bytes) -> None:
    """Raises ValueError if the blob is not such a table."""
    try:
        if zstandard.frame_content_size(blob) != len(names) * index(rows) * _NUMBER.itemsize or rows < 0:
            raise ValueError("the block has the wrong size")
    except zstandard.ZstdError as error:
        raise ValueError(str(error)) from error


def unpack(names: Sequence[str], rows: int, blob: bytes) -> Columns:
    """The inverse of `pack`. Raises ValueError if the blob is not such a table."""
    check_size(names, rows, blob)
    try:
        raw = zstandard.decompress(blob)
    except zstandard.ZstdError as error:
        raise ValueError(str(error)) from error
    planes = np.frombuffer(raw, np.uint8).reshape(len(names), _NUMBER.itemsize, rows)
    # Twice as quick as a transposed copy.
    table = np.stack(list(planes.transpose(1, 0, 2)), axis=2).view(_NUMBER).reshape(len(names), rows)
    return dict(zip(names, table, strict=True))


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


def gather(blocks: Iterable[Columns], most_rows: int) -> Columns:
    """As `join`, for blocks that are made one at a time: each can go before the next comes."""
    found: Columns = {}
    rows = 0
    for block in blocks:
        fresh = [name for name in block if name not in found]
        table = np.empty((len(fresh), most_rows))
        table[:, :rows] = np.nan
        found.update(zip(fresh, table, strict=True))
        place = slice(rows, rows := rows + length(block))
        for name, values in found.items():
            values[place] = block.get(name, np.nan)
    return {name: values[:rows] for name, values in found.items()}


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
