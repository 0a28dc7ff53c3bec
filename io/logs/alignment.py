"""Brings channels from several clocks onto the finest one. docs/logs.md states the rule."""

from collections.abc import Mapping, Sequence

import numpy as np

from heliotest.engine.data.samples import Samples
from heliotest.io.logs.table import Repair
from heliotest.io.logs.tracks import GAP_STEPS, Track
from heliotest.knowledge import channels, times
from heliotest.knowledge.arrays import Array

SAME_SCAN = 0.02
"""Stamps that lie within this share of a step count as one."""
_LEADS = ("power", "outlet", "temperature_rise", "inlet", "tank", "flow", "volume_flow")
_SPOT_STEP = 300.0
"""Seconds between readings of light, beyond which the day's curve and passing clouds matter."""
_NEVER_BLENDED = {*channels.FLAGS, "segment", "idle", "wind_direction"}


def align(tracks: Sequence[Track], notes: list[str]) -> tuple[Samples, dict[str, float], str | None]:
    """The samples, the own step of each channel that is slower, and the leading one of several clocks."""
    tracks = [track for track in tracks if len(track.samples)]
    finest = min((track.step for track in tracks if track.step), default=0.0)
    fine = [track for track in tracks if 0 < track.step <= 1.1 * finest] or tracks
    base = min(fine, key=_rank)
    time = _with_uncovered(base, [track for track in sorted(tracks, key=_rank) if track is not base])
    found: dict[str, Array] = {}
    steps: dict[str, float] = {}
    moved: dict[float, list[str]] = {}
    for track in tracks:
        own = track.samples.time if track is base else snapped(track.samples.time, time, base.step)
        is_slower = track.step > 1.1 * finest
        rows = np.minimum(time.searchsorted(own), len(time) - 1) if own is not time else None
        in_step = rows is None or (not is_slower and np.array_equal(time[rows], own))
        for key, values in track.samples.channels.items():
            if rows is None:
                found[key] = values
            elif in_step:
                found[key] = np.full(len(time), np.nan)
                found[key][rows] = values
            else:
                found[key] = _moved(key, track, own, time, base.step)
                moved.setdefault(track.step, []).append(key)
                if _is_spot_light(key, track, base.step):
                    _note_clouds(key, track, base.step, notes)
            if (step := max(track.step, track.steps.get(key, 0.0))) > 1.1 * finest:
                steps[key] = step
    lead = min(base.samples.channels, key=_lead)
    for step, keys in moved.items():
        notes.append(f"{', '.join(keys)} (every {times.duration_text(step)}) aligned to the clock of {lead}")
    return Samples(time, found), steps, lead if len(tracks) > 1 else None


def _lead(key: str) -> int:
    name = channels.name_of(key)
    return _LEADS.index(name) if name in _LEADS else len(_LEADS)


def _rank(track: Track) -> int:
    """Of equally fine clocks, that of the heat is kept as it is."""
    return min(map(_lead, track.samples.channels))


def _with_uncovered(base: Track, others: Sequence[Track]) -> Array:
    """The base's stamps, and the others' where it has none near, so that no reading is lost."""
    time, reach = base.samples.time, (GAP_STEPS / 2) * base.step
    for track in others:
        own = track.samples.time
        if len(apart := own[np.abs(time[nearest(time, own)] - own) > reach]):
            time = np.union1d(time, apart)
    return time


def nearest(stamps: Array, time: Array) -> np.ndarray[tuple[int, ...], np.dtype[np.intp]]:
    """For each time, the index of the nearest stamp."""
    return np.asarray(((stamps[1:] + stamps[:-1]) / 2).searchsorted(time))


def snapped(own: Array, time: Array, step: float) -> Array:
    near = time[nearest(time, own)]
    return np.asarray(np.where(np.abs(near - own) <= SAME_SCAN * step, near, own))


def _moved(key: str, track: Track, own: Array, time: Array, step: float) -> Array:
    values = track.samples[key]
    if channels.name_of(key) in _NEVER_BLENDED:
        known = np.isfinite(_interpolated(own, values, track.step, time, step))
        rows = own.searchsorted(time) if key in track.averaged else nearest(own, time)
        return np.where(known, values[np.minimum(rows, len(own) - 1)], np.nan)
    if key in track.averaged:
        starts = _period_starts(own, track.step)
        return mean_over(starts, own, values, _period_starts(time, step), time)
    straight = _interpolated(own, values, track.step, time, step)
    if _is_spot_light(key, track, step) and (known := np.isfinite(values)).sum() > 2:
        # A straight line cuts beneath the day's arc: by 0.6 % between hourly readings.
        return np.where(np.isnan(straight), np.nan, curve_through(own[known], values[known], time))
    return straight


