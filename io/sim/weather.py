"""Weather for the simulated rigs: made from a seed, or replayed from a log."""

from __future__ import annotations

from heliotest.io.sim.generated_weather import GeneratedWeather
from heliotest.io.sim.replayed_weather import ReplayedWeather
from heliotest.io.sim.sky import Plane, Sky, Weather

__all__ = ["GeneratedWeather", "Plane", "ReplayedWeather", "Sky", "Weather"]
