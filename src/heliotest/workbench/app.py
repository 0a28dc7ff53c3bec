"""Puts the routes together, and serves them."""

import json
from contextlib import ExitStack
from pathlib import Path

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.staticfiles import StaticFiles
from starlette.exceptions import HTTPException

from heliotest import arguments
from heliotest.io.web.server import Server, new_app
from heliotest.knowledge.errors import HeliotestError, InputError
from heliotest.service import Service
from heliotest.workbench.pages import page
from heliotest.workbench.routes import api, files, job, jobs, live, new, tune, work
from heliotest.workbench.work import Workshop
from heliotest.workbench.workspace import NotFound, Workspace

# A job's name may hold slashes, so routes that end in the name come after those that go on.
_SCREENS = (jobs, new, work, live, job, tune, files)


def _failure(request: Request, error: Exception) -> Response:
    """A page for a browser that went to the address; for any other caller, what `--json` prints."""
    status, fault = 500, HeliotestError(f"heliotest failed ({type(error).__name__}); its terminal says more")
    if isinstance(error, HeliotestError):
        status = 404 if isinstance(error, NotFound) else 400 if isinstance(error, InputError) else 409
        fault = error
    elif isinstance(error, RequestValidationError):
        first = error.errors()[0]
        status, fault = 422, InputError(f"{'.'.join(map(str, first['loc']))}: {first['msg']}")
    elif isinstance(error, HTTPException):
        status, fault = error.status_code, InputError(error.detail)
    elif isinstance(error, OSError):
        status, fault = 409, InputError(error.strerror or str(error), error.filename)
    if "text/html" in request.headers.get("accept", "") and not request.url.path.startswith("/api/"):
        return page("failure.html", status, message=str(fault), missing=status == 404)
    # In ASCII, since the message may quote text that is no valid Unicode.
    body = json.dumps({"error": {"file": fault.file, "line": fault.line, "message": fault.message}})
    return Response(body, status, media_type="application/json")


def build_app(workspace: Workspace) -> FastAPI:
    app = new_app("/openapi.json")
    app.state.workspace, app.state.workshop = workspace, Workshop(workspace)
    for kind in (HeliotestError, RequestValidationError, HTTPException, OSError, Exception):
        app.add_exception_handler(kind, _failure)
    app.mount("/static", StaticFiles(directory=Path(__file__).with_name("static")))
    for screen in _SCREENS:
        app.include_router(screen.router, include_in_schema=False)
    app.include_router(api.router)
    return app


class Workbench(Service):
    """What `serve` serves, at `url`. Off loopback that ends in the `token`, which otherwise is None."""

    def __init__(self, workspace: Workspace, host: str, port: int) -> None:
        app = build_app(workspace)
        server = Server(app, host, port)
        self.token = server.token
        self.url = f"{server.url}?token={server.token}" if server.token else server.url
        resources = ExitStack()
        resources.callback(server.close)
        resources.callback(app.state.workshop.close)
        super().__init__(server.run, server.stop, resources)


def serve(folder: arguments.Location = ".", *, host: str = "127.0.0.1", port: int = 8766) -> Workbench:
    """Serve the workbench over the runs and analyses in a folder, in the background.

    Args:
        folder: The folder of jobs. Nothing outside it is read or written.
        host: The address to listen on. On any but loopback, callers must show a token.
        port: The port to listen on; 0 picks a free one.

    Returns:
        A Workbench with its `url`. `close()`, or the end of a `with` block, stops it; `wait()` blocks.

    Raises:
        InputError: An argument is wrong, there is no such folder, or the port is taken.
    """
    host, port = arguments.text(host, "host"), arguments.integer(port, "port", 0, 65535)
    root = arguments.path(folder, "folder")
    if not root.is_dir():
        raise InputError("there is no such folder; make it first, or name another", root)
    return Workbench(Workspace(root.resolve()), host, port)
