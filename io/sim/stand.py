"""The mount, cover and fan of a simulated collector."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, Protocol

from heliotest.io.sim.collector import Optics
from heliotest.io.sim.ray_optics import RayOptics
from heliotest.io.sim.sky import Sky, Weather
from heliotest.io.sim.weather_steps import Timeline
from heliotest.knowledge.arrays import Array
from heliotest.knowledge.physics.sky import STEFAN_BOLTZMANN
from heliotest.knowledge.units import ZERO_CELSIUS
from heliotest.plans.setup import SingleAxis, Specimen

_FARTHEST_OFF = 85.0  # deg


class Plant(Protocol):
    """A collector and the loop that feeds it."""

    @property
    def optics(self) -> Optics | RayOptics: ...

    @property
    def channels(self) -> Sequence[str]: ...

    @property
    def safe_outputs(self) -> Mapping[str, float]:
        """Every actuator of the loop. The rig starts like this, but with the pump off."""

    def fill(self, ambient: float) -> None:
        """Start at rest."""

    def advance(
        self,
        dt: float,
        settings: Mapping[str, float],
        absorbed: float,
        longwave: float,
        ambient: float,
        wind: float,
        humidity: float,
    ) -> None:
        """`absorbed` and `longwave` are in W/m2, and allow for the cover; `wind` allows for the fan."""

    def true_values(self) -> Sequence[float]:
        """What perfect sensors would read, in the order of `channels`."""

    def truth(self, flows: Mapping[str, float], step: float) -> dict[str, dict[str, float]]:
        """True values by test, at the flows given by test in kg/s, or else at the usual flow."""

    def snapshot(self) -> dict[str, Any]: ...

    def restore(self, snapshot: Mapping[str, Any]) -> None: ...


class Stand:
    """The rig writes the actuators' outputs into `settings`. Mount and cover move at once."""

    def __init__(
        self, plant: Plant, specimen: Specimen, weather: Weather, step: float, cover: bool, fan: float
    ) -> None:
        self.plant, self._specimen, self._fan = plant, specimen, fan
        self._tracking = specimen.tracking == "two-axis"
        self.safe_outputs = {
            **plant.safe_outputs,
            **({"cover": 1.0} if cover else {}),
            **({"fan": 0.0} if fan else {}),
            **({"tracker": 0.0, "tracker_longitudinal": 0.0} if self._tracking else {}),
        }
        self.settings = {**plant.safe_outputs}
        self.settings |= dict.fromkeys(("pump", "cover", "fan", "tracker", "tracker_longitudinal"), 0.0)
        self.channels = [*plant.channels, "wind", "shaded", "longwave", "irradiance", "diffuse"]
        self.channels += ["incidence", "longitudinal", "transversal"] if self._tracking else []
        self.timeline = Timeline(weather, step, self._tabulate)
        self.row: list[float] = []
        """The timeline's present row. It begins with the ambient temperature and the humidity."""
        self._pointing = (0.0, 0.0)
        self._shaded = self._fan_speed = 0.0

    def advance(self, tick: int, dt: float) -> None:
        """Simulate the `dt` seconds that end at `tick`."""
        settings = self.settings
        if (
            self._tracking
            and (aim := (settings["tracker_longitudinal"], settings["tracker"])) != self._pointing
        ):
            self._pointing = aim
            self.timeline.refresh()
        self.row = self.timeline.row(tick)
        ambient, humidity, absorbed, wind, longwave = self.row[:5]
        if settings["cover"] >= 0.5:
            self._shaded, absorbed, longwave = 1.0, 0.0, STEFAN_BOLTZMANN * (ambient + ZERO_CELSIUS) ** 4
        else:
            self._shaded = 0.0
        self._fan_speed = self._fan * settings["fan"]
        wind = math.hypot(wind, self._fan_speed)
        self.plant.advance(dt, settings, absorbed, longwave, ambient, wind, humidity)

    def look(self, tick: int) -> list[float]:
        """The weather at a tick, where the stand has not just advanced to it."""
        self.row = self.timeline.row(tick)
        return self.row

    def add_true_values(self, true: list[float]) -> None:
        """What perfect sensors would read, in the order of `channels`. The pyranometers stay in the sun."""
        true += self.plant.true_values()
        true += math.hypot(self.row[3], self._fan_speed), self._shaded
        true += self.row[4:]

    def snapshot(self) -> dict[str, Any]:
        moved = [*self._pointing, self._shaded, self._fan_speed]
        return {"settings": dict(self.settings), "moved": moved, "plant": self.plant.snapshot()}

    def restore(self, snapshot: Mapping[str, Any]) -> None:
        self.settings.update(snapshot["settings"])
        along, across, self._shaded, self._fan_speed = snapshot["moved"]
        self._pointing = (along, across)
        self.timeline.refresh()
        self.plant.restore(snapshot["plant"])

    def _tabulate(self, sky: Sky) -> list[Array]:
        if self._tracking:
            plane = sky.on_tracker(*(max(-_FARTHEST_OFF, min(off, _FARTHEST_OFF)) for off in self._pointing))
        elif isinstance(axis := self._specimen.tracking, SingleAxis):
            plane = sky.on_single_axis(axis.axis_tilt, axis.axis_azimuth, axis.max_angle)
        else:
            plane = sky.on_fixed(self._specimen.tilt or 0.0, self._specimen.azimuth or 0.0)
        angles = [plane.incidence, plane.longitudinal, plane.transversal]
        absorbed = self.plant.optics.absorbed(self.plant.optics.modifier(*angles) * plane.beam, plane.diffuse)
        weather = [sky.ambient, sky.humidity, absorbed, sky.wind, plane.longwave]
        return [*weather, plane.beam + plane.diffuse, plane.diffuse, *(angles if self._tracking else [])]
