"""Checks a record against its hashes, its own samples and the files beside it."""

import json
import math
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from heliotest.engine.data.points import Points
from heliotest.engine.data.verdicts import Verdicts
from heliotest.engine.judging.judge import JudgedBlock
from heliotest.engine.results.assessment import assess
from heliotest.io.record import DamagedRecord, Record
from heliotest.io.record.chain import Difference, broken_links
from heliotest.io.record.reader import Reader
from heliotest.io.record.record import own_version
from heliotest.io.report.page import stamp_of
from heliotest.knowledge.errors import HeliotestError, InputError
from heliotest.knowledge.times import iso
from heliotest.records import outputs
from heliotest.records.folders import locate
from heliotest.records.replay import findings_of, replay
from heliotest.records.reporting import generator
from heliotest.records.result import REPORT_FILE

_MOST_OF_A_KIND = 10
_SHORTEST_HASH = 12
# Sums depend in their last digits on how samples were split into blocks, and iterated fits on those digits.
_POINT_TOLERANCE, _RESULT_TOLERANCE, _NEGLIGIBLE = 1e-6, 1e-4, 1e-7
_PROSE = ("message", "note", "notes")


@dataclass(frozen=True)
class Audit:
    hash: str | None
    differences: list[Difference]
    checked: dict[str, int]
    """How many verdicts, points and files were compared."""
    notes: list[str]


def unequal(stored: Any, fresh: Any, tolerance: float, path: str = "") -> Iterator[tuple[str, Any, Any]]:
    """Where two JSON values differ. With a tolerance, wording and keys that only `fresh` has do not count."""
    if isinstance(stored, dict) and isinstance(fresh, dict):
        for key in [key for key in stored if key not in _PROSE] if tolerance else stored | fresh:
            below = f"{path}.{key}" if path else key
            yield from unequal(stored.get(key, "absent"), fresh.get(key, "absent"), tolerance, below)
    elif isinstance(stored, list) and isinstance(fresh, list):
        if len(stored) != len(fresh):
            yield f"the length of {path}", len(stored), len(fresh)
            return
        for position, pair in enumerate(zip(stored, fresh, strict=True)):
            yield from unequal(*pair, tolerance, f"{path}[{position}]")
    elif tolerance and isinstance(stored, float) and isinstance(fresh, float):
        if not math.isclose(stored, fresh, rel_tol=tolerance, abs_tol=_NEGLIGIBLE):
            yield path, stored, fresh
    elif stored != fresh:
        yield path, stored, fresh


def _brief(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False)[:80]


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
        for row in np.flatnonzero(~equal):
            what = f"is stored as {values[row]:.8g}, but the samples give {fresh[name][row]:.8g}"
            yield f"the point at {iso(stored.end[row], zone)}: {name} {what}"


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
                ("verdict", _verdict_differences(verdicts, again, zone)),
                ("point", _point_differences(points, accepted, zone)),
            ):
                yield from (Difference(kind, f"{owner}: {text}") for text in islice(texts, _MOST_OF_A_KIND))
    if stored := record.assessment():
        fresh = assess(campaigns, findings_of(record))["results"]
        for path, old, new in islice(unequal(stored["results"], fresh, _RESULT_TOLERANCE), _MOST_OF_A_KIND):
            yield Difference(
                "result", f"{path} is stored as {_brief(old)}, but the samples give {_brief(new)}"
            )


def _place_in_chain(record: Reader, digest: str) -> int | None:
    rows = record.store.query("SELECT number FROM entries WHERE substr(hash, 1, ?) = ?", len(digest), digest)
    return rows[0][0] if rows else None


def _readable(page: str) -> list[str]:
    """A report without its drawings, whose last digits may differ from one computer to the next."""
    return re.sub(r'<script id="timeline-data".*?</script>|<svg.*?</svg>', "", page, flags=re.S).splitlines()


