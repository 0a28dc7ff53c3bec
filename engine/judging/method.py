"""The analysing half of a test. Its sequencing half is a `Procedure`."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

from heliotest.engine.data.context import Context
from heliotest.engine.data.learned_parameters import LearnedParameters
from heliotest.engine.data.points import Points
from heliotest.engine.data.samples import Samples
from heliotest.engine.data.verdicts import Verdicts
from heliotest.engine.data.windows import Windows, table_rows
from heliotest.engine.fit import DeparturesOf, Fit
from heliotest.engine.judging.reads import Read
from heliotest.knowledge.arrays import Array
from heliotest.knowledge.rulebook.rulebook import Judgement, Rulebook

if TYPE_CHECKING:
    from heliotest.engine.judging.window_rules import WindowRules


@dataclass(frozen=True)
class Overview:
    """Every window that was judged, accepted or not, with the columns of the method's `overview`."""

    verdicts: Verdicts
    points: Points


@dataclass(frozen=True)
class FitInput:
    """The points, samples and facts that `Campaign` hands to `Method.fit`."""

    points: Points
    samples: Callable[[float, float], Samples]
    """The specimen's samples in (start, end], masked and derived. Reads the record: ask for long spans."""
    facts: Mapping[str, float]
    """The context's facts, with tau, tau95 and b0 as known by now."""
    fit_of: Callable[[str], Fit | None]
    """Another test's fit; None if the campaign lacks that test, or is fitting it just now."""
    points_of: Callable[[str], Points]
    window_rules: "WindowRules"
    """To measure and judge other windows by this test's rules."""
    overview: Callable[[], Overview]
    """Empty unless the method has an `overview`."""
    rules_only: bool = False
    """Set while a run asks what is still needed: only `values` count, so exhibits and `u95` can wait."""
    departures: DeparturesOf | None = None
    """From a test that stood beside the campaign's own, and is complete."""


@dataclass(frozen=True)
class Column:
    """A column of the points, as an expression of the rule language."""

    expression: str
    unit: str
    over: str | None = None


class Method(ABC):
    """A package's module `method` holds its subclasses; `engine.methods` lists them.

    The class attributes are the test's vocabulary: rule files may use these names, in these units.
    """

    name: ClassVar[str]
    title: ClassVar[str]
    reads: ClassVar[tuple[Read, ...]] = ()
    """Every rule and definition that it looks up by id. A test of the project finds one that is left out."""
    free_choices: ClassVar[tuple[str, ...]] = ()
    """Definitions whose change is no deviation, since the fit lists any that follows from them."""
    extras: ClassVar[type | None] = None
    """The TypedDict of its fit's `extras`, for the schema of results.json."""
    channels: ClassVar[tuple[str, ...]] = ()
    """Channels that every point needs, even with waivers. Override `needed_channels` if they vary."""
    own_channels: ClassVar[Mapping[str, str]] = {}
    """Those that `add_channels` makes."""
    own_facts: ClassVar[Mapping[str, str]] = {}
    """Those that `facts` gives."""
    window_facts: ClassVar[Mapping[str, str]] = {}
    """The `facts` of its event windows. They hide channels of the same name, and become points' columns."""
    spans: ClassVar[frozenset[str]] = frozenset()
    """The named `spans` of its event windows, for `over`."""
    columns: ClassVar[Mapping[str, Column]] = {}
    """Points' columns beyond the channels' means; they may replace those."""
    overview: ClassVar[Mapping[str, Column]] = {}
    """Columns that are kept for every window, where a fit tells of the rejected time too."""
    overview_by_clock: ClassVar[bool] = False
    """Keep them for data periods that lie end to end on the clock, since the windows overlap."""
    values: ClassVar[Mapping[str, str]] = {}
    """The fit's values that campaign rules may name; `NAME_ci95` is half its interval."""
    memory: ClassVar[float] = 3 * 3600.0
    """How far before its end an event needs samples, and how long after it may become certain."""
    reads_tables: ClassVar[bool] = False
    """Whether a table of finished points will do."""
    provides_parameters: ClassVar[bool] = False
    """Whether `parameters` may give values, such as tau, for later tests to use."""

    def __init__(self, context: Context, rules: Rulebook) -> None:
        self.context = context
        self.rules = rules
        """`rules.definition(name)` and `rules.limits(id)` give the rule file's numbers."""

    def needed_channels(self) -> tuple[str, ...]:
        return self.channels

    def drawn_channels(self) -> tuple[str, ...]:
        """The light that its rules rest on, where the report's time line should show more than the global."""
        return ()

    def refusal(self) -> str | None:
        """Why the test cannot describe this kind of specimen, if it cannot."""
        return None

    def facts(self) -> Mapping[str, float]:
        return {}

    def add_channels(self, samples: Samples) -> Mapping[str, Array]:
        """Compute `own_channels`, each row by itself. Also called with no rows, to get the names."""
        return {}

    def events(self, samples: Samples, after: float, final: bool) -> Windows:
        """The event windows that end beyond `after` and are certain, for `windows.kind: event`.

        `samples` holds the new ones and the `memory` before them. The result must not depend on how samples
        were split: give an event only when later samples cannot change it, or when the log is `final`. A
        spoiled event is still given, so that a rule rejects it with its reason.
        """
        raise NotImplementedError

    def rows(self, samples: Samples) -> Windows:
        """The rows of a table that are this test's."""
        return table_rows(samples, self.window_facts)

    def parameters(self, points: Points, complete: bool) -> LearnedParameters | None:
        """The results that later tests may use. Called after each new point until it is not None."""
        return None

    @abstractmethod
    def fit(self, fit_input: FitInput) -> Fit:
        """Never raises for too few points: a value that they do not determine is None."""

    def facts_of(self, fit: Fit) -> Mapping[str, float]:
        """Those of `own_facts` that only the full fit tells, for campaign rules that are not required."""
        return {}

    def conclude(self, fit: Fit, review: Judgement) -> Fit:
        """The fit, with whatever follows from the campaign rules' verdicts on it."""
        return fit
