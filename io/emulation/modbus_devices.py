"""Emulated Modbus devices. As on a real bus, only the device that is addressed answers."""

import math
import struct
from abc import abstractmethod
from dataclasses import replace

from heliotest.io.drivers.modbus import PULSE_COILS, PULSE_STEP, SENTINELS, Cell
from heliotest.io.drivers.modbus_client import to_words, with_crc, word_count
from heliotest.io.emulation.device import EmulatedDevice
from heliotest.knowledge import channels

ILLEGAL_FUNCTION = 1
ILLEGAL_ADDRESS = 2
ILLEGAL_VALUE = 3
DIVISOR = 100


class ModbusError(Exception):
    """Its argument is the exception code."""


def request_length(received: bytes) -> int | None:
    """The length in bytes of the Modbus request that `received` begins with; None if there is none."""
    length = 9 + received[6] if len(received) > 6 and received[1] in (15, 16) else 8
    return (
        length if len(received) >= length and with_crc(received[: length - 2]) == received[:length] else None
    )


def tcp_request_length(received: bytes) -> int | None:
    length = 6 + int.from_bytes(received[4:6], "big")
    return length if received[2:4] == b"\0\0" and len(received) >= length >= 12 else None


class ModbusDevice(EmulatedDevice):
    longest_request = 125
    over_tcp = False

    def answer(self, request: bytes) -> bytes:
        if not self.over_tcp:
            return with_crc(reply) if (reply := self._reply(request[:-2])) else b""
        reply = self._reply(request[6:])
        return reply and request[:4] + len(reply).to_bytes(2, "big") + reply

    def _reply(self, request: bytes) -> bytes:
        device, function, address, count = struct.unpack(">BBHH", request[:6])
        if device != int(self.settings.address or (255 if self.over_tcp else 1)):
            return b""
        try:
            if function in (1, 2, 3, 4):
                data = self._read(function, address, count)
                return request[:2] + bytes([len(data)]) + data
            if function in (5, 6):
                self.write(function, address, [count])
            elif function == 16 and len(request) == 7 + 2 * count:
                self.write(6, address, list(struct.unpack(f">{count}H", request[7:])))
            else:
                raise ModbusError(ILLEGAL_FUNCTION)
            return request[:6]
        except ModbusError as error:
            return bytes([device, function | 0x80, error.args[0]])

    def _read(self, function: int, address: int, count: int) -> bytes:
        if not 1 <= count <= self.longest_request:
            raise ModbusError(ILLEGAL_VALUE)
        table = self.table(function)
        if any(place not in table for place in range(address, address + count)):
            raise ModbusError(ILLEGAL_ADDRESS)
        words = [table[place] for place in range(address, address + count)]
        if function > 2:
            return struct.pack(f">{count}H", *words)
        return sum(bit << index for index, bit in enumerate(words)).to_bytes((count + 7) // 8, "little")

    @abstractmethod
    def table(self, function: int) -> dict[int, int]:
        """What a read with this function finds, by address."""

    def write(self, function: int, address: int, words: list[int]) -> None:
        raise ModbusError(ILLEGAL_FUNCTION)


class EmulatedSMP(ModbusDevice):
    """An SMP10, or with a `longwave` sensor an SGR4."""

    def power_up(self) -> None:
        self.status = 0x108  # the error flag and the power failure, as at every power-up

    def table(self, function: int) -> dict[int, int]:
        if function == 2:
            flags, self.status = self.status, self.status & ~0b111
            return {bit: flags >> bit & 1 for bit in range(9)}
        if function != 4:
            raise ModbusError(ILLEGAL_FUNCTION)
        key = next(iter(self.sensors), None)
        if void := not abs(irradiance := self.number(key) if key else 0.0) < 3276:
            self.status |= 1
        (word,) = to_words(0 if void else 10 * irradiance, "int16")
        if key and channels.name_of(key) == "longwave":
            (net,) = to_words(0 if void else 10 * (irradiance - 447), "int16")  # its body is at 24.8 C
            return dict(enumerate([611, 100, 1, self.status, 1, net, net, 0, 248, 234, word]))
        return dict(enumerate([603, 100, 1, self.status, 1, word, word, 0, 248, 234]))

    def write(self, function: int, address: int, words: list[int]) -> None:
        if (function, address, words) != (5, 10, [0xFF00]):
            raise ModbusError(ILLEGAL_ADDRESS)
        self.status &= 0b111


class EmulatedModbus(ModbusDevice):
    """Has just the registers and coils that are mapped, and a Waveshare board's timed pulses."""

    def power_up(self) -> None:
        self._inputs = {
            key: Cell.of(s, "uint16" if s.measure == "pulses" else "int16") for key, s in self.sensors.items()
        }
        self._outputs = {key: Cell.of(actuator, "uint16") for key, actuator in self.actuators.items()}
        self._pulses: dict[str, float] = {}
        self._fixed: dict[tuple[int, int], int] = {}  # what a profile reads beside the sensors
        for cell in self._inputs.values():
            for block in self.profile.blocks:
                self._fixed |= {(cell.function, place): 0 for place in range(block.first, block.last + 1)}
        for key, sensor in self.sensors.items():
            if sensor.divisor is not None:
                cell = Cell(self._inputs[key].function, sensor.divisor, "uint16", None, sensor.byte_order)
                self._fix(cell, DIVISOR)
        for check in self.profile.checks:
            self._fix(Cell.of(check, "uint16"), check.good[0] if check.good else 0)
        self._words: dict[str, list[int]] = {}
        for key, cell in self._outputs.items():
            self._store(key, [0] * word_count(cell.encoding))

    def _fix(self, cell: Cell, number: float) -> None:
        self._fixed |= {(cell.function, at): word for at, word in enumerate(cell.words(number), cell.address)}

    def table(self, function: int) -> dict[int, int]:
        if function == 4 and self.profile.blocks and all(c.function == 3 for c in self._inputs.values()):
            function = 3  # a Hukseflux gives its block to both functions
        table = {address: word for (read_by, address), word in self._fixed.items() if read_by == function}
        for key, cell in self._inputs.items():
            if cell.function == function:
                table.update(enumerate(self._input_words(key, cell), cell.address))
        for key, cell in self._outputs.items():
            if cell.function == function:
                table.update(enumerate(self._words[key], cell.address))
        return table

    def _input_words(self, key: str, cell: Cell) -> list[int]:
        number = self.number(key) * (1 if self.sensors[key].divisor is None else DIVISOR)
        if cell.function <= 2:
            return [int(number > 0.5)]
        if self.sensors[key].measure == "pulses":
            cell = replace(cell, encoding=f"uint{16 * word_count(cell.encoding)}")
        try:
            return cell.words(number)
        except OverflowError:
            return cell.words(SENTINELS.get(cell.encoding, (math.nan,))[0])

    def write(self, function: int, address: int, words: list[int]) -> None:
        places = {(cell.function, cell.address): key for key, cell in self._outputs.items()}
        if function == 6 and (key := places.get((3, address))) and len(words) == len(self._words[key]):
            self._store(key, words)
        elif function == 5 and (key := places.get((1, address))):
            if words[0] not in (0, 0xFF00):
                raise ModbusError(ILLEGAL_VALUE)
            self._pulses.pop(key, None)
            self._store(key, [int(words[0] > 0)])
        elif function == 5 and (key := places.get((1, address - PULSE_COILS))):
            self._pulses[key] = self.time + words[0] * PULSE_STEP
            self._store(key, [1])
        else:
            raise ModbusError(ILLEGAL_ADDRESS)

    def _store(self, key: str, words: list[int]) -> None:
        cell, actuator = self._outputs[key], self.actuators[key]
        self._words[key] = words
        self.signals[key] = cell.number(words) * actuator.scale + actuator.offset

    def advance(self, time: float) -> None:
        super().advance(time)
        for key in [key for key, end in self._pulses.items() if end < time]:
            del self._pulses[key]
            self._store(key, [0])


class EmulatedModbusTcp(EmulatedModbus):
    over_tcp = True
