"""Writing a record."""

import dataclasses
import json
import platform
import re
import time
from bisect import bisect
from collections.abc import Mapping
from contextlib import suppress
from functools import cache, cached_property
from math import inf
from operator import itemgetter
from pathlib import Path
from typing import Any, Self

import numpy as np

from heliotest.engine.data.corrections import Correction
from heliotest.engine.data.events import Event, Mask
from heliotest.engine.data.points import Points
from heliotest.engine.data.samples import Samples
from heliotest.engine.data.verdicts import Verdicts
from heliotest.io.record import blocks
from heliotest.io.record.blocks import Columns
from heliotest.io.record.reader import SAMPLES, START, Picture, Reader, decision_from
from heliotest.io.record.series import BLOCK_ROWS, TIME, Stream
from heliotest.io.record.store import Entry, Store
from heliotest.knowledge.arrays import Array
from heliotest.knowledge.errors import HeliotestError
from heliotest.knowledge.rulebook.decisions import Decision

_LIBRARIES = (
    "experta",
    "transitions",
    "numpy",
    "scipy",
    "pandas",
    "pvlib",
    "SecondaryCoolantProps",
    "tzdata",
)
"""Those that a verdict, a decision or a result can depend on."""
_FEW_WINDOWS = 4096
_ROWS_AT_HAND = 2048


