"""Any span of a record's channels, one strip for each unit, above the windows' verdicts."""

import math
from collections import OrderedDict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from threading import Lock

import numpy as np
from numpy.typing import NDArray

from heliotest.engine.data.derive import available_channels, derive
from heliotest.engine.data.samples import Samples
from heliotest.engine.judging.answering import NONE, Answering
from heliotest.io.report import marks, numbers, scales
from heliotest.io.report.plots import COLOURS, Mark
from heliotest.io.report.scales import Scale
from heliotest.knowledge import channels, times
from heliotest.knowledge.ahead import ahead
from heliotest.knowledge.arrays import Array
from heliotest.knowledge.errors import InputError, unknown
from heliotest.knowledge.json_types import Json
from heliotest.workbench.opened_job import OpenedJob

LEFT, RIGHT_MARGIN = 46, 8  # pixels
_STRIP_HEIGHT = 96
_TICK_WIDTH = 84
_BINS = 2**15
_LEAST_IN_BIN = 60
"""Samples. Shorter bins are slow to make, and serve only spans that are quick to read afresh."""
_FEW_SAMPLES = 20_000
"""So many are read afresh for each drawing."""
_KEPT_SUMMARIES = 4
_USUAL = ("irradiance", "inlet", "outlet", "tank", "ambient", "wind")
_BOOKKEEPING = {"segment", "idle"}


@dataclass(frozen=True)
class _Extremes:
    """Each channel's least and greatest reading in successive bins of time, so that no peak is lost."""

    low: Samples
    high: Samples

    def binned(self, length: float) -> "_Extremes":
        time = self.low.time
        firsts = np.flatnonzero(np.diff(np.floor(time / length), prepend=-np.inf))

        def reduced(samples: Samples, how: np.ufunc) -> Samples:
            return Samples(time[firsts], {k: how.reduceat(v, firsts) for k, v in samples.channels.items()})

        return _Extremes(reduced(self.low, np.fmin), reduced(self.high, np.fmax)) if len(time) else self


_summaries: OrderedDict[object, _Extremes] = OrderedDict()
_summarising = Lock()


def _summary(job: OpenedJob, length: float) -> _Extremes:
    """The whole record in bins. Kept until the record changes, since a year is slow to derive."""
    key = job.record.hash, job.record.span(), job.specimen
    with _summarising:
        if key not in _summaries:
            derived = (derive(block, job.context) for block in ahead(job.record.sample_blocks()))
            parts = [_Extremes(block, block).binned(length) for block in derived]
            _summaries[key] = _Extremes(
                Samples.join(p.low for p in parts), Samples.join(p.high for p in parts)
            )
            if len(_summaries) > _KEPT_SUMMARIES:
                _summaries.popitem(last=False)
        return _summaries[key]


def channel_units(job: OpenedJob) -> dict[str, str]:
    """The channels that can be drawn, given and derived, in the order of the list of channels."""
    order = list(channels.UNITS)
    keys = [key for key in available_channels(job.context) - _BOOKKEEPING if channels.name_of(key) in order]
    keys.sort(key=lambda key: (order.index(channels.name_of(key)), key))
    return {key: channels.UNITS[channels.name_of(key)] for key in keys}


def usual_channels(available: Sequence[str]) -> list[str]:
    return [name for name in _USUAL if name in available] or list(available[:3])


def _readings(job: OpenedJob, axis: Scale, names: Sequence[str], pixels: int) -> tuple[_Extremes, float]:
    """With the seconds that one of them stands for. Masks are left off, so that what they hide is seen."""
    first, last = job.record.span() or (0.0, 0.0)
    step, shown = job.context.step, axis.high - axis.low
    length = max((last - first) / _BINS, _LEAST_IN_BIN * step)
    if job.context.rows or shown < max(_FEW_SAMPLES * step, pixels * length):
        samples = derive(job.record.samples(axis.low - step - 1e-6, axis.high + step), job.context)
        low = high = samples
    else:
        whole, step = _summary(job, length), max(step, length)
        low, high = (part.between(axis.low - step, axis.high) for part in (whole.low, whole.high))
    found = _Extremes(*(Samples(part.time, {name: part.get(name) for name in names}) for part in (low, high)))
    if job.context.rows or len(low) <= pixels:
        return found, step
    return found.binned(shown / pixels), max(step, shown / pixels)


def _strip(
    found: _Extremes, x: Array, gaps: NDArray[np.bool_] | None, names: Sequence[str], unit: str
) -> Json:
    values = np.concatenate([part[name] for part in (found.low, found.high) for name in names])
    values = values[np.abs(values) < 1e30]
    up = scales.linear(values.min(), values.max(), 5) if len(values) else Scale(0, 1, ())
    drawn = []
    for name, colour in zip(names, COLOURS * len(names), strict=False):
        y = _STRIP_HEIGHT * (1 - up.share(np.column_stack([found.low[name], found.high[name]])).clip(-1, 2))
        path = ""
        if gaps is not None:
            at = 2 * np.flatnonzero(gaps)
            path = marks.line(np.insert(x.repeat(2), at, np.nan), np.insert(y.ravel(), at, np.nan))
        if gaps is None or len(x) < 100:
            path += marks.markers(x, y[:, 0], "m-1.5 0a1.5 1.5 0 1 0 3 0a1.5 1.5 0 1 0 -3 0")
        drawn.append(Mark("line", colour, path, name))
    ticks = [(round(_STRIP_HEIGHT * (1 - float(up.share(at))), 1), text) for at, text in up.ticks]
    return {"unit": numbers.unit_text(unit), "marks": drawn, "ticks": ticks, "empty": not len(values)}


