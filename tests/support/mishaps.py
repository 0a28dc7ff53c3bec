"""What can befall a real run, played out with real processes on a pseudo-terminal. It needs Linux.

The rig is the emulated one of 1990, on the wall clock, with the watchdogs taken off its outputs. Each mishap
strikes at full heat. A test checks what came of it, and a benchmark how soon.
"""

import dataclasses
import os
import select
import shutil
import signal
import subprocess
import sys
import termios
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from pathlib import Path

from heliotest.io.emulation.build import emulate
from heliotest.io.record import Record
from heliotest.io.sim.weather import GeneratedWeather
from heliotest.knowledge import documents
from heliotest.plans.rig_file.rig import RigFile, load_rig
from heliotest.plans.setup import load_setup

PERIOD = 2
LONGEST_WAIT = 240
PLAN = "rules: huang-1990\ntests: {steady-state: {flow: 0.04 kg/s, inlets: [80 C]}}\n"
SETUP = """\
site: {{latitude: 0, longitude: {longitude:.2f}}}
specimen: {{area: 2 m2, tilt: 0, azimuth: 180, max_temperature: 90 C}}
fluid: water
"""
ALARM = '#!/bin/sh\necho "$HELIOTEST_EVENT: $HELIOTEST_MESSAGE" >> "$(dirname "$0")/told"\n'
COMMAND = "-m heliotest run plan.yaml --rig rig.yaml --setup setup.yaml --order fixed --out out"
# It has no __main__ guard, and counts how often it is run.
SCRIPT = """\
import concurrent.futures, heliotest
open("starts", "a").write("x")
files = {"rig": "rig.yaml", "setup": "setup.yaml", "out": "out"}
concurrent.futures.ThreadPoolExecutor().submit(heliotest.run, "plan.yaml", order="fixed", **files).result()
"""
# Python imports this as it starts. While the file `hang` exists, the method does not return.
HANGING = """\
import os, time
from {module} import {kind} as kind
method = kind.{method}
def hanging(*arguments):
    while os.path.exists("hang"):
        time.sleep(0.1)
    return method(*arguments)
kind.{method} = hanging
"""


def children_of(pid):
    lists = Path(f"/proc/{pid}/task").glob("*/children")
    return [int(child) for path in lists for child in path.read_text().split()]


def is_alive(pid):
    with suppress(OSError):
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0] != "Z"
    return False


