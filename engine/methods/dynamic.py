"""What the two tests on unsteady data share: their samples, what they may report, and their cross-checks."""

import math
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import Any

import numpy as np

from heliotest.engine.examiner import Examiner
from heliotest.engine.judge import Judge
from heliotest.engine.lessons import Lesson
from heliotest.engine.methods.base import Evidence, Method
from heliotest.engine.methods.outlet_fit import RUN_UP, DayCheck, Trace, trace
from heliotest.engine.methods.serial import Array, Parameters, Solution
from heliotest.engine.outcome import Figure, Finding, Fit, Series, Value
from heliotest.engine.review import review
from heliotest.engine.samples import Samples
from heliotest.knowledge.rulebook import Judgement

SENSITIVITY = "_sensitivity"
"""The ending of the values that only campaign rules read."""
STEADY_TEST = "steady-state"

Quantities = Mapping[str, Callable[[Parameters], float]]


@dataclass(frozen=True)
class Ruling:
    """What the campaign rules that do not hold say under `then`: values not to report, terms not to fit."""

    withheld: frozenset[str]
    omitted: frozenset[str]
    sensitivities: Mapping[str, Value]


class DynamicMethod(Method):
    def ruling(self, evidence: Evidence, sensitivities: Parameters) -> Ruling:
        values = {
            name + SENSITIVITY: Value(size, self.values[name + SENSITIVITY])
            for name, size in sensitivities.items()
        }
        decision = review(evidence.examiner, evidence.points, evidence.facts, values).judgement.decision
        unmet = [
            spec for rule, spec in evidence.examiner.campaign_book.specs.items() if not decision.holds(rule)
        ]
        withheld, omitted = (
            frozenset(name for spec in unmet for name in spec.then.get(key, "").split())
            for key in ("withholds", "omits")
        )
        return Ruling(withheld, omitted, values)

    def conclude(self, fit: Fit, review: Judgement) -> Fit:
        return replace(fit, values={k: v for k, v in fit.values.items() if not k.endswith(SENSITIVITY)})

    def trace(self, evidence: Evidence, samples: Samples, names: Iterable[str], resolution: float) -> Trace:
        """Those channels of the samples, ready for a simulation of the outlet temperature."""
        columns = {name: samples[name] for name in ("inlet", "outlet", "ambient", *names)}
        columns["capacity_rate"] = capacity_rate(samples.channels, self.context.specimen.area)
        periods = evidence.points.start, evidence.points.end
        segment = np.nan_to_num(samples.get("segment"))
        return trace(
            samples.time, columns, periods, segment, evidence.examiner.days(samples.time), resolution
        )


def capacity_rate(columns: Mapping[str, Array], area: float) -> Array:
    return columns["flow"] * columns["heat_capacity"] / area


def samples_of(evidence: Evidence) -> Samples:
    return evidence.samples(evidence.points.start[0] - RUN_UP, evidence.points.end[-1])


def fitted_values(
    solution: Solution, quantities: Quantities, blanks: Mapping[str, Value], withheld: Collection[str]
) -> dict[str, Value]:
    """The blanks filled in, but for the withheld."""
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


def as_json(values: Mapping[str, Value]) -> dict[str, dict[str, Any]]:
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
    return f"{value.value:.{decimals}f} ± {half:.{decimals}f}" if decimals < 7 else f"{value.value:.4g}"


def day_name(day: int) -> str:
    return (date(1970, 1, 1) + timedelta(days=day)).isoformat()


def check_json(check: DayCheck) -> dict[str, float | None]:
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
    evidence: Evidence, samples: Samples, lessons: Sequence[Lesson] = ()
) -> tuple[int, Fit] | None:
    """The same samples under the rule file's steady-state test: its number of points, and its fit."""
    rules = evidence.examiner.book.file
    if STEADY_TEST not in rules.tests:
        return None
    if (own := evidence.fit_of(STEADY_TEST)) is not None:
        return len(evidence.points_of(STEADY_TEST)), own
    examiner = Examiner(evidence.examiner.context, rules, STEADY_TEST)
    judge = Judge(examiner)
    judge.feed(samples, lessons, final=True)
    subset = replace(evidence, points=judge.points, examiner=examiner, rules_only=True)
    return judge.count, examiner.method.fit(subset)
