"""One specimen's part of the live loop: its safety checks, sequencer and controller."""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from heliotest.engine.protocols import Demand, Prompt
from heliotest.engine.sequencing.rig_state import RigState
from heliotest.engine.sequencing.sequencer import Sequencer
from heliotest.engine.station.control import Controller
from heliotest.engine.station.guide import HEAT, Guide
from heliotest.engine.station.safety import Safety, Trip
from heliotest.knowledge.channels import name_of, owner_of

_TIMED = frozenset({"mixer", "makeup"})
"""Actuators whose states last a set time, which begins when the operator has acted."""


def own_names(keys: Collection[str], specimen_id: str) -> dict[str, str]:
    """A specimen's name for each key that serves it. Its own `A.wind` wins over a shared `wind`."""
    shared = {key: key for key in keys if owner_of(key) is None}
    return shared | {key.rpartition(".")[2]: key for key in keys if owner_of(key) == specimen_id}


class View:
    """A reading as one specimen sees it: no prefixes, the mean of probes, and a mass flow."""

    def __init__(self, keys: Sequence[str], specimen_id: str, density: float) -> None:
        self._keys = own_names(keys, specimen_id)
        probed = dict.fromkeys(name_of(name) for name in self._keys if ":" in name)
        self._probes = {
            channel: [name for name in self._keys if name.startswith(f"{channel}:")]
            for channel in probed
            if channel not in self._keys
        }
        meters = [name for name in ("volume_flow", "volume_flow_outlet") if name in self._keys]
        self._meter = meters[0] if meters and "flow" not in self._keys else None
        self._density = density
        self._as_it_is = list(self._keys) == list(keys) and not self._probes and not self._meter
        self.names = frozenset([*self._keys, *self._probes, *(["flow"] if self._meter else [])])

    def __call__(self, values: Mapping[str, float]) -> Mapping[str, float]:
        if self._as_it_is:
            return values
        own = {name: values[key] for name, key in self._keys.items()}
        for channel, probes in self._probes.items():
            own[channel] = sum([own[probe] for probe in probes]) / len(probes)
        if self._meter:
            own["flow"] = own[self._meter] * self._density
        return own


