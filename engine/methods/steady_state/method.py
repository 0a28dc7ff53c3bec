"""The efficiency curve from steady points."""

from collections.abc import Mapping
from dataclasses import replace
from typing import ClassVar

import numpy as np

from heliotest.engine.data.derive import available_channels
from heliotest.engine.data.points import Points
from heliotest.engine.fit import Finding, Fit, Value
from heliotest.engine.judging.method import Column, FitInput, Method
from heliotest.engine.judging.point_measures import count_levels
from heliotest.engine.judging.reads import Read
from heliotest.engine.methods.steady_state import exhibits
from heliotest.engine.methods.steady_state.curves import (
    FORMS,
    QUADRATIC,
    STRAIGHT,
    Curve,
    Form,
    fit_curve,
    weights_of,
)
from heliotest.engine.methods.steady_state.extras import CurvePoint, SteadyStateExtras
from heliotest.engine.statistics.calibration import Tolerances, calibration_effects, expanded, point_budget
from heliotest.knowledge.arrays import Array
from heliotest.knowledge.physics import iam

LOSS = "W/(m2 K)"
_LABELS = {
    "fr_ta": "intercept FR(τα), on inlet temperature",
    "fr_ul": "slope FR·UL, on inlet temperature",
    "eta0_hem": "peak efficiency, on mean temperature",
    "a1": "linear heat loss",
    "a2": "quadratic heat loss",
    "eta0_linear": "intercept of the straight line, on mean temperature",
    "a1_linear": "slope of the straight line, on mean temperature",
}
_SCATTERING = {"flow": "kg/s", "temperature_rise": "K", "irradiance": "W/m2"}
_DISTINCT_INLETS = 5.0
"""K. Our own guard against fitting a slope to noise; a rule file may set `distinct-inlets`."""
_NOTABLE_LOSS = 0.005
_CURVE_IRRADIANCE = 1000.0  # W/m2 at which the curve is tabulated
_CURVE_STEP = 10.0  # K between its rows


class SteadyState(Method):
    name = "steady-state"
    title = "Steady-state efficiency"
    extras = SteadyStateExtras
    reads = (Read("definitions", "distinct-inlets", "temperatures differ from 5 K apart", optional=True),)
    channels = ("power", "irradiance", "inlet", "mean", "ambient")
    reads_tables = True
    columns: ClassVar[Mapping[str, Column]] = {
        f"{channel}_sd": Column(f"sd({channel})", unit) for channel, unit in _SCATTERING.items()
    }
    values: ClassVar[Mapping[str, str]] = {
        **{"fr_ta": "1", "fr_ul": LOSS, "eta0_hem": "1", "a1": LOSS, "a2": "W/(m2 K2)"},
        **{"eta0_linear": "1", "a1_linear": LOSS},
    }

    def needed_channels(self) -> tuple[str, ...]:
        """A table with only one of the two temperatures still gives the curves on that one."""
        given = available_channels(self.context)
        absent = {"inlet", "mean"} - given
        spared = absent if self.context.rows and len(absent) == 1 else set()
        return tuple(name for name in self.channels if name not in spared)

    def fit(self, fit_input: FitInput) -> Fit:
        points = fit_input.points
        points = points.take(
            np.isfinite(sum((points[name] for name in self.needed_channels()), points["efficiency"]))
        )
        values = {name: Value(None, unit, label=_LABELS[name]) for name, unit in self.values.items()}
        fit = Fit(values, headline=("fr_ta", "fr_ul", "eta0_hem", "a1", "a2"))
        if not len(points):
            return fit
        tolerances = {} if fit_input.rules_only else self.context.tolerances
        deviations = {name: sd for name in _SCATTERING if np.isfinite(sd := points[f"{name}_sd"]).all()}
        budget = point_budget(points.columns, deviations, tolerances)
        weights = weights_of(budget, points["efficiency"])
        # Sun and air move the reduced temperature too, but a slope from that alone mistakes them for loss.
        apart = self.rules.definition("distinct-inlets", default=_DISTINCT_INLETS)
        forms = [form for form in FORMS if form.temperature in points]
        held = points[forms[0].temperature]
        levels = min(count_levels(level, apart) for level in (held, held - points["ambient"]))
        time = points.end if self.context.timed else None
        fits = (fit_curve(form, points.columns, weights, time) for form in forms if len(form.names) <= levels)
        curves = {curve.form: curve for curve in fits if curve and _separates(curve, points)}
        for curve in curves.values():
            values |= self._values(curve, points, tolerances)
        if fit_input.rules_only:
            return fit
        best = curves.get(QUADRATIC if (values["a2"].value or 0) > 0 else STRAIGHT)
        extras: SteadyStateExtras = {
            "notes": _off_normal(points, fit_input.facts["b0"]),
            "curve": _efficiencies(best, points, tolerances) if best else None,
            "point_uncertainty": float(np.max(budget.combined)) if budget.calibration else None,
        }
        shown = exhibits.of(points, curves, budget, weights)
        return replace(fit, extras=extras, findings=_findings(points, curves, forms), exhibits=shown)

    def _values(self, curve: Curve, points: Points, tolerances: Tolerances) -> dict[str, Value]:
        names = curve.form.names
        notes = {} if curve.errors.known else dict.fromkeys(names, "too few points for an interval")
        if _extrapolated(curve, points):
            notes[names[0]] = "extrapolated: no point is near ambient"
        if curve.form == QUADRATIC and curve.coefficients[2] < 0:
            notes["a2"] = "negative, which no collector is: quote the straight line"
        found = _estimates(curve, np.eye(len(names)), points, tolerances)
        return {
            name: replace(value, unit=self.values[name], label=_LABELS[name], note=notes.get(name, ""))
            for name, value in zip(names, found, strict=True)
        }


