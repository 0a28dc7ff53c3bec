"""Sequences the time constant: wait for steadiness, move the cover, and try again if the trial is spoiled."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from heliotest.engine.data.windows import Windows
from heliotest.engine.judging.reads import Read, definitions
from heliotest.engine.methods.shared.near_ambient import NearAmbient, next_minute
from heliotest.engine.protocols import Demand
from heliotest.engine.sequencing.procedure import DONE, Exit, RigState, State, Task

# Until a trial has shown better, steadiness is judged as for a collector like this.
_USUAL_TAU = 180.0  # s
_LONGEST_TAU = 900.0  # s
_USUAL_EFFICIENCY = 0.5
# With the sun this high (degrees), so little light (W/m2) means that the cover shades the pyranometer too.
_HIGH_SUN = 30.0  # deg
_DARK = 50.0  # W/m2
_BLIND_WAIT = 900.0
_CLOUD = 0.8
"""Below this share of the irradiance floor a trial in the sun is lost."""


class TimeConstantProcedure(NearAmbient):
    name = "time constant"
    reads = (
        *definitions(
            "steady-time", "cover-travel", "longest-trial", without="a run stops where it needs the value"
        ),
        Read("criteria", "irradiance-floor", "a trial that a cloud has spoiled is not broken off"),
        Read("criteria", "irradiance-steady", "a cover that shades the pyranometer may hold up a trial"),
        Read("criteria", "outlet-steady", "the rig does not wait longer after an unsteady trial"),
    )
    free_of = ("incidence", "diffuse-fraction")

    def problems(self) -> Sequence[str]:
        if "cover" in self.mounting.actuators:
            return ()
        return ["the time constant needs a 'cover' among the rig's actuators; the operator may work it"]

    def tasks(self, state: RigState) -> Sequence[Task]:
        needs = [need for need in state.campaign.needs(self.test) if not need.lacks]
        steps = dict.fromkeys(need.then.get("step", "cover") for need in needs)
        return [self._task(state, step) for step in steps]

    def repeats(self, state: RigState) -> Sequence[Task]:
        return [self._task(state, "cover")]

    def _task(self, state: RigState, step: str) -> Task:
        return Task(self.test, f"time constant, {step}ing", inlet=self.inlet(state), details={"step": step})

    def states(self) -> Sequence[State]:
        waiting = [
            Exit("steady", "stepping", self._steady),
            Exit("the air has moved", DONE, self.air_has_moved),
        ]
        stepping = [
            Exit("trial accepted", DONE, lambda state: self._verdict(state) is True),
            Exit("trial rejected", DONE, self._rejected),
            Exit("a cloud spoiled the trial", DONE, self._clouded),
            Exit("no step was seen", DONE, self._overdue),
        ]
        return [
            State("settling", self._before, waiting, self.hold_inlet, wake=next_minute),
            State("stepping", self._after, stepping, interruptible=False, wake=next_minute),
        ]

    def _before(self, state: RigState) -> Demand:
        return replace(self.running(state), cover=_uncovers(state))

    def _after(self, state: RigState) -> Demand:
        return replace(self.running(state), cover=not _uncovers(state))

    def _steady(self, state: RigState) -> bool:
        """Whether the rules would accept a perfect step taken now."""
        campaign = state.campaign
        window_rules = campaign.window_rules(self.test)
        steady, travel = (
            window_rules.book.definition(name, window_rules.facts) for name in ("steady-time", "cover-travel")
        )
        if state.pending or state.elapsed < steady + travel:
            return False
        samples = window_rules.prepare(campaign.derived(state.recent(2 * (steady + travel))))
        if not len(samples) or np.any(
            (samples["shaded"] > 0.5)[samples.time > state.time - steady] != _uncovers(state)
        ):
            return False
        blind = _uncovers(state) and state["irradiance"] < _DARK and state.sun.zenith[0] < 90 - _HIGH_SUN
        rise = samples["temperature_rise"][-1]
        if _uncovers(state):
            light = window_rules.book.limits("irradiance-floor")[0] if blind else state["irradiance"]
            rate = samples["flow"][-1] * self.mounting.fluid.heat_capacity(state["inlet"])
            rise = _USUAL_EFFICIENCY * light * self.mounting.specimen.area / max(rate, 1e-9)
        tau = self._expected_tau(state)
        facts = {"shading": not _uncovers(state), "trial_tau": tau, "trial_tau95": 3 * tau, "response": rise}
        end = samples.time[-1:]
        window = Windows(
            end - travel,
            end,
            {name: np.array([float(v)]) for name, v in (facts | {"completion": 1, "misfit": 0}).items()},
            dict.fromkeys(window_rules.method.spans, (end - steady, end)),
        )
        readings = window_rules.read(samples, window_rules.completed(window, samples, ()))
        blockers = set(window_rules.book.decide_all(readings)[1][0].blockers)
        if blind and state.elapsed >= _BLIND_WAIT:
            blockers -= {"irradiance-floor", "irradiance-steady"}
        return not blockers

    def _expected_tau(self, state: RigState) -> float:
        known = state.campaign.facts["tau"]
        return float(max(_USUAL_TAU if math.isnan(known) else known, self.memory.get("tau", 0.0)))

    def _verdict(self, state: RigState) -> bool | None:
        latest = state.campaign.latest(self.test)
        return latest.decision.accepted if latest and latest.start >= state.state_began else None

    def _rejected(self, state: RigState) -> bool:
        if self._verdict(state) is not False or not (latest := state.campaign.latest(self.test)):
            return False
        state.note(f"the trial is repeated: it failed {', '.join(latest.decision.blockers)}")
        if "outlet-steady" in latest.decision.blockers:
            self.memory["tau"] = min(1.5 * self._expected_tau(state), _LONGEST_TAU)
        return True

    def _clouded(self, state: RigState) -> bool:
        floor = state.campaign.window_rules(self.test).book.limits("irradiance-floor")[0]
        return (
            _uncovers(state)
            and not state.pending
            and state.elapsed >= 60
            and state["irradiance"] < _CLOUD * floor
        )

    def _overdue(self, state: RigState) -> bool:
        window_rules = state.campaign.window_rules(self.test)
        return state.elapsed > 1.2 * window_rules.book.definition("longest-trial", window_rules.facts)


def _uncovers(state: RigState) -> bool:
    return state.task.details["step"] == "uncover"
