"""Fits the tests that need no sun into the time that the sunlit ones cannot use."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

from heliotest.engine.sequencing.order import Planner, outside_hours
from heliotest.engine.sequencing.procedure import RigState, Task


class InSpareTime:
    """A `Planner` that turns to `sunless`, which has `tests`, whenever `sunlit` rests or is done."""

    def __init__(self, sunlit: Planner, sunless: Planner, tests: Collection[str]) -> None:
        self._sunlit, self._sunless, self._tests = sunlit, sunless, tests

    def choose(self, state: RigState) -> Task | None:
        task = self._sunlit.choose(state)
        return self._sunless.choose(state) if task is None else self._instead(state, task)

    def review(self, state: RigState) -> Task | None:
        if state.task.test in self._tests:
            return self._sunless.review(state)
        task = self._sunlit.review(state)
        return task and self._instead(state, task)

    def may_wake(self, state: RigState) -> bool:
        return self._sunlit.may_wake(state)

    def _instead(self, state: RigState, task: Task) -> Task:
        if task.test or outside_hours(state):
            return task
        spare = self._sunless.choose(state)
        return replace(spare, reason="the sun is of no use just now") if spare and spare.test else task

    def snapshot(self) -> dict[str, Any]:
        return self._sunlit.snapshot()

    def restore(self, snapshot: Mapping[str, Any]) -> None:
        self._sunlit.restore(snapshot)
