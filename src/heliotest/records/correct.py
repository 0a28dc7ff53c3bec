"""A signed correction of a channel or of the setup. It is appended, and nothing is deleted."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from heliotest import arguments
from heliotest.engine.data.corrections import Correction
from heliotest.io.record.reader import Picture, Reader
from heliotest.knowledge import channels, documents, units
from heliotest.knowledge.errors import InputError, nearest
from heliotest.plans.shipped import SETUPS
from heliotest.records import amending
from heliotest.records.folders import locate
from heliotest.records.header import RecordHeader
from heliotest.records.mending import mend
from heliotest.records.replay import derive_again

_NO_READINGS = (*channels.FLAGS, "segment", "idle", "specimen")
_HEAT = ("power", "efficiency")
_DEPENDENTS = {
    **dict.fromkeys(("inlet", "outlet"), ("temperature_rise", "mean", *_HEAT)),
    **dict.fromkeys(("temperature_rise", "flow", "fluid"), _HEAT),
    **dict.fromkeys(("irradiance", "diffuse"), ("beam", "efficiency")),
    **dict.fromkeys(("area", "power"), ("efficiency",)),
}
"""The channels that a logger may have worked out from another, or from the setup."""


def _as_typed(key: str) -> str:
    """Users know a volume meter as `flow`."""
    return key.replace("volume_flow_outlet", "flow").replace("volume_flow", "flow")


def _spellings(key: str) -> set[str]:
    """`A.tank:2` is meant by itself, and by `A.tank`, `tank:2` and `tank`."""
    whole = {key, _as_typed(key)}
    whole |= {name.rpartition(".")[2] for name in whole}
    return whole | {name.partition(":")[0] for name in whole}


def _keys(header: RecordHeader, channel: str, specimen: str | None) -> list[str]:
    """The stored channels that the user means."""
    readings = [key for key in header.keys if channels.name_of(key) not in _NO_READINGS]
    usable = [key for key in readings if specimen is None or channels.owner_of(key) in (None, specimen)]
    if keys := [key for key in usable if channel in _spellings(key)]:
        if specimen is None or "specimen" in header.keys:
            return keys
        if own := [key for key in keys if channels.owner_of(key)]:
            return own
        if len(header.setup.by_id) == 1:
            return keys
        raise InputError(
            f"all specimens share '{channel}': give the record's own folder, without /{specimen}"
        )
    name, stored = channels.name_of(channel), list(dict.fromkeys(map(_as_typed, usable)))
    if name in _NO_READINGS:
        raise InputError(f"'{channel}' is a flag, not a reading; 'heliotest exclude' leaves a span out")
    if name in channels.UNITS:
        raise InputError(
            f"the record stores no readings of '{channel}'. If it is derived, correct what it follows from. "
            f"Stored are: {', '.join(stored)}"
        )
    raise InputError(f"the record has no channel '{channel}'. {nearest(channel, stored)}")


def _offset(given: object, keys: Sequence[str]) -> tuple[float, str]:
    """In the channel's own unit, and in words."""
    own = {channels.UNITS[channels.name_of(key)] for key in keys}
    if len(own) > 1:
        raise InputError(f"{' and '.join(keys)} differ in their units: correct one at a time")
    # An offset of 0.2 C is a difference, not a temperature.
    unit = "K" if own == {"C"} else own.pop()
    if not isinstance(given, str):
        number = arguments.number(given, "offset")
        return number, f"{number:+.12g} {'' if unit == '1' else unit}".strip()
    try:
        number, written = units.split(given)
        return units.quantity(given, unit), f"{number:+.12g} {written}".strip()
    except units.UnitError as error:
        raise InputError(f"--offset of {keys[0]}: {error}") from None


def _cautions(header: RecordHeader, causes: Sequence[str]) -> Iterator[str]:
    """A channel that the log gives is never derived, so no correction of another one reaches it."""
    stored = {channels.name_of(key) for key in header.keys}
    for cause in causes:
        for name in stored.intersection(_DEPENDENTS.get(cause, ())):
            yield f"The record stores '{name}' itself: if that was worked out from {cause}, correct it too."


