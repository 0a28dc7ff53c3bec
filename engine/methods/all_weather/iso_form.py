"""The fitted model as ISO 9806 states a collector: its steady states and its step response, refitted."""

import itertools
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from heliotest.engine.methods.all_weather.conditions import STEP, shapes
from heliotest.engine.methods.all_weather.model import modifier, simulate_outlet
from heliotest.engine.methods.quasi_dynamic.optics import NODES, Optics
from heliotest.engine.methods.shared.budget import BLUE_SKY, REFERENCE_AMBIENT, REFERENCE_SKY
from heliotest.engine.methods.shared.outlet_fit import Trace
from heliotest.engine.statistics.jackknife import Parameters
from heliotest.engine.statistics.regression import least_squares
from heliotest.knowledge.arrays import Array, Flags
from heliotest.knowledge.physics import iam
from heliotest.knowledge.physics.efficiency import (
    REFERENCE_LONGWAVE,
    REFERENCE_WIND,
    SKIES,
    beam_efficiency,
)
from heliotest.knowledge.physics.step_response import ONE_TIME_CONSTANT

_LOSSES = {"loss": ("a1", 1), "curvature": ("a2", 2), "radiation": ("a8", 4)}
_LEVELS = 5
_STEP_ROWS = 240
_TAIL = 3.0  # time constants
_CLOUD_TIME = 900.0  # s
_B0_ANGLES = (30.0, 45.0, 60.0)
_LEAST_SPAN = 20.0  # K


