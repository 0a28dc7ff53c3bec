"""The standard's multiple linear regression on the means of the accepted periods."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from heliotest.engine.methods.quasi_dynamic.edges import decorrelated, edge_correlation
from heliotest.engine.methods.quasi_dynamic.model import FLAT, PRIORS, steady_terms
from heliotest.engine.methods.quasi_dynamic.optics import Optics
from heliotest.engine.statistics.jackknife import JackknifeFit, Parameters, solution
from heliotest.engine.statistics.regression import least_squares
from heliotest.knowledge.arrays import Array, Flags

_SURE = 2.0  # standard deviations


@dataclass(frozen=True)
class Periods:
    """Each period's mean useful `heat` in W/m2, and its mean of every term of the collector equation.

    `heat_change` and `light_change` are no terms: they are the rates that the budget needs.
    """

    heat: Array
    terms: Mapping[str, Array]
    start: Array
    end: Array

    @property
    def joined(self) -> Flags:
        """For each period but the last, whether the next begins as it ends."""
        return np.asarray(np.abs(self.start[1:] - self.end[:-1]) < 1.0)

    def design(self, names: Collection[str]) -> Array:
        return np.column_stack([self.terms[name] for name in names])

    def predicted(self, parameters: Parameters) -> Array:
        return np.asarray(self.design(parameters) @ np.array(list(parameters.values())))

    def then(self, later: "Periods") -> "Periods":
        terms = {name: np.append(term, later.terms[name]) for name, term in self.terms.items()}
        return Periods(
            np.append(self.heat, later.heat),
            terms,
            np.append(self.start, later.start),
            np.append(self.end, later.end),
        )

    def where(self, rows: Flags) -> "Periods":
        terms = {name: term[rows] for name, term in self.terms.items()}
        return Periods(self.heat[rows], terms, self.start[rows], self.end[rows])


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
class Regression:
    """`plain` is the unweighted fit, and `t_ratios` are its own, or those of the fit that dropped a term."""

    solution: JackknifeFit
    plain: Parameters
    t_ratios: Mapping[str, float]
    weighted: bool
    held: Parameters
    bounds: Mapping[str, float]
    """How large each dropped term may yet be."""

    def again(self, periods: Periods) -> Parameters:
        """The same terms, fitted in the same way to other periods."""
        terms = list(self.solution.parameters)
        return regress(periods, terms, Elimination(), self.held, self.weighted).solution.parameters


def period_means(
    time: Array, columns: Mapping[str, Array], starts: Array, ends: Array, area: float, optics: Optics = FLAT
) -> Periods:
    """Each period's energy balance from its first complete sample to its last; NaN without two of them.

    The stored heat is known between those two samples only, so every other term is integrated over just that
    span. A plain mean reaches half a sample further each way, and on a coarse log understates the capacity.
    """
    series = {"heat": columns["power"] / area, **steady_terms(columns, optics)}
    complete = np.all([np.isfinite(values) for values in series.values()], axis=0)
    time, mean = time[complete], columns["mean"][complete]
    first, last = np.searchsorted(time, starts, "right"), np.searchsorted(time, ends, "right") - 1
    spanned = last > first
    first, last = first[spanned], last[spanned]

    def rate(running: Array) -> Array:
        rates = np.full(len(starts), np.nan)
        rates[spanned] = (running[last] - running[first]) / (time[last] - time[first])
        return rates

    def integral(values: Array) -> Array:
        return np.append(0.0, np.cumsum((values[1:] + values[:-1]) / 2 * np.diff(time)))

    means = {name: rate(integral(values[complete])) for name, values in series.items()}
    light = series["eta0_b"] + (0.0 if optics.beam_only else series["diffuse"])
    changes = {"heat_change": rate(series["heat"][complete]), "light_change": rate(light[complete])}
    return Periods(means.pop("heat"), {**means, "a5": -rate(mean), **changes}, starts, ends)


def regress(
    periods: Periods,
    terms: Sequence[str],
    elimination: Elimination,
    held: Parameters | None = None,
    weighted: bool = False,
) -> Regression:
    """Fit `terms`, drop the weakest optional one that fails its T-ratio, and fit again until none does.

    The T-ratio is the standard's, from plain least squares. The terms that stay may be `weighted` for the
    errors at the periods' edges; their intervals allow for autocorrelation. Terms in `held` are those the
    data cannot tell: each is drawn to its typical value, with the weight of the model error (W/m2) given
    there, so that it spoils no other.
    """
    kept, held = list(terms), held or {}
    t_ratios: dict[str, float] = {}
    bounds = {}
    while True:
        design, spreads = periods.design(kept), _spreads(kept)
        pulls = np.array([held.get(name, 0.0) for name in kept]) * np.sqrt(len(design)) / spreads
        typical = np.array([PRIORS[name].typical for name in kept])
        fitted, unscaled = least_squares(design, periods.heat, (pulls, typical))
        residuals = periods.heat - design @ fitted
        # The floor keeps rounding errors from passing for a significant term in noiseless data.
        variance = max(float(residuals @ residuals) / max(len(design) - len(kept), 1), 1e-6)
        errors = np.sqrt(variance * np.diag(unscaled))
        t_ratios |= zip(kept, map(float, fitted / errors), strict=True)
        failing = [name for name in kept if name not in held and elimination.drops(name, t_ratios[name])]
        if not failing:
            break
        weakest = min(failing, key=lambda name: (name not in elimination.first, t_ratios[name]))
        bounds[weakest] = float(errors[kept.index(weakest)]) * (abs(t_ratios[weakest]) + _SURE)
        kept.remove(weakest)

    plain, heat = dict(zip(kept, map(float, fitted), strict=True)), periods.heat
    if weighted and (correlation := edge_correlation(residuals, periods.joined)):
        design, heat = (decorrelated(rows, periods.joined, correlation) for rows in (design, heat))
        fitted = least_squares(design, heat, (pulls, typical))[0]
    parameters = dict(zip(kept, map(float, fitted), strict=True))
    found = solution(parameters, design, heat - design @ fitted, pulls, spreads)
    return Regression(found, plain, t_ratios, weighted, held, bounds)


def _spreads(names: Sequence[str]) -> Array:
    return np.array([PRIORS[name].spread for name in names])
