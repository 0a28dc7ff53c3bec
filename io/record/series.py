"""Tables that grow with time (samples, verdicts, points), stored as blocks of columns."""

import itertools
import json
from bisect import bisect
from collections.abc import Iterator, Sequence
from contextlib import suppress
from math import inf
from typing import NamedTuple

import numpy as np

from heliotest.io.record import blocks
from heliotest.io.record.blocks import Columns
from heliotest.io.record.store import Chain, DamagedRecord, Entry, Store
from heliotest.knowledge.arrays import Array

TIME = "@time"
"""The column by which every table is ordered; no channel has this name."""
BLOCK_ROWS = 8192
_TAIL_ENTRIES = 1024
_FEW_ROWS = 4 * BLOCK_ROWS
_WANTED = "kind = ? AND specimen = ? AND test = ? AND last > ? AND first <= ? AND number > ?"
_UNREADABLE = (ValueError, LookupError, TypeError, AttributeError)


class Stream(NamedTuple):
    kind: str
    specimen: str = ""
    test: str = ""


class Series:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._tail_rows = 0

    def add(self, stream: Stream, columns: Columns) -> None:
        rows = blocks.length(columns)
        if rows >= BLOCK_ROWS:
            self.seal()
            self._append("entries", stream, columns)
        elif rows:
            self._tail_rows += rows
            if self._append("tail", stream, columns) >= _TAIL_ENTRIES or self._tail_rows >= BLOCK_ROWS:
                self.seal()

    def add_sealed(self, stream: Stream, columns: Columns) -> None:
        """Straight into the chain, however few the rows."""
        self._append("entries", stream, columns)

    def seal(self) -> None:
        """Move the tail into the chain, as whole blocks."""
        streams: dict[Stream, list[Columns]] = {}
        for entry in self._store.select("tail"):
            streams.setdefault(Stream(entry.kind, entry.specimen, entry.test), []).append(self.unpack(entry))
        for stream, parts in streams.items():
            self._append("entries", stream, blocks.join(parts))
        if streams:
            self._store.write("DELETE FROM tail")
        self._tail_rows = 0

    def _append(self, chain: Chain, stream: Stream, columns: Columns) -> int:
        number = 0
        for first in range(0, blocks.length(columns), BLOCK_ROWS):
            block = {name: values[first : first + BLOCK_ROWS] for name, values in columns.items()}
            time = block[TIME]
            sums = blocks.checksums(list(block.values())) if chain == "entries" else []
            text = json.dumps(
                {"rows": len(time), "columns": list(block), "sums": sums}, separators=(",", ":")
            )
            entry = Entry(*stream, float(time.min()), float(time.max()), text, blocks.pack(block))
            number = self._store.append(chain, entry)
        return number

    def read(self, stream: Stream, start: float, end: float, after: int = 0) -> Iterator[Columns]:
        """The rows in (start, end], block by block, of the entries numbered above `after`."""
        return (self._rows(entry, start, until) for entry, until in self._entries(stream, start, end, after))

    def table(self, stream: Stream, start: float, end: float, later: Sequence[Columns] = ()) -> Columns:
        """The same rows and then the `later` ones, in one piece. Many are unpacked into their place."""
        names, rows = self._outline(stream, start, end)
        if rows <= _FEW_ROWS:
            return blocks.join([*self.read(stream, start, end), *later])
        names = list(dict.fromkeys(itertools.chain(names, *later)))
        table, filled = blocks.empty(len(names), rows + sum(map(blocks.length, later))), 0
        for entry, until in self._entries(stream, start, end):
            is_inside = start < (entry.first or 0.0) and (entry.last or 0.0) <= until
            if is_inside and _shape(entry.text)[0] == names:
                filled += blocks.length(self.unpack(entry, table[:, filled:]))
            else:
                filled += blocks.put(self._rows(entry, start, until), names, table[:, filled:])
        for columns in later:
            filled += blocks.put(columns, names, table[:, filled:])
        return dict(zip(names, table[:, :filled], strict=True))

    def _outline(self, stream: Stream, start: float, end: float) -> tuple[list[str], int]:
        """The columns, and the most rows that there can be."""
        texts = self._store.query(
            f"SELECT text FROM entries WHERE {_WANTED} ORDER BY number", *stream, float(start), float(end), 0
        )
        texts += self._store.query(
            f"SELECT text FROM tail WHERE {_WANTED}", *stream, float(start), float(end), 0
        )
        shapes = [_shape(text) for (text,) in texts]
        return [name for own, _ in shapes for name in own], sum(rows for _, rows in shapes)

    def _entries(
        self, stream: Stream, start: float, end: float, after: int = 0
    ) -> Iterator[tuple[Entry, float]]:
        """Each with the time up to which its rows are wanted, and still hold."""
        chains: dict[Chain, int] = {"entries": after, "tail": 0}
        numbers, limits = self._replacements(stream)
        for chain, above in chains.items():
            for entry in self._store.select(chain, _WANTED, *stream, float(start), float(end), above):
                until = min(end, limits[bisect(numbers, entry.number)]) if chain == "entries" else end
                if entry.first is None or entry.first <= until:
                    yield entry, until

    def _rows(self, entry: Entry, start: float, end: float) -> Columns:
        columns = self.unpack(entry)
        inside = (columns[TIME] > start) & (columns[TIME] <= end)
        return columns if np.all(inside) else {name: values[inside] for name, values in columns.items()}

    def _replacements(self, stream: Stream) -> tuple[list[int], list[float]]:
        """The numbers of the `append` entries, and up to what time the rows stored before each still hold."""
        column = "first" if stream.kind == "samples" else "last"
        rows = self._store.query(
            f"SELECT number, {column} FROM entries WHERE kind = 'append' ORDER BY number"
        )
        limits = itertools.accumulate((time for _, time in reversed(rows)), min, initial=inf)
        return [number for number, _ in rows], list(limits)[::-1]

    def unpack(self, entry: Entry, into: Array | None = None) -> Columns:
        try:
            shape = json.loads(entry.text)
            shape["columns"].index(TIME)
            return blocks.unpack(shape["columns"], shape["rows"], entry.data, into)
        except _UNREADABLE as error:
            cause = f"the {entry.kind} in entry {entry.number} cannot be read"
            raise DamagedRecord(cause, self._store.path) from error


def _shape(text: str) -> tuple[list[str], int]:
    """The columns and rows that an entry claims, or none. Reading it shows any damage."""
    with suppress(*_UNREADABLE):
        shape = json.loads(text)
        return list(map(str, shape["columns"])), range(BLOCK_ROWS + 1).index(shape["rows"])
    return [], 0
