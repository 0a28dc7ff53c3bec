"""Which window answers "why" for a moment. `explain --at`, the report and the workbench all ask here."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from heliotest.engine.data.verdicts import Verdicts
from heliotest.engine.judging.window_rules import WindowRules
from heliotest.knowledge.arrays import Array

NONE = -1
"""In place of a window's index: nothing was judged then."""
POINT, EVENT, ON_GRID = range(3)
"""Ranks. Where several tests have a window for a moment, the lowest answers; then the rule file's first."""


def _holding(verdicts: Verdicts, among: NDArray[np.intp], times: Array) -> NDArray[np.intp]:
    """For each time, the first of these windows whose data period holds it."""
    if not len(among):
        return np.full(len(times), NONE)
    following = verdicts.end[among].searchsorted(times, "left")
    # A long window may begin before shorter ones that end sooner.
    earliest = np.minimum.accumulate(verdicts.start[among][::-1])[::-1]
    held = np.append(earliest, math.inf)[following] <= times
    while (late := held & (verdicts.start[among.take(following, mode="clip")] > times)).any():
        following[late] += 1
    return np.where(held, among.take(following, mode="clip"), NONE)


@dataclass(frozen=True)
class Answering:
    """The point that holds a moment answers for it. Failing that, the clock window, day or step that holds
    it does, or the sliding window judged last, until the next is overdue."""

    kind: str = "sliding"
    grid: float = 60.0  # s
    step: float = 0.0
    """The seconds between samples."""

    @classmethod
    def of(cls, rules: WindowRules) -> "Answering":
        return cls("event" if rules.context.rows else rules.spec.kind, rules.grid, rules.context.step)

    @property
    def rank(self) -> int:
        """That of a window which is no point."""
        return EVENT if self.kind == "event" else ON_GRID

    @property
    def lasts(self) -> float:
        """The seconds for which a sliding window answers, if none follows. One needs a new sample."""
        return self.grid * max(1, math.ceil(1.5 * self.step / self.grid))

    def windows_at(self, verdicts: Verdicts, times: Array) -> NDArray[np.intp]:
        """For each time, the index of the window that answers, or NONE."""
        if self.kind == "sliding" and len(verdicts):
            last = verdicts.end.searchsorted(times, "right") - 1
            other = np.where(times < verdicts.end[last] + self.lasts, last, NONE)
        else:
            other = _holding(verdicts, np.arange(len(verdicts)), times)
        point = _holding(verdicts, np.flatnonzero(verdicts.point), times)
        return np.where(point == NONE, other, point)

    def changes(self, verdicts: Verdicts) -> tuple[Array, NDArray[np.intp]]:
        """The whole seconds at which the answer changes, and the window that answers from each on."""
        edges = np.unique(np.concatenate([verdicts.start, verdicts.end, verdicts.end + self.lasts]))
        times = np.union1d(np.ceil(edges), np.floor(edges) + 1)
        windows = self.windows_at(verdicts, times)
        changed = np.diff(windows, prepend=NONE) != 0
        return times[changed], windows[changed]
