"""Takes one steady point at a time: bring the inlet to temperature, wait for sun, settle, measure."""

import math
from collections.abc import Sequence
from dataclasses import replace

from heliotest.engine.judging.reads import Read, a_rule_measures
from heliotest.engine.methods.steady_state.inlets import NEAR, NEAR_AMBIENT, NOON_SIDES, Inlets, Wanted
from heliotest.engine.methods.steady_state.winds import Winds
from heliotest.engine.protocols import Demand
from heliotest.engine.sequencing.procedure import DONE, Exit, Mounting, Procedure, RigState, State, Task

_AT_TEMPERATURE = 1.0
_FLOW_MISSED = 0.1
_SUN_FOUND = 0.97  # the sun counts as present from this share of the rules' irradiance floor
_SUN_LOST = 0.9  # and as lost below this share
_SUN_FAR = 0.8  # and as dim below this one
_DWELL = 60.0
"""The least time in a state that the sky decides, so that broken cloud does not flood the journal."""
_GLANCE_EVERY = 1200.0
_USUAL_AMBIENT = 20.0
_USUAL_DATA_PERIOD = 300.0
_TRIES_A_DAY = 3
_DAYS_OF_TRYING = 5
"""With `_TRIES_A_DAY`, how long to try for an inlet temperature that the rig fails to reach."""


