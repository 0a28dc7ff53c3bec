"""When the sun passes through a test angle on a fixed mount."""

from dataclasses import dataclass

import numpy as np

from heliotest.engine.sequencing.procedure import Mounting
from heliotest.knowledge.physics import sun

_LOWEST_SUN = 10.0
_FEWEST_MINUTES = 5


@dataclass(frozen=True)
class Aim:
    angle: float
    tolerance: float
    along: bool = False
    """For tubes: whether the angle lies along them."""
    side: int = 0
    """-1 while the angle falls, as in the morning; 1 while it rises; 0 for either."""


def passages(mounting: Mounting, day: int, aim: Aim, off_axis: float | None) -> list[tuple[float, float]]:
    """The spans of a day's working hours that meet an aim. `off_axis` limits the other angle of tubes."""
    time = np.arange(*mounting.hours(day), 60.0)
    if len(time) < _FEWEST_MINUTES:
        return []
    position = sun.position(time, mounting.site.latitude, mounting.site.longitude)
    plane = position, mounting.specimen.tilt or 0.0, mounting.specimen.azimuth or 0.0
    angle, inside = sun.incidence(*plane), position.zenith < 90 - _LOWEST_SUN
    if off_axis is not None:
        along, across = np.abs(sun.projected_angles(*plane))
        angle = np.maximum(along, across)
        inside &= (np.minimum(along, across) <= off_axis) & (
            ((along > across) == aim.along) | (aim.angle == 0)
        )
    inside &= (np.abs(angle - aim.angle) <= aim.tolerance) & (aim.side * np.gradient(angle) >= 0)
    edges = np.diff(inside.astype(int), prepend=0, append=0).nonzero()[0].reshape(-1, 2)
    return [
        (float(time[first]), float(time[stop - 1]))
        for first, stop in edges
        if stop - first >= _FEWEST_MINUTES
    ]
