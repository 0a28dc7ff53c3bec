"""An SCPI data acquisition unit that reads a list of channels in one sweep, by its profile's `scanner`.

It is never reset, as that would open its relays and zero its analogue outputs. Tried only on emulated
instruments.
"""

from heliotest.io.drivers import templates
from heliotest.io.drivers.driver import (
    COMMAND_KEYS,
    NUMBER,
    REGISTER_KEYS,
    Input,
    Output,
    Scan,
    whole_number,
)
from heliotest.io.drivers.faults import Garbled, Refused
from heliotest.io.drivers.scpi import OVERLOAD, Scpi
from heliotest.knowledge import units
from heliotest.knowledge.schema import KeyProblem
from heliotest.plans.rig_file.actuators import Actuator
from heliotest.plans.rig_file.instruments import read_pair
from heliotest.plans.rig_file.profile import Table
from heliotest.plans.rig_file.sensors import Sensor


class ScpiScanner(Scpi):
    OPTIONS = ("setup", "terminator")
    TABLES = ("checks", "scanner")

    def use(self, table: Table) -> None:
        super().use(table)
        assert table.scanner is not None
        self.scanner = table.scanner
        self.has_queue = True
        self._keys: dict[int, str] = {}
        self._commands: dict[int, list[str]] = {}
        self._unusable: Scan = {}
        self._scanned: list[int] = []

    def add_sensor(self, key: str, sensor: Sensor) -> Input:
        self.refuse(sensor, (*REGISTER_KEYS, "query", "reply", "field", "missing"))
        channel = whole_number("channel", sensor.channel, *self.scanner.channels)
        if channel in self._keys:
            raise KeyProblem(f"channel {channel} already belongs to {self._keys[channel]}", "channel")
        wanted = _measure(sensor)
        if not (measure := next((m for name, m in self.scanner.measures.items() if name == wanted), None)):
            raise KeyProblem(f"this instrument's profile cannot measure {wanted}", "measure")
        self._keys[channel] = key
        self._commands[channel] = [
            templates.fill(c, channel=channel, type=sensor.type) for c in measure.setup
        ]
        self.timeout = self.settings.timeout or self.timeout + measure.takes
        return Input(measure.unit, measure.wraps_at)

    def set_up(self) -> None:
        for command in self.scanner.abort:
            self.tell(command)
        super().set_up()
        self._unusable = {}
        for channel, commands in self._commands.items():
            for command in commands:
                self.tell(command)
            if errors := self.errors():
                advice = "check the channel number and the module in that slot"
                self._unusable[self._keys[channel]] = f"refuses {commands[0]} with {errors[0]}; {advice}"
        # Readings come in ascending channel order, and setting a channel up may replace the scan list.
        self._scanned = sorted(channel for channel, key in self._keys.items() if key not in self._unusable)
        if self._scanned:
            for command in self.scanner.select:
                self.tell(self._filled(command))
            if errors := self.errors():
                advice = "a 4-wire sensor also takes channel n+10"
                raise Refused(f"refuses the scan list with {errors[0]}; {advice}")

    def _filled(self, command: str) -> str:
        return templates.fill(command, channels=",".join(map(str, self._scanned)), count=len(self._scanned))

    def read_sensors(self) -> Scan:
        scan = dict(self._unusable)
        for channel, number in zip(self._scanned, self._sweep() if self._scanned else [], strict=True):
            is_void = abs(number) >= OVERLOAD
            scan[self._keys[channel]] = (
                self.out_of_range(number, f"on channel {channel}") if is_void else number
            )
        return scan

    def _sweep(self) -> list[float]:
        for command in self.scanner.sweep:
            self.tell(self._filled(command))
        reply = self.ask(self._filled(self.scanner.query), rf"{NUMBER}(?:\s*,\s*{NUMBER})*")[0]
        numbers = [float(number) for number in reply.split(",")]
        if self.scanner.labelled:
            if numbers[::2] != self._scanned:
                raise Garbled(f"sends other channels than those of its scan list: {reply[:40]}")
            numbers = numbers[1::2]
        if len(numbers) != len(self._scanned):
            raise Garbled(f"sends {len(numbers)} readings for {len(self._scanned)} channels")
        # If a sweep's command was refused, the buffer still holds the readings of the sweep before.
        if self.scanner.sweep and (errors := self.errors()):
            raise Garbled(f"reports {errors[0]} after a sweep")
        return numbers

    def add_actuator(self, name: str, actuator: Actuator) -> Output:
        self.refuse(
            actuator, (*REGISTER_KEYS, *COMMAND_KEYS, "query", "reply", "field", "scale", "offset", "unit")
        )
        channel = whole_number("channel", actuator.channel, *self.scanner.channels)
        kind = self.scanner.analogue if actuator.range else self.scanner.relay
        if kind is None or kind.query is None:
            what = "analogue outputs" if actuator.range else "relays"
            raise KeyProblem(f"this instrument's profile has no {what} that can be read back", "instrument")
        if kind.channels and channel not in kind.channels:
            raise KeyProblem(f"these outputs are {kind.where or f'channels {kind.channels}'}", "channel")
        unit = (kind.unit or "V") if actuator.range else None
        if (
            actuator.range
            and unit
            and max(map(abs, read_pair(actuator.range, unit, "range"))) > (kind.limit or 1e9)
        ):
            raise KeyProblem(f"this output gives {kind.limit:g} {unit} at most", "range")
        query = templates.fill(kind.query, channel=channel)

        def write(signal: float) -> None:
            for command in templates.commands_for(kind, signal, is_switch=unit is None):
                self.tell(templates.fill(command, channel=channel))

        def read() -> float:
            return float(self.ask(query, NUMBER if unit else r"\+?[01]")[0]) * kind.scale + kind.offset

        return Output(f"channel {channel}", write, read, unit, kind.tolerance or 0.0)


def _measure(sensor: Sensor) -> str:
    """The entry of a profile's `measures` that reads this sensor."""
    match sensor.measure:
        case "pt100" | "pt1000" | "resistance":
            return sensor.measure + ("-two-wire" if sensor.wires == 2 else "")
        case "thermocouple" if sensor.reference is None:
            return "thermocouple"
        case "current" if sensor.shunt is None:
            return "current"
        case "frequency" | "pulses":
            return sensor.measure
        case None if "V" not in units.split(sensor.sensitivity or (sensor.signal or ("0", "0"))[1])[1]:
            raise KeyProblem("'measure' is missing: say what is wired to this channel, like pt100 or voltage")
        case _:
            return "voltage"
