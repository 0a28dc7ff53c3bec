"""The efficiency curve from steady points."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import ClassVar

import numpy as np

from heliotest.engine.data.derive import available_channels
from heliotest.engine.data.points import Points
from heliotest.engine.fit import Effect, Finding, Fit, Value
from heliotest.engine.judging.method import Column, FitInput, Method
from heliotest.engine.judging.reads import Read, plausible_ranges
from heliotest.engine.methods.steady_state import exhibits
from heliotest.engine.methods.steady_state.corrections import Corrections, corrections_for
from heliotest.engine.methods.steady_state.curves import QUADRATIC, Curve, weights_of
from heliotest.engine.methods.steady_state.effects import RANGES, effects_of, uncorrected
from heliotest.engine.methods.steady_state.equations import Equation, equation_for, row_name
from heliotest.engine.methods.steady_state.extras import CurvePoint, SteadyStateExtras
from heliotest.engine.methods.steady_state.light import Light
from heliotest.engine.methods.steady_state.scatter import completed
from heliotest.engine.methods.steady_state.warm_air import to_reference_air
from heliotest.engine.statistics.calibration import Columns, calibration_effects, expanded, point_budget
from heliotest.engine.statistics.method_budget import with_method95

LOSS = "W/(m2 K)"
_COMMON = {
    "fr_ta": Value(None, label="intercept FR(τα), on inlet temperature"),
    "fr_ul": Value(None, LOSS, label="slope FR·UL, on inlet temperature"),
    "eta0_hem": Value(None, label="peak efficiency, on mean temperature"),
    "a1": Value(None, LOSS, label="linear heat loss"),
    "a2": Value(None, "W/(m2 K2)", label="quadratic heat loss"),
    "eta0_linear": Value(None, label="intercept of the straight line, on mean temperature"),
    "a1_linear": Value(None, LOSS, label="slope of the straight line, on mean temperature"),
}
_BLANKS = _COMMON | {
    "eta0_b": Value(None, label="peak efficiency for beam light"),
    "kd": Value(None, label="modifier for diffuse light"),
    "a3": Value(None, "J/(m3 K)", label="heat loss by wind, from 3 m/s"),
    "a4": Value(None, label="gain from long-wave irradiance"),
    "a6": Value(None, "s/m", label="loss of peak efficiency by wind, from 3 m/s"),
    "a7": Value(None, "s/m", label="loss of long-wave gain by wind, from 3 m/s"),
    "a8": Value(None, "W/(m2 K4)", label="radiative heat loss"),
}
_SCATTERING = {"flow": "kg/s", "temperature_rise": "K", "irradiance": "W/m2"}
_NOTABLE = 0.005
"""A smaller share of the peak efficiency is not worth a remark."""


class SteadyState(Method):
    name = "steady-state"
    title = "Steady-state efficiency"
    extras = SteadyStateExtras
    reads = (
        Read("definitions", "distinct-inlets", "temperatures differ from 5 K apart", optional=True),
        Read("campaign", "wind-levels", "an unglazed collector is refused", optional=True),
        *plausible_ranges(*RANGES, "emittance-ratio", "wind-tolerance", "kd-fitted-from"),
    )
    channels = ("power", "irradiance", "inlet", "mean", "ambient")
    reads_tables = True
    columns: ClassVar[Mapping[str, Column]] = {
        **{f"{channel}_sd": Column(f"sd({channel})", unit) for channel, unit in _SCATTERING.items()},
        **{f"{channel}_drift": Column(f"slope({channel})", "K/h") for channel in ("mean", "outlet")},
    }
    values: ClassVar[Mapping[str, str]] = {name: blank.unit for name, blank in _BLANKS.items()}

    def needed_channels(self) -> tuple[str, ...]:
        """A table with only one of the two temperatures still gives the curves on that one."""
        given = available_channels(self.context)
        absent = {"inlet", "mean"} - given
        spared = absent if self.context.rows and len(absent) == 1 else set()
        own = {"unglazed": ("wind",), "concentrating": ("beam",)}.get(self.context.specimen.kind, ())
        return (*(name for name in self.channels if name not in spared), *own)

    def refusal(self) -> str | None:
        kind = self.context.specimen.kind
        if kind == "unglazed" and "wind-levels" not in self.rules.file.test(self.name).campaign:
            return (
                f"{self.rules.file.name} has no steady-state test for an unglazed collector, whose loss "
                "depends on wind and sky. Use --rules iso-9806-2017 or en-12975-2"
            )
        if kind == "thermosyphon":
            return "a water heater has no efficiency curve. Use --rules cns-b7277, or correct the kind"
        return None

    def fit(self, fit_input: FitInput) -> Fit:
        points, kind = fit_input.points, equation_for(self.context.specimen)
        points = points.take(
            np.isfinite(sum((points[name] for name in self.needed_channels()), points["efficiency"]))
        )
        blanks = {name: _BLANKS[name] for name in (*_COMMON, *kind.own_values)}
        if not len(points):
            return Fit(blanks, headline=kind.headline)
        tolerances = {} if fit_input.rules_only else self.context.tolerances
        deviations = {name: sd for name in _SCATTERING if np.isfinite(sd := points[f"{name}_sd"]).all()}
        budget = point_budget(points.columns, deviations, tolerances)
        weights = weights_of(budget, points["efficiency"])
        time = points.end if self.context.timed else None
        equation = kind(self.context.specimen, self.rules, points, weights, time, fit_input.facts)
        light = equation.light()
        curves = equation.curves(light)
        found = self._estimates(equation, curves, light, calibrated=not fit_input.rules_only)
        fit = Fit(_named(found, blanks), headline=kind.headline)
        if fit_input.rules_only:
            return fit
        extras: SteadyStateExtras = {
            "notes": equation.notes(),
            "curve": None,
            "normalised": None,
            "normalised_curve": None,
            "normalised_for": [],
            "point_uncertainty": float(np.max(budget.combined)) if budget.calibration else None,
        }
        shown = exhibits.of(equation, curves, light, budget)
        fit = replace(fit, extras=extras, findings=list(equation.findings(curves)), exhibits=shown)
        return self._with_doubts(fit, fit_input, equation, curves, found) if curves else fit

    def _with_doubts(
        self,
        fit: Fit,
        fit_input: FitInput,
        equation: Equation,
        curves: list[Curve],
        found: Mapping[str, Value],
    ) -> Fit:
        """Add `method95`, and the normalised values where the corrections are known."""
        known = corrections_for(self.context, fit_input, equation.points)
        known = to_reference_air(completed(known, equation, curves), equation, curves)
        light, columns = equation.light(), equation.points.columns
        corrected = known.applied(light)

        def estimate(light: Light) -> dict[str, float]:
            return _numbers(equation, curves, columns, light)

        remaining = effects_of(equation, curves, corrected, known, estimate)
        effects = [uncorrected(known, estimate(light), estimate(corrected))] if known.made else []
        effects += remaining
        standard = with_method95(found, effects)
        extras = {**fit.extras, "curve": _curve(equation, curves, standard)}
        fit = replace(fit, values=_named(standard, fit.values), extras=extras, effects=effects)
        return self._with_normalised(fit, equation, known, remaining, standard) if known.suffice else fit

    def _with_normalised(
        self,
        fit: Fit,
        equation: Equation,
        known: Corrections,
        effects: Sequence[Effect],
        standard: Mapping[str, Value],
    ) -> Fit:
        light = known.applied(equation.light())
        curves = equation.curves(light)
        found = with_method95(self._estimates(equation, curves, light, calibrated=True), effects)
        values = _named(found, {name: _BLANKS[name] for name in fit.values})
        extras = {
            **fit.extras,
            "notes": [*fit.extras["notes"], *_off_normal(equation.points, known)],
            "normalised": {name: value.result for name, value in values.items()},
            "normalised_curve": _curve(equation, curves, found),
            "normalised_for": known.made,
        }
        shown = [exhibits.normalised(fit.values, values, known.made), *fit.exhibits]
        findings = [*fit.findings, *_differences(standard, found, known)]
        return replace(fit, extras=extras, exhibits=shown, findings=findings)

    def _estimates(
        self, equation: Equation, curves: list[Curve], light: Light, calibrated: bool
    ) -> dict[str, Value]:
        """The results and the rows of the curve, with the fit's and the calibration's intervals."""
        columns = equation.points.columns
        effects = calibration_effects(
            lambda wrong: _numbers(equation, curves, wrong, light),
            columns,
            self.context.tolerances if calibrated else {},
        )
        found = dict(equation.stated(curves))
        for name, (curve, row) in equation.combinations(curves, light).items():
            value, half = float(row @ curve.coefficients), curve.errors.half_width(row)
            ci95 = (value - half, value + half) if np.isfinite(half) else None
            note = _remark(name, curve, columns)
            found[name] = Value(value, "1", ci95, expanded(ci95, effects[name]), note=note)
        return found


def _numbers(equation: Equation, curves: list[Curve], columns: Columns, light: Light) -> dict[str, float]:
    """The same curves, fitted again to other readings or in another light."""
    refitted = {curve: curve.refit(columns, light) for curve in curves}
    found = {
        n: float(row @ refitted[curve]) for n, (curve, row) in equation.combinations(curves, light).items()
    }
    return found | ({"kd": light.kd} if "kd" in equation.own_values and light.kd else {})


def _remark(name: str, curve: Curve, columns: Columns) -> str:
    if name == curve.form.names[0] and curve.extrapolated(columns):
        return "extrapolated: no point is near ambient"
    if name == "a2" and curve.form == QUADRATIC and curve.coefficients[2] < 0:
        return "negative, which no collector is: quote the straight line"
    return "" if curve.errors.known else "too few points for an interval"


def _named(found: Mapping[str, Value], blanks: Mapping[str, Value]) -> dict[str, Value]:
    return {
        name: replace(found.get(name, blank), unit=blank.unit, label=blank.label)
        for name, blank in blanks.items()
    }


def _curve(equation: Equation, curves: list[Curve], found: Mapping[str, Value]) -> list[CurvePoint] | None:
    """The curve over the tested range. Its coefficients trade off, so it is known better than they are."""
    if (quoted := equation.quoted(curves)) is None:
        return None
    rows = {step: found[row_name(step)] for step in equation.differences(quoted).tolist()}
    return [
        {"difference": step, "value": row.value, "ci95": row.ci95, "method95": row.method95, "u95": row.u95}
        for step, row in rows.items()
    ]


def _off_normal(points: Points, known: Corrections) -> list[str]:
    """The standards take points near the normal as they are; the reader should know what that costs."""
    lost = 0.0 if known.modifier is None else 1 - float(known.modifier.mean())
    if abs(lost) < _NOTABLE:
        return []
    return [
        f"the points lie up to {points['incidence'].max():.0f} deg off the normal, uncorrected: at normal "
        f"incidence the beam gives about {100 * abs(lost):.1f} % {'higher' if lost > 0 else 'lower'} a gain"
    ]


def _differences(
    standard: Mapping[str, Value], normalised: Mapping[str, Value], known: Corrections
) -> list[Finding]:
    """A finding if normalising moves the curve beyond the fit's interval. A table's curve may be its line."""
    names = [name for name in standard if name.startswith(row_name(0)[:-1])] or ["fr_ta"]
    gaps = {}
    for name in names:
        before, after = standard.get(name), normalised.get(name)
        if before and after and before.value and after.value and before.ci95:
            gap = after.value - before.value
            if abs(gap) > max(before.ci95[1] - before.value, _NOTABLE * abs(standard[names[0]].value or 0)):
                gaps[name] = gap
    if not gaps:
        return []
    gap = max(gaps.values(), key=abs)
    message = (
        f"corrected for {', '.join(known.made)}, the efficiency is up to {abs(gap):.3f} "
        f"{'higher' if gap > 0 else 'lower'} than the standard's, which is beyond the fit's interval"
    )
    fix = "Quote the standard's values for a certificate, and the normalised ones to predict or compare."
    return [Finding("normalised-differs", message, details={"fix": fix})]
