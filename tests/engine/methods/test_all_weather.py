"""The all-weather fit, on collectors whose physics is not its model's, and on real data."""

import numpy as np
import pytest
from pytest import approx
from support import drawn
from support.stepped_days import fitted, stepped_log, textbook

import heliotest
from heliotest.engine.methods.all_weather.model import from_iso, simulate_outlet
from heliotest.engine.methods.shared.outlet_fit import Trace
from heliotest.engine.results.caveats import status_caveats
from heliotest.io.sim.truth import TRUE_VALUES


def log_of(kind, **options):
    return stepped_log(kind, 2, "2017-05-05", step=30, weather=None, **options)


def result_of(results):
    return results["tests"]["all-weather"]


@pytest.fixture(scope="module")
def plate_log():
    return log_of("flat-plate")


def test_the_model_meets_the_exact_solution_along_the_flow():
    rate, a1, gain, rows = 30.0, 4.0, 0.8 * 900, np.arange(3)
    given = {"inlet": 50.0, "ambient": 20.0, "capacity_rate": rate, "beam": 900.0, "diffuse": 0.0}
    columns = {name: np.full(3, size) for name, size in given.items()}
    outlet = simulate_outlet(
        from_iso({"eta0_b": 0.8, "a1": a1}), Trace(30.0 * rows, columns, rows == 0, rows > 0, 0 * rows)
    )
    stagnation = 20 + gain / a1
    assert outlet == approx(stagnation + (50 - stagnation) * np.exp(-a1 / rate), abs=0.02)


@pytest.mark.parametrize("kind", ["flat-plate", "tubes", "unglazed", "textbook"])
def test_two_days_give_the_curve_within_its_doubt(kind):
    results = fitted(*log_of(kind))
    result = result_of(results)
    bench = textbook(2) if kind == "textbook" else drawn.bench(kind, 2, "fixed")
    sky = {"net_longwave": -100.0} if kind == "unglazed" else {}
    assert results["complete"]
    for row in result["curve"][: 3 if sky else 6]:
        true = bench.power_at(row["difference"], **sky) / 1000
        assert row["value"] == approx(true, rel=0.018)
        assert abs(row["value"] - true) < row["u95"] < (0.04 if sky else 0.03)
    if kind != "textbook":
        assert result["values"]["tau"]["value"] == approx(
            TRUE_VALUES["step-response"](bench)["tau"], rel=0.15
        )
        across = bench.optics.across if kind == "tubes" else bench.optics.along
        assert result["iam"]["transversal"]["50"] == approx(across(50), abs=0.03)
    assert np.linalg.eigvalsh(result["covariance"]["matrix"]).max() > 0
    assert "no-standard" in {deviation["id"] for deviation in results["deviations"]}
    said = " ".join(caveat["message"] for caveat in status_caveats(results, "all-weather"))
    assert "is no standard" in said and "no-standard" not in said


