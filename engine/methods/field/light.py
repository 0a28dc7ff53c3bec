"""The light in the collectors' plane, estimated from one global pyranometer. Each row stands by itself."""

from collections.abc import Collection, Mapping

import numpy as np

from heliotest.knowledge.arrays import Array
from heliotest.knowledge.physics import sky

GEOMETRY = ("sun_elevation", "incidence", "tilt")
_ALBEDO = 0.2
_HALVINGS = 12
"""They place the horizontal irradiance within 0.4 W/m2."""
_DAYS_A_YEAR = 365.2425


def sources(available: Collection[str]) -> tuple[str, ...]:
    """The measured channels that an estimate would rest on; none if there can be no estimate."""
    if not all(name in available for name in GEOMETRY):
        return ()
    if "irradiance" in available:
        return ("irradiance",)
    return tuple(name for name in ("ghi", "dni") if name in available) if "ghi" in available else ()


def estimate(time: Array, channels: Mapping[str, Array], measured: tuple[str, ...]) -> dict[str, Array]:
    """`irradiance`, `beam` and `diffuse` from the `measured` channels that `sources` names."""
    total = channels[measured[0]]
    # With the sun down, all light is diffuse.
    beam, irradiance = 0 * (total + channels["incidence"]), total.copy()
    up = (channels["sun_elevation"] > 0) & (total > 0) & np.isfinite(beam)
    if up.any():
        plane = _Plane(time[up], *(channels[name][up] for name in GEOMETRY))
        if "ghi" in measured:
            dni = channels["dni"][up] if "dni" in measured else None
            beam[up], irradiance[up] = plane.light(total[up], dni)
        else:
            beam[up] = np.minimum(plane.light(plane.ghi_that_gives(total[up]))[0], total[up])
    return {"irradiance": irradiance, "beam": beam, "diffuse": irradiance - beam}


class _Plane:
    def __init__(self, time: Array, elevation: Array, incidence: Array, tilt: Array) -> None:
        self._time, self._zenith, self._incidence, self._tilt = time, 90 - elevation, incidence, tilt
        self._height = np.sin(np.radians(elevation))
        self._facing = np.maximum(np.cos(np.radians(incidence)), 0)
        self._ground = _ALBEDO * (1 - np.cos(np.radians(tilt))) / 2

    def light(self, ghi: Array, dni: Array | None = None) -> tuple[Array, Array]:
        """Beam and global irradiance, by Erbs's split (1982) and Perez's sky (1990)."""
        from pvlib.irradiance import erbs

        if dni is None:
            dni = erbs(ghi, self._zenith, 1 + self._time / 86400 % _DAYS_A_YEAR)["dni"]
        dni = np.maximum(dni, 0)
        dhi = np.maximum(ghi - dni * self._height, 0)
        from_sky = sky.perez_diffuse(self._time, self._zenith, dni, dhi, self._tilt, self._incidence)
        beam = dni * self._facing
        return beam, beam + from_sky + self._ground * ghi

    def ghi_that_gives(self, irradiance: Array) -> Array:
        """By bisection, all rows at once: pvlib's own inverse takes them one by one."""
        low, width = np.zeros(len(irradiance)), 1.1 * sky.extraterrestrial(self._time) * self._height
        for _ in range(_HALVINGS):
            width = width / 2
            low += width * (self.light(low + width)[1] < irradiance)
        return np.asarray(low + width / 2)
