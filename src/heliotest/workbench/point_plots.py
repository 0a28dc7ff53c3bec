"""The report's plots, with the moment behind each accepted point that they show."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from heliotest.engine.data.points import Points
from heliotest.engine.fit import Series
from heliotest.io.report.plots import Plot
from heliotest.knowledge.arrays import Array


def _rows_with(values: Array, column: Array) -> NDArray[np.intp] | None:
    """The row that has each value, or -1 where several have. None unless every value is in the column."""
    order = column.argsort()
    slack = 1e-9 * np.abs(values).clip(max=1e3)
    first, stop = (
        column[order].searchsorted(values - slack),
        column[order].searchsorted(values + slack, "right"),
    )
    if not (stop > first).all():
        return None
    return np.where(stop - first == 1, order[first], -1)


def _rows(series: Series, points: Points) -> NDArray[np.intp]:
    """A series does not say which points it shows, so they are known by their times or their own numbers."""
    rows = np.full(len(series.y), -1)
    for drawn in (series.x, series.y):
        values = np.array(drawn, np.float64)
        for column in (points.end, *points.columns.values()):
            if (rows < 0).any() and (found := _rows_with(values, column)) is not None:
                rows = np.where(rows < 0, found, rows)
    return rows


def moment_in(points: Points) -> Array:
    """For each point, a moment that `explain` answers with it. Its ends may belong to its neighbours."""
    return np.where(points.end - points.start > 2, np.floor((points.start + points.end) / 2), points.end)


def clickable(plot: Plot, points: Points) -> Iterator[tuple[float, float, float]]:
    """Each accepted point that can be told in the plot: its place on the page, and a moment in it."""
    if plot.place is None or not len(points):
        return
    for series in plot.figure.series:
        if series.kind in ("points", "cloud") and len(series.x) and not isinstance(series.x[0], str):
            rows = _rows(series, points)
            x, y = plot.place(np.array(series.x, np.float64), np.array(series.y, np.float64))
            known = (rows >= 0) & np.isfinite(x + y)
            places = x[known].round(1), y[known].round(1), moment_in(points)[rows[known]]
            yield from zip(*(values.tolist() for values in places), strict=True)
