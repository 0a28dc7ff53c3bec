"""A record as plain tables, and the setup that reads its samples back."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import yaml

from heliotest.engine.data.corrections import Correction
from heliotest.engine.data.derive import available_channels, derive
from heliotest.engine.data.points import Points
from heliotest.engine.data.samples import Samples
from heliotest.engine.results.amendments import correction_message, exclusion_message
from heliotest.io.logs.origin import origin_columns
from heliotest.io.record.reader import Reader
from heliotest.knowledge import channels
from heliotest.knowledge.arrays import Array
from heliotest.knowledge.restore import restore
from heliotest.knowledge.times import iso, zone
from heliotest.plans.setup import Origin
from heliotest.records.formats import decode_rig
from heliotest.records.header import RecordHeader

if TYPE_CHECKING:
    import pandas as pd

Row = list[str | float | None]
_ADDED = ("inlet", "outlet", "tank", "flow", "power", "irradiance", "incidence")
"""Derived channels that exported samples carry beside the given ones."""
_FIRST_COLUMNS = ("irradiance", "ambient", "inlet", "outlet", "flow", "wind", "incidence", "efficiency")


def _ids(definition: RecordHeader, specimen: str | None) -> list[str]:
    return list(definition.setup.by_id) if specimen is None else [specimen]


def _stamp(time: float, definition: RecordHeader) -> str | float:
    return iso(time, definition.zone) if definition.timed else time


def _times(time: Array, definition: RecordHeader) -> Any:
    import pandas as pd

    if not definition.timed:
        return time
    return pd.to_datetime(np.round(time * 1e6), unit="us", utc=True).tz_convert(zone(definition.zone))


def _points(
    record: Reader, definition: RecordHeader, specimen: str | None
) -> tuple[dict[str, list[str]], Points]:
    """The columns of text, and the numbers."""
    owners = [(name, test) for name in _ids(definition, specimen) for test in definition.tests]
    tables = [record.points(*owner) for owner in owners]
    each = [owner for owner, table in zip(owners, tables, strict=True) for _ in range(len(table))]
    texts = {"test": [test for _, test in each]}
    if specimen is None and definition.setup.specimens:
        texts["specimen"] = [name for name, _ in each]
    points = Points.join(tables)
    names = dict.fromkeys((*(n for n in _FIRST_COLUMNS if n in points or n == "efficiency"), *points.columns))
    return texts, Points(points.start, points.end, {name: points[name] for name in names})


def point_rows(record: Reader, specimen: str | None) -> Iterator[Row]:
    """The header, then each accepted point. Without times, `start` and `end` are the row's number."""
    definition = RecordHeader.from_header(record.header)
    texts, points = _points(record, definition, specimen)
    periods = {
        name: [_stamp(time, definition) for time in times.tolist()]
        for name, times in (("start", points.start), ("end", points.end))
    }
    columns = {"test": texts["test"], **periods, **texts} | {k: v.tolist() for k, v in points.columns.items()}
    yield list(columns)
    yield from map(list, zip(*columns.values(), strict=True))


def points_frame(record: Reader, specimen: str | None) -> "pd.DataFrame":
    """The accepted points of one specimen, or of all, with the columns of points.csv."""
    import pandas as pd

    definition = RecordHeader.from_header(record.header)
    texts, points = _points(record, definition, specimen)
    periods = {"start": _times(points.start, definition), "end": _times(points.end, definition)}
    return pd.DataFrame({"test": texts["test"], **periods, **texts, **points.columns})


