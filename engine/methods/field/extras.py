"""The keys that the tests of fields add to their results."""

from collections.abc import Sequence
from typing import NotRequired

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


class PowerCheckExtras(TypedDict, total=False):
    passed: bool | None
    """Null with too few hours for a verdict."""
    formula: int
    safety_factor: float
    total: Period
    months: Sequence[Period]