class Record(Reader):
    """A run's or an analysis's record on disk. It is the `Journal` that the engine writes to.

    In a `with` block, it commits unless an exception ends the block.
    """

    def __init__(self, store: Store) -> None:
        super().__init__(store)
        self._keys: tuple[str, ...] = ()
        self._rows: list[tuple[float, ...]] = []
        self._at_hand: list[tuple[float, ...]] = []
        """The last rows of `add_row`, which a run reads back every few minutes."""
        self._gathered: dict[Stream, list[Columns]] = {}
        self._snapshot: str | None = None

    @classmethod
    def create(cls, folder: Path, header: Mapping[str, Any], draft: bool = False) -> Self:
        """Begin a record, for writing. It exists from the first commit on. For `draft`, see `Store`."""
        folder.mkdir(parents=True, exist_ok=True)
        record = cls(Store(folder, "create", draft))
        record._append("header", {"definition": header, "created": time.time(), "versions": versions()})
        return record

    @classmethod
    def open(cls, folder: Path, write: bool = False) -> Self:
        """A reader sees the record as it is now. A second writer is refused."""
        return cls(Store(folder, "write" if write else "read"))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        try:
            if kind is None and self.store.writable:
                self.commit()
        finally:
            self.close()

    def close(self) -> None:
        """What is not committed is dropped."""
        # Sealing may fail: rows left in the tail are safe there.
        with suppress(HeliotestError):
            if self.store.writable and self.store.rollback():
                self._series.seal()
                self.store.commit()
        self.store.close()

    def add_row(self, time: float, values: Mapping[str, float]) -> None:
        keys = tuple(values)
        if keys != self._keys or len(self._rows) >= BLOCK_ROWS:
            self._flush()
            self._keys, self._at_hand = keys, self._at_hand if keys == self._keys else []
        self._rows.append(row := (time, *values.values()))
        self._at_hand.append(row)
        if len(self._at_hand) > 2 * _ROWS_AT_HAND:
            del self._at_hand[:_ROWS_AT_HAND]

    def stored_samples(self, start: float = -inf, end: float = inf) -> Samples:
        first, stop = (bisect(self._at_hand, edge, key=itemgetter(0)) for edge in (start, end))
        if not 0 < first < stop:
            return super().stored_samples(start, end)
        times, *columns = np.array(self._at_hand[first:stop], dtype=np.float64).T.copy()
        return Samples(times, dict(zip(self._keys, columns, strict=True)))

    def add_samples(self, samples: Samples) -> None:
        self._flush()
        self._at_hand = []
        self._gather(SAMPLES, {TIME: samples.time, **samples.channels})
        self._flush()

    def add_log_rows(self, source: str, rows: Samples) -> None:
        """Rows as they were read, before they were brought onto one clock. An append replaces none."""
        self._series.add_sealed(Stream("rows", test=source), {TIME: rows.time, **rows.channels})

    def add_verdicts(
        self, specimen: str, test: str, verdicts: Verdicts, readings: Array | None = None
    ) -> None:
        """Readings are kept where windows are few; for dense ones they would outweigh the samples."""
        if not len(verdicts):
            return
        numbers = np.zeros(len(verdicts.patterns))
        for used in np.flatnonzero(np.bincount(verdicts.pattern)):
            numbers[used] = self._number_of(test, verdicts.patterns[used])
        columns = {TIME: verdicts.end, START: verdicts.start, "decision": numbers[verdicts.pattern]}
        columns["point"] = verdicts.point.astype(np.float64)
        self._gather(Stream("verdicts", specimen, test), columns)
        if readings is not None and len(verdicts) <= _FEW_WINDOWS:
            rows = {str(number): row for number, row in enumerate(readings.reshape(-1, len(verdicts)))}
            self._gather(Stream("readings", specimen, test), {TIME: verdicts.end, **rows})

    def add_points(self, specimen: str, test: str, points: Points) -> None:
        self._add_means(Stream("points", specimen, test), points)

    def add_overview(self, specimen: str, test: str, overview: Points) -> None:
        self._add_means(Stream("overview", specimen, test), overview)

    def _add_means(self, stream: Stream, points: Points) -> None:
        if len(points):
            self._gather(stream, {TIME: points.end, START: points.start, **points.columns})

    def add_append(self, samples_until: float, windows_until: float, content: Mapping[str, Any]) -> None:
        """A log is appended. Stored samples and windows hold up to these times: add the later ones anew.

        `content` has the `header` keys that have changed since the first entry, and the diagnosis's `masks`.
        Add the findings after it.
        """
        self._seal()
        self._at_hand = []
        text = to_json({**content, "added": time.time()})
        self.store.append("entries", Entry("append", first=samples_until, last=windows_until, text=text))

    def add_event(self, event: Event) -> None:
        moment = float(event.time)
        self.store.append("entries", Entry("event", event.specimen, "", moment, moment, to_json(event)))

    def add_mask(self, mask: Mask, added: float | None = None) -> None:
        """This begins a new generation: add all verdicts, points and the assessment anew after it."""
        self._seal()
        now = added or time.time()
        self.store.append("entries", Entry("mask", first=now, last=now, text=to_json(mask)))

    def add_correction(self, correction: Correction) -> None:
        """This begins a new generation, as a mask does. It also outdates a log's diagnosis."""
        self._seal()
        earlier, added = self.corrections, correction.added
        self.store.append("entries", Entry("correction", first=added, last=added, text=to_json(correction)))
        self.corrections = (*earlier, correction)

    def add_assessment(self, assessment: Mapping[str, Any]) -> None:
        """The results of everything stored so far. Arrays and dataclasses become plain JSON."""
        self._seal()
        self._append("assessment", {**assessment, "versions": versions()})

    def add_upgrade(self, safety_rules: str) -> None:
        """A run goes on under other versions or safety rules. Like a mask, this begins a generation."""
        self._seal()
        self._append("upgrade", {"versions": versions(), "safety": safety_rules})

    def add_pictures(self, pictures: Mapping[str, Picture]) -> None:
        for name, picture in pictures.items():
            text = to_json({"name": name, "type": picture.media_type})
            self.store.append("entries", Entry("picture", text=text, data=picture.content))

    def add_files(self, digests: Mapping[str, str]) -> None:
        """The SHA-256 of each published file, by its path within the folder."""
        self._append("files", {"files": digests, "versions": versions()})

    def save_snapshot(self, snapshot: Mapping[str, Any]) -> None:
        self._snapshot = to_json(snapshot)

    def commit(self) -> None:
        self._flush()
        self.store.commit()

    def _append(self, kind: str, content: object, test: str = "") -> int:
        return self.store.append("entries", Entry(kind, test=test, text=to_json(content)))

    @cached_property
    def _decisions(self) -> dict[tuple[str, Decision], int]:
        entries = self.store.select("entries", "kind = 'decision'")
        return {(entry.test, self._parse(entry, decision_from)): entry.number for entry in entries}

    def _number_of(self, test: str, decision: Decision) -> int:
        """Each distinct decision is stored once, and windows refer to its entry."""
        if (test, decision) not in self._decisions:
            self._decisions[test, decision] = self._append("decision", decision, test)
        return self._decisions[test, decision]

    def _gather(self, stream: Stream, columns: Columns) -> None:
        parts = self._gathered.setdefault(stream, [])
        parts.append(columns)
        if len(parts) >= 512 or blocks.length(columns) >= BLOCK_ROWS:
            self._flush()

    def _flush(self) -> None:
        with self.store.whole():
            if self._rows:
                table = np.array(self._rows, dtype=np.float64).T
                self._series.add(SAMPLES, dict(zip((TIME, *self._keys), table, strict=True)))
            for stream, parts in self._gathered.items():
                self._series.add(stream, blocks.join(parts))
            if self._snapshot is not None:
                self.store.write("INSERT OR REPLACE INTO state VALUES ('snapshot', ?)", self._snapshot)
            self._rows, self._gathered, self._snapshot = [], {}, None

    def _seal(self) -> None:
        self._flush()
        with self.store.whole():
            self._series.seal()


@cache
def _version(package: str) -> str:
    from importlib import metadata

    try:
        installed = metadata.distribution(package)
    except metadata.PackageNotFoundError:
        return "(not installed)"
    # Its own `version` parses the whole file as an email, licences and all.
    stated = re.search(r"^Version: (\S+)$", installed.read_text("METADATA") or "", re.MULTILINE)
    return stated[1] if stated else installed.version


def own_version() -> str:
    return _version("heliotest")


def versions() -> dict[str, str]:
    """Of the code that is running now: heliotest, Python and the libraries."""
    own = {"heliotest": own_version(), "python": platform.python_version()}
    return own | {library: _version(library) for library in _LIBRARIES}


def to_json(value: object) -> str:
    return json.dumps(value, default=_plain, separators=(",", ":"))


def _plain(value: object) -> object:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, Mapping):
        return dict(value)
    if dataclasses.is_dataclass(value):
        return {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    raise TypeError(f"a record cannot hold a {type(value).__name__}")
