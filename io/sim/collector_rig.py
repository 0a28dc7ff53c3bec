"""A simulated rig with one stand for each collector."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal

from heliotest.engine.protocols import Clock, Prompt, Reading
from heliotest.io.sim.sensors import Sensors, usual_sensor
from heliotest.io.sim.sky import Weather
from heliotest.io.sim.stand import Plant, Stand
from heliotest.knowledge import channels
from heliotest.knowledge.errors import HardwareError
from heliotest.plans.rig_file.liquid_simulation import StandSimulation
from heliotest.plans.setup import Setup

_LONGEST_STEP = 4.0  # s
_LONGEST_STRIDE = 60.0
"""Between samples that lie this far apart, as at night, the model takes steps of this length."""


class CollectorRig:
    """The `Rig` for simulated collector tests.

    Whenever it is read or set, it first simulates up to the clock's time with the last outputs held.
    """

    source: Literal["simulated"] = "simulated"

    def __init__(
        self,
        plants: Mapping[str, Plant],
        simulation: StandSimulation,
        setup: Setup,
        weather: Weather,
        clock: Clock,
        seed: int,
        period: float,
        idle_period: float,
    ) -> None:
        self.period, self.idle_period = period, idle_period
        self._clock, self._step = clock, period / math.ceil(period / _LONGEST_STEP)
        self._stride = max(int(_LONGEST_STRIDE / self._step), 1)
        self._stands = {
            name: Stand(plant, setup.by_id[name], weather, self._step, simulation.cover, simulation.fan)
            for name, plant in plants.items()
        }
        self._each = tuple(self._stands.values())
        self._first = self._each[0]
        self._wiring: dict[str, tuple[dict[str, float], str]] = {}
        self.safe_outputs: dict[str, float] = {}
        self.channels = ["ambient", "humidity"]
        for name, stand in self._stands.items():
            prefix = f"{name}." if name else ""
            self._wiring |= {prefix + actuator: (stand.settings, actuator) for actuator in stand.safe_outputs}
            self.safe_outputs |= {prefix + actuator: safe for actuator, safe in stand.safe_outputs.items()}
            self.channels += [prefix + channel for channel in stand.channels]
        self.actuators = list(self._wiring)
        errors = {channel: sensor.numbers(channel) for channel, sensor in simulation.sensors.items()}
        sensors = {
            key: replace(usual_sensor(key), **errors.get(channels.name_of(key), {})) for key in self.channels
        }
        self._sensors = Sensors(sensors, seed, self._step)
        self._tick: int | None = None
        self._time = math.nan
        """Of the clock, when the rig last caught up with it."""

    def read(self) -> Reading:
        tick, timeline = self._catch_up(), self._first.timeline
        true = self._first.row[:2]  # all stands share the air
        for stand in self._each:
            stand.add_true_values(true)
        values = self._sensors.read(tick, true)
        if not (timeline.has_gaps and (gaps := timeline.gaps())):
            return Reading(values, {}, {})
        lost = [key for key in values if channels.name_of(key) in gaps]
        return Reading(
            values | dict.fromkeys(lost, math.nan), dict.fromkeys(lost, "a gap in the weather log")
        )

    def apply(self, outputs: Mapping[str, float]) -> None:
        if self._clock.now() != self._time:
            self._catch_up()
        wiring = self._wiring
        for key, value in outputs.items():
            if key not in wiring or value != value:
                raise HardwareError(f"the simulated rig cannot set '{key}' to {value}")
            settings, actuator = wiring[key]
            settings[actuator] = value

    def pending(self) -> Sequence[Prompt]:
        return ()

    def acknowledge(self, actuator: str) -> None:
        """Nothing here waits for an operator."""

    def make_safe(self) -> Sequence[str]:
        self.apply(self.safe_outputs)
        return ()

    def snapshot(self) -> dict[str, Any]:
        stands = {name: stand.snapshot() for name, stand in self._stands.items()}
        return {"tick": self._tick, "stands": stands, "sensors": self._sensors.snapshot()}

    def restore(self, snapshot: Mapping[str, Any]) -> None:
        self._tick, self._time = snapshot["tick"], math.nan
        self._sensors.restore(snapshot["sensors"])
        for name, stand in self._stands.items():
            stand.restore(snapshot["stands"][name])
            if self._tick is not None:
                stand.look(self._tick)

    def close(self) -> None:
        """It holds no port."""

    def truth(
        self, flows: Mapping[str, Mapping[str, float]] | None = None
    ) -> dict[str, dict[str, dict[str, float]]]:
        """True values by specimen and test, at `flows[specimen][test]` kg/s or else the usual flow."""
        flows = flows or {}
        return {
            name: stand.plant.truth(flows.get(name, {}), self._step) for name, stand in self._stands.items()
        }

    def _catch_up(self) -> int:
        self._time = self._clock.now()
        now, tick = int(self._time / self._step + 1e-4), self._tick
        if tick is None:
            tick = now
            for stand in self._each:
                stand.plant.fill(stand.look(now)[0])
        while tick < now:
            ticks = now - tick
            if ticks > 1:
                # With the pump on, each step adds its length to the loop's delay, so steps stay short.
                running = any(stand.settings["pump"] for stand in self._each)
                ticks = min(ticks, max(self._stride // 5, 1) if running else self._stride)
            tick += ticks
            for stand in self._each:
                stand.advance(tick, ticks * self._step)
        self._tick = tick
        return tick
