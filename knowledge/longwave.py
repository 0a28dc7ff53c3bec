"""Long-wave irradiance on a collector where no pyrgeometer measured it. Temperatures are in C."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]

STEFAN_BOLTZMANN = 5.670374419e-8


def black_body(celsius: ArrayLike) -> Array:
    """The exitance of a black body, in W/m2."""
    return STEFAN_BOLTZMANN * (np.asarray(celsius, dtype=float) + 273.15) ** 4


def dew_point(ambient: Array, humidity: Array) -> Array:
    """Magnus's formula, from relative humidity in %; within 0.4 K from -45 to 60 C."""
    moisture = np.log(np.clip(humidity, 1, 100) / 100) + 17.62 * ambient / (243.12 + ambient)
    return np.asarray(243.12 * moisture / (17.62 - moisture))


def estimated_longwave(ambient: Array, humidity: Array | None, tilt: float) -> Array:
    """W/m2 on a plane at `tilt` degrees under a clear sky, with the ground black at ambient temperature.

    The sky's emittance is Berdahl and Martin's, from the dew point, or Swinbank's without a humidity.
    Clouds are warmer than a clear sky, so under them the estimate is too low.
    """
    if humidity is None:
        emittance = 9.365e-6 * (ambient + 273.15) ** 2
    else:
        dew = dew_point(ambient, humidity) / 100
        emittance = 0.711 + 0.56 * dew + 0.73 * dew**2
    sky_share = (1 + np.cos(np.radians(tilt))) / 2
    return np.asarray(black_body(ambient) * (1 - sky_share * (1 - np.minimum(emittance, 1))))
