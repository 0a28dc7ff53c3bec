"""A board that prints its readings unprompted, line after line, as an Arduino does.

Tried only on an emulated board. Quirks:

- Opening the port resets many boards, and their outputs, for up to 2 s. Opening it at 1200 Bd starts their
    boot loader.
- The first line may be the end of one, so it is dropped.
- Lines have no checksum. One counts only if it is laid out like those before it, which leaves out banners,
    and most lines that are cut or have run together.
- A failed sensor prints `nan`, `inf` or `ovf`. A DS18B20 gives -127 when absent, and 85 at power-up.
"""

import math
import re
import time
from collections import Counter, deque
from dataclasses import dataclass
from functools import partial

from heliotest.io.drivers import templates
from heliotest.io.drivers.driver import REGISTER_KEYS, Input, Output, Scan, TextDriver
from heliotest.io.drivers.faults import Refused, Silence
from heliotest.io.drivers.fields import Fields, fields_of
from heliotest.io.drivers.line import Line
from heliotest.io.drivers.text_commands import COUNTER_SIZE
from heliotest.io.drivers.windsonic import FULL_BUFFER, LONGEST_PAUSE
from heliotest.knowledge import channels, units
from heliotest.knowledge.schema import KeyProblem
from heliotest.plans.rig_file.actuators import Actuator
from heliotest.plans.rig_file.instruments import Instrument
from heliotest.plans.rig_file.sensors import Sensor

STARTING_TIMEOUTS = 3  # for the reset, the dropped line, and two that agree
REMEMBERED_LINES = 64
LINES_FOR_A_FORMAT = 3
RECENT_LINES = 8
GRADUAL_CHANGE = 1.5  # the ratio within which a number may gain or lose a digit at once
LONGEST_LINE = 2000  # bytes
DS18B20_ABSENT, DS18B20_POWER_UP = -127.0, 85.0
NEAR_POWER_UP = 5.0  # K


@dataclass(frozen=True)
class Heard:
    count: int
    time: float
    """The earliest that it can have come, on the monotonic clock."""
    fields: Fields


