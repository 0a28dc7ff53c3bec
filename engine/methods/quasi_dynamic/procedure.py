"""Sequencing the quasi-dynamic test: hold a temperature level, and let the sky do the rest."""

import math
from collections.abc import Sequence

import numpy as np

from heliotest.engine.protocols import Demand
from heliotest.engine.sequencing.procedure import DONE, Bench, Exit, Procedure, Situation, State, Task
from heliotest.knowledge.arrays import Array
from heliotest.knowledge.expressions.evaluate import over_floats
from heliotest.knowledge.rulebook.compiler import blaming
from heliotest.knowledge.rulebook.decisions import Need

_NOMINAL_AMBIENT, _NOMINAL_RISE, _COLDEST_INLET = 20.0, 6.0, 5.0
_SLACK = 2.5
"""K from its level within which the inlet is left alone; at hot levels, a tenth of their height.

The equation's capacity is that seen by changing light, and a changing inlet sees another. So the inlet never
creeps: it jumps, and the rules reject the periods that the jump disturbs.
"""
_REPEATED_LEVELS, _REPEATED_PERIODS = (0.0, 0.5, 1.0), 9
_TRIES_AT_THE_LIMIT = 24
"""After this many periods at the nearest inlet that rig and plan allow, a level is out of reach."""
_WIND, _UNGLAZED_WINDS, _WIND_SLACK, _WIND_SPELL = 3.0, (1.5, 3.5), 0.5, 2400.0
_STEEPEST, _SECONDS_PER_DEGREE = 65.0, 240.0


