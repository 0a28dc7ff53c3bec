"""Sequencing the quasi-dynamic test: hold a temperature level, and let the sky do the rest."""

import math
from collections.abc import Sequence

import numpy as np

from heliotest.engine.procedure import DONE, Exit, Procedure, Situation, State, Task
from heliotest.engine.protocols import Demand
from heliotest.knowledge.expression_values import over_floats
from heliotest.knowledge.outcomes import Need
from heliotest.knowledge.rule_compiler import blaming

_NOMINAL_AMBIENT, _NOMINAL_RISE, _COLDEST_INLET = 20.0, 6.0, 5.0
_LARGEST_TRIM = 0.8
"""K for each period: a step of this size does not cost the period its steady inlet."""
_TRIES_AT_THE_LIMIT = 18
"""After this many periods at the rig's hottest inlet, a level that they do not meet is out of reach."""
_WIND, _UNGLAZED_WINDS = 3.0, (1.5, 3.5)
_STEEPEST = 65.0


class QuasiDynamicProcedure(Procedure):
    """There is a task for each campaign rule that fails and names a `level` under `then`.

    Its `sky` tells a planner when the task is of use. Set points move only between periods.
    """

    name = "quasi-dynamic"

    def states(self) -> Sequence[State]:
        met = Exit("enough measured", DONE, lambda now: now.task not in self.tasks(now))
        return [State("measuring", self._demand, [met], self._begin, wake=lambda now: self.memory["next"])]

    def problems(self) -> Sequence[str]:
        if not {"heater", "circulator"} & self.bench.actuators:
            return ["the quasi-dynamic test needs a heater or a circulator to set the inlet temperature"]
        return ()

    def tasks(self, now: Situation) -> Sequence[Task]:
        needs = [need for need in now.campaign.needs(self.test) if "level" in need.then and not need.lacks]
        tasks = [self._task(now, need) for need in needs]
        return [task for task in tasks if not self._out_of_reach(now, task)]

    def _task(self, now: Situation, need: Need) -> Task:
        book = now.campaign.examiner(self.test).campaign_book
        with blaming(
            book.file.place("tests", self.test, "campaign", need.id, "then"), f"{need.id}.then.level"
        ):
            level = over_floats(book.parser.value(need.then["level"]))(now.campaign.facts)
        sky = need.then.get("sky", "any")
        inlet = round(self._inlet(now, level, _NOMINAL_AMBIENT, _NOMINAL_RISE))
        label = f"{need.id.replace('-', ' ')} ({sky} sky)"
        return Task(
            self.test, label, need.message, inlet, details={"need": need.id, "sky": sky, "level": level}
        )

    def _out_of_reach(self, now: Situation, task: Task) -> bool:
        at_limit = now.campaign.points(self.test)["inlet"] >= self._hottest() - 1
        return (
            float(task.details["level"]) > 0
            and at_limit.sum() >= 2 * _TRIES_AT_THE_LIMIT
            and self._is_top(now, task)
        )

    def _is_top(self, now: Situation, task: Task) -> bool:
        ambient = float(np.median(now.campaign.points(self.test)["ambient"]))
        return self._inlet(now, float(task.details["level"]), ambient, 0.0) >= self._hottest()

    def _hottest(self) -> float:
        return min([self.bench.max_inlet, *([max(self.planned.inlets)] if self.planned.inlets else [])])

    def _inlet(self, now: Situation, level: float, ambient: float, rise: float) -> float:
        """The inlet that puts the mean temperature at that level; of the plan's own inlets, the nearest."""
        hot = now.campaign.examiner(self.test).campaign_book.definition("hot-excess", now.campaign.facts)
        hot = min(hot, (self.bench.specimen.max_temperature or math.inf) - ambient)
        inlet = ambient + level * hot - rise / 2
        if self.planned.inlets:
            inlet = min(self.planned.inlets, key=lambda planned: abs(planned - inlet))
        return max(_COLDEST_INLET, min(inlet, self.bench.max_inlet))

    def _begin(self, now: Situation) -> None:
        level = float(now.task.details["level"])
        if self.memory.get("level") != level or now.time > self.memory["next"] + 60:
            ambient = now["ambient"] if math.isfinite(now["ambient"]) else _NOMINAL_AMBIENT
            self.memory |= {"level": level, "inlet": self._inlet(now, level, ambient, _NOMINAL_RISE)}
            self.memory |= {
                "next": self._period_end(now),
                "fan": self.memory.get("fan", 1.0),
                "off": self._off(now),
            }

    def _demand(self, now: Situation) -> Demand:
        if now.time >= self.memory["next"]:
            self._adjust(now)
        memory = self.memory
        return Demand(inlet=memory["inlet"], flow=self.flow, fan=memory["fan"], off_transversal=memory["off"])

    def _period(self, now: Situation) -> float:
        return now.campaign.examiner(self.test).grid

    def _period_end(self, now: Situation) -> float:
        return (now.time // self._period(now) + 1) * self._period(now)

    def _adjust(self, now: Situation) -> None:
        memory, last = self.memory, now.recent(self._period(now))
        ambient, inlet, outlet, wind = (
            _mean(last.get(name)) for name in ("ambient", "inlet", "outlet", "wind")
        )
        if math.isfinite(ambient + inlet + outlet):
            rise = outlet - inlet if abs(inlet - memory["inlet"]) < 2 else _NOMINAL_RISE
            error = self._inlet(now, memory["level"], ambient, rise) - memory["inlet"]
            # At rest the inlet also meets the steady-state rules, so small errors are left.
            if abs(error) > 5 or self.planned.inlets:
                memory["inlet"] += error
            elif abs(error) > (3 if memory["level"] else 1.2):
                memory["inlet"] += math.copysign(_LARGEST_TRIM, error)
        if wind > 0 and "fan" not in self.bench.manual:
            unglazed = self.bench.specimen.kind == "unglazed"
            wanted = _UNGLAZED_WINDS[int(now.time // 2400) % 2] if unglazed else _WIND
            if abs(wanted - wind) > 0.5:
                memory["fan"] = max(0.1, min(memory["fan"] * wanted / wind, 1.0))
        memory |= {"next": self._period_end(now), "off": self._off(now)}

    def _off(self, now: Situation) -> float:
        """A tracker lags and leads the sun as a fixed mount would: b0 needs a range of angles."""
        if "tracker" not in self.bench.actuators - self.bench.manual:
            return 0.0
        return max(-_STEEPEST, min(round((now.time - now.noon) / 240), _STEEPEST))


def _mean(values: np.typing.NDArray[np.float64]) -> float:
    known = values[np.isfinite(values)]
    return float(known.mean()) if len(known) else math.nan


PROCEDURE = QuasiDynamicProcedure
