"""Sequencing the air test as Xu and others did: steps of the heater, and a spell of shade within each."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

from heliotest.engine.judging.completeness import Completeness
from heliotest.engine.judging.reads import Read, definitions
from heliotest.engine.protocols import Demand
from heliotest.engine.sequencing.procedure import DONE, Exit, Procedure, RigState, State, Task

_LEVELS = (0.0, 1.0, 1 / 3, 2 / 3)
"""Shares of the way from ambient to the hottest inlet, in the order that makes the largest steps."""
_USUAL_SPAN = 40.0  # K from ambient to the hottest inlet, where none is given
_NOMINAL_AMBIENT = 20.0  # C
_USUAL_TAU = 300.0
_SUNNY = 500.0
"""W/m2 to begin any step. A heated one waits for the rules' `full-sun`, because it sets the slope."""
_PATIENCE = 3 * 3600.0
"""Seconds of weaker sunshine after which a heated step stops waiting for full sun."""
_LASTS = {"holding": 4, "shaded": 2, "recovering": 3}
"""Each stage of a step, in time constants."""
_MOST_ROUNDS = 8
"""Rounds of steps after which the test gives up on what is still lacking."""


class AirDynamicProcedure(Procedure):
    """One round of steps at least, and more while a campaign rule with a `remedy` fails."""

    name = "air-dynamic"
    reads = (
        *definitions("full-sun", without="a run stops where it needs the value"),
        Read("criteria", "incidence", "steps do not wait for the sun to face the collector"),
    )
    free_of = ("irradiance-floor", "irradiance-steady", "diffuse-fraction")

    def states(self) -> Sequence[State]:
        covers = "cover" in self.mounting.actuators
        return [
            State(
                "waiting for sun",
                self._unheated,
                [
                    Exit("the sun is out", "holding", self._sunny),
                    Exit("nothing is lacking", DONE, self._unneeded),
                ],
                wake=lambda state: (state.time // 60 + 1) * 60,
            ),
            State(
                "holding",
                self._heated,
                [
                    Exit(
                        "the outlet has followed",
                        "shaded" if covers else "recovering",
                        lambda state: self._lasted(state, "holding"),
                    )
                ],
                self._begin,
            ),
            State(
                "shaded",
                self._shaded,
                [Exit("the rise has faded", "recovering", lambda state: self._lasted(state, "shaded"))],
            ),
            State("recovering", self._heated, [Exit("the step is measured", DONE, self._counted)]),
        ]

    def problems(self) -> Sequence[str]:
        return (
            () if "heater" in self.mounting.actuators else ["the air test needs a heater to step the inlet"]
        )

    def tasks(self, state: RigState) -> Sequence[Task]:
        done, size = self.memory.get("steps", 0), len(self.planned.inlets or _LEVELS)
        if done >= _MOST_ROUNDS * size:
            return []
        reason = self._lacking(state, fit=done >= size)
        if reason is None and done < size:
            reason = "the round of steps is not finished"
        if reason is None:
            return []
        return [self._task(step, size, reason) for step in range(done, (done // size + 1) * size)]

    def repeats(self, state: RigState) -> Sequence[Task]:
        """For a plan's precision: the steps of one more round."""
        size = len(self.planned.inlets or _LEVELS)
        steps = (self._task(place, size, "") for place in range(size))
        return [
            replace(step, label=f"another {step.label}", details={**step.details, "repeat": 1})
            for step in steps
        ]

    def point_due(self, state: RigState, stage: str, still_since: float) -> float | None:
        return self._end(state, stage) if stage in _LASTS else None

    def _unneeded(self, state: RigState) -> bool:
        """The periods of waiting count too, and a cloudy one may be all that was lacking."""
        return "repeat" not in state.task.details and not self.tasks(state)

    def _lacking(self, state: RigState, fit: bool) -> str | None:
        """What more steps could give, whether the standard demands it or not.

        A fit is slow, so its rules are asked last, and only if `fit`.
        """
        campaign = state.campaign
        of_points = campaign.point_rules(self.test, "remedy").rules
        found = self._unmet(state, of_points, campaign.review_of_points(self.test, "remedy"))
        if found or not fit:
            return found
        return self._unmet(
            state, campaign.window_rules(self.test).campaign_book.specs, campaign.completeness(self.test)
        )

    def _unmet(self, state: RigState, rules: Iterable[str], review: Completeness) -> str | None:
        specs = state.campaign.window_rules(self.test).campaign_book.specs
        for rule in rules:
            remedy = specs[rule].then.get("remedy")
            helps = remedy == "steps" or (
                remedy == "clouds" and {"diffuse", "beam", "dni"} & self.mounting.channels
            )
            if helps and not review.judgement.decision.holds(rule):
                return {need.id: need.message for need in review.needs}.get(rule, specs[rule].says or rule)
        return None

    def _task(self, step: int, size: int, reason: str) -> Task:
        inlet = self._inlet(step % size, _NOMINAL_AMBIENT)
        label = "heater off" if inlet is None else f"inlet near {inlet:.0f} C"
        return Task(
            self.test, f"step {step + 1}, {label}", reason, details={"sky": "any", "place": step % size}
        )

    def _inlet(self, place: int, ambient: float) -> float | None:
        if self.planned.inlets:
            return min(self.planned.inlets[place], self.mounting.max_inlet)
        hottest = self.mounting.specimen.max_temperature
        span = _USUAL_SPAN if hottest is None else hottest - ambient
        return min(ambient + _LEVELS[place] * span, self.mounting.max_inlet) if _LEVELS[place] else None

    def _begin(self, state: RigState) -> None:
        ambient = state["ambient"] if math.isfinite(state["ambient"]) else _NOMINAL_AMBIENT
        tau = state.campaign.facts.get("tau", math.nan)
        self.memory["inlet"] = self._inlet(int(state.task.details["place"]), ambient)
        self.memory["tau"] = max(tau, _USUAL_TAU) if math.isfinite(tau) else _USUAL_TAU

    def _sunny(self, state: RigState) -> bool:
        """Whether it is sunny, and the last period was not rejected for its angle of incidence."""
        if not state["irradiance"] >= self._light_wanted(state):
            return False
        latest = state.campaign.latest(self.test)
        return latest is None or "incidence" not in latest.decision.blockers

    def _light_wanted(self, state: RigState) -> float:
        if self._inlet(int(state.task.details["place"]), _NOMINAL_AMBIENT) is None:
            return _SUNNY
        full, points = (
            state.campaign.window_rules(self.test).method.rules.definition("full-sun"),
            state.campaign.points(self.test),
        )
        since = self.memory.setdefault("first_wait", state.time)
        weaker = (points.start >= since) & (points["irradiance"] >= _SUNNY) & (points["irradiance"] < full)
        return full if points["duration"][weaker].sum() < _PATIENCE else min(full, _SUNNY)

    def _lasted(self, state: RigState, stage: str) -> bool:
        if "cover" in state.pending:
            self.memory["covered"] = state.time
        return state.time >= self._end(state, stage)

    def _end(self, state: RigState, stage: str) -> float:
        since = max(state.state_began, self.memory.get("covered", 0.0))
        return float(since + _LASTS[stage] * self.memory["tau"])

    def _counted(self, state: RigState) -> bool:
        if not self._lasted(state, "recovering"):
            return False
        self.memory["steps"] = self.memory.get("steps", 0) + 1
        return True

    def _unheated(self, state: RigState) -> Demand:
        return Demand(flow=self.flow, fan=True)

    def _heated(self, state: RigState) -> Demand:
        return Demand(inlet=self.memory["inlet"], flow=self.flow, fan=True)

    def _shaded(self, state: RigState) -> Demand:
        return Demand(inlet=self.memory["inlet"], flow=self.flow, fan=True, cover=True)
