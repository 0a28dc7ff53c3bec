"""The keys that the time-constant test adds to its results."""

from collections.abc import Mapping, Sequence

from typing_extensions import TypedDict

from heliotest.knowledge.json_types import Number


class TimeConstantExtras(TypedDict, total=False):
    flow: Number
    """In kg/s: that of the trials which gave `values`."""
    by_flow: Sequence[Mapping[str, Number]]
    """Each `flow` with its own values."""
