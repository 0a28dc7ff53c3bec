"""The inlet temperatures that a steady-state test still lacks: the plan's, then the standard's."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from heliotest.engine.judging.campaign import Campaign
from heliotest.engine.sequencing.rig_state import Mounting
from heliotest.knowledge.rulebook.decisions import Need

NEAR = 1.5
"""K within which a point counts as taken at a wanted temperature."""
_COLDEST = 5.0
_USUAL_TOP = {"unglazed": 45.0}
_OTHER_TOP = 80.0
_USUAL_TOLERANCE = 0.07
"""Our own slack in following the air, where the rules name no levels. It judges no point."""
_USUAL_LEVELS = 4
"""Where the rules name no number of temperatures."""
_MOST_ROUNDS = 4


@dataclass(frozen=True)
class Wanted:
    key: str
    """Identifies this need for as long as it is unmet."""
    inlet: float
    reason: str
    level: float | None = None
    """Its share of the way from ambient to the top, if the inlet must follow the air."""


class Inlets:
    def __init__(self, mounting: Mounting, test: str) -> None:
        self._mounting, self._test = mounting, test
        self.top = mounting.specimen.max_temperature or _USUAL_TOP.get(mounting.specimen.kind, _OTHER_TOP)

    def at_level(self, level: float, ambient: float) -> float:
        return round(max(_COLDEST, min(ambient + level * (self.top - ambient), self._mounting.max_inlet)), 1)

    def tolerance(self, campaign: Campaign) -> float:
        """How far a point may lie from its level, as a share of the way."""
        book = campaign.window_rules(self._test).campaign_book
        return book.definition("level-tolerance", campaign.facts, _USUAL_TOLERANCE)

    def wanted(self, campaign: Campaign, ambient: float) -> list[Wanted]:
        needs = [need for need in campaign.needs(self._test) if _points_can_meet(need)]
        by_level = [need for need in needs if "level" in need.about]
        found = [*self._listed(campaign), *self._levels(campaign, by_level, ambient)]
        return found or (
            list(self._spread(campaign, needs[0], ambient)) if len(needs) > len(by_level) else []
        )

    def _listed(self, campaign: Campaign) -> Iterator[Wanted]:
        """Each of the plan's temperatures takes one point, so one that is listed twice takes two."""
        unclaimed = campaign.points(self._test)["inlet"].tolist()
        for position, inlet in enumerate(self._mounting.plan.tests[self._test].inlets):
            nearest = min(unclaimed, key=lambda taken: abs(taken - inlet), default=math.inf)
            if abs(nearest - inlet) <= NEAR:
                unclaimed.remove(nearest)
            else:
                yield Wanted(f"listed {position}", inlet, "next in the plan's list")

    def _levels(self, campaign: Campaign, needs: Sequence[Need], ambient: float) -> Iterator[Wanted]:
        """A level is held until its needs are met. Held across noon, its points come to mirror each other."""
        first = {need.about["level"]: need for need in reversed(needs)}
        for level, need in sorted(first.items()):
            lowest = ambient + (level - self.tolerance(campaign)) * (self.top - ambient)
            if lowest < self._mounting.max_inlet:
                yield Wanted(f"level {level:g}", self.at_level(level, ambient), need.message, level)

    def _spread(self, campaign: Campaign, need: Need, ambient: float) -> Iterator[Wanted]:
        """For a standard that names no temperatures: evenly from ambient to the top, in rounds."""
        levels, quota = self._shape(campaign)
        points = campaign.points(self._test)
        lowest = float(points["inlet"].min()) if len(points) else math.inf
        # Once measured, the lowest temperature stays, so that its points make one group.
        start = float(np.fmin(lowest, ambient)) if lowest > ambient + 10 else lowest
        grid = (
            np.linspace(max(start, _COLDEST), min(self.top, self._mounting.max_inlet), levels)
            .round(1)
            .tolist()
        )
        taken = Counter(
            step
            for inlet in points["inlet"]
            for step, wanted in enumerate(grid)
            if abs(inlet - wanted) <= NEAR
        )
        rounds = min(taken[step] for step in range(levels)) // quota + 1
        for step, inlet in enumerate(grid if rounds <= _MOST_ROUNDS else ()):
            if taken[step] < rounds * quota:
                follows_air = step == 0 and start != lowest
                yield Wanted(f"spread {step}", inlet, need.message, 0.0 if follows_air else None)

    def _shape(self, campaign: Campaign) -> tuple[int, int]:
        """How many temperatures the campaign rules ask for, and how many points at each."""
        book = campaign.window_rules(self._test).campaign_book
        levels, each, total = 0, 1, 0
        for criterion in book.criteria:
            least, measure = book.limits(criterion.id, campaign.facts)[0], criterion.measure
            if not math.isfinite(least) or criterion.where is not None:
                continue
            if measure.name == "count":
                total = max(total, math.ceil(least))
            elif measure.name == "levels":
                levels = max(levels, math.ceil(least))
                each = max([each, *(math.ceil(option.value) for option in measure.args[2:])])
        levels = max(levels, 2) if levels else _USUAL_LEVELS
        return levels, max(each, math.ceil(total / levels))


def _points_can_meet(need: Need) -> bool:
    """Whether more points can meet a need. Not if a setup value is missing, or the range too wide."""
    return not need.lacks and need.id != "ambient-range"
