"""Runs and judges performance tests of solar thermal collectors and water heaters.

Only the names in `__all__` are public. They load on first use, which keeps the command line quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from heliotest.knowledge.errors import HardwareError, HeliotestError, InputError

if TYPE_CHECKING:
    from heliotest.analysis import analyze
    from heliotest.records.correct import correct
    from heliotest.records.exclude import exclude
    from heliotest.records.result import Result, load
    from heliotest.runs.forecast import forecast
    from heliotest.runs.run import run

__all__ = [
    "HardwareError",
    "HeliotestError",
    "InputError",
    "Result",
    "analyze",
    "correct",
    "exclude",
    "forecast",
    "load",
    "run",
]

_HOMES = {
    "analyze": "analysis",
    "correct": "records.correct",
    "exclude": "records.exclude",
    "forecast": "runs.forecast",
    "Result": "records.result",
    "load": "records.result",
    "run": "runs.run",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'heliotest' has no attribute '{name}'")
    return getattr(import_module(f"heliotest.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
