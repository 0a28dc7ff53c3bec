"""Single modules of pvlib. Importing the whole package takes over a second, most of it for scipy."""

import builtins
import importlib
import importlib.util
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

_STAND_INS = {"pvlib.tools": "tools", "pvlib.iotools": "iotools.epw"}
"""What those modules import from pvlib, and the one module that has it."""


def _import(name: str, scope: Any = None, local: Any = None, wanted: Any = (), level: int = 0) -> ModuleType:
    if name in _STAND_INS and wanted:
        return pvlib_part(_STAND_INS[name])
    return builtins.__import__(name, scope, local, wanted, level)


def pvlib_folder() -> Path:
    package = importlib.util.find_spec("pvlib")
    if package is None or package.origin is None:
        raise ModuleNotFoundError("No module named 'pvlib'", name="pvlib")
    return Path(package.origin).parent


@cache
def pvlib_part(name: str) -> ModuleType:
    """A private copy of `pvlib.<name>`; or the usual one, if pvlib is not laid out as expected."""
    source = pvlib_folder().joinpath(*name.split(".")).with_suffix(".py")
    spec = importlib.util.spec_from_file_location("_" + name.replace(".", "_"), source)
    if spec and spec.loader:
        module = importlib.util.module_from_spec(spec)
        vars(module)["__builtins__"] = vars(builtins) | {"__import__": _import}
        with suppress(ImportError, OSError):
            spec.loader.exec_module(module)
            return module
    return importlib.import_module(f"pvlib.{name}")
