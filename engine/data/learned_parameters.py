"""What one test tells the later ones: the time constant, and the angle modifier."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from heliotest.engine.data.samples import Samples
from heliotest.knowledge.arrays import Array
from heliotest.plans.setup import Rated, Specimen

LEARNED_UNITS = {"tau": "s", "tau95": "s", "b0": "1", "flat_along": "deg", "flat_across": "deg"}
_FLAT = 0.02
"""`flat_along` and `flat_across` are the angles up to which a modifier stays this close to 1."""
CURVES = {"flat_angle": ("1", "deg")}


@dataclass(frozen=True)
class LearnedParameters:
    """Values that one test has measured (tau, b0), for the rules of later windows to use."""

    facts: Mapping[str, float]
    holds_for: Mapping[str, Sequence[float]] = field(default_factory=dict)
    """The range of each channel in which the facts hold, such as the flow for tau."""
    time: float = -math.inf
    """UTC seconds; windows that end later use these values. `Campaign` fills it in."""


def stated_facts(specimen: Specimen) -> dict[str, float]:
    """The values that the setup file states. They hold until a test has measured them."""
    stated = {"tau": specimen.tau, "tau95": specimen.tau95, "b0": (specimen.rated or Rated()).b0}
    rated = specimen.rated or Rated()
    stated |= flat_angles(rated.iam_longitudinal or rated.iam, rated.iam_transversal or rated.iam)
    return {name: math.nan if value is None else float(value) for name, value in stated.items()}


def flat_angles(
    along: Mapping[float, float] | None, across: Mapping[float, float] | None
) -> dict[str, float]:
    """`flat_along` and `flat_across`, from the tables of modifiers that are known."""
    tables = {"flat_along": along, "flat_across": across}
    return {name: _first_departure(table, _FLAT) if table else math.nan for name, table in tables.items()}


def facts_at(
    stated: Mapping[str, float],
    learned_parameters: Sequence[LearnedParameters],
    samples: Samples,
    ends: Array,
) -> dict[str, Any]:
    """Each fact's value for the windows with these `ends`.

    A learned value replaces the stated one if it was known before the window's end, and the window's last
    sample lies within its `holds_for`.
    """
    facts: dict[str, Any] = dict(stated)
    for parameters in learned_parameters:
        holds = ends > parameters.time
        for channel, (low, high) in parameters.holds_for.items():
            reading = samples.get(channel)[samples.time.searchsorted(ends, "right") - 1]
            holds &= (reading >= low) & (reading <= high)
        for name, value in parameters.facts.items():
            facts[name] = np.where(holds, value, facts.get(name, math.nan))
    return facts


def flat_angle(share: float, b0: Any, specimen: Specimen) -> Any:
    """The angle up to which the modifier stays within `share` of 1: by `b0`, else by the rated tables."""
    rated = specimen.rated
    tables = [t for t in (rated.iam, rated.iam_longitudinal, rated.iam_transversal) if t] if rated else []
    tabulated = min((_first_departure(table, share) for table in tables), default=math.nan)
    return np.where(np.greater(b0, 0), np.degrees(np.arccos(1 / (1 + np.divide(share, b0)))), tabulated)


def _first_departure(table: Mapping[float, float], share: float) -> float:
    angle, modifier = 0.0, 1.0
    for next_angle, next_modifier in sorted(({90.0: 0.0} | dict(table)).items()):
        if abs(next_modifier - 1) > share:
            bound = 1 + math.copysign(share, next_modifier - 1)
            return angle + (next_angle - angle) * (bound - modifier) / (next_modifier - modifier)
        angle, modifier = next_angle, next_modifier
    return 90.0
