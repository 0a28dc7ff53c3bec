"""Derives verdicts, points and results from a record's header, samples, masks and corrections."""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, replace
from typing import TYPE_CHECKING, Any

from heliotest.engine.data.events import Event, Mask
from heliotest.engine.data.samples import Samples
from heliotest.engine.diagnosis import diagnose
from heliotest.engine.fit import Finding
from heliotest.engine.judging.campaign import BLOCK_ROWS, Campaign
from heliotest.engine.judging.judge import JudgedBlock
from heliotest.engine.results.assessment import assess, plain
from heliotest.io.record import Record
from heliotest.io.record.reader import Reader
from heliotest.records.header import RecordHeader

if TYPE_CHECKING:
    from heliotest.engine.protocols import Journal

_YEAR = 366 * 86400.0  # s
Sink = Callable[[str, JudgedBlock], None]
"""Takes a specimen's id, and what a block added to one of its tests."""


def into(journal: "Journal") -> Sink:
    """A sink that stores verdicts and points."""

    def store(specimen: str, judged: JudgedBlock) -> None:
        journal.add_verdicts(specimen, judged.test, judged.verdicts, judged.readings)
        journal.add_points(specimen, judged.test, judged.points)
        if isinstance(journal, Record):
            journal.add_overview(specimen, judged.test, judged.overview)

    return store


def _gathered(blocks: Iterable[Samples], rows: float) -> Iterable[Samples]:
    waiting: list[Samples] = []
    for block in blocks:
        waiting.append(block)
        if sum(map(len, waiting)) >= rows:
            yield Samples.join(waiting)
            waiting = []
    if waiting:
        yield Samples.join(waiting)


def judged_blocks(
    campaigns: Mapping[str, Campaign], blocks: Iterable[Samples]
) -> Iterator[tuple[str, JudgedBlock]]:
    """Feed the blocks of samples to each specimen's campaign, and give what they settle."""
    context = next(iter(campaigns.values())).context
    # A table's rows may share a time, so it is judged whole.
    fed = ((block, False) for block in _gathered(blocks, math.inf if context.rows else BLOCK_ROWS - 4096))
    ending = [(Samples.join([]), True)] if context.source == "log" and not context.rows else []
    for block, final in itertools.chain(fed, ending):
        for specimen, campaign in campaigns.items():
            yield from ((specimen, judged) for judged in campaign.judge(block, final))


def judge_all(campaigns: Mapping[str, Campaign], blocks: Iterable[Samples], sink: Sink | None = None) -> None:
    for specimen, judged in judged_blocks(campaigns, blocks):
        if sink:
            sink(specimen, judged)


def finding_event(time: float, specimen: str, finding: Finding) -> Event:
    """How a diagnosis is kept, so that a replay need not repeat it."""
    return Event(time, "finding", finding.message, specimen, plain(asdict(finding)))


def diagnosed_years(first: float, last: float) -> list[float]:
    """Where each part of a log begins that is diagnosed by itself. The last part may be 18 months long."""
    return [first + year * _YEAR for year in range(max(1, round((last - first) / _YEAR)))]


def diagnosis(
    samples: Samples, campaigns: Mapping[str, Campaign], years: Sequence[float] = ()
) -> tuple[list[Event], list[Mask]]:
    """A log's findings as events, and masks for the readings that they show to be bad.

    `years` are those of `diagnosed_years` to look at; by default all.
    """
    rows = next(iter(campaigns.values())).context.rows
    whole = not years
    years = years or diagnosed_years(samples.time[0], samples.time[0 if rows else -1])
    edges = [*samples.time.searchsorted(years).tolist(), len(samples)]
    events: list[Event] = []
    masks: list[Mask] = []
    for year in (samples.take(slice(*span)) for span in itertools.pairwise(edges)):
        for specimen, campaign in campaigns.items() if len(year) else ():
            findings, bad_readings = diagnose(year, campaign)
            events += [finding_event(float(year.time[0]), specimen, finding) for finding in findings]
            # A year's masks begin within it, which tells them from the year before's.
            first = -math.inf if year.time[0] == samples.time[0] and whole else float(year.time[0])
            masks += [replace(mask, start=max(mask.start, first)) for mask in bad_readings]
    return events, masks


def by_specimen(events: Iterable[Event]) -> dict[str, list[Finding]]:
    """The inverse of `finding_event`."""
    findings: dict[str, list[Finding]] = {}
    for event in events:
        findings.setdefault(event.specimen, []).append(Finding(**event.data))
    return findings


def findings_of(record: Reader) -> dict[str, list[Finding]]:
    """The record's current diagnosis, by specimen id."""
    return by_specimen(record.events(kind="finding"))


def replay(record: Reader, sink: Sink | None = None) -> dict[str, Campaign]:
    """Fresh campaigns that have seen all the record's samples."""
    campaigns = RecordHeader.from_header(record.header).campaigns(record.samples, record.masks())
    judge_all(campaigns, record.sample_blocks(), sink)
    return campaigns


def assessment_of(record: Reader) -> dict[str, Any]:
    """The stored assessment, or a fresh one where the record has grown since."""
    return record.assessment() or assess(replay(record), findings_of(record))


def derive_again(record: Record) -> None:
    """Append a whole new generation of verdicts, points and results, as after a mask or a correction."""
    record.add_assessment(assess(replay(record, into(record)), findings_of(record)))
