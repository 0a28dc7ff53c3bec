"""The loop of a live or simulated run, one sample at a time."""

import math
from collections.abc import Collection, Mapping, Sequence
from operator import itemgetter
from typing import Any

from heliotest.engine.data.events import Event
from heliotest.engine.protocols import Clock, Journal, Prompt, Reading, Rig
from heliotest.engine.station.fault_events import FaultEvents
from heliotest.engine.station.feeder import Feeder
from heliotest.engine.station.safety import Trip
from heliotest.engine.station.specimen_loop import SpecimenLoop
from heliotest.knowledge.channels import RAW, name_of, owner_of
from heliotest.knowledge.errors import HardwareError, HeliotestError

_ON_IF_ANY_WANTS = ("pump", "fan")
"""Actuators that, when shared, run if any specimen wants them."""
_PUNCTUAL = 0.25
"""Seconds. No computer wakes on the dot, and a period of 10 s must not break a limit of 10 s."""
_LONGEST_COAST = 2048
"""Samples. The caller can neither commit nor answer Ctrl-C meanwhile."""


def recorded_keys(rig: Rig, specimens: Collection[str]) -> list[str]:
    """The rig's channels, and the station's own: `segment` counts gaps, and `idle` marks samples at rest."""
    return [*rig.channels, "segment", *_idle_keys(specimens)]


def _idle_keys(specimens: Collection[str]) -> list[str]:
    return ["idle", *(f"{name}.idle" for name in specimens if len(specimens) > 1)]


