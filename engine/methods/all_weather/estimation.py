"""Fits the model to a measured outlet temperature, and says what the data leave open.

The errors count as heat. Their 5-minute means fix the curve, and what is left within those fixes the
capacities. Parameters are counted in spreads from their typical values, so the priors are unit normal.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from heliotest.engine.methods.all_weather.lag import Lag
from heliotest.engine.methods.all_weather.model import Model, simulate_outlet
from heliotest.engine.methods.all_weather.priors import Belief, parameters_at
from heliotest.engine.methods.shared.outlet_fit import Trace
from heliotest.engine.statistics.jackknife import correlation_time
from heliotest.knowledge.arrays import Array, Flags

BLOCK = 300.0  # s
NUDGE = 1e-4  # spreads
_LEAST_ERROR = 1.0  # W/m2 rms, below which no model of a real collector is believed
_LEAST_MEMORY = 4.0  # blocks, for which an error is taken to last at least
_FRESH_BLOCKS = 360  # about three days
_FAST_DISCOUNT = 3.0  # the fast errors are the model's order more than noise, so they count less
_UNREST = 150.0  # W/m2 going into store or out of it, at which the model errs by twice the variance
_UNREST_MEMORY = 200.0  # s
_USUAL_CAPACITY = 7000.0  # J/(m2 K)
_OUTLIER = 3.0  # usual errors, from which a block's weight falls
_WILDEST = 1e4  # K: a trial step may make the model run away, which must only count as a bad step
_MOST_STEPS = 25
_SETTLED = 0.05  # the gain in chi-square that is not worth another step
_DAMPINGS = (0.0, 1.0, 10.0, 1e2, 1e3, 1e5)
_NEAR = 0.7  # spreads, within which the slopes change little
_GROUPS = 12


class Errors:
    """Turns differences of outlet temperature into rows of heat, in W/m2 as at rest."""

    def __init__(self, trace: Trace) -> None:
        self._rows = rows = np.flatnonzero(trace.scored)
        opens = np.diff(np.floor(trace.time[rows] / BLOCK), prepend=-np.inf) != 0
        self._starts, self._block = np.flatnonzero(opens), np.cumsum(opens) - 1
        self._sizes = np.diff(self._starts, append=len(rows))
        self._rate = trace["capacity_rate"][rows]
        self.count = len(self._starts)
        self.time = trace.time[rows][self._starts]
        self.block_of_row = np.concatenate([np.arange(self.count), self._block])

        def change(column: Array) -> Array:
            return np.asarray(column - Lag(_UNREST_MEMORY, trace)(column))

        light = (trace["beam"] + trace["diffuse"]) * (1 - trace.columns.get("covered", 0.0))
        unrest = np.hypot(change(trace["inlet"]) * _USUAL_CAPACITY / _UNREST_MEMORY, 0.5 * change(light))
        self._calm = 1 / np.sqrt(1 + self.means(unrest[rows] ** 2) / _UNREST**2)
        self._filled = np.sqrt(self._sizes / self._sizes.max())

    def means(self, scored: Array) -> Array:
        return np.asarray(np.add.reduceat(scored, self._starts) / self._sizes)

    def heat(self, difference: Array) -> Array:
        """For each scored row, in W/m2."""
        return np.asarray(self._rate * difference[self._rows])

    def rows(self, difference: Array) -> Array:
        """The blocks' means, and then each row's departure from its block's."""
        heat = self.heat(difference)
        means = self.means(heat)
        fast = (heat - means[self._block]) * (self._calm / np.sqrt(self._sizes))[self._block]
        return np.concatenate([means * self._calm * self._filled, fast])

    def weights(self, rows: Array) -> tuple[Array, float, float]:
        """Each row's weight, and the noise of a block's slow and fast part, from the errors themselves."""
        slow, fast = rows[: self.count], rows[self.count :]
        usual = math.hypot(1.48 * float(np.median(np.abs(slow))), _LEAST_ERROR)
        trust = 1 / np.sqrt(1 + (slow / (_OUTLIER * usual)) ** 2)
        slow, fast = slow * trust, fast * trust[self._block]
        # Much of the error returns every day, so a long log does not tell in proportion to its length.
        repeats = math.sqrt(max(self.count / _FRESH_BLOCKS, 1.0))
        memory = max(correlation_time(slow), _LEAST_MEMORY) * repeats
        slow_noise = math.sqrt((float(np.mean(slow**2)) + _LEAST_ERROR**2) * memory)
        fast_noise = _FAST_DISCOUNT * math.sqrt((float(fast @ fast) / self.count + _LEAST_ERROR**2) * repeats)
        return np.concatenate([trust / slow_noise, trust[self._block] / fast_noise]), slow_noise, fast_noise


