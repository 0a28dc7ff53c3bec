"""A job's page."""

from fastapi import APIRouter
from fastapi.responses import HTMLResponse

from heliotest.io.record import Record
from heliotest.io.web.guard import INLINE_SCRIPTS
from heliotest.records.folders import locate
from heliotest.records.reporting import Reporter
from heliotest.records.result import current_assessment
from heliotest.workbench.workspace import NamedJob

router = APIRouter()


@router.get("/jobs/{name:path}")
def job_page(job: NamedJob) -> HTMLResponse:
    with Record.open(locate(job.folder)[0]) as record:
        report = Reporter(record, current_assessment(record), False).report(job.specimen or "")
    return HTMLResponse(report, headers=INLINE_SCRIPTS)
