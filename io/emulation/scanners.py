"""Emulated data acquisition units. They follow the makers' commands, and do not read their profiles."""

import math
import re

from heliotest.io.emulation.text_devices import EmulatedScpi

OVERLOAD = 9.9e37
OPEN_THERMOCOUPLE = 31.7  # C; unchecked, an open one reads as some likely temperature
_FUNCTIONS = re.compile(r"CONF:(TEMP|VOLT:DC|CURR:DC|F?RES|FREQ|TOT)")


class EmulatedScanner(EmulatedScpi):
    """A channel that is set up for the wrong kind of sensor shows overload."""

    CONVERTS: tuple[tuple[str, int], ...] = (("pt100", 4), ("pt100", 2), ("pt1000", 4), ("pt1000", 2))
    """The platinum sensors, with their wires, that it is asked to give in C."""

    def power_up(self) -> None:
        super().power_up()
        self._inputs = {int(sensor.channel or 0): key for key, sensor in self.sensors.items()}
        self._functions: dict[int, str] = {}
        self._checked: set[int] = set()
        self._lowest_frequency: dict[int, float] = {}
        self._scan: list[int] = []

    def reply(self, command: str) -> str | None:
        head, _, arguments = command.upper().partition(" ")
        listed = re.search(r"\(@(\d+(?:,\d+)*)\)$", arguments)
        channels = [int(channel) for channel in listed[1].split(",")] if listed else []
        return self.carry_out(command, head, arguments, channels)

    def carry_out(self, command: str, head: str, arguments: str, channels: list[int]) -> str | None:
        return self.other(command)

    def _reading(self, channel: int) -> float:
        if (key := self._inputs.get(channel)) is None:
            return OVERLOAD
        sensor, function, number = self.sensors[key], self._functions.get(channel), self.number(key)
        is_thermocouple = sensor.measure == "thermocouple" and not sensor.reference
        is_platinum = (sensor.measure, sensor.wires) in self.CONVERTS
        if function is None or (is_thermocouple or is_platinum) != (function == "TEMP"):
            return OVERLOAD
        if math.isnan(number):
            return OPEN_THERMOCOUPLE if is_thermocouple and channel not in self._checked else OVERLOAD
        return 0.0 if function == "FREQ" and number < self._lowest_frequency.get(channel, 3) else number


class EmulatedKeithley(EmulatedScanner):
    IDENTITY = "KEITHLEY INSTRUMENTS,MODEL DAQ6510,0,1.7"
    CONVERTS = (("pt100", 4),)
    terminals = "REAR"

    def power_up(self) -> None:
        super().power_up()
        self._buffer: list[str] = []

    def carry_out(self, command: str, head: str, arguments: str, channels: list[int]) -> str | None:
        if head == "ROUT:TERM?":
            return self.terminals
        if head == "TRAC:DATA?" and (asked := re.fullmatch(r'1,(\d+),"DEFBUFFER1",CHAN,READ', arguments)):
            if int(asked[1]) <= len(self._buffer):
                return ",".join(self._buffer[: int(asked[1])])
            self.fail('-222,"Data out of range"')
        elif channels and head == "SENS:FUNC" and (function := re.match(r'"([A-Z:]+)"', arguments)):
            self._functions |= dict.fromkeys(channels, function[1])
        elif channels and head == "SENS:TEMP:ODET":
            self._checked |= set(channels)
        elif channels and head == "ROUT:SCAN:CRE":
            self._scan = channels
        elif head == "TRAC:CLE":
            self._buffer = []
        elif head == "INIT" and self.terminals == "REAR":
            self._buffer += [f"{channel},{self._reading(channel):.8E}" for channel in self._scan]
        elif not re.fullmatch(
            r"ABOR|\*WAI|ROUT:SCAN:COUN:SCAN|SENS:TEMP:(TRAN|UNIT|RTD:FOUR|TC:TYPE|TC:RJUN:RSEL)", head
        ):
            return self.other(command)
        return None


class EmulatedKeysight(EmulatedScanner):
    IDENTITY = "HEWLETT-PACKARD,34970A,0,13-2-2"
    TERMINATOR = b"\r\n"

    def power_up(self) -> None:
        super().power_up()
        self._outputs = {int(actuator.channel or 0): key for key, actuator in self.actuators.items()}
        self.scanning = True  # as after a power cut in the middle of a scan

    def carry_out(self, command: str, head: str, arguments: str, channels: list[int]) -> str | None:
        if head == "ABOR":
            self.scanning = False
        elif self.scanning and head.startswith(("CONF", "ROUT:SCAN", "READ?", "SENS", "TEMP", "FREQ")):
            self.fail('+261,"Not able to execute while scan initiated"')
        elif head in ("READ?", "R?"):
            readings = ",".join(f"{self._reading(channel):+.8E}" for channel in self._scan)
            return readings if head == "READ?" else f"#{len(str(len(readings)))}{len(readings)}{readings}"
        elif channels and (function := _FUNCTIONS.fullmatch(head)):
            self._functions |= dict.fromkeys(channels, function[1])
            self._lowest_frequency |= dict.fromkeys(channels, 20.0)
            self._checked -= set(channels)
            self._scan = sorted(channels)
        elif channels and head == "TEMP:TRAN:TC:CHEC" and arguments.startswith("ON,"):
            self._checked |= set(channels)
        elif channels and head == "FREQ:RANG:LOW" and arguments.startswith("3,"):
            self._lowest_frequency |= dict.fromkeys(channels, 3.0)
        elif channels and head == "ROUT:SCAN":
            self._scan = sorted(channels)
        elif head in ("SOUR:VOLT", "SOUR:VOLT?", "ROUT:CLOS", "ROUT:CLOS?", "ROUT:OPEN"):
            return self._output(head, arguments, channels)
        elif not re.fullmatch(r"SENS:TEMP:TRAN:F?RTD:RES", head):
            return self.other(command)
        return None

    def _output(self, head: str, arguments: str, channels: list[int]) -> str | None:
        key = self._outputs.get(channels[0]) if len(channels) == 1 else None
        if key is None or head.startswith("SOUR") != bool(self.actuators[key].range):
            self.fail('+112,"Channel list: channel number out of range"')
        elif head == "SOUR:VOLT?":
            return f"{self.signals[key]:+.8E}"
        elif head == "ROUT:CLOS?":
            return f"{self.signals[key]:.0f}"
        elif head != "SOUR:VOLT":
            self.signals[key] = float(head == "ROUT:CLOS")
        elif (volts := re.match(r"[-+]?\d+\.?\d*", arguments)) and abs(float(volts[0])) <= 12:
            self.signals[key] = round(float(volts[0]), 3)
        else:
            self.fail('-222,"Data out of range"')
        return None
