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
        self._has_gaps = False
        self._first = 0
        self._table: Array | None = None
        self._tick: int | None = None
        self._row: list[float] = []

    def row(self, tick: int) -> list[float]:
        """The columns' values at a tick."""
        if tick != self._tick:
            if self._table is None or not 0 <= tick - self._first < _BLOCK:
                self._table = np.column_stack(self._tabulate(self._sky_around(tick)))
            self._tick, self._row = tick, self._table[tick - self._first].tolist()
        return self._row

    def gaps(self, tick: int) -> list[str]:
        """The channels of which the weather has no reading at a tick."""
        gaps = self._sky_around(tick).gaps
        if not self._has_gaps:
            return []
        return [name for name, missing in gaps.items() if missing[tick - self._first]]

    def refresh(self) -> None:
        """Tabulate again: the mount has moved."""
        self._table = self._tick = None

    def _sky_around(self, tick: int) -> Sky:
        if self._sky is None or not 0 <= tick - self._first < _BLOCK:
            self._first, self._table = tick - tick % _BLOCK, None
            self._sky = self._weather.at((self._first + np.arange(_BLOCK, dtype=np.float64)) * self._step)
            self._has_gaps = any(missing.any() for missing in self._sky.gaps.values())
        return self._sky
