"""The routes for programs. Each gives what a command's `--json` prints."""

import re
from typing import Any

from fastapi import APIRouter
from pydantic import BaseModel, ConfigDict

import heliotest
from heliotest.records.trial import trial
from heliotest.workbench.overview import overview
from heliotest.workbench.workspace import NamedJob, Served

router = APIRouter(prefix="/api/jobs")


class Trial(BaseModel):
    """Changed limits, like {"wind.max": 3}. A bare number is in its rule's unit."""

    model_config = ConfigDict(extra="forbid")
    settings: dict[str, Any] = {}


@router.get("")
def list_jobs(workspace: Served) -> list[dict[str, Any]]:
    """The folders that hold a record, each with its verdict, headline value and alarms."""
    return [overview(job) for job in workspace.jobs()]


@router.get("/{name:path}/explain")
def explain(job: NamedJob, at: str | None = None, test: str | None = None) -> dict[str, Any]:
    """As `heliotest explain --at TIME --json`."""
    # An offset's + that was pasted into the address arrives as a space.
    at = at and re.sub(r"(:[\d.]+) (\d\d(:?\d\d)?)$", r"\1+\2", at)
    return heliotest.explain(job.folder, at, test=test)


@router.post("/{name:path}/trial")
def try_settings(job: NamedJob, asked: Trial) -> dict[str, Any]:
    """results.json under the settings. Nothing is stored."""
    return trial(job.folder, asked.settings)


@router.get("/{name:path}")
def results(job: NamedJob) -> dict[str, Any]:
    """As results.json. NAME/ID gives one specimen of several."""
    return heliotest.status(job.folder)
