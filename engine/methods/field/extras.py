"""The keys that the tests of fields add to their results."""

from collections.abc import Mapping, Sequence
from typing import Any, NotRequired

from typing_extensions import TypedDict

from heliotest.knowledge.json_types import Interval, Number


class FieldExtras(TypedDict, total=False):
    x_range: Interval
    """In m2 K/W."""
    extrapolated: bool


# "yield" is a keyword, so it cannot stand in a class.
Period = TypedDict(
    "Period",
    {
        "month": NotRequired[str],
        "hours": int,
        "ratio": Number,
        "yield": Number,
        "irradiation": Number,
        "coverage": Number,
    },
)


class RatioTrend(TypedDict):
    per_month: float
    ci95: tuple[float, float]
    first: str
    last: str
    days: int
    heat_lost: float
    """In kWh from `first` to `last`, against a ratio that had not drifted."""


class RatioStep(TypedDict):
    last_before: str
    first_after: str
    before: float
    after: float
    ci95: tuple[float, float]
    """Of `after` less `before`."""
    heat_lost: float
    """In kWh until the next step, against the ratio `before`. A gain is negative."""


class Standstill(TypedDict):
    days: Sequence[str]
    hours: float
    hottest: Number
    """In C."""
    heat_lost: float
    """In kWh."""


class Operation(TypedDict):
    """Each is null where the log cannot show it."""

    trend: RatioTrend | None
    steps: Sequence[RatioStep] | None
    stagnation: Standstill | None
    no_flow: Standstill | None


class PairOffset(TypedDict):
    """What the outlet's thermometer reads above the inlet's, in K, as the changing flow shows it."""

    offset: float
    ci95: tuple[float, float]
    days: int


class PowerCheckExtras(TypedDict, total=False):
    passed: bool | None
    """Null with too few hours for a verdict."""
    formula: int
    safety_factor: float
    total: Period
    months: Sequence[Period]
    worst_month: str | None
    """That of the lowest ratio; null unless two months have one."""
    rated: Mapping[str, Any]
    """The data sheet's values that the formula read; with several arrays, by array."""
    estimated_light: Sequence[str]
    """The channels that were estimated from a global pyranometer, and not measured."""
    operation: Operation
    pair_offset: PairOffset | None
    """Where the pump never runs in the dark. Null if the log cannot show it."""
    notes: Sequence[str]