class _Columns:
    """Which columns exported samples have: the given channels, some derived ones, and their origin."""

    def __init__(self, record: Reader, specimen: str | None) -> None:
        self.definition = definition = RecordHeader.from_header(record.header)
        self.masks = record.masks()
        self.contexts = [definition.context(name) for name in _ids(definition, specimen)]
        self.alone = specimen is not None or not definition.setup.specimens
        stored = [key for key in record.channels() or definition.keys if not key.endswith(channels.RAW)]
        self.table_of_several = "specimen" in stored and not self.alone
        self.given: dict[str, str] = {}
        """The stored key of each such column."""
        for key in sorted(stored, key=lambda key: "." in key):
            if key != "specimen" and (not self.alone or channels.owner_of(key) in (None, specimen)):
                self.given[key.rpartition(".")[2] if self.alone else key] = key
        self.added = {
            column: (context, name)
            for context in (() if definition.rows else self.contexts)
            for name in _ADDED
            if name in available_channels(context)
            and name not in self.given
            and (column := name if self.alone else f"{context.specimen_id}.{name}") not in self.given
        }
        self.origin = origin_columns(restore(Origin, _origin(record, self, specimen)))

    def of(self, block: Samples) -> Samples:
        if "specimen" in block and self.alone:
            block = block.take(block["specimen"] == self.contexts[0].position)
        found = {column: self._masked(block, key) for column, key in self.given.items()}
        derived = {context.specimen_id: derive(block, context, self.masks) for context in self.contexts}
        found |= {
            column: derived[context.specimen_id].get(name) for column, (context, name) in self.added.items()
        }
        found |= {"specimen": block["specimen"]} if self.table_of_several else {}
        found |= {column: np.full(len(block), number) for column, number in self.origin.items()}
        return Samples(block.time, found)

    def _masked(self, block: Samples, key: str) -> Array:
        """A shared channel stays, unless a mask applies to every specimen exported."""
        name, owner = channels.name_of(key), channels.owner_of(key)
        values = block.get(key)
        users = [owner] if owner else [context.specimen_id for context in self.contexts]
        for mask in self.masks:
            meant = (name, key.rpartition(".")[2], "flow" if name.startswith("volume_flow") else name)
            if mask.channel in meant or (mask.channel is None and name not in ("segment", "idle")):
                inside = (block.time >= mask.start) & (block.time <= mask.end)
                if mask.specimen is not None and self.table_of_several:
                    inside &= block["specimen"] == users.index(mask.specimen)
                elif mask.specimen is not None and users != [mask.specimen]:
                    continue
                values = np.where(inside, np.nan, values)
        return values


def sample_rows(record: Reader, specimen: str | None, raw: bool = False) -> Iterator[Row]:
    """The header, then each sample, corrected and with masked readings blank; with `raw`, just as stored."""
    columns = _Columns(record, specimen)
    definition, ids = columns.definition, list(columns.definition.setup.by_id)
    names = [*columns.given, *columns.added, *["specimen"] * columns.table_of_several, *columns.origin]
    names = record.channels() if raw else names
    yield ["time", *names]
    for block in record.stored_blocks() if raw else map(columns.of, record.sample_blocks()):
        cells = {name: block.get(name).tolist() for name in names}
        if "specimen" in cells:
            cells["specimen"] = [ids[int(position)] for position in cells["specimen"]]
        stamps = [_stamp(time, definition) for time in block.time.tolist()]
        yield from map(list, zip(stamps, *cells.values(), strict=True))


def samples_frame(record: Reader, specimen: str | None) -> "pd.DataFrame":
    """The corrected samples, with the columns of `export samples`."""
    import pandas as pd

    columns = _Columns(record, specimen)
    samples = Samples.join(map(columns.of, record.sample_blocks()))
    frame = pd.DataFrame({"time": _times(samples.time, columns.definition), **samples.channels})
    if "specimen" in frame:
        frame["specimen"] = frame["specimen"].map(dict(enumerate(columns.definition.setup.by_id)))
    return frame


def _owners(correction: Correction, definition: RecordHeader) -> Sequence[str | None]:
    """None stands for all specimens."""
    return [None] if len(correction.specimens) == len(definition.setup.by_id) else correction.specimens


def event_rows(record: Reader, specimen: str | None) -> Iterator[Row]:
    """The header, then what happened, with the corrections and the spans that were masked."""
    definition = RecordHeader.from_header(record.header)
    happened = [(event.time, event.kind, event.specimen, event.message) for event in record.events()]
    for mask in record.masks():
        what = f"{mask.channel or 'all channels'} until {_stamp(mask.end, definition)}"
        message = f"{what}, by {mask.by}: {mask.reason}"
        happened.append((mask.start, mask.kind, mask.specimen or "", message))
    first, _ = record.span() or (0.0, 0.0)
    for correction in record.corrections:
        message = f"{correction.what}, by {correction.by}: {correction.reason}"
        start = correction.span[0] if correction.span else first
        happened += [(start, "correction", name or "", message) for name in _owners(correction, definition)]
    yield ["time", "kind", "specimen", "message"]
    for time, kind, owner, message in sorted(happened, key=lambda row: row[0]):
        if specimen is None or owner in ("", specimen):
            yield [_stamp(time, definition), kind, owner, message]


