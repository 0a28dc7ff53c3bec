"""Fits `drop = dp_linear flow + dp_quadratic flow^2`, in Pa by kg/s, to steady points at several flows."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
from typing_extensions import TypedDict

from heliotest.engine.data.points import Points
from heliotest.engine.fit import Effect, Figure, Finding, Fit, Series, Table, Value
from heliotest.engine.judging.method import FitInput, Method
from heliotest.engine.judging.reads import definitions, plausible_ranges
from heliotest.engine.statistics.calibration import expanded
from heliotest.engine.statistics.method_budget import with_method95
from heliotest.engine.statistics.regression import Regression, regress
from heliotest.knowledge.arrays import Array
from heliotest.knowledge.json_types import Number
from heliotest.plans.parts import Fittings

_BLANKS = {
    "dp_linear": Value(None, "Pa/(kg/s)", label="pressure drop in proportion to the flow"),
    "dp_quadratic": Value(None, "Pa/(kg/s)2", label="pressure drop by the square of the flow"),
}
_MISFIT = Value(None, label="the farthest flow's share off the curve")
_FINEST = 20.0
"""Pa below which a gauge's error no longer shrinks with its reading."""
_ON_TARGET = 0.15
"""K from the test's temperature within which viscosity matters less than a point's scatter."""


class DropPoint(TypedDict):
    flow: float
    """In kg/s."""
    drop: float
    """In Pa, as measured, less the fittings' own."""
    fitted: Number
    temperature: Number
    """Of the fluid, in C."""


class PressureDropExtras(TypedDict, total=False):
    by_flow: Sequence[DropPoint]


@dataclass(frozen=True, eq=False)
class _Levels:
    """One row for each flow: its points share their errors, so they count as one."""

    flow: Array
    squared: Array
    drop: Array
    temperature: Array
    weight: Array

    def regression(self, drop: Array | None = None) -> Regression | None:
        return regress([self.flow, self.squared], self.drop if drop is None else drop, self.weight)

    def shifts(self, error: Array) -> dict[str, float]:
        """How far the coefficients move if the drops are off by `error`."""
        moved = self.regression(error)
        return dict(zip(_BLANKS, moved.coefficients.tolist(), strict=True)) if moved else {}


