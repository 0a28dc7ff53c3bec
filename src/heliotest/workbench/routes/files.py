"""A job's screen Record: verify it, compare it, and download its reports and exports. Nothing is stored."""

import io
from collections.abc import Iterator
from tempfile import SpooledTemporaryFile
from typing import IO, Annotated
from urllib.parse import quote

from fastapi import APIRouter, Query, Response
from fastapi.responses import HTMLResponse, StreamingResponse

import heliotest
from heliotest.io.record.chain import refuse_broken
from heliotest.io.report import exhibits
from heliotest.io.web.guard import INLINE_SCRIPTS
from heliotest.knowledge.errors import unknown
from heliotest.records.compare import comparison
from heliotest.records.outputs import DerivedFiles
from heliotest.workbench.opened_job import open_job
from heliotest.workbench.pages import page
from heliotest.workbench.workspace import NamedJob, NotFound, Served

router = APIRouter()
_EXPORTS = {
    "samples": "samples.csv",
    "points": "points.csv",
    "events": "events.csv",
    "setup": "setup.yaml",
    "sam": "sam.py",
    "energyplus": "energyplus.idf",
    "trnsys": "trnsys.txt",
    "modelica": "modelica.mo",
    "oemof": "oemof.py",
    "sunpeek": "sunpeek.json",
}
_HELD_BYTES = 2**25


def _saved_as(name: str) -> dict[str, str]:
    return {"Content-Disposition": f"attachment; filename*=UTF-8''{quote(name, safe='')}"}


@router.get("/record/{name:path}")
def record_page(named: NamedJob, workspace: Served) -> HTMLResponse:
    with open_job(named) as job:
        heading = job.heading()
        others = [f"{job.whole_name}/{other}" for other in heading["specimens"] if other != job.specimen]
        others += [other.name for other in workspace.jobs() if other.name != job.whole_name]
        return page(
            "job_record.html", job=heading, others=others, hash=job.record.hash, tests=list(job.details)
        )


@router.get("/parts/verify/{name:path}")
def verify(job: NamedJob, signed: str = "") -> HTMLResponse:
    return page("job_verified.html", audit=heliotest.verify(job.folder, signed.strip() or None))


@router.get("/parts/compare/{name:path}")
def compare(
    job: NamedJob, workspace: Served, other: Annotated[list[str] | None, Query()] = None
) -> HTMLResponse:
    _, shown = comparison([job.folder, *(workspace.job(name).folder for name in other or ())], None)
    return page("job_compared.html", shown=exhibits.show(shown, "UTC"))


@router.get("/files/{file}/{name:path}")
def derived_file(named: NamedJob, file: str) -> Response:
    """As `heliotest report --customer` would write it now."""
    with open_job(named) as job:
        refuse_broken(job.record.store, job.context.zone)
        files = DerivedFiles(job.record, job.assessment, customer=True)
        if (name := f"{named.specimen}/{file}" if named.specimen else file) not in files.names:
            raise NotFound(unknown("file", file, files.names))
        text = files.text(name)
    if file.endswith(".html"):
        return HTMLResponse(text, headers=INLINE_SCRIPTS)
    return Response(text, media_type="application/octet-stream", headers=_saved_as(file))


def _chunks(file: IO[bytes]) -> Iterator[bytes]:
    with file:
        file.seek(0)
        yield from iter(lambda: file.read(2**20), b"")


@router.get("/exports/{part}/{name:path}")
def export(
    job: NamedJob, workspace: Served, part: str, raw: bool = False, test: str = "", flow: str = ""
) -> StreamingResponse:
    """It is made whole before it is sent, so that a failure cannot pass for a short file."""
    notes: list[str] = []
    held = SpooledTemporaryFile(_HELD_BYTES, dir=str(workspace.root), prefix=".export-")  # noqa: SIM115
    text = io.TextIOWrapper(held, encoding="utf-8", errors="replace", newline="")
    try:
        heliotest.export(
            job.folder, part, raw=raw, test=test or None, flow=flow or None, file=text, note=notes.append
        )
    except BaseException:
        text.close()
        raise
    name = ("raw-" if raw else "") + _EXPORTS.get(part, f"{part}.txt")
    headers = _saved_as(name) | {"Heliotest-Notes": quote(" ".join(notes))}
    return StreamingResponse(_chunks(text.detach()), media_type="application/octet-stream", headers=headers)
