"""Loads a rule file, with `extends` and `like` resolved."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import yaml

from heliotest.knowledge import channels, documents
from heliotest.knowledge.documents import Document
from heliotest.knowledge.errors import InputError, Place, unknown
from heliotest.knowledge.restore import restore
from heliotest.knowledge.rulebook.departures import departures
from heliotest.knowledge.rulebook.merging import RULE_SECTIONS, Branch, drop_removed, extend, resolve_likes
from heliotest.knowledge.rulebook.schema import RuleFileSpec, TestSpec

if TYPE_CHECKING or not yaml.__with_libyaml__:
    from yaml import SafeDumper as _Dumper
else:
    from yaml import CSafeDumper as _Dumper

RULES = Path(__file__).parents[1] / "rules"


@dataclass(frozen=True)
class Change:
    """One `--set`, or one change by a lab's rule file, as it took effect in one test."""

    test: str
    rule: str
    message: str


@dataclass(frozen=True)
class RuleFile:
    """A loaded rule file, not yet compiled. A `Rulebook` is made from one of its tests."""

    name: str
    document: Document
    spec: RuleFileSpec
    changes: tuple[Change, ...] = ()
    own: tuple[Document, ...] = ()
    """The user's files that went into it, the extending one first. Empty for a shipped file."""
    stored: bool = False
    """Whether it came out of a record, and so may be older than the methods that read it."""
    departures: tuple[Change, ...] = ()
    """Where the user's files may ask less than the shipped file that they extend."""

    @property
    def title(self) -> str:
        return self.spec.title or self.name

    @property
    def tests(self) -> Mapping[str, TestSpec]:
        return self.spec.tests

    def place(self, *path: str | int) -> Place:
        return self.document.place(*path)

    def test(self, name: str) -> TestSpec:
        if name not in self.tests:
            raise self.place("tests").error(unknown("test", name, self.tests))
        return self.tests[name]

    @property
    def ids(self) -> set[str]:
        return {
            rule for test in self.tests.values() for part in RULE_SECTIONS for rule in getattr(test, part)
        }

    @cached_property
    def text(self) -> str:
        """YAML that stands alone, and loads to the same rules."""
        return as_yaml({"format": "1"} | self.document.data)


def as_yaml(data: Mapping[str, Any]) -> str:
    """A rule file's keys as its text."""
    return yaml.dump(data, Dumper=_PlainDumper, sort_keys=False, allow_unicode=True, width=1000)


class _PlainDumper(_Dumper):
    """Scalars are text to our loader, so `16` needs no quotes."""

    def ignore_aliases(self, data: Any) -> bool:
        return True

    def represent_str(self, data: str) -> yaml.ScalarNode:
        data = data.encode(errors="replace").decode()  # libyaml takes no undecodable bytes of a command line
        tag = self.resolve(yaml.ScalarNode, data, (True, False))  # type: ignore[no-untyped-call]
        return self.represent_scalar("tag:yaml.org,2002:str" if tag.endswith("null") else tag, data)

    def represent_list(self, data: Any) -> yaml.SequenceNode:
        return self.represent_sequence("tag:yaml.org,2002:seq", data, flow_style=True)


_PlainDumper.add_representer(str, _PlainDumper.represent_str)
_PlainDumper.add_representer(list, _PlainDumper.represent_list)


def _inherited(document: Document, chain: tuple[Path, ...], users: list[Document]) -> Branch:
    """Adds each of the user's files that it meets to `users`."""
    users += [document] if chain else []
    own = Branch.of(document)
    parent_name = document.data.get("extends")
    if not isinstance(parent_name, str):
        return own
    for path in document.blanks:
        if len(path) > 1 and "examples" not in path:
            raise document.place(*path).error(
                f"'{path[-1]}' is blank: fill it in, or write null to remove it"
            )
    folder = Path(document.file).parent
    parent_path = folder / os.path.expanduser(parent_name)
    beside = parent_path.resolve()
    # A lab's file may carry the name of the shipped file that it extends.
    by_path = bool(chain) and beside.is_file() and beside != chain[-1]
    if by_path and beside in chain:
        raise document.place("extends").error(f"'{parent_name}' extends this file in turn")
    if by_path:
        parent = _inherited(documents.read(parent_path), (*chain, beside), users)
    elif parent_name in shipped_rules():
        parent = _inherited(_shipped(parent_name), (), users)
    else:
        siblings = [path.name for path in folder.glob("*.y*ml") if path.resolve() not in chain]
        raise document.place("extends").error(unknown("rule file", parent_name, shipped_rules() + siblings))
    return extend(parent, own)


