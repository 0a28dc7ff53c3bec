"""The engine's dynamic model of a collector: its outlet temperature, from inlet, flow and weather.

Five cells lie along the flow. In each, light heats an absorber, which loses heat to the air and passes the
rest to the fluid. A slow mass (glass, casing) follows the absorber. Pipes before and after the cells delay
the fluid. Steps are implicit, so any step is stable and gives the same steady state.

The parameters are the cells', not ISO 9806's: `from_iso` goes one way, and the module `iso_form` the other.
"""

from collections.abc import Mapping
from functools import lru_cache, partial

import numpy as np

from heliotest.engine.methods.all_weather.lag import Lag
from heliotest.engine.methods.shared.budget import REFERENCE_AMBIENT
from heliotest.engine.methods.shared.outlet_fit import Trace
from heliotest.engine.statistics.jackknife import Parameters
from heliotest.knowledge.arrays import Array
from heliotest.knowledge.library_parts import lapack
from heliotest.knowledge.physics.efficiency import REFERENCE_WIND, beam_efficiency

CELLS = 5
SHAPE = "shape:"
"""A column `shape:NAME` is what one unit of the parameter NAME adds to the beam's modifier."""

NEUTRAL: Parameters = {
    "optical": 0.0,  # the share of normal beam light that is absorbed
    "kd": 1.0,
    "circumsolar": 0.0,  # the share of diffuse light in sunshine that acts as beam
    "leak": 0.0,  # the share of the light that passes a cover
    "loss": 0.0,  # W/(m2 K), at the reference wind and air temperature
    "curvature": 0.0,  # W/(m2 K2)
    "radiation": 0.0,  # W/(m2 K4)
    "warmth": 0.0,  # the loss's growth per kelvin of air temperature
    "wind_loss": 0.0,  # J/(m3 K)
    "wind_gain": 0.0,  # s/m
    "wind_sky": 0.0,  # s/m
    "wind_power": 1.0,  # the exponent with which the wind acts
    "wind_error": 0.0,  # m/s, added to the wind
    "sky": 0.0,  # heat for each W/m2 of net long-wave irradiance
    "sky_error": 0.0,  # W/m2, added to it
    "clouds": 0.0,  # the share of it that a closed cloud cover takes away
    "glass_time": 0.0,  # s by which the glass delays what wind and sky do to the absorber
    "resistance": 1e-4,  # m2 K/W, from absorber to fluid
    "absorber": 1.0,  # J/(m2 K), as are the next three
    "fluid": 1.0,
    "inlet_pipe": 0.0,
    "outlet_pipe": 0.0,
    "slow_coupling": 0.0,  # W/(m2 K)
    "slow_time": 600.0,  # s
}
"""Every parameter, with the value that it has if it is not given."""
ISO_TERMS = {
    **{"loss": "a1", "curvature": "a2", "wind_loss": "a3", "sky": "a4"},
    **{"wind_gain": "a6", "wind_sky": "a7", "radiation": "a8"},
}
"""The term of ISO 9806 that a parameter becomes where the absorber is as warm as the fluid."""

_CALM = 0.5  # m/s: buoyancy stirs the air as much as this wind
_USUAL_LAG = 60.0  # s
_USUAL_CAPACITY = 8000.0  # J/(m2 K)
_LEAST_RATE = 1e-3  # W/(m2 K)


def from_iso(values: Mapping[str, float]) -> dict[str, float]:
    """The parameters of a collector that obeys ISO 9806's equation with these `values`, in SI units.

    It needs `eta0_b` or `eta0_hem`; another term that is absent is 0, `kd` is 1 and `a5` a flat plate's. The
    angle modifier is left out: multiply the column `beam` by it.
    """
    kd = values.get("kd", 1.0)
    return {
        "optical": values["eta0_b"] if "eta0_b" in values else beam_efficiency(values["eta0_hem"], kd),
        "kd": kd,
        # A cell is as warm as its own outlet, so the cells swing more with the sun than the fluid's mean.
        "fluid": (values.get("a5") or _USUAL_CAPACITY) * CELLS / (CELLS + 1),
        **{name: values.get(term, 0.0) for name, term in ISO_TERMS.items()},
    }


def simulate_outlet(parameters: Parameters, trace: Trace) -> Array:
    """The outlet temperature in C, for each row of `trace`.

    Its columns are `inlet` and `ambient` (C), `capacity_rate` (W/(m2 K)), and `beam` and `diffuse` (W/m2 in
    the plane). It may have `wind` (m/s), `sky` (W/m2 of long-wave irradiance beyond a black body at ambient),
    `cloud` and `covered` (0 to 1), and shapes of the modifier. A stretch starts from the column `outlet`, or
    without that in a steady state.
    """
    return Model(trace).outlet(parameters)