class Stand:
    """An emulated rig, its files, and one run of it on a terminal."""

    def __init__(self, folder):
        self.folder, self.out = folder, folder / "out"
        self.scans, self.screen, self.too_hot = 0, "", False
        self.process = self.loop = self.heat_off_after = None
        folder.mkdir()
        (folder / "plan.yaml").write_text(PLAN)
        (folder / "setup.yaml").write_text(SETUP.format(longitude=180 - time.time() % 86400 / 240))  # noon
        (folder / "alarm.sh").write_text(ALARM)
        (folder / "alarm.sh").chmod(0o755)
        text = load_rig("huang-1990").document.text.replace(", watchdog: 20 s", "")
        text = text.replace("period: 4 s", f"period: {PERIOD} s")
        # On a busy computer a reply may be late, and the run must not then rest for long.
        text = text.replace("safety:\n", "safety:\n  on_alarm: [./alarm.sh]\n  clear_after: 1 s\n")
        rig, setup = documents.parse(text, "rig.yaml").validate(RigFile), load_setup(folder / "setup.yaml")
        assert not any(instrument.watchdog for instrument in rig.instruments.values())
        weather = GeneratedWeather(setup.site, 0, cloudiness=0)
        emulation = emulate(rig, load_rig("simulated-fixed"), setup, weather, time.time())
        (folder / "rig.yaml").write_text(emulation.rig_text)
        self.emulator, self.bench = emulation.emulator, emulation.emulator.bench
        self._tap()
        self._serving = threading.Thread(target=self.emulator.serve)
        self._serving.start()
        self._far, self._near = os.openpty()

    def _tap(self):
        logger = self.bench.devices["daq"]
        read, answer = self.bench.plant.read, logger.answer

        def overheating():
            reading = read()
            return (
                dataclasses.replace(reading, values={**reading.values, "bath": 105.0})
                if self.too_hot
                else reading
            )

        def counting(request):
            self.scans += request.startswith(b"READ?")
            return answer(request)

        self.bench.plant.read, logger.answer = overheating, counting

    @property
    def heater(self):
        return self.bench.outputs()["heater"]

    @property
    def told(self):
        return path.read_text() if (path := self.folder / "told").exists() else ""

    def stored(self):
        with Record.open(self.out) as record:
            return len(record.samples())

    def wait_for(self, condition, what):
        deadline = time.monotonic() + LONGEST_WAIT
        while True:
            while self._far is not None and select.select([self._far], [], [], 0)[0]:
                self.screen += os.read(self._far, 65536).decode(errors="replace")
            if condition():
                return
            assert time.monotonic() < deadline, f"waited in vain for {what}:\n{self.screen[-2000:]}"
            time.sleep(0.1)

    def start(self, arguments=COMMAND, *, as_a_job=False, hang_in=None):
        """Until the heater is at full power. Only a job, as a shell makes it, can be suspended."""
        environment = os.environ | {"TERM": "xterm", "COLUMNS": "200"}
        if hang_in:
            module, kind, method = hang_in.rsplit(".", 2)
            (self.folder / "sitecustomize.py").write_text(
                HANGING.format(module=module, kind=kind, method=method)
            )
            paths = [str(self.folder), os.environ.get("PYTHONPATH")]
            environment["PYTHONPATH"] = os.pathsep.join(filter(None, paths))
        # The first terminal that the leader of a session opens becomes its own.
        # Under nohup or in the background, it would inherit signals that are ignored.
        shell = ["sh", "-c", 'exec env --default-signal "$@" <"$0" >"$0" 2>&1', os.ttyname(self._near)]
        self.process = subprocess.Popen(
            [*shell, sys.executable, *arguments.split()],
            cwd=self.folder,
            env=environment,
            **({"process_group": 0} if as_a_job else {"start_new_session": True}),
        )
        self.wait_for(lambda: self.heater > 0.9 or self.process.poll() is not None, "full heat")
        assert self.process.poll() is None, self.screen
        [self.loop] = children_of(self.process.pid)
        self.wait_for(lambda: self.stored() >= 3, "samples")
        # A late reply is asked for again, so only the scans from here on are counted.
        before = self.stored()
        self.wait_for(lambda: self.stored() > before and self.heater > 0.9, "a fresh sample")
        self.scans = self.stored()

    def type(self, keys):
        os.write(self._far, keys)

    def close_terminal(self):
        far, self._far = self._far, None
        os.close(far)

    def fill_terminal(self):
        """As a stalled SSH session does, by taking no more output."""
        termios.tcflow(self._near, termios.TCOOFF)

    def heat_goes_off(self, overheat=True):
        self.too_hot, began = overheat, time.monotonic()
        self.wait_for(lambda: self.heater == 0, "the heat to go off")
        self.heat_off_after = time.monotonic() - began

    def is_told(self, text):
        self.wait_for(lambda: text in self.told, f"the alarm '{text}'")

    def ends(self):
        self.wait_for(lambda: self.process.poll() is not None and not is_alive(self.loop), "the run's end")
        self.wait_for(lambda: True, "the last words")

    def close(self):
        if self.process and self.process.poll() is None:
            for child in children_of(self.process.pid):
                os.kill(child, signal.SIGKILL)
            self.process.kill()
            self.process.wait()
        elif self.loop and is_alive(self.loop):
            os.kill(self.loop, signal.SIGKILL)
        self.emulator.stop()
        self._serving.join()
        self.emulator.close()
        for descriptor in (self._far, self._near):
            if descriptor is not None:
                os.close(descriptor)


def _samples_go_on(stand):
    before = stand.stored()
    stand.wait_for(lambda: stand.stored() >= before + 2, "more samples")


