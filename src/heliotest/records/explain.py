"""Why a window was accepted or rejected, and what a whole record's rules cost."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from heliotest import arguments
from heliotest.engine.data.learned_parameters import LearnedParameters
from heliotest.engine.data.samples import Samples
from heliotest.engine.data.verdicts import Verdicts
from heliotest.engine.data.windows import Windows
from heliotest.engine.judging.answering import NONE, ON_GRID, POINT, Answering
from heliotest.engine.judging.campaign import Campaign
from heliotest.engine.methods import TESTS
from heliotest.engine.results.assessment import plain
from heliotest.engine.results.types import only_beside
from heliotest.io.record.reader import Reader
from heliotest.knowledge import times
from heliotest.knowledge.errors import HeliotestError, InputError, nearest
from heliotest.knowledge.json_types import Json, finite
from heliotest.knowledge.rulebook.compiler import Logic
from heliotest.knowledge.rulebook.decisions import ACCEPTED
from heliotest.knowledge.rulebook.rulebook import Judgement
from heliotest.records.folders import open_folder
from heliotest.records.header import RecordHeader
from heliotest.records.replay import assessment_of

_MARGIN = 6 * 3600.0
_NEARBY = 3 * 86400.0
_SHOWN: dict[str | None, tuple[str, ...]] = {
    "flow-resistance": ("inlet", "flow", "pressure_drop"),
    "dry-temperature": ("irradiance", "ambient", "absorber"),
}


class NoWindow(InputError):
    """None was judged by the time asked for."""


@dataclass(frozen=True)
class _Choice:
    """A stored window that may answer for a time. The lowest rank answers best."""

    rank: int
    test: str
    verdicts: Verdicts
    index: int


def _choose(record: Reader, campaign: Campaign, test: str, time: float) -> _Choice | None:
    context, window_rules = campaign.context, campaign.window_rules(test)
    answering = Answering.of(window_rules)
    near = math.inf if answering.kind == "event" else _NEARBY + window_rules.reach(())
    verdicts = record.verdicts(context.specimen_id, test, time - near, time + near)
    index = int(answering.windows_at(verdicts, np.array([time]))[0]) if context.timed else NONE
    if index != NONE:
        return _Choice(POINT if verdicts.point[index] else answering.rank, test, verdicts, index)
    if not context.rows:
        return None

    # A table's row goes by its day, or by its number.
    def name(moment: float) -> object:
        return times.local(moment, context.zone).date() if context.timed else moment

    rows = (row for row, end in enumerate(verdicts.end) if name(end) == name(time))
    return next((_Choice(ON_GRID, test, verdicts, row) for row in rows), None)


def _unjudged(record: Reader, campaign: Campaign, tests: Sequence[str], at: str, time: float) -> Json:
    """The answer for a night, a gap or a time past the record's end. Raises NoWindow before the first."""
    context = campaign.context
    ends = np.concatenate([record.verdicts(context.specimen_id, test).end for test in tests])
    before, after = ends[ends <= time], ends[ends > time]

    def when(end: float) -> str:
        return times.iso(end, context.zone) if context.timed else f"row {end:.0f}"

    nearest_ends = [f"the last before it ended at {when(before.max())}"] if len(before) else []
    if len(after):
        nearest_ends.append(f"the {'next' if len(before) else 'first'} ends at {when(after.min())}")
    message = f"no window was judged at {at}: {', and '.join(nearest_ends) or 'there is none'}"
    if not len(before):
        raise NoWindow(message)
    if not len(after):
        message += ", and none follows"
    return {
        "judged": False,
        "message": message,
        **dict.fromkeys(("test", "start", "end")),
        "accepted": False,
        "point": False,
        **{key: [] for key in ("rules", "conclusions", "rejected_by", "fired")},
        **_circumstances(record, campaign, time, time, time),
        "missing_readings": {},
    }


def _learned_parameters(record: Reader, campaign: Campaign) -> list[LearnedParameters]:
    if not any(campaign.window_rules(test).method.provides_parameters for test in campaign.tests):
        return []
    stored = assessment_of(record)["details"][campaign.context.specimen_id]["lessons"]
    return [
        LearnedParameters(
            {k: math.nan if v is None else v for k, v in s["facts"].items()}, s["holds_for"], s["time"]
        )
        for s in stored
    ]


