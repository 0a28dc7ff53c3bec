"""What the two tests on unsteady data share: their samples, what they may report, and their cross-checks."""

import math
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import ClassVar

import numpy as np

from heliotest.engine.data.learned_parameters import LearnedParameters
from heliotest.engine.data.points import Points
from heliotest.engine.data.samples import Samples
from heliotest.engine.fit import Figure, Finding, Fit, Series, Value
from heliotest.engine.judging.completeness import decide
from heliotest.engine.judging.judge import Judge
from heliotest.engine.judging.method import FitInput, Method
from heliotest.engine.judging.window_rules import WindowRules
from heliotest.engine.methods import STEADY_STATE
from heliotest.engine.methods.shared.extras import EnergyCheck, FittedValue
from heliotest.engine.methods.shared.outlet_fit import RUN_UP, DayCheck, Trace, trace
from heliotest.engine.statistics.jackknife import JackknifeFit, Parameters
from heliotest.knowledge.arrays import Array
from heliotest.knowledge.rulebook.rulebook import Judgement

SENSITIVITY = "_sensitivity"
QUALITY = {"fitted_gain": "1", "misfit": "1"}
_LEAST_COVERAGE = 0.9

Quantities = Mapping[str, Callable[[Parameters], float]]


@dataclass(frozen=True)
class Ruling:
    """What the campaign rules that fail say under `then`: values not to report, terms not to fit."""

    withheld: frozenset[str]
    omitted: frozenset[str]
    measures: Mapping[str, Value]
    """What those rules read of the data and the fit. They are no results."""


class DynamicMethod(Method):
    blanks: ClassVar[Mapping[str, Value]]
    """The results with no values yet, each with its unit and label."""

    def ruling(self, fit_input: FitInput, measures: Parameters, earlier: Ruling | None = None) -> Ruling:
        """Apply the campaign rules: before the fit to the sensitivities, and after it to its quality too."""
        values = _measured(measures, earlier)
        specs = {
            rule: spec
            for rule, spec in fit_input.window_rules.campaign_book.specs.items()
            if "withholds" in spec.then or "omits" in spec.then
        }
        decision = decide(fit_input.window_rules, fit_input.points, fit_input.facts, values, specs)
        failed = [spec for rule, spec in specs.items() if decision[rule] == "fail"]
        withheld, omitted = (
            frozenset(name for spec in failed for name in spec.then.get(key, "").split())
            for key in ("withholds", "omits")
        )
        return Ruling(frozenset(self.blanks) if "all" in withheld else withheld, omitted, values)

    @staticmethod
    def for_rules(values: Mapping[str, Value], quality: Parameters, ruling: Ruling) -> Fit:
        return Fit({**values, **_measured(quality, ruling)})

    def conclude(self, fit: Fit, review: Judgement) -> Fit:
        return replace(fit, values={name: fit.values[name] for name in self.blanks})

    def trace(self, fit_input: FitInput, samples: Samples, names: Iterable[str], resolution: float) -> Trace:
        """Those channels of the samples, ready for a simulation of the outlet temperature."""
        columns = {name: samples[name] for name in ("inlet", "outlet", "ambient", *names)}
        columns["capacity_rate"] = capacity_rate(samples.channels, self.context.specimen.area)
        periods = fit_input.points.start, fit_input.points.end
        segment = np.nan_to_num(samples.get("segment"))
        return trace(
            samples.time, columns, periods, segment, fit_input.window_rules.days(samples.time), resolution
        )


def _measured(measures: Parameters, earlier: Ruling | None) -> dict[str, Value]:
    return {**(earlier.measures if earlier else {}), **{name: Value(size) for name, size in measures.items()}}


def quality(gain: float, measured: Array, modelled: Array) -> dict[str, float]:
    """For the rules: the peak efficiency found, and the rms error as a share of the measured heat."""
    return {
        "fitted_gain": gain,
        "misfit": float(np.linalg.norm(modelled - measured) / max(float(np.linalg.norm(measured)), 1e-9)),
    }


def covers(points: Points, channel: str) -> bool:
    """Whether enough of the points have a channel which no rule demands, for it to be used."""
    return bool(np.isfinite(points[channel]).sum() >= max(_LEAST_COVERAGE * len(points), 1))


