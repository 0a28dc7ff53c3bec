"""Checks a test's points against its campaign rules, to find what the standard still requires."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

import numpy as np

from heliotest.engine.data.points import Points
from heliotest.engine.fit import Finding, Value
from heliotest.engine.judging.point_measures import PointMeasures
from heliotest.engine.judging.window_rules import WindowRules
from heliotest.knowledge import channels
from heliotest.knowledge.rulebook.compiler import Criterion, blaming
from heliotest.knowledge.rulebook.decisions import Check, Decision, Need, limits_text, quantity_text
from heliotest.knowledge.rulebook.rulebook import Judgement

_SETUP_KEYS = {
    "solar_time": "site, and a time for each point",
    "day": "a time for each point",
    "latitude": "site",
}


@dataclass(frozen=True)
class Completeness:
    """The campaign rules' verdict on a test's points, and the needs that remain."""

    judgement: Judgement
    needs: tuple[Need, ...]
    findings: tuple[Finding, ...]
    """Of the rules with `then: {finding: ID}` that hold."""

    @property
    def complete(self) -> bool:
        return not self.needs


def reads_values(window_rules: WindowRules) -> bool:
    """Whether a campaign rule names a value of the fit."""
    named = {
        n.name
        for c in window_rules.campaign_book.criteria
        for s in c.nodes
        for n in s.walk()
        if n.role == "fact"
    }
    return any(name.removesuffix("_ci95") in window_rules.method.values for name in named)


def _value_facts(values: Mapping[str, Value]) -> dict[str, float]:
    facts = {name: math.nan if value.value is None else value.value for name, value in values.items()}
    return facts | {f"{n}_ci95": (v.ci95[1] - v.ci95[0]) / 2 for n, v in values.items() if v.ci95}


def _lacks(window_rules: WindowRules, criterion: Criterion) -> tuple[str, ...]:
    known = window_rules.context.facts
    facts = [
        f"specimen.{name}" if name not in _SETUP_KEYS else name
        for name in criterion.needs("fact")
        if math.isnan(known.get(name, 0))
    ]
    there = {
        *window_rules.available,
        *window_rules.method.columns,
        *window_rules.method.window_facts,
        "efficiency",
        "duration",
    }
    absent = [name for name in criterion.needs("channel") if name in channels.UNITS and name not in there]
    if "day" in criterion.needs("channel") and not window_rules.context.timed:
        absent.append("day")
    keys = _SETUP_KEYS | ({"solar_time": "site"} if window_rules.context.timed else {})
    return tuple(sorted(keys.get(name, name) for name in facts + absent))


def _with_inlet(need: Need, window_rules: WindowRules, points: Points, facts: Mapping[str, float]) -> Need:
    """The need with the inlet temperature that its rule names under `then`, and what has been reached."""
    if "inlet" not in need.then or need.lacks or not np.isfinite(points["inlet"]).any():
        return need
    book = window_rules.campaign_book
    with (
        blaming(book.file.place("tests", book.test, "campaign", need.id), "then.inlet"),
        np.errstate(all="ignore"),
    ):
        inlet = float(book.parser.value(need.then["inlet"]).over_arrays(PointMeasures(points, facts)))
    if not math.isfinite(inlet):
        return need
    advice = f"Measure with the inlet near {inlet:z.0f} C"
    coldest, hottest = np.nanmin(points["inlet"]), np.nanmax(points["inlet"])
    if inlet < coldest - 1:
        advice += f"; the coldest so far is {coldest:z.0f} C"
        advice += ". A rig that cools no further needs a chiller or warmer air"
    elif inlet > hottest + 1:
        advice += f"; the hottest so far is {hottest:z.0f} C"
    return replace(need, message=f"{need.message}. {advice}", inlet=inlet)


def _need(window_rules: WindowRules, name: str, judgement: Judgement) -> Need:
    book = window_rules.campaign_book
    criterion = next((c for c in book.criteria if c.id == name), None)
    spec = book.specs.get(name)
    if criterion is None:
        check = Check(name, judgement.decision[name], math.nan, None, None, "1", spec.source if spec else "")
        return Need(
            name,
            book.test,
            (spec and spec.says) or f"{name} does not hold",
            check,
            then=spec.then if spec else {},
        )
    check, lacks = judgement.check(name), _lacks(window_rules, criterion)
    if lacks:
        message = f"{criterion.rule} cannot be checked: the setup lacks {' and '.join(lacks)}"
    else:
        state = f"{quantity_text(check.measured, check.unit)}, and needs {limits_text(check)}"
        message = (
            f"{criterion.says or name}: has {state}"
            if check.outcome == "fail"
            else f"{criterion.says or name}: not determined yet"
        )
    return Need(criterion.rule, book.test, message, check, criterion.about, criterion.spec.then, lacks)


def decide(
    window_rules: WindowRules,
    points: Points,
    facts: Mapping[str, float],
    values: Mapping[str, Value],
    rules: Collection[str],
) -> Decision:
    """The outcomes of just these campaign `rules`. Those of the others mean nothing."""
    book, known = window_rules.campaign_book, {**facts, **_value_facts(values)}
    only = {criterion.id for criterion in book.behind(rules)}
    readings = book.read(lambda criterion: PointMeasures(points, known, criterion.where), 1, only)
    return book.decide_all(readings)[1][0]


def review(
    window_rules: WindowRules,
    points: Points,
    facts: Mapping[str, float],
    values: Mapping[str, Value],
    *,
    quick: bool = False,
) -> Completeness:
    """A run asks after every point: `quick` reuses the decision on a pattern of outcomes seen before."""
    book = window_rules.campaign_book
    known = {**facts, **_value_facts(values)}
    readings = book.read(lambda criterion: PointMeasures(points, known, criterion.where), 1)
    judgement = book.judge(readings[:, :, 0].T.tolist(), book.decide_all(readings)[1][0] if quick else None)
    needs = [_need(window_rules, name, judgement) for name in judgement.decision.blockers]
    needs = [_with_inlet(need, window_rules, points, known) for need in needs]
    if not needs and not len(points):
        check = Check("no-points", "fail", 0, 1, None, "1", "")
        needs.append(Need(check.id, book.test, "no point has been accepted", check))
    findings = [
        Finding(
            spec.then["finding"],
            spec.says or name,
            details={k: v for k, v in spec.then.items() if k != "finding"},
        )
        for name, spec in book.specs.items()
        if "finding" in spec.then and judgement.decision[name] == "pass"
    ]
    return Completeness(judgement, tuple(needs), tuple(findings))
