"""The far ends of the ports: pseudo-terminals and loopback sockets, all served by one selector."""

import contextlib
import os
import selectors
import socket
import sys
from abc import ABC, abstractmethod
from collections.abc import Callable

Listener = Callable[[bytes], None]


class Endpoint(ABC):
    name: str
    """What a rig file gives as `port`."""

    @abstractmethod
    def send(self, data: bytes) -> None:
        """What nobody reads is lost, as on a wire."""

    @abstractmethod
    def close(self) -> None: ...


class Terminal(Endpoint):
    def __init__(self, selector: selectors.BaseSelector, listener: Listener) -> None:
        if sys.platform == "win32":
            raise OSError("Windows has no pseudo-terminals")
        import tty

        # The near end stays open here too, or the far end would fail whenever no client has it.
        self._far, self._near = os.openpty()
        tty.setraw(self._near)
        os.set_blocking(self._far, False)
        self.name = os.ttyname(self._near)
        self._selector, self._listener = selector, listener
        selector.register(self._far, selectors.EVENT_READ, self._read)

    def _read(self) -> None:
        with contextlib.suppress(BlockingIOError):
            self._listener(os.read(self._far, 4096))

    def send(self, data: bytes) -> None:
        with contextlib.suppress(BlockingIOError):
            os.write(self._far, data)

    def close(self) -> None:
        self._selector.unregister(self._far)
        os.close(self._far)
        os.close(self._near)


class Loopback(Endpoint):
    """One client at a time, like a serial device server: a new one takes over."""

    def __init__(self, selector: selectors.BaseSelector, listener: Listener) -> None:
        self._server = socket.create_server(("127.0.0.1", 0))
        self._client: socket.socket | None = None
        self.name = f"socket://127.0.0.1:{self._server.getsockname()[1]}"
        self._selector, self._listener = selector, listener
        selector.register(self._server, selectors.EVENT_READ, self._accept)

    def _accept(self) -> None:
        self.hang_up()
        self._client, _ = self._server.accept()
        self._client.setblocking(False)
        self._client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._selector.register(self._client, selectors.EVENT_READ, self._read)

    def _read(self) -> None:
        try:
            data = self._client.recv(4096) if self._client else b""
        except BlockingIOError:
            return
        except OSError:
            data = b""
        if data:
            self._listener(data)
        else:
            self.hang_up()

    def send(self, data: bytes) -> None:
        if self._client:
            with contextlib.suppress(OSError):
                self._client.send(data)

    def hang_up(self) -> None:
        if self._client:
            self._selector.unregister(self._client)
            self._client.close()
            self._client = None

    def close(self) -> None:
        self.hang_up()
        self._selector.unregister(self._server)
        self._server.close()