class SpecimenLoop:
    """Turns each reading into one specimen's actuator outputs. `Station` has one for each specimen.

    The sequencer gives set points, and the controller turns them into outputs. Safety overrides both: while a
    rule is tripped, the outputs are `safe_outputs`. Testing goes on `clear_after` seconds after the last
    trip, unless the rule stops the run.

    `actuators` maps this specimen's names (`heater`) to the rig's keys (`A.heater`). Where a person works
    the heat or the flow, a `guide` takes the controller's place. Each alarm tells that person's `duty`.
    """

    def __init__(
        self,
        state: RigState,
        view: View,
        sequencer: Sequencer,
        controller: Controller,
        safety: Safety,
        actuators: Mapping[str, str],
        safe_outputs: Mapping[str, float],
        clear_after: float,
        guide: Guide | None = None,
        duty: str = "",
    ) -> None:
        self.guide, self._duty = guide, duty
        self.state, self.sequencer, self.safety = state, sequencer, safety
        self.id = state.mounting.specimen_id
        self.keys = frozenset(actuators.values())
        self.safe_outputs = {key: value for key, value in safe_outputs.items() if key in self.keys}
        self.heat_off = {
            key: safe_outputs.get(key, 0.0 if name == "heater" else math.nan)
            for name, key in actuators.items()
            if name in HEAT
        }
        self._view, self._controller, self._clear_after = view, controller, clear_after
        self.demand = Demand()
        self.trips: dict[str, Trip] = {}
        """All that has tripped since the specimen was last clear."""
        self.stopped = False
        self.finished = False
        """Stays true during a trip, so that removing a finished specimen does not hold up the others."""
        self._last_tripped = 0.0

    @property
    def idle(self) -> bool:
        return self.stopped or (self.finished if self.trips else self.sequencer.idle)

    @property
    def at_work(self) -> bool:
        return not self.trips and (self.state.task.test is not None or self.state.task.inlet is not None)

    @property
    def wants_flow(self) -> bool:
        """A person who is asked to start the pump may take any time over it."""
        return bool(self.demand.flow) and not (self.guide and self.guide.works_the_pump)

    def own(self, unconfirmed: Mapping[str, str]) -> list[str]:
        """Of the reasons by actuator key, those that concern this specimen. No key is the whole rig."""
        return [text for key, text in unconfirmed.items() if key in self.keys or not key]

    def pending(self) -> list[Prompt]:
        return self.guide.pending() if self.guide else []

    def _alarm(self, trip: Trip, **data: bool) -> None:
        text = "; ".join(filter(None, (f"{trip.id}: {trip.message}", self._duty)))
        self.state.note(text, "alarm", id=trip.id, **data)

    def hold(self, trips: Sequence[Trip]) -> None:
        """Go safe or stay safe on this sample's trips. Resume once there has been none for long enough."""
        state = self.state
        if trips:
            self._last_tripped = state.time
            for trip in trips:
                if trip.id not in self.trips and not self.stopped:
                    self._alarm(trip, stops=trip.stops)
                    self.trips[trip.id] = trip
            self.stopped = self.stopped or any(trip.stops for trip in trips)
            self.demand = Demand()
            self.sequencer.trip(trips[0].id)
        elif self.trips and not self.stopped and state.time - self._last_tripped >= self._clear_after:
            state.note(f"{', '.join(self.trips)} gone: testing goes on", "run", cleared=list(self.trips))
            self.trips = {}
            self.sequencer.clear()

    def outputs(self, values: Mapping[str, float], dt: float) -> Mapping[str, float]:
        """The outputs by actuator key for the rig's readings `values`, `dt` seconds after the last call."""
        state, guide = self.state, self.guide
        if self.trips:
            if guide:
                state.values = self._view(values)
                guide.follow(self.demand, may_heat=False)
            return self.safe_outputs
        state.values = self._view(values)
        if (state.pending and _TIMED.intersection(state.pending)) or (guide and guide.awaits_heater):
            state.state_began = state.time
        self.demand = self.sequencer.tick()
        self.finished = self.sequencer.finished
        outputs = self.regulate(values, dt)
        return outputs | guide.follow(self.demand, self.safety.may_heat) if guide else outputs

    def regulate(self, values: Mapping[str, float], dt: float) -> dict[str, float]:
        """The controller's outputs for the demand that stands."""
        outputs = self._controller.outputs(self.demand, values, dt)
        return outputs if self.safety.may_heat else outputs | self.heat_off

    @property
    def asleep_until(self) -> float:
        """Before this time, `outputs` would do no more than `regulate` and `see`."""
        return 0.0 if self.trips or self.guide or self.state.pending else self.sequencer.asleep_until

    def see(self, time: float, values: Mapping[str, float]) -> None:
        self.state.time, self.state.values = time, self._view(values)

    def repeat_alarms(self) -> None:
        """After a restart, raise again the alarms that still hold this specimen."""
        for trip in self.trips.values():
            self._alarm(trip, stops=False, repeated=True)

    def reopen(self) -> None:
        """Ask the planner again, since points may have been excluded after the specimen finished."""
        self.finished = False
        self.sequencer.reopen()

    def snapshot(self) -> dict[str, Any]:
        return {
            "sequencer": self.sequencer.snapshot(),
            "controller": self._controller.snapshot(),
            "safety": self.safety.snapshot(),
            "suspended": {} if self.stopped else {trip.id: trip.message for trip in self.trips.values()},
            "last_tripped": self._last_tripped,
        }

    def restore(self, snapshot: Mapping[str, Any], restarted: float | None) -> None:
        """Resume from a snapshot. A restart lifts a safety stop, but a suspension must still time out."""
        self.sequencer.restore(snapshot["sequencer"])
        self.finished = self.sequencer.finished
        self._controller.restore(snapshot["controller"])
        self.safety.restore(snapshot["safety"], restarted)
        self.trips = {rule: Trip(rule, message, False) for rule, message in snapshot["suspended"].items()}
        self._last_tripped = snapshot["last_tripped"]
        if self.trips:
            self.sequencer.trip(next(iter(self.trips)))
