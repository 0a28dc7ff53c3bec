"""For a test with no point: the windows that came closest, and the limits that would admit them."""

import math
from collections.abc import Collection
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, Context

import numpy as np

from heliotest.engine.judging.campaign import Campaign
from heliotest.engine.judging.judge import JudgedBlock
from heliotest.engine.judging.window_rules import WindowRules
from heliotest.knowledge.arrays import Array
from heliotest.knowledge.rulebook.decisions import Check

SHOWN = 3
_OUT_OF_REACH = 1000.0
"""The distance of a rule that no change of a limit would meet."""


@dataclass(frozen=True)
class NearMiss:
    start: float
    end: float
    checks: tuple[Check, ...]
    """Those that rejected it."""
    settings: tuple[str, ...]
    """The `--set` values that would admit it; none if a reading was missing."""


def _distances(window_rules: WindowRules, judged: JudgedBlock) -> Array:
    """How far each window is from passing: 1 for each failed rule, plus its miss as a share of the limit."""
    measured, low, high = judged.readings
    rows = {criterion.id: row for row, criterion in enumerate(window_rules.book.criteria)}
    patterns, total = judged.verdicts.patterns, np.zeros(len(judged.verdicts))
    for rule in {rule for pattern in patterns for rule in pattern.blockers}:
        blocked = np.array([rule in pattern.blockers for pattern in patterns])[judged.verdicts.pattern]
        if (row := rows.get(rule)) is None:
            total += blocked * _OUT_OF_REACH
            continue
        limit = np.where(measured[row] < low[row], low[row], high[row])
        with np.errstate(all="ignore"):
            share = np.fmin(np.abs(measured[row] / limit - 1), np.where(limit == 0, 10, _OUT_OF_REACH))
        total += np.where(blocked, 1 + share, 0)
    return total


def _setting(check: Check) -> str:
    low = check.min is not None and check.measured < check.min
    limit = Context(3, ROUND_FLOOR if low else ROUND_CEILING).create_decimal(repr(check.measured))
    return f"{check.id}.{'min' if low else 'max'}={limit.normalize():f}"


def _settings(
    window_rules: WindowRules, checks: tuple[Check, ...], written: Collection[str]
) -> tuple[str, ...]:
    criteria = {criterion.id: criterion for criterion in window_rules.book.criteria}
    gaps = [check.measured for check in checks if criteria[check.id].measure.name == "missing"]
    if 100 in gaps or any(check.id not in written for check in checks):
        return ()
    # Unless statistics skip what is missing, the window would become a point with no efficiency.
    skip = ["windows.missing=skip"] if gaps and window_rules.spec.missing != "skip" else []
    return (*map(_setting, checks), *skip)


def nearest_windows(campaign: Campaign, test: str) -> list[NearMiss]:
    again = Campaign(campaign.context, campaign.rules, campaign.tests, campaign.history, campaign.masks)
    window_rules = again.window_rules(test)
    candidates: list[tuple[float, float, float, Array]] = []
    for judged in again.judge(campaign.history(-math.inf, math.inf), final=campaign.context.source == "log"):
        if judged.test == test:
            distances, verdicts = _distances(window_rules, judged), judged.verdicts
            for _ in range(min(SHOWN, len(verdicts))):
                if math.isinf(distances[best := int(distances.argmin())]):
                    break
                start, end = float(verdicts.start[best]), float(verdicts.end[best])
                candidates.append((distances[best], start, end, judged.readings[:, :, [best]]))
                distances[(verdicts.start < end) & (verdicts.end > start)] = distances[best] = np.inf
    misses = []
    for _, start, end, readings in sorted(candidates, key=lambda candidate: candidate[:2])[:SHOWN]:
        judgement = window_rules.judgement(readings, 0)
        blockers = judgement.decision.blockers
        checks = tuple(check for check in judgement.checks if check.id in blockers)
        mendable = sum(check.outcome == "fail" for check in checks) == len(blockers)
        settings = _settings(window_rules, checks, campaign.rules.test(test).criteria) if mendable else ()
        misses.append(NearMiss(start, end, checks, settings))
    return misses
