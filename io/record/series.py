"""Tables that grow with time (samples, verdicts, points), stored as blocks of columns."""

import itertools
import json
from bisect import bisect
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from math import inf
from typing import NamedTuple

import numpy as np

from heliotest.io.record import blocks
from heliotest.io.record.blocks import Columns
from heliotest.io.record.store import Chain, DamagedRecord, Entry, Store
from heliotest.knowledge.ahead import ahead

TIME = "@time"
"""The column by which every table is ordered; no channel has this name."""
BLOCK_ROWS = 8192
_TAIL_ENTRIES = 1024
_FEW_ROWS = 8 * BLOCK_ROWS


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

    def table(
        self, stream: Stream, start: float, end: float, after: int = 0, later: Sequence[Columns] = ()
    ) -> Columns:
        """The same rows in one piece, and then the `later` ones."""
        entries = list(self._entries(stream, start, end, after))
        parts = itertools.chain((self._rows(entry, start, until) for entry, until in entries), later)
        rows = sum(self._shape(entry)[1] for entry, _ in entries) + sum(map(blocks.length, later))
        return blocks.gather(ahead(parts), rows) if rows > _FEW_ROWS else blocks.join(parts)

    def _entries(self, stream: Stream, start: float, end: float, after: int) -> Iterator[tuple[Entry, float]]:
        """Each with the time up to which its rows are wanted, and still hold."""
        where = "kind = ? AND specimen = ? AND test = ? AND last > ? AND first <= ? AND number > ?"
        chains: dict[Chain, int] = {"entries": after, "tail": 0}
        numbers, limits = self._replacements(stream)
        for chain, above in chains.items():
            for entry in self._store.select(chain, where, *stream, float(start), float(end), above):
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

    def unpack(self, entry: Entry) -> Columns:
        with self._decoding(entry):
            return blocks.unpack(*self._shape(entry), entry.data)

    def _shape(self, entry: Entry) -> tuple[list[str], int]:
        with self._decoding(entry):
            shape = json.loads(entry.text)
            shape["columns"].index(TIME)
            blocks.check_size(shape["columns"], shape["rows"], entry.data)
            return shape["columns"], shape["rows"]

    @contextmanager
    def _decoding(self, entry: Entry) -> Iterator[None]:
        try:
            yield
        except (ValueError, LookupError, TypeError, AttributeError) as error:
            cause = f"the {entry.kind} in entry {entry.number} cannot be read"
            raise DamagedRecord(cause, self._store.path) from error
