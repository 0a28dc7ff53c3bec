"""Any Modbus device, RTU or TCP, with its registers and coils mapped in the rig file or a profile.

Addresses count from 0, as on the wire. A manual's 40001 is mostly register 0, but some makers print the wire
address itself: Krohne's 30004 is 30004.

Modbus has no watchdog. On Waveshare relay boards a timed pulse, sent again and again, serves as one; that
command was not checked against the maker's manual. Not tried on real devices.
"""

import math
from dataclasses import dataclass

from heliotest.io.drivers.driver import Input, Output, Scan
from heliotest.io.drivers.faults import Refused
from heliotest.io.drivers.line import Line
from heliotest.io.drivers.modbus_client import (
    ModbusDriver,
    ModbusTcpDriver,
    from_words,
    swap_bytes,
    to_words,
    word_count,
)
from heliotest.knowledge.schema import KeyProblem
from heliotest.plans.rig_file.actuators import Actuator
from heliotest.plans.rig_file.instruments import Instrument, Place, Source, read_pair, written_unit
from heliotest.plans.rig_file.profile import Block, Check, Table
from heliotest.plans.rig_file.rig import below
from heliotest.plans.rig_file.sensors import Sensor

PULSE_COILS = 0x0200  # added to a coil's address, it gives a timed pulse on a Waveshare relay board
PULSE_STEP = 0.1  # s
DIVISORS = (1, 10, 100, 1000, 10000)
FLOAT32_STEP = 2.0**-23  # relative
LONGEST_BLOCK = 32  # registers in one request
# What input modules send for an open sensor or an input out of range.
SENTINELS = {
    "int16": (32767, -32767, -32768),
    "uint16": (65535,),
    "int32": (2**31 - 1, -(2**31)),
    "uint32": (2**32 - 1,),
}


@dataclass(frozen=True)
class Cell:
    """Where a number lies in a device, and how."""

    function: int
    address: int
    encoding: str
    word_order: str | None
    byte_order: str | None = None

    @classmethod
    def of(cls, terminal: Place, default: str = "int16") -> "Cell":
        given = terminal.function if isinstance(terminal, Source) else None
        if terminal.coil is not None:
            address, functions, encoding = terminal.coil, (1, 2), "uint16"
        elif terminal.register_ is not None:
            address, functions, encoding = terminal.register_, (3, 4), terminal.encoding or default
        else:
            raise KeyProblem("give its 'register' or its 'coil', counted from 0")
        if given not in (None, *functions):
            raise KeyProblem("coils are read by function 1 or 2, and registers by 3 or 4", "function")
        if address + word_count(encoding) > 0x10000:
            raise KeyProblem("the second half would lie beyond the last register", "register")
        return cls(given or functions[0], address, encoding, terminal.word_order, terminal.byte_order)

    @property
    def end(self) -> int:
        return self.address + word_count(self.encoding)

    def number(self, words: list[int]) -> float:
        ordered = swap_bytes(words) if self.byte_order == "low-first" else words
        return from_words(ordered, self.encoding, self.word_order)

    def words(self, number: float) -> list[int]:
        words = to_words(number, self.encoding, self.word_order)
        return swap_bytes(words) if self.byte_order == "low-first" else words