def stored_window(
    record: Reader, campaign: Campaign, test: str, verdicts: Verdicts, index: int
) -> tuple[Samples, Windows]:
    """One stored window as the samples give it again, with all the samples that its rules may read."""
    window_rules, learned_parameters = campaign.window_rules(test), _learned_parameters(record, campaign)
    end, rows = float(verdicts.end[index]), campaign.context.rows
    if rows:
        stored = record.samples()
    else:
        events = window_rules.spec.kind == "event"
        last = end + (window_rules.method.memory if events else 0)
        following = next(record.sample_blocks(last), Samples.join([])).take(slice(1))
        stored = Samples.join(
            [record.samples(end - window_rules.reach(learned_parameters) - _MARGIN, last), following]
        )
    samples = window_rules.prepare(campaign.derived(stored))
    after = float(verdicts.end[index - 1]) if index and not rows else -math.inf
    windows = window_rules.windows(samples, learned_parameters, after, final=True)
    found = [index] if rows else (windows.end == end).nonzero()[0].tolist()
    return samples, windows.take(np.array(found, np.intp))


def judge_again(record: Reader, campaign: Campaign, test: str, verdicts: Verdicts, index: int) -> Judgement:
    """Plain experta's verdict on one stored window, from the stored samples."""
    window_rules = campaign.window_rules(test)
    samples, window = stored_window(record, campaign, test, verdicts, index)
    judgement = window_rules.judgement(window_rules.read(samples, window), 0) if len(window) else None
    if not judgement or judgement.decision != verdicts.decision(index):
        raise HeliotestError(
            "this window's stored verdict does not follow from its samples: run 'heliotest verify'"
        )
    return judgement


def _formula(logic: Logic | str) -> str:
    if isinstance(logic, str):
        return logic
    parts = [text for part in logic.parts if (text := _formula(part))]
    return f"{logic.operator}({', '.join(parts)})" if parts else ""


def _rules(campaign: Campaign, test: str, judgement: Judgement) -> Json:
    book = campaign.window_rules(test).book
    deciding = {criterion.id for criterion in book.deciding} | book.waived
    rules = [
        {
            **plain(check),
            "margin": plain(round(check.margin, 6)) if check.outcome != "waived" else None,
            "required": check.id in deciding,
            "measure": book.specs[check.id].measure,
            "over": book.specs[check.id].over or "data",
            "says": book.specs[check.id].says,
            "confirmed": book.specs[check.id].confirmed,
        }
        for check in judgement.checks
    ]
    conclusions = [
        {"id": c.id, "outcome": judgement.decision[c.id], "formula": _formula(c.logic)}
        for c in sorted(book.conclusions, key=lambda conclusion: conclusion.id == ACCEPTED)
    ]
    decision = judgement.decision
    return {
        "rules": rules,
        "conclusions": conclusions,
        "rejected_by": list(decision.blockers),
        "fired": list(decision.fired),
    }


def _circumstances(record: Reader, campaign: Campaign, time: float, start: float, end: float) -> Json:
    """What the rig was doing and why, and the masks that lie on the window."""
    specimen, zone = campaign.context.specimen_id, campaign.context.zone
    found: Json = {}
    for kind in ("state", "decision") if campaign.context.source != "log" else ():
        if events := [e for e in record.events(end=time, kind=kind) if e.specimen in ("", specimen)]:
            found[kind] = {
                **events[-1].data,
                "time": times.iso(events[-1].time, zone),
                "message": events[-1].message,
            }
    masks = [m for m in campaign.masks if m.specimen in (None, specimen) and m.start <= end and m.end > start]
    return found | {"masks": [{"channel": m.channel, "by": m.by, "reason": m.reason} for m in masks]}


def _missing_readings(record: Reader, campaign: Campaign, start: float, end: float) -> dict[str, int]:
    stored, context = record.samples(start, end), campaign.context
    samples = campaign.derived(stored)
    given = stored.of_specimen(context.specimen_id, context.position).channels
    return {key: count for key in given if key in samples and (count := int(np.isnan(samples[key]).sum()))}


def _tests(definition: RecordHeader, test: str | None) -> Sequence[str]:
    if test is not None and test not in definition.tests:
        if test in definition.beside:
            raise InputError(only_beside(test))
        raise InputError(f"this record has no test '{test}'. {nearest(test, definition.tests)}")
    return [test] if test else [name for name in definition.rules.tests if name in definition.tests]


def _moment(text: str, definition: RecordHeader) -> float:
    if definition.timed:
        return times.parse_time(text, definition.zone)
    if not text.isdecimal():
        raise InputError("this table of points has no times: give a row's number, as in --at 1")
    return float(text)