@dataclass(frozen=True)
class Bench:
    """The conditions under which a fitted model is stated."""

    rate: float
    """The test's usual capacity rate, in W/(m2 K)."""
    step: float
    """The time step of the fit, in seconds."""
    span: float
    """K from ambient to the hottest inlet."""
    wind: float | None
    """The test's mean wind in m/s, around which the wind's terms hold."""
    states_sky: bool
    """Whether a4 is stated. If not, the peak efficiency includes the loss to a clear sky."""
    unglazed: bool
    optics: Optics
    light: float = BLUE_SKY
    """W/m2 of the steady states, in the blue sky's shares. In more light the absorber loses more."""

    @classmethod
    def of(cls, trace: Trace, has: Collection[str], unglazed: bool, optics: Optics) -> "Bench":
        rows = trace.scored
        rate = np.sort(trace["capacity_rate"][rows])
        return cls(
            # The median by throughput, since a plant idles for long at a trickle.
            float(rate[np.searchsorted(np.cumsum(rate), rate.sum() / 2)]),
            float(np.median(trace.step)),
            max(float(np.max((trace["inlet"] - trace["ambient"])[rows])), _LEAST_SPAN),
            float(np.mean(trace["wind"][rows])) if "wind" in has else None,
            unglazed or "longwave" in has,
            unglazed,
            optics,
        )

    @property
    def sky(self) -> float:
        """The net long-wave irradiance of the curve, in W/m2."""
        return REFERENCE_LONGWAVE if self.unglazed else REFERENCE_SKY

    @property
    def _pace(self) -> float:
        """The step response's time step. A slow logger's would pass for the collector's own lag."""
        return min(self.step, STEP)

    @property
    def differences(self) -> range:
        """The curve's mean temperatures above ambient, in K."""
        return range(0, 35, 5) if self.unglazed else range(0, 90, 10)

    def values(self, parameters: Parameters) -> dict[str, float]:
        """ISO 9806's values, `tau` and `tau95`, `iam_ANGLE`, and `power_DIFFERENCE` in W/m2."""
        # What corrects the test's own readings of wind and sky has no part in stated conditions.
        stated = {**parameters, "wind_error": 0.0, "sky_error": 0.0, "circumsolar": 0.0}
        found = self._steady(stated)
        return found | self._transient(stated, found["a1"]) | self._angles(stated)

    @cached_property
    def _states(self) -> Trace:
        """The blue sky at each level, and then other winds and skies."""
        levels = np.linspace(-self.light * 0.35 / self.rate, self.span, _LEVELS)
        winds = [REFERENCE_WIND] if self.wind is None else [max(self.wind - 1, 0), self.wind, self.wind + 1]
        skies = (-100.0, -30.0) if self.states_sky else (self.sky,)
        cases = [(level, REFERENCE_WIND, self.sky) for level in levels]
        cases += itertools.product(levels[::2], winds, skies)
        excess, wind, sky = np.array(cases).T
        return self._trace(np.ones(len(sky), bool), 1.0, inlet=REFERENCE_AMBIENT + excess, wind=wind, sky=sky)

    def _trace(self, first: Flags, sun: Array | float, **given: Array | float) -> Trace:
        beam, diffuse = (part * self.light / BLUE_SKY for part in SKIES["blue"])
        columns: Mapping[str, Array | float] = {
            **{"ambient": REFERENCE_AMBIENT, "capacity_rate": self.rate},
            **{"beam": beam * sun, "diffuse": diffuse * sun, **given},
        }
        rows = np.arange(len(first))
        full = {name: column + np.zeros(len(rows)) for name, column in columns.items()}
        return Trace(np.asarray(rows * self._pace), full, first, ~first, np.zeros_like(rows))

    def _steady(self, parameters: Parameters) -> dict[str, float]:
        states = self._states
        outlet, inlet = simulate_outlet(parameters, states), states["inlet"]
        power, excess = self.rate * (outlet - inlet), (inlet + outlet) / 2 - REFERENCE_AMBIENT
        orders = {term: order for name, (term, order) in _LOSSES.items() if name in parameters}
        curve = np.column_stack(
            [np.ones(len(excess)), *(-((excess / self.span) ** n) for n in orders.values())]
        )
        peak, *at_span = fitted = _solve(curve[:_LEVELS], power[:_LEVELS])
        losses = {term: loss / self.span ** orders[term] for term, loss in zip(orders, at_span, strict=True)}
        breeze, sky = states["wind"] - REFERENCE_WIND, states["sky"]
        others = {"a4": sky - self.sky} if self.states_sky else {}
        if self.wind is not None:
            others |= {"a3": -breeze * excess, "a6": -breeze * self.light}
            others |= {"a7": -breeze * sky} if self.states_sky else {}
        found = {**losses, "kd": parameters["kd"]}
        if others:
            sizes = _solve(np.column_stack(list(others.values())), power - curve @ fitted)
            found |= dict(zip(others, sizes, strict=True))
        found["eta0_hem"] = (peak - found.get("a4", 0.0) * self.sky) / self.light
        found["eta0_b"] = beam_efficiency(found["eta0_hem"], found["kd"])
        for at in self.differences:
            found[f"power_{at}"] = peak - sum(loss * at ** orders[term] for term, loss in losses.items())
        return found

    @cached_property
    def _covering(self) -> Trace:
        first = np.arange(_STEP_ROWS) == 0
        return self._trace(first, first * 1.0, inlet=REFERENCE_AMBIENT, sky=first * REFERENCE_SKY)

    def _transient(self, parameters: Parameters, a1: float) -> dict[str, float]:
        """From covering the collector with its inlet at ambient, as the standards' test of `tau` does."""
        rise = simulate_outlet(parameters, self._covering) - REFERENCE_AMBIENT
        left = rise / (rise[0] or np.nan)
        # A row is the mean over its step.
        elapsed = np.maximum(self._covering.time - self._pace / 2, 0)
        tau, tau95 = np.interp([ONE_TIME_CONSTANT, 0.95], 1 - left, elapsed, right=np.nan).tolist()
        # One capacity with the same mean lag. The far tail is left out: passing clouds do not reach it.
        lag = float(
            np.interp(max(_TAIL * tau, _CLOUD_TIME), self._covering.time, self._pace * (np.cumsum(left) - 1))
        )
        return {"tau": tau, "tau95": tau95, "a5": (2 * self.rate + a1) * lag}

    @cached_property
    def _shapes(self) -> dict[str, Array]:
        angles = np.array([*_B0_ANGLES, *NODES], dtype=float)
        return shapes({"incidence": angles, "transversal": angles, "longitudinal": 0 * angles}, self.optics)

    def _angles(self, parameters: Parameters) -> dict[str, float]:
        slant = iam.secant_excess(_B0_ANGLES)
        # A model with no parameter for the angle has one modifier for all of them.
        kept = np.broadcast_to(modifier(parameters, self._shapes), len(slant) + len(NODES))
        found = {f"iam_{node}": float(k) for node, k in zip(NODES, kept[len(slant) :], strict=True)}
        return found | {"b0": float(slant @ (1 - kept[: len(slant)]) / (slant @ slant))}


def _solve(design: Array, target: Array) -> list[float]:
    if not (np.isfinite(design).all() and np.isfinite(target).all()):
        return [np.nan] * design.shape[1]
    return [float(size) for size in least_squares(design, target)[0]]
