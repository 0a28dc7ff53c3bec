"""What every driver offers. It knows its instrument's protocol, and nothing of calibration."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import ClassVar

from heliotest.io.drivers.faults import Garbled
from heliotest.io.drivers.line import IDLE_BYTES, Fence, Line, text_line
from heliotest.knowledge.errors import unknown
from heliotest.knowledge.schema import KeyProblem, Model
from heliotest.plans.rig_file.actuators import Actuator
from heliotest.plans.rig_file.instruments import Instrument
from heliotest.plans.rig_file.profile import Table
from heliotest.plans.rig_file.sensors import Sensor

Scan = dict[str, float | str]
"""Each sensor's number, or the reason why there is none."""

OPTIONS = frozenset({"address", "model", "checksum", "watchdog", "safe_mode", "setup", "terminator"})
FILE_OPTIONS = ("path", "time", "decimal", "encoding", "array")
QUERY_KEYS = ("query", "reply", "field", "missing", "column")
COMMAND_KEYS = ("command", "start", "stop", "acknowledgement", "running", "tolerance")
TERMINATORS = {"LF": b"\n", "CR": b"\r", "CRLF": b"\r\n"}
NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"


@dataclass(frozen=True)
class Input:
    """What a driver tells of a sensor that was added to it."""

    unit: str | None = None
    """The unit of the instrument's number; None where only the rig file knows it."""
    wraps_at: int | None = None
    """The count at which a counter starts again from 0."""
    needs_unit: bool = False
    """Whether the rig file must give the `unit` of a flow, a power or a pressure."""


@dataclass(frozen=True)
class Output:
    """How to write one actuator's signal, and how to read it back."""

    place: str
    """Where it is on the instrument, for messages and to notice two actuators on one terminal."""
    write: Callable[[float], None]
    read: Callable[[], float]
    unit: str | None = None
    """None for a switch, which takes 0 or 1."""
    tolerance: float = 0.0


class Driver(ABC):
    """One instrument's protocol. Subclass it to support a new instrument.

    `Wiring` constructs it and adds the rig file's sensors and actuators. Those calls touch no port, and raise
    `KeyProblem` for a wrong key. `Bus` then reads, writes and feeds the watchdog. Those calls raise `Fault`.
    """

    SERIAL: ClassVar[str]
    TIMEOUT: ClassVar[float] = 0.7
    OPTIONS: ClassVar[tuple[str, ...]] = ()
    """Which of an instrument's optional keys it takes. Only an address shares a line."""
    TEXT_KEYS: ClassVar[tuple[str, ...]] = ()
    """Which of `QUERY_KEYS` and `COMMAND_KEYS` its sensors and actuators take."""
    TABLES: ClassVar[tuple[str, ...]] = ()
    """Which of a profile's `checks`, `blocks`, `scanner` and `keep_alive` it takes."""

    def __init__(self, settings: Instrument, line: Line) -> None:
        self.settings = settings
        self.line = line
        self.timeout = settings.timeout or self.TIMEOUT
        self.address: int | None = None
        self.resets = 0
        """Rises when the instrument is known to have changed its outputs by itself."""
        self.refuse(settings, OPTIONS.union(FILE_OPTIONS) - set(self.OPTIONS))

    def refuse(self, entry: Model, keys: Collection[str]) -> None:
        for key in sorted(entry.model_fields_set & set(keys)):
            key = key.rstrip("_")
            raise KeyProblem(f"the driver {self.settings.driver} has no use for '{key}' here", key)

    def use(self, table: Table) -> None:  # noqa: B027
        """Take the instrument's profile, which is empty if it has none. Called before anything is added."""

    @abstractmethod
    def add_sensor(self, key: str, sensor: Sensor) -> Input: ...

    @abstractmethod
    def read(self) -> Scan: ...

    def add_actuator(self, name: str, actuator: Actuator) -> Output:
        raise KeyProblem(f"the driver {self.settings.driver} has no outputs", "instrument")

    def check_watchdog(self) -> None:  # noqa: B027
        """Raise `Refused` if a trip would not lead to the safe state. Moves nothing."""

    def arm(self) -> None:  # noqa: B027
        """Start the watchdog. The outputs are in their safe state when this is called."""

    def feed(self) -> None:  # noqa: B027
        """Tell the armed watchdog that the program is alive."""

    def disarm(self) -> None:  # noqa: B027
        """Stop the watchdog."""


REGISTER_KEYS = ("register_", "coil", "function", "encoding", "word_order", "byte_order", "divisor")


class TextDriver(Driver):
    """An instrument that speaks in lines of ASCII."""

    TERMINATOR: ClassVar[bytes]
    GAP: ClassVar[float] = 0.0  # s of silence before a command
    fence: Fence | None = None

    @property
    def terminator(self) -> bytes:
        return TERMINATORS.get(self.settings.terminator or "", self.TERMINATOR)

    def tell(self, command: str) -> None:
        self.line.tell(command.encode() + self.terminator, self.timeout, self.GAP)

    def ask(self, question: str, pattern: str, *, once: bool = False) -> re.Match[str]:
        """The reply, which must match the pattern as a whole."""

        def parse(reply: bytes) -> re.Match[str]:
            text = reply.strip(IDLE_BYTES).translate(None, b"\x11\x13").decode("ascii", "replace").strip()
            if match := re.fullmatch(pattern, self.unwrap(text)):
                return match
            raise Garbled(f"answers {question} with {text[:40]!r}; check the driver and the serial settings")

        request = question.encode() + self.terminator
        return self.line.ask(
            self, request, text_line, parse, self.timeout, fence=self.fence, gap=self.GAP, once=once
        )

    def unwrap(self, reply: str) -> str:
        """The reply without its envelope, such as a checksum."""
        return reply


def choose(what: str, given: str | None, options: Collection[str]) -> str:
    """One of the options; the first by default."""
    chosen = next(iter(options)) if given is None else given.lower()
    if chosen not in options:
        raise KeyProblem(unknown(what, chosen, options), what)
    return chosen


def whole_number(what: str, given: str | None, low: int, high: int) -> int:
    if given is None:
        raise KeyProblem(f"'{what}' is missing")
    if not re.fullmatch(r"[0-9]{1,6}", given) or not low <= int(given) <= high:
        raise KeyProblem(f"expected a whole number from {low} to {high}", what)
    return int(given)
