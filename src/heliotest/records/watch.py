"""Follows a record as it grows. It judges the new samples itself, so the run does nothing for it."""

import math
import threading
import time
from pathlib import Path

from heliotest.engine.data.events import Event
from heliotest.engine.data.samples import Samples
from heliotest.engine.judging.campaign import Campaign
from heliotest.io.record import is_locked
from heliotest.io.record.reader import Reader
from heliotest.io.watch import page
from heliotest.knowledge.errors import HeliotestError
from heliotest.records.folders import open_folder
from heliotest.records.header import RecordHeader
from heliotest.records.replay import judge_all

_FRESH_SECONDS = 1.0
"""However many people look, the record is read no more often than this."""
_LONGEST_SILENCE = 600.0


class Watcher:
    def __init__(self, folder: Path) -> None:
        """Raises InputError if the folder has no record."""
        self._folder = folder
        self._turn = threading.Lock()
        self._identity: tuple[float, int] | None = None
        self._campaigns: dict[str, Campaign] = {}
        self._last = Samples.join([])
        self._events: list[Event] = []
        self._seen = 0
        self._grown_at = time.monotonic()
        self._page, self._read_at = self._render(), time.monotonic()

    def page(self) -> str:
        with self._turn:
            if time.monotonic() - self._read_at >= _FRESH_SECONDS:
                try:
                    self._page = self._render()
                except HeliotestError as error:
                    self._identity = None
                    self._page = page.render_trouble(str(error))
                self._read_at = time.monotonic()
            return self._page

    def _render(self) -> str:
        with open_folder(self._folder) as (record, specimens):
            self._record: Reader = record
            self._catch_up(record, specimens)
            status = "running" if is_locked(record.folder) else "interrupted"
            if status != "running" and record.is_assessed:
                status = "finished" if all(c.complete() for c in self._campaigns.values()) else "stopped"
            waited = time.monotonic() - self._grown_at
            silence = waited if status == "running" and waited > _LONGEST_SILENCE else 0.0
            name, zone = record.folder.resolve().name, record.header["zone"]
            return page.render(
                page.Moment(name, status, zone, self._campaigns, self._last, self._events, silence)
            )

    def _history(self, start: float, end: float) -> Samples:
        return self._record.samples(start, end)

    def _catch_up(self, record: Reader, specimens: list[str]) -> None:
        masks = record.masks()
        # An exclusion, a correction or a new record in the folder, voids all that was judged.
        if self._identity != (record.created, record.generation):
            definition = RecordHeader.from_header(record.header)
            self._campaigns = {name: definition.campaign(name, self._history, masks) for name in specimens}
            self._identity, self._last, self._events, self._seen = (
                (record.created, record.generation),
                Samples.join([]),
                [],
                0,
            )
        after, span = self._last.time[-1] if len(self._last) else -math.inf, record.span()
        if span and span[1] > after:
            self._grown_at = time.monotonic()
            judge_all(self._campaigns, record.sample_blocks(after))
            self._last = record.samples(math.nextafter(span[1], -math.inf)).take(slice(-1, None))
        self._events += [
            event for event in record.events(since=self._seen) if event.specimen in ("", *specimens)
        ]
        self._seen = record.store.head()[0]
