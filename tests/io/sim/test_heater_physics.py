import math

import pytest

from heliotest.io.sim.thermosyphon_model import Surroundings, Thermosyphon
from heliotest.plans.rig_file.thermosyphon_simulation import SystemDesign

SUN, DARK = Surroundings(800, 0, 0, 20, 0), Surroundings(0, 0, 90, 20, 0)
LOW_TANK = {"tank_bottom": 1.05, "port": 0.75, "check_valve": False}


def heater(start=20.0, **design):
    system = Thermosyphon(SystemDesign(**design), area=4.0, water_mass=300.0, mains=12.0)
    system.start_at(start)
    return system


def test_without_losses_all_absorbed_heat_is_kept():
    system = heater(
        absorptance=0.7, collector_loss=0.0, pipe_loss=0.0, tank_loss=1e-9, collector_capacity=5000.0
    )
    system.advance(4 * 3600, SUN)
    # Each node of this loop, pipe or strip, holds 5 kJ/K.
    stored = 300 * 4184 * (system.mean - 20) + 5000 * sum(node - 20 for node in system.loop)
    assert stored == pytest.approx(0.7 * 800 * 4 * 4 * 3600, rel=1e-6)


def test_buoyancy_drives_the_loop_and_stratifies_the_tank():
    free, choked = heater(), heater(loop_resistance=8000.0)
    for system in (free, choked):
        system.advance(2 * 3600, SUN)
    assert free.probes() == sorted(free.probes())
    assert free.probes()[-1] - free.probes()[0] > 5
    assert 8 < free.loop[-1] - free.loop[0] < 25
    assert 0 < choked.flow < 0.7 * free.flow


def test_the_step_hardly_matters():
    coarse, fine = heater(**LOW_TANK), heater(**LOW_TANK)
    for sky in (SUN, DARK):
        coarse.advance(3 * 3600, sky)
        for _ in range(3 * 720):
            fine.advance(5, sky)
        assert coarse.mean == pytest.approx(fine.mean, abs=0.1)
        assert coarse.flow == pytest.approx(fine.flow, rel=0.03)


def test_only_an_open_loop_without_check_valve_runs_backwards():
    reversing, isolated = heater(60, **LOW_TANK), heater(60, **LOW_TANK)
    checked, raised = (
        heater(60, **LOW_TANK | {"check_valve": True}),
        heater(60, **LOW_TANK | {"tank_bottom": 2.0}),
    )
    isolated.isolated = True
    for system in (reversing, isolated, checked, raised):
        system.advance(6 * 3600, DARK)
    newton = 20 + 40 * math.exp(-6 * 3600 * 4.4 / (300 * 4184))
    assert (isolated.mean, checked.mean) == pytest.approx((newton, newton), abs=0.01)
    assert reversing.flow < raised.flow < 0
    assert reversing.mean < raised.mean < newton


def test_make_up_water_enters_below_and_two_minutes_mix_it():
    system = heater(60)
    system.filling = system.isolated = True
    system.advance(300, DARK)
    assert system.mean == pytest.approx(60 - 48 * 90 / 300, abs=0.1)
    assert system.probes()[0] < 30 < 58 < system.probes()[-1]
    system.filling, system.mixing = False, True
    system.advance(120, DARK)
    assert max(system.probes()) - min(system.probes()) < 1
