"""The standard's multiple linear regression on the means of the accepted periods."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from heliotest.engine.methods.quasi_dynamic.model import FLAT, PRIORS, steady_terms
from heliotest.engine.methods.quasi_dynamic.optics import POWERS, Optics
from heliotest.engine.methods.shared.budget import REFERENCE_AMBIENT
from heliotest.engine.statistics.jackknife import JackknifeFit, Parameters, correlation_time, solution
from heliotest.engine.statistics.regression import least_squares
from heliotest.knowledge.arrays import Array, Flags

_SURE = 2.0  # standard deviations
_TINY = 1e-30
CASING_MEMORY = 1800.0
"""Seconds of the fluid's past that set the temperature of glass, casing and insulation."""
_BEYOND_CAPACITY = ("delay", "casing")


@dataclass(frozen=True)
class Periods:
    """Each period's mean useful `heat` in W/m2, and its mean of every term of the collector equation.

    `heat_change`, `delay`, `casing` and `air` are no terms of it: the budget and the corrections need them.
    """

    heat: Array
    terms: Mapping[str, Array]

    def design(self, names: Collection[str]) -> Array:
        return np.column_stack([self._column(name) for name in names])

    def _column(self, name: str) -> Array:
        """A correction to the stored heat takes only what `a5` cannot, and so leaves it its meaning."""
        if name not in _BEYOND_CAPACITY:
            return self.terms[name]
        term, warming = self.terms[name], self.terms["a5"]
        return np.asarray(term - warming * (warming @ term) / (warming @ warming + _TINY))

    def predicted(self, parameters: Parameters) -> Array:
        return np.asarray(self.design(parameters) @ np.array(list(parameters.values())))

    def then(self, later: "Periods") -> "Periods":
        terms = {name: np.append(term, later.terms[name]) for name, term in self.terms.items()}
        return Periods(np.append(self.heat, later.heat), terms)

    def where(self, rows: Flags) -> "Periods":
        terms = {name: term[rows] for name, term in self.terms.items()}
        return Periods(self.heat[rows], terms)


@dataclass(frozen=True)
class Elimination:
    """The `optional` terms are dropped while their T-ratio is under `t_ratio`, or on it if `inclusive`."""

    optional: Collection[str] = ()
    t_ratio: float = 0.0
    inclusive: bool = False
    first: Collection[str] = ("a8", "a7")
    """Of several that fail, these go first, so that a refinement cannot take another term's place."""

    def drops(self, name: str, t_ratio: float) -> bool:
        return name in self.optional and (
            t_ratio <= self.t_ratio if self.inclusive else t_ratio < self.t_ratio
        )


@dataclass(frozen=True)
class Trial:
    """One fit by least squares. Its `errors` are standard deviations, as if the periods' were independent.

    Terms in `held` are those the data cannot tell: each is drawn to its typical value, with the weight of the
    model error (W/m2) given there, so that it spoils no other.
    """

    periods: Periods
    held: Parameters
    parameters: Parameters
    errors: Parameters
    variance: float

    @classmethod
    def of(cls, periods: Periods, terms: Sequence[str], held: Parameters) -> "Trial":
        design, typical = periods.design(terms), np.array([PRIORS[name].typical for name in terms])
        fitted, unscaled = least_squares(design, periods.heat, (_pulls(terms, held, len(design)), typical))
        residuals = periods.heat - design @ fitted
        # The floor keeps rounding errors from passing for a significant term in noiseless data.
        variance = max(float(residuals @ residuals) / max(len(design) - len(terms), 1), 1e-6)
        errors = np.sqrt(variance * np.diag(unscaled))
        parameters, deviations = (dict(zip(terms, row.tolist(), strict=True)) for row in (fitted, errors))
        return cls(periods, held, parameters, deviations, variance)

    def t_ratio(self, name: str) -> float:
        return self.parameters[name] / self.errors[name]

    def lead_over(self, other: "Trial") -> float:
        """By how many variances it has the smaller sum of squared errors. Errors that persist count once."""
        better = min(self, other, key=lambda trial: trial.variance)
        return better._independent * (other.variance - self.variance) / better.variance

    def way_to(self, other: "Trial") -> float:
        """The largest share of the way to another fit that the periods leave plausible."""
        gap = other.residuals - self.residuals
        size = float(gap @ gap) + _TINY
        likeliest = max(-float(self.residuals @ gap) / size, 0.0)
        error = np.sqrt(self.variance * len(gap) / self._independent / size)
        return min(likeliest + _SURE * float(error), 1.0)

    @cached_property
    def residuals(self) -> Array:
        return self.periods.heat - self.periods.predicted(self.parameters)

    @property
    def _independent(self) -> float:
        return len(self.residuals) / correlation_time(self.residuals)

    def with_intervals(self) -> JackknifeFit:
        """These allow for autocorrelation."""
        terms, periods, residuals = list(self.parameters), self.periods, self.residuals
        pulls = _pulls(terms, self.held, len(residuals))
        return solution(self.parameters, periods.design(terms), residuals, pulls, _spreads(terms))


