"""Three checks on the regression: a fit by simulation, days left out of both, and the steady subset."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from heliotest.engine.data.learned_parameters import LearnedParameters
from heliotest.engine.data.samples import Samples
from heliotest.engine.fit import Figure, Table, Value
from heliotest.engine.judging.method import FitInput
from heliotest.engine.methods.quasi_dynamic.dynamic_fit import DynamicCheck
from heliotest.engine.methods.quasi_dynamic.extras import DynamicFit, QuasiDynamicChecks
from heliotest.engine.methods.quasi_dynamic.optics import BENDS
from heliotest.engine.methods.quasi_dynamic.regression import Periods, Regression
from heliotest.engine.methods.shared import dynamic
from heliotest.engine.methods.shared.outlet_fit import (
    DayCheck,
    Trace,
    check_day,
    days_to_leave_out,
)
from heliotest.knowledge.arrays import Array

_STEADY_VALUES = ("eta0_hem", "a1", "a2", "eta0_linear", "a1_linear", "fr_ta", "fr_ul")


@dataclass(frozen=True)
class LeftOut:
    """One day predicted by fits to the others."""

    regression: DayCheck
    simulation: DayCheck | None
    outlet: Array | None


@dataclass(frozen=True)
class CrossChecks:
    trace: Trace | None
    simulation: DynamicCheck | None
    left_out: list[LeftOut]
    steady_points: int
    steady: Mapping[str, Value]

    @classmethod
    def of(
        cls,
        fit_input: FitInput,
        samples: Samples,
        trace: Trace | None,
        periods: Periods,
        days: Array,
        regression: Regression,
        values: Mapping[str, Value],
    ) -> "CrossChecks":
        """A fitted curve of the modifier is not fitted again: the beam of `trace` already holds it."""
        terms = {name: size for name, size in regression.solution.parameters.items() if name not in BENDS}
        simulation = None
        if trace is not None and trace.scored.sum() > 2 * len(terms):
            simulation = DynamicCheck.of(trace, terms, fit_input.window_rules.context.specimen.kind)
        seconds = float(np.median(fit_input.points["duration"]))
        left_out = []
        for day in days_to_leave_out(days.astype(np.int64), -periods.terms["a1"], 2 * len(terms)):
            rest = periods.where(days != day)
            others = regression.again(rest)
            own = periods.where(days == day)
            heat = (float(watts.sum() * seconds / 1e6) for watts in (own.heat, own.predicted(others)))
            simulated = outlet = None
            if trace is not None and simulation is not None and (trace.scored & (trace.day != day)).any():
                outlet = simulation.outlet_without(day)
                simulated = check_day(outlet, trace, day)
            left_out.append(LeftOut(DayCheck(day, *heat), simulated, outlet))
        # Only the b0 form tells the steady-state rules how far off the normal a point may be.
        learned = [LearnedParameters({"b0": values["b0"].value or 0.0})] if "angle" in terms else []
        subset = dynamic.steady_subset(fit_input, samples, learned)
        count, steady = (subset[0], subset[1].values) if subset else (0, {})
        return cls(trace, simulation, left_out, count, {k: steady[k] for k in _STEADY_VALUES if k in steady})

    def json(self) -> QuasiDynamicChecks:
        simulation: DynamicFit | None = None
        if self.simulation:
            simulation = {
                "values": dynamic.as_json(self.simulation.values()),
                "outlet_rms": self.simulation.outlet_rms,
            }
        return {
            "dynamic_fit": simulation,
            "left_out": [
                {
                    "day": dynamic.day_name(day.regression.day),
                    "regression": dynamic.check_json(day.regression),
                    "dynamic_fit": dynamic.check_json(day.simulation) if day.simulation else None,
                }
                for day in self.left_out
            ],
            "steady_subset": {"points": self.steady_points, "values": dynamic.as_json(self.steady)},
        }

    def exhibits(self, values: Mapping[str, Value]) -> list[Figure | Table]:
        found: list[Figure | Table] = []
        if self.simulation or self.steady_points:
            found.append(self._comparison(values))
        if self.left_out:
            found.append(self._left_out_table())
            day = max(self.left_out, key=lambda day: abs(day.regression.measured))
            if self.trace is not None and day.outlet is not None:
                title = f"Outlet temperature on {dynamic.day_name(day.regression.day)}"
                caption = "The day with the most heat, simulated with a dynamic fit that did not see it."
                found.append(
                    dynamic.outlet_figure(
                        title, self.trace, day.regression.day, {"Predicted outlet": day.outlet}, caption
                    )
                )
        return found

    def _comparison(self, values: Mapping[str, Value]) -> Table:
        fits = (values, self.simulation.values() if self.simulation else {}, self.steady)
        rows = [
            [
                name,
                value.unit if value.unit != "1" else "",
                *(dynamic.with_interval(fit.get(name)) for fit in fits),
            ]
            for name, value in values.items()
            if value.value
        ]
        caption = "With 95 % intervals. "
        if self.simulation:
            error = self.simulation.outlet_rms
            caption += (
                f"The dynamic fit simulates the outlet temperature, and follows it within {error:.2f} K rms. "
            )
        caption += f"{self.steady_points} periods meet the steady-state rules; their eta0_hem includes "
        caption += "the loss to the sky, which the other two fits count apart if they have a4."
        return Table(
            "The three fits", ["Value", "Unit", "Regression", "Dynamic fit", "Steady subset"], rows, caption
        )

    def _left_out_table(self) -> Table:
        rows = [
            [
                dynamic.day_name(day.regression.day),
                f"{day.regression.measured:.2f}",
                *(dynamic.error_text(check) for check in (day.regression, day.simulation)),
            ]
            for day in self.left_out
        ]
        header = ["Day left out", "Measured heat, MJ/m²", "Regression's error, %", "Dynamic fit's error, %"]
        caption = (
            "Each day's accepted periods, predicted by fits to the other days. A day that alone holds the "
            "coldest or hottest level is an extrapolation, and errs more."
        )
        return Table("Days left out", header, rows, caption)