class QuasiDynamicProcedure(Procedure):
    """There is a task for each campaign rule that fails and names a `level` under `then`.

    Its `sky` tells a planner when the task is of use. Set points move only between periods.
    """

    name = "quasi-dynamic"

    def __init__(self, bench: Bench, tests: Sequence[str]) -> None:
        super().__init__(bench, tests)
        self._numbers: dict[str, float] = {}

    def states(self) -> Sequence[State]:
        met = Exit("enough measured", DONE, self._met)
        return [State("measuring", self._demand, [met], self._begin, wake=lambda now: self.memory["next"])]

    def problems(self) -> Sequence[str]:
        if not {"heater", "circulator"} & self.bench.actuators:
            return ["the quasi-dynamic test needs a heater or a circulator to set the inlet temperature"]
        return ()

    def tasks(self, now: Situation) -> Sequence[Task]:
        needs = [need for need in now.campaign.needs(self.test) if "level" in need.then and not need.lacks]
        levels = [(need, self._number(now, need.then["level"], "campaign", need.id)) for need in needs]
        return [self._task(now, need, level) for need, level in levels if not self._out_of_reach(now, level)]

    def repeats(self, now: Situation) -> Sequence[Task]:
        """For a plan's precision: more periods at the ends and the middle of the range."""
        return [
            Task(
                self.test,
                f"more periods at {level:.0%} of the range",
                inlet=self._nominal(now, level),
                details={"sky": "any", "level": level},
            )
            for level in _REPEATED_LEVELS
        ]

    def _met(self, now: Situation) -> bool:
        if not self._due(now):
            return False
        if "need" in now.task.details:
            return now.task not in self.tasks(now)
        return bool((now.campaign.points(self.test).start >= now.task_began).sum() >= _REPEATED_PERIODS)

    def _nominal(self, now: Situation, level: float) -> float:
        return round(self._allowed(self._ideal(now, level, _NOMINAL_AMBIENT, _NOMINAL_RISE)))

    def _task(self, now: Situation, need: Need, level: float) -> Task:
        sky = need.then.get("sky", "any")
        details: dict[str, float | str] = {"need": need.id, "sky": sky, "level": level}
        return Task(
            self.test, need.id.replace("-", " "), need.message, self._nominal(now, level), details=details
        )

    def _number(self, now: Situation, expression: str, *path: str) -> float:
        """The value of an expression of the rule file, which does not change during a run."""
        if expression not in self._numbers:
            book = now.campaign.examiner(self.test).campaign_book
            with blaming(book.file.place("tests", self.test, *path), expression):
                self._numbers[expression] = over_floats(book.parser.value(expression))(now.campaign.facts)
        return self._numbers[expression]

    def _ideal(self, now: Situation, level: float, ambient: float, rise: float) -> float:
        """The inlet that puts the mean temperature that share of the way to the hottest level."""
        hot = self._number(now, "hot-excess", "definitions")
        return (
            ambient + level * min(hot, (self.bench.specimen.max_temperature or math.inf) - ambient) - rise / 2
        )

    def _allowed(self, inlet: float) -> float:
        """Of the plan's own inlets the nearest, and within the rig's range."""
        inlet = min(self.planned.inlets or [max(inlet, _COLDEST_INLET)], key=lambda other: abs(other - inlet))
        return min(inlet, self.bench.max_inlet)

    def _out_of_reach(self, now: Situation, level: float) -> bool:
        points = now.campaign.points(self.test)
        if len(points) < _TRIES_AT_THE_LIMIT:
            return False
        ideal = self._ideal(now, level, float(np.median(points["ambient"])), _NOMINAL_RISE)
        nearest = self._allowed(ideal)
        tries = (np.abs(points["inlet"] - nearest) <= _SLACK).sum()
        return bool(abs(ideal - nearest) > _SLACK and tries >= _TRIES_AT_THE_LIMIT)

    def _due(self, now: Situation) -> bool:
        return bool(now.time >= self.memory["next"])

    def _begin(self, now: Situation) -> None:
        level = float(now.task.details["level"])
        if self.memory.get("level") != level or now.time > self.memory["next"] + self._period(now):
            ambient = now["ambient"] if math.isfinite(now["ambient"]) else _NOMINAL_AMBIENT
            self.memory.setdefault("fan", 1.0)
            self.memory |= {
                "level": level,
                "inlet": self._allowed(self._ideal(now, level, ambient, _NOMINAL_RISE)),
            }
            self._open_period(now)

    def _demand(self, now: Situation) -> Demand:
        if self._due(now):
            last = now.recent(self._period(now))
            self._follow_ambient(now, *(_mean(last.get(name)) for name in ("ambient", "inlet", "outlet")))
            self._trim_fan(now, _mean(last.get("wind")))
            self._open_period(now)
        memory = self.memory
        return Demand(inlet=memory["inlet"], flow=self.flow, fan=memory["fan"], off_transversal=memory["off"])

    def _period(self, now: Situation) -> float:
        return now.campaign.examiner(self.test).grid

    def _open_period(self, now: Situation) -> None:
        """A tracker lags and leads the sun as a fixed mount would: b0 needs a range of angles."""
        hour_angle = max(-_STEEPEST, min(round((now.time - now.noon) / _SECONDS_PER_DEGREE), _STEEPEST))
        self.memory["off"] = hour_angle if "tracker" in self.bench.actuators - self.bench.manual else 0.0
        self.memory["next"] = (now.time // self._period(now) + 1) * self._period(now)

    def _follow_ambient(self, now: Situation, ambient: float, inlet: float, outlet: float) -> None:
        if not math.isfinite(ambient + inlet + outlet):
            return
        level, wanted = self.memory["level"], self.memory["inlet"]
        # One cloudy period must not move the inlet, so the rise counts only by half.
        rise = (outlet - inlet + _NOMINAL_RISE) / 2 if abs(inlet - wanted) < _SLACK else _NOMINAL_RISE
        better = self._allowed(self._ideal(now, level, ambient, rise))
        if abs(better - wanted) > max(_SLACK, abs(better - ambient) / 10):
            self.memory["inlet"] = better

    def _trim_fan(self, now: Situation, wind: float) -> None:
        """The fan makes up what the weather lacks. An unglazed collector gets two speeds in turn."""
        unglazed = self.bench.specimen.kind == "unglazed"
        wanted = _UNGLAZED_WINDS[int(now.time // _WIND_SPELL) % 2] if unglazed else _WIND
        if wind > 0 and abs(wanted - wind) > _WIND_SLACK and "fan" not in self.bench.manual:
            self.memory["fan"] = max(0.1, min(self.memory["fan"] * wanted / wind, 1.0))


def _mean(values: Array) -> float:
    known = values[np.isfinite(values)]
    return float(known.mean()) if len(known) else math.nan


PROCEDURE = QuasiDynamicProcedure
