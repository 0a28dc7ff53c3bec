"""The only loop: read, journal, safety, judge, plan, tick, control, apply."""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from heliotest.engine.data.events import Event
from heliotest.engine.protocols import Clock, Journal, Rig
from heliotest.engine.station.fault_events import Logbook
from heliotest.engine.station.feeder import Feeder
from heliotest.engine.station.safety import Trip
from heliotest.engine.station.specimen_loop import Bay
from heliotest.knowledge.channels import RAW, name_of, owner_of
from heliotest.knowledge.errors import HardwareError, HeliotestError

_FOR_ALL = ("pump", "fan")
"""A shared one of these runs if any specimen wants it."""


def recorded_keys(rig: Rig, specimens: Collection[str]) -> list[str]:
    """The rig's channels, and the station's own: `segment` counts gaps, and `idle` marks samples at rest."""
    return [*rig.channels, "segment", *_idle_keys(specimens)]


def _idle_keys(specimens: Collection[str]) -> list[str]:
    return ["idle", *(f"{name}.idle" for name in specimens if len(specimens) > 1)]


class Station:
    def __init__(
        self, rig: Rig, clock: Clock, journal: Journal, feeder: Feeder, bays: Sequence[Bay], logbook: Logbook
    ) -> None:
        self.rig, self.clock, self.feeder, self.bays, self.logbook = rig, clock, feeder, bays, logbook
        self._journal = journal
        self.time = -math.inf
        """Of the last sample."""
        self.values: Mapping[str, float] = {}
        self._segment, self._clock_segment = 0.0, clock.segment
        self._idle = dict.fromkeys(_idle_keys([bay.id for bay in bays]), 0.0)
        self._outputs: Mapping[str, float] = {}
        self._unconfirmed: Mapping[str, str] = {}
        shared = [key for key in rig.actuators if owner_of(key) is None] if len(bays) > 1 else []
        self._shared = frozenset(shared)
        self._share_heat = any(key in bays[0].heat_off for key in shared)

    @property
    def done(self) -> bool:
        return all(bay.done for bay in self.bays)

    @property
    def due(self) -> float:
        """When the next sample is to be taken. One that is overdue is skipped."""
        period = self.rig.idle_period if self._idle["idle"] else self.rig.period
        return (math.floor(max(self.time, self.clock.now()) / period + 1e-4) + 1) * period

    def step(self) -> None:
        """Take one sample now, and act on it."""
        time, before = max(round(self.clock.now(), 3), self.time + 1e-3), self.time
        reading = self.rig.read()
        self.time, self.values = time, reading.values
        if self.clock.segment != self._clock_segment:
            self._clock_segment, self._segment = self.clock.segment, self._segment + 1
            self.logbook.write(Event(time, "run", "the system clock has jumped: no window spans this moment"))
        row = {**reading.values, "segment": self._segment, **self._idle}
        for key, value in reading.raw.items():
            row[key + RAW] = value
        self._journal.add_row(time, row)
        self.feeder.add(time, row)
        self._guard()
        if reading.problems or self.logbook.faults:
            self.logbook.sensors(time, reading.problems)
        dt = min(time - before, 2 * self.rig.period)
        if len(self.bays) == 1:
            self._apply(self.bays[0].outputs(self.values, dt))
            self._idle["idle"] = float(self.bays[0].idle)
        else:
            self._apply(self._merged([self._outputs_of(bay, dt) for bay in self.bays]))
            idle = [float(bay.idle) for bay in self.bays]
            self._idle = dict(zip(self._idle, (min(idle), *idle), strict=True))
        if (pending := self.rig.pending()) or self.logbook.prompts:
            self.logbook.operator(time, pending)
            for bay in self.bays:
                bay.now.pending = [name_of(p.actuator) for p in pending if p.actuator in bay.keys]

    def _guard(self) -> None:
        time, unconfirmed = self.time, self._unconfirmed
        found = []
        for bay in self.bays:
            bay.now.time = time
            own = (
                [text for key, text in unconfirmed.items() if key in bay.keys or not key]
                if unconfirmed
                else ()
            )
            found.append(bay.safety.check(time, self.values, self._outputs, own, bool(bay.demand.flow)))
        if self._share_heat:
            # One bath serves all, so there is no safe state for one specimen alone.
            found = [tuple(trip for trips in found for trip in trips)] * len(found)
        for bay, trips in zip(self.bays, found, strict=True):
            if trips and not bay.trips and len(self.bays) > 1:
                # Another specimen's planning may take a while, and this one must not wait for it.
                safe = {key: value for key, value in bay.safe_outputs.items() if key not in self._shared}
                self._apply({**self._outputs, **safe, **bay.heat_off})
            if trips or bay.trips:
                bay.hold(trips)

    def _outputs_of(self, bay: Bay, dt: float) -> Mapping[str, float]:
        try:
            return bay.outputs(self.values, dt)
        except Exception as error:
            if isinstance(error, HeliotestError) or self.feeder.broken or self._share_heat:
                raise
            bay.hold([Trip("failure", f"the test's sequence failed: {error!r}", stops=True)])
            return bay.safe_outputs

    def _merged(self, wishes: Sequence[Mapping[str, float]]) -> dict[str, float]:
        """A shared actuator follows the first specimen that is at work."""
        merged: dict[str, float] = {}
        order = (
            sorted(range(len(wishes)), key=lambda n: self.bays[n].at_work, reverse=True)
            if self._shared
            else None
        )
        for wish in reversed([wishes[n] for n in order]) if order else wishes:
            merged |= wish
        for key in self._shared.intersection(_FOR_ALL, merged):
            merged[key] = max(wish.get(key, 0.0) for wish in wishes)
        if self._share_heat and not all(bay.safety.may_heat for bay in self.bays if bay.at_work):
            merged |= self.bays[0].heat_off
        return merged

    def _apply(self, outputs: Mapping[str, float]) -> None:
        self._outputs, self._unconfirmed = outputs, {}
        try:
            self.rig.apply(outputs)
        except HardwareError as error:
            problems: Mapping[str, str] = getattr(error, "problems", {})
            self._unconfirmed = {key: f"{key}: {why}" for key, why in problems.items()} or {"": error.message}

    def commit(self) -> None:
        """Samples, points and the state that follows from them land together."""
        self._journal.save_snapshot(
            {
                "time": self.time,
                "segment": self._segment,
                "idle": self._idle,
                "outputs": self._outputs,
                "finished": all(bay.finished for bay in self.bays),
                "bays": {bay.id: bay.snapshot() for bay in self.bays},
                "rig": self.rig.snapshot(),
                "prompts": [
                    {"actuator": key, "text": prompt.text, "since": since}
                    for key, (prompt, since) in self.logbook.prompts.items()
                ],
            }
        )
        self._journal.commit()

    def restore(self, snapshot: Mapping[str, Any], interrupted: bool) -> None:
        """A simulation goes on as if nothing had happened. A real rig was `interrupted`, and is safe now."""
        self.time, self._segment = snapshot["time"], snapshot["segment"] + interrupted
        if not interrupted:
            self._idle, self._outputs = snapshot["idle"], snapshot["outputs"]
        for bay in self.bays:
            bay.now.time = self.clock.now()
            bay.restore(snapshot["bays"][bay.id], self.clock.now() if interrupted else None)
