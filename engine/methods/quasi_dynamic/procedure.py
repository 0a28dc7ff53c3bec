"""Sequencing the quasi-dynamic test: hold a temperature level, and let the sky do the rest."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from heliotest.engine.judging.reads import Read, definitions
from heliotest.engine.protocols import Demand
from heliotest.engine.sequencing.procedure import DONE, Exit, Mounting, Procedure, RigState, State, Task
from heliotest.knowledge.arrays import Array
from heliotest.knowledge.expressions.evaluate import over_floats
from heliotest.knowledge.rulebook.compiler import blaming
from heliotest.knowledge.rulebook.decisions import Need

_NOMINAL_AMBIENT = 20.0  # C
_NOMINAL_RISE = 6.0  # K from inlet to outlet
_COLDEST_INLET = 5.0  # C
_SLACK = 2.5
"""K from its level within which the inlet is left alone; at hot levels, a tenth of their height.

The equation's capacity is that seen by changing light, and a changing inlet sees another. So the inlet never
creeps: it jumps, and the rules reject the periods that the jump disturbs.
"""
_REPEATED_LEVELS = (0.0, 0.5, 1.0)  # shares of the way from ambient to the hottest level
_REPEATED_PERIODS = 9  # at each repeated level
_REFIT_GROWTH = 1.5  # in the number of points
_BRIGHT = 700.0  # W/m2
_BRIGHT_PERIODS = 3  # the last so many tell whether the light is bright
_TRIES_AT_THE_LIMIT = 24
"""After this many periods at the nearest inlet that rig and plan allow, a level is out of reach."""
_STILL_COOLING = 0.2  # K from one period to the next
_WIND = 3.0  # m/s
_UNGLAZED_WINDS = (1.5, 3.5)  # m/s, used in turn
_WIND_SLACK = 0.5  # m/s of error before the fan is adjusted
_WIND_SPELL = 2400.0  # s at each unglazed wind speed
_STEEPEST = 65.0  # deg off the sun
_ANGLE_MARGIN = 2.0  # deg
_SECONDS_PER_DEGREE = 240.0  # of the sun's hour angle


class QuasiDynamicProcedure(Procedure):
    """There is a task for each campaign rule that fails and names a `level` under `then`.

    Its `sky` tells a planner when the task is of use. Set points move only between periods.
    """

    name = "quasi-dynamic"
    reads = (
        *definitions("hot-excess", without="a run stops where it needs the value"),
        Read("criteria", "wind", "the fan aims at its usual speed"),
        Read("criteria", "incidence", "a tracker turns as far from the sun as it usually does"),
        Read("conclusions", "clear-sky", "the planner cannot tell when the sky is clear"),
        Read("conclusions", "partly-cloudy", "the planner cannot tell when clouds are passing"),
    )
    free_of = ("irradiance-steady",)

    def __init__(self, mounting: Mounting, tests: Sequence[str]) -> None:
        super().__init__(mounting, tests)
        self._numbers: dict[str, float] = {}
        self._lacking: tuple[object, list[tuple[Need, float]]] = None, []
        """What the needs follow from, and each with its level: the planner asks every few minutes."""
        self._held: tuple[object, Demand] = None, Demand()

    def states(self) -> Sequence[State]:
        met = Exit("enough measured", DONE, self._met)
        return [State("measuring", self._demand, [met], self._begin, wake=lambda state: self.memory["next"])]

    def problems(self) -> Sequence[str]:
        if not {"heater", "circulator"} & self.mounting.actuators:
            return ["the quasi-dynamic test needs a heater or a circulator to set the inlet temperature"]
        return ()

    def tasks(self, state: RigState) -> Sequence[Task]:
        asked = len(state.campaign.points(self.test)), self.memory.get("stuck_at")
        if self._lacking[0] != asked:
            self._lacking = asked, self._needs(state)
        needs = self._lacking[1]
        inlets = {level: self._inlet_for(state, level) for level in {level for _, level in needs}}
        return [self._task(need, level, inlets[level]) for need, level in needs]

    def _needs(self, state: RigState) -> list[tuple[Need, float]]:
        """While hours of periods are lacking anyway, a fit that has met its rules is seldom made again."""
        campaign, count = state.campaign, len(state.campaign.points(self.test))
        # Fewer points than at that fit: some were excluded, and it may have rested on them.
        if (met_at := self.memory.get("fit_met_at", 0)) <= count < met_at * _REFIT_GROWTH and (
            found := self._within_reach(state, campaign.review_of_points(self.test, "level").needs)
        ):
            return found
        needs = [need for need in campaign.needs(self.test) if "level" in need.then]
        of_points = campaign.point_rules(self.test, "level").rules
        met = all(need.check.id in of_points for need in needs)
        self.memory["fit_met_at"] = count if met else 0
        return self._within_reach(state, needs)

    def _within_reach(self, state: RigState, needs: Sequence[Need]) -> list[tuple[Need, float]]:
        levels = [(n, self._number(state, n.then["level"], "campaign", n.id)) for n in needs if not n.lacks]
        beyond = {level: self._out_of_reach(state, level) for level in {level for _, level in levels}}
        return [(need, level) for need, level in levels if not beyond[level]]

    def repeats(self, state: RigState) -> Sequence[Task]:
        """For a plan's precision: more periods at the ends and the middle of the range.

        In dim light the absorber is cooler than in sunshine, and loses less than the equation says. Hot
        periods would pass that on to kd and the peak efficiency, so dim light is spent near ambient.
        """
        light = state.campaign.points(self.test)["irradiance"][-_BRIGHT_PERIODS:]
        bright = _mean(light) >= _BRIGHT
        return [
            Task(
                self.test,
                f"more periods at {level:.0%} of the range",
                inlet=self._inlet_for(state, level),
                details={"sky": "any", "level": level},
            )
            for level in _REPEATED_LEVELS
            if bright or not level
        ]

    def may_switch(self, state: RigState) -> bool:
        """A new inlet within a period would spoil that one as well as the next."""
        return self._due(state)

    def _met(self, state: RigState) -> bool:
        if not self._due(state):
            return False
        if "need" in state.task.details:
            return state.task not in self.tasks(state)
        return bool((state.campaign.points(self.test).start >= state.task_began).sum() >= _REPEATED_PERIODS)

    def _inlet_for(self, state: RigState, level: float) -> float:
        """The set point in use at that level, or else the one that it would begin with."""
        if self._holds(state, level):
            return float(self.memory["inlet"])
        ambient = state["ambient"] if math.isfinite(state["ambient"]) else _NOMINAL_AMBIENT
        return self._allowed(self._ideal(state, level, ambient, _NOMINAL_RISE))

    def _holds(self, state: RigState, level: float) -> bool:
        return self.memory.get("level") == level and state.time <= self.memory["next"] + self._period(state)

    def _task(self, need: Need, level: float, inlet: float) -> Task:
        sky = need.then.get("sky", "any")
        details: dict[str, float | str] = {"need": need.id, "sky": sky, "level": level}
        return Task(self.test, need.id.replace("-", " "), need.message, inlet, details=details)

    def _number(self, state: RigState, expression: str, *path: str) -> float:
        """The value of an expression of the rule file, which does not change during a run."""
        if expression not in self._numbers:
            book = state.campaign.window_rules(self.test).campaign_book
            with blaming(book.file.place("tests", self.test, *path), expression):
                self._numbers[expression] = over_floats(book.parser.value(expression))(state.campaign.facts)
        return self._numbers[expression]

    def _ideal(self, state: RigState, level: float, ambient: float, rise: float) -> float:
        """The inlet that puts the mean temperature that share of the way to the hottest level."""
        hot = self._number(state, "hot-excess", "definitions")
        return (
            ambient
            + level * min(hot, (self.mounting.specimen.max_temperature or math.inf) - ambient)
            - rise / 2
        )

    def _allowed(self, inlet: float) -> float:
        """Of the plan's own inlets the nearest, and within the rig's range."""
        if inlets := self.planned.inlets:
            return min(min(inlets, key=lambda other: abs(other - inlet)), self.mounting.max_inlet)
        return min(max(inlet, _COLDEST_INLET), self.mounting.max_inlet)

    def _out_of_reach(self, state: RigState, level: float) -> bool:
        points = state.campaign.points(self.test)
        if len(points) < _TRIES_AT_THE_LIMIT:
            return False
        ideal = self._ideal(state, level, _median(points["ambient"]), _NOMINAL_RISE)
        nearest, stuck = self._allowed(ideal), self.memory.get("stuck_at")
        if stuck is None and not abs(ideal - nearest) > _SLACK:
            return False
        tries = (np.abs(points["inlet"] - nearest) <= _SLACK).sum()
        if stuck is not None and points["inlet"].min() > ideal + _SLACK:
            nearest, tries = stuck, (points["inlet"] <= stuck + _SLACK).sum()
        return bool(abs(ideal - nearest) > _SLACK and tries >= _TRIES_AT_THE_LIMIT)

    def _watch_cooling(self, state: RigState, inlet: float) -> None:
        """Notes where the inlet stops falling, if the rig cannot cool it to its set point."""
        wanted, before = self.memory["inlet"], self.memory.pop("too_warm", None)
        if not inlet > wanted + _SLACK:
            return
        self.memory["too_warm"] = [wanted, inlet]
        if before and before[0] == wanted and before[1] - inlet < _STILL_COOLING:
            if "stuck_at" not in self.memory:
                message = f"the rig does not cool the inlet from {inlet:.1f} C to {wanted:.1f} C"
                state.note(message, "alarm", id="inlet-missed")
            self.memory["stuck_at"] = inlet

    def _due(self, state: RigState) -> bool:
        return bool(state.time >= self.memory["next"])

    def _begin(self, state: RigState) -> None:
        level = float(state.task.details["level"])
        if not self._holds(state, level):
            self.memory.setdefault("fan", 1.0)
            self.memory |= {"inlet": self._inlet_for(state, level), "level": level}
            self._open_period(state)

    def _demand(self, state: RigState) -> Demand:
        if self._due(state):
            last = state.recent(self._period(state))
            self._follow_ambient(state, *(_mean(last.get(name)) for name in ("ambient", "inlet", "outlet")))
            self._trim_fan(state, _mean(last.get("wind")))
            self._open_period(state)
            # The planner learns how fast the bath heats and cools from the inlet's way to the task's.
            state.task = replace(state.task, inlet=self.memory["inlet"])
        if (settings := (self.memory["inlet"], self.memory["fan"], self.memory["off"])) != self._held[0]:
            self._held = settings, self._demand_at(*settings)
        return self._held[1]

    def _demand_at(self, inlet: float, fan: float, off: float) -> Demand:
        # Mirrors keep their focus only while the sun moves along it.
        if self.mounting.specimen.kind == "concentrating":
            return Demand(inlet=inlet, flow=self.flow, fan=fan, off_longitudinal=abs(off))
        return Demand(inlet=inlet, flow=self.flow, fan=fan, off_transversal=off)

    def _limits(self, state: RigState, rule: str) -> tuple[float, float]:
        """The usual aims give way to a rule file's narrower limits."""
        return state.campaign.window_rules(self.test).book.limits(rule, state.campaign.facts)

    def _period(self, state: RigState) -> float:
        return state.campaign.window_rules(self.test).grid

    def _open_period(self, state: RigState) -> None:
        """A tracker lags and leads the sun as a fixed mount would: b0 needs a range of angles."""
        allowed = self._limits(state, "incidence")[1] - _ANGLE_MARGIN
        steepest = max(allowed, 0.0) if allowed < _STEEPEST else _STEEPEST
        hour_angle = max(-steepest, min(round((state.time - state.noon) / _SECONDS_PER_DEGREE), steepest))
        self.memory["off"] = (
            hour_angle if "tracker" in self.mounting.actuators - self.mounting.manual else 0.0
        )
        self.memory["next"] = state.campaign.window_rules(self.test).next_end(state.time)

    def _follow_ambient(self, state: RigState, ambient: float, inlet: float, outlet: float) -> None:
        if not math.isfinite(ambient + inlet + outlet):
            return
        self._watch_cooling(state, inlet)
        level, wanted = self.memory["level"], self.memory["inlet"]
        # One cloudy period must not move the inlet, so the rise counts only by half.
        rise = (outlet - inlet + _NOMINAL_RISE) / 2 if abs(inlet - wanted) < _SLACK else _NOMINAL_RISE
        better = self._allowed(self._ideal(state, level, ambient, rise))
        if abs(better - wanted) > max(_SLACK, abs(better - ambient) / 10):
            self.memory["inlet"] = better

    def _trim_fan(self, state: RigState, wind: float) -> None:
        """The fan makes up what the weather lacks. An unglazed collector gets two speeds in turn."""
        unglazed = self.mounting.specimen.kind == "unglazed"
        wanted = _UNGLAZED_WINDS[int(state.time // _WIND_SPELL) % 2] if unglazed else _WIND
        low, high = self._limits(state, "wind")
        margin = min(_WIND_SLACK, (high - low) / 2)
        if wanted < low + margin or wanted > high - margin:
            wanted = low + margin if wanted < low + margin else high - margin
        if wind > 0 and abs(wanted - wind) > _WIND_SLACK and "fan" not in self.mounting.manual:
            self.memory["fan"] = max(0.1, min(self.memory["fan"] * wanted / wind, 1.0))


def _mean(values: Array) -> float:
    if not math.isfinite(total := float(np.add.reduce(values))):
        values = values[np.isfinite(values)]
        total = float(np.add.reduce(values))
    return total / len(values) if len(values) else math.nan


def _median(values: Array) -> float:
    """As numpy's, in a tenth of its time."""
    ordered = np.sort(values)
    middle = float(ordered[(len(values) - 1) // 2] + ordered[len(values) // 2]) / 2
    return math.nan if math.isnan(ordered[-1]) else middle
