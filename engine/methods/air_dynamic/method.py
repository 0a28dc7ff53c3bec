"""The dynamic test of air collectors (Xu and others 2012)."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import ClassVar

import numpy as np

from heliotest.engine.data.learned_parameters import LearnedParameters
from heliotest.engine.data.points import Points
from heliotest.engine.data.samples import Samples
from heliotest.engine.fit import Deviation, Effect, Finding, Fit, Value
from heliotest.engine.judging.method import FitInput
from heliotest.engine.judging.reads import definitions, plausible_ranges
from heliotest.engine.methods.air_dynamic import model
from heliotest.engine.methods.air_dynamic.cross_checks import CrossChecks
from heliotest.engine.methods.air_dynamic.extras import AirDynamicExtras
from heliotest.engine.methods.air_dynamic.model import ADDED_PRIORS, BLANKS, FLOORS, PRIORS, simulate_outlet
from heliotest.engine.methods.shared import dynamic
from heliotest.engine.methods.shared.budget import LINE_RANGES, LineBudget, in_proportion
from heliotest.engine.methods.shared.dynamic import SENSITIVITY, DynamicMethod, Ruling
from heliotest.engine.methods.shared.outlet_fit import Trace, fit_outlet, outlet_error
from heliotest.engine.statistics.calibration import calibration_effects, expanded
from heliotest.engine.statistics.correlation import correlation
from heliotest.engine.statistics.jackknife import JackknifeFit, Parameters, sensitivities
from heliotest.engine.statistics.method_budget import with_method95
from heliotest.knowledge.arrays import Array

_HEADLINE = ("fr_ta", "fr_ul", "tau1")
_FEWEST_POINTS = 6
_SIMULATION_STEP = 10.0
_CLEARLY_BETTER = 0.85
"""The share of the paper's rms error that the added terms must get below."""
_GAINS = ("fr_ta", "fr_ul", "e_b", "e_d", "f")
_DYNAMICS = ("tau1", "tau2", "a", "b", "c", "e_b", "e_d", "f")
_PARAMETER_OF = {
    "fr_ta": "beam_gain",
    "fr_ul": "fr_ul",
    "kd": "kd",
    "tau1": "slow",
    "tau2": "fast",
    "c": "passing",
}
_NO_DIFFUSE = Deviation("diffuse", "Diffuse irradiance was not measured: beam and diffuse light count alike.")
_ADDED_TERMS = Deviation(
    "added-terms",
    "The paper's equation is widened by the late heat of glass and casing, and by the loss's curvature.",
)


