"""The errors that end a command, each with its exit status."""

from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches
from os import PathLike


class HeliotestError(Exception):
    """A fault that a user can act on: one message, no traceback."""

    status = 1

    def __init__(
        self, message: str, file: str | PathLike[str] | None = None, line: int | None = None
    ) -> None:
        super().__init__(message, file, line)
        self.message = message
        self.file = None if file is None else str(file)
        self.line = line

    def __str__(self) -> str:
        if self.file is None:
            return self.message
        return f"{Place(self.file, self.line)}: {self.message}"


class InputError(HeliotestError):
    """A file, option or value is wrong."""

    status = 2


class HardwareError(HeliotestError):
    """The rig failed, or a safety rule stopped it."""

    status = 4


@dataclass(frozen=True)
class Place:
    """A place in a user's file, for error messages."""

    file: str | None = None
    line: int | None = None

    def error(self, message: str) -> InputError:
        return InputError(message, self.file, self.line)

    def __str__(self) -> str:
        return f"{self.file}:{self.line}" if self.line else str(self.file)


def nearest(name: str, options: Iterable[str]) -> str:
    """A hint for an error message, with the valid `options` that `name` may have meant."""
    by_case = {option.casefold(): option for option in sorted(options, reverse=True)}
    if not by_case:
        return "There are none."
    if close := get_close_matches(name.casefold(), by_case, n=1, cutoff=0.5):
        return f"Did you mean '{by_case[close[0]]}'?"
    if len(by_case) <= 16:
        return f"Choose from: {', '.join(sorted(by_case.values()))}."
    closest = get_close_matches(name.casefold(), by_case, n=5, cutoff=0.0)
    return f"The nearest are: {', '.join(by_case[option] for option in closest)}."


def unknown(what: str, name: str, options: Iterable[str]) -> str:
    return f"unknown {what} '{name}'. {nearest(name, options)}"
