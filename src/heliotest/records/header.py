"""Everything but the samples that results follow from. It is a record's header."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any

from heliotest.engine.data.context import Context, Source
from heliotest.engine.data.corrections import Correction
from heliotest.engine.data.events import Mask
from heliotest.engine.judging.campaign import Campaign, History
from heliotest.engine.statistics.calibration import Tolerance
from heliotest.knowledge import channels, documents
from heliotest.knowledge.rulebook.files import RuleFile, rules_from_text
from heliotest.knowledge.rulebook.settings import apply_settings
from heliotest.plans.setup import Calibration, Setup, Site

_PLAIN = (
    "source",
    "settings",
    "tests",
    "keys",
    "step",
    "zone",
    "rows",
    "timed",
    "averaging",
    "notes",
    "more",
)


@dataclass(frozen=True)
class RecordHeader:
    source: Source
    setup: Setup
    """Its `site` may differ from its text's, where a run took the site of its weather."""
    standard: RuleFile
    """The rules before `settings`."""
    tests: Sequence[str]
    keys: Sequence[str]
    """The channels that the rig or the log gives."""
    step: float
    settings: Sequence[str] = ()
    zone: str = "UTC"
    rows: bool = False
    timed: bool = True
    averaging: float = 0.0
    tolerances: Mapping[str, Tolerance] = field(default_factory=dict)
    """The rig's sensors' calibration uncertainty, by channel key. The setup's wins."""
    notes: Sequence[str] = ()
    """What was noticed in reading the log."""
    more: Mapping[str, Any] = field(default_factory=dict)
    """JSON that does not bear on verdicts: a run's plan and rig, the logs' names."""
    corrections: tuple[Correction, ...] = ()
    """Entries of their own in the record, so `header` leaves them out."""

    @cached_property
    def rules(self) -> RuleFile:
        return apply_settings(self.standard, self.settings)

    def header(self) -> dict[str, Any]:
        site = self.setup.site
        return {name: getattr(self, name) for name in _PLAIN} | {
            "setup": {"file": self.setup.document.file, "text": self.setup.document.text},
            "site": site and site.model_dump(),
            "rules": {"name": self.standard.name, "text": self.standard.text},
            "tolerances": {key: asdict(tolerance) for key, tolerance in self.tolerances.items()},
        }

    @classmethod
    def from_header(cls, header: Mapping[str, Any]) -> "RecordHeader":
        setup = documents.parse(header["setup"]["text"], header["setup"]["file"]).validate(Setup)
        return cls(
            setup=setup.model_copy(update={"site": header["site"] and Site.model_validate(header["site"])}),
            standard=rules_from_text(header["rules"]["text"], header["rules"]["name"]),
            tolerances={key: Tolerance(**values) for key, values in header["tolerances"].items()},
            corrections=header.get("corrections", ()),
            **{name: header[name] for name in _PLAIN},
        )

    def _tolerances(self, specimen: str) -> dict[str, Tolerance]:
        stated = {}
        for key, text in self.setup.uncertainty.items():
            read = Calibration.read(text, channels.name_of(key))
            stated[key] = Tolerance(relative=read.value) if read.relative else Tolerance(absolute=read.value)
        return {
            channels.name_of(key): tolerance
            for given in (self.tolerances, stated)
            for owner in (None, specimen)
            for key, tolerance in given.items()
            if channels.owner_of(key) == owner
        }

    def context(self, specimen: str) -> Context:
        return Context(
            self.setup,
            tuple(self.keys),
            self.step,
            specimen,
            self.source,
            self.zone,
            self.rows,
            self.timed,
            self.averaging,
            self._tolerances(specimen),
            self.corrections,
        )

    def campaign(self, specimen: str, history: History, masks: Sequence[Mask] = ()) -> Campaign:
        return Campaign(self.context(specimen), self.rules, self.tests, history, masks)

    def campaigns(self, history: History, masks: Sequence[Mask] = ()) -> dict[str, Campaign]:
        """Fresh ones, by specimen id. Raises InputError if the rules and the setup do not fit together."""
        return {specimen: self.campaign(specimen, history, masks) for specimen in self.setup.by_id}
