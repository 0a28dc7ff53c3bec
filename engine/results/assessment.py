"""A campaign's results as plain JSON: results.json, and the details that a report adds to it."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import fields, is_dataclass, replace
from typing import Any, cast

import numpy as np

from heliotest.engine.fit import Deviation, Effect, Figure, Finding, Value
from heliotest.engine.judging.beside import campaigns_beside
from heliotest.engine.judging.campaign import Campaign
from heliotest.engine.judging.precision import PRECISION, too_wide
from heliotest.engine.judging.reads import absences
from heliotest.engine.results.amendments import amendment_deviations, amendment_keys
from heliotest.engine.results.calm_form import with_calm_form
from heliotest.engine.results.caveats import caveats_of, noting_wind
from heliotest.engine.results.items import item_results
from heliotest.engine.results.log_findings import repaired_rows, too_slow
from heliotest.engine.results.performance import Tested
from heliotest.engine.results.plant import plant_totals
from heliotest.engine.results.plausibility import against_rating, against_result, overruled
from heliotest.engine.results.second_opinion import disagreement
from heliotest.engine.results.types import (
    EffectResult,
    FindingResult,
    OneTestResults,
    Remark,
    SeveralResults,
    SpecimenResults,
)
from heliotest.engine.rule_tools.near_misses import nearest_windows
from heliotest.engine.statistics.method_budget import budget_table
from heliotest.knowledge import times
from heliotest.knowledge.json_types import Json
from heliotest.knowledge.rulebook.decisions import Decision
from heliotest.plans.setup import BEAM_ONLY_RATIO, HEADER_UNIT, SINGLE, Specimen

FORMAT = 1
_COARSE_STEP = 60.0


def plain(value: Any) -> Any:
    """Dataclasses and arrays as JSON values; a number that is not finite becomes None."""
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if is_dataclass(value):
        return {field.name: plain(getattr(value, field.name)) for field in fields(value)}
    return value


def _effect(effect: Effect, values: Mapping[str, Value]) -> EffectResult:
    return {
        "id": effect.id,
        "effect": effect.says,
        "range": effect.range,
        "unit": "1" if effect.unit == "%" else effect.unit,
        "sensitivity": {name: slope for name, slope in effect.sensitivity.items() if name in values},
        "remedy": effect.remedy,
    }


def _finding(finding: Finding, test: str | None = None) -> FindingResult:
    result: FindingResult = {"id": finding.id, "channel": finding.channel, "message": finding.message}
    result = cast(FindingResult, {**result, **finding.details})
    if test:
        result["test"] = test
    return result


def count_rejections(tally: Mapping[Decision, int]) -> tuple[dict[str, int], dict[str, int]]:
    """The windows that each rule rejected, and those that it alone rejected; most first."""
    every: Counter[str] = Counter()
    alone: Counter[str] = Counter()
    for decision, windows in tally.items():
        for rule in decision.blockers:
            every[rule] += windows
            alone[rule] += windows if len(decision.blockers) == 1 else 0
    ranked = [sorted((+counts).items(), key=lambda item: (-item[1], item[0])) for counts in (every, alone)]
    return dict(ranked[0]), dict(ranked[1])


def _deviations(campaign: Campaign, test: str) -> list[Deviation]:
    window_rules = campaign.window_rules(test)
    spec = campaign.rules.test(test)
    reasons = dict.fromkeys(
        window_rules.needing_samples, "a table of finished points has no samples to check"
    )
    rules = {*spec.criteria, *spec.conclusions, *spec.campaign}
    reasons |= {rule: reason for rule, reason in campaign.context.setup.waive.items() if rule in rules}
    changes = (*campaign.rules.departures, *campaign.rules.changes)
    return [Deviation(rule, f"waived: {reason}") for rule, reason in reasons.items()] + [
        Deviation(change.rule, change.message)
        for change in changes
        if change.test == test and change.rule not in window_rules.method.free_choices
    ]


def _diagnosis_changes(campaign: Campaign) -> list[Remark]:
    setup = campaign.context.setup
    listed = [("diagnosis", f"{key} was set to {text}") for key, text in setup.diagnosis.items()]
    listed += [(HEADER_UNIT, f"waived: {setup.waive[HEADER_UNIT]}")] if HEADER_UNIT in setup.waive else []
    return [{"id": name, "test": None, "message": message} for name, message in listed]


def _assumed_ratio(specimen: Specimen) -> list[Finding]:
    if not specimen.beam_only or specimen.concentration_ratio is not None:
        return []
    message = (
        f"The setup gives no concentration ratio, so it is taken as over {BEAM_ONLY_RATIO:g}, "
        "where only beam light counts."
    )
    fix = "State specimen.concentration_ratio in the setup."
    return [Finding("concentration-ratio-assumed", message, details={"fix": fix})]


def _notes(campaign: Campaign, test: str) -> list[str]:
    window_rules, points, fluid = campaign.window_rules(test), campaign.points(test), campaign.context.fluid
    notes = absences(window_rules.method.reads, campaign.rules.test(test))
    if unknown := window_rules.unknown_periods(campaign.learned_parameters, points):
        notes.append(
            f"{' and '.join(unknown)} unknown for some or all points: periods took their fixed minimum"
        )
    context, sliding = campaign.context, window_rules.spec.kind == "sliding"
    if sliding and not context.rows and context.step > _COARSE_STEP:
        notes.append(f"samples are {times.duration_text(context.step)} apart: quicker changes went unseen")
    if fluid and "heat_capacity" in points:
        low, high = fluid.range
        if outside := int(np.sum((points["mean"] < low) | (points["mean"] > high))):
            notes.append(
                f"{outside} points lie outside the fluid's data ({low:.0f} to {high:.0f} C): extrapolated"
            )
    return notes


def _rules(campaign: Campaign, test: str) -> list[Json]:
    """Every limit as it was written, with its source."""
    spec = campaign.rules.test(test)
    listed = (
        [{"id": "windows", "section": "windows", **spec.windows.model_dump(by_alias=True)}]
        if spec.windows
        else []
    )
    for section in ("definitions", "criteria", "conclusions", "campaign"):
        for name, rule in getattr(spec, section).items():
            listed.append(
                {"id": name, "section": section, **rule.model_dump(by_alias=True, exclude_defaults=True)}
            )
    return listed


def _assess_specimen(
    campaign: Campaign, findings: Sequence[Finding], near_misses: bool = True
) -> tuple[SpecimenResults, Json]:
    context = campaign.context
    specimen, misrated = context.specimen, against_rating(context)
    results: SpecimenResults = {
        "format": FORMAT,
        "source": context.source,
        "complete": True,
        "days": campaign.days,
        "specimen": {
            "name": specimen.name or context.specimen_id or None,
            "area": specimen.area,
            "area_basis": specimen.area_basis,
        },
        "missing": [],
        "deviations": amendment_deviations(campaign) + _diagnosis_changes(campaign),
        "findings": list(
            map(
                _finding,
                (
                    *repaired_rows(context),
                    *findings,
                    *_assumed_ratio(specimen),
                    *(o.finding for o in misrated),
                ),
            )
        ),
        **amendment_keys(context),
        "tests": {},
        "items": {},
        "indoor": context.indoor,
    }
    details: Json = {}
    others = [_assess_beside(campaign, beside) for beside in campaigns_beside(campaign)[0]]
    for test in campaign.tests:
        fit, review = campaign.conclude(test)
        objections = against_result(campaign, test, fit.values, review.complete)
        fit = replace(fit, findings=(*(objection.finding for objection in objections), *fit.findings))
        fit = overruled(fit, [*misrated, *objections])
        fit = replace(fit, values=noting_wind(fit.values, test, campaign.points(test), specimen))
        if campaign.window_rules(test).book.definition("wind-from-calm", default=0.0):
            fit = with_calm_form(fit)
        untrue = [objection.finding for objection in (*misrated, *objections) if objection.blocks]
        complete = review.complete and not untrue
        judge = campaign.judges[test]
        rejected_by, alone = count_rejections(judge.tally)
        lacking = dict.fromkeys((found.id, f"{found.message} Mend its cause.") for found in untrue)
        lacking |= dict.fromkeys((need.id, need.message) for need in review.needs)
        short = too_wide(judge.window_rules.method, fit, context.precision)
        lacking |= dict.fromkeys((PRECISION, one.message) for one in short)
        results["complete"] &= complete and not short
        results["missing"] += [{"id": rule, "test": test, "message": message} for rule, message in lacking]
        deviations = (*_deviations(campaign, test), *fit.deviations)
        results["deviations"] += [{"id": d.id, "test": test, "message": d.message} for d in deviations]
        results["findings"] += [
            _finding(finding, test) for finding in (*too_slow(campaign, test), *fit.findings)
        ]
        common: OneTestResults = {
            "rules": campaign.rules.name,
            "standard": campaign.rules.title,
            "complete": complete,
            "points": {"judged": judge.tally.total(), "accepted": judge.count, "rejected_by": rejected_by},
            "values": {name: value.result for name, value in fit.values.items()},
            "method_budget": [_effect(effect, fit.values) for effect in fit.effects],
        }
        budget = budget_table(fit.values, fit.headline or list(fit.values), fit.effects)
        exhibits = [budget, *fit.exhibits] if budget.rows else fit.exhibits
        results["tests"][test] = own = cast(OneTestResults, {**common, **fit.extras})
        own["caveats"] = caveats_of(results, test, campaign.points(test), specimen)
        own["notes"] = [*own.get("notes", ()), *_notes(campaign, test)]
        details[test] = {
            "title": judge.window_rules.method.title,
            "rules_title": campaign.rules.title,
            "headline": fit.headline,
            "labels": {name: value.label for name, value in fit.values.items()},
            "exhibits": [
                {"type": "figure" if isinstance(e, Figure) else "table"} | plain(e) for e in exhibits
            ],
            "rules": _rules(campaign, test),
            "campaign": review.judgement.checks,
            "rejected_alone": alone,
            "window_seconds": None if context.rows else judge.window_rules.seconds_per_window,
            "nearest": nearest_windows(campaign, test)
            if near_misses and judge.tally and not judge.count
            else [],
        }
    points = {test: campaign.points(test) for test in campaign.tests}
    results["items"] = item_results(Tested("", plain(results), specimen, points))
    for name, other, its_details in others:
        for test in campaign.tests if other["complete"] else ():
            if finding := disagreement(results["tests"][test], campaign.points(test), name, other):
                results["findings"].append(_finding(finding, test))
        results["tests"][name], details[name] = other, its_details
    return results, {"tests": plain(details), "lessons": plain(campaign.learned_parameters)}


def _assess_beside(campaign: Campaign, beside: Campaign) -> tuple[str, OneTestResults, Json]:
    """A test's name, results and details. It has no say in `complete`: what it lacks goes into its notes."""
    [name] = beside.tests
    for _ in beside.judge(campaign.history(-math.inf, math.inf)):
        pass
    found, details = _assess_specimen(beside, ())
    own = found["tests"][name]
    own["beside"] = True
    own["notes"] = [*own["notes"], *(f"Not yet enough: {need['message']}" for need in found["missing"])]
    campaign.consult(beside.conclude(name)[0].departures if own["complete"] else None)
    return name, own, details["tests"][name]


def assess(
    campaigns: Mapping[str, Campaign],
    findings: Mapping[str, Sequence[Finding]] | None = None,
    *,
    near_misses: bool = True,
) -> Json:
    """`results` is results.json. `details[specimen id]` has `tests` and `lessons` (learned parameters).

    Without `near_misses`, the details of a test with no point lack them, which saves judging it again.
    """
    parts = {
        name: _assess_specimen(campaign, (findings or {}).get(name, ()), near_misses)
        for name, campaign in campaigns.items()
    }
    details = {name: part[1] for name, part in parts.items()}
    if SINGLE in parts:
        return {"results": plain(parts[SINGLE][0]), "details": details}
    specimens = {name: part[0] for name, part in parts.items()}
    first = next(iter(specimens.values()))
    top: SeveralResults = {
        "format": FORMAT,
        "source": first["source"],
        "complete": all(r["complete"] for r in specimens.values()),
        "days": max((r["days"] for r in specimens.values() if r["days"] is not None), default=None),
        "specimens": specimens,
    }
    if plant := plant_totals(campaigns, specimens):
        top["plant"] = plant
    return {"results": plain(top), "details": details}
