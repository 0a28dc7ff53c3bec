"""An air collector as a row of absorber nodes behind glazing, with a manifold that has mass and loses heat.

This is not the two-node equation that the test fits: the air warms along its path, the absorber radiates,
and the glazing feels the wind and the sky.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from heliotest.engine.data.plain import plain
from heliotest.io.sim.physical_collector import VAPOUR_HEAT_CAPACITY
from heliotest.knowledge.physics import fluids
from heliotest.knowledge.physics.sky import STEFAN_BOLTZMANN
from heliotest.knowledge.units import ZERO_CELSIUS
from heliotest.plans.rig_file.air_simulation import AirCollectorPhysics

_SEGMENTS = 4
_USUAL_FLOW = 0.02  # kg/(s m2)
_FLOW_EXPONENT = 0.7
_MANIFOLD_TRANSFER = 0.15
"""The manifold's heat transfer to the air, as a share of the absorber's."""
_GLASS_EMITTANCE = 0.88
_COLDEST = -60.0  # C, the first row of the heat capacity table
_HOTTEST = 400.0  # C
_HEAT_CAPACITIES: list[float] = fluids.air().heat_capacity(np.arange(_COLDEST, _HOTTEST) + 0.5).tolist()


def heat_capacity(celsius: float) -> float:
    if _COLDEST <= celsius < _HOTTEST:
        return _HEAT_CAPACITIES[math.floor(celsius - _COLDEST)]
    return _HEAT_CAPACITIES[-1 if celsius > 0 else 0]


class AirCollector:
    """Everything is per square metre. The air itself stores nothing. Steps are stable at any length."""

    def __init__(self, physics: AirCollectorPhysics, celsius: float) -> None:
        self._physics = plain(physics)
        self._absorbers = [celsius] * _SEGMENTS
        self._glazing = self._manifold = self.outlet = celsius
        self.vapour = 0.0
        """The share of the air's mass that is water."""

    def step(
        self,
        dt: float,
        absorbed: float,
        longwave: float,
        ambient: float,
        wind: float,
        inlet: float,
        flow: float,
    ) -> float:
        """Advance by `dt` seconds at `flow` kg/(s m2), and give the outlet temperature."""
        physics, glazing = self._physics, self._glazing
        dry = heat_capacity((inlet + self.outlet) / 2)
        carried = flow * (dry + self.vapour * (VAPOUR_HEAT_CAPACITY - dry))
        units = physics.transfer * (flow / _USUAL_FLOW) ** _FLOW_EXPONENT / carried if flow > 0 else math.inf
        approach = -math.expm1(-units / _SEGMENTS)
        taken, inertia = _SEGMENTS * carried * approach, physics.absorber_capacity / dt
        air, gaps, warmth = inlet, 0.0, 0.0
        for segment, absorber in enumerate(self._absorbers):
            gap = physics.conduction + physics.emittance * _radiative(absorber, glazing)
            absorber = (inertia * absorber + absorbed + gap * glazing + taken * air) / (inertia + gap + taken)
            air += approach * (absorber - air)
            self._absorbers[segment] = absorber
            gaps, warmth = gaps + gap / _SEGMENTS, warmth + gap * absorber / _SEGMENTS

        sky = (longwave / STEFAN_BOLTZMANN) ** 0.25 - ZERO_CELSIUS
        to_air, to_sky = 2.8 + 3.0 * wind, _GLASS_EMITTANCE * _radiative(glazing, sky)
        inertia = physics.glazing_capacity / dt
        self._glazing = (inertia * glazing + warmth + to_air * ambient + to_sky * sky) / (
            inertia + gaps + to_air + to_sky
        )

        approach = -math.expm1(-units * _MANIFOLD_TRANSFER)
        taken, inertia, loss = carried * approach, physics.manifold_capacity / dt, physics.manifold_loss
        self._manifold = (inertia * self._manifold + taken * air + loss * ambient) / (inertia + taken + loss)
        self.outlet = air + approach * (self._manifold - air)
        return self.outlet

    def snapshot(self) -> dict[str, Any]:
        return {"absorbers": list(self._absorbers), "others": [self._glazing, self._manifold, self.outlet]}

    def restore(self, snapshot: Mapping[str, Any]) -> None:
        self._absorbers = list(snapshot["absorbers"])
        self._glazing, self._manifold, self.outlet = snapshot["others"]


def _radiative(one: float, other: float) -> float:
    """The heat transfer coefficient between two black surfaces at these temperatures in C."""
    one, other = one + ZERO_CELSIUS, other + ZERO_CELSIUS
    return STEFAN_BOLTZMANN * (one * one + other * other) * (one + other)
