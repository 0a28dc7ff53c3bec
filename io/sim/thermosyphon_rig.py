"""A simulated stand: thermosyphon systems side by side under one weather station."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Literal

from heliotest.engine.protocols import Clock, Prompt, Reading
from heliotest.io.sim.sensors import Sensors, usual_sensor
from heliotest.io.sim.sky import Sky, Weather
from heliotest.io.sim.thermosyphon_model import PROBES, Surroundings, Thermosyphon
from heliotest.io.sim.thermosyphon_truth import true_values
from heliotest.io.sim.weather_steps import Timeline
from heliotest.knowledge import channels
from heliotest.knowledge.arrays import Array
from heliotest.knowledge.errors import HardwareError, unknown
from heliotest.knowledge.physics import sun
from heliotest.plans.rig_file.rig import RigFile
from heliotest.plans.rig_file.thermosyphon_simulation import SystemDesign, ThermosyphonSimulation
from heliotest.plans.setup import Setup

_LONGEST_STEP = 60.0  # s
_SWITCHES = {"makeup": "filling", "mixer": "mixing", "isolation": "isolated", "cover": "covered"}


class ThermosyphonRig:
    """The `Rig` for simulated water heaters.

    Whenever it is read or set, it first simulates up to the clock's time. Valves move at once, with no
    prompt.
    """

    source: Literal["simulated"] = "simulated"

    def __init__(
        self,
        simulation: ThermosyphonSimulation,
        rig: RigFile,
        setup: Setup,
        weather: Weather,
        clock: Clock,
        seed: int,
    ) -> None:
        self.period, self.idle_period = rig.period, rig.idle_period or rig.period
        self._simulation, self._setup, self._clock = simulation, setup, clock
        self._longitude = weather.site.longitude
        self._step = self.period / math.ceil(self.period / _LONGEST_STEP)
        self._mount = _common_mount(simulation, rig, setup)
        self._timeline = Timeline(weather, self._step, self._tabulate)
        self._systems = {name: self._build(name) for name in setup.by_id}
        self._wiring: dict[str, tuple[Thermosyphon, str]] = {}
        self.channels = ["irradiance", "ambient", "wind"]
        own = [*(f"tank:{probe + 1}" for probe in range(PROBES)), "mixing", "isolated", "shaded"]
        for name, system in self._systems.items():
            prefix = f"{name}." if name else ""
            self.channels += [prefix + channel for channel in own]
            for actuator, switch in _SWITCHES.items():
                if actuator != "cover" or simulation.cover:
                    self._wiring[prefix + actuator] = (system, switch)
        self.actuators = list(self._wiring)
        self.safe_outputs = dict.fromkeys(self.actuators, 0.0)
        self._outputs = dict(self.safe_outputs)
        parts = [*self.channels, *self.actuators]
        for index, fault in enumerate(simulation.faults):
            if fault.part not in parts:
                raise rig.place("simulation", "faults", index, "part").error(
                    unknown("part", fault.part, parts)
                )
        errors = {channel: sensor.numbers(channel) for channel, sensor in simulation.sensors.items()}
        sensors = {
            key: replace(usual_sensor(key), **errors.get(channels.name_of(key), {})) for key in self.channels
        }
        self._sensors = Sensors(sensors, seed, self._step)
        self._tick: int | None = None
        self._first_midnight = 0.0

    def read(self) -> Reading:
        tick = self._catch_up()
        beam, diffuse, _, ambient, wind = self._timeline.row(tick)
        true = [beam + diffuse, ambient, wind]
        for system in self._systems.values():
            true += system.probes()
            true += (float(system.mixing), float(system.isolated), float(system.covered))
        values = self._sensors.read(tick, true)
        problems = {key: "a gap in the weather log" for key in self._timeline.gaps() if key in values}
        problems |= {key: "a simulated fault" for key in self._broken(tick) if key in values}
        return Reading(values | dict.fromkeys(problems, math.nan), problems) if problems else Reading(values)

    def apply(self, outputs: Mapping[str, float]) -> None:
        self._catch_up()
        if outputs.items() <= self._outputs.items():
            return
        for key, value in outputs.items():
            if key not in self._wiring or math.isnan(value):
                raise HardwareError(f"the simulated rig cannot set '{key}' to {value}")
            self._outputs[key] = value
        self._switch()

    def pending(self) -> Sequence[Prompt]:
        return ()

    def acknowledge(self, actuator: str) -> None:
        """Nothing here waits for an operator."""

    def make_safe(self) -> Sequence[str]:
        self.apply(self.safe_outputs)
        return ()

    def snapshot(self) -> dict[str, Any]:
        return {
            "tick": self._tick,
            "first_midnight": self._first_midnight,
            "outputs": dict(self._outputs),
            "systems": {name: system.state() for name, system in self._systems.items()},
            "sensors": self._sensors.snapshot(),
        }

    def restore(self, snapshot: Mapping[str, Any]) -> None:
        self._tick, self._first_midnight = snapshot["tick"], snapshot["first_midnight"]
        self._outputs.update(snapshot["outputs"])
        self._switch()
        for name, system in self._systems.items():
            system.restore(snapshot["systems"][name])
        self._sensors.restore(snapshot["sensors"])

    def close(self) -> None:
        """It holds no port."""

    def truth(
        self, flows: Mapping[str, Mapping[str, float]] | None = None
    ) -> dict[str, dict[str, dict[str, float]]]:
        """True values by specimen and test. A thermosyphon sets its own flow."""
        return {name: true_values(partial(self._build, name)) for name in self._systems}

    def _build(self, name: str) -> Thermosyphon:
        specimen = self._setup.by_id[name]
        design = self._simulation.systems.get(name) or SystemDesign()
        return Thermosyphon(design, specimen.area, specimen.water_mass or math.nan, self._simulation.mains)

    def _tabulate(self, sky: Sky) -> list[Array]:
        plane = sky.on_fixed(*self._mount)
        return [plane.beam, plane.diffuse, plane.incidence, sky.ambient, sky.wind]

    def _switch(self) -> None:
        for key, (system, switch) in self._wiring.items():
            setattr(system, switch, self._outputs[key] >= 0.5)

    def _broken(self, tick: int) -> list[str]:
        elapsed = tick * self._step - self._first_midnight
        return [fault.part for fault in self._simulation.faults if fault.holds(elapsed)]

    def _catch_up(self) -> int:
        now = int(self._clock.now() / self._step + 1e-4)
        if self._tick is None:
            self._tick = now
            self._first_midnight = sun.day_start(
                sun.solar_day(now * self._step, self._longitude), self._longitude
            )
            for system in self._systems.values():
                system.start_at(max(Surroundings(*self._timeline.row(now)).ambient, self._simulation.mains))
        while self._tick < now:
            self._tick += 1
            around = Surroundings(*self._timeline.row(self._tick))
            # A dead actuator does nothing, though the rig still logs it as switched on.
            dead = [self._wiring[key] for key in self._broken(self._tick) if key in self._wiring]
            for system, switch in dead:
                setattr(system, switch, False)
            for system in self._systems.values():
                system.advance(self._step, around)
            if dead:
                self._switch()
        return self._tick


def _common_mount(simulation: ThermosyphonSimulation, rig: RigFile, setup: Setup) -> tuple[float, float]:
    """Checks the setup against the stand, and gives the tilt and azimuth that all systems share."""
    for name in simulation.systems:
        if name not in setup.by_id:
            raise rig.place("simulation", "systems", name).error(
                unknown("specimen", name, setup.specimens or ())
            )
    mounts: list[tuple[float, float]] = []
    for name, specimen in setup.by_id.items():
        place = setup.place(*(("specimens", name) if name else ("specimen",)))
        if specimen.kind != "thermosyphon" or specimen.water_mass is None:
            raise place.error("this simulated rig needs 'kind: thermosyphon' and a 'water_mass'")
        if specimen.tracking or specimen.tilt is None or specimen.azimuth is None:
            raise place.error("a simulated thermosyphon needs a fixed 'tilt' and 'azimuth'")
        mounts.append((specimen.tilt, specimen.azimuth))
        if mounts[-1] != mounts[0]:
            raise place.error("the systems share one pyranometer, so they need the same tilt and azimuth")
    return mounts[0]
