"""Checking a record's hashes, and naming what does not match."""

import json
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

from heliotest.io.record import blocks
from heliotest.io.record.series import TIME, Series
from heliotest.io.record.store import Chain, DamagedRecord, Entry, Store
from heliotest.knowledge.times import iso

_SUBJECTS = {
    "header": ("rules", "the stored rules, setup, plan or rig were"),
    "decision": ("verdict", "a stored verdict was"),
    "assessment": ("result", "the stored results were"),
    "mask": ("exclusion", "an exclusion or a diagnosis was"),
    "correction": ("correction", "a correction was"),
    "files": ("file", "the hashes of the published files were"),
    "picture": ("file", "a stored logo or photograph was"),
    "upgrade": ("rules", "the versions or safety rules of a resumed run were"),
    "append": ("chain", "the entry of an appended log was"),
    "event": ("event", "an event was"),
}
_TABLES = {
    "samples": "sample",
    "rows": "sample",
    "verdicts": "verdict",
    "points": "point",
    "readings": "verdict",
    "overview": "point",
}


@dataclass(frozen=True)
class Difference:
    """Something that is not as it was recorded."""

    kind: str
    """One of sample, verdict, point, rules, result, event, exclusion, correction, chain and file."""
    message: str


def broken_links(store: Store, zone: str) -> Iterator[Difference]:
    """Each entry that was changed or removed. Afterwards the store reads such entries without an error."""
    store.refuses_changes = False
    chains: tuple[Chain, ...] = ("entries", "tail")
    for chain in chains:
        number, previous = 0, ""
        for entry in store.select(chain):
            if entry.number != number + 1:
                gone = (
                    f"entry {number + 1} was"
                    if entry.number == number + 2
                    else f"entries {number + 1} to {entry.number - 1} were"
                )
                yield Difference("chain", f"{gone} removed from the record")
            elif not entry.follows(previous):
                yield _name(store, entry, zone)
            number, previous = entry.number, entry.hash
    # Reading goes by the index, which no hash covers.
    for (complaint,) in store.query("PRAGMA integrity_check(3)"):
        if complaint != "ok":
            yield Difference("chain", f"the record's file is damaged: {complaint}")


def refuse_broken(store: Store, zone: str) -> None:
    """Raise DamagedRecord unless the whole chain holds. Mere reading would not notice a removed entry."""
    if broken := next(broken_links(store, zone), None):
        raise DamagedRecord(f"{broken.message}; see 'heliotest verify'", store.path)


def _when(time: float | None, zone: str) -> str:
    with suppress(TypeError, ValueError, OverflowError):
        if time is not None:
            return iso(time, zone)
    return "an unknown time"


def _name(store: Store, entry: Entry, zone: str) -> Difference:
    owner = " ".join(str(part) for part in (entry.specimen, entry.test) if part)
    place = f"({owner + ', ' if owner else ''}entry {entry.number})"
    if kind := _TABLES.get(entry.kind):
        what = f"a stored {kind} between {_when(entry.first, zone)} and {_when(entry.last, zone)} was changed"
        with suppress(DamagedRecord, ValueError, LookupError, TypeError):
            what = "; ".join(_changed_values(store, entry, kind, zone)) or what
        return Difference(kind, f"{what} {place}")
    kind, subject = _SUBJECTS.get(entry.kind, ("chain", "an entry was"))
    at = "" if entry.last is None else f" at {_when(entry.last, zone)}"
    return Difference(kind, f"{subject} changed{at} {place}")


def _changed_values(store: Store, entry: Entry, kind: str, zone: str) -> Iterator[str]:
    columns = Series(store).unpack(entry)
    for (name, values), sums in zip(columns.items(), json.loads(entry.text)["sums"], strict=True):
        if blocks.checksums(values) == sums:
            continue
        subject = f"the stored {kind}" + ("" if kind == "verdict" else f" of {name.lstrip('@')}")
        if (row := blocks.changed_row(sums, values)) is None:
            span = f"between {_when(entry.first, zone)} and {_when(entry.last, zone)}"
            yield f"{subject} was changed more than once {span}"
        else:
            yield f"{subject} at {_when(columns[TIME][row], zone)} was changed"