def explain_at(record: Reader, specimen: str, at: str, test: str | None = None) -> Json:
    """The window that answers for the time, as `Answering` chooses it."""
    definition = RecordHeader.from_header(record.header)
    time, zone, tests = _moment(at, definition), definition.zone, _tests(definition, test)
    campaign = definition.campaign(specimen, record.samples, record.masks())
    choices = [choice for name in tests if (choice := _choose(record, campaign, name, time))]
    if not choices:
        return _unjudged(record, campaign, tests, at, time)
    choice = min(choices, key=lambda candidate: candidate.rank)
    judgement = judge_again(record, campaign, choice.test, choice.verdicts, choice.index)
    start, end = float(choice.verdicts.start[choice.index]), float(choice.verdicts.end[choice.index])
    point = bool(choice.verdicts.point[choice.index])
    timed = definition.timed
    window_rules = campaign.window_rules(choice.test)
    lead = (
        0
        if definition.rows or window_rules.spec.kind == "event"
        else window_rules.reach(_learned_parameters(record, campaign))
    )
    since = min(start, end - lead)
    return {
        "judged": True,
        "test": choice.test,
        "start": times.iso(start, zone) if timed else None,
        "end": times.iso(end, zone) if timed else None,
        **({} if timed else {"row": int(end)}),
        "accepted": judgement.decision.accepted,
        "point": point,
        **_rules(campaign, choice.test, judgement),
        **_circumstances(record, campaign, time, since, end),
        "missing_readings": {} if definition.rows else _missing_readings(record, campaign, since, end),
    }


def explain_each_at(record: Reader, specimens: Sequence[str], at: str, test: str | None = None) -> Json:
    """By specimen. One that has no window by then gives None, unless that is so of all."""
    answers, errors = dict.fromkeys(specimens), []
    for specimen in specimens:
        try:
            answers[specimen] = explain_at(record, specimen, at, test)
        except NoWindow as error:
            errors.append(error)
    if len(errors) == len(specimens):
        raise errors[0]
    return answers


def explain_all(record: Reader, specimen: str, test: str | None = None) -> Json:
    """For each test: what was accepted, what each rule cost, and what is still lacking."""
    definition, assessment = RecordHeader.from_header(record.header), assessment_of(record)
    results = assessment["results"].get("specimens", {}).get(specimen, assessment["results"])

    def when(time: float) -> str:
        return times.iso(time, definition.zone) if definition.timed else f"row {time:.0f}"

    tests = {}
    for name in _tests(definition, test):
        details, points = assessment["details"][specimen]["tests"][name], record.points(specimen, name)
        counts, seconds = results["tests"][name]["points"], details["window_seconds"]
        tests[name] = {
            "rules": results["tests"][name]["rules"],
            "complete": results["tests"][name]["complete"],
            "judged": counts["judged"],
            "accepted": counts["accepted"],
            "points": [
                {"start": when(points.start[i]), "end": when(points.end[i])}
                | {
                    key: plain(points[key][i])
                    for key in _SHOWN.get(TESTS[name].measures, ("inlet", "irradiance", "efficiency"))
                    if key in points
                }
                for i in range(len(points))
            ],
            "rejected_by": counts["rejected_by"],
            "rejected_alone": details["rejected_alone"],
            "window_seconds": seconds,
            "missing": [need["message"] for need in results["missing"] if need["test"] == name],
            "nearest": [
                miss | {"start": when(miss["start"]), "end": when(miss["end"])} for miss in details["nearest"]
            ],
        }
    items = {name: item for name, item in results.get("items", {}).items() if test in (None, item["source"])}
    return {"complete": results["complete"], "tests": tests, "items": items}


def explain(folder: arguments.Folder, at: arguments.Moment | None = None, *, test: str | None = None) -> Json:
    """Say why a window was accepted or rejected, or what each rule cost.

    Args:
        folder: The record's folder, DIR/ID for one specimen, or a Result.
        at: A datetime or ISO 8601 text, in the record's zone unless it has its own; for a table with no
            times, a row's number. Without it, the whole record is explained.
        test: Only this test.

    Returns:
        What `explain --json` prints. With `at`: that window's verdict and `rules`, each with its measure,
        limits and margin in the rule's `unit`; where nothing was judged, `judged` is False and `message` says
        so. Without: under `tests`, the points, the windows that each rule rejected, and what is lacking;
        under `items`, how each was found. Several specimens come under `specimens`, by id.

    Raises:
        InputError: An argument is wrong, the folder holds no record, or `at` is before the first window.
    """
    moment = arguments.optional(arguments.moment, at, "at")
    test = arguments.optional(arguments.text, test, "test")
    with open_folder(folder) as (record, specimens):
        if moment is None:
            answers = {specimen: explain_all(record, specimen, test) for specimen in specimens}
        else:
            answers = explain_each_at(record, specimens, moment, test)
    return finite({"specimens": answers} if len(answers) > 1 else answers[specimens[0]])
