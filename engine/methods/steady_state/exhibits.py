"""The efficiency test's plots, and its uncertainty budget."""

from collections.abc import Mapping

import numpy as np

from heliotest.engine.data.points import Points
from heliotest.engine.fit import Figure, Series, Table
from heliotest.engine.methods.steady_state.curves import ON_INLET, QUADRATIC, STRAIGHT, Curve, Form
from heliotest.engine.statistics.calibration import Budget
from heliotest.knowledge.arrays import Array

_MOST_ERROR_BARS = 60


def of(points: Points, curves: Mapping[Form, Curve], budget: Budget, weights: Array) -> list[Figure | Table]:
    shown: list[Figure | Table] = [_plot(points, [ON_INLET], curves, budget)] if "inlet" in points else []
    if STRAIGHT in curves or not shown:
        shown.append(_plot(points, [QUADRATIC, STRAIGHT], curves, budget))
    return [*shown, _budget(budget, weights)] if budget.scatter or budget.calibration else shown


def _plot(points: Points, forms: list[Form], curves: Mapping[Form, Curve], budget: Budget) -> Figure:
    temperature, irradiance = forms[0].temperature, float(points["irradiance"].mean())
    reduced = forms[0].excess(points.columns) / points["irradiance"]
    barred = bool(budget.calibration) and len(points) <= _MOST_ERROR_BARS
    bars = np.abs(budget.combined * points["efficiency"]) if barred else None
    series = [Series("Accepted points", reduced, points["efficiency"], spread=bars)]
    caption = "Bars show each point's combined uncertainty. " if barred else ""
    x = np.linspace(min(0, reduced.min()), reduced.max(), 40)
    for curve in (curves[form] for form in forms if form in curves):
        terms = curve.form.terms(x * irradiance, irradiance)
        label = f"Quadratic at {irradiance:.0f} W/m²" if curve.form == QUADRATIC else "Straight line"
        if len(series) == 1 and curve.errors.known:
            label += ", with its 95 % band"
            series.append(Series(label, x, terms @ curve.coefficients, "band", curve.half_widths(terms)))
            caption += "The band is the fit's own, without calibration."
        else:
            series.append(Series(label, x, terms @ curve.coefficients, "dashed"))
    x_label = f"({temperature} − ambient) / irradiance, m² K/W"
    return Figure(f"Efficiency on {temperature} temperature", x_label, "Efficiency", series, caption.strip())


def _budget(budget: Budget, weights: Array) -> Table:
    def row(source: str, kind: str, share: Array) -> list[str | float]:
        return [source.replace("_", " "), kind, f"{100 * np.median(share):.2f}", f"{100 * np.max(share):.2f}"]

    rows = [row(name, "scatter", share) for name, share in budget.scatter.items()]
    rows += [row(name, "calibration", share) for name, share in budget.calibration.items()]
    rows.append(row("combined", "", budget.combined))
    caption = "Huang and Hsieh's budget, in percent of the efficiency."
    if np.ptp(weights):
        caption += (
            f" Scatter sets each point's weight in the fits, here {weights.min():.2f} to {weights.max():.2f}."
        )
    if not budget.calibration:
        caption += " No sensor's calibration uncertainty is stated, so this is scatter alone."
    return Table(
        "Uncertainty of a point", ("Source", "Kind", "Typical point, %", "Worst point, %"), rows, caption
    )
