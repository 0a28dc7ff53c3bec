"""Julabo circulators with an RS-232 interface.

The commands are those of the interface chapter in Julabo's operating manuals. Tried only on an emulated
instrument. Quirks:

- The circulator must be switched to remote control on its panel.
- A write gets no reply, and a command within 250 ms of it is lost. So the driver waits, then asks `STATUS`.
- The interface follows the panel's temperature unit, which must be Celsius.
- `IN_PV_02` is the external sensor on most models, but the heater's power on an FP50-MH.
- Watchdogs differ by model, and none is used.
"""

import re
import time
from typing import ClassVar

from heliotest.io.drivers.circulator import Circulator
from heliotest.io.drivers.driver import NUMBER
from heliotest.io.drivers.faults import Refused
from heliotest.io.drivers.line import Fence

WRITE_PAUSE = 0.25  # s; it loses a command that follows a write sooner


class Julabo(Circulator):
    SERIAL = "4800 7E1 rtscts"
    TERMINATOR = b"\r"
    fence = Fence(b"STATUS\r", re.compile(rb"\d\d [A-Z][^\r\n]*\s*$"))
    THERMOMETERS: ClassVar = {"bath": "IN_PV_00", "external": "IN_PV_02"}

    def number(self, question: str) -> float:
        reply = self.ask(question, rf"({NUMBER})|-+\.?-*")
        if reply[1] is None:
            raise Refused(f"has no value for {question}; is that sensor plugged in?")
        return float(reply[1])

    def set_point(self, celsius: float) -> None:
        self._command(f"OUT_SP_00 {celsius:.2f}")

    def switch(self, *, on: bool) -> None:
        self._command(f"OUT_MODE_05 {on:d}")

    def is_running(self) -> bool:
        self._check_status()
        return self.ask("IN_MODE_05", "[01]")[0] == "1"

    def _command(self, command: str) -> None:
        """A write gets no reply: only the status tells whether it was taken."""
        self.tell(command)
        time.sleep(WRITE_PAUSE)
        self._check_status()

    def _check_status(self) -> None:
        status = self.ask("STATUS", r"(-?\d+) +[A-Za-z].*")
        if int(status[1]) < 0:
            raise Refused(f"reports {status[0]}")
        if int(status[1]) < 2:
            raise Refused("is in manual mode; switch it to remote control on its panel")
