"""The limits that can be moved, and a trial set against the stored result."""

import math
import shlex
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from heliotest.engine.data.learned_parameters import CURVES, stated_facts
from heliotest.engine.fit import Figure
from heliotest.io.report import exhibits, numbers, wording
from heliotest.knowledge import units
from heliotest.knowledge.json_types import Json
from heliotest.records import amending
from heliotest.records.amending import Outcome
from heliotest.workbench.opened_job import OpenedJob, titled_results

_GREY = 7
_KINDS = {"min": "at least", "max": "at most", "value": "", "data": "data period", "lead-in": "lead-in"}


def _slider(text: str) -> Json | None:
    """A range about a limit that is a plain quantity, in round steps."""
    try:
        value, unit = units.split(text)
        units.unit(unit or "1")
    except units.UnitError:
        return None
    step = min(10.0 ** math.floor(math.log10(abs(value) / 10)), 10.0) if value else 0.1
    step = max(step, 1.0) if value >= 1 and value == round(value) and not unit else step
    reach = 2 * abs(value) or 1.0
    low = value - reach if value < 0 else 0.0
    return {
        "value": value,
        "unit": unit,
        "min": f"{low:.6g}",
        "max": f"{value + reach:.6g}",
        "step": f"{step:.6g}",
    }


def _worked_out(job: OpenedJob, test: str, rule: str, side: str) -> str | None:
    """A limit's formula as a quantity, if the setup alone settles it."""
    window_rules = job.campaign.window_rules(test)
    criteria = (*window_rules.book.criteria, *window_rules.campaign_book.criteria)
    criterion = next((one for one in criteria if one.id == rule), None)
    if not criterion or not (node := {"min": criterion.low, "max": criterion.high}.get(side)):
        return None
    settled = set(job.context.facts)
    if not any(job.campaign.window_rules(one).method.provides_parameters for one in job.definition.tests):
        settled |= {*stated_facts(job.context.specimen), *CURVES}
    if any(part.role not in ("number", "function") and part.name not in settled for part in node.walk()):
        return None
    with np.errstate(all="ignore"):
        value = criterion.unit.from_base(float(node.over_arrays(window_rules.stated())))
    return f"{value:.4g} {criterion.unit.text}".removesuffix(" 1") if math.isfinite(value) else None


def limits(job: OpenedJob) -> Iterator[Json]:
    """Each limit with its key for `--set`. Of a test's criteria, those that rejected most come first."""
    several = len(job.definition.tests) > 1
    for test in job.definition.tests:
        rejected = job.results["tests"][test]["points"]["rejected_by"]
        window_rules = job.campaign.window_rules(test)
        left_out = window_rules.book.left_out | window_rules.campaign_book.left_out
        for rule in sorted(job.details[test]["rules"], key=lambda rule: -rejected.get(rule["id"], 0)):
            for side, kind in _KINDS.items():
                if rule.get(side) is not None and rule["id"] not in left_out:
                    text = rule[side]
                    if not _slider(text):
                        text = _worked_out(job, test, rule["id"], side) or text
                    yield {
                        "test": test,
                        "key": f"{test}." * several + f"{rule['id']}.{side}".removesuffix(".value"),
                        "id": rule["id"],
                        "kind": kind,
                        "section": rule["section"],
                        "says": rule.get("says", "").replace("{", "[").replace("}", "]"),
                        "text": text,
                        "formula": rule[side] if text != rule[side] else "",
                        "slider": _slider(text),
                        "rejected": rejected.get(rule["id"], 0),
                    }


def _figures(details: Json) -> dict[str, Figure]:
    shown = map(exhibits.from_json, details["exhibits"])
    return {figure.title: figure for figure in shown if isinstance(figure, Figure)}


def _overlaid(stored: Figure | None, tried: Figure | None) -> Iterator[Figure]:
    """The trial's figure over the stored one in grey."""
    if stored and (tried is None or (stored.x_label, stored.y_label) == (tried.x_label, tried.y_label)):
        behind = [
            replace(one, label=f"Stored: {one.label}" if one.label else "", colour=_GREY)
            for one in stored.series
            # Of several fitted curves, only the one with the band: more grey lines could not be told apart.
            if one.kind != "dashed"
        ]
        yield replace(tried or stored, series=[*behind, *(tried.series if tried else ())])
    elif tried:
        yield tried


def _intervals(stored: Json, tried: Json) -> list[Json]:
    """Both values with their intervals, as shares of one scale."""
    spans: dict[str, tuple[float, float, float]] = {}
    for name, value in (("stored", stored), ("tried", tried)):
        if numbers.is_known(value.get("value")):
            middle, half = value["value"], value.get("u95")
            low, high = (middle - half, middle + half) if half else value.get("ci95") or (middle, middle)
            spans[name] = low, middle, high
    ends = [end for span in spans.values() for end in span]
    length = max(ends) - min(ends) if ends else 0
    return [
        {
            "name": name,
            "at": [round(4 + 92 * (end - min(ends)) / length, 1) if length else 50 for end in span],
        }
        for name, span in spans.items()
    ]


def _values(stored: Json, tried: Json, labels: Mapping[str, str]) -> Iterator[Json]:
    for name, either in (stored | tried).items():
        old, new = stored.get(name, {}), tried.get(name, {})
        if old.get("value") is not None or new.get("value") is not None:
            yield {
                "name": name,
                "label": labels.get(name) or "",
                "unit": either["unit"],
                "stored": numbers.estimate(old),
                "tried": numbers.estimate(new),
                "note": new.get("note", ""),
                "intervals": _intervals(old, new),
            }


def against_stored(job: OpenedJob, tried: Outcome | None, settings: Sequence[str]) -> Json:
    """What job_trial.html shows. Without a trial, the stored result alone."""
    assessment = tried.assessment if tried else job.assessment
    results = titled_results(assessment, job.specimen)
    changes = tried and amending.changes(job.record, "", amending.as_it_is(job.record, tried), tried)
    tests = []
    for test in job.definition.tests:
        old, new = job.results["tests"][test], results["tests"][test]
        details = assessment["details"][job.specimen]["tests"][test]
        before, after = _figures(job.details[test]) if tried else {}, _figures(details)
        figures = [one for title in before | after for one in _overlaid(before.get(title), after.get(title))]
        moved = {
            fate: [p for p in points if (p["specimen"] or "", p["test"]) == (job.specimen, test)]
            for fate, points in (changes["points"].items() if changes else ())
        }
        tests.append(
            {
                "title": details["title"],
                "stored": old["points"]["accepted"],
                "tried": new["points"]["accepted"],
                "moved": moved,
                "rows": list(
                    _values(old["values"], new["values"], job.details[test]["labels"] | details["labels"])
                ),
                "plots": exhibits.show(figures, job.context.zone).plots,
            }
        )
    good, verdict = wording.standing(results)
    words = ["heliotest", "analyze", job.whole_name, *(word for one in settings for word in ("--set", one))]
    return {
        "is_trial": tried is not None,
        "good": good,
        "verdict": verdict,
        "missing": results["missing"],
        "findings": [
            f for f in results["findings"] if f["id"] not in {s["id"] for s in job.results["findings"]}
        ],
        "cautions": changes["cautions"] if changes else [],
        "tests": tests,
        "command": f"{shlex.join(words)} --out NEW",
    }
