"""Xu and others' model of an air collector (Solar Energy 86, 2012), and their regression for it.

    d2To/dt2 + A dTo/dt + B (To - Ti) = C dTi/dt + Eb Gb + Ed Gd - F (Ti - Ta)        (their equation 17)

The simulation states it by what has a meaning of its own: the two time constants, the share of an inlet step
that does not wait for the slower one, and the steady gains and loss per area.

Terms of our own may be added: the share of the heat that glass and casing pass on late, how that share
differs for a change of the inlet, how late it comes, and the loss's curvature. Without them a flat air
heater's intercept comes out some 2.5 % low, and its slope 8 %.
"""

from collections.abc import Callable

import numpy as np

from heliotest.engine.fit import Value
from heliotest.engine.methods.shared.budget import curvature
from heliotest.engine.methods.shared.outlet_fit import Trace, lagged
from heliotest.engine.statistics.jackknife import Parameters, Prior
from heliotest.engine.statistics.regression import inverse
from heliotest.knowledge.arrays import Array
from heliotest.knowledge.physics.efficiency import SKIES

PRIORS = {
    "beam_gain": Prior(0.55, 0.25),
    "kd": Prior(0.95, 0.2),
    "fr_ul": Prior(4.0, 4.0),
    "slow": Prior(400.0, 400.0),
    "fast": Prior(20.0, 40.0),
    "passing": Prior(0.3, 0.3),
}
ADDED_PRIORS = {
    "late": Prior(0.03, 0.05),
    "late_inlet": Prior(0.0, 0.05),
    "late_by": Prior(500.0, 1200.0),
    "curvature": Prior(0.005, 0.01),
}
FLOORS = {"slow": 1.0, "fast": 0.1, "late": 0.0, "late_by": 100.0, "curvature": 0.0}
ABSORBER_EXCESS = 40.0
"""K above the inlet in full sun: half the air's rise, and the drop from absorber to air."""
BLANKS = {
    "fr_ta": Value(None, label="intercept (the paper's eta0), on inlet temperature"),
    "fr_ul": Value(None, "W/(m2 K)", label="slope (the paper's a1), on inlet temperature"),
    "kd": Value(None, label="modifier for diffuse light"),
    "tau1": Value(None, "s", label="slower time constant"),
    "tau2": Value(None, "s", label="faster time constant"),
    "a": Value(None, "1/s", label="coefficient A, of dTo/dt"),
    "b": Value(None, "1/s2", label="coefficient B, of the rise"),
    "c": Value(None, "1/s", label="coefficient C, of dTi/dt"),
    "e_b": Value(None, "m2 K/(W s2)", label="coefficient Eb, of beam irradiance"),
    "e_d": Value(None, "m2 K/(W s2)", label="coefficient Ed, of diffuse irradiance"),
    "f": Value(None, "1/s2", label="coefficient F, of the inlet above ambient"),
}


def usual_capacity_rate(samples: Trace) -> float:
    return float(samples["capacity_rate"][samples.scored].mean())


def simulate_outlet(parameters: Parameters, samples: Trace) -> Array:
    """Equation 17 integrated from the first measured outlet temperature of each stretch.

    The paper's gains hold at one flow. Here the rise goes with the flow of the moment, so that its permitted
    wander does not show as an error.
    """
    inlet, passing = samples["inlet"], parameters["passing"]
    light, excess = samples["beam"] + parameters["kd"] * samples["diffuse"], inlet - samples["ambient"]
    heat = parameters["beam_gain"] * light - parameters["fr_ul"] * excess
    if "curvature" in parameters:
        beam, diffuse = SKIES["blue"]
        suns = light / (beam + parameters["kd"] * diffuse)
        heat = heat + parameters["curvature"] * curvature(excess, suns, ABSORBER_EXCESS)
    settled = inlet + heat / samples["capacity_rate"]
    if "late" in parameters:
        # A stretch may begin as the cover comes off: glass and casing are then as cold as the outlet says.
        slow_part = parameters["late"] * settled + parameters["late_inlet"] * inlet
        at_first = slow_part + parameters["late"] * (samples["outlet"] - settled)
        behind = parameters["slow"] + parameters["late_by"]  # they follow the absorber
        settled = settled - slow_part + lagged(slow_part, behind, samples, at_first)
    start = samples["outlet"] - passing * inlet
    stored = lagged(settled - passing * inlet, parameters["slow"], samples, start)
    return lagged(passing * inlet + stored, parameters["fast"], samples)