class Modbus(ModbusDriver):
    OPTIONS = ("address", "watchdog")
    TEXT_KEYS = ("missing",)
    TABLES = ("checks", "blocks")

    def __init__(self, settings: Instrument, line: Line) -> None:
        super().__init__(settings, line)
        self._blocks: list[dict[str, Cell]] = []
        self._sensors: dict[str, Sensor] = {}
        self._checks: dict[str, Check] = {}
        self._spans: tuple[Block, ...] = ()
        self._pulsing: set[int] = set()
        if settings.watchdog and not 1 <= settings.watchdog / PULSE_STEP <= 0x7FFF:
            raise KeyProblem("a timed pulse lasts from 0.1 s to 3276 s", "watchdog")

    def use(self, table: Table) -> None:
        self._spans = table.blocks
        for index, check in enumerate(table.checks):
            with below("checks", str(index)):
                self._add(f"check {index}", Cell.of(check, "uint16"))
            self._checks[f"check {index}"] = check

    def _add(self, key: str, cell: Cell) -> None:
        cells = {key: cell} | {key: cell for block in self._blocks for key, cell in block.items()}
        self._blocks = _blocks(cells, self._spans)

    def add_sensor(self, key: str, sensor: Sensor) -> Input:
        counter = sensor.measure == "pulses"
        self._add(key, cell := Cell.of(sensor, "uint16" if counter else "int16"))
        if sensor.divisor is not None:
            self._add(f"{key}/", Cell(cell.function, sensor.divisor, "uint16", None, cell.byte_order))
        self._sensors[key] = sensor
        if counter:
            return Input("1", wraps_at=2 ** (16 * word_count(cell.encoding)))
        return Input("1" if cell.function <= 2 else None, needs_unit=not isinstance(self, ModbusTcpDriver))

    def read(self) -> Scan:
        found = self._read_blocks()
        for key, check in self._checks.items():
            if isinstance(status := found[key], str):
                raise Refused(status)
            if not check.passes(status):
                raise Refused(f"{check.means} (status {status:g})")
        return {
            key: _reading(sensor, found[key], found.get(f"{key}/", 1))
            for key, sensor in self._sensors.items()
        }

    def _read_blocks(self) -> Scan:
        scan: Scan = {}
        for block in self._blocks:
            try:
                scan |= self._read_block(block)
            except Refused as refusal:
                if len(block) == 1:
                    scan |= dict.fromkeys(block, str(refusal))
                    continue
                # One wrong address, or a device that allows only short requests: ask one by one.
                singles = [{key: cell} for key, cell in block.items()]
                self._blocks = [other for other in self._blocks if other is not block] + singles
                return self._read_blocks()
        return scan

    def _read_block(self, block: dict[str, Cell]) -> Scan:
        first = next(iter(block.values()))
        end = max(cell.end for cell in block.values())
        words = self.fetch(first.function, first.address, end - first.address)
        return {
            key: cell.number(words[cell.address - first.address : cell.end - first.address])
            for key, cell in block.items()
        }

    def add_actuator(self, name: str, actuator: Actuator) -> Output:
        cell = Cell.of(actuator, "uint16")
        if cell.function == 1:
            return self._coil(name, actuator, cell.address)

        def write(signal: float) -> None:
            number = (signal - actuator.offset) / actuator.scale
            self.write_registers(cell.address, cell.words(number))

        def read() -> float:
            words = self.fetch(3, cell.address, word_count(cell.encoding))
            return cell.number(words) * actuator.scale + actuator.offset

        unit, ends = None, (0.0, 1.0)
        if actuator.range:
            unit = actuator.unit or written_unit(actuator.range[1])
            ends = read_pair(actuator.range, unit, "range")
        try:
            steps = [(end - actuator.offset) / actuator.scale for end in ends]
            for number in steps:
                to_words(number, cell.encoding)
        except OverflowError as error:
            raise KeyProblem(f"with this 'scale' and 'offset', {error}", "range") from None
        if cell.encoding == "float32":
            return Output(f"register {cell.address}", write, read, unit, 1e-5 * max(map(abs, ends)))
        if unit and abs(steps[1] - steps[0]) < 50:
            advice = f"give 'scale', the {unit} that one count stands for"
            raise KeyProblem(f"this range is only {abs(steps[1] - steps[0]):g} counts; {advice}", "range")
        return Output(f"register {cell.address}", write, read, unit, 0.51 * abs(actuator.scale))

    def _coil(self, name: str, actuator: Actuator, address: int) -> Output:
        if actuator.range:
            raise KeyProblem("a coil is on or off, and has no range", "range")
        # A pulse can only end in an open relay, so a relay that is safe when closed gets none.
        timed = bool(self.settings.watchdog) and actuator.safe_value(name) == actuator.invert

        def write(on: float) -> None:
            if timed and on:
                self._pulsing.add(address)
                self._pulse(address)
            else:
                self._pulsing.discard(address)
                self.write_coil(address, bool(on))

        return Output(f"coil {address}", write, lambda: float(self.fetch(1, address, 1)[0]))

    def _pulse(self, coil: int) -> None:
        self.write_coil_word(PULSE_COILS + coil, round((self.settings.watchdog or 0) / PULSE_STEP))

    def feed(self) -> None:
        for coil in sorted(self._pulsing):
            self._pulse(coil)


class ModbusTcp(ModbusTcpDriver, Modbus):
    """The same registers and coils, on a device or a gateway that speaks Modbus TCP."""


def _reading(sensor: Sensor, number: float | str, divisor: float | str) -> float | str:
    if isinstance(number, str) or isinstance(divisor, str):
        return number if isinstance(number, str) else divisor
    marks = () if sensor.measure == "pulses" else SENTINELS.get(sensor.encoding or "int16", ())
    # A float32 cannot hold a mark such as -999.9 exactly.
    slack = FLOAT32_STEP if sensor.encoding == "float32" else 0.0
    is_mark = any(math.isclose(number, mark, rel_tol=slack) for mark in (*marks, *sensor.missing))
    if is_mark or not math.isfinite(number):
        return f"sends {number:.0f} in register {sensor.register_}, its sign of an open or overloaded input"
    if divisor not in DIVISORS:
        return f"gives {divisor:g} as its scale, which is no power of ten; is this the right instrument?"
    return number / divisor


def _blocks(cells: dict[str, Cell], spans: tuple[Block, ...]) -> list[dict[str, Cell]]:
    """Group adjacent registers into requests. A device may refuse a gap, unless its profile allows it."""
    blocks: list[dict[str, Cell]] = []
    first = last = None
    for key, cell in sorted(cells.items(), key=lambda item: (item[1].function, item[1].address)):
        adjoins = (
            last is not None
            and last.function == cell.function
            and (
                cell.address <= last.end or any(s.first <= last.end and cell.address <= s.last for s in spans)
            )
        )
        if first is None or not adjoins or cell.end - first.address > LONGEST_BLOCK:
            blocks.append({})
            first = cell
        blocks[-1][key] = last = cell
    return blocks
