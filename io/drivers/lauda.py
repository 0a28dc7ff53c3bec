"""Lauda thermostats with an RS-232 interface, such as the ECO, PRO, Integral and Variocool.

The commands are those of the interface chapter in Lauda's operating manuals. Tried only on an emulated
instrument. Quirks:

- A write is answered with `OK` or `ERR_n`.
- `OUT_SP_08` sets the watchdog's time and `OUT_SP_07` its safe set point. Old ECOs refuse both with `ERR_3`.
- What a timeout does depends on the model. PRO and Integral IN stop the pump unless Safe Mode is on, and a
    Variocool runs on at its stored set point.
- On a Julabo those two commands set the pump, so the two drivers share no commands.
"""

import math
from typing import ClassVar

from heliotest.io.drivers.circulator import Circulator
from heliotest.io.drivers.driver import NUMBER
from heliotest.io.drivers.faults import Refused
from heliotest.io.drivers.line import Line
from heliotest.knowledge.schema import KeyProblem
from heliotest.plans.rig_file.instruments import Instrument

_ERRORS = {
    "3": "an unknown command",
    "5": "a value that it cannot read",
    "6": "a value outside its limits",
    "8": "a module or value that it lacks",
    "33": "no external sensor",
}


class Lauda(Circulator):
    SERIAL = "9600 8N1"
    TERMINATOR = b"\r\n"
    OPTIONS = ("watchdog",)
    THERMOMETERS: ClassVar = {"bath": "IN_PV_00", "external": "IN_PV_03"}

    def __init__(self, settings: Instrument, line: Line) -> None:
        super().__init__(settings, line)
        if settings.watchdog and not 1 <= settings.watchdog <= 99:
            raise KeyProblem("this watchdog waits from 1 s to 99 s", "watchdog")

    def _command(self, command: str, pattern: str = "OK") -> str:
        reply = self.ask(command, rf"ERR_(\d+)|{pattern}")
        if reply[1]:
            meaning = f", {_ERRORS[reply[1]]}" if reply[1] in _ERRORS else ""
            raise Refused(f"refuses {command} with {reply[0]}{meaning}")
        return reply[0]

    def number(self, question: str) -> float:
        return float(self._command(question, NUMBER))

    def set_point(self, celsius: float) -> None:
        self._command(f"OUT_SP_00_{round(celsius, 2):g}")

    def switch(self, *, on: bool) -> None:
        self._command("START" if on else "STOP")

    def is_running(self) -> bool:
        return self.number("IN_MODE_02") == 0  # 1 is standby

    def arm(self) -> None:
        if not math.isnan(self.safe_set_point):
            self._command(f"OUT_SP_07_{round(self.safe_set_point, 2):g}")
        self._command(f"OUT_SP_08_{round(self.settings.watchdog or 0)}")

    def feed(self) -> None:
        self.number("IN_SP_00")  # any command feeds it

    def disarm(self) -> None:
        self._command("OUT_SP_08_0")
