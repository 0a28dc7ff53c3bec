"""A job's screen Tune: trials with other limits, and the rule file that keeps them."""

from importlib import import_module

from fastapi import APIRouter
from fastapi.responses import HTMLResponse, PlainTextResponse
from pydantic import BaseModel

import heliotest
from heliotest import arguments
from heliotest.io.record.chain import refuse_broken
from heliotest.records.trial import outcome_under
from heliotest.workbench.opened_job import open_job
from heliotest.workbench.pages import page
from heliotest.workbench.tuning import against_stored, limits
from heliotest.workbench.workspace import NamedJob

router = APIRouter()


class Limits(BaseModel):
    settings: dict[str, str] = {}
    title: str | None = None


@router.get("/tune/{name:path}")
def tune_page(named: NamedJob) -> HTMLResponse:
    import_module("scipy.special")  # slow to load: else the first trial's fit would wait for it
    with open_job(named) as job:
        titles = {test: job.details[test]["title"] for test in job.definition.tests}
        stored = against_stored(job, None, ())
        return page("job_tune.html", job=job.heading(), titles=titles, limits=list(limits(job)), trial=stored)


@router.post("/parts/trial/{name:path}")
def trial(named: NamedJob, asked: Limits) -> HTMLResponse:
    settings = arguments.settings(asked.settings)
    with open_job(named) as job:
        refuse_broken(job.record.store, job.context.zone)
        tried = outcome_under(job.record, settings) if settings else None
        return page("job_trial.html", trial=against_stored(job, tried, settings))


@router.post("/parts/rules/{name:path}")
def rule_file(named: NamedJob, asked: Limits) -> PlainTextResponse:
    return PlainTextResponse(heliotest.rules_save(named.folder, settings=asked.settings, title=asked.title))
