"""The keys that the all-weather test adds to its results."""

from collections.abc import Mapping, Sequence

from typing_extensions import TypedDict

from heliotest.engine.methods.quasi_dynamic.extras import FittedModifier
from heliotest.engine.methods.steady_state.extras import CurvePoint
from heliotest.knowledge.json_types import Number


class Covariance(TypedDict):
    """Of the fitted values, in their units: the scatter, and what the data leave open."""

    names: Sequence[str]
    matrix: Sequence[Sequence[Number]]


class AllWeatherExtras(FittedModifier, total=False):
    notes: Sequence[str]
    curve: Sequence[CurvePoint] | None
    """Power under the blue reporting sky, over its 1000 W/m2."""
    covariance: Covariance | None
    longwave: str
    """Where the long-wave irradiance came from: `measured` or `estimated`."""
    outlet_rms: Number
    """How closely the model follows the measured outlet, in K."""
    model: Mapping[str, Number] | None
    """The dynamic model's own parameters, which are not the standard's."""
