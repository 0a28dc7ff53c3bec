"""Turns what a script or a notebook passes to a public function into the one type that the code uses.

Each function takes the value and its argument's name, and raises InputError if the value will not do.
"""

import errno
import numbers
import os
import reprlib
import sys
from collections.abc import Callable, Collection, Iterable, Mapping
from datetime import date, timedelta
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from heliotest.knowledge.errors import InputError, unknown

if TYPE_CHECKING:
    from heliotest.records.result import Result

Location = str | PathLike[str]
Moment = str | date | np.datetime64 | int
if TYPE_CHECKING:
    Folder = Location | Result
else:
    Folder = Any
T = TypeVar("T")


def wrong(value: object, name: str, expected: str) -> InputError:
    """The error for an argument of the wrong type."""
    plain = value is None or isinstance(value, str | bytes | numbers.Number)
    given = reprlib.repr(value) if plain else f"a value of type {type(value).__name__}"
    return InputError(f"{name}: expected {expected}, not {given}")


def is_instance(value: object, module: str, kind: str) -> bool:
    """Like isinstance, without importing a heavy module: if it is not loaded, no value is of its class."""
    return isinstance(value, getattr(sys.modules.get(module), kind, ()))


def optional(convert: Callable[[Any, str], T], value: object, name: str) -> T | None:
    """None stays None; anything else is converted."""
    return None if value is None else convert(value, name)


def several(convert: Callable[[Any, str], T], value: object, name: str) -> list[T]:
    """None, one value or any iterable of values, as a list. A set is sorted, so that results repeat."""
    if value is None:
        return []
    single = isinstance(value, str | bytes | Mapping) or hasattr(value, "read")
    table = is_instance(value, "pandas", "DataFrame") or getattr(value, "ndim", 1) != 1
    if single or table or not isinstance(value, Iterable):
        return [convert(value, name)]
    items = sorted(value, key=str) if isinstance(value, set | frozenset) else value
    return [convert(item, name) for item in items]


def text(value: object, name: str) -> str:
    if not isinstance(value, str):
        raise wrong(value, name, "text")
    return str.__str__(value)


def choice(value: object, name: str, options: Collection[str]) -> str:
    if (chosen := text(value, name)) not in options:
        raise InputError(f"{name}: {unknown('value', chosen, options)}")
    return chosen


def flag(value: object, name: str) -> bool:
    """Text is refused, because "no" would count as true."""
    if value is None or (isinstance(value, numbers.Integral | np.bool_) and value in (0, 1)):
        return bool(value)
    raise wrong(value, name, "True or False")


def _is_number(value: object) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool | np.timedelta64)


def number(value: Any, name: str) -> float:
    """A finite number."""
    if not (_is_number(value) and abs(value) < float("inf") and int(abs(value)) <= sys.float_info.max):
        raise wrong(value, name, "a finite number")
    # Through its text, so that a float32 of 0.1 stays 0.1.
    return float(str(value)) if isinstance(value, np.floating) else float(value)


def integer(value: Any, name: str, low: int | None = None, high: int | None = None) -> int:
    """A whole number, such as 3, 3.0 or numpy's; from `low` to `high`, if they are given."""
    if not (_is_number(value) and abs(value) < float("inf") and value == int(value)):
        raise wrong(value, name, "a whole number")
    if (low is not None and value < low) or (high is not None and value > high):
        limits = f"{low} or more" if high is None else f"from {low} to {high}"
        raise wrong(value, name, f"a whole number, {limits}")
    return int(value)


def quantity(value: object, name: str) -> str:
    """A number, a timedelta or text like '3 m/s', as a user would type it."""
    if isinstance(value, timedelta):
        return f"{value.total_seconds():.12g} s"
    if not (isinstance(value, str) or _is_number(value)):
        raise wrong(value, name, "a number, or text like '3 m/s'")
    return str(value)


def moment(value: object, name: str) -> str:
    """A time, a date or a table's row number, as a user would type it: see `times.parse_time`."""
    if isinstance(value, date):
        return value.isoformat()
    if _is_number(value):
        return str(integer(value, name))
    if not isinstance(value, str | np.datetime64):
        raise wrong(value, name, "a datetime, or text like '2024-06-03T11:30'")
    return str(value)


def path_text(value: object, name: str) -> str:
    """A path as it was written, with `~` expanded."""
    written = os.fspath(value) if isinstance(value, str | PathLike) else None
    if not isinstance(written, str) or "\0" in written:
        raise wrong(value, name, "a path")
    written = os.path.expanduser(written)
    try:
        os.lstat(written)
    except ValueError:
        raise wrong(value, name, "a path") from None
    except OSError as error:
        if error.errno == errno.ENAMETOOLONG:
            raise InputError(os.strerror(error.errno), written) from None
    return written


def path(value: object, name: str) -> Path:
    return Path(path_text(value, name))


def folder(value: Any, name: str = "folder") -> Path:
    """A record's folder, DIR/ID, or the folder of a Result."""
    if is_instance(value, "heliotest.records.result", "Result"):
        return Path(value.folder)
    if not isinstance(value, str | PathLike):
        raise wrong(value, name, "a record's folder or a Result")
    return path(value, name)


def settings(value: object, name: str = "settings") -> list[str]:
    """None, `{"wind.max": 3}`, `"wind.max=3"` or a list of the latter, as `--set` takes them."""
    if isinstance(value, Mapping):
        return [
            f"{text(key, name)}={optional(quantity, item, f'{name}[{key!r}]')}" for key, item in value.items()
        ]
    return several(text, value, name)


def callback(value: Any, name: str) -> Callable[..., Any]:
    if not callable(value):
        raise wrong(value, name, "a function")
    function: Callable[..., Any] = value
    return function
