"""A site's weather for each hour of one year, and what a collector's plane receives of it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from heliotest.engine.data.context import Context
from heliotest.engine.data.geometry import add_geometry
from heliotest.knowledge.arrays import Array
from heliotest.knowledge.errors import InputError
from heliotest.knowledge.physics import sky
from heliotest.plans.setup import Rated, Setup, SingleAxis, Site, Specimen

HOURS = 8760
CALENDAR = np.datetime64("2001-01-01T00") + np.arange(HOURS)
"""The start of each hour of a year without a leap day."""
MONTH = CALENDAR.astype("datetime64[M]").astype(np.int64) % 12
ALBEDO = 0.2
TRACKERS: dict[str, SingleAxis | str] = {
    "two-axis": "two-axis",
    "north-south": SingleAxis(),
    "east-west": SingleAxis(axis_azimuth=90),
}
_LOWEST_SUN = math.cos(math.radians(89))


@dataclass(frozen=True)
class Mount:
    """A fixed plane, in degrees with the azimuth clockwise from north; or a tracker."""

    tilt: float | None = None
    azimuth: float | None = None
    tracking: SingleAxis | str | None = None

    def __str__(self) -> str:
        if isinstance(axis := self.tracking, SingleAxis):
            return f"tracking about an axis of azimuth {axis.axis_azimuth:g}° and tilt {axis.axis_tilt:g}°"
        return "tracking on two axes" if axis else f"tilt {self.tilt:g}°, azimuth {self.azimuth:g}°"


@dataclass(frozen=True)
class WeatherYear:
    """Each array has a value for each hour of `CALENDAR`. Irradiance is in W/m2."""

    name: str
    site: Site
    time: Array
    """The moment that each hour's light stands for, in UTC seconds. The months may be of different years."""
    light: Mapping[str, Array]
    """`ghi`, `dni` and `dhi`; or `beam` and `diffuse` in `plane`."""
    ambient: Array
    wind: Array
    """At the collector, in m/s. NaN where it is not known."""
    longwave: Array
    """On the horizontal, beyond a black body at ambient. NaN where it is not known."""
    plane: Mount | None = None
    notes: Sequence[str] = field(default_factory=tuple)

    @property
    def usual_mount(self) -> Mount:
        """Facing the equator, at the latitude less 15 degrees, rounded to 5; or the measured plane."""
        tilt = 5.0 * max(math.floor((abs(self.site.latitude) - 15) / 5 + 0.5), 0)
        return self.plane or Mount(tilt, 180.0 if self.site.latitude >= 0 else 0.0)


@dataclass(frozen=True)
class Exposure:
    """What a plane receives in each hour of the year, in W/m2."""

    year: WeatherYear
    mount: Mount
    beam: Array
    diffuse: Array
    longwave: Array
    angles: Mapping[str, Array]
    """`incidence`, `longitudinal`, `transversal` and `tilt` in degrees; `solar_time` in hours from noon."""

    @property
    def total(self) -> Array:
        return self.beam + self.diffuse


def expose(year: WeatherYear, mount: Mount, model: str = "hay-davies", albedo: float = ALBEDO) -> Exposure:
    """By Hay and Davies's sky (1980), or an isotropic one. Circumsolar light counts as diffuse."""
    angles = _angles(year, mount)
    seen = (1 + np.cos(np.radians(angles["tilt"]))) / 2
    if year.plane:
        if mount != year.plane:
            raise InputError(
                f"this log has the light in one plane ({year.plane}); {mount} needs the channel 'ghi'",
                year.name,
            )
        return Exposure(year, mount, year.light["beam"], year.light["diffuse"], seen * year.longwave, angles)
    ghi, dni, dhi = (year.light[name] for name in ("ghi", "dni", "dhi"))
    facing = np.maximum(np.cos(np.radians(angles["incidence"])), 0)
    clear = np.minimum(dni / sky.extraterrestrial(year.time), 1) if model == "hay-davies" else 0.0
    gain = facing / np.maximum(np.sin(np.radians(angles["sun_elevation"])), _LOWEST_SUN)
    diffuse = dhi * (clear * gain + (1 - clear) * seen) + albedo * ghi * (1 - seen)
    return Exposure(year, mount, dni * facing, diffuse, seen * year.longwave, angles)


def _angles(year: WeatherYear, mount: Mount) -> dict[str, Array]:
    # As a tube, so that both projected angles are worked out.
    specimen = Specimen.model_construct(area=1.0, kind="evacuated-tube", rated=Rated(), **vars(mount))
    found = {"shaded": np.zeros(HOURS)}
    add_geometry(
        found, year.time, Context(Setup.model_construct(site=year.site, specimen=specimen), (), 3600)
    )
    return dict.fromkeys(("longitudinal", "transversal"), np.zeros(HOURS)) | found


def by_month(hourly: Array, month: NDArray[np.int64] = MONTH) -> Array:
    """kWh in each month, from the mean W of each hour."""
    return np.bincount(month, hourly, minlength=12) / 1000
