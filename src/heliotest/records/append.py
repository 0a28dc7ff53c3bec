"""Adds a newer log to the record of an analysis. Only what it can change is diagnosed and judged again."""

from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, fields, replace
from functools import partial
from math import inf
from typing import Any

import numpy as np

from heliotest import arguments
from heliotest.engine.data.corrections import corrected
from heliotest.engine.data.events import Event, Mask
from heliotest.engine.data.samples import Samples
from heliotest.engine.diagnosis import compile_rules
from heliotest.engine.judging.campaign import Campaign
from heliotest.engine.results.assessment import assess
from heliotest.io.logs.load import Log, LogSource, files_among, load_log, longest_usual_wait
from heliotest.io.logs.ordering import usual_step
from heliotest.io.logs.seam import REACH, Seam
from heliotest.io.record import Record
from heliotest.io.record.record import versions
from heliotest.knowledge.errors import InputError
from heliotest.records import outputs
from heliotest.records.folders import locate
from heliotest.records.header import RecordHeader
from heliotest.records.replay import by_specimen, diagnosed_years, diagnosis, into, judge_all
from heliotest.records.result import Result, results_of
from heliotest.records.seams import keep_rows, older_rows, snapshot_of, stored_seam
from heliotest.records.splicing import equal_rows, spliced, spliced_points

_MOST_NOTES = 200
_DAY = 86400.0
_RUNS_ON = 10 * _DAY
"""Exchanging day and month moves a date by 27 days at least."""


@dataclass(frozen=True)
class Appended(Result):
    """The result after a log was appended."""

    added: int = 0
    """How many samples the record has gained."""
    readings: int = 0
    """How many readings its samples have gained. A second logger's file may add only these."""
    strays: int = 0
    """How many of the log's rows were dropped, since they lie weeks from all others."""


@dataclass(frozen=True)
class _Change:
    """The record's samples from some time on, before and after."""

    before: Samples
    after: Samples
    until: float
    """The time of the last sample that stays as it is."""

    @property
    def gains(self) -> tuple[int, int]:
        """In samples and in readings."""
        was, now = (
            sum(int(np.isfinite(values).sum()) for values in samples.channels.values())
            for samples in (self.before, self.after)
        )
        return len(self.after) - len(self.before), now - was


def append(folder: arguments.Folder, log: arguments.Logs) -> Appended:
    """Add newer samples to an analysis. The results are those of all its logs analysed at once.

    Readings that the record already has are skipped. It takes the whole log or nothing, even if killed.

    Args:
        folder: The folder of an analysis, or its Result.
        log: A path, a glob, an open file, a DataFrame, or a list of these. The record's setup reads them.

    Returns:
        The new Result. Its `added` counts the samples gained, and `readings` the readings.

    Raises:
        InputError: The log cannot be read, or contradicts the record. Nothing has been written.
    """
    sources = arguments.logs(log)
    root, specimen = locate(folder)
    outputs.check_spared(files_among(sources), root)
    with Record.open(root, write=True) as record:
        added, readings, strays = _append(record, sources)
    result: Result = outputs.publish(root, recent=True)
    result = result.specimens[specimen] if specimen else result
    own = {one.name: getattr(result, one.name) for one in fields(result)}
    return Appended(**own, added=added, readings=readings, strays=strays)


def _append(record: Record, sources: Sequence[LogSource]) -> tuple[int, int, int]:
    old = RecordHeader.from_header(record.header)
    if old.source != "log":
        raise InputError(
            "this is a run's record, and only the analysis of a log takes more logs", record.folder
        )
    if not old.timed:
        raise InputError("this table has no times to tell new rows by: analyze all its files", record.folder)
    seam, same_reader = stored_seam(record)
    log = _read(record, old, sources, seam)
    if not seam.blocks and (span := record.span()):
        # The rows that the stored samples came from are not at hand, so those samples are final.
        open_after, whole_after = max(log.seam.open_after, span[1]), max(log.seam.whole_after, span[1])
        log = replace(log, seam=replace(log.seam, open_after=open_after, whole_after=whole_after))
    if log.origin != old.setup.origin:
        raise InputError(
            "the log was exported from another record than this one's samples were", record.folder
        )
    if (change := _change(record, old, log, seam)) is None:
        if same_reader and seam.whole_after < log.span[0] < inf:
            # A counter's first total changes no sample, but the next one needs it.
            keep_rows(record, log.older)
            record.save_snapshot(snapshot_of(log.seam))
        return 0, 0, log.strays
    if log.seam.lead:
        counted = (change.before, change.after) if seam.lead else (Samples.join([]), _whole(record, change))
        log = replace(log, seam=replace(log.seam, shared=seam.shared).recounted(*counted))
    names = [path.name for path in files_among(sources)]
    updates = _header_updates(record, old, log, change, names)
    new = replace(old, **updates)
    sampling = (new.step, new.averaging, new.steps, list(new.keys))
    stored = record.assessment() if same_reader and record.assessed_by == versions() else None
    if sampling != (old.step, old.averaging, old.steps, list(old.keys)):
        stored = None

    findings, bad_readings = _diagnosis(record, new, change, reuse=stored is not None)
    masks = record.masks()
    campaigns = new.campaigns(record.samples, bad_readings + [m for m in masks if m.kind == "exclusion"])
    until = start = -inf
    if stored and all(campaign.can_take_up for campaign in campaigns.values()):
        moved = _spans(bad_readings) ^ _spans([mask for mask in masks if mask.kind != "exclusion"])
        until = min([change.until, *(span[0] - 1e-3 for span in moved)])
        start = _take_up(record, campaigns, until, stored["results"])

    header = record.last_append.get("header", {}) | updates
    record.add_append(change.until, until, {"logs": names, "header": header, "masks": bad_readings})
    record.add_samples(change.after.between(change.until, inf))
    keep_rows(record, log.older)
    for finding in findings:
        record.add_event(finding)
    judge_all(campaigns, record.sample_blocks(start), into(record))
    record.add_assessment(assess(campaigns, by_specimen(findings)))
    record.save_snapshot(snapshot_of(log.seam))
    return *change.gains, log.strays


