"""Normalised values where no angle or time-constant test gives the corrections."""

import json

import numpy as np
import pvlib
import pytest
from pytest import approx
from support import drawn
from support.stepped_days import fitted, stepped_log
from support.synthetic_logs.analysis import campaign_of, results_of
from support.synthetic_logs.parts import AMBIENT, held
from support.synthetic_logs.stepped import RATE, frame
from support.textbook_collector import TextbookCollector

from heliotest.engine.fit import Departures, Fit, Value
from heliotest.engine.methods.steady_state.corrections import _curves
from heliotest.plans.setup import Rated

TEST = "steady-state"
FLUID = {"density": {20: 1000}, "heat_capacity": {20: 4180}}
STEP = 10.0


def lagging_log(capacity, kd, wind_with_haze=0.0):
    """One node, `0.76 (beam + kd diffuse) - 4 dT` at 3 m/s. The sun climbs, and then sinks."""
    time, inlet = held((20, 40, 60, 80), 50, STEP)
    way = time / time[-1]
    light = 900 + 120 * np.sin(np.pi * way) + 12 * np.sin(time / 500)
    diffuse = 110 + 70 * way + 25 * np.sin(time / 700)
    breeze = wind_with_haze * (diffuse - diffuse.mean())
    gain = 0.76 * (light - diffuse + kd * diffuse) - 0.1 * breeze * (inlet - AMBIENT + 15)
    settled = inlet + (gain - 4 * (inlet - AMBIENT)) / (RATE + 2)
    kept, outlet = np.exp(-STEP * (RATE + 2) / capacity) if capacity else 0.0, [settled[0]]
    for target in settled[1:]:
        outlet.append(target + kept * (outlet[-1] - target))
    noise = np.random.default_rng(0).normal(0, 0.003, len(time))
    return frame(time, inlet=inlet, irradiance=light, diffuse=diffuse, wind=3 + breeze, outlet=outlet + noise)


def steady(log, **specimen):
    return results_of(log, TEST, "huang-1990", specimen, fluid=FLUID)["tests"][TEST]


def row_at(test, curve, difference):
    return next(row for row in test[curve] if row["difference"] == difference)


def test_the_points_own_scatter_gives_the_stored_heat_and_kd():
    test = steady(lagging_log(9000, 0.87))
    true = {at: 0.76 * (0.85 + 0.15 * 0.87) - 0.004 * at for at in (10, 30, 60)}
    errors = {
        curve: max(abs(row_at(test, curve, at)["value"] - value) for at, value in true.items())
        for curve in ("curve", "normalised_curve")
    }
    assert errors["normalised_curve"] < 0.001 < errors["curve"]


def range_of(test, effect):
    return next(one["range"] for one in test["method_budget"] if one["id"] == effect)


def test_a_wind_that_rises_with_the_haze_does_not_pass_for_kd():
    assert steady(lagging_log(0, 1.0, wind_with_haze=0.025))["normalised"] is None


def test_a_kd_that_the_wind_blurs_keeps_more_than_a_quarter_of_its_range():
    clear, blurred = (steady(lagging_log(0, 0.8, wind_with_haze)) for wind_with_haze in (0.0, 0.025))
    assert range_of(clear, "diffuse") == approx(0.15 / 4)
    assert 0.05 < range_of(blurred, "diffuse") < 0.15


def kleins_points(air):
    """Steady points at normal incidence, and the true efficiency at 50 K in air at 20 C."""
    plate = TextbookCollector(6, lambda _: RATE)
    time, inlet = held(air + np.array([0, 20, 40, 60]), 50, STEP)
    outlets = {}
    for level in np.unique(inlet):
        outlets[level] = [plate.step(1e9, 850 + 150 * plate.kd, air, 3.0, level) for _ in range(30)][-1]
    outlet = np.array([outlets[level] for level in inlet])
    sky = {"irradiance": 1000.0, "diffuse": 150.0, "ambient": air, "wind": 3.0}
    return frame(time, inlet=inlet, outlet=outlet, **sky), plate.power_at(50) / 1000


@pytest.mark.parametrize("air", [5.0, 30.0])
def test_points_in_cold_or_warm_air_are_normalised_to_air_at_20_c(air):
    log, true = kleins_points(air)
    test = steady(log)
    errors = {
        curve: abs(row_at(test, curve, 50)["value"] / true - 1) for curve in ("curve", "normalised_curve")
    }
    assert errors["normalised_curve"] < 0.001 and errors["curve"] > 0.004


def warm_tubes(air=32.0, incidence=0.0):
    """`0.65 G - 2 dT`, whose loss grows by 0.6 % for each kelvin of the air."""
    time, inlet = held(air + np.array([0, 20, 40, 60]), 50, STEP)
    loss = 2 * (1 + 0.006 * (air - 20))
    outlet = inlet + (650 - loss * (inlet - air)) / (RATE + loss / 2)
    sky = {"irradiance": 1000.0, "diffuse": 150.0, "ambient": air, "wind": 3.0, "incidence": incidence}
    return frame(time, inlet=inlet, outlet=outlet, **sky)


@pytest.mark.parametrize("rules", ["huang-1990", "en-12975-2"])
def test_with_the_airs_correction_off_the_doubt_holds_the_whole_growth(rules):
    found = results_of(
        warm_tubes(), TEST, rules, {"kind": "evacuated-tube"}, settings=["warmth=0"], fluid=FLUID
    )
    test = found["tests"][TEST]
    loss = test["values"]["a1_linear"]
    assert test["normalised"] is None
    assert 0.1 < loss["value"] - 2 < loss["method95"]


