"""Guides the person who works a rig's heat or flow: what to set, how long to hold, and what is lacking."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from heliotest.engine.methods import TESTS
from heliotest.engine.protocols import Demand, Prompt
from heliotest.engine.sequencing.rig_state import RigState
from heliotest.engine.sequencing.sequencer import Sequencer
from heliotest.knowledge import times

HEAT = ("heater", "circulator")
REGULATED = (*HEAT, "flush", "pump", "flow_valve")
"""Actuators that a person works by watching a reading, and not from one command to the next."""
GUIDED = (*REGULATED, "makeup", "mixer")
"""A person who works any of these has a guide."""

_INLET_REACHED = 1.0  # K
_FLOW_REACHED = 0.05  # of the set point
_ASTRAY = 2.0
"""A setting that was reached is asked for again at this many times its tolerance."""
_PATIENCE = 60.0
"""Seconds for which it must be astray: a cloud or a pump that is starting needs no prompt."""
_STILL = 0.3
"""K. The hold begins again when the inlet has moved by this much."""
_COOLED = 2.0
"""K by which the inlet falls to show that the heating is off."""
_PART_HEAT = 0.5
"""What the safety rules take a heater in a person's hands to give, as its true power is unknown."""
_NEEDS_SHOWN = 3
_LONGEST_COUNTDOWN = 3600.0  # s


@dataclass
class _Setting:
    """One set point, and whether the person has still to reach it."""

    wanted: float | None = None
    asked: bool = False
    waived: bool = False
    """The person has answered that it goes no nearer."""
    astray_since: float = math.inf

    def follow(self, wanted: float | None, error: float, time: float, at_once: bool = True) -> None:
        """`error` is in tolerances. A missing reading neither opens nor closes a request."""
        if wanted != self.wanted:
            self.wanted, self.asked, self.waived = wanted, at_once and wanted is not None, False
            self.astray_since = math.inf
        if wanted is None or math.isnan(error):
            return
        self.astray_since = min(self.astray_since, time) if error > _ASTRAY else math.inf
        if error <= 1:
            self.asked = self.waived = False
        elif time - self.astray_since >= _PATIENCE and not self.waived:
            self.asked = True


