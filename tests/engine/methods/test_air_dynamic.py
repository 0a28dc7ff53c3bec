import math

import pytest
from pytest import approx
from support import drawn
from support.synthetic_logs import analysis
from support.synthetic_logs import dynamic as logs

import heliotest
from heliotest.engine.methods.air_dynamic.model import efficiency_line, time_constants
from heliotest.io.sim.truth import TRUE_VALUES

XU = "xu-2012"
analysed = analysis.analysed_dynamic


@pytest.fixture(scope="module")
def noisy(analysed):
    return analysed(logs.air_log(1, cloudy=(1, 1)), "air", XU, uncertainty={"flow": "2 %"})


def test_the_simulation_fit_finds_equation_17_through_the_noise(noisy):
    assert noisy.status == 0
    assert noisy.values["fr_ta"] == approx(logs.AIR_LINE["fr_ta"], abs=0.003)
    assert noisy.values["fr_ul"] == approx(logs.AIR_LINE["fr_ul"], rel=0.03)
    assert (noisy.values["tau1"], noisy.values["tau2"]) == approx((400, 25), rel=0.05)
    assert {name: noisy.values[name] for name in logs.AIR} == approx(logs.AIR, rel=0.08)
    peak = noisy.test["values"]["fr_ta"]
    assert (peak["u95"] ** 2 - peak["method95"] ** 2) ** 0.5 == approx(
        0.02 * logs.AIR_LINE["fr_ta"], rel=0.05
    )


def test_the_papers_equation_gets_no_added_terms_where_it_holds(noisy):
    assert noisy.test["added_terms"] == {}


def test_an_air_heater_with_glass_and_casing_gets_its_true_line(tmp_path):
    steps = [lambda hour: 20 + 40 * (int(hour) % 2)] * 2
    frame, setup = drawn.log("air", 8, steps, mount="tracking", fan=2.5, step=10, hours=(9, 15))
    test = heliotest.analyze(setup, frame, rules=XU, out=tmp_path / "out").results["tests"]["air-dynamic"]
    truth = TRUE_VALUES["efficiency-curve"](drawn.bench("air", 8))
    assert set(test["added_terms"]) == {"late", "late_inlet", "late_by", "curvature"}
    assert "added-terms" in test["caveats"][0]["message"]
    assert test["values"]["fr_ta"]["value"] == approx(truth["fr_ta"], rel=0.015)
    slope = test["values"]["fr_ul"]  # these days are cloudy, so it is the less certain of the two
    half = math.hypot(slope["ci95"][1] - slope["value"], slope["method95"])
    assert abs(slope["value"] - truth["fr_ul"]) < half < 0.15 * truth["fr_ul"]


def test_a_run_that_begins_with_a_cold_casing_gets_the_true_line():
    run = drawn.simulate(drawn.inputs("air", 58, "air-collector"), days=3)
    values, truth = run.campaigns[""].estimate("air-dynamic").values, run.truth()[""]["air-dynamic"]
    assert values["fr_ta"].value == approx(truth["fr_ta"], rel=0.01)
    assert values["fr_ul"].value == approx(truth["fr_ul"], rel=0.03)


def test_heat_is_predicted_with_no_shift(noisy):
    assert noisy.test["outlet_rms"] < 0.2
    assert len(noisy.test["left_out"]) == 2
    assert all(0 < abs(day["error"]) < 0.01 for day in noisy.test["left_out"])
    assert "Predicted against measured heat" in (noisy.folder / "report.html").read_text(encoding="utf-8")


def test_the_papers_regression_is_right_without_noise_and_biased_with_it(analysed, noisy):
    clean = analysed(logs.air_log(1, shades=False, white=0, noise=0), "air", XU).test["paper_regression"]
    assert {name: clean[name] for name in logs.AIR_LINE} == approx(logs.AIR_LINE, rel=0.02)
    assert clean["tau1"] == approx(400, rel=0.05)
    biased = noisy.test["paper_regression"]
    assert biased["a"] / biased["b"] < 0.8 * 425


def test_the_papers_equation_28_has_no_real_time_constants():
    over_b = {"a": 0.476, "b": 1, "c": 2.561, "e_b": 0.027, "e_d": 0.033, "f": 0.024}
    printed = {name: ratio / 1.507 for name, ratio in over_b.items()}
    assert time_constants(printed) is None
    assert time_constants(logs.AIR) == approx((400, 25))
    assert efficiency_line(printed, 10, 0.5) == approx((0.30, 0.24))


def test_a_steady_run_at_one_temperature_gives_no_slope_and_no_dynamics(analysed):
    done = analysed(logs.air_log(2, levels=(30,), cloudy=(0,), shades=False), "air", XU)
    assert done.status == 3
    assert set(done.values.values()) == {None}
    assert {"inlet-steps", "irradiance-steps", "temperature-range", "separates-gain"} <= set(done.missing)
    assert done.test["paper_regression"] is None


def test_without_a_diffuse_reading_all_light_counts_alike(analysed):
    done = analysed(logs.air_log(3, cloudy=(0,)).drop(columns="diffuse"), "air", XU)
    assert done.status == 0
    assert done.values["fr_ta"] == approx(logs.AIR_LINE["fr_ta"], abs=0.005)
    assert done.values["kd"] is None
    assert "diffuse" in [deviation["id"] for deviation in done.json["deviations"]]


def test_gaps_and_a_wandering_flow_cost_only_their_own_periods(analysed):
    log = logs.air_log(4)
    log.loc[300:305, "outlet"] = None
    log.loc[700:712, "flow"] *= 1.1
    done = analysed(log.drop(index=range(1500, 1560)), "air", XU)
    assert {"data-complete", "flow-steady"} <= set(done.test["points"]["rejected_by"])
    assert done.values["fr_ta"] == approx(logs.AIR_LINE["fr_ta"], abs=0.003)
    assert done.values["fr_ul"] == approx(logs.AIR_LINE["fr_ul"], rel=0.03)


def test_shading_that_was_not_logged_gives_no_number(analysed):
    done = analysed(logs.air_log(1).drop(columns="shaded"), "air", XU)
    assert done.status == 3
    assert set(done.values.values()) == {None}
    assert "shading" in done.missing["model-fits"]


def test_a_meter_that_reads_a_trace_while_the_blower_rests_does_no_harm(analysed):
    log = logs.air_log(1)
    log.loc[:40, "flow"], log.loc[1080:1120, "flow"] = 1e-200, 2e-5
    done = analysed(log, "air", XU)
    assert done.values["fr_ta"] == approx(logs.AIR_LINE["fr_ta"], abs=0.003)
    assert done.test["outlet_rms"] < 0.2


def test_a_slope_measured_in_weak_light_is_flagged(analysed, noisy):
    log = logs.air_log(1)
    done = analysed(log.assign(irradiance=0.6 * log.irradiance, diffuse=0.6 * log.diffuse), "air", XU)
    assert "weak-light" in [finding["id"] for finding in done.json["findings"]]
    assert "weak-light" not in [finding["id"] for finding in noisy.json["findings"]]
