"""A meter's running total as a rate: the mean since the reading before."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from heliotest.engine.data.samples import Samples
from heliotest.io.logs.alignment import curve_through
from heliotest.io.logs.table import Repair, counted
from heliotest.io.logs.tracks import GAP_STEPS, Track
from heliotest.knowledge import times, units
from heliotest.knowledge.arrays import Array
from heliotest.knowledge.errors import InputError
from heliotest.plans.log_format import LogChannel

_REGISTERS = np.sort([*10.0 ** np.arange(2, 13), 2.0**16, 2.0**24, 2.0**31, 2.0**32])
_LEAP = 20
"""A rise of this many times the usual one is no heat, but another meter or a glitch."""
_LONGEST_NIGHT = 20 * 3600.0  # s


def as_rate(track: Track, key: str, channel: LogChannel, zone: str, notes: list[str]) -> Track:
    """`key` holds the cells' own numbers, and becomes W, kg/s or m3/s."""
    time, total = track.samples.time, track.samples[key]
    waits = np.diff(time, prepend=-np.inf)
    rises = np.diff(total, prepend=np.nan) * np.sign(channel.scale)
    rises[waits > GAP_STEPS * track.step] = np.nan
    if np.sum(rises < 0) > max(3, np.sum(rises > 0) / 3):
        raise InputError(
            f"log.channels.{key}: a unit of {channel.unit} means a running total, but '{channel.column[0]}' "
            "often falls. If each row holds the amount since the row before, give a rate's unit and a scale"
        )
    usual = float(np.quantile(rises[rises > 0], 0.75, method="lower")) if (rises > 0).any() else 0.0
    if rollovers := _roll_over(total, rises, usual):
        notes.append(f"the counter of {key} rolls over {counted(rollovers, 'time')}")
    # A meter may count back a little, while the field loses heat.
    broken = (rises < -usual) | ((rises < 0) & (np.abs(total) <= usual)) | _leaps(rises, usual)
    broken |= _undone(rises, broken)
    frozen = _before_leaps(rises, broken)
    if broken.any():
        first = times.iso(float(time[broken][0]), zone)
        text = f"the counter of {key} is reset or leaps {counted(int(broken.sum()), 'time')}"
        broken |= frozen
        notes.append(Repair(f"{text}, and those steps are unknown (first: {first})", int(broken.sum())))
        rises[broken] = np.nan
    rates, between = _spread(time, rises, waits)
    steps = dict(track.steps)
    if between > GAP_STEPS * track.step:
        steps[key] = between
        notes.append(
            f"the counter of {key} moves only every {times.duration_text(between)}, so each of its steps is "
            "spread over the time since the one before"
        )
    rates *= abs(channel.scale) * units.unit(channel.unit or "1").scale
    samples = Samples(time, {**track.samples.channels, key: rates})
    return replace(track, samples=samples, averaged=track.averaged | {key}, steps=steps)


def _leaps(rises: Array, usual: float) -> NDArray[np.bool_]:
    """Far above the usual rise, and above both its neighbours: a sunny hour in a dull month is neither."""
    known = np.nan_to_num(rises)
    beside = np.maximum(np.append(0, known[:-1]), np.append(known[1:], 0))
    return np.asarray(rises > _LEAP * np.maximum(usual, beside))


