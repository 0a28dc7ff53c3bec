"""Emulated instruments that know just the commands or fields that the rig file and its profiles give."""

import math
import re

from heliotest.io.drivers import templates
from heliotest.io.drivers.scpi import OVERLOAD
from heliotest.io.emulation.device import TextDevice
from heliotest.plans.rig_file.instruments import Place

NO_ERROR = '+0,"No error"'


def _written(place: Place, number: float) -> str:
    return templates.fill(place.reply, number) if place.reply else f"{number:+.8E}"


class Obedient(TextDevice):
    """Works its outputs by the actuators' own commands."""

    def power_up(self) -> None:
        self.numbers = dict.fromkeys(self.actuators, 0.0)
        self.running = {key: False for key, actuator in self.actuators.items() if actuator.running}
        self._follow()

    def _follow(self) -> None:
        for key, actuator in self.actuators.items():
            signal = self.numbers[key] * actuator.scale + actuator.offset
            self.signals[key] = signal if self.running.get(key, True) else math.nan

    def obey(self, command: str) -> str | None:
        """The actuator that the command was for."""
        for key, actuator in self.actuators.items():
            if command in (*actuator.start, *actuator.stop):
                if key in self.running:
                    self.running[key] = command in actuator.start
                else:
                    self.numbers[key] = (float(command in actuator.start) - actuator.offset) / actuator.scale
            elif actuator.command and (
                given := re.fullmatch(templates.pattern_of(actuator.command), command)
            ):
                self.numbers[key] = templates.number_in(actuator.command, given[1])
            else:
                continue
            self._follow()
            return key
        return None


class EmulatedTextCommands(Obedient):
    _starves_at = math.inf

    def advance(self, time: float) -> None:
        super().advance(time)
        if time > self._starves_at:
            self.running = dict.fromkeys(self.running, False)
            self._follow()

    def reply(self, command: str) -> str | None:
        if (answer := self._answer(command)) is not None:
            return answer
        watchdog = self.profile.keep_alive
        key = self.obey(command)
        if watchdog and (given := re.fullmatch(templates.pattern_of(watchdog.command), command)):
            seconds = templates.number_in(watchdog.command, given[1])
            self._starves_at = self.time + (seconds or math.inf)
            if watchdog.acknowledgement:
                return templates.fill(watchdog.acknowledgement, seconds)
            key = next(iter(self.actuators), None)
        if key is None:
            return self.other(command)
        acknowledgement = self.actuators[key].acknowledgement
        return acknowledgement and templates.fill(acknowledgement, self.numbers[key])

    def _answer(self, question: str) -> str | None:
        fields = {}
        for key, sensor in self.sensors.items():
            if sensor.query == question:
                if math.isnan(number := self.number(key)):
                    number = sensor.missing[0] if sensor.missing else 1.1 * OVERLOAD
                fields[int(sensor.field or 1)] = _written(sensor, number)
        for key, actuator in self.actuators.items():
            if actuator.query == question:
                fields[int(actuator.field or 1)] = _written(actuator, self.numbers[key])
            if actuator.running and actuator.running.query == question:
                return _written(actuator.running, self.running[key])
        for check in self.profile.checks:
            if check.query == question:
                fields[int(check.field or 1)] = _written(check, check.good[0] if check.good else 0)
        return ",".join(fields.get(place + 1, "0") for place in range(max(fields))) if fields else None

    def other(self, command: str) -> str | None:
        return None


class EmulatedScpi(EmulatedTextCommands):
    TERMINATOR = b"\n"
    IDENTITY = "heliotest,emulated instrument,0,1"

    def power_up(self) -> None:
        super().power_up()
        self.errors: list[str] = []

    def fail(self, error: str = '-113,"Undefined header"') -> None:
        self.errors = [*self.errors, error][:10]

    def other(self, command: str) -> str | None:
        if command == "*IDN?":
            return self.IDENTITY
        if command == "SYST:ERR?":
            return self.errors.pop(0) if self.errors else NO_ERROR
        if command == "*CLS":
            self.errors.clear()
        elif command not in self.settings.setup:
            self.fail()
        elif "?" in command:
            return "1"
        return None


class EmulatedTextLines(Obedient):
    """Prints its numbered fields on one line, and its named ones on another."""

    def reply(self, command: str) -> None:
        self.obey(command)

    def unprompted(self) -> bytes:
        numbers = {sensor.field or "": self.number(key) for key, sensor in self.sensors.items()}
        numbers |= {actuator.field or "": self.numbers[key] for key, actuator in self.actuators.items()}
        places = max((int(field) for field in numbers if field.isdigit()), default=0)
        lines = (
            ",".join(f"{numbers.get(str(place + 1), 0):.6f}" for place in range(places)),
            " ".join(f"{field}={number:.6f}" for field, number in numbers.items() if not field.isdigit()),
        )
        return "".join(f"{line}\r\n" for line in lines if line).encode()
