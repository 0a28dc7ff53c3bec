"""The quasi-dynamic test of EN 12975-2 and ISO 9806."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from heliotest.engine.data.context import Context
from heliotest.engine.data.points import Points
from heliotest.engine.data.samples import Samples
from heliotest.engine.fit import Deviation, Finding, Fit, Value
from heliotest.engine.judging.method import Column, FitInput
from heliotest.engine.judging.reads import Read, definitions
from heliotest.engine.methods.quasi_dynamic import exhibits
from heliotest.engine.methods.quasi_dynamic.cross_checks import CrossChecks
from heliotest.engine.methods.quasi_dynamic.extras import QuasiDynamicExtras
from heliotest.engine.methods.quasi_dynamic.model import (
    BLANKS,
    PRIORS,
    QUANTITIES,
    TERM_OF,
    estimated_longwave,
)
from heliotest.engine.methods.quasi_dynamic.regression import (
    CORE_TERMS,
    Elimination,
    Periods,
    Regression,
    period_means,
    regress,
)
from heliotest.engine.methods.shared.dynamic import (
    QUALITY,
    SENSITIVITY,
    DynamicMethod,
    Ruling,
    fitted_values,
    quality,
    samples_of,
    withheld_findings,
)
from heliotest.engine.statistics.calibration import calibration_effects, expanded
from heliotest.engine.statistics.jackknife import sensitivities
from heliotest.knowledge.arrays import Array
from heliotest.knowledge.rulebook.rulebook import Rulebook

_OPTIONAL_TERMS = ("a2", "a3", "a4", "a6", "a7", "a8")
_OPTIONAL_CHANNELS = ("wind", "longwave")
_SEPARATED = ("eta0_b", "eta0_hem", "b0", "kd", "a5")
_HEADLINE = ("eta0_b", "eta0_hem", "kd", "b0", "a1", "a2", "a5")
_FEWEST_POINTS = 12
_SIMULATION_STEP = 30.0
_LEAST_COVERAGE = 0.9
"""The share of the points that must have a channel which no rule demands, for it to be used."""


@dataclass(frozen=True)
class _Averaged:
    ends: Array
    covered: frozenset[str]
    periods: Periods


class QuasiDynamic(DynamicMethod):
    name = "quasi-dynamic"
    title = "Quasi-dynamic test"
    extras = QuasiDynamicExtras
    reads = (
        *definitions("model-error", "t-ratio"),
        Read("definitions", "t-ratio-must-exceed", "a term whose T-ratio is on the limit is kept"),
        Read("definitions", "weigh-edges", "the regression is not weighted"),
        *(
            Read(
                "definitions",
                f"optional-{term}",
                f"{term} is not treated as an optional term",
                optional=term in ("a2", "a7", "a8"),
            )
            for term in _OPTIONAL_TERMS
        ),
    )
    channels = ("power", "irradiance", "beam", "diffuse", "incidence", "mean", "ambient")
    blanks = BLANKS
    columns: ClassVar[Mapping[str, Column]] = {"warming": Column("rate(mean)", "K/s")}
    values: ClassVar[Mapping[str, str]] = {
        **{name: blank.unit for name, blank in BLANKS.items()},
        **{name + SENSITIVITY: BLANKS[name].unit for name in _SEPARATED},
        **QUALITY,
    }

    def __init__(self, context: Context, rules: Rulebook) -> None:
        super().__init__(context, rules)
        self._averaged: _Averaged | None = None

    def fit(self, fit_input: FitInput) -> Fit:
        points = fit_input.points
        if len(points) >= _FEWEST_POINTS:
            # The results come from one pass over all samples, so that they do not depend on a run's history.
            samples = None if fit_input.rules_only else samples_of(fit_input)
            periods = (
                self._periods_so_far(fit_input) if samples is None else self._periods(samples, points, points)
            )
            usable = np.isfinite(periods.heat)
            if usable.sum() >= _FEWEST_POINTS:
                return self._fit(fit_input, samples, periods.where(usable), points.take(usable))
        return Fit(
            BLANKS,
            QuasiDynamicExtras(day_types=exhibits.day_type_hours(points)),
            exhibits=exhibits.coverage(points),
            headline=_HEADLINE,
        )

    def _periods(self, samples: Samples, chosen: Points, points: Points) -> Periods:
        inputs = self._inputs(samples.channels, points)
        return period_means(samples.time, inputs, chosen.start, chosen.end, self.context.specimen.area)

    def _periods_so_far(self, fit_input: FitInput) -> Periods:
        """A run asks after every point: only the samples of those that are new are read."""
        points = fit_input.points
        covered = frozenset(name for name in _OPTIONAL_CHANNELS if _covers(points, name))
        known = self._averaged
        if known and (
            known.covered != covered or not np.array_equal(known.ends, points.end[: len(known.ends)])
        ):
            known = None
        new = points.take(slice(len(known.ends) if known else 0, None))
        if known is None or len(new):
            added = self._periods(fit_input.samples(new.start[0], new.end[-1]), new, points)
            known = self._averaged = _Averaged(
                points.end, covered, known.periods.then(added) if known else added
            )
        return known.periods

    def _fit(self, fit_input: FitInput, samples: Samples | None, periods: Periods, used: Points) -> Fit:
        # Without glazing the loss to the sky is large, and nearly constant like the diffuse gain.
        terms = (*CORE_TERMS, "a4") if self.context.specimen.kind == "unglazed" else CORE_TERMS
        priors = {term: PRIORS[term] for term in terms}
        watched = {name + SENSITIVITY: QUANTITIES[name] for name in _SEPARATED}
        before = self.ruling(
            fit_input, sensitivities(periods.design(terms), self._model_error, priors, watched)
        )
        regression = self._regress(periods, before)
        fitted = regression.solution.parameters
        measures = quality(fitted["eta0_b"], periods.heat, periods.predicted(fitted))
        if samples is None:
            return self.for_rules(self._values(regression, before), measures, before)

        def refit(columns: Mapping[str, Array]) -> dict[str, float]:
            moved = period_means(samples.time, columns, used.start, used.end, self.context.specimen.area)
            again = regress(moved, list(fitted), Elimination(), self._held(before), regression.weighted)
            return {name: quantity(again.solution.parameters) for name, quantity in QUANTITIES.items()}

        ruling = self.ruling(fit_input, measures, before)
        inputs = self._inputs(samples.channels, fit_input.points)
        effects = calibration_effects(refit, inputs, self.context.tolerances)
        values = {
            name: replace(value, u95=expanded(value.ci95, effects[name]))
            for name, value in self._values(regression, ruling).items()
        }
        return self._checked(fit_input, samples, periods, used, regression, values, ruling)

    def _checked(
        self,
        fit_input: FitInput,
        samples: Samples,
        periods: Periods,
        used: Points,
        regression: Regression,
        values: Mapping[str, Value],
        ruling: Ruling,
    ) -> Fit:
        points, inputs = fit_input.points, self._inputs(samples.channels, fit_input.points)
        trace = None
        if {"inlet", "outlet", "flow", "heat_capacity"} <= inputs.keys():
            weather = [
                name for name in ("beam", "diffuse", "incidence", "wind", "longwave") if name in inputs
            ]
            trace = self.trace(
                fit_input, _under_cover(Samples(samples.time, inputs)), weather, _SIMULATION_STEP
            )
        checks = CrossChecks.of(fit_input, samples, trace, periods, used["day"], regression, values)
        source = self._longwave_source(points)
        return Fit(
            {**values, **ruling.measures},
            QuasiDynamicExtras(
                {
                    "day_types": exhibits.day_type_hours(points),
                    "longwave": source,
                    "t_ratios": exhibits.t_ratios(regression, values),
                    "plain_regression": {
                        name: None if values[name].value is None else quantity(regression.plain)
                        for name, quantity in QUANTITIES.items()
                    },
                    **checks.json(),
                }
            ),
            [*withheld_findings(values), *self._findings(points, source, ruling)],
            self._deviations(source),
            [
                *exhibits.results(used, periods, regression, values),
                *checks.exhibits(values),
                *exhibits.coverage(points),
            ],
            _HEADLINE,
        )

    @property
    def _model_error(self) -> float:
        return self.rules.definition("model-error")

    def _held(self, ruling: Ruling) -> dict[str, float]:
        return {TERM_OF.get(name, name): self._model_error for name in ruling.withheld}

    def _regress(self, periods: Periods, ruling: Ruling) -> Regression:
        rules, facts = self.rules, self.context.facts
        optional = [
            term for term in _OPTIONAL_TERMS if rules.definition(f"optional-{term}", facts, default=0.0)
        ]
        left_out = {*CORE_TERMS, *ruling.omitted, *ruling.withheld}
        terms = [*CORE_TERMS, *(term for term in optional if term in periods.terms and term not in left_out)]
        strict = bool(rules.definition("t-ratio-must-exceed", default=0.0))
        elimination = Elimination(optional, rules.definition("t-ratio"), strict)
        weighted = bool(rules.definition("weigh-edges", facts, default=0.0))
        return regress(periods, terms, elimination, self._held(ruling), weighted)

    @staticmethod
    def _values(regression: Regression, ruling: Ruling) -> dict[str, Value]:
        values = fitted_values(regression.solution, QUANTITIES, BLANKS, ruling.withheld)
        for term in _OPTIONAL_TERMS:
            if term not in regression.solution.parameters and term not in ruling.withheld:
                note = "dropped by its T-ratio" if term in regression.t_ratios else "not fitted"
                values[term] = replace(BLANKS[term], value=0.0, note=note)
        return values

    def _longwave_source(self, points: Points) -> str:
        if _covers(points, "longwave"):
            return "measured"
        return "estimated" if self.context.specimen.kind == "unglazed" else "none"

    def _inputs(self, channels: Mapping[str, Array], points: Points) -> dict[str, Array]:
        """The channels that the equation may use, with long-wave irradiance estimated where it must be."""
        inputs = {k: v for k, v in channels.items() if k not in _OPTIONAL_CHANNELS or _covers(points, k)}
        if self._longwave_source(points) == "estimated":
            tilt = inputs.get("tilt", 45.0)
            inputs["longwave"] = estimated_longwave(inputs["ambient"], inputs.get("humidity"), tilt)
        return inputs

    def _findings(self, points: Points, longwave: str, ruling: Ruling) -> list[Finding]:
        findings, kind = [], self.context.specimen.kind
        if longwave == "estimated":
            basis = "the dew point" if _covers(points, "humidity") else "ambient temperature"
            message = (
                f"Long-wave irradiance was not measured, and is estimated from {basis} for a clear sky. "
                "The intervals leave out the error of that estimate, which moves a4 and the peak efficiency."
            )
            findings.append(
                Finding(
                    "longwave-estimated",
                    message,
                    "longwave",
                    {"fix": "Log a pyrgeometer in the collector's plane."},
                )
            )
        if kind == "unglazed" and ("a3" in ruling.omitted or not _covers(points, "wind")):
            wind = f"near {np.nanmean(points['wind']):.1f} m/s" if _covers(points, "wind") else "of the test"
            message = f"The wind's terms could not be fitted: the values hold for the wind {wind}."
            findings.append(
                Finding(
                    "one-wind-speed", message, "wind", {"fix": "Measure at a low and at a high wind speed."}
                )
            )
        if kind == "evacuated-tube":
            message = "One b0 cannot describe tubes; eta0_b and kd absorb the misfit."
            findings.append(
                Finding(
                    "biaxial-modifier", message, details={"fix": "Run the angle-modifier test on both axes."}
                )
            )
        return findings

    @staticmethod
    def _deviations(longwave: str) -> list[Deviation]:
        messages = {
            "estimated": "Long-wave irradiance is estimated, not measured.",
            "none": "Long-wave irradiance was not measured: a4 and a7 are taken as 0.",
        }
        return [Deviation("longwave", messages[longwave])] if longwave in messages else []


def _covers(points: Points, channel: str) -> bool:
    return bool(np.isfinite(points[channel]).sum() >= max(_LEAST_COVERAGE * len(points), 1))


def _under_cover(samples: Samples) -> Samples:
    """The pyranometers may stay in the sun while the collector is shaded, just before an accepted period."""
    return samples.with_channels(
        {name: samples[name] * (1 - samples["shaded"]) for name in ("beam", "diffuse")}
    )
