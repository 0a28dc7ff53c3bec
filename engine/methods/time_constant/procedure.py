"""Sequences the time constant: wait for steadiness, move the cover, and try again if the trial is spoiled."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from heliotest.engine.data.windows import Windows
from heliotest.engine.methods.shared.near_ambient import NearAmbient, next_minute
from heliotest.engine.protocols import Demand
from heliotest.engine.sequencing.procedure import DONE, Exit, Situation, State, Task

# Until a trial has shown better, steadiness is judged as for a collector like this.
_USUAL_TAU, _LONGEST_TAU, _USUAL_EFFICIENCY = 180.0, 900.0, 0.5
# With the sun this high (degrees), so little light (W/m2) means that the cover shades the pyranometer too.
_HIGH_SUN, _DARK = 30.0, 50.0
_BLIND_WAIT = 900.0
_CLOUD = 0.8
"""Below this share of the irradiance floor a trial in the sun is lost."""


class TimeConstantProcedure(NearAmbient):
    name = "time constant"

    def problems(self) -> Sequence[str]:
        if "cover" in self.bench.actuators:
            return ()
        return ["the time constant needs a 'cover' among the rig's actuators; the operator may work it"]

    def tasks(self, now: Situation) -> Sequence[Task]:
        needs = [need for need in now.campaign.needs(self.test) if not need.lacks]
        steps = dict.fromkeys(need.then.get("step", "cover") for need in needs)
        return [self._task(now, step) for step in steps]

    def repeats(self, now: Situation) -> Sequence[Task]:
        return [self._task(now, "cover")]

    def _task(self, now: Situation, step: str) -> Task:
        return Task(self.test, f"time constant, {step}ing", inlet=self.inlet(now), details={"step": step})

    def states(self) -> Sequence[State]:
        waiting = [
            Exit("steady", "stepping", self._steady),
            Exit("the air has moved", DONE, self.air_has_moved),
        ]
        stepping = [
            Exit("trial accepted", DONE, lambda now: self._verdict(now) is True),
            Exit("trial rejected", DONE, self._rejected),
            Exit("a cloud spoiled the trial", DONE, self._clouded),
            Exit("no step was seen", DONE, self._overdue),
        ]
        return [
            State("settling", self._before, waiting, self.hold_inlet, wake=next_minute),
            State("stepping", self._after, stepping, interruptible=False, wake=next_minute),
        ]

    def _before(self, now: Situation) -> Demand:
        return replace(self.running(now), cover=_uncovers(now))

    def _after(self, now: Situation) -> Demand:
        return replace(self.running(now), cover=not _uncovers(now))

    def _steady(self, now: Situation) -> bool:
        """Whether the rules would accept a perfect step taken now."""
        campaign = now.campaign
        examiner = campaign.examiner(self.test)
        steady, travel = (
            examiner.book.definition(name, examiner.facts) for name in ("steady-time", "cover-travel")
        )
        if now.pending or now.elapsed < steady + travel:
            return False
        samples = examiner.prepare(campaign.derived(now.recent(2 * (steady + travel))))
        if not len(samples) or np.any(
            (samples["shaded"] > 0.5)[samples.time > now.time - steady] != _uncovers(now)
        ):
            return False
        blind = _uncovers(now) and now["irradiance"] < _DARK and now.sun.zenith[0] < 90 - _HIGH_SUN
        rise = samples["temperature_rise"][-1]
        if _uncovers(now):
            light = examiner.book.limits("irradiance-floor")[0] if blind else now["irradiance"]
            rate = samples["flow"][-1] * self.bench.fluid.heat_capacity(now["inlet"])
            rise = _USUAL_EFFICIENCY * light * self.bench.specimen.area / max(rate, 1e-9)
        tau = self._expected_tau(now)
        facts = {"shading": not _uncovers(now), "trial_tau": tau, "trial_tau95": 3 * tau, "response": rise}
        end = samples.time[-1:]
        window = Windows(
            end - travel,
            end,
            {name: np.array([float(v)]) for name, v in (facts | {"completion": 1, "misfit": 0}).items()},
            dict.fromkeys(examiner.method.spans, (end - steady, end)),
        )
        readings = examiner.read(samples, examiner.completed(window, samples, ()))
        blockers = set(examiner.book.decide_all(readings)[1][0].blockers)
        if blind and now.elapsed >= _BLIND_WAIT:
            blockers -= {"irradiance-floor", "irradiance-steady"}
        return not blockers

    def _expected_tau(self, now: Situation) -> float:
        known = now.campaign.facts["tau"]
        return float(max(_USUAL_TAU if math.isnan(known) else known, self.memory.get("tau", 0.0)))

    def _verdict(self, now: Situation) -> bool | None:
        latest = now.campaign.latest(self.test)
        return latest.decision.accepted if latest and latest.start >= now.state_began else None

    def _rejected(self, now: Situation) -> bool:
        if self._verdict(now) is not False or not (latest := now.campaign.latest(self.test)):
            return False
        now.note(f"the trial is repeated: it failed {', '.join(latest.decision.blockers)}")
        if "outlet-steady" in latest.decision.blockers:
            self.memory["tau"] = min(1.5 * self._expected_tau(now), _LONGEST_TAU)
        return True

    def _clouded(self, now: Situation) -> bool:
        floor = now.campaign.examiner(self.test).book.limits("irradiance-floor")[0]
        return _uncovers(now) and not now.pending and now.elapsed >= 60 and now["irradiance"] < _CLOUD * floor

    def _overdue(self, now: Situation) -> bool:
        examiner = now.campaign.examiner(self.test)
        return now.elapsed > 1.2 * examiner.book.definition("longest-trial", examiner.facts)


def _uncovers(now: Situation) -> bool:
    return now.task.details["step"] == "uncover"


PROCEDURE = TimeConstantProcedure
