"""An emulated Keysight 34970A."""

import math
import re

from heliotest.io.emulation.device import TextDevice

OVERLOAD = 9.9e37
_FUNCTIONS = re.compile(r"CONF:(TEMP|VOLT:DC|CURR:DC|F?RES|FREQ|TOT)")


class EmulatedKeysight(TextDevice):
    """A channel that is set up for the wrong kind of sensor shows overload."""

    def power_up(self) -> None:
        self._inputs = {int(sensor.channel or 0): key for key, sensor in self.sensors.items()}
        self._outputs = {int(actuator.channel or 0): key for key, actuator in self.actuators.items()}
        self._functions: dict[int, str] = {}
        self._scan: list[int] = []
        self._errors: list[str] = []

    def reply(self, command: str) -> str | None:
        head, _, arguments = command.upper().partition(" ")
        listed = re.search(r"\(@(\d+(?:,\d+)*)\)$", arguments)
        channels = [int(channel) for channel in listed[1].split(",")] if listed else []
        if head == "*IDN?":
            return "HEWLETT-PACKARD,34970A,0,13-2-2"
        if head == "SYST:ERR?":
            return self._errors.pop(0) if self._errors else '+0,"No error"'
        if head in ("READ?", "R?"):
            readings = ",".join(f"{self._reading(channel):+.8E}" for channel in self._scan)
            return readings if head == "READ?" else f"#{len(str(len(readings)))}{len(readings)}{readings}"
        if channels and (function := _FUNCTIONS.fullmatch(head)):
            self._functions |= dict.fromkeys(channels, function[1])
            self._scan = sorted(channels)
        elif channels and head == "ROUT:SCAN":
            self._scan = sorted(channels)
        elif head in ("SOUR:VOLT", "SOUR:VOLT?", "ROUT:CLOS", "ROUT:CLOS?", "ROUT:OPEN"):
            return self._output(head, arguments, channels)
        elif head == "*CLS":
            self._errors.clear()
        elif not re.fullmatch(r"SENS:TEMP:TRAN:F?RTD:RES", head):
            self._fail('-113,"Undefined header"')
        return None

    def _fail(self, error: str) -> None:
        self._errors = [*self._errors, error][:10]

    def _reading(self, channel: int) -> float:
        if (key := self._inputs.get(channel)) is None:
            return OVERLOAD
        sensor = self.sensors[key]
        is_thermometer = sensor.measure in ("pt100", "pt1000", "thermocouple") and not sensor.reference
        number = self.number(key)
        return (
            OVERLOAD
            if math.isnan(number) or is_thermometer != (self._functions.get(channel) == "TEMP")
            else number
        )

    def _output(self, head: str, arguments: str, channels: list[int]) -> str | None:
        key = self._outputs.get(channels[0]) if len(channels) == 1 else None
        if key is None or head.startswith("SOUR") != bool(self.actuators[key].range):
            self._fail('+112,"Channel list: channel number out of range"')
        elif head == "SOUR:VOLT?":
            return f"{self.signals[key]:+.8E}"
        elif head == "ROUT:CLOS?":
            return f"{self.signals[key]:.0f}"
        elif head != "SOUR:VOLT":
            self.signals[key] = float(head == "ROUT:CLOS")
        elif (volts := re.match(r"[-+]?\d+\.?\d*", arguments)) and abs(float(volts[0])) <= 12:
            self.signals[key] = round(float(volts[0]), 3)
        else:
            self._fail('-222,"Data out of range"')
        return None
