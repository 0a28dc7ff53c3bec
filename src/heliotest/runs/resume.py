"""Taking up a run where it stopped, if it is still the same run."""

import difflib
import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from heliotest.engine.judging.campaign import Campaign
from heliotest.engine.judging.judge import JudgedBlock
from heliotest.io.record import RECORD_FILE, NoRecord, Record
from heliotest.knowledge import documents
from heliotest.knowledge.errors import InputError
from heliotest.records.header import RecordHeader
from heliotest.records.mending import is_a_setup_of
from heliotest.records.replay import judge_all
from heliotest.runs.inputs import RunInputs

MENDABLE = ("name", "instruments", "actuators", "control", "safety", "idle_period", "lock_step")
"""The rig file's keys that may change between starts: a port, a gain or a limit alters no reading."""
_OPTIONS = ("order", "seed", "start", "weather")
_MOST_LINES = 12


def open_earlier(folder: Path) -> Record | None:
    """The run in the folder, for writing; None if the folder holds no run."""
    if not (folder / RECORD_FILE).is_file():
        return None
    try:
        with Record.open(folder) as record:
            more = record.header["more"]
    except NoRecord:
        return None
    return Record.open(folder, write=True) if "plan" in more and "judged_again" not in more else None


def _leaves(value: Any, path: str = "") -> Iterator[str]:
    if isinstance(value, dict) and value:
        for key, item in value.items():
            yield from _leaves(item, f"{path}.{key}" if path else key)
    else:
        yield f"{path}: [{', '.join(map(str, value))}]" if isinstance(value, list) else f"{path}: {value}"


def _lines(text: str, what: str, keys: tuple[str, ...] = (), *, only: bool = False) -> list[str]:
    """A file's values, without its comments and layout."""
    data = documents.parse(text, what).data if text else {}
    chosen = {key: value for key, value in data.items() if key != "format" and (key in keys) == only}
    return list(_leaves(chosen)) if chosen else []


def _difference(what: str, before: list[str], after: list[str]) -> list[str]:
    if sorted(before) == sorted(after):
        return []
    lines = [line for line in difflib.ndiff(sorted(before), sorted(after)) if line[0] in "+-"]
    more = [f"and {len(lines) - _MOST_LINES} more"] if len(lines) > _MOST_LINES else []
    return [f"{what}:", *(f"  {line}" for line in lines[:_MOST_LINES] + more)]


def _described(setup: str, rules: str, settings: list[str], more: Mapping[str, Any]) -> dict[str, list[str]]:
    plan = more["plan"]["text"]
    return {
        # The files that a plan names are compared by what they hold.
        "the plan": _lines(plan, "plan", ("rig", "setup", "rules", "planning")),
        "the order of the tests": [", ".join(documents.parse(plan, "plan").data["tests"])],
        "the rules": _lines(rules, "rules"),
        "the planning rules": _lines(more.get("planning", {}).get("text", ""), "planning"),
        "the setup": _lines(setup, "setup"),
        "the rig": _lines(more["rig"]["text"], "rig", MENDABLE),
        "the options": [f"--set {setting}" for setting in settings]
        + [f"--{name} {more[name]}" for name in _OPTIONS if name in more],
    }


def check_same(record: Record, inputs: RunInputs) -> None:
    """Raise InputError with the difference, unless the inputs are those that the record began with."""
    header = record.header
    before = _described(header["setup"]["text"], header["rules"]["text"], header["settings"], header["more"])
    after = _described(inputs.setup.document.text, inputs.standard.text, list(inputs.settings), inputs.more)
    if record.corrections and is_a_setup_of(record, inputs.setup):
        after["the setup"] = before["the setup"]
    if lines := [line for what in before for line in _difference(what, before[what], after[what])]:
        raise _refusal(record, lines)


def as_corrected(record: Record, definition: RecordHeader) -> RecordHeader:
    """A run goes on under its record's corrections, which hold for the new samples too."""
    if not record.corrections:
        return definition
    stored = RecordHeader.from_header(record.header)
    return replace(definition, setup=stored.setup, corrections=stored.corrections)


def check_channels(record: Record, definition: RecordHeader) -> None:
    if lines := _difference("the rig's channels", list(record.header["keys"]), list(definition.keys)):
        raise _refusal(record, lines)


def _refusal(record: Record, lines: list[str]) -> InputError:
    afresh = "" if record.header["source"] == "rig" else ", or add --force to begin afresh"
    return InputError(
        "this folder holds a run that began differently (- then, + now)\n"
        + "\n".join(lines)
        + f"\nUndo the change to resume it, or choose another --out{afresh}.",
        record.folder,
    )


def mendings(record: Record, inputs: RunInputs) -> list[str]:
    """How the rig file differs, in the ways allowed, from the one that the record began with."""
    texts = (record.header["more"]["rig"]["text"], inputs.rig.document.text)
    return _difference(
        "the rig file has changed", *(_lines(text, "rig", MENDABLE, only=True) for text in texts)
    )


def is_finished(record: Record) -> bool:
    """An exclusion or a correction may have taken points from a finished run, which can then go on."""
    snapshot, assessment = record.snapshot(), record.assessment()
    if not (snapshot and snapshot["finished"] and assessment):
        return False
    return bool(assessment["results"]["complete"]) or not record.generation


def catch_up(record: Record, campaigns: Mapping[str, Campaign]) -> None:
    """Feed fresh campaigns all the samples, and store only the verdicts and points that the record lacks."""
    stored: dict[tuple[str, str], float] = {}
    for specimen, campaign in campaigns.items():
        for test in campaign.tests:
            verdicts = record.verdicts(specimen, test)
            stored[specimen, test] = float(verdicts.end[-1]) if len(verdicts) else -math.inf
    lacking: list[tuple[str, JudgedBlock]] = []

    def keep(specimen: str, judged: JudgedBlock) -> None:
        if judged.verdicts.end[-1] > stored[specimen, judged.test]:
            lacking.append((specimen, judged))

    judge_all(campaigns, record.sample_blocks(), keep)
    for specimen, judged in lacking:
        last = stored[specimen, judged.test]
        new = judged.verdicts.end > last
        record.add_verdicts(specimen, judged.test, judged.verdicts.take(new), judged.readings[:, :, new])
        record.add_points(specimen, judged.test, judged.points.take(judged.points.end > last))
