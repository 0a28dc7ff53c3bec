"""The keys that the quasi-dynamic test adds to its results."""

from collections.abc import Mapping, Sequence

from typing_extensions import TypedDict

from heliotest.engine.methods.shared.extras import EnergyCheck, FittedValue, SteadySubset
from heliotest.knowledge.json_types import Number


class DynamicFit(TypedDict):
    values: Mapping[str, FittedValue]
    outlet_rms: Number
    """In K."""


class DayLeftOut(TypedDict):
    """One day, as each fit of the other days predicts it."""

    day: str
    regression: EnergyCheck
    dynamic_fit: EnergyCheck | None


class QuasiDynamicChecks(TypedDict, total=False):
    dynamic_fit: DynamicFit | None
    left_out: Sequence[DayLeftOut]
    steady_subset: SteadySubset


class QuasiDynamicExtras(QuasiDynamicChecks, total=False):
    day_types: Mapping[str, Number]
    """The accepted hours of each."""
    longwave: str
    """Where the long-wave irradiance came from."""
    t_ratios: Mapping[str, Number]
    plain_regression: Mapping[str, Number]
