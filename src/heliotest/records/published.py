"""Checks that the files beside a record are the ones that were published from it."""

import csv
import io
import json
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any

from heliotest.engine.methods import curve_tests
from heliotest.engine.results.types import own_tests
from heliotest.io.record.chain import Difference
from heliotest.io.record.reader import Reader
from heliotest.io.record.record import versions
from heliotest.io.report.page import stamp_of
from heliotest.knowledge.errors import HeliotestError
from heliotest.records import outputs, report_numbers
from heliotest.records.differences import brief, unequal
from heliotest.records.header import RecordHeader
from heliotest.records.outputs import CUSTOMER_FILE, POINTS_FILE, RESULTS_FILE, DerivedFiles
from heliotest.records.result import REPORT_FILE, results_of

_MOST_IN_A_FILE = 10
_INTERIM = '<p class="warning">Interim report'


def _text_of(path: Path) -> str | None:
    """Without the byte order mark and the line ends that copying to another system may have added."""
    return path.read_text(encoding="utf-8-sig", errors="replace") if path.is_file() else None


def _json_changes(name: str, found: str, expected: Any) -> Iterator[str]:
    try:
        changes = list(islice(unequal(json.loads(found), expected, 0), _MOST_IN_A_FILE))
    except (ValueError, RecursionError):
        yield f"{name} is no longer JSON"
        return
    yield from (f"{name}: {path} is {brief(a)}, but the record has {brief(b)}" for path, a, b in changes)


def _line_changes(name: str, lines: list[Any], wanted: list[Any]) -> Iterator[str]:
    if lines == wanted:
        return
    line = next((n for n, pair in enumerate(zip(lines, wanted, strict=False)) if pair[0] != pair[1]), None)
    if line is None:
        yield f"{name} has {'more' if len(lines) > len(wanted) else 'fewer'} lines than the record gives"
    elif name.endswith(".html"):
        text = " ".join(re.sub("<.*?>", " ", lines[line]).split()) or lines[line].strip()
        yield f"{name} differs from the record at '{text[:80]}'"
    else:
        yield f"{name} differs from the record at line {line + 1}"


def _without_drawings(page: str) -> list[str]:
    """The last digits of a drawing may differ from one computer to the next."""
    return re.sub(r'<script id="timeline-data".*?</script>|<svg.*?</svg>', "", page, flags=re.S).splitlines()


