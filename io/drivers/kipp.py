"""Kipp & Zonen SMP pyranometers and SGR pyrgeometers, over Modbus RTU.

The input registers are those of the instruction manuals: 3 holds the status, 4 a power of ten, and 5 the
irradiance. Tried only on an emulated instrument. Quirks:

- Status bit 3 is set at every power-up, until coil 10 is written. Bits 0 to 2 stay set until their discrete
    inputs are read. So the driver clears them and reads again: what comes back is a real fault.
- Bit 8 (the power has failed) and bit 11 (the desiccant is due) are only warnings.
- On an SGR, register 5 is the net signal, and the long-wave irradiance is in 10.
"""

import contextlib

from heliotest.io.drivers.driver import REGISTER_KEYS, Input, Scan
from heliotest.io.drivers.faults import Garbled, Refused, Silence
from heliotest.io.drivers.line import Line
from heliotest.io.drivers.modbus_client import ModbusDriver, from_words
from heliotest.knowledge import channels
from heliotest.plans.rig_file.instruments import Instrument
from heliotest.plans.rig_file.sensors import Sensor

PYRGEOMETERS = range(609, 613)  # device types, in register 0
CLEARED_BY_READING = 0b111
ERROR_FLAG = 1 << 3
WARNINGS = 1 << 8 | 1 << 11
CLEAR_ERROR_COIL = 10
_STATUS = (
    "void data", "overflow", "underflow", "an error", "a converter error", "an output error",
    "a calibration error", "a failed update",
)  # fmt: skip


class KippSMP(ModbusDriver):
    def __init__(self, settings: Instrument, line: Line) -> None:
        super().__init__(settings, line)
        self._keys: list[str] = []

    def add_sensor(self, key: str, sensor: Sensor) -> Input:
        self.refuse(sensor, (*REGISTER_KEYS, "channel", "measure", "sensitivity", "signal"))
        self._keys.append(key)
        return Input("W/m2")

    def read(self) -> Scan:
        _, status, scale, reading, *_ = self.fetch(4, 2, 8)
        if status & (CLEARED_BY_READING | ERROR_FLAG):
            with contextlib.suppress(Silence, Garbled, Refused):  # then the status stands
                self._clear(status)
                _, status, scale, reading, *_ = self.fetch(4, 2, 8)
        if status & ~WARNINGS:
            flags = [flag for bit, flag in enumerate(_STATUS) if status >> bit & 1]
            raise Refused(f"reports {' and '.join(flags) or 'a fault'} (status {status})")
        exponent = from_words([scale], "int16")
        if not -1 <= exponent <= 2:
            raise Refused(f"gives {exponent:g} as its scale; is this a Kipp & Zonen instrument?")
        scan: Scan = {}
        for key in self._keys:
            word = self._longwave() if channels.name_of(key) == "longwave" else reading
            scan[key] = from_words([word], "int16") / 10**exponent
        return scan

    def _clear(self, status: int) -> None:
        if status & CLEARED_BY_READING:
            self.fetch(2, 0, 3)
        if status & ERROR_FLAG:
            self.write_coil(CLEAR_ERROR_COIL, True)

    def _longwave(self) -> int:
        if (kind := self.fetch(4, 0, 1)[0]) not in PYRGEOMETERS:
            raise Refused(
                f"is of type {kind}, which is no SGR pyrgeometer, and gives no long-wave irradiance"
            )
        return self.fetch(4, 10, 1)[0]
