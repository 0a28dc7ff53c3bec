"""A job in a line: its verdict, headline values and alarms."""

from datetime import UTC, datetime

from heliotest.engine.results.types import own_tests
from heliotest.io.record import Record
from heliotest.io.report import numbers, wording
from heliotest.knowledge.errors import HeliotestError
from heliotest.knowledge.json_types import Json
from heliotest.records.contents import run_state
from heliotest.records.result import current_assessment
from heliotest.workbench.workspace import Job


def _headline(results: Json, details: Json) -> Json | None:
    """The first value that was found, as results.json has it, with its name and its text in the report."""
    for test, found in own_tests(results).items():
        about = details["tests"][test]
        for name in about["headline"] or found["values"]:
            if numbers.is_known((value := found["values"].get(name, {})).get("value")):
                label = about["labels"].get(name) or name
                return {**value, "name": name, "label": label, "text": numbers.estimate(value)}
    return None


def _specimen(specimen_id: str, results: Json, details: Json) -> Json:
    good, verdict = wording.standing(results)
    return {
        "id": specimen_id,
        "name": results["specimen"]["name"],
        "good": good,
        "verdict": verdict,
        "points": sum(test["points"]["accepted"] for test in own_tests(results).values()),
        "findings": len(results["findings"]),
        "headline": _headline(results, details),
    }


def overview(job: Job) -> Json:
    """A job that cannot be read has an `error` in place of the rest, so that it does not hide the others."""
    try:
        state = run_state(job.folder)
        with Record.open(job.folder) as record:
            assessment, created = current_assessment(record), record.created
    except HeliotestError as error:
        return {"name": job.name, "error": error.message}
    results, details = assessment["results"], assessment["details"]
    specimens = results.get("specimens") or {"": results}
    return {
        "name": job.name,
        "error": None,
        "created": datetime.fromtimestamp(created, UTC).astimezone().isoformat(timespec="seconds"),
        "source": results["source"],
        "state": state.state,
        "complete": results["complete"],
        "alarms": state.alerts,
        "left_safe": state.left_safe,
        "specimens": [_specimen(name, own, details[name]) for name, own in specimens.items()],
    }
