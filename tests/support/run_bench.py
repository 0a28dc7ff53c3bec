"""Short runs under a clear sky, in memory or through emulated instruments."""

import threading
from contextlib import contextmanager

import numpy as np

from heliotest.io.emulation.build import emulate
from heliotest.io.sim.weather import GeneratedWeather
from heliotest.knowledge.physics import sun
from heliotest.plans.rig_file.rig import load_rig
from heliotest.plans.setup import load_setup
from heliotest.runs.in_memory import prepare
from heliotest.runs.inputs import read_inputs

DAY = 19828  # 15 April 2024
NOON = sun.solar_noon(DAY, 121.54)

PLAN = """\
rules: rules.yaml
hours: {{from: "{first}", to: "{last}"}}
tests:
  steady-state: {{flow: 0.02 kg/(s m2), inlets: [{inlets}]}}
rig: rig.yaml
setup: {setup}
"""
RULES = """\
extends: huang-1990
tests:
  steady-state:
    campaign:
      points-per-inlet: null
      enough-points: {min: 3}
"""
RIG = "period: 4 s\nidle_period: 10 min\nsimulation: {kind: liquid}\n"
CLEAR_SEED = 1
"""Its first morning has no cloud."""


def write_plan(folder, inlets="30 C, 40 C, 50 C", setup="flat-plate", rig=RIG, first="08:00", last="16:00"):
    """A plan of three points, with its own rules and rig beside it."""
    (folder / "rules.yaml").write_text(RULES)
    (folder / "rig.yaml").write_text(rig)
    plan = folder / "short.yaml"
    plan.write_text(PLAN.format(inlets=inlets, setup=setup, first=first, last=last))
    return plan


def clear_day(plan, start=NOON - 2 * 3600, **options):
    inputs = read_inputs(plan, order="fixed", **options)
    simulation = prepare(inputs, GeneratedWeather(inputs.site, 0, cloudiness=0))
    simulation.station.clock.wait_until(start)
    return simulation


def advance(simulation, seconds):
    simulation.run_until(simulation.station.clock.now() + seconds + 0.5)


def messages(events, kind):
    return [event.message for event in events if event.kind == kind]


def same_points(one, other):
    assert one.end.tolist() == other.end.tolist()
    np.testing.assert_allclose(one["efficiency"], other["efficiency"], rtol=1e-9)


class Watcher:
    """Calls `act(station)` after each commit."""

    def __init__(self, act):
        self.act, self.events = act, []

    def event(self, event):
        self.events.append(event)

    def committed(self, station, day):
        self.act(station)


@contextmanager
def emulated(folder, edit=str, start=NOON - 3600):
    """The 1990 rig on loopback sockets, in lock-step. Gives the emulator, and writes `rig.yaml`."""
    setup = load_setup("flat-plate-fixed")
    weather = GeneratedWeather(setup.site, 0, cloudiness=0)
    rigs = load_rig("huang-1990"), load_rig("simulated-fixed")
    emulation = emulate(*rigs, setup, weather, start, sockets=True, lock_step=True)
    (folder / "rig.yaml").write_text(edit(emulation.rig_text))
    thread = threading.Thread(target=emulation.emulator.serve)
    thread.start()
    try:
        yield emulation.emulator
    finally:
        emulation.emulator.stop()
        thread.join()
        emulation.emulator.close()
