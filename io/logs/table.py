"""A log file's columns, as numbers or as text."""

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from heliotest.io.logs.headings import Heading
from heliotest.io.logs.lines import LogLine
from heliotest.knowledge.arrays import Array

Texts = NDArray[np.bytes_]


class Unsettled(Exception):
    """The file's times are ambiguous. `key` is the key of the setup's `log.time` that would settle it."""

    def __init__(self, key: str, message: str, line: int | None = None) -> None:
        super().__init__(message)
        self.key, self.line = key, line


@dataclass(frozen=True)
class Table:
    lines: NDArray[np.int64]
    """Where each row stands in its file."""
    numbers: dict[int, Array]
    texts: dict[int, Texts]
    words: dict[int, int] = field(default_factory=dict)
    """By column, how many cells held text in place of a number."""


class Source(Protocol):
    """A file or a DataFrame."""

    name: str
    notes: list[str]
    headings: list[Heading]
    kinds: str
    titles: list[LogLine]

    def first_cells(self, column: int) -> list[str]: ...

    def read(self, numbers: Collection[int], texts: Collection[int]) -> Table: ...


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
