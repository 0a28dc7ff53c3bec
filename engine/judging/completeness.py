"""Checks a test's points against its campaign rules, to find what the standard still requires."""

import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from heliotest.engine.data.points import Points
from heliotest.engine.fit import Finding, Value
from heliotest.engine.judging.point_measures import PointMeasures, point_measures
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


def _reads_values(window_rules: WindowRules, criteria: Iterable[Criterion]) -> bool:
    named = {n.name for c in criteria for side in c.nodes for n in side.walk() if n.role == "fact"}
    return any(name.removesuffix("_ci95") in window_rules.method.values for name in named)


def reads_values(window_rules: WindowRules) -> bool:
    """Whether a campaign rule names a value of the fit."""
    return _reads_values(window_rules, window_rules.campaign_book.criteria)


def _value_facts(values: Mapping[str, Value]) -> dict[str, float]:
    facts = {name: math.nan if value.value is None else value.value for name, value in values.items()}
    return facts | {f"{n}_ci95": (v.ci95[1] - v.ci95[0]) / 2 for n, v in values.items() if v.ci95}


@lru_cache(maxsize=64)
def _lacks(window_rules: WindowRules, rule: str) -> tuple[str, ...]:
    criterion = next(c for c in window_rules.campaign_book.criteria if c.id == rule)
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
    coldest, hottest = np.fmin.reduce(points["inlet"]), np.fmax.reduce(points["inlet"])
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
    check, lacks = judgement.check(name), _lacks(window_rules, name)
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
    book, known = window_rules.campaign_screen, {**facts, **_value_facts(values)}
    only = {criterion.id for criterion in book.behind(rules)}
    readings = book.read(point_measures(points, known), 1, only)
    return book.decide_all(readings)[1][0]


def _judged(
    window_rules: WindowRules,
    points: Points,
    known: Mapping[str, float],
    quick: bool,
    only: Collection[str] | None = None,
) -> tuple[Judgement, list[Need]]:
    book = window_rules.campaign_screen if quick else window_rules.campaign_book
    readings = book.read(point_measures(points, known), 1, only)
    judgement = book.judge(readings[:, :, 0].T.tolist(), book.decide_all(readings)[1][0] if quick else None)
    unmet = [name for name in judgement.decision.blockers if only is None or name in only]
    return judgement, [
        _with_inlet(_need(window_rules, name, judgement), window_rules, points, known) for name in unmet
    ]


class PointRules:
    """Those campaign rules that read no fit and have `key` under `then`. Asking them costs little."""

    def __init__(self, window_rules: WindowRules, key: str) -> None:
        self._window_rules, book = window_rules, window_rules.campaign_book
        behind = {rule: book.behind([rule]) for rule, spec in book.specs.items() if key in spec.then}
        self.rules = [rule for rule, criteria in behind.items() if not _reads_values(window_rules, criteria)]
        self._read = {*self.rules, *(criterion.id for rule in self.rules for criterion in behind[rule])}

    def review(self, points: Points, facts: Mapping[str, float]) -> Completeness:
        """The outcomes of other rules mean nothing."""
        judgement, needs = _judged(self._window_rules, points, facts, True, self._read)
        return self.part_of(Completeness(judgement, tuple(needs), ()))

    def part_of(self, whole: Completeness) -> Completeness:
        return Completeness(whole.judgement, tuple(n for n in whole.needs if n.check.id in self.rules), ())


def review(
    window_rules: WindowRules,
    points: Points,
    facts: Mapping[str, float],
    values: Mapping[str, Value],
    *,
    quick: bool = False,
) -> Completeness:
    """A run asks after every point: `quick` decides by plain logic. The results come from experta."""
    book = window_rules.campaign_book
    judgement, needs = _judged(window_rules, points, {**facts, **_value_facts(values)}, quick)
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
