"""One test's part of a report."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from heliotest.engine.fit import Table
from heliotest.engine.judging.answering import Answering
from heliotest.engine.judging.window_rules import WindowRules
from heliotest.engine.methods import TESTS
from heliotest.io.report import exhibits, timeline, wording
from heliotest.io.report.exhibits import Grid, Shown
from heliotest.io.report.numbers import unit_text
from heliotest.io.report.subject import JudgedTest, Subject
from heliotest.io.report.timeline import RuleText, Track
from heliotest.knowledge import channels
from heliotest.knowledge.json_types import Json
from heliotest.knowledge.rulebook.decisions import ACCEPTED, range_text, shown_unit
from heliotest.knowledge.times import duration_text

_CONDITIONS = ("irradiance", "diffuse", "incidence", "wind", "ambient", "inlet", "outlet", "flow")
_MOST_COLUMNS = 10
"""As many columns as fit a printed page."""
_CONFIRMED = {
    "primary": "read in its source",
    "secondary": "read in another work",
    "recalled": "recalled, not read",
    "own": "heliotest's own choice",
    None: "not stated",
}


@dataclass(frozen=True)
class Chapter:
    """All that chapter.html shows of one test: values, plots, rules and points."""

    name: str
    title: str
    results: Json
    details: Json
    values: list[dict[str, Any]]
    shown: Shown
    rules: list[dict[str, Any]]
    rejections: list[dict[str, Any]]
    rejected_rows: Grid
    points: Grid

    @property
    def conditions(self) -> str:
        return wording.conditions(self.results)

    @property
    def headline(self) -> list[dict[str, Any]]:
        known = [value for value in self.values if value["known"]]
        return [value for value in known if value["headline"]] or known[:4]


def _written_limits(rule: Json) -> str:
    return range_text(rule.get("min"), rule.get("max"))


def _formula(part: Json | str) -> str:
    if isinstance(part, str):
        return part
    if "not" in part:
        return f"not {_formula(part['not'])}"
    word = "all" if "all" in part else "any"
    return f"{word} of ({', '.join(map(_formula, part[word]))})"


def _demand(rule: Json) -> str:
    """A rule as its file writes it."""
    if rule["section"] == "windows":
        lead_in = f", lead-in {rule['lead-in']}" if rule["lead-in"] != "0 s" else ""
        return f"{rule['kind']}" + (f", data period {rule['data']}" if rule["data"] else "") + lead_in
    if rule["section"] == "definitions":
        return str(rule["value"])
    if "measure" not in rule:
        return _formula(rule)
    scope = "".join(f" {key} {rule[key]}" for key in ("over", "where") if key in rule)
    each = "".join(
        f", for each {name} of {', '.join(levels)}" for name, levels in rule.get("each", {}).items()
    )
    return f"{rule['measure']}{scope}: {_written_limits(rule)}{each}"


def _rules(details: Json, deviations: set[str]) -> Iterator[dict[str, Any]]:
    for rule in details["rules"]:
        has_limit = "measure" in rule or ("confirmed" in rule and rule["confirmed"] is not None)
        yield {
            "id": rule["id"],
            "section": rule["section"],
            "says": rule.get("says", "").replace("{", "[").replace("}", "]"),
            "demand": _demand(rule),
            "source": rule.get("source", ""),
            "confirmed": _CONFIRMED[rule.get("confirmed")] if has_limit else "",
            "unconfirmed": has_limit and rule.get("confirmed") != "primary",
            "deviates": rule["id"] in deviations,
            "required": rule.get("required", True),
        }


def _rejections(test: Json, details: Json, window_rules: WindowRules) -> Iterator[dict[str, Any]]:
    seconds, judged = details["window_seconds"], test["points"]["judged"]
    for rule, windows in test["points"]["rejected_by"].items():
        spec = window_rules.book.specs.get(rule)
        yield {
            "id": rule,
            "says": spec.says if spec else "",
            "windows": windows,
            "time": duration_text(windows * seconds) if seconds else "",
            "share": 100 * windows / judged,
            "alone": details["rejected_alone"].get(rule, 0),
        }


def _rejected_rows(judged: JudgedTest) -> Table:
    """Where windows are rows or events, they are few enough to list."""
    window_rules, verdicts = judged.window_rules, judged.verdicts
    context = window_rules.context
    listed = (
        np.flatnonzero(~verdicts.passed).tolist() if context.rows or window_rules.spec.kind == "event" else ()
    )
    rows = [
        (
            wording.period(verdicts.start[window], verdicts.end[window], context.zone, context.timed),
            "; ".join(_reasons(judged, window)),
        )
        for window in listed
    ]
    return Table("Rejected", ("Row" if context.rows else "Period", "Reason"), rows)


def _reasons(judged: JudgedTest, window: int) -> Iterator[str]:
    decision, criteria = judged.verdicts.decision(window), judged.window_rules.book.criteria
    unknown = [rule for rule in decision.blockers if decision[rule] == "unknown"]
    for rule in (rule for rule in decision.blockers if rule not in unknown):
        row = decision.rules.index(rule)
        if judged.readings is None or row >= len(criteria):
            yield rule
        else:
            measured, low, high = judged.readings[:, row, window].tolist()
            unit = criteria[row].unit.text
            yield wording.objection({"id": rule, "measured": measured, "min": low, "max": high, "unit": unit})
    if unknown:
        yield f"unknown: {', '.join(unknown)}"


def _points(judged: JudgedTest) -> Table:
    points, method, context = judged.points, judged.window_rules.method, judged.window_rules.context
    own = {**method.window_facts, **{name: column.unit for name, column in method.columns.items()}}
    units = {**channels.UNITS, **method.own_channels, **own}
    wanted = [name for name in own if not name.endswith("_sd")]
    wanted += [name for name in ("pressure_drop", "absorber") if name in method.channels]
    wanted += [] if TESTS[method.name].transient else ["efficiency"]
    last = [name for name in dict.fromkeys(wanted) if np.isfinite(points[name]).any()][-7:]
    first = [name for name in _CONDITIONS if name not in last and np.isfinite(points[name]).any()]
    for spared in ("diffuse", "incidence", "outlet", "wind", "inlet"):
        if len(first) + len(last) > _MOST_COLUMNS and spared in first:
            first.remove(spared)
    names = first + last
    header = [", ".join(filter(None, (name.replace("_", " "), unit_text(units.get(name))))) for name in names]
    periods = (
        wording.period(a, b, context.zone, context.timed)
        for a, b in zip(points.start, points.end, strict=True)
    )
    rows = list(zip(periods, *(points[name].round(9).tolist() for name in names), strict=True))
    title = "Data period" if context.timed else "Row"
    return Table(method.title, (title, *header), rows, "points.csv has every point and column in full.")


def track(name: str, judged: JudgedTest) -> Track:
    """One test's verdicts, as the time line draws them."""
    book, verdicts = judged.window_rules.book, judged.verdicts
    criteria = {criterion.id: criterion for criterion in book.criteria}
    rules = []
    for rule in verdicts.patterns[0].rules if verdicts.patterns else ():
        spec, criterion = book.specs.get(rule), criteria.get(rule)
        written = spec.model_dump(by_alias=True, exclude_defaults=True) if spec else None
        rules.append(
            RuleText(
                rule,
                criterion.says if criterion else spec.says if spec else "",
                "" if written is None else _written_limits(written) if criterion else _formula(written),
                unit_text(shown_unit(rule, criterion.unit.text)) if criterion else "",
                label=bool(spec and not spec.required),
                hidden=spec is None or rule == ACCEPTED,
            )
        )
    fits = timeline.has_room_for_measures(verdicts, len(criteria))
    answering, position = Answering.of(judged.window_rules), list(book.file.tests).index(name)
    return Track(name, verdicts, rules, judged.readings if fits else None, answering, position)


def chapter(subject: Subject, name: str) -> Chapter:
    """Gather the chapter of the test with this name."""
    results, details, judged = (
        subject.results["tests"][name],
        subject.details["tests"][name],
        subject.tests[name],
    )
    deviations = {deviation["id"] for deviation in subject.results["deviations"] if deviation["test"] == name}
    return Chapter(
        name,
        details["title"],
        results,
        details,
        wording.values(results, details, subject.truth.get(name, {})),
        exhibits.show(map(exhibits.from_json, details["exhibits"]), subject.context.zone),
        list(_rules(details, deviations)),
        list(_rejections(results, details, judged.window_rules)),
        exhibits.grid(_rejected_rows(judged)),
        exhibits.grid(_points(judged)),
    )
