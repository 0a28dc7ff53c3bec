"""The inlet temperatures that a steady-state test still lacks: the plan's, then the standard's."""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace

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
_USUAL_RISE = 7.0  # K from inlet to outlet, until one is measured
_COLD = 6.0
"""K above its aim up to which a point counts as one of the lowest level."""
_NEAR_AMBIENT_SLACK = 1.5  # K that the air may move before the lowest inlet follows, under NEAR_AMBIENT
_LOWEST = "spread 0"
NEAR_AMBIENT = "near-ambient"
NOON_SIDES = {-1: "before-noon", 1: "after-noon"}
BEYOND_MENDING = ("ambient-range", "flow-range")
"""The ids of campaign rules. More points cannot narrow a range."""


@dataclass(frozen=True)
class Wanted:
    key: str
    """Identifies this need for as long as it is unmet."""
    inlet: float
    reason: str
    level: float | None = None
    """Its share of the way from ambient to the top, if the inlet must follow the air."""
    below: float = 0.0
    """K by which the inlet then stays below that level."""
    side: int = 0
    """-1 if the point must lie before solar noon, 1 if after it."""


class Inlets:
    def __init__(self, mounting: Mounting, test: str) -> None:
        self._mounting, self._test = mounting, test
        self.top = mounting.specimen.max_temperature or _USUAL_TOP.get(mounting.specimen.kind, _OTHER_TOP)

    def at_level(self, level: float, ambient: float) -> float:
        return round(max(_COLDEST, min(ambient + level * (self.top - ambient), self._mounting.max_inlet)), 1)

    def tolerance(self, campaign: Campaign) -> float:
        """How far a point may lie from its level, as a share of the way."""
        book = campaign.window_rules(self._test).campaign_book
        usual = _USUAL_TOLERANCE
        if self._asks(campaign, NEAR_AMBIENT):
            usual = min(usual, _NEAR_AMBIENT_SLACK / max(self.top - _COLDEST, 1.0))
        return book.definition("level-tolerance", campaign.facts, usual)

    def wanted(
        self, campaign: Campaign, ambient: float, side: int = -1, missed: Collection[str] = ()
    ) -> list[Wanted]:
        """`side` is the present side of noon. `missed` has the keys of inlets that the rig fell short of."""
        needs = [need for need in campaign.needs(self._test) if _points_can_meet(need)]
        by_level = [need for need in needs if "level" in need.about]
        found = [*self._listed(campaign), *self._levels(campaign, by_level, ambient)]
        general = [need for need in needs if need not in by_level and "inlet" not in need.then]
        if general and not found:
            found = list(self._spread(campaign, general[0], ambient, side, missed))
        return found or [wanted for need in needs for wanted in self._named(campaign, need, ambient)]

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

    def _named(self, campaign: Campaign, need: Need, ambient: float) -> Iterator[Wanted]:
        """The inlet that a rule names, as far as the rig's limits allow."""
        if need.id == NEAR_AMBIENT:
            below = self._below_air(campaign)
            yield Wanted(need.id, self.at_level(0.0, ambient - below), need.message, 0.0, below)
        elif need.inlet is not None:
            inlet = round(max(_COLDEST, min(need.inlet, self._mounting.max_inlet)), 1)
            if not (np.abs(campaign.points(self._test)["inlet"] - inlet) <= NEAR).any():
                yield Wanted(need.id, inlet, need.message)

    def _below_air(self, campaign: Campaign) -> float:
        """How far below the air the lowest inlet lies, where the rules want the mean at ambient."""
        if not self._asks(campaign, NEAR_AMBIENT) or self._mounting.specimen.kind == "air":
            return 0.0
        rises = campaign.points(self._test)["temperature_rise"]
        return float(round((np.nanmax(rises) if np.isfinite(rises).any() else _USUAL_RISE) / 2))

    def _asks(self, campaign: Campaign, rule: str) -> bool:
        book = campaign.window_rules(self._test).campaign_book
        return any(map(math.isfinite, book.limits(rule, campaign.facts)))

    def _spread(
        self, campaign: Campaign, need: Need, ambient: float, side: int, missed: Collection[str]
    ) -> Iterator[Wanted]:
        """For a standard that names no temperatures: evenly from ambient to the top, in rounds."""
        levels, quota = self._shape(campaign)
        points, below = campaign.points(self._test), self._below_air(campaign)
        # Once measured, the lowest temperature stays, so that its points make one group.
        cold = points["inlet"][points["inlet"] - points["ambient"] <= _COLD - below]
        if not len(cold) and _LOWEST in missed:
            cold = np.sort(points["inlet"])
        start = float(cold[0]) if len(cold) else ambient - below
        top = min(self.top, self._mounting.max_inlet)
        grid = np.linspace(max(start, _COLDEST), top, levels).round(1).tolist()
        wanted = [Wanted(f"spread {step}", inlet, need.message) for step, inlet in enumerate(grid)]
        if not len(cold):
            wanted[0] = replace(wanted[0], level=0.0, below=below)
        at_level = [np.abs(points["inlet"] - inlet) <= NEAR for inlet in grid]
        sides = [side for side, rule in NOON_SIDES.items() if self._asks(campaign, rule)]
        morning, one_sided = points["solar_time"] < 0, []
        for one, there in zip(wanted, at_level, strict=True):
            lacking = [s for s in sides if (there & (morning == (s < 0))).sum() < math.ceil(quota / 2)]
            one_sided += [replace(one, side=side if side in lacking else lacking[0])] if lacking else []
        taken = [int(there.sum()) for there in at_level]
        rounds = min(taken) // quota + 1
        short = [one for one, count in zip(wanted, taken, strict=True) if count < rounds * quota]
        yield from one_sided or (short if rounds <= _MOST_ROUNDS else ())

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
    return not need.lacks and need.id not in BEYOND_MENDING
