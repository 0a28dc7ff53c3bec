"""Weather for a model that steps in plain floats: computed in blocks, handed out a row at a time."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from heliotest.io.sim.sky import Sky, Weather
from heliotest.knowledge.arrays import Array

_BLOCK = 3600  # ticks
_SPARSE_BLOCK = 720  # ticks, where the model strides over some


class Timeline:
    """Tick `n` is the time `n * step`. `tabulate` turns a block of sky into the columns the model wants.

    While the model takes even strides, as at night, only the ticks that it will land on are computed.
    """

    def __init__(self, weather: Weather, step: float, tabulate: Callable[[Sky], Sequence[Array]]) -> None:
        self._weather, self._step, self._tabulate = weather, step, tabulate
        self._sky: Sky | None = None
        self._first, self._stride, self._count = 0, 1, 0
        self._table: Array | None = None
        self._tick = self._tick_before = self._place = 0
        self._row: list[float] = []
        self.has_gaps = False
        """Whether the block of the last row has any."""

    def row(self, tick: int) -> list[float]:
        """The columns' values at a tick."""
        if tick != self._tick or self._table is None:
            place, between = divmod(tick - self._first, self._stride)
            if between or not 0 <= place < self._count:
                self._begin_block(tick)
                place = 0
            if self._table is None:
                assert self._sky is not None
                self._table = np.column_stack(self._tabulate(self._sky))
            self._tick_before, self._tick, self._place = self._tick, tick, place
            self._row = self._table[place].tolist()
        return self._row

    def gaps(self) -> list[str]:
        """The channels of which the weather has no reading in the last row."""
        if not (self.has_gaps and self._sky):
            return []
        return [name for name, missing in self._sky.gaps.items() if missing[self._place]]

    def refresh(self) -> None:
        """Tabulate again: the mount has moved."""
        self._table = None

    def _begin_block(self, tick: int) -> None:
        stride = tick - self._tick
        strides = stride > 1 and stride == self._tick - self._tick_before
        self._stride, self._count = (stride, _SPARSE_BLOCK) if strides else (1, _BLOCK)
        self._first, self._table = tick, None
        ticks = tick + self._stride * np.arange(self._count, dtype=np.float64)
        self._sky = self._weather.at(ticks * self._step)
        self.has_gaps = any(missing.any() for missing in self._sky.gaps.values())
