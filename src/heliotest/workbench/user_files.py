"""Users' setups and rule files. What they name must lie in the served folder too."""

import os
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from heliotest.engine.methods import TESTS
from heliotest.knowledge import documents
from heliotest.knowledge.errors import InputError
from heliotest.knowledge.rulebook.files import RuleFile, load_rules, load_shipped_rules, shipped_rules
from heliotest.plans.setup import Setup
from heliotest.workbench.workspace import Workspace

_YAML = (".yaml", ".yml")
_PICTURES = (".png", ".jpg", ".jpeg", ".webp", ".svg")


def _named(
    workspace: Workspace, folder: Path, name: str, document: documents.Document, *key: str | int
) -> Path:
    path = folder / (name if "\0" in name else os.path.expanduser(name))
    if not workspace.holds(path):
        where = ".".join(map(str, key))
        raise document.place(*key).error(
            f"{where}: '{name}' lies outside the served folder; drop that file too, and name it alone"
        )
    return path


def confined_rules(workspace: Workspace, path: Path) -> RuleFile:
    """Load a rule file, unless it extends one outside the served folder, however indirectly."""
    link, met = path, set[Path]()
    while os.path.isfile(link) and link.resolve() not in met:
        met.add(link.resolve())
        document = documents.read(link)
        if not isinstance(parent := document.data.get("extends"), str):
            break
        link = _named(workspace, link.parent, parent, document, "extends")
    return load_rules(path)


def check_setup(workspace: Workspace, document: documents.Document, folder: Path) -> None:
    """Raise InputError if the setup is wrong, or names a picture outside. Its names count from `folder`."""
    for key, name in document.validate(Setup).picture_files.items():
        _named(workspace, folder, name, document, *key)


@dataclass(frozen=True)
class Standard:
    title: str
    rules: str
    """As `analyze` takes it: a shipped name, or a path."""
    tests: list[str]
    file: str | None = None
    """The name of a lab's own file."""


def _standard(rules: RuleFile, path: Path | None = None) -> Standard:
    tests = [test for test in rules.tests if test in TESTS]
    return Standard(rules.title, str(path or rules.name), tests, path.name if path else None)


def _is_rule_file(document: documents.Document) -> bool:
    return "extends" in document.data or ("tests" in document.data and "title" in document.data)


@dataclass
class Dropped:
    """Uploads, sorted by what they are."""

    logs: list[Path] = field(default_factory=list)
    setup: documents.Document | None = None
    standards: dict[str, Standard] = field(default_factory=dict)
    roles: dict[str, str] = field(default_factory=dict)
    """By file name, what each was taken for."""
    errors: dict[str, str] = field(default_factory=dict)


def sort_uploads(workspace: Workspace, files: list[Path]) -> Dropped:
    dropped = Dropped()
    for path in files:
        try:
            if path.suffix.lower() in _PICTURES:
                role = "picture, for a setup that names it"
            elif path.suffix.lower() not in _YAML:
                role, dropped.logs = "log", [*dropped.logs, path]
            elif _is_rule_file(document := documents.read(path)):
                role = "rule file"
                dropped.standards[f"upload/{path.name}"] = _standard(confined_rules(workspace, path), path)
            elif dropped.setup:
                raise InputError("an analysis has one setup file; remove this one, or the other")
            else:
                role, dropped.setup = "setup file", document
        except InputError as error:
            role, dropped.errors[path.name] = "", said(error, path.parent)
        dropped.roles[path.name] = role
    return dropped


def said(error: Exception, folder: Path) -> str:
    """An error's text, with uploads under their own names."""
    return str(error).replace(f"{folder}{os.sep}", "")


def standards(workspace: Workspace, dropped: Dropped) -> dict[str, Standard]:
    """By a form's value: the dropped rule files, the sound ones in the served folder, and the shipped."""
    found = dict(dropped.standards)
    for path in sorted(workspace.root.glob("*.y*ml")):
        with suppress(InputError):
            if workspace.holds(path) and path.is_file() and _is_rule_file(documents.read(path)):
                found[f"folder/{path.name}"] = _standard(confined_rules(workspace, path), path)
    shipped = {name: _standard(load_shipped_rules(name)) for name in shipped_rules()}
    found |= sorted(shipped.items(), key=lambda item: item[1].title.casefold())
    return {key: standard for key, standard in found.items() if standard.tests}
