"""The sun's path over a working day, under the cleanest sky that the site could have."""

import math

import numpy as np

from heliotest.engine.planning.rule_limits import RuleLimits
from heliotest.engine.sequencing.rig_state import Mounting, RigState
from heliotest.knowledge.arrays import Array
from heliotest.knowledge.physics import sky, sun

_STEP = 120.0
_CLEANEST_AIR = 2.0
"""Linke turbidity."""
_BRIGHT_GROUND = 1.1
"""The factor by which snow or bright cloud can raise irradiance. Too high a value only costs waiting."""


class Daylight:
    def __init__(self, mounting: Mounting, day: int) -> None:
        self.day = day
        first, last = self._hours = mounting.hours(day)
        self.time = np.linspace(first, last, math.ceil((last - first) / _STEP) + 1)
        specimen, site = mounting.specimen, mounting.site
        position = sun.position(self.time, site.latitude, site.longitude)
        self._up = position.zenith < 90
        self._dni, dhi = sky.clear_sky(self.time, position.zenith, _CLEANEST_AIR, site.elevation)
        tilt: Array | float = np.minimum(position.zenith, 90.0)
        self.incidence = np.zeros_like(self.time)
        """With a tracker on the sun; also where the mount is unknown, so that nothing is ruled out."""
        if specimen.tracking is None and specimen.tilt is not None and specimen.azimuth is not None:
            tilt = specimen.tilt
            self.incidence = sun.incidence(position, tilt, specimen.azimuth)
        diffuse = sky.perez_diffuse(self.time, position.zenith, self._dni, dhi, tilt, self.incidence)
        beam = self._dni * np.maximum(np.cos(np.radians(self.incidence)), 0.0)
        self.irradiance: Array = _BRIGHT_GROUND * (beam + diffuse)
        self._rows: list[tuple[float, float]] = list(
            zip(self.incidence.tolist(), self._dni.tolist(), strict=True)
        )
        self._spans: dict[RuleLimits, tuple[float, float] | None] = {}

    @property
    def nearest_angle(self) -> float:
        """The least incidence while the sun is up; infinite if it never is."""
        return float(self.incidence[self._up].min(initial=math.inf))

    def span(self, limits: RuleLimits) -> tuple[float, float] | None:
        """The first and last time at which the sun could meet a test's limits; None if it never could."""
        if limits not in self._spans:
            times = self.time[
                self._up & (self.irradiance >= limits.floor) & (self.incidence <= limits.incidence)
            ]
            self._spans[limits] = (float(times[0]), float(times[-1])) if len(times) else None
        return self._spans[limits]

    def at(self, time: float) -> tuple[float, float]:
        """The angle of incidence, and the clear sky's direct normal irradiance."""
        first, last = self._hours
        share = (time - first) / (last - first)
        final = len(self._rows) - 1
        return self._rows[0 if share < 0.0 else final if share > 1.0 else round(share * final)]


class Calendar:
    """Keeps the `Daylight` of the present day."""

    def __init__(self, mounting: Mounting) -> None:
        self._mounting = mounting
        self._daylight: Daylight | None = None

    def today(self, state: RigState) -> Daylight:
        if self._daylight is None or self._daylight.day != state.day:
            self._daylight = Daylight(self._mounting, state.day)
        return self._daylight
