"""All that qualifies a job's results, in words that need no knowledge of the rule files."""

import re
from collections.abc import Iterator

from markupsafe import Markup, escape

from heliotest.engine.data.corrections import Correction
from heliotest.engine.results.amendments import own_corrections
from heliotest.engine.results.caveats import CONDITIONS, caveats_of
from heliotest.io.report import numbers, wording
from heliotest.io.report.customer.symbols import sentence, symbol, typeset
from heliotest.io.report.subject import Subject
from heliotest.knowledge.json_types import Json
from heliotest.knowledge.times import local

_CALCULATED = {
    "t_stagnation_curve": "The stagnation temperature from the curve is extrapolated far beyond the "
    "points, by a formula that was not checked against the standard's own text",
    "capacity_by_parts": "The thermal capacity from the parts is calculated, with weights that were "
    "not checked against the standard's own text",
}
_REWORDED = {
    r"^tau\w*(?: and tau\w*)? unknown": "the time constant was unknown",
    r"^the values (count .*) are under from_calm": r"the values in section 4 \1 are in section 1",
}
"""Notes that speak of the results' keys."""
_BOUNDS = {"max": "its upper limit", "min": "its lower limit"}


def _in_tests(subject: Subject, remarks: list[tuple[str | None, Markup]]) -> list[Markup]:
    """Each remark once. Where a job has several tests, it names those that it concerns."""
    tests: dict[Markup, dict[str, None]] = {}
    for test, text in remarks:
        titles = tests.setdefault(text, {})
        if test and len(subject.results["tests"]) > 1:
            titles[subject.details["tests"][test]["title"]] = None
    return [
        Markup("<i>{}:</i> {}").format("; ".join(own), text) if own else text for text, own in tests.items()
    ]


def _deviation(subject: Subject, deviation: Json) -> Markup:
    name, test = deviation["id"], deviation["test"]
    rules = subject.details["tests"][test]["rules"] if test else ()
    says = next((rule.get("says") for rule in rules if rule["id"] == name), None)
    message, words = deviation["message"], name.replace("-", " ").replace("_", " ")
    if not says and message[:1].isupper():
        return sentence(message)
    about = typeset(f"“{re.sub('[{}]', '', says)}”" if says else f"on {words}")
    if message.startswith("waived: "):
        return Markup("The requirement {} was waived. Reason: {}").format(
            about, message.removeprefix("waived: ")
        )
    change = re.sub(rf"^(?:{re.escape(name)}\.)?(max|min)\b", lambda found: _BOUNDS[found[1]], message)
    change = re.sub(rf"^{re.escape(name)}\b(\.?)", lambda found: "its " if found[1] else "it", change)
    return Markup("The requirement {} was not applied as written: {}.").format(about, typeset(change))


def _day(subject: Subject, time: float) -> str:
    return f"{local(time, subject.context.zone):%Y-%m-%d}"


def _exclusions(subject: Subject) -> Iterator[Markup]:
    context = subject.context
    for mask, added in subject.masks:
        if mask.kind == "exclusion":
            ends = (
                f"{local(time, context.zone):%Y-%m-%d %H:%M:%S}" if context.timed else f"row {time:.0f}"
                for time in (mask.start, mask.end)
            )
            text = Markup("The readings from {} to {} were excluded by {} on {}. Reason: {}")
            yield text.format(*ends, mask.by, _day(subject, added), mask.reason)


def _change(correction: Correction) -> Markup:
    """Particulars that were only added are named without their text, which stands in its own place."""
    if correction.keys:
        return sentence(correction.what)
    added, changed = [], []
    for change in re.split(r"; (?=(?:specimens?|lab|site|uncertainty|fluid)\b[^;]*? from )", correction.what):
        key, _, values = change.partition(" from ")
        words = re.sub("[._]", " ", re.sub(r"^specimens?\.", "", key).replace("lab.", "laboratory's "))
        if values.startswith("(none) to ") and not re.search("area|fluid|water_mass|uncertainty", key):
            added.append(words)
        else:
            changed.append(
                f"{words[:1].upper()}{words[1:]} changed from {values.replace('(none)', 'nothing')}."
            )
    return escape(" ".join([*changed, *([f"Added after the test: {', '.join(added)}."] if added else [])]))


