"""The data from which the page draws each day's time line, thinned so that a year stays small."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import timedelta
from math import inf
from typing import Any

import numpy as np

from heliotest.engine.data.events import Event, Mask
from heliotest.engine.data.samples import Samples
from heliotest.engine.data.verdicts import Verdicts
from heliotest.engine.judging.answering import NONE, POINT, Answering
from heliotest.engine.methods import TESTS
from heliotest.io.report.numbers import number
from heliotest.io.report.page_data import Repeating
from heliotest.knowledge.arrays import Array
from heliotest.knowledge.times import local

CHANNELS = ("irradiance", "inlet", "outlet", "tank", "ambient", "power")
"""The channels that a time line always draws or adds up."""
_DAY = 86400
_MOST_BINS = 60_000
_MOST_MEASURES = 150_000
_BIN_LENGTHS = (60, 120, 300, 600, 900, 1800, 3600, 7200)
_MASKED = {"exclusion": "Excluded by", "diagnosis": "Found bad by"}
_CURVES = {
    "irradiance": ("sun", 1, "#b87c00", ""),
    "beam": ("sun", 1, "#d55e00", "5 2"),
    "beam_estimate": ("sun", 1, "#d55e00", "1 3"),
    "inlet": ("temperature", 10, "#009e73", ""),
    "outlet": ("temperature", 10, "#c2408f", "7 2"),
    "tank": ("temperature", 10, "#0072b2", "7 2 2 2"),
    "ambient": ("temperature", 10, "#444444", "2 3"),
}
"""A channel's axis, steps per unit, colour and dashes."""


@dataclass(frozen=True)
class RuleText:
    """How the time line words one rule."""

    id: str
    says: str = ""
    limits: str = ""
    unit: str = ""
    label: bool = False
    """Whether the rule only labels windows, and rejects none."""
    hidden: bool = False


@dataclass(frozen=True)
class Track:
    """One test's windows."""

    test: str
    verdicts: Verdicts
    rules: Sequence[RuleText]
    """In the order of a decision's outcomes."""
    readings: Array | None = None
    """Measure, lower and upper limit, by criterion and window."""
    answering: Answering = field(default_factory=Answering)
    position: int = 0
    """Of the test in its rule file."""


def has_room_for_measures(verdicts: Verdicts, criteria: int) -> bool:
    """Whether the page can hold each window's measured values, beside its verdict."""
    return len(verdicts) * criteria <= _MOST_MEASURES


def _steps(values: Array) -> Repeating:
    return _whole(np.diff(np.round(values), prepend=0), inf)


def _whole(values: Array, largest: float = 1e9) -> Repeating:
    known = np.abs(values) < largest
    whole = np.round(values[known]).astype(np.int64)
    # Counting is quicker than sorting.
    if len(whole) and np.ptp(whole) < len(whole):
        distinct, index = np.arange(whole.min(), whole.max() + 1), whole - whole.min()
    else:
        distinct, index = np.unique(whole, return_inverse=True)
    places = np.full(len(values), len(distinct))
    places[known] = index
    return Repeating([*distinct.tolist(), None], places)


def _short(values: Array) -> Repeating | float | None:
    """Five significant digits; one number if all are equal."""
    distinct, index = np.unique(np.where(np.isfinite(values), values, np.nan), return_inverse=True)
    with np.errstate(all="ignore"):
        decimals = (4 - np.floor(np.log10(np.abs(distinct)))).clip(-300, 300)
        # Only whole powers of ten are exact.
        up, down = 10 ** np.maximum(decimals, 0), 10 ** np.maximum(-decimals, 0)
        rounded = (np.round(distinct * up / down) * down / up).astype(object)
    rounded[np.isnan(distinct)] = None
    return rounded[0] if len(rounded) == 1 else Repeating(rounded.tolist(), index)


def _curves(samples: Samples, step: float) -> dict[str, Any]:
    covered = np.minimum(np.diff(samples.time), max(step, 60)).sum()
    lengths = (5,) if covered < 3 * 3600 else _BIN_LENGTHS
    length = next((length for length in lengths if covered / length <= _MOST_BINS), lengths[-1])
    bins = np.floor(samples.time / length)
    firsts = np.flatnonzero(np.diff(bins, prepend=-np.inf))
    curves = []
    for name, (axis, scale, colour, dashes) in _CURVES.items():
        if name in samples and (known := np.isfinite(samples[name])).any():
            sums = np.add.reduceat(np.where(known, samples[name], 0), firsts)
            counts = np.add.reduceat(known, firsts, dtype=np.int32)
            values = _whole(scale * sums / np.where(counts > 0, counts, np.nan))
            curves.append(
                {
                    "name": name.replace("_", " "),
                    "axis": axis,
                    "scale": scale,
                    "colour": colour,
                    "dashes": dashes,
                    "values": values,
                }
            )
    return {
        "bin": length,
        "bins": _steps(bins[firsts]),
        "gap": max(2.5 * length, 2.5 * step, 150),
        "curves": curves,
    }


