import numpy as np
import pytest
from support.synthetic_logs.analysis import results_of, values_of
from support.synthetic_logs.stepped import steady_log, write

from heliotest.engine.statistics.autocorrelation import spread

TEST = "steady-state"


def test_one_temperature_exits_3_with_no_number_and_says_what_to_measure(cli, tmp_path):
    files = write(tmp_path, steady_log(inlets=(60,), minutes=120))
    done = cli("analyze", *files, "--rules", "huang-1990", "--out", tmp_path / "o", "--json")
    assert done.status == 3
    assert done.json["tests"][TEST]["points"]["accepted"] > 16
    assert set(values_of(done.json, TEST).values()) == {None}
    assert "Measure at three inlet temperatures" in str(done.json["findings"])


def test_two_temperatures_give_the_line_but_not_the_curve():
    values = values_of(results_of(steady_log(inlets=(20, 70), a1=4.2, a2=0), TEST), TEST)
    assert values["a1_linear"] == pytest.approx(4.2, rel=0.03)
    assert values["a2"] is None


def test_a_narrow_range_far_from_ambient_is_marked_or_withheld():
    values = results_of(steady_log(inlets=(64, 70, 76), noise=0.04), TEST)["tests"][TEST]["values"]
    assert "extrapolated" in values["fr_ta"]["note"]
    assert values["a1"]["value"] is None


def test_u95_carries_a_calibration_error_whole():
    stated = {"flow": "3 %"}
    values = results_of(steady_log(noise=0.001), TEST, uncertainty=stated)["tests"][TEST]["values"]
    for name, true, within in (("eta0_hem", 0.75, 0.01), ("a1", 3.5, 0.05)):
        without_method = (values[name]["u95"] ** 2 - values[name]["method95"] ** 2) ** 0.5
        assert without_method == pytest.approx(0.03 * true, rel=within)


def test_an_unsteady_point_counts_less():
    quiet = steady_log(a1=4.2, a2=0, noise=0.001)
    quiet.loc[120:149, "outlet"] += 0.3
    noisy = quiet.copy()
    noisy.loc[120:149, "outlet"] += np.resize([0.5, -0.5], 30)
    errors = [values_of(results_of(log, TEST), TEST)["eta0_linear"] - 0.75 for log in (quiet, noisy)]
    assert abs(errors[1]) < errors[0] / 10


def test_without_times_the_interval_is_students():
    from scipy import stats

    x, y = np.arange(10.0), np.random.default_rng(1).normal(size=10)
    line = stats.linregress(x, y)
    errors = spread(np.vander(x, 2), y - line.slope * x - line.intercept, None)
    assert errors.half_width([1, 0]) == pytest.approx(stats.t.ppf(0.975, 8) * line.stderr)


def test_persistent_noise_widens_the_interval_as_theory_says():
    from scipy.signal import lfilter

    noise = lfilter([0.6], [1, -0.8], np.random.default_rng(2).normal(size=2000))
    errors = spread(np.ones((2000, 1)), noise - noise.mean(), np.arange(2000.0))
    assert errors.half_width([1]) == pytest.approx(1.96 * np.sqrt(1.8 / 0.2 / 2000), rel=0.25)


@pytest.mark.parametrize(
    ("temperature", "known", "unknown"), [("inlet", "fr_ul", "a1"), ("mean", "a1_linear", "fr_ul")]
)
def test_a_table_with_one_temperature_gives_the_curves_on_it(cli, tmp_path, temperature, known, unknown):
    rows = "".join(f"{20 + above},20,1000,{0.7 - 0.005 * above}\n" for above in (0, 20, 40, 60))
    (tmp_path / "points.csv").write_text("t,air,sun,eta\n" + rows)
    (tmp_path / "setup.yaml").write_text(f"""
specimen: {{area: 2 m2}}
log:
  rows: points
  channels:
    {temperature}: {{column: t, unit: C}}
    ambient: {{column: air, unit: C}}
    irradiance: {{column: sun, unit: W/m2}}
    efficiency: {{column: eta, unit: "1"}}
waive: {{wind: x, incidence: x, diffuse-fraction: x, flow-floor: x}}
""")
    files = tmp_path / "setup.yaml", tmp_path / "points.csv"
    done = cli("analyze", *files, "--rules", "huang-1990", "--out", tmp_path / "o", "--json")
    assert done.status == 3, done.err
    assert values_of(done.json, TEST)[known] == pytest.approx(5)
    assert values_of(done.json, TEST)[unknown] is None


def test_points_off_the_normal_say_what_that_costs():
    results = results_of(steady_log().assign(incidence=25.0), TEST, specimen={"rated": {"b0": 0.15}})
    assert "1.6 % higher" in results["tests"][TEST]["notes"][0]
