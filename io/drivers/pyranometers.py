"""Hukseflux and Kipp & Zonen pyranometers, over Modbus RTU. Tried only on emulated instruments."""

import math
from abc import abstractmethod

from heliotest.io.drivers.driver import REGISTER_KEYS, Input, Scan, choose
from heliotest.io.drivers.faults import Refused
from heliotest.io.drivers.line import Line
from heliotest.io.drivers.modbus_client import ModbusDriver, from_words
from heliotest.plans.rig_file.instruments import Instrument
from heliotest.plans.rig_file.sensors import Sensor

HUKSEFLUX_MODELS = {"sr30": 0, "sr05": 0, "sr05-pv": 0x1000}  # the first register's address
_KIPP_STATUS = (
    "void data", "overflow", "underflow", "an error", "a converter error", "an output error",
    "a calibration error", "a failed update",
)  # fmt: skip


class Pyranometer(ModbusDriver):
    def __init__(self, settings: Instrument, line: Line) -> None:
        super().__init__(settings, line)
        self._keys: list[str] = []

    def add_sensor(self, key: str, sensor: Sensor) -> Input:
        self.refuse(sensor, (*REGISTER_KEYS, "channel", "measure", "sensitivity", "signal"))
        self._keys.append(key)
        return Input("W/m2")

    def read(self) -> Scan:
        return dict.fromkeys(self._keys, self.irradiance())

    @abstractmethod
    def irradiance(self) -> float: ...


class HuksefluxSR30(Pyranometer):
    """The Hukseflux SR30 and SR05, by the register lists of their user manuals.

    Registers 2 and 3 hold the irradiance (signed, high word first), and 8 the number to divide it by. The
    SR05's PV model has its registers 0x1000 higher, and allows only five in a request.
    """

    OPTIONS = ("address", "model")

    def __init__(self, settings: Instrument, line: Line) -> None:
        super().__init__(settings, line)
        self._base = HUKSEFLUX_MODELS[choose("model", settings.model, HUKSEFLUX_MODELS)]

    def irradiance(self) -> float:
        if self._base:  # this model allows five registers a request
            words = self.fetch(3, self._base + 2, 2) + self.fetch(3, self._base + 8, 1)
        else:
            words = self.fetch(3, 2, 7)
        if words[-1] not in (1, 10, 100, 1000):
            raise Refused(
                f"gives {words[-1]} as its scale, where 100 is usual; is this a Hukseflux pyranometer?"
            )
        return from_words(words[:2], "int32") / words[-1]


class KippSMP(Pyranometer):
    """The Kipp & Zonen SMP series, by the input registers of its instruction manual.

    Register 3 holds the status, 4 a power of ten, and 5 the irradiance. Any status bit voids the reading.
    """

    def irradiance(self) -> float:
        _, status, scale, reading, *_ = self.fetch(4, 2, 8)
        if status:
            flags = [flag for bit, flag in enumerate(_KIPP_STATUS) if status >> bit & 1]
            raise Refused(f"reports {' and '.join(flags) or 'a fault'} (status {status})")
        exponent = from_words([scale], "int16")
        if not -1 <= exponent <= 2:
            raise Refused(f"gives {exponent:g} as its scale; is this a Kipp & Zonen pyranometer?")
        return from_words([reading], "int16") / math.pow(10, exponent)
