"""Sequences the angle modifier: a tracker is turned from the sun, a fixed mount waits for it."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from heliotest.engine.judging.reads import Read, definitions
from heliotest.engine.methods.angle_modifier.angles import admitting, required_angles
from heliotest.engine.methods.angle_modifier.passages import Aim, passages
from heliotest.engine.methods.shared.near_ambient import NearAmbient, next_minute
from heliotest.engine.protocols import Demand
from heliotest.engine.sequencing.procedure import DONE, Exit, Mounting, RigState, State, Task
from heliotest.knowledge.rulebook.files import RuleFile
from heliotest.plans.plan import Plan

_DAYS_AHEAD = (0, 1)
_AFTER_PASSAGE = 300.0
"""A data period is centred on its angle, and so may end this long after the sun has left it."""
_CLEARANCE = 1.0
"""Degrees by which a tracker aims beyond the smallest angle that the rules ask for.

Efficiency points may lie about that far off the sun, and one held just there would pull the curve down.
"""


class AngleModifierProcedure(NearAmbient):
    name = "angle modifier"
    reads = (
        *definitions(
            "angle-tolerance", "normal-angle", "moving-sun", without="a run stops where it needs the value"
        ),
        Read("definitions", "test-angle", "a plan cannot add angles of its own"),
        Read("definitions", "peak-angle", "tubes are measured at the standard's angles alone"),
    )

    def __init__(self, mounting: Mounting, tests: Sequence[str]) -> None:
        super().__init__(mounting, tests)
        self._turns = mounting.specimen.tracking is not None
        self._passages = cache(lambda day, aim, off_axis: passages(mounting, day, aim, off_axis))

    @classmethod
    def settings(cls, plan: Plan, test: str, rules: RuleFile) -> Sequence[str]:
        return admitting(plan.tests[test].angles, rules, test)

    def problems(self) -> Sequence[str]:
        if self._turns and "tracker" not in self.mounting.actuators:
            return [
                "the angle modifier needs a 'tracker' among the rig's actuators; the operator may work it"
            ]
        if not self._turns and None in (self.mounting.specimen.tilt, self.mounting.specimen.azimuth):
            return ["the angle modifier needs the specimen's 'tilt' and 'azimuth', or 'tracking'"]
        return ()

    def states(self) -> Sequence[State]:
        exits = [
            Exit("point accepted", DONE, self._measured),
            Exit("the air has moved", DONE, self.air_has_moved),
        ]
        return [State("measuring", self._demand, exits, self._begin, wake=next_minute)]

    def tasks(self, state: RigState) -> Sequence[Task]:
        """What the mount cannot reach is left out, and stays on the list of what the standard lacks."""
        return self._reachable(state, self._aims(state))

    def repeats(self, state: RigState) -> Sequence[Task]:
        """The two ends of the range narrow `b0` most."""
        widest = Aim(max(self._required(state), default=0.0), self.defined(state, "angle-tolerance"))
        return self._reachable(state, [Aim(0.0, self.defined(state, "normal-angle")), widest])

    def _reachable(self, state: RigState, aims: Sequence[Aim]) -> list[Task]:
        if self._turns:
            reachable = (
                aim for aim in aims if not aim.along or "tracker_longitudinal" in self.mounting.actuators
            )
            return [self._task(state, aim) for aim in reachable]
        sided = (replace(aim, side=side) for aim in aims for side in self._sides(state, aim))
        timed = (self._next_passage(state, aim) for aim in sided)
        return sorted(filter(None, timed), key=lambda task: task.until or 0)

    def _required(self, state: RigState) -> list[float]:
        """The angles off the normal that the rules ask for, or else the plan."""
        asked = required_angles(state.campaign.window_rules(self.test).campaign_book)
        return [angle for angle in asked or self.planned.angles if angle]

    def _aims(self, state: RigState) -> list[Aim]:
        tolerance, normal = self.defined(state, "angle-tolerance"), self.defined(state, "normal-angle")

        def aim(angle: float, along: bool) -> Aim:
            return Aim(angle, tolerance, along) if angle else Aim(0.0, normal)

        axes = (False, True) if state.campaign.facts["biaxial"] else (False,)
        planned = [aim(angle, along) for along in axes for angle in self.planned.angles]
        window_rules = state.campaign.window_rules(self.test)
        if peak := window_rules.book.definition("peak-angle", window_rules.facts, default=0.0):
            planned.append(aim(peak, along=False))
        needs = [need for need in state.campaign.needs(self.test) if not need.lacks]
        needs = [need for need in needs if (need.then.get("axis") == "along") in axes]
        needed = [aim(need.about.get("wanted", 0.0), need.then.get("axis") == "along") for need in needs]
        return list(dict.fromkeys([*(aim for aim in planned if self._lacking_sides(state, aim)), *needed]))

    def _sides_of_points(self, state: RigState, aim: Aim) -> list[int]:
        points = state.campaign.points(self.test)
        there = np.abs(points["angle"] - aim.angle) <= aim.tolerance
        there &= ((points["along"] >= 0.5) == aim.along) | (aim.angle == 0)
        rates = points["angle_rate"][there] / 3600
        return [int(side) for side in np.sign(rates) * (np.abs(rates) >= self.defined(state, "moving-sun"))]

    def _lacking_sides(self, state: RigState, aim: Aim) -> list[int]:
        done = self._sides_of_points(state, aim)
        if self._turns or aim.along or not aim.angle:
            return [] if done else [0]
        return [] if 0 in done else [side for side in (-1, 1) if side not in done]

    def _sides(self, state: RigState, aim: Aim) -> list[int]:
        """A rule file may ask for more than one of each."""
        return self._lacking_sides(state, aim) or [0]

    def _task(self, state: RigState, aim: Aim) -> Task:
        axis = "longitudinal" if aim.along else "transversal"
        label = f"angle modifier at {aim.angle:g} deg"
        label += f", {axis}" if state.campaign.facts["biaxial"] and aim.angle else ""
        label += {-1: ", morning", 0: "", 1: ", afternoon"}[aim.side]
        details: dict[str, float | str] = {"axis": axis, "side": aim.side, "tolerance": aim.tolerance}
        return Task(self.test, label, inlet=self.inlet(state), angle=aim.angle, details=details)

    def _next_passage(self, state: RigState, aim: Aim) -> Task | None:
        off_axis = self.defined(state, "normal-angle") if state.campaign.facts["biaxial"] else None
        for ahead in _DAYS_AHEAD:
            for first, last in self._passages(state.day + ahead, aim, off_axis):
                if last + _AFTER_PASSAGE > state.time:
                    return replace(self._task(state, aim), not_before=first, until=last + _AFTER_PASSAGE)
        return None

    def _begin(self, state: RigState) -> None:
        self.hold_inlet(state)
        self.memory["had"] = self._count(state)

    def _count(self, state: RigState) -> int:
        details = state.task.details
        aim = Aim(state.task.angle or 0.0, float(details["tolerance"]), details["axis"] == "longitudinal")
        return sum(side * float(details["side"]) >= 0 for side in self._sides_of_points(state, aim))

    def _measured(self, state: RigState) -> bool:
        return state.time >= state.task.not_before and self._count(state) > self.memory["had"]

    def _demand(self, state: RigState) -> Demand:
        off = (state.task.angle or 0.0) * self._turns
        if off and off == min(self._required(state), default=None):
            off += min(_CLEARANCE, float(state.task.details["tolerance"]) / 2)
        # Turned across its axis, a trough loses the sun altogether.
        trough = (
            self.mounting.specimen.kind == "concentrating"
            and "tracker_longitudinal" in self.mounting.actuators
        )
        if trough or state.task.details["axis"] == "longitudinal":
            return replace(self.running(state), off_longitudinal=off)
        return replace(self.running(state), off_transversal=off)
