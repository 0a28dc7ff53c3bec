"""The files of an output folder. All but the record derive from it, and are replaced whole."""

import hashlib
import io
import json
import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cache, cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from heliotest.engine.fit import Figure, Table
from heliotest.io.record import RECORD_FILE, NoRecord, Record, is_locked
from heliotest.io.record.lock import LOCK_FILE
from heliotest.io.record.reader import Reader
from heliotest.io.record.record import versions
from heliotest.io.report.spreadsheet import write_rows
from heliotest.knowledge.errors import HeliotestError, InputError
from heliotest.records import exports
from heliotest.records.result import REPORT_FILE, Result, current_assessment, result_from, results_of

if TYPE_CHECKING:
    from heliotest.records.reporting import Reporter

RESULTS_FILE = "results.json"
POINTS_FILE = "points.csv"
CUSTOMER_FILE = "customer-report.html"
RECORD_IS_SAFE = ". The record is safe; mend that, and run 'heliotest report'"
_DERIVED = (RESULTS_FILE, POINTS_FILE, REPORT_FILE, CUSTOMER_FILE)
_RECORD_FILES = tuple(RECORD_FILE + ending for ending in ("", "-wal", "-shm", "-journal"))
_CLUTTER = (LOCK_FILE, ".DS_Store", "Thumbs.db", "desktop.ini")


def _source_in(folder: Path) -> str | None:
    try:
        with Record.open(folder) as record:
            copied = "judged_again" in record.header.get("more", ())
            return "copy" if copied else str(record.header.get("source"))
    except NoRecord:
        return None


def check_free(folder: Path, force: bool = False) -> None:
    """Raise InputError unless a new record may be begun in the folder. Changes nothing."""
    existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not existing.is_dir():
        raise InputError("this is a file; --out needs a folder", existing)
    if not os.access(existing, os.W_OK):
        raise InputError("this folder cannot be written; choose another --out", existing)
    if not folder.exists():
        return
    if is_locked(folder):
        raise InputError("another heliotest process is writing this record; stop it first", folder)
    try:
        source = _source_in(folder)
    except InputError as error:
        raise InputError(f"{error.message}. It is left as it is; choose another --out", error.file) from error
    if source == "rig":
        raise InputError(
            "this holds a real rig's record, which is never replaced; choose another --out", folder
        )
    names = (path.name for path in folder.iterdir() if not path.name.startswith(f".{RECORD_FILE}."))
    others = any(name not in (*_CLUTTER, *_RECORD_FILES) for name in names)
    if (source or others) and not force:
        state = "holds earlier results" if source else "is not empty"
        raise InputError(f"this folder {state}; choose another --out, or add --force", folder)


def check_spared(inputs: Sequence[Path], folder: Path) -> None:
    """Raise InputError if results in the folder would take the place of an input, such as a points.csv."""
    owned = [own.resolve() for own in (folder, *_specimen_folders(folder))]
    for path in inputs:
        place = path.resolve()
        if place.name.lower() in _DERIVED and place.parent in owned:
            raise InputError("the results would replace this file; choose another --out", path)


def own_files(folder: Path) -> list[Path]:
    """The record in a folder and the files derived from it, but none of the user's."""
    derived = [
        path
        for own in (*_specimen_folders(folder), folder)
        for path in (*(own / name for name in _DERIVED), *own.glob("sweep-*.html"))
    ]
    return [path for path in (*derived, *(folder / name for name in _RECORD_FILES)) if path.is_file()]


def _specimen_folders(folder: Path) -> list[Path]:
    with suppress(OSError, ValueError, KeyError, TypeError):
        names = json.loads((folder / RESULTS_FILE).read_bytes())["specimens"]
        return [path for path in folder.iterdir() if path.name in names and path.is_dir()]
    return []


def replace_file(path: Path, text: str) -> None:
    """A reader, or a power cut, finds the old file or the new one."""
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("wb") as stream:
            stream.write(text.encode(errors="replace"))
            stream.flush()
            os.fsync(stream.fileno())
        draft.replace(path)
    finally:
        with suppress(OSError):
            draft.unlink()


