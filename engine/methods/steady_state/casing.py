"""Casing and insulation follow a change of the inlet long after the outlet looks steady."""

import math

import numpy as np

from heliotest.knowledge.arrays import Array

_LAG = 600.0  # s: some 5 cm of mineral wool, warmed from one side
_SHORTEST_CHANGE = 1.0  # s


def casing_drift(start: Array, end: Array, inlet: Array, lead_in: float) -> Array:
    """K/s at which the casing still follows the inlet (C) during each point. Times are in seconds.

    The inlet is taken to move evenly from the end of one point to the `lead_in` of the next.
    """
    drift, behind = np.zeros(len(start)), 0.0
    for row in range(1, len(start)):
        pause = max(start[row] - end[row - 1], 0.0)
        held = min(lead_in, pause)
        moving = max(pause - held, _SHORTEST_CHANGE) / _LAG
        behind = behind * math.exp(-moving) - (inlet[row] - inlet[row - 1]) * math.expm1(-moving) / moving
        before = behind * math.exp(-held / _LAG)
        behind = before * math.exp(-(end[row] - start[row]) / _LAG)
        drift[row] = (before - behind) / (end[row] - start[row])
    return drift
