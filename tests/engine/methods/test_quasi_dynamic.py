import numpy as np
import pytest
from pytest import approx
from support.synthetic_logs import analysis
from support.synthetic_logs import dynamic as logs
from support.synthetic_logs.parts import persistent

from heliotest.engine.methods.quasi_dynamic.model import estimated_longwave
from heliotest.engine.methods.quasi_dynamic.optics import POWERS, Optics
from heliotest.engine.methods.quasi_dynamic.refinement import Refinement
from heliotest.engine.methods.quasi_dynamic.regression import (
    Elimination,
    Periods,
    Trial,
    period_means,
    regress,
)
from heliotest.engine.statistics.jackknife import Prior, sensitivities
from heliotest.knowledge import times
from heliotest.knowledge.rulebook.files import load_rules

ISO, EN = "iso-9806-2017", "en-12975-2"
CALIBRATION = {"flow": "1 %", "irradiance": "2 %"}
analysed = analysis.analysed_dynamic


def ids(items):
    return {item["id"] for item in items}


@pytest.fixture(scope="module")
def glazed_log():
    return logs.liquid_log(1).drop(columns="longwave")


@pytest.fixture(scope="module")
def glazed(analysed, glazed_log):
    return analysed(glazed_log, "glazed", ISO, uncertainty=CALIBRATION)


@pytest.mark.parametrize("rules", [ISO, EN])
def test_the_real_pvt_test_meets_its_data_sheet(cli, shared, tmp_path, rules):
    folder = shared / "data/pvt-quasi-dynamic"
    files = sorted(folder.glob("PVT_*.txt"))
    options = ("--rules", rules, "--test", "quasi-dynamic", "--out", tmp_path / "out", "--json")
    done = cli("analyze", folder / "setup.yaml", *files, *options)
    test = done.json["tests"]["quasi-dynamic"]
    assert done.status == 0
    for name, rated in {"eta0_hem": 0.466, "a1": 12.5, "a5": 42_200}.items():
        assert test["values"][name]["value"] == approx(rated, rel=0.10)
        assert test["dynamic_fit"]["values"][name]["value"] == approx(rated, rel=0.10)
    assert {"longwave-estimated", "one-wind-speed"} <= ids(done.json["findings"])
    assert {"longwave", "sampling"} <= ids(done.json["deviations"])


def test_both_fits_find_a_glazed_collector(glazed):
    assert glazed.status == 0
    simulated = {name: value["value"] for name, value in glazed.test["dynamic_fit"]["values"].items()}
    for values in (glazed.values, simulated):
        assert values["eta0_b"] == approx(0.75, abs=0.004)
        assert values["b0"] == approx(0.15, abs=0.01)
        assert values["kd"] == approx(0.9, abs=0.02)
        assert 50 * values["a1"] + 2500 * values["a2"] == approx(50 * 3.5 + 2500 * 0.015, abs=3)
        assert values["a5"] == approx(8000, rel=0.04)
        assert [values[name] for name in ("a3", "a4", "a6", "a7", "a8")] == [0] * 5
    assert glazed.test["plain_regression"] == glazed.values
    assert "longwave" in ids(glazed.json["deviations"])
    assert not [name for name in glazed.values if "sensitivity" in name]


def test_each_day_left_out_is_predicted(glazed):
    days = glazed.test["left_out"]
    assert len(days) == 5
    for day in days:
        assert day["regression"]["measured"] == approx(day["dynamic_fit"]["measured"], rel=0.01)
        assert 0 < abs(day["regression"]["error"]) < 0.03
        assert 0 < abs(day["dynamic_fit"]["error"]) < 0.03


def test_calibration_errors_do_not_average_out(glazed):
    peak = glazed.test["values"]["eta0_hem"]
    assert peak["u95"] == approx(np.hypot(0.739 * np.hypot(0.01, 0.02), peak["method95"]), rel=0.05)


def test_explain_gives_the_sky_and_the_day_type(cli, glazed, glazed_log):
    noon = times.iso(glazed_log.time[600], "UTC")
    verdict = cli("explain", glazed.folder, "--at", noon, "--json").json
    outcomes = {rule["id"]: rule["outcome"] for rule in verdict["rules"]}
    assert verdict["accepted"]
    assert (outcomes["sampling"], outcomes["sunny"], outcomes["hot"]) == ("waived", "pass", "fail")
    assert "clear-sky" in verdict["fired"]
    assert all(hours > 1 for hours in glazed.test["day_types"].values())


def test_the_report_has_the_standards_plots(glazed):
    page = (glazed.folder / "report.html").read_text(encoding="utf-8")
    for title in ("Variability: temperature levels", "Variability: wind", "T-ratios", "Days left out"):
        assert title in page


def test_an_unglazed_collector_keeps_its_wind_and_sky_terms(analysed):
    log = logs.liquid_log(2, logs.UNGLAZED, levels=(0, 0, 10, 18), cloudy=(0, 1, 1, 1), noise=0.005)
    done = analysed(log, "unglazed", EN)
    assert done.status == 0
    assert done.test["longwave"] == "measured"
    assert {name: done.values[name] for name in logs.UNGLAZED} == approx(logs.UNGLAZED, rel=0.06)


