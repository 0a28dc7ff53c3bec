"""Decodes a record's header, of any released format, into today's classes.

Nothing here runs the checks that input files get: what a release stored, every later one must open.
Format 1 holds the setup as its YAML text. Format 2 adds its values, with units and defaults resolved.
"""

from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache
from typing import TYPE_CHECKING, Any

from heliotest.engine.statistics.calibration import Tolerance
from heliotest.knowledge import documents
from heliotest.knowledge.restore import restore
from heliotest.knowledge.rulebook.files import Change, RuleFile, departures_of_texts, stored_rules
from heliotest.plans.setup import Setup

if TYPE_CHECKING:
    from heliotest.plans.rig_file.rig import RigFile

PLAIN_KEYS = (
    "source",
    "settings",
    "tests",
    "keys",
    "step",
    "zone",
    "rows",
    "timed",
    "averaging",
    "notes",
    "repairs",
    "steps",
    "precision",
    "beside",
    "more",
)
"""The header's keys that are stored as they are. A key that a header lacks takes `RecordHeader`'s default."""
_TRACKING_1: dict[str, Any] = {"single-axis": {}}
_TRACKING_1 |= dict.fromkeys(("true", "yes", "two-axis", "dual-axis"), "two-axis")
_REPORTED_OF_A_RIG = {
    "instruments": ("driver", "profile", "port", "model"),
    "sensors": ("instrument", "measure", "uncertainty", "certificate", "due"),
}


def decode_header(header: Mapping[str, Any]) -> dict[str, Any]:
    """The arguments of `RecordHeader`."""
    return {key: header[key] for key in PLAIN_KEYS if key in header} | {
        "setup": _setup(header["setup"], header["site"]),
        "standard": _standard(header["rules"]),
        "tolerances": {
            key: Tolerance(absolute=stored["absolute"], relative=stored["relative"])
            for key, stored in header["tolerances"].items()
        },
        "rulebooks": header.get("rulebooks", {}),
    }


def _standard(stored: Mapping[str, Any]) -> RuleFile:
    if "departures" in stored:
        departures = tuple(Change(one["test"], one["rule"], one["message"]) for one in stored["departures"])
    else:
        departures = departures_of_texts(stored["name"], stored.get("own", ()))
    return replace(decode_rules(stored["text"], stored["name"]), departures=departures)


@lru_cache(maxsize=4)
def decode_rules(text: str, name: str) -> RuleFile:
    return stored_rules(name, documents.parse(text, name))


def decode_rig(stored: Mapping[str, str]) -> "RigFile":
    """Only what a report tells of a rig. It must never drive one."""
    from heliotest.plans.rig_file.rig import RigFile

    document = documents.parse(stored["text"], stored["file"])
    data: dict[str, Any] = {key: document.data[key] for key in ("name", "emulated") if key in document.data}
    for part, keys in _REPORTED_OF_A_RIG.items():
        items = (document.data.get(part) or {}).items()
        data[part] = {name: {key: item[key] for key in keys if key in item} for name, item in items}
    return restore(RigFile, data)._bound_to(document)


def _setup(stored: Mapping[str, Any], site: Mapping[str, Any] | None) -> Setup:
    document = documents.parse(stored["text"], stored["file"])
    values = stored["values"] if "values" in stored else _setup_of_format_1(document.data)
    return restore(Setup, {**values, "site": site})._bound_to(document)


def _setup_of_format_1(data: dict[str, Any]) -> dict[str, Any]:
    """Spells out the short forms that release 0.1.0 read."""

    def specimen(given: dict[str, Any]) -> dict[str, Any]:
        word = given.get("tracking")
        return given | {"tracking": _TRACKING_1.get(word.lower())} if isinstance(word, str) else given

    spelt = dict(data)
    if isinstance(data.get("fluid"), str):
        spelt["fluid"] = {"name": data["fluid"].lower()}
    if data.get("specimen"):
        spelt["specimen"] = specimen(data["specimen"])
    if data.get("specimens"):
        spelt["specimens"] = {name: specimen(given) for name, given in data["specimens"].items()}
    return spelt