def _bands(start: Array, end: Array, pixels: int, height: int) -> str:
    """Rectangles over the pixels that any span touches. `start` and `end` are shares of the axis."""
    inside = (end >= 0) & (start <= 1)
    first = np.floor(start[inside] * pixels).clip(0, pixels - 1).astype(np.intp)
    stop = np.maximum(np.ceil(end[inside] * pixels).clip(0, pixels).astype(np.intp), first + 1)
    depth = np.bincount(first, minlength=pixels + 1) - np.bincount(stop, minlength=pixels + 1)
    edges = np.flatnonzero(np.diff(depth.cumsum() > 0, prepend=False)).tolist()
    return "".join(
        f"M{LEFT + a} 0H{LEFT + b}v{height}H{LEFT + a}z" for a, b in zip(edges[::2], edges[1::2], strict=True)
    )


def _tracks(job: OpenedJob, axis: Scale, pixels: int) -> Iterator[Json]:
    """Each pixel shows the window that a click on it would explain. No point is too short to be seen."""
    middles = (np.arange(pixels) + 0.5) / pixels
    for test in job.definition.tests:
        window_rules = job.campaign.window_rules(test)
        answering = Answering.of(window_rules)
        near = math.inf if answering.kind == "event" else 86400 + window_rules.reach(())
        verdicts = job.record.verdicts(job.specimen, test, axis.low - near, axis.high + near)
        if answering.kind == "event":
            start, end, passed = axis.share(verdicts.start), axis.share(verdicts.end), verdicts.passed
            spans = {"rejected": (start[~passed], end[~passed]), "passed": (start[passed], end[passed])}
        else:
            windows = answering.windows_at(verdicts, axis.low + middles * (axis.high - axis.low))
            judged = windows != NONE
            at, good = middles[judged], verdicts.take(windows[judged]).passed
            spans = {"rejected": (at[~good], at[~good]), "passed": (at[good], at[good])}
        points = verdicts.take(verdicts.point)
        spans["point"] = start, end = axis.share(points.start), axis.share(points.end)
        room = 3 / pixels if job.context.rows else 0.0
        yield {
            "test": test,
            "points": int(np.sum((end >= 0) & (start <= 1))),
            "bands": {name: _bands(a - room, b + room, pixels, 22) for name, (a, b) in spans.items()},
        }


def _ticks(job: OpenedJob, axis: Scale, pixels: int) -> list[tuple[float, str]]:
    zone, length = job.context.zone, axis.high - axis.low
    if not job.context.timed:
        ticks = [(at, f"{at:.0f}") for at, _ in scales.linear(axis.low, axis.high).ticks if at == round(at)]
    elif length < 240:
        every = 10 if length <= 90 else 30
        places = np.arange(math.ceil(axis.low / every) * every, axis.high, every).tolist()
        ticks = [(at, f"{times.local(at, zone):%H:%M:%S}") for at in places]
    else:
        ticks = list(scales.times(axis.low, axis.high, zone).ticks)
    placed = [(round(LEFT + pixels * float(axis.share(at)), 1), text) for at, text in ticks]
    placed = [(x, text) for x, text in placed if LEFT <= x <= LEFT + pixels + RIGHT_MARGIN - 3.3 * len(text)]
    return placed[:: max(1, math.ceil(len(placed) * _TICK_WIDTH / pixels))]


def strip_chart(job: OpenedJob, start: float, end: float, names: Sequence[str], width: int) -> Json:
    """What job_chart.html draws, `width` pixels wide. `start` and `end` are UTC seconds or row numbers."""
    units = channel_units(job)
    for name in names:
        if name not in units:
            raise InputError(unknown("channel", name, units))
    if end <= start:
        raise InputError("the span must end after it starts")
    axis, pixels = Scale(start, end, ()), width - LEFT - RIGHT_MARGIN
    found, step = _readings(job, axis, names, pixels)
    time = found.low.time
    x = LEFT + pixels * axis.share(time)
    gaps = None if job.context.rows else np.diff(time, prepend=time[:1]) > 2.5 * step
    masks = [m for m in job.record.masks() if m.specimen in (None, job.specimen)]
    masks = [m for m in masks if m.start <= end and m.end >= start]
    edges = np.array([(max(m.start, start), min(m.end, end)) for m in masks]).reshape(-1, 2)
    return {
        "start": start,
        "end": end,
        "width": width,
        "left": LEFT,
        "pixels": pixels,
        "height": _STRIP_HEIGHT,
        "thinned": step > job.context.step and not job.context.rows,
        "ticks": _ticks(job, axis, pixels),
        "strips": [
            _strip(found, x, gaps, [name for name in names if units[name] == unit], unit)
            for unit in dict.fromkeys(units[name] for name in names)
        ],
        "tracks": list(_tracks(job, axis, pixels)),
        "masked": _bands(axis.share(edges[:, 0]), axis.share(edges[:, 1]), pixels, _STRIP_HEIGHT),
    }
