"""A job in a line: its verdict, headline values and alarms."""

import time
from datetime import UTC, datetime
from pathlib import Path

from heliotest.engine.results.caveats import titled
from heliotest.engine.results.types import own_tests
from heliotest.io.record import Record
from heliotest.io.report import numbers, wording
from heliotest.knowledge.errors import HeliotestError
from heliotest.knowledge.json_types import Json
from heliotest.records.contents import run_state
from heliotest.records.result import current_assessment
from heliotest.workbench.workspace import Job

_FRESH_SECONDS = 60.0
_remembered: dict[Path, tuple[str, float, Json]] = {}
"""By folder: the record's identity, the time, and its summary. An unfinished run is slow to judge."""


def _headline(results: Json, details: Json) -> Json | None:
    """The first value that was found, as results.json has it, with its name and its text in the report."""
    for test, found in own_tests(results).items():
        about = details["tests"][test]
        # Of a power check, the ratio says more than the powers that come before it.
        for name in sorted(about["headline"] or found["values"], key=lambda name: name != "ratio"):
            if numbers.is_known((value := found["values"].get(name, {})).get("value")):
                label = about["labels"].get(name) or name
                return {**value, "name": name, "label": label, "text": numbers.estimate(value)}
    return None


def _specimen(specimen_id: str, results: Json, details: Json) -> Json:
    good, verdict = wording.standing(titled(results, details))
    return {
        "id": specimen_id,
        "name": results["specimen"]["name"],
        "good": good,
        "verdict": verdict,
        "points": sum(test["points"]["accepted"] for test in own_tests(results).values()),
        "findings": len(results["findings"]),
        "headline": _headline(results, details),
    }


def _identity(record: Record) -> str:
    """A run's newest samples are not yet in the chain of hashes."""
    return f"{record.hash} {record.span()}"


def _summary(record: Record, running: bool) -> Json:
    digest, made_at, summary = _remembered.get(record.folder, ("", 0.0, {}))
    if summary and (digest == _identity(record) or (running and time.monotonic() - made_at < _FRESH_SECONDS)):
        return summary
    assessment = current_assessment(record)
    results, details = assessment["results"], assessment["details"]
    specimens = results.get("specimens") or {"": results}
    summary = {
        "created": datetime.fromtimestamp(record.created, UTC).astimezone().isoformat(timespec="seconds"),
        "source": results["source"],
        "complete": results["complete"],
        "specimens": [_specimen(name, own, details[name]) for name, own in specimens.items()],
    }
    _remembered[record.folder] = _identity(record), time.monotonic(), summary
    return summary


def overview(job: Job) -> Json:
    """A job that cannot be read has an `error` in place of the rest, so that it does not hide the others."""
    try:
        run = run_state(job.folder)
        with Record.open(job.folder) as record:
            summary = _summary(record, run.state == "running")
    except HeliotestError as error:
        return {"name": job.name, "error": error.message}
    now = {"state": run.state, "alarms": run.alerts, "left_safe": run.left_safe}
    return {"name": job.name, "error": None, **now, **summary}
