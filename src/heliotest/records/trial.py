"""A record's results under other limits. Nothing is stored."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from heliotest import arguments
from heliotest.engine.results.assessment import assess
from heliotest.engine.rule_tools.rejudge import build_on
from heliotest.io.record.reader import Reader
from heliotest.io.record.record import versions
from heliotest.knowledge.json_types import Json
from heliotest.knowledge.rulebook.settings import refuse_idle_settings
from heliotest.records.amending import Outcome, opened
from heliotest.records.folders import locate
from heliotest.records.header import RecordHeader
from heliotest.records.replay import findings_of, judge_all
from heliotest.records.result import results_of


def outcome_under(record: Reader, settings: Sequence[str]) -> Outcome:
    """The points and results that the record's samples give with these further settings."""
    stored = RecordHeader.from_header(record.header)
    refuse_idle_settings(stored.standard, settings, stored.tests)
    masks = record.masks()
    campaigns = replace(stored, settings=[*stored.settings, *settings]).campaigns(record.samples, masks)
    # Other versions may have measured otherwise.
    if record.is_assessed and record.assessed_by == versions():
        for name, earlier in stored.campaigns(record.samples, masks).items():
            build_on(campaigns[name], earlier, partial(record.verdicts, name))
    judge_all(campaigns, record.sample_blocks())
    points = {(name, test): one.points(test) for name, one in campaigns.items() for test in one.tests}
    return Outcome(assess(campaigns, findings_of(record), near_misses=False), points)


def trial(folder: arguments.Folder, settings: arguments.Settings) -> Json:
    """The results.json that `analyze(folder, settings=settings)` would write."""
    changes, (root, specimen) = arguments.settings(settings), locate(folder)
    with opened(root, dry_run=True) as record:
        return results_of(outcome_under(record, changes).assessment["results"], specimen)