def _undone(rises: Array, broken: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """The rises that only make up for a fall just before or after them."""
    falls = np.where(broken & (rises < 0), -rises, np.inf)
    return np.asarray(rises >= np.minimum(np.append(np.inf, falls[:-1]), np.append(falls[1:], np.inf)))


def _before_leaps(rises: Array, broken: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """The standstills that end in a leap: the meter was not being read, and heat may have flowed."""
    ends_in_leap = np.append((broken & (rises > 0))[rises != 0], False)
    return np.asarray((rises == 0) & ends_in_leap[np.cumsum(rises != 0)])


def _roll_over(total: Array, rises: Array, usual: float) -> int:
    """Mend the falls in which a full register starts again, in place, and count them."""
    rows = np.flatnonzero(rises < 0)
    full = _REGISTERS[np.minimum(_REGISTERS.searchsorted(total[rows - 1], "right"), len(_REGISTERS) - 1)]
    mended = rises[rows] + full * np.where(total[rows] < -full / 2, 2, 1)  # a signed register turns negative
    # One bad reading also falls far, but has a leap beside it.
    beside = np.minimum(np.fmin(rises[rows - 1], np.append(rises, np.nan)[rows + 1]), _LEAP * usual)
    fits = (mended > 0) & (mended <= 2 * np.fmax(usual, beside)) & (mended < full / 2)
    rises[rows[fits]] = mended[fits]
    return int(fits.sum())


def _spread(time: Array, rises: Array, waits: Array) -> tuple[Array, float]:
    """The rates, and the usual time between the counter's moves.

    A coarse counter stands still while heat flows. Its step belongs to all the time since the one before,
    or after a rest to as long as the next one takes.
    """
    rates = rises / waits
    moves = np.flatnonzero(rises > 0)
    if len(moves) < 2:
        return rates, 0.0
    stops = np.flatnonzero(rises != 0)  # the first row is always one
    since = moves - stops[stops.searchsorted(moves) - 1]
    following = np.append(since[1:], since[-2])
    pace = np.minimum(following, np.append(since[1], since[:-1]))
    rows = np.where(since <= 4 * pace, since, pace)
    if np.mean(since == 1) > 0.1:  # else the meter is read less often than it is logged
        rows = np.where(rises[moves] < 1.5 * rises[moves].min(), rows, 1)
    # A reading that hung catches up at once, by about what its neighbours gave in that time.
    beside = np.roll(rises[moves], 1), np.roll(rises[moves], -1)
    hung = (rises[moves] > 2.5 * np.maximum(*beside)) & (2 * rises[moves] > since * np.minimum(*beside))
    rows = np.where(hung, since, rows)
    lengths = time[moves] - time[moves - rows]
    if np.median(rows) > 2 and np.median(rises[moves]) < 1.5 * rises[moves].min():
        curved = _curved(time, rises, moves, since, rows) / waits
        return np.where(rises >= 0, curved, rates), float(np.median(lengths))
    back = np.arange(rows.sum()) - np.repeat(np.cumsum(rows) - rows, rows)
    rates[np.repeat(moves, rows) - back] = np.repeat(rises[moves] / lengths, rows)
    return rates, float(np.median(lengths))


def _curved(
    time: Array, rises: Array, moves: NDArray[np.intp], since: NDArray[np.intp], rows: NDArray[np.intp]
) -> Array:
    """Each row's rise along a smooth total. Level rates would carry the noon's heat to the day's edges.

    Each of the `moves` comes `since` rows after the one before, and took the last `rows` of them.
    """
    before, rests = moves - since, rows < since
    # The morning's first step was begun on the evening before. A rate that fades evenly leaves heat
    # in proportion to its square.
    morning = 1 / (1 + (np.roll(rows, -1) / np.roll(rows, 1)) ** 2)
    shared = rests & (rises[before] > 0) & (time[moves] - time[before] < _LONGEST_NIGHT)
    evening = before + np.minimum(np.roll(rows, 1), since - rows)
    after = np.cumsum(rises[moves])
    resting = after - rises[moves] * np.where(shared, morning, 1)
    starts = moves - np.where(shared, rows, np.minimum(since, 2 * rows))  # a whole step from rest takes twice
    knots, first = np.unique(np.concatenate((moves, starts, evening[shared])), return_index=True)
    totals = np.concatenate((after, resting, resting[shared]))[first]
    found = np.diff(curve_through(time[knots], totals, time), prepend=np.nan)
    # Where no step follows to tell it, what came just after the last one is unknown.
    still = np.append(moves[1:] - since[1:] == moves[:-1], True) & ~np.append(~rests[1:] | shared[1:], False)
    ends = np.append(starts[1:], len(time))
    for move, length, end in zip(moves[still], rows[still], ends[still], strict=True):
        found[move + 1 : min(move + length, end) + 1] = np.nan
    return found