class Station:
    """Runs one rig with all its specimens.

    The run's session waits until `due`, calls `step`, and calls `commit` from time to time. Each step reads
    the rig, journals the sample, checks safety, asks each `SpecimenLoop` for its outputs and applies them.
    The station reaches hardware, time and storage only through `Rig`, `Clock` and `Journal`.
    """

    def __init__(
        self,
        rig: Rig,
        clock: Clock,
        journal: Journal,
        feeder: Feeder,
        loops: Sequence[SpecimenLoop],
        fault_events: FaultEvents,
    ) -> None:
        self.rig = rig
        self.clock = clock
        self.feeder = feeder
        self.loops = loops
        self.fault_events = fault_events
        self._journal = journal
        self.time = -math.inf
        """The time of the last sample, in UTC seconds."""
        self.values: Mapping[str, float] = {}
        self._segment, self._clock_segment = 0.0, clock.segment
        self._set_idle(dict.fromkeys(_idle_keys([loop.id for loop in loops]), 0.0))
        self._longest_step = 2.0 * rig.period
        self._only = loops[0] if len(loops) == 1 else None
        self._outputs: Mapping[str, float] = {}
        self._unconfirmed: Mapping[str, str] = {}
        shared = [key for key in rig.actuators if owner_of(key) is None] if len(loops) > 1 else []
        self._shared = frozenset(shared)
        self._guided = [loop for loop in loops if loop.guide]
        self._share_heat = any(key in loops[0].heat_off for key in shared)

    @property
    def done(self) -> bool:
        for loop in self.loops:  # noqa: SIM110 - asked at every sample, where a generator is slow
            if not (loop.stopped or loop.finished):
                return False
        return True

    @property
    def confirmed(self) -> bool:
        """Whether every output of the last step was read back."""
        return not self._unconfirmed

    @property
    def due(self) -> float:
        """When the next sample is to be taken. One that is overdue is skipped."""
        period, now = self._period, self.clock.now()
        return (((now if now > self.time else self.time) / period + 1e-4) // 1.0 + 1.0) * period

    def _stamp(self) -> float:
        """The time for a sample that is taken now: that at which it was due, if it is punctual."""
        time = self.clock.now()
        if (late := time % self._period) and late <= _PUNCTUAL and late <= self._period / 20:
            time -= late
        if time % 1.0:
            time = round(time, 3)
        return time if time > self.time + 1e-3 else self.time + 1e-3

    def step(self) -> None:
        """Take one sample now, and act on it."""
        time, before = self._stamp(), self.time
        reading = self.rig.read()
        if self.clock.segment != self._clock_segment:
            self._clock_segment, self._segment = self.clock.segment, self._segment + 1
            self.fault_events.write(
                Event(time, "run", "the system clock has jumped: no window spans this moment")
            )
        self.time, self.values = time, reading.values
        row = {**reading.values, "segment": self._segment, **self._idle}
        if reading.raw:
            row |= {key + RAW: value for key, value in reading.raw.items()}
        self.feeder.add(time, row)
        if only := self._only:
            only.state.time = time
            if (trips := self._check(only, self._outputs)) or only.trips:
                only.hold(trips)
        else:
            self._guard_each()
        self._act(reading, time - before if time - before < self._longest_step else self._longest_step)

    def coast(self, end: float) -> None:
        """After a `step` of a simulation: take samples before `end` through which the sequencer sleeps.

        Each is checked for safety and regulated, and `step` would give the same run. The journal has them
        after `commit` or `Feeder.settle`.
        """
        only, period = self._only, self._period
        end = min(end, only.asleep_until if only else 0.0, self.time + _LONGEST_COAST * period)
        if not only or end <= self.time + period:
            return
        troubled = self._unconfirmed or self.fault_events.faults or self.fault_events.prompts
        if troubled or period % 1.0 or self.time % period:
            return
        dt = min(period, self._longest_step)
        wait_until, read, check = self.clock.wait_until, self.rig.read, only.safety.check
        keep, wants_flow = self.feeder.add_for_later, only.wants_flow
        marks = self._segment, *self._idle.values()  # as in `recorded_keys`
        time, pick = self.time, itemgetter(*self.rig.channels)
        while (time := time + period) < end and not self._unconfirmed:
            wait_until(time)
            reading = read()
            self.time, self.values = time, (values := reading.values)
            keep(time, pick(values) + marks)
            if (trips := check(time, values, self._outputs, (), wants_flow)) or reading.problems:
                only.state.time = time
                only.hold(trips)
                self._act(reading, dt)
                return
            self._apply(only.regulate(values, dt))
        only.see(self.time, self.values)

    def _act(self, reading: Reading, dt: float) -> None:
        time, rig = self.time, self.rig
        if reading.problems or self.fault_events.faults:
            self.fault_events.sensors(time, reading.problems)
        if only := self._only:
            self._apply(only.outputs(self.values, dt))
            if only.idle != self._all_idle:
                self._set_idle({"idle": float(only.idle)})
        else:
            self._apply(self._merged([self._outputs_of(loop, dt) for loop in self.loops]))
            idle = [float(loop.idle) for loop in self.loops]
            self._set_idle(dict(zip(self._idle, (min(idle), *idle), strict=True)))
        if (moves := rig.pending()) or self.fault_events.prompts or self._guided:
            self.fault_events.operator(time, self.pending())
            for loop in self.loops:
                loop.state.pending = [name_of(p.actuator) for p in moves if p.actuator in loop.keys]

    def _set_idle(self, idle: Mapping[str, float]) -> None:
        self._idle, self._all_idle = idle, bool(idle["idle"])
        self._period = self.rig.idle_period if self._all_idle else self.rig.period

    def pending(self) -> list[Prompt]:
        """All that the operator is asked to do. A shared actuator follows the first specimen at work."""
        first = next((loop for loop in self._guided if loop.at_work), None)
        asked = {
            prompt.actuator: prompt
            for loop in self._guided
            for prompt in loop.pending()
            if first in (None, loop) or prompt.actuator not in self._shared
        }
        return [*asked.values(), *self.rig.pending()]

    def acknowledge(self, actuator: str) -> None:
        self.rig.acknowledge(actuator)
        for loop in self.loops:
            if loop.guide:
                loop.guide.acknowledge(actuator)

    def _check(self, loop: SpecimenLoop, outputs: Mapping[str, float]) -> tuple[Trip, ...]:
        own = loop.own(self._unconfirmed) if self._unconfirmed else ()
        return loop.safety.check(self.time, self.values, outputs, own, loop.wants_flow)

    def _guard_each(self) -> None:
        """Check the safety rules of several specimens, and put those that trip into the safe state."""
        found = []
        for loop in self.loops:
            loop.state.time, outputs = self.time, self._outputs
            if self._share_heat and not loop.demand.flow:
                # The bath is heated for the others, whose own flow guards it.
                outputs = {**outputs, **{key: loop.heat_off[key] for key in self._shared & {*loop.heat_off}}}
            found.append(self._check(loop, outputs))
        if self._share_heat:
            # One bath serves all, so there is no safe state for one specimen alone.
            found = [tuple(trip for trips in found for trip in trips)] * len(found)
        for loop, trips in zip(self.loops, found, strict=True):
            if trips and not loop.trips:
                # Another specimen's planning may take a while, and this one must not wait for it.
                safe = {key: value for key, value in loop.safe_outputs.items() if key not in self._shared}
                self._apply({**self._outputs, **safe, **loop.heat_off})
            if trips or loop.trips:
                loop.hold(trips)

    def _outputs_of(self, loop: SpecimenLoop, dt: float) -> Mapping[str, float]:
        try:
            return loop.outputs(self.values, dt)
        except Exception as error:
            if isinstance(error, HeliotestError) or self.feeder.broken or self._share_heat:
                raise
            loop.hold([Trip("failure", f"the test's sequence failed: {error!r}", stops=True)])
            return loop.safe_outputs

    def _merged(self, wishes: Sequence[Mapping[str, float]]) -> dict[str, float]:
        """A shared actuator follows the first specimen that is at work."""
        merged: dict[str, float] = {}
        order = (
            sorted(range(len(wishes)), key=lambda n: self.loops[n].at_work, reverse=True)
            if self._shared
            else None
        )
        for wish in reversed([wishes[n] for n in order]) if order else wishes:
            merged |= wish
        for key in self._shared.intersection(_ON_IF_ANY_WANTS, merged):
            merged[key] = max(wish.get(key, 0.0) for wish in wishes)
        if self._share_heat and not all(loop.safety.may_heat for loop in self.loops if loop.at_work):
            merged |= self.loops[0].heat_off
        return merged

    def _apply(self, outputs: Mapping[str, float]) -> None:
        self._outputs, self._unconfirmed = outputs, {}
        try:
            self.rig.apply(outputs)
        except HardwareError as error:
            problems: Mapping[str, str] = getattr(error, "problems", {})
            self._unconfirmed = {key: f"{key}: {why}" for key, why in problems.items()} or {"": error.message}

    def commit(self) -> None:
        """Store the new samples and points in one transaction with a snapshot to resume from."""
        self.feeder.settle()
        self._journal.save_snapshot(
            {
                "time": self.time,
                "period": self._period,
                "segment": self._segment,
                "idle": self._idle,
                "outputs": self._outputs,
                "finished": all(loop.finished for loop in self.loops),
                # Stored records use this key for the specimens' loops.
                "bays": {loop.id: loop.snapshot() for loop in self.loops},
                "rig": self.rig.snapshot(),
                "prompts": [
                    {"actuator": key, "text": prompt.text, "since": since}
                    for key, (prompt, since) in self.fault_events.prompts.items()
                ],
            }
        )
        self._journal.commit()

    def restore(self, snapshot: Mapping[str, Any], interrupted: bool) -> None:
        """Resume from a snapshot.

        A real rig was `interrupted`: it is in its safe state, and a new segment begins. A simulation
        continues exactly where it stopped.
        """
        self.time, self._segment = snapshot["time"], snapshot["segment"] + interrupted
        if not interrupted:
            self._set_idle(snapshot["idle"])
            self._outputs = snapshot["outputs"]
        for loop in self.loops:
            loop.state.time = self.clock.now()
            loop.restore(snapshot["bays"][loop.id], self.clock.now() if interrupted else None)
