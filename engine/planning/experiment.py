"""The planner of the all-weather test: it weighs each setting of the rig by what it would teach."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np

from heliotest.engine.data.samples import Samples
from heliotest.engine.methods.all_weather.design import Design
from heliotest.engine.methods.all_weather.procedure import AllWeatherProcedure
from heliotest.engine.planning.actions import Stage
from heliotest.engine.planning.daylight import Calendar
from heliotest.engine.planning.facts import EXPERIMENT, NEVER
from heliotest.engine.planning.history import BathWatch
from heliotest.engine.planning.reads import EXPERIMENT_DEFINITIONS
from heliotest.engine.sequencing.order import outside_hours
from heliotest.engine.sequencing.procedure import RigState, Task
from heliotest.knowledge.physics.efficiency import REFERENCE_WIND
from heliotest.knowledge.rulebook.files import RuleFile

_RECENT_SKY = 600.0  # s
_USUAL_CALM = 1.0  # m/s, until the wind without the fan has been seen
_MISSED = 3.0  # K between inlet and set point
_RISE_OF_THE_MEAN = 0.004  # K over the inlet for each W/m2 of light, at the usual flow
_SLANTEST = 0.15
"""The least cosine by which a beam on the plane is turned into a direct normal one."""


@dataclass
class _Memory:
    winds: dict[str, float] = field(default_factory=dict)
    """By the fan's setting, the wind that it last gave."""
    shortfalls: dict[str, float] = field(default_factory=dict)
    """By level, how far the inlet last ended from its set point, in K."""
    visited: dict[str, float] = field(default_factory=dict)
    """By level, when its last spell ended."""
    level_since: float = 0.0
    fruitless: dict[str, float] = field(default_factory=dict)
    """By setting of cover and tracker, when a spell last gave no point."""


@dataclass(frozen=True)
class _Sky:
    """The last minutes' light in W/m2, which is expected to last."""

    direct: float
    diffuse: float


