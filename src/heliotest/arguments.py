"""Turns what a script or a notebook passes to a public function into the one type that the code uses.

Each function takes the value and its argument's name, and raises InputError if the value will not do.
"""

import codecs
import errno
import glob
import numbers
import os
import reprlib
import sys
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import replace
from datetime import date, time, timedelta, tzinfo
from decimal import Decimal
from os import PathLike
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any, TypeVar

import numpy as np

from heliotest.knowledge.errors import InputError, Place, unknown

if TYPE_CHECKING:
    from pandas import DataFrame

    from heliotest.io.logs.load import LogSource
    from heliotest.io.logs.source import HeldFile
    from heliotest.knowledge.documents import Named
    from heliotest.records.result import Result

Location = str | PathLike[str]
Moment = str | date | np.datetime64 | int
Yaml = Location | Mapping[str, Any] | IO[Any]
"""A setup, plan, rig or rule file: a shipped name, a path, an open file, or its content as a dict."""
Settings = Mapping[str, str | float | timedelta | None] | Iterable[str] | None
if TYPE_CHECKING:
    Folder = Location | Result
    Logs = Location | IO[Any] | DataFrame | Iterable[Location | IO[Any] | DataFrame]
else:
    Folder = Logs = Any
T = TypeVar("T")
_CHUNK = 16 << 20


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
    if (
        value is None
        or isinstance(value, numbers.Integral | np.bool_)
        or (isinstance(value, float) and value in (0, 1))
    ):
        return bool(value)
    raise wrong(value, name, "True or False")


def _is_number(value: object) -> bool:
    if isinstance(value, np.ndarray):
        return value.ndim == 0 and value.dtype.kind in "iuf"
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
    if not (isinstance(value, str | Decimal) or _is_number(value)):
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


def _held(file: Any, name: str, most: int) -> tuple[str, bytes]:
    """An open file's name, and up to `most` bytes from where it stands. It is left open."""
    own = getattr(file, "name", None)
    label = os.fspath(own) if isinstance(own, str | PathLike) and own else f"<{name}>"
    try:
        parts = [file.read(min(most, _CHUNK))]
        if not parts[0] and getattr(file, "seekable", bool)():
            # A buffer that was just written, or read by an earlier call, stands at its end.
            file.seek(0)
            parts = [file.read(min(most, _CHUNK))]
        while parts[-1] and sum(map(len, parts)) < most:
            parts.append(file.read(_CHUNK))
        if isinstance(parts[0], str):
            # The mark says that the text has been decoded, whatever `log.encoding` is.
            return label, codecs.BOM_UTF8 + "".join(parts).removeprefix("\ufeff").encode(errors="replace")
        return label, b"".join(parts)
    except UnicodeError as error:
        raise InputError(f"cannot be read: {error}; open it with mode 'rb'", label) from None
    except (OSError, EOFError, ValueError, TypeError) as error:
        raise InputError(f"cannot be read: {error}", label) from None


def _plain(value: Any, name: str, depth: int) -> Any:
    """As the dicts, lists and scalars that YAML has."""
    if depth < 0:
        raise InputError(f"{name.partition('[')[0]}: this is nested too deeply, or holds itself")
    if isinstance(value, Mapping):
        return {
            quantity(k, f"a key of {name}"): _plain(v, f"{name}[{k!r}]", depth - 1) for k, v in value.items()
        }
    if isinstance(value, list | tuple | range) or getattr(value, "ndim", 0) == 1:
        return [_plain(item, f"{name}[{index}]", depth - 1) for index, item in enumerate(value)]
    if value is None or isinstance(value, bool | np.bool_):
        return None if value is None else bool(value)
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, PathLike | tzinfo):
        return str(value)
    return int(value) if _is_number(value) and isinstance(value, numbers.Integral) else quantity(value, name)


def document(value: Any, name: str) -> "Named":
    """A `Yaml` argument, as `load_setup`, `load_rules` and their like take it."""
    import yaml

    from heliotest.knowledge import documents

    if isinstance(value, str):
        return path_text(value, name)
    if isinstance(value, PathLike):
        return path(value, name)
    if isinstance(value, Mapping):
        written = yaml.safe_dump(
            _plain(value, name, documents.MAX_DEPTH), sort_keys=False, allow_unicode=True
        )
        parsed = documents.parse(written, f"<{name}>")
        # A dict has no lines for an error to point at.
        return replace(parsed, places=dict.fromkeys([(), *parsed.places], Place(parsed.file)))
    if hasattr(value, "read"):
        label, content = _held(value, name, documents.MAX_BYTES + 1)
        return documents.from_bytes(content, label)
    if isinstance(value, documents.Document):
        return value
    raise wrong(value, name, "a shipped name, a path, a dict or an open file")


def _is_pipe(file: Path) -> bool:
    """A pipe gives its bytes only once, and a log is read more often."""
    try:
        return file.is_fifo()
    except OSError:
        return False  # reading it says why


def log_file(value: Any, name: str) -> "Path | HeldFile":
    """A path, an open file in text or binary mode, or a DataFrame as the CSV that it would write."""
    from heliotest.io.logs import limits
    from heliotest.io.logs.source import HeldFile

    if isinstance(value, str | PathLike):
        if not _is_pipe(file := path(value, name)):
            return file
        try:
            with file.open("rb") as pipe:
                return log_file(pipe, name)
        except OSError as error:
            raise InputError(f"cannot be read: {error.strerror}", file) from None
    if is_instance(value, "pandas", "DataFrame"):
        indexed = value.index.name is not None or value.index.dtype.kind == "M"
        return HeldFile(
            "the DataFrame", codecs.BOM_UTF8 + value.to_csv(index=indexed).encode(errors="replace")
        )
    if not hasattr(value, "read"):
        raise wrong(value, name, "a path, an open file or a DataFrame")
    return HeldFile(*_held(value, name, limits.UNPACKED_BYTES + 1))


def matches(pattern: Path) -> list[Path]:
    """What a glob matches, in order. A name that exists, or that matches nothing, stands for itself."""
    found = [] if os.path.exists(pattern) else sorted(glob.glob(str(pattern), recursive=True))
    return [Path(match) for match in found] or [pattern]


def _log_sources(value: Any, name: str) -> "list[LogSource]":
    if is_instance(value, "pandas", "DataFrame"):
        return [value]
    if isinstance(value, str | PathLike):
        found = matches(path(value, name))
        files = [match for match in found if not os.path.isdir(match)] or found
        return [log_file(file, name) for file in files]
    if not hasattr(value, "read"):
        raise wrong(value, name, "a path, a glob, an open file, a DataFrame or a list of these")
    return [log_file(value, name)]


def logs(value: object, name: str = "log") -> "list[LogSource]":
    """A `Logs` argument, as `load_log` takes it."""
    return [source for sources in several(_log_sources, value, name) for source in sources]
