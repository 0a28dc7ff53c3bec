"""A test's accepted points, as a table."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from heliotest.engine.data.samples import Samples
from heliotest.knowledge.arrays import Array


@dataclass(frozen=True, eq=False)
class Points:
    """Data periods (start, end], earliest first.

    The columns are each channel's mean, the method's own values, and each label (a rule that is not
    required) as 1, 0 or NaN, under its id with `_` for `-`.
    """

    start: Array = field(default_factory=lambda: np.empty(0))
    end: Array = field(default_factory=lambda: np.empty(0))
    columns: Mapping[str, Array] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.end)

    def __getitem__(self, name: str) -> Array:
        """A column; one that does not exist is all missing."""
        return self.columns[name] if name in self.columns else np.full(len(self), np.nan)

    def __contains__(self, name: str) -> bool:
        return name in self.columns

    def take(self, rows: slice | NDArray[Any]) -> "Points":
        return Points(self.start[rows], self.end[rows], {k: v[rows] for k, v in self.columns.items()})

    @classmethod
    def join(cls, tables: Iterable["Points"]) -> "Points":
        parts = [table for table in tables if len(table)]
        if not parts:
            return cls()
        rows = Samples.join(Samples(part.end, part.columns) for part in parts)
        return cls(np.concatenate([part.start for part in parts]), rows.time, rows.channels)