class PressureDrop(Method):
    name = "pressure-drop"
    title = "Pressure drop"
    extras = PressureDropExtras
    reads = definitions("same-flow", "test-temperature") + plausible_ranges("range-thinning", "range-taps")
    channels = ("pressure_drop", "flow")
    values: ClassVar[Mapping[str, str]] = {
        "flows": "1",
        "misfit": "1",
        "dp_linear": "Pa s/kg",
        "dp_quadratic": "Pa s2/kg2",
    }
    reads_tables = True

    def fit(self, fit_input: FitInput) -> Fit:
        levels = self._levels(fit_input.points)
        flows = {"flows": Value(float(len(levels.flow)), label="flows measured")}
        line = levels.regression() if len(levels.flow) > 1 else None
        if line is None:
            return Fit(_BLANKS | flows | {"misfit": _MISFIT}, headline=tuple(_BLANKS))
        errors, fittings = self._sensor_errors(levels, line), self.context.specimen.fittings
        values = {}
        for index, (name, blank) in enumerate(_BLANKS.items()):
            value = line.value(index, blank.unit, blank.label, "" if fittings else "with the fittings' drop")
            moved = {channel: shifts[name] for channel, shifts in errors.items()}
            values[name] = replace(value, u95=expanded(value.ci95, moved))
        effects = self._budget(levels, line)
        columns = levels.flow, levels.drop, levels.drop - line.residuals, levels.temperature
        rows = [
            DropPoint(flow=flow, drop=drop, fitted=fitted, temperature=celsius)
            for flow, drop, fitted, celsius in np.column_stack(columns).tolist()
        ]
        misfit = float(np.max(np.abs(line.residuals) / np.maximum(levels.drop, _FINEST)))
        return Fit(
            with_method95(values, effects) | flows | {"misfit": replace(_MISFIT, value=round(misfit, 3))},
            PressureDropExtras(by_flow=rows),
            findings=[] if fittings else [_UNSTATED_FITTINGS],
            exhibits=[_figure(levels, line), _table(rows)],
            headline=tuple(_BLANKS),
            effects=effects,
        )

    def _levels(self, points: Points) -> _Levels:
        fittings, flow = self.context.specimen.fittings or Fittings(), points["flow"]
        drop = points["pressure_drop"] - fittings.dp_linear * flow - fittings.dp_quadratic * flow**2
        celsius = np.where(np.isnan(points["mean"]), points["inlet"], points["mean"])
        # Viscosity changes by percents in a kelvin, so points near the test's temperature count for more.
        weight = 1 / (1 + (self._off(celsius) / _ON_TARGET) ** 2)
        columns, rows = np.column_stack([flow, flow**2, drop, celsius]), []
        left, apart = np.isfinite(drop) & (flow > 0), 1 + self.rules.definition("same-flow")
        while left.any():
            alike = left & (flow <= apart * flow[left].min())
            # Errors grow with the reading, so each flow counts by its share of error.
            precision = weight[alike].max() / max(points["pressure_drop"][alike].mean(), _FINEST) ** 2
            rows.append([*np.average(columns[alike], axis=0, weights=weight[alike]), precision])
            left &= ~alike
        return _Levels(*np.reshape(rows, (-1, 5)).T)

    def _off(self, celsius: Array) -> Array:
        return np.nan_to_num(celsius - self.rules.definition("test-temperature"))

    def _sensor_errors(self, levels: _Levels, line: Regression) -> dict[str, dict[str, float]]:
        linear, quadratic = line.coefficients
        felt = {
            "pressure_drop": (levels.drop, 1.0),
            "flow": (levels.flow, linear + 2 * quadratic * levels.flow),
        }
        return {
            channel: levels.shifts(slope * self.context.tolerances[channel].at(reading))
            for channel, (reading, slope) in felt.items()
            if channel in self.context.tolerances
        }

    def _budget(self, levels: _Levels, line: Regression) -> list[Effect]:
        viscous = line.coefficients[0] * levels.flow * self._off(levels.temperature)
        return [
            Effect(
                "thinning",
                "the viscosity's change for each kelvin off the test's temperature",
                self.rules.plausible("range-thinning", self.context.facts),
                "%",
                levels.shifts(viscous),
                "Hold the fluid nearer the test's temperature.",
            ),
            Effect(
                "taps",
                "the taps' shape, and air in their lines",
                self.rules.plausible("range-taps"),
                "%",
                levels.shifts(levels.drop),
                "Vent the lines, and check the zero with the pump off.",
            ),
        ]


_UNSTATED_FITTINGS = Finding(
    "fittings-unstated",
    "The pressure drop includes that of whatever fittings lie between the taps.",
    details={"fix": "State specimen.fittings in the setup; {} if the taps sit on the collector."},
)


def _figure(levels: _Levels, line: Regression) -> Figure:
    flows = np.linspace(0, levels.flow.max(), 40)
    fitted = np.column_stack([flows, flows**2]) @ line.coefficients
    series = [Series("measured", levels.flow, levels.drop), Series("fitted", flows, fitted, "line")]
    return Figure("Pressure drop by flow", "Flow, kg/s", "Pressure drop, Pa", series)


def _table(rows: Sequence[DropPoint]) -> Table:
    header = ("Flow, kg/s", "Measured, Pa", "Fitted, Pa", "Fluid, °C")
    cells = [[row["flow"], row["drop"], row["fitted"], row["temperature"]] for row in rows]
    return Table("Pressure drop at each flow", header, cells, "Less the fittings' own, where that is stated.")
