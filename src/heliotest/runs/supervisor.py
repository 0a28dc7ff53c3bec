"""Runs a real rig's loop in a process of its own, and makes the rig safe if that dies or freezes.

The loop has no terminal, so nothing that befalls the caller's can hold it up. If the caller is paused, the
loop goes on. If the caller dies, as it does with a closed Windows console, the loop goes safe and ends.
"""

import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import NoReturn

from heliotest.engine.data.events import Event
from heliotest.engine.station.alerts import Alerts, safe_state_text
from heliotest.io.drivers.operator import safety_duties
from heliotest.io.host.channel import Channel
from heliotest.io.host.interruption import Interruption
from heliotest.io.host.notifier import Notifier
from heliotest.io.record import Record, is_locked
from heliotest.knowledge.errors import HardwareError, HeliotestError, InputError
from heliotest.records import outputs
from heliotest.records.header import drives_instruments
from heliotest.records.result import Result, load
from heliotest.runs import commissioning  # noqa: F401 - making the rig safe must not wait for its drivers
from heliotest.runs.loop_process import HUNG, PATIENCE_AT_REST, Beat, Ended, Job
from heliotest.runs.progress import Progress, Show
from heliotest.runs.resume import is_finished
from heliotest.runs.safe_state import make_safe, safe_if_refused

# Not multiprocessing, which would run a script that has no __main__ guard a second time.
_START = (
    "import pickle, sys; sys.path[:] = pickle.load(sys.stdin.buffer); "
    "from heliotest.runs.loop_process import main; main()"
)
_LOOK = 0.1  # s
_EXIT_WITHIN = 5.0  # s
_NOTICED_WITHIN = 3.0  # s
_WOUND_UP_WITHIN = 60.0  # s


class _LoopProcess:
    def __init__(self, job: Job) -> None:
        flags = 0
        if sys.platform == "win32":
            flags = subprocess.CREATE_NO_WINDOW | subprocess.CREATE_NEW_PROCESS_GROUP
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", _START],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            start_new_session=True,
            creationflags=flags,
        )
        assert self._process.stdin and self._process.stdout
        self.channel = Channel(self._process.stdout, self._process.stdin)
        self.channel.send(sys.path)
        self.channel.send(job)

    def watch(self, interruption: Interruption, show: Show | None) -> Ended | str:
        """Until the loop has ended; or what became of it, if it did not end in order."""
        patience, silence, passed_on = PATIENCE_AT_REST, 0.0, False
        while silence < patience:
            if interruption.by and not passed_on:
                self.channel.send(interruption.by)
                passed_on = True
            try:
                message = self.channel.receive(_LOOK)
            except EOFError:
                return self._fate()
            # Counted in looks and not by the clock, since this process may itself have been paused.
            silence = silence + _LOOK if message is None else 0.0
            if isinstance(message, Ended):
                return message
            if isinstance(message, Beat):
                patience = message.patience
            elif show and isinstance(message, Event | Progress):
                show(message)
        return f"gave no sign of life for {patience:.0f} s, and was ended"

    def _fate(self) -> str:
        try:
            status = self._process.wait(1.0)
        except subprocess.TimeoutExpired:
            return "could no longer be heard, and was ended"
        if status == HUNG:
            return "hung, and was ended"
        with suppress(ValueError):
            return f"was killed by {signal.Signals(-status).name}"
        assert self._process.stderr
        last_words = self._process.stderr.read().decode(errors="replace").strip().splitlines()[-1:]
        return ": ".join([f"died with status {status}", *last_words])

    def end(self) -> None:
        """Its ports and its record are free after this."""
        self._process.kill()
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(_EXIT_WITHIN)
        self.channel.close(0)
        assert self._process.stderr
        self._process.stderr.close()


def _take_over(job: Job, fate: str, show: Show | None) -> NoReturn:
    """The rig first, then the alarm command, and last what needs the disk."""
    rig, now = job.inputs.rig, time.time()
    try:
        unsafe = make_safe(rig)
    except InputError as error:
        unsafe = [error.message]
    text = f"the run's loop {fate}; {safe_state_text(unsafe, safety_duties(rig))}"
    notifier = None
    with suppress(InputError):
        notifier = Notifier(rig)
        notifier.alarm(job.folder, now, "failure", "", text)
    with suppress(HeliotestError, OSError):
        with Record.open(job.folder, write=True) as record:
            last = (record.snapshot() or {}).get("time", now)
            now = last if rig.lock_step else max(now, last)
            # The loop may have died before it could refuse a folder that holds no unfinished run.
            if unfinished := drives_instruments(record.header["more"]) and not is_finished(record):
                record.add_event(Event(now, "alarm", text, data={"id": "failure"}))
        if unfinished:
            outputs.publish(job.folder)
    if show:
        show(Event(now, "alarm", text, data={"id": "failure"}))
    if notifier:
        notifier.wait()
    raise HardwareError(text)


def _is_abandoned(folder: Path) -> bool:
    with suppress(HeliotestError), Record.open(folder) as record:
        return any(alert.data.get("id") == "abandoned" for alert in Alerts(record.events()).open())
    return False


def _await_predecessor(folder: Path) -> None:
    """A loop whose supervisor was just killed holds the record until it has stored its results."""
    for longest in (_NOTICED_WITHIN, _WOUND_UP_WITHIN):
        deadline = time.monotonic() + longest
        while is_locked(folder) and time.monotonic() < deadline:
            time.sleep(_LOOK)
        if not (is_locked(folder) and _is_abandoned(folder)):
            return


def supervise(job: Job, show: Show | None = None) -> Result:
    """As `conduct`, in another process. `show` must not block: nothing watches the loop meanwhile."""
    _await_predecessor(job.folder)
    # The caller may be a thread, whose working folder another can change.
    folder = job.folder.absolute()
    with Interruption() as interruption:
        with safe_if_refused(folder, lambda: job.inputs.rig):
            loop = _LoopProcess(job)
        try:
            outcome = loop.watch(interruption, show)
        except BaseException as error:
            loop.channel.send(type(error).__name__)
            if isinstance(outcome := loop.watch(interruption, None), Ended):
                outcome = Ended(error)
        loop.end()
        if isinstance(outcome, str):
            _take_over(Job(job.inputs, folder, job.days, job.force), outcome, show)
    if outcome.error:
        raise outcome.error
    return load(folder)
