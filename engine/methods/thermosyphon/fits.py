"""From accepted days and nights to results."""

import math
from collections.abc import Callable, Mapping
from dataclasses import asdict, replace

import numpy as np

from heliotest.engine.data.context import Context
from heliotest.engine.data.points import Points
from heliotest.engine.fit import Finding, Fit, Value
from heliotest.engine.judging.method import FitInput
from heliotest.engine.methods.thermosyphon import budget, exhibits
from heliotest.engine.methods.thermosyphon.extras import CollectingExtras, CoolingExtras, LineSoFar
from heliotest.engine.methods.thermosyphon.models import (
    EfficiencyLine,
    Estimate,
    cooling_time_constant,
    loss_coefficient,
    operating_variable,
)
from heliotest.engine.methods.thermosyphon.ranking import RATING_X, ReverseFlow
from heliotest.engine.statistics.calibration import Columns, calibration_effects, expanded
from heliotest.engine.statistics.method_budget import with_method95
from heliotest.knowledge.arrays import Array
from heliotest.knowledge.rulebook.decisions import Decision

_FEWEST_FOR_INTERVAL = 3
_UNKNOWN = Estimate(math.nan, math.nan, 0)
_COLLECTING = {
    "alpha0": ("1", "Daily efficiency at X = 0, α0"),
    "u_s": ("MJ/(m2 K day)", "Loss coefficient while collecting, Us"),
}
_COOLING = {
    "tau_c": ("day", "Cooling time constant, τc"),
    "ua": ("W/K", "Cooling loss coefficient, UA"),
    "tau_0": ("day", "Time constant of the isolated tank, τ0"),
    "ua_0": ("W/K", "Loss coefficient of the isolated tank"),
}


def collecting_fit(fit_input: FitInput, context: Context) -> Fit:
    days = fit_input.points.take(np.isfinite(fit_input.points["x"] + fit_input.points["efficiency"]))
    line = EfficiencyLine.through(days["x"], days["efficiency"])
    values = _values(_line_estimates, days, _COLLECTING, fit_input, context)
    fit = Fit(values, headline=tuple(_COLLECTING))
    if fit_input.rules_only or not len(days):
        return fit
    shown = exhibits.of_days(days, line, context)
    fit = replace(fit, findings=_repeated_days(days, context), exhibits=shown)
    if line is None:
        return fit
    low, high = float(days["x"].min()), float(days["x"].max())
    if low > min(RATING_X, high - low):
        values["alpha0"] = replace(values["alpha0"], note=f"extrapolated: no day has X below {low:.2f}")
    if not line.u_s > 0 or ((interval := line.slope.ci95) and interval[0] <= 0):
        values["u_s"] = replace(values["u_s"], note="not shown to be above zero: spread the days wider in X")
    if line.days == 2:
        values = {
            name: replace(value, note="from two days: do not rely on it") for name, value in values.items()
        }
    kept = {name: value if math.isfinite(value) else None for name, value in asdict(line).items()}
    effects = budget.of_days(days, line, values, fit_input.window_rules.book.plausible)
    steps = _convergence(days)
    return replace(
        fit,
        values=with_method95(values, effects),
        extras=CollectingExtras(line=kept, x_range=[low, high], convergence=steps),
        exhibits=[*shown, *exhibits.of_convergence(steps)],
        effects=effects,
    )


def _convergence(days: Points) -> list[LineSoFar]:
    """The line after each day, as in the paper's Table 1."""
    counts = range(_FEWEST_FOR_INTERVAL, len(days) + 1)
    lines = filter(None, (EfficiencyLine.through(days["x"][:n], days["efficiency"][:n]) for n in counts))
    return [
        LineSoFar(
            days=line.days,
            alpha0=line.alpha0,
            alpha0_ci95=line.at(0.0).ci95,
            u_s=line.u_s,
            u_s_ci95=line.slope.ci95,
            correlation=line.correlation,
            x_max=float(days["x"][: line.days].max()),
        )
        for line in lines
    ]


