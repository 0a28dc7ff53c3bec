"""Sequences the angle modifier: a tracker is turned from the sun, a fixed mount waits for it."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from heliotest.engine.methods.angle_modifier.passages import Aim, passages
from heliotest.engine.methods.shared.near_ambient import NearAmbient, next_minute
from heliotest.engine.protocols import Demand
from heliotest.engine.sequencing.procedure import DONE, Bench, Exit, Situation, State, Task
from heliotest.plans.plan import Plan

_STANDARD_ANGLES = (0.0, 30.0, 45.0, 60.0)
_DAYS_AHEAD = (0, 1)
_AFTER_PASSAGE = 300.0
"""A data period is centred on its angle, and so may end this long after the sun has left it."""
# Efficiency points may lie up to 30 degrees off the sun. A point held at just that angle would count as one
# and pull the curve down, so the tracker aims a little beyond it.
_EFFICIENCY_LIMIT, _CLEARANCE = 30.0, 1.0


def settings_for(plan: Plan) -> list[str]:
    """The `--set` that admits a plan's own angles beside the standard's."""
    planned = plan.tests["angle-modifier"].angles if "angle-modifier" in plan.tests else ()
    if set(planned) <= set(_STANDARD_ANGLES):
        return []
    angles = ", ".join(f"{angle:g} deg" for angle in sorted({*_STANDARD_ANGLES, *planned}))
    return [f"angle-modifier.test-angle=nearest(mean(angle), {angles})"]


class AngleModifierProcedure(NearAmbient):
    name = "angle modifier"

    def __init__(self, bench: Bench, tests: Sequence[str]) -> None:
        super().__init__(bench, tests)
        self._turns = bench.specimen.tracking is not None
        self._passages = cache(lambda day, aim, off_axis: passages(bench, day, aim, off_axis))

    def problems(self) -> Sequence[str]:
        if self._turns and "tracker" not in self.bench.actuators:
            return [
                "the angle modifier needs a 'tracker' among the rig's actuators; the operator may work it"
            ]
        if not self._turns and None in (self.bench.specimen.tilt, self.bench.specimen.azimuth):
            return ["the angle modifier needs the specimen's 'tilt' and 'azimuth', or 'tracking'"]
        return ()

    def states(self) -> Sequence[State]:
        exits = [
            Exit("point accepted", DONE, self._measured),
            Exit("the air has moved", DONE, self.air_has_moved),
        ]
        return [State("measuring", self._demand, exits, self._begin, wake=next_minute)]

    def tasks(self, now: Situation) -> Sequence[Task]:
        """What the mount cannot reach is left out, and stays on the list of what the standard lacks."""
        return self._reachable(now, self._aims(now))

    def repeats(self, now: Situation) -> Sequence[Task]:
        """The two ends of the range narrow `b0` most."""
        widest = Aim(max(_STANDARD_ANGLES), self._rule(now, "angle-tolerance"))
        return self._reachable(now, [Aim(0.0, self._rule(now, "normal-angle")), widest])

    def _reachable(self, now: Situation, aims: Sequence[Aim]) -> list[Task]:
        if self._turns:
            reachable = (
                aim for aim in aims if not aim.along or "tracker_longitudinal" in self.bench.actuators
            )
            return [self._task(now, aim) for aim in reachable]
        sided = (replace(aim, side=side) for aim in aims for side in self._sides(now, aim))
        timed = (self._next_passage(now, aim) for aim in sided)
        return sorted(filter(None, timed), key=lambda task: task.until or 0)

    def _rule(self, now: Situation, name: str) -> float:
        examiner = now.campaign.examiner(self.test)
        return examiner.book.definition(name, examiner.facts)

    def _aims(self, now: Situation) -> list[Aim]:
        tolerance, normal = self._rule(now, "angle-tolerance"), self._rule(now, "normal-angle")

        def aim(angle: float, along: bool) -> Aim:
            return Aim(angle, tolerance, along) if angle else Aim(0.0, normal)

        axes = (False, True) if now.campaign.facts["biaxial"] else (False,)
        planned = [aim(angle, along) for along in axes for angle in self.planned.angles]
        needs = [need for need in now.campaign.needs(self.test) if not need.lacks]
        needed = [aim(need.about.get("wanted", 0.0), need.then.get("axis") == "along") for need in needs]
        return list(dict.fromkeys([*(aim for aim in planned if self._lacking_sides(now, aim)), *needed]))

    def _sides_of_points(self, now: Situation, aim: Aim) -> list[int]:
        points = now.campaign.points(self.test)
        there = np.abs(points["angle"] - aim.angle) <= aim.tolerance
        there &= ((points["along"] >= 0.5) == aim.along) | (aim.angle == 0)
        rates = points["angle_rate"][there] / 3600
        return [int(side) for side in np.sign(rates) * (np.abs(rates) >= self._rule(now, "moving-sun"))]

    def _lacking_sides(self, now: Situation, aim: Aim) -> list[int]:
        done = self._sides_of_points(now, aim)
        if self._turns or aim.along or not aim.angle:
            return [] if done else [0]
        return [] if 0 in done else [side for side in (-1, 1) if side not in done]

    def _sides(self, now: Situation, aim: Aim) -> list[int]:
        """A rule file may ask for more than one of each."""
        return self._lacking_sides(now, aim) or [0]

    def _task(self, now: Situation, aim: Aim) -> Task:
        axis = "longitudinal" if aim.along else "transversal"
        label = f"angle modifier at {aim.angle:g} deg"
        label += f", {axis}" if now.campaign.facts["biaxial"] and aim.angle else ""
        label += {-1: ", morning", 0: "", 1: ", afternoon"}[aim.side]
        details: dict[str, float | str] = {"axis": axis, "side": aim.side, "tolerance": aim.tolerance}
        return Task(self.test, label, inlet=self.inlet(now), angle=aim.angle, details=details)

    def _next_passage(self, now: Situation, aim: Aim) -> Task | None:
        off_axis = self._rule(now, "normal-angle") if now.campaign.facts["biaxial"] else None
        for ahead in _DAYS_AHEAD:
            for first, last in self._passages(now.day + ahead, aim, off_axis):
                if last + _AFTER_PASSAGE > now.time:
                    return replace(self._task(now, aim), not_before=first, until=last + _AFTER_PASSAGE)
        return None

    def _begin(self, now: Situation) -> None:
        self.hold_inlet(now)
        self.memory["had"] = self._count(now)

    def _count(self, now: Situation) -> int:
        details = now.task.details
        aim = Aim(now.task.angle or 0.0, float(details["tolerance"]), details["axis"] == "longitudinal")
        return sum(side * float(details["side"]) >= 0 for side in self._sides_of_points(now, aim))

    def _measured(self, now: Situation) -> bool:
        return now.time >= now.task.not_before and self._count(now) > self.memory["had"]

    def _demand(self, now: Situation) -> Demand:
        off = (now.task.angle or 0.0) * self._turns
        if off == _EFFICIENCY_LIMIT:
            off += min(_CLEARANCE, float(now.task.details["tolerance"]) / 2)
        if now.task.details["axis"] == "longitudinal":
            return replace(self.running(now), off_longitudinal=off)
        return replace(self.running(now), off_transversal=off)


PROCEDURE = AngleModifierProcedure
