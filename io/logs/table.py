"""A log file's columns, as numbers or as text."""

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Protocol, Self

import numpy as np
from numpy.typing import NDArray

from heliotest.io.logs.headings import Heading
from heliotest.io.logs.lines import LogLine
from heliotest.io.logs.stamps import WIDTH
from heliotest.knowledge.arrays import Array

Texts = NDArray[np.bytes_]


class Unsettled(Exception):
    """The file's times are ambiguous. `key` is the key of the setup's `log.time` that would settle it."""

    def __init__(self, key: str, message: str, line: int | None = None) -> None:
        super().__init__(message)
        self.key, self.line = key, line


class Repair(str):
    """A note on rows that were dropped or mended, with their number."""

    rows: int

    def __new__(cls, text: str, rows: int = 0) -> Self:
        note = super().__new__(cls, text)
        note.rows = rows
        return note


@dataclass(frozen=True)
class Table:
    lines: NDArray[np.int64]
    """Where each row stands in its file."""
    numbers: dict[int, Array]
    texts: dict[int, Texts]
    words: dict[int, int] = field(default_factory=dict)
    """By column, how many cells held text in place of a number."""
    units: dict[int, Texts] = field(default_factory=dict)
    """For the columns in which cells name their unit, each row's."""


class Source(Protocol):
    """A file or a DataFrame."""

    name: str
    notes: list[str]
    headings: list[Heading]
    kinds: str
    titles: list[LogLine]
    array: int | None
    """Of a Campbell array file: the array that is read."""

    @property
    def form(self) -> list[str]: ...

    def first_cells(self, column: int) -> list[str]: ...

    def read(self, numbers: Collection[int], texts: Collection[int], width: int = WIDTH) -> Table: ...


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
