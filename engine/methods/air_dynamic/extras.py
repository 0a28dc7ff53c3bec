"""The keys that the dynamic test of air collectors adds to its results."""

from collections.abc import Mapping, Sequence

from typing_extensions import TypedDict

from heliotest.engine.methods.shared.extras import EnergyCheck, SteadySubset
from heliotest.knowledge.json_types import Number


class DayEnergy(EnergyCheck):
    day: str


class AirDynamicChecks(TypedDict, total=False):
    outlet_rms: Number
    """In K."""
    energy: Sequence[DayEnergy]
    left_out: Sequence[DayEnergy]
    """Each day as the fit of the other days predicts it."""
    paper_regression: Mapping[str, Number] | None
    steady_subset: SteadySubset


class AirDynamicExtras(AirDynamicChecks, total=False):
    flow: Number
    """In kg/s."""
    diffuse_share: Number
    correlation: Mapping[str, Mapping[str, Number]]
    """Of the values' errors in all, pair by pair."""
    added_terms: Mapping[str, Number]
    """Beyond the paper: shares `late` and `late_inlet`, `late_by` in s, `curvature` in W/(m2 K2)."""
