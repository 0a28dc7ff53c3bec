"""What a report is made from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import inf
from typing import TYPE_CHECKING, Any

from heliotest.engine.data.context import Context
from heliotest.engine.data.events import Event, Mask
from heliotest.engine.data.points import Points
from heliotest.engine.data.samples import Samples
from heliotest.engine.data.verdicts import Verdicts
from heliotest.engine.judging.window_rules import WindowRules
from heliotest.knowledge.arrays import Array
from heliotest.knowledge.json_types import Json

if TYPE_CHECKING:
    from heliotest.plans.rig_file.rig import RigFile


@dataclass(frozen=True)
class Provenance:
    """Which record a report was made from, and by which software."""

    hash: str
    finished: bool
    """False while the record's newest samples are not yet under the hash."""
    created: float
    versions: Mapping[str, str]
    generator: str
    span: tuple[float, float] | None
    inputs: Mapping[str, Any]
    """The names of the logs, or a run's plan and weather."""
    notes: Sequence[str]
    rig: "RigFile | None"
    base_rules: str = ""
    """The name of the rule file, or of the shipped one that it extends."""

    def is_simulated(self, context: Context) -> bool:
        """Emulated instruments read a simulation too."""
        return context.simulated or (self.rig is not None and self.rig.emulated)


@dataclass(frozen=True)
class JudgedTest:
    """What the record holds of one test."""

    window_rules: WindowRules
    verdicts: Verdicts
    readings: Array | None
    points: Points


@dataclass(frozen=True)
class Subject:
    """All that one specimen's report shows."""

    context: Context
    results: Json
    details: Json
    tests: Mapping[str, JudgedTest]
    samples: Samples
    """Derived; only the channels that a time line shows."""
    events: Sequence[Event]
    masks: Sequence[tuple[Mask, float]]
    """Each with the time at which it was added."""
    truth: Json
    """A simulated specimen's true values, by test."""
    since: float = -inf
    """Only later samples are drawn."""
