"""The fast reader for blocks in which every line is a plain row of data."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from heliotest.io.logs.cells import NO_READING
from heliotest.io.logs.source import line_count
from heliotest.knowledge.arrays import Array

_BYTES_PER_THREAD = 1 << 19
_NULLS = sorted({spelling for word in NO_READING for spelling in (word, word.upper(), word.title())})
_WIDE_SPACES = [
    space.encode()
    for space in (*"\x85\xa0\u1680\u2028\u2029\u202f\u205f\u3000", *map(chr, range(0x2000, 0x200B)))
]
"""What `str.strip` takes off beyond ASCII, such as the no-break space."""


def read_plain_block(
    block: bytes,
    separator: str,
    decimal: str,
    numbers: Mapping[int, int],
    texts: Mapping[int, int],
    width: int,
) -> tuple[dict[int, Array], dict[int, NDArray[np.bytes_]]] | None:
    """The columns at the given places; None if any line needs a closer look."""
    import pyarrow as pa
    from pyarrow import csv

    types = {f"f{place}": pa.float64() for place in numbers.values()}
    types |= {f"f{place}": pa.binary() for place in texts.values()}
    if not types or len(types) < len(set(numbers.values())) + len(set(texts.values())):
        return None
    is_quoted = b'"' in block
    if is_quoted and _has_late_quote(block, separator):
        return None
    try:
        table = csv.read_csv(
            pa.BufferReader(block),
            csv.ReadOptions(block_size=_BYTES_PER_THREAD, autogenerate_column_names=True),
            csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
            csv.ConvertOptions(
                column_types=types, include_columns=list(types), null_values=_NULLS, decimal_point=decimal
            ),
            # Arrow's own pool would keep what it has freed, some 50 MB, from numpy.
            memory_pool=pa.system_memory_pool(),
        )
    except pa.ArrowException:
        return None
    # Only a quoted cell can hold a line end.
    if is_quoted and table.num_rows != line_count(block):
        return None
    return (
        {column: _floats(_joined(table[f"f{place}"])) for column, place in numbers.items()},
        {column: _texts(_joined(table[f"f{place}"]), width) for column, place in texts.items()},
    )


def _has_late_quote(block: bytes, separator: str) -> bool:
    """Arrow takes a quote behind a space or `=` for text, and would split such a cell at a separator."""
    if b' "' not in block and b'="' not in block:
        return False
    return re.search(rf'(?:^|[\n{separator}])(?: +|=)"'.encode(), block) is not None


def _joined(column: Any) -> Any:
    """A copy in one piece, whose buffers are ours to change."""
    import pyarrow as pa

    return pa.concat_arrays(column.chunks, pa.system_memory_pool())


# Arrow's own `to_numpy` imports pandas, which takes longer than reading a year of data.
def _floats(array: Any) -> Array:
    validity, data = array.buffers()
    values = np.frombuffer(data, np.float64, len(array))
    if array.null_count:
        values[np.unpackbits(np.frombuffer(validity, np.uint8), count=len(array), bitorder="little") == 0] = (
            np.nan
        )
    if (infinite := np.isinf(values)).any():
        values[infinite] = np.nan
    return values


def _texts(array: Any, longest: int) -> NDArray[np.bytes_]:
    _, offsets, data = array.buffers()
    lengths = np.diff(np.frombuffer(offsets, np.int32, len(array) + 1))
    width = int(lengths.max())
    if not 0 < width <= longest:
        return _stripped(array, longest)
    written = np.frombuffer(data, np.uint8, int(lengths.sum()))
    if is_even := len(written) == len(array) * width:
        letters = written.reshape(-1, width)
    else:
        letters = np.zeros((len(array), width), np.uint8)
        letters[np.arange(width) < lengths[:, None]] = written
    texts = letters.view(f"S{width}")[:, 0]
    edges = np.append(letters[:, 0], letters[:, -1] if is_even else written[lengths.cumsum() - 1])
    if ((edges > 0) & (edges <= ord(" "))).any():
        texts = np.strings.strip(texts)
    elif edges.max() < 0x80:
        return texts
    raw = written.tobytes()
    for space in () if raw.isascii() else (space for space in _WIDE_SPACES if space in raw):
        if np.strings.startswith(texts, space).any() or np.strings.endswith(texts, space).any():
            return _stripped(array, longest)
    return texts


def _stripped(array: Any, longest: int) -> NDArray[np.bytes_]:
    """Cell by cell, as in a short file."""
    cells = (text.decode(errors="replace").strip().encode()[:longest] for text in array.to_pylist())
    return np.array(list(cells), dtype=np.bytes_)
