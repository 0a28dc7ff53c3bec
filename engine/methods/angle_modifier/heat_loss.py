"""The heat, lost and stored, that the angle modifier's points are corrected for."""

from dataclasses import dataclass

import numpy as np

from heliotest.engine.data.context import Context
from heliotest.engine.data.points import Points
from heliotest.engine.fit import Fit
from heliotest.knowledge.physics import efficiency

_TYPICAL = {"unglazed": 18.0, "evacuated-tube": 1.5, "concentrating": 0.6}
_TYPICAL_GLAZED = 4.5
_RATED_WITHIN = 0.2  # relative uncertainty of a rated loss coefficient
_TYPICAL_WITHIN = 0.6  # relative uncertainty of one that is only typical of the kind


@dataclass(frozen=True)
class HeatLoss:
    """`fr_ul` in W/(m2 K), with half its 95 % interval."""

    value: float
    half_width: float
    origin: str
    assumed: bool = False
    capacity: float = 0.0
    """J/(m2 K) that a change of the outlet temperature takes up; 0 if unknown."""

    def __str__(self) -> str:
        stored = f"a heat capacity of {self.capacity / 1000:.1f} kJ/(m² K) and " if self.capacity else ""
        return f"{stored}a heat loss of {self.value:.2f} ± {self.half_width:.2f} W/(m² K), {self.origin}"


def heat_capacity(context: Context, points: Points, trials: Points) -> float:
    """By the time constant, else as rated; 0 if unknown."""
    rated = context.specimen.rated
    return outlet_capacity(context, points, trials) or (rated and rated.a5) or 0.0


def outlet_capacity(context: Context, points: Points, trials: Points) -> float:
    """J/(m2 K), from the time constant's trials or the setup's `tau`; 0 without either.

    In the one-node model the outlet follows sun and inlet alike one time constant late, as if a capacity of
    that time by the flow's capacity rate sat at the outlet.
    """
    specimen = context.specimen
    source, tau = (trials, trials["trial_tau"]) if len(trials) else (points, specimen.tau or np.nan)
    capacity = float(np.mean(source["flow"] * source["heat_capacity"] * tau)) / specimen.area
    return capacity if capacity > 0 else 0.0


def heat_loss(context: Context, points: Points, steady: Fit | None) -> HeatLoss:
    """The best that is known: measured in this campaign, else rated, else typical of the kind."""
    typical = _TYPICAL.get(context.specimen.kind, _TYPICAL_GLAZED)
    measured = steady.values["fr_ul"] if steady else None
    if measured and measured.value is not None and measured.ci95:
        half = measured.ci95[1] - measured.value
        if half < _TYPICAL_WITHIN * typical:
            return HeatLoss(measured.value, half, "from the steady-state test")
    rated = context.specimen.rated
    stated = rated and rated.fr_ul
    if rated and not stated and rated.a1:
        rate = float(np.mean(points["flow"] * points["heat_capacity"])) / context.specimen.area
        stated = efficiency.on_inlet_temperature(1, rated.a1, rate)[1] if rate > 0 else rated.a1
    if stated:
        return HeatLoss(stated, _RATED_WITHIN * stated, "from the rated values")
    origin = "typical of the kind; a steady-state test or 'rated' values would narrow the intervals"
    return HeatLoss(typical, _TYPICAL_WITHIN * typical, origin, assumed=True)
