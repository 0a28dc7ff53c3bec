"""Closed-loop control after Huang and Hsieh (1990, section II.2): from a demand to the actuators' outputs."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from functools import partial
from math import isnan
from operator import itemgetter
from typing import Any

from heliotest.engine.data.plain import plain
from heliotest.engine.protocols import ACTUATORS, Demand
from heliotest.knowledge.clamp import clamp
from heliotest.knowledge.physics.fluids import Fluid
from heliotest.plans.rig_file.control import Control, FlowControl, InletControl

_WATER_HEAT_CAPACITY = 4180.0  # J/(kg K)
_WATER_DENSITY = 998.0  # kg/m3
_AMPLE_FLOW = 0.01
"""kg/s. The heater stays off until there is this much, or a quarter of the set point."""
_LARGEST_RIPPLE = 0.6
"""The cooling that may be saved up, in sampling periods of full heater power."""
_LARGEST_TRIM = 8.0  # K
_FASTEST = 0.3
"""The share of an error that one step may integrate, however long the step."""
_WITHOUT_BATH_SENSOR = 3.0
"""Divides the gains when only the inlet is measured, since it lags the bath by about a minute."""
_TEMPERATURES = ("inlet", "bath", "outlet", "ambient")


@dataclass(slots=True)
class _InletState:
    integral: float = 0.0
    trim: float = 0.0
    owed: float = 0.0
    """Heat asked for and not yet given, in seconds of full heater power; negative is cooling."""
    settled_for: float = 0.0


@dataclass(slots=True)
class _FlowState:
    opening: float = 0.5
    direction: float = 1.0
    error: float = 0.0
    moving: bool = True
    running: bool = False


class _InletLoop:
    """PI control of the bath, which is full heat or full flush outside the band.

    The bath's set point allows for the pipe's loss (the paper's equation 1), and is trimmed by what error
    remains at the inlet. Heat returning from the collector is fed forward, so a cloud barely shows.
    """

    def __init__(self, gains: InletControl, heat_capacity: float) -> None:
        self.gains, self.heat_capacity = plain(gains), heat_capacity
        self.state = _InletState()
        self._still = gains.band / 5
        self._flush_per_kelvin = gains.flush_flow * _WATER_DENSITY * _WATER_HEAT_CAPACITY

    def bath_target(self, wanted: float, flow: float, ambient: float) -> float:
        gains = self.gains
        excess = wanted - (gains.rest if isnan(ambient) else ambient)
        target = wanted + gains.pipe_loss * excess / (flow * self.heat_capacity) + self.state.trim
        return gains.max_bath if target > gains.max_bath else target

    def trim(self, inlet_error: float, bath_error: float, dt: float) -> None:
        gains, state = self.gains, self.state
        state.settled_for = state.settled_for + dt if -self._still < bath_error < self._still else 0.0
        # The inlet is trusted once the bath has stood still long enough to have reached it.
        if state.settled_for > gains.trim_time * 0.75 and not isnan(inlet_error):
            pace = dt / gains.trim_time
            state.trim += inlet_error * (pace if pace < _FASTEST else _FASTEST)
            if not -_LARGEST_TRIM < state.trim < _LARGEST_TRIM:
                state.trim = math.copysign(_LARGEST_TRIM, state.trim)

    def heat(
        self, error: float, load: float, bath: float, dt: float, gentle: float, can_flush: bool
    ) -> tuple[float, float]:
        """Heater and flush valve. `load` is the heat, in W, that the loop takes from the bath."""
        gains, state = self.gains, self.state
        flush = self._flush_per_kelvin * (bath - gains.mains)
        flush = flush / gains.heater_power if can_flush and flush > 0.0 else 0.0
        proportional = error / (gains.band * gentle)
        share = proportional + state.integral + load / gains.heater_power
        in_band = -1.0 < proportional < 1.0
        saturated = not (in_band and -flush < share < 1.0)
        # No wind-up: at an actuator's end the integral may only shrink, and large errors are capped.
        if not saturated or (in_band and state.integral * error < 0.0):
            pace = dt / (gains.integral_time * gentle)
            reach = proportional if -0.1 < proportional < 0.1 else math.copysign(0.1, proportional)
            state.integral += reach * (pace if pace < _FASTEST else _FASTEST)
        if saturated:
            state.owed = 0.0
            return (1.0, 0.0) if (share if in_band else error) > 0.0 else (0.0, float(flush > 0.0))
        # The valve is open or shut, so cooling is saved up for a pulse; the heater makes up for a strong one.
        owed, ripple = state.owed + share * dt, flush * 0.5
        slack = (ripple if ripple < _LARGEST_RIPPLE else _LARGEST_RIPPLE) * dt
        opened = 1.0 if flush > 0.0 and owed < -slack else 0.0
        owed += opened * flush * dt
        heater = (owed - slack) / dt
        heater = 0.0 if heater < 0.0 else 1.0 if heater > 1.0 else heater
        state.owed = owed - heater * dt
        return heater, opened


class _FlowLoop:
    """Integral control in relative steps, so that the valve's size does not matter."""

    def __init__(self, gains: FlowControl) -> None:
        self.gains = plain(gains)
        self.state = _FlowState()

    def valve(self, wanted: float, flow: float, dt: float) -> float:
        gains, state = self.gains, self.state
        if wanted > 0.0 and state.running and not isnan(flow):
            if not -0.5 < (error := (wanted - flow) / wanted) < 0.5:
                error = math.copysign(0.5, error)
            state.error += (error - state.error) * dt / (dt + gains.integral_time / 3.0)
            deadband = gains.deadband / 3.0 if state.moving else gains.deadband
            state.moving = not -deadband <= state.error <= deadband
            if state.moving and error * state.error > 0.0:
                step = state.opening * error * clamp(dt / gains.integral_time, 0.0, 0.4)
                state.opening = clamp(state.opening + step, 0.02, 1.0)
                state.direction = math.copysign(1.0, step)
        state.running = wanted > 0.0
        opening = state.opening + state.direction * gains.backlash * 0.5
        return opening if 0.0 <= opening <= 1.0 else clamp(opening, 0.0, 1.0)


def _readings(keys: Sequence[str], values: Mapping[str, float]) -> list[float]:
    return [values.get(key, math.nan) for key in keys]


class Controller:
    """Turns one specimen's `Demand` into heater, valve and switch outputs, for its `SpecimenLoop`.

    Of the rig's `actuators`, it drives those that are this specimen's own or shared.
    """

    def __init__(
        self, gains: Control, actuators: Iterable[str], specimen_id: str = "", fluid: Fluid | None = None
    ) -> None:
        self._prefix = f"{specimen_id}." if specimen_id else ""
        present = set(actuators)
        self._keys = {
            name: key for name in ACTUATORS for key in (name, self._prefix + name) if key in present
        }
        self._fluid = fluid
        self._inlet = _InletLoop(
            gains.inlet, float(fluid.heat_capacity(40.0)) if fluid else _WATER_HEAT_CAPACITY
        )
        self._flow = _FlowLoop(gains.flow)
        self._demand: Demand | None = None
        self._switches: dict[str, float] = {}
        self._channels: dict[str, str] = {}
        self._temperatures: Callable[[Mapping[str, float]], Sequence[float]] = partial(_readings, ())

    def outputs(self, demand: Demand, values: Mapping[str, float], dt: float) -> dict[str, float]:
        """Every actuator's output, `dt` seconds after the last call. A missing reading never heats."""
        if demand is not self._demand and demand != self._demand:
            self._take(demand, values)
        outputs, keys, channels = self._switches.copy(), self._keys, self._channels
        dt, wanted = dt if dt > 1e-3 else 1e-3, demand.flow or 0.0
        flow = values[channels["flow"]] if "flow" in channels else self._mass_flow(values, wanted)
        if "flow_valve" in keys:
            outputs[keys["flow_valve"]] = self._flow.valve(wanted, flow, dt)
        flowing = wanted > 0.0 and (flow > _AMPLE_FLOW or flow > wanted / 4)
        if demand.heater is not None:
            if flowing and "heater" in keys:
                outputs[keys["heater"]] = clamp(demand.heater, 0.0, 1.0)
        elif demand.inlet is not None and wanted > 0.0:
            self._hold_inlet(demand.inlet, wanted, flowing, values, dt, outputs)
        return outputs

    def snapshot(self) -> dict[str, Any]:
        return {"inlet": asdict(self._inlet.state), "flow": asdict(self._flow.state)}

    def restore(self, snapshot: Mapping[str, Any]) -> None:
        self._inlet.state = replace(self._inlet.state, **snapshot["inlet"])
        self._flow.state = replace(self._flow.state, **snapshot["flow"])

    def _take(self, demand: Demand, values: Mapping[str, float]) -> None:
        settings = {
            **{"heater": 0.0, "flush": 0.0, "circulator": self._inlet.gains.rest},
            **{"pump": bool(demand.flow), "cover": demand.cover, "fan": demand.fan},
            **{"tracker": demand.off_transversal, "tracker_longitudinal": demand.off_longitudinal},
            **{"makeup": demand.makeup, "mixer": demand.mixer, "isolation": demand.isolated},
        }
        self._switches = {key: float(settings[name]) for name, key in self._keys.items() if name in settings}
        self._channels = {
            name: key
            for name in ("inlet", "outlet", "bath", "ambient", "flow", "volume_flow", "volume_flow_outlet")
            for probe in (f"{name}:1", name)
            for key in (probe, self._prefix + probe)
            if key in values
        }
        keys = [self._channels.get(name, "") for name in _TEMPERATURES]
        self._temperatures = itemgetter(*keys) if all(keys) else partial(_readings, keys)
        self._demand = demand

    def _reading(self, values: Mapping[str, float], name: str) -> float:
        return values.get(self._channels.get(name, ""), math.nan)

    def _mass_flow(self, values: Mapping[str, float], wanted: float) -> float:
        for meter, place in (("volume_flow", "inlet"), ("volume_flow_outlet", "outlet")):
            if meter in self._channels:
                celsius = self._reading(values, place)
                density = float(self._fluid.density(celsius)) if self._fluid else _WATER_DENSITY
                return self._reading(values, meter) * density
        return wanted

    def _hold_inlet(
        self,
        wanted: float,
        flow: float,
        flowing: bool,
        values: Mapping[str, float],
        dt: float,
        outputs: dict[str, float],
    ) -> None:
        loop, keys = self._inlet, self._keys
        inlet, bath, outlet, ambient = self._temperatures(values)
        target = loop.bath_target(wanted, flow, ambient)
        has_bath = "bath" in self._channels
        if "circulator" in keys:
            outputs[keys["circulator"]] = target
            if flowing:
                loop.trim(wanted - inlet, target - bath if has_bath else (wanted - inlet) / 8, dt)
            return
        error = target - bath if has_bath else min(wanted, loop.gains.max_bath) - inlet
        if not flowing or isnan(error) or "heater" not in keys:
            return
        load = 0.0
        if has_bath:
            loop.trim(wanted - inlet, error, dt)
            load = flow * loop.heat_capacity * (bath - outlet) + loop.gains.pipe_loss * (outlet - ambient)
        gentle = 1.0 if has_bath else _WITHOUT_BATH_SENSOR
        outputs[keys["heater"]], flush = loop.heat(
            error,
            0.0 if isnan(load) else load,
            bath if has_bath else inlet,
            dt,
            gentle,
            "flush" in keys,
        )
        if flush:
            outputs[keys["flush"]] = flush
