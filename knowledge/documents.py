"""The one YAML loader: it keeps line numbers, refuses equal keys, and leaves scalars as text."""

import codecs
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

import yaml
from pydantic import ValidationError

from heliotest.knowledge.errors import InputError, Place, nearest, unknown
from heliotest.knowledge.schema import Model

MAX_BYTES = 1_000_000
MAX_DEPTH = 32
MAX_NODES = 200_000

KeyPath = tuple[str | int, ...]
M = TypeVar("M", bound=Model)
_NULLS = ("", "~", "null", "Null", "NULL")
_PLAIN_WORDS = {
    "model_type": "expected keys with values",
    "dict_type": "expected keys with values",
    "list_type": "expected a list",
    "tuple_type": "expected a list",
    "string_type": "expected one value",
    "bool_parsing": "expected true or false",
}


@dataclass(frozen=True)
class Document:
    """A YAML file: mappings, lists, text and None."""

    file: str
    text: str
    data: dict[str, Any] = field(compare=False)
    places: Mapping[KeyPath, Place] = field(compare=False)
    blanks: tuple[KeyPath, ...] = field(default=(), compare=False)
    """The keys that are None because nothing follows them, not even `null`."""

    def place(self, *path: str | int) -> Place:
        """The line of the deepest key of the path that exists."""
        return self.places.get(path) or self.places.get(self._existing(path)) or Place(self.file, 1)

    def _existing(self, path: KeyPath) -> KeyPath:
        found: KeyPath = ()
        for key in path:
            # Pydantic's paths also name the members of a union, which are no keys.
            if (longer := (*found, key)) in self.places or (longer := (*found, str(key))) in self.places:
                found = longer
        return found

    def _blamed(self, error: Mapping[str, Any]) -> KeyPath:
        return self._existing((*error["loc"], *getattr(error.get("ctx", {}).get("error"), "path", ())))

    def validate(self, model: type[M], context: Mapping[str, Any] | None = None) -> M:
        """The document as a pydantic `model`. Raises InputError with the most helpful of its errors."""
        data = dict(self.data)
        if (version := data.pop("format", "1")) != "1":
            raise self.place("format").error(f"format {version} is unknown: this heliotest reads format 1")
        try:
            return model.model_validate(data, context=context)._bound_to(self)
        except ValidationError as failure:
            errors = failure.errors(include_url=False)
        # Of a union's complaints, the deepest is about the member that was meant.
        error = max(errors, key=lambda e: (len(self._blamed(e)), e["type"] not in _PLAIN_WORDS))
        details, path = error.get("ctx", {}), self._blamed(error)
        if error["type"] == "missing":
            message = f"'{error['loc'][-1]}' is missing"
        elif error["type"] == "value_error":
            message = str(details["error"])
        elif error["input"] is None:
            message = "this is blank; fill it in"
        elif error["type"] == "literal_error":
            options = details["expected"].replace(" or ", ", ").replace("'", "").split(", ")
            message = unknown("value", str(error["input"]), options)
        else:
            message = _PLAIN_WORDS.get(error["type"], error["msg"].replace("Input", "this", 1))
        where = ".".join(str(key) for key in path)
        raise self.place(*path).error(f"{where}: {message}" if where else message)


Named = str | Path | Document
"""A shipped file's name, a path, or a document that has been read already."""