@dataclass(frozen=True, eq=False)
class Solution:
    """A fitted model. Vectors and matrices are in the order of `priors`, and in their spreads."""

    priors: Mapping[str, Belief]
    position: Array
    trace: Trace
    outlet: Array
    """As simulated, in C."""
    errors: Errors
    weights: Array
    noise: tuple[float, float]
    """W/m2 in a block, of the slow and the fast part, with the errors' persistence counted in."""
    design: Array
    """The weighted rows' slopes."""
    outlet_slopes: Array
    """How `outlet` moves, by parameter and row."""

    @property
    def parameters(self) -> dict[str, float]:
        return parameters_at(self.priors, self.position)

    @cached_property
    def information(self) -> Array:
        """The inverse of `covariance`: the data's and the priors'."""
        return np.asarray(self.design.T @ self.design + np.eye(len(self.position)))

    @cached_property
    def covariance(self) -> Array:
        return np.asarray(np.linalg.inv(self.information))

    @cached_property
    def scatter(self) -> Array:
        """The part of the covariance that comes from the errors.

        It is the mean of what the noise model expects and of a jackknife, which also sees slow drifts.
        """
        residuals = self.weights * self.errors.rows(self.outlet - self.trace["outlet"])
        groups = min(_GROUPS, self.errors.count)
        group = self.errors.block_of_row * groups // self.errors.count
        shifts = []
        for rows in (group == one for one in range(groups)):
            part = self.design[rows]
            shifts.append(np.linalg.solve(self.information - part.T @ part, part.T @ residuals[rows]))
        expected = self.covariance - self.covariance @ self.covariance
        return np.asarray((expected + np.transpose(shifts) @ np.array(shifts)) / 2)

    def shift(self, other: Trace) -> Array:
        """How far the position would move if the same rows had these readings."""
        error = simulate_outlet(self.parameters, other) - other["outlet"]
        change = self.errors.rows(error - (self.outlet - self.trace["outlet"]))
        return np.asarray(-self.covariance @ (self.design.T @ (self.weights * change)))


class _Descent:
    """Gauss and Newton's steps from a `position`, with the noise estimated anew at each."""

    def __init__(self, trace: Trace, priors: Mapping[str, Belief], position: Array) -> None:
        self._model, self._priors, self._errors = Model(trace), priors, Errors(trace)
        self.position = position
        self.outlet, self._rows = self._run(position)

    def _run(self, position: Array) -> tuple[Array, Array]:
        outlet = self._model.outlet(parameters_at(self._priors, position))
        outlet = np.clip(np.nan_to_num(outlet, nan=_WILDEST), -_WILDEST, _WILDEST)
        return outlet, self._errors.rows(outlet - self._model.trace["outlet"])

    def find_slopes(self) -> None:
        """This is nearly all of a fit's work: one simulation for each parameter."""
        slopes = np.zeros((len(self.position), len(self.outlet)))
        for slope, prior, nudge in zip(slopes, self._priors.values(), np.eye(len(slopes)), strict=True):
            if prior.spread:
                moved = self._model.outlet(parameters_at(self._priors, self.position + NUDGE * nudge))
                slope[:] = (moved - self.outlet) / NUDGE
        self.take_slopes(slopes)

    def take_slopes(self, of_outlet: Array) -> None:
        rows = np.array([self._errors.rows(slope) for slope in of_outlet]).T
        self._outlet_slopes, self._slopes = of_outlet, np.nan_to_num(rows, copy=False, posinf=0.0, neginf=0.0)

    def step(self) -> bool:
        """Whether it has gained enough to be worth another."""
        position, rows = self.position, self._rows
        weights, slow_noise, fast_noise = self._errors.weights(rows)
        design = self._slopes * weights[:, None]
        self._weighing = weights, (slow_noise, fast_noise), design
        downhill = -design.T @ (weights * rows) - position
        gram, before = design.T @ design, np.sum((weights * rows) ** 2) + position @ position
        for damping in _DAMPINGS:
            trial = position + np.linalg.solve(gram + (1 + damping) * np.eye(len(position)), downhill)
            outlet, rows = self._run(trial)
            if (gained := before - np.sum((weights * rows) ** 2) - trial @ trial) > 0:
                self.position, self.outlet, self._rows = trial, outlet, rows
                return bool(gained > _SETTLED)
        return False

    def solution(self) -> Solution:
        found = self.position, self._model.trace, self.outlet, self._errors
        return Solution(self._priors, *found, *self._weighing, self._outlet_slopes)


def solve(trace: Trace, priors: Mapping[str, Belief], start: Solution | None = None) -> Solution:
    """The most likely parameters.

    `trace` needs scored rows. An earlier solution as `start` saves most of the steps.
    """
    known = dict(zip(start.priors, start.position, strict=True)) if start else {}
    with np.errstate(all="ignore"):
        descent = _Descent(trace, priors, np.array([known.get(name, 0.0) for name in priors]))
        for _ in range(_MOST_STEPS):
            descent.find_slopes()
            if not descent.step():
                break
    return descent.solution()


def outlet_fitted_to(rows: Flags, whole: Solution) -> Array:
    """The outlet temperature throughout, as a fit to just those rows of the `whole` one simulates it."""
    trace = whole.trace.scoring(rows)
    with np.errstate(all="ignore"):
        # Near the whole fit its slopes still serve, and a step then costs one simulation.
        descent = _Descent(trace, whole.priors, whole.position)
        descent.take_slopes(whole.outlet_slopes)
        for _ in range(_MOST_STEPS):
            settled = not descent.step()
            if np.abs(descent.position - whole.position).max() > _NEAR:
                break
            if settled:
                return descent.outlet
    return solve(trace, whole.priors, descent.solution()).outlet
