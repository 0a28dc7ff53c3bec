"""Keeps a log's `Seam` as its record's snapshot, and the rows that have left it as entries."""

from base64 import b64decode, b64encode
from collections.abc import Sequence
from dataclasses import fields, replace
from math import inf
from typing import Any

from heliotest.engine.data.samples import Samples
from heliotest.io.logs.merging import Block
from heliotest.io.logs.ordering import in_order
from heliotest.io.logs.seam import Seam
from heliotest.io.record import DamagedRecord, Record, blocks
from heliotest.io.record.reader import Reader
from heliotest.io.record.record import versions
from heliotest.io.record.series import TIME

_TABLE, _SENSOR, _CHANGES = "table", "sensor", "changes"


def snapshot_of(seam: Seam) -> dict[str, Any]:
    """With the versions that read and diagnosed the log."""
    return {"seam": vars(seam) | {"blocks": list(map(_packed, seam.blocks))}, "versions": versions()}


def stored_seam(record: Reader) -> tuple[Seam, bool]:
    """An empty one if the record has none; and whether the running versions made it."""
    if "seam" not in (snapshot := record.snapshot() or {}):
        return Seam(), False
    try:
        names = {one.name for one in fields(Seam)}
        stored: dict[str, Any] = {name: value for name, value in snapshot["seam"].items() if name in names}
        seam = replace(Seam(**stored), blocks=list(map(_unpacked, stored["blocks"])))
        return seam, snapshot["versions"] == versions()
    except (ValueError, LookupError, TypeError) as error:
        raise DamagedRecord("the log's last rows cannot be read", record.store.path) from error


def keep_rows(record: Record, older: Sequence[Block]) -> None:
    sources: dict[str, list[Samples]] = {}
    for block in older:
        form = _CHANGES if block.on_change else _SENSOR if block.is_sensor else _TABLE
        sources.setdefault(" ".join((form, *block.samples.channels)), []).append(block.samples)
    for source, parts in sources.items():
        record.add_log_rows(source, Samples.join(parts))


def older_rows(record: Reader, start: float = -inf, end: float = inf) -> list[Block]:
    """The record's `OlderRows`, as one block for each kind of file or sensor."""
    found = []
    for source, rows in record.log_rows(start, end).items():
        form = source.partition(" ")[0]
        found.append(Block(in_order(rows, "UTC", []), is_sensor=form != _TABLE, on_change=form == _CHANGES))
    return found


def _packed(block: Block) -> dict[str, Any]:
    columns = {TIME: block.samples.time, **block.samples.channels}
    return vars(block) | {
        "samples": [list(columns), len(block.samples), b64encode(blocks.pack(columns)).decode()]
    }


def _unpacked(stored: dict[str, Any]) -> Block:
    names, rows, data = stored["samples"]
    columns = blocks.unpack(names, rows, b64decode(data))
    return replace(Block(**stored), samples=Samples(columns.pop(TIME), columns))
