"""An emulated ICP DAS module, or the ADAM of its `model`, with the inputs and outputs of the rig file."""

import math
import re

from heliotest.io.drivers.dcon import WATCHDOG_STEP, checksum
from heliotest.io.emulation.device import TextDevice
from heliotest.knowledge import channels


def _digit(channel: str | None) -> str:
    return "" if channel is None else f"{int(channel):X}"


class EmulatedDcon(TextDevice):
    TERMINATOR = b"\r"

    def power_up(self) -> None:
        self._aa = f"{int(self.settings.address or '01', 16):02X}"
        contacts = {
            k for k, s in self.sensors.items() if channels.name_of(k) in channels.FLAGS and not s.signal
        }
        self._contacts = {int(self.sensors[key].channel or 0): key for key in contacts}
        self._inputs = {_digit(s.channel): key for key, s in self.sensors.items() if key not in contacts}
        self._relays = {int(a.channel or 0): key for key, a in self.actuators.items() if not a.range}
        self._name = (self.settings.model or "7000").upper().removeprefix("ADAM-")
        letter = "C" if self._name == "4024" else ""
        self._analogue = {letter + _digit(a.channel): key for key, a in self.actuators.items() if a.range}
        self._safe = dict(self.signals)
        self._patience: float | None = None
        self._fed = self.time
        self.tripped = False

    def advance(self, time: float) -> None:
        super().advance(time)
        if self._patience is not None and time - self._fed > self._patience:
            self._patience, self.tripped = None, True
            self.signals.update(self._safe)

    def reply(self, command: str) -> str | None:
        if self.settings.checksum:
            if checksum(command[:-2]) != command[-2:]:
                return None
            command = command[:-2]
        if command == "~**":
            self._fed = self.time
        if not (parts := re.fullmatch(rf"([#$~]){self._aa}([-+.0-9A-Z]*)", command)):
            return None
        reply = {"#": self._data, "$": self._state, "~": self._watchdog}[parts[1]](parts[2]) or f"?{self._aa}"
        return reply + checksum(reply) if self.settings.checksum else reply

    def _data(self, body: str) -> str | None:
        if body in self._inputs:
            return ">" + self._reading(self._inputs[body])
        if not body and self._inputs:
            return ">" + "".join(self._reading(key) for _, key in sorted(self._inputs.items()))
        key, signal = None, 0.0
        if relay := re.fullmatch(r"1([0-7])0([01])", body):
            key, signal = self._relays.get(int(relay[1])), float(relay[2])
        elif analogue := re.fullmatch(r"(C?[0-7]?)([-+]?\d\d\.\d{3})", body):
            key, signal = self._analogue.get(analogue[1]), float(analogue[2])
        if key is None or self.tripped:
            return None if key is None else "!"
        self.signals[key] = signal
        return ">"

    def _reading(self, key: str) -> str:
        number = self.number(key)
        if self.sensors[key].measure in ("pulses", "frequency"):
            return f"{0 if math.isnan(number) else max(0, round(number)):08X}"
        if not abs(number) < 9999:
            return "+9999.9"
        return next(text for decimals in (4, 3, 2, 1) if len(text := f"{number:+07.{decimals}f}") == 7)

    def _state(self, body: str) -> str | None:
        if body == "M":
            return f"!{self._aa}{self._name}"
        if body == "2":
            return f"!{self._aa}0806{'40' if self.settings.checksum else '00'}"
        if body == "6" and (self._relays or self._contacts):
            outputs = sum(int(self.signals[key]) << bit for bit, key in self._relays.items())
            inputs = sum((self.number(key) > 0.5) << bit for bit, key in self._contacts.items())
            if self._name.startswith(("4052", "4056")):  # it has only one of the two
                return f"!{inputs:02X}{outputs:02X}00"
            return f"!{outputs:02X}{inputs:02X}00"
        if body.startswith("6") and (key := self._analogue.get(body[1:])):
            return f"!{self._aa}{self.signals[key]:{'+07.3f' if body[1:] else '06.3f'}}"
        return None

    def _watchdog(self, body: str) -> str | None:
        if body == "0":
            return f"!{self._aa}{0x80 * (self._patience is not None) + 0x04 * self.tripped:02X}"
        if body == "1":
            self.tripped = False
        elif setting := re.fullmatch(r"3([01])([0-9A-F]{2})", body):
            self._patience = int(setting[2], 16) * WATCHDOG_STEP if setting[1] == "1" else None
            self._fed = self.time
        elif body == "5S" and self._relays:
            self._safe |= {key: self.signals[key] for key in self._relays.values()}
        elif body.startswith("5") and (key := self._analogue.get(body[1:])):
            self._safe[key] = self.signals[key]
        else:
            return None
        return f"!{self._aa}"
