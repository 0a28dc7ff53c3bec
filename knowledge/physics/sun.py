"""Where the sun is, and the angles it makes with a collector.

Times are UTC epoch seconds. Angles are degrees, azimuths clockwise from north, longitudes east positive.
Declination and the equation of time come from NREL's SPA (Reda and Andreas 2004) once a day, and are
interpolated: within 0.005 degrees of the full algorithm, at a small part of its cost.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from heliotest.knowledge.arrays import Array
from heliotest.knowledge.pvlib_parts import pvlib_part

DAY = 86400.0  # s
_SECONDS_PER_DEGREE = DAY / 360
_BLOCK_DAYS = 128
_DELTA_T = 69.0  # terrestrial time less UT, s
_PARALLAX = 8.794 / 3600  # deg
_SUNSET_ELEVATION = -0.8334  # deg


@dataclass(frozen=True)
class SunPosition:
    """Apparent zenith (with refraction), azimuth, and hour angle (negative before solar noon)."""

    zenith: Array
    azimuth: Array
    hour_angle: Array


def position(time: ArrayLike, latitude: float, longitude: float) -> SunPosition:
    """The sun's position at each `time` (UTC seconds), seen from `latitude` and `longitude` (degrees).

    The result for one time does not depend on the others in the array, so verdicts do not depend on how
    samples are split into blocks.
    """
    days = np.asarray(time, dtype=np.float64) / DAY
    declination, lead = _almanac_at(days)
    turns = days + (lead + longitude) / 360
    hour_angle = (turns - np.floor(turns)) * 360 - 180

    hour = np.radians(hour_angle)
    sin_latitude, cos_latitude = math.sin(math.radians(latitude)), math.cos(math.radians(latitude))
    polar, equatorial = np.sin(declination), np.cos(declination)
    meridian = equatorial * np.cos(hour)
    west = equatorial * np.sin(hour)
    south = sin_latitude * meridian - cos_latitude * polar
    up = cos_latitude * meridian + sin_latitude * polar
    level = np.sqrt(west * west + south * south)
    elevation = np.degrees(np.arctan2(up, level)) - _PARALLAX * level
    azimuth = np.degrees(np.arctan2(west, south)) + 180
    return SunPosition(90 - elevation - _refraction(elevation), azimuth, hour_angle)


def incidence(sun: SunPosition, tilt: ArrayLike, azimuth: ArrayLike) -> Array:
    """The angle in degrees between the sun and a plane's normal; over 90 when the sun is behind the plane.

    `tilt` is the plane's angle from the horizontal, and `azimuth` the direction that it faces.
    """
    zenith, slope = np.radians(sun.zenith), np.radians(tilt)
    ahead = np.sin(zenith) * np.cos(np.radians(sun.azimuth - np.asarray(azimuth, dtype=np.float64)))
    normal = np.cos(zenith) * np.cos(slope) + ahead * np.sin(slope)
    return np.asarray(np.degrees(np.arccos(np.minimum(np.maximum(normal, -1.0), 1.0))))


def projected_angles(sun: SunPosition, tilt: ArrayLike, azimuth: ArrayLike) -> tuple[Array, Array]:
    """The longitudinal and transversal angles of incidence, for tubes that run up the slope.

    Longitudinal is positive when the sun stands above the normal, transversal when it stands clockwise
    of it (in the afternoon, for a plane that faces south). tan^2 of incidence is the sum of their tan^2.
    """
    normal, up_slope, across = _in_plane(sun, tilt, azimuth)
    return np.degrees(np.arctan2(up_slope, normal)), np.degrees(np.arctan2(across, normal))


@overload
def solar_day(time: float, longitude: float) -> int: ...
@overload
def solar_day(time: Array, longitude: float) -> NDArray[np.int64]: ...
def solar_day(time: float | Array, longitude: float) -> int | NDArray[np.int64]:
    """The site's day, counted from 1 January 1970. It changes at mean solar midnight."""
    solar = time + longitude * _SECONDS_PER_DEGREE
    # numpy divides whole numbers many times faster.
    return (
        np.floor(solar).astype(np.int64) // int(DAY) if isinstance(solar, np.ndarray) else int(solar // DAY)
    )


def day_start(day: int, longitude: float) -> float:
    """The time at which a solar day begins."""
    return day * DAY - longitude * _SECONDS_PER_DEGREE


@lru_cache(maxsize=1024)
def solar_noon(day: int, longitude: float) -> float:
    """The time at which the sun crosses the meridian on a solar day."""
    mean_noon = day_start(day, longitude) + DAY / 2
    _, lead = _almanac_at(np.array([mean_noon / DAY]))
    return mean_noon - float(lead[0]) * _SECONDS_PER_DEGREE


def _in_plane(sun: SunPosition, tilt: ArrayLike, azimuth: ArrayLike) -> tuple[Array, Array, Array]:
    """The unit vector to the sun: along the plane's normal, up its slope, and across it."""
    zenith, slope = np.radians(sun.zenith), np.radians(tilt)
    bearing = np.radians(sun.azimuth - np.asarray(azimuth, dtype=np.float64))
    level, up = np.sin(zenith), np.cos(zenith)
    ahead = level * np.cos(bearing)
    sin_slope, cos_slope = np.sin(slope), np.cos(slope)
    return up * cos_slope + ahead * sin_slope, up * sin_slope - ahead * cos_slope, level * np.sin(bearing)


def _refraction(elevation: Array) -> Array:
    """SPA's equation 42, at 1013 hPa and 12 C."""
    above = np.maximum(elevation, _SUNSET_ELEVATION)
    lift = 0.016935 / np.tan(np.radians(above + 10.3 / (above + 5.11)))
    return np.asarray(lift * (elevation >= _SUNSET_ELEVATION))


def _almanac_at(days: Array) -> tuple[Array, Array]:
    """Declination (radians), and how far the true sun leads the mean sun (degrees)."""
    known = days[np.isfinite(days)]
    if not known.size:
        return days * np.nan, days * np.nan
    first, last = int(known.min() // _BLOCK_DAYS), int(known.max() // _BLOCK_DAYS)
    if first == last:
        table = _almanac(first)
    else:
        # Only the blocks in use: one stray time must not cost the centuries between.
        blocks = np.unique(known // _BLOCK_DAYS) if last - first > 8 else range(first, last + 1)
        table = np.concatenate([_almanac(int(block)) for block in blocks], axis=1)
    return np.interp(days, table[0], table[1]), np.interp(days, table[0], table[2])


@lru_cache(maxsize=64)
def _almanac(block: int) -> Array:
    days = np.arange(block * _BLOCK_DAYS, (block + 1) * _BLOCK_DAYS + 1, dtype=np.float64)
    sidereal, ascension, declination = pvlib_part("spa").solar_position(
        days * DAY, 0, 0, 0, 1013.25, 12, _DELTA_T, 0.5667, numthreads=1, sst=True
    )
    return np.array([days, np.radians(declination), (sidereal - ascension) % 360 - 180])
