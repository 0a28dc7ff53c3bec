"""A liquid collector's loop, as Huang and Hsieh built it: bath, pump, valve and six metres of pipe."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

from heliotest.engine.data.plain import plain
from heliotest.engine.methods import names_measuring
from heliotest.io.sim.collector import at_rest, optics_of
from heliotest.io.sim.designs import Built
from heliotest.io.sim.hydraulics import pressure_drop, true_drop
from heliotest.io.sim.plug_flow import PlugFlow
from heliotest.io.sim.truth import TRUE_VALUES, SteadyBench
from heliotest.knowledge.clamp import clamp
from heliotest.knowledge.physics.fluids import Fluid
from heliotest.plans.rig_file.liquid_simulation import CollectorPhysics, LiquidSimulation
from heliotest.plans.setup import Specimen

_WATER = 998.0 * 4180.0  # J/(m3 K)
_VALVE_EXPONENT = 1.5
_FLOW_PER_KELVIN = 0.0012  # warm fluid is thinner, and runs faster
_CIRCULATOR_TIME = 40.0  # s, the time constant of a circulator's own control


@dataclass(slots=True)
class _State:
    bath: float
    inlet: float
    heating: float = 0.0
    stem: float = 0.5
    """Where the valve's motor stands. The plug follows it with some slack."""
    plug: float = 0.5
    flow: float = 0.0


class LiquidLoop:
    def __init__(
        self,
        simulation: LiquidSimulation,
        physics: CollectorPhysics | Built,
        specimen: Specimen,
        fluid: Fluid,
    ) -> None:
        self._physics, self._specimen, self._fluid = physics, specimen, fluid
        self._bath, self._pipe = plain(simulation.bath), plain(simulation.pipe)
        self._valve, self._area = plain(simulation.valve), specimen.area
        self._resistance = simulation.pressure_drop
        self.channels = ("inlet", "outlet", "bath", "flow", *(["pressure_drop"] if self._resistance else []))
        self.optics = optics_of(physics)
        heating = {"circulator": 20.0} if self._bath.circulator else {"heater": 0.0, "flush": 0.0}
        self.safe_outputs = {"pump": 1.0, "flow_valve": 0.5, **heating}
        self.fill(20.0)

    def fill(self, ambient: float) -> None:
        celsius = max(ambient, 10.0)
        self._state = _State(celsius, celsius)
        self._collector = at_rest(self._physics, self._fluid, celsius)
        self._supply = PlugFlow(self._pipe.volume * 1000, celsius)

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
        state, pipe, valve = self._state, self._pipe, self._valve
        if settings["flow_valve"] != state.stem:
            reach, slack = dt / valve.stroke, valve.backlash / 2
            wanted = clamp(settings["flow_valve"], 0.0, 1.0)
            state.stem = clamp(wanted, state.stem - reach, state.stem + reach)
            state.plug = max(clamp(state.plug, state.stem - slack, state.stem + slack), 0.0)
        flux = 0.0
        if settings["pump"] >= 0.5:
            thinning = 1.0 + _FLOW_PER_KELVIN * (state.inlet - 20.0)
            flux = valve.full_flow * state.plug**_VALVE_EXPONENT * thinning
        state.flow = flow = flux * self._area

        carried = flow * self._collector.heat_capacity(state.bath)
        arriving = self._supply.push(flow * dt, state.bath) if flow > 0.0 else 0.0
        inertia = pipe.capacity / dt
        state.inlet = (inertia * state.inlet + carried * arriving + pipe.loss * ambient) / (
            inertia + carried + pipe.loss
        )
        outlet = self._collector.step(dt, absorbed, longwave, ambient, wind, state.inlet, flux)
        returning = ambient + (outlet - ambient) * carried / (carried + pipe.loss) if flow > 0.0 else 0.0
        self._heat_bath(dt, settings, carried, returning, ambient)

    def true_values(self) -> tuple[float, ...]:
        state = self._state
        values = state.inlet, self._collector.outlet, state.bath, state.flow
        if self._resistance is None:
            return values
        mean = (state.inlet + self._collector.outlet) / 2
        return *values, pressure_drop(self._resistance, state.flow / self._specimen.area, mean)

    def truth(self, flows: Mapping[str, float], step: float) -> dict[str, dict[str, float]]:
        drops = {
            test: true_drop(self._resistance, self._specimen.area, flows.get(test))
            for test in names_measuring("flow-resistance")
            if self._resistance
        }
        return drops | {
            test: values(SteadyBench(self._physics, self._specimen, self._fluid, flows.get(test), step))
            for measurand, values in TRUE_VALUES.items()
            for test in names_measuring(measurand)
        }

    def snapshot(self) -> dict[str, Any]:
        return {
            "state": asdict(self._state),
            "collector": self._collector.snapshot(),
            "supply": self._supply.snapshot(),
        }

    def restore(self, snapshot: Mapping[str, Any]) -> None:
        self._state = _State(**snapshot["state"])
        self._collector.restore(snapshot["collector"])
        self._supply.restore(snapshot["supply"])

    def _heat_bath(
        self, dt: float, settings: Mapping[str, float], carried: float, returning: float, ambient: float
    ) -> None:
        bath, state = self._bath, self._state
        capacity = bath.volume * _WATER
        if bath.circulator:
            load = carried * (state.bath - returning) + bath.loss * (state.bath - ambient)
            wanted = load + capacity * (settings["circulator"] - state.bath) / (_CIRCULATOR_TIME + dt)
            power = clamp(wanted, -bath.chiller, bath.heater)
        else:
            share = settings["heater"]
            power = bath.heater * (share if 0.0 <= share <= 1.0 else clamp(share, 0.0, 1.0))
        state.heating += (power - state.heating) * dt / (dt + bath.heater_lag)
        flush = bath.flush * _WATER if not bath.circulator and settings["flush"] >= 0.5 else 0.0
        inertia = capacity / dt
        state.bath = (
            inertia * state.bath
            + state.heating
            + carried * returning
            + flush * bath.mains
            + bath.loss * ambient
        ) / (inertia + carried + flush + bath.loss)
