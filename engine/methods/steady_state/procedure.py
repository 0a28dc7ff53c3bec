"""Takes one steady point at a time: bring the inlet to temperature, wait for sun, settle, measure."""

from collections.abc import Sequence

from heliotest.engine.methods.steady_state.inlets import NEAR, Inlets, Wanted
from heliotest.engine.protocols import Demand
from heliotest.engine.sequencing.procedure import DONE, Bench, Exit, Procedure, Situation, State, Task

_AT_TEMPERATURE = 1.0
_FLOW_MISSED = 0.1
_SUN_FOUND, _SUN_LOST, _SUN_FAR = 0.97, 0.9, 0.8
"""Shares of the rules' irradiance floor."""
_DWELL = 60.0
"""The least time in a state that the sky decides, so that broken cloud does not flood the journal."""
_GLANCE_EVERY = 1200.0
_USUAL_AMBIENT = 20.0
_USUAL_DATA_PERIOD = 300.0
_TRIES_A_DAY, _DAYS_OF_TRYING = 3, 5
"""For a temperature that the rig does not reach: it then gives steady points at another."""


class SteadyStateProcedure(Procedure):
    name = "steady-state"

    def __init__(self, bench: Bench, tests: Sequence[str]) -> None:
        super().__init__(bench, tests)
        self._inlets = Inlets(bench, self.test)
        self._demand = Demand()
        self.memory |= {"missed": {}, "ambient": _USUAL_AMBIENT}

    def problems(self) -> Sequence[str]:
        found = [
            f"an inlet of {inlet:g} C is over the {self.bench.max_inlet:.0f} C that this rig's limits allow"
            for inlet in self.planned.inlets
            if inlet > self.bench.max_inlet
        ]
        if not {"heater", "circulator"} & self.bench.actuators:
            found.append("the rig has no heater or circulator to set the inlet temperature")
        return found

    def tasks(self, now: Situation) -> Sequence[Task]:
        ambient = now["ambient"] if now["ambient"] == now["ambient"] else self.memory["ambient"]
        tasks = [self._task(now, wanted) for wanted in self._inlets.wanted(now.campaign, ambient)]
        return sorted(filter(None, tasks), key=lambda task: task.not_before)

    def _task(self, now: Situation, wanted: Wanted) -> Task | None:
        missed: list[int] = self.memory["missed"].get(wanted.key, [])
        if len(missed) >= _TRIES_A_DAY * _DAYS_OF_TRYING:
            return None
        put_off = missed.count(now.day) >= _TRIES_A_DAY
        return Task(
            self.test,
            f"point at {wanted.inlet:.0f} C",
            wanted.reason,
            inlet=wanted.inlet,
            not_before=self.bench.hours(now.day + 1)[0] if put_off else 0.0,
            details={"key": wanted.key} | ({} if wanted.level is None else {"level": wanted.level}),
        )

    def states(self) -> Sequence[State]:
        glance = Exit("point accepted", DONE, lambda now: self._glancing(now) and self._has_point(now))
        watch = Exit("point accepted", DONE, lambda now: self._watching(now) and self._has_point(now))
        drift = Exit("air temperature moved", DONE, self._drifted)
        cloud = Exit("sun lost", "waiting for sun", self._sun_lost)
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
                (watch, cloud, Exit("lead-in passed", "measuring", self._led_in), drift),
                enter=self._expect_point,
            ),
            State("measuring", self._hold, (watch, cloud, drift)),
        )

    def _hold(self, now: Situation) -> Demand:
        if self._demand.inlet != now.task.inlet:
            self._demand = Demand(inlet=now.task.inlet, flow=self.flow, fan=True)
        return self._demand

    def _read_limits(self, now: Situation) -> None:
        """Kept at hand, since a look at the campaign has it judged."""
        campaign = now.campaign
        examiner = campaign.examiner(self.test)
        floor = examiner.book.limits("irradiance-floor", campaign.facts)[0]
        self.memory["floor"] = floor if floor > 0 else 0.0
        self.memory["span"] = examiner.reach(campaign.lessons)
        self.memory["tolerance"] = self._inlets.tolerance(campaign)
        points, latest = campaign.points(self.test), campaign.latest(self.test)
        self.memory["points"] = len(points)
        self.memory["data"] = data = latest.end - latest.start if latest else _USUAL_DATA_PERIOD
        self.memory["watch_from"] = float(points.end[-1]) + data if len(points) else 0.0
        if now["ambient"] == now["ambient"]:
            self.memory["ambient"] = now["ambient"]

    def _expect_point(self, now: Situation) -> None:
        """After a cloud or a change of inlet, no point can come before most of a data period has passed."""
        if now.time - now.task_began > _DWELL:
            self.memory["watch_from"] = now.time + self.memory["data"] - 2 * _DWELL

    def _watching(self, now: Situation) -> bool:
        return bool(now.time >= self.memory["watch_from"])

    def _glancing(self, now: Situation) -> bool:
        """Without sun or the right inlet a point is unlikely, but for one that was just ending."""
        return self._watching(now) and (now.elapsed <= _DWELL or now.time % _GLANCE_EVERY < _DWELL)

    def _has_point(self, now: Situation) -> bool:
        points = now.campaign.points(self.test)
        if len(points) <= self.memory["points"]:
            return False
        reached, wanted = float(points["inlet"][-1]), now.task.inlet
        if wanted is not None and abs(reached - wanted) > NEAR and (key := now.task.details.get("key")):
            self.memory["missed"].setdefault(key, []).append(now.day)
            now.note(
                f"the inlet settled at {reached:.1f} C, not at {wanted:.1f} C", "alarm", id="inlet-missed"
            )
        if self.flow and abs((flow := float(points["flow"][-1])) / self.flow - 1) > _FLOW_MISSED:
            now.note(
                f"the flow is {flow:.3g} kg/s, not the plan's {self.flow:.3g}", "alarm", id="flow-missed"
            )
        return True

    @staticmethod
    def _at_temperature(now: Situation) -> bool:
        return now.task.inlet is None or abs(now["inlet"] - now.task.inlet) <= _AT_TEMPERATURE

    def _sun_found(self, now: Situation) -> bool:
        settled = now.elapsed >= _DWELL or now.time - now.task_began < _DWELL
        return settled and bool(now["irradiance"] >= _SUN_FOUND * self.memory["floor"])

    def _sun_lost(self, now: Situation) -> bool:
        return not now["irradiance"] >= _SUN_LOST * self.memory["floor"] and now.elapsed >= _DWELL

    def _led_in(self, now: Situation) -> bool:
        return bool(now.elapsed >= self.memory["span"] - self.memory["data"])

    def _drifted(self, now: Situation) -> bool:
        """A level counts from ambient, so the inlet follows the air.

        In sunshine it does so only when it must: a small step would pass for steady, and spoil a point.
        """
        level, inlet = now.task.details.get("level"), now.task.inlet
        if now.time % _DWELL >= _DWELL / 4 or not isinstance(level, float) or "key" not in now.task.details:
            return False
        ambient, dim = now["ambient"], now["irradiance"] < _SUN_FAR * self.memory["floor"]
        room = max((0.3 if dim else 0.9) * self.memory["tolerance"] * (self._inlets.top - ambient), 0.5)
        return ambient == ambient and abs(self._inlets.at_level(level, ambient) - (inlet or 0.0)) > room


PROCEDURE = SteadyStateProcedure
