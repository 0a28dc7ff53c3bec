"""The collector equation of ISO 9806:2017, as a sum of terms that are linear in their coefficients.

    q = eta0_b (Kb beam + kd diffuse) - a1 dT - a2 dT^2 - a3 u' dT + a4 L - a5 dTm/dt
        - a6 u' G - a7 u' L - a8 dT^4

with dT = mean - ambient, u' = wind - 3 m/s, L = longwave - sigma ambient^4 and Kb as in `optics`.
The equation of EN 12975-2 is the same without a7 and a8, with its wind counted from 0.
"""

from collections.abc import Callable, Mapping

import numpy as np

from heliotest.engine.fit import Value
from heliotest.engine.methods.quasi_dynamic.optics import BEND_PRIORS, Optics
from heliotest.engine.statistics.jackknife import Parameters, Prior
from heliotest.knowledge.arrays import Array
from heliotest.knowledge.physics.efficiency import REFERENCE_WIND
from heliotest.knowledge.physics.sky import black_body, dew_point, sky_longwave

FLAT = Optics()

# `angle` is eta0_b b0, and `diffuse` is eta0_b kd. The last three are corrections: see `refinement`.
PRIORS = {
    "eta0_b": Prior(0.7, 0.25),
    "angle": Prior(0.08, 0.15),
    "shade": Prior(0.06, 0.1),
    "rounding": Prior(0.15, 0.3),
    "reflection": Prior(1.2, 1.0),
    **BEND_PRIORS,
    "diffuse": Prior(0.65, 0.3),
    "a1": Prior(4.0, 8.0),
    "a2": Prior(0.01, 0.02),
    "a3": Prior(0.0, 2.0),
    "a4": Prior(0.0, 0.5),
    "a5": Prior(10_000.0, 25_000.0),
    "a6": Prior(0.0, 0.03),
    "a7": Prior(0.0, 0.1),
    "a8": Prior(0.0, 1e-7),
    "delay": Prior(0.0, 50.0),
    "casing": Prior(0.0, 3000.0),
    "absorber": Prior(0.0, 1e-3),
}
TERM_OF = {"b0": "angle", "kd": "diffuse"}
BLANKS = {
    "eta0_b": Value(None, label="peak efficiency for beam light"),
    "eta0_hem": Value(None, label="peak efficiency under the blue sky"),
    "b0": Value(None, label="coefficient of the beam's angle modifier"),
    "kd": Value(None, label="modifier for diffuse light"),
    "a1": Value(None, "W/(m2 K)", label="linear heat loss"),
    "a2": Value(None, "W/(m2 K2)", label="quadratic heat loss"),
    "a3": Value(None, "J/(m3 K)", label="wind dependence of the heat loss"),
    "a4": Value(None, label="sky dependence of the heat loss"),
    "a5": Value(None, "J/(m2 K)", label="effective heat capacity"),
    "a6": Value(None, "s/m", label="wind dependence of the peak efficiency"),
    "a7": Value(None, "s/m", label="wind dependence of the long-wave exchange"),
    "a8": Value(None, "W/(m2 K4)", label="radiation loss"),
}


def _coefficient(name: str) -> Callable[[Parameters], float]:
    return lambda terms: terms.get(name, 0.0)


def quantities(optics: Optics = FLAT) -> dict[str, Callable[[Parameters], float]]:
    """Each reported value as a function of the terms' coefficients; a dropped term is 0."""
    return {
        **{name: _coefficient(name) for name in BLANKS},
        "eta0_hem": lambda terms: 0.85 * terms["eta0_b"] + 0.15 * terms.get("diffuse", 0.0),
        "b0": optics.b0,
        "kd": lambda terms: terms.get("diffuse", 0.0) / terms["eta0_b"] if terms["eta0_b"] else np.nan,
    }


def estimated_longwave(ambient: Array, humidity: Array | None, tilt: Array | float) -> Array:
    """W/m2 on a plane under a clear sky, with the ground black at ambient temperature.

    The sky follows from the dew point, or by Swinbank's formula where there is no humidity. Clouds are
    warmer than a clear sky, so under them the estimate is too low.
    """
    ground = black_body(ambient)
    sky = 9.365e-6 * (ambient + 273.15) ** 2 * ground
    if humidity is not None:
        sky = np.where(np.isnan(humidity), sky, sky_longwave(ambient, dew_point(ambient, humidity)))
    return np.asarray(ground + (sky - ground) * (1 + np.cos(np.radians(tilt))) / 2)


def gain_terms(columns: Mapping[str, Array], optics: Optics = FLAT) -> dict[str, Array]:
    """The terms that do not depend on the fluid's temperature, as far as there are channels for them."""
    beam, diffuse = columns["beam"], columns["diffuse"]
    terms = {**optics.beam_terms(columns), "diffuse": diffuse}
    if "longwave" in columns:
        terms["a4"] = columns["longwave"] - black_body(columns["ambient"])
    if "wind" in columns:
        wind = columns["wind"] - REFERENCE_WIND
        terms["a6"] = -wind * (beam + diffuse)
        if "a4" in terms:
            terms["a7"] = -wind * terms["a4"]
    return terms


def loss_factors(excess: Array, columns: Mapping[str, Array]) -> dict[str, Array]:
    """Each loss term per kelvin of `excess`, the mean temperature above ambient."""
    factors = {"a1": np.ones_like(excess), "a2": excess, "a8": excess * excess * excess}
    if "wind" in columns:
        factors["a3"] = columns["wind"] - REFERENCE_WIND
    return factors


def steady_terms(columns: Mapping[str, Array], optics: Optics = FLAT) -> dict[str, Array]:
    """Every term but the capacity's, per sample."""
    excess = columns["mean"] - columns["ambient"]
    losses = {name: -factor * excess for name, factor in loss_factors(excess, columns).items()}
    return gain_terms(columns, optics) | losses
