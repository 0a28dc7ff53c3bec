"""Tables with one reading a row: a column names the sensor, and another holds its value."""

import re
import unicodedata
from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from heliotest.io.logs import cells, limits
from heliotest.io.logs.headings import Heading, distinct, folded, read_heading
from heliotest.io.logs.layout import EMPTY, NUMBER, STAMP, TEXT
from heliotest.io.logs.table import Repair, Source, Table, Texts, counted
from heliotest.knowledge.arrays import Array
from heliotest.knowledge.errors import InputError

_NAME = re.compile(
    r"(entity|statistic|tag|sensor|variable|parameter|channel|(data)?point|signal|metric|item|series|field"
    r"|measurement|topic|key|messstelle|datenpunkt|kanal)(id|name|path)?|name|id"
)
_VALUE = re.compile(r"state|(num(eric)?|float|tag)?val(ue)?|v|reading|(mess)?wert|valeur|valor|mean")
_QUALITY = re.compile(r"(opc|data)?(quality|qualität|status)(code|flag)?|q")
_UNIT = re.compile(r"(eng)?units?|unitofmeasurement|uom|einheit")
_GOOD_WORD = re.compile(r"good.*|ok|gut|valid|true|normal|", re.IGNORECASE)
_NAME_BYTES = 255


@dataclass(frozen=True)
class Roles:
    """Which column holds what."""

    names: tuple[int, ...]
    value: int
    quality: int | None
    unit: int | None


class Sensors:
    """A table with one reading a row, shown as if each sensor had a column. Their lengths differ."""

    def __init__(
        self, source: Source, roles: Roles, numbers: Collection[int], texts: Collection[int]
    ) -> None:
        """`numbers` and `texts` are the source's columns of time."""
        self.name, self.notes, self.titles, self.array = (
            source.name,
            source.notes,
            source.titles,
            source.array,
        )
        self.form = [*source.form, "one reading a row"]
        self.table, self.headings, self.rows = _read(source, roles, numbers, texts)
        self.kinds = NUMBER * len(self.headings)
        self.on_change = any(heading.text == "last_changed" for heading in source.headings)
        self._value = roles.value

    def first_cells(self, column: int) -> list[str]:
        units = self.table.units.get(self._value)
        return (
            []
            if units is None
            else [f"1 {u.decode(errors='replace')}" for u in units[self.rows[column][:50]]]
        )

    def read(self, numbers: Collection[int], texts: Collection[int], width: int = 0) -> Table:
        values, units = self.table.numbers[self._value], self.table.units.get(self._value)
        # `T` and `t` may be two sensors, or one that was renamed.
        read = {folded(self.headings[column].text): self.headings[column].text for column in numbers}
        for column, heading in enumerate(self.headings):
            if column not in numbers and (twin := read.get(folded(heading.text))):
                count = len(self.rows[column])
                text = f"{counted(count, 'reading')} of '{heading.text}' left out: not spelt '{twin}'"
                self.notes.append(Repair(text, count))
        return Table(
            self.table.lines,
            {column: values[self.rows[column]] for column in numbers},
            {},
            units={} if units is None else {column: units[self.rows[column]] for column in numbers},
        )


def find_roles(source: Source, time_columns: Collection[int]) -> Roles | None:
    """None if the table has a column for each sensor."""
    titles = {c: folded(h.name) for c, h in enumerate(source.headings) if c not in time_columns}
    titles = {column: title for column, title in titles.items() if source.kinds[column] != STAMP}

    def headed(pattern: re.Pattern[str]) -> list[int]:
        return [column for column, title in titles.items() if pattern.fullmatch(title)]

    quality, unit = (next(iter(headed(pattern)), None) for pattern in (_QUALITY, _UNIT))
    rest = [column for column in titles if column not in (quality, unit) and source.kinds[column] != EMPTY]
    values, names = headed(_VALUE), headed(_NAME)
    numbers = [column for column in rest if source.kinds[column] == NUMBER and column not in names]
    words = [column for column in rest if source.kinds[column] == TEXT and column not in values]
    if values and source.headings[values[0]].text == "_value":
        names = words  # InfluxDB: every tag is part of a series' name
    elif len(numbers) > 1 and not (values and {*names} & {*words} and len(numbers) < 4):
        return None
    else:
        names = [column for column in names if column in words] or words[:1] or (names if values else [])
    values = values or numbers
    if not time_columns or not names or not values:
        return None
    return Roles(tuple(names), values[0], quality, unit)


