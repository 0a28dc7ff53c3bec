"""Finds tests that cannot succeed in any weather, before a run spends a day on them."""

import math

from heliotest.engine.judging.campaign import Campaign
from heliotest.engine.methods import TESTS
from heliotest.engine.methods.steady_state.inlets import NOON_SIDES
from heliotest.engine.planning.daylight import Daylight
from heliotest.engine.planning.rule_limits import RuleLimits, limits_of
from heliotest.engine.sequencing.rig_state import Mounting

HORIZON = 31
"""How many days ahead to look."""
_EVERY = 5


def obstacles(mounting: Mounting, campaign: Campaign, first_day: int) -> dict[str, str]:
    """By test, why it can get no point in the month from `first_day`, even under the clearest sky."""
    days = [Daylight(mounting, day) for day in range(first_day, first_day + HORIZON, _EVERY)]
    outdoors = not mounting.site.indoor
    reasons = {
        test: _too_slow(campaign, test)
        or (_obstacle(mounting, campaign, test, days) if TESTS[test].sunlit and outdoors else None)
        for test in campaign.tests
    }
    return {test: reason for test, reason in reasons.items() if reason}


def _too_slow(campaign: Campaign, test: str) -> str | None:
    """A limit that depends on what is yet to be measured is left to the judge."""
    book, period = campaign.window_rules(test).book, campaign.context.step
    for criterion in book.criteria:
        if criterion.measure.name == "interval" and criterion.high and criterion.where is None:
            is_fixed = not any(part.role in ("statistic", "fact") for part in criterion.high.walk())
            if is_fixed and period > (longest := book.limits(criterion.id)[1]):
                return (
                    f"the rig's period is {period:g} s, and the rule '{criterion.id}' allows {longest:g} s "
                    "between samples; shorten the period"
                )
    return None


def _obstacle(mounting: Mounting, campaign: Campaign, test: str, days: list[Daylight]) -> str | None:
    limits, when = limits_of(campaign, test), f"in the plan's hours of the next {HORIZON} days"
    nearest, allowed = min(day.nearest_angle for day in days), limits.incidence
    if TESTS[test].takes_angles and "incidence" not in campaign.window_rules(test).book.waived:
        # Every other angle is referred to a point near the normal.
        allowed = campaign.window_rules(test).book.definition("normal-angle", campaign.facts, math.inf)
    if nearest == math.inf:
        return f"the sun does not rise {when}"
    if nearest > allowed:
        return (
            f"{when} the sun comes no nearer than {nearest:.0f} deg to the collector's normal, and the rule "
            f"'incidence' allows {allowed:.0f} deg; change the tilt, the hours or the season"
        )
    if not any(day.span(limits) for day in days):
        brightest = max(day.irradiance[day.incidence <= allowed].max(initial=0.0) for day in days)
        return (
            f"{when} the clearest sky gives the collector {brightest:.0f} W/m2 at most, and the rule "
            f"'irradiance-floor' asks for {limits.floor:.0f} W/m2; change the tilt, the hours or the season"
        )
    if max(_length(day, limits) for day in days) < limits.data:
        return (
            f"{when} the sun never meets the rules for as long as a data period, {limits.data / 60:.0f} min"
        )
    return _one_sided(mounting, campaign, test, days, limits)


def _length(day: Daylight, limits: RuleLimits) -> float:
    first, last = day.span(limits) or (0.0, 0.0)
    return last - first


def _one_sided(
    mounting: Mounting, campaign: Campaign, test: str, days: list[Daylight], limits: RuleLimits
) -> str | None:
    book = campaign.window_rules(test).campaign_book
    sided = (c for c in book.criteria if c.measure.name == "pairs" or c.rule in NOON_SIDES.values())
    rule = next((c.rule for c in sided if c.id not in book.waived), None)
    if rule is None or any(
        (span := day.span(limits)) and span[0] < mounting.noon(day.day) < span[1] for day in days
    ):
        return None
    return (
        f"the rule '{rule}' asks for points on both sides of solar noon, and within the plan's hours the sun "
        "meets the other rules on one side only; change the hours or the azimuth"
    )
