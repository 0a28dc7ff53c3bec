"""Answers two questions of a record: is it intact, and does this code reproduce it?"""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np

from heliotest import arguments
from heliotest.engine.data.points import Points
from heliotest.engine.data.verdicts import Verdicts
from heliotest.engine.judging.judge import JudgedBlock
from heliotest.engine.results.assessment import assess
from heliotest.io.record import DamagedRecord, Record
from heliotest.io.record.chain import Difference, broken_links
from heliotest.io.record.reader import Reader
from heliotest.io.record.record import versions
from heliotest.knowledge.errors import HeliotestError, InputError
from heliotest.knowledge.times import iso
from heliotest.records.differences import brief, unequal
from heliotest.records.folders import locate
from heliotest.records.published import FileCheck
from heliotest.records.replay import findings_of, replay

_MOST_VERDICTS, _MOST_LINKS = 10, 100
_SHORTEST_HASH = 12
# Sums depend in their last digits on how samples were split into blocks, and iterated fits on those digits.
_POINT_TOLERANCE, _RESULT_TOLERANCE = 1e-6, 1e-4


@dataclass(frozen=True)
class Audit:
    """What `verify` found. Its fields are the keys of `heliotest verify --json`."""

    verified: bool
    """The record is intact, and is reproduced unless other versions made it."""
    intact: bool
    """The chain holds, and the files beside it are the published ones."""
    reproduced: bool
    """This code derives the stored verdicts, points and results again from the samples."""
    hash: str | None
    """The final hash, which a report prints; None if the record cannot be read."""
    differences: list[Difference]
    """First what is not intact, then what is not reproduced."""
    checked: dict[str, int]
    """How many verdicts, points and files were compared."""
    notes: list[str]


def _verdict_differences(stored: Verdicts, fresh: Verdicts, zone: str) -> Iterator[str]:
    if not np.array_equal(stored.end, fresh.end):
        odd = np.setxor1d(stored.end, fresh.end)
        at = f", first at {iso(odd[0], zone)}" if len(odd) else ""
        yield f"{len(stored)} verdicts are stored, but the samples give {len(fresh)}{at}"
        return
    both = Verdicts.join([stored, fresh]).pattern.reshape(2, -1)
    moved = ~np.isclose(stored.start, fresh.start, rtol=0, atol=1e-2)
    for window in np.flatnonzero((both[0] != both[1]) | (stored.point != fresh.point) | moved).tolist():
        old, new = stored.decision(window), fresh.decision(window)
        outcomes = dict(zip(new.rules, new.outcomes, strict=True))
        changes = [
            f"{rule} is stored as {outcome}, but the samples give {outcomes.get(rule, 'no such rule')}"
            for rule, outcome in zip(old.rules, old.outcomes, strict=False)
            if outcomes.get(rule) != outcome
        ]
        what = "; ".join(changes[:3]) or "its acceptance or its period does not follow from the samples"
        yield f"the verdict at {iso(stored.end[window], zone)}: {what}"


def _point_differences(stored: Points, fresh: Points, zone: str) -> Iterator[str]:
    if not np.array_equal(stored.end, fresh.end):
        odd = np.setxor1d(stored.end, fresh.end)
        at = f", first at {iso(odd[0], zone)}" if len(odd) else ""
        yield f"{len(stored)} points are stored, but the samples give {len(fresh)}{at}"
        return
    for name, values in stored.columns.items():
        equal = np.isclose(values, fresh[name], _POINT_TOLERANCE, _POINT_TOLERANCE, equal_nan=True)
        if len(rows := np.flatnonzero(~equal)):
            what = f"is stored as {values[rows[0]]:.8g}, but the samples give {fresh[name][rows[0]]:.8g}"
            more = f" (and {len(rows) - 1} more of {name} differ)" if len(rows) > 1 else ""
            yield f"the point at {iso(stored.end[rows[0]], zone)}: {name} {what}{more}"


