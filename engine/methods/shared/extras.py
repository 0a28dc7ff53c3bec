"""The parts that both dynamic tests have in their results."""

from collections.abc import Mapping

from typing_extensions import TypedDict

from heliotest.knowledge.json_types import Interval, Number


class FittedValue(TypedDict):
    value: Number
    unit: str
    ci95: Interval


class EnergyCheck(TypedDict):
    measured: Number
    predicted: Number
    error: Number
    """As a share of what was measured."""


class SteadySubset(TypedDict):
    """The steady-state fit of those periods that meet its rules."""

    points: int
    values: Mapping[str, FittedValue]
