"""The Gill WindSonic anemometer, in the polar or NMEA format of its user manual.

Tried only on an emulated instrument. Quirks:

- It sends sentences unprompted, so the driver takes the newest with a right checksum. Polled mode is not
    supported.
- An NMEA sentence may end in Gill's status code, such as `00`, in place of `A`.
- In a calm it leaves the direction empty.
"""

import math
import re
import time
from functools import reduce
from operator import xor

from heliotest.io.drivers.driver import REGISTER_KEYS, Driver, Input, Scan
from heliotest.io.drivers.faults import Garbled, Refused, Silence
from heliotest.io.drivers.line import Line
from heliotest.knowledge import channels, units
from heliotest.knowledge.schema import KeyProblem
from heliotest.plans.rig_file.instruments import Instrument
from heliotest.plans.rig_file.sensors import Sensor

_SENTENCE = re.compile(rb"\x02([^\x02\x03]{1,80})\x03([0-9A-Fa-f]{2})|\$([^$*]{1,80})\*([0-9A-Fa-f]{2})")
_FIELD = r"(\d+\.?\d*)?"
_POLAR = re.compile(rf"[A-Z],{_FIELD},{_FIELD},([MNPKF]),(\w\w),")
_NMEA = re.compile(rf"..MWV,{_FIELD},[RT],{_FIELD},([MNK]),([AV]|\w\w)")
_UNITS = {"M": "m/s", "N": "kn", "P": "mph", "K": "km/h", "F": "ft/min"}
# The system keeps the oldest bytes of a full buffer, so what waits there may be old.
FULL_BUFFER = 3500  # bytes
LONGEST_PAUSE = 15.0  # s


def checksum(body: bytes) -> int:
    return reduce(xor, body, 0)


class WindSonic(Driver):
    SERIAL = "9600 8N1"
    TIMEOUT = 1.5

    def __init__(self, settings: Instrument, line: Line) -> None:
        super().__init__(settings, line)
        self._names: dict[str, str] = {}
        self._unfinished = b""
        self._listened = -math.inf

    def add_sensor(self, key: str, sensor: Sensor) -> Input:
        self.refuse(sensor, (*REGISTER_KEYS, "channel", "measure", "sensitivity", "signal"))
        self._names[key] = name = channels.name_of(key)
        if name not in ("wind", "wind_direction"):
            raise KeyProblem("a WindSonic gives only wind and wind_direction", "instrument")
        return Input(channels.UNITS[name])

    def read(self) -> Scan:
        values = _parse(self._newest_sentence())
        return {key: values[name] for key, name in self._names.items()}

    def _newest_sentence(self) -> str:
        port = self.line.port
        opened, deadline = port.openings, time.monotonic() + self.timeout
        received, self._unfinished = self._unfinished, b""
        while time.monotonic() < deadline and (waiting := port.receive(0)):
            received = received[-FULL_BUFFER:] + waiting
        paused = opened == port.openings and time.monotonic() - self._listened > LONGEST_PAUSE
        if len(received) >= FULL_BUFFER or (paused and math.isfinite(self._listened)):
            received = b""
        self._listened = time.monotonic()
        while True:
            for sentence in reversed(list(_SENTENCE.finditer(received))):
                body = sentence[1] or sentence[3]
                if checksum(body) == int(sentence[2] or sentence[4], 16):
                    self._unfinished = received[sentence.end() :][-100:]
                    return body.decode("ascii", "replace")
            if (wait := deadline - time.monotonic()) <= 0:
                break
            received = received[-FULL_BUFFER:] + port.receive(wait)
        if received.strip():
            raise Garbled("sends no whole sentence with a right checksum; check the baud rate and the cable")
        raise Silence(
            f"sends nothing within {self.timeout:g} s; check its power, and that it is not in polled mode"
        )


def _parse(sentence: str) -> dict[str, float]:
    if not (fields := _POLAR.fullmatch(sentence) or _NMEA.fullmatch(sentence)):
        raise Garbled(f"sends {sentence[:40]!r}; set it to the polar or the NMEA format")
    direction, speed, unit, status = fields.groups()
    if status not in ("00", "A") or speed is None:
        raise Refused(f"marks its reading as void (status {status}); look for dirt or ice between its heads")
    # A calm has no direction, and that is no fault.
    return {
        "wind": units.convert(float(speed), _UNITS[unit], "m/s"),
        "wind_direction": math.nan if direction is None else float(direction),
    }
