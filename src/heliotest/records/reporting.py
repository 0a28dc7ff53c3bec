"""Gathers from a record what its reports show."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from math import inf
from typing import Any

from heliotest.engine.data.derive import derive
from heliotest.engine.data.samples import Samples
from heliotest.engine.judging.beside import campaigns_beside
from heliotest.engine.judging.campaign import Campaign
from heliotest.engine.results.caveats import titled
from heliotest.io.record.reader import Reader
from heliotest.io.record.record import own_version
from heliotest.io.report import page, timeline, wording
from heliotest.io.report.subject import JudgedTest, Provenance, Subject
from heliotest.knowledge import documents
from heliotest.knowledge.ahead import ahead
from heliotest.records.formats import decode_rig
from heliotest.records.header import RecordHeader
from heliotest.records.result import results_of, truth_of

_RECENT = 31 * 86400  # s


def generator() -> str:
    return f"heliotest {own_version()}"


def provenance_of(record: Reader, definition: RecordHeader) -> Provenance:
    own = record.header["rules"].get("own")
    extended = documents.parse(own[-1], "rules").data.get("extends") if own else None
    return Provenance(
        record.hash,
        record.is_assessed,
        record.created,
        record.versions,
        generator(),
        record.span(),
        definition.more,
        definition.notes,
        decode_rig(rig) if (rig := definition.more.get("rig")) else None,
        str(extended or definition.standard.name),
    )


class Reporter:
    """Renders a record's reports. The values are those of `assessment`: nothing is fitted again."""

    def __init__(self, record: Reader, assessment: Mapping[str, Any], recent: bool = False) -> None:
        self._record = record
        self._recent = recent
        self._assessment = assessment
        self._definition = RecordHeader.from_header(record.header)

    @cached_property
    def _provenance(self) -> Provenance:
        return provenance_of(self._record, self._definition)

    def report(self, specimen: str | None) -> str:
        """One specimen's report; with None, the one that sets several side by side."""
        if specimen is None:
            context = self._definition.context(next(iter(self._definition.setup.by_id)))
            return page.overview_report(self._assessment, context, self._provenance)
        return page.specimen_report(self._subject(specimen), self._provenance)

    def customer_report(self, specimen: str | None) -> str:
        """One specimen's report for the customer; with None, that of all."""
        from heliotest.io.report.customer.page import customer_report

        names = list(self._definition.setup.by_id) if specimen is None else [specimen]
        totals = wording.plant_totals(self._assessment["results"]) if specimen is None else []
        subjects = [self._subject(name, drawn=False) for name in names]
        return customer_report(subjects, self._provenance, self._record.pictures(), totals)

    def _subject(self, specimen: str, drawn: bool = True) -> Subject:
        record = self._record
        masks = [(mask, added) for mask, added in record.dated_masks() if mask.specimen in (None, specimen)]
        campaign = self._definition.campaign(specimen, record.samples, [mask for mask, _ in masks])
        first, last = record.span() or (0.0, 0.0)
        since = last - _RECENT
        since = since if self._recent and since > first and not campaign.context.rows else -inf
        return Subject(
            campaign.context,
            titled(results_of(self._assessment["results"], specimen), self._assessment["details"][specimen]),
            self._assessment["details"][specimen],
            {
                test: self._judged(own, test)
                for own in (campaign, *campaigns_beside(campaign)[0])
                for test in own.tests
            },
            Samples.join(_drawn(record, campaign, since) if drawn else []),
            [event for event in record.events() if event.specimen in ("", specimen)],
            masks,
            truth_of(record).get(specimen, {}),
            since,
        )

    def _judged(self, campaign: Campaign, test: str) -> JudgedTest:
        record, specimen = self._record, campaign.context.specimen_id
        verdicts, readings = record.verdicts(specimen, test), record.readings(specimen, test)
        whole = readings.shape[2] == len(verdicts)
        return JudgedTest(
            campaign.window_rules(test), verdicts, readings if whole else None, record.points(specimen, test)
        )


def _drawn(record: Reader, campaign: Campaign, since: float) -> Iterator[Samples]:
    """The channels that a time line shows, as copies, so that the rest of each block can go."""
    context, rules = campaign.context, [campaign.window_rules(test) for test in campaign.tests]
    more = {name: own for own in rules for name in own.method.drawn_channels()}
    # Placing the sun takes longest, and is needed here only to derive the light.
    if {"irradiance", *more} <= set(context.keys):
        context = replace(context, timed=False)
    for block in ahead(record.sample_blocks(since)):
        samples = derive(block, context, campaign.masks)
        for name, own in more.items():
            samples = samples if name in samples else own.prepare(samples)
        shown = {name: samples[name].copy() for name in (*timeline.CHANNELS, *more) if name in samples}
        yield Samples(samples.time.copy(), shown)
