"""Advantech ADAM-4000 and ICP DAS I-7000 modules, in their ASCII protocol (DCON).

The commands are those of the two series' user manuals. Modules must be set to engineering units. Tried only
on an emulated instrument. Quirks:

- Addresses are hexadecimal.
- Bad syntax gets no reply at all, and an unknown command gets `?AA`.
- A reading does not name its module, so a late one could pass for a neighbour's. See `Fence`.
- The model, which `$AAM` or the rig file gives, decides in which byte of `$AA6` the inputs and outputs lie.
- An ADAM-4024 puts a `C` before its channel.
- The watchdog is that of ICP DAS, up to 25.5 s. After a trip, outputs are ignored until it is cleared.
"""

import re
from collections.abc import Callable
from functools import partial

from heliotest.io.drivers.driver import REGISTER_KEYS, Input, Output, Scan, TextDriver, whole_number
from heliotest.io.drivers.faults import Garbled, Refused, Silence
from heliotest.io.drivers.line import Fence, Line
from heliotest.knowledge import channels
from heliotest.knowledge.schema import KeyProblem
from heliotest.plans.rig_file.actuators import Actuator
from heliotest.plans.rig_file.instruments import Instrument, read_pair, written_unit
from heliotest.plans.rig_file.sensors import Sensor

# A sign, a point and five digits at least: a reply that has lost a digit does not match.
READING = r"[-+](?=[\d.]{6})\d+\.\d+"
OUT_OF_RANGE = r"[-+]9999(?:\.9|99)?|-0000|[-+]8888\.?8+|[-+]999\.99"
# Most modules send their outputs first, then their inputs.
INPUTS_FIRST = ("4052", "7052")
OUTPUTS_SECOND = ("4056", "7042", "7043", "7045")
WATCHDOG_STEP = 0.1  # s
WATCHDOG_TRIPPED = 0x04


def checksum(text: str) -> str:
    return f"{sum(text.encode('ascii', 'replace')) % 256:02X}"


