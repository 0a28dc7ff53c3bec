"""Estimates when each option could be done today, if the sky is good from now on."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from heliotest.engine.methods import TESTS
from heliotest.engine.planning.history import BathWatch
from heliotest.engine.planning.rule_limits import RuleLimits
from heliotest.engine.sequencing.rig_state import Task

_SAME_INLET = 1.0


@dataclass(slots=True)
class Option:
    """A candidate task, with its time slots."""

    task: Task
    limits: RuleLimits
    flow: float | None
    slots: Sequence[tuple[float, float]]
    """The spans in which a point must end to be useful, earliest first."""
    points: int = 1
    """How many points are wanted."""
    appointed: bool = False
    """Whether each slot is for one point only: a twin, or the sun's passage through an angle."""
    sky_ready: float = 0.0
    """The earliest end that the sky so far allows."""
    facts: dict[str, float] = field(default_factory=dict)

    @property
    def identity(self) -> tuple[object, ...]:
        return identity(self.task)


def identity(task: Task) -> tuple[object, ...]:
    """A key for a task that stays the same while its set point follows the ambient temperature."""
    details = task.details
    if "key" in details and "level" in details:
        details = {name: value for name, value in details.items() if name != "key"}
    return task.test, task.angle, *sorted(details.items())


@dataclass(slots=True)  # not frozen, which is slow to make
class ProjectedState:
    """The rig as it is expected to be at some later time today."""

    time: float
    inlet: float
    steady_since: float = math.inf
    task: Task | None = None
    flow: float | None = None


@dataclass(slots=True)
class Visit:
    """The expected times of carrying out one option."""

    ready: float
    """The earliest time at which a point could end, ignoring the slots."""
    first: float
    last: float
    """The ends of its first and last point."""
    points: int


class Agenda:
    """Estimates the times of options from the bath's speed and the rules' periods."""

    def __init__(self, bath: BathWatch, settling: float, patience: float) -> None:
        self._settling, self._patience = settling, patience
        self._bath = bath
        self._travels: dict[tuple[float, float], float] = {}

    def _travel(self, start: float, end: float) -> float:
        if (seconds := self._travels.get((start, end))) is None:
            seconds = self._travels[start, end] = self._bath.travel(start, end)
        return seconds

    def change(self, start: float, end: float | None) -> float:
        """The time to bring the inlet to another temperature."""
        if end is None or not abs(end - start) > _SAME_INLET:
            return 0.0
        return self._settling + self._travel(start, end)

    def visit(self, state: ProjectedState, option: Option, wanted: int | None = None) -> Visit | None:
        """When the option could be done; None if not today. A long wait for a slot ends the visit."""
        limits, before = option.limits, state.task
        steady = state.time + self.change(state.inlet, option.task.inlet)
        if (
            before
            and steady == state.time
            and not (before.test and TESTS[before.test].transient)
            and ((before.angle or 0), before.details.get("axis", "transversal"), state.flow)
            == ((option.task.angle or 0), option.task.details.get("axis", "transversal"), option.flow)
        ):
            steady = min(steady, state.steady_since)
        ready = max(steady + limits.lead_in + limits.data, state.time + 60.0, option.sky_ready)
        ends: list[float] = []
        for opens, closes in option.slots:
            end = max(ends[-1] + limits.data if ends else ready, opens)
            if ends and (
                len(ends) == (wanted or option.points) or end - ends[-1] > limits.data + self._patience
            ):
                break
            if end <= closes:
                ends.append(end)
                if not option.appointed:
                    return Visit(ready, end, end + (option.points - 1) * limits.data, 0)
        return Visit(ready, ends[0], ends[-1], len(ends)) if ends else None

    def appointments_kept(self, state: ProjectedState, first: Option, appointments: Sequence[Option]) -> int:
        """How many can be kept today by starting with `first`, and then always taking the soonest."""
        left = {id(option): option.points for option in appointments}
        option, visit, kept = first, self.visit(state, first), 0
        while visit:
            if id(option) in left:
                kept += visit.points
                left[id(option)] -= visit.points
            inlet = state.inlet if option.task.inlet is None else option.task.inlet
            state = ProjectedState(
                visit.last, inlet, visit.last - option.limits.lead_in, option.task, option.flow
            )
            visits = [(self.visit(state, o, left[id(o)]), o) for o in appointments if left[id(o)] > 0]
            possible = [(found, o) for found, o in visits if found]
            if not possible:
                break
            visit, option = min(possible, key=lambda pair: pair[0].first)
        return kept

    def sweep(self, start: float, coldest: float, hottest: float) -> float:
        """The least time to pass a range of temperatures: to one end, and then to the other."""
        low, high, travel = min(start, coldest), max(start, hottest), self._travel
        return min(travel(start, low) + travel(low, high), travel(start, high) + travel(high, low))
