"""A job's first screen, Audit: its samples, why a moment was accepted or rejected, and exclusions."""

from datetime import timedelta
from typing import Annotated

from fastapi import APIRouter, Query
from fastapi.responses import HTMLResponse
from pydantic import BaseModel

import heliotest
from heliotest.io.report import exhibits, wording
from heliotest.knowledge import times
from heliotest.knowledge.errors import HeliotestError
from heliotest.knowledge.json_types import Json
from heliotest.records.explain import NoWindow
from heliotest.records.result import results_of
from heliotest.workbench.opened_job import OpenedJob, open_job
from heliotest.workbench.pages import page
from heliotest.workbench.point_plots import clickable, moment_in
from heliotest.workbench.strip_chart import channel_units, strip_chart, usual_channels
from heliotest.workbench.why import why
from heliotest.workbench.workspace import NamedJob

router = APIRouter()


class Exclusion(BaseModel):
    start: str
    end: str
    by: str
    reason: str
    every_specimen: bool = False
    previewed: str | None = None
    """The record's hash when the preview was made. Without it, this is the preview."""


def _test(job: OpenedJob, test: str) -> Json:
    details, points = job.details[test], job.record.points(job.specimen, test)
    values = [one for one in wording.values(job.results["tests"][test], details, {}) if one["known"]]
    plots = exhibits.show(map(exhibits.from_json, details["exhibits"]), job.context.zone).plots
    return {
        "name": test,
        "title": details["title"],
        "headline": [value for value in values if value["headline"]] or values[:4],
        "plots": [(plot, list(clickable(plot, points))) for plot in plots],
        "moments": moment_in(points).tolist(),
    }


def _whole_span(job: OpenedJob) -> tuple[float, float] | None:
    if (span := job.record.span()) is None:
        return None
    # The first row of a table would lie on the frame.
    room = (max(0.02 * (span[1] - span[0]), 30) if job.context.timed else 1) * (
        job.context.rows or span[0] == span[1]
    )
    return max(span[0] - room, 0) // 1, -(-(span[1] + room) // 1)


@router.get("/jobs/{name:path}")
def audit_page(named: NamedJob) -> HTMLResponse:
    with open_job(named) as job:
        units, zone = channel_units(job), times.zone(job.context.zone)
        masks = [mask for mask in job.record.masks() if mask.specimen in (None, job.specimen)]
        return page(
            "job_audit.html",
            job=job.heading(),
            span=_whole_span(job),
            timed=job.context.timed,
            zone=job.context.zone,
            clock={
                "zone": getattr(zone, "key", None),
                "offset": (zone.utcoffset(None) or timedelta()).total_seconds(),
            },
            units=units,
            usual=usual_channels(list(units)),
            tests=[_test(job, test) for test in job.definition.tests],
            results=job.results,
            exclusions=[
                (job.text_of(m.start // 1), job.text_of(m.end // 1), m)
                for m in masks
                if m.kind == "exclusion"
            ],
        )


@router.get("/parts/chart/{name:path}")
def chart(
    named: NamedJob,
    start: str,
    end: str,
    channel: Annotated[list[str] | None, Query()] = None,
    width: Annotated[int, Query(ge=200, le=2000)] = 1000,
) -> HTMLResponse:
    with open_job(named) as job:
        drawn = strip_chart(job, job.time_of(start), job.time_of(end), channel or [], width)
        return page("job_chart.html", chart=drawn)


@router.get("/parts/why/{name:path}")
def explanation(named: NamedJob, at: str, test: str | None = None) -> HTMLResponse:
    with open_job(named) as job:
        moment = job.time_of(at)
        try:
            return page("job_why.html", at=job.text_of(moment), moment=moment, **why(job, at, test or None))
        except NoWindow as error:
            return page(
                "job_why.html", at=job.text_of(moment), moment=moment, answer=None, message=error.message
            )


@router.post("/parts/exclude/{name:path}")
def exclusion(named: NamedJob, asked: Exclusion) -> HTMLResponse:
    with open_job(named) as job:
        seen, specimen = job.record.hash, job.specimen
        folder = job.record.folder / ("" if asked.every_specimen else specimen)
    if asked.previewed not in (None, seen):
        raise HeliotestError(
            "the record has changed since the preview, so nothing was excluded; preview again"
        )
    dry_run = asked.previewed is None
    result = heliotest.exclude(folder, asked.start, asked.end, asked.by, asked.reason, dry_run=dry_run)
    results = results_of(result.results, specimen) if result.specimens else result.results
    return page("job_exclusion.html", changes=result.changes, seen=seen, standing=wording.standing(results))
