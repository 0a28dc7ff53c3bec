"""Emulated Modbus RTU devices. As on a real bus, only the device that is addressed answers."""

import math
import struct
from abc import abstractmethod

from heliotest.io.drivers.modbus import PULSE_COILS, PULSE_STEP, SENTINELS, Cell
from heliotest.io.drivers.modbus_client import from_words, to_words, with_crc, word_count
from heliotest.io.drivers.pyranometers import HUKSEFLUX_MODELS
from heliotest.io.emulation.device import EmulatedDevice

ILLEGAL_FUNCTION = 1
ILLEGAL_ADDRESS = 2
ILLEGAL_VALUE = 3
DEVICE_FAILURE = 4


class ModbusError(Exception):
    """Its argument is the exception code."""


def request_length(received: bytes) -> int | None:
    """The length in bytes of the Modbus request that `received` begins with; None if there is none."""
    length = 9 + received[6] if len(received) > 6 and received[1] in (15, 16) else 8
    return (
        length if len(received) >= length and with_crc(received[: length - 2]) == received[:length] else None
    )


class ModbusDevice(EmulatedDevice):
    longest_request = 125

    def answer(self, request: bytes) -> bytes:
        device, function, address, count = struct.unpack(">BBHH", request[:6])
        if device != int(self.settings.address or 1):
            return b""
        try:
            if function in (1, 2, 3, 4):
                data = self._read(function, address, count)
                return with_crc(request[:2] + bytes([len(data)]) + data)
            if function in (5, 6):
                self.write(function, address, [count])
            elif function == 16 and request[6] == 2 * count:
                self.write(6, address, list(struct.unpack(f">{count}H", request[7:-2])))
            else:
                raise ModbusError(ILLEGAL_FUNCTION)
            return with_crc(request[:6])
        except ModbusError as error:
            return with_crc(bytes([device, function | 0x80, error.args[0]]))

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

    def irradiance(self) -> float:
        return self.number(next(iter(self.sensors))) if self.sensors else 0.0


class EmulatedSR30(ModbusDevice):
    def power_up(self) -> None:
        self._base = HUKSEFLUX_MODELS[(self.settings.model or "sr30").lower()]
        if self._base:
            self.longest_request = 5

    def table(self, function: int) -> dict[int, int]:
        if function < 3 or math.isnan(irradiance := self.irradiance()):
            raise ModbusError(ILLEGAL_FUNCTION if function < 3 else DEVICE_FAILURE)
        words = to_words(100 * irradiance, "int32")
        return dict(
            enumerate([int(self.settings.address or 1), 0, *words, *words, 2500, 0, 100, 100], self._base)
        )


class EmulatedSMP(ModbusDevice):
    def table(self, function: int) -> dict[int, int]:
        if function != 4:
            raise ModbusError(ILLEGAL_FUNCTION)
        void = not abs(irradiance := self.irradiance()) < 3276
        (word,) = to_words(0 if void else 10 * irradiance, "int16")
        return dict(enumerate([603, 100, 1, int(void), 1, word, word, 0, 248, 234]))


class EmulatedModbus(ModbusDevice):
    """Has just the registers and coils that the rig file maps, and a Waveshare board's timed pulses."""

    def power_up(self) -> None:
        self._inputs = {
            key: Cell.of(s, "uint16" if s.measure == "pulses" else "int16") for key, s in self.sensors.items()
        }
        self._outputs = {key: Cell.of(actuator, "uint16") for key, actuator in self.actuators.items()}
        self._pulses: dict[str, float] = {}
        self._words: dict[str, list[int]] = {}
        for key, cell in self._outputs.items():
            self._store(key, [0] * word_count(cell.encoding))

    def table(self, function: int) -> dict[int, int]:
        table: dict[int, int] = {}
        for key, cell in self._inputs.items():
            if cell.function == function:
                table.update(enumerate(self._input_words(key, cell), cell.address))
        for key, cell in self._outputs.items():
            if cell.function == function:
                table.update(enumerate(self._words[key], cell.address))
        return table

    def _input_words(self, key: str, cell: Cell) -> list[int]:
        number = self.number(key)
        if cell.function <= 2:
            return [int(number > 0.5)]
        if self.sensors[key].measure == "pulses":
            cell = Cell(cell.function, cell.address, f"uint{16 * word_count(cell.encoding)}", cell.word_order)
        try:
            return to_words(number, cell.encoding, cell.word_order)
        except OverflowError:
            return to_words(SENTINELS.get(cell.encoding, (math.nan,))[0], cell.encoding, cell.word_order)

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
        self.signals[key] = (
            from_words(words, cell.encoding, cell.word_order) * actuator.scale + actuator.offset
        )

    def advance(self, time: float) -> None:
        super().advance(time)
        for key in [key for key, end in self._pulses.items() if end < time]:
            del self._pulses[key]
            self._store(key, [0])
