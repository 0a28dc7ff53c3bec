"""The process in which a real rig's loop runs. It has no terminal, and `supervisor` starts and watches it."""

import gc
import os
import pickle
import sys
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from heliotest.io.host.channel import Channel
from heliotest.io.host.interruption import Interruption
from heliotest.knowledge.errors import HardwareError, HeliotestError, InputError
from heliotest.runs.conduct import conduct
from heliotest.runs.inputs import RunInputs
from heliotest.runs.progress import Progress, Showing
from heliotest.runs.session import ORPHANED, Tether

PATIENCE = 8.0
"""Seconds without a beat after which the supervisor ends a loop that is driving the rig."""
PATIENCE_AT_REST = 120.0
"""The same before and after that, when libraries are loaded and reports written."""
LONGEST_STALL = 120.0
"""Seconds for which a loop may stand still, with the rig made safe, before it is given up."""
HUNG = 70
"""The exit status then."""
_BEAT = 0.25  # s
_LEAST_RESCUE = 3.0
"""Seconds that a stalled loop has to make the rig safe by itself."""


@dataclass(frozen=True)
class Job:
    inputs: RunInputs
    folder: Path
    days: int | None
    force: bool


@dataclass(frozen=True)
class Beat:
    patience: float
    """The seconds within which the next one will come."""


@dataclass(frozen=True)
class Ended:
    error: BaseException | None


def freeze_start_up() -> None:
    """Hide all that is loaded by now from the garbage collector: a walk through it would delay a sample."""
    gc.collect()
    gc.freeze()


class _Supervised(Tether):
    """Beats, listens to the supervisor, and makes the rig safe if the loop's own thread stands still."""

    def __init__(self, channel: Channel, signals: Interruption) -> None:
        self._channel, self._signals = channel, signals
        self._parent = os.getppid()
        self._asked_by: str | None = None
        self._watch: tuple[float, float, Callable[[], None]] | None = None
        self._beats = 0
        self._alive_at = 0
        self._stalled_at: int | None = None
        self._rescue: threading.Thread | None = None
        threading.Thread(target=self._keep_beating, daemon=True).start()

    def stop_reason(self) -> str | None:
        # A forked copy of the supervisor keeps the pipe open, and systemd's signal may come before its end.
        orphaned = sys.platform != "win32" and os.getppid() != self._parent
        return self._asked_by or (ORPHANED if orphaned else self._signals.by)

    def alive(self) -> None:
        self._alive_at = self._beats

    def progressing(self, seconds: float) -> None:
        # The rescue's own commands say nothing about the loop.
        if (watch := self._watch) and not self._rescuing:
            period, grace, _ = watch
            self._alive_at = max(self._alive_at, self._beats + round((seconds - period - grace) / _BEAT))

    @property
    def _rescuing(self) -> bool:
        return self._rescue is not None and self._rescue.is_alive()

    def driving(self, period: float, grace: float, on_stall: Callable[[], None]) -> None:
        if self._watch is None:
            freeze_start_up()
        self.alive()
        self._watch = period, grace, on_stall

    def resting(self) -> None:
        self._watch = None

    def _listen(self) -> None:
        try:
            if reason := self._channel.receive(0):
                self._asked_by = str(reason)
        except EOFError:
            self._asked_by = self._asked_by or ORPHANED

    def _keep_beating(self) -> None:
        """Time is counted in beats, so that a pause of the whole computer is not taken for a stall."""
        while True:
            self._listen()
            watch = self._watch
            self._channel.send(Beat(PATIENCE if watch else PATIENCE_AT_REST), perishable=True)
            if watch:
                self._check(*watch)
            time.sleep(_BEAT)
            self._beats += 1

    def _check(self, period: float, grace: float, on_stall: Callable[[], None]) -> None:
        alive_at = self._alive_at
        overdue = (self._beats - alive_at) * _BEAT - period - grace
        rescuing = self._rescuing
        if overdue > 0 and not rescuing and self._stalled_at != alive_at:
            self._stalled_at, self._rescue = alive_at, threading.Thread(target=on_stall, daemon=True)
            self._rescue.start()
        elif overdue > (max(grace / 2, _LEAST_RESCUE) if rescuing else LONGEST_STALL):
            # Where a driver hangs, only the supervisor can reach the rig, once the ports are free.
            os._exit(HUNG)


def _portable(error: BaseException) -> BaseException:
    """The error in a form that the supervisor can unpickle and raise."""
    if isinstance(error, HeliotestError):
        kind = next(kind for kind in (InputError, HardwareError, HeliotestError) if isinstance(error, kind))
        return kind(error.message, error.file, error.line)
    if isinstance(error, KeyboardInterrupt):
        return KeyboardInterrupt()
    copy: BaseException = RuntimeError(repr(error))
    with suppress(Exception):
        copy = pickle.loads(pickle.dumps(error))
    copy.add_note(f"In the run's loop:\n{''.join(traceback.format_exception(error))}")
    return copy


def _own_the_pipes() -> Channel:
    """From here on, what a library prints goes nowhere: it must neither block nor garble a message."""
    channel = Channel(sys.stdin.buffer, os.fdopen(os.dup(1), "wb"))
    nowhere = os.open(os.devnull, os.O_WRONLY)
    for descriptor in (1, 2):
        os.dup2(nowhere, descriptor)
    return channel


def main() -> None:
    channel, error = _own_the_pipes(), None
    with Interruption() as signals:
        try:
            job = channel.receive()
            assert isinstance(job, Job)
            showing = Showing(lambda news: channel.send(news, perishable=isinstance(news, Progress)))
            conduct(job.inputs, job.folder, job.days, job.force, showing, _Supervised(channel, signals))
        except BaseException as raised:
            error = _portable(raised)
        channel.send(Ended(error))
    channel.close()
    # Python cannot shut down in order while a thread reads its standard input.
    os._exit(0)
