"""The first screen: every run and analysis in the folder."""

from fastapi import APIRouter
from fastapi.responses import HTMLResponse

from heliotest.workbench.overview import overview
from heliotest.workbench.pages import page
from heliotest.workbench.work import Shop
from heliotest.workbench.workspace import Served

router = APIRouter()


@router.api_route("/", methods=["GET", "HEAD"])
def jobs_page(workspace: Served, shop: Shop) -> HTMLResponse:
    # Taken first, so that work which ends meanwhile is in one list or the other.
    works = [
        work for work in list(shop.works.values()) if work.state in ("working", "failed") and not work.seen
    ]
    jobs = sorted(map(overview, workspace.jobs()), key=lambda job: job.get("created", ""), reverse=True)
    return page("jobs.html", folder=workspace.root, jobs=jobs, works=works)
