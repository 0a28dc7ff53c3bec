"""An operator's exclusion of a span. It is appended, and nothing is deleted."""

from pathlib import Path

from heliotest.engine.data.events import Mask
from heliotest.io.record import Record
from heliotest.io.record.chain import refuse_broken
from heliotest.io.record.reader import Reader
from heliotest.knowledge.errors import InputError
from heliotest.knowledge.times import iso, parse_time
from heliotest.records import outputs
from heliotest.records.folders import locate
from heliotest.records.replay import derive_again
from heliotest.records.result import Result

_DATE_LENGTH = len("2024-06-03")


def _moment(text: str, record: Reader, is_end: bool) -> float:
    if not record.header["timed"]:
        if not text.strip().isdecimal():
            raise InputError(f"this table has no times: give a row's number in place of '{text}'")
        return float(text)
    time = parse_time(text, record.header["zone"])
    if is_end and len(text.strip()) <= _DATE_LENGTH:
        # A bare date means that whole day.
        return parse_time(f"{text.strip()}T23:59:59.999", record.header["zone"])
    return time


def _check(record: Reader, mask: Mask) -> None:
    zone, span = record.header["zone"], record.span()
    if mask.end < mask.start:
        raise InputError("the span ends before it starts")
    if not any(len(block) for block in record.sample_blocks(mask.start - 1e-6, mask.end)):
        ends = [iso(time, zone) if record.header["timed"] else f"row {time:.0f}" for time in span or ()]
        has = f"the record runs from {' to '.join(ends)}" if ends else "the record has none yet"
        raise InputError(f"no sample lies in that span; {has}", record.folder)
    refuse_broken(record.store, zone)


def exclude(folder: Path, start: str, end: str, by: str, reason: str) -> tuple[Result, int]:
    """Returns the new result, and how many points the span touched. DIR/ID is for that specimen alone."""
    if not (by.strip() and reason.strip()):
        raise InputError("an exclusion needs a name in --by and a reason in --reason")
    root, specimen = locate(folder)
    with Record.open(root, write=True) as record:
        span = _moment(start, record, is_end=False), _moment(end, record, is_end=True)
        mask = Mask(*span, reason.strip(), by.strip(), specimen=specimen, kind="exclusion")
        _check(record, mask)
        owners = record.store.query("SELECT DISTINCT specimen, test FROM entries WHERE kind = 'points'")
        tables = [record.points(*owner) for owner in owners if specimen in (None, owner[0])]
        touched = sum(
            int(((table.end >= mask.start) & ((table.start < mask.end) | (table.end <= mask.end))).sum())
            for table in tables
        )
        record.add_mask(mask)
        derive_again(record)
    result = outputs.publish(root)
    return (result.specimens[specimen] if specimen else result), touched
