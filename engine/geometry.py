"""The channels that follow from the sun's path and the mount."""

import numpy as np

from heliotest.engine.context import Context
from heliotest.knowledge import sun
from heliotest.knowledge.units import Array

_DEGREES_PER_HOUR = 15


def add_geometry(found: dict[str, Array], time: Array, context: Context) -> None:
    specimen, site = context.specimen, context.site
    fixed = specimen.tracking is None
    for name, angle in (("tilt", specimen.tilt), ("azimuth", specimen.azimuth)):
        if fixed and angle is not None:
            found[name] = np.full(len(time), angle)
    if site is None or not context.timed:
        return
    position = sun.position(time - context.averaging / 2, site.latitude, site.longitude)
    found["solar_time"] = position.hour_angle / _DEGREES_PER_HOUR
    found["sun_elevation"] = 90 - position.zenith
    if specimen.tracking == "two-axis":
        found["tilt"], found["azimuth"] = np.minimum(position.zenith, 90), position.azimuth
        found.setdefault("incidence", np.maximum(position.zenith - 90, 0))
    elif "tilt" in found and "azimuth" in found:
        if "incidence" not in found:
            found["incidence"] = sun.incidence(position, found["tilt"], found["azimuth"])
        if specimen.kind == "evacuated-tube":
            along, across = sun.projected_angles(position, found["tilt"], found["azimuth"])
            found.setdefault("longitudinal", along)
            found.setdefault("transversal", across)
