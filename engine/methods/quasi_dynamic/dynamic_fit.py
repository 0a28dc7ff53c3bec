"""The all-weather test's model, fitted with the terms that the regression kept."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from heliotest.engine.fit import Value
from heliotest.engine.methods.all_weather.conditions import for_model
from heliotest.engine.methods.all_weather.doubt import Estimate
from heliotest.engine.methods.all_weather.estimation import NUDGE, outlet_fitted_to, solve
from heliotest.engine.methods.all_weather.iso_form import Bench
from heliotest.engine.methods.all_weather.model import ISO_TERMS
from heliotest.engine.methods.all_weather.priors import Belief, parameters_at, priors_of
from heliotest.engine.methods.quasi_dynamic.model import BLANKS, FLAT, PRIORS
from heliotest.engine.methods.shared.outlet_fit import Trace, outlet_error
from heliotest.knowledge.arrays import Array

_WIND_TERMS = {"a3", "a6", "a7"}


@dataclass(frozen=True)
class DynamicCheck:
    estimate: Estimate

    @classmethod
    def of(cls, channels: Trace, terms: Collection[str], kind: str) -> "DynamicCheck":
        """Without the term `angle`, the beam of `channels` must hold the modifier already."""
        usual = priors_of("glazed" if kind == "concentrating" else kind, ())
        priors = {name: prior for name, prior in usual.items() if prior.effect == "capacity"}
        priors["optical"] = usual["optical"]
        priors["kd"] = Belief(0.9, 0.4, "open") if "diffuse" in terms else Belief(0.0, 0.0, "open")
        priors |= {"b0": Belief(0.1, 0.2, "open")} if "angle" in terms else {}
        for name, term in ISO_TERMS.items():
            if term in terms:
                priors[name] = Belief(PRIORS[term].typical, PRIORS[term].spread, "open")
        has = [*(["wind"] if _WIND_TERMS & set(terms) else []), *(["longwave"] if "a4" in terms else [])]
        trace = for_model(channels, FLAT)
        # The regression's values hold in the test's own light, so these are stated in it too.
        light = float(np.mean((trace["beam"] + trace["diffuse"])[trace.scored]))
        bench = replace(Bench.of(trace, has, False, FLAT), light=light)
        return cls(Estimate(solve(trace, priors), bench, lambda _: 0.0))

    @property
    def trace(self) -> Trace:
        return self.estimate.solution.trace

    @property
    def outlet_rms(self) -> float:
        return outlet_error(self.estimate.solution.outlet, self.trace)

    def outlet_without(self, day: int) -> Array:
        """On every day, as a fit to all days but that one simulates it."""
        return outlet_fitted_to(self.trace.day != day, self.estimate.solution)

    def values(self) -> dict[str, Value]:
        found = self.estimate.values(BLANKS)
        values = {name: found.get(name, replace(blank, value=0.0)) for name, blank in BLANKS.items()}
        if "b0" not in self.estimate.solution.priors:
            values["b0"] = BLANKS["b0"]
        return values | {"lag": self._lag()}

    def _lag(self) -> Value:
        """The capacity behind the absorber, in header and sensor, over that of the absorber and its fluid."""
        solution = self.estimate.solution

        def lag(position: Array) -> float:
            sizes = parameters_at(solution.priors, position)
            return sizes["outlet_pipe"] / (sizes["absorber"] + sizes["fluid"])

        value, nudges = lag(solution.position), NUDGE * np.eye(len(solution.position))
        slopes = np.array([lag(solution.position + nudge) - value for nudge in nudges]) / NUDGE
        half = 2 * float(np.sqrt(slopes @ solution.covariance @ slopes))
        return Value(value, ci95=(value - half, value + half))
