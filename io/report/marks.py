"""SVG path data for series, in page coordinates. However long a series is, its path stays small."""

import numpy as np

from heliotest.knowledge.arrays import Array

MARKERS = (
    "m-3.6 0a3.6 3.6 0 1 0 7.2 0a3.6 3.6 0 1 0 -7.2 0",
    "m-3.2 -3.2h6.4v6.4h-6.4z",
    "m0 -4.4l4.2 7.4h-8.4z",
    "m0 -4.6l4.6 4.6l-4.6 4.6l-4.6 -4.6z",
    "m0 4.4l4.2 -7.4h-8.4z",
)
"""Circle, square, triangle, diamond, wedge: series differ in shape as well as colour."""
_LONG = 3000


def _cells(x: Array, y: Array, size: float) -> tuple[Array, Array]:
    """One point for each occupied cell of a grid."""
    known = np.isfinite(x + y)
    x, y = x[known], y[known]
    _, first = np.unique(np.round(x / size) * 1e5 + np.round(y / size), return_index=True)
    return x[first], y[first]


def markers(x: Array, y: Array, shape: str) -> str:
    """One shape at each point; points that would cover each other are drawn once."""
    return "".join(f"M{a:.1f} {b:.1f}{shape}" for a, b in zip(*_cells(x, y, 0.5), strict=True))


def dots(x: Array, y: Array) -> str:
    """Strokes of no length, which round caps turn into dots."""
    x, y = _cells(x, y, 1 if len(x) < _LONG else 2)
    across, down = (np.diff(np.round(values), prepend=0).astype(int).tolist() for values in (x, y))
    return "".join(f"m{a} {b}h0" for a, b in zip(across, down, strict=True))


def _runs(*values: Array) -> list[slice]:
    """The stretches with nothing missing."""
    edges = np.flatnonzero(np.diff(np.isfinite(sum(values)), prepend=False, append=False))
    return [slice(first, last) for first, last in zip(edges[::2], edges[1::2], strict=True)]


def _thinned(x: Array, y: Array) -> tuple[Array, Array]:
    """Of a long line, each column's least and greatest value, so that no peak is lost."""
    if len(x) < _LONG or not np.all(np.diff(x[np.isfinite(x)]) >= 0):
        return x, y
    starts = np.flatnonzero(np.diff(np.round(x), prepend=-np.inf))
    extremes = np.column_stack([np.fmin.reduceat(y, starts), np.fmax.reduceat(y, starts)])
    return np.repeat(x[starts], 2), extremes.ravel()


def _through(x: Array, y: Array) -> str:
    return " ".join(["%.1f %.1f"] * len(x)) % tuple(np.column_stack((x, y)).ravel().tolist())


def line(x: Array, y: Array) -> str:
    """A line through the points, broken wherever a value is missing."""
    x, y = _thinned(x, y)
    return "".join(f"M{_through(x[run], y[run])}h0" for run in _runs(x, y))


def band(x: Array, lower: Array, upper: Array) -> str:
    """The closed area between two curves."""
    every = slice(None, None, len(x) // _LONG + 1)
    x, lower, upper = x[every], lower[every], upper[every]
    return "".join(
        f"M{_through(x[run], lower[run])} {_through(x[run][::-1], upper[run][::-1])}z"
        for run in _runs(x, lower, upper)
    )


def error_bars(x: Array, lower: Array, upper: Array) -> str:
    """A vertical stroke from `lower` to `upper` at each x."""
    rows = np.column_stack([x, lower, upper])[np.isfinite(x + lower + upper)]
    return "".join(f"M{a:.1f} {b:.1f}h2h-4h2V{c:.1f}h2h-4" for a, b, c in rows)


def bars(x: Array, y: Array, base: float, width: float) -> str:
    """A rectangle from `base` to each y."""
    rows = np.column_stack([x - width / 2, y])[np.isfinite(x + y)]
    return "".join(f"M{left:.1f} {base:.1f}V{top:.1f}h{width:.1f}V{base:.1f}z" for left, top in rows)
