"""The keys that the steady-state test adds to its results."""

from collections.abc import Sequence

from typing_extensions import TypedDict

from heliotest.knowledge.json_types import Interval, Number


class CurvePoint(TypedDict):
    difference: float
    """Mean temperature above ambient, in K."""
    value: Number
    ci95: Interval
    u95: Number


class SteadyStateExtras(TypedDict, total=False):
    notes: Sequence[str]
    curve: Sequence[CurvePoint] | None
    point_uncertainty: Number
