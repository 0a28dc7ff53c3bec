"""The points' correction to air at 20 C. At the same excess, radiation takes more heat in warmer air."""

from dataclasses import replace

import numpy as np

from heliotest.engine.methods.shared.budget import REFERENCE_AMBIENT
from heliotest.engine.methods.steady_state.corrections import Corrections
from heliotest.engine.methods.steady_state.curves import Curve
from heliotest.engine.methods.steady_state.equations import Equation
from heliotest.knowledge.arrays import Array

_ABSORBER_ABOVE_FLUID = 6.0  # K, in full sun
_NOTABLE = 1.0  # W/m2


def to_reference_air(known: Corrections, equation: Equation, curves: list[Curve]) -> Corrections:
    """A campaign's air varies too little to fit the growth, so it is the rule file's for the kind."""
    points, curve = equation.points, equation.quoted(curves) or curves[0]
    loss = curve.heat_loss(points.columns, known.applied(equation.light()))
    slope = np.ptp(loss) / np.ptp(curve.form.excess(points.columns))
    growth = equation.rules.plausible("warmth", equation.facts) * (points["ambient"] - REFERENCE_AMBIENT)
    heat: Array = growth * (loss + _ABSORBER_ABOVE_FLUID * slope)
    return replace(known, air=heat) if np.abs(heat).max() >= _NOTABLE else known