def _effect(subject: Subject, correction: Correction) -> Markup:
    rows, moved = correction.values.get(subject.context.specimen_id, ()), []
    for row in rows:
        if numbers.number(row["before"], 6) != numbers.number(row["after"], 6):
            label = subject.details["tests"].get(row["test"], {}).get("labels", {}).get(row["name"])
            name = symbol(row["name"]) or label or row["name"]
            texts = (*wording.before_and_after(dict(row)), numbers.unit_text(row["unit"]))
            moved.append(Markup("{} from {} to {} {}").format(name, *texts).strip())
    if moved:
        return Markup("It moved {}.").format(Markup("; ").join(moved))
    return escape("It changed the uncertainties, and no value." if rows else "It changed no result.")


def _corrections(subject: Subject) -> Iterator[Markup]:
    context = subject.context
    for one in own_corrections(context):
        cautions = Markup(" ").join(map(sentence, one.cautions))
        text = Markup('{} By {} on {}. Reason: {}<br><span class="soft">{} {}</span>')
        yield text.format(
            _change(one), one.by, _day(subject, one.added), one.reason, _effect(subject, one), cautions
        )
    if origin := context.setup.origin:
        for change in origin.changes_of(context.specimen_id):
            yield Markup("Before the readings were passed on: {}").format(change.message)


def _conditions(subject: Subject) -> Iterator[tuple[str | None, Markup]]:
    for name, test in subject.results["tests"].items():
        caveats = caveats_of(subject.results, name, subject.tests[name].points, subject.context.specimen)
        texts = [caveat["message"] for caveat in caveats if caveat["id"] in CONDITIONS]
        # Where the wind counts from calm, the reworded note says which values hold at 3 m/s.
        notes = [
            one
            for one in test["notes"]
            if not (test.get("from_calm") and one.startswith("the values hold at"))
            if all(one != deviation["message"] for deviation in subject.results["deviations"])
        ]
        for pattern, words in _REWORDED.items():
            notes = [re.sub(pattern, words, note) for note in notes]
        yield from ((name, sentence(text)) for text in (*texts, *notes))


def _of_the_sheet(sheet: Json | None) -> Iterator[Markup]:
    if sheet:
        yield from map(sentence, sheet["notes"])
        yield from (sentence(text) for name, text in _CALCULATED.items() if name in sheet["items"])


def _of_the_method(subject: Subject) -> Iterator[Markup]:
    if not subject.context.tolerances:
        yield Markup(
            "No calibration uncertainty was stated for any sensor, so the uncertainties are understated."
        )
    rules = [rule for test in subject.details["tests"].values() for rule in test["rules"]]
    if any(
        ("measure" in rule or rule.get("confirmed")) and rule.get("confirmed") != "primary" for rule in rules
    ):
        yield Markup(
            "Some of the limits applied were not checked against the standard's own text. "
            "The laboratory's full report lists them."
        )


def reservations(subject: Subject, sheet: Json | None) -> dict[str, list[Markup]]:
    """By heading. The deviations and the corrections are there even if empty."""
    results = subject.results
    deviations = [one for one in results["deviations"] if one["id"] not in ("exclusion", "correction")]
    alarms = {event.data.get("id"): event for event in subject.events if event.kind == "alarm"}
    noticed = [
        *_in_tests(subject, [(one.get("test"), sentence(one["message"])) for one in results["findings"]]),
        *(sentence(f"alarm on {_day(subject, one.time)}: {one.message}") for one in alarms.values()),
    ]
    stated = {
        "Deviations from the standard": _in_tests(
            subject, [(d["test"], _deviation(subject, d)) for d in deviations]
        ),
        "Corrections and exclusions": [*_corrections(subject), *_exclusions(subject)],
    }
    further = {
        "What the test still lacks": _in_tests(
            subject, [(need["test"], sentence(wording.remark(need))) for need in results["missing"]]
        ),
        "Observations": noticed,
        "Limits of the results": [
            *_in_tests(subject, list(_conditions(subject))),
            *_of_the_sheet(sheet),
            *_of_the_method(subject),
        ],
    }
    return stated | {heading: texts for heading, texts in further.items() if texts}
