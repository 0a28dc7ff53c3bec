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


class FittedModifier(TypedDict, total=False):
    iam: Mapping[str, Mapping[str, Number]] | None
    """The beam's modifier, by plane and by angle in degrees."""
    iam_tested_to: Mapping[str, float]
    """The widest angle of each plane whose curve was fitted."""
    iam_u95: Mapping[str, Mapping[str, Number]]
    """The half-width in all, at each fitted angle."""
    iam_longitudinal: str
    """Where the curve along tubes came from: `measured`, `rated` or `assumed`."""


class QuasiDynamicExtras(QuasiDynamicChecks, FittedModifier, total=False):
    day_types: Mapping[str, Number]
    """The accepted hours of each."""
    longwave: str
    """Where the long-wave irradiance came from."""
    correlation: Mapping[str, Mapping[str, Number]]
    """Of the values' errors in all, pair by pair."""
    t_ratios: Mapping[str, Number]
    plain_regression: Mapping[str, Number]
    corrections: Mapping[str, Number]
    """Those that were made: `delay` in s, `casing` in J/(m2 K), `absorber` in 1/K, `air` in W/(m2 K2)."""
