"""What `exclude` and `correct` share: signing, spans, and trying a change out before it is appended."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from heliotest import arguments
from heliotest.engine.data.corrections import Correction
from heliotest.engine.data.events import Event, Mask
from heliotest.engine.data.points import Points
from heliotest.engine.results.assessment import assess
from heliotest.io.record import Record
from heliotest.io.record.chain import refuse_broken
from heliotest.io.record.reader import Reader
from heliotest.io.record.record import own_version
from heliotest.knowledge.errors import InputError
from heliotest.knowledge.times import iso, parse_time
from heliotest.records import outputs
from heliotest.records.folders import locate
from heliotest.records.header import RecordHeader
from heliotest.records.replay import by_specimen, diagnosis, judge_all
from heliotest.records.result import Result, result_from, results_of

if TYPE_CHECKING:
    import pandas as pd

_DATE_LENGTH = len("2024-06-03")
_SAME = 1e-9
"""Numbers that differ by less than this share count as unchanged."""
_SAME_BETWEEN_RELEASES = 1e-4


@dataclass(frozen=True)
class Amendment(Result):
    """The result after an exclusion or a correction. After a dry run, the result that it would give."""

    dry_run: bool = False
    changes: Mapping[str, Any] = field(default_factory=dict, repr=False)
    """`what` was done, the `points` lost, gained and altered, the `values` that moved, and `cautions`."""

    def points(self) -> "pd.DataFrame":
        self._refuse_dry_run()
        return super().points()

    def samples(self) -> "pd.DataFrame":
        self._refuse_dry_run()
        return super().samples()

    def _refuse_dry_run(self) -> None:
        if self.dry_run:
            raise InputError("a dry run stores no points or samples; `changes` lists the points that differ")


@dataclass(frozen=True)
class Outcome:
    """What a record's samples give, as it is or with a change."""

    assessment: Mapping[str, Any]
    points: Mapping[tuple[str, str], Points]
    """By specimen and test."""
    findings: Sequence[Event] = ()
    bad_readings: Sequence[Mask] = ()
    """These two are the new diagnosis that a correction of a log brings."""


def signature(what: str, by: object, reason: object) -> tuple[str, str]:
    """The name and the reason, neither of which may be blank."""
    name, why = arguments.text(by, "by").strip(), arguments.text(reason, "reason").strip()
    if not (name and why):
        raise InputError(f"{what} needs a name in --by and a reason in --reason")
    return name, why


@contextmanager
def opened(root: Path, dry_run: bool) -> Iterator[Record]:
    """A record whose chain is whole. A dry run only reads, so it works beside a live run too."""
    with Record.open(root, write=not dry_run) as record:
        refuse_broken(record.store, record.header["zone"])
        yield record


def stamp(time: float, record: Reader) -> str:
    """A time to the second, or a row's number, as messages give it."""
    return _stamp(time, record.header)


