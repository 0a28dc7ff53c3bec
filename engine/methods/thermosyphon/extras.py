"""The keys that the tests of water heaters add to their results."""

from collections.abc import Mapping, Sequence

from typing_extensions import TypedDict

from heliotest.engine.methods.thermosyphon.ranking import ReverseFlow
from heliotest.knowledge.json_types import Interval, Number


class CollectingExtras(TypedDict, total=False):
    line: Mapping[str, Number]
    """The fields of the fitted `EfficiencyLine`."""
    x_range: Interval
    """In K m2 day/MJ."""
    notes: Sequence[str]


class CoolingExtras(TypedDict, total=False):
    nights: Mapping[str, int]
    """How many were `connected`, and how many `isolated`."""
    reverse_flow: ReverseFlow
    extra_loss: Number
    """By how much the isolated tank's time constant is longer, as a share."""
