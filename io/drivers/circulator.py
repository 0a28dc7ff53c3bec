"""What circulating baths have in common. Their commands look alike but differ in meaning: none is shared."""

import math
from abc import abstractmethod
from typing import ClassVar

from heliotest.io.drivers.driver import REGISTER_KEYS, Input, Output, Scan, TextDriver, choose
from heliotest.io.drivers.faults import Refused
from heliotest.io.drivers.line import Line
from heliotest.knowledge.schema import KeyProblem
from heliotest.plans.rig_file.actuators import Actuator
from heliotest.plans.rig_file.instruments import Instrument
from heliotest.plans.rig_file.sensors import Sensor


class Circulator(TextDriver):
    """Its one output is the set point in C; NaN is standby."""

    THERMOMETERS: ClassVar[dict[str, str]]
    """The question for each channel."""

    def __init__(self, settings: Instrument, line: Line) -> None:
        super().__init__(settings, line)
        self._questions: dict[str, str] = {}
        self.safe_set_point = math.nan

    def add_sensor(self, key: str, sensor: Sensor) -> Input:
        self.refuse(sensor, (*REGISTER_KEYS, "measure", "sensitivity", "signal"))
        self._questions[key] = self.THERMOMETERS[choose("channel", sensor.channel, self.THERMOMETERS)]
        return Input("C")

    def read(self) -> Scan:
        scan: Scan = {}
        for key, question in self._questions.items():
            try:
                scan[key] = self.temperature(question)
            except Refused as refusal:
                scan[key] = str(refusal)
        return scan

    def add_actuator(self, name: str, actuator: Actuator) -> Output:
        if name != "circulator":
            raise KeyProblem(f"a {self.settings.driver} bath can be only the 'circulator'", "instrument")
        self.refuse(actuator, (*REGISTER_KEYS, "channel", "range", "invert", "scale", "offset", "unit"))
        safe = actuator.safe_value(name)
        self.safe_set_point = math.nan if safe is None else safe
        # Some models keep only one decimal of a set point.
        return Output("set point", self._write, self._read_back, unit="C", tolerance=0.06)

    def _write(self, celsius: float) -> None:
        if math.isnan(celsius):
            self.switch(on=False)
            return
        self.set_point(celsius)
        if not self.is_running():
            self.switch(on=True)

    def _read_back(self) -> float:
        return self.temperature("IN_SP_00") if self.is_running() else math.nan

    @abstractmethod
    def temperature(self, question: str) -> float:
        """The reply in C."""

    @abstractmethod
    def set_point(self, celsius: float) -> None: ...

    @abstractmethod
    def switch(self, *, on: bool) -> None: ...

    @abstractmethod
    def is_running(self) -> bool: ...
