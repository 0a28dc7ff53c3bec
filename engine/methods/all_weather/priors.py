"""What is known of each kind of collector before its test. It holds what a short log cannot tell."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

from heliotest.engine.methods.quasi_dynamic.optics import BEND_PRIORS
from heliotest.knowledge.arrays import Array

_FURTHEST = 8.0  # spreads, which keeps a trial step of the fit finite
_MOST_RESISTANCE = {"glazed": 0.035, "evacuated-tube": 0.12, "unglazed": 0.06}  # m2 K/W
_SELECTIVE_LOSS = 4.0  # W/(m2 K), up to which the flat plate's priors hold as they stand
_BLACKEST = 2.5  # times that loss, which no plate under glass passes
# A black absorber radiates to its glass, so that wind, sky and the glass's mass reach it far more.
_GROWTH = {
    **{"curvature": 1, "warmth": 2, "sky": 2, "slow_coupling": 2},
    **{"wind_loss": 3, "wind_gain": 3, "wind_sky": 3},
}


@dataclass(frozen=True)
class Belief:
    """A parameter's typical value and its standard deviation among collectors."""

    typical: float
    spread: float
    effect: str
    """The line of `method95`'s budget that takes what the data leave open of it."""
    by_factor: bool = False
    """The parameter is positive, and `spread` is that of its logarithm."""
    ceiling: float = math.inf
    """What such a parameter nears but cannot pass."""
    growth: int = 0
    """The power with which it grows with a flat plate's loss, beyond that of a selective absorber."""

    def at(self, spreads: float) -> float:
        """The value that many spreads from the typical one."""
        if self.by_factor:
            factor = math.exp(self.spread * min(max(spreads, -_FURTHEST), _FURTHEST))
            return self.typical * factor / (1 + (factor - 1) * self.typical / self.ceiling)
        return self.typical + self.spread * spreads


def parameters_at(priors: Mapping[str, Belief], position: Array) -> dict[str, float]:
    """The parameters at `position`, which counts spreads in the order of `priors`."""
    found = {name: prior.at(z) for (name, prior), z in zip(priors.items(), position.tolist(), strict=True)}
    blackness = min(max(found.get("loss", 0.0) / _SELECTIVE_LOSS, 1.0), _BLACKEST)
    return {name: size * blackness ** priors[name].growth for name, size in found.items()}


def priors_of(kind: str, logged: Collection[str]) -> dict[str, Belief]:
    """For `glazed`, `evacuated-tube` or `unglazed`, with those of wind, longwave, diffuse and covered."""

    def by_kind(*sizes: tuple[float, float]) -> tuple[float, float]:
        return sizes[("glazed", "evacuated-tube", "unglazed").index(kind)]

    priors = {
        "optical": Belief(0.75, 0.4, "open"),
        "loss": Belief(*by_kind((3.5, 4.0), (1.3, 3.0), (15.0, 15.0)), "open"),
        "kd": Belief(*by_kind((0.9, 0.1), (1.05, 0.25), (0.95, 0.1)), "diffuse"),
        "circumsolar": Belief(0.0, 0.12 if "diffuse" in logged else 0.4, "diffuse"),
        "curvature": Belief(*by_kind((0.011, 0.007), (0.005, 0.004), (0.04, 0.04)), "curvature"),
        "warmth": Belief(*by_kind((0.001, 0.0015), (0.004, 0.004), (0.002, 0.002)), "ambient"),
        "wind_loss": Belief(*by_kind((0.07, 0.07), (0.005, 0.015), (2.5, 1.5)), "wind"),
        "sky": Belief(*by_kind((0.09, 0.05), (0.015, 0.015), (0.7, 0.25)), "sky"),
        # Without a ceiling, a plant's errors would be explained by an absorber that nobody builds.
        "resistance": Belief(
            *by_kind((0.018, 0.8), (0.025, 0.9), (0.015, 0.9)), "capacity", True, _MOST_RESISTANCE[kind]
        ),
        "absorber": Belief(*by_kind((2000.0, 1.0), (6000.0, 1.0), (8000.0, 1.2)), "capacity", True),
        "fluid": Belief(*by_kind((3000.0, 1.0), (3000.0, 1.0), (12_000.0, 1.0)), "capacity", True),
        "inlet_pipe": Belief(300.0, 1.2, "capacity", True),
        "outlet_pipe": Belief(800.0, 1.2, "capacity", True),
        "slow_coupling": Belief(1.2, 0.9, "capacity", True),
        "slow_time": Belief(600.0, 0.6, "capacity", True),
    }
    if kind == "evacuated-tube":
        priors |= {name: Belief(0.0, 1.5 * prior.spread, "angle") for name, prior in BEND_PRIORS.items()}
        priors |= {
            "longitudinal": Belief(0.0, 0.04, "longitudinal"),
            "round": Belief(0.0, 0.6, "longitudinal"),
        }
    else:
        priors["b0"] = Belief(0.06 if kind == "unglazed" else 0.13, 0.12, "angle")
        priors |= {"shoulder": Belief(0.04, 0.04, "angle"), "grazing": Belief(0.015, 0.04, "angle")}
        priors["frame"] = Belief(*((0.012, 0.012) if kind == "unglazed" else (0.042, 0.02)), "angle")
    if "wind" in logged:
        priors["wind_power"] = Belief(*by_kind((0.2, 0.5), (0.2, 0.0), (0.85, 0.2)), "wind")
        priors["wind_gain"] = Belief(*by_kind((0.0, 0.0007), (0.0, 0.0003), (0.0, 0.012)), "wind")
        priors["wind_sky"] = Belief(*by_kind((0.01, 0.008), (0.0, 0.0), (0.0, 0.012)), "wind")
    else:
        priors["wind_error"] = Belief(0.0, 1.0, "wind")
    if "longwave" not in logged:
        priors |= {"sky_error": Belief(0.0, 12.0, "sky"), "clouds": Belief(0.6, 0.25, "sky")}
    if "covered" in logged:
        priors["leak"] = Belief(0.0, 0.05, "cover")
    if kind == "glazed":
        priors["glass_time"] = Belief(400.0, 0.0, "wind")
        priors |= {name: replace(priors[name], growth=n) for name, n in _GROWTH.items() if name in priors}
    return priors
