"""What a perfect test of the simulated collector would find: its noiseless states under a steady sky.

The equations that the standards fit only approximate the model, so these values hold for the reference sky
below and for the range from ambient to the specimen's `max_temperature`.
"""

import itertools
from collections.abc import Callable, Sequence

import numpy as np

from heliotest.engine.methods import Measurand
from heliotest.io.sim.collector import Optics, at_rest, optics_of
from heliotest.io.sim.designs import Built
from heliotest.knowledge.arrays import Array
from heliotest.knowledge.physics import iam
from heliotest.knowledge.physics.fluids import Fluid
from heliotest.knowledge.physics.sky import black_body
from heliotest.plans.rig_file.liquid_simulation import CollectorPhysics
from heliotest.plans.setup import Specimen

BEAM = 850.0  # W/m2
DIFFUSE = 150.0  # W/m2
AMBIENT = 20.0  # C
WIND = 3.0  # m/s
NET_LONGWAVE = -65.0  # W/m2
LOSS_ORDERS = {"a1": 1, "a2": 2, "a8": 4}
_USUAL_FLOW = 0.02  # kg/(s m2)
_ANGLES = np.array([0.0, 30.0, 45.0, 60.0])


class SteadyBench:
    """The simulated collector alone, under a sky that the caller sets. `flow` is in kg/s."""

    def __init__(
        self,
        physics: CollectorPhysics | Built,
        specimen: Specimen,
        fluid: Fluid,
        flow: float | None = None,
        step: float = 4.0,
    ) -> None:
        self.optics, self.step = optics_of(physics), step
        self.specimen = specimen
        self.flux = flow / specimen.area if flow else _USUAL_FLOW
        self.hottest = max(specimen.max_temperature or 80.0, AMBIENT + 10)
        self._fluid, self._collector = fluid, at_rest(physics, fluid, AMBIENT)
        self._light: tuple[object, float, float] = None, 0.0, 0.0
        """The last sky, what is absorbed of it, and a black body's radiance in its air."""

    def outlet(
        self,
        dt: float,
        inlet: float,
        beam: float = BEAM,
        diffuse: float = DIFFUSE,
        wind: float = WIND,
        net_longwave: float = NET_LONGWAVE,
        ambient: float = AMBIENT,
    ) -> float:
        """The outlet temperature `dt` seconds on."""
        if (sky := (beam, diffuse, ambient)) != self._light[0]:
            self._light = sky, float(self.optics.absorbed(beam, diffuse)), float(black_body(ambient))
        _, absorbed, radiance = self._light
        longwave = float(radiance + net_longwave)
        return self._collector.step(dt, absorbed, longwave, ambient, wind, float(inlet), self.flux)

    def power(self, inlet: float, outlet: float) -> float:
        return self.flux * float(self._fluid.heat_capacity((inlet + outlet) / 2)) * (outlet - inlet)

    def steady(self, inlet: float, **sky: float) -> tuple[float, float]:
        """Power in W/m2 and mean temperature, once nothing changes. Takes the keywords of `outlet`."""
        outlet = [self.outlet(1e7, inlet, **sky) for _ in range(12)][-1]
        return self.power(inlet, outlet), (inlet + outlet) / 2

    def power_at(self, excess: float, **sky: float) -> float:
        """Steady power with the fluid's mean `excess` K above the air. Keywords are as for `outlet`."""
        inlet = wanted = sky.get("ambient", AMBIENT) + excess
        for _ in range(8):
            power, mean = self.steady(inlet, **sky)
            inlet += wanted - mean
        return float(power)


def _solve(columns: Sequence[Array], target: Array) -> list[float]:
    return [float(x) for x in np.linalg.lstsq(np.column_stack(columns), target, rcond=None)[0]]


