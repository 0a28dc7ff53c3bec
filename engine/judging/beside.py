"""Tests that judge a run's samples beside the plan's own, and have no say in the run.

They are worked out from the stored samples when results are asked for, so the loop does nothing for them.
"""

from dataclasses import replace

from heliotest.engine.judging.campaign import Campaign
from heliotest.engine.judging.window_rules import WindowRules


def hindrance(window_rules: WindowRules) -> str | None:
    """Why a test cannot judge this specimen's samples at all."""
    needed = set(window_rules.method.needed_channels())
    needed.update(*(criterion.needs("channel") for criterion in window_rules.book.deciding))
    absent = sorted(needed - window_rules.available)
    return window_rules.method.refusal() or (f"it needs {', '.join(absent)}" if absent else None)


def campaigns_beside(campaign: Campaign) -> tuple[list[Campaign], dict[str, str]]:
    """A fresh campaign for each such test, with no samples yet; and by test, why one is left out."""
    context = replace(campaign.context, precision={}, beside=())
    made, left_out = [], {}
    for rules in campaign.context.beside:
        for test in (test for test in rules.tests if test not in campaign.tests):
            own = Campaign(context, rules, [test], campaign.history, campaign.masks, checked=False)
            own.confirms = False
            if why := hindrance(own.window_rules(test)):
                left_out[test] = why
            else:
                made.append(own)
    return made, left_out
