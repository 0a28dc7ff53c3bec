"""A `Figure` laid out for the template that draws it as SVG.

Importing matplotlib and drawing a report with it takes as long as reading a year's log, so the few
kinds of mark are drawn here.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from heliotest.engine.fit import Figure, Series
from heliotest.io.report import marks, scales
from heliotest.io.report.scales import Scale
from heliotest.knowledge.arrays import Array

# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#333333", "#8c8c8c")
LEFT = 62  # the edges of the plot's area, in SVG units
RIGHT = 548
TOP = 8
BOTTOM = 288
CENTRE = (280, 166)  # of a polar plot, in SVG units
RADIUS = 140
_ORDER = ("band", "bars", "cloud", "errors", "line", "dashed", "points")
_DASHES = ("6 5", "10 5", "2 4")
_MANY_POINTS = 400

Projection = Callable[[Array, Array], tuple[Array, Array]]


@dataclass(frozen=True)
class Mark:
    """One drawn element of a plot, as SVG path data with its style."""

    kind: str
    colour: str
    path: str
    label: str = ""
    shape: str = ""


@dataclass(frozen=True)
class Plot:
    """A figure with its axes and marks placed on the page."""

    figure: Figure
    marks: Sequence[Mark] = ()
    x_ticks: Sequence[tuple[float, str]] = ()
    y_ticks: Sequence[tuple[float, str]] = ()
    """On polar axes, the rings' radii."""
    beyond: int = 0
    """Points of a cloud that lie outside the axes."""
    slanted: bool = False
    frame: tuple[int, int, int, int] = field(default=(LEFT, RIGHT, TOP, BOTTOM))
    place: Projection | None = None
    """Where values lie on the page, for plain and time axes."""

    @property
    def layers(self) -> list[Mark]:
        return sorted(self.marks, key=lambda mark: _ORDER.index(mark.kind))


@dataclass(frozen=True)
class _Numbers:
    series: Series
    x: Array
    y: Array
    spread: Array


def _numbers(series: Series, names: list[str]) -> _Numbers:
    x = [names.index(str(name)) for name in series.x] if names else series.x
    y = np.array(series.y, dtype=np.float64)
    spread = np.zeros(len(y)) if series.spread is None else np.array(series.spread, dtype=np.float64)
    places = np.array(x, dtype=np.float64)
    known = np.isfinite(places) & np.isfinite(y)
    return _Numbers(series, places, np.where(known, y, np.nan), spread)


def _extent(values: Array, kind: str) -> list[float]:
    values = values[np.isfinite(values)]
    if not len(values):
        return []
    low, high = float(values.min()), float(values.max())
    if kind == "cloud":
        # A few wild points must not squash all the others.
        inner_low, inner_high = np.percentile(values, (2, 98)).tolist()
        reach = (inner_high - inner_low) / 2 or np.inf
        low, high = max(low, inner_low - reach), min(high, inner_high + reach)
    return [low, high]


def _pitch(x: Array, alone: float = 1.0) -> float:
    steps = np.diff(np.unique(x[np.isfinite(x)]))
    return float(steps.min()) if len(steps) else alone


def _y_scale(data: Sequence[_Numbers], from_zero: bool, ticks: int = 6) -> Scale:
    ends = [0.0] if from_zero else []
    for one in data:
        spread = np.where(np.isfinite(one.spread), one.spread, 0)
        ends += _extent(np.concatenate([one.y - spread, one.y + spread]), one.series.kind)
    return scales.linear(min(ends), max(ends), ticks)


def _series_marks(data: Sequence[_Numbers], place: Projection, bar: Callable[[_Numbers], str]) -> list[Mark]:
    found = []
    chosen = {one.series.colour for one in data}
    lines = [one for one in data if one.series.kind in ("line", "dashed")]
    free = (number for number in range(2 * len(data)) if number not in chosen)
    for one in data:
        kind = one.series.kind
        number = next(free) if one.series.colour is None else one.series.colour
        mark = Mark(kind, COLOURS[number % len(COLOURS)], "", one.series.label)
        x, y = place(one.x, one.y)
        lower, upper = (place(one.x, one.y + sign * one.spread)[1] for sign in (-1, 1))
        if kind == "band":
            found.append(replace(mark, path=marks.band(x, lower, upper)))
            if not any(np.array_equal(one.y, line.y, equal_nan=True) for line in lines):
                found.append(replace(mark, kind="line", path=marks.line(x, y), label=""))
        elif kind == "bars":
            found.append(replace(mark, path=bar(one)))
        elif kind in ("line", "dashed"):
            found.append(replace(mark, path=marks.line(x, y), shape=_DASHES[number % len(_DASHES)]))
        elif kind == "cloud" or len(x) > _MANY_POINTS:
            found.append(
                replace(mark, kind="cloud", path=marks.dots(x, y), shape="" if kind == "cloud" else "solid")
            )
        else:
            shape = marks.MARKERS[number % len(marks.MARKERS)]
            found.append(replace(mark, path=marks.markers(x, y, shape), shape=shape))
        if one.series.spread is not None and kind in ("points", "bars") and len(x) <= _MANY_POINTS:
            found.append(Mark("errors", mark.colour, marks.error_bars(x, lower, upper)))
    return found


