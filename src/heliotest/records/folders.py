"""Finds the record behind a command's DIR or DIR/ID, and lends a folder to a result that has none."""

import shutil
import tempfile
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from heliotest import arguments
from heliotest.io.record import RECORD_FILE, Record
from heliotest.io.record.reader import Reader
from heliotest.knowledge.errors import InputError, unknown

if TYPE_CHECKING:
    from heliotest.records.result import Result


def _ids(record: Reader) -> list[str]:
    from heliotest.knowledge import documents

    setup = record.header["setup"]
    return list(documents.parse(setup["text"], setup["file"]).data.get("specimens") or [""])


def locate(folder: arguments.Folder) -> tuple[Path, str | None]:
    """The record's folder, and the specimen's id if `folder` is DIR/ID."""
    path = arguments.folder(folder)
    if path.is_file():
        raise InputError("this is a file; give the folder of a run or an analysis", path)
    own = path if path.name not in ("", "..") else path.resolve()
    if (path / RECORD_FILE).exists() or not (own.parent / RECORD_FILE).is_file():
        return path, None
    with Record.open(own.parent) as record:
        specimens = _ids(record)
    if specimens == [""]:
        return path, None
    if own.name not in specimens:
        raise InputError(unknown("specimen", own.name, specimens), own.parent)
    return own.parent, own.name


@contextmanager
def open_folder(folder: arguments.Folder) -> Iterator[tuple[Record, list[str]]]:
    """The record, for reading, and the ids of the specimens meant. A setup's only specimen has the id ''."""
    root, specimen = locate(folder)
    with Record.open(root) as record:
        yield record, [specimen] if specimen else _ids(record)


class Lease:
    """A temporary folder is removed when nothing refers to its lease any more."""

    def __deepcopy__(self, memo: object) -> "Lease":
        """A copy of a Result must keep the folder too."""
        return self


_LEASES: weakref.WeakValueDictionary[Path, Lease] = weakref.WeakValueDictionary()


def lease_on(root: Path) -> Lease | None:
    """What keeps a record's folder, if that is a temporary one."""
    return _LEASES.get(root)


def temporary_result(make: "Callable[[Path], Result]") -> "Result":
    """Call `make` with a new temporary folder, which lasts as long as any Result of it does."""
    scratch = Path(tempfile.mkdtemp(prefix="heliotest-"))
    lease = _LEASES[scratch] = Lease()
    remove = weakref.finalize(lease, shutil.rmtree, scratch, ignore_errors=True)
    try:
        return make(scratch)
    except BaseException:
        remove()
        raise