class _Builder:
    def __init__(self, file: str, events: Iterator[Any]) -> None:
        self.file = file
        self.events = events
        self.places: dict[KeyPath, Place] = {}
        self.anchors: dict[str, tuple[Any, int]] = {}
        self.blanks: list[KeyPath] = []
        self.nodes = 0

    def place(self, event: Any) -> Place:
        return Place(self.file, event.start_mark.line + 1)

    def build(self, event: Any, path: KeyPath) -> Any:
        before = self.nodes
        if len(path) > MAX_DEPTH:
            raise self.place(event).error(f"nested deeper than {MAX_DEPTH} levels")
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                raise self.place(event).error(unknown("anchor", str(event.anchor), self.anchors))
            value, size = self.anchors[event.anchor]
        elif isinstance(event, yaml.ScalarEvent):
            value, size = (None if not event.style and event.value in _NULLS else event.value), 1
            self.blanks += [path] if value is None and not event.value else []
        elif isinstance(event, yaml.SequenceStartEvent):
            value, size = self.sequence(path), 1
        else:
            value, size = self.mapping(path), 1
        self.nodes += size
        if self.nodes > MAX_NODES:
            raise self.place(event).error(f"more than {MAX_NODES:,} values")
        if event.anchor:
            self.anchors[event.anchor] = (value, self.nodes - before)
        return value

    def sequence(self, path: KeyPath) -> list[Any]:
        items: list[Any] = []
        while not isinstance(event := next(self.events), yaml.SequenceEndEvent):
            self.places[(*path, len(items))] = self.place(event)
            items.append(self.build(event, (*path, len(items))))
        return items

    def mapping(self, path: KeyPath) -> dict[str, Any]:
        items: dict[str, Any] = {}
        while not isinstance(event := next(self.events), yaml.MappingEndEvent):
            if not isinstance(event, yaml.ScalarEvent):
                raise self.place(event).error("a key must be plain text")
            key = event.value
            if key in items:
                first = self.places[(*path, key)].line
                raise self.place(event).error(f"'{key}' appears twice; the first is on line {first}")
            self.places[(*path, key)] = self.place(event)
            items[key] = self.build(next(self.events), (*path, key))
        if isinstance(items.get("<<"), dict):
            return {**items.pop("<<"), **items}
        return items


def parse(text: str, file: str) -> Document:
    # Text from a web page has no-break spaces, which YAML takes for letters.
    spaced = text.replace("\xa0", " ").replace("\u202f", " ")
    builder = _Builder(file, iter(yaml.parse(spaced, Loader=getattr(yaml, "CSafeLoader", yaml.SafeLoader))))
    try:
        roots = [builder.build(event, ()) for event in builder.events if isinstance(event, yaml.NodeEvent)]
    except yaml.MarkedYAMLError as error:
        # An unclosed bracket or quote is noticed lines after the place to mend.
        opened = "flow" in (error.context or "") or "scanning" in (error.context or "")
        mark = (error.context_mark if opened else None) or error.problem_mark
        line = mark.line + 1 if mark else None
        tabs = line is not None and "\t" in "".join(text.splitlines()[line - 1 : line + 1])
        hint = "indent with spaces, not tabs" if tabs else "check indents and brackets; quote text with ': '"
        raise InputError(f"not valid YAML: {error.problem} ({hint})", file, line) from None
    except yaml.YAMLError:
        raise InputError("not a YAML text file: it holds control characters", file, 1) from None
    if len(roots) != 1 or not isinstance(roots[0], dict):
        raise InputError("expected one YAML document of keys with values", file, 1)
    return Document(file, text, roots[0], builder.places, tuple(builder.blanks))


def read(path: Path) -> Document:
    try:
        with path.open("rb") as stream:
            content = stream.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read it: {error.strerror}", path) from None
    return from_bytes(content, str(path))


def from_bytes(content: bytes, file: str) -> Document:
    if len(content) > MAX_BYTES:
        raise InputError(f"a YAML file may have {MAX_BYTES:,} bytes at most; is this a log?", file)
    try:
        wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        text = content.decode("utf-16" if wide else "utf-8-sig")
    except UnicodeDecodeError:
        text = content.decode("cp1252", errors="replace")
    return parse(text, file)


def shipped_names(folder: Path) -> list[str]:
    return sorted(path.stem for path in folder.glob("*.yaml"))


def find(name: Named, folder: Path, what: str, beside: Path | None = None) -> Document:
    """A file by its path (relative to `beside`, if given), or else one shipped in `folder` by its name."""
    if isinstance(name, Document):
        return name
    path = (beside or Path()) / os.path.expanduser(name)
    names = shipped_names(folder)
    try:
        exists = path.is_file()
    except OSError:
        exists = False
    if exists:
        return read(path)
    if str(name) in names:
        return parse((folder / f"{name}.yaml").read_text(encoding="utf-8"), str(name))
    if path.suffix or len(Path(name).parts) > 1:
        raise InputError(f"no such {what} file", path)
    raise InputError(f"'{name}' is neither a file nor a shipped {what}. {nearest(str(name), names)}")
