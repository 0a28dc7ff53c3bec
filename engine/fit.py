"""What a method makes of its points: values, findings, and the report's plots and tables."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NotRequired

from typing_extensions import TypedDict

from heliotest.knowledge.arrays import Array
from heliotest.knowledge.json_types import Interval, Number


class ValueResult(TypedDict):
    value: Number
    """Null where the points do not determine it."""
    unit: str
    ci95: Interval
    """The fit's own 95 % interval."""
    method95: NotRequired[Number]
    """The half-width for what the equation and the test's conditions leave out."""
    u95: Number
    """The half-width in all: the fit's, `method95`, and the sensors' calibration where it is stated."""
    note: NotRequired[str]


@dataclass(frozen=True)
class Value:
    """A result. NaN or None where the points do not determine it."""

    value: float | None
    unit: str = "1"
    ci95: tuple[float, float] | None = None
    """The 95 % confidence interval from the scatter of the fit alone."""
    u95: float | None = None
    """The half-width of the 95 % interval in all: scatter, the sensors' calibration and `method95`."""
    label: str = ""
    """Its name for people."""
    note: str = ""
    """A warning shown beside it, such as "extrapolated"."""
    method95: float | None = None
    """The half-width for what the equation and the test's conditions leave out. `with_method95` sets it."""

    @property
    def result(self) -> ValueResult:
        """As results.json has it."""
        known = self.value is not None and math.isfinite(self.value)
        bounded = known and self.ci95 is not None and all(map(math.isfinite, self.ci95))
        result: ValueResult = {
            "value": self.value,
            "unit": self.unit,
            "ci95": self.ci95 if bounded else None,
            "method95": self.method95 if known else None,
            "u95": self.u95 if known else None,
        }
        if self.note:
            result["note"] = self.note
        return result


@dataclass(frozen=True)
class Effect:
    """Something that a test neither measured nor corrected: one line of the budget of `method95`."""

    id: str
    says: str
    range: float
    """The half-width within which it plausibly lies, from `Rulebook.plausible`."""
    unit: str
    """Of `range`. With "%", `range` is still a share: 0.02 for 2 %."""
    sensitivity: Mapping[str, float]
    """How far each value moves for one unit of the effect."""
    remedy: str
    """What to measure to remove it."""
    known: bool = False
    """A bias of known size that the value keeps. It adds to the rest in full (GUM, F.2.4.5)."""

    def shift(self, name: str) -> float:
        return abs(self.range * self.sensitivity.get(name, 0.0))


@dataclass(frozen=True)
class Finding:
    """Something that the reader of the results should know, such as a suspect sensor."""

    id: str
    message: str
    channel: str | None = None
    details: Mapping[str, Any] = field(default_factory=dict)
    """More keys for results.json, such as `evidence` and `fix`."""


@dataclass(frozen=True)
class Deviation:
    """A departure from the standard, which the report lists."""

    id: str
    message: str


CORRECTED = "corrected-values"
"""The id of the deviation by which a test says that its `plain_regression` has the standard's own values."""


@dataclass(frozen=True)
class Series:
    label: str
    x: Array | Sequence[float] | Sequence[str]
    y: Array | Sequence[float]
    kind: Literal["points", "cloud", "line", "dashed", "band", "bars"] = "points"
    """A `cloud` is dense and faint; `bars` may have text for x."""
    spread: Array | Sequence[float] | None = None
    """The half-width of a band about y, or of error bars."""
    colour: int | None = None
    """Series with the same number share a colour."""


@dataclass(frozen=True)
class Figure:
    title: str
    x_label: str
    y_label: str
    series: Sequence[Series]
    caption: str = ""
    axes: Literal["plain", "time", "polar"] = "plain"
    """With `time`, x is UTC seconds; with `polar`, degrees clockwise from north."""


@dataclass(frozen=True)
class Table:
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str | float | None]]
    caption: str = ""


@dataclass(frozen=True, eq=False)
class Departures:
    """What a dynamic model tells of each steady point. A doubt is half a 95 % interval."""

    modifier: Array
    modifier_doubt: Array
    kd: float
    kd_doubt: float
    stored: Array
    """W/m2 that the collector took up by warming, its casing included."""


DeparturesOf = Callable[[Array, Array], Departures | None]
"""Applies a fitted model to the periods with these starts and ends. None if it has not seen them all."""


@dataclass(frozen=True)
class Fit:
    """What `Method.fit` returns: one test's values and findings, with the plots and tables for its report."""

    values: Mapping[str, Value] = field(default_factory=dict)
    extras: Mapping[str, Any] = field(default_factory=dict)
    """More keys beside `values` in results.json."""
    findings: Sequence[Finding] = ()
    deviations: Sequence[Deviation] = ()
    exhibits: Sequence[Figure | Table] = ()
    headline: Sequence[str] = ()
    """The values that the report shows first."""
    effects: Sequence[Effect] = ()
    """The budget of the values' `method95`. The results list it, and the report gets its table."""
    departures: DeparturesOf | None = None
