"""McCumber and Weston's pictures of a field: what each filter removes, and what the wind does."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from heliotest.engine.data.points import Points
from heliotest.engine.fit import Figure, Series, Table
from heliotest.engine.judging.method import Overview
from heliotest.engine.statistics.regression import regress
from heliotest.knowledge.rulebook.rulebook import Rulebook

X_LABEL = "X = (inlet − ambient) / irradiance, m² K/W"
Rows = NDArray[np.bool_]

_RUNNING = ("data-complete", "flow-floor")
"""A scan that fails these has no efficiency to show."""
_PLOTTED = 2500
_X_SHOWN = (-0.05, 0.25)  # K m2/W
_EFFICIENCY_SHOWN = (-0.2, 1.2)
_SECTORS = 16
_SPEEDS = (0.5, 2.0, 4.5)
"""m/s: calm, and the edges of the wind rose's classes."""


def exhibits(overview: Overview, rules: Rulebook, intercept: float | None) -> list[Figure | Table]:
    verdicts, windows = overview.verdicts, overview.points
    if not len(windows):
        return []
    # Sliding windows overlap; one for each scan's length will do.
    _, chosen = np.unique(windows.end // np.median(windows.end - windows.start), return_index=True)
    scans, pattern = windows.take(chosen), verdicts.pattern[chosen]
    passes = {
        criterion.id: np.array([decision.holds(criterion.id) for decision in verdicts.patterns])[pattern]
        for criterion in rules.deciding
    }
    running = np.all(
        [
            np.isfinite(scans["x"]),
            np.isfinite(scans["efficiency"]),
            *(passes.pop(r) for r in _RUNNING if r in passes),
        ],
        axis=0,
    )
    steady = np.all([running, *(rows for rule, rows in passes.items() if rule != "wind")], axis=0)
    return [
        *(_filtering(scans, running, passes) if running.any() else ()),
        *(_loss_against_wind(scans.take(steady), intercept) if intercept is not None else ()),
        *_wind_rose(scans),
    ]


def _filtering(scans: Points, kept: Rows, passes: dict[str, Rows]) -> Iterator[Figure | Table]:
    stages = {"none": kept}
    for rule, rows in passes.items():
        stages[rule] = kept = kept & rows
    yield Table(
        "The filters in turn",
        ("After the filter", "Scans left", "Intercept", "Slope, W/(m² K)", "Scatter about the line"),
        [[rule, int(rows.sum()), *_line(scans.take(rows))] for rule, rows in stages.items()],
        "Of the scans with flow, on a fixed grid. The result itself takes each scan where it fits.",
    )
    shown = _within(scans["x"], _X_SHOWN) & _within(scans["efficiency"], _EFFICIENCY_SHOWN)
    for before, (rule, after) in zip(stages.values(), list(stages.items())[1:], strict=False):
        if (before & ~after & shown).any():
            stride = 1 + int(before.sum()) // _PLOTTED
            parts = {"Kept": after, "Removed": before & ~after}
            drawn = {label: np.flatnonzero(part & shown)[::stride] for label, part in parts.items()}
            series = [
                Series(label, scans["x"][r], scans["efficiency"][r], "cloud") for label, r in drawn.items()
            ]
            caption = (
                f"{before.sum():,} scans before, {after.sum():,} after"
                + f"; 1 in {stride} is drawn" * (stride > 1)
            )
            yield Figure(
                f"Scatter before and after the filter {rule}", X_LABEL, "Efficiency", series, f"{caption}."
            )


def _within(values: NDArray[np.float64], span: tuple[float, float]) -> Rows:
    return (values >= span[0]) & (values <= span[1])


def _line(scans: Points) -> list[str | None]:
    fit = regress([np.ones(len(scans)), -scans["x"]], scans["efficiency"]) if len(scans) > 2 else None
    if fit is None:
        return [None] * 3
    return [f"{fit.coefficients[0]:.3f}", f"{fit.coefficients[1]:.2f}", f"{fit.residuals.std():.3f}"]


def _loss_against_wind(scans: Points, intercept: float) -> Iterator[Figure]:
    """Near X = 0 a loss coefficient is all noise, so those scans are left out."""
    scans = scans.take(np.isfinite(scans["wind"]))
    if len(scans) < 3:
        return
    scans = scans.take(np.abs(scans["x"]) > 0.3 * np.abs(scans["x"]).max())
    wind, loss = scans["wind"], (intercept - scans["efficiency"]) / scans["x"]
    stride = 1 + len(wind) // _PLOTTED
    series = [Series("Scans that pass every other filter", wind[::stride], loss[::stride], "cloud")]
    caption = "The loss is (intercept − efficiency) / X, so its level is only as good as the intercept."
    if fit := regress([np.ones(len(wind)), wind], loss):
        ends, (still, slope) = np.array([wind.min(), wind.max()]), fit.coefficients
        series.append(Series(f"{still:.2f} {slope:+.2f} per m/s", ends, still + slope * ends, "line"))
    yield Figure("Heat loss against wind", "Wind, m/s", "FR·UL, W/(m² K)", series, caption)


def _wind_rose(scans: Points) -> Iterator[Figure]:
    scans = scans.take(np.isfinite(scans["wind"] + scans["wind_east"]))
    if not len(scans):
        return
    width = 360 / _SECTORS
    sector = (
        np.round(np.degrees(np.arctan2(scans["wind_east"], scans["wind_north"])) / width).astype(int)
        % _SECTORS
    )
    series = [
        Series(
            f"Over {speed:g} m/s",
            np.arange(0.0, 360.0, width),
            100 * np.bincount(sector[scans["wind"] > speed], minlength=_SECTORS) / len(scans),
            "bars",
        )
        for speed in _SPEEDS
    ]
    calm = np.mean(scans["wind"] <= _SPEEDS[0])
    caption = f"Where the wind comes from, as a share of the time. It is calm for {calm:.0%} of it."
    yield Figure("Wind rose", "Direction", "Share of the time, %", series, caption, axes="polar")