def _read(record: Record, header: RecordHeader, sources: Sequence[LogSource], seam: Seam) -> Log:
    """Where neither the record nor the log tells the order of dates, it is the one in which they run on."""
    older = partial(older_rows, record)
    try:
        return load_log(header.setup, sources, seam, older, record.stored_samples)
    except InputError:
        for order in () if seam.date_order else ("dmy", "mdy", "ymd"):
            with suppress(InputError):
                log = load_log(
                    header.setup, sources, replace(seam, date_order=order), older, record.stored_samples
                )
                is_known = log.span[0] > log.span[1]
                if is_known or ((span := record.span()) and abs(log.span[0] - span[1]) <= _RUNS_ON):
                    return log
        raise


def _change(record: Record, header: RecordHeader, log: Log, seam: Seam) -> _Change | None:
    if header.rows:
        before = record.stored_samples()
        after = spliced_points(before, log.samples, header.zone)
        return _Change(before, after, -inf) if len(after) > len(before) else None
    if log.span[0] > log.span[1]:
        return None
    start = min(log.span[0] - REACH, seam.open_after) - _DAY
    before = record.stored_samples(start)
    after = spliced(before, log, seam, header.zone)
    if (kept := equal_rows(before, after)) == len(before) == len(after):
        return None
    return _Change(before, after, float(before.time[kept - 1]) if kept else start)


def _whole(record: Record, change: _Change, start: float = -inf) -> Samples:
    """The samples after `start` as they will be stored."""
    return record.stored_before(change.after.between(max(start, change.until), inf), start, change.until)


def _header_updates(
    record: Record, old: RecordHeader, log: Log, change: _Change, names: Sequence[str]
) -> dict[str, Any]:
    step, averaging, steps = old.step, old.averaging, old.steps
    if log.seam.open_after == -inf:
        steps = log.steps
    if not old.rows and (longest_usual_wait(change.after), log.averaging) != (step, averaging):
        whole = _whole(record, change)
        step, averaging = (
            longest_usual_wait(whole),
            usual_step(whole.time) if averaging or log.averaging else 0.0,
        )
    count = old.more.get("appended", {}).get("times", 0) + 1
    return {
        "keys": list(dict.fromkeys((*old.keys, *change.after.channels))),
        "step": step,
        "averaging": averaging,
        "steps": steps,
        "notes": list(dict.fromkeys((*old.notes, *log.notes)))[-_MOST_NOTES:],
        "repairs": log.repairs,
        "more": {**old.more, "appended": {"times": count, "last": names}},
    }


def _diagnosis(
    record: Record, header: RecordHeader, change: _Change, reuse: bool
) -> tuple[list[Event], list[Mask]]:
    """The whole log's. With `reuse`, years that the change does not reach keep theirs."""
    first, last = record.span() or (0.0, 0.0)
    years: list[float] = []
    findings: list[Event] = []
    masks: list[Mask] = []
    if reuse and change.until >= first and not header.rows:
        begun = max(year for year in diagnosed_years(first, last) if year <= change.until)
        years = [year for year in diagnosed_years(first, float(change.after.time[-1])) if year >= begun]
        years = years if begun > first else []
    if years:
        findings = [event for event in record.events(kind="finding") if event.time < years[0]]
        masks = [mask for mask in record.masks() if mask.kind != "exclusion" and mask.start < years[0]]
    start = years[0] - 1e-3 if years else -inf
    # Unpacking needs no interpreter, so a second core does it while this one loads what comes next.
    with ThreadPoolExecutor(1) as pool:
        samples = pool.submit(lambda: corrected(_whole(record, change, start), header.corrections))
        campaigns = header.campaigns(lambda *span: samples.result().between(*span))
        compile_rules()
        outputs.load_reporting()
    found, bad_readings = diagnosis(samples.result(), campaigns, years)
    return findings + found, masks + bad_readings


def _spans(masks: Sequence[Mask]) -> set[tuple[float, float, str | None, str | None]]:
    return {(mask.start, mask.end, mask.channel, mask.specimen) for mask in masks}


def _take_up(
    record: Record, campaigns: Mapping[str, Campaign], until: float, results: dict[str, Any]
) -> float:
    """Give each judge what is stored up to `until`. Returns the time after which they need the samples."""

    def starts() -> Iterator[float]:
        for specimen, campaign in campaigns.items():
            for test, judge in campaign.judges.items():
                points, overview = record.points(specimen, test), record.overview(specimen, test)
                yield judge.take_up(
                    record.verdicts(specimen, test, end=until),
                    points.take(points.end <= until),
                    overview.take(overview.end <= until),
                )

    start = record.block_before(min(starts()))
    again = np.concatenate([np.empty(0), *(block.time for block in record.stored_blocks(start))])
    for specimen, campaign in campaigns.items():
        days = np.unique(campaign.window_rules(campaign.tests[0]).days(again))
        campaign.earlier_days = results_of(results, specimen)["days"] - len(days)
    return start
