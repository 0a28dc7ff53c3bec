from dataclasses import replace

import numpy as np
import pytest
import yaml
from pytest import approx
from support.run_bench import advance, clear_day

from heliotest.engine.methods.quasi_dynamic.procedure import QuasiDynamicProcedure
from heliotest.io.sim.air_collector import AirCollector, heat_capacity
from heliotest.io.sim.weather import GeneratedWeather
from heliotest.knowledge.physics import efficiency
from heliotest.plans.plan import load_plan
from heliotest.plans.rig_file.air_simulation import AirCollectorPhysics
from heliotest.runs.in_memory import prepare, simulate
from heliotest.runs.inputs import read_inputs


def values_of(fit):
    return {name: value.value for name, value in fit.values.items()}


@pytest.fixture(scope="module")
def liquid():
    inputs = read_inputs("quasi-dynamic", seed=0)
    plan = inputs.plan.model_copy(update={"precision": {}})
    return simulate(replace(inputs, plan=plan, rig=inputs.rig.model_copy(update={"period": 6.0})), days=8)


def test_a_quasi_dynamic_run_finds_the_simulated_collector(liquid):
    assert liquid.complete
    values = values_of(liquid.campaigns[""].conclude("quasi-dynamic")[0])
    truth = liquid.truth()[""]["quasi-dynamic"]
    assert values["eta0_b"] == approx(truth["eta0_b"], abs=0.006)
    assert values["b0"] == approx(truth["b0"], abs=0.02)
    assert efficiency.power(values, 850, 150, 50) == approx(efficiency.power(truth, 850, 150, 50), rel=0.01)


@pytest.mark.parametrize("name", ["eta0_hem", "b0", "kd"])
def test_the_stated_doubt_holds_the_simulated_collector(liquid, name):
    value = liquid.campaigns[""].conclude("quasi-dynamic")[0].values[name]
    doubt = np.hypot((value.ci95[1] - value.ci95[0]) / 2, value.method95)
    assert value.value == approx(liquid.truth()[""]["quasi-dynamic"][name], abs=doubt)


def test_the_estimate_kept_during_a_run_is_the_final_fit(liquid):
    campaign = liquid.campaigns[""]
    final, running = (
        values_of(campaign.conclude("quasi-dynamic")[0]),
        values_of(campaign.estimate("quasi-dynamic")),
    )
    assert {name: running[name] for name in final} == approx(final, rel=1e-6)


def test_the_run_holds_its_inlet_still_in_nearly_every_period(liquid):
    points, samples = liquid.campaigns[""].points("quasi-dynamic"), liquid.journal.samples()
    swings = [
        np.ptp(samples.between(*period)["inlet"]) for period in zip(points.start, points.end, strict=True)
    ]
    assert np.quantile(swings, 0.8) < 0.3


def test_a_tracker_is_pointed_off_the_sun_to_find_b0():
    inputs = read_inputs("quasi-dynamic", rig="simulated-tracking", setup="unglazed", order="fixed")
    run = prepare(inputs, GeneratedWeather(inputs.site, 0, cloudiness=0))
    run.run_until(inputs.beginning(inputs.first_day) + 11 * 3600)
    points = run.campaigns[""].points("quasi-dynamic")
    assert np.ptp(points["incidence"]) > 35
    assert np.ptp(points["wind"]) > 1


def test_the_planner_is_told_the_inlet_that_the_rig_holds_in_hot_air():
    inputs = read_inputs("quasi-dynamic", start="2024-07-15")
    run = prepare(inputs, GeneratedWeather(inputs.site, 0, cloudiness=0))
    run.run_until(inputs.beginning(inputs.first_day) + 10 * 3600)
    state = run.station.loops[0].state
    assert state["ambient"] > 26
    assert state.task.inlet == approx(state["inlet"], abs=0.5)


def test_set_points_move_between_the_periods_of_the_local_clock():
    """Nepal is 5:45 h ahead, so its 10-minute periods end at five past in UTC."""
    setup = yaml.safe_load(read_inputs("quasi-dynamic", setup="flat-plate").setup.document.text)
    setup["site"]["zone"] = "Asia/Kathmandu"
    run = clear_day("quasi-dynamic", rig="simulated-tracking", setup=setup)
    advance(run, 1800)
    samples = run.journal.samples()
    turned = samples.time[1:-1][np.abs(np.diff(samples["incidence"][1:])) > 1]
    assert set(turned % 600) == {300}


def test_a_fit_that_rested_on_excluded_points_is_made_again():
    run = clear_day("quasi-dynamic")
    advance(run, 700)
    state = run.station.loops[0].state
    procedure = QuasiDynamicProcedure(state.mounting, ["quasi-dynamic"])
    procedure.memory["fit_met_at"] = 60
    assert "separates-diffuse" in [task.details["need"] for task in procedure.tasks(state)]


def test_an_air_run_finds_the_simulated_collector(cli, tmp_path):
    done = cli("run", "air-collector", "--seed", 0, "--days", 5, "--out", tmp_path / "out", "--json")
    assert done.status == 0
    truth = prepare(read_inputs("air-collector")).truth()[""]
    tests = done.json["tests"]
    assert tests["air-dynamic"]["values"]["fr_ta"]["value"] == approx(
        truth["air-dynamic"]["fr_ta"], abs=0.008
    )
    assert tests["air-dynamic"]["values"]["fr_ul"]["value"] == approx(truth["air-dynamic"]["fr_ul"], rel=0.05)
    assert tests["time-constant"]["values"]["tau"]["value"] == approx(truth["time-constant"]["tau"], rel=0.1)
    assert all(abs(day["error"]) < 0.01 for day in tests["air-dynamic"]["energy"])


def test_an_air_collector_without_loss_hands_on_all_that_it_absorbs():
    physics = AirCollectorPhysics(emittance=0, conduction=1e-9, manifold_loss=1e-9)
    collector = AirCollector(physics, 20.0)
    outlets = [collector.step(5, 500.0 * (step < 100), 400, 20, 3, 20, 0.02) for step in range(1500)]
    heat = sum(0.02 * heat_capacity((20 + outlet) / 2) * (outlet - 20) * 5 for outlet in outlets)
    assert heat == approx(500 * 500, rel=1e-3)


def test_the_air_rig_refuses_a_liquid(cli, tmp_path):
    done = cli("run", "air-collector", "--setup", "flat-plate", "--out", tmp_path / "out")
    assert done.status == 2
    assert "fluid: air" in done.err


def test_an_air_run_waits_for_full_sun_and_then_settles_for_less(cli, tmp_path):
    plan = yaml.safe_load(load_plan("air-collector").document.text)
    plan["tests"]["air-dynamic"]["inlets"] = ["25 C", "60 C"]  # both heated, so both wait
    (tmp_path / "plan.yaml").write_text(yaml.safe_dump(plan, sort_keys=False))
    options = ("--seed", 0, "--days", 8, "--set", "full-sun=2000 W/m2", "--out", tmp_path / "out", "--json")
    done = cli("run", tmp_path / "plan.yaml", *options)
    assert done.status == 0
    assert "weak-light" in [finding["id"] for finding in done.json["findings"]]
