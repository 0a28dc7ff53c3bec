"""Finds faults of sensors and setup files in a log. Python measures facts; diagnosis.yaml decides."""

import numpy as np

from heliotest.engine.data.events import Mask
from heliotest.engine.data.samples import Samples
from heliotest.engine.diagnosis import clock, facing, flicker, heat, noise, scale, sky, spikes, stuck
from heliotest.engine.diagnosis.case import Case, shipped_book
from heliotest.engine.fit import Finding
from heliotest.engine.judging.campaign import Campaign
from heliotest.knowledge.expressions.tree import Vocabulary

VOCABULARY = Vocabulary(
    facts={"unglazed": "1", "air": "1", "concentrating": "1"}
    | {
        name: unit
        for part in (clock, facing, flicker, heat, noise, scale, sky, spikes, stuck)
        for name, unit in part.FACTS.items()
    }
)
VOCABULARIES = dict.fromkeys(
    (
        "scale",
        "efficiency",
        "columns",
        "spikes",
        "facing",
        "clock",
        "stuck",
        "flicker",
        "gain",
        "pair",
        "sky",
        "noise",
    ),
    VOCABULARY,
)


def compile_rules() -> None:
    """Ahead of the first diagnosis, for a caller that is waiting for its samples."""
    for test in VOCABULARIES:
        shipped_book(test, VOCABULARY)


def diagnose(samples: Samples, campaign: Campaign) -> tuple[list[Finding], list[Mask]]:
    """The findings on the campaign's specimen, and masks for the readings that they show to be bad.

    Each check sees the samples without what earlier ones have masked, so that one fault gives one finding.
    """
    case = Case(samples, campaign.context, VOCABULARY)
    if not len(case.samples):
        return [], []
    with np.errstate(all="ignore"):
        scale.check_ranges(case)
        if not campaign.context.rows:
            spikes.check(case)
        facing.check(case)
        if not campaign.context.rows:
            if not case.has_found("wrong-orientation"):
                clock.check(case)
            flicker.check(case)
            stuck.check(case)
        scale.check_efficiency(case)
        heat.check_gain(case)
        if not campaign.context.rows:
            sky.check(case)
            heat.check_pair(case)
            noise.check(case, campaign)
    return case.findings, case.masks
