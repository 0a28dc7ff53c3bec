"""What one cell holds: a number in any spelling, a logger's code for no reading, or text."""

import math
import re
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

NO_READING = frozenset(
    {"", "-", "--", "---", "----", "-----", "–", "—", "?", "*", "nan", "-nan", "+nan", "na", "n/a", "n.a."}
    | {"#n/a", "#nv", "#value!", "#wert!", "#div/0!", "#ref!", "#num!", "null", "none", "nat", "<na>", "\\n"}
    | {"inf", "+inf", "-inf", "err", "error", "fehler", "ovld", "overload", "over", "+over", "-over", "open"}
    | {"--.-", "--,-", "---.-", "---,-", "k.a.", "missing", "unavailable", "unknown", "."}
    | {"burnout", "burn out", "under", "overrange", "underrange", "bad", "no data", "i/o timeout"}
    | {"infinity", "+infinity", "-infinity"}
)
_SWITCH = {
    **dict.fromkeys(("true", "yes", "on", "wahr", "ja", "ein", "an"), 1.0),
    **dict.fromkeys(("false", "no", "off", "falsch", "nein", "aus"), 0.0),
}
_NUMBER = re.compile(
    r"""(?P<sign>[-+]?)\ *
    (?P<digits>\d{1,3}(?:[ '’]\d{3})+(?:[.,]\d*)? | \d[\d.,]* | [.,]\d+)
    (?P<exponent>[eE][-+]?\d+)?
    \ ?(?P<unit>[%°º℃℉][CFK]? | (?:deg\ ?)?[CFK] | [A-Za-z][A-Za-z³3]{0,2}/[A-Za-z][A-Za-z²2^]{0,3}
        | [mkKMG]?Wh? | [kMG]?J | k?B(?:tu|TU)(?:/hr?)? | [hkM]?Pa | m?bar | psi | m?V | mA | mph | kn | deg
        | k?g | t | lb | m[³3] | m?[lL] | gal | [gl]pm | min | [sh])?""",
    re.VERBOSE | re.ASCII,
)
_PLAIN = re.compile(r"-?\d+(?:\.(?:\d{1,2}|\d{4,}))?(?:e[-+]\d+)?", re.ASCII)
"""Most cells: `float` reads them, and their point can be no thousands mark."""
_GROUPED = {mark: re.compile(rf"[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+") for mark in ".,"}
_SPELLINGS = str.maketrans({"−": "-", "–": "-", "\xa0": " ", "\u202f": " ", "\u2009": " "})
_SPELLINGS |= {wide: chr(wide - 0xFEE0) for wide in range(0xFF01, 0xFF5F)}  # East Asian full-width forms
_OFF_SCALE = re.compile(r"[-+*#]{3,}")
_MINUS_BEHIND = re.compile(r"([\d.,]+)-|\(([\d.,]+)\)")

_CERTAIN_CODES = (-7999.0, -9999.0, -6999.0, -99999.0, -999999.0, -9999.9, -9999.99)
# A real irradiance can be 888.8 and a real power 9999, so these depend on the rest of the column.
_LIKELY_CODES = (888.8, -88.8, -888.8, 999.9, -999.9, -999.0, -99.9, -127.0, 3276.7, -3276.8, 9999.9)
_LIKELY_CODES_WHOLE = (6999.0, 7999.0, 9999.0, 99999.0, 32767.0, -32768.0, 65535.0)
_OVERLOAD = 1e30
_HELD_SAMPLES = 10
_LONGEST = 64


def _is_plain(cell: str) -> bool:
    return len(cell) < _LONGEST and _PLAIN.fullmatch(cell) is not None


def _match(cell: str) -> re.Match[str] | None:
    if len(cell) >= _LONGEST:
        return None
    plain = cell.translate(_SPELLINGS).strip().lstrip("'")
    if negative := _MINUS_BEHIND.fullmatch(plain):
        plain = f"-{negative[1] or negative[2]}"
    return _NUMBER.fullmatch(plain)


def decimal_mark(cell: str) -> str | None:
    """The decimal mark that this cell must be using; None if it is ambiguous, as `1,234` is."""
    if _is_plain(cell):
        return "." if "." in cell else None
    found = _match(cell)
    if not found:
        return None
    digits = found["digits"]
    last = max(digits.rfind("."), digits.rfind(","))
    if last < 0 or digits.count(digits[last]) > 1:
        return None
    return digits[last] if found["exponent"] or not _GROUPED[digits[last]].fullmatch(digits) else None


def could_be_thousands(cell: str, mark: str) -> bool:
    found = _match(cell)
    return bool(found and _GROUPED[mark].fullmatch(found["digits"]))


@lru_cache(maxsize=1 << 14)
def written_unit(cell: str) -> str | None:
    found = _match(cell)
    return found["unit"] if found else None


@lru_cache(maxsize=1 << 14)
def number(cell: str, decimal: str = ".") -> float | None:
    """The cell's value; NaN if it says that there is none; None if it is other text."""
    if _is_plain(cell):
        return float(cell)
    found = _match(cell)
    if not found:
        word = cell.strip().lower()
        return math.nan if word in NO_READING or _OFF_SCALE.fullmatch(word) else _SWITCH.get(word)
    digits = re.sub("[ '’]", "", found["digits"])
    mark = decimal_mark(cell) or decimal
    whole, _, fraction = digits.partition(mark)
    grouping = "," if mark == "." else "."
    if grouping in whole and not _GROUPED[grouping].fullmatch(whole):
        return None
    try:
        return float(f"{found['sign']}{whole.replace(grouping, '')}.{fraction}{found['exponent'] or ''}")
    except ValueError:
        return None


def written_units(written: Sequence[str]) -> NDArray[np.bytes_] | None:
    """Each cell's unit; None if no cell has one."""
    found = [(written_unit(cell) or "").encode() for cell in written]
    return np.array(found, np.bytes_) if any(found) else None


def blank_codes(values: NDArray[np.float64], own_codes: tuple[float, ...] = ()) -> dict[float, int]:
    """Replace loggers' codes for a missing sensor with NaN, in place, and count each code."""
    low, high = np.fmin.reduce(values, initial=np.inf), np.fmax.reduce(values, initial=-np.inf)
    found: dict[float, int] = {}
    if max(-low, high) >= _OVERLOAD:
        overload = np.abs(values) >= _OVERLOAD
        found[float(values[overload][0])] = int(overload.sum())
        values[overload] = np.nan
    certain = (*_CERTAIN_CODES, *own_codes)
    for code in (*certain, *_LIKELY_CODES, *_LIKELY_CODES_WHOLE):
        if low <= code <= high and (hits := np.flatnonzero(values == code)).size:
            if code not in certain:
                hits = _not_readings(values, hits, code)
            if hits.size:
                found[code] = hits.size
                values[hits] = np.nan
    return found


def _not_readings(values: NDArray[np.float64], hits: NDArray[np.intp], code: float) -> NDArray[np.intp]:
    """Which `hits` are codes.

    One among similar values is a reading, unless the column jumps to it and stays.
    """
    near = np.abs(values - code) <= 0.25 * abs(code)
    near[near] = ~np.isin(values[near], (*_LIKELY_CODES, *_LIKELY_CODES_WHOLE))
    if not near.any():
        return hits
    runs = np.split(hits, np.flatnonzero(np.diff(hits) > 1) + 1)
    held = [run for run in runs if run.size >= _HELD_SAMPLES]
    jumped = [run for run in held if not abs(values[run[0] - 1] - code) <= 0.01 * abs(code)]
    return np.concatenate(jumped) if jumped else hits[:0]