def capacity_rate(columns: Mapping[str, Array], area: float) -> Array:
    return columns["flow"] * columns["heat_capacity"] / area


def samples_of(fit_input: FitInput) -> Samples:
    return fit_input.samples(fit_input.points.start[0] - RUN_UP, fit_input.points.end[-1])


def fitted_values(
    solution: JackknifeFit, quantities: Quantities, blanks: Mapping[str, Value], withheld: Collection[str]
) -> dict[str, Value]:
    """The results with their fitted values and intervals. Those that the rules withhold stay empty."""
    values = dict(blanks)
    for name, quantity in quantities.items():
        number = quantity(solution.parameters)
        if name in withheld or not math.isfinite(number):
            values[name] = replace(blanks[name], note="these data do not determine it")
        else:
            low, high = solution.interval(quantity)
            values[name] = replace(blanks[name], value=number, ci95=(low, high) if low < high else None)
    return values


def withheld_findings(values: Mapping[str, Value]) -> list[Finding]:
    names = [name for name, value in values.items() if value.value is None]
    if not names:
        return []
    message = f"The data do not determine {', '.join(names)}, so no number is given for them."
    return [Finding("undetermined", message, details={"values": names})]


def as_json(values: Mapping[str, Value]) -> dict[str, FittedValue]:
    return {
        name: {"value": value.value, "unit": value.unit, "ci95": value.ci95 and list(value.ci95)}
        for name, value in values.items()
    }


def with_interval(value: Value | None) -> str | None:
    """For a table: `0.712 ± 0.004`."""
    if value is None or value.value is None or not math.isfinite(value.value):
        return None
    half = (value.ci95[1] - value.ci95[0]) / 2 if value.ci95 else 0.0
    if not 0 < half < math.inf:
        return f"{value.value:.4g}"
    decimals = max(1 - math.floor(math.log10(half)), 0)
    return f"{value.value:.{decimals}f} ± {half:.{decimals}f}" if decimals < 10 else f"{value.value:.4g}"


def day_name(day: int) -> str:
    return (date(1970, 1, 1) + timedelta(days=day)).isoformat()


def check_json(check: DayCheck) -> EnergyCheck:
    error = check.error if math.isfinite(check.error) else None
    return {"measured": check.measured, "predicted": check.predicted, "error": error}


def error_text(check: DayCheck | None) -> str | None:
    return f"{100 * check.error:+.2f}" if check and math.isfinite(check.error) else None


def outlet_figure(title: str, samples: Trace, day: int, outlets: Mapping[str, Array], caption: str) -> Figure:
    """One day's measured temperatures, and simulated outlets, over its accepted periods."""
    rows = np.flatnonzero(samples.scored & (samples.day == day))
    breaks = np.flatnonzero((np.diff(rows) > 1) | samples.first[rows[1:]]) + 1
    time = np.insert(samples.time[rows], breaks, samples.time[rows][breaks] - 1)
    curves = {"Measured outlet": samples["outlet"], **outlets, "Inlet": samples["inlet"]}
    series = [
        Series(label, time, np.insert(curve[rows], breaks, np.nan), "dashed" if label in outlets else "line")
        for label, curve in curves.items()
    ]
    return Figure(title, "Time", "Temperature, °C", series, caption, "time")


def steady_subset(
    fit_input: FitInput, samples: Samples, learned_parameters: Sequence[LearnedParameters] = ()
) -> tuple[int, Fit] | None:
    """The same samples under the rule file's steady-state test: its number of points, and its fit."""
    rules = fit_input.window_rules.book.file
    if STEADY_STATE not in rules.tests:
        return None
    if (own := fit_input.fit_of(STEADY_STATE)) is not None:
        return len(fit_input.points_of(STEADY_STATE)), own
    window_rules = WindowRules(fit_input.window_rules.context, rules, STEADY_STATE)
    judge = Judge(window_rules)
    judge.feed(samples, learned_parameters, final=True, points_only=True)
    subset = replace(fit_input, points=judge.points, window_rules=window_rules, rules_only=True)
    return judge.count, window_rules.method.fit(subset)
