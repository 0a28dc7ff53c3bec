"""Reading a record."""

import json
from collections.abc import Callable, Collection, Iterator
from functools import cached_property
from math import inf
from typing import Any, NamedTuple, TypeVar

import numpy as np

from heliotest.engine.data.corrections import Correction, corrected
from heliotest.engine.data.events import Event, Mask
from heliotest.engine.data.points import Points
from heliotest.engine.data.samples import Samples
from heliotest.engine.data.verdicts import Verdicts
from heliotest.io.record import blocks
from heliotest.io.record.blocks import Columns
from heliotest.io.record.series import TIME, Series, Stream
from heliotest.io.record.store import DamagedRecord, Entry, Store
from heliotest.knowledge.arrays import Array
from heliotest.knowledge.rulebook.decisions import Decision

T = TypeVar("T")
START = "@start"
SAMPLES = Stream("samples")


class Picture(NamedTuple):
    """A logo or a photograph."""

    media_type: str
    content: bytes


class Reader:
    """Gives samples and header as corrected, and the results that follow the last mask or correction."""

    def __init__(self, store: Store) -> None:
        self.store = store
        self.folder = store.path.parent
        self._series = Series(store)

    def _flush(self) -> None:
        """A writer stores what it has gathered, so that reading sees it."""

    def _parse(self, entry: Entry, build: Callable[..., T]) -> T:
        try:
            return build(**json.loads(entry.text))
        except (ValueError, TypeError) as error:
            cause = f"the {entry.kind} in entry {entry.number} cannot be read"
            raise DamagedRecord(cause, self.store.path) from error

    def _newest(self, kind: str) -> int:
        [(number,)] = self.store.query("SELECT max(number) FROM entries WHERE kind = ?", kind)
        return number or 0

    @cached_property
    def _opening(self) -> tuple[dict[str, Any], float, dict[str, str]]:
        for entry in self.store.select("entries", "number = 1 AND kind = 'header'"):
            return self._parse(
                entry, lambda definition, created, versions, **_: (definition, created, versions)
            )
        raise DamagedRecord("its header is gone", self.store.path)

    @property
    def stored_header(self) -> dict[str, Any]:
        """What was given to `create`."""
        return self._opening[0]

    @property
    def header(self) -> dict[str, Any]:
        """The stored header with its setup as last mended, and the `corrections` if there are any."""
        header = {**self.stored_header, **self.last_append.get("header", {})}
        for correction in self.corrections:
            header = {**header, **correction.header, "corrections": self.corrections}
        return header

    @property
    def last_append(self) -> dict[str, Any]:
        """What `add_append` was last given; empty if no log has been appended."""
        return self._content(self._newest("append"))

    @property
    def _diagnosed(self) -> int:
        """A log is diagnosed anew with each correction and each append: the number of the last."""
        return max(self._newest("correction"), self._newest("append"))

    @cached_property
    def corrections(self) -> tuple[Correction, ...]:
        entries = self.store.select("entries", "kind = 'correction'")
        return tuple(self._parse(entry, Correction) for entry in entries)

    @property
    def generation(self) -> int:
        """The number of the last mask, correction or upgrade, which outdates earlier verdicts and results."""
        return max(map(self._newest, ("mask", "correction", "upgrade")))

    @property
    def rewritten(self) -> int:
        """The number of the last entry that outdates any earlier verdict."""
        return max(self.generation, self._newest("append"))

    @property
    def created(self) -> float:
        return self._opening[1]

    @property
    def versions(self) -> dict[str, str]:
        """Of heliotest and its libraries, when the record was begun."""
        return self._opening[2]

    @property
    def assessed_by(self) -> dict[str, str]:
        """The versions that derived the newest stored results."""
        return dict(self._content(self._newest("assessment")).get("versions") or self.versions)

    @property
    def derived_by(self) -> dict[str, str]:
        """The versions that derived the current verdicts: an upgrade's, if no results have followed it."""
        upgrade = self._newest("upgrade")
        return (
            self._content(upgrade)["versions"] if upgrade > self._newest("assessment") else self.assessed_by
        )

    @property
    def safety_rules(self) -> str | None:
        """The text of the safety rules that a run last had. Format 1 did not keep it."""
        text: str | None = self.stored_header.get("rulebooks", {}).get("safety")
        return self._content(self._newest("upgrade")).get("safety", text)

    def _content(self, number: int) -> dict[str, Any]:
        entries = self.store.select("entries", "number = ?", number)
        return next((self._parse(entry, dict) for entry in entries), {})

    @property
    def hash(self) -> str:
        """The hash that a report prints: the last entry's, not counting the lists of published files."""
        rows = self.store.query("SELECT hash FROM entries WHERE kind != 'files' ORDER BY number DESC LIMIT 1")
        return rows[0][0] if rows else ""

    def place_of(self, digest: str) -> int | None:
        """The number of the entry whose hash begins with `digest`."""
        rows = self.store.query(
            "SELECT number FROM entries WHERE substr(hash, 1, ?) = ?", len(digest), digest
        )
        return rows[0][0] if rows and digest else None

    def publications(self) -> list[dict[str, Any]]:
        """Each publication of the newest results: the `files`' hashes by name, and the `versions`."""
        entries = self.store.select("entries", "kind = 'files' AND number > ?", self._newest("assessment"))
        return [self._parse(entry, dict) for entry in entries]

    def pictures(self) -> dict[str, Picture]:
        """By the name that the setup gives each. A later one of the same name takes its place."""
        entries = self.store.select("entries", "kind = 'picture'")
        named: list[tuple[dict[str, str], bytes]] = [(self._parse(one, dict), one.data) for one in entries]
        return {about["name"]: Picture(about["type"], content) for about, content in named}

    def awaits_renewal(self, name: str, digests: Collection[str]) -> bool:
        """Whether an append was cut off before it renewed the files, and this one is as it was before."""
        appended = self._newest("append")
        lists = self.store.select("entries", "kind = 'files'") if appended > self._newest("files") else ()
        return any(self._content(entry.number)["files"].get(name) in digests for entry in lists)

    def point_columns(self) -> set[str]:
        """The names of the columns that the current points have, in any test."""
        texts = self.store.query(
            "SELECT text FROM entries WHERE kind = 'points' AND number > ?", self.generation
        )
        return {name for (text,) in texts for name in json.loads(text)["columns"]} - {TIME, START}

    def span(self) -> tuple[float, float] | None:
        """The times of the first and the last sample."""
        self._flush()
        [(first, last)] = self.store.query(
            "SELECT min(first), max(last) FROM (SELECT first, last FROM entries WHERE kind = 'samples' "
            "UNION ALL SELECT first, last FROM tail WHERE kind = 'samples')"
        )
        return None if first is None else (first, last)

    def block_before(self, time: float) -> float:
        """A time such that the samples after it begin with at least one up to `time`, if there is one."""
        where = "kind = 'samples' AND first < ?"
        [(first,)] = self.store.query(f"SELECT max(first) FROM entries WHERE {where}", time)
        return -inf if first is None else first - 1e-3

    def channels(self) -> list[str]:
        """The key of every stored channel."""
        self._flush()
        texts = self.store.query(
            "SELECT text FROM entries WHERE kind = 'samples' "
            "UNION ALL SELECT text FROM tail WHERE kind = 'samples'"
        )
        keys = dict.fromkeys(key for (text,) in texts for key in json.loads(text)["columns"])
        return [key for key in keys if key != TIME]

    def sample_blocks(self, start: float = -inf, end: float = inf) -> Iterator[Samples]:
        """The corrected samples in (start, end], a few thousand at a time."""
        return (corrected(block, self.corrections) for block in self.stored_blocks(start, end))

    def stored_blocks(self, start: float = -inf, end: float = inf) -> Iterator[Samples]:
        """As `sample_blocks`, without the corrections."""
        self._flush()
        small: list[Columns] = []
        rows = 0
        for columns in self._series.read(SAMPLES, start, end):
            small.append(columns)
            rows += blocks.length(columns)
            if rows >= 4096:
                yield _samples(blocks.join(small))
                small, rows = [], 0
        if rows:
            yield _samples(blocks.join(small))

    def samples(self, start: float = -inf, end: float = inf) -> Samples:
        """The corrected samples in (start, end]. Masks are not applied."""
        return corrected(self.stored_samples(start, end), self.corrections)

    def stored_samples(self, start: float = -inf, end: float = inf) -> Samples:
        """As `samples`, without the corrections."""
        self._flush()
        return _samples(self._series.table(SAMPLES, start, end))

    def stored_before(self, later: Samples, start: float, end: float) -> Samples:
        """The stored samples in (start, end], and then the `later` ones."""
        self._flush()
        return _samples(self._series.table(SAMPLES, start, end, later=[{TIME: later.time, **later.channels}]))

    def log_rows(self, start: float, end: float) -> dict[str, Samples]:
        """By source, the blocks of a log's kept rows that reach into (start, end], and the last before."""
        where = (
            "kind = 'rows' AND last > ?1 AND first <= ?2 OR number IN (SELECT number FROM "
            "(SELECT number, max(last) FROM entries WHERE kind = 'rows' AND last <= ?1 GROUP BY test))"
        )
        found: dict[str, list[Columns]] = {}
        for entry in self.store.select("entries", where, start, end):
            found.setdefault(entry.test, []).append(self._series.unpack(entry))
        return {source: _samples(blocks.join(parts)) for source, parts in found.items()}

    def _table(self, stream: Stream, start: float, end: float) -> Columns:
        self._flush()
        return blocks.join(self._series.read(stream, start, end, after=self.generation))

    def verdicts(self, specimen: str, test: str, start: float = -inf, end: float = inf) -> Verdicts:
        """The windows that end in (start, end]."""
        table = self._table(Stream("verdicts", specimen, test), start, end)
        if not table:
            return Verdicts.join([])
        # Neighbours mostly agree, so only the first window of each run is sorted.
        firsts = np.flatnonzero(np.diff(table["decision"], prepend=np.nan))
        numbers, runs = np.unique(table["decision"][firsts], return_inverse=True)
        pattern = runs.repeat(np.diff(firsts, append=len(table[TIME])))
        decisions = tuple(self._decision(int(number)) for number in numbers)
        return Verdicts(table[START], table[TIME], pattern.astype(np.int32), decisions, table["point"] == 1)

    def readings(self, specimen: str, test: str) -> Array:
        """Measure, lower and upper limit, by criterion and window, where they were kept."""
        table = self._table(Stream("readings", specimen, test), -inf, inf)
        windows = len(table.pop(TIME, ()))
        return np.array(list(table.values()), np.float64).reshape(3, len(table) // 3, windows)

    def _decision(self, number: int) -> Decision:
        for entry in self.store.select("entries", "number = ? AND kind = 'decision'", number):
            return self._parse(entry, decision_from)
        raise DamagedRecord(f"the verdict in entry {number} is gone", self.store.path)

    def points(self, specimen: str, test: str) -> Points:
        return self._points(Stream("points", specimen, test))

    def overview(self, specimen: str, test: str) -> Points:
        """The means of every window, for a test that keeps them."""
        return self._points(Stream("overview", specimen, test))

    def _points(self, stream: Stream) -> Points:
        table = self._table(stream, -inf, inf)
        return Points(table.pop(START), table.pop(TIME), table) if table else Points()

    def events(
        self, start: float = -inf, end: float = inf, kind: str | None = None, since: int = 0
    ) -> list[Event]:
        """The events in (start, end], in the order they were added; of the entries numbered above `since`."""
        where = "kind = 'event' AND last > ? AND last <= ? AND number > ?"
        entries = self.store.select("entries", where, float(start), float(end), since)
        diagnosed = self._diagnosed
        events = ((self._parse(entry, Event), entry.number) for entry in entries)
        current = (event for event, number in events if event.kind != "finding" or number > diagnosed)
        return [event for event in current if kind in (None, event.kind)]

    def masks(self) -> list[Mask]:
        return [mask for mask, _ in self.dated_masks()]

    def dated_masks(self) -> list[tuple[Mask, float]]:
        """Each mask, with the time at which it was added. Of the diagnoses, only the newest counts."""
        entries = self.store.select("entries", "kind = 'mask'")
        diagnosed = self._diagnosed
        appended = self.last_append.get("masks", ()) if diagnosed == self._newest("append") else ()
        masks = ((self._parse(entry, Mask), entry) for entry in entries)
        return [(Mask(**mask), 0.0) for mask in appended] + [
            (mask, entry.last or 0.0)
            for mask, entry in masks
            if mask.kind == "exclusion" or entry.number > diagnosed
        ]

    def snapshot(self) -> dict[str, Any] | None:
        self._flush()
        rows = self.store.query("SELECT text FROM state WHERE name = 'snapshot'")
        return self._parse(Entry("snapshot", text=rows[0][0]), dict) if rows else None

    @property
    def is_assessed(self) -> bool:
        """Whether results are stored, and no samples, masks or corrections have come since."""
        self._flush()
        inputs = max(self.generation, self._newest("samples"), self._newest("append"))
        return self._newest("assessment") > inputs and not self.store.head("tail")[0]

    def assessment(self) -> dict[str, Any] | None:
        """The stored assessment, if it is up to date."""
        return self.last_assessment() if self.is_assessed else None

    def last_assessment(self) -> dict[str, Any] | None:
        """The newest stored assessment, even if samples have come since."""
        stored = self._content(self._newest("assessment"))
        return {key: part for key, part in stored.items() if key != "versions"} or None


def _samples(columns: Columns) -> Samples:
    return Samples(columns.pop(TIME, np.empty(0)), columns)


def decision_from(
    rules: list[str], outcomes: list[Any], accepted: bool, blockers: list[str], fired: list[str]
) -> Decision:
    return Decision(tuple(rules), tuple(outcomes), accepted, tuple(blockers), tuple(fired))
