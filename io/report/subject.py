"""What a report is made from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from heliotest.engine.context import Context
from heliotest.engine.examiner import Examiner
from heliotest.engine.points import Points
from heliotest.engine.protocols import Event, Mask
from heliotest.engine.samples import Samples
from heliotest.engine.verdicts import Verdicts
from heliotest.knowledge.units import Array

if TYPE_CHECKING:
    from heliotest.plans.rig import RigFile

Json = Mapping[str, Any]


@dataclass(frozen=True)
class Provenance:
    hash: str
    finished: bool
    """False while the record's newest samples are not yet under the hash."""
    created: float
    versions: Mapping[str, str]
    generator: str
    span: tuple[float, float] | None
    inputs: Json
    """The names of the logs, or a run's plan and weather."""
    notes: Sequence[str]
    rig: "RigFile | None"


@dataclass(frozen=True)
class Judged:
    """What the record holds of one test."""

    examiner: Examiner
    verdicts: Verdicts
    readings: Array | None
    points: Points


@dataclass(frozen=True)
class Subject:
    """One specimen."""

    context: Context
    results: Json
    details: Json
    tests: Mapping[str, Judged]
    samples: Samples
    """Derived; only the channels that a time line shows."""
    events: Sequence[Event]
    masks: Sequence[tuple[Mask, float]]
    """Each with the time at which it was added."""
    truth: Json
    """A simulated specimen's true values, by test."""
