"""The spans that are judged."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from heliotest.engine.data.samples import Samples
from heliotest.knowledge.arrays import Array


@dataclass(frozen=True, eq=False)
class Windows:
    """Data periods (start, end], with rising ends."""

    start: Array = field(default_factory=lambda: np.empty(0))
    end: Array = field(default_factory=lambda: np.empty(0))
    facts: Mapping[str, Array] = field(default_factory=dict)
    """A value for each window, by the names and in the units of the method's `window_facts`."""
    spans: Mapping[str, tuple[Array, Array]] = field(default_factory=dict)
    """Further (start, end] for each window, by the names of the method's `spans`."""
    known: Array | None = None
    """The time of the sample that made each event certain, where that is after its end."""
    rows: NDArray[np.intp] | None = None
    """In a table of finished points: the row of each."""

    def __len__(self) -> int:
        return len(self.end)

    def take(self, chosen: slice | NDArray[Any]) -> "Windows":
        return Windows(
            self.start[chosen],
            self.end[chosen],
            {name: values[chosen] for name, values in self.facts.items()},
            {name: (start[chosen], end[chosen]) for name, (start, end) in self.spans.items()},
            None if self.known is None else self.known[chosen],
            None if self.rows is None else self.rows[chosen],
        )


def grid_ends(samples: Samples, grid: float, offset: float, after: float) -> Array:
    """Window ends: the grid's times later than `after`, up to the last sample, that follow a new sample.

    So no windows are made for a gap, a stray date or a parked rig. `grid` and `offset` are in seconds.
    """
    first = samples.time.searchsorted(after, "right")
    time = samples.time[first:]
    if "idle" in samples:
        time = time[samples["idle"][first:] != 1]
    if not len(time):
        return time
    ends = np.ceil((time + offset) / grid) * grid - offset
    wanted = (ends > after) & (ends <= samples.time[-1])
    wanted[1:] &= ends[1:] != ends[:-1]
    return np.asarray(ends[wanted])


def table_rows(samples: Samples, facts: Mapping[str, str]) -> Windows:
    """Each row of a table as a window that ends at its time; columns serve as the facts of their names."""
    start = samples.time - np.nan_to_num(samples.get("duration"))
    given = {name: samples[name] for name in facts if name in samples}
    return Windows(start, samples.time, given, rows=np.arange(len(samples)))