def test_an_unglazed_collector_with_a_late_outlet_is_corrected(analysed):
    log = logs.liquid_log(2, logs.UNGLAZED, levels=(0, 0, 10, 18), cloudy=(0, 1, 1, 1), noise=0.005)
    done = analysed(log.assign(outlet=log.outlet.shift().bfill()), "unglazed", ISO)
    assert done.values != done.test["plain_regression"]
    assert done.values["eta0_b"] == approx(logs.UNGLAZED["eta0_b"], abs=0.006)
    assert done.test["corrections"]["delay"] > 10
    assert "beside the plain regression" in (done.folder / "report.html").read_text(encoding="utf-8")


def test_the_steady_subset_gives_the_same_curve(analysed):
    log = logs.liquid_log(3, levels=(0, 20, 40, 60, 0), cloudy=(0, 0, 0, 0, 1), hours=8, noise=0.005)
    subset = analysed(log.drop(columns="longwave"), "glazed", EN).test["steady_subset"]
    assert subset["points"] > 16
    assert subset["values"]["eta0_hem"]["value"] == approx(0.75 * (0.85 + 0.15 * 0.9), abs=0.01)
    assert subset["values"]["a1_linear"]["value"] == approx(3.5 + 60 * 0.015, rel=0.05)


@pytest.mark.parametrize("level", [0, 50])
def test_one_temperature_gives_no_heat_loss(analysed, level):
    done = analysed(logs.liquid_log(4, levels=(level, level), cloudy=(0, 1)), "glazed", ISO)
    assert done.status == 3
    assert (done.values["a1"], done.values["a2"]) == (None, None)
    assert "another inlet temperature" in done.missing["temperature-range"]
    assert "lower-intermediate" in done.missing
    low, high = done.test["values"]["eta0_b"]["ci95"] or (0, 1)
    assert low < 0.75 < high


def test_no_clouds_gives_no_capacity_and_no_diffuse_modifier(analysed):
    done = analysed(logs.liquid_log(5, levels=(0, 20, 40, 60), cloudy=(0,) * 4), "glazed", ISO)
    assert done.status == 3
    assert (done.values["a5"], done.values["kd"]) == (None, None)
    assert "clouds" in done.missing["separates-capacity"]
    assert "day type 2" in done.missing["cloudy-near-ambient"]
    assert done.test["dynamic_fit"] is None


def test_five_minute_means_give_all_but_the_capacity(analysed, glazed_log):
    ends = np.ceil(glazed_log.time / 300) * 300
    done = analysed(glazed_log.drop(columns="time").groupby(ends).mean().reset_index(), "glazed", ISO)
    assert list(done.missing) == ["capacity-resolved"]
    assert done.values["a5"] is None
    assert done.values["eta0_b"] == approx(0.75, abs=0.006)


def test_a_flow_in_the_wrong_unit_gives_no_number(analysed, glazed_log):
    done = analysed(glazed_log.assign(flow=glazed_log.flow * 3.6), "glazed", ISO)
    assert done.status == 3
    assert set(done.values.values()) == {None}


def test_an_hour_of_data_gives_no_value(analysed):
    done = analysed(logs.liquid_log(6, levels=(0,), cloudy=(1,), hours=1), "glazed", ISO)
    assert done.status == 3
    assert set(done.values.values()) == {None}


def test_a_period_balances_its_heat_however_coarse_the_samples():
    time = np.arange(0.0, 1201, 120)
    ramp = {"mean": 20 + 0.01 * time, "power": 2 * time, "ambient": 0 * time + 20}
    columns = ramp | dict.fromkeys(("beam", "diffuse", "incidence"), 0 * time)
    periods = period_means(time, columns, np.array([0.0, 600, 5000]), np.array([600.0, 1200, 5600]), area=2)
    assert periods.heat == approx([360, 960, np.nan], nan_ok=True)
    assert periods.terms["a5"][:2] == approx([-0.01, -0.01])


def test_terms_are_dropped_by_the_t_ratio_of_plain_least_squares():
    from scipy.stats import linregress

    rng = np.random.default_rng(0)
    wind = rng.normal(size=60)
    heat = 500 + 0.3 * wind + rng.normal(size=60)
    line = linregress(wind, heat)
    t_ratio = line.slope / line.stderr
    periods = Periods(heat, {"eta0_b": np.ones(60), "a3": wind})
    kept = regress(periods, ["eta0_b", "a3"], Elimination(["a3"], t_ratio - 0.01))
    dropped = regress(periods, ["eta0_b", "a3"], Elimination(["a3"], t_ratio + 0.01))
    assert kept.solution.parameters["a3"] == approx(line.slope)
    assert dropped.solution.parameters == approx({"eta0_b": heat.mean()})
    assert dropped.t_ratios["a3"] == approx(t_ratio)


MODIFIERS = {
    "b0": lambda angle: 1 - 0.15 * (1 / np.cos(angle) - 1),
    "tangent": lambda angle: 1 - np.tan(angle / 2) ** 3.6,
    "framed": lambda angle: (1 - 0.04 * np.tan(angle)) * (1 - np.tan(angle / 2) ** 5),
}


