"""Figures that ISO 9806 derives from a collector's curve. The constants are recalled, not read."""

import math

import numpy as np

from heliotest.knowledge.physics.efficiency import Parameters

STAGNATION_IRRADIANCE = 1000.0  # W/m2
STAGNATION_AMBIENT = 30.0  # C
_STILL_AIR = 1.2
"""The standard's allowance, on the temperature in C, for a curve that was measured in wind."""
_PART_WEIGHTS = {"absorber": 1.0, "fluid": 1.0, "insulation": 0.5}
_GLAZING_WEIGHTS = {"outer-glazing": 0.01, "second-glazing": 0.2}  # for each W/(m2 K) of a1


def stagnation_from_curve(parameters: Parameters) -> float:
    """The standard stagnation temperature in C: `1.2 (30 + dT)`, with no power at `dT` under 1000 W/m2.

    `dT` solves `1000 eta0_hem = a1 dT + a2 dT^2 + a8 dT^4`. NaN if the curve never falls to zero.
    """
    a1, a2, a8 = (parameters.get(name, 0.0) for name in ("a1", "a2", "a8"))
    roots = np.roots([a8, 0.0, a2, a1, -STAGNATION_IRRADIANCE * parameters["eta0_hem"]])
    excess = min((root.real for root in roots if not root.imag and root.real > 0), default=math.nan)
    return _STILL_AIR * (STAGNATION_AMBIENT + float(excess))


def part_weight(kind: str, a1: float) -> float:
    """The share of a part's heat capacity that follows the fluid. `a1` is in W/(m2 K)."""
    return _GLAZING_WEIGHTS[kind] * a1 if kind in _GLAZING_WEIGHTS else _PART_WEIGHTS[kind]
