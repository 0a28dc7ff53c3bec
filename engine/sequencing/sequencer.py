"""The state machine that carries out one specimen's tasks."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

from heliotest.engine.protocols import Demand
from heliotest.engine.sequencing.order import Planner
from heliotest.engine.sequencing.procedure import DONE, Procedure, State
from heliotest.engine.sequencing.rig_state import PARKED, RigState, Task
from heliotest.knowledge.library_parts import nested_machines

CHOOSING = "choosing"
RESTING = "parked"
SAFE = "safe"
FINISHED = "finished"
_REVIEW_EVERY = 60.0  # s


def _word(text: str) -> str:
    """A state name that is valid in `transitions` and Mermaid. It has no underscore, which means nesting."""
    return "".join(part.capitalize() for part in re.findall(r"[A-Za-z0-9]+", text))


def _trigger(text: str) -> str:
    return "_".join(re.findall(r"[a-z0-9]+", text.lower()))


def _path(procedure: Procedure, state: str) -> str:
    return f"{_word(procedure.name)}_{_word(state)}"


def _layout(procedures: Mapping[Procedure, Sequence[State]]) -> dict[str, Any]:
    states: list[Any] = [CHOOSING, RESTING, SAFE, FINISHED]
    moves = [["park", CHOOSING, RESTING], ["finish", CHOOSING, FINISHED], ["clear", SAFE, CHOOSING]]
    moves.append(["trip", CHOOSING, SAFE])
    for procedure, own in procedures.items():
        parent, names = _word(procedure.name), [state.name for state in own]
        states.append({"name": parent, "children": [*map(_word, names)], "initial": _word(names[0])})
        moves.append([f"begin_{_trigger(procedure.name)}", CHOOSING, parent])
        moves += [["replan", parent, CHOOSING], ["trip", parent, SAFE]]
        for state in own:
            for way in state.exits:
                if way.to != DONE and way.to not in names:
                    raise ValueError(f"{procedure.name}: '{state.name}' leads to unknown state '{way.to}'")
                target = CHOOSING if way.to == DONE else _path(procedure, way.to)
                moves.append([_trigger(way.name), _path(procedure, state.name), target])
    moves += [["replan", RESTING, CHOOSING], ["trip", RESTING, SAFE], ["trip", FINISHED, SAFE]]
    return {"states": states, "transitions": moves, "initial": CHOOSING, "auto_transitions": False}


class _Model:
    """The object that `transitions` adds triggers to, so that an exit's name cannot hide a method of ours."""

    state: str
    trigger: Any


