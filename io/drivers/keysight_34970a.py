"""The Keysight (Agilent, HP) 34970A data acquisition unit, over RS-232.

The commands are SCPI, as in its User's Guide; docs/drivers.md lists those not checked against it. Tried only
on an emulated instrument. Quirks:

- Readings come in ascending channel order, whatever the order of the scan list.
- Each `CONF` replaces the scan list, so the list is sent last.
- An overload reads as 9.9E+37 and leaves the error queue empty.
- A reply may begin with a block header, such as `#231`.
- It has no watchdog, and its relays stay as they are if the computer fails.
"""

import re

from heliotest.io.drivers.driver import NUMBER, REGISTER_KEYS, Input, Output, Scan, TextDriver, whole_number
from heliotest.io.drivers.faults import Fault, Garbled, Refused
from heliotest.io.drivers.line import Fence, Line
from heliotest.knowledge import units
from heliotest.knowledge.schema import KeyProblem
from heliotest.plans.rig_file.actuators import Actuator
from heliotest.plans.rig_file.instruments import Instrument, read_pair
from heliotest.plans.rig_file.sensors import Sensor

OVERLOAD = 9e37
DAC_LIMIT = 12.0  # V
TOTALIZER_SIZE = 2**26
ERROR_QUEUE_LENGTH = 20
SECONDS_PER_CHANNEL = 0.12


class Keysight34970A(TextDriver):
    SERIAL = "57600 8N1 xonxoff"
    TIMEOUT = 1.0
    TERMINATOR = b"\n"
    fence = Fence(b"SYST:ERR?\n", re.compile(rb'\d,\s*"[^"]*"\s*$'))

    def __init__(self, settings: Instrument, line: Line) -> None:
        super().__init__(settings, line)
        self._keys: dict[int, str] = {}
        self._commands: dict[int, list[str]] = {}
        self._refused: Scan = {}
        self._scanned: list[int] = []
        self._configured_at: int | None = None

    def add_sensor(self, key: str, sensor: Sensor) -> Input:
        self.refuse(sensor, REGISTER_KEYS)
        channel = whole_number("channel", sensor.channel, 101, 340)
        if channel in self._keys:
            raise KeyProblem(f"channel {channel} already belongs to {self._keys[channel]}", "channel")
        self._keys[channel] = key
        self._commands[channel], unit = _configuration(sensor, f"(@{channel})")
        self.timeout = self.settings.timeout or self.TIMEOUT + SECONDS_PER_CHANNEL * len(self._keys)
        return Input(unit, TOTALIZER_SIZE if sensor.measure == "pulses" else None)

    def read(self) -> Scan:
        try:
            if self._configured_at != self.line.port.openings:
                self._configure()
            numbers = self._scan() if self._scanned else []
        except Fault:
            self._configured_at = None  # it may have been reset, or used from its front panel
            raise
        scan = dict(self._refused)
        for channel, number in zip(self._scanned, numbers, strict=True):
            overload = f"shows overload on channel {channel}; look for a broken wire or a loose terminal"
            scan[self._keys[channel]] = overload if abs(number) >= OVERLOAD else number
        return scan

    def _scan(self) -> list[float]:
        numbers = self.ask("READ?", rf"{NUMBER}(?:\s*,\s*{NUMBER})*")[0].split(",")
        if len(numbers) != len(self._scanned):
            raise Garbled(f"sends {len(numbers)} readings for {len(self._scanned)} channels")
        return [float(number) for number in numbers]

    def _configure(self) -> None:
        # No *RST: that would open every relay and zero the analogue outputs.
        self._errors()
        self._refused = {}
        for channel, commands in self._commands.items():
            for command in commands:
                self.tell(command)
            if errors := self._errors():
                advice = "check the channel number and the module in that slot"
                self._refused[self._keys[channel]] = f"refuses {commands[0]} with {errors[0]}; {advice}"
        # Readings come in ascending channel order, and each CONF replaces the scan list.
        self._scanned = sorted(channel for channel, key in self._keys.items() if key not in self._refused)
        if self._scanned:
            self.tell(f"ROUT:SCAN (@{','.join(map(str, self._scanned))})")
            if errors := self._errors():
                raise Refused(
                    f"refuses the scan list with {errors[0]}; a 4-wire sensor also takes channel n+10"
                )
        self._configured_at = self.line.port.openings

    def _errors(self) -> list[str]:
        errors = []
        for _ in range(ERROR_QUEUE_LENGTH + 1):
            reply = self.ask("SYST:ERR?", r'([-+]?\d+),\s*".*"')
            if int(reply[1]) == 0:
                break
            errors.append(reply[0])
        return errors

    def unwrap(self, reply: str) -> str:
        """A block header such as `#231` says that 31 characters follow."""
        if not (header := re.match(r"#([1-9])", reply)):
            return reply
        start = 2 + int(header[1])
        length, body = reply[2:start], reply[start:]
        if not length.isdigit() or int(length) != len(body):
            raise Garbled(f"sends a block that is not as long as its header {reply[:start]} says")
        return body

    def add_actuator(self, name: str, actuator: Actuator) -> Output:
        self.refuse(actuator, (*REGISTER_KEYS, "scale", "offset", "unit"))
        channel = whole_number("channel", actuator.channel, 101, 340)
        where, place = f"(@{channel})", f"channel {channel}"
        if actuator.range is None:
            return Output(
                place,
                lambda closed: self.tell(f"ROUT:{'CLOS' if closed else 'OPEN'} {where}"),
                lambda: float(self.ask(f"ROUT:CLOS? {where}", r"\+?[01]")[0]),
            )
        if channel % 100 not in (4, 5):
            raise KeyProblem("the analogue outputs are channels 04 and 05 of a 34907A, like 204", "channel")
        if max(map(abs, read_pair(actuator.range, "V", "range"))) > DAC_LIMIT:
            raise KeyProblem(f"this output gives {DAC_LIMIT:g} V at most", "range")
        return Output(
            place,
            lambda volts: self.tell(f"SOUR:VOLT {volts:.3f},{where}"),
            lambda: float(self.ask(f"SOUR:VOLT? {where}", NUMBER)[0]),
            unit="V",
            tolerance=0.002,
        )


def _configuration(sensor: Sensor, where: str) -> tuple[list[str], str]:
    """The commands that set a channel up, and the unit of its readings."""
    four = "F" if sensor.wires == 4 else ""
    match sensor.measure:
        case "pt100":
            return [f"CONF:TEMP {four}RTD,85,{where}"], "C"
        case "pt1000":
            return [f"CONF:TEMP {four}RTD,85,{where}", f"SENS:TEMP:TRAN:{four}RTD:RES 1000,{where}"], "C"
        case "thermocouple" if sensor.reference is None:
            return [f"CONF:TEMP TC,{sensor.type},{where}"], "C"
        case "current" if sensor.shunt is None:
            return [f"CONF:CURR:DC {where}"], "A"
        case "resistance":
            return [f"CONF:{four}RES {where}"], "ohm"
        case "frequency":
            return [f"CONF:FREQ {where}"], "Hz"
        case "pulses":
            return [f"CONF:TOT READ,{where}"], "1"
        case None if "V" not in units.split(sensor.sensitivity or (sensor.signal or ("0", "0"))[1])[1]:
            raise KeyProblem("'measure' is missing: say what is wired to this channel, like pt100 or voltage")
        case _:
            return [f"CONF:VOLT:DC {where}"], "V"
