"""Runs the lab's commands on alarm and on completion. Their text is data: no shell ever reads it."""

import os
import shutil
import subprocess
import threading
from collections.abc import Sequence
from pathlib import Path
from queue import SimpleQueue

from heliotest.plans.rig_file.rig import RigFile

TIMEOUT = 60.0  # s
REPEAT_AFTER = 3600.0
"""Seconds before the same alarm is sent again."""


def _command(rig: RigFile, key: str) -> list[str] | None:
    written: Sequence[str] | None = getattr(rig.safety, key)
    if written is None:
        return None
    beside = Path(rig.document.file).absolute().parent / written[0]
    program = shutil.which(str(beside)) or shutil.which(written[0])
    if program is None:
        raise rig.place("safety", key).error(
            f"safety.{key}: there is no program '{written[0]}' to run, beside this file or on the PATH"
        )
    return [str(program), *written[1:]]


class Notifier:
    """Starts the lab's commands in the background, so that one that hangs delays no sample."""

    def __init__(self, rig: RigFile) -> None:
        self._on_alarm, self._on_completion = _command(rig, "on_alarm"), _command(rig, "on_completion")
        self._sent: dict[tuple[str, str], float] = {}
        self._threads: list[threading.Thread] = []
        self._failures: SimpleQueue[str] = SimpleQueue()

    def alarm(self, folder: Path, time: float, name: str, specimen: str, text: str) -> None:
        if time - self._sent.get((name, specimen), -REPEAT_AFTER) >= REPEAT_AFTER:
            self._sent[name, specimen] = time
            self._start(self._on_alarm, folder, name, specimen, text)

    def prompt(self, folder: Path, specimen: str, text: str) -> None:
        self._start(self._on_alarm, folder, "prompt", specimen, text)

    def completion(self, folder: Path, complete: bool, text: str) -> None:
        self._start(self._on_completion, folder, "complete" if complete else "incomplete", "", text)

    def failures(self) -> list[str]:
        """A message for each command that has failed since the last call."""
        return [self._failures.get() for _ in range(self._failures.qsize())]

    def wait(self) -> None:
        for thread in self._threads:
            thread.join()

    def _start(self, command: list[str] | None, folder: Path, name: str, specimen: str, text: str) -> None:
        if command is None:
            return
        told = {"EVENT": name, "SPECIMEN": specimen, "MESSAGE": text, "DIR": str(folder.absolute())}
        environment = os.environ | {
            f"HELIOTEST_{key}": value.replace("\0", "") for key, value in told.items()
        }
        thread = threading.Thread(target=self._run, args=(command, environment, text))
        self._threads = [*(other for other in self._threads if other.is_alive()), thread]
        thread.start()

    def _run(self, command: list[str], environment: dict[str, str], text: str) -> None:
        try:
            subprocess.run(
                command,
                input=f"{text}\n".encode(errors="replace"),
                env=environment,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                timeout=TIMEOUT,
                check=True,
            )
        except subprocess.CalledProcessError as error:
            self._failures.put(f"{command[0]} ended with status {error.returncode}")
        except subprocess.TimeoutExpired:
            self._failures.put(f"{command[0]} did not end within {TIMEOUT:.0f} s")
        except (OSError, ValueError) as error:
            self._failures.put(f"{command[0]} could not be run: {error}")
