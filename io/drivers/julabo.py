"""Julabo circulators with an RS-232 interface.

The commands are those of the interface chapter in Julabo's operating manuals. Tried only on an emulated
instrument. Quirks:

- The circulator must be switched to remote control on its panel.
- A write gets no reply, and a command within 250 ms of it is lost. So the driver waits, then asks `STATUS`.
- A command must follow a reply by 10 ms.
- A negative status is an alarm or a refusal, except the warnings, under which the bath runs on.
- The interface follows the panel's temperature unit. `IN_SP_06` gives 1 for Fahrenheit, which is converted. A
    model that does not answer it, or keeps a temperature there, is taken to be in Celsius.
- `IN_PV_02` is the external sensor on most models. On an FP50-MH, known by its `VERSION` or by `model`, it is
    the heater's power, and the sensor is `IN_PV_01`.
- Watchdogs differ by model, and none is used.
"""

import re
import time
from typing import ClassVar

from heliotest.io.drivers.circulator import Circulator
from heliotest.io.drivers.driver import NUMBER
from heliotest.io.drivers.faults import Garbled, Refused, Silence
from heliotest.io.drivers.line import Fence, Line
from heliotest.knowledge import units
from heliotest.plans.rig_file.instruments import Instrument

WRITE_PAUSE = 0.25  # s; it loses a command that follows a write sooner
WARNINGS = (-3, -4, -20, -21, -40)
_STATUS = r"(?:(-?\d+) +)?[A-Za-z]{3}.*"


class Julabo(Circulator):
    SERIAL = "4800 7E1 rtscts"
    TERMINATOR = b"\r"
    GAP = 0.01
    OPTIONS = ("model",)
    fence = Fence(b"STATUS\r", re.compile(rb"[A-Za-z]{3}[^\r\n]*\s*$"))
    THERMOMETERS: ClassVar = {"bath": "IN_PV_00", "external": "IN_PV_02"}

    def __init__(self, settings: Instrument, line: Line) -> None:
        super().__init__(settings, line)
        self._model = settings.model
        self._unit: str | None = None
        self._tells_unit = False

    def temperature(self, question: str) -> float:
        if question == "IN_PV_02":
            if self._model is None:
                self._model = self._if_known("VERSION", r"[A-Za-z].*")
            if re.search(r"FP[ _-]?50[ _-]?MH", self._model, re.IGNORECASE):
                question = "IN_PV_01"
        unit = self._panel_unit()
        reply = self.ask(question, rf"({NUMBER})|-+\.?-*")
        if reply[1] is None:
            raise Refused(f"has no value for {question}; is that sensor plugged in?")
        return units.convert(float(reply[1]), unit, "C")

    def _panel_unit(self) -> str:
        """Asked anew each time, since a key on the panel changes it."""
        if self._tells_unit:
            self._unit = "CF"[int(self.ask("IN_SP_06", "[01]")[0])]
        elif self._unit is None:
            reply = self._if_known("IN_SP_06", rf"{NUMBER}|-.*")
            self._tells_unit, self._unit = reply in ("0", "1"), "F" if reply == "1" else "C"
        return self._unit

    def _if_known(self, question: str, pattern: str) -> str:
        """The reply; empty if the bath twice ignores this question, and answers the next."""
        for _ in range(2):
            self.ask("STATUS", _STATUS)
            try:
                return self.ask(question, pattern, once=True)[0]
            except Silence:
                continue
        self.ask("STATUS", _STATUS)
        return ""

    def set_point(self, celsius: float) -> None:
        try:
            unit = self._panel_unit()
        except (Silence, Garbled):
            if self._unit is None:
                raise
            unit = self._unit  # a bath that cannot be heard may still take its safe set point
        self._command(f"OUT_SP_00 {units.convert(celsius, 'C', unit):.2f}")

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
        status = self.ask("STATUS", _STATUS)
        # A status without a code says nothing; reading back still shows whether a write was taken.
        if status[1] is None or int(status[1]) in WARNINGS or "WARNING" in status[0].upper():
            return
        if int(status[1]) < 0:
            raise Refused(f"reports {status[0]}")
        if int(status[1]) < 2:
            raise Refused("is in manual mode; switch it to remote control on its panel")
