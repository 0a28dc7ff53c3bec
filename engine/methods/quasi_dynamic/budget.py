"""What the collector equation leaves out, and how far that could move the values.

Each effect is a pattern of heat over the periods, counted from the conditions that the values are stated
for. The regression is linear, so fitting the pattern gives the sensitivities.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from heliotest.engine.data.points import Points
from heliotest.engine.fit import Effect
from heliotest.engine.methods.quasi_dynamic.model import BLANKS, PRIORS
from heliotest.engine.methods.quasi_dynamic.optics import Optics, secant_excess
from heliotest.engine.methods.quasi_dynamic.refinement import cooler_absorber
from heliotest.engine.methods.quasi_dynamic.regression import Periods, Regression
from heliotest.engine.methods.shared.budget import (
    BLUE_SKY,
    REFERENCE_AMBIENT,
    REFERENCE_SKY,
    UNKNOWN_WIND,
    usual_net_longwave,
)
from heliotest.engine.methods.shared.dynamic import Quantities
from heliotest.engine.statistics.jackknife import sensitivities
from heliotest.knowledge.arrays import Array
from heliotest.knowledge.physics.efficiency import hemispherical

_ABSENT_TERMS = {
    "a2": ("the loss's curvature, a2", "Measure over a wider range of temperature."),
    "a3": ("the wind's effect on the loss, a3", "Measure at a low and at a high wind speed."),
    "a4": ("the loss to the sky, a4", "Log a pyrgeometer, under clear and under cloudy skies."),
    "a6": ("the wind's effect on the gain, a6", "Measure at a low and at a high wind speed."),
    "a7": ("the wind's effect on the loss to the sky, a7", "Vary the wind under clear and cloudy skies."),
    "a8": ("the radiation loss, a8", "Measure up to the working temperature."),
}
RANGES = (
    *(f"range-{term}" for term in _ABSENT_TERMS),
    *("range-sky-estimate", "range-ambient", "range-absorber", "range-angle-form", "range-longitudinal"),
    *("range-a4-estimated", "range-ambient-corrected"),
    *("range-circumsolar", "range-delay", "range-shape", "range-product", "range-diffuse", "range-capacity"),
)
_NUDGE = 1e-3
_IN_PEAK = dict.fromkeys(("eta0_b", "eta0_hem"), REFERENCE_SKY / BLUE_SKY)
"""What `a4` does not count of the loss to the blue sky is part of the peak efficiency."""


def effects(
    periods: Periods,
    points: Points,
    regression: Regression,
    quantities: Quantities,
    optics: Optics,
    plausible: Callable[[str], float],
    sky_estimated: bool,
    max_temperature: float | None,
) -> list[Effect]:
    fitted, terms = regression.solution.parameters, periods.terms

    def effect(name: str, says: str, unit: str, pattern: Array, remedy: str, **direct: float) -> Effect:
        """`direct` is how far the true values move with the effect."""
        size = plausible(f"range-{name}")
        step = _NUDGE * size or _NUDGE
        moved = regression.again(replace(periods, heat=periods.heat + step * np.nan_to_num(pattern)))
        slopes = {
            key: (of(moved) - of(fitted)) / step - direct.get(key, 0.0) for key, of in quantities.items()
        }
        return Effect(name, says, size, unit, slopes, remedy)

    light, peak = points["irradiance"], fitted["eta0_b"]
    beam_gain = periods.predicted({name: fitted[name] for name in optics.terms if name != "diffuse"})
    loss = -periods.predicted({name: fitted[name] for name in ("a1", "a2", "a8") if name in fitted})
    sunny = np.clip(points["beam"] / np.maximum(light, 1.0), 0, 1)

    found = []
    patterns = _with_stand_ins(terms, light, sunny)
    for term, (says, remedy) in _ABSENT_TERMS.items():
        if term not in fitted:
            direct = {term: 1.0, **(_IN_PEAK if term == "a4" else {})}
            whole = effect(term, says, BLANKS[term].unit, patterns[term], remedy, **direct)
            found.append(replace(whole, range=min(whole.range, regression.bounds.get(term, np.inf))))
    if sky_estimated and "a4" in fitted:
        remedy = "Log a pyrgeometer in the collector's plane."
        # Under clouds the estimate errs most. A bare absorber's true a4 is near its peak efficiency.
        pattern = max(fitted["a4"], peak) * (2 - 1.5 * sunny)
        found.append(effect("sky-estimate", "the error of the estimated sky", "W/m2", pattern, remedy))
        says = "a4, which an estimated sky understates"
        found.append(effect("a4-estimated", says, "1", 0 * light, remedy, a4=1.0, **_IN_PEAK))
    untested = (max_temperature or 0.0) - REFERENCE_AMBIENT - float(np.max(-terms["a1"]))
    if "a2" not in fitted and untested > 0 and not optics.beam_only:
        says, remedy = "the loss's curvature above the hottest level", "Measure up to max_temperature."
        slopes = dict.fromkeys(quantities, 0.0) | {"a1": untested}
        found.append(Effect("untested", says, plausible("range-a2"), BLANKS["a2"].unit, slopes, remedy))
    found += [
        effect(
            "ambient-corrected" if "air" in regression.corrections else "ambient",
            "the loss's growth per kelvin of air temperature",
            "%",
            -loss * (points["ambient"] - REFERENCE_AMBIENT),
            f"Measure in air near {REFERENCE_AMBIENT:g} C.",
        ),
        effect(
            "absorber",
            "the gain's fall per kelvin, as the absorber runs hotter than the fluid",
            "%",
            cooler_absorber(periods, fitted),
            "Measure the hot levels in full sun.",
        ),
        effect(
            "delay",
            "the outlet's delay",
            "s",
            terms["heat_change"] + peak * terms["delay"],
            "Measure more periods under passing clouds.",
        ),
        effect(
            "capacity",
            "the capacity's dependence on how fast the light changes",
            "%",
            0 * light,
            "None: one capacity cannot describe every change.",
            a5=fitted["a5"],
        ),
    ]
    priors, size = {term: PRIORS[term] for term in fitted}, plausible("range-shape") or _NUDGE
    worst = sensitivities(periods.design(fitted), size, priors, quantities)
    says, remedy = "any other error of the equation, in its worst shape", "Measure in more kinds of weather."
    found.append(Effect("shape", says, size, "W/m2", {key: w / size for key, w in worst.items()}, remedy))
    if not optics.beam_only:
        as_beam = beam_gain / np.maximum(points["beam"], 1.0) - fitted["diffuse"]
        says, remedy = "diffuse light from around the sun", "Measure under a hazy and under an overcast sky."
        found.append(effect("circumsolar", says, "%", terms["diffuse"] * sunny * as_beam, remedy))
    else:
        says, remedy = "the diffuse light that reaches the receiver, as a kd", "Measure under a clear sky."
        true_ones = {"kd": 1.0, "eta0_hem": hemispherical(peak, 1.0) - hemispherical(peak, 0.0)}
        found.append(effect("diffuse", says, "1", peak * terms["diffuse"], remedy, **true_ones))
    if optics.two_terms:
        says, remedy = (
            "the modifier's departure from its two terms, as a b0",
            "Measure near normal incidence.",
        )
        found.append(effect("angle-form", says, "1", peak * terms["angle"], remedy, b0=1.0))
        if rival := regression.rival:
            gaps = {key: of(rival.parameters) - of(fitted) for key, of in quantities.items()}
            says = "a frame's shade near the normal, as the way between the fits with and without it"
            found.append(Effect("frame", says, regression.final.way_to(rival), "%", gaps, remedy))
    elif optics.axis is None:
        slant = secant_excess(points["incidence"])
        # The same at 0 and at 60 degrees, as the b0 form is meant to be.
        pattern = peak * terms["eta0_b"] * (np.sqrt(slant) - slant)
        says = "the modifier's departure from the b0 form"
        found.append(effect("angle-form", says, "1", pattern, "Measure near normal incidence."))
    elif along := optics.longitudinal:
        pattern = -beam_gain * secant_excess(points["longitudinal"])
        remedy = "Measure with the sun in the plane across the tubes, or add the angle-modifier test."
        found.append(effect("longitudinal", "the longitudinal curve, as a b0", "1", pattern, remedy))
        rounder = along.of_round_tubes(points.columns) - along.at(points.columns)
        says, remedy = "the modifier's departure from a product of two curves", "Measure on a tracker."
        found.append(effect("product", says, "%", beam_gain * rounder, remedy))
    return found


def _with_stand_ins(terms: Mapping[str, Array], light: Array, sunny: Array) -> dict[str, Array]:
    """The optional terms, with a usual sky and an unknown wind where those were not logged."""
    sky = terms.get("a4", usual_net_longwave(sunny))
    usual = {"a3": UNKNOWN_WIND * terms["a1"], "a6": -UNKNOWN_WIND * light, "a7": -UNKNOWN_WIND * sky}
    return {"a4": sky, **usual, **terms}