def _answers(track: Track) -> dict[str, Any]:
    """The window that answers from each time on. The page only looks it up, and chooses nothing itself."""
    verdicts, grid = track.verdicts, track.answering.grid
    since, window = track.answering.changes(verdicts)
    judged = window != NONE
    pattern = np.where(judged, verdicts.pattern[window], NONE)
    point = judged & verdicts.point[window]
    ahead = np.where(judged, np.round(verdicts.end[window]) - since, 0)
    length = np.where(judged, np.round(verdicts.end[window]) - np.round(verdicts.start[window]), 0)
    repeats = np.zeros(len(window), np.bool_)
    if track.readings is None:
        # Without their measures, equal windows that follow each other on the grid need one entry.
        alike = (np.diff(np.stack([pattern, ahead, length])) == 0).all(axis=0)
        repeats[1:] = alike & (np.diff(since) == grid) & ~(point[1:] | point[:-1])
    kept = np.flatnonzero(~repeats)
    return {
        "since": _steps(since[kept]),
        "ahead": _whole(ahead[kept]),
        "length": _whole(length[kept]),
        "pattern": pattern[kept].tolist(),
        "count": np.diff(kept, append=len(window)).tolist(),
        "window": [] if track.readings is None else _steps(window.astype(np.float64)),
        "points": np.flatnonzero(point[kept]).tolist(),
        "grid": grid,
        "ranks": [POINT, track.answering.rank],
        "position": track.position,
    }


def _track(track: Track) -> dict[str, Any]:
    verdicts = track.verdicts
    rules: list[dict[str, Any]] = [dict(vars(rule)) for rule in track.rules]
    if track.readings is not None:
        for rule, sides in zip(rules, track.readings.transpose(1, 0, 2), strict=False):
            rule |= dict(zip(("measured", "min", "max"), map(_short, sides), strict=True))
    patterns = [
        {
            "accepted": decision.accepted,
            "outcomes": "".join(outcome[0] for outcome in decision.outcomes),
            "blockers": [decision.rules.index(rule) for rule in decision.blockers],
        }
        for decision in verdicts.patterns
    ]
    return {
        "name": track.test,
        "rules": rules,
        "patterns": patterns,
        "measured": track.readings is not None,
        **_answers(track),
    }


def _offset(time: float, zone: str) -> float:
    return (local(time, zone).utcoffset() or timedelta()).total_seconds()


def energies(samples: Samples, step: float) -> dict[str, Array]:
    """The running integrals of irradiance and power, in kWh per kW. Gaps count as nothing."""
    lengths = np.diff(samples.time, prepend=samples.time[:1] - step)
    lengths[lengths > max(2.5 * step, 300)] = step
    found = {}
    for channel, least in (("irradiance", 0.0), ("power", -inf)):
        values, running = samples.get(channel), np.zeros(len(samples) + 1)
        np.multiply(values, lengths, out=running[1:], where=(values > least) & (values < inf))
        running /= 3.6e6
        found[channel] = running.cumsum(out=running)
    return found


def _days(
    samples: Samples, energy: Mapping[str, Array], zone: str, longitude: float | None
) -> dict[str, Any]:
    """Local days; but where the zone is far from the sun's time, as UTC may be, no day is cut in daylight."""
    quarters = np.floor(samples.time / 900)
    hours = quarters[np.append(True, quarters[1:] > quarters[:-1])] * 900
    apart = (
        0.0 if longitude is None else (_offset(hours[0], zone) - longitude * 240 + _DAY / 2) % _DAY - _DAY / 2
    )
    shift = timedelta(hours=round(apart / 3600) if abs(apart) > 3 * 3600 else 0)
    sun, heat = energy["irradiance"], energy["power"]
    days: list[dict[str, Any]] = []
    read = np.zeros(len(samples), np.bool_)
    for values in samples.channels.values():
        read |= np.isfinite(values)
    offsets, position = [[hours[0], _offset(hours[0], zone)]], 0
    while position < len(hours):
        midnight = (local(hours[position], zone) - shift).replace(hour=0, minute=0, second=0, fold=0)
        start, end = ((midnight + shift + timedelta(days=n)).timestamp() for n in (0, 1))
        following = max(int(np.searchsorted(hours, end)), position + 1)
        if _offset(hours[following - 1], zone) != offsets[-1][1]:
            change = next(hour for hour in hours[position:following] if _offset(hour, zone) != offsets[-1][1])
            offsets.append([change, _offset(hours[following - 1], zone)])
        first, last = np.searchsorted(samples.time, (start, end))
        irradiation = float(sun[last] - sun[first])
        note = f" · sun {irradiation:.2f} kWh/m²" if irradiation else ""
        note += f" · heat {number(heat[last] - heat[first], 3)} kWh" if heat[last] != heat[first] else ""
        if last - first > 1 or not days:
            days.append(
                {
                    "start": start,
                    "end": end,
                    "label": f"{midnight:%Y-%m-%d}",
                    "covered": float(samples.time[last - 1] - samples.time[first]),
                    "empty": not read[first:last].any(),
                    "sun": irradiation,
                    "note": note,
                }
            )
        position = following
    return {"days": days, "offsets": offsets}


def timeline(
    samples: Samples,
    tracks: Sequence[Track],
    events: Sequence[Event],
    masks: Sequence[Mask],
    *,
    zone: str,
    longitude: float | None,
    step: float,
    energy: Mapping[str, Array] | None = None,
) -> dict[str, Any]:
    """What templates/timeline.js reads. `samples` are one specimen's, derived, and not empty.

    `energy` is their `energies`, if those are at hand.
    """
    return {
        **_curves(samples, step),
        **_days(samples, energy or energies(samples, step), zone, longitude),
        "daylight": not any(TESTS[track.test].at_night for track in tracks),
        "tests": [_track(track) for track in tracks],
        "events": [
            {"time": event.time, "kind": event.kind, "message": event.message}
            for event in events
            if event.kind in ("state", "decision")
        ],
        "masks": [
            {
                "start": max(mask.start, float(samples.time[0])),
                "end": min(mask.end, float(samples.time[-1])),
                "text": f"{_MASKED[mask.kind]} {mask.by} ({mask.channel or 'all channels'}): {mask.reason}",
            }
            for mask in masks
        ],
    }
