"""Turns Ctrl-C and other stop signals into a request, so that no write to the rig or record is cut short."""

import signal
import threading
from types import FrameType
from typing import Any, Self

_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK", "SIGQUIT")


class Interruption:
    def __init__(self) -> None:
        self.by: str | None = None
        """The name of the signal that has come."""
        self._before: dict[int, Any] = {}

    def __enter__(self) -> Self:
        if threading.current_thread() is threading.main_thread():
            for name in _SIGNALS:
                number = getattr(signal, name, None)
                # Under nohup, a closed terminal must not end the run.
                if number is not None and not (
                    name == "SIGHUP" and signal.getsignal(number) == signal.SIG_IGN
                ):
                    self._before[number] = signal.signal(number, self._handle)
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._before.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)

    def _handle(self, number: int, frame: FrameType | None) -> None:
        self.by = signal.Signals(number).name
