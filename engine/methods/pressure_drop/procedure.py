"""Sequences the pressure drop: cover the collector, hold the fluid at 20 C, and step through the flows."""

from collections.abc import Sequence

import numpy as np

from heliotest.engine.judging.reads import Read, definitions
from heliotest.engine.methods.shared.near_ambient import next_minute
from heliotest.engine.protocols import Demand
from heliotest.engine.sequencing.procedure import DONE, Exit, Procedure, RigState, State, Task

_AT_TEMPERATURE = 0.15  # K; well inside the rule's limit, since viscosity changes by percents in a kelvin
_SETTLING = 1 / 3
"""The share of the patience after which any accepted point will do."""
_TRIES = 2
_FEWEST_FLOWS = 2


class PressureDropProcedure(Procedure):
    name = "pressure drop"
    reads = (
        *definitions(
            *("test-temperature", "same-flow", "lowest-flow", "highest-flow", "patience"),
            without="a run stops where it needs the value",
        ),
        Read("campaign", "flow-levels", "a run measures at two flows"),
    )

    def problems(self) -> Sequence[str]:
        found = []
        if self.planned.inlets:
            found.append("its temperature is the rule file's 'test-temperature': remove 'inlets'")
        if "cover" not in self.mounting.actuators:
            found.append("it needs a 'cover' among the rig's actuators; the operator may work it")
        return found

    def tasks(self, state: RigState) -> Sequence[Task]:
        if not state.campaign.needs(self.test):
            return ()
        measured, same = state.campaign.points(self.test)["flow"], self.defined(state, "same-flow")
        return [
            Task(
                self.test,
                f"pressure drop at {flow:.3g} kg/s",
                inlet=self.defined(state, "test-temperature"),
                details={"flow": flow},
            )
            for flow in self._flows(state)
            if not np.any(np.abs(measured / flow - 1) <= same / 2) and self.memory.get(str(flow), 0) < _TRIES
        ]

    def states(self) -> Sequence[State]:
        exits = [
            Exit("point accepted", DONE, self._has_point),
            Exit("the flow or the temperature is out of reach", DONE, self._given_up),
        ]
        return [State("measuring", self._demand, exits, wake=next_minute)]

    def _flows(self, state: RigState) -> list[float]:
        """In kg/s, the highest first: it brings the collector to temperature soonest."""
        least = state.campaign.window_rules(self.test).campaign_book.limits("flow-levels")[0]
        ends = self.defined(state, "highest-flow"), self.defined(state, "lowest-flow")
        shares = np.linspace(*ends, int(np.ceil(max(least, _FEWEST_FLOWS))))
        return [round(share * (self.flow or 0.0), 6) for share in shares.tolist()]

    @staticmethod
    def _demand(state: RigState) -> Demand:
        return Demand(inlet=state.task.inlet, flow=float(state.task.details["flow"]), cover=True)

    def _has_point(self, state: RigState) -> bool:
        points = state.campaign.points(self.test)
        if not len(points) or points.start[-1] < state.state_began:
            return False
        if (
            abs(points["flow"][-1] / float(state.task.details["flow"]) - 1)
            > self.defined(state, "same-flow") / 2
        ):
            return False
        near = abs(points["inlet"][-1] - (state.task.inlet or 0.0)) <= _AT_TEMPERATURE
        return bool(near or state.elapsed >= _SETTLING * self.defined(state, "patience"))

    def _given_up(self, state: RigState) -> bool:
        if state.pending or state.elapsed < self.defined(state, "patience"):
            return False
        key = str(state.task.details["flow"])
        self.memory[key] = self.memory.get(key, 0) + 1
        reached = f"the flow is {state['flow']:.3g} kg/s and the inlet {state['inlet']:.1f} C"
        state.note(f"no {state.task.label}: {reached}", "alarm", id="flow-missed")
        return True
