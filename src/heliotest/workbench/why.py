"""What `explain` says of a moment, with each rule's samples drawn against its limits."""

from collections.abc import Iterator

import numpy as np

import heliotest
from heliotest.engine.fit import Figure, Series
from heliotest.engine.rule_tools.judged_samples import JudgedSamples, judged_samples
from heliotest.io.report import numbers
from heliotest.io.report.plots import Plot, lay_out
from heliotest.knowledge.json_types import Json
from heliotest.knowledge.rulebook.decisions import shown_unit
from heliotest.records.explain import stored_window
from heliotest.workbench.opened_job import OpenedJob

_MOST_MARKED = 120
_DIFFERENCES = {"C": "K", "F": "R"}


def _plot(rule: Json, judged: JudgedSamples, zone: str) -> Plot:
    period = np.array([judged.start, judged.end])
    few = len(judged.time) <= _MOST_MARKED
    series = [Series("Samples", judged.time, judged.values, "points" if few else "line", colour=0)]
    for key, label, colour in (
        ("measured", "Measure", 6),
        ("min", "Lower limit", 1),
        ("max", "Upper limit", 1),
    ):
        if numbers.is_known(rule[key]):
            level = np.full(2, rule[key])
            series.append(
                Series(label, period, level, "line" if key == "measured" else "dashed", colour=colour)
            )
    unit = numbers.unit_text(shown_unit(rule["id"], rule["unit"]))
    return lay_out(Figure(rule["measure"], "", unit, series, judged.meaning, "time"), zone)


def _plots(job: OpenedJob, answer: Json) -> Iterator[tuple[str, Plot]]:
    test, end = answer["test"], job.time_of(answer["end"])
    verdicts = job.record.verdicts(job.specimen, test, end - 7 * 86400, end + 1e-3)
    if (window_rules := job.campaign.window_rules(test)).spec.kind == "event":
        verdicts = job.record.verdicts(job.specimen, test)
    samples, window = stored_window(
        job.record, job.campaign, test, verdicts, int(np.abs(verdicts.end - end).argmin())
    )
    measures, rules = window_rules.measures(samples, window), {rule["id"]: rule for rule in answer["rules"]}
    needed = sum(
        (samples.get(name) for _, names in window_rules.sampling.reads for name in names), samples.time
    )
    for criterion in window_rules.book.criteria:
        judged = judged_samples(criterion, measures, window, samples.time, needed)
        if judged and criterion.id in rules and np.isfinite(judged.values).any():
            yield criterion.id, _plot(rules[criterion.id], judged, job.context.zone)


def _margin(rule: Json) -> str:
    if rule["outcome"] not in ("pass", "fail") or not numbers.is_known(rule["margin"]):
        return numbers.UNKNOWN
    unit = numbers.unit_text(_DIFFERENCES.get(rule["unit"], rule["unit"]))
    return f"{'+' if rule['margin'] > 0 else ''}{numbers.number(rule['margin'])} {unit}".rstrip()


def why(job: OpenedJob, at: str, test: str | None) -> Json:
    """What job_why.html shows. The rules that rejected the window come first."""
    answer = heliotest.explain(job.record.folder / job.specimen, at, test=test)
    if not answer["judged"]:
        return {"answer": answer, "message": answer["message"]}
    plots = {} if job.context.rows else dict(_plots(job, answer))
    book = job.campaign.window_rules(answer["test"]).book
    says = {name: spec.says for name, spec in book.specs.items()} | {c.id: c.says for c in book.criteria}
    rules = [
        rule | {"plot": plots.get(rule["id"]), "margin_text": _margin(rule), "says": says.get(rule["id"], "")}
        for rule in answer["rules"]
    ]
    rules.sort(key=lambda rule: (rule["id"] not in answer["rejected_by"], not rule["required"]))
    start, end = (job.time_of(answer[key] or str(answer["row"])) for key in ("start", "end"))
    return {
        "answer": answer,
        "rules": rules,
        "says": says,
        "outcomes": {one["id"]: one["outcome"] for one in (*rules, *answer["conclusions"])},
        "start": start,
        "end": end,
        "period": job.period(start, end),
    }