def _is_spot_light(key: str, track: Track, step: float) -> bool:
    is_light = channels.UNITS[channels.name_of(key)] == "W/m2"
    return is_light and key not in track.averaged and track.step > 1.1 * max(step, _SPOT_STEP)


def _note_clouds(key: str, track: Track, step: float, notes: list[str]) -> None:
    """Where bright readings zigzag, those few do not tell the light between them."""
    values = track.samples[key]
    if len(values) < 5:
        return
    # The fourth difference is what a cubic through the four neighbours misses, six times.
    missed, level = np.abs(np.diff(values, 4)) / 6, values[2:-2]
    bright = level > 400
    if 5 * (count := int(np.sum(bright & (missed > 0.1 * level)))) > bright.sum():
        text = f"{key} is read only every {times.duration_text(track.step)} while clouds pass"
        rows = round(count * track.step / step)
        notes.append(Repair(f"{text}, so its means may be several % off: log it more often", rows))


def curve_through(own: Array, values: Array, time: Array) -> Array:
    """A smooth curve that never overshoots its readings, and is level beyond them."""
    from scipy.interpolate import PchipInterpolator

    return np.asarray(PchipInterpolator(own, values)(np.clip(time, own[0], own[-1])))


def _period_starts(ends: Array, step: float) -> Array:
    """A mean reaches back to the stamp before it, but never into a gap."""
    before = np.append(-np.inf, ends[:-1])
    return np.asarray(np.where(ends - before <= GAP_STEPS * step, before, ends - step))


def _interpolated(own: Array, values: Array, own_step: float, time: Array, step: float) -> Array:
    after = np.minimum(own.searchsorted(time), len(own) - 1)
    before = np.maximum(after - 1, 0)
    inside = (own[before] <= time) & (time <= own[after]) & (own[after] - own[before] <= GAP_STEPS * own_step)
    closest = nearest(own, time)
    apart = np.abs(own[closest] - time)
    edge = np.where(apart <= step / 2, values[closest], np.nan)
    return np.where(inside & (apart > 0), np.interp(time, own, values), edge)


def mean_over(starts: Array, ends: Array, values: Array, since: Array, until: Array) -> Array:
    """The time-weighted mean in each span, of values that each last from start to end.

    It is missing where under half of the span has a value.
    """
    known = np.isfinite(values) & (ends > starts)
    if not known.any():
        return np.full(len(until), np.nan)
    starts, ends, values = starts[known], ends[known], values[known]
    knots = np.column_stack((starts, ends)).ravel()

    def gathered(amounts: Array) -> Array:
        total = np.cumsum(np.column_stack((np.zeros(len(amounts)), amounts)).ravel())
        return np.asarray(np.interp(until, knots, total) - np.interp(since, knots, total))

    covered = gathered(ends - starts)
    with np.errstate(all="ignore"):
        mean = np.where(2 * covered > until - since, gathered(values * (ends - starts)) / covered, np.nan)
    # Within one reading's period the value is exact, whatever rounding the running sums have gathered.
    rows = np.minimum(ends.searchsorted(until), len(ends) - 1)
    return np.where((starts[rows] <= since) & (until <= ends[rows]), values[rows], mean)


def rows_shared(samples: Samples, lead: str | None) -> dict[str, int]:
    """For each channel, in how many rows both it and the leading one have a reading."""
    if lead is None:
        return {}
    led = np.isfinite(samples.get(lead))
    return {key: int(np.count_nonzero(np.isfinite(values) & led)) for key, values in samples.channels.items()}


def strangers(shared: Mapping[str, int], lead: str | None) -> list[Repair]:
    """Files that hardly overlap give no point, and nothing else would say why."""
    rows = shared.get(lead or "", 0)
    if not (apart := [key for key, count in shared.items() if count < 0.75 * rows]):
        return []
    text = f"for over a quarter of the time in which {lead} is logged, there is no {', '.join(apart)}"
    return [Repair(f"{text}: check that the files cover the same days, each at one rate", rows)]
