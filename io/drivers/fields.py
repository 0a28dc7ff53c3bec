"""The fields of a line of text: by position, as `name=value` pairs, or as JSON."""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from heliotest.io.drivers.driver import NUMBER

_PAIR = re.compile(r"([^\W\d][\w.\[\]()/%°-]*)\s*[=:]\s*([^\s;,|&]*(?:,\d+(?![\w.]*\s*[=:]))?)")
_WITH_UNIT = re.compile(rf"({NUMBER}) ?(?:°?[CFK]|%|m?[VA]|Hz|h?Pa|W/m[2²]|m/s|[lL]/(?:min|h)|kg/[sh])?")


@dataclass(frozen=True)
class Fields:
    texts: dict[str, str]
    """By position, from "1", and by name."""

    @property
    def layout(self) -> tuple[str, ...]:
        return tuple(self.texts)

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