class Model:
    """The model on one trace. It keeps what no parameter changes, since a fit simulates hundreds of times."""

    def __init__(self, trace: Trace) -> None:
        self.trace = trace
        self._rate = rate = np.maximum(trace["capacity_rate"], _LEAST_RATE)
        self._per_second = np.where(trace.first, 0.0, 1 / trace.step)
        self._starts = np.flatnonzero(trace.first) if "outlet" in trace.columns else None
        self._throughput = np.cumsum(rate * trace.step)
        self._earliest = np.maximum.accumulate(np.where(trace.first, self._throughput, 0.0))
        self._lag = lru_cache(maxsize=4)(partial(Lag, trace=trace))
        # Absorber, fluid and slow mass of each row in turn form one triangular band, which LAPACK runs
        # natively. links[row, node, n] is minus the weight of that node in the one n places further on.
        self._links = np.zeros((len(rate), 3, 4))

    def outlet(self, parameters: Parameters) -> Array:
        """As `simulate_outlet`."""
        p = {**NEUTRAL, **parameters}
        return self._delayed(self._leaving(p), p["outlet_pipe"])

    def _delayed(self, temperature: Array, pipe: float) -> Array:
        throughput = self._throughput
        return np.asarray(np.interp(np.maximum(throughput - pipe, self._earliest), throughput, temperature))

    def _leaving(self, p: Parameters) -> Array:
        """The fluid's temperature in the last cell."""
        trace, rate, per_second = self.trace, self._rate, self._per_second
        ambient, links, starts = trace["ambient"], self._links, self._starts
        breeze = self._through_glass(_breeze(p, trace), p)
        gain = self._gain(p, breeze)
        warmth = 1 + p["warmth"] * (ambient - REFERENCE_AMBIENT)
        linear, square = p["loss"] * warmth + p["wind_loss"] * breeze, p["curvature"] * warmth

        transfer, carried = 1 / p["resistance"], CELLS * rate
        absorber_inertia, fluid_inertia = p["absorber"] * per_second, p["fluid"] * per_second
        slow_steps = p["slow_time"] * per_second
        slow_kept = slow_steps / (1 + slow_steps)
        to_slow = p["slow_coupling"] * slow_kept
        fluid_total = fluid_inertia + carried + transfer
        from_absorber, fluid_kept, from_upstream = (
            x / fluid_total for x in (transfer, fluid_inertia, carried)
        )
        absorber_total = absorber_inertia + to_slow + transfer * (1 - from_absorber)
        usual_gain, lead = self._lag(_USUAL_LAG)(gain), p["resistance"] + 0.5 / np.maximum(carried, 20.0)
        damping = 1 + lead * np.abs(linear)

        links[:, 0, 1], links[:, 0, 2] = -from_absorber, slow_kept - 1
        links[:-1, 1, 3], links[:-1, 2, 3] = -fluid_kept[1:], -slow_kept[1:]
        fed = np.zeros((len(rate), 3))
        upstream = self._delayed(trace["inlet"], p["inlet_pipe"])
        for cell in range(1, CELLS + 1):
            # The loss is made linear about a guess of the absorber's excess over the air.
            guess = upstream - ambient
            guess += lead * (usual_gain - linear * guess) / damping
            bent = square * guess
            slope, offset = linear + 2 * bent, bent * guess
            if p["radiation"]:
                glow = p["radiation"] * guess**3
                slope, offset = slope + 4 * glow, offset + 3 * glow * guess
            # It is taken at the cell's middle, half the fluid's rise below the absorber at its end.
            half, supplied = slope * 0.5, from_upstream * upstream
            on_fluid = transfer + half
            share = 1 / (absorber_total + slope - half * from_absorber)
            fed[:, 0] = share * (gain + offset + slope * ambient - half * upstream + on_fluid * supplied)
            fed[:, 1] = supplied
            back = -share[1:]
            links[:-1, 0, 3] = back * absorber_inertia[1:]
            links[:-1, 1, 2] = back * (on_fluid * fluid_kept)[1:]
            links[:-1, 2, 1] = back * to_slow[1:]
            if starts is not None:
                rise = trace["outlet"][starts] - trace["inlet"][starts]
                fluid = trace["inlet"][starts] + rise * cell / CELLS
                fed[starts, 0] = absorber = fluid + rise * rate[starts] * p["resistance"]
                fed[starts, 1] = fluid - from_absorber[starts] * absorber
            nodes = lapack().dtbtrs(links.reshape(-1, 4).T, fed.ravel(), uplo="L", diag="U")[0]
            upstream = nodes[1::3].copy()
        return upstream

    def _through_glass(self, weather: Array | float, p: Parameters) -> Array:
        """Without this delay, gusts that never reach the absorber would show that wind matters little."""
        rows = weather + np.zeros(len(self._rate))
        return self._lag(p["glass_time"])(rows) if p["glass_time"] else rows

    def _gain(self, p: Parameters, breeze: Array) -> Array:
        """The heat that the absorber would take in at the air's temperature, in W/m2."""
        columns, beam, diffuse = self.trace.columns, self.trace["beam"], self.trace["diffuse"]
        near_sun = p["circumsolar"] * diffuse * beam / np.maximum(np.abs(beam) + np.abs(diffuse), 1.0)
        light = (beam + near_sun) * modifier(p, columns) + p["kd"] * (diffuse - near_sun)
        light = p["optical"] * light - p["wind_gain"] * breeze * (beam + diffuse)
        sky = columns.get("sky", 0.0) * (1 - p["clouds"] * columns.get("cloud", 0.0)) + p["sky_error"]
        covered = columns.get("covered", 0.0)
        sky = self._through_glass(sky * (1 - covered), p)
        return np.asarray(light * (1 - covered * (1 - p["leak"])) + (p["sky"] - p["wind_sky"] * breeze) * sky)


def modifier(parameters: Parameters, columns: Mapping[str, Array]) -> Array:
    """The beam's angle modifier, from those columns that are its shapes."""
    shapes = (size * columns[SHAPE + name] for name, size in parameters.items() if SHAPE + name in columns)
    return np.asarray(np.maximum(1 + sum(shapes), 0.0))


def _breeze(p: Parameters, trace: Trace) -> Array:
    """The wind beyond the reference, in m/s, on a scale that is bent by `wind_power`."""
    wind = np.maximum(trace.columns.get("wind", REFERENCE_WIND) + p["wind_error"], 0.0)
    reference, power = REFERENCE_WIND + _CALM, p["wind_power"] or 1e-9
    return np.asarray(reference * np.expm1(power * np.log((wind + _CALM) / reference)) / power)
