"""Starts a simulated run, and follows or cancels any work."""

import textwrap

from fastapi import APIRouter

from heliotest.knowledge.errors import HeliotestError
from heliotest.knowledge.json_types import Json
from heliotest.workbench.setup_form import blame
from heliotest.workbench.work import Shop, Work

router = APIRouter(prefix="/work")


def fault_of(error: HeliotestError, setup: str) -> Json:
    """`line` is the setup's, if the fault lies there. `waivers` are those that the message proposes."""
    field, message = blame(error, setup)
    line, waivers = error.line if field else None, message.partition("\nwaive:\n")[2]
    return {"field": field, "message": message, "line": line, "waivers": textwrap.dedent(waivers)}


def news_of(work: Work) -> Json:
    state = work.state
    work.seen = state != "working"
    error = fault_of(work.error, work.order.get("setup", "")) if state == "failed" and work.error else None
    return {"id": work.id, "name": work.name, "state": state, "step": work.step, "error": error}


@router.post("/simulation")
def simulate(shop: Shop) -> Json:
    stage = shop.new_stage()
    try:
        return news_of(shop.start(shop.free_name("simulated-run"), stage, {}))
    finally:
        shop.discard(stage)


@router.get("/{work_id}")
def follow(work_id: str, shop: Shop) -> Json:
    return news_of(shop.work(work_id))


@router.delete("/{work_id}")
def cancel(work_id: str, shop: Shop) -> Json:
    (work := shop.work(work_id)).cancel()
    return news_of(work)
