"""The keys that the tests of water heaters add to their results."""

from collections.abc import Mapping, Sequence

from typing_extensions import TypedDict

from heliotest.engine.methods.thermosyphon.ranking import ReverseFlow
from heliotest.knowledge.json_types import Interval, Number


class LineSoFar(TypedDict):
    """The line through the first `days` accepted days."""

    days: int
    alpha0: Number
    alpha0_ci95: Interval
    u_s: Number
    u_s_ci95: Interval
    correlation: Number
    x_max: Number


class CollectingExtras(TypedDict, total=False):
    line: Mapping[str, Number]
    """The fields of the fitted `EfficiencyLine`."""
    x_range: Interval
    """In K m2 day/MJ."""
    convergence: Sequence[LineSoFar]
    notes: Sequence[str]


class CoolingExtras(TypedDict, total=False):
    nights: Mapping[str, int]
    """How many were `connected`, and how many `isolated`."""
    reverse_flow: ReverseFlow
    extra_loss: Number
    """By how much the isolated tank's time constant is longer, as a share."""
