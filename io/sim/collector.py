"""A liquid collector as absorber and fluid nodes in series, with a transport delay behind them.

This is not the equation that the tests fit: losses act on the absorber's temperature, which nobody measures.
"""

from collections.abc import Mapping
from functools import partial
from math import floor
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from heliotest.io.sim.designs import Built
from heliotest.io.sim.physical_collector import PhysicalCollector
from heliotest.io.sim.plug_flow import PlugFlow
from heliotest.io.sim.ray_optics import RayOptics
from heliotest.knowledge.arrays import Array
from heliotest.knowledge.physics import iam
from heliotest.knowledge.physics.fluids import Fluid
from heliotest.knowledge.physics.sky import STEFAN_BOLTZMANN
from heliotest.knowledge.units import ZERO_CELSIUS
from heliotest.plans.rig_file.liquid_simulation import CollectorPhysics

_SEGMENTS = 4
_COLDEST = -60.0  # C, the first row of the heat capacity table
_HOTTEST = 300.0  # C


class Optics:
    """How much of the light in its plane a collector absorbs."""

    def __init__(self, physics: CollectorPhysics) -> None:
        self._absorptance = physics.absorptance
        self.biaxial = bool(physics.iam_longitudinal or physics.iam_transversal)
        self.along, self.across = (
            partial(iam.tabulated, table=table) if table else partial(iam.b0_form, b0=physics.b0)
            for table in (physics.iam_longitudinal, physics.iam_transversal)
        )
        mean = iam.diffuse_modifier(self.along, self.across if self.biaxial else None)
        self.kd = mean if physics.kd is None else physics.kd

    def modifier(self, incidence: ArrayLike, longitudinal: ArrayLike, transversal: ArrayLike) -> Array:
        if self.biaxial:
            return iam.biaxial(longitudinal, transversal, self.along, self.across)
        return self.along(incidence)

    def absorbed(self, modified_beam: ArrayLike, diffuse: ArrayLike) -> Array:
        return np.asarray(self._absorptance * (np.asarray(modified_beam) + self.kd * np.asarray(diffuse)))


class Collector:
    """One square metre of collector.

    Steps are implicit, so any step is stable and gives the same steady state.
    """

    def __init__(self, physics: CollectorPhysics, fluid: Fluid, celsius: float) -> None:
        self._constants = (
            *(physics.loss, physics.loss_quadratic, physics.loss_wind, physics.emittance),
            *(physics.transfer, physics.absorber_capacity, physics.fluid_capacity),
        )
        self._heat_capacities: list[float] = fluid.heat_capacity(np.arange(_COLDEST, _HOTTEST) + 0.5).tolist()
        self._nodes = [(celsius, celsius)] * _SEGMENTS
        self._header = PlugFlow(physics.header, celsius)
        self.outlet = celsius

    def heat_capacity(self, celsius: float) -> float:
        if _COLDEST <= celsius < _HOTTEST:
            return self._heat_capacities[floor(celsius - _COLDEST)]
        return self._heat_capacities[-1 if celsius > 0 else 0]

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
        loss, quadratic, loss_wind, emittance, transfer, absorber_capacity, fluid_capacity = self._constants
        loss += loss_wind * wind
        absorber_inertia, fluid_inertia = absorber_capacity / dt, fluid_capacity / dt
        carried = _SEGMENTS * flow * self.heat_capacity((inlet + self.outlet) * 0.5)
        fluid_total = fluid_inertia + carried + transfer
        coupling = transfer / fluid_total
        absorber_total = absorber_inertia + transfer * (1.0 - coupling)
        gain, radiance = absorbed + emittance * longwave, emittance * STEFAN_BOLTZMANN
        nodes = []
        upstream = inlet
        for absorber, fluid in self._nodes:
            kelvin = absorber + ZERO_CELSIUS
            radiative = radiance * kelvin * kelvin * kelvin
            convective = loss + quadratic * abs(absorber - ambient)
            supply = fluid_inertia * fluid + carried * upstream
            absorber = (
                absorber_inertia * absorber
                + gain
                + convective * ambient
                + radiative * (4.0 * absorber - kelvin)
                + coupling * supply
            ) / (absorber_total + convective + 4.0 * radiative)
            upstream = supply / fluid_total + coupling * absorber
            nodes.append((absorber, upstream))
        self._nodes = nodes
        self.outlet = self._header.push(flow * dt, upstream) if flow > 0.0 else upstream
        return self.outlet

    def snapshot(self) -> dict[str, Any]:
        nodes = [list(node) for node in self._nodes]
        return {"nodes": nodes, "header": self._header.snapshot(), "outlet": self.outlet}

    def restore(self, snapshot: Mapping[str, Any]) -> None:
        self._nodes = [(absorber, fluid) for absorber, fluid in snapshot["nodes"]]
        self._header.restore(snapshot["header"])
        self.outlet = snapshot["outlet"]


def optics_of(physics: CollectorPhysics | Built) -> Optics | RayOptics:
    return physics.optics if isinstance(physics, Built) else Optics(physics)


def at_rest(physics: CollectorPhysics | Built, fluid: Fluid, celsius: float) -> Collector | PhysicalCollector:
    if isinstance(physics, Built):
        return PhysicalCollector(physics, fluid, celsius)
    return Collector(physics, fluid, celsius)
