"""What is known of one specimen's test before any sample is judged."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, get_args

from heliotest.engine.data.corrections import Correction
from heliotest.engine.statistics.calibration import Tolerance
from heliotest.knowledge.physics.fluids import Fluid
from heliotest.knowledge.rulebook.files import RuleFile
from heliotest.plans.setup import SINGLE, Application, Kind, Setup, Site, Specimen

Source = Literal["rig", "simulated", "log"]

_FLAGS = [word.replace("-", "_") for word in (*get_args(Kind), *get_args(Application), "tracking")]
FACT_UNITS: dict[str, str] = {
    "area": "m2",
    "step": "s",
    "max_temperature": "C",
    "water_mass": "kg",
    "fluid_volume": "m3",
    "latitude": "deg",
    "concentration_ratio": "1",
    "beam_only": "1",
    "fixed_mount": "1",
    "indoor": "1",
    "areas_stated": "1",
    **dict.fromkeys(_FLAGS, "1"),
}
"""The facts that every rule may name. The specimen's kind and application are flags: 1 or 0."""


@dataclass(frozen=True)
class Context:
    """The setup, channels and sampling of one specimen's data: what a `Campaign` is built from."""

    setup: Setup
    keys: tuple[str, ...]
    """The channels that the rig or the log gives, for all specimens."""
    step: float
    """The usual time between samples, in seconds."""
    specimen_id: str = SINGLE
    source: Source = "log"
    zone: str = "UTC"
    rows: bool = False
    """Whether each sample is a finished point."""
    timed: bool = True
    averaging: float = 0.0
    """The time that each sample averages; the sun is placed at its middle."""
    tolerances: Mapping[str, Tolerance] = field(default_factory=dict)
    """Calibration uncertainty by channel name."""
    corrections: tuple[Correction, ...] = ()
    """The record's, for all specimens. Samples that are read from it have them applied already."""
    array: str | None = None
    """Set to look at one of the specimen's `arrays` alone."""
    steps: Mapping[str, float] = field(default_factory=dict)
    """By key, for channels that are slower than the samples: the seconds between their own readings."""
    repairs: tuple[str, ...] = ()
    """What was dropped or mended in reading the log, if it is enough to matter."""
    precision: Mapping[str, float] = field(default_factory=dict)
    """The plan's: by a value's name, the half-width to reach, as a share of the value."""
    beside: tuple[RuleFile, ...] = ()
    """The rules of tests that judge the same samples beside the plan's own."""

    @property
    def simulated(self) -> bool:
        """Whether the readings come from a simulation, directly or through an exported log."""
        origin = self.setup.origin
        return "simulated" in (self.source, origin and origin.source)

    @property
    def specimen(self) -> Specimen:
        whole = self.setup.by_id[self.specimen_id]
        return whole.array(self.array) if self.array else whole

    @property
    def position(self) -> int:
        return list(self.setup.by_id).index(self.specimen_id)

    @property
    def indoor(self) -> bool:
        return bool(self.setup.site and self.setup.site.indoor)

    @property
    def site(self) -> Site | None:
        """Where the sun is reckoned from. Indoors there is none, whatever the setup gives."""
        return None if self.indoor else self.setup.site

    @cached_property
    def fluid(self) -> Fluid | None:
        spec = self.specimen.fluid or self.setup.fluid
        return spec.properties() if spec else None

    @cached_property
    def facts(self) -> dict[str, float]:
        specimen = self.specimen
        given = {
            name: getattr(specimen, name)
            for name in ("area", "max_temperature", "water_mass", "fluid_volume", "concentration_ratio")
        }
        given |= {"step": self.step, "latitude": self.site.latitude if self.site else None}
        words = (specimen.kind, specimen.application, specimen.tracking and "tracking")
        true = {word.replace("-", "_") for word in words if word}
        flags = {flag: float(flag in true) for flag in _FLAGS} | {"beam_only": float(specimen.beam_only)}
        placed = self.site and self.timed and None not in (specimen.tilt, specimen.azimuth)
        flags["fixed_mount"] = float(bool(placed and not specimen.tracking))
        flags["indoor"] = float(self.indoor)
        given["areas_stated"] = float(len({specimen.area_basis, *specimen.areas}))
        return flags | {name: math.nan if value is None else value for name, value in given.items()}
