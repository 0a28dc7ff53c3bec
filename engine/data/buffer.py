"""The recent samples, kept so that adding a few costs little."""

import numpy as np

from heliotest.engine.data.samples import Samples

_SPARE_ROWS = 4096


class Buffer:
    def __init__(self) -> None:
        self._table = np.empty((1, 0))
        self._keys: tuple[str, ...] = ()
        self._rows = 0

    @property
    def last_time(self) -> float:
        return float(self._table[0, self._rows - 1]) if self._rows else -np.inf

    def add(self, fresh: Samples, keep: float) -> None:
        """Of the older samples, at least the last `keep` seconds stay, and one sample before them."""
        self._keys = self._keys or tuple(fresh.channels)
        if self._rows + len(fresh) > self._table.shape[1]:
            old = self._table[:, self._row_before(self.last_time - keep) : self._rows]
            self._rows = old.shape[1]
            self._table = np.empty((len(self._keys) + 1, self._rows + len(fresh) + _SPARE_ROWS))
            self._table[:, : self._rows] = old
        rows = slice(self._rows, self._rows + len(fresh))
        self._table[:, rows] = fresh.time, *map(fresh.get, self._keys)
        self._rows = rows.stop

    def _row_before(self, time: float) -> int:
        return max(int(self._table[0, : self._rows].searchsorted(time, "right")) - 1, 0)

    def since(self, time: float) -> Samples:
        """The samples after a time, and the one before them."""
        return self._take(self._row_before(time), self._rows)

    def holds(self, start: float, end: float) -> bool:
        return bool(self._rows and self._table[0, 0] <= start and end <= self.last_time)

    def between(self, start: float, end: float) -> Samples:
        """The samples in (start, end], if it `holds` them."""
        return self._take(*self._table[0, : self._rows].searchsorted((start, end), "right"))

    def _take(self, first: int, stop: int) -> Samples:
        times, *columns = self._table[:, first:stop]
        return Samples(times, dict(zip(self._keys, columns, strict=True)))
