"""Dates and times of day as loggers spell them, read for a whole column at once.

Stamps that differ only in their digits share a shape. One regular expression reads each shape, and
numpy then takes the digits of all its rows from the same places.
"""

import re
from collections import defaultdict
from dataclasses import dataclass
from functools import lru_cache, reduce

import numpy as np
from numpy.typing import NDArray

DAY = 86_400.0
WIDTH = 64
_BLOCK = 1 << 16
_MONTHS = {
    spelling: number
    for number, spellings in enumerate(
        (
            "jan jän ene gen",
            "feb fév fev",
            "mar mär mrz",
            "apr avr abr",
            "may mai mei mag",
            "jun juin giu",
            "jul juil lug",
            "aug aoû ago",
            "sep set",
            "oct okt ott out",
            "nov",
            "dec dez déc dic",
        ),
        start=1,
    )
    for spelling in spellings.split()
}
_PARTS = {
    b"WEEKDAY": rb"(?:(?:mon|tue|wed|thu|fri|sat|sun|mo|di|mi|do|fr|sa|so)[a-z]*\.?,?\ +)?",
    b"DATE": rb"""(?:(?P<a>9{4}|99?)\ ?(?P<mark>[-/.])\ ?(?P<b>99?)\ ?(?P=mark)\ ?(?P<c>9{4}|99?)\.?
      |(?P<y1>9{4})(?:\ |\xe5\xb9\xb4)(?P<m1>99?)(?:\ |\xe6\x9c\x88)(?P<d1>99?)(?:\xe6\x97\xa5)?
      |(?P<y2>9{4})(?P<m2>99)(?P<d2>99)
      |(?P<d3>99?)(?:st|nd|rd|th)?[-./\ ]{0,2}(?P<name3>WORD)[-.,/\ ]{0,2}(?P<y3>9{4}|99)
      |(?P<name4>WORD)[-./\ ]{1,2}(?P<d4>99?)(?:st|nd|rd|th)?[-,/\ ]{1,2}(?P<y4>9{4}|99)
      |(?P<y5>9{4})[-./\ ](?P<name5>WORD)[-./\ ](?P<d5>99?))""",
    b"CLOCK": rb"""(?:(?P<half_first>HALVES)\ ?)?
      (?:(?P<days>9+)(?::|\ days?,?\ |d\ ?)(?=99:99:99))??
      (?P<hour>9{1,5})(?P<colon>[:.h\ -]?)(?P<minute>99?)
      (?:(?P=colon)(?P<second>99?)(?:[.,:](?P<fraction>9+))?)?
      \ ?(?P<half>[ap])?(?(half)\.?\ ?m\.?)(?:\ ?uhr)?
      \ ?(?P<zone>z|utc|mes?z|[a-z]{2,3}t)?
      \ ?(?:(?P<sign>[-+])(?P<east>99?)(?::?(?P<east_minute>99))?)?""",
    b"WORD": rb"[a-z\x80-\xff]{3,10}",
    b"HALVES": "上午|午前|오전|下午|午後|오후".encode(),
}
_AFTERNOON = {word.encode() for word in ("p", "下午", "午後", "오후")}
_FORMS = [
    reduce(lambda form, part: form.replace(*part), _PARTS.items(), outline)
    for outline in (
        rb"WEEKDAY DATE? (?:(?:^|[-,;_t\ ]{1,4}|(?<=^9{8})) CLOCK)?",
        rb"(?=99?:) CLOCK [-,\ ]{1,3} DATE",
        rb"WEEKDAY (?P<name4>WORD)\ +(?P<d4>99?)\ (?=99?:) CLOCK \ (?P<y4>9{4})",
    )
]
_COMPACT = re.compile(rb"(?:9{8}[t_ -]?|.*[-/.]9+ +)(?P<hour>99)(?P<minute>99)(?P<second>99)?z?")
# CST, IST, BST and others name several zones, so they leave the zone to the setup file.
_ZONES = {
    name.encode(): hours * 3600
    for hours, names in {
        **{0: "z utc gmt wet", 1: "cet mez west", 2: "cest mesz eet sast", 3: "eest", 9: "jst kst"},
        **{10: "aest", 11: "aedt", 12: "nzst", 13: "nzdt"},
        **{-4: "edt", -5: "est", -6: "mdt", -7: "mst pdt", -8: "pst", -10: "hst"},
    }.items()
    for name in names.split()
}
_SHAPES = bytes.maketrans(b"012345678ABCDEFGHIJKLMNOPQRSTUVWXYZ", b"999999999abcdefghijklmnopqrstuvwxyz")

