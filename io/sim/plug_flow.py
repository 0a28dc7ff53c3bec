"""Transport delay in a pipe."""

from collections import deque
from collections.abc import Sequence


class PlugFlow:
    """A pipe that holds `mass` kg. What enters leaves unmixed, once as much again has followed it."""

    def __init__(self, mass: float, celsius: float) -> None:
        self._mass = mass
        self._passed = 0.0
        self._marks = deque([(-mass - 1.0, celsius), (0.0, celsius)])

    def push(self, mass: float, celsius: float) -> float:
        """Let a positive `mass` in, and give the temperature at the far end."""
        marks = self._marks
        self._passed = passed = self._passed + mass
        marks.append((passed, celsius))
        leaving = passed - self._mass
        after, newer = marks[1]
        while after < leaving:
            marks.popleft()
            after, newer = marks[1]
        before, older = marks[0]
        return older + (newer - older) * (leaving - before) / (after - before)

    def snapshot(self) -> list[list[float]]:
        return [list(mark) for mark in self._marks]

    def restore(self, snapshot: Sequence[Sequence[float]]) -> None:
        self._marks = deque((mass, celsius) for mass, celsius in snapshot)
        self._passed = self._marks[-1][0]