class Guide:
    """Does for a person what `Controller` does for wired actuators. `SpecimenLoop` calls it at each sample.

    It only speaks: verdicts follow from the samples, whatever the person does. It keeps nothing over a
    restart, and asks again for whatever the readings do not show.
    """

    def __init__(
        self, state: RigState, sequencer: Sequencer, keys: Mapping[str, str], resting: float
    ) -> None:
        """`keys` maps the specimen's actuators to the rig's. An inlet over `resting` (C) means heating."""
        self._state, self._sequencer, self._resting = state, sequencer, resting
        manual = {name: keys[name] for name in REGULATED if name in state.mounting.manual}
        self._manual = manual
        wired_heat = any(name in keys and name not in manual for name in HEAT)
        self._heat = None if wired_heat else manual.get("circulator") or manual.get("heater")
        self._flow_key = manual.get("flow_valve") or manual.get("pump")
        self._inlet, self._flow, self._share = _Setting(), _Setting(), _Setting()
        self._heating = False
        self._off_from: float | None = None
        """The hottest inlet since the heating was asked to be turned off, while that is still open."""
        self._still_at, self._still_since = math.nan, 0.0
        self._said: dict[str, str] = {}
        self._points: dict[str, int] | None = None
        self._minute = math.nan

    @property
    def works_the_pump(self) -> bool:
        return "pump" in self._manual

    @property
    def awaits_heater(self) -> bool:
        return self._share.asked

    def follow(self, demand: Demand, may_heat: bool) -> dict[str, float]:
        """Take this sample's demand. Returns the heat that was asked for, as outputs for the safety rules."""
        state = self._state
        if state.task.test is None and state.task.inlet is None:
            demand = Demand()  # nobody is called out to regulate a parked rig
        flow_error = abs(state["flow"] / demand.flow - 1) / _FLOW_REACHED if demand.flow else math.nan
        self._flow.follow(demand.flow or None, flow_error, state.time, self.works_the_pump)
        # Heat is first asked for once the fluid flows. Its loss after that is for the safety rules.
        if waits_for_flow := bool(demand.flow and not (may_heat or self._heating)):
            demand = Demand()
        if self._heat:
            self._follow_heat(demand)
        elif "flush" in self._manual:
            excess = math.nan if demand.inlet is None else state["inlet"] - demand.inlet
            self._inlet.follow(demand.inlet, excess / _INLET_REACHED, state.time, at_once=False)
        self._advise(waits_for_flow)
        if not (self._heat and self._heating):
            return {}
        return {self._heat: _PART_HEAT if self._heat.endswith("heater") else demand.inlet or math.inf}

    def _follow_heat(self, demand: Demand) -> None:
        state, inlet = self._state, self._state["inlet"]
        wanted = demand.inlet if demand.heater is None else None
        error = math.nan if wanted is None else abs(inlet - wanted) / _INLET_REACHED
        self._inlet.follow(wanted, error, state.time)
        self._share.follow(demand.heater, math.nan, state.time)
        if wanted is not None or demand.heater is not None:
            self._heating = bool(demand.heater) or (wanted or 0.0) > self._resting
            self._off_from = None
        elif self._heating:
            self._heating, self._off_from = False, -math.inf
        if self._off_from is not None and not math.isnan(inlet):
            self._off_from = max(self._off_from, inlet) if inlet > self._off_from - _COOLED else None

    def pending(self) -> list[Prompt]:
        asked = []
        if self._flow_key and self._flow.asked and (flow := self._flow.wanted):
            asked.append((self._flow_key, flow, f"set the flow to {flow:.3g} kg/s ({self._by_volume(flow)})"))
        if self._inlet.asked and (inlet := self._inlet.wanted) is not None:
            how = "set the inlet to" if self._heat else "let in cold water until the inlet is at"
            asked.append((self._heat or self._manual["flush"], inlet, f"{how} {round(2 * inlet) / 2:g} C"))
        whose = f"{self._state.mounting.specimen_id}: ".removeprefix(": ")
        prompts = [Prompt(key, value, whose + text, seen=True) for key, value, text in asked]
        if self._heat and self._share.asked and (share := self._share.wanted) is not None:
            prompts.append(Prompt(self._heat, share, f"{whose}set the heater to {100 * share:.0f} % power"))
        if self._heat and self._off_from is not None:
            text = "turn the heating off, and keep the flow on while the sun is on the collector"
            prompts.append(Prompt(self._heat, 0.0, whose + text, seen=True))
        return prompts

    def _by_volume(self, flow: float) -> str:
        mounting = self._state.mounting
        per_hour = flow / float(mounting.fluid.density(self._resting)) * 3600
        value, unit = (per_hour, "m3/h") if mounting.specimen.kind == "air" else (per_hour / 0.06, "l/min")
        return f"{float(f'{value:.3g}'):g} {unit}"

    def acknowledge(self, actuator: str) -> None:
        heat = self._heat or self._manual.get("flush")
        for key, setting in ((self._flow_key, self._flow), (heat, self._inlet), (heat, self._share)):
            if key == actuator and setting.asked:
                setting.asked, setting.waived = False, True
        if actuator == self._heat:
            self._off_from = None

    def _advise(self, waits_for_flow: bool) -> None:
        state = self._state
        if not abs(state["inlet"] - self._still_at) <= _STILL or self._inlet.asked or self._flow.asked:
            self._still_at, self._still_since = state["inlet"], state.time
        if state.time // 60 != self._minute or self._points is None or state.task_began == state.time:
            self._minute = state.time // 60
            self._count_points()
        self._say("now", "" if waits_for_flow else self._what_now())

    def _count_points(self) -> None:
        campaign = self._state.campaign
        counts = {test: judge.count for test, judge in campaign.judges.items()}
        if counts == self._points:
            return
        for test, count in counts.items():
            if self._points is not None and count > self._points[test]:
                text = f"point taken: {test} has {count}"
                if self._state.mounting.flow(test):
                    text += f", the last at an inlet of {campaign.points(test)['inlet'][-1]:.1f} C"
                self._say("point", text)
        self._points = counts
        by_rule: dict[tuple[str, str], list[str]] = {}
        for test in counts:
            lacking = campaign.needs_without_fit if TESTS[test].self_planned else campaign.needs
            for need in lacking(test):
                by_rule.setdefault((test, need.id), []).append(need.message)
        needs = [first + f" (and {len(rest)} like it)" * bool(rest) for first, *rest in by_rule.values()]
        more = [f"and {len(needs) - _NEEDS_SHOWN} more"] if len(needs) > _NEEDS_SHOWN else []
        self._say("lacking", f"still lacking: {'; '.join(needs[:_NEEDS_SHOWN] + more)}" if needs else "")

    def _what_now(self) -> str:
        state, sequencer = self._state, self._sequencer
        if sequencer.tripped or sequencer.finished or self._inlet.asked or self._flow.asked:
            return ""
        if state.pending:
            return ""
        if state.task.test is None:
            return f"nothing to measure now: {state.task.reason or state.task.label}"
        due = sequencer.point_due(self._still_since)
        if due is None:
            return f"leave everything as it is ({sequencer.state})"
        if due > state.time + _LONGEST_COUNTDOWN:
            until = times.local(due, state.campaign.context.zone)
            return f"leave everything as it is until {until:%H:%M} ({sequencer.state})"
        if due > state.time:
            minutes = math.ceil((due - state.time) / 60)
            return f"hold for {minutes} more minute{'s' * (minutes > 1)}"
        latest = state.campaign.latest(state.task.test)
        blockers = ", ".join(latest.decision.blockers) if latest else ""
        return f"keep holding: the last window was rejected by {blockers}" if blockers else "keep holding"

    def _say(self, topic: str, text: str) -> None:
        """An empty text withdraws what was said."""
        if text != (before := self._said.get(topic, "")):
            self._said[topic] = text
            self._state.note(text or f"no longer: {before}", "advice", id=topic, done=not text)
