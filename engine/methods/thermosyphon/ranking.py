"""Ranking water heaters on both phases."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

ReverseFlow = Literal["none", "untested", "some", "severe"]

RATING_X = 0.5
"""K m2 day/MJ. In use X is low, as the night's draw refills the tank with cold water (section 5.4.2)."""

HOW = (
    f"Collecting is ranked by the daily efficiency at X = {RATING_X:g} K m² day/MJ, since a heater in use "
    "starts the day cool. Cooling is ranked by the time constant, longest first. Overall, systems shown to "
    "have no reverse flow come first, then those not tested for it, then those that have it; within each "
    "group the better collector wins. This weighting is heliotest's own: Huang and Du give none."
)
_GROUPS: dict[ReverseFlow, int] = {"none": 0, "untested": 1, "some": 2, "severe": 2}


@dataclass(frozen=True)
class Rating:
    """What one system's test found. NaN is unknown."""

    label: str
    alpha0: float
    u_s: float
    tau_c: float
    reverse_flow: ReverseFlow

    @property
    def efficiency(self) -> float:
        return self.alpha0 - self.u_s * RATING_X


@dataclass(frozen=True)
class Standing:
    """Places count from 1, and equals share one. A system lacks the places that its results cannot give."""

    rating: Rating
    overall: int | None
    collecting: int | None
    cooling: int | None


def rank(ratings: Sequence[Rating]) -> list[Standing]:
    """Best overall first."""
    collected = [rating for rating in ratings if 0 < rating.efficiency < 1]
    cooled = [rating for rating in ratings if math.isfinite(rating.tau_c)]
    overall = _places(collected, lambda rating: (_GROUPS[rating.reverse_flow], -rating.efficiency))
    collecting = _places(collected, lambda rating: -rating.efficiency)
    cooling = _places(cooled, lambda rating: -rating.tau_c)
    standings = [
        Standing(rating, overall.get(rating.label), collecting.get(rating.label), cooling.get(rating.label))
        for rating in ratings
    ]
    return sorted(
        standings, key=lambda standing: (standing.overall or math.inf, standing.cooling or math.inf)
    )


def _places(ratings: Sequence[Rating], key: Callable[[Rating], Any]) -> dict[str, int]:
    keys = sorted(map(key, ratings))
    return {rating.label: keys.index(key(rating)) + 1 for rating in ratings}
