"""What the rules said of each window."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from heliotest.knowledge.arrays import Array
from heliotest.knowledge.rulebook.decisions import Decision


@dataclass(frozen=True, eq=False)
class Verdicts:
    """Windows by their data periods (start, end], with rising ends. Equal outcomes share one `Decision`."""

    start: Array
    end: Array
    pattern: NDArray[np.int32]
    """An index into `patterns`. The numbering depends on how samples were fed: compare decisions."""
    patterns: tuple[Decision, ...]
    point: NDArray[np.bool_]
    """Whether the window became a point: it passed, and overlaps no earlier one."""

    def __len__(self) -> int:
        return len(self.end)

    def decision(self, window: int) -> Decision:
        return self.patterns[int(self.pattern[window])]

    @property
    def passed(self) -> NDArray[np.bool_]:
        return np.array([pattern.accepted for pattern in self.patterns], dtype=np.bool_)[self.pattern]

    def take(self, rows: slice | NDArray[Any]) -> "Verdicts":
        return Verdicts(self.start[rows], self.end[rows], self.pattern[rows], self.patterns, self.point[rows])

    @classmethod
    def join(cls, blocks: Iterable["Verdicts"]) -> "Verdicts":
        parts = list(blocks)
        if len(parts) == 1:
            return parts[0]
        numbers: dict[Decision, int] = {}
        renumbered = [
            np.array([numbers.setdefault(d, len(numbers)) for d in part.patterns], np.int32)[part.pattern]
            for part in parts
        ]
        return cls(
            np.concatenate([np.empty(0), *(part.start for part in parts)]),
            np.concatenate([np.empty(0), *(part.end for part in parts)]),
            np.concatenate([np.empty(0, np.int32), *renumbered]),
            tuple(numbers),
            np.concatenate([np.empty(0, np.bool_), *(part.point for part in parts)]),
        )
