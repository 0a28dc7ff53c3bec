"""Sensors whose own noise breaks their steadiness rule, however steady the rig."""

import numpy as np
from numpy.typing import NDArray

from heliotest.engine.data.samples import Samples
from heliotest.engine.diagnosis.case import Case
from heliotest.engine.judging.campaign import Campaign
from heliotest.engine.judging.window_rules import WindowRules
from heliotest.knowledge import channels
from heliotest.knowledge.arrays import Array

FACTS = dict.fromkeys(("noise", "passing", "whiteness"), "1")
_BLOCK = 40
_MOST_BLOCKS = 300
_TRIAL_SPANS = 12
_QUIET = 0.1
"""The quantile of the blocks' noise that is taken as the sensor's own."""


def check(case: Case, campaign: Campaign) -> None:
    """The rule is tried on a reading that is constant but for the noise of the sensor's quiet times."""
    rules_by_test = [e for e in map(campaign.window_rules, campaign.tests) if e.spec.kind == "sliding"]
    if not rules_by_test or (rows := _blocks(case)) is None:
        return
    logged = campaign.derived(case.logged.take(rows.ravel()))
    for window_rules in rules_by_test:
        rules = [
            c.id
            for c in window_rules.book.deciding
            if c.id.endswith("-steady") and len(c.needs("channel")) < 3
        ]
        if rules:
            _try_rules(case, window_rules, rules, logged)


def _blocks(case: Case) -> NDArray[np.intp] | None:
    """Stretches of the log's own rows, with sun and flow."""
    testing = case.running() & (case.samples.get("irradiance") >= case.setting("gain", "sunny"))
    firsts = np.unique(case.logged.time.searchsorted(case.samples.time[testing]) // _BLOCK) * _BLOCK
    firsts = firsts[firsts + _BLOCK <= len(case.logged)]
    return firsts[:: 1 + len(firsts) // _MOST_BLOCKS, None] + np.arange(_BLOCK) if len(firsts) else None


def _own_noise(values: Array) -> tuple[float, float, float]:
    """The noise's standard deviation, its likeness to white noise (1 if white), and the usual reading."""
    blocks = values.reshape(-1, _BLOCK)
    blocks = blocks[np.isfinite(blocks).all(axis=1)]
    if not len(blocks):
        return 0.0, np.nan, np.nan
    noise = np.sqrt(np.mean(np.diff(blocks, 2) ** 2, axis=1) / 6)
    quiet = noise <= np.quantile(noise, 3 * _QUIET)
    # White noise's second differences correlate by -2/3 with their neighbours.
    bends = np.diff(blocks[quiet], 2)
    whiteness = -1.5 * np.mean(bends[:, 1:] * bends[:, :-1]) / np.mean(bends**2)
    return float(np.quantile(noise, _QUIET)), float(whiteness), float(np.median(blocks[quiet]))


def _try_rules(case: Case, window_rules: WindowRules, rules: list[str], logged: Samples) -> None:
    step, reach = case.context.step, window_rules.reach(())
    count = int(min(_TRIAL_SPANS * reach / step, 200_000)) + 2
    found = {
        name: _own_noise(logged[name])
        for c in window_rules.book.deciding
        if c.id in rules
        for name in c.needs("channel")
        if name in logged
    }
    draws = np.random.default_rng(0).standard_normal((len(found), count))
    trial = {
        name: level + noise * draw
        for (name, (noise, _, level)), draw in zip(found.items(), draws, strict=True)
    }
    samples = window_rules.prepare(Samples(step * np.arange(count, dtype=np.float64), trial))
    windows = window_rules.windows(samples, after=reach)
    if not len(windows):
        return
    readings = window_rules.read(samples, windows)
    for criterion, (measured, _, limit) in zip(
        window_rules.book.criteria, readings.transpose(1, 0, 2), strict=True
    ):
        names = sorted(name for name in criterion.nodes[0].needs("channel") if name in found)
        if criterion.id in rules and names and np.isfinite(measured - limit).any():
            name = max(names, key=lambda name: found[name][0])
            noise, whiteness, _ = found[name]
            facts = {"noise": noise, "whiteness": whiteness, "passing": float(np.mean(measured <= limit))}
            unit = "K" if channels.UNITS[name] == "C" else channels.UNITS[name]
            case.judge_whole("noise", facts, name, rule=criterion.id, unit=unit)
