"""Light and heat from the sky, as pure functions over arrays. Angles are degrees, irradiance is W/m2.

pvlib has the short-wave models too, and the tests hold these to it. They are here because importing it
takes longer than simulating a day.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from heliotest.knowledge.arrays import Array
from heliotest.knowledge.physics.fluids import STANDARD_PRESSURE, pressure_at
from heliotest.knowledge.units import ZERO_CELSIUS

STEFAN_BOLTZMANN = 5.670374e-8  # W/(m2 K4)
_SOLAR_CONSTANT = 1366.1  # W/m2
_YEAR = 365.2425 * 86400  # s

# Perez and others (1990), all sites: F11, F12, F13, F21, F22, F23 for each class of sky clearness.
_CLEARNESS_EDGES = np.array([1.065, 1.23, 1.5, 1.95, 2.8, 4.5, 6.2])
_PEREZ = np.array(
    [
        [-0.008, 0.588, -0.062, -0.060, 0.072, -0.022],
        [0.130, 0.683, -0.151, -0.019, 0.066, -0.029],
        [0.330, 0.487, -0.221, 0.055, -0.064, -0.026],
        [0.568, 0.187, -0.295, 0.109, -0.152, -0.014],
        [0.873, -0.392, -0.362, 0.226, -0.462, 0.001],
        [1.132, -1.237, -0.412, 0.288, -0.823, 0.056],
        [1.060, -1.600, -0.359, 0.264, -1.127, 0.131],
        [0.678, -0.327, -0.250, 0.156, -1.377, 0.251],
    ]
)
# The middle of each class; the first and the last are open-ended.
_CLEARNESS_CENTRES = np.array([1.03, *(_CLEARNESS_EDGES[1:] + _CLEARNESS_EDGES[:-1]) / 2, 7.5])


def year_angle(time: Array) -> Array:
    """Radians since the new year."""
    return np.asarray(2 * np.pi * (time % _YEAR) / _YEAR)


def extraterrestrial(time: Array) -> Array:
    """Normal irradiance above the atmosphere."""
    return np.asarray(_SOLAR_CONSTANT * (1 + 0.0334 * np.cos(year_angle(time) - 0.05)))


def air_mass(zenith: Array) -> Array:
    """Relative air mass (Kasten and Young 1989); that of the horizon once the sun has set."""
    zenith = np.minimum(zenith, 90.0)
    return np.asarray(1 / (np.cos(np.radians(zenith)) + 0.50572 * (96.07995 - zenith) ** -1.6364))


def clear_sky(time: Array, zenith: Array, turbidity: ArrayLike, elevation: float) -> tuple[Array, Array]:
    """Direct normal and horizontal diffuse irradiance under a clear sky (Ineichen and Perez 2002).

    `time` is in UTC seconds, and `elevation` in metres above the sea. `turbidity` is Linke's: about 2 for
    very clean air, and 6 for haze. Both results are 0 after sunset.
    """
    linke = np.asarray(turbidity, dtype=np.float64)
    height = np.maximum(np.cos(np.radians(zenith)), 0.0)
    mass = air_mass(zenith) * pressure_at(elevation) / STANDARD_PRESSURE
    top = extraterrestrial(time) * (height > 0)
    air, haze = math.exp(-elevation / 8000), math.exp(-elevation / 1250)
    depth = (3.92e-5 * elevation + 0.0387) * (air + haze * (linke - 1))
    total = (5.09e-5 * elevation + 0.868) * top * np.exp(-depth * mass)
    beam = (0.664 + 0.163 / air) * top * np.exp(-0.09 * mass * (linke - 1))
    dni = np.minimum(beam, total * (1 - (0.1 - 0.2 * np.exp(-linke)) / (0.1 + 0.882 / air)))
    return dni, (total - dni) * height


def perez_diffuse(
    time: Array, zenith: Array, dni: Array, dhi: Array, tilt: ArrayLike, incidence: ArrayLike
) -> Array:
    """Sky diffuse irradiance on a plane (Perez and others 1990).

    `time` is in UTC seconds. `dni` is the direct normal and `dhi` the horizontal diffuse irradiance. `tilt`
    and `incidence` are the plane's. Light from the ground is not included.

    The coefficients are interpolated between the classes of clearness: the published steps would put
    jumps into a steady sky, which the rules of steadiness would take for weather.
    """
    z, slope = np.radians(np.minimum(zenith, 90.0)), np.radians(tilt)
    low_sun = 1.041 * z**3
    clearness = ((dhi + dni) / np.maximum(dhi, 1e-9) + low_sun) / (1 + low_sun)
    brightness = dhi * air_mass(zenith) / extraterrestrial(time)
    f = [np.interp(clearness, _CLEARNESS_CENTRES, column) for column in _PEREZ.T]
    circumsolar = np.maximum(f[0] + f[1] * brightness + f[2] * z, 0.0)
    horizon = f[3] + f[4] * brightness + f[5] * z
    gain = np.maximum(np.cos(np.radians(incidence)), 0.0) / np.maximum(np.cos(z), math.cos(math.radians(85)))
    share = (1 - circumsolar) * (1 + np.cos(slope)) / 2 + circumsolar * gain + horizon * np.sin(slope)
    return np.asarray(np.maximum(dhi * share, 0.0))


def dew_point(ambient: ArrayLike, humidity: ArrayLike) -> Array:
    """The dew point in C, from air temperature in C and relative humidity in % (Magnus)."""
    t = np.asarray(ambient, dtype=np.float64)
    gamma = np.log(np.clip(np.asarray(humidity, dtype=np.float64), 1, 100) / 100) + 17.62 * t / (243.12 + t)
    return np.asarray(243.12 * gamma / (17.62 - gamma))


def relative_humidity(ambient: Array, dew: Array) -> Array:
    """The inverse of `dew_point`, in %."""
    ratio = np.exp(17.62 * (dew / (243.12 + dew) - ambient / (243.12 + ambient)))
    return np.asarray(100 * np.minimum(ratio, 1.0))


def black_body(celsius: ArrayLike) -> Array:
    """The emission of a black surface at `celsius`, in W/m2: `sigma T^4`."""
    return np.asarray(STEFAN_BOLTZMANN * (np.asarray(celsius, dtype=np.float64) + ZERO_CELSIUS) ** 4)


def sky_longwave(ambient: ArrayLike, dew: ArrayLike, cloud_cover: ArrayLike = 0.0) -> Array:
    """Long-wave irradiance on the horizontal, in W/m2.

    `ambient` and the dew point `dew` are in C. A clear sky's emissivity is `0.711 + 0.56 d + 0.73 d^2` with
    `d = dew / 100` (Berdahl and Martin 1984). `cloud_cover`, from 0 to 1, closes up to 80 % of its gap to 1.
    """
    d = np.asarray(dew, dtype=np.float64) / 100
    clear = 0.711 + 0.56 * d + 0.73 * d * d
    return np.asarray((clear + (1 - clear) * 0.8 * np.asarray(cloud_cover)) * black_body(ambient))
