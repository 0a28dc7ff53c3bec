"""Any instrument that answers a line of text with a line of text, by the rig file's or a profile's commands.

Tried only on emulated instruments.
"""

import contextlib
import math
import re
from collections.abc import Iterator
from functools import partial
from typing import ClassVar

from heliotest.io.drivers import templates
from heliotest.io.drivers.driver import (
    COMMAND_KEYS,
    NUMBER,
    QUERY_KEYS,
    REGISTER_KEYS,
    Input,
    Output,
    Scan,
    TextDriver,
)
from heliotest.io.drivers.faults import Fault, Garbled, Refused, Silence
from heliotest.io.drivers.line import Line
from heliotest.knowledge.schema import KeyProblem
from heliotest.plans.rig_file.actuators import Actuator
from heliotest.plans.rig_file.instruments import Instrument, Place
from heliotest.plans.rig_file.profile import Table
from heliotest.plans.rig_file.rig import below
from heliotest.plans.rig_file.sensors import Sensor

COUNTER_SIZE = 2**32
_SWITCH_WORDS = {"ON": 1.0, "OFF": 0.0}


class TextCommands(TextDriver):
    SERIAL = "9600 8N1"
    TERMINATOR: ClassVar[bytes] = b"\r\n"
    OPTIONS: ClassVar[tuple[str, ...]] = ("setup", "terminator", "watchdog")
    TEXT_KEYS = (*QUERY_KEYS, *COMMAND_KEYS)
    TABLES: ClassVar[tuple[str, ...]] = ("checks", "keep_alive")

    def __init__(self, settings: Instrument, line: Line) -> None:
        super().__init__(settings, line)
        self.table = Table()
        self.sensors: dict[str, Sensor] = {}
        self._set_up_at: int | None = None
        self._acknowledgement: str | None = None

    def use(self, table: Table) -> None:
        self.table = table
        for index, check in enumerate(table.checks):
            with below("checks", str(index)):
                self._check_query(check, needs_number=bool(check.good or check.bad_bits))
        if self.settings.watchdog and table.keep_alive is None:
            raise KeyProblem("this instrument has no watchdog: its profile gives no 'keep_alive'", "watchdog")
        if table.keep_alive and not 1 <= (self.settings.watchdog or 1) <= table.keep_alive.longest:
            raise KeyProblem(f"this watchdog waits from 1 s to {table.keep_alive.longest:g} s", "watchdog")

    def _check_query(self, place: Place, *, needs_number: bool = True) -> None:
        self.refuse(place, (*REGISTER_KEYS, "channel"))
        if place.query is None:
            raise KeyProblem("'query' is missing: give the question that reads it, like 'MEAS:VOLT?'")
        if place.field and (place.reply or not re.fullmatch(r"[0-9]{1,4}", place.field)):
            raise KeyProblem("this counts the numbers in a plain reply, from 1", "field")
        if place.reply and needs_number and not templates.has_number(place.reply):
            raise KeyProblem("show where the number stands, like 'T={value} C'", "reply")

    def add_sensor(self, key: str, sensor: Sensor) -> Input:
        self._check_query(sensor)
        self.sensors[key] = sensor
        return Input("1", COUNTER_SIZE) if sensor.measure == "pulses" else Input()

    @contextlib.contextmanager
    def prepared(self) -> Iterator[None]:
        """Set the instrument up on a new connection, and after a fault: it may have lost power."""
        try:
            self.line.port.open()
            if self._set_up_at != self.line.port.openings:
                self.set_up()
                self._set_up_at = self.line.port.openings
            yield
        except Fault as fault:
            if not isinstance(fault, Refused):
                self._set_up_at = None
            raise

    def set_up(self) -> None:
        for command in self.settings.setup:
            self.command(command)
        self.resets += bool(self.settings.setup)

    def read(self) -> Scan:
        with self.prepared():
            self.run_checks()
            return self.read_sensors()

    def run_checks(self) -> None:
        for check in self.table.checks:
            if check.reply and not templates.has_number(check.reply):
                if (reply := self.ask(check.query or "", "[ -~]+")[0]) != check.reply:
                    raise Refused(f"{check.means} ({check.query} gives {reply[:40]})")
            elif not check.passes(status := self.number(check)):
                raise Refused(f"{check.means} (status {status:g})")

    def read_sensors(self) -> Scan:
        scan: Scan = {}
        for key, sensor in self.sensors.items():
            try:
                scan[key] = number = self.number(sensor)
                if number in sensor.missing or not math.isfinite(number):
                    scan[key] = (
                        f"answers {sensor.query} with {number:g}, its sign that it has no such reading"
                    )
            except Refused as refusal:
                scan[key] = str(refusal)
        return scan

    def number(self, place: Place) -> float:
        question = place.query or ""
        if place.reply:
            return templates.number_in(place.reply, self.ask(question, templates.pattern_of(place.reply))[1])
        if place.field:
            before = rf"(?:[^,;]*[,;]){{{int(place.field) - 1}}}"
            return float(self.ask(question, rf"{before} *({NUMBER}) *(?:[,;].*)?")[1])
        text = self.ask(question, rf"{NUMBER}|ON|OFF" if isinstance(place, Actuator) else NUMBER)[0]
        return _SWITCH_WORDS[text] if text in _SWITCH_WORDS else float(text)

    def command(self, command: str, acknowledgement: str | None = None) -> None:
        if acknowledgement is None:
            self.tell(command)
            return
        try:
            reply = self.ask(command, "[ -~]+")[0]
        except (Silence, Garbled):
            self.tell(
                command
            )  # a silent instrument may still obey, and a failed fence may have kept it unsent
            raise
        if not re.match(templates.pattern_of(acknowledgement), reply):
            raise Refused(f"answers {command} with {reply[:40]}")

    def add_actuator(self, name: str, actuator: Actuator) -> Output:
        unit, tolerance = templates.signal_of(name, actuator)
        self._check_query(actuator)
        if actuator.running:
            with below("running"):
                self._check_query(actuator.running)
        if unit and len({bool(actuator.start), bool(actuator.stop), bool(actuator.running)}) > 1:
            raise KeyProblem("'start', 'stop' and 'running' go together")
        if name == "circulator" and not actuator.stop and math.isnan(actuator.safe_value(name) or 0):
            raise KeyProblem(
                "to be off it needs 'start', 'stop' and 'running'; or give a temperature", "safe"
            )
        self._acknowledgement = actuator.acknowledgement
        write = partial(self._write, actuator, is_switch=unit is None)
        place = f"the output of '{actuator.query}'"
        return Output(place, write, partial(self._read_back, actuator), unit, tolerance)

    def _write(self, actuator: Actuator, signal: float, *, is_switch: bool) -> None:
        standby = math.isnan(signal)
        commands = actuator.stop if standby else templates.commands_for(actuator, signal, is_switch=is_switch)
        unsent = list(commands)
        try:
            with self.prepared():
                while unsent:
                    self.command(unsent.pop(0), actuator.acknowledgement)
                if actuator.running and not standby and not self.number(actuator.running):
                    for command in actuator.start:
                        self.command(command, actuator.acknowledgement)
        except Fault:
            for command in unsent:  # even to an instrument that cannot be heard: it may stop the heater
                self.tell(command)
            raise

    def _read_back(self, actuator: Actuator) -> float:
        with self.prepared():
            self.run_checks()
            if actuator.running and not self.number(actuator.running):
                return math.nan
            return self.number(actuator) * actuator.scale + actuator.offset

    def _keep_alive(self, seconds: float) -> None:
        if watchdog := self.table.keep_alive:
            reply = templates.fill(watchdog.acknowledgement or "", round(seconds)) or self._acknowledgement
            self.command(templates.fill(watchdog.command, round(seconds)), reply)

    def arm(self) -> None:
        self.feed()

    def feed(self) -> None:
        self._keep_alive(self.settings.watchdog or 0)

    def disarm(self) -> None:
        self._keep_alive(0)
