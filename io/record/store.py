"""The record's file: entries in SQLite, each hashed together with the one before it.

`entries` only grows. `tail` is a short chain of the same shape, which holds a live run's newest rows until
they fill a block. `state` holds what is replaced, and is no evidence: the snapshot for resuming or appending.
"""

import hashlib
import json
import os
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from heliotest.io.record.lock import WriteLock, uri
from heliotest.knowledge.errors import HardwareError, HeliotestError, InputError

RECORD_FILE = "record.sqlite"
FORMAT = 2
Chain = Literal["entries", "tail"]

_SAFE_IN_FORMAT_1 = frozenset(
    ("samples", "verdicts", "readings", "points", "decision", "event", "mask", "assessment", "files")
) | {"overview"}
"""The kinds of entry that release 0.1.0 reads, or can skip without showing wrong results."""
_APPLICATION = int.from_bytes(b"HELI")
_FIELDS = "kind, specimen, test, first, last, text, data"
_CHAIN = """(number INTEGER PRIMARY KEY, hash TEXT NOT NULL, kind TEXT NOT NULL, specimen TEXT NOT NULL,
    test TEXT NOT NULL, first REAL, last REAL, text TEXT NOT NULL, data BLOB NOT NULL)"""
_SCHEMA = (
    f"CREATE TABLE entries {_CHAIN}",
    "CREATE INDEX by_time ON entries (kind, last, first)",
    f"CREATE TABLE tail {_CHAIN}",
    "CREATE TABLE state (name TEXT PRIMARY KEY, text TEXT NOT NULL)",
    f"PRAGMA application_id = {_APPLICATION}",
    f"PRAGMA user_version = {FORMAT}",
)


class DamagedRecord(InputError):
    """The file is not as heliotest wrote it."""

    def __init__(self, cause: str, path: Path) -> None:
        super().__init__(f"the record is damaged: {cause}", path)


class NoRecord(InputError):
    """The folder holds no record, or one whose first commit never landed."""


@dataclass(frozen=True)
class Entry:
    """One link of the chain. `first` and `last` are the times that it covers, in UTC seconds."""

    kind: str
    specimen: str = ""
    test: str = ""
    first: float | None = None
    last: float | None = None
    text: str = "{}"
    data: bytes = b""
    number: int = 0
    hash: str = ""

    def digest(self, previous: str) -> str:
        """The hash that this entry has after the entry whose hash is `previous`."""
        # SQLite keeps no sign of zero.
        times = [None if time is None else time + 0.0 for time in (self.first, self.last)]
        line = json.dumps([previous, self.number, self.kind, self.specimen, self.test, *times, self.text])
        found = hashlib.sha256(line.encode() + b"\n")
        found.update(self.data)
        return found.hexdigest()

    def follows(self, previous: str) -> bool:
        try:
            return self.digest(previous) == self.hash
        except TypeError:
            return False


