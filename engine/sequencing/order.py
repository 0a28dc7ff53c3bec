"""The interface of planners, and the simplest one: Huang and Hsieh's fixed order, down the plan's list."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Protocol

from heliotest.engine.sequencing.procedure import Mounting, Procedure, RigState, Task


class Planner(Protocol):
    """Chooses one specimen's next task when its `Sequencer` asks. Each task's reason is journalled."""

    def choose(self, state: RigState) -> Task | None:
        """The next task, when the last has ended. None finishes the specimen's campaign."""

    def review(self, state: RigState) -> Task | None:
        """Asked once a minute while `state.task` may be interrupted: a better task, or None to carry on."""

    def may_wake(self, state: RigState) -> bool:
        """Whether `review` could end the present rest before its time."""

    def snapshot(self) -> dict[str, Any]: ...

    def restore(self, snapshot: Mapping[str, Any]) -> None: ...


def outside_hours(state: RigState) -> Task | None:
    """The task of waiting for the plan's hours, or None within them."""
    first, last = state.mounting.hours(state.day)
    if first <= state.time < last:
        return None
    opening = first if state.time < first else state.mounting.hours(state.day + 1)[0]
    return Task(None, "parked for the night", "outside the plan's hours", until=opening)


class FixedOrder:
    """Takes tests and points in the plan's order, and waits for each however long the weather takes."""

    def __init__(self, mounting: Mounting, procedures: Mapping[str, Procedure]) -> None:
        self._procedures = list(dict.fromkeys(procedures.values()))

    def choose(self, state: RigState) -> Task | None:
        for procedure in self._procedures:
            if tasks := procedure.tasks(state):
                task = replace(tasks[0], reason=tasks[0].reason or "next in the plan")
                closing, opening = state.mounting.hours(state.day)[1], state.mounting.hours(state.day + 1)[0]
                tomorrow = Task(None, "parked", f"{task.label} must wait for another day", until=opening)
                return outside_hours(state) or (tomorrow if task.not_before >= closing else task)
        return None

    def review(self, state: RigState) -> Task | None:
        return outside_hours(state) if state.task.test else None

    def may_wake(self, state: RigState) -> bool:
        return False

    def snapshot(self) -> dict[str, Any]:
        return {}

    def restore(self, snapshot: Mapping[str, Any]) -> None:
        """Nothing to restore: the campaign's points show how far the list has got."""