class FileCheck:
    """Compares one record's results.json, points.csv and reports with what the record holds."""

    def __init__(self, record: Reader, notes: list[str], *, signed: bool) -> None:
        """`signed` asks for more than the files' hashes, which follow the signed one in the chain."""
        self._record, self._notes, self._signed = record, notes, signed
        self.count = 0
        """How many files were compared."""

    def differences(self) -> Iterator[Difference]:
        record = self._record
        report = _text_of(record.folder / REPORT_FILE) or ""
        stamp = stamp_of(report)
        place = stamp and record.place_of(stamp[1])
        if stamp and not place:
            cause = "the record was cut short or rewritten, or the report is another's"
            yield Difference(
                "chain", f"{REPORT_FILE} names the hash {stamp[1][:16]}, which the record lacks: {cause}"
            )
        if not record.is_assessed:
            self._notes.append("The run has not ended, so there are no final results to compare.")
            # Unless they are interim ones, the files are those of the run's last halt.
            if not report or _INTERIM in report_numbers.visible(report):
                return
        elif stamp and place and stamp[1] != record.hash:
            self._notes.append(
                "The record has grown since the report was written; 'heliotest report' renews the files."
            )
        if assessment := record.last_assessment():
            yield from self._each_file(DerivedFiles(record, assessment))

    def _each_file(self, whole: DerivedFiles) -> Iterator[Difference]:
        record = self._record
        recent = DerivedFiles(record, whole.assessment, recent=True)
        publications, current = record.publications(), record.is_assessed
        # Release 0.1.0 stored no hashes.
        hashed = record.assessed_by.get("heliotest") != "0.1.0"
        for name, specimen in whole.names.items():
            if (found := _text_of(record.folder / name)) is None:
                self._notes.append(f"{name} is absent; 'heliotest report' writes it again.")
                continue
            self.count += 1
            files = recent if '<span id="recent-days">' in found else whole
            digests = {
                outputs.digest((files.record.folder / name).read_bytes()),
                outputs.digest(found.encode()),
            }
            if record.awaits_renewal(name, digests):
                self._notes.append(f"{name} is from before the last append; 'heliotest report' renews it.")
                continue
            writers = [one["versions"] for one in publications if one["files"].get(name) in digests]
            if name.endswith(RESULTS_FILE):
                changes = list(_json_changes(name, found, results_of(files.assessment["results"], specimen)))
            elif name.endswith(POINTS_FILE):
                changes = list(self._table_changes(files, name, found)) if current else []
            elif not (hashed or writers or name.endswith(CUSTOMER_FILE)):
                changes = list(self._changes_in_format_1(files, name, specimen, found))
            elif current and (versions() in writers or not writers):
                changes = list(_line_changes(name, *map(_without_drawings, (found, files.text(name)))))
            elif self._signed:
                changes = list(self._changed_numbers(files, name, specimen, found))
            else:
                changes = []
            # A file that was written while the record was locked has no hash either.
            if hashed and not (changes or writers or found.splitlines() == files.text(name).splitlines()):
                changes = [f"{name} is not the file that was published: the record lacks its hash"]
            yield from (Difference("result" if name.endswith(".json") else "file", text) for text in changes)

    def _table_changes(self, files: DerivedFiles, name: str, found: str) -> Iterator[str]:
        """Column by column, since another release may order them otherwise, or add one."""
        try:
            rows = list(csv.reader(io.StringIO(found)))
        except csv.Error:
            rows = []
        header, *wanted = csv.reader(io.StringIO(files.text(name)))
        titles = rows[0] if rows else []
        needed = {"test", "start", "end"} | (files.record.point_columns() & set(header))
        if not needed <= set(titles) <= set(header):
            yield f"{name} differs from the record at line 1"
            return
        positions = [header.index(title) for title in titles]
        yield from _line_changes(name, rows, [[row[n] for n in positions] for row in (header, *wanted)])

    def _changes_in_format_1(
        self, files: DerivedFiles, name: str, specimen: str | None, found: str
    ) -> Iterator[str]:
        if found.splitlines() == _todays(files, name).splitlines():
            return
        stamp = stamp_of(found)
        if not stamp or stamp[0] != "heliotest 0.1.0":
            yield f"{name} is not the file that was published: it does not name heliotest 0.1.0 as its writer"
        yield from self._changed_numbers(files, name, specimen, found)

    def _changed_numbers(
        self, files: DerivedFiles, name: str, specimen: str | None, found: str
    ) -> Iterator[str]:
        record, stamp = files.record, stamp_of(found)
        if not (stamp and record.place_of(stamp[1]) and f'<code id="hash">{stamp[1]}<' in found):
            yield f"{name} does not print this record's hash"
        misprints = (
            () if name.endswith(CUSTOMER_FILE) else _misprints(record, files.assessment, specimen, found)
        )
        places = list(islice(misprints, _MOST_IN_A_FILE))
        if not places and record.is_assessed:
            for section, text in report_numbers.reads_otherwise(found, _todays(files, name)):
                if not _may_have_moved(files, specimen, section):
                    places.append(f"'{text[:80]}'")
                else:
                    self._notes.append(
                        f"{name} prints '{text[:80]}' where this version prints other numbers. "
                        "Check it against the signed copy."
                    )
        yield from (f"{name} differs from the record at {place}" for place in places[:_MOST_IN_A_FILE])


def _may_have_moved(files: DerivedFiles, specimen: str | None, section: str) -> bool:
    """A data sheet is unsettled only in the cases that were corrected; any other must read as it did."""
    if section == "data-sheet":
        item = RecordHeader.from_header(files.record.header).context(specimen or "").specimen
        tests = own_tests(results_of(files.assessment["results"], specimen))
        finished = {tests[name]["complete"] for name in curve_tests() if name in tests}
        by_rating = item.rated and (item.rated.kd is not None or item.rated.iam)
        under_sky = item.kind == "unglazed" and any(
            own["values"].get("a4", {}).get("value") for own in tests.values()
        )
        if len(finished) < 2 and not (by_rating or under_sky):
            return False
    return section in report_numbers.UNSETTLED_SECTIONS


def _todays(files: DerivedFiles, name: str) -> str:
    """Empty if this version cannot write the report."""
    with suppress(HeliotestError):
        return files.text(name)
    return ""


def _misprints(
    record: Reader, assessment: Mapping[str, Any], specimen: str | None, page: str
) -> Iterator[str]:
    results = results_of(assessment["results"], specimen)
    if "specimens" in results:
        return report_numbers.overview_misprints(page, results["specimens"])
    points = {test: record.points(specimen or "", test) for test in results["tests"] if record.is_assessed}
    return report_numbers.misprints(page, results, assessment["details"][specimen or ""], points)
