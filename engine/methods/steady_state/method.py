"""The efficiency curve from steady points."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from heliotest.engine.methods.base import Evidence, Method
from heliotest.engine.methods.regression import Regression, regress
from heliotest.engine.outcome import Figure, Fit, Series, Value
from heliotest.knowledge.units import Array

LOSS = "W/(m2 K)"
_LABELS = {
    "fr_ta": "intercept FR(τα), on inlet temperature",
    "fr_ul": "slope FR·UL, on inlet temperature",
    "eta0_hem": "peak efficiency, on mean temperature",
    "a1": "linear heat loss",
    "a2": "quadratic heat loss",
    "eta0_linear": "intercept of the straight line, on mean temperature",
    "a1_linear": "slope of the straight line, on mean temperature",
}


class SteadyState(Method):
    name = "steady-state"
    title = "Steady-state efficiency"
    channels = ("power", "irradiance", "inlet", "mean", "ambient")
    reads_tables = True
    values: ClassVar[Mapping[str, str]] = {
        **{"fr_ta": "1", "fr_ul": LOSS, "eta0_hem": "1", "a1": LOSS, "a2": "W/(m2 K2)"},
        **{"eta0_linear": "1", "a1_linear": LOSS},
    }

    def fit(self, evidence: Evidence) -> Fit:
        points = evidence.points
        efficiency, ones = points["efficiency"], np.ones(len(points))
        on_inlet = (points["inlet"] - points["ambient"]) / points["irradiance"]
        on_mean = (points["mean"] - points["ambient"]) / points["irradiance"]
        fits = {
            ("fr_ta", "fr_ul"): regress([ones, -on_inlet], efficiency),
            ("eta0_hem", "a1", "a2"): regress([ones, -on_mean, -points["irradiance"] * on_mean**2], efficiency),
            ("eta0_linear", "a1_linear"): regress([ones, -on_mean], efficiency),
        }
        values = {
            name: fit.value(index, self.values[name], _LABELS[name]) if fit else Value(None, self.values[name], label=_LABELS[name])
            for names, fit in fits.items()
            for index, name in enumerate(names)
        }
        figures = [_curve(on_inlet, efficiency, fits["fr_ta", "fr_ul"])] if len(points) else []
        return Fit(values, exhibits=figures, headline=("fr_ta", "fr_ul", "eta0_hem", "a1", "a2"))


def _curve(reduced: Array, efficiency: Array, fit: Regression | None) -> Figure:
    series = [Series("Accepted points", reduced, efficiency)]
    if fit:
        x = np.linspace(min(0, reduced.min()), reduced.max(), 40)
        terms = np.column_stack((np.ones(len(x)), -x))
        series.append(Series("Fit, with its 95 % band", x, terms @ fit.coefficients, "band", fit.half_width(terms)))
    return Figure("Efficiency on inlet temperature", "(inlet − ambient) / irradiance, m² K/W", "Efficiency", series)
