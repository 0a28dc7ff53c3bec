"""Lauda thermostats with an RS-232 interface, such as the ECO, PRO, Integral and Variocool.

The commands are those of the interface chapter in Lauda's operating manuals. Tried only on an emulated
instrument. Quirks:

- A write is answered with `OK` or `ERR_n`.
- `STATUS` is -1 during a fault, and `STAT` says which. Both are read with the set point.
- `OUT_SP_08` sets the watchdog's time and `OUT_SP_07` its safe set point. Old ECOs refuse both with `ERR_3`.
- What a timeout does depends on the model, which `TYPE` gives. PRO and Integral IN stop the pump unless Safe
    Mode is on, and a Variocool runs on at its stored set point. A watchdog that would not lead to the rig
    file's safe state is refused.
- On a Julabo those two commands set the pump, so the two drivers share no commands.
"""

import contextlib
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
_FLAGS = (
    "an error",
    "an alarm",
    "a warning",
    "overtemperature",
    "a low level",
    "a high level",
    "no control value",
)
_WARNING = _FLAGS.index("a warning")


class Lauda(Circulator):
    SERIAL = "9600 8N1"
    TERMINATOR = b"\r\n"
    OPTIONS = ("watchdog", "safe_mode")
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

    def temperature(self, question: str) -> float:
        return self.number(question)

    def set_point(self, celsius: float) -> None:
        self._command(f"OUT_SP_00_{round(celsius, 2):g}")

    def switch(self, *, on: bool) -> None:
        self._command("START" if on else "STOP")

    def is_running(self) -> bool:
        self._check_alarms()
        return self.number("IN_MODE_02") == 0  # 1 is standby

    def _check_alarms(self) -> None:
        status = flags = "0"
        with contextlib.suppress(Refused):  # not every model knows both
            if float(status := self._command("STATUS", NUMBER)):
                flags = self._command("STAT", "[01]{5,8}")
        raised = [index for index, flag in enumerate(flags[: len(_FLAGS)]) if flag == "1"]
        if float(status) and raised != [_WARNING]:
            raise Refused(
                f"reports {' and '.join(_FLAGS[index] for index in raised) or 'a fault'}; see its panel"
            )

    def check_watchdog(self) -> None:
        kind = ""
        with contextlib.suppress(Refused):
            kind = self._command("TYPE", r"[A-Za-z].*").upper()
        if kind.startswith(("VC", "VARIO")):
            raise Refused(
                f"is a {kind}, which runs on at its set point after a timeout; leave 'watchdog' out"
            )
        stops, should_stop = not self.settings.safe_mode, math.isnan(self.safe_set_point)
        if kind.startswith(("PRO", "IN")) and stops != should_stop:
            raise Refused(
                f"is a {kind}, which stops its pump after a timeout; switch Safe Mode on at its panel "
                "and give 'safe_mode: true', or give 'safe: off'"
                if stops
                else "runs on after a timeout in Safe Mode; switch that off, or give a temperature as 'safe'"
            )

    def arm(self) -> None:
        self.check_watchdog()
        try:
            if not math.isnan(self.safe_set_point):
                self._command(f"OUT_SP_07_{round(self.safe_set_point, 2):g}")
            self._command(f"OUT_SP_08_{round(self.settings.watchdog or 0)}")
        except Refused as refusal:
            raise Refused(f"{refusal}; if it has no watchdog, as an old ECO, leave 'watchdog' out") from None

    def feed(self) -> None:
        self.number("IN_SP_00")  # any command feeds it

    def disarm(self) -> None:
        self._command("OUT_SP_08_0")
