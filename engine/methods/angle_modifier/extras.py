"""The keys that the angle modifier adds to its results."""

from collections.abc import Mapping
from typing import NotRequired

from typing_extensions import TypedDict

from heliotest.knowledge.json_types import Number


class AngleModifierExtras(TypedDict):
    iam: Mapping[str, Mapping[str, Number]] | None
    """The modifier, by plane and by angle in degrees."""
    iam_tested_to: NotRequired[Mapping[str, float]]
    """The widest angle measured in each plane."""
    iam_u95: NotRequired[Mapping[str, Mapping[str, Number]]]
    """The half-width in all, at each tested angle. Null where the points are too few."""
