"""Fitting Huang and Hsieh's second-order model to the temperature rise after a step of sunshine.

The unknowns are the lags' sum, their balance `4 tau1 tau2 / sum^2` and the delay. Unlike the lags themselves
these stay regular at equal roots, where the balance is 1; a single lag has a balance of 0.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from heliotest.engine.statistics.autocorrelation import CoefficientErrors, spread
from heliotest.engine.statistics.regression import least_squares
from heliotest.knowledge.arrays import Array
from heliotest.knowledge.physics.step_response import ONE_TIME_CONSTANT, SecondOrder

_LOWER = np.array([0.1, 0.0, 0.0])  # bounds of the lags' sum (s), their balance, and the delay (s)
_UPPER = np.array([np.inf, 1.0, np.inf])
_SHAPE_NAMES = ("tau1", "tau2", "delay", "tau_e", "damping")


@dataclass(frozen=True, eq=False)
class Trial:
    """Samples from before a step until the response has settled, with none missing."""

    elapsed: Array
    """Seconds since the step."""
    sunshine: Array
    """W/m2 that reach the collector: none under the cover."""
    rise: Array
    fades_to_zero: bool = False
    """Whether the rise is taken to end at 0, as in ASHRAE 93, because the trial stops short of its end."""

    def terms(self, felt: Array) -> Array:
        return np.column_stack((felt, np.full(len(felt), float(not self.fades_to_zero))))

    def filtered(self, model: SecondOrder) -> Array:
        """The sunshine as the outlet feels it. Using what was measured allows for drift in the sky."""
        period = float(np.median(np.diff(self.elapsed)))
        grid = self.elapsed[0] + period * np.arange(round(np.ptp(self.elapsed) / period) + 1)
        before = float(self.sunshine[self.elapsed < 0].mean())
        # The step itself is placed exactly; only the drift about it is resampled.
        jump = float(self.sunshine[self.elapsed > 0][0] - self.sunshine[self.elapsed < 0][-1])
        drift = np.interp(grid, self.elapsed, self.sunshine - before - jump * (self.elapsed > 0))
        kernel = model.response(period * (np.arange(len(grid)) + 0.5))
        felt = np.convolve(np.diff(drift, prepend=0), kernel)[: len(grid)]
        return np.asarray(before + jump * model.response(self.elapsed) + np.interp(self.elapsed, grid, felt))


@dataclass(frozen=True, eq=False)
class StepFit:
    """One response for all the trials; each has its own gain and offset."""

    shape: Array
    trials: Sequence[Trial]
    lines: Sequence[Array]
    """Each trial's gain in K per W/m2, and its rise without sunshine."""

    @property
    def model(self) -> SecondOrder:
        return _model(self.shape)

    @property
    def gain(self) -> float:
        return float(np.mean([line[0] for line in self.lines]))

    def predicted(self, index: int) -> Array:
        return np.asarray(np.polyval(self.lines[index], self.trials[index].filtered(self.model)))

    def progress(self, index: int) -> Array:
        """A trial's measured rise as a share of its step, with the sky's drift taken out."""
        trial = self.trials[index]
        return np.asarray(self.model.response(trial.elapsed) + self.residuals(index) / self.step(index))

    def residuals(self, index: int) -> Array:
        return self.trials[index].rise - self.predicted(index)

    def step(self, index: int) -> float:
        """The change of rise in K that a trial heads for."""
        trial = self.trials[index]
        change = trial.sunshine[trial.elapsed > 0].mean() - trial.sunshine[trial.elapsed < 0].mean()
        return float(self.lines[index][0] * change)

    def slope_noise(self, index: int, until: float) -> float:
        """The slope in K/s that the readings' noise alone may give the samples `until` before the step."""
        elapsed = self.trials[index].elapsed
        early, noise = elapsed[elapsed <= until], np.diff(self.residuals(index)).std() / math.sqrt(2)
        return float(2 * noise / (early.std() * math.sqrt(len(early)))) if len(early) > 1 else math.nan

    def read_off(self, index: int, share: float = ONE_TIME_CONSTANT) -> float:
        """When the measured curve passes `share` of its step, as the standards read it from a chart."""
        elapsed, progress = self.trials[index].elapsed, self.progress(index)
        elapsed, progress = elapsed[elapsed > 0], progress[elapsed > 0]
        # Sorting makes a noisy curve monotonic, so that early and late crossings cancel.
        return float(np.interp(share, np.sort(progress), elapsed, left=np.nan, right=np.nan))


