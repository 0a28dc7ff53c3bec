"""A server that works in the background, so that a notebook stays free."""

import atexit
import threading
from collections.abc import Callable
from contextlib import ExitStack
from typing import Self

_WAKE_SECONDS = 0.2
"""On Windows, Ctrl-C does not interrupt an endless wait."""


class Service:
    """Serves from a thread of its own until `close`, the end of a `with` block, or the end of Python."""

    def __init__(self, serve: Callable[[], object], stop: Callable[[], object], resources: ExitStack) -> None:
        """`stop` makes `serve` return. It takes `resources` over, and closes them after that."""
        self._failure: Exception | None = None
        self._ended = threading.Event()
        self._closing = resources.pop_all()
        threading.Thread(target=self._run, args=(serve,), daemon=True).start()
        self._closing.callback(self._ended.wait)
        self._closing.callback(stop)
        atexit.register(self.close)

    def _run(self, serve: Callable[[], object]) -> None:
        try:
            serve()
        except Exception as error:
            self._failure = error
        finally:
            self._ended.set()

    def wait(self) -> None:
        """Block until it is closed, or until Ctrl-C. Raises whatever made it fail."""
        while not self._ended.wait(_WAKE_SECONDS):
            pass
        if self._failure:
            raise self._failure

    def close(self) -> None:
        """Stop serving, and free the ports."""
        atexit.unregister(self.close)
        self._closing.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
