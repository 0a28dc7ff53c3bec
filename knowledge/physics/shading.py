"""The geometry of collector fields: rows that shade each other, and single-axis trackers.

Angles are degrees, azimuths clockwise from north. The ground is level and the rows are long.
"""

import numpy as np
from numpy.typing import ArrayLike

from heliotest.knowledge.arrays import Array
from heliotest.knowledge.physics.sun import SunPosition, projected_angles


def tracker_rotation(sun: SunPosition, axis_tilt: float, axis_azimuth: float, max_angle: float) -> Array:
    """The rotation that faces the sun best, without backtracking; 0 at night.

    It is positive toward the west for an axis that points south (Marion and Dobos, NREL/TP-6A20-58891).
    """
    _, across = projected_angles(sun, axis_tilt, axis_azimuth)
    return np.where(sun.zenith < 90, np.clip(across, -max_angle, max_angle), 0.0)


def tracker_orientation(rotation: Array, axis_tilt: float, axis_azimuth: float) -> tuple[Array, Array]:
    """The tilt and azimuth of a surface that is turned about such an axis."""
    turn, slope = np.radians(rotation), np.radians(axis_tilt)
    tilt = np.degrees(np.arccos(np.cos(turn) * np.cos(slope)))
    bearing = np.degrees(np.arctan2(np.sin(turn), np.cos(turn) * np.sin(slope)))
    return tilt, (axis_azimuth + bearing) % 360


def tracker_angles(
    sun: SunPosition, rotation: Array, axis_tilt: float, axis_azimuth: float
) -> tuple[Array, Array]:
    """The angles of incidence along the axis and across it."""
    along, across = np.radians(projected_angles(sun, axis_tilt, axis_azimuth))
    off = across - np.radians(rotation)
    return np.degrees(np.arctan(np.tan(along) * np.cos(across) / np.cos(off))), np.degrees(off)


def shaded_fraction(sun_angle: Array, row_angle: ArrayLike, slant_length: float, row_spacing: float) -> Array:
    """The share of a row's slant length in the shadow of the next row.

    Seen along the rows, `sun_angle` is the sun's angle from the vertical and `row_angle` that of the rows'
    normal. The share is `1 - row_spacing cos(sun_angle) / (slant_length cos(sun_angle - row_angle))`,
    clipped to 0..1. Both lengths are in the same unit.
    """
    gap = row_spacing * np.cos(np.radians(sun_angle))
    width = slant_length * np.cos(np.radians(sun_angle - np.asarray(row_angle)))
    lit = (gap > 0) & (width > 0)
    return np.where(lit, np.clip(1 - gap / np.where(lit, width, 1.0), 0, 1), 1.0 + 0 * width)


def fixed_row_shade(
    sun: SunPosition, tilt: ArrayLike, azimuth: ArrayLike, slant_length: float, row_spacing: float
) -> Array:
    """The shaded fraction of fixed rows; 1 with the sun behind them or below the horizon."""
    behind, _ = projected_angles(sun, 0.0, azimuth)
    return shaded_fraction(-behind, tilt, slant_length, row_spacing)


def tracker_row_shade(
    sun: SunPosition,
    rotation: Array,
    axis_tilt: float,
    axis_azimuth: float,
    slant_length: float,
    row_spacing: float,
) -> Array:
    """The shaded fraction of rows that all have this rotation."""
    _, across = projected_angles(sun, axis_tilt, axis_azimuth)
    return np.where(sun.zenith < 90, shaded_fraction(across, rotation, slant_length, row_spacing), 1.0)
