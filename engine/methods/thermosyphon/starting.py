"""Chooses the tank's starting temperature, so that the days spread over the allowed range of X."""

import math
from collections.abc import Sequence

import numpy as np

from heliotest.engine.data.points import Points

HOTTEST_START = 50.0
"""C. From here a clear day ends well short of boiling."""
_USUAL_IRRADIATION = 18.0
"""MJ/m2, until there are days to go by."""
_DAY_ABOVE_MORNING = 4.0
"""K from the air at the start to the day's mean."""
_DULL_DAY = 0.6
"""Of the usual irradiation. Such a day, which lands farther from X = 0, must still be in range."""
_WIDEST = (-0.5, 2.0)
"""K m2 day/MJ, where the rules set no limit."""


def starting_point(
    tank: float, air: float, days: Points, aims: Sequence[float], allowed: tuple[float, float]
) -> tuple[float, float]:
    """The X to aim at, and the temperature in C that should give it.

    That is the X farthest from the accepted `days`, among those that make-up water can reach by cooling the
    tank. `aims` are what those days aimed at: an X that the water was too warm to reach is not tried
    for ever.
    """
    irradiation = float(np.median([_USUAL_IRRADIATION, *days["irradiation"]]))
    ambient = air + _DAY_ABOVE_MORNING
    low, high = (
        limit if math.isfinite(limit) else wide for limit, wide in zip(allowed, _WIDEST, strict=True)
    )
    low, high = max(low, _DULL_DAY * low), min(high, _DULL_DAY * high)
    warmest = min((min(tank, HOTTEST_START) - ambient) / irradiation, high)
    # The warmest wins a tie, because the tank can always be cooled but is not always warm.
    choices = np.linspace(warmest, min(low, warmest), 21)
    taken = np.array([*days["x"], *(aim for aim, x in zip(aims, days["x"], strict=True) if aim < x)])
    aim = float(choices[np.abs(choices[:, None] - taken).min(axis=1).argmax()] if len(taken) else warmest)
    return aim, ambient + aim * irradiation
