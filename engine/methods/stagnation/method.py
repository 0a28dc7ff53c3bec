"""The stagnation temperature from a log. It has no procedure: a run never stagnates a specimen on purpose."""

import math
from collections.abc import Mapping, Sequence
from typing import ClassVar

import numpy as np
from typing_extensions import TypedDict

from heliotest.engine.data.points import Points
from heliotest.engine.data.samples import Samples
from heliotest.engine.fit import Effect, Fit, Table, Value
from heliotest.engine.judging.method import FitInput, Method
from heliotest.engine.judging.reads import plausible_ranges
from heliotest.engine.statistics.calibration import Columns
from heliotest.engine.statistics.method_budget import with_method95
from heliotest.engine.statistics.regression import student_t
from heliotest.knowledge.arrays import Array
from heliotest.knowledge.physics.ratings import STAGNATION_AMBIENT, STAGNATION_IRRADIANCE

_NAME, _LABEL = "t_stagnation", "standard stagnation temperature, at 1000 W/m² and 30 °C"
_DIMMEST = 1.0  # W/m2


class StagnationExtras(TypedDict, total=False):
    by_period: Sequence[float]
    """Each accepted period's own value, in C."""


def _standard(columns: Columns) -> Array:
    """The absorber's temperature in C, with its excess over the air scaled to the standard's light."""
    suns = np.maximum(columns["irradiance"], _DIMMEST) / STAGNATION_IRRADIANCE
    return np.asarray(STAGNATION_AMBIENT + (columns["absorber"] - columns["ambient"]) / suns)


class Stagnation(Method):
    name = "stagnation"
    title = "Stagnation temperature"
    extras = StagnationExtras
    reads = plausible_ranges("range-scaling", "range-place")
    channels = ("absorber", "ambient", "irradiance")
    own_channels: ClassVar[Mapping[str, str]] = {"standard_absorber": "C"}
    values: ClassVar[Mapping[str, str]] = {_NAME: "C"}
    reads_tables = True

    def add_channels(self, samples: Samples) -> Mapping[str, Array]:
        return {"standard_absorber": _standard({name: samples.get(name) for name in self.channels})}

    def fit(self, fit_input: FitInput) -> Fit:
        points = fit_input.points
        if not len(points):
            return Fit({_NAME: Value(None, "C", label=_LABEL)}, headline=(_NAME,))
        hours = _standard(points.columns)
        value, count = float(hours.mean()), len(hours)
        half = student_t(count - 1) * float(hours.std(ddof=1)) / math.sqrt(count) if count > 1 else 0.0
        found = Value(
            value,
            "C",
            (value - half, value + half) if count > 1 else None,
            math.hypot(half, *self._sensor_errors(points, value)),
            _LABEL,
            "" if count > 1 else "from one period, so its scatter is unknown",
        )
        effects = self._budget(points, value - STAGNATION_AMBIENT)
        values = with_method95({_NAME: found}, effects)
        extras = StagnationExtras(by_period=hours.tolist())
        return Fit(values, extras, exhibits=[_table(points, hours)], headline=(_NAME,), effects=effects)

    def _sensor_errors(self, points: Points, value: float) -> list[float]:
        """How far each stated calibration uncertainty moves the result, in K."""
        read = {name: points[name] for name in self.channels}
        return [
            float(_standard(read | {name: read[name] + tolerance.at(read[name])}).mean()) - value
            for name, tolerance in self.context.tolerances.items()
            if name in read
        ]

    def _budget(self, points: Points, excess: float) -> list[Effect]:
        scaled = excess * float(np.mean(points["irradiance"] / STAGNATION_IRRADIANCE - 1))
        return [
            Effect(
                "scaling",
                "the scaling to 1000 W/m², which takes the loss as linear",
                self.rules.plausible("range-scaling"),
                "%",
                {_NAME: scaled},
                "Measure nearer 1000 W/m².",
            ),
            Effect(
                "place",
                "the sensor's place and contact, and the remaining wind",
                self.rules.plausible("range-place"),
                "%",
                {_NAME: excess},
                "Fix the sensor at the hottest place, shielded from the sun.",
            ),
        ]


def _table(points: Points, hours: Array) -> Table:
    header = ("Irradiance, W/m²", "Air, °C", "Absorber, °C", "At 1000 W/m² and 30 °C")
    readings = zip(points["irradiance"], points["ambient"], points["absorber"], hours, strict=True)
    rows = [[f"{light:.0f}", *(f"{celsius:.1f}" for celsius in rest)] for light, *rest in readings]
    return Table("Periods of stagnation", header, rows, "Each is 30 + 1000 (absorber − air) / irradiance.")
