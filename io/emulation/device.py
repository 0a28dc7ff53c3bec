"""The base classes of emulated instruments."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping

from heliotest.plans.rig_file.actuators import Actuator
from heliotest.plans.rig_file.instruments import Instrument
from heliotest.plans.rig_file.profile import Profile
from heliotest.plans.rig_file.sensors import Sensor


class EmulatedDevice(ABC):
    """`number(key)` is what a sensor's terminals show, in the instrument's own unit; NaN is an open input."""

    def __init__(
        self,
        settings: Instrument,
        sensors: Mapping[str, Sensor],
        actuators: Mapping[str, Actuator],
        number: Callable[[str], float],
        profile: Profile,
    ) -> None:
        self.profile = profile
        self.settings, self.sensors, self.actuators, self.number = settings, sensors, actuators, number
        self.signals = dict.fromkeys(actuators, 0.0)
        """What each output puts out."""
        self.time = -math.inf
        self.power_up()

    def power_up(self) -> None:  # noqa: B027
        """Take the state that the instrument starts in."""

    def advance(self, time: float) -> None:
        """Let time pass, which a watchdog notices."""
        self.time = time

    def unprompted(self) -> bytes:
        return b""

    @abstractmethod
    def answer(self, request: bytes) -> bytes:
        """The reply to one whole request; empty for silence."""


class TextDevice(EmulatedDevice):
    TERMINATOR = b"\r\n"

    def answer(self, request: bytes) -> bytes:
        reply = self.reply(request.decode("ascii", "replace").strip())
        return b"" if reply is None else reply.encode() + self.TERMINATOR

    @abstractmethod
    def reply(self, command: str) -> str | None: ...
