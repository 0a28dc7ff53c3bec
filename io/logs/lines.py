"""Lines as lists of cells."""

import csv
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

# Text in columns has no separator of its own. These three are tried in turn.
SPACES = "spaces"
SPACES_BUT_IN_STAMPS = "spaces (but within a time)"
WIDE_SPACES = "runs of spaces"
SEPARATOR_NAMES = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars"}
_CELL = {
    SPACES: re.compile(r'"[^"]*"|\S+(?:\s+(?:[AP]M\b|\[[^\]]*\]|\([^)]*\)))?'),
    SPACES_BUT_IN_STAMPS: re.compile(
        r'"[^"]*"|\d+[-/.]\w+[-/.]\d+ +\d+:\S+(?: [AP]M\b)?|\S+(?:\s+(?:\[[^\]]*\]|\([^)]*\)))?'
    ),
    WIDE_SPACES: re.compile(r"\S+(?: \S+)*"),
}
_WRAPPED_LINES = 8


@dataclass(frozen=True, slots=True)
class LogLine:
    line: int
    cells: list[str]


def split(line: str, separator: str) -> list[str]:
    if separator in _CELL:
        return [cell.strip('"') for cell in _CELL[separator].findall(line)]
    if '"' not in line:
        return [cell.strip() for cell in line.split(separator)]
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return []
    return [cell.strip().removeprefix('="').removesuffix('"') for cell in cells]


def records(lines: Sequence[str], separator: str, first_line: int = 1) -> Iterator[LogLine]:
    """Split the non-blank lines into cells. A quoted cell may span lines, but a stray quote joins none."""
    index = 0
    while index < len(lines):
        count = _lines_in_record(lines, index, separator) if lines[index].count('"') % 2 else 1
        cells = split(" ".join(lines[index : index + count]), separator)
        if any(cells):
            yield LogLine(first_line + index, cells)
        index += count


def _lines_in_record(lines: Sequence[str], index: int, separator: str) -> int:
    if separator in _CELL:
        return 1
    cell = rf' *"(?:[^"]|"")*" *|[^"\n{re.escape(separator)}]*'
    whole = re.compile(rf"(?>{cell})(?:{re.escape(separator)}(?>{cell}))*")
    for count in range(2, _WRAPPED_LINES + 1):
        if whole.fullmatch("\n".join(lines[index : index + count])):
            return count
    return 1