class Dcon(TextDriver):
    SERIAL = "9600 8N1"
    TERMINATOR = b"\r"
    OPTIONS = ("address", "checksum", "watchdog", "model")

    def __init__(self, settings: Instrument, line: Line) -> None:
        super().__init__(settings, line)
        # As in the manuals and on the wire: `address: 12` is module 12 hexadecimal.
        if not (digits := re.fullmatch(r"(?:0[xX])?([0-9a-fA-F]{1,2})", settings.address or "01")):
            raise KeyProblem("expected two hexadecimal digits, like 01 or 1A", "address")
        self.address = int(digits[1], 16)
        self._aa = f"{self.address:02X}"
        # A reading does not name its sender, but the module's configuration does.
        configuration = rf"(?:!{self._aa}[0-9A-F]{{6}}|\?{self._aa})(?:[0-9A-F]{{2}})?\s*$"
        self.fence = Fence(self._signed(f"${self._aa}2").encode() + b"\r", re.compile(configuration.encode()))
        self._readers: dict[str, Callable[[], float]] = {}
        self._safe_value_commands: set[str] = set()
        self._model = settings.model
        if settings.watchdog and not 1 <= round(settings.watchdog / WATCHDOG_STEP) <= 255:
            raise KeyProblem("this watchdog waits from 0.1 s to 25.5 s", "watchdog")

    def _command(self, command: str, pattern: str) -> re.Match[str]:
        reply = self.ask(self._signed(command), rf"(?:{pattern})|\?{self._aa}|\?")
        if reply[0].startswith("?"):
            raise Refused(f"refuses {command}; has this module such a channel and range?")
        return reply

    def _is(self, *models: str) -> bool:
        if self._model is None:
            try:
                self._model = self._command(f"${self._aa}M", rf"!{self._aa}([ -~]{{4,}})")[1]
            except Refused:
                self._model = ""
        return any(model in self._model for model in models)

    def _signed(self, command: str) -> str:
        return command + checksum(command) if self.settings.checksum else command

    def unwrap(self, reply: str) -> str:
        if not self.settings.checksum:
            return reply
        if checksum(reply[:-2]) != reply[-2:].upper():
            raise Garbled("sends a reply with a wrong checksum; is the checksum switched on in the module?")
        return reply[:-2]

    @staticmethod
    def _channel(given: str | None, highest: int = 15) -> str:
        """A module with one channel takes no channel number."""
        return "" if given is None else f"{whole_number('channel', given, 0, highest):X}"

    def add_sensor(self, key: str, sensor: Sensor) -> Input:
        self.refuse(sensor, REGISTER_KEYS)
        if channels.name_of(key) in channels.FLAGS and sensor.signal is None:
            self._readers[key] = partial(
                self._bit, whole_number("channel", sensor.channel, 0, 7), inputs=True
            )
            return Input("1")
        # One channel at a time: in the reply to `#AA`, a disabled channel shifts the others.
        command = f"#{self._aa}{self._channel(sensor.channel)}"
        if sensor.measure in ("pulses", "frequency"):
            self._readers[key] = lambda: float(int(self._command(command, ">([0-9A-F]{8})")[1], 16))
            return Input("1", wraps_at=2**32) if sensor.measure == "pulses" else Input("Hz")
        self._readers[key] = partial(self._analogue, command)
        return Input(needs_unit=True)

    def read(self) -> Scan:
        scan: Scan = {}
        for key, reader in self._readers.items():
            try:
                scan[key] = reader()
            except Refused as refusal:
                scan[key] = str(refusal)
        return scan

    def _analogue(self, command: str) -> float:
        reply = self._command(command, rf">(?:({OUT_OF_RANGE})|({READING}))")
        if reply[1]:
            raise Refused(f"sends {reply[1]}, its sign of an open sensor or an input out of range")
        return float(reply[2])

    def _bit(self, channel: int, *, inputs: bool) -> float:
        second = not self._is(*INPUTS_FIRST) if inputs else self._is(*OUTPUTS_SECOND)
        reply = self._command(f"${self._aa}6", "!([0-9A-F]{2})([0-9A-F]{2})00")
        return float(int(reply[2 if second else 1], 16) >> channel & 1)

    def add_actuator(self, name: str, actuator: Actuator) -> Output:
        self.refuse(actuator, (*REGISTER_KEYS, "scale", "offset", "unit"))
        aa = self._aa
        if actuator.range is None:
            bit = whole_number("channel", actuator.channel, 0, 7)
            self._safe_value_commands.add(f"~{aa}5S")
            return Output(
                f"output {bit}",
                lambda on: self._set(f"#{aa}1{bit}{on:02.0f}"),
                partial(self._bit, bit, inputs=False),
            )
        channel = self._channel(actuator.channel, highest=7)
        unit = "mA" if written_unit(actuator.range[1]).endswith("A") else "V"
        if max(map(abs, read_pair(actuator.range, unit, "range"))) > 20:
            raise KeyProblem("these modules give 20 mA or 10 V at most", "range")
        self._safe_value_commands.add(f"~{aa}5{channel}")
        return Output(
            f"analogue output {channel or 0}",
            partial(self._set_analogue, channel),
            lambda: float(
                self._command(f"${aa}6{'C' * self._is('4024')}{channel}", rf"!{aa}([-+]?\d\d\.\d{{3}})")[1]
            ),
            unit,
            tolerance=0.01,
        )

    def _set_analogue(self, channel: str, signal: float) -> None:
        tail = f"{channel}{signal:{'+07.3f' if channel else '06.3f'}}"
        try:
            lettered = self._is("4024")
        except (Silence, Garbled):
            # It may be the heater's stop: send both forms blind, as a module ignores the wrong one.
            for letter in ("", "C"):
                self.tell(self._signed(f"#{self._aa}{letter}{tail}"))
            raise
        self._set(f"#{self._aa}{'C' * lettered}{tail}")

    def _set(self, command: str) -> None:
        try:
            reply = self._command(command, rf">|!(?:{self._aa}(?:C\d[-+.\d]+)?)?")[0]
        except (Silence, Garbled):
            # Send it blind: a silent module may still obey, and a failed fence may have kept it unsent.
            self.tell(self._signed(command))
            raise
        # A bare `!` says that the command was ignored, because the watchdog has tripped.
        if reply != ">" and not command.startswith(f"#{self._aa}C"):
            self._recover()
            self._command(command, ">")

    def _recover(self) -> None:
        self.resets += 1
        self._command(f"~{self._aa}1", f"!{self._aa}")
        if self.settings.watchdog:
            self._switch_watchdog(on=True)

    def _switch_watchdog(self, *, on: bool) -> None:
        steps = round((self.settings.watchdog or 0) / WATCHDOG_STEP)
        self._command(f"~{self._aa}3{on:d}{steps:02X}", f"!{self._aa}")

    def arm(self) -> None:
        # A trip sets the values that the module has stored; make those the rig file's.
        for command in (f"~{self._aa}1", *sorted(self._safe_value_commands)):
            self._command(command, f"!{self._aa}")
        self._switch_watchdog(on=True)

    def feed(self) -> None:
        self.tell(self._signed("~**"))
        if int(self._command(f"~{self._aa}0", f"!{self._aa}([0-9A-F]{{2}})")[1], 16) & WATCHDOG_TRIPPED:
            self._recover()

    def disarm(self) -> None:
        self._switch_watchdog(on=False)
