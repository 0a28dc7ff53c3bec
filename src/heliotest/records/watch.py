"""Serves the live page of a record, and passes its answers to prompts on to the run."""

import threading
import time
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

from fastapi.responses import HTMLResponse, JSONResponse
from pydantic import BaseModel

from heliotest import arguments
from heliotest.io.host import answers
from heliotest.io.record import Record, is_locked
from heliotest.io.watch import page
from heliotest.io.web.guard import INLINE_SCRIPTS
from heliotest.io.web.server import Server, new_app
from heliotest.knowledge.channels import owner_of
from heliotest.knowledge.errors import HeliotestError
from heliotest.records.folders import lease_on, locate
from heliotest.records.following import Follower
from heliotest.service import Service

_FRESH_SECONDS = 1.0
"""However many people look, the record is read no more often than this."""


class Answered(BaseModel):
    """A prompt, as the page showed it."""

    actuator: str
    text: str


class Watcher:
    """Keeps the live page of one record up to date, for the threads of a web server."""

    def __init__(self, folder: Path, links: Sequence[tuple[str, str]] = ()) -> None:
        """`links` are as for `page.render`. Raises InputError if the folder has no record."""
        self._folder, self._links = folder, links
        self._turn = threading.Lock()
        self._follower = Follower()
        self._page, self._read_at = self._render(), time.monotonic()
        # From here on, a change of the working folder must not lose the record.
        self._folder = Path(folder).absolute()
        self._lease = lease_on(locate(self._folder)[0])

    def page(self) -> str:
        with self._turn:
            if time.monotonic() - self._read_at >= _FRESH_SECONDS:
                try:
                    self._page = self._render()
                except HeliotestError as error:
                    self._follower = Follower()
                    self._page = page.render_trouble(str(error))
                self._read_at = time.monotonic()
            return self._page

    def _render(self) -> str:
        with self._follower.look(self._folder) as moment:
            return page.render(moment, self._links)


def live_response(watcher: Watcher) -> HTMLResponse:
    return HTMLResponse(watcher.page().encode(errors="replace"), headers=INLINE_SCRIPTS)


def answer_response(folder: Path, answered: Answered) -> JSONResponse:
    """As `ack`, but for that one prompt: a page that is out of date must not confirm a newer request."""
    root, specimen = locate(folder)
    with Record.open(root) as record:
        prompts = (record.snapshot() or {}).get("prompts", []) if is_locked(root) else []
    given = answered.actuator, answered.text
    asked = [(prompt["actuator"], prompt["text"]) for prompt in prompts]
    if given not in asked or specimen not in (None, owner_of(answered.actuator)):
        return JSONResponse({"error": {"message": "The run is not waiting for this answer."}}, 409)
    answers.leave(root, [given])
    return JSONResponse({"acknowledged": [answered.model_dump()]})


class LivePage(Service):
    """The page that `watch` serves, at `url`. `is_private` says that only this computer can read it.

    Prompts can be answered at `operator_url`, which off loopback ends in a token.
    """

    def __init__(self, server: Server) -> None:
        self.url, self.is_private = server.url, server.is_private
        self.operator_url = f"{server.url}?token={server.token}" if server.token else server.url
        resources = ExitStack()
        resources.callback(server.close)
        super().__init__(server.run, server.stop, resources)


def watch(folder: arguments.Folder, *, host: str = "127.0.0.1", port: int = 8765) -> LivePage:
    """Serve a live page of a run, in the background. It can answer prompts, and switches nothing.

    Args:
        folder: The run's folder, DIR/ID for one specimen, or a Result.
        host: The address to listen on. "0.0.0.0" lets anyone on the network read the page.
        port: The port to listen on; 0 picks a free one.

    Returns:
        A LivePage with its `url`. `close()`, or the end of a `with` block, stops it; `wait()` blocks.

    Raises:
        InputError: An argument is wrong, the folder holds no record, or the port is taken.
    """
    host, port = arguments.text(host, "host"), arguments.integer(port, "port", 0, 65535)
    watcher, app = Watcher(path := arguments.folder(folder)), new_app()
    path = path.absolute()
    app.add_api_route("/", lambda: live_response(watcher), methods=["GET", "HEAD"])

    @app.post("/ack")
    def answer(answered: Answered) -> JSONResponse:
        return answer_response(path, answered)

    return LivePage(Server(app, host, port, anyone_reads=True))