@pytest.mark.parametrize("form", MODIFIERS)
def test_a_summer_sun_that_never_nears_the_normal_gives_the_peak_of_any_plate(form):
    rng, errors = np.random.default_rng(0), []
    incidence = np.tile(np.hypot(20, np.linspace(-66, 66, 50)), 6)
    limits = load_rules(ISO).test("quasi-dynamic").definitions
    evidence = (float(limits[name].value) for name in ("two-term-evidence", "frameless-evidence"))
    refinement = Refinement([], 3, *evidence, None)
    for _ in range(20):
        beam = rng.uniform(600, 950, 300) * np.cos(np.radians(incidence))
        light = {"beam": beam, "incidence": incidence}
        terms = Optics().beam_terms(light) | Optics("incidence", two_terms=tuple(POWERS)).beam_terms(light)
        terms |= {"diffuse": rng.uniform(80, 250, 300), "a1": -np.repeat([0.0, 20, 40, 60, 0, 30], 50)}
        gain = 0.78 * (MODIFIERS[form](np.radians(incidence)) * beam + 0.9 * terms["diffuse"])
        periods = Periods(gain + 4 * terms["a1"] + 2.5 * persistent(rng, 300, 1, 2), terms)
        plain = regress(periods, ["eta0_b", "angle", "diffuse", "a1"], Elimination())
        errors.append(refinement.of(plain).final.parameters["eta0_b"] / 0.78 - 1)
    assert np.quantile(np.abs(errors), 0.9) < 0.01


@pytest.mark.parametrize("radiates", [True, False])
def test_the_loss_is_corrected_to_air_at_20_c_only_if_it_follows_the_air(radiates):
    rng = np.random.default_rng(0)
    excess, air = np.repeat([0.0, 20, 40, 60], 50), rng.uniform(2, 14, 200)
    loss = 1.2 * excess + 0.008 * ((excess + radiates * (air - 20)) ** 2 - radiates * (air - 20) ** 2)
    terms = {
        "eta0_b": rng.uniform(300, 900, 200),
        "a1": -excess,
        "a2": -(excess**2),
        "air": excess * (20 - air),
    }
    periods = Periods(0.6 * terms["eta0_b"] - loss + rng.normal(size=200), terms)
    fit = Refinement([], 3, None, 0, "a2").of(regress(periods, ["eta0_b", "a1", "a2"], Elimination()))
    assert ("air" in fit.corrections) == radiates
    assert fit.final.parameters["a1"] == approx(1.2, abs=0.04)


@pytest.mark.parametrize(("apart", "way"), [(0.05, 1.0), (0.5, 0.2), (2.0, 0.05)])
def test_a_rival_form_stays_in_the_doubt_until_the_periods_tell_it_apart(apart, way):
    """Of 400 errors of 1 W/m2, a pattern of rms `apart` is known to 2 / (20 apart) of itself."""
    noise, pattern = np.resize([1.0, -1], 400), np.resize([1.0, 1, -1, -1], 400)
    periods = Periods(500 + noise, {"shade": np.ones(400), "rounding": 500 + apart * pattern})
    right, rival = (Trial.of(periods, [term], {}) for term in periods.terms)
    assert right.way_to(rival) == approx(way, rel=0.01)


def test_intervals_allow_for_errors_that_persist():
    rng = np.random.default_rng(0)
    terms = {"eta0_b": np.ones(240), "a1": np.sin(np.arange(240) / 9)}
    held = []
    for _ in range(150):
        fit = regress(Periods(persistent(rng, 240, 1, 4), terms), list(terms), Elimination()).solution
        held += [np.prod(fit.interval(lambda fitted, name=name: fitted[name])) < 0 for name in terms]
    assert 0.90 <= np.mean(held) <= 0.98


def test_the_estimated_sky_follows_berdahl_and_martin():
    air, saturated = np.array([20.0]), np.array([100.0])
    black = 5.670374e-8 * 293.15**4
    assert estimated_longwave(air, saturated, 0) == approx(black * (0.711 + 0.112 + 0.0292), rel=1e-4)
    assert estimated_longwave(air, saturated, 180) == approx(black)
    assert estimated_longwave(air, None, 0) == approx(5.31e-13 * 293.15**6, rel=1e-3)  # Swinbank


def test_more_of_the_same_data_neither_helps_nor_undoes_a_separation():
    varied = np.tile([[100.0, 0.0], [100.0, 100.0]], (30, 1))
    priors = dict.fromkeys(("gain", "slope"), Prior(0.0, 100.0))

    def of(design):
        return sensitivities(design, 3.0, priors, {"slope": lambda fit: fit["slope"]})["slope"]

    assert of(varied) == approx(3 / 50, rel=1e-3)  # the error over the sd of what is varied
    assert of(np.tile(varied, (5, 1))) == approx(of(varied))
    assert of(np.vstack([varied, np.tile(varied[0], (500, 1))])) == approx(of(varied))