class Store:
    """The SQLite file under a `Record`.

    A reader sees it as it was on opening, and never holds up the writer.
    """

    def __init__(self, folder: Path, mode: Literal["read", "write", "create"], draft: bool = False) -> None:
        """A `draft` is made aside, and dropped on failure: it needs no journal on the disk."""
        self._draft = draft
        self.path = folder / RECORD_FILE
        if mode != "create" and not self.path.is_file():
            raise self._absent()
        self.refuses_changes = True
        """Whether reading an entry that does not match its hash is an error. An audit reads on."""
        self._failure: HeliotestError | None = None
        self._lock = None if mode == "read" else WriteLock(folder)
        try:
            self._db = self._connect(mode)
        except BaseException:
            self._unlock()
            raise
        try:
            self._prepare(mode)
        except BaseException:
            self.close()
            raise

    def _absent(self) -> NoRecord:
        cause = "no record of a run or an analysis here" if self.path.parent.is_dir() else "no such folder"
        return NoRecord(cause, self.path.parent)

    def _connect(self, mode: str) -> sqlite3.Connection:
        # Readers open it for writing too, as only then does SQLite clear away its working files.
        options = "mode=rwc" if mode == "create" else "mode=rw"
        archived = not (os.access(self.path.parent, os.W_OK) and os.access(self.path, os.W_OK))
        if mode == "read" and archived and not Path(f"{self.path}-wal").exists():
            options = "immutable=1"
        try:
            return sqlite3.connect(
                uri(self.path, options), uri=True, timeout=10, isolation_level=None, check_same_thread=False
            )
        except sqlite3.Error as error:
            raise InputError(f"cannot open the record: {error}", self.path) from error

    def _prepare(self, mode: str) -> None:
        if mode == "read":
            self.query("PRAGMA query_only = ON")
            self.query("BEGIN")
        else:
            self.query(f"PRAGMA synchronous = {'OFF' if self._draft else 'FULL'}")
        [(tables,)] = self.query("SELECT count(*) FROM sqlite_master")

        if mode == "create":
            if tables:
                raise InputError("there is a record here already", self.path.parent)
            self.query(f"PRAGMA journal_mode = {'MEMORY' if self._draft else 'WAL'}")
            for statement in _SCHEMA:
                self.write(statement)
            return
        if not tables:
            raise self._absent()
        if self.query("PRAGMA application_id") != [(_APPLICATION,)]:
            raise InputError("this is not a heliotest record", self.path)
        [(version,)] = self.query("PRAGMA user_version")
        if version > FORMAT:
            raise InputError(
                f"the record has format {version}, and this version reads up to {FORMAT}; upgrade heliotest",
                self.path,
            )

    @property
    def writable(self) -> bool:
        return self._lock is not None

    def _rows(self, statement: str, values: Sequence[Any]) -> Iterator[Any]:
        try:
            # Not the cursor itself: a reader that stops early would close it after its database.
            yield from iter(self._db.execute(statement, values).fetchone, None)
        except sqlite3.ProgrammingError:
            raise
        except (sqlite3.Error, UnicodeDecodeError) as error:
            name = getattr(error, "sqlite_errorname", "")
            if name.startswith(("SQLITE_BUSY", "SQLITE_CANTOPEN", "SQLITE_IOERR", "SQLITE_READONLY")):
                raise InputError(f"cannot read the record: {error}", self.path) from error
            raise DamagedRecord(str(error)[:100], self.path) from error

    def query(self, statement: str, *values: Any) -> list[Any]:
        return list(self._rows(statement, values))

    def select(self, chain: Chain, where: str = "1", *values: Any) -> Iterator[Entry]:
        """The entries that meet an SQL condition, in order, one in memory at a time."""
        statement = (
            f"SELECT (SELECT hash FROM {chain} WHERE number = own.number - 1), "
            f"kind, specimen, test, first, last, text, CAST(data AS BLOB), number, hash FROM {chain} AS own "
            f"WHERE number IN (SELECT number FROM {chain} WHERE {where}) ORDER BY number"
        )
        for previous, *fields in self._rows(statement, values):
            entry = Entry(*fields)
            if self.refuses_changes and not entry.follows(previous or ""):
                cause = f"entry {entry.number} ({entry.kind}) was changed; 'heliotest verify' says more"
                raise DamagedRecord(cause, self.path)
            yield entry

    def head(self, chain: Chain = "entries") -> tuple[int, str]:
        """The last entry's number and hash."""
        rows = self.query(f"SELECT number, hash FROM {chain} ORDER BY number DESC LIMIT 1")
        return rows[0] if rows else (0, "")

    def append(self, chain: Chain, entry: Entry) -> int:
        """Returns the entry's number."""
        if entry.kind not in _SAFE_IN_FORMAT_1:
            self.write(f"PRAGMA user_version = {FORMAT}")
        number, previous = self.head(chain)
        fields = (entry.kind, entry.specimen, entry.test, entry.first, entry.last, entry.text, entry.data)
        digest = Entry(*fields, number + 1).digest(previous)
        self.write(
            f"INSERT INTO {chain} ({_FIELDS}, number, hash) VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)",
            *fields,
            number + 1,
            digest,
        )
        return number + 1

    def write(self, statement: str, *values: Any) -> None:
        """After one failure nothing more is taken: what follows lost rows would not be the truth."""
        if not self.writable:
            raise PermissionError(f"{self.path} is open for reading")
        if self._failure:
            raise self._failure
        try:
            if not self._db.in_transaction:
                self._db.execute("BEGIN IMMEDIATE")
            self._db.execute(statement, values)
        except sqlite3.Error as error:
            self._failure = HardwareError(f"cannot write the record: {error}", self.path)
            raise self._failure from error

    @contextmanager
    def whole(self) -> Iterator[None]:
        """Writes that must never be committed in part, as after a Ctrl-C among them."""
        try:
            yield
        except BaseException:
            self._failure = self._failure or HardwareError("writing the record was interrupted", self.path)
            raise

    def commit(self) -> None:
        self.write("COMMIT")

    def rollback(self) -> bool:
        """Drop what is not committed. Returns whether writing can go on."""
        self._db.rollback()
        return self.writable and self._failure is None

    def close(self) -> None:
        try:
            if self._draft and not self._failure and not self._db.in_transaction:
                self._draft = False
                self.query("PRAGMA journal_mode = WAL")
        finally:
            self._db.close()
            self._unlock()

    def _unlock(self) -> None:
        if self._lock:
            self._lock.release()
            self._lock = None