class ExperimentOrder:
    """The `Planner` that chooses spell after spell, by the planning rules' `experiment`."""

    def __init__(self, procedure: AllWeatherProcedure, rules: RuleFile) -> None:
        self._procedure, self._mounting = procedure, procedure.mounting
        self._rules = Stage(rules, EXPERIMENT)
        self._given = {name: self._rules.book.definition(name) for name in EXPERIMENT_DEFINITIONS}
        self._bath = BathWatch.guessing(self._given["heating-rate"], self._given["cooling-rate"])
        self._memory = _Memory()
        self._calendar = Calendar(self._mounting)

    def choose(self, state: RigState) -> Task | None:
        progress, points = self._procedure.progress, state.campaign.points(self._procedure.test)
        lengths = points.end - points.start
        if lengths.sum() >= self._given["least-measured"]:
            progress.look(state)
        if progress.is_precise(state):
            state.note("the rules are met, and any precision that the plan asks for is reached", "run")
            return None
        sunny = lengths[points["beam_light"] >= self._given["sunshine"]].sum()
        if sunny >= self._given["most-sunshine"] and not progress.fitting:
            state.note(f"more of the same would not bring what is lacking: {progress.lacks}", "run")
            return None
        recent = state.recent(_RECENT_SKY)
        self._learn(state, recent)
        return outside_hours(state) or self._best(state, recent)

    def review(self, state: RigState) -> Task | None:
        if state.task.test:
            self._bath.look(state.time, state["inlet"], state.task.inlet)
        elif self._procedure.progress.collect(state):
            return Task(None, "parked", "the fit has ended", until=state.time)
        return None

    def may_wake(self, state: RigState) -> bool:
        return self._procedure.progress.fitting

    def _learn(self, state: RigState, recent: Samples) -> None:
        """Notes what the spell that has just ended really gave, since a rig may not reach what is asked."""
        task, memory = state.task, self._memory
        if (
            task.test is None
            or task.inlet is None
            or state.time - state.task_began < self._given["spell"] / 2
        ):
            return
        level = str(task.details["level"])
        memory.visited[level] = state.time
        missed = state["inlet"] - task.inlet
        memory.shortfalls[level] = missed if abs(missed) > _MISSED else 0.0
        if math.isfinite(wind := _mean(recent, "wind")):
            memory.winds[str(task.details["fan"])] = wind
        if not np.any(state.campaign.points(task.test).start >= state.task_began):
            memory.fruitless[_exposure(task)] = state.time

    def _sky(self, state: RigState, recent: Samples) -> _Sky:
        light, beam, diffuse = (_mean(recent, name) for name in ("irradiance", "beam", "diffuse"))
        angle = _mean(recent, "incidence")
        if math.isnan(angle):
            angle = state.task.angle or self._calendar.today(state).at(state.time)[0]
        facing = max(math.cos(math.radians(angle)), _SLANTEST)
        direct = _first_known(_mean(recent, "dni"), beam / facing, (light - diffuse) / facing, light / facing)
        return _Sky(direct, _first_known(diffuse, light - direct * facing))

    def _best(self, state: RigState, recent: Samples) -> Task:
        procedure, daylight, sky = self._procedure, self._calendar.today(state), self._sky(state, recent)
        spells, design = procedure.spells(state), procedure.design(state)
        options = [self._facts(state, spell, sky, design) for spell in spells]
        closing = self._mounting.hours(state.day)[1]
        action = self._rules.best(options)
        if action is None or action.rest:
            until = min(state.time + (action.rest if action else self._given["spell"]), closing)
            says, fired = (action.says, action.fired) if action else ("no planning rule holds", ())
            return Task(None, "parked", says, until=until, fired=fired)
        spell, facts = spells[action.option], options[action.option]
        if not facts["same_level"]:
            self._memory.level_since = state.time
        until = min(state.time + facts["change"] + self._given["spell"], closing)
        reason = f"{action.says} ({spell.reason})" if spell.reason else action.says
        last = bool(np.all(daylight.irradiance[daylight.time > until] < self._given["sunshine"]))
        return procedure.ending(state, replace(spell, reason=reason, fired=action.fired), until, last)

    def _facts(self, state: RigState, spell: Task, sky: _Sky, design: Design) -> dict[str, float]:
        memory, daylight, length = self._memory, self._calendar.today(state), self._given["spell"]
        level, fan, covered = (float(spell.details[key]) for key in ("level", "fan", "covered"))
        name = str(spell.details["level"])
        inlet = (spell.inlet or 0.0) + memory.shortfalls.get(name, 0.0)
        change = self._bath.travel(state["inlet"], inlet) if math.isfinite(state["inlet"]) else 0.0
        angle = spell.angle or daylight.at(state.time + change + length / 2)[0]
        beam = (1 - covered) * sky.direct * max(math.cos(math.radians(angle)), 0.0)
        diffuse = (1 - covered) * sky.diffuse
        conditions = {"beam": beam, "diffuse": diffuse, "incidence": angle}
        conditions["wind"] = memory.winds.get(str(fan), REFERENCE_WIND if fan else _USUAL_CALM)
        conditions["excess"] = inlet + _RISE_OF_THE_MEAN * (beam + diffuse) - state["ambient"]
        same_level = state.task.test is not None and state.task.details["level"] == level
        return {
            "narrowing": design.narrowing(conditions, length),
            "change": change,
            "level": level,
            "same_level": float(same_level),
            "level_for": state.time - memory.level_since if same_level else 0.0,
            "since_level": min(state.time - memory.visited.get(name, -math.inf), NEVER),
            "since_fruitless": min(state.time - memory.fruitless.get(_exposure(spell), -math.inf), NEVER),
            "shaded": covered,
            "fan": fan,
            "off_sun": spell.angle or 0.0,
            "direct": sky.direct,
            "clear_light": float(np.interp(state.time + length / 2, daylight.time, daylight.irradiance)),
        }

    def snapshot(self) -> dict[str, Any]:
        return {"bath": asdict(self._bath), "memory": asdict(self._memory)}

    def restore(self, snapshot: Mapping[str, Any]) -> None:
        self._bath, self._memory = BathWatch(**snapshot["bath"]), _Memory(**snapshot["memory"])


def _exposure(spell: Task) -> str:
    return f"{spell.details['covered']} {spell.angle}"


def _mean(samples: Samples, channel: str) -> float:
    values = samples.get(channel)
    known = values[np.isfinite(values)]
    return float(known.mean()) if len(known) else math.nan


def _first_known(*lights: float) -> float:
    return next((max(light, 0.0) for light in lights if math.isfinite(light)), 0.0)