def _file_differences(name: str, found: str, expected: str) -> Iterator[str]:
    if name.endswith(".json"):
        try:
            changes = list(islice(unequal(json.loads(found), json.loads(expected), 0), _MOST_OF_A_KIND))
        except (ValueError, RecursionError):
            yield f"{name} is no longer JSON"
            return
        yield from (
            f"{name}: {path} is {_brief(a)}, but the record has {_brief(b)}" for path, a, b in changes
        )
        return
    split = _readable if name.endswith(".html") else str.splitlines
    lines, wanted = split(found), split(expected)
    if lines != wanted:
        line = next(
            (n for n, pair in enumerate(zip(lines, wanted, strict=False)) if pair[0] != pair[1]), None
        )
        if line is None:
            yield f"{name} has {'more' if len(lines) > len(wanted) else 'fewer'} lines than the record gives"
        else:
            text = " ".join(re.sub("<.*?>", " ", lines[line]).split())
            place = f"'{text[:80]}'" if name.endswith(".html") else f"line {line + 1}"
            yield f"{name} differs from the record at {place}"


def _text_of(path: Path) -> str | None:
    return path.read_text(encoding="utf-8-sig", errors="replace") if path.is_file() else None


def _files(record: Reader, checked: dict[str, int], notes: list[str]) -> Iterator[Difference]:
    stamp = stamp_of(_text_of(record.folder / REPORT_FILE) or "")
    if stamp and _place_in_chain(record, stamp[1]) is None:
        cause = "the record was cut short or rewritten, or the report is another's"
        yield Difference(
            "chain", f"{REPORT_FILE} names the hash {stamp[1][:16]}, which the record lacks: {cause}"
        )
    if (assessment := record.assessment()) is None:
        notes.append("The run has not ended, so there are no stored results to compare.")
        return
    if stamp and stamp[1] != record.hash and _place_in_chain(record, stamp[1]):
        notes.append(
            "The record has grown since the report was written; 'heliotest report' renews the files."
        )
    for path, expected in outputs.derived_files(record, assessment):
        name = path.relative_to(record.folder).as_posix()
        if (found := _text_of(path)) is None:
            notes.append(f"{name} is absent; 'heliotest report' writes it again.")
        elif (own := stamp_of(found)) and own[0] != generator():
            notes.append(f"{name} was written by {own[0]}, so its text was not compared.")
        else:
            checked["files"] += 1
            written = expected.encode(errors="replace").decode()
            kind = "result" if path.suffix == ".json" else "file"
            yield from (Difference(kind, text) for text in _file_differences(name, found, written))


def _check(record: Reader, signed: str | None, audit: Audit) -> None:
    record.store.refuses_changes = False
    try:
        zone = str(record.header["zone"])
        iso(0, zone)
    except (DamagedRecord, LookupError, TypeError, ValueError):
        zone = "UTC"
    audit.differences.extend(islice(broken_links(record.store, zone), 10 * _MOST_OF_A_KIND))
    if signed and (place := _place_in_chain(record, signed)) is None:
        audit.differences.append(Difference("chain", f"the hash {signed} is not in this record"))
    elif signed and place != record.store.head()[0]:
        audit.differences.append(
            Difference("chain", f"the record is the one with the hash {signed}, but has grown since")
        )
    for step in (_recomputed(record, audit.checked), _files(record, audit.checked, audit.notes)):
        try:
            audit.differences.extend(step)
        except Exception as error:
            # An altered record may hold anything. From a sound one, only our own errors are expected.
            if not (audit.differences or isinstance(error, HeliotestError)):
                raise
            cause = error.message if isinstance(error, HeliotestError) else "its content is not valid"
            audit.differences.append(Difference("chain", f"the record cannot be recomputed: {cause}"))
            return
    if audit.differences and (made := record.versions.get("heliotest")) != own_version():
        audit.notes.append(
            f"The record was made by heliotest {made}; recomputing with that version may agree."
        )


def _root(folder: Path) -> Path:
    try:
        return locate(folder)[0]
    except DamagedRecord as error:
        # The specimens' ids cannot be read, but the audit can say why.
        return Path(error.file or folder).parent


def verify(folder: Path, signed: str | None = None) -> Audit:
    """`signed` is the hash that a report prints, or its beginning."""
    if signed is not None and not re.fullmatch(
        rf"[0-9a-f]{{{_SHORTEST_HASH},64}}", signed := signed.strip().lower()
    ):
        raise InputError(
            f"--hash needs the first {_SHORTEST_HASH} or more characters of the hash in a report"
        )
    checked = dict.fromkeys(("verdicts", "points", "files"), 0)
    try:
        with Record.open(_root(folder)) as record:
            audit = Audit(record.hash, [], checked, [])
            _check(record, signed, audit)
            return audit
    except DamagedRecord as error:
        return Audit(None, [Difference("chain", error.message)], checked, [])
