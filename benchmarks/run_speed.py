"""Times a run: twelve simulated hours, the work per sample, also during a fit, and memory over weeks."""

import argparse
import gc
import os
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from heliotest.io.host.channel import Channel
from heliotest.io.host.clock import SimulatedClock
from heliotest.io.record import Record
from heliotest.io.sim.build import simulated_rig
from heliotest.runs.assembly import assemble
from heliotest.runs.conduct import conduct
from heliotest.runs.inputs import ORDERS, read_inputs
from heliotest.runs.loop_process import freeze_start_up
from heliotest.runs.progress import Showing
from heliotest.runs.side_fits import SideFits

HOURS = 12
PAUSE = 0.02  # s between samples during a fit, so that many meet it


@contextmanager
def piped():
    """The observer of a supervised loop. The pipe's far end is read here too, so its work counts as well."""
    reading, writing = os.pipe()
    channel = Channel(os.fdopen(reading, "rb"), os.fdopen(writing, "wb"))

    def show(news):
        channel.send(news)
        channel.receive()

    yield Showing(show)
    channel.close()


def day_of_work(folder, order, live):
    """Seconds for each sample from 06:00 to 18:00, on the wall clock and of CPU in all, with the record."""
    # These rules keep the rig at work all day.
    inputs = read_inputs("efficiency", rules="ashrae-93-1986", order=order)
    clock = SimulatedClock(inputs.beginning(inputs.first_day))
    rig = simulated_rig(inputs.rig, inputs.setup, inputs.weather, clock)
    definition = inputs.definition(rig)
    with Record.create(folder, definition.header()) as record, piped() as observer:
        station = assemble(inputs, rig, clock, record, definition.campaigns(record.samples))
        clock.wait_until(station.loops[0].state.mounting.hours(inputs.first_day)[0])
        moments, cpu, committed = [time.perf_counter()], time.process_time(), time.perf_counter()
        for _ in range(HOURS * 900):
            clock.wait_until(station.due)
            station.step()
            if live:
                station.feeder.keep_up()
            if live or moments[-1] - committed > 0.5:
                station.commit()
                committed = moments[-1]
            if live:
                observer.committed(station, 1)
            moments.append(time.perf_counter())
        station.feeder.flush()
        station.commit()
        moments[-1] = time.perf_counter()
        return np.diff(moments), time.process_time() - cpu


def paced(station, until):
    """For each sample: seconds from due to committed, and both threads' CPU since the one before."""
    delays = []
    while not until(delays):
        due, cpu = time.perf_counter() + PAUSE, time.process_time()
        time.sleep(PAUSE)
        station.clock.wait_until(station.due)
        station.step()
        station.feeder.keep_up()
        station.commit()
        delays.append((time.perf_counter() - due, time.process_time() - cpu))
    return np.array(delays)


def during_a_fit(folder):
    """The all-weather plan on its second morning, with and without the thread of a real run's fit."""
    inputs = read_inputs("all-weather")
    clock = SimulatedClock(inputs.beginning(inputs.first_day))
    rig = simulated_rig(inputs.rig, inputs.setup, inputs.weather, clock)
    definition = inputs.definition(rig)
    with Record.create(folder, definition.header()) as record:
        campaigns, fits = definition.campaigns(record.samples), SideFits(definition, folder)
        station = assemble(inputs, rig, clock, record, campaigns, fit_aside=fits.ask)
        freeze_start_up()
        while station.due < station.loops[0].state.mounting.noon(inputs.first_day + 1) - 3600:
            clock.wait_until(station.due)
            station.step()
        station.feeder.flush()
        station.commit()
        alone = paced(station, lambda delays: len(delays) == 200)
        fit = fits.ask(campaigns[""], "all-weather")
        fits.begin_next()
        beside = paced(station, lambda _: fit.done())
        fit.result()
        began = time.perf_counter()
        gc.collect()
        collecting = time.perf_counter() - began
    print("From when a sample is due until it is committed, on the wall clock (the period is 4 s)")
    for name, delays in (("with no fit", alone), ("during an all-weather fit", beside)):
        typical, (longest, cpu) = np.median(delays[:, 0]) * 1e3, delays.max(axis=0) * 1e3
        print(f"  {name}: median {typical:.1f} ms, longest {longest:.0f} ms ({cpu:.0f} ms of CPU at most)")
    print(f"  a full collection of garbage, which may meet any sample: {collecting * 1e3:.0f} ms")


def megabytes(kind):
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(kind)) * 1024 / 1e6


class MemoryWatch:
    def __init__(self):
        self.by_day = {}

    def event(self, event):
        pass

    def committed(self, station, day):
        self.by_day[day] = megabytes("VmRSS")


def weeks(folder, days):
    # So many points are never reached.
    inputs = read_inputs(
        "efficiency", rules="ashrae-93-1986", settings=["points-per-inlet.min=100000"], order="fixed"
    )
    watch, start = MemoryWatch(), time.perf_counter()
    result = conduct(inputs, folder, days, observer=watch)
    points = result.results["tests"]["steady-state"]["points"]["accepted"]
    print(f"{result.results['days']} simulated days, {points} points, in {time.perf_counter() - start:.0f} s")
    shown = [day for day in watch.by_day if day % max(days // 6, 1) == 0]
    print("  memory on day " + ", ".join(f"{day}: {watch.by_day[day]:.0f} MB" for day in shown))
    print(f"  peak, with the report: {megabytes('VmHWM'):.0f} MB (target 300 MB)")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--days", type=int, default=60, help="of the memory benchmark, which needs Linux; 0 skips it"
    )
    days = parser.parse_args().days
    with tempfile.TemporaryDirectory() as scratch:
        for order in ORDERS:
            runs = [day_of_work(Path(scratch, f"{order}-{n}"), order, live=False) for n in range(3)]
            steps, cpu = sorted(runs, key=lambda run: run[1])[1]
            took = f"{steps.sum():.2f} s, {cpu:.2f} s of CPU"
            print(f"{HOURS} simulated hours at 4 s, {order} order, median of 3: {took} (target 1.5 s)")
        steps, cpu = day_of_work(Path(scratch, "live"), "planned", live=True)
        print("Work per sample, with a synced commit and the supervisor's pipe (target 40 ms, 1 % of 4 s)")
        high, mean_cpu = np.quantile(steps, 0.999), cpu / len(steps)
        print(f"  mean {steps.mean() * 1e3:.2f} ms ({mean_cpu * 1e3:.2f} ms of CPU)", end=", ")
        print(f"99.9 % within {high * 1e3:.1f} ms, longest {steps.max() * 1e3:.0f} ms")
        during_a_fit(Path(scratch, "fit"))
        if days:
            weeks(Path(scratch, "weeks"), days)


if __name__ == "__main__":
    main()
