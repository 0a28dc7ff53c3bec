"""What the planner remembers of the sky and the bath, from one observation a minute."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

from heliotest.engine.planning.rule_limits import RuleLimits
from heliotest.knowledge.clamp import clamp

_REMEMBERED = 90
"""How many observations of the sky are kept."""
_LONGEST_BLINK = 150.0
_BAND = 10.0
_BANDS = 20
_AT_TEMPERATURE = 1.0
_FULL_POWER_BEYOND = 4.0


@dataclass
class SkyWatch:
    """The recent sky. Direct light is kept as a share of a clean sky's, so it carries over to other hours."""

    looks: list[list[float]] = field(default_factory=list)
    """Time, that share, and diffuse irradiance as a share of the same."""

    def __post_init__(self) -> None:
        self._last_spell: tuple[object, tuple[float, float]] = None, (0.0, 0.0)

    def look(
        self, time: float, irradiance: float, diffuse: float, incidence: float, clear_dni: float
    ) -> None:
        if self.looks and time - self.looks[-1][0] > _LONGEST_BLINK:
            self.looks.clear()
        known = irradiance if not math.isnan(irradiance) else 0.0
        diffuse = min(diffuse, known) if not math.isnan(diffuse) else 0.0
        dni = (known - diffuse) / max(math.cos(math.radians(incidence)), 0.15)
        self.looks.append([time, dni / max(clear_dni, 100.0), diffuse / max(clear_dni, 100.0)])
        del self.looks[:-_REMEMBERED]

    def spell(
        self, limits: RuleLimits, incidence: float, clear_dni: float, flicker: float
    ) -> tuple[float, float]:
        """For how long the sky has been good and steady for such a point, and for how long too poor.

        One of them is 0. Before the first look it counts as neither.
        """
        asked = self.looks[-1][0] if self.looks else 0.0, limits, incidence, clear_dni, flicker
        # Options mostly ask the same.
        if asked != self._last_spell[0]:
            self._last_spell = asked, self._spell(*asked)
        return self._last_spell[1]

    def _spell(
        self, now: float, limits: RuleLimits, incidence: float, clear_dni: float, flicker: float
    ) -> tuple[float, float]:
        good_since = poor_since = now
        least, most, enough = math.inf, 0.0, limits.sky_lead + limits.data
        for time, light in self._lights(limits, incidence, clear_dni):
            if light is not None:
                least, most = light if light < least else least, light if light > most else most
                if poor_since < now or most - least > flicker * most or now - good_since >= enough:
                    break
                good_since = time
            elif most:
                break
            else:
                poor_since = time - 60.0
        return now - good_since, now - poor_since

    def is_poor(self, limits: RuleLimits, incidence: float, clear_dni: float) -> bool:
        """Whether the sky was too poor for such a point at the last look."""
        return bool(self.looks) and next(self._lights(limits, incidence, clear_dni))[1] is None

    def _lights(
        self, limits: RuleLimits, incidence: float, clear_dni: float
    ) -> Iterator[tuple[float, float | None]]:
        """Back from the last look: its time, and the light for such a point, if that would serve."""
        facing, scale = math.cos(math.radians(incidence)), max(clear_dni, 100.0)
        floor, haziest = limits.floor, limits.diffuse
        for time, direct, diffuse in reversed(self.looks):
            light = (direct * facing + diffuse) * scale
            yield time, light if light >= floor and not diffuse * scale > haziest * light else None

    def dark_for(self, sunshine: float) -> float:
        """Seconds since direct light last reached the share `sunshine` of a clean sky's."""
        if not self.looks:
            return 0.0
        seen = next(
            (time for time, direct, _ in reversed(self.looks) if direct >= sunshine), self.looks[0][0]
        )
        return self.looks[-1][0] - seen


@dataclass
class BathWatch:
    """How fast the rig heats and cools, learned for each 10 K, and since when the inlet has stood still."""

    heating: list[float]
    cooling: list[float]
    """Seconds for each kelvin."""
    last: list[float] = field(default_factory=list)
    """Time, inlet and set point at the last look."""
    driven: int = 0
    """The number of observations in a row with the inlet far from its set point."""
    steady_since: float | None = None

    @classmethod
    def guessing(cls, heating_rate: float, cooling_rate: float) -> "BathWatch":
        return cls([1 / heating_rate] * _BANDS, [1 / cooling_rate] * _BANDS)

    def look(self, time: float, inlet: float, wanted: float | None) -> None:
        if wanted is None or math.isnan(inlet):
            self.last, self.steady_since = [], None
            return
        then, before, was_wanted = self.last or (-math.inf, inlet, wanted)
        if time - then > _LONGEST_BLINK or abs(inlet - wanted) > _AT_TEMPERATURE:
            self.steady_since = None
        if self.steady_since is None and abs(inlet - wanted) <= _AT_TEMPERATURE:
            self.steady_since = time
        far = abs(wanted - inlet) > _FULL_POWER_BEYOND and abs(wanted - was_wanted) < _FULL_POWER_BEYOND
        self.driven = self.driven + 1 if far and time - then <= _LONGEST_BLINK else 0
        # The first minutes of a change are the pipe's delay.
        if self.driven > 2:
            paces = self.heating if wanted > inlet else self.cooling
            band = _band((inlet + before) / 2)
            rate = max((inlet - before) * math.copysign(1.0, wanted - inlet) / (time - then), 1e-3)
            paces[band] = 1 / (0.7 / paces[band] + 0.3 * rate)
        self.last = [time, inlet, wanted]

    def travel(self, start: float, end: float) -> float:
        """The time that the inlet takes from one temperature to another, at full power."""
        paces, low, high = (self.heating, start, end) if end > start else (self.cooling, end, start)
        seconds = 0.0
        while low < high:
            edge = min((low // _BAND + 1) * _BAND, high)
            seconds += (edge - low) * paces[_band(low)]
            low = edge
        return seconds


def _band(celsius: float) -> int:
    return int(clamp(celsius // _BAND, 0.0, _BANDS - 1.0))
