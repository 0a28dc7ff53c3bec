"""Works a user's mended setup into a record's own, and refuses what a correction may not change."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import yaml

from heliotest.io.record.reader import Picture, Reader
from heliotest.io.report.pictures import read_pictures
from heliotest.knowledge import documents
from heliotest.knowledge.documents import Document
from heliotest.knowledge.errors import InputError
from heliotest.plans.setup import Setup
from heliotest.records import exports
from heliotest.records.header import RecordHeader

KeyPath = tuple[str, ...]

_OF_SPECIMEN = (
    "area",
    "area_basis",
    "areas",
    "water_mass",
    "fluid_volume",
    "parts",
    "fittings",
    "name",
    "maker",
    "serial",
    "customer",
    "dimensions",
    "mass",
    "received",
    "remarks",
    "photographs",
)
_OF_SETUP = ("fluid", "uncertainty", "lab")
_REFUSAL = "a correction cannot change this; it mends areas, the fluid, uncertainties, particulars and `lab`."
_FOR_A_LOG = "To correct a channel, name it in place of --setup."
_OTHERWISE = "Analyze the log again with the new setup; 'heliotest export DIR' gives samples and setup."


def _merged(old: Any, new: Any) -> Any:
    if not (isinstance(old, dict) and isinstance(new, dict)):
        return new
    merged = old | {key: new[key] if key == "fluid" else _merged(old.get(key), new[key]) for key in new}
    return {key: value for key, value in merged.items() if value is not None}


def _differing(old: Any, new: Any, path: KeyPath = ()) -> Iterator[KeyPath]:
    """Where two setups, as dictionaries, differ. The fluid is one value, and so is a whole specimen."""
    whole = path == ("fluid",) or (None in (old, new) and path not in (("lab",), ("site",)))
    if not whole and (isinstance(old, dict) or isinstance(new, dict)):
        old, new = old or {}, new or {}
        for key in old | new:
            yield from _differing(old.get(key), new.get(key), (*path, str(key)))
    elif old != new:
        yield path


def _is_mendable(path: KeyPath) -> bool:
    below = {"specimen": path[1:], "specimens": path[2:]}.get(path[0], ())
    return path[0] in _OF_SETUP or path == ("site", "name") or (bool(below) and below[0] in _OF_SPECIMEN)


def _at(data: Any, path: KeyPath) -> Any:
    for key in path:
        data = data.get(key) if isinstance(data, dict) else None
    return data


def _put(data: dict[str, Any], path: KeyPath, value: Any) -> None:
    for key in path[:-1]:
        data[key] = data.get(key) or {}
        data = data[key]
    data[path[-1]] = value
    if value is None:
        del data[path[-1]]


def _words(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {_words(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_words, value)) + "]"
    return "(none)" if value is None else str(value)


def _text(data: Mapping[str, Any]) -> str:
    return yaml.safe_dump(data, sort_keys=False, allow_unicode=True)


def _proposed(record: Reader, stored: Document, given: Document) -> Document:
    """The whole setup that the user means. Their file is a copy of it, or lists only what changes."""
    data = dict(given.data)
    exported = documents.parse(exports.setup_text(record, None), stored.file).data
    is_copy = bool({"specimen", "specimens"} & data.keys()) and bool(
        data.get("log") or _at(data, ("site", "latitude"))
    )
    # `export DIR setup` writes these for the exported samples, so they are no change to the record.
    for key in ("log", "origin", "site"):
        if key == "origin" or (key == "log" and key not in data) or data.get(key, {}) == exported.get(key):
            data[key] = stored.data.get(key)
    if is_copy:
        return replace(given, data={key: value for key, value in data.items() if value is not None})
    return replace(given, data=_merged(stored.data, data))


def is_a_setup_of(record: Reader, setup: Setup) -> bool:
    """Whether this is the setup that the record began with, or one that a correction made of it."""
    headers = [record.stored_header | dict(correction.header) for correction in record.corrections]
    known = (RecordHeader.from_header(header).setup for header in (record.stored_header, *headers))
    return any(one.model_dump() == setup.model_dump() for one in known)


def mend(record: Reader, given: Document) -> tuple[Setup, dict[str, tuple[str, str]], dict[str, Picture]]:
    """The record's setup as mended, each changed key with its value before and after, and new pictures."""
    header = RecordHeader.from_header(record.header)
    old, stored = header.setup, header.setup.document
    proposed = _proposed(record, stored, given)
    # The origin may have come from the log's columns, and not from the setup's text.
    new = proposed.validate(Setup).model_copy(update={"origin": old.origin})
    # A run in measured weather has that weather's site, whatever its setup's text says.
    if proposed.data.get("site") == stored.data.get("site"):
        new = new.model_copy(update={"site": old.site})
    paths = list(_differing(old.model_dump(), new.model_dump()))
    for path in paths:
        if not _is_mendable(path):
            advice = _FOR_A_LOG if path[:2] == ("log", "channels") else _OTHERWISE
            raise given.place(*path).error(f"{'.'.join(path)}: {_REFUSAL} {advice}")

    # An uncertainty may be written in other units, or restate that of the rig's sensor.
    trial = replace(header, setup=new)
    if all(header.context(name).tolerances == trial.context(name).tolerances for name in old.by_id):
        paths = [path for path in paths if path[0] != "uncertainty"]
    held = record.pictures()
    pictures = {name: one for name, one in read_pictures(new, given, held).items() if one != held.get(name)}
    if not paths and not pictures:
        raise InputError("this would change nothing: the record's setup says the same", given.file)

    # Through JSON, so that specimens which share a YAML anchor get a copy each.
    data = json.loads(json.dumps(stored.data))
    differences = {}
    for path in paths:
        differences[".".join(path)] = _words(_at(stored.data, path)), _words(_at(proposed.data, path))
        _put(data, path, _at(proposed.data, path))
    for place, name in new.picture_files.items():
        if name in pictures and name in old.picture_files.values():
            key = ".".join(part for part in place if isinstance(part, str))
            differences.setdefault(key, (name, "another picture of that name"))
    mended = documents.parse(_text(data), stored.file).validate(Setup)
    return mended.model_copy(update={"site": new.site, "origin": old.origin}), differences, pictures
