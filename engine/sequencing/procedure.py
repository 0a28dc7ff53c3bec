"""The sequencing half of a test: the tasks that are left, and the states that carry one out.

A procedure declares; the sequencer's machine moves. Whatever must outlast a restart is in the task, the name
of the state, or `memory`: a restored state is not entered again, and only its `demand` is asked for.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

from heliotest.engine.judging.reads import Read
from heliotest.engine.methods import TESTS, load_class
from heliotest.engine.protocols import Demand
from heliotest.engine.sequencing.rig_state import Mounting, RigState, Task
from heliotest.knowledge.rulebook.files import RuleFile
from heliotest.plans.plan import Plan

__all__ = ["DONE", "Exit", "Mounting", "Procedure", "RigState", "State", "Task", "procedures_for"]

DONE = "done"
"""The target of an exit that ends the task, done or given up. The planner is then asked for the next."""

_DAYLIGHT = 50.0
"""W/m2 above which a collector at rest needs its flow."""
_RESTING_INLET = 25.0


@dataclass(frozen=True)
class Exit:
    name: str
    """What has happened, in a few words: the journal and the diagram show it."""
    to: str
    """A state of the same procedure, or DONE."""
    when: Callable[[RigState], bool]


@dataclass(frozen=True)
class State:
    name: str
    demand: Callable[[RigState], Demand]
    """Every set point; asked at each sample."""
    exits: Sequence[Exit]
    """Tried in order at each sample; one is taken at most."""
    enter: Callable[[RigState], None] | None = None
    interruptible: bool = True
    """Whether the planner, the plan's hours and the task's `until` may end the task here."""
    wake: Callable[[RigState], float] | None = None
    """Asked after `demand`: the time before which nothing can change, and the state is left alone."""


class Procedure(ABC):
    """Carries out one test on a rig. The test's entry in `engine.methods` names its subclass."""

    name: ClassVar[str]
    """The parent of its states in the machine."""
    reads: ClassVar[tuple[Read, ...]] = ()
    """Every rule and definition that it looks up by id, as for a `Method`."""
    free_of: ClassVar[tuple[str, ...]] = ()
    """Those of the planner's `SKY_RULES` that no standard has for this test."""

    def __init__(self, mounting: Mounting, tests: Sequence[str]) -> None:
        self.mounting = mounting
        self.tests = tuple(tests)
        """The plan's tests that it carries out: usually one, or two that share a test day."""
        self.test = self.tests[0]
        self.planned = mounting.plan.tests[self.test]
        self.flow = mounting.flow(self.test)
        self.memory: dict[str, Any] = {}
        """JSON values only, changed in place; saved with every snapshot."""

    @classmethod
    def reads_of(cls, test: str) -> tuple[Read, ...]:
        """To be overridden by a procedure that serves several tests."""
        return cls.reads

    @classmethod
    def settings(cls, plan: Plan, test: str, rules: RuleFile) -> Sequence[str]:
        """What the plan changes in the rules, written as for `--set`. The report lists each."""
        return ()

    @abstractmethod
    def states(self) -> Sequence[State]:
        """Asked once. A task begins in the first."""

    @abstractmethod
    def tasks(self, state: RigState) -> Sequence[Task]:
        """All that is left to do, in the plan's order, whatever the hour or the sky.

        A planner may ask at any time and take any of them, so asking changes nothing. None left means that
        more running would add nothing.
        """

    def defined(self, state: RigState, name: str) -> float:
        """What its test's rules define as `name`, for this specimen. List the name in `reads`."""
        window_rules = state.campaign.window_rules(self.test)
        return window_rules.book.definition(name, window_rules.facts)

    def may_switch(self, state: RigState) -> bool:
        """Whether this is a moment to change from one of its tasks to another."""
        return True

    def repeats(self, state: RigState) -> Sequence[Task]:
        """What can be measured again once no task is left, to narrow the intervals."""
        return ()

    def problems(self) -> Sequence[str]:
        """Why this rig cannot run the test. The run is then refused before anything moves."""
        return ()

    def point_due(self, state: RigState, stage: str, still_since: float) -> float | None:
        """When a point or the next move can come, with the inlet still since `still_since`; None if unknown.

        `stage` is the name of the present state. A person who works the rig is told how long to hold.
        """
        return None

    @cached_property
    def _covers(self) -> bool:
        return "cover" in self.mounting.actuators - self.mounting.manual

    def rests_blindly(self, state: RigState) -> bool:
        """Whether `rest` stays the same whatever the readings, for as long as the task lasts."""
        return self.flow is None or state.task.inlet is not None or self._covers

    def rest(self, state: RigState) -> Demand:
        """The set points while parked: a collector is never left to stagnate in the sun."""
        if self.flow is None:
            return Demand()
        if state.task.inlet is not None:
            return Demand(inlet=state.task.inlet, flow=self.flow)
        if self._covers:
            return Demand(cover=True)
        return Demand() if state["irradiance"] < _DAYLIGHT else Demand(inlet=_RESTING_INLET, flow=self.flow)


def procedure_for(test: str) -> type[Procedure] | None:
    """None for a test that only analyses logs."""
    path = TESTS[test].procedure
    return load_class(path) if path else None


def procedures_for(mounting: Mounting) -> dict[str, Procedure]:
    """Each test's procedure, in the plan's order. Tests that name the same class share one."""
    kinds = {test: kind for test in mounting.plan.tests if (kind := procedure_for(test))}
    made = {
        kind: kind(mounting, [test for test in kinds if kinds[test] is kind])
        for kind in dict.fromkeys(kinds.values())
    }
    return {test: made[kind] for test, kind in kinds.items()}
