"""The channels that follow from the sun's path and the mount."""

import numpy as np

from heliotest.engine.data.context import Context
from heliotest.knowledge.arrays import Array
from heliotest.knowledge.physics import shading, sun
from heliotest.plans.setup import SINGLE, SingleAxis, Specimen

Plane = tuple[Array | float, Array | float]
"""Tilt and azimuth."""

_DEGREES_PER_HOUR = 15


def add_geometry(found: dict[str, Array], time: Array, context: Context) -> None:
    specimen, site = context.specimen, context.site
    fixed = specimen.tracking is None
    for name, angle in (("tilt", specimen.tilt), ("azimuth", specimen.azimuth)):
        if fixed and angle is not None:
            found[name] = np.full(len(time), angle)
    rows = None if "shaded" in found else _row_geometry(context)
    if site is None or not context.timed:
        return
    position = sun.position(time - context.averaging / 2, site.latitude, site.longitude)
    found["solar_time"] = position.hour_angle / _DEGREES_PER_HOUR
    found["sun_elevation"] = 90 - position.zenith
    if specimen.tracking == "two-axis":
        found["tilt"], found["azimuth"] = np.minimum(position.zenith, 90), position.azimuth
        found.setdefault("incidence", np.maximum(position.zenith - 90, 0))
    elif plane := orientation(specimen, position, found.get("rotation")):
        if not fixed:
            found["tilt"], found["azimuth"] = map(np.asarray, plane)
        if "incidence" not in found:
            found["incidence"] = sun.incidence(position, *plane)
        if specimen.kind in ("evacuated-tube", "concentrating") or (
            specimen.rated and specimen.rated.iam_transversal
        ):
            along, across = _projected_angles(specimen, position, found.get("rotation"), plane)
            found.setdefault("longitudinal", along)
            found.setdefault("transversal", across)
        if rows:
            found["shaded"] = np.sign(_row_shade(specimen, position, found.get("rotation"), plane, rows))


def orientation(specimen: Specimen, position: sun.SunPosition, rotation: Array | None = None) -> Plane | None:
    """The collector's tilt and azimuth. A single-axis tracker with no logged `rotation` is taken as ideal."""
    axis = specimen.tracking
    if isinstance(axis, SingleAxis):
        return shading.tracker_orientation(
            _rotation(axis, position, rotation), axis.axis_tilt, axis.axis_azimuth
        )
    if axis == "two-axis":
        return np.minimum(position.zenith, 90), position.azimuth
    return None if specimen.tilt is None or specimen.azimuth is None else (specimen.tilt, specimen.azimuth)


def _projected_angles(
    specimen: Specimen, position: sun.SunPosition, rotation: Array | None, plane: Plane
) -> tuple[Array, Array]:
    """On a tracker, tubes and troughs lie along its axis."""
    axis = specimen.tracking
    if not isinstance(axis, SingleAxis):
        return sun.projected_angles(position, *plane)
    return shading.tracker_angles(
        position, _rotation(axis, position, rotation), axis.axis_tilt, axis.axis_azimuth
    )


def _rotation(axis: SingleAxis, position: sun.SunPosition, logged: Array | None) -> Array:
    if logged is not None:
        return logged
    return shading.tracker_rotation(position, axis.axis_tilt, axis.axis_azimuth, axis.max_angle)


def _row_geometry(context: Context) -> tuple[float, float] | None:
    """The slant length and spacing of rows that can shade each other."""
    specimen = context.specimen
    if specimen.rows == 1 or not (specimen.row_spacing or specimen.slant_length) or context.rows:
        return None
    needed = {
        "row_spacing": specimen.row_spacing,
        "slant_length": specimen.slant_length,
        "the site": context.site,
    }
    if specimen.tracking is None:
        needed |= {"tilt": specimen.tilt, "azimuth": specimen.azimuth}
    path = ("specimen",) if context.specimen_id == SINGLE else ("specimens", context.specimen_id)
    place = context.setup.place(*path, "row_spacing")
    if specimen.tracking == "two-axis":
        raise place.error("two-axis trackers do not stand in rows: log 'shaded', or remove the row geometry")
    if absent := [name for name, value in needed.items() if value is None]:
        raise place.error(
            f"to work out when the rows shade each other, the setup also needs {' and '.join(absent)}"
        )
    return specimen.slant_length or 0.0, specimen.row_spacing or 0.0


def _row_shade(
    specimen: Specimen,
    position: sun.SunPosition,
    rotation: Array | None,
    plane: Plane,
    rows: tuple[float, float],
) -> Array:
    axis = specimen.tracking
    if not isinstance(axis, SingleAxis):
        return shading.fixed_row_shade(position, *plane, *rows)
    turned = _rotation(axis, position, rotation)
    return shading.tracker_row_shade(position, turned, axis.axis_tilt, axis.axis_azimuth, *rows)