class TextLines(TextDriver):
    SERIAL = "9600 8N1"
    TIMEOUT = 2.5
    TERMINATOR = b"\n"
    OPTIONS = ("terminator",)
    TEXT_KEYS = ("field", "missing", "command", "start", "stop", "tolerance")

    def __init__(self, settings: Instrument, line: Line) -> None:
        super().__init__(settings, line)
        if line.port.settings.baud == 1200:
            raise KeyProblem("1200 Bd starts the boot loader of many boards; choose another rate", "serial")
        self._sensors: dict[str, Sensor] = {}
        self._lines: deque[Heard] = deque(maxlen=REMEMBERED_LINES)
        self._count = 0
        self._unfinished: bytes | None = None  # None until a line has ended
        self._opening = 0
        self._started = self._listened = -math.inf
        self._begun = -math.inf  # the earliest that the unfinished line can have begun
        self._used: dict[str, int] = {}  # the last line that each sensor or output has seen
        self._last_temperatures: dict[str, float] = {}
        self._written: dict[str, float] = {}

    def add_sensor(self, key: str, sensor: Sensor) -> Input:
        self.refuse(sensor, (*REGISTER_KEYS, "channel"))
        if sensor.field is None:
            raise KeyProblem("'field' is missing: give its place in the line, from 1, or its name")
        self._sensors[key] = sensor
        return Input("1", COUNTER_SIZE) if sensor.measure == "pulses" else Input()

    def read(self) -> Scan:
        found = self._await({key: sensor.field or "" for key, sensor in self._sensors.items()})
        return {
            key: self._checked(key, number) if isinstance(number, float) else number
            for key, number in found.items()
        }

    def _checked(self, key: str, number: float) -> float | str:
        sensor = self._sensors[key]
        is_celsius = (sensor.unit or channels.UNITS[channels.name_of(key)]) == "C" and sensor.scale == 1
        is_celsius = is_celsius and not (sensor.signal or sensor.sensitivity)
        if number in sensor.missing or (is_celsius and number == DS18B20_ABSENT):
            return f"sends {number:g} as field {sensor.field}, its sign of an absent sensor"
        before = self._last_temperatures.get(key, math.inf)
        if is_celsius and number == DS18B20_POWER_UP and abs(number - before) > NEAR_POWER_UP:
            return f"sends exactly 85 as field {sensor.field}, as a DS18B20 does when it has lost power"
        self._last_temperatures[key] = number
        return number

    def _await(self, wanted: dict[str, str]) -> Scan:
        """The newest number in each field, from a line that its reader has not had yet."""
        self._drain()
        deadline = max(time.monotonic() + self.timeout, self._started + STARTING_TIMEOUTS * self.timeout)
        before = min(self._used.get(reader, 0) for reader in wanted)
        while True:
            found = {reader: self._newest(reader, field) for reader, field in wanted.items()}
            # A field that two rounds of lines have lacked is not worth the other sensors' time.
            lacking = {wanted[reader] for reader, number in found.items() if number is None}
            hopeless = len(lacking) < len(set(wanted.values())) and self._never_sent(lacking)
            if not lacking or hopeless or (wait := deadline - time.monotonic()) <= 0:
                break
            self._hear(self.line.port.receive(wait))
        self._used |= dict.fromkeys(wanted, self._count)
        if self._count == before or all(number is None for number in found.values()):
            self.line.port.timed_out()
        if self._count == before:
            advice = "check its power and baud rate, or lengthen its timeout"
            raise Silence(f"sends no whole line within {self.timeout:g} s; {advice}")
        return {reader: self._lack(wanted[reader]) if n is None else n for reader, n in found.items()}

    def _never_sent(self, fields: set[str]) -> bool:
        layouts = Counter(line.fields.layout for line in self._lines)
        return max(layouts.values(), default=0) > 2 and not any(fields & set(layout) for layout in layouts)

    def _lack(self, field: str) -> str:
        last = (
            ", ".join(f"{name}={text}" for name, text in self._lines[-1].fields.texts.items())
            if self._lines
            else ""
        )
        return f"sends no regular line with a field {field}; the last had {last[:80]!a}"

    def _newest(self, reader: str, field: str) -> float | str | None:
        having = [line for line in self._lines if field in line.fields.texts]
        layouts = Counter(line.fields.layout for line in having)
        usual = max(layouts.values(), default=0)
        for index in reversed(range(len(having))):
            line = having[index]
            if line.count <= self._used.get(reader, 0) or time.monotonic() - line.time > LONGEST_PAUSE:
                break
            if usual < 2 or layouts[line.fields.layout] < usual:
                continue
            alike = [other.fields for other in having[:index] if other.fields.layout == line.fields.layout]
            if _is_message(line.fields, field, alike):
                continue
            if (number := line.fields.number(field)) is None or not math.isfinite(float(number)):
                return f"sends {line.fields.texts[field][:20]!r} as field {field}, which is no number"
            earlier = [n for other in having[:index] if (n := other.fields.number(field))]
            if float(number) == DS18B20_ABSENT or _written_alike(number, earlier):
                return self._other_unit(reader, line.fields.unit(field)) or float(number)
        return None

    def _other_unit(self, reader: str, printed: str | None) -> str | None:
        """The reason, if the board prints another unit than the number would be taken in."""
        sensor = self._sensors.get(reader)
        if printed is None or sensor is None or (sensor.scale, sensor.offset) != (1, 0):
            return None
        if sensor.unit is None and (sensor.signal or sensor.sensitivity or sensor.measure):
            return None
        own = channels.UNITS[channels.name_of(reader)]
        taken = sensor.unit or own
        if units.unit(printed) == units.unit(taken) or (own == "K" and {printed, taken} == {"C", "K"}):
            return None
        return f"prints field {sensor.field} in {printed}, not in {taken}; give 'unit: {printed}'"

    def _drain(self) -> None:
        port = self.line.port
        port.open()
        if self._opening != port.openings:
            self._opening, self._unfinished = port.openings, None
            self._started = self._listened = time.monotonic()
            self._used = dict.fromkeys(self._used, self._count)
        received, deadline = b"", time.monotonic() + self.timeout
        while time.monotonic() < deadline and (waiting := port.receive(0)):
            received = received[-FULL_BUFFER:] + waiting
        if len(received) >= FULL_BUFFER:  # the system keeps the oldest bytes of a full buffer
            received, self._unfinished = b"", None
        self._hear(received)

    def _hear(self, data: bytes) -> None:
        since, self._listened = self._listened, time.monotonic()
        begun = self._begun if self._unfinished else since
        *lines, rest = re.split(rb"[\r\n]", (self._unfinished or b"") + data)
        if self._unfinished is None:
            if not lines:
                return
            lines[0] = b""
        self._begun = since if lines else begun
        self._unfinished = rest if len(rest) < LONGEST_LINE else None
        for index, line in list(enumerate(lines))[-REMEMBERED_LINES:]:
            if text := line.lstrip(b"\0").decode("utf-8", "replace").strip(" "):
                self._count += 1
                self._lines.append(
                    Heard(self._count, since if index else begun, fields_of(text[:LONGEST_LINE]))
                )

    def add_actuator(self, name: str, actuator: Actuator) -> Output:
        self.refuse(actuator, (*REGISTER_KEYS, "channel"))
        unit, tolerance = templates.signal_of(name, actuator)
        if actuator.field is None:
            raise KeyProblem("'field' is missing: the board must print this output's state, to read it back")
        if name == "circulator" and math.isnan(actuator.safe_value(name) or 0):
            raise KeyProblem("this set point cannot be off; give a temperature", "safe")
        write = partial(self._write, actuator, is_switch=unit is None)
        return Output(
            f"field {actuator.field}", write, partial(self._read_back, actuator, tolerance), unit, tolerance
        )

    def _write(self, actuator: Actuator, signal: float, *, is_switch: bool) -> None:
        for command in templates.commands_for(actuator, signal, is_switch=is_switch):
            self.line.port.send(command.encode() + self.terminator)
        self._drain()
        self._used[f"output {actuator.field}"] = self._count
        self._written[actuator.field or ""] = signal

    def _read_back(self, actuator: Actuator, tolerance: float) -> float:
        field = actuator.field or ""
        written = self._written.pop(field, None)
        for _ in range(2):  # the first line after a command may have been on its way already
            if isinstance(number := self._await({f"output {field}": field})[f"output {field}"], str):
                raise Refused(number)
            signal = number * actuator.scale + actuator.offset
            if written is None or abs(signal - written) <= tolerance:
                break
        return signal


