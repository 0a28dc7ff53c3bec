"""A collector's heat balance from first principles: glass, absorber, fluid and casing, each with its mass.

No loss coefficient is given. Losses follow from radiation, from convection in the gap and in the wind, and
from conduction through the back.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from heliotest.io.sim.designs import Built
from heliotest.io.sim.plug_flow import PlugFlow
from heliotest.knowledge.physics.fluids import Fluid
from heliotest.knowledge.physics.sky import STEFAN_BOLTZMANN
from heliotest.knowledge.units import ZERO_CELSIUS

_SEGMENTS = 6
_GLASS_EMITTANCE = 0.88
_COLDEST, _HOTTEST = -60, 400  # C, the ends of the heat capacity table
_USUAL_AIR_FLOW = 0.02  # kg/(s m2)
VAPOUR_HEAT_CAPACITY = 1870.0  # J/(kg K)


def gap_convection(warm: float, cold: float, gap: float, tilt: float) -> float:
    """W/(m2 K) across a tilted layer of air, after Hollands and others (1976). Takes kelvin."""
    mean = (warm + cold) / 600
    conduction = 0.0263 * math.pow(mean, 0.85) / gap
    slope = math.radians(min(tilt, 75.0))
    rayleigh = 9.15e7 * math.pow(mean, -4.6) * (warm - cold) * gap**3 * math.cos(slope)
    if rayleigh <= 1708:
        return conduction
    cells = 1.44 * (1 - 1708 / rayleigh) * (1 - 1708 * math.pow(math.sin(1.8 * slope), 1.6) / rayleigh)
    return conduction * (1 + cells + max(math.cbrt(rayleigh / 5830) - 1, 0.0))


def outdoor_convection(excess: float, wind: float) -> float:
    """W/(m2 K): buoyancy and a turbulent wind, blended by their cubes. At 3 m/s it is near 2.8 + 3 u."""
    forced = 2.5 + 3.9 * math.pow(wind, 0.8)
    return math.cbrt(3.5 * abs(excess) + forced * forced * forced)


class PhysicalCollector:
    """One square metre. Steps are implicit, so any step is stable and gives the same steady state."""

    def __init__(self, built: Built, fluid: Fluid, celsius: float) -> None:
        self._built, self._sizes = built, built.sizes
        self._glazed, self._air = "glass" in built.sizes, built.design == "air-heater"
        self._glass_capacity, self._glass_gain = (
            (built.glass_capacity, built.glass_gain) if self._glazed else (0.0, 0.0)
        )
        self._heat_capacities: list[float] = fluid.heat_capacity(np.arange(_COLDEST, _HOTTEST) + 0.5).tolist()
        kelvin = celsius + ZERO_CELSIUS
        self._nodes = [(kelvin, kelvin)] * _SEGMENTS
        self._plate = self._glass = self._casing = kelvin
        self._header = PlugFlow(built.sizes.get("header", 0.0), celsius)
        self.outlet = celsius
        self.vapour = 0.0
        """The share of the fluid's mass that is water vapour."""

    def heat_capacity(self, celsius: float) -> float:
        inside = _COLDEST <= celsius < _HOTTEST
        dry = self._heat_capacities[int(celsius - _COLDEST) if inside else -(celsius > 0)]
        return dry + self.vapour * (VAPOUR_HEAT_CAPACITY - dry)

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
        built, sizes, air = self._built, self._sizes, ambient + ZERO_CELSIUS
        surroundings = built.sky_view * longwave / STEFAN_BOLTZMANN + (1 - built.sky_view) * air**4
        wind *= sizes["exposure"]
        if self._glazed:
            facing, facing_fourth = self._glass, self._glass**4
            convective, radiance = self._across_gap()
        else:
            facing, facing_fourth = air, surroundings
            convective = built.outer_surface * outdoor_convection(self._plate - air, wind)
            radiance = built.outer_surface * sizes["emittance"] * STEFAN_BOLTZMANN
        back = 2 * sizes["back_loss"]  # the casing's mass lies halfway through the insulation

        capacity = self.heat_capacity((inlet + self.outlet) / 2)
        carried, transfer = _SEGMENTS * flow * capacity, built.transfer
        if self._air:
            transfer *= 0.15 + 0.85 * math.pow(flow / _USUAL_AIR_FLOW, 0.8)
        # The fluid nears the wall's temperature exponentially, so its mean lies nearer the outlet's.
        weight = -1 / math.expm1(-transfer / carried) - carried / transfer if flow > 0 else 1.0
        on_outlet, on_inlet = transfer * weight, transfer * (1 - weight)
        absorber_inertia = sizes["absorber_capacity"] / dt
        fluid_inertia = sizes.get("content", 0.0) * capacity / dt
        fluid_total = fluid_inertia + carried + on_outlet
        coupling = transfer / fluid_total
        absorber_total = absorber_inertia + transfer - on_outlet * coupling + convective + back
        gain = absorbed + convective * facing + radiance * facing_fourth + back * self._casing

        nodes, upstream, plate, fourth = [], inlet + ZERO_CELSIUS, 0.0, 0.0
        for absorber, fluid in self._nodes:
            radiative = radiance * absorber * absorber * absorber
            supply = (fluid_inertia * fluid + (carried - on_inlet) * upstream) / fluid_total
            absorber = (
                (absorber_inertia + 3 * radiative) * absorber
                + gain
                + on_outlet * supply
                + on_inlet * upstream
            ) / (absorber_total + 4 * radiative)
            upstream = supply + coupling * absorber
            nodes.append((absorber, upstream))
            plate += absorber
            fourth += absorber * absorber * absorber * absorber
        self._nodes, self._plate = nodes, plate / _SEGMENTS

        inertia = sizes["casing_capacity"] / dt
        self._casing = (inertia * self._casing + back * (self._plate + air)) / (inertia + 2 * back)
        if self._glazed:
            glass, inertia = self._glass, self._glass_capacity / dt
            to_wind = built.outer_surface * outdoor_convection(glass - air, wind)
            to_sky = built.outer_surface * _GLASS_EMITTANCE * STEFAN_BOLTZMANN
            radiative = (radiance + to_sky) * glass * glass * glass
            gain = self._glass_gain * absorbed + convective * self._plate + to_wind * air
            gain += radiance * fourth / _SEGMENTS + to_sky * surroundings
            self._glass = ((inertia + 3 * radiative) * glass + gain) / (
                inertia + convective + to_wind + 4 * radiative
            )
        leaving = upstream - ZERO_CELSIUS
        self.outlet = self._header.push(flow * dt, leaving) if flow > 0 else leaving
        return self.outlet

    def _across_gap(self) -> tuple[float, float]:
        """From absorber to glass: W/(m2 K) by the gas, and W/(m2 K4) by radiation."""
        built, sizes = self._built, self._sizes
        gas = sizes.get("vacuum") or gap_convection(self._plate, self._glass, sizes["gap"], built.tilt)
        # A selective coating's emittance rises as its glow moves to shorter waves.
        emittance = min(sizes["emittance"] * math.sqrt(self._plate / 373.15), 1.0)
        resistance = 1 / emittance + built.absorber_surface / built.outer_surface * (1 / _GLASS_EMITTANCE - 1)
        return built.absorber_surface * gas, built.absorber_surface * STEFAN_BOLTZMANN / resistance

    def snapshot(self) -> dict[str, Any]:
        others = [self._plate, self._glass, self._casing, self.outlet, self.vapour]
        nodes = [list(node) for node in self._nodes]
        return {"nodes": nodes, "header": self._header.snapshot(), "others": others}

    def restore(self, snapshot: Mapping[str, Any]) -> None:
        self._nodes = [(absorber, fluid) for absorber, fluid in snapshot["nodes"]]
        self._header.restore(snapshot["header"])
        self._plate, self._glass, self._casing, self.outlet, self.vapour = snapshot["others"]
