"""An unglazed collector's points at each wind speed, and the fan that makes the wind."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from heliotest.engine.methods.steady_state.inlets import NEAR, Inlets, Wanted
from heliotest.engine.sequencing.rig_state import Mounting, RigState
from heliotest.knowledge.physics.efficiency import REFERENCE_WIND

_BELOW_AIR = 3.0  # K: the coolest inlet, which puts the mean temperature near ambient
_SPANS = (12.0, 20.0)  # K above ambient for the hottest inlet; beyond, a bare absorber gains nothing in wind
_TRIM_EVERY = 120.0  # s
_PATIENCE = 600.0  # s that the wind may stay wrong before another speed is tried
_RETRY_AFTER = 3600.0  # s
_DAYS_OF_TRYING = 10


class Winds:
    """It keeps its state in the procedure's `memory`."""

    def __init__(self, mounting: Mounting, test: str, inlets: Inlets) -> None:
        self._mounting, self._test, self._inlets = mounting, test, inlets

    def wanted(self, state: RigState, ambient: float) -> Iterator[tuple[Wanted, float]]:
        """Each point that a rule with a `speed` lacks, and its wind."""
        campaign = state.campaign
        points, tolerance = campaign.points(self._test), self.tolerance(state)
        span = float(np.clip(0.8 * (self._inlets.top - ambient), *_SPANS))
        steps = np.linspace(-_BELOW_AIR, span, 3)
        for need in campaign.needs(self._test):
            if need.lacks or (speed := need.about.get("speed")) is None:
                continue
            taken = (points["inlet"] - points["ambient"])[np.abs(points["wind"] - speed) <= tolerance]
            apart = np.abs(taken[:, None] - steps)
            lacking = set(range(len(steps))) - set(apart.argmin(axis=1).tolist())
            for step in sorted(lacking) or np.flatnonzero(apart.min(axis=0) > NEAR).tolist():
                inlet = round(
                    min(max(ambient + steps[step], self._inlets.at_level(0, 0)), self._mounting.max_inlet), 1
                )
                yield Wanted(f"wind {speed:g}, inlet {step}", float(inlet), need.message), speed

    def tolerance(self, state: RigState) -> float:
        return state.campaign.window_rules(self._test).book.plausible("wind-tolerance")

    @staticmethod
    def next_try(memory: dict[str, Any], speed: float) -> float | None:
        """When to try a speed that the weather has spoilt. None once it is given up."""
        failures = memory.get("wind missed", {}).get(f"{speed:g}", [])
        if len({day for day, _ in failures}) >= _DAYS_OF_TRYING:
            return None
        return float(failures[-1][1]) + _RETRY_AFTER if failures else 0.0

    def begin(self, memory: dict[str, Any], state: RigState, speed: float) -> None:
        tolerance = self.tolerance(state)
        if memory.get("fan", {}).get("speed") != speed:
            share = 0.0 if speed <= tolerance else min(speed / REFERENCE_WIND, 1.0)
            memory["fan"] = {"speed": speed, "share": share}
        memory["fan"] |= {
            "tolerance": tolerance,
            "sum": 0.0,
            "count": 0,
            "since": state.time,
            "right": state.time,
        }

    def fan(self, memory: dict[str, Any], state: RigState) -> float:
        """The share of full speed. The fan makes up what the weather lacks."""
        fan = memory["fan"]
        if not math.isnan(wind := state["wind"]):
            fan["sum"], fan["count"] = fan["sum"] + wind, fan["count"] + 1
        if state.time - fan["since"] >= _TRIM_EVERY and fan["count"]:
            lacking = fan["speed"] - fan["sum"] / fan["count"]
            calm = fan["speed"] <= fan["tolerance"]
            adjustable = "fan" in self._mounting.actuators - self._mounting.manual
            in_hand = adjustable and not calm and (fan["share"] < 1 if lacking > 0 else fan["share"] > 0)
            if abs(lacking) <= fan["tolerance"] or in_hand:
                fan["right"] = state.time
            if abs(lacking) > fan["tolerance"] / 2 and in_hand:
                fan["share"] = round(min(max(fan["share"] + 0.7 * lacking / REFERENCE_WIND, 0.0), 1.0), 2)
            fan |= {"sum": 0.0, "count": 0, "since": state.time}
        return float(fan["share"])

    @staticmethod
    def blew_right(memory: dict[str, Any], wind: float) -> bool:
        return bool(abs(wind - memory["fan"]["speed"]) <= memory["fan"]["tolerance"])

    @staticmethod
    def out_of_reach(memory: dict[str, Any], state: RigState) -> bool:
        """Whether the wind has stayed wrong for too long. It notes the failure."""
        fan = memory["fan"]
        if state.time - fan["right"] < _PATIENCE:
            return False
        failures = memory.setdefault("wind missed", {}).setdefault(f"{fan['speed']:g}", [])
        if not failures or failures[-1][0] != state.day:
            state.note(f"the wind cannot be held at {fan['speed']:g} m/s; a wind break or a fan would help")
            failures.append([state.day, state.time])
        failures[-1][1] = state.time
        return True
