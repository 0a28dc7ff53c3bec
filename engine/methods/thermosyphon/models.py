"""Huang and Du's two models (J. Sol. Energy Eng. 113, 1991), as pure functions."""

import math
from dataclasses import dataclass

import numpy as np

from heliotest.engine.statistics.regression import straight_line, student_t
from heliotest.knowledge.arrays import Array

HEAT_CAPACITY = 4184.0
"""J/(kg K): the paper's figure for the tank's water, at any temperature."""
DAY = 86400.0


def operating_variable(tank_start: Array, ambient: Array, irradiation: Array) -> Array:
    """X in K m2 day/MJ (equation 17), from a day's irradiation in MJ/m2. NaN for a day without sun."""
    return (tank_start - ambient) / np.where(irradiation > 0, irradiation, np.nan)


def cooling_time_constant(tank_start: Array, tank_end: Array, ambient: Array, duration: Array) -> Array:
    """In days (equation 15), from a duration in s. NaN unless the tank cooled toward the ambient air."""
    cooled = (ambient < tank_end) & (tank_end < tank_start) & (duration > 0)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(
            cooled, duration / DAY / np.log((tank_start - ambient) / (tank_end - ambient)), np.nan
        )


def loss_coefficient(time_constant: Array, water_mass: float) -> Array:
    """UA in W/K (equation 16), from a time constant in days."""
    return water_mass * HEAT_CAPACITY / (time_constant * DAY)


@dataclass(frozen=True)
class Estimate:
    """A value with its standard error, which is NaN where the points leave no degree of freedom."""

    value: float
    error: float
    freedom: float

    @classmethod
    def mean_of(cls, values: Array) -> "Estimate":
        count = len(values)
        error = float(values.std(ddof=1)) / math.sqrt(count) if count > 1 else math.nan
        return cls(float(values.mean()) if count else math.nan, error, count - 1)

    @classmethod
    def from_interval(cls, value: float, half_width: float, freedom: float) -> "Estimate":
        return cls(value, half_width / student_t(freedom), freedom)

    @property
    def ci95(self) -> tuple[float, float] | None:
        half = self.error * student_t(self.freedom)
        return (self.value - half, self.value + half) if math.isfinite(half) else None


@dataclass(frozen=True)
class EfficiencyLine:
    """Efficiency = alpha0 - u_s X (equation 12), by least squares over the days."""

    alpha0: float
    u_s: float
    days: int
    scatter: float
    """The standard deviation of the days about the line."""
    x_mean: float
    x_squares: float
    """The sum of squared departures of X from its mean."""
    correlation: float

    @classmethod
    def through(cls, x: Array, efficiency: Array) -> "EfficiencyLine | None":
        """None unless the days differ in X."""
        days = len(x)
        if days < 2 or np.ptp(x) < 1e-9:
            return None
        across, up = x - x.mean(), efficiency - efficiency.mean()
        squares = float(across @ across)
        slope = straight_line(across, up)[1]
        residual = up - slope * across
        return cls(
            alpha0=float(efficiency.mean() - slope * x.mean()),
            u_s=-slope,
            days=days,
            scatter=math.sqrt(residual @ residual / (days - 2)) if days > 2 else math.nan,
            x_mean=float(x.mean()),
            x_squares=squares,
            correlation=slope * math.sqrt(squares / (up @ up)) if up.any() else math.nan,
        )

    @property
    def slope(self) -> Estimate:
        return Estimate(self.u_s, self.scatter / math.sqrt(self.x_squares), self.days - 2)

    def at(self, x: float) -> Estimate:
        """The line's efficiency; over X, its intervals are the confidence band."""
        leverage = 1 / self.days + (x - self.x_mean) ** 2 / self.x_squares
        return Estimate(self.alpha0 - self.u_s * x, self.scatter * math.sqrt(leverage), self.days - 2)
