"""Signed changes to a record's readings or setup. They apply on reading; what is stored stays as it was."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from heliotest.engine.data.samples import Samples


@dataclass(frozen=True)
class Correction:
    """Either a factor and an offset on some channels, or a mended setup."""

    what: str
    """The change in words."""
    by: str
    reason: str
    added: float
    """When it was signed, in UTC seconds."""
    specimens: Sequence[str]
    """The ids of the specimens that it bears on."""
    keys: Sequence[str] = ()
    """The stored channels that it changes."""
    scale: float = 1.0
    offset: float = 0.0
    """In the channel's own unit; added after scaling."""
    span: Sequence[float] | None = None
    """The first and last time, both included. None is all samples, also those that a run adds later."""
    position: int | None = None
    """In a table of several specimens, only the rows of the one at this position."""
    header: Mapping[str, Any] = field(default_factory=dict)
    """The keys of the record's header that a mended setup replaces."""
    cautions: Sequence[str] = ()
    values: Mapping[str, Sequence[Mapping[str, Any]]] = field(default_factory=dict)
    """By specimen: each result's `test`, `name` and `unit`, with its value `before` and `after`."""

    def applied(self, samples: Samples) -> Samples:
        if not (keys := [key for key in self.keys if key in samples]):
            return samples
        start, end = self.span or (-math.inf, math.inf)
        inside = (samples.time >= start) & (samples.time <= end)
        if self.position is not None:
            inside &= samples["specimen"] == self.position
        return samples.with_channels(
            {key: np.where(inside, samples[key] * self.scale + self.offset, samples[key]) for key in keys}
        )


def corrected(samples: Samples, corrections: Sequence[Correction]) -> Samples:
    """Each correction works on the outcome of those before it."""
    for correction in corrections:
        samples = correction.applied(samples)
    return samples