def _steady_state(bench: SteadyBench) -> dict[str, float]:
    inlets = np.linspace(AMBIENT, bench.hottest, 8)
    power, mean = np.array([bench.steady(inlet) for inlet in inlets]).T
    sun, excess = np.full_like(power, BEAM + DIFFUSE), mean - AMBIENT
    found = _solve([sun, AMBIENT - inlets], power) + _solve([sun, -excess, -(excess**2)], power)
    found += _solve([sun, -excess], power)
    names = ("fr_ta", "fr_ul", "eta0_hem", "a1", "a2", "eta0_linear", "a1_linear")
    values = dict(zip(names, found, strict=True)) | _powers(bench)
    usable = BEAM + DIFFUSE
    if bench.specimen.kind == "concentrating":
        values["eta0_b"] = bench.power_at(0, diffuse=0.0) / BEAM
        usable = BEAM + bench.optics.kd * DIFFUSE if bench.specimen.beam_only else usable
    elif bench.specimen.kind == "unglazed":
        values |= _unglazed(bench)
        usable += NET_LONGWAVE * values["a4"] / values["eta0_hem"]
    # A high concentrator's efficiency is on the beam, and an unglazed absorber's on the net irradiance.
    return values | {name: values[name] * (BEAM + DIFFUSE) / usable for name in ("fr_ta", "eta0_linear")}


def _unglazed(bench: SteadyBench) -> dict[str, float]:
    """ISO 9806's form, which counts wind from 3 m/s and long-wave light from a sky as warm as the air."""
    cases = list(itertools.product(np.linspace(AMBIENT, bench.hottest, 3), (0.5, 1.5, 3.0), (-100.0, -30.0)))
    power, mean = np.array([bench.steady(t, wind=wind, net_longwave=net) for t, wind, net in cases]).T
    _, wind, longwave = np.array(cases).T
    sun, excess, breeze = np.full_like(power, BEAM + DIFFUSE), mean - AMBIENT, wind - WIND
    found = _solve([sun, -excess, -breeze * excess, longwave, -breeze * sun], power)
    return dict(zip(("eta0_hem", "a1", "a3", "a4", "a6"), found, strict=True))


def _powers(bench: SteadyBench) -> dict[str, float]:
    return {f"power_{excess}": bench.power_at(excess) for excess in (0, 10, 30, 50)}


def _time_constant(bench: SteadyBench) -> dict[str, float]:
    covered = {"beam": 0.0, "diffuse": 0.0, "net_longwave": 0.0}
    end = 2 * bench.steady(AMBIENT, **covered)[1] - AMBIENT
    start = 2 * bench.steady(AMBIENT)[1] - AMBIENT
    for _ in range(50):  # fills the header's delay line at the rig's own step
        bench.outlet(bench.step, AMBIENT)
    done = [0.0]
    while done[-1] < 0.96:
        done.append((start - bench.outlet(bench.step, AMBIENT, **covered)) / (start - end))
    tau, tau95 = np.interp([1 - np.exp(-1), 0.95], done, np.arange(len(done)) * bench.step)
    return {"tau": float(tau), "tau95": float(tau95), "capacity": step_capacity(bench)}


def step_capacity(bench: SteadyBench, seconds: float = 7200.0) -> float:
    """ISO 9806's balance in J/K, summed over the `seconds` after the cover is taken off."""
    (cool, cool_mean), (hot, hot_mean) = bench.steady(AMBIENT), bench.steady(AMBIENT + 10)
    loss = (cool - hot) / (hot_mean - cool_mean)
    covered = {"beam": 0.0, "diffuse": 0.0, "net_longwave": 0.0}
    first_mean = bench.steady(AMBIENT, **covered)[1]
    for _ in range(50):
        bench.outlet(bench.step, AMBIENT, **covered)
    outlets = np.array([bench.outlet(bench.step, AMBIENT) for _ in range(round(seconds / bench.step))])
    means = (AMBIENT + outlets) / 2
    rate = bench.power(AMBIENT, outlets[-1]) / (outlets[-1] - AMBIENT)
    leaving = rate * (outlets - AMBIENT) + loss * (means - AMBIENT)
    stored = np.sum(leaving[-1] - leaving) * bench.step
    return float(bench.specimen.area * stored / (means[-1] - first_mean))