def write_exhibits(path: Path, title: str, exhibits: Sequence[Figure | Table], zone: str = "UTC") -> None:
    """Plots and tables as one HTML file."""
    from heliotest.io.report import page

    try:
        replace_file(path, page.sheet(title, exhibits, zone))
    except OSError as error:
        raise InputError(f"cannot write it: {error.strerror}", path) from error


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def load_reporting() -> "type[Reporter]":
    """Imported late, so that a caller can choose a moment at which it waits anyway."""
    from heliotest.records.reporting import Reporter

    return Reporter


class DerivedFiles:
    """The text of each file that derives from a record and its assessment, rendered on demand."""

    def __init__(
        self, record: Reader, assessment: Mapping[str, Any], recent: bool = False, customer: bool = False
    ) -> None:
        """The customer's report is among them if asked for, or if it has been written before."""
        self.record, self.assessment, self._recent = record, assessment, recent
        self._several = list(assessment["results"].get("specimens", ()))
        folders = [record.folder / name for name in ("", *self._several)]
        customer = customer or any((folder / CUSTOMER_FILE).is_file() for folder in folders)
        customer = customer or any(CUSTOMER_FILE in one["files"] for one in record.publications())
        self.names: dict[str, str | None] = {
            f"{specimen}/{name}" if specimen else name: specimen
            for specimen in (None, *self._several)
            for name in _DERIVED
            if customer or name != CUSTOMER_FILE
        }
        """Each file's path within the folder, and the specimen that it is about, if there are several."""
        self.text = cache(self._text)

    @cached_property
    def _reporter(self) -> "Reporter":
        return load_reporting()(self.record, self.assessment, self._recent)

    def _text(self, name: str) -> str:
        specimen = self.names[name]
        if name.endswith(RESULTS_FILE):
            results = results_of(self.assessment["results"], specimen)
            text = json.dumps(results, indent=2, allow_nan=False) + "\n"
        elif name.endswith(POINTS_FILE):
            write_rows(points := io.StringIO(), exports.point_rows(self.record, specimen))
            text = points.getvalue()
        elif name.endswith(CUSTOMER_FILE):
            text = self._reporter.customer_report(specimen if self._several else "")
        else:
            text = self._reporter.report(specimen if self._several else "")
        return text.encode(errors="replace").decode()


def _store_digests(folder: Path, final_hash: str, digests: Mapping[str, str]) -> None:
    """A record that is locked or cannot be written goes without; `verify` then renders the files anew."""
    with suppress(HeliotestError), Record.open(folder, write=True) as record:
        listed = {"files": digests, "versions": versions()} in record.publications()
        if record.hash == final_hash and record.is_assessed and not listed:
            record.add_files(digests)


def publish(folder: str | PathLike[str], recent: bool = False, customer: bool = False) -> Result:
    """Write results.json, points.csv and report.html from the record, and add their hashes to it.

    Stored results are written as they are. Only a record without any is judged for the purpose.
    With `recent`, the report's time lines show only the last days, which is quicker.
    With `customer`, or if it is there already, the customer's report is written too.
    """
    root, failures, digests = Path(folder), [], {}
    with Record.open(root) as record:
        assessment = current_assessment(record)
        files, final_hash, assessed = (
            DerivedFiles(record, assessment, recent, customer),
            record.hash,
            record.is_assessed,
        )
        for name in files.names:
            text = files.text(name)
            digests[name] = digest(text.encode())
            try:
                replace_file(root / name, text)
            except OSError as error:
                # A spreadsheet that holds points.csv open must not cost the report.
                failures.append((root / name, error.strerror))
    if assessed:
        _store_digests(root, final_hash, digests)
    if failures:
        path, cause = failures[0]
        raise InputError(f"cannot write it: {cause}{RECORD_IS_SAFE}", path)
    return result_from(root, assessment)