def fit_steps(trials: Sequence[Trial]) -> StepFit:
    from scipy.optimize import least_squares

    def misfit(shape: Array) -> Array:
        fit = _with_lines(shape, trials)
        return np.concatenate([fit.residuals(index) for index in range(len(trials))])

    longest = max(trial.elapsed[-1] for trial in trials)
    guesses = [np.array([lags, 0.6, lags / 8]) for lags in np.geomspace(longest / 60, longest, 7)]
    start = np.clip(min(guesses, key=lambda shape: float(np.square(misfit(shape)).sum())), _LOWER, _UPPER)
    best = least_squares(misfit, start, bounds=(_LOWER, _UPPER), x_scale=start, xtol=1e-6, ftol=1e-7)
    return _with_lines(best.x, trials)


def intervals(fit: StepFit, singles: Sequence[StepFit]) -> dict[str, tuple[float, float]]:
    """95 % intervals by value name. `singles` are the trials fitted alone: their disagreement widens them."""
    count = len(fit.trials)
    errors = _spread(fit)
    if not errors.known:
        return {}

    def gradient(name: str) -> Array:
        nudges = _nudges(fit.shape)
        moved = [getattr(_model(fit.shape + nudge), name) for nudge in np.diag(nudges)]
        return np.pad((np.array(moved) - getattr(fit.model, name)) / nudges, (0, 2 * count))

    def widened(half: float, values: Sequence[float]) -> float:
        return half if count < 2 else max(half, 1.96 * float(np.std(values, ddof=1)) / math.sqrt(count))

    found, widening = {}, 1.0
    for name in ("tau", "tau95", "mean_lag"):
        own = errors.half_width(gradient(name))
        half = widened(own, [getattr(single.model, name) for single in singles])
        widening = max(widening, half / own) if own > 0 and name != "mean_lag" else widening
        found[name] = (getattr(fit.model, name) - half, getattr(fit.model, name) + half)
    half = errors.half_width(np.concatenate([np.zeros(3), np.tile([1 / count, 0], count)]))
    half = widened(half, [single.gain for single in singles])
    found["gain"] = (fit.gain - half, fit.gain + half)

    # The lags bend sharply at the bounds of the balance, so their intervals come from draws, not slopes.
    draws = np.clip(fit.shape + widening * errors.draws(2000, 3), _LOWER, _UPPER)
    models = [_model(shape) for shape in draws]
    for name in _SHAPE_NAMES:
        drawn = np.nan_to_num([getattr(model, name) for model in models], nan=np.inf)
        low, high = np.quantile(drawn, (0.025, 0.975), method="nearest")
        if np.isfinite(high):
            found[name] = (float(low), float(high))

    # The cover moved at some moment between two samples, and often right at one of them. A rig repeats that
    # error, so more trials do not lessen it.
    unplaced = float(np.mean([trial.elapsed[trial.elapsed > 0][0] for trial in fit.trials]))
    for name in ("tau", "tau95", "mean_lag", "delay"):
        value, (low, high) = getattr(fit.model, name), found[name]
        found[name] = (
            max(value - math.hypot(value - low, unplaced), 0),
            value + math.hypot(high - value, unplaced),
        )
    return found


def _model(shape: Array) -> SecondOrder:
    lags, balance, delay = map(float, shape)
    root = math.sqrt(max(1 - balance, 0))
    return SecondOrder(lags * (1 + root) / 2, lags * (1 - root) / 2, delay)


def _with_lines(shape: Array, trials: Sequence[Trial]) -> StepFit:
    model = _model(shape)
    lines = [least_squares(trial.terms(trial.filtered(model)), trial.rise)[0] for trial in trials]
    return StepFit(shape, trials, lines)


def _nudges(shape: Array) -> Array:
    return np.array([0.01 * shape[0], -0.02 if shape[1] > 0.5 else 0.02, 0.005 * shape[0]])


def _spread(fit: StepFit) -> CoefficientErrors:
    """The errors of the coefficients: the shape's three, then each trial's gain and offset."""
    count, nudges = len(fit.trials), _nudges(fit.shape)
    blocks, times, clock = [], [], 0.0
    for index, trial in enumerate(fit.trials):
        felt = trial.filtered(fit.model)
        block = np.zeros((len(felt), 3 + 2 * count))
        for term, nudge in enumerate(np.diag(nudges)):
            moved = trial.filtered(_model(fit.shape + nudge))
            block[:, term] = fit.lines[index][0] * (moved - felt) / nudges[term]
        block[:, 3 + 2 * index : 5 + 2 * index] = trial.terms(felt)
        blocks.append(block)
        times.append(clock + trial.elapsed - trial.elapsed[0])
        clock = times[-1][-1] + 1
    residuals = np.concatenate([fit.residuals(index) for index in range(count)])
    return spread(np.vstack(blocks), residuals, np.concatenate(times))
