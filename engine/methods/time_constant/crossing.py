"""When the measured response passes a share of its step.

Two lags do not describe every collector. At a low flow the response is nearly a ramp that ends when the fluid
has passed, and the model's tail is too long. So its times are corrected by the residuals: those about the
crossing, those before the step, and those at the end of the trial.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from heliotest.engine.methods.time_constant.fit import StepFit
from heliotest.knowledge.arrays import Array, Flags
from heliotest.knowledge.physics.step_response import ONE_TIME_CONSTANT

SHARES = {"tau": ONE_TIME_CONSTANT, "tau95": 0.95}
_REACH = 0.3  # time constants either side of the crossing, over which a parabola smooths the response
_END = 0.85  # of a trial, from where it shows the final level
_FEWEST_SAMPLES = 5
_SURE = 3.0  # standard errors by which the curve must depart from the model
_MOST_PERSISTENT = 0.95  # correlation of neighbouring samples' noise


@dataclass(frozen=True)
class Crossing:
    seconds: float
    noise95: float = 0.0
    """What reading it off adds to the fit's half interval."""


def crossing(fit: StepFit, share: float) -> Crossing:
    """The model's time, unless the trials clearly pass that share at another."""
    model = fit.model
    modelled, reach = model.time_to(share), _REACH * model.tau
    long_enough = [at for at, trial in enumerate(fit.trials) if trial.elapsed[-1] >= modelled + reach]
    if not long_enough:
        return Crossing(modelled)
    elapsed = np.concatenate([fit.trials[at].elapsed for at in long_enough])
    progress = np.concatenate([_levelled(fit, at) for at in long_enough])
    seconds = modelled
    for _ in range(3):
        near = (np.abs(elapsed - seconds) <= reach) & (elapsed > 0)
        if len(np.unique(elapsed[near].round())) < _FEWEST_SAMPLES:
            return Crossing(modelled)
        level = np.polyfit(elapsed[near] - seconds, progress[near], 2)
        if not level[1] > 0:
            return Crossing(modelled)
        seconds += float(np.clip((share - level[2]) / level[1], -reach, reach))
    # A parabola's middle errs by 1.5 times the mean's error, and the final level errs by about as much.
    error = 2 * _lasting_noise(fit, long_enough) / math.sqrt(near.sum()) / float(level[1])
    # The parabola is not the curve either: what it makes of the model is no departure.
    own = np.polyfit(elapsed[near] - seconds, model.response(elapsed[near]), 2)[2] - model.response(seconds)
    seconds += float(own / level[1])
    return Crossing(seconds, 2 * error) if abs(seconds - modelled) > _SURE * error else Crossing(modelled)


def _lasting_noise(fit: StepFit, trials: Sequence[int]) -> float:
    """The white noise, as a share of the step, whose means would scatter as these trials' do.

    It is taken before the step and at the end, where the model's misfit cannot pass for noise.
    """
    parts = []
    for index in trials:
        elapsed, errors = fit.trials[index].elapsed, fit.residuals(index) / fit.step(index)
        calm = (errors[rows] for rows in (elapsed < 0, elapsed >= _END * elapsed[-1]))
        parts += [part - part.mean() for part in calm if len(part) > 1]
    noise = np.concatenate([np.zeros(1), *parts])
    power = float(noise @ noise)
    kept = float(np.clip(noise[1:] @ noise[:-1] / power, 0, _MOST_PERSISTENT)) if power else 0.0
    return math.sqrt(power / len(noise) * (1 + kept) / (1 - kept))


def value_of(fit: StepFit, name: str) -> float | None:
    if name in SHARES:
        return crossing(fit, SHARES[name]).seconds
    value = fit.gain if name == "gain" else float(getattr(fit.model, name))
    return value if math.isfinite(value) else None


def _levelled(fit: StepFit, index: int) -> Array:
    """A trial's progress, from 0 before the step to 1 where its last samples are heading."""
    trial, errors = fit.trials[index], fit.residuals(index) / fit.step(index)

    def error(rows: Flags) -> float:
        return float(errors[rows].mean())

    first = error(trial.elapsed < 0)
    last = 0.0 if trial.fades_to_zero else error(trial.elapsed >= _END * trial.elapsed[-1])
    return np.asarray((fit.progress(index) - first) / (1 + last - first))
