"""Settings for the code that runs at every sample."""

from typing import TypeVar, cast

from pydantic import BaseModel

Settings = TypeVar("Settings", bound=BaseModel)


def plain(settings: Settings) -> Settings:
    """A copy of the fields alone. Python reads them several times as fast as those of a pydantic model."""
    fields = dict(settings)
    copy = type(type(settings).__name__, (), {"__slots__": tuple(fields)})()
    for name, value in fields.items():
        setattr(copy, name, value)
    return cast(Settings, copy)
