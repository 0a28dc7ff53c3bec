"""The interfaces through which the engine reaches hardware, time and storage. `io` implements them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, Protocol

from heliotest.engine.data.events import Event
from heliotest.engine.data.points import Points
from heliotest.engine.data.samples import Samples
from heliotest.engine.data.verdicts import Verdicts
from heliotest.knowledge.arrays import Array

ACTUATORS: dict[str, str] = {
    "heater": "share of full power, 0 to 1",
    "circulator": "set point in C of a bath that regulates itself",
    "flush": "1 lets cold water into the bath",
    "flow_valve": "opening, 0 to 1",
    "pump": "1 runs the loop's pump or blower",
    "cover": "1 shades the specimen",
    "fan": "share of full speed, 0 to 1",
    "tracker": "degrees off the sun, in the transversal plane",
    "tracker_longitudinal": "degrees off the sun, in the longitudinal plane",
    "makeup": "1 lets cold water into the tank",
    "mixer": "1 runs the tank's mixing pump",
    "isolation": "1 closes the valves between tank and collector",
}
"""An actuator's key is shared (`fan`) or one specimen's own (`A.mixer`)."""


@dataclass(frozen=True, slots=True)
class Demand:
    """Every set point of one specimen. The defaults leave it at rest."""

    inlet: float | None = None
    """C; None neither heats nor cools."""
    heater: float | None = None
    """A fixed share of full power, in place of `inlet`."""
    flow: float | None = None
    """kg/s; None stops the pump."""
    cover: bool = False
    fan: float = 0.0
    """A share of full speed."""
    off_transversal: float = 0.0
    off_longitudinal: float = 0.0
    makeup: bool = False
    mixer: bool = False
    isolated: bool = False


@dataclass(slots=True)  # not frozen, which would be slow for something made at every sample
class Reading:
    """One scan. Every channel of the rig is there: a bad sensor is NaN, with its reason in `problems`."""

    values: Mapping[str, float]
    problems: Mapping[str, str] = field(default_factory=dict)
    raw: Mapping[str, float] = field(default_factory=dict)
    """Before calibration, by the same keys."""


@dataclass(frozen=True)
class Prompt:
    """Something that only the operator can do."""

    actuator: str
    value: float
    text: str
    seen: bool = False
    """Whether the readings will show that it is done, so that it needs no answer."""


class Rig(Protocol):
    """Sensors and actuators, real or simulated, as `Station` uses them."""

    @property
    def source(self) -> Literal["rig", "simulated"]: ...

    @property
    def period(self) -> float:
        """Seconds between samples."""

    @property
    def idle_period(self) -> float:
        """Seconds between samples while every specimen is parked."""

    @property
    def channels(self) -> Sequence[str]:
        """The keys that `read` gives, including the rig's own states, such as `shaded` and `mixing`."""

    @property
    def actuators(self) -> Sequence[str]:
        """The keys that `apply` takes, those worked by the operator included."""

    def read(self) -> Reading:
        """The state at the clock's time. Never raises for a bad sensor."""

    def apply(self, outputs: Mapping[str, float]) -> None:
        """Set actuators and feed watchdogs; called once per sample. Raises HardwareError on failure."""

    def pending(self) -> Sequence[Prompt]:
        """The operator's open prompts."""

    def acknowledge(self, actuator: str) -> None:
        """The operator has done what a prompt asked."""

    def make_safe(self) -> Sequence[str]:
        """Go to the declared safe state. Returns what reading back did not confirm; never raises."""

    def snapshot(self) -> dict[str, Any]:
        """JSON-ready state, for `restore` after a restart."""

    def restore(self, snapshot: Mapping[str, Any]) -> None: ...

    def close(self) -> None: ...


class Clock(Protocol):
    """The computer's time in a real run, or simulated time."""

    @property
    def segment(self) -> int:
        """Rises when the system clock has jumped."""

    def now(self) -> float:
        """UTC seconds; never goes back."""

    def wait_until(self, time: float) -> None: ...


class Journal(Protocol):
    """Where a test's history goes. All that is added between two commits lands together, or not at all."""

    def add_row(self, time: float, values: Mapping[str, float]) -> None: ...

    def add_samples(self, samples: Samples) -> None: ...

    def add_verdicts(
        self, specimen: str, test: str, verdicts: Verdicts, readings: Array | None = None
    ) -> None:
        """`readings` holds measure, lower and upper limit, by criterion and window."""

    def add_points(self, specimen: str, test: str, points: Points) -> None: ...

    def add_event(self, event: Event) -> None: ...

    def save_snapshot(self, snapshot: Mapping[str, Any]) -> None: ...

    def commit(self) -> None: ...

    def samples(self, start: float = -float("inf"), end: float = float("inf")) -> Samples:
        """The stored samples in (start, end], committed or not."""
