"""Who chooses the next task, and the order of Huang and Hsieh's system: the plan's list, top to bottom."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, Protocol

from heliotest.engine.sequencing.procedure import Mounting, Procedure, RigState, Task


class Planner(Protocol):
    """One per specimen. Every task that it returns carries its reason, which is journalled."""

    def choose(self, state: RigState) -> Task | None:
        """The next task, when the last has ended. None finishes the specimen's campaign."""

    def review(self, state: RigState) -> Task | None:
        """Asked once a minute while `now.task` may be interrupted: a better task, or None to carry on."""

    def snapshot(self) -> dict[str, Any]: ...

    def restore(self, snapshot: Mapping[str, Any]) -> None: ...


PlannerFactory = Callable[[Mounting, Mapping[str, Procedure]], Planner]


def outside_hours(state: RigState) -> Task | None:
    """The task of waiting for the plan's hours, or None within them."""
    first, last = state.mounting.hours(state.day)
    if first <= state.time < last:
        return None
    opening = first if state.time < first else state.mounting.hours(state.day + 1)[0]
    return Task(None, "parked for the night", "outside the plan's hours", until=opening)


class FixedOrder:
    """Tests and points in list order: each is waited for, however long the sky takes."""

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

    def snapshot(self) -> dict[str, Any]:
        return {}

    def restore(self, snapshot: Mapping[str, Any]) -> None:
        """The campaign's points say how far the list has got."""
