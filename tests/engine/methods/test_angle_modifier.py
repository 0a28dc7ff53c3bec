import numpy as np
import pandas as pd
import pytest
from support.synthetic_logs.analysis import campaign_of, results_of, values_of
from support.synthetic_logs.stepped import RATE, angle_log, frame, steady_log, write

TEST = "angle-modifier"
TRACKER = {"tracking": True}


def test_b0_and_the_table_come_back_despite_diffuse_light():
    results = results_of(angle_log(noise=0.002), TEST, specimen=TRACKER)
    table = results["tests"][TEST]["iam"]["transversal"]
    assert results["complete"]
    assert values_of(results, TEST)["b0"] == pytest.approx(0.15, abs=0.002)
    assert [table[angle] for angle in ("0", "50", "60", "90")] == pytest.approx(
        [1, 0.9166, 0.85, 0], abs=0.003
    )


def test_the_tangent_form_comes_back():
    modifier = 1 - np.tan(np.radians([0, 30, 45, 60]) / 2) ** 3
    log = angle_log(modifier=modifier, kd=0.835, noise=0)  # The cubic's integral over the sky.
    assert values_of(results_of(log, TEST), TEST)["kappa"] == pytest.approx(3, abs=0.05)


def test_heat_loss_is_taken_from_the_efficiency_test_and_else_widens_the_interval():
    warm = angle_log(excess=7, noise=0.002)
    curve = steady_log(inlets=(35, 55, 75), eta0=0.72 * 1.025, a1=4.1, a2=0, noise=0.002)
    both = results_of(pd.concat([warm, curve.assign(time=curve.time + 9000)]), f"{TEST} steady-state")
    alone = results_of(warm, TEST)
    measured, assumed = (results["tests"][TEST]["values"]["b0"] for results in (both, alone))
    assert measured["value"] == pytest.approx(0.15, abs=0.005)
    assert assumed["ci95"][0] < 0.15 < assumed["ci95"][1]
    assert np.ptp(assumed["ci95"]) > 2 * np.ptp(measured["ci95"])
    assert [finding["id"] for finding in alone["findings"]] == ["assumed-heat-loss"]


def test_one_angle_gives_no_number_and_names_the_angles_to_measure():
    results = results_of(angle_log(angles=(45,)), TEST)
    assert set(values_of(results, TEST).values()) == {None}
    assert all(word in str(results["missing"]) for word in ("normal", "30 deg", "60 deg"))


def test_an_angle_off_the_targets_is_rejected():
    points = results_of(angle_log(angles=(38,)), TEST)["tests"][TEST]["points"]
    assert points["accepted"] == 0
    assert points["rejected_by"]["incidence"]


def test_tubes_get_a_table_for_each_axis():
    angles = np.array([0, 30, 45, 60, 30, 45, 60])
    log = angle_log(angles, modifier=[1, 1.1, 1.25, 1.4, 0.98, 0.94, 0.85], noise=0.002)
    across = np.arange(len(log)) < 4 * 120
    log = log.assign(transversal=-log.incidence * across, longitudinal=log.incidence * ~across)
    log = log.assign(
        irradiance=log.irradiance - 130, diffuse=0.0, outlet=log.outlet - 0.72 * 130 / 1.15 / RATE
    )
    tubes = TRACKER | {"kind": "evacuated-tube"}
    results = results_of(log, TEST, specimen=tubes)
    tables = results["tests"][TEST]["iam"]
    assert results["complete"]
    assert [tables[plane]["60"] for plane in ("transversal", "longitudinal")] == pytest.approx(
        [1.4, 0.85], abs=0.01
    )
    assert {need["id"] for need in results_of(log[across], TEST, specimen=tubes)["missing"]} == {
        "second-axis"
    }


def fixed_day(lag):
    """An equinox on a mount that faces the noon sun; the outlet is `lag` seconds late."""

    def sky(time):
        angle = np.abs(time - 16200) / 240
        return angle, 850 * np.cos(np.radians(angle))

    time = np.arange(0, 32400, 10.0)
    (angle, beam), (_, felt) = sky(time), sky(time - lag)
    rise = 0.72 * (felt - 0.15 * (850 - felt) + 130 / 1.15) / RATE
    return frame(time, incidence=angle, irradiance=beam + 130, diffuse=130.0, outlet=20 + rise)


def test_a_fixed_mount_pairs_morning_with_afternoon_and_so_cancels_the_lag():
    day = fixed_day(lag=400)
    whole, morning = results_of(day, TEST), results_of(day[:1700], TEST)
    assert whole["complete"]
    assert values_of(whole, TEST)["b0"] == pytest.approx(0.15, abs=0.003)
    assert values_of(morning, TEST)["b0"] > 0.17
    assert {need["id"] for need in morning["missing"]} == {"points-per-angle"}


def test_b0_becomes_a_fact_for_the_later_tests():
    assert campaign_of(angle_log(), TEST).facts["b0"] == pytest.approx(0.15, abs=0.01)


def test_an_unglazed_collector_is_corrected_for_the_cold_sky():
    log = angle_log(noise=0.002).assign(longwave=418.8 - 80)
    log["outlet"] -= 0.72 * 0.85 * 80 / RATE
    results = results_of(log, TEST, specimen={"kind": "unglazed"})
    assert values_of(results, TEST)["b0"] == pytest.approx(0.15, abs=0.003)


def test_tubes_on_a_fixed_mount_are_judged_by_their_derived_angles(cli, tmp_path):
    """Diagnosis tries the rules on the logged channels alone, which lack those angles."""
    log = angle_log(angles=(0,), minutes=30).drop(columns="incidence")
    log["time"] += 2.75 * 3600
    log[["inlet", "ambient"]] += np.random.default_rng(0).normal(0, 0.02, (len(log), 2))
    tubes = {"kind": "evacuated-tube", "tilt": "22 deg", "azimuth": "180 deg"}
    files = write(tmp_path, log, tubes, site={"latitude": 45, "longitude": 0})
    done = cli("analyze", *files, "--rules", "huang-1990", "--test", TEST, "--out", tmp_path / "o", "--json")
    assert (done.status, done.json["tests"][TEST]["points"]["accepted"]) == (3, (30 - 5) // 5)


def lagging(minutes, tau=180):
    log = angle_log(noise=0, minutes=minutes)
    return log.assign(outlet=log.outlet.ewm(alpha=1 - np.exp(-10 / tau), adjust=False).mean())


@pytest.mark.parametrize("rules", ["huang-1990", "ashrae-93-1977"])
def test_a_collector_that_settles_slowly_gives_b0_without_its_time_constant(rules):
    results = results_of(lagging(20), TEST, rules, specimen=TRACKER)
    assert values_of(results, TEST)["b0"] == pytest.approx(0.15, abs=0.004)


def test_single_points_that_have_not_settled_are_pointed_out():
    findings = results_of(lagging(12), TEST, specimen=TRACKER)["findings"]
    assert "no-storage-correction" in [finding["id"] for finding in findings]
