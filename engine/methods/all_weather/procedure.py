"""Sequencing the all-weather test: spell after spell at one setting of inlet, cover, fan and tracker."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from heliotest.engine.methods.all_weather.design import Design
from heliotest.engine.methods.all_weather.progress import Progress
from heliotest.engine.protocols import Demand
from heliotest.engine.sequencing.procedure import DONE, Exit, Mounting, Procedure, RigState, State, Task

_FIXED_SPELL = 4200.0  # s
_LEVELS = (0.0, 0.5, 1.0)  # shares of the way from the coldest inlet to the hottest
_NOMINAL_AMBIENT = 20.0  # C
_BELOW_AMBIENT = 3.0  # K, so that the fluid's mean is near the air's in the sun
_COLDEST_INLET = 5.0  # C
_USUAL_SPAN, _UNGLAZED_SPAN = 60.0, 20.0  # K above ambient, where the specimen states no limit
_OFF_SUN = (0.0, 45.0, 30.0, 60.0)  # deg
_OFF_SUN_FOR_TUBES = (*_OFF_SUN, 15.0)


class AllWeatherProcedure(Procedure):
    """Every task is one spell. The fixed order takes them in turn; `ExperimentOrder` picks from `spells`."""

    name = "all-weather"
    free_of = ("irradiance-floor", "incidence", "irradiance-steady", "diffuse-fraction")

    def __init__(self, mounting: Mounting, tests: Sequence[str]) -> None:
        super().__init__(mounting, tests)
        self.progress = Progress(self.test, self.memory, lambda state: self.design(state).variance)
        driven, kind = mounting.actuators - mounting.manual, mounting.specimen.kind
        angles = _OFF_SUN_FOR_TUBES if kind == "evacuated-tube" else _OFF_SUN
        self._angles = angles if "tracker" in driven else (0.0,)
        self._fans = (1.0, 0.0) if "fan" in driven and "wind" in mounting.channels else (1.0,)
        # The fit must know when the cover was on.
        self._covers = "cover" in driven and "shaded" in mounting.channels

    def states(self) -> Sequence[State]:
        fitted = Exit("enough measured", DONE, self._has_enough)
        return [State("measuring", self._demand, [fitted], self._begin, wake=self._wake)]

    def problems(self) -> Sequence[str]:
        if not {"heater", "circulator"} & self.mounting.actuators:
            return ["the all-weather test needs a heater or a circulator to set the inlet temperature"]
        return ()

    def tasks(self, state: RigState) -> Sequence[Task]:
        self.progress.look(state)
        return () if self.progress.meets_rules(state) else self.repeats(state)

    def repeats(self, state: RigState) -> Sequence[Task]:
        turn, inlets = self.memory.get("turn", 0), self._inlets(state)
        level, lap = turn % len(inlets), turn // len(inlets)
        angle = self._angles[(level + lap) % len(self._angles)]
        fan = self._fans[lap % len(self._fans)] if self.mounting.specimen.kind == "unglazed" else 1.0
        until = min(state.time + _FIXED_SPELL, self.mounting.hours(state.day)[1])
        return [self.ending(state, self._spell(level, inlets[level], angle, fan), until)]

    def spells(self, state: RigState) -> list[Task]:
        """Every setting that the rig can take by itself, with no end yet."""
        levels = list(enumerate(self._inlets(state)))
        open_ones = product(levels, self._angles, self._fans)
        return [
            *(self._spell(*level, angle, fan) for level, angle, fan in open_ones),
            *(self._spell(*level, 0.0, 1.0, covered=True) for level in levels if self._covers),
        ]

    def ending(self, state: RigState, spell: Task, until: float, last: bool = False) -> Task:
        """The spell with its end. `last` says that the rig will then rest."""
        last = last or until >= self.mounting.hours(state.day)[1]
        return replace(spell, until=until, details={**spell.details, "last": float(last)})

    def design(self, state: RigState) -> Design:
        points = state.campaign.points(self.test)
        air = float(np.nanmedian(points["ambient"])) if len(points) else _ambient(state)
        return Design(self.mounting.specimen, points, max(self._hottest(air) - air, 1.0))

    def _spell(self, level: int, inlet: float, angle: float, fan: float, covered: bool = False) -> Task:
        said = {"covered": covered, f"{angle:.0f} deg off the sun": angle, "fan off": not fan}
        label = ", ".join([f"spell at {inlet:.0f} C", *(words for words, holds in said.items() if holds)])
        details = {"level": level, "fan": fan, "covered": float(covered)}
        return Task(self.test, label, self.progress.lacks, inlet, angle, details=details)

    def _hottest(self, ambient: float) -> float:
        specimen = self.mounting.specimen
        usual = ambient + (_UNGLAZED_SPAN if specimen.kind == "unglazed" else _USUAL_SPAN)
        return min(
            max(self.planned.inlets, default=specimen.max_temperature or usual), self.mounting.max_inlet
        )

    def _inlets(self, state: RigState) -> list[float]:
        if self.planned.inlets:
            return [min(inlet, self.mounting.max_inlet) for inlet in self.planned.inlets]
        hottest = self._hottest(ambient := _ambient(state))
        coldest = min(max(ambient - _BELOW_AMBIENT, _COLDEST_INLET), hottest)
        return [min(round(coldest + share * (hottest - coldest)), hottest) for share in _LEVELS]

    def _begin(self, state: RigState) -> None:
        self.memory["turn"] = self.memory.get("turn", 0) + 1

    def _has_enough(self, state: RigState) -> bool:
        return self.progress.collect(state)

    def _wake(self, state: RigState) -> float:
        return state.time if self.progress.fitting else math.inf

    def _demand(self, state: RigState) -> Demand:
        task = state.task
        cover, fan = bool(task.details["covered"]), float(task.details["fan"])
        return Demand(task.inlet, flow=self.flow, cover=cover, fan=fan, off_transversal=task.angle or 0.0)


def _ambient(state: RigState) -> float:
    return state["ambient"] if math.isfinite(state["ambient"]) else _NOMINAL_AMBIENT
