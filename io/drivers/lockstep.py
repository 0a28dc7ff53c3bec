"""The clock of an emulator that stands still until it is told to move on."""

import socket

from heliotest.knowledge.errors import HardwareError

TIMEOUT = 60.0  # s


class LockStepClock:
    """A clock that advances the emulator.

    It sends a time as a line, and the emulator answers with its own.
    """

    segment = 0

    def __init__(self, url: str) -> None:
        self._url = url
        host, _, port = url.removeprefix("socket://").rpartition(":")
        try:
            self._socket = socket.create_connection((host, int(port)), TIMEOUT)
        except (OSError, OverflowError):
            raise self._gone() from None
        self._replies = self._socket.makefile("rb")
        self._now = 0.0
        self.wait_until(0.0)

    def now(self) -> float:
        return self._now

    def wait_until(self, time: float) -> None:
        try:
            self._socket.sendall(f"{float(time)!r}\n".encode())
            self._now = float(self._replies.readline())
        except (OSError, ValueError):
            raise self._gone() from None

    def close(self) -> None:
        self._replies.close()
        self._socket.close()

    def _gone(self) -> HardwareError:
        return HardwareError(
            f"the emulator does not answer at {self._url}; start 'heliotest rig emulate' again"
        )
