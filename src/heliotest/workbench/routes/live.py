"""The page of `watch`, for any job in the folder."""

from functools import lru_cache

from fastapi import APIRouter
from fastapi.responses import HTMLResponse

from heliotest.records.watch import Watcher, live_response
from heliotest.workbench.workspace import NamedJob

router = APIRouter()
_watcher = lru_cache(maxsize=4)(Watcher)


@router.get("/live/{name:path}")
def live_page(job: NamedJob) -> HTMLResponse:
    return live_response(_watcher(job.folder))