def _is_message(line: Fields, field: str, earlier: list[Fields]) -> bool:
    """Whether it has words that the two lines before it lack, as `Free RAM 1024` has, or another tag."""
    if not (words := line.words - {field}):
        return False
    return len(earlier) < 2 or any(
        not words <= other.words or ("1" in words and other.texts["1"] != line.texts["1"])
        for other in earlier[-2:]
    )


def _written_alike(number: str, earlier: list[str]) -> bool:
    """Whether it has the decimals that the board always prints, and no digit suddenly more or fewer."""
    if len(earlier) < LINES_FOR_A_FORMAT:
        return True
    whole, _, decimals = number.lstrip("+-").partition(".")
    parts = [other.lstrip("+-").partition(".") for other in earlier]
    usual, times = Counter(len(part[2]) for part in parts).most_common(1)[0]
    is_fixed = times >= 0.75 * len(parts) and all(len(part[2]) <= usual for part in parts)
    # A board that drops final zeros repeats such a number; a cut one is rarely cut alike.
    is_cut = is_fixed and len(decimals) < usual and number != earlier[-1]
    # A scrap of one line can lead the next. A true jump is believed when a second line shows it.
    smaller, larger = sorted(abs(float(text)) for text in (number, earlier[-1]))
    is_jump = larger > GRADUAL_CHANGE * smaller and all(
        len(part[0]) != len(whole) for part in parts[-RECENT_LINES:]
    )
    return not is_cut and not is_jump
