"""The fields of a line of text: by position, as `name=value` pairs, or as JSON."""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from heliotest.io.drivers.driver import NUMBER

_UNIT = r"[°\ufffd]?[CFK]|%|m?[VA]|Hz|h?Pa|W/m[2²]|m/s|[lL]/(?:min|h)|kg/[sh]"
_NAME = r"(?<!\d)[^\W\d][\w.\[\]()/%°-]*"  # not the T inside 2026-06-01T12:00
_VALUE = rf"[^\s;,|&]*(?:,\d+(?![\w.]*\s*[=:]))?(?: (?:{_UNIT})(?![^\s;,|&]|\s*[=:]))?"
_PAIR = re.compile(rf"({_NAME})\s*[=:]\s*({_VALUE})")
_WITH_UNIT = re.compile(rf"({NUMBER}) ?({_UNIT})?")
_WORD = re.compile(r"(?!nan$|inf$|ovf$)(?:[^\W\d]|#)", re.IGNORECASE)


@dataclass(frozen=True)
class Fields:
    texts: dict[str, str]
    """By position, from "1", and by name."""

    @property
    def layout(self) -> tuple[str, ...]:
        return tuple(self.texts)

    @property
    def words(self) -> set[str]:
        """The places that hold words, in a line whose fields have no names."""
        if not all(field.isdigit() for field in self.texts):
            return set()
        return {place for place, text in self.texts.items() if _WORD.match(text)}

    def unit(self, field: str) -> str | None:
        """The unit that is written after the field's number."""
        written = _WITH_UNIT.fullmatch(self.texts[field].replace(",", "."))
        return written[2].lstrip("°\ufffd").replace("²", "2") if written and written[2] else None

    def number(self, field: str) -> str | None:
        """The field's number as it is written, without a unit."""
        written = _WITH_UNIT.fullmatch(self.texts[field].replace(",", "."))
        return written[1] if written else None


def fields_of(line: str) -> Fields:
    if line.startswith(("{", "[")):
        try:
            named = list(_leaves(json.loads(line, parse_float=str, parse_int=str, parse_constant=str)))
        except (ValueError, RecursionError):
            named = []
        cells = [text for _, text in named]
    else:
        named = _PAIR.findall(line)
        if len({name for name, _ in named}) < len(named):
            return Fields({})  # a cut line has run into the next
        cells = [text for _, text in named] if _PAIR.match(line) else _cells(line)
        cells = [pair[2] if (pair := _PAIR.fullmatch(cell)) else cell for cell in cells]
    by_name = {name: text for name, text in named if not name.isdigit()}
    return Fields({str(place): cell for place, cell in enumerate(cells, 1)} | by_name)


def _cells(line: str) -> list[str]:
    """Beside semicolons, tabs or spaces, a comma is a decimal mark."""
    separator = next((mark for mark in ";\t|" if mark in line), None)
    if separator is None and "," in line and not re.search(r"(?<![\d:/.-])-?\d+,\d+ +-?\d+,\d", line):
        separator = ","
    return [cell.strip() for cell in line.split(separator)]


def _leaves(value: Any, path: str = "") -> Iterator[tuple[str, str]]:
    if isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value, 1):
            yield from _leaves(item, f"{path}.{key}" if path else str(key))
    else:
        yield path, f"{value:d}" if isinstance(value, bool) else "null" if value is None else value
