import math

import numpy as np
import pytest
from support.sim_bench import NOON, Loop

from heliotest.engine.data.samples import Samples
from heliotest.engine.protocols import Demand
from heliotest.io.sim.truth import SteadyBench
from heliotest.io.sim.weather import ReplayedWeather
from heliotest.knowledge.errors import InputError
from heliotest.knowledge.physics import fluids
from heliotest.plans.rig_file.liquid_simulation import CollectorPhysics
from heliotest.plans.rig_file.rig import load_rig
from heliotest.plans.setup import load_setup

HOLD = Demand(inlet=25, flow=0.04, fan=True)


def efficiency(trace, last=75):
    power = trace["flow"] * 4180 * (trace["outlet"] - trace["inlet"])
    return power[-last:].mean() / (2.0 * trace["irradiance"][-last:].mean())


def test_with_linear_losses_the_collector_obeys_hottel_whillier_and_bliss():
    physics = CollectorPhysics(absorptance=0.8, kd=1, loss=5, loss_quadratic=0, loss_wind=0, emittance=0)
    bench = SteadyBench(physics, load_setup("flat-plate").specimen, fluids.water())
    carried, f_prime = 0.02 * 4182, 90 / (90 + 5)
    removal = carried / 5 * (1 - math.exp(-5 * f_prime / carried))
    for inlet in (20, 50, 80):
        assert bench.steady(inlet)[0] == pytest.approx(removal * (800 - 5 * (inlet - 20)), rel=0.008)


@pytest.mark.parametrize("setup", ["flat-plate", "evacuated-tubes"])
def test_the_running_rig_measures_its_own_true_curve(setup):
    loop = Loop(setup=setup, start=NOON - 5400)
    true = loop.rig.truth()[""]["steady-state"]
    for inlet in (25, 50, 75):
        trace = loop.run(Demand(inlet=inlet, flow=0.04, fan=True), 50)
        reduced = (inlet - trace["ambient"][-75:].mean()) / trace["irradiance"][-75:].mean()
        assert efficiency(trace) == pytest.approx(true["fr_ta"] - true["fr_ul"] * reduced, abs=0.01)


def test_the_cover_gives_a_delayed_step_like_the_papers_collector():
    loop = Loop()
    before = loop.run(HOLD, 30)
    after = loop.run(Demand(inlet=25, flow=0.04, fan=True, cover=True), 20)
    rise = after["outlet"] - after["inlet"]
    done = (rise[0] - rise) / (rise[0] - rise[-20:].mean())
    true = loop.rig.truth()[""]["time-constant"]
    assert done[3] < 0.01
    assert np.interp(0.632, done[:60], np.arange(60) * 4.0) == pytest.approx(true["tau"], abs=5)
    assert true["tau95"] == pytest.approx(282, rel=0.15)
    assert after["irradiance"][-1] == pytest.approx(before["irradiance"][-1], rel=0.02)
    assert after["shaded"][1:].all()


def test_the_pipe_loses_what_the_papers_equation_says():
    trace = Loop().run(Demand(inlet=70, flow=0.04), 60)
    bath, ambient = trace["bath"][-50:].mean(), trace["ambient"][-50:].mean()
    share = 135.2 / 2400
    assert bath == pytest.approx((70 - share * ambient) / (1 - share), abs=0.3)


def test_tubes_gain_across_their_axis_and_lose_along_it():
    loop = Loop(setup="evacuated-tubes", start=NOON - 3600)
    offs = ({}, {"off_transversal": 50}, {"off_longitudinal": 50})
    traces = [loop.run(Demand(inlet=25, flow=0.04, **off), 30) for off in offs]
    normal, across, along = map(efficiency, traces)
    assert along < normal < across / 1.2
    assert [trace["incidence"][-1] for trace in traces] == pytest.approx([0, 50, 50])


def test_wind_costs_an_unglazed_collector_much_and_a_glazed_one_little():
    def cost(setup):
        still, blown = (
            Loop(setup=setup).run(Demand(inlet=45, flow=0.04, fan=fan), 40) for fan in (False, True)
        )
        return efficiency(still) - efficiency(blown)

    assert 0 < cost("flat-plate") < 0.01 < 0.05 < cost("unglazed")


def test_a_reversed_valve_first_takes_up_its_slack():
    loop = Loop({"sensors": {"flow": {"scatter": "0 %", "lag": "0 s"}}})
    flows = []
    for opening in (0.6, 0.585, 0.56):
        loop.rig.apply({"pump": 1, "flow_valve": opening})
        loop.time += 12
        flows.append(loop.rig.read().values["flow"])
    assert flows[1] == pytest.approx(flows[0], rel=0.001)
    assert flows[2] < 0.97 * flows[0]


def test_long_strides_reach_the_same_state_as_short_steps():
    fine, coarse = Loop(), Loop()
    for loop, period in ((fine, 4), (coarse, 600)):
        loop.rig.apply({"pump": 1, "heater": 0.2})
        for _ in range(7200 // period):
            loop.time += period
            loop.rig.read()
    assert coarse.rig.read() == coarse.rig.read()
    assert coarse.rig.read().values["outlet"] == pytest.approx(fine.rig.read().values["outlet"], abs=0.5)


def test_specimens_have_loops_of_their_own():
    trace = Loop(setup="two-collectors").run(Demand(inlet=50, flow=0.04), 30)
    assert trace["A.inlet"][-1] == pytest.approx(50, abs=0.2)
    assert trace["B.flow"].max() == 0


def test_a_gap_in_the_weather_is_a_missing_reading_with_its_reason():
    time = NOON + np.r_[-600:0:60, 600:1200:60].astype(float)
    log = Samples(time, dict.fromkeys(("dni", "ghi", "ambient", "wind"), np.full(20, 10.0)))
    reading = Loop(weather=ReplayedWeather(load_setup("flat-plate").site, log)).rig.read()
    assert math.isnan(reading.values["irradiance"])
    assert "gap" in reading.problems["ambient"]
    assert math.isfinite(reading.values["outlet"])


def test_a_sensor_errs_as_the_rig_file_says():
    exact = Loop().run(HOLD, 10)
    wrong = Loop({"sensors": {"ambient": {"offset": "1.8 F", "noise": "0.5 K"}}}).run(HOLD, 10)
    assert (wrong["ambient"] - exact["ambient"]).mean() == pytest.approx(1, abs=0.15)
    assert (wrong["ambient"] - exact["ambient"]).std() == pytest.approx(0.5, rel=0.2)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("kind: liqid", "Did you mean 'liquid'"),
        ("bath: {heatr: 7 kW}", "Did you mean 'heater'"),
        ("sensors: {inlet: {noise: 3 m}}", "cannot be converted"),
    ],
)
def test_a_wrong_simulation_is_named_with_its_line(tmp_path, text, message):
    (tmp_path / "rig.yaml").write_text(f"simulation:\n  fan: 2 m/s\n  {text}\n")
    with pytest.raises(InputError, match=message) as error:
        load_rig(tmp_path / "rig.yaml")
    assert error.value.line == 3


def test_a_rig_and_a_setup_must_agree():
    with pytest.raises(InputError, match="--setup flat-plate-fixed"):
        Loop({"mount": "fixed"})
    with pytest.raises(InputError, match="unknown specimen 'C'"):
        Loop({"collectors": {"C": {}}}, setup="two-collectors")
