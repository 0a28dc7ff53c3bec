"""Keeps a log's `Seam` as its record's snapshot."""

from base64 import b64decode, b64encode
from dataclasses import replace
from typing import Any

from heliotest.engine.data.samples import Samples
from heliotest.io.logs.merging import Block
from heliotest.io.logs.seam import Seam
from heliotest.io.record import DamagedRecord, blocks
from heliotest.io.record.reader import Reader
from heliotest.io.record.record import versions
from heliotest.io.record.series import TIME

_BLOCKS = ("blocks", "gap_blocks")


def snapshot_of(seam: Seam) -> dict[str, Any]:
    """With the versions that read and diagnosed the log."""
    packed = {name: list(map(_packed, getattr(seam, name))) for name in _BLOCKS}
    return {"seam": vars(seam) | packed, "versions": versions()}


def stored_seam(record: Reader) -> tuple[Seam, bool]:
    """An empty one if the record has none; and whether the running versions made it."""
    if "seam" not in (snapshot := record.snapshot() or {}):
        return Seam(), False
    try:
        stored = snapshot["seam"]
        unpacked = {name: list(map(_unpacked, stored.get(name, ()))) for name in _BLOCKS}
        seam = Seam(**stored | unpacked | {"gaps": [(start, end) for start, end in stored.get("gaps", ())]})
        return seam, snapshot["versions"] == versions()
    except (ValueError, LookupError, TypeError) as error:
        raise DamagedRecord("the log's last rows cannot be read", record.store.path) from error


def _packed(block: Block) -> dict[str, Any]:
    columns = {TIME: block.samples.time, **block.samples.channels}
    return vars(block) | {
        "samples": [list(columns), len(block.samples), b64encode(blocks.pack(columns)).decode()]
    }


def _unpacked(stored: dict[str, Any]) -> Block:
    names, rows, data = stored["samples"]
    columns = blocks.unpack(names, rows, b64decode(data))
    return replace(Block(**stored), samples=Samples(columns.pop(TIME), columns))
