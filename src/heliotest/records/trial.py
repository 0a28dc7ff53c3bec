"""A record's results under other limits. Nothing is stored."""

from dataclasses import replace

from heliotest import arguments
from heliotest.engine.results.assessment import assess
from heliotest.io.record import Record
from heliotest.io.record.chain import refuse_broken
from heliotest.knowledge.json_types import Json
from heliotest.knowledge.rulebook.settings import refuse_idle_settings
from heliotest.records.folders import locate
from heliotest.records.header import RecordHeader
from heliotest.records.replay import findings_of, replay
from heliotest.records.result import results_of


def trial(folder: arguments.Folder, settings: arguments.Settings) -> Json:
    """The results.json that `analyze(folder, settings=settings)` would write."""
    changes, (root, specimen) = arguments.settings(settings), locate(folder)
    with Record.open(root) as record:
        stored = RecordHeader.from_header(record.header)
        refuse_broken(record.store, stored.zone)
        refuse_idle_settings(stored.standard, changes, stored.tests)
        campaigns = replay(record, definition=replace(stored, settings=[*stored.settings, *changes]))
        return results_of(assess(campaigns, findings_of(record))["results"], specimen)