@dataclass(frozen=True)
class Regression:
    """`plain` is the standard's fit. `t_ratios` are its own, or those of the fit that dropped a term."""

    final: Trial
    plain: Parameters
    t_ratios: Mapping[str, float]
    bounds: Mapping[str, float]
    """How large each dropped term may yet be."""
    corrections: Parameters = field(default_factory=dict)
    """Their sizes. Those that were fitted are the last of the `final` fit's coefficients."""
    prepared: Callable[[Periods], Periods] | None = None
    """Adds the corrections' terms to the periods."""
    rival: Trial | None = None
    """The fit with the other two terms of a plate's modifier."""

    @property
    def refined(self) -> bool:
        """Whether the results are other than the standard's."""
        return bool(self.corrections or self.rival)

    @cached_property
    def solution(self) -> JackknifeFit:
        whole = self.final.with_intervals()
        own = self._of_equation(whole.parameters)
        return JackknifeFit(own, whole.covariance[: len(own), : len(own)], whole.degrees_of_freedom)

    def again(self, periods: Periods) -> Parameters:
        """The same terms, fitted in the same way to other periods."""
        rows = self.prepared(periods) if self.prepared else periods
        return self._of_equation(Trial.of(rows, list(self.final.parameters), self.final.held).parameters)

    def _of_equation(self, fitted: Parameters) -> Parameters:
        return {name: size for name, size in fitted.items() if name not in self.corrections}


def period_means(
    time: Array, columns: Mapping[str, Array], starts: Array, ends: Array, area: float, optics: Optics = FLAT
) -> Periods:
    """Each period's energy balance from its first complete sample to its last; NaN without two of them.

    The stored heat is known between those two samples only, so every other term is integrated over just that
    span. A plain mean reaches half a sample further each way, and on a coarse log understates the capacity.
    """
    series = {"heat": columns["power"] / area, **steady_terms(columns, optics)}
    series["air"] = series["a1"] * (columns["ambient"] - REFERENCE_AMBIENT)
    if optics.axis is None:
        series |= Optics("incidence", two_terms=tuple(POWERS)).beam_terms(columns)
    known = np.all([np.isfinite(values) for values in series.values()], axis=0)
    complete = slice(None) if known.all() else known
    casing = _casing_temperature(time, columns["mean"])[complete]
    time, mean = time[complete], columns["mean"][complete]
    first, last = np.searchsorted(time, starts, "right"), np.searchsorted(time, ends, "right") - 1
    spanned = last > first
    first, last = first[spanned], last[spanned]
    seconds, half_steps = time[last] - time[first], np.diff(time) / 2

    def rate(running: Array) -> Array:
        rates = np.full(len(starts), np.nan)
        rates[spanned] = (running[last] - running[first]) / seconds
        return rates

    def integral(values: Array) -> Array:
        running = np.zeros(len(values))
        ((values[1:] + values[:-1]) * half_steps).cumsum(out=running[1:])
        return running

    means = {name: rate(integral(values[complete])) for name, values in series.items()}
    light = series["eta0_b"] + (0.0 if optics.beam_only else series["diffuse"])
    changes = {"heat_change": rate(series["heat"][complete])}
    changes |= {"delay": -rate(light[complete]), "casing": -rate(casing)}
    return Periods(means.pop("heat"), {**means, "a5": -rate(mean), **changes})


def _casing_temperature(time: Array, fluid: Array) -> Array:
    """A mean over the fluid's past in which the older counts less: a lag of ten minutes that ends."""
    known = np.isfinite(fluid)
    if not known.any():
        return fluid
    # A reading stands for the time since the one before, so that no older sample matters after a gap.
    times = np.append(time[0] - CASING_MEMORY, time[known])
    total = np.append(0.0, np.cumsum(fluid[known] * np.diff(times)))
    spans = CASING_MEMORY * np.array([[1 / 3], [2 / 3], [1.0]])
    return np.asarray(
        ((np.interp(time, times, total) - np.interp(time - spans, times, total)) / spans).mean(0)
    )


def regress(
    periods: Periods, terms: Sequence[str], elimination: Elimination, held: Parameters | None = None
) -> Regression:
    """Fit `terms`, drop the weakest optional one that fails its T-ratio, and fit again until none does."""
    kept, held = list(terms), held or {}
    t_ratios: dict[str, float] = {}
    bounds: dict[str, float] = {}
    while True:
        trial = Trial.of(periods, kept, held)
        t_ratios |= {name: trial.t_ratio(name) for name in kept}
        failing = [name for name in kept if name not in held and elimination.drops(name, t_ratios[name])]
        if not failing:
            return Regression(trial, trial.parameters, t_ratios, bounds)
        weakest = min(failing, key=lambda name: (name not in elimination.first, t_ratios[name]))
        bounds[weakest] = trial.errors[weakest] * (abs(t_ratios[weakest]) + _SURE)
        kept.remove(weakest)


def _pulls(terms: Sequence[str], held: Parameters, count: int) -> Array:
    return np.asarray(np.array([held.get(name, 0.0) for name in terms]) * np.sqrt(count) / _spreads(terms))


def _spreads(names: Sequence[str]) -> Array:
    return np.array([PRIORS[name].spread for name in names])
