"""A record's header: everything but the samples that its results and decisions depend on."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any

from heliotest.engine.data.context import Context, Source
from heliotest.engine.data.corrections import Correction
from heliotest.engine.data.events import Mask
from heliotest.engine.judging.campaign import Campaign, History
from heliotest.engine.statistics.calibration import Tolerance
from heliotest.io.record.store import FORMAT
from heliotest.knowledge import channels
from heliotest.knowledge.rulebook.files import RuleFile, shipped_text
from heliotest.knowledge.rulebook.settings import apply_settings
from heliotest.plans.setup import Calibration, Setup
from heliotest.records.formats import PLAIN_KEYS, decode_header, decode_rules


def _todays_rulebooks() -> dict[str, str]:
    return {name: shipped_text(name) for name in ("safety", "planning", "diagnosis", "plausibility")}


@dataclass(frozen=True)
class RecordHeader:
    """What a run or an analysis was given. It makes the campaigns that judge the samples.

    `header` encodes it as the record's first entry, and `from_header` decodes that.
    """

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
    repairs: Sequence[str] = field(default=(), kw_only=True)
    """The notes that are a finding."""
    steps: Mapping[str, float] = field(default_factory=dict, kw_only=True)
    """The seconds between the own readings of each channel that is slower than `step`."""
    precision: Mapping[str, float] = field(default_factory=dict, kw_only=True)
    """The plan's. The results list it as missing until it is reached."""
    beside: Mapping[str, str] = field(default_factory=dict, kw_only=True)
    """By name, the text of each rule file whose tests judge the samples beside the plan's own."""
    more: Mapping[str, Any] = field(default_factory=dict)
    """JSON that does not bear on verdicts: a run's plan and rig, the logs' names."""
    corrections: tuple[Correction, ...] = ()
    """Entries of their own in the record, so `header` leaves them out."""
    rulebooks: Mapping[str, str] = field(default_factory=_todays_rulebooks)
    """The text of the shipped rule files that are no standard. Format 1 did not keep them."""
    decoded: Mapping[str, Any] = field(default_factory=dict, repr=False, compare=False)
    """The fields as a record gave them. They were checked when it was made, and are not checked again."""

    @cached_property
    def rules(self) -> RuleFile:
        """The standard with the settings applied."""
        stored = self.decoded["settings"] if self.standard is self.decoded.get("standard") else []
        known = len(stored) if list(self.settings[: len(stored)]) == stored else 0
        rules = apply_settings(self.standard, self.settings[:known], checked=False)
        return apply_settings(rules, self.settings[known:])

    def header(self) -> dict[str, Any]:
        setup, standard = self.setup, self.standard
        return {name: getattr(self, name) for name in PLAIN_KEYS} | {
            "format": FORMAT,
            "setup": {
                "file": setup.document.file,
                "text": setup.document.text,
                "values": setup.model_dump(exclude={"site"}),
            },
            "site": setup.site and setup.site.model_dump(),
            "rules": {
                "name": standard.name,
                "text": standard.text,
                "own": [d.text for d in standard.own],
                "departures": [asdict(change) for change in standard.departures],
            },
            "rulebooks": self.rulebooks,
            "tolerances": {key: asdict(tolerance) for key, tolerance in self.tolerances.items()},
        }

    @classmethod
    def from_header(cls, header: Mapping[str, Any]) -> "RecordHeader":
        decoded = decode_header(header)
        return cls(**decoded, corrections=header.get("corrections", ()), decoded=decoded)

    @property
    def _is_as_stored(self) -> bool:
        names = ("setup", "standard", "settings", "tests")
        return bool(self.decoded) and all(getattr(self, name) == self.decoded[name] for name in names)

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
            steps=self.steps,
            repairs=tuple(self.repairs),
            precision=self.precision,
            beside=tuple(decode_rules(text, name) for name, text in self.beside.items()),
        )

    def campaign(self, specimen: str, history: History, masks: Sequence[Mask] = ()) -> Campaign:
        checked = not self._is_as_stored
        return Campaign(self.context(specimen), self.rules, self.tests, history, masks, checked=checked)

    def campaigns(self, history: History, masks: Sequence[Mask] = ()) -> dict[str, Campaign]:
        """Fresh ones, by specimen id. Raises InputError if the rules and the setup do not fit together."""
        return {specimen: self.campaign(specimen, history, masks) for specimen in self.setup.by_id}


def drives_instruments(more: Mapping[str, Any]) -> bool:
    """Whether this is the `more` of a run on instruments, real or emulated. Only a simulation has a seed."""
    return "plan" in more and "seed" not in more and "judged_again" not in more
