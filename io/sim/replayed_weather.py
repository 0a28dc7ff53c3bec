"""Weather replayed from a measured log."""

from __future__ import annotations

import copy
from collections.abc import Mapping
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from heliotest.io.sim.sky import Site, Sky
from heliotest.knowledge.arrays import Array
from heliotest.knowledge.physics import sky, sun

_NEEDED = ("ghi", "ambient", "wind")
_LIGHT = ("irradiance", "beam", "diffuse", "dni", "ghi")
_USUAL_HUMIDITY = 60.0  # %
_USUAL_COVER = 0.4
_GAP_STEPS = 2.5  # one lost row is bridged; two are a gap


class Logged(Protocol):
    @property
    def time(self) -> Array: ...
    @property
    def channels(self) -> Mapping[str, Array]: ...


class _Series:
    """One channel's good readings, joined by straight lines."""

    def __init__(self, time: Array, values: Array) -> None:
        good = np.isfinite(values)
        self.time, self.values = time[good], values[good]
        self.longest_step = _GAP_STEPS * float(np.median(np.diff(self.time)))

    def at(self, time: Array) -> Array:
        return np.asarray(np.interp(time, self.time, self.values))

    def gaps(self, time: Array) -> NDArray[np.bool_]:
        after = np.clip(np.searchsorted(self.time, time), 1, len(self.time) - 1)
        left, right = self.time[after - 1], self.time[after]
        return np.asarray((time < left) | (time > right) | (right - left > self.longest_step))

    def between(self, start: float, end: float) -> _Series:
        first, last = np.searchsorted(self.time, [start, end])
        kept = slice(max(first - 2, 0), last + 2)
        part = copy.copy(self)
        part.time, part.values = self.time[kept], self.values[kept]
        return part


class ReplayedWeather:
    """A log's `dni`, `ghi`, `ambient` and `wind`, and its `humidity` if it has one.

    Without `dni`, Erbs's correlation splits `ghi`. `averaging` is the length of the log's averages, which
    end at its times. Raises ValueError if the log cannot serve as weather.
    """

    def __init__(self, site: Site, samples: Logged, averaging: float = 0.0) -> None:
        self.site = site
        time = samples.time - averaging / 2
        logged = {
            name: values
            for name in (*_NEEDED, "dni", "humidity")
            if (values := samples.channels.get(name)) is not None and np.isfinite(values).sum() > 1
        }
        if lacking := [name for name in _NEEDED if name not in logged]:
            raise ValueError(
                f"the log cannot serve as weather: it has no readings of {', '.join(lacking)} "
                "(it needs ghi, ambient and wind, and dni if there is one)"
            )
        if "dni" not in logged:
            logged["dni"] = _beam_of(logged["ghi"], time, site)
        self._series = {name: _Series(time, values) for name, values in logged.items()}
        self.span = (float(self._series["ghi"].time[0]), float(self._series["ghi"].time[-1]))

    def between(self, start: float, end: float) -> ReplayedWeather:
        """The same weather over a shorter span, which is cheaper to send to another process."""
        part = copy.copy(self)
        part._series = {name: series.between(start, end) for name, series in self._series.items()}
        part.span = (max(start, self.span[0]), min(end, self.span[1]))
        return part

    def at(self, time: Array) -> Sky:
        series = self._series
        position = sun.position(time, self.site.latitude, self.site.longitude)
        height = np.maximum(np.cos(np.radians(position.zenith)), 0.0)
        ghi = np.maximum(series["ghi"].at(time), 0.0) * (height > 0)
        dni = np.maximum(series["dni"].at(time), 0.0) * (height > 0)
        dhi = np.maximum(ghi - dni * height, 0.0)
        ambient, wind = series["ambient"].at(time), np.maximum(series["wind"].at(time), 0.0)
        humidity = (
            series["humidity"].at(time) if "humidity" in series else np.full_like(time, _USUAL_HUMIDITY)
        )

        # Daylight tells the cloud cover by its diffuse share; towards night that fades into a usual value.
        seen = np.clip((dhi / np.maximum(ghi, 1.0) - 0.2) / 0.8, 0.0, 1.0)
        cover = _USUAL_COVER + (seen - _USUAL_COVER) * np.minimum(height / 0.25, 1.0)
        longwave = sky.sky_longwave(ambient, sky.dew_point(ambient, humidity), cover)

        gaps: dict[str, NDArray[np.bool_]] = {
            name: series[name].gaps(time) for name in ("ambient", "wind", "humidity") if name in series
        }
        gaps |= dict.fromkeys(_LIGHT, series["ghi"].gaps(time) | series["dni"].gaps(time))
        gaps["longwave"] = gaps["ambient"]
        found = {name: missing for name, missing in gaps.items() if missing.any()}
        return Sky(time, position, dni, dhi, ambient, wind, humidity, longwave, found)


def _beam_of(ghi: Array, time: Array, site: Site) -> Array:
    from pvlib.irradiance import erbs

    zenith = sun.position(time, site.latitude, site.longitude).zenith
    day_of_year = 1 + sky.year_angle(time) / (2 * np.pi) * 365
    return np.where(np.isfinite(ghi), erbs(ghi, zenith, day_of_year)["dni"], np.nan)