def ctrl_s(stand):
    stand.start()
    stand.type(b"\x13")
    _samples_go_on(stand)
    stand.heat_goes_off()
    stand.is_told("over-temperature")
    stand.type(b"\x11")


def sigterm_on_a_stalled_terminal(stand):
    stand.start()
    stand.fill_terminal()
    _samples_go_on(stand)
    stand.process.terminate()
    stand.heat_goes_off(overheat=False)


def ctrl_z(stand):
    stand.start(as_a_job=True)
    os.killpg(stand.process.pid, signal.SIGTSTP)
    assert os.WIFSTOPPED(os.waitpid(stand.process.pid, os.WUNTRACED)[1])
    _samples_go_on(stand)
    stand.heat_goes_off()
    stand.is_told("over-temperature")
    os.killpg(stand.process.pid, signal.SIGCONT)


def supervisor_frozen(stand):
    """For longer than it would wait for the loop, which it must not end when it wakes."""
    stand.start()
    stand.process.send_signal(signal.SIGSTOP)
    for _ in range(3):
        _samples_go_on(stand)
    stand.process.send_signal(signal.SIGCONT)
    _samples_go_on(stand)
    stand.process.send_signal(signal.SIGSTOP)
    stand.heat_goes_off()
    stand.process.send_signal(signal.SIGCONT)


def terminal_closed(stand):
    stand.start()
    stand.close_terminal()
    stand.heat_goes_off(overheat=False)


def supervisor_killed(stand):
    stand.start()
    stand.process.kill()
    stand.heat_goes_off(overheat=False)


def script_with_a_thread_ended(stand):
    (stand.folder / "script.py").write_text(SCRIPT)
    stand.start("script.py")
    stand.process.terminate()
    stand.heat_goes_off(overheat=False)


def loop_killed(stand):
    stand.start()
    os.kill(stand.loop, signal.SIGKILL)
    stand.heat_goes_off()


def loop_frozen_behind_ctrl_s(stand):
    stand.start()
    stand.type(b"\x13")
    os.kill(stand.loop, signal.SIGSTOP)
    stand.heat_goes_off()
    stand.is_told("failure")
    stand.type(b"\x11")


def loop_stalled(stand):
    """As on a disk that takes its time. The run goes on afterwards, until Ctrl-C."""
    stand.start(hang_in="heliotest.io.record.record.Record.commit")
    (stand.folder / "hang").touch()
    stand.heat_goes_off(overheat=False)
    stand.is_told("stalled")
    (stand.folder / "hang").unlink()
    stand.wait_for(lambda: stand.heater > 0.9, "the test to go on")
    stand.type(b"\x03")


def driver_hung(stand):
    stand.start(hang_in="heliotest.io.drivers.bus.Bus.scan")
    (stand.folder / "hang").touch()
    stand.heat_goes_off()


def folder_moved(stand):
    stand.start()
    stand.out = stand.out.rename(stand.folder / "moved")
    stand.heat_goes_off(overheat=False)


def folder_deleted(stand):
    stand.start()
    shutil.rmtree(stand.out)
    stand.heat_goes_off(overheat=False)


def play(mishap, folder):
    """The stand after the mishap, once its run has ended."""
    with closing(Stand(folder / mishap.__name__)) as stand:
        mishap(stand)
        stand.ends()
        return stand


def play_together(mishaps, folder):
    """A future for each, by name. They spend most of their time waiting."""
    with ThreadPoolExecutor(len(mishaps)) as pool:
        return {mishap.__name__: pool.submit(play, mishap, folder) for mishap in mishaps}


MISHAPS = (
    ctrl_s,
    sigterm_on_a_stalled_terminal,
    ctrl_z,
    supervisor_frozen,
    terminal_closed,
    supervisor_killed,
    script_with_a_thread_ended,
    loop_killed,
    loop_frozen_behind_ctrl_s,
    loop_stalled,
    driver_hung,
    folder_moved,
    folder_deleted,
)
