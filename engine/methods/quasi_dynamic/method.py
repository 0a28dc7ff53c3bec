"""The quasi-dynamic test of EN 12975-2 and ISO 9806."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from heliotest.engine.data.context import Context
from heliotest.engine.data.points import Points
from heliotest.engine.data.samples import Samples
from heliotest.engine.fit import Deviation, Finding, Fit, Value
from heliotest.engine.judging.method import Column, FitInput
from heliotest.engine.judging.reads import Read, definitions, plausible_ranges
from heliotest.engine.methods import names_measuring
from heliotest.engine.methods.quasi_dynamic import budget, exhibits
from heliotest.engine.methods.quasi_dynamic.cross_checks import CrossChecks
from heliotest.engine.methods.quasi_dynamic.extras import QuasiDynamicExtras
from heliotest.engine.methods.quasi_dynamic.model import (
    BLANKS,
    PRIORS,
    TERM_OF,
    estimated_longwave,
    quantities,
)
from heliotest.engine.methods.quasi_dynamic.modifier import (
    NODE_QUANTITIES,
    PLANES,
    FittedCurve,
    b0_tables,
    is_biaxial,
    optics_of,
)
from heliotest.engine.methods.quasi_dynamic.optics import BENDS, Optics, plate_with
from heliotest.engine.methods.quasi_dynamic.refinement import Refinement, corrections_json
from heliotest.engine.methods.quasi_dynamic.regression import (
    CASING_MEMORY,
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
    Quantities,
    Ruling,
    covers,
    fitted_values,
    quality,
    samples_of,
    withheld_findings,
)
from heliotest.engine.methods.shared.outlet_fit import Trace
from heliotest.engine.statistics.calibration import calibration_effects, expanded
from heliotest.engine.statistics.correlation import correlation
from heliotest.engine.statistics.jackknife import Parameters, sensitivities
from heliotest.engine.statistics.method_budget import with_method95
from heliotest.knowledge.arrays import Array
from heliotest.knowledge.rulebook.rulebook import Rulebook

_OPTIONAL_TERMS = ("a2", "a3", "a4", "a6", "a7", "a8")
_THERMAL_TERMS = ("a1", "a2", "a5")
_OPTIONAL_CHANNELS = ("wind", "longwave")
_SEPARATED = ("eta0_b", "eta0_hem", "b0", "kd", "a4", "a5")
_HEADLINE = ("eta0_b", "eta0_hem", "kd", "b0", "a1", "a2", "a5")
_CORRECTIONS = {"delay": "weigh-edges", "casing": "correct-casing", "absorber": "correct-absorber"}
"""Each, and the definition that asks for it."""
_FEWEST_POINTS = 12
_SIMULATION_STEP = 30.0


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
        *plausible_ranges("smoothing", "longitudinal-b0", *budget.RANGES),
        Read("definitions", "t-ratio-must-exceed", "a term whose T-ratio is on the limit is kept"),
        Read("definitions", "weigh-edges", "the outlet's delay is not corrected"),
        Read("definitions", "correct-casing", "the casing's heat is not corrected", optional=True),
        Read("definitions", "correct-absorber", "the values hold for the test's light", optional=True),
        Read("definitions", "correct-ambient", "the values hold for the test's air", optional=True),
        Read("definitions", "two-term-evidence", "the form that fits better is taken", optional=True),
        Read("definitions", "frameless-evidence", "the two terms that fit better are taken", optional=True),
        Read("definitions", "plain-regression", "each correction has its own switch", optional=True),
        Read("definitions", "two-term-reach", "two terms are tried at any angles", optional=True),
        Read("definitions", "two-term-modifier", "a plate's modifier has the b0 form", optional=True),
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
    free_choices = ("plain-regression",)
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

    def needed_channels(self) -> tuple[str, ...]:
        return (*self.channels, *(PLANES if self.context.specimen.kind == "evacuated-tube" else ()))

    def refusal(self) -> str | None:
        return {
            "air": "its equation is for liquids. For an air collector use the rules xu-2012",
            "thermosyphon": "it needs a pumped collector. For a water heater use the rules cns-b7277",
        }.get(self.context.specimen.kind)

    @cached_property
    def _stated_optics(self) -> Optics:
        return optics_of(self.context, self._plausible("longitudinal-b0"))

    def _optics(self, fit_input: FitInput) -> Optics:
        if is_biaxial(self.context) and not fit_input.rules_only:
            for test in names_measuring("angle-response"):
                tables = (fit_input.fit_of(test) or Fit()).extras.get("iam") or {}
                if "longitudinal" in tables:
                    return optics_of(self.context, 0.0, tables["longitudinal"])
        return self._stated_optics

    def _plausible(self, name: str) -> float:
        return self.rules.plausible(name, self.context.facts)

    def fit(self, fit_input: FitInput) -> Fit:
        points = fit_input.points
        if len(points) >= _FEWEST_POINTS and set(self.needed_channels()) <= fit_input.window_rules.available:
            # The results come from one pass over all samples, so that they do not depend on a run's history.
            samples, optics = None if fit_input.rules_only else samples_of(fit_input), self._optics(fit_input)
            periods = (
                self._periods_so_far(fit_input)
                if samples is None
                else self._periods(samples, points, points, optics)
            )
            usable = np.isfinite(periods.heat)
            if usable.sum() >= _FEWEST_POINTS:
                return self._fit(fit_input, samples, periods.where(usable), points.take(usable), optics)
        return Fit(
            BLANKS,
            QuasiDynamicExtras(day_types=exhibits.day_type_hours(points), iam=None),
            exhibits=exhibits.coverage(points),
            headline=self._headline,
        )

    @property
    def _headline(self) -> tuple[str, ...]:
        if self.context.specimen.beam_only:
            return ("eta0_b", "a1", "a2", "a8", "a5")
        return tuple(name for name in _HEADLINE if name != "b0" or not is_biaxial(self.context))

    def _periods(self, samples: Samples, chosen: Points, points: Points, optics: Optics) -> Periods:
        inputs = self._inputs(samples.channels, points)
        return period_means(
            samples.time, inputs, chosen.start, chosen.end, self.context.specimen.area, optics
        )

    def _periods_so_far(self, fit_input: FitInput) -> Periods:
        """A run asks after every point: only the samples of those that are new are read."""
        points = fit_input.points
        covered = frozenset(name for name in _OPTIONAL_CHANNELS if covers(points, name))
        known = self._averaged
        if known and (
            known.covered != covered or not np.array_equal(known.ends, points.end[: len(known.ends)])
        ):
            known = None
        new = points.take(slice(len(known.ends) if known else 0, None))
        if known is None or len(new):
            added = self._periods(
                fit_input.samples(new.start[0] - CASING_MEMORY, new.end[-1]), new, points, self._stated_optics
            )
            known = self._averaged = _Averaged(
                points.end, covered, known.periods.then(added) if known else added
            )
        return known.periods

    def _fit(
        self, fit_input: FitInput, samples: Samples | None, periods: Periods, used: Points, optics: Optics
    ) -> Fit:
        # Without glazing the loss to the sky is large, and nearly constant like the diffuse gain.
        sky = ("a4",) if self.context.specimen.kind == "unglazed" else ()
        terms, wanted = (*optics.terms, *_THERMAL_TERMS), quantities(optics)
        told = self._sensitivities(periods, (*terms, *sky), wanted)
        if not sky and "a4" in periods.terms:
            told["a4" + SENSITIVITY] = self._sensitivities(periods, (*terms, "a4"), wanted)[
                "a4" + SENSITIVITY
            ]
        before = self.ruling(fit_input, told)
        regression, source = self._regress(periods, before, optics), self._longwave_source(fit_input.points)
        # The corrections would be fitted to what the data leave open, or to the error of the estimated sky.
        if not (before.withheld or source == "estimated" or self._asked("plain-regression")):
            regression = self._refinement(optics, used).of(regression)
        fitted, stated = regression.solution.parameters, optics
        optics = plate_with(fitted) or stated
        wanted = quantities(optics)
        measures = quality(fitted["eta0_b"], periods.heat, periods.predicted(fitted))
        if samples is None:
            return self.for_rules(self._values(regression, before, wanted, optics), measures, before)

        wanted |= NODE_QUANTITIES if optics.axis else {}

        def refit(columns: Mapping[str, Array]) -> dict[str, float]:
            area = self.context.specimen.area
            again = regression.again(period_means(samples.time, columns, used.start, used.end, area, stated))
            return {name: quantity(again) for name, quantity in wanted.items()}

        ruling = self.ruling(fit_input, measures, before)
        points, inputs = fit_input.points, self._inputs(samples.channels, fit_input.points)
        calibration = calibration_effects(refit, inputs, self.context.tolerances)
        hottest = self.context.specimen.max_temperature
        effects = budget.effects(
            periods, used, regression, wanted, optics, self._plausible, source == "estimated", hottest
        )
        values = {
            name: replace(value, u95=expanded(value.ci95, calibration[name]))
            for name, value in self._values(regression, ruling, wanted, optics).items()
        }
        values = with_method95(values, effects)
        curve = FittedCurve.of(optics, values, used, self._tracks)
        values = {name: values[name] for name in BLANKS}
        fitted_ones = {name: v for name, v in values.items() if name != "b0" or not optics.longitudinal}
        undetermined = {**fitted_ones, **({"iam": Value(None)} if optics.axis and not curve else {})}
        checks = CrossChecks(None, None, [], 0, {})
        # A check would lend credit to a value that the regression left open.
        if all(value.value is not None for value in undetermined.values()):
            trace = self._trace(fit_input, Samples(samples.time, inputs), optics, fitted)
            checks = CrossChecks.of(fit_input, samples, trace, periods, used["day"], regression, values)
        plain = {
            name: None if v.value is None else wanted[name](regression.plain) for name, v in values.items()
        }
        extras = {
            "day_types": exhibits.day_type_hours(points),
            "longwave": source,
            "correlation": correlation(regression.solution, wanted, values, calibration, effects),
            "t_ratios": exhibits.t_ratios(regression, values),
            "plain_regression": plain,
            "corrections": corrections_json(regression),
            **checks.json(),
        }
        tables = curve.json() if curve else b0_tables(None if optics.axis else values["b0"].value)
        return Fit(
            {**values, **ruling.measures},
            extras | dict(tables),
            [*withheld_findings(undetermined), *self._findings(points, source, ruling, curve)],
            [*self._deviations(source), *exhibits.departure(regression)],
            [
                *exhibits.results(used, periods, regression, values),
                *exhibits.beside_plain(regression, values, plain),
                *(curve.exhibits() if curve else ()),
                *checks.exhibits(values),
                *exhibits.coverage(points),
            ],
            self._headline,
            effects,
        )

    @property
    def _tracks(self) -> bool:
        return bool(self.context.specimen.tracking) or self.context.specimen.beam_only

    def _sensitivities(self, periods: Periods, terms: Sequence[str], wanted: Quantities) -> dict[str, float]:
        watched = {name + SENSITIVITY: wanted[name] for name in _SEPARATED}
        priors = {term: PRIORS[term] for term in terms}
        return sensitivities(periods.design(terms), self._model_error, priors, watched)

    def _trace(
        self, fit_input: FitInput, samples: Samples, optics: Optics, fitted: Parameters
    ) -> Trace | None:
        if not {"inlet", "outlet", "flow", "heat_capacity"} <= samples.channels.keys():
            return None
        if optics.axis:
            beam = optics.modified_beam(samples.channels, fitted)
            samples = samples.with_channels({"beam": beam, "incidence": np.zeros(len(samples))})
        weather = [name for name in ("beam", "diffuse", "incidence", "wind", "longwave") if name in samples]
        return self.trace(fit_input, _under_cover(samples), weather, _SIMULATION_STEP)

    @property
    def _model_error(self) -> float:
        return self.rules.definition("model-error")

    def _held(self, ruling: Ruling, optics: Optics) -> dict[str, float]:
        held = {TERM_OF.get(name, name): self._model_error for name in ruling.withheld}
        if optics.axis:
            held |= dict.fromkeys(BENDS, held.get("angle", self._plausible("smoothing")))
        return held

    def _regress(self, periods: Periods, ruling: Ruling, optics: Optics) -> Regression:
        rules, facts = self.rules, self.context.facts
        optional = [
            term for term in _OPTIONAL_TERMS if rules.definition(f"optional-{term}", facts, default=0.0)
        ]
        core = (*optics.terms, *_THERMAL_TERMS)
        left_out = {*core, *ruling.omitted, *ruling.withheld}
        terms = [*core, *(term for term in optional if term in periods.terms and term not in left_out)]
        strict = bool(rules.definition("t-ratio-must-exceed", default=0.0))
        elimination = Elimination(optional, rules.definition("t-ratio"), strict)
        if optics.beam_only:
            # A receiver loses its heat by radiation, so here dT^4 is the term and dT^2 the refinement.
            elimination = replace(elimination, first=("a2", "a7"))
        return regress(periods, terms, elimination, self._held(ruling, optics))

    def _asked(self, name: str) -> bool:
        return bool(self.rules.definition(name, self.context.facts, default=0.0))

    def _refinement(self, optics: Optics, points: Points) -> Refinement:
        radiating = "a4" if self.context.specimen.kind == "unglazed" else "a2"
        reach = self.rules.definition("two-term-reach", default=np.inf)
        near_normal = np.any((points["incidence"] <= reach) & (points["beam"] > points["diffuse"]))
        two_terms = optics.axis is None and self._asked("two-term-modifier") and near_normal
        return Refinement(
            [term for term, name in _CORRECTIONS.items() if self._asked(name)],
            self.rules.definition("t-ratio"),
            self.rules.definition("two-term-evidence", default=0.0) if two_terms else None,
            self.rules.definition("frameless-evidence", default=0.0),
            radiating if self._asked("correct-ambient") else None,
        )

    @staticmethod
    def _values(
        regression: Regression, ruling: Ruling, wanted: Quantities, optics: Optics
    ) -> dict[str, Value]:
        withheld = {*ruling.withheld, *(NODE_QUANTITIES if "b0" in ruling.withheld else ())}
        blanks = {name: BLANKS.get(name, Value(None)) for name in wanted}
        values = fitted_values(regression.solution, wanted, blanks, withheld)
        for term in _OPTIONAL_TERMS:
            if term not in regression.solution.parameters and term not in ruling.withheld:
                note = "dropped by its T-ratio" if term in regression.t_ratios else "not fitted"
                values[term] = replace(BLANKS[term], value=0.0, note=note)
        if optics.beam_only and "kd" not in withheld:
            values["kd"] = replace(BLANKS["kd"], value=0.0, ci95=(0.0, 0.0), note="only beam light counts")
        if optics.longitudinal:
            values["b0"] = replace(BLANKS["b0"], note="a table for each axis takes its place")
        elif optics.axis and "b0" not in withheld:
            values["b0"] = replace(values["b0"], note="the nearest to the fitted table; use that")
        return values

    def _longwave_source(self, points: Points) -> str:
        if covers(points, "longwave"):
            return "measured"
        return "estimated" if self.context.specimen.kind == "unglazed" else "none"

    def _inputs(self, channels: Mapping[str, Array], points: Points) -> dict[str, Array]:
        """The channels that the equation may use, with long-wave irradiance estimated where it must be."""
        inputs = {k: v for k, v in channels.items() if k not in _OPTIONAL_CHANNELS or covers(points, k)}
        if self._longwave_source(points) == "estimated":
            tilt = inputs.get("tilt", 45.0)
            inputs["longwave"] = estimated_longwave(inputs["ambient"], inputs.get("humidity"), tilt)
        return inputs

    def _findings(
        self, points: Points, longwave: str, ruling: Ruling, curve: FittedCurve | None
    ) -> list[Finding]:
        findings, kind = [], self.context.specimen.kind
        if longwave == "estimated":
            basis = "the dew point" if covers(points, "humidity") else "ambient temperature"
            message = (
                f"Long-wave irradiance was not measured, and is estimated from {basis} for a clear sky. "
                "The error of that estimate moves a4 and the peak efficiency, and is part of method95."
            )
            findings.append(
                Finding(
                    "longwave-estimated",
                    message,
                    "longwave",
                    {"fix": "Log a pyrgeometer in the collector's plane."},
                )
            )
        if kind == "unglazed" and ("a3" in ruling.omitted or not covers(points, "wind")):
            wind = f"near {np.nanmean(points['wind']):.1f} m/s" if covers(points, "wind") else "of the test"
            message = f"The wind's terms could not be fitted: the values hold for the wind {wind}."
            findings.append(
                Finding(
                    "one-wind-speed", message, "wind", {"fix": "Measure at a low and at a high wind speed."}
                )
            )
        if curve and curve.longitudinal and curve.longitudinal.source == "assumed":
            findings.append(curve.longitudinal.assumption())
        return findings

    @staticmethod
    def _deviations(longwave: str) -> list[Deviation]:
        messages = {
            "estimated": "Long-wave irradiance is estimated, not measured.",
            "none": "Long-wave irradiance was not measured: a4 and a7 are taken as 0.",
        }
        return [Deviation("longwave", messages[longwave])] if longwave in messages else []


def _under_cover(samples: Samples) -> Samples:
    """The pyranometers may stay in the sun while the collector is shaded, just before an accepted period."""
    return samples.with_channels(
        {name: samples[name] * (1 - samples["shaded"]) for name in ("beam", "diffuse")}
    )
