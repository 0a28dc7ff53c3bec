"""A job's record, opened for one of its specimens."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from heliotest.engine.data.context import Context
from heliotest.engine.judging.campaign import Campaign
from heliotest.engine.results.caveats import is_simulated, titled
from heliotest.io.record import Record
from heliotest.io.report import wording
from heliotest.knowledge import times
from heliotest.knowledge.errors import InputError
from heliotest.knowledge.json_types import Json
from heliotest.records.folders import locate
from heliotest.records.header import RecordHeader
from heliotest.records.result import current_assessment, results_of
from heliotest.workbench.workspace import Job


def titled_results(assessment: Mapping[str, Any], specimen: str) -> Json:
    """One specimen's results, with each standard's title."""
    return titled(results_of(assessment["results"], specimen), assessment["details"][specimen])


@dataclass(frozen=True)
class OpenedJob:
    """Of several specimens, the first is meant unless the job's name says another."""

    job: Job
    record: Record

    @cached_property
    def definition(self) -> RecordHeader:
        return RecordHeader.from_header(self.record.header)

    @property
    def specimen(self) -> str:
        return self.job.specimen or next(iter(self.definition.setup.by_id))

    @property
    def whole_name(self) -> str:
        """The job's name without the specimen."""
        return self.job.name.removesuffix(f"/{self.job.specimen}") if self.job.specimen else self.job.name

    @property
    def own_name(self) -> str:
        return f"{self.whole_name}/{self.specimen}" if self.specimen else self.whole_name

    @cached_property
    def context(self) -> Context:
        return self.definition.context(self.specimen)

    @cached_property
    def campaign(self) -> Campaign:
        """The compiled rules. It has judged nothing."""
        return self.definition.campaign(self.specimen, self.record.samples, self.record.masks())

    @cached_property
    def assessment(self) -> Json:
        return current_assessment(self.record)

    @property
    def results(self) -> Json:
        return titled_results(self.assessment, self.specimen)

    @property
    def details(self) -> Json:
        """By test."""
        return dict(self.assessment["details"][self.specimen]["tests"])

    def period(self, start: float, end: float) -> str:
        return wording.period(start, end, self.context.zone, self.context.timed)

    def text_of(self, time: float) -> str:
        """A moment as commands take it: ISO 8601, or a row's number."""
        return times.iso(time, self.context.zone) if self.context.timed else f"{time:.0f}"

    def time_of(self, text: str) -> float:
        if self.context.timed:
            return times.parse_time(text, self.context.zone)
        if not text.strip().isdecimal():
            raise InputError(f"this table has no times: give a row's number in place of '{text}'")
        return float(text)

    def heading(self) -> Json:
        """What job.html shows above each of a job's screens."""
        good, verdict = wording.standing(self.results)
        return {
            "name": self.own_name,
            "whole": self.whole_name,
            "specimen": self.specimen,
            "specimens": [name for name in self.definition.setup.by_id if name],
            "title": self.results["specimen"]["name"],
            "source": self.definition.source,
            "simulated": is_simulated(self.results),
            "lacking": len(self.results["missing"]),
            "findings": len(self.results["findings"]),
            "good": good,
            "verdict": verdict,
        }


@contextmanager
def open_job(job: Job) -> Iterator[OpenedJob]:
    with Record.open(locate(job.folder)[0]) as record:
        yield OpenedJob(job, record)