@cache
def _shipped(name: str) -> Document:
    return documents.parse((RULES / f"{name}.yaml").read_text(encoding="utf-8"), name)


def from_branch(name: str, root: Branch, changes: tuple[Change, ...] = ()) -> RuleFile:
    document = root.document()
    return RuleFile(name, document, document.validate(RuleFileSpec), changes)


def _resolved(name: str, document: Document, chain: tuple[Path, ...]) -> RuleFile:
    users: list[Document] = []
    rules = from_branch(name, drop_removed(resolve_likes(_inherited(document, chain, users))))
    return replace(rules, own=tuple(users), departures=_departures(rules, users))


def _departures(rules: RuleFile, own: Sequence[Document]) -> tuple[Change, ...]:
    base = own[-1].data.get("extends") if own else None
    if not isinstance(base, str):
        return ()
    return tuple(
        Change(test, rule, f"{what} (the lab's rule file, against {base})")
        for test, spec in load_shipped_rules(base).tests.items()
        if test in rules.tests
        for rule, what in departures(spec, rules.tests[test])
    )


def departures_of_texts(name: str, texts: Sequence[str]) -> tuple[Change, ...]:
    """For a record that holds the user's files but not their departures: against today's shipped file."""
    try:
        own = [documents.parse(text, name) for text in texts]
        if not own or (base := own[-1].data.get("extends")) not in shipped_rules():
            return ()
        root = _inherited(_shipped(base), (), [])
        for document in reversed(own):
            root = extend(root, Branch.of(document))
        return _departures(from_branch(name, drop_removed(resolve_likes(root))), own)
    except InputError:
        return ()


def load_rules(name: documents.Named, beside: Path | None = None) -> RuleFile:
    """A rule file by its path, or a shipped one by its name."""
    document = documents.find(name, RULES, "rule file", beside)
    path = Path(document.file)
    if not (path.is_file() or isinstance(name, Document)):
        return load_shipped_rules(path.stem)
    # Results under a lab's edited copy must not pass for results under the shipped file.
    own_name = (
        path.stem if path.stem not in shipped_rules() else path.name if path.suffix else f"./{path.name}"
    )
    rules = _resolved(own_name, document, (path.resolve(),))
    for test, spec in rules.tests.items():
        for taken in (key for key in spec.definitions if key.replace("-", "_") in channels.UNITS):
            place = rules.place("tests", test, "definitions", taken)
            raise place.error(f"'{taken}' is a channel, whose readings this would hide: choose another name")
    return rules


@cache
def load_shipped_rules(name: str) -> RuleFile:
    """A shipped rule file, whatever lies in the working folder."""
    return _resolved(name, _shipped(name), ())


def rules_from_text(text: str, name: str) -> RuleFile:
    return _resolved(name, documents.parse(text, name), ())


def stored_rules(name: str, document: Document, changes: tuple[Change, ...] = ()) -> RuleFile:
    """Rules out of a record, where they stand alone. They are not checked again."""
    tests = document.data["tests"]
    tests = {test: spec | {"definitions": _spelt_out(spec)} for test, spec in tests.items()}
    return RuleFile(
        name, document, restore(RuleFileSpec, document.data | {"tests": tests}), changes, (), True
    )


def _spelt_out(test: Mapping[str, Any]) -> dict[str, Any]:
    definitions = test.get("definitions") or {}
    return {name: {"value": spec} if isinstance(spec, str) else spec for name, spec in definitions.items()}


@cache
def lender_of(definition: str, test: str, preferred: str) -> RuleFile | None:
    """The shipped file that gives a definition which stored rules lack: `preferred`, else the first."""
    for name in sorted(shipped_rules(), key=lambda name: name != preferred):
        rules = load_shipped_rules(name)
        if test in rules.tests and definition in rules.tests[test].definitions:
            return rules
    return None


def shipped_text(name: str) -> str:
    return _shipped(name).text


def shipped_rules() -> list[str]:
    return documents.shipped_names(RULES)
