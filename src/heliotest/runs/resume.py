"""Takes up a run where it stopped, under the rules that it began with, if the user has changed nothing."""

import difflib
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from heliotest.engine.judging.campaign import Campaign
from heliotest.engine.judging.judge import JudgedBlock
from heliotest.io.record import RECORD_FILE, NoRecord, Record
from heliotest.io.record.record import versions
from heliotest.knowledge import documents
from heliotest.knowledge.errors import InputError
from heliotest.knowledge.rulebook.files import RuleFile, shipped_text
from heliotest.knowledge.rulebook.merging import RULE_SECTIONS
from heliotest.knowledge.schema import Model
from heliotest.plans.plan import Plan
from heliotest.plans.rig_file.profile import shipped_profiles, stored_data
from heliotest.plans.rig_file.rig import RigFile
from heliotest.plans.shipped import PLANS, RIGS, SETUPS
from heliotest.records.formats import decode_rules
from heliotest.records.header import RecordHeader
from heliotest.records.mending import is_a_setup_of
from heliotest.records.replay import judge_all
from heliotest.runs.inputs import RunInputs, equipped_for

MENDABLE = ("name", "instruments", "actuators", "control", "safety", "idle_period", "lock_step")
"""The rig file's keys that may change between starts: a port, a gain or a limit alters no reading."""
_READ_BY_A_PROFILE = ("sensors", "scanner", "models")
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


def _described(setup: str, settings: Sequence[str], more: Mapping[str, Any]) -> dict[str, list[str]]:
    plan = more["plan"]["text"]
    return {
        # The files that a plan names are compared by what they hold.
        "the plan": _lines(plan, "plan", ("rig", "setup", "rules", "planning")),
        "the order of the tests": [", ".join(documents.parse(plan, "plan").data["tests"])],
        "the setup": _lines(setup, "setup"),
        "the rig": _lines(more["rig"]["text"], "rig", MENDABLE),
        "the options": [f"--set {setting}" for setting in settings]
        + [f"--{name} {more[name]}" for name in _OPTIONS if name in more],
    }


def _users_settings(settings: Sequence[str], plan: Plan) -> Sequence[str]:
    """Without the first, if it admits the plan's own angles: how that is worded is up to the release."""
    admits = tuple(f"{name}.test-angle=nearest(" for name, test in plan.tests.items() if test.angles)
    return settings[1:] if settings and settings[0].startswith(admits) else settings


def _users_change(what: str, stored: Mapping[str, Any] | None, given: RuleFile | None) -> list[str]:
    """How the given rules differ from the stored ones, unless only the shipped files under them changed."""
    lines = _difference(
        what, _lines(stored["text"] if stored else "", what), _lines(given.text if given else "", what)
    )
    if not (lines and stored and given) or given.name != stored.get("name", stored.get("file")):
        return lines
    if "own" in stored:
        before = [line for text in stored["own"] for line in _lines(text, what)]
        changed = sorted(before) != sorted(line for own in given.own for line in _lines(own.text, what))
    else:
        changed = bool(given.own) and _differs_by_the_users_hand(stored["text"], given)
    return lines if changed else []


def _differs_by_the_users_hand(text: str, given: RuleFile) -> bool:
    """Where only the merged rules were stored, each difference is traced to the file that sets it today."""
    users = {own.file for own in given.own}

    def differs(old: Any, new: Any, path: tuple[str, ...]) -> bool:
        if isinstance(old, dict) and isinstance(new, dict):
            # An overridden limit marks its rule's source. Without the mark, the override was taken out.
            marked = [str(rule.get("source")).endswith("(changed)") for rule in (old, new)]
            keys = [key for key in old | new if key not in ("format", "examples")]
            return marked == [True, False] or any(differs(old.get(k), new.get(k), (*path, k)) for k in keys)
        if old == new:
            return False
        # No release drops a rule, so the user has removed it.
        removed = new is None and len(path) == 4 and path[2] in RULE_SECTIONS
        return removed or (given.place(*path).file in users and path[-1] not in ("source", "confirmed"))

    return differs(documents.parse(text, given.name).data, given.document.data, ())