def test_a_black_plate_in_light_gusts_has_its_curve_within_the_doubt(plate_log):
    frame, setup = plate_log
    black = textbook(2)
    black.emittance = 0.9
    frame = frame.assign(wind=np.random.default_rng(0).uniform(0.2, 1.6, len(frame) // 4).repeat(4))
    # The glass takes minutes to pass a gust on.
    frame["outlet"] = black.outlet(frame.assign(wind=frame["wind"].ewm(com=15).mean()), setup["site"])
    for row in result_of(fitted(frame, setup, without=["longwave"]))["curve"][:6]:
        assert row["value"] == approx(black.power_at(row["difference"]) / 1000, abs=row["u95"])


def test_a_slow_logger_does_not_lengthen_the_time_constant(plate_log):
    frame, setup = plate_log
    means = frame.resample("2min", on="time", closed="right", label="right").mean().dropna().reset_index()
    true = TRUE_VALUES["step-response"](drawn.bench("flat-plate", 2, "fixed"))["tau"]
    tau = result_of(fitted(means, setup))["values"]["tau"]
    assert tau["value"] == approx(true, abs=tau["u95"])


def test_one_inlet_temperature_gives_neither_gain_nor_loss_and_says_what_to_measure():
    results = fitted(*log_of("flat-plate", levels=[50]))
    assert not results["complete"]
    assert {result_of(results)["values"][name]["value"] for name in ("a1", "eta0_b", "eta0_hem")} == {None}
    assert result_of(results)["curve"] is None
    assert any("another inlet temperature" in need["message"] for need in results["missing"])


def test_an_outlet_that_belongs_to_other_weather_gives_no_number(plate_log):
    frame, setup = plate_log
    rise = np.random.default_rng(0).uniform(0, 9, len(frame) // 40).repeat(40)
    results = fitted(frame.assign(outlet=frame["inlet"] + rise), setup)
    assert "model-fits" in {need["id"] for need in results["missing"]}
    assert {value["value"] for value in result_of(results)["values"].values()} == {None}


def test_shade_and_a_stopped_pump_are_left_out(plate_log):
    frame, setup = plate_log[0].assign(shaded=0.0), plate_log[1]
    frame.loc[500:560, ["shaded", "outlet"]] = 1.0, 5.0
    frame.loc[1700:1760, ["flow", "outlet"]] = 0.0, 120.0
    result = result_of(fitted(frame, setup))
    assert {"unshaded", "flow-floor"} <= set(result["points"]["rejected_by"])
    assert 1000 * result["curve"][3]["value"] == approx(
        drawn.bench("flat-plate", 2, "fixed").power_at(30), rel=0.018
    )


def test_a_flow_meter_that_may_err_widens_the_doubt_in_proportion(plate_log):
    frame, setup = plate_log
    peak = result_of(fitted(frame, setup | {"uncertainty": {"flow": "3 %"}}))["values"]["eta0_hem"]
    own = np.hypot(np.diff(peak["ci95"])[0] / 2, peak["method95"])
    assert peak["u95"] == approx(np.hypot(own, 0.03 * peak["value"]), rel=0.05)


def test_a_concentrator_is_refused(plate_log, tmp_path):
    frame, setup = plate_log
    setup = setup | {"specimen": setup["specimen"] | {"kind": "concentrating"}}
    with pytest.raises(heliotest.InputError, match="no mirrors"):
        heliotest.analyze(setup, frame, rules="all-weather", out=tmp_path / "out")


def test_the_real_pvt_test_meets_its_data_sheet(shared, tmp_path):
    folder = shared / "data/pvt-quasi-dynamic"
    days = sorted(folder.glob("PVT_*.txt"))
    results = heliotest.analyze(
        folder / "setup.yaml", days, rules="all-weather", out=tmp_path / "out"
    ).results
    for name, rated in {"eta0_hem": 0.466, "a1": 12.5}.items():
        assert result_of(results)["values"][name]["value"] == approx(rated, rel=0.05)
    assert "is no standard" in (tmp_path / "out/report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(("minutes", "azimuth"), [(-60, "180 deg"), (0, "210 deg")])
def test_a_wrong_clock_or_azimuth_withholds_the_modifier(plate_log, minutes, azimuth):
    frame, setup = plate_log
    frame = frame.assign(time=frame["time"] + np.timedelta64(minutes, "m"))
    results = fitted(frame, setup | {"specimen": setup["specimen"] | {"azimuth": azimuth}})
    assert "sun-misplaced" in {finding["id"] for finding in results["findings"]}
    assert result_of(results)["values"]["b0"]["value"] is None and result_of(results)["iam"] is None


@pytest.mark.parametrize(
    ("sun", "sky", "hidden"), [(1.55, 1, 0), (1.3, 4, 0.2)], ids=["mountain", "shade-ring"]
)
def test_a_strong_sun_or_a_shade_ring_does_not_pass_for_a_wrong_clock(plate_log, sun, sky, hidden):
    frame, setup = plate_log
    beam, diffuse = sun * (frame["irradiance"] - frame["diffuse"]), sky * frame["diffuse"]
    frame = frame.assign(irradiance=beam + diffuse, diffuse=(1 - hidden) * diffuse)
    assert "sun-misplaced" not in {finding["id"] for finding in fitted(frame, setup)["findings"]}
