"""Checks on the fit: predicted against measured heat, the paper's regression, and the steady test."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from heliotest.engine.fit import Figure, Fit, Series, Table, Value
from heliotest.engine.methods.air_dynamic import model
from heliotest.engine.methods.air_dynamic.extras import AirDynamicChecks
from heliotest.engine.methods.shared import dynamic
from heliotest.engine.methods.shared.outlet_fit import (
    DayCheck,
    Trace,
    check_day,
    days_to_leave_out,
    outlet_error,
)
from heliotest.engine.statistics.jackknife import JackknifeFit, Parameters
from heliotest.knowledge.arrays import Array

_LINE = ("fr_ta", "fr_ul")
_PLOTTED_IRRADIANCE = 800.0


@dataclass(frozen=True)
class CrossChecks:
    trace: Trace
    outlet: Array
    values: Mapping[str, Value]
    days: list[DayCheck]
    left_out: dict[int, DayCheck]
    paper: Mapping[str, float] | None
    """The regression's coefficients, with the line and any real time constants that follow from them."""
    steady_points: int
    steady: Mapping[str, Value]

    @classmethod
    def of(
        cls,
        trace: Trace,
        solution: JackknifeFit,
        refit: Callable[[Trace], Parameters],
        values: Mapping[str, Value],
        paper: Mapping[str, float] | None,
        diffuse_share: float,
        steady: tuple[int, Fit] | None,
    ) -> "CrossChecks":
        outlet, scored_days = model.simulate_outlet(solution.parameters, trace), trace.day[trace.scored]
        days = [check_day(outlet, trace, int(day)) for day in np.unique(scored_days)]
        excess = (trace["inlet"] - trace["ambient"])[trace.scored]
        left_out = {
            day: check_day(model.simulate_outlet(refit(trace.scoring(trace.day != day)), trace), trace, day)
            for day in days_to_leave_out(scored_days, excess, 4 * len(model.PRIORS))
        }
        if paper is not None:
            line = model.efficiency_line(paper, model.usual_capacity_rate(trace), diffuse_share)
            roots = model.time_constants(paper) or ()
            paper = {
                **dict(zip(_LINE, line, strict=True)),
                **dict(zip(("tau1", "tau2"), roots, strict=False)),
                **paper,
            }
        count, fitted = (steady[0], steady[1].values) if steady else (0, {})
        return cls(
            trace, outlet, values, days, left_out, paper, count, {k: fitted[k] for k in _LINE if k in fitted}
        )

    def json(self) -> AirDynamicChecks:
        return {
            "outlet_rms": outlet_error(self.outlet, self.trace),
            "energy": [{"day": dynamic.day_name(day.day), **dynamic.check_json(day)} for day in self.days],
            "left_out": [
                {"day": dynamic.day_name(day), **dynamic.check_json(check)}
                for day, check in self.left_out.items()
            ],
            "paper_regression": self.paper,
            "steady_subset": {"points": self.steady_points, "values": dynamic.as_json(self.steady)},
        }

    def exhibits(self) -> list[Figure | Table]:
        day = max(self.days, key=lambda day: abs(day.measured)).day
        caption = (
            "Simulated from inlet, light and ambient temperature, with no shift in time. Over the "
            f"whole test it follows the outlet within {outlet_error(self.outlet, self.trace):.2f} K rms."
        )
        title = f"Outlet temperature on {dynamic.day_name(day)}"
        outlet = dynamic.outlet_figure(title, self.trace, day, {"Simulated outlet": self.outlet}, caption)
        return [*self._lines(), outlet, self._energy(), self._comparison()]

    def _lines(self) -> list[Figure]:
        lines = {
            "Dynamic test": [self.values[name].value for name in _LINE],
            "The paper's regression": [(self.paper or {}).get(name) for name in _LINE],
            "Steady points": [self.steady[name].value if name in self.steady else None for name in _LINE],
        }
        excess = (self.trace["inlet"] - self.trace["ambient"])[self.trace.scored]
        x = np.array([0.0, max(float(excess.max()), 1.0) / _PLOTTED_IRRADIANCE])
        series = [
            Series(label, x, intercept - slope * x, "line" if label == "Dynamic test" else "dashed")
            for label, (intercept, slope) in lines.items()
            if intercept is not None and slope is not None
        ]
        caption = f"Up to the hottest inlet of the test at {_PLOTTED_IRRADIANCE:.0f} W/m²."
        figure = Figure(
            "Efficiency line", "(inlet − ambient) / irradiance, m² K/W", "Efficiency", series, caption
        )
        return [figure] if None not in lines["Dynamic test"] else []

    def _energy(self) -> Table:
        rows = [
            [
                dynamic.day_name(day.day),
                f"{day.measured:.3f}",
                f"{day.predicted:.3f}",
                *(dynamic.error_text(check) for check in (day, self.left_out.get(day.day))),
            ]
            for day in self.days
        ]
        header = ["Day", "Measured, MJ/m²", "Predicted, MJ/m²", "Error, %", "Error with the day left out, %"]
        caption = (
            "Of the accepted periods. The errors are shares of the heat, not points of efficiency. A day "
            "that alone had the heater on is not left out; one that alone had clouds errs more."
        )
        return Table("Predicted against measured heat", header, rows, caption)

    def _comparison(self) -> Table:
        paper = {name: Value(number) for name, number in (self.paper or {}).items()}
        fits = (self.values, paper, self.steady)
        rows = [
            [
                name,
                value.unit if value.unit != "1" else "",
                *(dynamic.with_interval(fit.get(name)) for fit in fits),
            ]
            for name, value in self.values.items()
        ]
        caption = "With 95 % intervals. Noise in its derivatives biases the paper's regression"
        if self.paper and "tau1" not in self.paper:
            caption += "; here its coefficients have no real time constants"
        caption += f". {self.steady_points} periods meet the steady-state rules."
        header = ["Value", "Unit", "Simulation fit", "The paper's regression", "Steady points"]
        return Table("The three fits", header, rows, caption)