def _changed_profiles(before: Mapping[str, Any], after: Mapping[str, Any]) -> Iterator[str]:
    """What the user has changed in how a profile reads. A shipped one may be mended by a release."""
    for name in {**before, **after}:
        both = (before.get(name, []), after.get(name, []))
        own = [[t["text"] for t in texts if t["file"] not in shipped_profiles()] for texts in both]
        if own[0] != own[1]:
            tables = ({key: stored_data(texts).get(key) for key in _READ_BY_A_PROFILE} for texts in both)
            yield from _difference(f"the profile of {name}", *(list(_leaves(table)) for table in tables))


def _is_the_shipped(given: Model, stored: Mapping[str, str], folder: Path) -> bool:
    """Whether then and now the same shipped file was named, so that any difference is a release's."""
    name, path = given.document.file, folder / f"{given.document.file}.yaml"
    named = name == stored["file"] and name in documents.shipped_names(folder)
    return named and given.document.text == path.read_text(encoding="utf-8")


def continued(record: Record, inputs: RunInputs) -> RunInputs:
    """The inputs to go on with: the stored ones, with today's mendable keys of the rig.

    Raises InputError with the difference, if the user has changed anything else.
    """
    header, stored = record.stored_header, RecordHeader.from_header(record.header)
    more = header["more"]
    if _is_the_shipped(inputs.plan, more["plan"], PLANS):
        inputs = replace(inputs, plan=_document(more["plan"]).validate(Plan))
    if _is_the_shipped(inputs.rig, more["rig"], RIGS):
        mended = {key: getattr(inputs.rig, key) for key in MENDABLE}
        rig = _document(more["rig"]).validate(RigFile).model_copy(update=mended)
        inputs = replace(inputs, rig=equipped_for(rig, inputs.plan))
    setup = inputs.setup.document.text
    as_corrected = record.corrections and is_a_setup_of(record, inputs.setup)
    if as_corrected or _is_the_shipped(inputs.setup, header["setup"], SETUPS):
        setup = header["setup"]["text"]
    before = _described(header["setup"]["text"], _users_settings(header["settings"], inputs.plan), more)
    after = _described(setup, _users_settings(inputs.settings, inputs.plan), inputs.more)
    lines = [line for what in before for line in _difference(what, before[what], after[what])]
    lines += _changed_profiles(more.get("profiles", {}), inputs.more.get("profiles", {}))
    lines += _users_change("the rules", header["rules"], inputs.standard)
    lines += _users_change("the planning rules", more.get("planning"), inputs.planning)
    if lines:
        raise _refusal(record, lines)
    planning = more["planning"]["text"] if "planning" in more else stored.rulebooks.get("planning")
    return replace(
        inputs,
        setup=inputs.setup if record.corrections else stored.setup,
        standard=stored.standard,
        settings=stored.settings,
        planning=decode_rules(planning, "planning") if planning else None,
    )


def _document(stored: Mapping[str, str]) -> documents.Document:
    return documents.parse(stored["text"], stored["file"])


def note_upgrade(record: Record) -> str | None:
    """If versions or safety rules have changed, outdate the stored verdicts, and say so in words."""
    before, now, safety = record.derived_by, versions(), shipped_text("safety")
    if before == now and record.safety_rules == safety:
        return None
    record.add_upgrade(safety)
    changes = [
        f"{name} {before[name]} to {now[name]}" for name in now if before.get(name, now[name]) != now[name]
    ]
    return (
        f"upgraded ({', '.join(changes) or 'the safety rules'}): all samples are judged again "
        "under the run's stored rules; the safety rules are today's"
    )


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
    """Whether nothing is left to do. An exclusion or a correction may take points from a finished run."""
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