# How a row's three date numbers are to be read.
UNREADABLE, NO_DATE, YEAR_FIRST, DOTTED, SLASHED, DASHED = range(6)


@dataclass(frozen=True)
class Stamps:
    """A column of stamps, with the date's three numbers in the order written."""

    style: NDArray[np.int8]
    first: NDArray[np.int16]
    second: NDArray[np.int16]
    third: NDArray[np.int16]
    clock: NDArray[np.float64]  # seconds since midnight; NaN for a bare date
    offset: NDArray[np.float32]  # seconds east of UTC; NaN where none is written

    def days(self, order: str) -> NDArray[np.float64]:
        """Days since 1970 if the dates that leave it open are in `order` (such as "dmy"); NaN if invalid."""
        parts = (self.first, self.second, self.third)
        # A log repeats each date many times, so only the rows where it changes are worked out.
        changes = np.ones(len(self.style), dtype=bool)
        changes[1:] = np.any([part[1:] != part[:-1] for part in (*parts, self.style)], axis=0)
        style, written = self.style[changes], [part[changes].astype(np.int64) for part in parts]
        year, month, day = (
            np.where(style == YEAR_FIRST, written[place], written[order.index(letter)])
            for place, letter in enumerate("ymd")
        )
        year = np.where(year < 100, year + np.where(year < 69, 2000, 1900), year)
        months = ((year - 1970) * 12 + month - 1).astype("M8[M]")
        start, end = (edge.astype("M8[D]").astype(np.int64) for edge in (months, months + 1))
        valid = (style > NO_DATE) & (month >= 1) & (month <= 12) & (day >= 1) & (day <= end - start)
        days = np.where(valid & (year >= 1900) & (year < 2200), start + day - 1.0, np.nan)
        return np.repeat(days, np.diff(np.flatnonzero(changes), append=len(changes)))


def looks_like_stamp(cell: str) -> bool:
    """Digits alone are a number, though they may turn out to be a date."""
    text = cell.strip().encode()
    return len(text) <= WIDTH and not text.isdigit() and _places(text.translate(_SHAPES)) is not None


def parse_stamps(texts: NDArray[np.bytes_]) -> Stamps:
    count, width = len(texts), texts.dtype.itemsize
    stamps = Stamps(
        np.zeros(count, np.int8),
        np.zeros(count, np.int16),
        np.zeros(count, np.int16),
        np.zeros(count, np.int16),
        clock=np.full(count, np.nan),
        offset=np.full(count, np.nan, np.float32),
    )
    for start in range(0, count, _BLOCK):
        raw = texts[start : start + _BLOCK].tobytes()
        letters = np.frombuffer(raw, np.uint8).reshape(-1, width)
        shapes = raw.translate(_SHAPES)
        if shapes == shapes[:width] * len(letters):
            _fill(stamps, slice(start, start + len(letters)), letters, shapes[:width].rstrip(b"\0"))
            continue
        kinds, which = np.unique(np.frombuffer(shapes, texts.dtype), return_inverse=True)
        groups = np.split(np.argsort(which, kind="stable"), np.cumsum(np.bincount(which))[:-1])
        for shape, rows in zip(kinds, groups, strict=True):
            _fill(stamps, start + rows, letters[rows], bytes(shape))
    return stamps


