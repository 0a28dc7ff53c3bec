"""Makes a rig safe from outside a run's loop: on request, after the loop has died, or before a refusal."""

import signal
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from heliotest import arguments
from heliotest.engine.station.alerts import safe_state_text
from heliotest.io.drivers.operator import safety_duties
from heliotest.io.host.notifier import Notifier
from heliotest.io.record import RECORD_FILE, Record, is_locked
from heliotest.io.record.lock import LOCK_FILE
from heliotest.knowledge import documents
from heliotest.knowledge.errors import HeliotestError, InputError
from heliotest.knowledge.json_types import Json, finite
from heliotest.plans.rig_file.rig import RigFile
from heliotest.records.header import drives_instruments
from heliotest.runs import resume


def make_safe(file: RigFile) -> list[str]:
    """Returns what was not confirmed. Raises InputError, and moves nothing, if a port is in use."""
    from heliotest.io.drivers.rig import SerialRig
    from heliotest.runs.commissioning import on_stop_signals

    with on_stop_signals(signal.SIG_IGN), closing(SerialRig(file)) as rig:
        # The command that a dead process left half sent can spoil the first try.
        return list(rig.make_safe() and rig.make_safe())


def rig_safe(rig: arguments.Yaml) -> Json:
    """Put every wired actuator into its safe state, and read it back. It asks nothing.

    Args:
        rig: A shipped name, a path, a dict or an open file.

    Returns:
        What `rig safe --json` prints: whether the rig is `safe`, the `problems` if not, the safe value of
        each wired one of the `actuators`, those that are left to the `operator`, and the `duties` by which
        that person makes them safe.

    Raises:
        InputError: The rig file is wrong, or another process is driving the rig. Nothing has moved.
    """
    from heliotest.runs.commissioning import load_real_rig

    file = load_real_rig(rig)
    problems = make_safe(file)
    return finite(
        {
            "safe": not problems,
            "problems": problems,
            "actuators": {
                key: file.actuators[key].safe_value(key.rpartition(".")[2]) for key in _wired(file)
            },
            "operator": [key for key, actuator in file.actuators.items() if actuator.operator],
            "duties": safety_duties(file),
        }
    )


def _wired(file: RigFile) -> list[str]:
    return [key for key, actuator in file.actuators.items() if not actuator.operator]


def _add_to(error: BaseException, state: str) -> None:
    """Let an error say what has become of the rig."""
    if isinstance(error, HeliotestError):
        error.message += f"\nThe run was not resumed; {state}."
    else:
        error.add_note(state)


def _last_rig(record: Record) -> RigFile:
    """The rig file of the run's last start."""
    stored = record.header["more"]["rig"]
    text = stored["text"]
    for event in record.events(kind="run"):
        text = stored["text"] if event.data.get("started") else event.data.get("rig", text)
    rig = documents.parse(text, stored["file"]).validate(RigFile)
    return rig.with_profiles(record.header["more"].get("profiles", {}))


def _rigs_left_running(folder: Path, named: Callable[[], RigFile]) -> list[RigFile]:
    """If the folder holds an unfinished run: today's rig file and the record's, as far as they are usable."""
    if not any((folder / name).exists() for name in (RECORD_FILE, LOCK_FILE)) or is_locked(folder):
        return []
    rigs = []
    with suppress(HeliotestError, OSError):
        if (given := named()).simulation is not None:
            return []
        from heliotest.io.drivers.wiring import check_wiring

        check_wiring(given)
        rigs.append(given)
    # A damaged record can fail in any way, and says nothing about the heater.
    with suppress(Exception), Record.open(folder) as record:
        if not drives_instruments(record.header["more"]) or resume.is_finished(record):
            return []
        rigs.append(_last_rig(record))
    return rigs


def _before_refusing(error: Exception, folder: Path, named: Callable[[], RigFile]) -> None:
    rigs, unsafe = _rigs_left_running(folder, named), []
    for rig in rigs:
        # The record's ports may be out of date, so they serve only for what today's file lacks.
        if rig is not rigs[0] and set(_wired(rig)) <= set(_wired(rigs[0])):
            continue
        try:
            unsafe += make_safe(rig)
        except InputError:
            return  # Another run has the ports, and its rules watch the rig.
    if not rigs:
        return
    state = safe_state_text(unsafe, safety_duties(rigs[0]))
    cause = str(error) if isinstance(error, HeliotestError) else repr(error)
    _add_to(error, state)
    for rig in rigs:
        with suppress(InputError):
            notifier = Notifier(rig)
            notifier.alarm(folder, time.time(), "refused", "", f"the run was not resumed; {state}\n{cause}")
            notifier.wait()
            return


@dataclass
class Restart:
    accepted: bool = False
    """Set once the run has taken charge of the rig."""


@contextmanager
def safe_if_refused(folder: Path, named: Callable[[], RigFile]) -> Iterator[Restart]:
    """If the block fails to take up the folder's run, make the rig safe and tell the alarm command.

    `named` gives today's rig file. Where that cannot be used, the record's own serves.
    """
    restart = Restart()
    try:
        yield restart
    except Exception as error:
        if not restart.accepted:
            _before_refusing(error, folder, named)
        raise
