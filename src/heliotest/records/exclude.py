"""An operator's exclusion of a span. It is appended, and nothing is deleted."""

from heliotest import arguments
from heliotest.engine.data.events import Mask
from heliotest.records import amending
from heliotest.records.folders import locate
from heliotest.records.replay import derive_again


def exclude(
    folder: arguments.Folder,
    start: arguments.Moment,
    end: arguments.Moment,
    by: str,
    reason: str,
    *,
    dry_run: bool = False,
) -> amending.Amendment:
    """Leave a span out of a record's results, for good. Its samples and the earlier results stay stored.

    Args:
        folder: A record's folder or its Result. With DIR/ID, the exclusion is for that specimen alone.
        start: A datetime or ISO 8601 text, in the record's zone unless it has an offset. A date is that
            whole day. In a table without times, a row's number.
        end: The same. Both ends are excluded.
        by: Who answers for it.
        reason: Why. The report shows it.
        dry_run: Work out what would change, and write nothing.

    Returns:
        The new Result. Its `changes` list the points that were lost or gained, and the values that moved.
    """
    by, reason = amending.signature("an exclusion", by, reason)
    dry_run = arguments.flag(dry_run, "dry_run")
    root, specimen = locate(folder)
    with amending.opened(root, dry_run) as record:
        span = amending.read_span(record, start, end)
        mask = Mask(*span, reason, by, specimen=specimen, kind="exclusion")
        after = amending.try_out(record, mask)
        what = " to ".join(amending.stamp(time, record) for time in span)
        changes = amending.changes(record, what, amending.as_it_is(record, after), after)
        if not dry_run:
            record.add_mask(mask)
            derive_again(record)
    return amending.concluded(folder, after, changes, dry_run)
