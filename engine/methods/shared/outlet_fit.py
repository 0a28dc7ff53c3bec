"""Fitting a collector model by simulating its outlet temperature, and checking it on days left out.

A regression takes derivatives of a noisy outlet temperature as given. A simulation uses the measured outlet
only to start each stretch and to be compared with, so that noise does not bias it.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from heliotest.engine.statistics.jackknife import JackknifeFit, Parameters, Prior, solution
from heliotest.knowledge.arrays import Array, Flags

# The simulation starts this long before an accepted period, to forget how it was started.
RUN_UP = 1800.0
_MOST_DAYS_LEFT_OUT = 8
# K. A trial step of the optimiser may make the model run away; that must only count as a bad step.
_WILDEST = 1e4


@dataclass(frozen=True)
class Trace:
    """Unbroken stretches of samples, end to end. `first` opens a stretch; only `scored` rows are fitted.

    Beside the channels, `columns` holds `capacity_rate`: flow times heat capacity per area, in W/(m2 K).
    """

    time: Array
    columns: Mapping[str, Array]
    first: Flags
    scored: Flags
    day: NDArray[np.int64]

    def __getitem__(self, name: str) -> Array:
        return self.columns[name]

    @cached_property
    def step(self) -> Array:
        """The time since the row before; at the start of a stretch, the usual one."""
        step = np.diff(self.time, prepend=np.nan)
        return np.where(self.first, np.median(step[~self.first]) if not self.first.all() else 1.0, step)

    def energy(self, outlet: Array, rows: Flags) -> float:
        """The heat that those rows give with that outlet temperature, in MJ/m2."""
        return float(np.sum((self["capacity_rate"] * (outlet - self["inlet"]) * self.step)[rows]) / 1e6)

    def scoring(self, rows: Flags) -> "Trace":
        return replace(self, scored=self.scored & rows)


Model = Callable[[Parameters, Trace], Array]


@dataclass(frozen=True)
class DayCheck:
    """A day's heat in its accepted periods, MJ/m2: measured, and predicted by a fit to the other days."""

    day: int
    measured: float
    predicted: float

    @property
    def error(self) -> float:
        return self.predicted / self.measured - 1 if self.measured else np.nan


def trace(
    time: Array,
    columns: Mapping[str, Array],
    periods: tuple[Array, Array],
    segment: Array,
    day: NDArray[np.int64],
    resolution: float,
) -> Trace:
    """The samples in and shortly before the (starts, ends) of `periods`, averaged up to `resolution` s."""
    starts, ends = periods
    following = np.searchsorted(ends, time)
    ahead = np.append(starts, np.inf)[following] - time
    usable = ahead < RUN_UP
    for column in columns.values():
        usable &= np.isfinite(column)
    # No model holds while the pump starts or stops, and a meter at rest seldom reads exactly 0.
    rate = columns["capacity_rate"]
    accepted = rate[usable & (ahead < 0) & (rate > 0)]
    usable &= rate > (np.quantile(accepted, 0.05) / 2 if len(accepted) else np.inf)
    rows = np.flatnonzero(usable)
    if len(rows) < 2:
        return Trace(time[:0], dict.fromkeys(columns, time[:0]), usable[:0], usable[:0], day[:0])
    steps = np.diff(time[rows])
    usual = float(np.median(steps))
    first = np.append(True, (steps > max(3.5 * usual, resolution)) | (np.diff(segment[rows]) != 0))
    scored = ahead[rows] < 0
    opens = first | np.append(True, np.diff(scored))
    place = np.arange(len(rows))
    opens |= (place - np.maximum.accumulate(place * opens)) % max(int(resolution / usual + 0.01), 1) == 0
    at = np.flatnonzero(opens)

    def average(column: Array) -> Array:
        return np.asarray(np.add.reduceat(column[rows], at) / np.diff(at, append=len(rows)))

    averages = {name: average(column) for name, column in columns.items()}
    return Trace(average(time), averages, first[at], scored[at], day[rows][at])


def lagged(target: Array, tau: Array | float, samples: Trace, start: Array | None = None) -> Array:
    """`y` of `tau dy/dt = target - y`, exact for a target that is straight between samples.

    Each stretch begins at `start`, by default at rest on its target.
    """
    from scipy.linalg.lapack import dtbtrs

    elapsed = samples.step / tau
    kept = np.exp(-elapsed)
    mean_kept = -np.expm1(-elapsed) / elapsed
    fed = (1 - mean_kept) * target + (mean_kept - kept) * np.roll(target, 1)
    fed = np.where(samples.first, target if start is None else start, fed)
    # The recurrence y[k] = kept y[k-1] + fed is a bidiagonal system, which LAPACK runs at native speed.
    bands = np.ones((2, len(target)), order="F")
    bands[1] = np.roll(np.where(samples.first, 0.0, -kept), -1)
    return np.asarray(dtbtrs(bands, fed, uplo="L", diag="U")[0])


def fit_outlet(
    model: Model,
    samples: Trace,
    start: Parameters,
    priors: Mapping[str, Prior],
    floors: Parameters,
    held: Parameters | None = None,
) -> JackknifeFit:
    """The parameters with which `model` follows the measured outlet most closely.

    The priors give each parameter's scale. Those in `held` are also drawn to their typical values, with the
    weight of the model error (W/m2) given there.
    """
    from scipy.optimize import least_squares

    names = list(start)
    count = int(samples.scored.sum())
    typical = np.array([priors[name].typical for name in names])
    spreads = np.array([priors[name].spread for name in names])
    pulls = np.array([(held or {}).get(name, 0.0) for name in names]) * np.sqrt(count) / spreads
    rate = samples["capacity_rate"][samples.scored]

    def misfit(scaled: Array) -> Array:
        outlet = model(dict(zip(names, scaled * spreads, strict=True)), samples)
        error = np.nan_to_num((outlet - samples["outlet"])[samples.scored], nan=_WILDEST)
        heat = rate * np.clip(error, -_WILDEST, _WILDEST)
        return np.concatenate([heat, pulls * (scaled * spreads - typical)])

    lowest = np.array([floors.get(name, -np.inf) for name in names]) / spreads
    first = np.maximum(np.array(list(start.values())) / spreads, lowest + 1e-3)
    found = least_squares(misfit, first, bounds=(lowest, np.inf), ftol=1e-7, max_nfev=60)
    parameters = dict(zip(names, map(float, found.x * spreads), strict=True))
    return solution(parameters, np.asarray(found.jac)[:count] / spreads, found.fun[:count], pulls, spreads)


def days_to_leave_out(days: NDArray[np.int64], excess: Array, fewest_rows: int) -> list[int]:
    """Every day of a short test, and an even choice from a long one.

    The other days must keep half the range of `excess`, the temperature above ambient, or they could not
    tell the heat loss.
    """
    fit = [
        int(day)
        for day in np.unique(days)
        if (days != day).sum() >= fewest_rows and np.ptp(excess[days != day]) >= np.ptp(excess) / 2
    ]
    chosen = np.linspace(0, len(fit) - 1, min(len(fit), _MOST_DAYS_LEFT_OUT))
    return [fit[round(place)] for place in chosen.tolist()]


def check_day(outlet: Array, samples: Trace, day: int) -> DayCheck:
    rows = samples.scored & (samples.day == day)
    return DayCheck(day, samples.energy(samples["outlet"], rows), samples.energy(outlet, rows))


def outlet_error(outlet: Array, samples: Trace) -> float:
    """The rms difference from the measured outlet temperature, in K."""
    return float(np.sqrt(np.mean((outlet - samples["outlet"])[samples.scored] ** 2)))
