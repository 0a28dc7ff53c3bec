"""One writer at a time.

The lock is an open transaction on an empty SQLite file: that works on every system, and ends with the
process however it dies.
"""

import sqlite3
from contextlib import closing
from pathlib import Path

from heliotest.knowledge.errors import InputError

LOCK_FILE = ".record.lock"


class WriteLock:
    def __init__(self, folder: Path) -> None:
        try:
            # The wait outlasts a reader's glance in `is_locked`.
            self._db = sqlite3.connect(
                folder / LOCK_FILE, timeout=0.3, isolation_level=None, check_same_thread=False
            )
        except sqlite3.Error as error:
            raise InputError(f"cannot write in this folder: {error}", folder) from error
        try:
            self._db.execute("PRAGMA journal_mode = OFF")
            self._db.execute("BEGIN EXCLUSIVE")
        except sqlite3.Error as error:
            self._db.close()
            busy = error.sqlite_errorcode == sqlite3.SQLITE_BUSY
            cause = "another heliotest process is writing this record; stop it first"
            raise InputError(cause if busy else f"cannot write here: {error}", folder) from error

    def release(self) -> None:
        self._db.close()


def is_locked(folder: Path) -> bool:
    """Whether a process is writing the folder's record now."""
    try:
        with closing(sqlite3.connect(uri(folder / LOCK_FILE, "mode=ro"), uri=True, timeout=0)) as db:
            db.execute("PRAGMA schema_version")
    except sqlite3.Error as error:
        return error.sqlite_errorcode == sqlite3.SQLITE_BUSY
    return False


def uri(path: Path, options: str) -> str:
    """A file's SQLite URI. A network share's host belongs in its path."""
    location = path.resolve().as_uri().removeprefix("file://")
    return f"file://{location if location.startswith('/') else '//' + location}?{options}"