def quantities(capacity_rate: float, diffuse_share: float) -> dict[str, Callable[[Parameters], float]]:
    """The efficiency line (equation 22) at that share of diffuse light, and equation 17's coefficients."""

    def b(fit: Parameters) -> float:
        return 1 / (fit["slow"] * fit["fast"])

    return {
        "fr_ta": lambda fit: fit["beam_gain"] * (1 - diffuse_share + diffuse_share * fit["kd"]),
        "fr_ul": lambda fit: fit["fr_ul"],
        "kd": lambda fit: fit["kd"],
        "tau1": lambda fit: max(fit["slow"], fit["fast"]),
        "tau2": lambda fit: min(fit["slow"], fit["fast"]),
        "a": lambda fit: 1 / fit["slow"] + 1 / fit["fast"],
        "b": b,
        "c": lambda fit: fit["passing"] / fit["fast"],
        "e_b": lambda fit: b(fit) * fit["beam_gain"] / capacity_rate,
        "e_d": lambda fit: b(fit) * fit["beam_gain"] * fit["kd"] / capacity_rate,
        "f": lambda fit: b(fit) * fit["fr_ul"] / capacity_rate,
    }


def paper_regression(
    samples: Trace, beam_floor: float, split_diffuse: bool = True
) -> dict[str, float] | None:
    """The coefficients by the paper's equations 23 to 26; None with too few rows.

    Equation 23 divides by beam irradiance, so rows with less than `beam_floor` are left out.
    """
    inner = ~samples.first & ~np.roll(samples.first, -1)
    rows = np.flatnonzero(inner & samples.scored & (samples["beam"] >= beam_floor))
    if len(rows) < 4 * len(PRIORS):
        return None
    inlet, outlet, beam, diffuse = (samples[name] for name in ("inlet", "outlet", "beam", "diffuse"))
    before, after = samples.step[rows], samples.step[rows + 1]
    slopes = (outlet[rows + 1] - outlet[rows]) / after - (outlet[rows] - outlet[rows - 1]) / before
    terms = [
        -2 * slopes / (before + after),
        -(outlet[rows + 1] - outlet[rows - 1]) / (before + after),
        (inlet[rows + 1] - inlet[rows - 1]) / (before + after),
        -(inlet - samples["ambient"])[rows],
        *((beam[rows], diffuse[rows]) if split_diffuse else ((beam + diffuse)[rows],)),
    ]
    design = np.column_stack(terms) / beam[rows, None]
    fitted = inverse(design.T @ design) @ design.T @ ((outlet - inlet)[rows] / beam[rows])
    if fitted[0] == 0:
        return None
    over_b = {"a": fitted[1], "b": 1.0, "c": fitted[2], "e_b": fitted[4], "e_d": fitted[-1], "f": fitted[3]}
    return {name: float(ratio / fitted[0]) for name, ratio in over_b.items()}


def efficiency_line(
    coefficients: Parameters, capacity_rate: float, diffuse_share: float
) -> tuple[float, float]:
    """`fr_ta` and `fr_ul` (the paper's eta0 and a1) from the coefficients, by its equations 20 to 22."""
    gain = (1 - diffuse_share) * coefficients["e_b"] + diffuse_share * coefficients["e_d"]
    return gain * capacity_rate / coefficients["b"], coefficients["f"] * capacity_rate / coefficients["b"]


def time_constants(coefficients: Parameters) -> tuple[float, float] | None:
    """The two time constants, slower first; None where the model would oscillate or run away."""
    a, b = coefficients["a"], coefficients["b"]
    if a <= 0 or b <= 0 or a * a < 4 * b:
        return None
    root = float(np.sqrt(a * a - 4 * b))
    return (a + root) / (2 * b), (a - root) / (2 * b)
