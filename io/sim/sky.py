"""What any source of weather gives, and what a collector's plane receives of it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from heliotest.knowledge.arrays import Array
from heliotest.knowledge.physics import shading, sky, sun

GROUND_ALBEDO = 0.2


class Site(Protocol):
    @property
    def latitude(self) -> float: ...
    @property
    def longitude(self) -> float: ...
    @property
    def elevation(self) -> float: ...


@dataclass(frozen=True)
class Plane:
    """Irradiance in a collector's plane (diffuse includes the ground's), and the sun's angles to it."""

    beam: Array
    diffuse: Array
    longwave: Array
    incidence: Array
    longitudinal: Array
    transversal: Array
    tilt: Array


@dataclass(frozen=True)
class Sky:
    """The weather at some times, in the channels' units; `dhi` and `longwave` are on the horizontal.

    No value is NaN, so that physics can go on through a gap. `gaps` marks, by channel, the times at which
    a sensor has nothing to report; a channel without gaps is left out.
    """

    time: Array
    sun: sun.SunPosition
    dni: Array
    dhi: Array
    ambient: Array
    wind: Array
    humidity: Array
    longwave: Array
    gaps: Mapping[str, NDArray[np.bool_]] = field(default_factory=dict)

    @property
    def ghi(self) -> Array:
        return np.asarray(self.dhi + self.dni * np.maximum(np.cos(np.radians(self.sun.zenith)), 0.0))

    def on_fixed(self, tilt: float, azimuth: float) -> Plane:
        """Transposed to a fixed mount."""
        angles = sun.projected_angles(self.sun, tilt, azimuth)
        return self._transposed(tilt, sun.incidence(self.sun, tilt, azimuth), *angles)

    def on_tracker(self, longitudinal: float = 0.0, transversal: float = 0.0) -> Plane:
        """Transposed to a two-axis mount that holds the sun at these angles off its normal.

        A positive longitudinal angle tips the collector up towards the zenith, and past it if need be, so
        that it never faces the ground. A transversal angle turns it about its own long axis.
        """
        along, across = np.tan(np.radians([longitudinal, transversal]))
        facing = 1 / np.sqrt(1 + along**2 + across**2)
        zenith = np.radians(np.minimum(self.sun.zenith, 90.0))
        upward = facing * (np.cos(zenith) + along * np.sin(zenith))
        tilt = np.degrees(np.arccos(np.clip(upward, -1.0, 1.0)))
        return self._transposed(tilt, np.degrees(np.arccos(facing)), longitudinal, transversal)

    def on_single_axis(self, axis_tilt: float, axis_azimuth: float, max_angle: float) -> Plane:
        """Transposed to a mount that turns about one axis, and faces the sun as well as it can."""
        rotation = shading.tracker_rotation(self.sun, axis_tilt, axis_azimuth, max_angle)
        tilt, azimuth = shading.tracker_orientation(rotation, axis_tilt, axis_azimuth)
        angles = shading.tracker_angles(self.sun, rotation, axis_tilt, axis_azimuth)
        return self._transposed(tilt, sun.incidence(self.sun, tilt, azimuth), *angles)

    def _transposed(
        self, tilt: ArrayLike, incidence: ArrayLike, longitudinal: ArrayLike, transversal: ArrayLike
    ) -> Plane:
        ground = (1 - np.cos(np.radians(tilt))) / 2
        from_sky = sky.perez_diffuse(self.time, self.sun.zenith, self.dni, self.dhi, tilt, incidence)
        return Plane(
            self.dni * np.maximum(np.cos(np.radians(incidence)), 0.0),
            from_sky + ground * GROUND_ALBEDO * self.ghi,
            (1 - ground) * self.longwave + ground * sky.black_body(self.ambient),
            *(np.full_like(self.time, angle) for angle in (incidence, longitudinal, transversal, tilt)),
        )


class Weather(Protocol):
    """Weather as a function of time: a time gives the same sky in whatever order or block it is asked."""

    @property
    def site(self) -> Site: ...

    @property
    def span(self) -> tuple[float, float]:
        """The first and last time that has weather; infinite if it never ends."""

    def at(self, time: Array) -> Sky: ...
