"""Corrections to the periods, and the fit of the standard's terms that allows for them.

All vanish in a steady state under the blue sky in air at 20 C, which the values are stated for.

- `delay`: the outlet shows a change of light late, so a cloud at a period's edge puts its heat in the next.
- `casing`: glass, casing and insulation go on taking up heat long after a change of inlet or light.
- `absorber`: in less light the absorber is cooler at the same fluid temperature, and loses less.
- `air`: radiation carries more heat per kelvin in warm air than in cold.

The sizes of the first three are fitted. That of `air` follows from the term that stands for radiation.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from heliotest.engine.methods.quasi_dynamic.model import BLANKS
from heliotest.engine.methods.quasi_dynamic.optics import FRAMED, FRAMELESS
from heliotest.engine.methods.quasi_dynamic.regression import Elimination, Periods, Regression, Trial, regress
from heliotest.engine.methods.shared.budget import REFERENCE_AMBIENT
from heliotest.engine.statistics.jackknife import Parameters
from heliotest.knowledge.arrays import Array
from heliotest.knowledge.physics.efficiency import SKIES
from heliotest.knowledge.physics.sky import STEFAN_BOLTZMANN
from heliotest.knowledge.units import ZERO_CELSIUS

_AIR_PER_TERM = {"a4": 12 * STEFAN_BOLTZMANN * (REFERENCE_AMBIENT + ZERO_CELSIUS) ** 2, "a2": 2.0}
"""What `a1` gains for each kelvin of air temperature, per unit of a term.

A bare absorber emits as it absorbs, by `a4`. Across a vacuum the loss is f(absorber) - f(air), so that its
slope grows with the air's temperature as it does with the absorber's, by `a2`.
"""


@dataclass(frozen=True)
class Refinement:
    corrections: Sequence[str]
    """Each is made if its size reaches `t_ratio`."""
    t_ratio: float
    two_term_evidence: float | None
    """By how many variances that form of the modifier must cut the squared errors, to replace the b0 form."""
    frameless_evidence: float
    """The same, for the two terms without a frame's shade to replace those with it."""
    radiating: str | None
    """The term that gives the size of `air`; None for no such correction."""

    def of(self, standard: Regression) -> Regression:
        refined = self._refit(standard)
        if "air" not in refined.corrections:
            return refined
        # Its size is not fitted, so the periods must at least not speak against it.
        without = replace(self, radiating=None)._refit(standard)
        return without if without.final.lead_over(refined.final) >= self.t_ratio**2 else refined

    def _refit(self, standard: Regression) -> Regression:
        terms = list(standard.plain)
        prepared = partial(self._prepared, standard.plain)
        periods = prepared(standard.final.periods)

        def fit(terms: Sequence[str], corrections: Sequence[str]) -> Trial:
            elimination = Elimination(corrections, self.t_ratio)
            return regress(periods, [*terms, *corrections], elimination, standard.final.held).final

        best, rival = fit(terms, self.corrections), None
        if self.two_term_evidence is not None:
            first, second = (
                fit([new for old in terms for new in (form if old == "angle" else [old])], self.corrections)
                for form in (FRAMED, FRAMELESS)
            )
            if second.lead_over(first) >= self.frameless_evidence:
                first, second = second, first
            if first.lead_over(best) >= self.two_term_evidence:
                best, rival = first, second
        if {"angle", "absorber"} <= best.parameters.keys():
            # Both follow the sun's height, and the correction would take up the b0 form's error.
            best = fit(terms, [name for name in self.corrections if name != "absorber"])
        made = {name: size for name, size in best.parameters.items() if name in self.corrections}
        if self.radiating and self.radiating in best.parameters:
            made["air"] = _AIR_PER_TERM[self.radiating] * best.parameters[self.radiating]
        return replace(standard, final=best, corrections=made, prepared=prepared, rival=rival)

    def _prepared(self, plain: Parameters, periods: Periods) -> Periods:
        terms = {**periods.terms, "absorber": cooler_absorber(periods, plain)}
        if self.radiating and self.radiating in plain:
            terms[self.radiating] = terms[self.radiating] + _AIR_PER_TERM[self.radiating] * terms["air"]
        return replace(periods, terms=terms)


def cooler_absorber(periods: Periods, fitted: Parameters) -> Array:
    """Each period's gain below the blue sky's, times its temperature above ambient."""
    optical = {name: size for name, size in fitted.items() if name == "eta0_b" or name not in BLANKS}
    beam, diffuse = SKIES["blue"]
    blue = beam * fitted["eta0_b"] + diffuse * fitted.get("diffuse", 0.0)
    return np.asarray(periods.terms["a1"] * (periods.predicted(optical) - blue))


def corrections_json(regression: Regression) -> dict[str, float]:
    peak = regression.solution.parameters["eta0_b"]
    return {name: size / peak if name == "delay" else size for name, size in regression.corrections.items()}
