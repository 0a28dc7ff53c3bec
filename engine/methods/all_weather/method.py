"""The all-weather test: the ISO parameters, the angle modifier and the time constant from one fit."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property, partial
from typing import ClassVar

import numpy as np

from heliotest.engine.data.derive import available_channels
from heliotest.engine.data.points import Points
from heliotest.engine.data.samples import Samples
from heliotest.engine.fit import Deviation, Finding, Fit, Value
from heliotest.engine.judging.method import FitInput
from heliotest.engine.judging.reads import definitions, plausible_ranges
from heliotest.engine.methods.all_weather import conditions, exhibits
from heliotest.engine.methods.all_weather.departures import departures
from heliotest.engine.methods.all_weather.doubt import RANGES, Estimate
from heliotest.engine.methods.all_weather.estimation import BLOCK, solve
from heliotest.engine.methods.all_weather.extras import AllWeatherExtras
from heliotest.engine.methods.all_weather.iso_form import Bench
from heliotest.engine.methods.all_weather.priors import priors_of
from heliotest.engine.methods.field import light
from heliotest.engine.methods.quasi_dynamic import model as iso
from heliotest.engine.methods.quasi_dynamic.modifier import PLANES, FittedCurve, optics_of
from heliotest.engine.methods.quasi_dynamic.optics import Optics
from heliotest.engine.methods.shared.budget import BLUE_SKY
from heliotest.engine.methods.shared.dynamic import QUALITY, DynamicMethod, quality, withheld_findings
from heliotest.engine.methods.shared.outlet_fit import Trace, outlet_error
from heliotest.engine.methods.steady_state.extras import CurvePoint
from heliotest.engine.statistics.calibration import calibration_effects, expanded
from heliotest.engine.statistics.method_budget import with_method95
from heliotest.knowledge.arrays import Array

BLANKS = {
    **iso.BLANKS,
    "tau": Value(None, "s", label="time constant, at the test's flow"),
    "tau95": Value(None, "s", label="95 % settling time"),
}
DOUBT = "_doubt"
_DOUBTED = ("eta0_b", "eta0_hem", "b0", "kd", "a1", "a5", "tau")
_HEADLINE = ("eta0_b", "eta0_hem", "kd", "b0", "a1", "a2", "a5", "tau")
_FEWEST_BLOCKS = 12
_NO_STANDARD = (
    "The all-weather test is no standard. Its values have the form of ISO 9806, but no standard's "
    "procedure gave them, and they cannot serve for a certificate."
)


class AllWeather(DynamicMethod):
    name = "all-weather"
    title = "All-weather test (no standard)"
    extras = AllWeatherExtras
    reads = (*definitions("warm-up", "curve-to"), *plausible_ranges("longitudinal-b0", *RANGES))
    channels = ("inlet", "outlet", "flow", "power", "irradiance", "incidence", "ambient")
    own_channels: ClassVar[Mapping[str, str]] = {"beam_light": "W/m2", "diffuse_light": "W/m2"}
    own_facts: ClassVar[Mapping[str, str]] = {"has_cover": "1", "split_estimated": "1"}
    blanks = BLANKS
    values: ClassVar[Mapping[str, str]] = {
        **{name: blank.unit for name, blank in BLANKS.items()},
        **{name + DOUBT: BLANKS[name].unit for name in _DOUBTED},
        "curve" + DOUBT: "1",
        **QUALITY,
    }

    def needed_channels(self) -> tuple[str, ...]:
        planes = PLANES if self.context.specimen.kind == "evacuated-tube" else ()
        return (*self.channels, *planes, *(() if self._estimates else ("beam", "diffuse")))

    def refusal(self) -> str | None:
        whole = self.context.specimen
        if len({(array.tilt, array.azimuth) for array in map(whole.array, whole.arrays or ())}) > 1:
            return "its model has one plane, and these arrays face different ways. Analyse each by itself"
        return {
            "air": "its model is for liquids. For an air collector use the rules xu-2012",
            "concentrating": "its model has no mirrors. Use the quasi-dynamic test of iso-9806-2017",
            "thermosyphon": "it needs a pumped collector. For a water heater use the rules cns-b7277",
        }.get(self.context.specimen.kind)

    def facts(self) -> Mapping[str, float]:
        return {
            "has_cover": float(conditions.has_cover(self.context)),
            "split_estimated": float(self._estimates),
        }

    @cached_property
    def _estimates(self) -> bool:
        """Whether beam and diffuse light must be estimated from the global irradiance in the plane."""
        available = available_channels(self.context)
        return "diffuse" not in available and light.sources(available) == ("irradiance",)

    def add_channels(self, samples: Samples) -> Mapping[str, Array]:
        split = (
            light.estimate(samples.time, samples.channels, ("irradiance",))
            if self._estimates
            else samples.channels
        )
        return {f"{name}_light": split[name] for name in ("beam", "diffuse") if name in split}

    @cached_property
    def optics(self) -> Optics:
        return optics_of(self.context, self._plausible("longitudinal-b0"))

    def _plausible(self, name: str) -> float:
        return self.rules.plausible(name, {**self.context.facts, **self.facts()})

    def fit(self, fit_input: FitInput) -> Fit:
        points, kind = fit_input.points, self.context.specimen.kind
        nothing = AllWeatherExtras(curve=None, iam=None, covariance=None, notes=[_NO_STANDARD])
        blank = Fit(
            BLANKS, nothing, deviations=[Deviation("no-standard", _NO_STANDARD)], headline=self._headline
        )
        if not len(points) or not set(self.needed_channels()) <= fit_input.window_rules.available:
            return blank
        has = conditions.logged(points)
        channels = conditions.trace_of(fit_input, has, self.rules.definition("warm-up", self.context.facts))
        if len(np.unique(channels.time[channels.scored] // BLOCK)) < _FEWEST_BLOCKS:
            return blank
        trace = conditions.for_model(channels, self.optics)
        solution = solve(trace, priors_of(kind, has))
        estimate = Estimate(solution, Bench.of(trace, has, kind == "unglazed", self.optics), self._plausible)

        found = estimate.values(BLANKS)
        measures = self._measures(estimate, with_method95(found, estimate.effects))
        ruling = self.ruling(fit_input, measures)
        if not fit_input.rules_only:
            found = self._with_calibration(found, estimate, channels)
        found = with_method95(found, estimate.effects)
        values = self._reported(found, ruling.withheld)
        drawn = not {"eta0_hem", "a1"} & ruling.withheld
        powers = {at: found[f"power_{at}"] for at in estimate.bench.differences} if drawn else {}
        fitted = [name for name, value in values.items() if value.ci95]
        extras: AllWeatherExtras = {
            **nothing,
            "curve": [_curve_point(at, power) for at, power in powers.items()] or None,
            "covariance": {"names": fitted, "matrix": estimate.covariance(fitted).tolist()}
            if fitted
            else None,
            "longwave": "measured" if "longwave" in has else "estimated",
            "outlet_rms": outlet_error(solution.outlet, trace),
            "model": solution.parameters if drawn else None,
        }
        curve = None if "b0" in ruling.withheld else self._modifier(found, trace)
        fit = replace(
            blank, values={**values, **ruling.measures}, extras={**extras, **(curve.json() if curve else {})}
        )
        if fit_input.rules_only:
            return fit
        shown = [*(exhibits.curve(estimate, powers) if drawn else ()), *(curve.exhibits() if curve else ())]
        undetermined = {name: v for name, v in values.items() if name != "b0" or not self.optics.longitudinal}
        return replace(
            fit,
            findings=[*withheld_findings(undetermined), *self._findings(has)],
            exhibits=[*shown, *exhibits.agreement(solution)],
            effects=estimate.effects,
            departures=None
            if {"eta0_hem", "a1", "kd", "b0"} & ruling.withheld
            else partial(departures, solution),
        )

    @property
    def _headline(self) -> tuple[str, ...]:
        return tuple(name for name in _HEADLINE if name != "b0" or not self.optics.longitudinal)

    def _measures(self, estimate: Estimate, found: Mapping[str, Value]) -> dict[str, float]:
        """For the rules: each doubt is `ci95` and `method95` together, and the curve's is a share of it."""
        solution, reach = estimate.solution, self.rules.definition("curve-to", self.context.facts)
        powers = [found[f"power_{at}"] for at in estimate.bench.differences if at <= reach]
        # Where the curve nears 0, a share of it means nothing.
        least = max(abs(powers[0].value or 0.0) / 3, 1.0)
        inlet, errors = solution.trace["inlet"], solution.errors
        heats = (
            errors.means(errors.heat(outlet - inlet))
            for outlet in (solution.trace["outlet"], solution.outlet)
        )
        return {
            **{name + DOUBT: found[name].u95 or math.inf for name in _DOUBTED},
            "curve" + DOUBT: max((p.u95 or math.inf) / max(p.value or 0.0, least) for p in powers),
            **quality(estimate.numbers["eta0_b"], *heats),
        }

    def _with_calibration(
        self, found: Mapping[str, Value], estimate: Estimate, channels: Trace
    ) -> dict[str, Value]:
        def moved(columns: Mapping[str, Array]) -> dict[str, float]:
            rate = columns["capacity_rate"] * columns["flow"] / channels["flow"]
            other = replace(channels, columns={**columns, "capacity_rate": rate})
            shift = estimate.solution.shift(conditions.for_model(other, self.optics))
            return estimate.by_name(estimate.slopes @ shift)

        sensors = calibration_effects(moved, channels.columns, self.context.tolerances)
        return {name: replace(v, u95=expanded(v.ci95, sensors[name])) for name, v in found.items()}

    def _reported(self, found: Mapping[str, Value], withheld: frozenset[str]) -> dict[str, Value]:
        values = {
            name: replace(blank, note="these data do not determine it")
            if name in withheld
            else found.get(name, replace(blank, value=0.0, note="not fitted"))
            for name, blank in BLANKS.items()
        }
        if self.optics.longitudinal:
            values["b0"] = replace(BLANKS["b0"], note="a table for each axis takes its place")
        return values

    def _modifier(self, found: Mapping[str, Value], trace: Trace) -> FittedCurve | None:
        optics = replace(self.optics, axis=self.optics.axis or "incidence")
        rows = Points(trace.time, trace.time, trace.columns).take(trace.scored & (trace["covered"] == 0))
        return FittedCurve.of(
            optics,
            found,
            rows.take(slice(None, None, max(round(BLOCK / np.median(trace.step)), 1))),
            tracks=False,
        )

    def _findings(self, has: frozenset[str]) -> list[Finding]:
        findings, along = [], self.optics.longitudinal
        if self.context.specimen.kind == "unglazed" and "longwave" not in has:
            message = (
                "Long-wave irradiance was not measured, and is estimated from the air and the sunshine. "
                "The error of that estimate moves a4 and the peak efficiency, and is part of method95."
            )
            fix = "Log a pyrgeometer in the collector's plane."
            findings.append(Finding("longwave-estimated", message, "longwave", {"fix": fix}))
        if self._estimates:
            message = (
                "Diffuse light was not measured, and is estimated from the global irradiance. "
                "The error of that estimate moves kd and the angle modifier, and is part of method95."
            )
            fix = "Log the diffuse or the direct normal irradiance."
            findings.append(Finding("diffuse-estimated", message, "diffuse", {"fix": fix}))
        if along and along.source == "assumed":
            findings.append(along.assumption())
        return findings


def _curve_point(difference: int, power: Value) -> CurvePoint:
    def share(watts: float | None) -> float | None:
        return None if watts is None else watts / BLUE_SKY

    interval = power.ci95 and (power.ci95[0] / BLUE_SKY, power.ci95[1] / BLUE_SKY)
    return {
        "difference": difference,
        "value": share(power.value),
        "ci95": interval,
        "method95": share(power.method95),
        "u95": share(power.u95),
    }
