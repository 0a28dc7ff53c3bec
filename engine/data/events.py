"""What a record holds beside samples: things that happened, and readings that do not count."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal


@dataclass(frozen=True)
class Event:
    """Its kind is `state`, `decision`, `fact`, `prompt`, `advice`, `alarm`, `sensor` or `run`."""

    time: float
    kind: str
    message: str
    specimen: str = ""
    data: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Mask:
    """Readings in [start, end] that count as missing. Nothing is deleted."""

    start: float
    end: float
    reason: str
    by: str
    """The operator's name, or the id of the finding."""
    channel: str | None = None
    """A mapped channel's name, without specimen or probe; None masks them all."""
    specimen: str | None = None
    kind: Literal["exclusion", "diagnosis"] = "diagnosis"