def _side_by_side(data: Sequence[_Numbers]) -> tuple[list[_Numbers], float]:
    """Bars of several series share each place; returns the width of one."""
    barred = [one for one in data if one.series.kind == "bars"]
    if not barred:
        return list(data), 0.0
    width = 0.8 * _pitch(np.concatenate([one.x for one in barred])) / len(barred)
    shifts = {id(one): (position - (len(barred) - 1) / 2) * width for position, one in enumerate(barred)}
    return [replace(one, x=one.x + shifts.get(id(one), 0.0)) for one in data], width


def _cartesian(figure: Figure, data: Sequence[_Numbers], names: list[str], zone: str) -> Plot:
    data, width = _side_by_side(data)
    ends = [end for one in data for end in _extent(one.x[np.isfinite(one.y)], one.series.kind)]
    low, high = min(ends) - width / 2, max(ends) + width / 2
    if names:
        across = scales.categories(names)
    else:
        across = scales.times(low, high, zone) if figure.axes == "time" else scales.linear(low, high)
    up = _y_scale(data, from_zero=width > 0)

    def place(x: Array, y: Array) -> tuple[Array, Array]:
        inside = np.abs(across.share(x) - 0.5) <= 0.5
        inside &= np.abs(up.share(y) - 0.5) <= 0.5
        down = np.where(inside, BOTTOM - up.share(y) * (BOTTOM - TOP), np.nan)
        return LEFT + across.share(x) * (RIGHT - LEFT), down

    def bar(one: _Numbers) -> str:
        base = BOTTOM - float(up.share(0.0)) * (BOTTOM - TOP)
        return marks.bars(*place(one.x, one.y), base, width / (across.high - across.low) * (RIGHT - LEFT))

    ticks = across.ticks[:: len(across.ticks) // 32 + 1]
    return Plot(
        figure,
        _series_marks(data, place, bar),
        [(round(LEFT + float(across.share(at)) * (RIGHT - LEFT), 1), text) for at, text in ticks],
        [(round(BOTTOM - float(up.share(at)) * (BOTTOM - TOP), 1), text) for at, text in up.ticks],
        sum(int(np.sum(np.isfinite(one.y) & np.isnan(place(one.x, one.y)[1]))) for one in data),
        slanted=6.5 * len(ticks) * max((len(text) for _, text in ticks), default=0) > 1.2 * (RIGHT - LEFT),
        place=place,
    )


def _polar(figure: Figure, data: Sequence[_Numbers]) -> Plot:
    out = _y_scale(data, from_zero=True, ticks=4)

    def place(bearing: Array, size: Array) -> tuple[Array, Array]:
        radius, angle = RADIUS * np.clip(out.share(size), 0, 1), np.radians(bearing)
        return CENTRE[0] + radius * np.sin(angle), CENTRE[1] - radius * np.cos(angle)

    def wedges(one: _Numbers) -> str:
        arc = np.linspace(-0.45, 0.45, 5) * min(_pitch(one.x, alone=30), 90)
        return "".join(
            marks.line(*place(np.append(bearing + arc, 0), np.append(np.full(5, size), out.low))) + "z"
            for bearing, size in zip(one.x, one.y, strict=True)
            if np.isfinite(size)
        )

    rings = [(round(RADIUS * float(out.share(at)), 1), text) for at, text in out.ticks if at > out.low]
    return Plot(figure, _series_marks(data, place, wedges), y_ticks=rings)


def lay_out(figure: Figure, zone: str = "UTC") -> Plot:
    """Place a figure's axes and series on the page. With nothing to draw, the plot has no marks."""
    named = [series for series in figure.series if len(series.x) and isinstance(series.x[0], str)]
    names = list(dict.fromkeys(str(name) for series in named for name in series.x))
    data = [
        _numbers(series, names if any(series is one for one in named) else []) for series in figure.series
    ]
    data = [one for one in data if np.isfinite(one.y).any()]
    if not data:
        return Plot(figure)
    return _polar(figure, data) if figure.axes == "polar" else _cartesian(figure, data, names, zone)
