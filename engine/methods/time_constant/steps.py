"""Finds the steps of sunshine in samples, and how long each one's trial lasts.

Whether a sample begins a step, or a time ends a trial, depends on earlier samples only. A live run and its
log therefore have the same trials.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from heliotest.engine.data.samples import Samples
from heliotest.knowledge.arrays import Array
from heliotest.knowledge.physics.step_response import ONE_TIME_CONSTANT

_GRID = 30.0
"""Trials end on the clock's half minutes, so that no 30 s mean reaches beyond one."""


@dataclass(frozen=True)
class Timing:
    """The rule file's definitions, in seconds but for the last two."""

    steady: float
    travel: float
    shortest: float
    longest: float
    time_constants: float
    shade_level: float


@dataclass(frozen=True)
class Step:
    time: float
    """Midway between the last sample before it and the first after."""
    shading: bool
    end: float
    known: float
    run_up: float
    """Seconds of unbroken log before the step, counted up to the required steady time."""


def find_steps(samples: Samples, timing: Timing, flagged: bool, after: float, final: bool) -> Iterator[Step]:
    """The steps beyond `after` whose trials are over. Unless `flagged`, the pyranometer is covered too."""
    time = samples.time
    breaks = np.diff(time) > timing.steady
    if "segment" in samples:
        breaks |= np.abs(np.diff(samples["segment"])) > 0
    interruptions = breaks.nonzero()[0] + 1
    rows, shading = _flag_changes(samples) if flagged else _light_changes(samples, timing)
    stops = np.union1d(rows, interruptions)
    for row, shades in zip(rows.tolist(), shading.tolist(), strict=True):
        moment = float(time[row - 1] + time[row]) / 2
        # A rig that parks or wakes moves its cover too.
        parked = "idle" in samples and np.any(samples["idle"][row - 1 : row + 2] == 1)
        if moment <= after or breaks[row - 1] or parked:
            continue
        later = stops[stops.searchsorted(row, "right") :]
        stop = int(later[0]) if len(later) else len(time)
        began = time[interruptions[interruptions <= row].max(initial=0)]
        run_up = min(moment - float(began), timing.steady)
        if (end := _settled(samples, row, stop, moment, timing)) is not None:
            yield Step(moment, shades, end, float(time[time.searchsorted(end)]), run_up)
        elif stop < len(time) or final:
            end = max(time[stop - 1] // _GRID * _GRID, time[row])
            yield Step(moment, shades, float(end), float(time[min(stop, len(time) - 1)]), run_up)


def _changes(state: Array, dark: NDArray[np.bool_]) -> NDArray[np.intp]:
    """A missing reading hides no step: the trial is found, and a rule rejects it."""
    known = np.isfinite(state).nonzero()[0]
    return np.asarray(known[1:][dark[known[1:]] != dark[known[:-1]]])


def _flag_changes(samples: Samples) -> tuple[NDArray[np.intp], NDArray[np.bool_]]:
    dark = samples["shaded"] > 0.5
    rows = _changes(samples["shaded"], dark)
    return rows, dark[rows]


def _light_changes(samples: Samples, timing: Timing) -> tuple[NDArray[np.intp], NDArray[np.bool_]]:
    light = samples["irradiance"]
    dark = light < timing.shade_level
    rows = _changes(light, dark)
    # Dawn and dusk pass the same level, but slowly.
    earlier = np.maximum(samples.time.searchsorted(samples.time[rows] - timing.travel, "right") - 1, 0)
    rows = rows[~(np.abs(light[rows] - light[earlier]) < timing.shade_level / 3)]
    return rows, dark[rows]


def _settled(samples: Samples, row: int, stop: int, moment: float, timing: Timing) -> float | None:
    """The first time by which the trial has lasted enough of its own time constants, as far as they show."""
    time, rise = samples.time, samples["temperature_rise"]
    start = rise[time.searchsorted(moment - timing.travel, "left").clip(max=row - 1) : row].mean()
    first = math.ceil((moment + timing.shortest) / _GRID) * _GRID
    for end in np.arange(first, time[stop - 1] + 1e-6, _GRID).tolist():
        change = rise[row : max(time.searchsorted(end, "right"), row + 1)] - start
        so_far = change[-max(len(change) // 10, 1) :].mean()
        early = np.mean(change * np.sign(so_far) < ONE_TIME_CONSTANT * abs(so_far))
        # With a reading missing nothing counts as early, and the spoiled trial ends at once.
        if early * timing.time_constants <= 1 or end - moment >= timing.longest:
            return float(end)
    return None
