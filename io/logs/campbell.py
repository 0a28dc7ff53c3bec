"""Campbell's array files: no header, and each row begins with its array's number, year, day and hhmm."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from heliotest.io.logs.stamps import DAY
from heliotest.io.logs.table import Texts
from heliotest.knowledge.arrays import Array

TIME_COLUMNS = (1, 2, 3)
_ROW = re.compile(rb"(\d{1,3}),(?:19[89]\d|20\d\d),[0-3]?\d?\d,(?:[0-2]?\d?[0-5])?\d,")


def arrays_in(lines: Sequence[bytes]) -> Counter[int]:
    """How many of the lines each array has; none unless nearly all lines are such rows."""
    if not any(map(_ROW.match, lines[:1])):
        return Counter()
    found = Counter(int(row[1]) for row in map(_ROW.match, lines) if row)
    is_array_file = found.total() >= 0.9 * sum(map(bool, lines)) and len(found) <= max(1, found.total() // 3)
    return found if is_array_file else Counter()


def only_array(block: bytes, array: int) -> bytes:
    """The other arrays' lines are left empty, so that every line keeps its number."""
    return re.sub(rb"(?m)^(?!%d,)\d{1,3},.*" % array, b"", block)


def clock_seconds(columns: Sequence[Texts]) -> Array:
    """From year, day of the year, hhmm and perhaps seconds. 00:05 is written 5, and midnight may be 2400."""
    year, day, hhmm, *rest = (
        np.where(np.strings.isdigit(np.strings.replace(texts, b".", b"", 1)), texts, b"nan").astype(float)
        for texts in columns
    )
    valid = (year >= 1900) & (year < 2200) & (day >= 1) & (day <= 366) & (hhmm <= 2400) & (hhmm % 100 < 60)
    new_year = (np.where(valid, year, 1970) - 1970).astype(int).astype("M8[Y]").astype("M8[D]").astype(int)
    seconds = (new_year + day - 1) * DAY + hhmm // 100 * 3600 + hhmm % 100 * 60 + sum(rest)
    return np.where(valid, seconds, np.nan)
