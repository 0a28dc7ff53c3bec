"""A simulated rig with emulated instruments wired to it."""

import math
from collections.abc import Mapping

from heliotest.engine.protocols import Rig
from heliotest.io.drivers.registry import DRIVERS
from heliotest.io.drivers.wiring import Device, Wiring
from heliotest.io.emulation.dcon import EmulatedDcon
from heliotest.io.emulation.device import EmulatedDevice
from heliotest.io.emulation.modbus_devices import EmulatedModbus, EmulatedModbusTcp, EmulatedSMP
from heliotest.io.emulation.other_devices import EmulatedJulabo, EmulatedLauda, EmulatedWindSonic
from heliotest.io.emulation.scanners import EmulatedKeithley, EmulatedKeysight
from heliotest.io.emulation.signals import number_for
from heliotest.io.emulation.text_devices import EmulatedScpi, EmulatedTextCommands, EmulatedTextLines
from heliotest.io.host.clock import SimulatedClock
from heliotest.knowledge import channels
from heliotest.knowledge.physics.fluids import Fluid
from heliotest.plans.rig_file.rig import RigFile

DEVICES: dict[str, type[EmulatedDevice]] = {
    "dcon": EmulatedDcon,
    "julabo": EmulatedJulabo,
    "kipp-smp": EmulatedSMP,
    "lauda": EmulatedLauda,
    "modbus": EmulatedModbus,
    "modbus-tcp": EmulatedModbusTcp,
    "scpi": EmulatedScpi,
    "text-commands": EmulatedTextCommands,
    "text-lines": EmulatedTextLines,
    "windsonic": EmulatedWindSonic,
}
_UNWIRED = {"pump": 1.0, "flow_valve": 0.5}  # settings of the actuators that the rig file omits


def _counterpart(device: Device, rig: RigFile) -> type[EmulatedDevice]:
    if device.profile.scanner:
        return EmulatedKeithley if device.profile.scanner.labelled else EmulatedKeysight
    for name, emulated in DEVICES.items():
        if type(device.driver) is DRIVERS[name]:
            return emulated
    message = f"instruments.{device.name}: the driver {device.driver.settings.driver} cannot be emulated"
    raise rig.place("instruments", device.name).error(message)


class EmulatedRig:
    """Connects a simulated rig to emulated instruments, as the rig file wires them.

    `Emulator` serves the instruments on ports and calls `advance`, so the real drivers can run with no
    hardware.
    """

    def __init__(self, rig: RigFile, plant: Rig, clock: SimulatedClock, fluid: Fluid) -> None:
        self.wiring = Wiring(rig)
        self.plant, self.clock, self._fluid = plant, clock, fluid
        self.devices = {
            name: _counterpart(device, rig)(
                device.driver.settings,
                {key: self.wiring.conversions[key].sensor for key in device.sensors},
                {drive.key: self.wiring.actuators[drive.key] for drive in device.drives},
                self.number,
                device.profile,
            )
            for name, device in self.wiring.devices.items()
        }
        self.values: dict[str, float] = {}
        """The true value at each sensor, in its channel's unit."""
        self._counts = {
            key: 0.0 for key, conversion in self.wiring.conversions.items() if conversion.wraps_at
        }
        self._observe()

    def number(self, key: str) -> float:
        conversion = self.wiring.conversions[key]
        if conversion.wraps_at:
            return math.floor(self._counts[key]) % conversion.wraps_at
        return number_for(conversion, self.values[key], self.values)

    def outputs(self) -> dict[str, float]:
        """What the instruments put out now, as demanded values."""
        return {
            key: self.wiring.drives[key].meaning(signal)
            for device in self.devices.values()
            for key, signal in device.signals.items()
        }

    def advance(self, time: float) -> None:
        """Run the simulation up to `time` (UTC seconds), holding the present outputs."""
        if (elapsed := time - self.clock.now()) <= 0:
            return
        self.plant.apply(self._settings())
        self.clock.wait_until(time)
        self._observe()
        for key in self._counts:
            rate = number_for(self.wiring.conversions[key], self.values[key], self.values)
            self._counts[key] += rate * elapsed if rate > 0 else 0.0

    def _settings(self) -> dict[str, float]:
        outputs, settings = self.outputs(), {}
        for key in self.plant.actuators:
            name = key.rpartition(".")[2]
            value = outputs.get(key, outputs.get(name, _UNWIRED.get(name, 0.0)))
            if math.isnan(value):  # a circulator on standby neither heats nor cools
                value = self._reading.get(key.removesuffix(name) + "bath", 20.0)
            settings[key] = value if name == "circulator" or "tracker" in name else min(1.0, max(0.0, value))
        return settings

    def _observe(self) -> None:
        self._reading = self.plant.read().values
        for key, conversion in self.wiring.conversions.items():
            self.values[key] = self._true_value(conversion.channel, self._reading)
        for device in self.devices.values():
            device.advance(self.clock.now())

    def _true_value(self, key: str, reading: Mapping[str, float]) -> float:
        if key in reading:
            return reading[key]
        name, owner = channels.name_of(key), channels.owner_of(key)

        def own(channel: str) -> float:
            if owner is None and channel not in reading:  # a shared sensor stands by the first specimen
                return next(
                    (value for other, value in reading.items() if other.endswith(f".{channel}")), math.nan
                )
            return reading.get(f"{owner}.{channel}", reading.get(channel, math.nan))

        match name:
            case "temperature_rise":
                return own("outlet") - own("inlet")
            case "mean":
                return (own("outlet") + own("inlet")) / 2
            case "beam":
                return own("irradiance") - own("diffuse")
            case "volume_flow" | "volume_flow_outlet":
                celsius = own("inlet" if name == "volume_flow" else "outlet")
                return own("flow") / float(self._fluid.density(celsius))
        return own(name)
