import json
import math

import numpy as np
import pytest
from support.sim_bench import NOON, Loop

from heliotest.engine.protocols import Demand
from heliotest.engine.station.control import Controller
from heliotest.plans.rig_file.control import Control

FLOW = 0.04


def settled_after(trace, channel, target, tolerance):
    """Minutes until the channel stays within the tolerance."""
    outside = np.flatnonzero(np.abs(trace[channel] - target) > tolerance)
    return (outside[-1] + 1) * 4 / 60 if outside.size else 0.0


@pytest.mark.parametrize("cloudiness", [0, 0.5])
@pytest.mark.parametrize("simulation", [{}, {"bath": {"circulator": True, "chiller": "7 kW"}}])
def test_the_inlet_settles_as_fast_as_in_the_paper_and_then_holds(simulation, cloudiness):
    loop = Loop(simulation, cloudiness=cloudiness, start=NOON - 3 * 3600)
    for inlet in (26, 44, 62, 78, 60, 42, 28):
        trace = loop.run(Demand(inlet=inlet, flow=FLOW, fan=True), 45)
        assert settled_after(trace, "inlet", inlet, 1.0) <= 15
        assert settled_after(trace, "inlet", inlet, 0.1) <= 25


def test_a_rig_unlike_its_gains_still_reaches_the_set_point():
    loop = Loop({"pipe": {"loss": "14 W/K"}, "bath": {"heater": "5 kW", "volume": "40 l", "mains": "14 C"}})
    for inlet in (70, 40):
        trace = loop.run(Demand(inlet=inlet, flow=FLOW), 60)
        assert settled_after(trace, "inlet", inlet, 0.15) <= 45


def test_without_a_bath_sensor_the_loop_closes_on_the_inlet():
    trace = Loop(hide=["bath"]).run(Demand(inlet=50, flow=FLOW), 70)
    assert settled_after(trace, "inlet", 50, 0.2) <= 45


@pytest.mark.parametrize("backlash", ["0 %", "2 %", "5 %"])
def test_the_flow_settles_in_five_minutes_despite_backlash(backlash):
    loop = Loop(
        {"valve": {"backlash": backlash}}, control={"flow": {"backlash": "0 %"}} if backlash == "0 %" else {}
    )
    for flow in (0.04, 0.02, 0.021, 0.08, 0.01, 0.04):
        trace = loop.run(Demand(inlet=40, flow=flow), 15)
        assert settled_after(trace, "flow", flow, 0.01 * flow) <= 5


def test_an_hour_at_an_impossible_set_point_winds_nothing_up():
    loop = Loop()
    loop.run(Demand(inlet=-5, flow=0.5), 60)
    trace = loop.run(Demand(inlet=30, flow=FLOW), 30)
    assert trace["inlet"].max() < 30.5
    assert settled_after(trace, "inlet", 30, 1.0) <= 15
    assert settled_after(trace, "flow", FLOW, 0.01 * FLOW) <= 5


@pytest.mark.parametrize("fault", [{"bath": math.nan}, {"flow": math.nan}, {"flow": 0.0}])
def test_the_heater_stays_off_without_flow_or_a_temperature(fault):
    controller = Controller(Control(), ["heater", "pump"])
    values = {"inlet": 20.0, "outlet": 20.0, "bath": 20.0, "ambient": 20.0, "flow": FLOW}
    assert controller.outputs(Demand(inlet=60, flow=FLOW), values, 4) == {"heater": 1, "pump": 1}
    assert controller.outputs(Demand(inlet=60, flow=FLOW), values | fault, 4) == {"heater": 0, "pump": 1}


def test_a_controller_drives_only_its_own_and_the_shared_actuators():
    controller = Controller(Control(), ["fan", "A.mixer", "B.mixer", "B.cover"], "A")
    assert controller.outputs(Demand(fan=True, mixer=True), {}, 4) == {"fan": 1, "A.mixer": 1}


def test_rig_and_controller_go_on_from_a_snapshot_as_if_never_stopped():
    demand = Demand(inlet=45, flow=FLOW, fan=True, off_transversal=30)
    first, second = Loop(cloudiness=0.5), Loop(cloudiness=0.5)
    first.run(demand, 14)
    second.time = first.time
    second.rig.restore(json.loads(json.dumps(first.rig.snapshot())))
    second.controller.restore(json.loads(json.dumps(first.controller.snapshot())))
    expected, found = first.run(demand, 10), second.run(demand, 10)
    assert all(np.array_equal(expected[key], found[key]) for key in expected)