class Sequencer:
    """Carries out the planner's tasks for one specimen, and gives the set points for each sample.

    The `Planner` chooses a task, and the test's `Procedure` declares the states that carry it out. This class
    joins those states with choosing, parked, safe and finished in one `transitions` machine. `SpecimenLoop`
    calls `tick` at each sample, and `trip` and `clear` as the safety rules require.
    """

    def __init__(self, rig_state: RigState, procedures: Mapping[str, Procedure], planner: Planner) -> None:
        self._rig_state = rig_state
        self._procedures = procedures
        self._planner = planner
        own = {procedure: procedure.states() for procedure in dict.fromkeys(procedures.values())}
        self._states = {_path(p, state.name): state for p, states in own.items() for state in states}
        self._memories = {procedure.name: procedure.memory for procedure in own}
        self._resting = next(iter(own))
        self._model = _Model()
        self._own = own
        self._machine = nested_machines().HierarchicalMachine(self._model, **_layout(own))
        self._state: State | None = None
        self._demand = Demand()
        self.asleep_until = 0.0
        """Before this time, `tick` gives the same demand and does nothing else."""
        self._next_review = 0.0
        self.finished = False
        self.idle = False
        """Whether nothing is being measured or regulated."""

    @property
    def state(self) -> str:
        """For people: `parked`, or `steady-state: settling`."""
        if self._state is None or (test := self._rig_state.task.test) is None:
            return self._model.state
        procedure = self._procedures[test]
        return f"{procedure.name if len(procedure.tests) > 1 else test}: {self._state.name}"

    @property
    def tripped(self) -> bool:
        return self._model.state == SAFE

    def point_due(self, still_since: float) -> float | None:
        """As `Procedure.point_due`, for the task in hand."""
        if self._state is None or (test := self._rig_state.task.test) is None:
            return None
        return self._procedures[test].point_due(self._rig_state, self._state.name, still_since)

    def diagram(self) -> str:
        """The machine, as Mermaid."""
        from transitions.extensions.diagrams import HierarchicalGraphMachine

        machine = HierarchicalGraphMachine(graph_engine="mermaid", **_layout(self._own))
        lines = machine.get_graph().draw(None).rpartition("---\n")[2].splitlines()
        return "\n".join(line for line in lines if line.strip() and not re.match(r"\s*[Cc]lass", line))

    def tick(self) -> Demand:
        """Take a state's exit or a new task if one is due, and return the set points for this sample."""
        rig_state = self._rig_state
        if rig_state.time < self.asleep_until:
            return self._demand
        if self._state is not None:
            for way in self._state.exits:
                if way.when(rig_state):
                    self._move(_trigger(way.name), way.name)
                    break
        if self._model.state == CHOOSING:
            self._begin(self._planner.choose(rig_state))
        elif self._interruptible:
            self._review()
        state = self._state
        if state is None:
            demand = Demand() if self.tripped else self._resting.rest(rig_state)
            if (
                self._interruptible
                and rig_state.task.until
                and self._resting.rests_blindly(rig_state)
                and not self._planner.may_wake(rig_state)
            ):
                # A review is due on waking, even if the run was resumed just before.
                self.asleep_until, self._next_review = rig_state.task.until, 0.0
        else:
            demand = state.demand(rig_state)
            if state.wake is not None:
                self.asleep_until = min(state.wake(rig_state), self._next_interruption())
        # The controller knows an unchanged demand by its identity.
        if demand is not self._demand and demand != self._demand:
            self._demand = demand
            self._take_stock()
        return self._demand

    def _take_stock(self) -> None:
        """After each change of state or demand: the station asks at every sample."""
        name, demand = self._model.state, self._demand
        self._state, self.finished = self._states.get(name), name == FINISHED
        self.idle = name in (RESTING, FINISHED) and demand.inlet is None and demand.heater is None

    def trip(self, reason: str) -> None:
        """Drop the task and enter the safe state."""
        if not self.tripped:
            self._rig_state.task = PARKED
            self._move("trip", reason)

    def clear(self) -> None:
        self._move("clear")

    def reopen(self) -> None:
        """Leave the finished state, so that the planner is asked again."""
        if self.finished:
            self._machine.set_state(CHOOSING, self._model)
            self._take_stock()

    @property
    def _interruptible(self) -> bool:
        return self._state.interruptible if self._state else self._model.state == RESTING

    def _next_interruption(self) -> float:
        return (
            min(self._next_review, self._rig_state.task.until or math.inf)
            if self._interruptible
            else math.inf
        )

    def _review(self) -> None:
        rig_state = self._rig_state
        if rig_state.task.until is not None and rig_state.time >= rig_state.task.until:
            self._move("replan")
            self._begin(self._planner.choose(rig_state))
        elif rig_state.time >= self._next_review:
            self._next_review = (rig_state.time // _REVIEW_EVERY + 1) * _REVIEW_EVERY
            if (better := self._planner.review(rig_state)) is not None and better != rig_state.task:
                self._move("replan")
                self._begin(better)

    def _begin(self, task: Task | None) -> None:
        rig_state = self._rig_state
        rig_state.task, rig_state.task_began = task or PARKED, rig_state.time
        if task is None:
            rig_state.note("nothing is left to measure")
            self._move("finish")
            return
        rig_state.note(
            f"{task.label}: {task.reason}" if task.reason else task.label, task=asdict(task), fired=task.fired
        )
        self._move("park" if task.test is None else f"begin_{_trigger(self._procedures[task.test].name)}")

    def _move(self, trigger: str, cause: str = "") -> None:
        rig_state = self._rig_state
        self._model.trigger(trigger)
        self._take_stock()
        self.asleep_until, rig_state.state_began = 0.0, rig_state.time
        if self._model.state != CHOOSING:
            rig_state.note(self.state, "state", **({"cause": cause} if cause else {}))
        elif cause:
            rig_state.note(f"{rig_state.task.label}: {cause}")
        if self._state is not None and self._state.enter is not None:
            self._state.enter(rig_state)

    def snapshot(self) -> dict[str, Any]:
        return {
            "state": self._model.state,
            "task": asdict(self._rig_state.task),
            "began": [self._rig_state.task_began, self._rig_state.state_began],
            "next_review": self._next_review,
            "memories": self._memories,
            "planner": self._planner.snapshot(),
        }

    def restore(self, snapshot: Mapping[str, Any]) -> None:
        """Take up a saved task. Where there was none, or its state is unknown, the planner chooses afresh."""
        for name, memory in self._memories.items():
            memory.update(snapshot["memories"].get(name, {}))
        self._planner.restore(snapshot["planner"])
        self._next_review = snapshot["next_review"]
        if (saved := snapshot["state"]) in self._states or saved in (RESTING, FINISHED):
            self._machine.set_state(saved, self._model)
            self._take_stock()
            self._rig_state.task = Task(**snapshot["task"])
            self._rig_state.task_began, self._rig_state.state_began = snapshot["began"]
