"""The effective thermal capacity, from the time constant's steps of light.

ISO 9806 takes `C = (A eta0 int(G) - m cp int(rise) - A U int(mean - ambient)) / change of the mean`, between
two steady states. With the inlet held, and `eta0` such that both states balance, that is
`C = (2 m cp + A U) lag`, where `lag` is the area between the step and its response. The fitted response gives
that area with its tail, and an error of a separately measured `eta0` is not summed over the whole trial.
"""

import math
from dataclasses import dataclass

import numpy as np

from heliotest.engine.data.context import Context
from heliotest.engine.data.points import Points
from heliotest.engine.fit import Table, Value
from heliotest.engine.judging.method import FitInput
from heliotest.engine.methods import curve_tests
from heliotest.engine.methods.angle_modifier.heat_loss import HeatLoss, heat_loss
from heliotest.engine.statistics.calibration import expanded
from heliotest.engine.statistics.regression import regress

BLANK = Value(None, "J/K", label="effective thermal capacity, from a step of light")
_WELL_KNOWN = 0.3  # the widest interval of a measured loss that is used, as a share of it


@dataclass(frozen=True)
class Balance:
    """The terms of the capacity."""

    lag: float
    """In s."""
    capacity_rate: float
    """Flow times the fluid's heat capacity, in W/K."""
    area: float
    loss: HeatLoss

    @classmethod
    def of(cls, context: Context, fit_input: FitInput, trials: Points, lag: float) -> "Balance":
        rate = float(np.mean(trials["flow"] * trials["heat_capacity"]))
        return cls(lag, rate, context.specimen.area, _loss(context, fit_input, trials))

    @property
    def conductance(self) -> float:
        """W for each K of the mean temperature."""
        return 2 * self.capacity_rate + self.area * self.loss.value

    def value(self, context: Context, lag95: tuple[float, float] | None) -> Value:
        capacity = self.conductance * self.lag
        if not math.isfinite(capacity):
            return BLANK
        ci95 = (lag95[0] * self.conductance, lag95[1] * self.conductance) if lag95 else None
        errors = {name: capacity * t.relative * (name == "flow") for name, t in context.tolerances.items()}
        return Value(capacity, BLANK.unit, ci95, expanded(ci95, errors), BLANK.label)

    def table(self) -> Table:
        capacity = self.conductance * self.lag
        rows: list[list[str | float | None]] = [
            ["Area between the step and its response", self.lag, "s"],
            ["Flow × heat capacity of the fluid", self.capacity_rate, "W/K"],
            [f"Heat loss, {self.loss.origin.partition(';')[0]}", self.area * self.loss.value, "W/K"],
            ["Effective thermal capacity", capacity, "J/K"],
            ["The same by area, a5", capacity / self.area, "J/(m² K)"],
        ]
        caption = (
            "The heat stored between two steady states, over the change of the mean fluid temperature: "
            "(2 × flow × heat capacity + heat loss) × area under the response. A step of light swings the "
            "absorber more than the fluid, so a step of the inlet, or the sum by parts, gives less."
        )
        return Table("Effective thermal capacity", ("Term", "Value", "Unit"), rows, caption)


def _loss(context: Context, fit_input: FitInput, trials: Points) -> HeatLoss:
    """A straight line through the points will do: the loss is a few percent of the conductance."""
    for test in curve_tests():
        points = fit_input.points_of(test)
        terms = [points["irradiance"], points["ambient"] - points["mean"]]
        if len(points) and (line := regress(terms, points["power"] / context.specimen.area)):
            loss, half = float(line.coefficients[1]), float(line.half_width(np.eye(2))[1])
            if half < _WELL_KNOWN * loss:
                return HeatLoss(loss, half, f"from the {test} test's points")
    return heat_loss(context, trials, None)