class SteadyStateProcedure(Procedure):
    name = "steady-state"
    reads = (
        Read("criteria", "irradiance-floor", "the rig does not wait for the sun"),
        Read(
            "definitions",
            "level-tolerance",
            "a run may take points too far from their level to count",
            optional=True,
            needed_if=lambda spec: any("level" in (rule.each or ()) for rule in spec.campaign.values()),
        ),
        Read("campaign", NEAR_AMBIENT, "the lowest inlet, not the mean, is at ambient", optional=True),
        Read("campaign", "flow-range", "a run measures on whatever the flows were", optional=True),
        *(
            Read("campaign", rule, "a run pays no heed to noon", optional=True)
            for rule in NOON_SIDES.values()
        ),
        Read(
            "campaign",
            "ambient-range",
            "a run measures on when the air's range is already too wide",
            optional=True,
            needed_if=a_rule_measures("campaign", r"\(ambient\)"),
        ),
    )

    def __init__(self, mounting: Mounting, tests: Sequence[str]) -> None:
        super().__init__(mounting, tests)
        self._inlets = Inlets(mounting, self.test)
        self._winds = Winds(mounting, self.test, self._inlets)
        self._demand = Demand()
        self.memory |= {"missed": {}, "ambient": _USUAL_AMBIENT}

    def problems(self) -> Sequence[str]:
        found = [
            f"an inlet of {inlet:g} C is over the {self.mounting.max_inlet:.0f} C "
            "that this rig's limits allow"
            for inlet in self.planned.inlets
            if inlet > self.mounting.max_inlet
        ]
        if not {"heater", "circulator"} & self.mounting.actuators:
            found.append("the rig has no heater or circulator to set the inlet temperature")
        return found

    def tasks(self, state: RigState) -> Sequence[Task]:
        ambient = state["ambient"] if not math.isnan(state["ambient"]) else self.memory["ambient"]
        by_wind = [self._windy_task(state, *wanted) for wanted in self._winds.wanted(state, ambient)]
        # A speed that the weather spoils makes way for the others, and is waited for only at the end.
        tasks = [task for task in by_wind if task and task.not_before <= state.time] or by_wind
        if not tasks:
            side = -1 if state.time < state.noon else 1
            lacking = self._inlets.wanted(state.campaign, ambient, side, self.memory["missed"])
            tasks = [self._task(state, wanted) for wanted in lacking]
        return sorted(filter(None, tasks), key=lambda task: task.not_before)

    def _task(self, state: RigState, wanted: Wanted) -> Task | None:
        missed: list[int] = self.memory["missed"].get(wanted.key, [])
        if len(missed) >= _TRIES_A_DAY * _DAYS_OF_TRYING:
            return None
        put_off = missed.count(state.day) >= _TRIES_A_DAY or (wanted.side < 0 and state.time >= state.noon)
        today = state.noon if wanted.side > 0 and state.time < state.noon else 0.0
        return Task(
            self.test,
            f"point at {wanted.inlet:.0f} C",
            wanted.reason,
            inlet=wanted.inlet,
            not_before=self.mounting.hours(state.day + 1)[0] if put_off else today,
            details={"key": wanted.key}
            | ({} if wanted.level is None else {"level": wanted.level})
            | ({"below": wanted.below} if wanted.below else {}),
        )

    def _windy_task(self, state: RigState, wanted: Wanted, speed: float) -> Task | None:
        task, time = self._task(state, wanted), self._winds.next_try(self.memory, speed)
        if task is None or time is None:
            return None
        return replace(
            task,
            label=f"{task.label} in {speed:g} m/s",
            not_before=max(task.not_before, time),
            details={**task.details, "wind": speed},
        )

    def states(self) -> Sequence[State]:
        glance = Exit("point accepted", DONE, lambda state: self._glancing(state) and self._has_point(state))
        watch = Exit("point accepted", DONE, lambda state: self._watching(state) and self._has_point(state))
        drift = Exit("air temperature moved", DONE, self._drifted)
        cloud = Exit("sun lost", "waiting for sun", self._sun_lost)
        gale = Exit("wind out of reach", DONE, self._wind_missed)
        return (
            State(
                "conditioning",
                self._hold,
                (glance, Exit("at temperature", "waiting for sun", self._at_temperature), drift),
                enter=self._read_limits,
            ),
            State(
                "waiting for sun",
                self._hold,
                (glance, drift, Exit("sun found", "settling", self._sun_found)),
            ),
            State(
                "settling",
                self._hold,
                (watch, cloud, Exit("lead-in passed", "measuring", self._led_in), drift, gale),
                enter=self._expect_point,
            ),
            State("measuring", self._hold, (watch, cloud, drift, gale)),
        )

    def point_due(self, state: RigState, stage: str, still_since: float) -> float | None:
        if stage not in ("settling", "measuring"):
            return None
        lead_in = self.memory["span"] - self.memory["data"]
        sunny_since = state.state_began - (lead_in if stage == "measuring" else 0.0)
        # A task that follows a point at the same inlet begins in steady conditions.
        if sunny_since - state.task_began <= _DWELL:
            sunny_since = still_since
        return float(max(max(still_since, sunny_since) + self.memory["span"], self.memory["watch_from"]))

    def _hold(self, state: RigState) -> Demand:
        fan = self._winds.fan(self.memory, state) if "wind" in state.task.details else 1.0
        if (self._demand.inlet, self._demand.fan) != (state.task.inlet, fan):
            self._demand = Demand(inlet=state.task.inlet, flow=self.flow, fan=fan)
        return self._demand

    def _wind_missed(self, state: RigState) -> bool:
        return "wind" in state.task.details and self._winds.out_of_reach(self.memory, state)

    def _read_limits(self, state: RigState) -> None:
        """Cache the rules' limits, because reading `campaign` triggers judging."""
        campaign = state.campaign
        if "wind" in state.task.details:
            self._winds.begin(self.memory, state, float(state.task.details["wind"]))
        window_rules = campaign.window_rules(self.test)
        floor = window_rules.book.limits("irradiance-floor", campaign.facts)[0]
        self.memory["floor"] = floor if floor > 0 else 0.0
        self.memory["span"] = window_rules.reach(campaign.learned_parameters)
        self.memory["tolerance"] = self._inlets.tolerance(campaign)
        points, latest = campaign.points(self.test), campaign.latest(self.test)
        self.memory["points"] = len(points)
        self.memory["data"] = data = latest.end - latest.start if latest else _USUAL_DATA_PERIOD
        self.memory["watch_from"] = float(points.end[-1]) + data if len(points) else 0.0
        if not math.isnan(state["ambient"]):
            self.memory["ambient"] = state["ambient"]

    def _expect_point(self, state: RigState) -> None:
        """After a cloud or a change of inlet, no point can come before most of a data period has passed."""
        if state.time - state.task_began > _DWELL:
            self.memory["watch_from"] = state.time + self.memory["data"] - 2 * _DWELL

    def _watching(self, state: RigState) -> bool:
        return bool(state.time >= self.memory["watch_from"])

    def _glancing(self, state: RigState) -> bool:
        """Without sun or the right inlet a point is unlikely, but for one that was just ending."""
        return self._watching(state) and (state.elapsed <= _DWELL or state.time % _GLANCE_EVERY < _DWELL)

    def _has_point(self, state: RigState) -> bool:
        points = state.campaign.points(self.test)
        if len(points) <= self.memory["points"]:
            return False
        if "wind" in state.task.details and not self._winds.blew_right(self.memory, points["wind"][-1]):
            self.memory["points"] = len(points)
            return False
        reached, wanted = float(points["inlet"][-1]), state.task.inlet
        if wanted is not None and abs(reached - wanted) > NEAR and (key := state.task.details.get("key")):
            self.memory["missed"].setdefault(key, []).append(state.day)
            state.note(
                f"the inlet settled at {reached:.1f} C, not at {wanted:.1f} C", "alarm", id="inlet-missed"
            )
        elif state.task.details.get("key") == NEAR_AMBIENT:
            # At the coldest inlet that the rig is ever given, the air may still be too cold.
            self.memory["missed"].setdefault(NEAR_AMBIENT, []).append(state.day)
        if self.flow and abs((flow := float(points["flow"][-1])) / self.flow - 1) > _FLOW_MISSED:
            state.note(
                f"the flow is {flow:.3g} kg/s, not the plan's {self.flow:.3g}", "alarm", id="flow-missed"
            )
        return True

    @staticmethod
    def _at_temperature(state: RigState) -> bool:
        return state.task.inlet is None or abs(state["inlet"] - state.task.inlet) <= _AT_TEMPERATURE

    def _sun_found(self, state: RigState) -> bool:
        settled = state.elapsed >= _DWELL or state.time - state.task_began < _DWELL
        return settled and bool(state["irradiance"] >= _SUN_FOUND * self.memory["floor"])

    def _sun_lost(self, state: RigState) -> bool:
        return not state["irradiance"] >= _SUN_LOST * self.memory["floor"] and state.elapsed >= _DWELL

    def _led_in(self, state: RigState) -> bool:
        return bool(state.elapsed >= self.memory["span"] - self.memory["data"])

    def _drifted(self, state: RigState) -> bool:
        """A level counts from ambient, so the inlet follows the air.

        In sunshine it does so only when it must: a small step would pass for steady, and spoil a point.
        """
        level, inlet = state.task.details.get("level"), state.task.inlet
        if (
            state.time % _DWELL >= _DWELL / 4
            or not isinstance(level, float)
            or "key" not in state.task.details
        ):
            return False
        ambient, dim = state["ambient"], state["irradiance"] < _SUN_FAR * self.memory["floor"]
        room = max((0.3 if dim else 0.9) * self.memory["tolerance"] * (self._inlets.top - ambient), 0.5)
        aim = self._inlets.at_level(level, ambient - float(state.task.details.get("below", 0.0)))
        return not math.isnan(ambient) and abs(aim - (inlet or 0.0)) > room
