"""A conclusion of the diagnosis, put into words."""

import math
from collections.abc import Mapping
from dataclasses import replace

from heliotest.engine.data.context import FACT_UNITS, Context
from heliotest.engine.fit import Finding
from heliotest.knowledge import channels, times
from heliotest.knowledge.arrays import Array
from heliotest.knowledge.rulebook.decisions import quantity_text
from heliotest.knowledge.rulebook.rulebook import Rulebook

Spans = list[tuple[float, float]]
_LISTED_SPANS = 20


def describe(
    book: Rulebook, rule: str, facts: Mapping[str, float], key: str | None, more: Mapping[str, str]
) -> Finding:
    spec = book.specs[rule]
    name = key and ("flow" if "volume_flow" in key else channels.name_of(key))
    words = {**facts, **more, "channel": key if key and ":" in key else name}
    measures = {
        fact: round(facts[fact], 4)
        for fact in _read_by(book, rule)
        if math.isfinite(facts.get(fact, math.nan))
    }
    units = book.parser.vocabulary.facts
    evidence = (
        f"{fact.replace('_', ' ')} {quantity_text(value, units[fact])}" for fact, value in measures.items()
    )
    details = {
        "rule": rule,
        "evidence": ", ".join(evidence),
        "measures": measures,
        "fix": spec.then["fix"].format(**words),
    }
    return Finding(spec.then["finding"], spec.says.format(**words), name, details)


def _read_by(book: Rulebook, rule: str) -> list[str]:
    """The measured facts that a conclusion rests on."""
    reached = {rule}
    for conclusion in reversed(book.conclusions):
        if conclusion.id in reached:
            reached |= set(conclusion.logic.inputs)
    read = (fact for c in book.criteria if c.id in reached for fact in sorted(c.needs("fact")))
    return [fact for fact in dict.fromkeys(read) if fact not in FACT_UNITS and not fact.startswith("is_")]


def placed(finding: Finding, spans: Spans, time: Array, context: Context, consequence: str) -> Finding:
    """The finding with when it holds, and what follows from it."""
    listed = [[times.iso(round(edge), context.zone) for edge in span] for span in spans[:_LISTED_SPANS]]
    return replace(
        finding,
        message=f"{finding.message}{_when(spans, time, context)}. {consequence}".strip(),
        details={**finding.details, "spans": listed if context.timed else []},
    )


def _when(spans: Spans, time: Array, context: Context) -> str:
    if not context.timed or (spans[0][0] <= time[0] and spans[0][1] >= time[-1]):
        return ", throughout the log"
    first, last = (
        f"{times.local(edge, context.zone):%Y-%m-%d %H:%M}" for edge in (spans[0][0], spans[-1][1])
    )
    if len(spans) == 1:
        return f", at {first}" if first == last else f", from {first} to {last}"
    total = sum(end - start for start, end in spans)
    what = f"periods, {times.duration_text(total)} in all," if total else "readings"
    return f"; {len(spans)} such {what} lie between {first} and {last}"
