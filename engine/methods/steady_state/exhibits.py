"""The efficiency test's plots, and its uncertainty budget."""

from collections.abc import Mapping

import numpy as np

from heliotest.engine.data.points import Points
from heliotest.engine.fit import Figure, Series, Table, Value
from heliotest.engine.methods.steady_state.curves import QUADRATIC, STRAIGHT, Curve
from heliotest.engine.methods.steady_state.equations import Equation
from heliotest.engine.methods.steady_state.light import Light
from heliotest.engine.statistics.calibration import Budget
from heliotest.knowledge.arrays import Array
from heliotest.knowledge.physics.efficiency import unglazed_en_form

_MOST_ERROR_BARS = 60
_NAMES = {QUADRATIC.losses: "Quadratic", STRAIGHT.losses: "Straight line"}
_WINDS = (0.5, 1.5, 3.0)  # m/s at which an unglazed collector's lines are drawn


def of(equation: Equation, curves: list[Curve], light: Light, budget: Budget) -> list[Figure | Table]:
    points = equation.points
    on = {name: [curve for curve in curves if curve.form.temperature == name] for name in ("inlet", "mean")}
    plotted = ["inlet"] if "inlet" in points else []
    plotted += ["mean"] if on["mean"] or not plotted else []
    # The curve with most terms gets the band.
    shown: list[Figure | Table] = [
        _plot(points, name, sorted(on[name], key=lambda c: -len(c.coefficients)), light, budget)
        for name in plotted
    ]
    shown += [_from_calm(curve) for curve in on["mean"] if "a3" in curve.form.losses]
    return [*shown, _budget(budget, equation.weights)] if budget.scatter or budget.calibration else shown


def _plot(points: Points, temperature: str, curves: list[Curve], light: Light, budget: Budget) -> Figure:
    usable, efficiency = light.of(points.columns), light.efficiency(points.columns)
    irradiance, reduced = float(usable.mean()), (points[temperature] - points["ambient"]) / usable
    barred = bool(budget.calibration) and len(points) <= _MOST_ERROR_BARS
    bars = np.abs(budget.combined * efficiency) if barred else None
    series = [Series("Accepted points", reduced, efficiency, spread=bars)]
    caption = "Bars show each point's combined uncertainty. " if barred else ""
    x = np.linspace(min(0, reduced.min()), reduced.max(), 40)
    for curve in {curve.form.losses: curve for curve in curves}.values():
        terms = curve.form.terms(x * irradiance, irradiance)
        label = _NAMES.get(curve.form.losses, "Curve")
        label += f" at {irradiance:.0f} W/m²" if curve.form.levels > 2 else ""
        if "a3" in curve.form.losses:
            series, nearest = [], np.abs(points["wind"][:, None] - _WINDS).argmin(axis=1)
            for colour, wind in enumerate(_WINDS):
                own, line = nearest == colour, curve.form.terms(x * irradiance, irradiance, wind)
                spread = None if bars is None else bars[own]
                series.append(
                    Series(f"Near {wind:g} m/s", reduced[own], efficiency[own], spread=spread, colour=colour)
                )
                series.append(Series(f"{wind:g} m/s", x, line @ curve.coefficients, "line", colour=colour))
        elif len(series) == 1 and curve.errors.known:
            label += ", with its 95 % band"
            series.append(Series(label, x, terms @ curve.coefficients, "band", curve.half_widths(terms)))
            caption += "The band is the fit's own, without calibration."
        else:
            series.append(Series(label, x, terms @ curve.coefficients, "dashed"))
    x_label = f"({temperature} − ambient) / {light.name}, m² K/W"
    return Figure(f"Efficiency on {temperature} temperature", x_label, "Efficiency", series, caption.strip())


def _from_calm(curve: Curve) -> Table:
    found = unglazed_en_form(dict(zip(curve.form.names, curve.coefficients.tolist(), strict=True)))
    header = ("eta0", "bu, s/m", "b1, W/(m2 K)", "b2, J/(m3 K)")
    caption = "Power is eta0 (1 − bu u) G″ − (b1 + b2 u) ΔT, with the wind u counted from calm."
    return Table("In EN 12975-2's form for unglazed collectors", header, [list(found.values())], caption)


def normalised(standard: Mapping[str, Value], values: Mapping[str, Value], corrected_for: list[str]) -> Table:
    rows = [
        (
            name,
            f"{standard[name].value or 0:.4g}",
            f"{value.value:.4g}",
            f"±{value.u95:.2g}" if value.u95 else "",
            "" if value.unit == "1" else value.unit,
        )
        for name, value in values.items()
        if value.value and value.ci95
    ]
    caption = (
        "The aim is normal incidence, 15 % of diffuse light, no stored heat and air at 20 C. "
        f"The points are corrected for {', '.join(corrected_for)}; all else stays as measured."
    )
    return Table(
        "Normalised values", ("Name", "By the standard", "Normalised", "± in all", "Unit"), rows, caption
    )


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