def _of_channel(
    record: Reader, specimen: str | None, channel: str, scale: object, offset: object, ends: Sequence[object]
) -> dict[str, Any]:
    header = RecordHeader.from_header(record.header)
    keys = _keys(header, channel, specimen)
    factor = 1.0 if scale is None else arguments.number(scale, "scale")
    shift, shift_text = (0.0, "") if offset is None else _offset(offset, keys)
    if factor == 0:
        raise InputError("a scale of 0 would erase the readings; 'heliotest exclude' leaves a span out")
    if (factor, shift) == (1, 0):
        raise InputError("this would change nothing: give a --scale other than 1, or an --offset")
    if (ends[0] is None) != (ends[1] is None):
        raise InputError("give both --from and --to, or neither for all samples")
    span = None if ends[0] is None else amending.read_span(record, *ends)

    ids, owners = list(header.setup.by_id), {channels.owner_of(key) for key in keys}
    rows_of = specimen if "specimen" in header.keys else None
    specimens = [rows_of] if rows_of else [name for name in ids if owners & {None, name}]
    steps = [f"scaled by {factor:.12g}"] * (factor != 1) + [f"offset by {shift_text}"] * (shift != 0)
    what = f"{', '.join(map(_as_typed, keys))}{f' of {rows_of}' if rows_of else ''} {', then '.join(steps)}"
    if span:
        what += f", from {amending.stamp(span[0], record)} to {amending.stamp(span[1], record)}"
    return {
        "what": what,
        "specimens": specimens,
        "keys": keys,
        "scale": factor,
        "offset": shift,
        "span": span,
        "position": ids.index(rows_of) if rows_of else None,
        "cautions": sorted(_cautions(header, [channels.name_of(_as_typed(keys[0]))])),
    }


def _bears_on(setup_key: str, specimen: str) -> bool:
    return not setup_key.startswith("specimens.") or setup_key.startswith(f"specimens.{specimen}.")


def _of_setup(
    record: Reader, specimen: str | None, setup: object
) -> tuple[dict[str, Any], dict[str, Picture]]:
    if specimen:
        raise InputError(f"a setup is the whole record's: give its own folder, without /{specimen}")
    header = RecordHeader.from_header(record.header)
    mended, differences, pictures = mend(
        record, documents.find(arguments.document(setup, "setup"), SETUPS, "setup")
    )
    mended_header = replace(header, setup=mended)
    # Raises InputError if the rules need something that the mended setup lacks.
    mended_header.campaigns(record.samples)
    before, after = header.header(), mended_header.header()
    causes = {"fluid" if key == "fluid" else key.rpartition(".")[2] for key in differences} & {
        "area",
        "fluid",
    }
    return {
        "what": "; ".join(f"{key} from {old} to {new}" for key, (old, new) in differences.items()),
        "specimens": [name for name in mended.by_id if any(_bears_on(key, name) for key in differences)],
        "header": {key: value for key, value in after.items() if value != before[key]},
        "cautions": sorted(_cautions(header, list(causes))),
    }, pictures


def correct(
    folder: arguments.Folder,
    channel: str | None = None,
    *,
    scale: float | None = None,
    offset: str | float | None = None,
    start: arguments.Moment | None = None,
    end: arguments.Moment | None = None,
    setup: arguments.Yaml | None = None,
    by: str,
    reason: str,
    dry_run: bool = False,
) -> amending.Amendment:
    """Correct a channel's readings or the setup of a record, and derive its results again.

    A corrected reading is the stored one times `scale`, plus `offset`; several corrections apply in turn.
    The stored samples and the earlier results stay in the record.

    Args:
        folder: A record's folder or its Result. With DIR/ID, that specimen's channel is meant.
        channel: A stored channel, such as `irradiance`, `A.inlet` or `tank:2`.
        scale: The factor. A temperature is scaled in degrees Celsius.
        offset: Text with a unit, like `"-0.15 K"`, or a number in the unit of `Result.samples()`.
        start: With `end`, limits the correction to a span, as in `exclude`.
        end: Both ends are included.
        setup: In place of a channel: the mended setup, or only the keys to change, as a path or a dict.
            Areas, the fluid, uncertainties, and the specimen's and the lab's particulars may change.
        by: Who answers for it.
        reason: Why. The report shows it.
        dry_run: Work out what would change, and write nothing.

    Returns:
        The new Result. Its `changes` list the points and the values that differ from before.
    """
    by, reason = amending.signature("a correction", by, reason)
    dry_run = arguments.flag(dry_run, "dry_run")
    if setup is None and channel is None:
        raise InputError("say what to correct: a channel with --scale or --offset, or --setup FILE")
    if setup is not None and any(given is not None for given in (channel, scale, offset, start, end)):
        raise InputError("--setup is a correction of its own: it takes no channel, scale, offset or span")
    root, specimen = locate(folder)
    with amending.opened(root, dry_run) as record:
        pictures: dict[str, Picture] = {}
        if setup is None:
            name = arguments.text(channel, "channel").strip()
            content = _of_channel(record, specimen, name, scale, offset, (start, end))
        else:
            content, pictures = _of_setup(record, specimen, setup)
        correction = Correction(by=by, reason=reason, added=time.time(), **content)
        after = amending.try_out(record, correction)
        before = amending.as_it_is(record, after)
        changes = amending.changes(record, correction.what, before, after)
        changes["cautions"] += correction.cautions
        if not dry_run:
            values = {name: amending.moved_values(before, after, name) for name in correction.specimens}
            record.add_pictures(pictures)
            record.add_correction(replace(correction, values=values, cautions=changes["cautions"]))
            for finding in after.findings:
                record.add_event(finding)
            for mask in after.bad_readings:
                record.add_mask(mask)
            derive_again(record)
    return amending.concluded(folder, after, changes, dry_run)