def _log_format(columns: _Columns) -> dict[str, Any]:
    definition = columns.definition
    mapped = {}
    for column in columns.given:
        name = channels.name_of(column)
        at = {"at": "outlet"} if name == "volume_flow_outlet" else {}
        key = column.replace(name, "flow") if name.startswith("volume_flow") else column
        mapped[key] = {"column": column, "unit": channels.UNITS[name], **at}
        own = (column, f"{columns.contexts[0].specimen_id}.{column}")
        if step := max(definition.steps.get(stored, 0.0) for stored in own):
            mapped[key]["step"] = f"{step:.12g} s"
    time = {"column": "time", "zone": definition.zone, **({"marks": "end"} if definition.averaging else {})}
    log: dict[str, Any] = {"time": time} if definition.timed else {}
    log |= {"rows": "points"} if definition.rows else {}
    log |= {"specimen": "specimen"} if columns.table_of_several else {}
    return log | {"decimal": "point", "channels": mapped}


def _uncertainties(columns: _Columns) -> Iterator[tuple[str, str]]:
    for context in columns.contexts:
        for name, tolerance in context.tolerances.items():
            unit = channels.UNITS[name]
            absolute = f"{tolerance.absolute!r} {'K' if unit == 'C' else '' if unit == '1' else unit}".strip()
            key = name if columns.alone else f"{context.specimen_id}.{name}"
            yield key, f"{100 * tolerance.relative:.12g} %" if tolerance.relative else absolute


def _origin(record: Reader, columns: _Columns, specimen: str | None) -> dict[str, Any]:
    """What the samples cannot show: whether they are simulated, and what was excluded or corrected."""
    definition, context = columns.definition, columns.contexts[0]
    own = [
        ("exclusion", exclusion_message(mask, context), mask.specimen)
        for mask in columns.masks
        if mask.kind == "exclusion"
    ] + [
        ("correction", correction_message(correction), owner)
        for correction in record.corrections
        for owner in _owners(correction, definition)
    ]
    earlier = definition.setup.origin.changes if definition.setup.origin else ()
    changes = [(str(change.id), change.message, change.specimen) for change in earlier]
    changes += [(kind, f"in record {record.hash[:16]}, {message}", owner) for kind, message, owner in own]
    listed = [
        {"id": kind, "message": message} | ({"specimen": owner} if owner and not columns.alone else {})
        for kind, message, owner in changes
        if specimen is None or owner in (None, specimen)
    ]
    emulated = (rig := definition.more.get("rig")) and decode_rig(rig).emulated
    source = "simulated" if context.simulated or emulated else definition.source
    return {"record": record.hash, "source": source} | ({"changes": listed} if listed else {})


def setup_data(record: Reader, specimen: str | None) -> dict[str, Any]:
    """The record's setup, with a `log` that reads the exported samples and an `origin` that tells of them."""
    columns = _Columns(record, specimen)
    setup = columns.definition.setup
    data: dict[str, Any] = {"format": 1}
    if site := setup.site:
        data["site"] = site.model_dump(exclude_defaults=True) | {"elevation": f"{site.elevation!r} m"}
    data |= {
        k: v
        for k, v in setup.document.data.items()
        if k not in ("format", "site", "log", "uncertainty", "origin")
    }
    if specimen:
        data["specimen"] = {"name": specimen} | data.pop("specimens")[specimen]
    if stated := dict(_uncertainties(columns)):
        data["uncertainty"] = stated
    return data | {"log": _log_format(columns), "origin": _origin(record, columns, specimen)}


def setup_text(record: Reader, specimen: str | None) -> str:
    """`setup_data` as a YAML file."""
    data = setup_data(record, specimen)
    return yaml.safe_dump(data, sort_keys=False, default_flow_style=None, allow_unicode=True, width=110)