def _extrapolated(curve: Curve, points: Points) -> bool:
    """Whether ambient lies further from the points than they do from each other."""
    excess = curve.form.excess(points.columns)
    return bool(excess.min() > np.ptp(excess))


def _separates(curve: Curve, points: Points) -> bool:
    """Whether the points tell peak efficiency from loss. Far from ambient, that needs a clear slope."""
    half = curve.errors.half_width(np.eye(len(curve.coefficients))[1])
    return not _extrapolated(curve, points) or bool(curve.coefficients[1] > half)


def _estimates(curve: Curve, terms: Array, points: Points, tolerances: Tolerances) -> list[Value]:
    """Each row's sum of the coefficients, with both intervals."""
    effects = calibration_effects(
        lambda columns: {str(row): float(value) for row, value in enumerate(terms @ curve.refit(columns))},
        points.columns,
        tolerances,
    )
    found = []
    for row, (value, half) in enumerate(
        zip(terms @ curve.coefficients, curve.half_widths(terms), strict=True)
    ):
        ci95 = (float(value - half), float(value + half)) if np.isfinite(half) else None
        found.append(Value(float(value), "1", ci95, expanded(ci95, effects[str(row)])))
    return found


def _efficiencies(curve: Curve, points: Points, tolerances: Tolerances) -> list[CurvePoint]:
    """The curve over the tested range. Its coefficients trade off, so it is known better than they are."""
    excess = curve.form.excess(points.columns) / _CURVE_STEP
    above = _CURVE_STEP * np.arange(round(excess.min()), round(excess.max()) + 1)
    found = _estimates(curve, curve.form.terms(above, _CURVE_IRRADIANCE), points, tolerances)
    return [
        {"difference": difference, "value": value.value, "ci95": value.ci95, "u95": value.u95}
        for difference, value in zip(above.tolist(), found, strict=True)
    ]


def _off_normal(points: Points, b0: float) -> list[str]:
    """The standards take points near the normal as they are; the reader should know what that costs."""
    lost = 1 - float(iam.b0_form(points["incidence"], b0).mean())
    if not lost >= _NOTABLE_LOSS:
        return []
    return [
        f"the points lie up to {points['incidence'].max():.0f} deg off the normal, uncorrected: "
        f"by b0, the peak efficiency at normal incidence is about {100 * lost:.1f} % higher"
    ]


def _findings(points: Points, curves: Mapping[Form, Curve], forms: list[Form]) -> list[Finding]:
    if len(curves) == len(forms):
        return []
    held = forms[0].temperature
    low, high = f"{points[held].min():.0f}", f"{points[held].max():.0f}"
    tested = low if low == high else f"{low} to {high}"
    lost = "a1 from a2" if curves else "heat loss from the peak efficiency"
    message = (
        f"the points, with the {held} at {tested} C, cannot separate {lost}. Measure at three inlet "
        "temperatures or more, spread from ambient to the highest working temperature"
    )
    return [Finding("too-few-temperatures", message, "inlet")]
