"""Messages between a run's two processes. Neither is ever held up by the other."""

import pickle
import threading
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import IO

_LONGEST_BACKLOG = 100


class Channel:
    """Carries objects both ways over two pipes, each of which has a thread of its own."""

    def __init__(self, incoming: IO[bytes], outgoing: IO[bytes]) -> None:
        self._received: SimpleQueue[object] = SimpleQueue()
        self._unsent: SimpleQueue[bytes | None] = SimpleQueue()
        self._writer = threading.Thread(target=self._write, args=(outgoing,), daemon=True)
        self._writer.start()
        threading.Thread(target=self._read, args=(incoming,), daemon=True).start()

    def send(self, message: object, *, perishable: bool = False) -> None:
        """A `perishable` message is dropped while the other process is not reading."""
        if not perishable or self._unsent.qsize() < _LONGEST_BACKLOG:
            self._unsent.put(pickle.dumps(message))

    def receive(self, wait: float | None = None) -> object:
        """The next message, or None after `wait` seconds. Raises EOFError once the other process has gone."""
        try:
            message = self._received.get(timeout=wait)
        except Empty:
            return None
        if message is EOFError:
            self._received.put(message)
            raise EOFError
        return message

    def close(self, wait: float | None = None) -> None:
        """Wait until all that was sent has left."""
        self._unsent.put(None)
        self._writer.join(wait)

    def _write(self, pipe: IO[bytes]) -> None:
        with suppress(OSError), pipe:
            for data in iter(self._unsent.get, None):
                pipe.write(data)
                pipe.flush()

    def _read(self, pipe: IO[bytes]) -> None:
        # A message that a kill cuts short can fail in many ways.
        with suppress(Exception), pipe:
            while True:
                self._received.put(pickle.load(pipe))
        self._received.put(EOFError)
