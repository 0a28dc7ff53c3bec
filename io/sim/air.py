"""An air collector's open duct, after Xu and others: heater, collector, damper and blower."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from heliotest.engine.data.plain import plain
from heliotest.engine.methods import names_measuring
from heliotest.io.sim.air_collector import AirCollector, heat_capacity
from heliotest.io.sim.collector import Optics
from heliotest.io.sim.designs import Built
from heliotest.io.sim.physical_collector import PhysicalCollector
from heliotest.io.sim.truth import AMBIENT, BEAM, DIFFUSE, NET_LONGWAVE, WIND
from heliotest.knowledge.clamp import clamp
from heliotest.knowledge.physics import fluids
from heliotest.knowledge.physics.sky import black_body
from heliotest.knowledge.units import ZERO_CELSIUS
from heliotest.plans.rig_file.air_simulation import AirSimulation
from heliotest.plans.rig_file.liquid_simulation import CollectorPhysics
from heliotest.plans.setup import Specimen

_USUAL_FLOW = 0.02  # kg/(s m2)
_DAMPER_LAG = 5.0  # s
_DUCT_LOSS = 1.5  # W/K, between heater and inlet
_THINNING = 0.8
"""The blower moves a nearly fixed volume of the outlet's air: the paper lost a tenth of its flow to 30 K."""


@dataclass(slots=True)
class _State:
    inlet: float
    damper: float = 0.5
    flow: float = 0.0


def _vapour_share(celsius: float, humidity: float) -> float:
    """Of moist air's mass at sea level, by the Clausius-Clapeyron equation."""
    vapour = humidity / 100 * 2339 * math.exp(5310 * (1 / 293.15 - 1 / (celsius + ZERO_CELSIUS)))
    return 0.622 * vapour / (fluids.STANDARD_PRESSURE - 0.378 * vapour)


class AirDuct:
    channels = ("inlet", "outlet", "flow")

    def __init__(
        self, simulation: AirSimulation, specimen: Specimen, built: Built | None, humid: bool
    ) -> None:
        self._simulation, self._specimen, self._built = simulation, specimen, built
        self._heater, self._full_flow, self._area = (
            plain(simulation.heater),
            simulation.full_flow,
            specimen.area,
        )
        physics, self._humid = simulation.collector, humid
        stated = CollectorPhysics(absorptance=physics.absorptance, b0=physics.b0, kd=physics.kd)
        self.optics = built.optics if built else Optics(stated)
        self.safe_outputs = {"pump": 1.0, "flow_valve": 0.5, "heater": 0.0}
        self.fill(AMBIENT)

    def fill(self, ambient: float) -> None:
        self._state = _State(ambient)
        self._collector = self._at_rest(ambient)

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
        state, heater = self._state, self._heater
        state.damper += (clamp(settings["flow_valve"], 0.0, 1.0) - state.damper) * dt / (dt + _DAMPER_LAG)
        flux = 0.0
        if settings["pump"] >= 0.5:
            density = (AMBIENT + ZERO_CELSIUS) / (self._collector.outlet + ZERO_CELSIUS)
            flux = self._full_flow * state.damper * math.pow(density, _THINNING)
        state.flow = flux * self._area
        power = heater.power * clamp(settings["heater"], 0.0, 1.0)
        heated = ambient + power / (state.flow * heat_capacity(state.inlet) + _DUCT_LOSS)
        state.inlet += (heated - state.inlet) * dt / (dt + heater.lag)
        if self._humid:
            self._collector.vapour = _vapour_share(ambient, humidity)
        self._collector.step(dt, absorbed, longwave, ambient, wind, state.inlet, flux)

    def true_values(self) -> tuple[float, ...]:
        return self._state.inlet, self._collector.outlet, self._state.flow

    def truth(self, flows: Mapping[str, float], step: float) -> dict[str, dict[str, float]]:
        """Under the reference sky, for inlets from ambient to the specimen's `max_temperature`."""

        def flux(test: str) -> float:
            return flows[test] / self._specimen.area if test in flows else _USUAL_FLOW

        lines = names_measuring("efficiency-line", "efficiency-curve")
        return {test: self._efficiency_line(flux(test)) for test in lines} | {
            test: self._time_constant(flux(test), step) for test in names_measuring("step-response")
        }

    def snapshot(self) -> dict[str, Any]:
        return {"state": asdict(self._state), "collector": self._collector.snapshot(), "humid": self._humid}

    def restore(self, snapshot: Mapping[str, Any]) -> None:
        self._state = _State(**snapshot["state"])
        self._humid = snapshot.get("humid", False)  # release 0.1.0 blew dry air
        self._collector.restore(snapshot["collector"])

    def _at_rest(self, celsius: float) -> AirCollector | PhysicalCollector:
        if self._built:
            return PhysicalCollector(self._built, fluids.air(), celsius)
        return AirCollector(self._simulation.collector, celsius)

    def _settled(self, inlet: float, flux: float) -> AirCollector | PhysicalCollector:
        collector = self._at_rest(inlet)
        absorbed, sky = float(self.optics.absorbed(BEAM, DIFFUSE)), float(black_body(AMBIENT)) + NET_LONGWAVE
        for _ in range(20):
            collector.step(1e7, absorbed, sky, AMBIENT, WIND, inlet, flux)
        return collector

    def _efficiency_line(self, flux: float) -> dict[str, float]:
        inlets = np.linspace(AMBIENT, max(self._specimen.max_temperature or 60.0, AMBIENT + 10), 8)
        outlets = [self._settled(inlet, flux).outlet for inlet in inlets]
        power = [flux * heat_capacity((a + b) / 2) * (b - a) for a, b in zip(inlets, outlets, strict=True)]
        slope, intercept = np.polyfit(inlets - AMBIENT, power, 1)
        return {"fr_ta": float(intercept) / (BEAM + DIFFUSE), "fr_ul": -float(slope)}

    def _time_constant(self, flux: float, step: float) -> dict[str, float]:
        collector = self._settled(AMBIENT, flux)
        rise, done = collector.outlet - AMBIENT, [0.0]
        while done[-1] < 0.96:
            outlet = collector.step(step, 0.0, float(black_body(AMBIENT)), AMBIENT, WIND, AMBIENT, flux)
            done.append(1 - (outlet - AMBIENT) / rise)
        tau, tau95 = np.interp([1 - np.exp(-1), 0.95], done, np.arange(len(done)) * step)
        return {"tau": float(tau), "tau95": float(tau95)}