def _read(
    source: Source, roles: Roles, numbers: Collection[int], texts: Collection[int]
) -> tuple[Table, list[Heading], list[NDArray[np.intp]]]:
    """The table, with its bad readings missing, and each sensor's heading and rows."""
    labels = [column for column in (*roles.names, roles.quality, roles.unit) if column is not None]
    table = source.read({roles.value, *numbers}, {*labels, *texts}, _NAME_BYTES)
    if roles.quality is not None:
        _blank_bad(source, table.numbers[roles.value], table.texts.pop(roles.quality))
    if roles.unit is not None:
        table.units[roles.value] = table.texts.pop(roles.unit)
    series, parts = np.zeros(len(table.lines), np.intp), []
    for column in roles.names:
        words, which = _coded(table.texts.pop(column))
        series = np.unique(series * len(words) + which, return_inverse=True)[1]
        parts.append((words, which))
    if series.max() >= limits.SENSORS:
        raise InputError(f"names more than the limit of {limits.SENSORS:,} sensors", source.name)
    groups = np.split(np.argsort(series, kind="stable"), np.cumsum(np.bincount(series))[:-1])
    groups.sort(key=lambda rows: rows[0])
    names = [[words[which[rows[0]]] for words, which in parts] for rows in groups]
    counts = [len({name[place] for name in names}) for place in range(len(parts))]
    telling = [counts.index(max(counts))] if max(counts) == len(names) else range(len(parts))
    headings = []
    for name in names:
        aliases = [*name, *(f"{a}.{b}" for a in name for b in name if a != b)]
        heading = read_heading(".".join(name[place] for place in telling), aliases=aliases)
        # A tag's ending is seldom a unit: `sensor.solar_g` is not in grams.
        headings.append(heading if heading.unit_is_stated else replace(heading, unit=None))
    return table, distinct(headings), groups


def _coded(texts: Texts) -> tuple[list[str], NDArray[np.intp]]:
    """The distinct words, and each row's number among them. Full-width letters count as plain ones."""
    codes: dict[bytes, int] = {}
    which = np.fromiter((codes.setdefault(text, len(codes)) for text in texts), np.intp, len(texts))
    words = [unicodedata.normalize("NFKC", word.decode(errors="replace")).strip() for word in codes]
    places = {word: place for place, word in enumerate(dict.fromkeys(words))}
    return list(places), np.array([places[word] for word in words], np.intp)[which]


def _blank_bad(source: Source, values: Array, qualities: Texts) -> None:
    words, which = _coded(qualities)
    codes = [
        int(word, 16) if re.fullmatch("0x[0-9a-fA-F]{1,8}", word) else cells.number(word) for word in words
    ]
    rows = np.bincount(which)
    numbered = {
        code: count for code, count in zip(codes, rows, strict=True) if code is not None and code == code
    }
    # Classic OPC calls 192 to 219 good, and 0 bad. Other systems call 0, 1 or 100 good.
    good = {code for code in numbered if 192 <= code < 220}
    good = good or {max(numbered.keys() & {0, 1, 100}, key=numbered.__getitem__, default=0)}
    is_good = [
        bool(_GOOD_WORD.fullmatch(word)) or code in good for word, code in zip(words, codes, strict=True)
    ]
    bad = ~np.array(is_good)[which] & np.isfinite(values)
    if count := int(bad.sum()):
        named = ", ".join([word for word, fine in zip(words, is_good, strict=True) if not fine][:4])
        source.notes.append(Repair(f"{counted(count, 'reading')} of bad quality ({named}) left out", count))
        values[bad] = np.nan