class AirDynamic(DynamicMethod):
    name = "air-dynamic"
    title = "Dynamic test of an air collector"
    extras = AirDynamicExtras
    reads = (
        *definitions("diffuse-share", "beam-floor", "full-sun", "model-error"),
        *plausible_ranges(*LINE_RANGES, "range-humidity", "range-slow-mass", "range-order", "range-kd"),
        *plausible_ranges("range-a2-fitted"),
    )
    channels = ("inlet", "outlet", "ambient", "flow", "heat_capacity", "irradiance")
    blanks = BLANKS
    own_channels: ClassVar[Mapping[str, str]] = {"received": "W/m2"}
    values: ClassVar[Mapping[str, str]] = {
        **{name: blank.unit for name, blank in BLANKS.items()},
        **{"fr_ta" + SENSITIVITY: "1", "kd" + SENSITIVITY: "1"},
        **dynamic.QUALITY,
    }

    def refusal(self) -> str | None:
        if self.context.specimen.kind in ("unglazed", "concentrating", "thermosyphon"):
            return "its model is for glazed air collectors, which use all light and feel little wind"
        return None

    def add_channels(self, samples: Samples) -> Mapping[str, Array]:
        """`received` is the light on the collector: the cover may leave the pyranometer in the sun."""
        return (
            {"received": samples["irradiance"] * (1 - samples["shaded"])} if "irradiance" in samples else {}
        )

    def fit(self, fit_input: FitInput) -> Fit:
        points = fit_input.points
        if len(points) < _FEWEST_POINTS:
            return Fit(BLANKS, headline=_HEADLINE)
        split = bool(np.isfinite(points["diffuse"]).mean() >= 0.9)
        before = self.ruling(fit_input, self._sensitivities(points, split))
        samples = dynamic.samples_of(fit_input)

        def trace_of(columns: Mapping[str, Array]) -> Trace:
            light = _light(columns, split)
            return self.trace(fit_input, Samples(samples.time, {**columns, **light}), light, _SIMULATION_STEP)

        trace = trace_of(samples.channels)
        if trace.scored.sum() < 4 * len(PRIORS):
            return Fit(BLANKS, headline=_HEADLINE)
        solution = self._best(trace, before)
        heats = (
            (trace["capacity_rate"] * (outlet - trace["inlet"]))[trace.scored]
            for outlet in (trace["outlet"], simulate_outlet(solution.parameters, trace))
        )
        quality = dynamic.quality(solution.parameters["beam_gain"], *heats)
        ruling = before if fit_input.rules_only else self.ruling(fit_input, quality, before)
        values = dynamic.fitted_values(solution, self._quantities(trace), BLANKS, ruling.withheld)
        if fit_input.rules_only:
            return self.for_rules(values, quality, before)

        def refit(columns: Mapping[str, Array]) -> dict[str, float]:
            moved = trace_of(columns)
            fitted = self._solve(moved, solution.parameters, before).parameters
            return {name: quantity(fitted) for name, quantity in self._quantities(moved).items()}

        effects = calibration_effects(refit, samples.channels, self.context.tolerances)
        values = {name: replace(v, u95=expanded(v.ci95, effects[name])) for name, v in values.items()}
        budget = self._budget(points, values, solution.parameters, split and "kd" not in ruling.withheld)
        line = {name: values[name] for name in ("fr_ta", "fr_ul", "kd")}
        related = correlation(solution, self._quantities(trace), line, effects, budget)
        values = with_method95(values, budget)
        return replace(
            self._checked(fit_input, samples, trace, solution, values, related, ruling, split), effects=budget
        )

    def _budget(
        self, points: Points, values: Mapping[str, Value], fitted: Parameters, has_kd: bool
    ) -> list[Effect]:
        plausible = partial(self.rules.plausible, facts=self.context.facts)
        line = {"fr_ta": fitted["beam_gain"], "fr_ul": fitted["fr_ul"]}
        effects = LineBudget(points, points["received"], line, plausible, fits_diffuse=has_kd).effects()
        if "curvature" in fitted:
            left = plausible("range-a2-fitted")
            effects = [replace(effect, range=left) if effect.id == "a2" else effect for effect in effects]
        scaling = [
            ("slow-mass", "heat that glass and casing give back late", _GAINS, "Hold each step for longer."),
            (
                "order",
                "the model's two time constants, for many",
                _DYNAMICS,
                "None: it is the paper's model.",
            ),
            ("kd", "the sky's and the wind's change with the clouds", ("kd", "e_d"), "Measure on more days."),
        ]
        if self.context.fluid and self.context.fluid.name == "air" and np.isnan(points["humidity"]).any():
            scaling.append(("humidity", "the heat capacity of the air's vapour", _GAINS, "Log the humidity."))
        for name, says, moved, remedy in scaling:
            effects.append(in_proportion(name, says, plausible(f"range-{name}"), values, moved, remedy))
        return effects

    def _checked(
        self,
        fit_input: FitInput,
        samples: Samples,
        trace: Trace,
        solution: JackknifeFit,
        values: Mapping[str, Value],
        related: Mapping[str, Mapping[str, float]],
        ruling: Ruling,
        split: bool,
    ) -> Fit:
        share, flow = self.rules.definition("diffuse-share"), float(np.mean(fit_input.points["flow"]))
        paper = model.paper_regression(
            trace, self.rules.definition("beam-floor"), "kd" not in ruling.withheld
        )
        # The day left out may have had all the clouds.
        cautious = replace(ruling, withheld=ruling.withheld | {"kd"})
        checks = CrossChecks.of(
            trace,
            solution,
            lambda others: self._solve(others, solution.parameters, cautious).parameters,
            values,
            None if {"fr_ta", "fr_ul"} & ruling.withheld else paper,
            share,
            dynamic.steady_subset(
                fit_input, samples, [LearnedParameters({"tau": fit_input.facts.get("tau", np.nan)})]
            ),
        )
        # The line is the result; a clear sky that leaves only kd open is no cause for a warning.
        findings = dynamic.withheld_findings({k: v for k, v in values.items() if k not in ("kd", "e_d")})
        if values["fr_ul"].value is not None:
            findings += self._weak_light(fit_input.points)
        added = {name: value for name, value in solution.parameters.items() if name in ADDED_PRIORS}
        return Fit(
            {**values, **ruling.measures},
            AirDynamicExtras(
                {
                    "flow": flow,
                    "diffuse_share": share,
                    "added_terms": added,
                    "correlation": related,
                    **checks.json(),
                }
            ),
            findings,
            [*([] if split else [_NO_DIFFUSE]), *([_ADDED_TERMS] if added else [])],
            checks.exhibits(),
            _HEADLINE,
        )

    def _weak_light(self, points: Points) -> list[Finding]:
        """The slope rests on the hotter half of the range: full sun must have fallen on some of it."""
        excess, full = points["inlet"] - points["ambient"], self.rules.definition("full-sun")
        brightest = float(np.max(points["received"][excess >= (excess.min() + excess.max()) / 2]))
        if brightest >= full:
            return []
        message = (
            f"The hotter inlets were measured in {brightest:.0f} W/m2 at most. In full sun the absorber is "
            "hotter, so fr_ul is likely to be some per cent higher; method95 allows for that."
        )
        fix = f"Repeat the hottest step in {full:.0f} W/m2 or more."
        return [Finding("weak-light", message, "irradiance", {"fix": fix})]

    def _quantities(self, trace: Trace) -> dynamic.Quantities:
        """Without a diffuse reading the line holds for the light of the test."""
        share = self.rules.definition("diffuse-share") if trace["diffuse"].any() else 0.0
        return model.quantities(model.usual_capacity_rate(trace), share)

    def _best(self, trace: Trace, ruling: Ruling) -> JackknifeFit:
        """The paper's equation, with the added terms where the data show them."""
        plain = self._solve(trace, {name: prior.typical for name, prior in PRIORS.items()}, ruling)
        if {"fr_ta", "fr_ul", "tau1"} & ruling.withheld:
            return plain
        added = {name: prior.typical for name, prior in ADDED_PRIORS.items()}
        wider = self._solve(trace, {**plain.parameters, **added}, ruling)
        old, new = (outlet_error(simulate_outlet(fit.parameters, trace), trace) for fit in (plain, wider))
        return wider if new < _CLEARLY_BETTER * old else plain

    def _solve(self, trace: Trace, start: Parameters, ruling: Ruling) -> JackknifeFit:
        open_terms = [term for name, term in _PARAMETER_OF.items() if name in ruling.withheld]
        # Heat that came hours late could not be told from a larger gain.
        held = dict.fromkeys(("late_by", *open_terms), self.rules.definition("model-error"))
        return fit_outlet(simulate_outlet, trace, start, PRIORS | ADDED_PRIORS, FLOORS, held)

    def _sensitivities(self, points: Points, split: bool) -> dict[str, float]:
        """From the steady balance of the points' means, about a typical collector."""
        priors = {name: PRIORS[name] for name in ("beam_gain", "kd", "fr_ul")}
        light = _light(points.columns, split)
        gains = [
            light["beam"] + priors["kd"].typical * light["diffuse"],
            priors["beam_gain"].typical * light["diffuse"],
        ]
        design = np.nan_to_num(np.column_stack([*gains, points["ambient"] - points["inlet"]]))
        quantities = model.quantities(1.0, self.rules.definition("diffuse-share") if split else 0.0)
        watched = {name + SENSITIVITY: quantities[name] for name in ("fr_ta", "kd")}
        return sensitivities(design, self.rules.definition("model-error"), priors, watched)


def _light(columns: Mapping[str, Array], split: bool) -> dict[str, Array]:
    """What reaches the collector. Without a diffuse reading it all counts as beam."""
    lit = 1 - columns["shaded"]
    diffuse = columns["diffuse"] if split else np.zeros(len(lit))
    return {"beam": lit * (columns["irradiance"] - diffuse), "diffuse": lit * diffuse}
