"""A collector's efficiency parameters in the forms that people quote, and the power that they predict.

Parameters are SI values by their result names (`eta0_b`, `a1`, `fr_ul`...); an absent term is 0.
"""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike, NDArray

Parameters = Mapping[str, float]

# ISO 9806's reporting skies: beam and diffuse irradiance in W/m2.
SKIES = {"blue": (850.0, 150.0), "hazy": (440.0, 260.0), "grey": (0.0, 400.0)}
REFERENCE_WIND = 3.0  # m/s
REFERENCE_LONGWAVE = -100.0  # W/m2 beyond a black body at ambient, at which unglazed collectors are presented
BLUE_DIFFUSE_FRACTION = 0.15

# Everything that is stated per square metre; modifiers and time constants are not.
PER_AREA = frozenset(
    {
        "fr_ta",
        "fr_ul",
        "eta0_hem",
        "eta0_b",
        "eta0_linear",
        "a1_linear",
        *(f"a{term}" for term in range(1, 9)),
    }
)


def hemispherical(eta0_b: float, kd: float) -> float:
    """`eta0_hem = eta0_b (0.85 + 0.15 kd)`: the peak efficiency under ISO 9806's blue sky.

    `eta0_b` is the peak efficiency for beam light, and `kd` the modifier for diffuse light.
    """
    return eta0_b * (1 - BLUE_DIFFUSE_FRACTION * (1 - kd))


def beam_efficiency(eta0_hem: float, kd: float) -> float:
    """`eta0_b` of a collector whose steady-state test gave `eta0_hem`."""
    return eta0_hem / hemispherical(1, kd)


def power(
    parameters: Parameters,
    beam: ArrayLike,
    diffuse: ArrayLike,
    difference: ArrayLike,
    wind: ArrayLike = REFERENCE_WIND,
    longwave: ArrayLike = 0.0,
    modifier: ArrayLike = 1.0,
) -> NDArray[np.float64]:
    """Steady W/m2 with the mean fluid temperature `difference` K above ambient.

    `eta0_b (beam + kd diffuse) - a1 dT - a2 dT^2 - a8 dT^4` (ISO 9806), with `beam` and `diffuse` in W/m2.

    At normal incidence, unless the beam's angle `modifier` is given. The wind and long-wave terms vanish by
    default: at 3 m/s, and with no net `longwave` irradiance (W/m2). Without `eta0_b` and `kd`, all light
    counts alike through `eta0_hem`.
    """
    beam, diffuse = np.asarray(beam, dtype=float), np.asarray(diffuse, dtype=float)
    direct = beam * np.asarray(modifier, dtype=float)
    if "eta0_b" in parameters and "kd" in parameters:
        gain = parameters["eta0_b"] * (direct + parameters["kd"] * diffuse)
    else:
        gain = parameters["eta0_hem"] * (direct + diffuse)
    above = np.asarray(difference, dtype=float)
    a1, a2, a3, a4, a6, a7, a8 = (parameters.get(f"a{term}", 0.0) for term in (1, 2, 3, 4, 6, 7, 8))
    sky, breeze = np.asarray(longwave, dtype=float), np.asarray(wind, dtype=float) - REFERENCE_WIND
    blown = breeze * (a3 * above + a6 * (beam + diffuse) + a7 * sky)
    return np.asarray(gain + a4 * sky - a1 * above - a2 * above**2 - a8 * above**4 - blown)


def unglazed_en_form(iso: Parameters) -> dict[str, float]:
    """An unglazed collector's `eta0_hem`, `a1`, `a3` and `a6` in EN 12975-2's steady-state form.

    That is `eta0 (1 - bu u) G'' - (b1 + b2 u) dT`, with the wind `u` counted from calm.
    """
    eta0 = iso["eta0_hem"] + REFERENCE_WIND * iso["a6"]
    return {
        "eta0": eta0,
        "bu": iso["a6"] / eta0,
        "b1": iso["a1"] - REFERENCE_WIND * iso["a3"],
        "b2": iso["a3"],
    }


def on_mean_temperature(fr_ta: float, fr_ul: float, capacity_rate: float) -> tuple[float, float]:
    """A straight line on inlet temperature as one on mean temperature (Duffie and Beckman, section 6.19).

    Returns `eta0` and `a1`: `fr_ta` and `fr_ul`, each divided by `1 - fr_ul / (2 capacity_rate)`.
    `capacity_rate` is flow times heat capacity over area. It, `fr_ul` and `a1` are in W/(m2 K).
    """
    factor = 1 / (1 - fr_ul / (2 * capacity_rate))
    return fr_ta * factor, fr_ul * factor


def on_inlet_temperature(eta0: float, a1: float, capacity_rate: float) -> tuple[float, float]:
    """The inverse of `on_mean_temperature`: `fr_ta` and `fr_ul` at that flow."""
    factor = 1 / (1 + a1 / (2 * capacity_rate))
    return eta0 * factor, a1 * factor


def iso_form(en: Parameters) -> dict[str, float]:
    """EN 12975-2's `eta0`, `kd` and `c1` to `c6`, which count wind from calm, in ISO 9806's terms."""
    terms = {f"a{term}": en.get(f"c{term}", 0.0) for term in range(1, 7)}
    lost = REFERENCE_WIND * terms["a6"]
    eta0_b = en["eta0"] - lost
    a1 = terms["a1"] + REFERENCE_WIND * terms["a3"]
    return {"eta0_b": eta0_b, "kd": (en["eta0"] * en["kd"] - lost) / eta0_b, **terms, "a1": a1}


def en_form(iso: Parameters) -> dict[str, float]:
    """The inverse of `iso_form`. EN 12975-2 has no place for `a7` and `a8`, which are left out."""
    terms = {f"c{term}": iso.get(f"a{term}", 0.0) for term in range(1, 7)}
    lost = REFERENCE_WIND * terms["c6"]
    eta0 = iso["eta0_b"] + lost
    c1 = terms["c1"] - REFERENCE_WIND * terms["c3"]
    return {"eta0": eta0, "kd": (iso["eta0_b"] * iso["kd"] + lost) / eta0, **terms, "c1": c1}


def calm_form(iso: Parameters) -> dict[str, float]:
    """ISO 9806:2017's parameters in the form of 2025: the wind counts from calm, and `a7` is left out."""
    lost = REFERENCE_WIND * iso.get("a6", 0.0)
    moved = {name: iso[name] + lost for name in ("eta0_hem", "eta0_b") if name in iso}
    moved["a1"] = iso["a1"] - REFERENCE_WIND * iso.get("a3", 0.0)
    if lost and {"eta0_b", "kd"} <= iso.keys():
        moved["kd"] = (iso["eta0_b"] * iso["kd"] + lost) / moved["eta0_b"]
    return {name: value for name, value in {**iso, **moved}.items() if name != "a7"}
