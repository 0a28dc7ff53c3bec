"""Finds the points that still need a twin: a point as far from solar noon, on its other side."""

from dataclasses import dataclass

import numpy as np

from heliotest.engine.judging.campaign import Campaign
from heliotest.engine.judging.point_measures import PointMeasures, mirrored_pairs
from heliotest.knowledge.expressions.evaluate import over_floats


@dataclass(frozen=True)
class Pairing:
    """One temperature level's state. Times are seconds from solar noon, at the middle of a data period."""

    lacking: int
    """How many more pairs the rule requires."""
    tolerance: float
    waiting: tuple[float, ...]
    """The points whose twin would make one more pair, if need be by changing other points' partners."""
    single: tuple[int, int]
    """How many points are left over before noon, and after it."""


def pairings(campaign: Campaign, test: str) -> dict[float, Pairing]:
    """By level, for each campaign rule on `pairs` that is not yet met."""
    criteria = {criterion.id: criterion for criterion in campaign.window_rules(test).campaign_book.criteria}
    points, facts, found = campaign.points(test), campaign.facts, {}
    for need in campaign.needs(test):
        criterion = criteria.get(need.check.id)
        if criterion is None or criterion.measure.name != "pairs" or "level" not in need.about or need.lacks:
            continue
        with np.errstate(all="ignore"):
            measures = PointMeasures(points, facts, criterion.where)
            times = measures.series(criterion.measure.args[0])[measures.chosen() == 1]
        tolerance = over_floats(criterion.measure.args[1])(facts)
        pairs = len(mirrored_pairs(times, tolerance))
        waiting = [
            float(time)
            for row, time in enumerate(times)
            if len(mirrored_pairs(np.delete(times, row), tolerance)) == pairs
        ]
        single = int((times < 0).sum()) - pairs, int((times >= 0).sum()) - pairs
        lacking = int(np.ceil((need.check.min or 0) - pairs))
        found[need.about["level"]] = Pairing(lacking, tolerance, tuple(waiting), single)
    return found
