"""Two rule files side by side, and what the difference does to a record."""

from dataclasses import replace
from typing import Any

from heliotest import arguments
from heliotest.engine.data.verdicts import Verdicts
from heliotest.engine.judging.campaign import Campaign
from heliotest.engine.judging.judge import JudgedBlock
from heliotest.engine.results.assessment import plain
from heliotest.io.record.reader import Reader
from heliotest.knowledge import times
from heliotest.knowledge.errors import InputError
from heliotest.knowledge.json_types import Json, finite
from heliotest.knowledge.rulebook.files import RuleFile, load_rules
from heliotest.records.folders import open_folder
from heliotest.records.header import RecordHeader
from heliotest.records.replay import judge_all
from heliotest.rule_tools.check import compiled

_WORDS = {"says", "source", "confirmed", "unit"}


def _text(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {_text(item)}" for key, item in value.items()) + "}"
    return f"[{', '.join(map(_text, value))}]" if isinstance(value, list) else str(value)


def _limits(rules: RuleFile, test: str) -> dict[str, dict[str, str]]:
    """What bears on verdicts, by rule and key."""
    if test not in rules.tests:
        return {}
    spec = rules.tests[test]
    found = {"windows": spec.windows.model_dump(by_alias=True, exclude=_WORDS)} if spec.windows else {}
    for section in (spec.definitions, spec.criteria, spec.conclusions, spec.campaign):
        for name, rule in section.items():
            found[name] = rule.model_dump(by_alias=True, exclude_defaults=True, exclude=_WORDS)
            if found[name].get("over") == "data":
                del found[name]["over"]
    return {name: {key: _text(value) for key, value in keys.items()} for name, keys in found.items()}


def differences(first: RuleFile, second: RuleFile) -> Json:
    tests: Json = {}
    for test in dict.fromkeys([*first.tests, *second.tests]):
        sides = _limits(first, test), _limits(second, test)
        rows = [
            {"id": name, "a": sides[0].get(name), "b": sides[1].get(name)} for name in sides[0] | sides[1]
        ]
        tests[test] = {
            "only_in": None if all(sides) else "a" if sides[0] else "b",
            "same": [row["id"] for row in rows if row["a"] == row["b"]],
            "different": [row for row in rows if row["a"] != row["b"]],
        }
    return {"a": first.name, "b": second.name, "tests": tests}


def _judged(record: Reader, definition: RecordHeader, specimen: str) -> tuple[Campaign, dict[str, Verdicts]]:
    campaign = definition.campaign(specimen, record.samples, record.masks())
    blocks: dict[str, list[Verdicts]] = {test: [] for test in definition.tests}

    def keep(_: str, judged: JudgedBlock) -> None:
        blocks[judged.test].append(judged.verdicts)

    judge_all({specimen: campaign}, record.sample_blocks(), keep)
    return campaign, {test: Verdicts.join(verdicts) for test, verdicts in blocks.items()}


def _refused(own: Verdicts, other: Verdicts, definition: RecordHeader) -> list[Json]:
    """One side's points whose window, ending at the same time, the other side rejects."""
    refused = []
    for index in own.point.nonzero()[0].tolist():
        start, end = float(own.start[index]), float(own.end[index])
        twin = index if definition.rows else int(other.end.searchsorted(end, "right")) - 1
        decision = other.decision(twin) if 0 <= twin < len(other) else None
        if decision is None or not decision.accepted:
            span = [
                times.iso(t, definition.zone) if definition.timed else f"row {t:.0f}" for t in (start, end)
            ]
            refused.append(
                {"start": span[0], "end": span[1], "rejected_by": list(decision.blockers if decision else ())}
            )
    return refused


def _moves(first: Campaign, second: Campaign, test: str) -> Json:
    before, after = (campaign.estimate(test).values for campaign in (first, second))
    moves = {}
    for name in before.keys() & after.keys():
        a, b = plain(before[name].value), plain(after[name].value)
        change = None if a is None or b is None else b - a
        intervals = {"a_ci95": plain(before[name].ci95), "b_ci95": plain(after[name].ci95)}
        moves[name] = {"a": a, "b": b, "change": change, "unit": before[name].unit, **intervals}
    return {name: moves[name] for name in before if name in moves}


def effect_on(record: Reader, specimen: str, first: RuleFile, second: RuleFile) -> Json:
    stored = RecordHeader.from_header(record.header)
    common = [test for test in first.tests if test in second.tests]
    tests = [test for test in stored.tests if test in common] or common[:1]
    if not tests:
        raise InputError(f"{first.name} and {second.name} have no test in common")
    (a, verdicts_a), (b, verdicts_b) = (
        _judged(record, replace(stored, standard=rules, settings=(), tests=tests), specimen)
        for rules in (first, second)
    )
    return {
        test: {
            "points": {"a": len(a.points(test)), "b": len(b.points(test))},
            "complete": {"a": a.complete(test), "b": b.complete(test)},
            "lost": _refused(verdicts_a[test], verdicts_b[test], stored),
            "gained": _refused(verdicts_b[test], verdicts_a[test], stored),
            "values": _moves(a, b, test),
        }
        for test in tests
    }


def rules_diff(
    first: arguments.Yaml, second: arguments.Yaml, *, record: arguments.Folder | None = None
) -> Json:
    """Set two rule files side by side, and show what the difference does to a record.

    Args:
        first: A shipped name, a path, a dict or an open file. The result calls it `a`.
        second: The same; `b`.
        record: A record's folder or Result, to judge by both. It is not changed.

    Returns:
        What `rules diff --json` prints: under `tests`, the rules that are the `same` or `different`; under
        `record`, by test, the points that are `lost` or `gained` and how the `values` change.

    Raises:
        InputError: An argument or a rule file is wrong, or the two have no test in common for the record.
    """
    given = arguments.document(first, "first"), arguments.document(second, "second")
    folder = arguments.optional(arguments.folder, record, "record")
    a, b = (compiled(load_rules(rules)) for rules in given)
    found = differences(a, b)
    if folder is not None:
        with open_folder(folder) as (stored, specimens):
            effects = {specimen: effect_on(stored, specimen, a, b) for specimen in specimens}
        found["record"] = {"specimens": effects} if len(effects) > 1 else effects[specimens[0]]
    return finite(found)