def _b0(bench: SteadyBench) -> dict[str, float]:
    """Tubes and mirrors have no single b0, and give their two curves."""
    if bench.optics.biaxial:
        curves = {"longitudinal": bench.optics.along, "transversal": bench.optics.across}
        return {
            f"{plane}_{at}": float(curve(at)) for plane, curve in curves.items() for at in range(10, 80, 10)
        }
    return {"b0": _solve([iam.secant_excess(_ANGLES)], 1 - bench.optics.along(_ANGLES))[0]}


def _quasi_dynamic(bench: SteadyBench) -> dict[str, float]:
    names = ("beam", "diffuse", "wind", "net_longwave")
    skies = list(itertools.product((250.0, 850.0), (100.0, 350.0), (2.0, 3.0, 4.0), (-90.0, -20.0)))
    cases = list(itertools.product(np.linspace(AMBIENT, bench.hottest, 4), skies))
    power, mean = np.array([bench.steady(t, **dict(zip(names, sky, strict=True))) for t, sky in cases]).T
    beam, diffuse, wind, longwave = np.array([sky for _, sky in cases]).T
    excess, breeze = mean - AMBIENT, wind - WIND
    columns = [beam, diffuse, -excess, -(excess**2), -breeze * excess, longwave]
    columns += [-breeze * (beam + diffuse), -breeze * longwave]
    eta0_b, on_diffuse, *losses = _solve(columns, power)
    values = {
        **{"eta0_b": eta0_b, "kd": on_diffuse / eta0_b, "eta0_hem": 0.85 * eta0_b + 0.15 * on_diffuse},
        **_b0(bench),
        **dict(zip(("a1", "a2", "a3", "a4", "a6", "a7"), losses, strict=True)),
        "a5": _capacity(bench),
        **_powers(bench),
    }
    if isinstance(bench.optics, Optics):
        return values
    # Here the loss also grows with the sun, which the equation cannot say: it is held to the reference sky.
    return values | true_curve(bench, a4=values["a4"]) | {"kd": bench.optics.kd}


def true_curve(bench: SteadyBench, losses: Sequence[str] = ("a1", "a2"), a4: float = 0.0) -> dict[str, float]:
    """The peak efficiency and these `losses` that, beside `a4`, best fit the reference sky."""
    power, mean = np.array([bench.steady(inlet) for inlet in np.linspace(AMBIENT, bench.hottest, 8)]).T
    columns = [-((mean - AMBIENT) ** LOSS_ORDERS[name]) for name in losses]
    peak, *found = _solve([np.full_like(power, BEAM + DIFFUSE), *columns], power - a4 * NET_LONGWAVE)
    peaks = {"eta0_hem": peak, "eta0_b": peak * (BEAM + DIFFUSE) / (BEAM + bench.optics.kd * DIFFUSE)}
    return peaks | dict(zip(losses, found, strict=True))


def _capacity(bench: SteadyBench) -> float:
    """The effective heat capacity in J/(m2 K): the power stored under slowly rising sunshine, per K/s.

    The standard holds the inlet and lets the sun vary. The absorber then swings more than the fluid, so this
    is about twice the collector's plain heat capacity.
    """
    inlet = (AMBIENT + bench.hottest) / 2
    beams = np.linspace(BEAM / 2, BEAM, round(4000 / bench.step))
    bench.steady(inlet, beam=beams[0])
    *_, before, outlet = (bench.outlet(bench.step, inlet, beam=beam) for beam in beams)
    (low, low_mean), (high, high_mean) = bench.steady(inlet - 1), bench.steady(inlet)
    steady = low + (high - low) * ((inlet + outlet) / 2 - low_mean) / (high_mean - low_mean)
    return float((steady - bench.power(inlet, outlet)) / ((outlet - before) / 2 / bench.step))


TRUE_VALUES: dict[Measurand, Callable[[SteadyBench], dict[str, float]]] = {
    "efficiency-curve": _steady_state,
    "step-response": _time_constant,
    "angle-response": _b0,
    "collector-equation": _quasi_dynamic,
}
