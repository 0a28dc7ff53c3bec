"""Single modules of libraries whose packages take as long to import as a day takes to simulate."""

import importlib
import importlib.util
import sys
from contextlib import suppress
from functools import cache
from importlib.machinery import PathFinder
from pathlib import Path
from types import ModuleType


def _alone(name: str, usual: str) -> ModuleType:
    """`library.package.module` without its package; or `usual`, if the library is not laid out so."""
    library, package, _ = name.split(".")
    if f"{library}.{package}" not in sys.modules:
        folders = [str(Path(folder, package)) for folder in importlib.import_module(library).__path__]
        if (spec := PathFinder.find_spec(name, folders)) and spec.loader:
            with suppress(ImportError):
                module = importlib.util.module_from_spec(spec)
                spec.loader.exec_module(module)
                # A compiled module registers itself, and its package would then not take it as its own.
                sys.modules.pop(name, None)
                return module
    return importlib.import_module(usual)


@cache
def lapack() -> ModuleType:
    """The routines of `scipy.linalg.lapack`."""
    return _alone("scipy.linalg._flapack", "scipy.linalg.lapack")


@cache
def nested_machines() -> ModuleType:
    """`transitions.extensions.nesting`, without asyncio."""
    return _alone("transitions.extensions.nesting", "transitions.extensions.nesting")