@dataclass(frozen=True)
class _Places:
    style: int
    date: tuple[tuple[int, int] | int, ...]  # where each number stands, or a named month's number
    spans: dict[str, tuple[int, int]]
    half: bytes
    zone: int | None
    sign: int


@lru_cache(maxsize=4096)
def _places(shape: bytes) -> _Places | None:
    if shape.count(b"9") < 2:  # spares compiling the rarer forms for every heading
        return None
    shape = shape.replace(b"\xe2\x80\xaf", b"   ").replace(b"\xc2\xa0", b"  ")
    padded = re.sub(rb" +(?=[ap]\.? ?m\.?$)", b" ", shape.rstrip())
    match = next(filter(None, (re.fullmatch(form, padded, re.VERBOSE) for form in _FORMS)), None)
    if not match:
        return None
    found = defaultdict(bytes, {name: text for name, text in match.groupdict().items() if text})
    spans = {name: match.span(name) for name in found}
    style, date = _date(found, spans)
    if "hour" in spans and not found["colon"]:
        compact = _COMPACT.fullmatch(padded)
        if not compact:
            return None
        spans.pop("second", None)
        spans |= {name: compact.span(name) for name, text in compact.groupdict().items() if text}
    if style == UNREADABLE or (style == NO_DATE and found["colon"] not in (b":", b"h")):
        return None
    zone = 0 if found["sign"] else _ZONES.get(found["zone"])
    half = found["half"] or found["half_first"]
    return _Places(style, date, spans, half, zone, -1 if found["sign"] == b"-" else 1)


def _date(
    found: dict[str, bytes], spans: dict[str, tuple[int, int]]
) -> tuple[int, tuple[tuple[int, int] | int, ...]]:
    if found["a"]:
        style = {b".": DOTTED, b"/": SLASHED, b"-": DASHED}[found["mark"]]
        return YEAR_FIRST if len(found["a"]) == 4 else style, (spans["a"], spans["b"], spans["c"])
    for form in "12345":
        if f"y{form}" in spans:
            month: tuple[int, int] | int | None = spans.get(f"m{form}")
            if month is None:
                name = found[f"name{form}"].decode(errors="replace").lower()
                month = _MONTHS.get(name[:4]) or _MONTHS.get(name[:3])
            return (YEAR_FIRST, (spans[f"y{form}"], month, spans[f"d{form}"])) if month else (UNREADABLE, ())
    return NO_DATE, ()


def _fill(stamps: Stamps, rows: slice | NDArray[np.intp], letters: NDArray[np.uint8], shape: bytes) -> None:
    places = _places(shape)
    if places is None:
        return

    def digits(span: tuple[int, int] | int) -> NDArray[np.int32]:
        value = np.zeros(len(letters), np.int32)
        if isinstance(span, int):
            return value + span
        for place in range(span[0], min(span[1], span[0] + 6)):
            value = value * 10 + (letters[:, place] - 48)
        return value

    def part(name: str) -> NDArray[np.int32]:
        return digits(places.spans.get(name, 0))

    valid = np.ones(len(letters), dtype=bool)
    for target, span in zip((stamps.first, stamps.second, stamps.third), places.date, strict=False):
        target[rows] = digits(span)
    if "hour" in places.spans:
        hour, minute, second = part("hour"), part("minute"), part("second")
        if places.half:
            valid &= hour <= 12
            hour = hour % 12 + (12 if places.half in _AFTERNOON else 0)
        clock = part("days") * DAY + (hour * 3600 + minute * 60 + second)
        if fraction := places.spans.get("fraction"):
            clock += part("fraction") / 10.0 ** min(6, fraction[1] - fraction[0])
        valid &= (minute < 60) & (second <= 60) & ((hour <= 24) | (places.style == NO_DATE))
        stamps.clock[rows] = clock
    if places.zone is not None:
        stamps.offset[rows] = places.zone + places.sign * (part("east") * 3600 + part("east_minute") * 60)
        valid &= part("east") <= 14
    stamps.style[rows] = np.where(valid, places.style, UNREADABLE)
