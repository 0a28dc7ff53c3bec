"""Hands samples to the campaigns: by the minute while someone waits on a verdict, else in large batches."""

from collections.abc import Mapping, Sequence
from itertools import chain
from operator import itemgetter

import numpy as np

from heliotest.engine.data.corrections import corrected
from heliotest.engine.data.samples import Samples
from heliotest.engine.judging.campaign import Campaign
from heliotest.engine.protocols import Journal

_BATCH = 8192  # samples


class Feeder:
    """Collects the station's samples, feeds them to the campaigns, and journals the verdicts and points.

    Verdicts do not depend on how samples are split into batches, so batching changes only the speed.
    """

    def __init__(self, campaigns: Mapping[str, Campaign], keys: Sequence[str], journal: Journal) -> None:
        self.campaigns = campaigns
        self.broken = False
        """Whether a feed failed midway, leaving every specimen's campaign unreliable."""
        self._keys = tuple(keys)
        self._pick = itemgetter(*keys)
        self._journal = journal
        self._times: list[float] = []
        self._rows: list[tuple[float, ...]] = []
        self._minute = self._fed_minute = 0.0
        self._hurried = False

    def add(self, time: float, row: Mapping[str, float]) -> None:
        self._times.append(time)
        self._rows.append(self._pick(row))
        self._minute = time // 60
        if len(self._rows) >= _BATCH:
            self.flush()

    def keep_up(self) -> None:
        """Judge every window that has ended by this minute."""
        if self._minute != self._fed_minute or self._hurried:
            self.flush()

    def up_to_date(self, specimen: str) -> Campaign:
        if self._minute != self._fed_minute:
            self.flush(hurried=True)
        return self.campaigns[specimen]

    def flush(self, *, hurried: bool = False) -> None:
        """Judge all samples so far. For `hurried`, see `Campaign.judge`."""
        self._fed_minute = self._minute
        if not self._rows and not self._hurried:
            return
        self._hurried = hurried
        numbers = np.fromiter(chain.from_iterable(self._rows), np.float64)
        columns = numbers.reshape(-1, len(self._keys)).T.copy()
        block = Samples(np.array(self._times), dict(zip(self._keys, columns, strict=True)))
        # These rows come from the rig and not from the record, which would have corrected them.
        block = corrected(block, next(iter(self.campaigns.values())).context.corrections)
        self._times, self._rows, self.broken = [], [], True
        for specimen, campaign in self.campaigns.items():
            for judged in campaign.judge(block, hurried=hurried):
                self._journal.add_verdicts(specimen, judged.test, judged.verdicts, judged.readings)
                self._journal.add_points(specimen, judged.test, judged.points)
        self.broken = False
