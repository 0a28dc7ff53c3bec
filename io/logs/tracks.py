"""Channels that share a clock, and how to tell them apart in a table that holds several schedules."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from heliotest.engine.data.samples import Samples
from heliotest.knowledge.arrays import Array

GAP_STEPS = 1.5
"""A wait longer than this many usual steps is a gap."""


@dataclass(frozen=True, eq=False)
class Track:
    samples: Samples
    averaged: frozenset[str] = frozenset()
    """The channels whose readings are means up to their stamps. The others' are instants."""
    steps: Mapping[str, float] = field(default_factory=dict)
    """For a channel that tells less often than it is stamped: the seconds between true readings."""

    @cached_property
    def step(self) -> float:
        return usual_wait(self.samples.time)


def usual_wait(time: Array) -> float:
    """Nine in ten waits are this short, but gaps do not count, however many there are."""
    waits = np.diff(time)
    if not len(waits):
        return 0.0
    return round(float(np.quantile(waits[waits <= 2.5 * np.median(waits)], 0.9, method="lower")), 3)


def schedules(track: Track) -> Iterator[Track]:
    """Channels that have a reading only in some rows, as a logger's second schedule has, get their own."""
    samples = track.samples
    sparse = [key for key, values in samples.channels.items() if _skips_rows(values)]
    dense = [key for key in samples.channels if key not in sparse]
    in_turns = any((np.isnan(samples[key]) != np.isnan(samples[sparse[0]])).any() for key in sparse[1:])
    if not in_turns or any(np.isfinite(samples[key]).any() for key in dense):
        # Unless the channels take turns in the rows, one that comes and goes at random is a failing sensor.
        sparse = [key for key in sparse if _is_regular(samples.time[np.isfinite(samples[key])])]
        dense = [key for key in samples.channels if key not in sparse]
    if not sparse:
        yield track
        return
    if dense:
        own, others = (
            np.any([np.isfinite(samples[key]) for key in keys], axis=0) for keys in (dense, sparse)
        )
        yield replace(track, samples=only(samples, dense).take(own | ~others))
    for key in sparse:
        yield replace(track, samples=only(samples, [key]).take(np.isfinite(samples[key])))


def only(samples: Samples, keys: list[str]) -> Samples:
    return Samples(samples.time, {key: samples[key] for key in keys})


def _skips_rows(values: Array) -> bool:
    missing = np.isnan(values)
    if 4 * np.count_nonzero(missing) < len(values):
        return False
    strides = np.diff(np.flatnonzero(~missing))
    return len(strides) >= 2 and bool(np.mean(strides > 1) >= 0.45)


def _is_regular(time: Array) -> bool:
    waits = np.diff(time)
    return bool(np.mean(np.abs(waits / np.median(waits) - 1) < 0.2) >= 0.7)
