"""The page of `watch`, for any job in the folder."""

from functools import lru_cache
from urllib.parse import quote

from fastapi import APIRouter
from fastapi.responses import HTMLResponse, JSONResponse

from heliotest.records.watch import Answered, Watcher, answer_response, live_response
from heliotest.workbench.workspace import NamedJob

router = APIRouter()
_watcher = lru_cache(maxsize=4)(Watcher)


@router.get("/live/{name:path}")
def live_page(job: NamedJob) -> HTMLResponse:
    links = ("Jobs", "/"), ("Results and audit", f"/jobs/{quote(job.name)}")
    return live_response(_watcher(job.folder, links))


@router.post("/live/{name:path}/ack")
def answer(job: NamedJob, answered: Answered) -> JSONResponse:
    return answer_response(job.folder, answered)
