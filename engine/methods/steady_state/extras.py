"""The keys that the steady-state test adds to its results."""

from collections.abc import Mapping, Sequence
from typing import NotRequired

from typing_extensions import TypedDict

from heliotest.engine.fit import ValueResult
from heliotest.knowledge.json_types import Interval, Number


class CurvePoint(TypedDict):
    difference: float
    """Mean temperature above ambient, in K."""
    value: Number
    ci95: Interval
    method95: NotRequired[Number]
    u95: Number


class SteadyStateExtras(TypedDict, total=False):
    notes: Sequence[str]
    curve: Sequence[CurvePoint] | None
    """Power under the blue reporting sky, over its 1000 W/m2."""
    normalised: Mapping[str, ValueResult] | None
    """`values` towards normal incidence, 15 % of diffuse light, no stored heat and air at 20 C."""
    normalised_curve: Sequence[CurvePoint] | None
    normalised_for: Sequence[str]
    """What the normalised values are corrected for. All else stays as measured."""
    point_uncertainty: Number
