"""Weather for a model that steps in plain floats: computed in blocks, handed out a row at a time."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from heliotest.io.sim.sky import Sky, Weather
from heliotest.knowledge.arrays import Array

_BLOCK = 2048


class Timeline:
    """Tick `n` is the time `n * step`. `tabulate` turns a block of sky into the columns the model wants."""

    def __init__(self, weather: Weather, step: float, tabulate: Callable[[Sky], Sequence[Array]]) -> None:
        self._weather, self._step, self._tabulate = weather, step, tabulate
        self._sky: Sky | None = None
        self._first = 0
        self._table: Array | None = None
        self._tick: int | None = None
        self._row: list[float] = []

    def row(self, tick: int) -> list[float]:
        """The columns' values at a tick."""
        if tick != self._tick:
            sky = self._sky_around(tick)
            if self._table is None:
                self._table = np.column_stack(self._tabulate(sky))
            self._tick, self._row = tick, self._table[tick - self._first].tolist()
        return self._row

    def gaps(self, tick: int) -> list[str]:
        """The channels of which the weather has no reading at a tick."""
        gaps = self._sky_around(tick).gaps
        return [name for name, missing in gaps.items() if missing[tick - self._first]] if gaps else []

    def refresh(self) -> None:
        """Tabulate again: the mount has moved."""
        self._table = self._tick = None

    def _sky_around(self, tick: int) -> Sky:
        if self._sky is None or not 0 <= tick - self._first < _BLOCK:
            self._first, self._table = tick - tick % _BLOCK, None
            self._sky = self._weather.at((self._first + np.arange(_BLOCK, dtype=np.float64)) * self._step)
        return self._sky
