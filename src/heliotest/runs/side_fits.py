"""Makes a real run's slow fits in a thread, so that no sample waits for one."""

import sys
import threading
from concurrent.futures import Future
from pathlib import Path

from heliotest.engine.data.points import Points
from heliotest.engine.judging.campaign import Campaign
from heliotest.engine.sequencing.rig_state import Conclusion
from heliotest.io.record import Record
from heliotest.records.header import RecordHeader

_TURN = 2e-4
"""Seconds for which a fit may keep the interpreter. At the usual 5 ms, each byte of a line could wait."""


class SideFits:
    """Each fit has a campaign and a reader of its own, and so shares nothing with the loop."""

    def __init__(self, definition: RecordHeader, folder: Path) -> None:
        self._definition, self._folder = definition, folder
        self._waiting: list[tuple[Future[Conclusion], str, str, Points]] = []
        self._thread: threading.Thread | None = None

    def ask(self, campaign: Campaign, test: str) -> Future[Conclusion]:
        """`Campaign.conclude` for the points so far."""
        future: Future[Conclusion] = Future()
        self._waiting.append((future, campaign.context.specimen_id, test, campaign.points(test)))
        return future

    def begin_next(self) -> None:
        """To be called after each commit: a fit reads its samples from the record."""
        if self._waiting and not (self._thread and self._thread.is_alive()):
            self._thread = threading.Thread(target=self._fit, args=self._waiting.pop(0), daemon=True)
            self._thread.start()

    def _fit(self, future: Future[Conclusion], specimen: str, test: str, points: Points) -> None:
        usual = sys.getswitchinterval()
        sys.setswitchinterval(_TURN)
        try:
            with Record.open(self._folder) as record:
                campaign = self._definition.campaign(specimen, record.samples, record.masks())
                campaign.judges[test].adopt(points)
                future.set_result(campaign.conclude(test))
        except Exception as error:
            future.set_exception(error)
        finally:
            sys.setswitchinterval(usual)
