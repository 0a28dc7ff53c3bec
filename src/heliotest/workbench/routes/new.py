"""A new analysis: takes uploads, shows how they were read, and starts the work."""

import secrets
from importlib.resources import files
from typing import Annotated
from zoneinfo import available_timezones

from fastapi import APIRouter, Depends, HTTPException, Request
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import HTMLResponse, JSONResponse

from heliotest.knowledge import documents
from heliotest.knowledge.errors import InputError
from heliotest.knowledge.json_types import Json
from heliotest.workbench import setup_form
from heliotest.workbench.log_view import LogView, all_columns, view_of
from heliotest.workbench.pages import page
from heliotest.workbench.routes.work import fault_of, news_of
from heliotest.workbench.setup_form import Answers
from heliotest.workbench.staging import MAX_UPLOAD_BYTES, Stage
from heliotest.workbench.user_files import Dropped, check_setup, said, sort_uploads, standards
from heliotest.workbench.work import FieldError, Shop
from heliotest.workbench.worker import SETUP_FILE
from heliotest.workbench.workspace import Served

router = APIRouter(prefix="/new")
_LIMIT = f"{MAX_UPLOAD_BYTES / 1e6:g} MB"
_TOO_LARGE = f"the files of one analysis may have {_LIMIT} in all. Zip them, or use 'heliotest analyze'"


def _stage(stage_id: str, shop: Shop) -> Stage:
    return shop.stage(stage_id)


Staged = Annotated[Stage, Depends(_stage)]


class Order(Answers):
    name: str = ""
    rules: str = ""
    tests: list[str] = []  # noqa: RUF012
    settings: str = ""


@router.get("")
def new_page() -> HTMLResponse:
    return page("new.html", limit=MAX_UPLOAD_BYTES, too_large=_TOO_LARGE)


@router.post("")
def begin(shop: Shop, example: bool = False) -> Json:
    stage = shop.new_stage()
    for name in ("roof.csv", "roof.yaml") if example else ():
        (stage.uploads / name).write_bytes(files("heliotest.examples").joinpath(name).read_bytes())
    return {"id": stage.id}


@router.delete("/{stage_id}")
def abandon(stage: Staged, shop: Shop) -> None:
    shop.discard(stage)


@router.put("/{stage_id}/file", max_body_size=2 * MAX_UPLOAD_BYTES)
async def upload(stage: Staged, name: str, request: Request) -> None:
    """The body is the file."""
    part = stage.folder / f"{secrets.token_hex(8)}.part"
    if int(request.headers.get("content-length", 0)) > (room := stage.room()):
        raise HTTPException(413, _TOO_LARGE)
    try:
        with part.open("wb") as file:
            async for chunk in request.stream():
                if file.tell() + len(chunk) > room:
                    raise HTTPException(413, _TOO_LARGE)
                file.write(chunk)
        await run_in_threadpool(stage.keep, part, name)
    finally:
        part.unlink(missing_ok=True)


@router.delete("/{stage_id}/file")
def remove(stage: Staged, name: str) -> None:
    for path in stage.files():
        if path.name == name:
            path.unlink()


def _views(dropped: Dropped, options: list[str | None]) -> dict[str, LogView]:
    """By file name. A log that cannot be read gets an entry among `dropped.errors` instead."""
    views = {}
    for path in dropped.logs:
        try:
            views[path.name] = view_of(path, path.stat().st_mtime_ns, *options)
        except InputError as error:
            dropped.errors[path.name] = said(error, path.parent)
    return views


@router.get("/{stage_id}/form")
def form(
    stage: Staged, workspace: Served, shop: Shop, decimal: str = "", encoding: str = "", sheet: str = ""
) -> HTMLResponse:
    """The part of the page that depends on the uploads."""
    dropped = sort_uploads(workspace, stage.files())
    saved = setup_form.answers_of(dropped.setup.data) if dropped.setup else Answers()
    asked = zip(setup_form.READING, (decimal, encoding, sheet), strict=True)
    reading = {field.key: text or saved.fields.get(field.key, "") for field, text in asked}
    views = _views(dropped, [text or None for text in reading.values()])
    columns, drafts = all_columns(list(views.values())), [view.draft for view in views.values()]
    guessed = setup_form.answers_of(drafts[0] if drafts else {})
    if any(setup_form.answers_of(draft).time_columns != guessed.time_columns for draft in drafts):
        guessed.time_columns = []  # each logger's own is found when it is read
    answers, references = saved if dropped.setup else guessed, [column.reference for column in columns]
    blanks = {key for draft in drafts for key, value in setup_form.leaves(draft) if value is None}
    return page(
        "new_form.html",
        dropped=dropped,
        views=views,
        columns=columns,
        assigned={one.column: one for one in saved.columns} if dropped.setup else None,
        time_columns=answers.time_columns,
        waivers=answers.waivers,
        values=answers.fields | reading,
        needed=set() if dropped.setup else blanks,
        as_text=dropped.setup and not setup_form.fits_the_form(dropped.setup.data, references),
        form=setup_form,
        zones=sorted(available_timezones()),
        standards=standards(workspace, dropped),
        name=shop.free_name(dropped.logs[0].name.partition(".")[0] if dropped.logs else ""),
    )


@router.post("/{stage_id}/setup")
def setup_file(answers: Answers) -> JSONResponse:
    try:
        return JSONResponse({"text": setup_form.setup_text(answers)})
    except FieldError as error:
        return JSONResponse({"error": fault_of(error, "")}, 400)


@router.post("/{stage_id}/analysis")
def analyse(order: Order, stage: Staged, workspace: Served, shop: Shop) -> JSONResponse:
    dropped, setup = sort_uploads(workspace, stage.files()), ""
    try:
        if dropped.errors or not dropped.logs:
            raise FieldError(next(iter(dropped.errors.values()), "drop a log first"), "files")
        if order.text is None and not any(column.channel for column in order.columns):
            raise FieldError("say which channel each column holds", "log.channels")
        setup = setup_form.setup_text(order)
        check_setup(workspace, documents.parse(setup, SETUP_FILE), stage.uploads)
        if not (standard := standards(workspace, dropped).get(order.rules)):
            raise FieldError("choose a standard", "rules")
        task = {
            "setup": setup,
            "logs": [path.name for path in dropped.logs],
            "rules": standard.rules,
            "tests": order.tests,
            "settings": [line.strip() for line in order.settings.splitlines() if line.strip()],
        }
        return JSONResponse(news_of(shop.start(order.name.strip(), stage, task)))
    except InputError as error:
        return JSONResponse({"error": fault_of(error, setup)}, 400)
