"""Any SCPI instrument, with a query for each sensor. Tried only on emulated instruments and pyvisa-sim.

Quirks of SCPI:

- A wrong command gets no reply: its error waits in a queue, which `SYST:ERR?` reads until it gives 0. The
    driver reads it after every exchange, which also shows that the reply before was not a stray one.
- 9.9E+37 is an overload and 9.91E+37 no number. Neither enters the queue.
- A reply may begin with a block header, such as `#231`.
"""

import math
import re
import time
from typing import ClassVar

from heliotest.io.drivers.faults import Fault, Garbled, Refused, Silence
from heliotest.io.drivers.line import Fence, Line
from heliotest.io.drivers.text_commands import TextCommands
from heliotest.plans.rig_file.instruments import Instrument, Place

OVERLOAD = 9e37
NO_NUMBER = 9.91e37
ERROR_QUEUE_LENGTH = 32
REFUSAL_PAUSE = 60.0  # s before a refused query is tried again, as each try costs timeouts
INTERRUPTED_QUERIES = (-410, -420)  # left by a repeated question, and no fault of the next one
_ERROR = r'([-+]?\d+)\s*,\s*"?[A-Za-z"].*'
_IDENTITY = r"[A-Za-z][^,\r\n]*,[^,\r\n]*,[^\r\n]*"


class Scpi(TextCommands):
    TIMEOUT = 1.0
    TERMINATOR: ClassVar[bytes] = b"\n"

    def __init__(self, settings: Instrument, line: Line) -> None:
        super().__init__(settings, line)
        self.has_queue: bool | None = None
        self._refused: dict[str | None, tuple[float, str]] = {}
        self._fence_with("SYST:ERR?", _ERROR)

    def _fence_with(self, question: str, reply: str) -> None:
        self.fence = Fence(question.encode() + self.terminator, re.compile(rf"{reply}\s*$".encode()))

    def set_up(self) -> None:
        if self.has_queue is None:
            self._look_for_queue()
        self.errors()
        super().set_up()

    def _look_for_queue(self) -> None:
        """Not every instrument has one: it may twice ignore the question, and yet give its name."""
        try:
            for _ in range(2):
                try:
                    self.ask("SYST:ERR?", _ERROR, once=True)
                except (Silence, Garbled):
                    self._fence_with("*IDN?", _IDENTITY)
                    self.ask("*IDN?", _IDENTITY, once=True)
                else:
                    self.has_queue = True
                    return
            self.has_queue = False
        except Silence as silence:
            advice = "if it knows neither SYST:ERR? nor *IDN?, use the driver text-commands"
            raise Silence(f"{silence}; {advice}") from None
        finally:
            if self.has_queue is not False:
                self._fence_with("SYST:ERR?", _ERROR)

    def errors(self) -> list[str]:
        """Empty the queue."""
        errors = []
        for _ in range(ERROR_QUEUE_LENGTH + 1 if self.has_queue else 0):
            reply = self.ask("SYST:ERR?", rf"{_ERROR}|([-+]?0)")
            if not (code := int(reply[1] or reply[2])):
                break
            if code not in INTERRUPTED_QUERIES:
                errors.append(reply[0])
        return errors

    def command(self, command: str, acknowledgement: str | None = None) -> None:
        if acknowledgement is None and "?" in command:
            self.ask(command, ".+")
        else:
            super().command(command, acknowledgement)
        if errors := self.errors():
            raise Refused(f"refuses {command} with {errors[0]}")

    def number(self, place: Place) -> float:
        since, reason = self._refused.get(place.query, (-math.inf, ""))
        if time.monotonic() - since < REFUSAL_PAUSE:
            raise Refused(reason)
        try:
            number = super().number(place)
        except (Silence, Garbled) as fault:
            raise self._explained(place, fault) from None
        disturbances = self.line.disturbances
        if errors := self.errors():
            raise Refused(f"reports {errors[0]} after {place.query}")
        if disturbances != self.line.disturbances:
            raise Refused(f"was disturbed, so its answer to {place.query} may have been a stray line")
        if abs(number) >= OVERLOAD:
            raise Refused(self.out_of_range(number, f"for {place.query}"))
        return number

    def _explained(self, place: Place, fault: Fault) -> Fault:
        """If the instrument is alive and only this query is wrong, the other sensors can be read."""
        if not self.has_queue:
            return fault
        self.line.fenced = b""
        try:
            errors = self.errors()
        except (Silence, Garbled):
            return fault
        fenced = re.fullmatch(_ERROR, self.line.fenced.decode("ascii", "replace").strip())
        if fenced and int(fenced[1]) not in (0, *INTERRUPTED_QUERIES):
            errors.insert(0, fenced[0])
        if not errors:
            self._set_up_at = None
            return Refused(str(fault))
        self._refused[place.query] = (time.monotonic(), reason := f"refuses {place.query} with {errors[0]}")
        return Refused(reason)

    @staticmethod
    def out_of_range(number: float, where: str) -> str:
        what = "no number" if number == NO_NUMBER else "overload"
        return f"shows {what} {where}; look for a broken wire or a loose terminal"

    def unwrap(self, reply: str) -> str:
        """A block header such as `#231` says that 31 characters follow."""
        if not (header := re.match(r"#([1-9])", reply)):
            return reply
        start = 2 + int(header[1])
        length, body = reply[2:start], reply[start:]
        if not length.isdigit() or int(length) != len(body):
            raise Garbled(f"sends a block that is not as long as its header {reply[:start]} says")
        return body
