"""The append-only, hash-chained store from which every output derives."""

from heliotest.io.record.lock import is_locked
from heliotest.io.record.record import Record
from heliotest.io.record.store import RECORD_FILE, DamagedRecord, NoRecord

__all__ = ["RECORD_FILE", "DamagedRecord", "NoRecord", "Record", "is_locked"]
