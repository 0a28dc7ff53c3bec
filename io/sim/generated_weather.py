"""Made-up weather: clear spells, fronts, and cumulus with edges a few seconds wide."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from heliotest.io.sim.sky import Site, Sky
from heliotest.knowledge.arrays import Array
from heliotest.knowledge.physics import sky, sun

_MINUTE = 60.0  # s
_HOUR = 3600.0  # s
_DAY = 86400.0  # s

# Each quantity wanders as a sum of smooth random curves: (time between nodes, weight).
_WANDERING = {
    "cover": ((2.3 * _DAY, 0.6), (17 * _HOUR, 0.7), (3.1 * _HOUR, 0.35)),
    "clouds": ((1700.0, 0.55), (590.0, 0.6), (190.0, 0.5), (61.0, 0.25), (19.0, 0.1)),
    "thickness": ((2.6 * _HOUR, 0.8), (13 * _MINUTE, 0.55), (110.0, 0.2)),
    "haze": ((1.4 * _DAY, 0.95), (2.2 * _HOUR, 0.25), (7 * _MINUTE, 0.03)),
    "air": ((3.2 * _DAY, 0.95), (7 * _HOUR, 0.25), (11 * _MINUTE, 0.05), (70.0, 0.02)),
    "wind": ((1.1 * _DAY, 0.7), (2.7 * _HOUR, 0.45), (6 * _MINUTE, 0.3), (23.0, 0.4)),
}


@dataclass(frozen=True)
class GeneratedWeather:
    """Plausible for the site's latitude and season, though it is not its climate.

    `cloudiness` is about the share of the time that cloud hides the sun: 0 is always clear, 1 overcast.
    """

    site: Site
    seed: int = 0
    cloudiness: float = 0.4
    span: tuple[float, float] = (-math.inf, math.inf)

    def at(self, time: Array) -> Sky:
        position = sun.position(time, self.site.latitude, self.site.longitude)
        afternoon = np.cos(np.radians(position.hour_angle - 35))
        outlook = self._wander("cover", time) + 0.2 * afternoon
        cover = self._cover(outlook)
        dni, dhi = self._light(time, position, cover)

        latitude = abs(self.site.latitude)
        summer = -np.cos(sky.year_angle(time) - 0.35) * math.copysign(1, self.site.latitude)
        mean = 27 - 0.45 * max(latitude - 15, 0) - 0.005 * self.site.elevation + 0.22 * latitude * summer
        mean += 2.2 * self._wander("air", time)
        swing = 4.5 - 2.5 * cover
        ambient = mean + swing * afternoon
        dew = mean - 1.6 * swing
        wind = (1.5 + 0.4 * afternoon) * np.exp(0.45 * self._wander("wind", time))
        humidity, longwave = sky.relative_humidity(ambient, dew), sky.sky_longwave(ambient, dew, cover)
        return Sky(time, position, dni, dhi, ambient, wind, humidity, longwave)

    def _cover(self, outlook: Array) -> Array:
        """The share of the sky under cloud. It rests at 0 or at 1 for hours on end."""
        share = min(max(self.cloudiness, 1e-12), 1 - 1e-12)
        return np.clip(0.5 + 0.62 * outlook + 0.42 * math.log(share / (1 - share)), 0.0, 1.0)

    def _light(self, time: Array, position: sun.SunPosition, cover: Array) -> tuple[Array, Array]:
        turbidity = 2.2 + 0.8 * np.exp(0.45 * self._wander("haze", time)) + 0.6 * cover
        clear_dni, clear_dhi = sky.clear_sky(time, position.zenith, turbidity, self.site.elevation)
        # The cloud field's height above a threshold that the cover sets; positive hides the sun.
        odds = np.clip(cover, 1e-6, 1 - 1e-6)
        depth = self._wander("clouds", time) + 0.6 * np.log(odds / (1 - odds))
        hidden = 0.5 + 0.5 * np.tanh(depth / 0.12)
        thickness = np.exp(0.7 * self._wander("thickness", time)) * (2.5 + 9 * cover**3)
        dni = clear_dni * (1 - hidden * (1 - np.exp(-thickness)))
        # Sunlit cloud is brighter than blue sky, most of all beside the sun; a thick deck is darker.
        clear_ghi = clear_dhi + clear_dni * np.maximum(np.cos(np.radians(position.zenith)), 0.0)
        glow = cover * 0.55 / (1 + thickness / 12) + 0.08 * np.exp(-((depth / 0.4) ** 2))
        return dni, clear_dhi * (1 - cover) + clear_ghi * glow

    def _wander(self, quantity: str, time: Array) -> Array:
        """A smooth random curve with a mean of 0 and a standard deviation near 1."""
        total = np.zeros_like(time)
        if not time.size:
            return total
        for octave, (spacing, weight) in enumerate(_WANDERING[quantity]):
            place = time / spacing
            node = np.floor(place)
            first = int(node.min())
            stream = (self.seed * 16 + list(_WANDERING).index(quantity)) * 16 + octave
            heights = _normal(stream, np.arange(first, int(node.max()) + 2))
            index, part = (node - first).astype(np.intp), place - node
            low = heights[index]
            total += 1.16 * weight * (low + (heights[index + 1] - low) * part * part * (3 - 2 * part))
        return total


def _normal(stream: int, counter: np.ndarray) -> Array:
    """A standard normal number for each counter, with no state: SplitMix64, then Box and Muller."""
    x = counter.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    x += np.uint64((stream + 1) * 0xD1B54A32D192ED03 % 2**64)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        x = (x ^ (x >> np.uint64(shift))) * np.uint64(factor)
    x ^= x >> np.uint64(31)
    radius, turn = ((x >> np.uint64(32)) + 0.5) / 2**32, (x & np.uint64(2**32 - 1)) / 2**32
    return np.asarray(np.sqrt(-2 * np.log(radius)) * np.cos(2 * np.pi * turn))
