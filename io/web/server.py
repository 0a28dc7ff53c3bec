"""Runs a FastAPI app on uvicorn, behind the guard."""

import secrets
import socket
from importlib.metadata import version

import uvicorn
from fastapi import FastAPI
from starlette.types import ASGIApp

from heliotest.io.web.guard import Guard, is_loopback
from heliotest.knowledge.errors import InputError

_MAX_REQUEST_BYTES = 2_000_000
_CLOSING_SECONDS = 2


def new_app(openapi_url: str | None = None) -> FastAPI:
    """An app that sends nothing anywhere. FastAPI's own documentation pages would load from the network."""
    return FastAPI(
        title="heliotest",
        version=version("heliotest"),
        openapi_url=openapi_url,
        docs_url=None,
        redoc_url=None,
        max_body_size=_MAX_REQUEST_BYTES,
        telemetry={"tracing": False, "metrics": False, "logs": False, "auto_configure": False},
    )


def _listen(host: str, port: int) -> socket.socket:
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except (OSError, UnicodeError, TypeError) as error:
        cause = str(getattr(error, "strerror", None) or error).partition(" (while")[0]
        raise InputError(f"cannot listen on {host}, port {port}: {cause}; see --host and --port") from error


class Server:
    """Listens from its construction until `close`, and answers while `run` runs.

    Off loopback it makes a `token`, which callers must show; with `anyone_reads`, only to change something.
    """

    def __init__(self, app: ASGIApp, host: str, port: int, anyone_reads: bool = False) -> None:
        self._socket = _listen(host, port)
        address, port = self._socket.getsockname()[:2]
        self.is_private = is_loopback(address)
        self.token = None if self.is_private else secrets.token_urlsafe(24)
        name = socket.gethostname() if host in ("", "0.0.0.0", "::") else host
        self.url = f"http://{f'[{name}]' if ':' in name else name}:{port}/"
        config = uvicorn.Config(
            Guard(app, host, port, self.token, anyone_reads),
            interface="asgi3",
            lifespan="off",
            ws="none",
            proxy_headers=False,
            log_config=None,
            access_log=False,
            timeout_graceful_shutdown=_CLOSING_SECONDS,
        )
        self._uvicorn = uvicorn.Server(config)

    def run(self) -> None:
        self._uvicorn.run([self._socket])

    def stop(self) -> None:
        """Makes `run` return."""
        self._uvicorn.should_exit = True

    def close(self) -> None:
        self._socket.close()
