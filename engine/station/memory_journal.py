"""A journal for campaigns that nobody will audit: forecasts, benchmarks and tests."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from heliotest.engine.data.events import Event
from heliotest.engine.data.points import Points
from heliotest.engine.data.samples import Samples
from heliotest.engine.data.verdicts import Verdicts
from heliotest.knowledge.arrays import Array

_BLOCK = 4096


class MemoryJournal:
    """Keeps samples and events. The campaigns hold their own points."""

    def __init__(self) -> None:
        self.events: list[Event] = []
        self._blocks: list[Samples] = []
        self._keys: tuple[str, ...] = ()
        self._rows: list[tuple[float, ...]] = []

    def add_row(self, time: float, values: Mapping[str, float]) -> None:
        """Every row has the same keys, in the same order."""
        self._keys = self._keys or tuple(values)
        self._rows.append((time, *values.values()))
        if len(self._rows) >= _BLOCK:
            self._gather()

    def add_samples(self, samples: Samples) -> None:
        self._gather()
        self._blocks += [samples] if len(samples) else []

    def add_verdicts(
        self, specimen: str, test: str, verdicts: Verdicts, readings: Array | None = None
    ) -> None:
        """Not kept."""

    def add_points(self, specimen: str, test: str, points: Points) -> None:
        """Not kept."""

    def add_event(self, event: Event) -> None:
        self.events.append(event)

    def save_snapshot(self, snapshot: Mapping[str, Any]) -> None:
        """Not kept."""

    def commit(self) -> None:
        """Nothing outlasts the process."""

    def samples(self, start: float = -math.inf, end: float = math.inf) -> Samples:
        self._gather()
        within = (block for block in self._blocks if block.time[-1] > start and block.time[0] <= end)
        return Samples.join(block.between(start, end) for block in within)

    def _gather(self) -> None:
        if self._rows:
            time, *columns = np.array(self._rows, dtype=np.float64).T.copy()
            self._blocks.append(Samples(time, dict(zip(self._keys, columns, strict=True))))
            self._rows = []