def _recomputed(record: Reader, checked: dict[str, int]) -> Iterator[Difference]:
    blocks: dict[tuple[str, str], list[Verdicts]] = defaultdict(list)

    def keep(specimen: str, judged: JudgedBlock) -> None:
        blocks[specimen, judged.test].append(judged.verdicts)

    campaigns, zone = replay(record, keep), record.header["zone"]
    for specimen, campaign in campaigns.items():
        for test in campaign.tests:
            verdicts, points = record.verdicts(specimen, test), record.points(specimen, test)
            checked["verdicts"] += len(verdicts)
            checked["points"] += len(points)
            owner = f"{specimen} {test}".strip()
            again, accepted = Verdicts.join(blocks[specimen, test]), campaign.points(test)
            if not record.is_assessed:
                # A run may have stored samples that it had yet to judge.
                again = again.take(slice(len(verdicts)))
                accepted = accepted.take(slice(int(again.point.sum())))
            for kind, texts in (
                ("verdict", islice(_verdict_differences(verdicts, again, zone), _MOST_VERDICTS)),
                ("point", _point_differences(points, accepted, zone)),
            ):
                yield from (Difference(kind, f"{owner}: {text}") for text in texts)
    if stored := record.assessment():
        fresh = assess(campaigns, findings_of(record))["results"]
        for path, old, new in unequal(stored["results"], fresh, _RESULT_TOLERANCE):
            yield Difference("result", f"{path} is stored as {brief(old)}, but the samples give {brief(new)}")


def _chain_differences(record: Reader, signed: str | None) -> Iterator[Difference]:
    record.store.refuses_changes = False
    try:
        zone = str(record.stored_header["zone"])
        iso(0, zone)
    except (DamagedRecord, LookupError, TypeError, ValueError):
        zone = "UTC"
    yield from islice(broken_links(record.store, zone), _MOST_LINKS)
    if signed and (place := record.place_of(signed)) is None:
        yield Difference("chain", f"the hash {signed} is not in this record")
    elif signed and place and place < (record.place_of(record.hash) or 0):
        yield Difference("chain", f"the record is the one with the hash {signed}, but has grown since")


def _gathered(found: Iterator[Difference], failure: Difference, *, any_error: bool) -> list[Difference]:
    """An error ends the search with `failure`. Without `any_error`, only heliotest's own errors do."""
    differences = []
    try:
        for difference in found:
            differences.append(difference)
    except Exception as error:
        if not (any_error or differences or isinstance(error, HeliotestError)):
            raise
        cause = error.message if isinstance(error, HeliotestError) else "its content is not valid"
        differences.append(Difference(failure.kind, f"{failure.message}: {cause}"))
    return differences


def _other_versions(record: Reader) -> str:
    """The versions that made the record, where they differ from the running ones."""
    try:
        made, now = record.derived_by, versions()
        return ", ".join(f"{name} {made[name]}" for name in made if made[name] != now.get(name))
    except (DamagedRecord, LookupError, TypeError, ValueError):
        return ""


def _audit(record: Reader, signed: str | None, checked: dict[str, int]) -> Audit:
    notes: list[str] = []
    altered = list(_chain_differences(record, signed))
    others = _other_versions(record)
    # An altered record may hold anything, and so may raise any error.
    files = FileCheck(record, notes, signed=bool(signed))
    failure = Difference("chain", "the files cannot be compared")
    altered += _gathered(files.differences(), failure, any_error=bool(altered))
    checked["files"] = files.count
    failure = Difference("chain", "the record cannot be recomputed")
    moved = _gathered(_recomputed(record, checked), failure, any_error=bool(altered or others))
    if moved and others:
        notes.append(
            f"The record was made with {others}; recomputing with that version may agree. "
            "The stored results stand; 'heliotest analyze DIR' gives this version's."
        )
    verified = not altered and (not moved or bool(others))
    return Audit(verified, not altered, not moved, record.hash, altered + moved, checked, notes)


def _root(folder: arguments.Folder) -> Path:
    try:
        return locate(folder)[0]
    except DamagedRecord as error:
        # The specimens' ids cannot be read, but the audit can say why.
        return Path(error.file or arguments.folder(folder)).parent


def verify(folder: arguments.Folder, signed: str | None = None) -> Audit:
    """Check that a record and its files are intact, and derive its results again from its samples.

    Args:
        folder: The folder of a run or an analysis, or its Result.
        signed: The hash that a signed report prints, or its first 12 or more characters.

    Returns:
        An Audit. A damaged record raises nothing: it is not `intact`.
    """
    signed = arguments.optional(arguments.text, signed, "signed")
    if signed is not None and not re.fullmatch(
        rf"[0-9a-f]{{{_SHORTEST_HASH},64}}", signed := signed.strip().lower()
    ):
        raise InputError(
            f"--hash needs the first {_SHORTEST_HASH} or more characters of the hash in a report"
        )
    checked = dict.fromkeys(("verdicts", "points", "files"), 0)
    try:
        with Record.open(_root(folder)) as record:
            return _audit(record, signed, checked)
    except DamagedRecord as error:
        return Audit(False, False, False, None, [Difference("chain", error.message)], checked, [])