def test_a_growth_too_small_to_correct_stays_in_the_doubt():
    test = steady(warm_tubes(air=20.9), kind="evacuated-tube")
    assert test["normalised"] is None and range_of(test, "ambient") >= 0.006


def test_normalised_values_that_do_not_exist_are_not_advised():
    test = steady(warm_tubes(incidence=8.0))
    remedy = next(one["remedy"] for one in test["method_budget"] if one["id"] == "uncorrected")
    assert test["normalised"] is None and test["normalised_for"] == []
    assert "quote" not in remedy and "angle modifier" in remedy


def test_values_corrected_for_the_air_alone_say_so(cli, tmp_path):
    rows = (f"{32 + above},32,1000,{0.7 - 0.004 * above},0" for above in (0, 20, 40, 60))
    (tmp_path / "points.csv").write_text("\n".join(["inlet,ambient,irradiance,efficiency,incidence", *rows]))
    units = {"inlet": "C", "ambient": "C", "irradiance": "W/m2", "efficiency": "1", "incidence": "deg"}
    setup = {
        "specimen": {"kind": "glazed", "area": "2 m2"},
        "log": {"rows": "points", "channels": {n: {"column": n, "unit": u} for n, u in units.items()}},
        "waive": dict.fromkeys(("wind", "diffuse-fraction", "flow-floor", "temperature-rise"), "unknown"),
    }
    (tmp_path / "setup.yaml").write_text(json.dumps(setup))
    files = (tmp_path / "setup.yaml", tmp_path / "points.csv")
    done = cli("analyze", *files, "--rules", "en-12975-2", "--out", tmp_path / "out")
    assert "Normalised only for the air's temperature: fr_ta" in done.out, done.err
    stored = json.loads((tmp_path / "out" / "results.json").read_text())
    assert stored["tests"][TEST]["normalised_for"] == ["the air's temperature"]


def test_points_that_show_nothing_are_not_normalised():
    assert steady(lagging_log(0, 1.0))["normalised"] is None


def test_points_off_the_normal_are_not_normalised_by_their_scatter():
    assert steady(lagging_log(9000, 0.87).assign(incidence=15.0))["normalised"] is None


def test_the_diffuse_light_that_a_trough_passes_is_within_the_doubt_of_its_peak():
    log = lagging_log(0, 1 / 25)
    peak = steady(log, kind="concentrating", concentration_ratio=25)["values"]["eta0_b"]
    assert 0.003 < peak["value"] - 0.76 < peak["method95"]


@pytest.fixture(scope="module")
def fixed_mount():
    log, setup = stepped_log("flat-plate", 2, "2017-05-17", days=3, step=10)
    return fitted(log, setup, rules="huang-1990", test=TEST, beside=["all-weather"])["tests"][TEST]


def test_a_fitted_kd_corrects_nothing_where_diffuse_light_is_not_logged():
    def departures(start, end):
        return Departures(np.ones(len(end)), np.full(len(end), 0.005), 0.9, 0.01, np.zeros(len(end)))

    log = lagging_log(0, 0.9).drop(columns="diffuse")
    campaign = campaign_of(log, TEST, fluid=FLUID, waive={"diffuse-fraction": "not measured"})
    campaign.consult(departures)
    effects = {effect.id: effect for effect in campaign.conclude(TEST)[0].effects}
    assert "diffuse light" not in effects["uncorrected"].says
    assert effects["diffuse"].shift("eta0_hem") > 0.005


@pytest.mark.parametrize("difference", [10, 50])
def test_the_all_weather_fit_removes_most_of_a_fixed_mounts_error(fixed_mount, difference):
    true = drawn.bench("flat-plate", 2, "fixed").power_at(difference) / 1000
    standard, normalised = (row_at(fixed_mount, curve, difference) for curve in ("curve", "normalised_curve"))
    assert abs(normalised["value"] - true) < 0.5 * (true - standard["value"])
    for row in (standard, normalised):
        assert abs(row["value"] - true) < row["u95"]


def test_the_doubt_covers_two_collectors_that_a_mount_off_the_sun_cannot_tell_apart(fixed_mount):
    """From 18 deg on, plain glass in a frame acts as the b0 form does, yet takes 1 % more at 0 deg."""
    angles = np.arange(18.0, 73.0)
    lit, glass = np.cos(np.radians(angles)), pvlib.iam.physical(angles)
    shapes = np.column_stack([lit, lit * (1 - glass), lit * glass * np.tan(np.radians(angles))])
    by_b0 = lit * pvlib.iam.ashrae(angles, 0.1)
    sizes = np.linalg.lstsq(shapes, by_b0, rcond=None)[0]
    assert 700 * np.sqrt(np.mean((shapes @ sizes - by_b0) ** 2)) < 0.4  # W/m2
    assert sizes[0] == approx(1.011, abs=0.001)
    peak = fixed_mount["normalised"]["eta0_hem"]
    assert peak["method95"] > (sizes[0] - 1) / 2 * peak["value"]


def test_steady_points_are_normalised_by_a_fitted_table_and_not_by_its_nearest_b0():
    table = {"0": 1.0, "20": 0.97, "40": 0.93, "60": 0.8, "90": 0.0}
    fit = Fit(
        {"eta0_b": Value(0.7), "b0": Value(0.2)},
        {"iam": {"longitudinal": table, "transversal": table}, "iam_tested_to": {"longitudinal": 60.0}},
    )
    along, across = _curves([fit], Rated(), tubes=False)
    assert across is None and along(20.0) == approx(0.97)
