"""Decides who may call the server, before any route sees the request."""

import ipaddress
import secrets
from dataclasses import dataclass
from urllib.parse import urlsplit

from starlette.datastructures import MutableHeaders
from starlette.requests import Request
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

_POLICY = (
    "default-src 'self'; img-src 'self' data:; style-src 'self' 'unsafe-inline'; "
    "base-uri 'none'; form-action 'self'; frame-ancestors 'none'"
)
INLINE_SCRIPTS = {"Content-Security-Policy": f"{_POLICY}; script-src 'self' 'unsafe-inline'"}
"""Headers for a page of ours that holds its own script. All other pages load theirs from a file."""
_HEADERS = {
    "Content-Security-Policy": _POLICY,
    "Cache-Control": "no-store",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}
_READING = ("GET", "HEAD")


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


@dataclass(frozen=True)
class Guard:
    """An ASGI app around another. It refuses other sites' pages, and callers who lack the token."""

    app: ASGIApp
    host: str
    """The name or address that the server was asked to listen on."""
    port: int
    token: str | None = None
    """None on loopback, where the Host header is checked instead."""
    anyone_reads: bool = False
    """Whether GET and HEAD need no token."""

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        request = Request(scope)

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
                if self._is_token(request.query_params.get("token")):
                    cookie = f"{self._cookie}={self.token}; Path=/; HttpOnly; SameSite=Lax"
                    headers.append("Set-Cookie", cookie)
            await send(message)

        await (self._refusal(request) or self.app)(scope, receive, send_with_headers)

    @property
    def _cookie(self) -> str:
        # A browser shares cookies between the ports of a host.
        return f"heliotest-{self.port}"

    def _is_token(self, given: str | None) -> bool:
        return bool(self.token and given and secrets.compare_digest(given.encode(), self.token.encode()))

    def _has_token(self, request: Request) -> bool:
        bearer = request.headers.get("authorization", "").removeprefix("Bearer ")
        given = bearer, request.query_params.get("token"), request.cookies.get(self._cookie)
        return any(map(self._is_token, given))

    def _is_own_name(self, address: str) -> bool:
        try:
            name = urlsplit(f"//{address}").hostname or ""
        except ValueError:
            return False
        return is_loopback(name) or name == self.host.lower()

    def _refusal(self, request: Request) -> PlainTextResponse | None:
        headers, reads = request.headers, request.method in _READING
        address = headers.get("host", "localhost")
        # A web site whose name is made to point at loopback would count as the same origin.
        if self.token is None and not self._is_own_name(address):
            return PlainTextResponse("Open this page as localhost.", 403)
        own = (f"{scheme}://{address}".lower() for scheme in ("http", "https"))
        foreign_origin = "origin" in headers and headers["origin"].lower() not in own
        # Images and scripts are fetched without an Origin.
        foreign_page = headers.get("sec-fetch-site") in ("cross-site", "same-site")
        follows_link = reads and headers.get("sec-fetch-dest") == "document"
        if foreign_origin or (foreign_page and not follows_link):
            return PlainTextResponse("Pages of other sites may not call heliotest.", 403)
        if self.token and not (reads and self.anyone_reads) and not self._has_token(request):
            advice = "This needs the token. Open the whole address that heliotest printed when it started."
            return PlainTextResponse(advice, 401, {"WWW-Authenticate": "Bearer"})
        return None
