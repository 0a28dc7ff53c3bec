"""Follows a record as it grows. It judges the new samples itself, so the run does nothing for it."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from heliotest.engine.data.events import Event
from heliotest.engine.data.samples import Samples
from heliotest.engine.judging.beside import campaigns_beside
from heliotest.engine.judging.campaign import Campaign
from heliotest.io.record import is_locked
from heliotest.io.record.reader import Reader
from heliotest.io.watch.moment import Moment
from heliotest.records.folders import open_folder
from heliotest.records.formats import decode_rig
from heliotest.records.header import RecordHeader, drives_instruments
from heliotest.records.replay import assessment_of, judge_all
from heliotest.records.result import results_of

_LEAST_SILENCE = 20.0
"""Seconds without a sample, and at least three periods, after which the readings count as old."""
_UNKNOWN_PERIOD = 200.0  # s


def _is_complete(record: Reader, specimens: list[str]) -> bool:
    results = assessment_of(record)["results"]
    return all(results_of(results, name)["complete"] for name in specimens)


class Follower:
    """Tells the live page and `status` how a run stands. Each look judges only the samples that are new."""

    def __init__(self) -> None:
        self._identity: tuple[float, int] | None = None
        self._campaigns: dict[str, Campaign] = {}
        self._beside: dict[str, list[Campaign]] = {}
        self._last = Samples.join([])
        self._events: list[Event] = []
        self._seen = 0
        self._grown_at = time.monotonic()

    @contextmanager
    def look(self, folder: Path) -> Iterator[Moment]:
        """The record stays open meanwhile, since fits read its samples."""
        with open_folder(folder) as (record, specimens):
            self._record: Reader = record
            self._catch_up(record, specimens)
            status = "running" if is_locked(record.folder) else "interrupted"
            if status != "running" and record.is_assessed:
                status = "finished" if _is_complete(record, specimens) else "stopped"
            silence = self._silence(record) if status == "running" else 0.0
            live = drives_instruments(record.header["more"])
            name, zone = record.folder.resolve().name, record.header["zone"]
            yield Moment(
                name, status, zone, self._campaigns, self._last, self._events, silence, live, self._beside
            )

    def _silence(self, record: Reader) -> float:
        """The age of the newest sample, if another should long have come; else 0."""
        age, more = time.monotonic() - self._grown_at, record.header["more"]
        if not len(self._last):
            return age if age > 3 * _UNKNOWN_PERIOD else 0.0
        if drives_instruments(more) and "lock_step" not in decode_rig(more["rig"]).document.data:
            age = max(age, time.time() - self._last.time[-1])
        period = (record.snapshot() or {}).get("period", _UNKNOWN_PERIOD)
        return age if age > max(_LEAST_SILENCE, 3 * period) else 0.0

    def _history(self, start: float, end: float) -> Samples:
        return self._record.samples(start, end)

    def _catch_up(self, record: Reader, specimens: list[str]) -> None:
        masks = record.masks()
        # An exclusion, a correction or a new record in the folder, voids all that was judged.
        if self._identity != (record.created, record.rewritten):
            definition = RecordHeader.from_header(record.header)
            self._campaigns = {name: definition.campaign(name, self._history, masks) for name in specimens}
            self._beside = {name: campaigns_beside(own)[0] for name, own in self._campaigns.items()}
            self._identity, self._last, self._events, self._seen = (
                (record.created, record.rewritten),
                Samples.join([]),
                [],
                0,
            )
        after, span = self._last.time[-1] if len(self._last) else -math.inf, record.span()
        if span and span[1] > after:
            self._grown_at = time.monotonic()
            beside = {f"{name} {own.tests}": own for name, more in self._beside.items() for own in more}
            judge_all(self._campaigns | beside, record.sample_blocks(after))
            self._last = record.samples(math.nextafter(span[1], -math.inf)).take(slice(-1, None))
        self._events += [
            event for event in record.events(since=self._seen) if event.specimen in ("", *specimens)
        ]
        self._seen = record.store.head()[0]
