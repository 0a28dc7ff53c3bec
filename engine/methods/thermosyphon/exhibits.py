"""The plots and tables of one system's report."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from heliotest.engine.data.context import Context
from heliotest.engine.data.points import Points
from heliotest.engine.fit import Figure, Series, Table, Value
from heliotest.engine.methods.thermosyphon.extras import LineSoFar
from heliotest.engine.methods.thermosyphon.models import EfficiencyLine, loss_coefficient
from heliotest.engine.statistics.regression import student_t
from heliotest.knowledge import times
from heliotest.knowledge.arrays import Array

X_AXIS = "X = (tank at start − ambient) / irradiation (K m² day/MJ)"
EFFICIENCY_AXIS = "Daily efficiency"


def line_and_band(
    line: EfficiencyLine, x_range: Sequence[float], label: str, band_label: str, colour: int
) -> list[Series]:
    x = np.linspace(x_range[0], x_range[1], 41)
    estimates = [line.at(value) for value in x]
    y = [estimate.value for estimate in estimates]
    drawn = [Series(label, x, y, "line", colour=colour)]
    if line.days > 2:
        spread = student_t(line.days - 2) * np.array([estimate.error for estimate in estimates])
        drawn.append(Series(band_label, x, y, "band", spread, colour))
    return drawn


def dates(points: Points, context: Context) -> list[str]:
    """A table's row carries its date at the window's end."""
    if not context.timed:
        return [f"row {time:.0f}" for time in points.end]
    moments = points.end if context.rows else points.start
    return [f"{times.local(time, context.zone):%Y-%m-%d}" for time in moments.tolist()]


def of_days(days: Points, line: EfficiencyLine | None, context: Context) -> list[Figure | Table]:
    x, efficiency = days["x"], days["efficiency"]
    series = [Series("accepted days", x, efficiency, colour=0)]
    caption = "The days do not yet determine a line."
    if line:
        series += line_and_band(line, (min(x.min(), 0.0), x.max()), "fit", "95 % confidence band", 0)
        sign = "−" if line.u_s >= 0 else "+"
        caption = f"η = {line.alpha0:.3f} {sign} {abs(line.u_s):.3f} X over {line.days} days"
        caption += f"; correlation {line.correlation:.3f}." if math.isfinite(line.correlation) else "."
    shown: list[Figure | Table] = [Figure("Daily efficiency", X_AXIS, EFFICIENCY_AXIS, series, caption)]
    if line and line.days > 2 and np.isfinite(days["wind"]).all():
        residuals = [Series("accepted days", days["wind"], efficiency - line.alpha0 + line.u_s * x)]
        caption = (
            "Wind lowers a day's efficiency. Wide scatter at any wind points to vapour trapped in the loop."
        )
        shown.append(
            Figure("Scatter about the line", "Mean wind (m/s)", "Measured − fitted", residuals, caption)
        )
    columns = {
        "Irradiation, MJ/m²": _text(days["irradiation"], 2),
        **_temperatures(days),
        "Wind, m/s": _text(days["wind"], 1),
        "Its deviation, m/s": _text(days["wind_sd"], 1),
        "X, K m² day/MJ": _text(x, 3),
        "Efficiency": _text(efficiency, 3),
    }
    return [*shown, _table("Accepted days", days, columns, context)]


def of_convergence(steps: Sequence[LineSoFar]) -> list[Table]:
    def text(value: float | None, interval: Sequence[float | None] | None) -> str:
        low, high = interval or (None, None)
        return f"{value:.3f}" if low is None or high is None else f"{value:.3f} ± {(high - low) / 2:.3f}"

    rows = [
        [
            str(step["days"]),
            text(step["alpha0"], step["alpha0_ci95"]),
            text(step["u_s"], step["u_s_ci95"]),
            *_text(np.array([step["correlation"], step["x_max"]], np.float64), 3),
        ]
        for step in steps
    ]
    header = ("Days", "α0", "Us, MJ/(m² K day)", "Correlation", "Highest X")
    caption = "The line through the first days, with the fit's 95 % intervals. It should settle by the last."
    return [Table("Convergence with the number of days", header, rows, caption)] if len(rows) > 1 else []


def of_nights(nights: Points, values: Mapping[str, Value], context: Context) -> list[Figure | Table]:
    excess, constants = nights["tank_start"] - nights["ambient"], nights["time_constant"]
    series = []
    for flag, (label, name) in enumerate((("connected", "tau_c"), ("tank isolated", "tau_0"))):
        if (mean := values[name].value) is not None:
            own = nights["isolated"] == flag
            series.append(Series(label, excess[own], constants[own], colour=flag))
            series.append(
                Series(f"mean, {label}", [excess.min(), excess.max()], [mean] * 2, "dashed", colour=flag)
            )
    columns: dict[str, Sequence[str | None]] = {
        "Tank": ["isolated" if flag else "connected" for flag in nights["isolated"]],
        "Hours": _text(nights["duration"] / 3600, 2),
        **_temperatures(nights),
        "Time constant, days": _text(constants, 2),
        "UA, W/K": _text(loss_coefficient(constants, context.specimen.water_mass or math.nan), 2),
    }
    return [
        Figure("Cooling time constant", "Tank at start − ambient (K)", "Time constant (days)", series),
        _table("Accepted nights", nights, columns, context),
    ]


def of_reverse_flow(values: Mapping[str, Value], excess: float | None, verdict: str) -> Table:
    constants = _text(np.array([values["tau_0"].value, values["tau_c"].value], np.float64), 2)
    row = (*constants, None if excess is None else f"{100 * excess:.1f} %", verdict)
    caption = (
        "It takes nights with the tank isolated, and with it connected, to tell."
        if excess is None
        else "What the system loses beyond its isolated tank leaves through the collector."
    )
    return Table("Reverse flow", ("τ0, days", "τc, days", "(τ0 − τc) / τc", "Reverse flow"), [row], caption)


def _temperatures(points: Points) -> dict[str, list[str | None]]:
    headings = {"tank_start": "Tank at start", "tank_end": "Tank at end", "ambient": "Ambient"}
    return {f"{heading}, °C": _text(points[name], 2) for name, heading in headings.items()}


def _text(values: Array, digits: int) -> list[str | None]:
    return [f"{value:.{digits}f}" if math.isfinite(value) else None for value in values.tolist()]


def _table(
    title: str, points: Points, columns: Mapping[str, Sequence[str | None]], context: Context
) -> Table:
    return Table(title, ("Date", *columns), list(zip(dates(points, context), *columns.values(), strict=True)))
