"""Writes changed limits as a rule file that extends a shipped one."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from heliotest import arguments
from heliotest.io.record import Record
from heliotest.knowledge.errors import InputError
from heliotest.knowledge.json_types import Json
from heliotest.knowledge.rulebook.files import RuleFile, as_yaml, rules_from_text, shipped_rules
from heliotest.knowledge.rulebook.merging import RULE_SECTIONS
from heliotest.knowledge.rulebook.settings import refuse_idle_settings
from heliotest.records.folders import locate
from heliotest.records.header import RecordHeader
from heliotest.records.reporting import provenance_of

_Change = tuple[tuple[str, ...], Any]
_ROUNDS = 4


def _rule_changes(path: tuple[str, ...], have: Any, want: Any) -> Iterator[_Change]:
    """Of one rule. Extending marks a changed rule's source and `confirmed` by itself."""
    have, want = ({"value": one} if isinstance(one, str) else one for one in (have, want))
    if have is None or want is None:
        yield from [(path, want)] if have != want else ()
        return
    for key in {**have, **want}:
        old, new = (one.get(key) for one in (have, want))
        if key == "source":
            old, new = (str(text).removesuffix(" (changed)") for text in (old, new))
        if old != new and key != "confirmed":
            yield (*path, key), want.get(key)


def _changes(have: RuleFile, want: RuleFile, tests: Sequence[str]) -> Iterator[_Change]:
    for test in tests:
        old, new = (rules.document.data["tests"].get(test) for rules in (have, want))
        if old is None:
            yield (test,), {key: part for key, part in new.items() if key != "like"}
            continue
        yield from _rule_changes((test, "windows"), old.get("windows"), new.get("windows"))
        for section in ("definitions", *RULE_SECTIONS):
            was, now = old.get(section) or {}, new.get(section) or {}
            # Methods may have come to read a definition that an older record lacks.
            for name in now if section == "definitions" else {**was, **now}:
                yield from _rule_changes((test, section, name), was.get(name), now.get(name))


def _extension(base: str, title: str, wanted: RuleFile, tests: Sequence[str]) -> Json | None:
    """None if no extension of `base` gives the wanted rules."""
    data: Json = {"format": "1", "title": title, "extends": base, "tests": {}}
    # A change reaches the tests that are `like` its own, and a later round takes it back there.
    for _ in range(_ROUNDS):
        try:
            changes = list(_changes(rules_from_text(as_yaml(data), "rules"), wanted, tests))
        except InputError:
            return None
        if not changes:
            return data
        for path, value in changes:
            branch = data["tests"]
            for key in path[:-1]:
                branch = branch.setdefault(key, {})
            branch[path[-1]] = value
    return None


def rules_save(
    folder: arguments.Folder, *, settings: arguments.Settings = (), title: str | None = None
) -> str:
    """A record's rules with changed limits, as a rule file that extends the shipped standard.

    Args:
        folder: The record's folder, or a Result. What it had already changed in the standard is kept.
        settings: Changed limits, like `{"wind.max": 3}`. A bare number is in its rule's unit.
        title: What reports will call the rules. By default the standard's title, marked as changed.

    Returns:
        The file's text. Rules that extend no shipped file are written out whole.

    Raises:
        InputError: An argument or a setting is wrong, or the folder holds no record.
    """
    changes, title = arguments.settings(settings), arguments.optional(arguments.text, title, "title")
    with Record.open(locate(folder)[0]) as record:
        stored = RecordHeader.from_header(record.header)
        refuse_idle_settings(stored.standard, changes, stored.tests)
        changed = replace(stored, settings=[*stored.settings, *changes])
        changed.campaigns(record.samples)  # refuses limits that could not be judged by
        base, wanted = provenance_of(record, stored).base_rules, changed.rules
        tests = list(wanted.tests) if record.header["rules"].get("own") else stored.tests
    title = (title or "").strip() or wanted.title + (", with changed limits" if changed.settings else "")
    extension = _extension(base, title, wanted, tests) if base in shipped_rules() else None
    return as_yaml(extension or {"format": "1"} | wanted.document.data | {"title": title})
