"""Findings on how a log was read: rows that were lost or mended, and channels too slow for a rule."""

import numpy as np

from heliotest.engine.data.context import Context
from heliotest.engine.fit import Finding
from heliotest.engine.judging.campaign import Campaign
from heliotest.engine.judging.slow_channels import MEANS, READINGS_NEEDED, fickle_channels
from heliotest.knowledge import channels, times

_NAMED_REPAIRS = 3


def repaired_rows(context: Context) -> list[Finding]:
    if not context.repairs:
        return []
    named, more = context.repairs[:_NAMED_REPAIRS], len(context.repairs) - _NAMED_REPAIRS
    message = f"The log has dropped, repaired or unmatched rows: {'; '.join(named)}"
    message += f"; and {more} more, which the report lists." if more > 0 else "."
    fix = "Check these places in the file, and the setup's 'log' key."
    return [Finding("rows-repaired", message, details={"fix": fix})]


def too_slow(campaign: Campaign, test: str) -> list[Finding]:
    """For each slow channel, the rules that it kept from every window, or else that it blurs the points."""
    window_rules, tally = campaign.window_rules(test), campaign.judges[test].tally
    sampling = window_rules.sampling
    if not sampling.slow or not tally:
        return []
    rules: dict[str, list[str]] = {}
    fickle = fickle_channels(sampling.slow, window_rules.method.own_channels)
    for criterion in window_rules.book.criteria:
        outcomes = {decision[criterion.id] for decision in tally}
        names = set[str]()
        for node in (node for side in criterion.nodes for node in side.walk()):
            if node.name in READINGS_NEEDED and node.role != "function" and outcomes == {"unknown"}:
                names.update(node.needs("channel"))
            elif node.name in MEANS and node.role == "statistic" and outcomes == {"unknown"}:
                names.update(fickle.keys() & node.needs("channel"))
            elif node.name == "interval" and outcomes <= {"fail", "unknown"}:
                names.update(name for _, read in sampling.reads for name in read)
        for name in sorted(names & sampling.slow.keys()):
            rules.setdefault(name, []).append(criterion.rule)
    seldom = {name: f"for {', '.join(dict.fromkeys(ids))}" for name, ids in rules.items()}
    if len(points := campaign.points(test)):
        period = float(np.median(points.end - points.start))
        logged = {channels.name_of(key) for key in campaign.context.steps}
        for name in sorted(logged & sampling.slow.keys()):
            if 2 * sampling.slow[name] > period:
                seldom.setdefault(name, f"for a sure mean over {times.duration_text(period)}")
    return [
        Finding(
            "slow-channel",
            f"{name} has a true reading only every {times.duration_text(sampling.slow[name])}, "
            f"which is too seldom {what}.",
            name,
            {"fix": "Log it more often, or a counter in finer steps."},
        )
        for name, what in seldom.items()
    ]
