"""An immutable block of readings."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from heliotest.knowledge import channels as known
from heliotest.knowledge.arrays import Array


@dataclass(frozen=True, eq=False)
class Samples:
    """UTC seconds, rising, and one float array per channel key. NaN is missing. Never write to the arrays."""

    time: Array
    channels: Mapping[str, Array]

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, key: str) -> Array:
        return self.channels[key]

    def __contains__(self, key: str) -> bool:
        return key in self.channels

    @classmethod
    def join(cls, blocks: Iterable["Samples"]) -> "Samples":
        """Blocks end to end; a channel that one lacks is missing there."""
        parts = list(blocks)
        if len(parts) == 1:
            return parts[0]
        keys = {key: None for part in parts for key in part.channels}
        if parts and all(len(part.channels) == len(keys) for part in parts):
            columns = zip(*(map(part.channels.__getitem__, keys) for part in parts), strict=True)
            joined = dict(zip(keys, map(np.concatenate, columns), strict=True))
            return cls(np.concatenate([part.time for part in parts]), joined)
        return cls(
            np.concatenate([part.time for part in parts]) if parts else np.empty(0),
            {key: np.concatenate([part.get(key) for part in parts]) for key in keys},
        )

    def get(self, key: str) -> Array:
        """A channel, or all missing."""
        return self.channels[key] if key in self.channels else np.full(len(self), np.nan)

    def take(self, rows: slice | NDArray[Any]) -> "Samples":
        return Samples(self.time[rows], {key: values[rows] for key, values in self.channels.items()})

    def between(self, start: float, end: float) -> "Samples":
        """The samples in (start, end]."""
        first, last = np.searchsorted(self.time, (start, end), side="right")
        return self.take(slice(first, last))

    def with_channels(self, channels: Mapping[str, Array]) -> "Samples":
        return Samples(self.time, {**self.channels, **channels})

    def of_specimen(self, specimen: str, position: int) -> "Samples":
        """The shared channels and one specimen's own, without prefix. Of a table, that specimen's rows."""
        usable = {key: values for key, values in self.channels.items() if not key.endswith(known.RAW)}
        own = {key: values for key, values in usable.items() if "." not in key}
        prefix = f"{specimen}."
        own |= {key.removeprefix(prefix): values for key, values in usable.items() if key.startswith(prefix)}
        owners = own.pop("specimen", None)
        samples = Samples(self.time, own)
        return samples if owners is None else samples.take(owners == position)
