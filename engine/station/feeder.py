"""Hands samples to the campaigns: by the minute while someone waits on a verdict, else in large batches."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import chain
from operator import itemgetter

import numpy as np

from heliotest.engine.data.corrections import corrected
from heliotest.engine.data.samples import Samples
from heliotest.engine.judging.campaign import Campaign
from heliotest.engine.judging.lookout import Lookout
from heliotest.engine.protocols import Journal

_BATCH = 8192  # samples
_KEPT = 1024  # samples that stay after they are fed, for the lookouts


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
        self._fed = self._seen = 0
        """How many of the rows the campaigns have got, and how many they or their lookouts."""
        self._held_back = False
        """Whether a window has ended in the rows that only the lookouts have seen."""
        for campaign in campaigns.values():
            campaign.catch_up = self._catch_up

    def add(self, time: float, row: Mapping[str, float]) -> None:
        self._times.append(time)
        self._rows.append(self._pick(row))
        self._minute = time // 60.0
        if len(self._rows) - self._fed >= _BATCH:
            self.flush()

    def keep_up(self) -> None:
        """Judge every window that has ended by this minute."""
        if self._minute != self._fed_minute or self._hurried:
            self.flush()

    def up_to_date(self, specimen: str) -> Campaign:
        if self._minute != self._fed_minute:
            if self._no_new_point():
                self._fed_minute, self._seen, self._hurried = self._minute, len(self._rows), True
            else:
                self.flush(hurried=True)
        return self.campaigns[specimen]

    @cached_property
    def _lookouts(self) -> list[Lookout]:
        """Those of every test, or none."""
        each = [campaign.lookouts(self._keys) for campaign in self.campaigns.values()]
        return [lookout for own in each for lookout in own or ()] if all(each) else []

    def _no_new_point(self) -> bool:
        if not (self._seen and self._lookouts):
            return False
        for lookout in self._lookouts:
            for end in lookout.window_rules.ends(self._times[self._seen - 1], self._times[-1]):
                if not lookout.bars(end, self._times, self._rows):
                    return False
                self._held_back = True
        return True

    def _catch_up(self) -> None:
        if self._held_back:
            self.flush(hurried=True)

    def flush(self, *, hurried: bool = False) -> None:
        """Judge all samples so far. For `hurried`, see `Campaign.judge`."""
        self._fed_minute = self._minute
        times, rows = self._times[self._fed :], self._rows[self._fed :]
        if not rows and not self._hurried:
            return
        self._hurried, self._held_back = hurried, False
        numbers = np.fromiter(chain.from_iterable(rows), np.float64, len(rows) * len(self._keys))
        columns = numbers.reshape(-1, len(self._keys)).T.copy()
        block = Samples(np.array(times), dict(zip(self._keys, columns, strict=True)))
        # These rows come from the rig and not from the record, which would have corrected them.
        block = corrected(block, next(iter(self.campaigns.values())).context.corrections)
        del self._times[:-_KEPT], self._rows[:-_KEPT]
        self._fed = self._seen = len(self._rows)
        self.broken = True
        for specimen, campaign in self.campaigns.items():
            for judged in campaign.judge(block, hurried=hurried):
                self._journal.add_verdicts(specimen, judged.test, judged.verdicts, judged.readings)
                self._journal.add_points(specimen, judged.test, judged.points)
        self.broken = False