def _stamp(time: float, header: Mapping[str, Any]) -> str:
    return iso(time // 1, header["zone"]) if header["timed"] else f"row {time:.0f}"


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


def read_span(record: Reader, start: object, end: object) -> tuple[float, float]:
    """A user's two times as UTC seconds or row numbers. Raises InputError if they hold no sample."""
    first = _moment(arguments.moment(start, "start"), record, is_end=False)
    last = _moment(arguments.moment(end, "end"), record, is_end=True)
    if last < first:
        raise InputError("the span ends before it starts")
    if not any(len(block) for block in record.stored_blocks(first - 1e-6, last)):
        ends = [stamp(time, record) for time in record.span() or ()]
        has = f"the record runs from {' to '.join(ends)}" if ends else "the record has none yet"
        raise InputError(f"no sample lies in that span; {has}", record.folder)
    return first, last


def try_out(record: Reader, change: Mask | Correction | None) -> Outcome:
    """Judge all samples as if the change had been appended. Writes nothing."""
    trial, masks, findings = Reader(record.store), record.masks(), record.events(kind="finding")
    if isinstance(change, Correction):
        trial.corrections = (*record.corrections, change)
    elif change:
        masks.append(change)
    header = RecordHeader.from_header(trial.header)
    bad_readings: list[Mask] = []
    if isinstance(change, Correction) and header.source == "log":
        # The earlier diagnosis saw the wrong readings: it may blame a fault that is now mended.
        findings, bad_readings = diagnosis(trial.samples(), header.campaigns(trial.samples))
        masks = [mask for mask in masks if mask.kind == "exclusion"] + bad_readings
    campaigns = header.campaigns(trial.samples, masks)
    judge_all(campaigns, trial.sample_blocks())
    points = {(name, test): one.points(test) for name, one in campaigns.items() for test in one.tests}
    return Outcome(assess(campaigns, by_specimen(findings)), points, findings, bad_readings)


def as_it_is(record: Reader, after: Outcome) -> Outcome:
    """The stored results, which are those that were signed. An unfinished run has none, and is judged."""
    if (stored := record.assessment()) is None:
        return try_out(record, None)
    return Outcome(stored, {owner: record.points(*owner) for owner in after.points})


def _differ(old: float | None, new: float | None, share: float) -> bool:
    return old != new if old is None or new is None else not np.isclose(old, new, share, 0)


def moved_values(
    before: Outcome, after: Outcome, specimen: str, share: float = _SAME
) -> list[dict[str, Any]]:
    """One specimen's values, and counts of points, that differ."""
    old_tests, new_tests = (
        results_of(one.assessment["results"], specimen)["tests"] for one in (before, after)
    )
    rows = []
    for test in new_tests:
        old, new = (
            {"points": {"value": one["points"]["accepted"], "unit": "1"}} | one["values"]
            for one in (old_tests[test], new_tests[test])
        )
        for name, either in (old | new).items():
            was, now = old.get(name, {}), new.get(name, {})
            if any(_differ(was.get(key), now.get(key), share) for key in ("value", "u95")):
                rows.append(
                    {"test": test, "name": name, "unit": either["unit"]}
                    | {"before": was.get("value"), "after": now.get("value")}
                    | {"u95_before": was.get("u95"), "u95_after": now.get("u95")}
                )
    return rows


def _places(points: Points) -> dict[tuple[float, float, int], int]:
    """Each point's row by its period. A table's rows may share a time, so repeats are numbered."""
    seen: Counter[tuple[float, float]] = Counter()
    places = {}
    for row, period in enumerate(zip(points.start.tolist(), points.end.tolist(), strict=True)):
        seen[period] += 1
        places[*period, seen[period]] = row
    return places


def _moved_points(old: Points, new: Points) -> Iterator[tuple[str, float, float]]:
    was, now = _places(old), _places(new)
    yield from (("lost", start, end) for start, end, repeat in was if (start, end, repeat) not in now)
    yield from (("gained", start, end) for start, end, repeat in now if (start, end, repeat) not in was)
    kept = [place for place in was if place in now]
    old_rows, new_rows = (np.array([rows[place] for place in kept], np.intp) for rows in (was, now))
    same = np.ones(len(kept), np.bool_)
    for name in old.columns.keys() & new.columns.keys():
        # A mean depends in its last digits on how the samples were split into blocks.
        same &= np.isclose(old[name][old_rows], new[name][new_rows], 1e-6, 1e-6, equal_nan=True)
    yield from (("altered", *place[:2]) for place, equal in zip(kept, same, strict=True) if not equal)


def changes(record: Reader, what: str, before: Outcome, after: Outcome) -> dict[str, Any]:
    """The `changes` of an Amendment."""
    points: dict[str, list[dict[str, Any]]] = {"lost": [], "gained": [], "altered": []}
    header = record.header  # each reading of it asks the store
    for (specimen, test), new in after.points.items():
        for fate, start, end in _moved_points(before.points[specimen, test], new):
            period = {"start": _stamp(start, header), "end": _stamp(end, header)}
            points[fate].append({"specimen": specimen or None, "test": test, **period})
    values = [
        {"specimen": specimen or None} | row
        for specimen in dict.fromkeys(specimen for specimen, _ in after.points)
        for row in moved_values(before, after, specimen)
    ]
    return {"what": what, "points": points, "values": values, "cautions": _release_cautions(record, before)}


def _release_cautions(record: Reader, before: Outcome) -> list[str]:
    """What a newer release derives differently must not pass for the effect of the change."""
    if record.versions.get("heliotest") == own_version():
        return []
    today = try_out(record, None)
    moved = dict.fromkeys(
        row["name"]
        for specimen, _ in today.points
        for row in moved_values(before, today, specimen, _SAME_BETWEEN_RELEASES)
    )
    cause = f"heliotest {own_version()} derives other values than were stored"
    return [f"Even without this change, {cause}: {', '.join(moved)}."] if moved else []


def concluded(folder: arguments.Folder, after: Outcome, found: Mapping[str, Any], dry_run: bool) -> Amendment:
    """Write the folder's files anew, unless this was a dry run."""
    root, specimen = locate(folder)
    result = result_from(root, after.assessment) if dry_run else outputs.publish(root)
    result = result.specimens[specimen] if specimen else result
    own = {one.name: getattr(result, one.name) for one in fields(result)}
    return Amendment(**own, dry_run=dry_run, changes=found)
