"""Findings on how a log was read: rows that were lost or mended, and channels too slow for a rule."""

from heliotest.engine.data.context import Context
from heliotest.engine.fit import Finding
from heliotest.engine.judging.campaign import Campaign
from heliotest.engine.judging.slow_channels import READINGS_NEEDED
from heliotest.knowledge import times

_NAMED_REPAIRS = 3


def repaired_rows(context: Context) -> list[Finding]:
    if not context.repairs:
        return []
    named, more = context.repairs[:_NAMED_REPAIRS], len(context.repairs) - _NAMED_REPAIRS
    message = f"Rows of the log were dropped or repaired: {'; '.join(named)}"
    message += f"; and {more} more, which the report lists." if more > 0 else "."
    fix = "Check these places in the file, and the setup's 'log' key."
    return [Finding("rows-repaired", message, details={"fix": fix})]


def too_slow(campaign: Campaign, test: str) -> list[Finding]:
    """For each slow channel, the rules that it kept from every window."""
    window_rules, tally = campaign.window_rules(test), campaign.judges[test].tally
    sampling = window_rules.sampling
    if not sampling.slow or not tally:
        return []
    rules: dict[str, list[str]] = {}
    for criterion in window_rules.book.criteria:
        outcomes = {decision[criterion.id] for decision in tally}
        names = set[str]()
        for node in (node for side in criterion.nodes for node in side.walk()):
            if node.name in READINGS_NEEDED and node.role != "function" and outcomes == {"unknown"}:
                names.update(node.needs("channel"))
            elif node.name == "interval" and outcomes <= {"fail", "unknown"}:
                names.update(name for _, read in sampling.reads for name in read)
        for name in sorted(names & sampling.slow.keys()):
            rules.setdefault(name, []).append(criterion.rule)
    return [
        Finding(
            "slow-channel",
            f"{name} has a true reading only every {times.duration_text(sampling.slow[name])}, "
            f"which is too seldom for {', '.join(dict.fromkeys(ids))}.",
            name,
            {"fix": "Log it more often, or waive the rule in the setup, with a reason."},
        )
        for name, ids in rules.items()
    ]
