"""A rig file turned into lines, drivers and conversions, with every mistake placed. No port is opened."""

import math
from dataclasses import dataclass, field
from pathlib import Path

from heliotest.io.drivers.conversion import Conversion
from heliotest.io.drivers.driver import COMMAND_KEYS, QUERY_KEYS, Driver
from heliotest.io.drivers.faults import Fault, PortFault
from heliotest.io.drivers.line import Line
from heliotest.io.drivers.modbus import ModbusTcp
from heliotest.io.drivers.modbus_client import ModbusDriver
from heliotest.io.drivers.outputs import Drive
from heliotest.io.drivers.port import FilePort, Port, port_identity
from heliotest.io.drivers.registry import driver_for
from heliotest.io.drivers.visa import VisaPort
from heliotest.knowledge.errors import unknown
from heliotest.knowledge.schema import KeyProblem
from heliotest.plans.rig_file.actuators import Actuator
from heliotest.plans.rig_file.instruments import Instrument, SerialSettings
from heliotest.plans.rig_file.profile import Profile
from heliotest.plans.rig_file.rig import RigFile, below
from heliotest.plans.rig_file.sensors import Sensor

_NO_PROFILE = Profile.model_construct()
_PLAIN_SETTINGS = SerialSettings(baud=9600, data_bits=8, parity="N", stop_bits=1, handshake="none")


@dataclass(eq=False)
class Device:
    """One instrument, with what is wired to it."""

    name: str
    driver: Driver
    profile: Profile
    sensors: list[str] = field(default_factory=list)
    drives: list[Drive] = field(default_factory=list)
    read_at: float = math.nan
    """When it was last read, which dates a counter; NaN if a repeated question has blurred that."""

    def blame(self, reason: Fault | str) -> str:
        if isinstance(reason, PortFault):
            return str(reason)
        return f"{self.name} {reason}"


class Wiring:
    """A rig file's drivers, lines, conversions and outputs, built and checked without opening a port."""

    def __init__(self, rig: RigFile) -> None:
        self.devices: dict[str, Device] = {}
        self.conversions: dict[str, Conversion] = {}
        self.drives: dict[str, Drive] = {}
        self.lines: dict[Line, list[Device]] = {}
        self.actuators: dict[str, Actuator] = {}
        """The wired actuators' entries, with the keys that their profiles add."""
        self._folder = Path(rig.place().file or "").absolute().parent
        self._paced = not rig.lock_step
        try:
            self._wire(rig)
        except KeyProblem as problem:
            raise rig.place(*problem.path).error(f"{'.'.join(map(str, problem.path))}: {problem}") from None

    def _wire(self, rig: RigFile) -> None:
        profiles = rig.profiles
        for name, instrument in rig.instruments.items():
            with below("instruments", name):
                self._add_instrument(name, instrument, profiles.get(name))
        for key, sensor in rig.sensors.items():
            with below("sensors", key):
                self._add_sensor(key, sensor, rig.zero.offsets.get(key, 0.0) if rig.zero else 0.0)
        for key, conversion in self.conversions.items():
            with below("sensors", key, "reference"):
                self._check_reference(conversion.reference)
        # A cold junction's temperature is converted before the thermocouples that need it.
        self.conversions = dict(sorted(self.conversions.items(), key=lambda item: bool(item[1].reference)))
        for key, actuator in rig.actuators.items():
            with below("actuators", key):
                self._add_actuator(key, actuator)
        for name, device in self.devices.items():
            if device.driver.settings.watchdog and not device.drives:
                raise KeyProblem("no actuator is wired to this instrument", "instruments", name, "watchdog")

    def _add_instrument(self, name: str, instrument: Instrument, profile: Profile | None) -> None:
        kind = driver_for(instrument, profile)
        settings = profile.settings_for(instrument) if profile else instrument
        identity = port_identity(instrument.port)
        line = next((line for line in self.lines if port_identity(line.port.name) == identity), None)
        usual = SerialSettings.model_validate(kind.SERIAL).over(_PLAIN_SETTINGS)
        if instrument.path:
            line = Line(FilePort(self._folder / Path(instrument.path).expanduser(), usual), paced=False)
        elif line is None:
            port = VisaPort if identity.startswith(VisaPort.SCHEME) else Port
            line = Line(port(instrument.port, (settings.serial or usual).over(usual)), paced=self._paced)
        elif instrument.serial and instrument.serial.over(line.port.settings) != line.port.settings:
            first = self.lines[line][0].name
            raise KeyProblem(f"this port is shared with {first}, which uses {line.port.settings}", "serial")
        device = Device(name, kind(settings, line), profile or _NO_PROFILE)
        try:
            device.driver.refuse(
                device.profile, {"checks", "blocks", "scanner", "keep_alive"} - {*kind.TABLES}
            )
            device.driver.use(device.profile)
        except KeyProblem as problem:
            if profile is None or problem.path[:1] == ("watchdog",):
                raise
            raise profile.place(*problem.path).error(
                f"{'.'.join(map(str, problem.path))}: {problem}"
            ) from None
        for other in self.lines.get(line, ()):
            _check_neighbours(device, other)
        self.devices[name] = device
        self.lines.setdefault(line, []).append(device)

    def _add_sensor(self, key: str, sensor: Sensor, zero: float) -> None:
        device = self.devices[sensor.instrument]
        sensor = device.profile.sensor_for(key, sensor)
        device.driver.refuse(sensor, {*QUERY_KEYS} - {*device.driver.TEXT_KEYS})
        self.conversions[key] = Conversion(key, sensor, device.driver.add_sensor(key, sensor), zero)
        device.sensors.append(key)

    def _check_reference(self, key: str | None) -> None:
        usable = [key for key, other in self.conversions.items() if other.unit == "C" and not other.reference]
        if key is not None and key not in usable:
            raise ValueError(unknown("cold-junction sensor", key, usable))

    def _add_actuator(self, key: str, actuator: Actuator) -> None:
        if actuator.instrument is None:
            return
        device = self.devices[actuator.instrument]
        name = key.rpartition(".")[2]
        self.actuators[key] = actuator = device.profile.actuator_for(name, actuator)
        device.driver.refuse(actuator, {*QUERY_KEYS, *COMMAND_KEYS} - {*device.driver.TEXT_KEYS})
        drive = Drive(key, actuator, device.driver.add_actuator(name, actuator))
        for other in device.drives:
            if other.output.place == drive.output.place:
                raise KeyProblem(f"{drive.output.place} of {device.name} already works {other.key}")
        self.drives[key] = drive
        device.drives.append(drive)


def _check_neighbours(device: Device, other: Device) -> None:
    """Two instruments on one line."""
    if device.driver.address is None or other.driver.address is None:
        raise KeyProblem(f"{other.name} has this port; only Modbus and DCON devices can share one", "port")
    if isinstance(device.driver, ModbusTcp) != isinstance(other.driver, ModbusTcp):
        raise KeyProblem(f"{other.name} has this port; Modbus TCP shares one with no other protocol", "port")
    same_protocol = isinstance(device.driver, ModbusDriver) == isinstance(other.driver, ModbusDriver)
    if same_protocol and device.driver.address == other.driver.address:
        raise KeyProblem(f"{other.name} has the same address on this line", "address")


def check_wiring(rig: RigFile) -> None:
    """Raise `InputError` for whatever the drivers would refuse in the rig file."""
    Wiring(rig)
