"""Kills runs at random moments, resumes them, and counts what was lost. It needs Linux.

A simulated run must end with the very samples and points of an unbroken one. A run through the drivers and
emulated instruments may lose the one sample in hand, and no window may span a gap. There the command,
its loop, and both at once are killed in turn. The survivor, or else `rig safe`, must turn the heater off.
"""

import argparse
import itertools
import multiprocessing
import os
import random
import signal
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from heliotest.io.emulation.build import emulate
from heliotest.io.record import NoRecord, Record
from heliotest.io.sim.weather import GeneratedWeather
from heliotest.knowledge.errors import HardwareError
from heliotest.knowledge.physics import sun
from heliotest.plans.rig_file.rig import load_rig
from heliotest.plans.setup import load_setup
from heliotest.records.verify import verify
from heliotest.runs.in_memory import simulate
from heliotest.runs.inputs import read_inputs
from heliotest.runs.run import carry_out
from heliotest.runs.safe_state import rig_safe

sys.path.append(str(Path(__file__).parent.parent / "tests"))
from support.mishaps import children_of, is_alive

TEST = "steady-state"
SPAN = 600
"""Of a window with its lead-in."""
LOOP_STARTS_WITHIN = 2.0  # s
VICTIMS = {"loop": HardwareError.status, "command": -signal.SIGKILL, "both": -signal.SIGKILL}
"""With the command's exit status."""
FORK = multiprocessing.get_context("fork")


def stored(folder):
    """The number of samples, and the points' ends."""
    try:
        with Record.open(folder) as record:
            return len(record.samples()), record.points("", TEST).end.tolist()
    except NoRecord:
        return 0, []


def counting_run(inputs, folder, taken):
    add_row = Record.add_row

    def counted(record, *row):
        taken.value += 1
        add_row(record, *row)

    # A real rig's loop is in another process, and the emulator counts its samples.
    Record.add_row = counted
    try:
        carry_out(inputs, folder)
    except HardwareError as error:
        assert error.message.endswith("killed by SIGKILL; the rig is in its safe state"), error
        sys.exit(HardwareError.status)


def kill(process, victim):
    """Waits for the end of the command and its loop. False if the run had ended by itself."""
    while victim != "command" and process.is_alive() and not children_of(process.pid):
        process.join(0.01)
    if not process.is_alive():
        return False
    os.kill(process.pid, signal.SIGSTOP)  # so that it starts no loop unseen
    loops = children_of(process.pid)
    for pid in {"command": [process.pid], "loop": loops, "both": [*loops, process.pid]}[victim]:
        os.kill(pid, signal.SIGKILL)
    os.kill(process.pid, signal.SIGCONT)
    process.join()
    while any(map(is_alive, loops)):
        time.sleep(0.01)
    return process.exitcode != 0


def run_with_kills(inputs, folder, chance, victims, longest, taken, heater=None):
    """Until the run has finished. Uses `victims` up; for each kill, gives its victim and the samples lost."""
    losses = []
    while True:
        samples, points = stored(folder)
        taken.value = 0
        process = FORK.Process(target=counting_run, args=(inputs, folder, taken))
        process.start()
        # One kill in five is timed from the start, to meet the record's creation and the replay as well.
        in_the_loop = chance.random() > 0.2
        while in_the_loop and not taken.value and process.is_alive():
            process.join(0.01)
        starting = LOOP_STARTS_WITHIN if inputs.live and not in_the_loop else 0
        process.join(chance.uniform(0, longest + starting) if victims else None)
        victim = victims.pop() if victims and kill(process, victims[-1]) else None
        now_samples, now_points = stored(folder)
        assert now_points[: len(points)] == points, "a stored point was lost"
        assert len(set(now_points)) == len(now_points), "a point was doubled"
        if victim == "both":
            rig_safe(inputs.rig.document.file)  # as the systemd unit does
        assert not (heater and heater.value), "the heater was left on"
        if process.exitcode == 0:
            assert not verify(folder).differences
            return losses
        assert process.exitcode == VICTIMS.get(victim), "the run failed"
        losses.append((victim, taken.value - (now_samples - samples)))


def simulated(scratch, kills, chance):
    victims, seed = ["command"] * kills, 0
    while victims:
        inputs, folder = replace(read_inputs("efficiency"), seed=seed), scratch / f"simulated-{seed}"
        unbroken = simulate(inputs)
        run_with_kills(inputs, folder, chance, victims, 0.4, FORK.RawValue("q", 0))
        with Record.open(folder) as record:
            assert record.points("", TEST).end.tolist() == unbroken.campaigns[""].points(TEST).end.tolist()
            assert np.array_equal(record.samples()["outlet"], unbroken.journal.samples()["outlet"])
        seed += 1
    print(f"Simulated rig: {kills} kills in {seed} runs, each with an unbroken run's samples and points")


def serve(setup, file, taken, heater):
    start = sun.solar_noon(19828, setup.site.longitude) - 2 * 3600
    rigs, weather = (load_rig("huang-1990"), load_rig("simulated-fixed")), GeneratedWeather(setup.site, 0, 0)
    emulation = emulate(*rigs, setup, weather, start, sockets=True, lock_step=True)
    bench = emulation.emulator.bench

    def tapped(answer):
        def tap(request):
            taken.value += request.startswith(b"READ?")
            reply = answer(request)
            heater.value = bench.outputs()["heater"]
            return reply

        return tap

    for device in bench.devices.values():
        device.answer = tapped(device.answer)
    file.with_suffix(".draft").write_text(emulation.rig_text)
    file.with_suffix(".draft").rename(file)
    emulation.emulator.serve()


def emulated(scratch, kills, chance):
    losses, runs, setup = [], 0, "flat-plate-fixed"
    victims = list(itertools.islice(itertools.cycle(VICTIMS), kills))
    while victims:
        rig, folder = scratch / f"rig-{runs}.yaml", scratch / f"emulated-{runs}"
        shared = FORK.RawValue("q", 0), FORK.RawValue("d", 0)
        emulator = FORK.Process(target=serve, args=(load_setup(setup), rig, *shared))
        emulator.start()
        try:
            while not rig.exists():
                assert emulator.is_alive()
                time.sleep(0.1)
            inputs = read_inputs("efficiency", rig=rig, setup=setup)
            losses += run_with_kills(inputs, folder, chance, victims, 0.4, *shared)
        finally:
            emulator.kill()
        with Record.open(folder) as record:
            for end in record.points("", TEST).end:
                assert np.ptp(record.samples(end - SPAN, end)["segment"]) == 0, "a window spans a gap"
        runs += 1
    print(f"Emulated instruments: {len(losses)} kills in {runs} runs; no point lost, doubled or across a gap")
    for victim in VICTIMS:
        lost = [samples for killed, samples in losses if killed == victim]
        most = f"most samples lost in one: {max(lost, default=0)} (target 1), {sum(lost)} in all"
        print(f"  {victim}: {len(lost)} kills, with the heater off after each; {most}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=100, help="on each kind of rig")
    kills, chance = parser.parse_args().kills, random.Random(0)
    with tempfile.TemporaryDirectory() as scratch:
        simulated(Path(scratch), kills, chance)
        emulated(Path(scratch), kills, chance)


if __name__ == "__main__":
    main()
