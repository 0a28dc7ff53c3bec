"""Kills runs at random moments, resumes them, and counts what was lost. It forks, so it needs a Unix.

A simulated run must end with the very samples and points of an unbroken one. A run through the drivers and
emulated instruments may lose the one sample in hand, and no window may span a gap.
"""

import argparse
import multiprocessing
import random
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from heliotest.io.emulation.build import emulate
from heliotest.io.record import NoRecord, Record
from heliotest.io.sim.weather import GeneratedWeather
from heliotest.knowledge.physics import sun
from heliotest.plans.rig_file.rig import load_rig
from heliotest.records.verify import verify
from heliotest.runs.conduct import conduct
from heliotest.runs.in_memory import simulate
from heliotest.runs.inputs import read_inputs

TEST = "steady-state"
SPAN = 600
"""Of a window with its lead-in."""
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

    Record.add_row = counted
    conduct(inputs, folder)


def run_with_kills(inputs, folder, chance, most, longest):
    """Until the run has finished. Gives the number of samples that each kill lost."""
    losses = []
    while True:
        samples, points = stored(folder)
        taken = FORK.RawValue("q", 0)
        process = FORK.Process(target=counting_run, args=(inputs, folder, taken))
        process.start()
        # One kill in five is timed from the start, to meet the record's creation and the replay as well.
        in_the_loop = chance.random() > 0.2
        while in_the_loop and not taken.value and process.is_alive():
            process.join(0.01)
        process.join(chance.uniform(0, longest) if len(losses) < most else None)
        process.kill()
        process.join()
        now_samples, now_points = stored(folder)
        assert now_points[: len(points)] == points, "a stored point was lost"
        assert len(set(now_points)) == len(now_points), "a point was doubled"
        if process.exitcode == 0:
            assert not verify(folder).differences
            return losses
        assert process.exitcode < 0, "the run failed"
        losses.append(taken.value - (now_samples - samples))


def simulated(scratch, kills, chance):
    done, seed = 0, 0
    while done < kills:
        inputs, folder = replace(read_inputs("efficiency"), seed=seed), scratch / f"simulated-{seed}"
        unbroken = simulate(inputs)
        done += len(run_with_kills(inputs, folder, chance, kills - done, longest=1.0))
        with Record.open(folder) as record:
            assert record.points("", TEST).end.tolist() == unbroken.campaigns[""].points(TEST).end.tolist()
            assert np.array_equal(record.samples()["outlet"], unbroken.journal.samples()["outlet"])
        seed += 1
    print(f"Simulated rig: {done} kills in {seed} runs; each ended with an unbroken run's samples and points")


def serve(setup, file):
    start = sun.solar_noon(19828, setup.site.longitude) - 2 * 3600
    rigs, weather = (load_rig("huang-1990"), load_rig("simulated-fixed")), GeneratedWeather(setup.site, 0, 0)
    emulation = emulate(*rigs, setup, weather, start, sockets=True, lock_step=True)
    file.with_suffix(".draft").write_text(emulation.rig_text)
    file.with_suffix(".draft").rename(file)
    emulation.emulator.serve()


def emulated(scratch, kills, chance):
    losses, runs, setup = [], 0, "flat-plate-fixed"
    while len(losses) < kills:
        rig, folder = scratch / f"rig-{runs}.yaml", scratch / f"emulated-{runs}"
        emulator = FORK.Process(target=serve, args=(read_inputs("efficiency", setup=setup).setup, rig))
        emulator.start()
        try:
            while not rig.exists():
                assert emulator.is_alive()
                time.sleep(0.1)
            inputs = read_inputs("efficiency", rig=rig, setup=setup)
            losses += run_with_kills(inputs, folder, chance, kills - len(losses), longest=0.7)
        finally:
            emulator.kill()
        with Record.open(folder) as record:
            for end in record.points("", TEST).end:
                assert np.ptp(record.samples(end - SPAN, end)["segment"]) == 0, "a window spans a gap"
        runs += 1
    print(f"Emulated instruments: {len(losses)} kills in {runs} runs; no point lost, doubled or across a gap")
    print(f"  most samples lost in one kill: {max(losses)} (target 1); {sum(losses)} in all")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=200, help="on each kind of rig")
    kills, chance = parser.parse_args().kills, random.Random(0)
    with tempfile.TemporaryDirectory() as scratch:
        simulated(Path(scratch), kills, chance)
        emulated(Path(scratch), kills, chance)


if __name__ == "__main__":
    main()