def cooling_fit(fit_input: FitInput, context: Context) -> Fit:
    nights = fit_input.points.take(
        np.isfinite(_time_constants(fit_input.points.columns, len(fit_input.points)))
    )
    water_mass = context.specimen.water_mass or math.nan

    def estimates(columns: Columns) -> dict[str, Estimate]:
        constants, isolated = _time_constants(columns, len(nights)), nights["isolated"]
        return {
            name: Estimate.mean_of(values[isolated == closed])
            for closed, names in ((0, ("tau_c", "ua")), (1, ("tau_0", "ua_0")))
            for name, values in zip(names, (constants, loss_coefficient(constants, water_mass)), strict=True)
        }

    values = _values(estimates, nights, _COOLING, fit_input, context)
    if context.specimen.water_mass is None:
        values["ua"] = replace(values["ua"], note="needs the specimen's water_mass")
    counts = {
        kind: int((nights["isolated"] == flag).sum()) for flag, kind in enumerate(("connected", "isolated"))
    }
    shown = exhibits.of_nights(nights, values, context) if len(nights) and not fit_input.rules_only else []
    effects = budget.of_nights(nights, values, fit_input.window_rules.book.plausible) if shown else []
    values = with_method95(values, effects)
    return Fit(
        values, CoolingExtras(nights=counts), exhibits=shown, headline=("tau_c", "ua"), effects=effects
    )


def with_reverse_flow(fit: Fit, decision: Decision) -> Fit:
    """The rules' verdict on reverse flow, put in words and figures."""
    connected, isolated = fit.values["tau_c"].value, fit.values["tau_0"].value
    outcomes = dict(zip(decision.rules, decision.outcomes, strict=True))
    verdicts: dict[str, ReverseFlow] = {"pass": "some", "fail": "none"}
    verdict = verdicts.get(outcomes.get("reverse-flow", ""), "untested")
    if verdict == "some" and outcomes.get("severe-reverse-flow") == "pass":
        verdict = "severe"
    # A waived rule counts as holding, which must not turn a waiver into a finding.
    findings = [finding for finding in fit.findings if finding.id != "reverse-flow"]
    excess = None if connected is None or isolated is None else (isolated - connected) / connected
    if verdict in ("some", "severe") and excess is not None:
        message = (
            f"{'Severe reverse' if verdict == 'severe' else 'Reverse'} flow at night: the time constant is "
            f"{connected:.2f} days, and {isolated:.2f} days ({excess:.1%} longer) with the tank isolated."
        )
        fix = (
            "raise the tank above the collector, lower the riser's inlet, lag the riser, or fit a check valve"
        )
        findings.append(Finding("reverse-flow", message, details={"severe": verdict == "severe", "fix": fix}))
    extras = {**fit.extras, **CoolingExtras(reverse_flow=verdict, extra_loss=excess)}
    shown = [exhibits.of_reverse_flow(fit.values, excess, verdict), *fit.exhibits] if fit.exhibits else []
    return replace(fit, findings=findings, extras=extras, exhibits=shown)


def _line_estimates(days: Columns) -> dict[str, Estimate]:
    x = operating_variable(days["tank_start"], days["ambient"], days["irradiation"])
    line = EfficiencyLine.through(x, days["efficiency"])
    return {"alpha0": line.at(0.0), "u_s": line.slope} if line else {}


def _time_constants(nights: Columns, count: int) -> Array:
    names = ("tank_start", "tank_end", "ambient", "duration")
    return cooling_time_constant(*(nights[name] for name in names)) if count else np.empty(0)


def _values(
    estimate: Callable[[Columns], Mapping[str, Estimate]],
    points: Points,
    wanted: Mapping[str, tuple[str, str]],
    fit_input: FitInput,
    context: Context,
) -> dict[str, Value]:
    estimates = estimate(points.columns) if len(points) else {}
    effects: Mapping[str, Mapping[str, float]] = {}
    if estimates and not fit_input.rules_only:
        effects = calibration_effects(
            lambda columns: {name: found.value for name, found in estimate(columns).items()},
            points.columns,
            context.tolerances,
        )
    values = {}
    for name, (unit, label) in wanted.items():
        found = estimates.get(name, _UNKNOWN)
        value = found.value if math.isfinite(found.value) else None
        values[name] = Value(value, unit, found.ci95, expanded(found.ci95, effects.get(name, {})), label)
    return values


def _repeated_days(days: Points, context: Context) -> list[Finding]:
    dates = exhibits.dates(days, context)
    repeated = sorted({date for date in dates if dates.count(date) > 1})
    message = f"More than one row is dated {', '.join(repeated)}, and each counts as a day: check the table"
    return [Finding("repeated-day", message)] if repeated else []
