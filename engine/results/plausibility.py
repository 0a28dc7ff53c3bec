"""Finds results and `rated` values that cannot be true. Python gathers facts; plausibility.yaml decides."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache

from heliotest.engine.data.context import FACT_UNITS, Context
from heliotest.engine.fit import Deviation, Finding, Fit, Value
from heliotest.engine.judging.campaign import Campaign
from heliotest.engine.methods import TESTS
from heliotest.knowledge.expressions.tree import Vocabulary
from heliotest.knowledge.rulebook.decisions import Decision
from heliotest.knowledge.rulebook.files import load_shipped_rules
from heliotest.knowledge.rulebook.rulebook import Rulebook

_JUDGED = {"peak": "1", "loss": "W/(m2 K)", "b0": "1", "kd": "1", "alpha0": "1", "u_s": "MJ/(m2 K day)"}
_JUDGED |= {"tau_c": "day", "tau": "s", "ratio": "1", "a2": "W/(m2 K2)", "a5": "J/(m2 K)", "modifier": "1"}
VOCABULARY = Vocabulary(
    facts=FACT_UNITS
    | _JUDGED
    | {f"{name}_doubt": unit for name, unit in _JUDGED.items()}
    | dict.fromkeys(("impossible_share", "of_field", "on_gross_area", "on_absorber_area"), "1")
)
VOCABULARIES = dict.fromkeys(("result", "rated"), VOCABULARY)

_PEAKS = ("eta0_linear", "eta0_hem", "eta0_b", "fr_ta")
_LOSSES = ("a1_linear", "a1", "fr_ul")
"""Of each, a test's first is judged. A straight line comes first, since the points pin it best."""
_LOSS_AT = 30.0  # K above ambient, where a1 and a2 no longer trade off
_TABLES = ("iam", "iam_longitudinal", "iam_transversal")
_CANNOT_BE_TRUE = "cannot be relied on"
_VERDICTS = ("power-shortfall", "above-rating")


@dataclass(frozen=True)
class Objection:
    """A finding against a result. If it `blocks`, the test is not complete."""

    finding: Finding
    blocks: bool
    waiver: str | None


@cache
def _book(test: str) -> Rulebook:
    book = Rulebook(load_shipped_rules("plausibility"), test, VOCABULARY)
    book.screens = True
    return book


def _objections(test: str, context: Context, given: Mapping[str, float], **words: str) -> Iterator[Objection]:
    book, specimen = _book(test), context.specimen
    facts = dict.fromkeys(VOCABULARY.facts, math.nan) | context.facts | {"of_field": 0.0} | dict(given)
    facts |= {f"on_{basis}_area": float(specimen.area_basis == basis) for basis in ("gross", "absorber")}
    decision, names = book.decide(facts), {**facts, **words, "kind": specimen.kind}
    for rule, spec in book.specs.items():
        if "finding" in spec.then and decision.holds(rule):
            details = {"rule": rule, "fix": spec.then["fix"].format(**names)}
            finding = Finding(spec.then["finding"], f"{spec.says.format(**names)}.", details=details)
            blocks, waiver = spec.then.get("blocks") != "no", context.setup.waive.get(finding.id)
            yield Objection(finding, blocks and not waiver, waiver if blocks else None)


def against_rating(context: Context) -> list[Objection]:
    """What the setup's `rated`, or that of one of its arrays, says that no collector of its kind has."""
    specimen = context.specimen
    sheets = {"rated": specimen.rated}
    sheets |= {f"arrays.{name}.rated": array.rated for name, array in (specimen.arrays or {}).items()}
    found: list[Objection] = []
    for key, name, given in ((key, *entry) for key, rated in sheets.items() for entry in rated or ()):
        fact = "peak" if name in _PEAKS else "loss" if name in _LOSSES else name
        if name in _TABLES and given:
            # A table that begins off the normal has 1 there.
            fact, given = "modifier", max(({0.0: 1.0} | given).values())
        if fact in _JUDGED and given is not None:
            found += _objections("rated", context, {fact: given, f"{fact}_doubt": 0.0}, name=f"{key}.{name}")
    return found


def _with_doubt(value: Value | None, complete: bool) -> tuple[float, float]:
    """A value and half its interval. Without one, only a complete test's value can be held against it."""
    if value is None or value.value is None:
        return math.nan, math.nan
    half = (value.ci95[1] - value.ci95[0]) / 2 if value.ci95 else math.nan
    return value.value, 0.0 if complete and math.isnan(half) else half


def _is_impossible(decision: Decision) -> bool:
    return "efficiency-possible" in decision.rules and decision["efficiency-possible"] == "fail"


def against_result(
    campaign: Campaign, test: str, values: Mapping[str, Value], complete: bool
) -> list[Objection]:
    """What one test has found that no specimen of its kind has. `complete` is the campaign rules' verdict."""
    read = {name: _with_doubt(value, complete) for name, value in values.items()}
    read = {name: pair for name, pair in read.items() if math.isfinite(pair[0])}
    if "a1" in read and "a2" in read and read["a2"][0]:
        (a1, a1_doubt), (a2, a2_doubt) = read["a1"], read["a2"]
        read["a1"] = a1 + _LOSS_AT * a2, max(a1_doubt, _LOSS_AT * a2_doubt)
    for fact, names in (("peak", _PEAKS), ("loss", _LOSSES)):
        if first := next((name for name in names if name in read), None):
            read[fact] = read[first]
    facts = {"of_field": float(TESTS[test].subject == "field")}
    tally = campaign.judges[test].tally
    refused = sum(n for decision, n in tally.items() if _is_impossible(decision))
    facts["impossible_share"] = refused / tally.total() if tally else math.nan
    for name in _JUDGED.keys() & read.keys():
        facts[name], facts[f"{name}_doubt"] = read[name]
    return list(_objections("result", campaign.context, facts))


def overruled(fit: Fit, objections: Sequence[Objection]) -> Fit:
    """The fit with its waivers listed. If an objection stands, a check has neither passed nor failed."""
    waived = {Deviation(o.finding.id, f"waived: {o.waiver}"): None for o in objections if o.waiver}
    fit = replace(fit, deviations=(*fit.deviations, *waived))
    if not any(objection.blocks for objection in objections) or "passed" not in fit.extras:
        return fit
    return replace(
        fit,
        values={name: replace(v, note=v.note and _CANNOT_BE_TRUE) for name, v in fit.values.items()},
        extras={**fit.extras, "passed": None},
        findings=[finding for finding in fit.findings if finding.id not in _VERDICTS],
    )
