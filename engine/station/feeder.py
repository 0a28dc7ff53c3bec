"""Hands samples to the campaigns: by the minute while someone waits on a verdict, else in large batches."""

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from operator import itemgetter
from struct import Struct

import numpy as np

from heliotest.engine.data.corrections import corrected
from heliotest.engine.data.samples import Samples
from heliotest.engine.judging.campaign import Campaign, History
from heliotest.engine.judging.lookout import Lookout
from heliotest.engine.protocols import Journal

_BATCH = 8192  # samples
_KEPT = 1024  # samples that stay after they are fed, for the lookouts and `recent`


class Feeder:
    """Collects the station's samples, feeds them to the campaigns, and journals all that comes of it.

    Verdicts do not depend on how samples are split into batches, so batching changes only the speed.
    """

    def __init__(self, campaigns: Mapping[str, Campaign], keys: Sequence[str], journal: Journal) -> None:
        self.campaigns = campaigns
        self.broken = False
        """Whether a feed failed midway, leaving every specimen's campaign unreliable."""
        self._keys = tuple(keys)
        self._pick = itemgetter(*keys)
        self._journal = journal
        self._table = np.empty((_KEPT + 2 * _BATCH, 1 + len(keys)))
        """A row for each sample: its time, and then the keys. Packing is the quickest way to write one."""
        row = Struct(f"{1 + len(keys)}d")
        self._pack, self._row_size = partial(row.pack_into, self._table.data), row.size
        self._time = self._fed_minute = 0.0
        self._hurried = False
        self._count = self._journalled = self._fed = self._seen = 0
        """Rows: in all, and those that the journal, the campaigns, and they or their lookouts have got."""
        self._held_back = False
        """Whether a window has ended in the rows that only the lookouts have seen."""
        self._gave_point = False
        self._lookouts: list[Lookout] | None = None
        """Not a `cached_property`, which would slow down every other attribute."""
        for campaign in campaigns.values():
            campaign.catch_up, campaign.history = self._catch_up, partial(self._settled, campaign.history)

    def add(self, time: float, row: Mapping[str, float]) -> None:
        """Journal a sample, and keep it for the campaigns."""
        if self._journalled == self._count:
            self._journal.add_row(time, row)
            self._journalled += 1
        self.add_for_later(time, self._pick(row))

    def add_for_later(self, time: float, numbers: Iterable[float]) -> None:
        """The keys' values. This sample, and all that follow it, are journalled in one block by `settle`."""
        self._pack(self._count * self._row_size, time, *numbers)
        self._time, self._count = time, self._count + 1
        if self._count - self._fed >= _BATCH:
            self.flush()

    def settle(self) -> None:
        """Bring the journal's samples up to date, before they are read or committed."""
        if self._journalled < self._count:
            self._journal.add_samples(self._stored(self._journalled))
            self._journalled = self._count

    def _settled(self, history: History, start: float, end: float) -> Samples:
        self.settle()
        return history(start, end)

    def recent(self, start: float) -> Samples:
        """The samples after `start`, as the journal has them."""
        first = int(self._table[: self._count, 0].searchsorted(start, "right"))
        if 0 < first < self._count:
            return self._corrected(first)
        return self._settled(self._journal.samples, start, math.inf)

    def _stored(self, first: int) -> Samples:
        times, *columns = self._table[first : self._count].T.copy()
        return Samples(times, dict(zip(self._keys, columns, strict=True)))

    def _corrected(self, first: int) -> Samples:
        """These rows come from the rig and not from the record, which would have corrected them."""
        return corrected(self._stored(first), next(iter(self.campaigns.values())).context.corrections)

    def keep_up(self) -> None:
        """Judge every window that has ended by this minute."""
        if self._time // 60.0 != self._fed_minute or self._hurried:
            self.flush()

    def up_to_date(self, specimen: str) -> Campaign:
        if self._time // 60.0 != self._fed_minute:
            if self._no_new_point():
                self._fed_minute, self._seen, self._hurried = self._time // 60.0, self._count, True
            else:
                self.flush(hurried=True)
        return self.campaigns[specimen]

    def _post_lookouts(self) -> list[Lookout]:
        """Those of every test, or none."""
        each = [campaign.lookouts(self._keys) for campaign in self.campaigns.values()]
        return [lookout for own in each for lookout in own or ()] if all(each) else []

    def _no_new_point(self) -> bool:
        if self._seen and self._lookouts is None:
            self._lookouts = self._post_lookouts()
        if not (self._seen and self._lookouts):
            return False
        rows = self._table[: self._count]
        for lookout in self._lookouts:
            for end in lookout.window_rules.ends(rows.item(self._seen - 1, 0), self._time):
                # After a point the next window mostly passes too, and a lookout would try every rule in vain.
                if self._gave_point or not lookout.bars(end, rows[:, 0], rows[:, 1:]):
                    return False
                self._held_back = True
        return True

    def _catch_up(self) -> None:
        if self._held_back:
            self.flush(hurried=True)

    def flush(self, *, hurried: bool = False) -> None:
        """Judge all samples so far. For `hurried`, see `Campaign.judge`."""
        self._fed_minute = self._time // 60.0
        if self._fed == self._count and not self._hurried:
            return
        self._hurried, self._held_back, self._gave_point = hurried, False, False
        block = self._corrected(self._fed)
        if self._count > _KEPT + _BATCH:
            self.settle()
            self._table[:_KEPT] = self._table[self._count - _KEPT : self._count]
            self._count = self._journalled = _KEPT
        self._fed = self._seen = self._count
        self.broken = True
        for specimen, campaign in self.campaigns.items():
            for judged in campaign.judge(block, hurried=hurried):
                self._journal.add_verdicts(specimen, judged.test, judged.verdicts, judged.readings)
                self._journal.add_points(specimen, judged.test, judged.points)
                self._gave_point |= len(judged.points) > 0
        self.broken = False
