"""What a test's rules ask of the sun and of the rig, read from the rule file for planning ahead."""

import math
from dataclasses import dataclass

import numpy as np

from heliotest.engine.data.learned_parameters import flat_angle
from heliotest.engine.judging.campaign import Campaign
from heliotest.engine.judging.measures import Facts
from heliotest.knowledge.expressions.evaluate import over_floats
from heliotest.knowledge.expressions.tree import Node


@dataclass(frozen=True)
class RuleLimits:
    """Estimates only: the judge alone accepts a point. A limit that is absent or waived is infinite."""

    data: float
    """The length of a data period."""
    lead_in: float
    """Seconds before the data period during which the rig must be steady."""
    sky_lead: float
    """Seconds before the data period during which the sky must be steady."""
    floor: float
    diffuse: float
    incidence: float


def limits_of(campaign: Campaign, test: str, trial: float = 0.0) -> RuleLimits:
    """Read a test's limits from its rules. `trial` (s) is the data period where windows are events."""
    window_rules = campaign.window_rules(test)
    book, facts = window_rules.book, campaign.facts
    criteria = {criterion.id: criterion for criterion in book.criteria if criterion.id not in book.waived}

    def period(text: str) -> float:
        return over_floats(book.parser.period(text))(facts)

    def limit(node: Node | None, absent: float) -> float:
        if node is None or any(part.role == "statistic" for part in node.walk()):
            return absent
        known = Facts(facts, lambda curve, _: flat_angle(curve.args[0].value, facts["b0"], specimen))
        with np.errstate(all="ignore"):
            value = float(node.over_arrays(known))
        return absent if math.isnan(value) else value

    specimen = campaign.context.specimen
    facts["data"] = period(window_rules.spec.data) if window_rules.spec.data else trial
    facts["lead_in"] = sky_lead = period(window_rules.spec.lead_in)
    floor, diffuse, incidence, steady = map(
        criteria.get, ("irradiance-floor", "diffuse-fraction", "incidence", "irradiance-steady")
    )
    if window_rules.spec.data:
        sky_lead = period(steady.spec.over) - facts["data"] if steady and steady.spec.over else 0.0
    # The angle modifier's rule of that name limits the distance from a target, and not the angle.
    plain = incidence and incidence.measure.role == "statistic" and incidence.measure.needs("channel")
    return RuleLimits(
        facts["data"],
        facts["lead_in"],
        max(0.0, sky_lead),
        limit(floor.low if floor else None, -math.inf),
        limit(diffuse.high if diffuse else None, math.inf),
        limit(incidence.high if incidence and plain == {"incidence"} else None, math.inf),
    )
