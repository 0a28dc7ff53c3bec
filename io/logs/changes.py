"""Sensors that are written only when they change: each reading holds until the next, or until an outage."""

from collections.abc import Collection, Sequence

import numpy as np

from heliotest.engine.data.samples import Samples
from heliotest.io.logs import limits
from heliotest.io.logs.alignment import mean_over, snapped
from heliotest.io.logs.tracks import GAP_STEPS, Track
from heliotest.knowledge import channels, times
from heliotest.knowledge.arrays import Array
from heliotest.knowledge.errors import InputError

_ROUND_STEPS = np.array([1, 2, 3, 4, 5, 6, 10, 12, 15, 20, 30, 60, 120, 180, 300, 600, 900, 1200, 1800, 3600])
_OUTAGE_STEPS = 5
_LONG_SILENCE = 3600.0  # s
_NEIGHBOURS = 5


def written_on_change(sensors: Sequence[Samples]) -> bool:
    """Whether no sensor repeats a reading, and they fall silent each at its own times."""
    silences = []
    for sensor in sensors:
        (values,) = sensor.channels.values()
        if np.sum(np.diff(values) == 0) > 0.02 * len(values):
            return False
        if len(waits := np.diff(sensor.time)):
            silences.append(np.flatnonzero(waits > GAP_STEPS * np.median(waits)))
            if len(silences[-1]) and not values[silences[-1]].any():
                silences[-1] = np.arange(len(waits))  # silent whenever it reads zero
    counts = sorted(map(len, silences))
    return bool(counts) and counts[-1] - counts[0] >= 3


def held(
    sensors: Sequence[Samples],
    witnesses: Sequence[Array],
    counters: Collection[str],
    longest: float | None,
    notes: list[str],
) -> Track:
    """The sensors, one channel each, on a regular clock.

    `witnesses` are stamps that show the logger to be alive. `longest` is the setup's limit on holding.
    """
    alive = np.unique(np.concatenate([*(sensor.time for sensor in sensors), *witnesses]))
    step, phase = _clock(sensors, alive)
    outage = _OUTAGE_STEPS * step if longest is None else max(longest, step)
    breaks = np.flatnonzero(np.diff(alive) > outage)
    firsts, lasts = alive[np.append(0, breaks + 1)], alive[np.append(breaks, -1)]
    ticks = np.floor((np.array([firsts, lasts]) - phase) / step + 0.5)
    if np.sum(ticks[1] - ticks[0]) > limits.HELD_SAMPLES_PER_READING * len(alive):
        raise InputError("the readings are too few for so long a time: set a shorter log.hold")
    time = phase + step * np.unique(np.concatenate([np.arange(first, last + 1) for first, last in ticks.T]))
    found, steps = {}, {}
    for sensor in sensors:
        ((key, values),) = sensor.channels.items()
        starts = snapped(sensor.time, time, step)
        ends = np.append(starts[1:], np.inf)
        ends = np.minimum(ends, time[-1] + step)
        if longest is not None:
            ends = np.minimum(ends, starts + outage)
        elif key not in counters:
            ends = np.where(_dies(key, starts, ends, values), starts + step, ends)
        if key in counters or _is_picked(key, starts, step):
            rows = starts.searchsorted(time + (0 if key in counters else step / 2), "right") - 1
            found[key] = np.where((rows >= 0) & (time < ends[rows]), values[rows], np.nan)
        else:
            found[key] = mean_over(starts, ends, values, time, time + step)
        if (poll := _poll(sensor.time)) > GAP_STEPS * step:
            steps[key] = poll
    notes.append(
        f"{', '.join(found)}: written only on change, so each reading is held, and sampled every "
        f"{times.duration_text(step)} (see log.hold)"
    )
    return Track(Samples(time, found), steps=steps)


def _is_picked(key: str, starts: Array, step: float) -> bool:
    """Whether a sample takes one reading as it is. Blends make a coarse sensor seem fine, and so stuck."""
    is_polled = bool((np.diff(starts) > 0.75 * step).all())
    return is_polled or channels.UNITS[channels.name_of(key)] in ("1", "deg", "C")


def _clock(sensors: Sequence[Samples], alive: Array) -> tuple[float, float]:
    """The step and the phase of the sensor that is written most often."""
    time = max((sensor.time for sensor in sensors), key=len)
    waits = np.diff(time if len(time) > 2 else alive)
    step = max(float(np.quantile(waits, 0.25, method="lower")), 1.0) if len(waits) else 60.0
    near = _ROUND_STEPS[np.abs(np.log(_ROUND_STEPS / step)).argmin()]
    step = float(near) if abs(near / step - 1) < 0.1 else float(round(step))
    phase = float(np.median((time + step / 2) % step)) - step / 2
    return step, 0.0 if abs(phase) <= 0.02 * step else float(round(phase))


def _poll(time: Array) -> float:
    """The step at which the sensor is evidently read; 0 if its changes do not show one."""
    waits = np.diff(time)
    if len(waits) < 2 * _NEIGHBOURS:
        return 0.0
    short, usual = np.quantile(waits, (0.05, 0.4), method="lower")
    return round(float(usual)) if usual <= min(1.1 * short, 1.05 * _LONG_SILENCE) else 0.0


def _dies(key: str, starts: Array, ends: Array, values: Array) -> Array:
    """Where a lively sensor falls silent for long, and comes back elsewhere. Sunlight never stands still."""
    dies = np.zeros(len(starts), bool)
    is_light = channels.UNITS[channels.name_of(key)] == "W/m2"
    for row in np.flatnonzero((ends - starts > _LONG_SILENCE) & (values != 0)):
        if row >= _NEIGHBOURS:
            before = slice(row - _NEIGHBOURS, row + 1)
            lively = ends[row] - starts[row] > 10 * np.diff(starts[before]).mean()
            jump = abs(values[row + 1] - values[row]) if row + 1 < len(values) else np.inf
            dies[row] = lively and (is_light or jump > 1.5 * np.abs(np.diff(values[before])).max())
    return dies
