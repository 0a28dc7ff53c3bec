"""The quasi-dynamic test and a field's line, on collectors that obey neither equation."""

import math

import pytest
from pytest import approx
from support import drawn

import heliotest
from heliotest.io.sim.truth import NET_LONGWAVE, TRUE_VALUES
from heliotest.knowledge.errors import InputError
from heliotest.knowledge.physics import efficiency


def analysed(folder, frame, setup, rules, test):
    options = {"settings": ["sampling.max=60 s"]} if test == "quasi-dynamic" else {}
    return heliotest.analyze(setup, frame, rules=rules, tests=[test], out=folder / "out", **options).results


def doubt(value):
    return math.hypot((value["ci95"][1] - value["ci95"][0]) / 2, value["method95"])


def findings(results):
    return {finding["id"] for finding in results["findings"]}


@pytest.fixture(scope="module")
def tube_log():
    return drawn.log("tubes", 2, inlets=[18, 40, 60, 80, 18], step=60)


@pytest.fixture(scope="module")
def tubes(tube_log, tmp_path_factory):
    folder = tmp_path_factory.mktemp("tubes")
    return folder / "out", analysed(folder, *tube_log, "iso-9806-2017", "quasi-dynamic")


def test_the_transversal_modifier_of_tubes_is_found_above_one(tubes):
    test, optics = tubes[1]["tests"]["quasi-dynamic"], drawn.bench("tubes", 2, "fixed").optics
    true = {str(angle): float(optics.across(angle)) for angle in range(10, 70, 10)}
    assert max(true.values()) > 1.1
    assert {angle: test["iam"]["transversal"][angle] for angle in true} == approx(true, abs=0.05)
    assert test["values"]["b0"]["value"] is None
    assert "longitudinal-assumed" in findings(tubes[1])


def test_the_data_sheet_prints_the_fitted_modifier(cli, tubes):
    at_50 = tubes[1]["tests"]["quasi-dynamic"]["iam"]["transversal"]["50"]
    printed = cli("datasheet", tubes[0]).out
    assert f"{at_50:.2f}" in next(line for line in printed.splitlines() if "Transversal" in line)
    assert "assumed" in printed


def test_the_doubt_holds_the_tubes_peak_and_is_not_padded(tubes):
    peak = tubes[1]["tests"]["quasi-dynamic"]["values"]["eta0_hem"]
    true = TRUE_VALUES["efficiency-curve"](drawn.bench("tubes", 2, "fixed"))["eta0_hem"]
    assert abs(peak["value"] - true) < doubt(peak) < 0.03 * true


def test_the_outlet_is_cross_checked_where_no_b0_is_fitted(tmp_path):
    log = drawn.log("tubes", 2, inlets=[18, 40, 60, 80, 18, 70, 30, 80], step=60, start="2017-06-05")
    results = analysed(tmp_path, *log, "iso-9806-2017", "quasi-dynamic")
    values = results["tests"]["quasi-dynamic"]["dynamic_fit"]["values"]
    true = TRUE_VALUES["efficiency-curve"](drawn.bench("tubes", 2, "fixed"))["eta0_hem"]
    assert values["eta0_hem"]["value"] == approx(true, rel=0.03)
    assert values["b0"]["value"] is None


def test_a_high_concentrator_uses_beam_light_alone(tmp_path):
    frame, setup = drawn.log("trough", 2, inlets=[20, 80, 130, 180], mount="tracking", step=60)
    values = analysed(tmp_path, frame, setup, "iso-9806-2017", "quasi-dynamic")["tests"]["quasi-dynamic"][
        "values"
    ]
    assert values["kd"]["value"] == 0 < drawn.bench("trough", 2).optics.kd < doubt(values["kd"])
    true = TRUE_VALUES["efficiency-curve"](drawn.bench("trough", 2))["eta0_b"]
    assert values["eta0_b"]["value"] == approx(true, rel=0.015)


def power_errors(values, bench, excess):
    """Under the simulator's reference sky, at ambient temperature and `excess` K above it."""
    sky = values["a4"] * NET_LONGWAVE
    return [(efficiency.power(values, 850, 150, at) + sky) / bench.power_at(at) - 1 for at in (0, excess)]


def quasi_dynamic(folder, kind, inlets, start, fan=2.5):
    log = drawn.log(kind, 2, inlets, step=60, start=start, fan=fan)
    test = analysed(folder, *log, "iso-9806-2017", "quasi-dynamic")["tests"]["quasi-dynamic"]
    return test, {name: value["value"] for name, value in test["values"].items()}


@pytest.fixture(scope="module")
def framed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("framed")
    inlets = [24, lambda hour: 40 if hour < 12 else 70, 80, lambda hour: 70 if hour < 12 else 24, 50]
    return *quasi_dynamic(folder, "flat-plate", inlets, "2017-03-15"), folder / "out"


def test_corrected_values_say_so_and_come_with_the_standards_own(framed, cli):
    test, _, record = framed
    peak = test["plain_regression"]["eta0_b"]
    status, sheet = cli("status", record).out, cli("datasheet", record).out
    assert "corrected-values: The values are not those of the standard's plain regression" in status
    assert f"plain regression: eta0_b {peak:.4g}" in status
    assert "Modifier, longitudinal and transversal: 10 deg" in status
    assert "corrected-values" in [caveat["id"] for caveat in test["caveats"]]
    assert f"{peak:.4f}" in sheet.partition("\nThe standard's plain regression\n")[2]
    assert "b0 is only the nearest" in " ".join(sheet.split())


def test_the_plain_regression_may_be_the_result_and_is_then_no_deviation(framed, tmp_path):
    test, _, record = framed
    results = heliotest.analyze(record, settings=["plain-regression=1"], out=tmp_path / "out").results
    values = results["tests"]["quasi-dynamic"]["values"]
    assert {name: value["value"] for name, value in values.items()} == approx(test["plain_regression"])
    assert not {"corrected-values", "plain-regression"} & {one["id"] for one in results["deviations"]}


def test_a_framed_plate_gets_the_power_and_modifier_that_the_plain_regression_misses(framed):
    test, values, _ = framed
    bench = drawn.bench("flat-plate", 2, "fixed")
    assert power_errors(values, bench, 50) == approx([0, 0], abs=0.005)
    assert max(power_errors(test["plain_regression"], bench, 50)) < -0.01
    assert set(test["corrections"]) == {"casing", "absorber"}
    true = {str(angle): float(bench.optics.along(angle)) for angle in range(10, 70, 10)}
    for table in test["iam"].values():
        assert {angle: table[angle] for angle in true} == approx(true, abs=0.015)


def test_tubes_in_warm_air_get_their_power_in_air_at_20_c(tmp_path):
    test, values = quasi_dynamic(tmp_path, "tubes", [28, 50, 70, 90, 28], "2017-09-15")
    bench = drawn.bench("tubes", 2, "fixed")
    assert power_errors(values, bench, 50) == approx([0, 0], abs=0.005)
    assert power_errors(test["plain_regression"], bench, 50)[1] < -0.01


def test_a_bare_absorber_in_hot_air_and_far_from_the_normal_keeps_b0_and_gets_its_power(tmp_path):
    test, values = quasi_dynamic(
        tmp_path, "unglazed", [28, 35, 45, 28, 40], "2017-07-05", lambda hour: 1.5 + 2 * (int(1.5 * hour) % 2)
    )
    assert "iam_tested_to" not in test
    assert power_errors(values, drawn.bench("unglazed", 2, "fixed"), 10) == approx([0, 0], abs=0.006)


@pytest.mark.parametrize(
    ("kind", "rules", "test"),
    [("air", "iso-9806-2017", "quasi-dynamic"), ("unglazed", "xu-2012", "air-dynamic")],
)
def test_a_kind_that_the_equation_cannot_describe_is_refused(tube_log, tmp_path, kind, rules, test):
    frame, setup = tube_log
    setup = setup | {"specimen": setup["specimen"] | {"kind": kind}, "fluid": "air"}
    with pytest.raises(InputError, match=f"cannot describe the kind '{kind}'"):
        analysed(tmp_path, frame, setup, rules, test)


def test_a_tube_field_without_its_modifier_gets_no_line(tube_log, tmp_path):
    results = analysed(tmp_path, *tube_log, "mccumber-1978", "field")
    assert results["tests"]["field"]["values"]["fr_ul"]["value"] is None
    assert "modifier-known" in {need["id"] for need in results["missing"]}


def test_a_tube_field_with_its_modifier_gets_the_true_slope(tube_log, tmp_path):
    (frame, setup), bench = tube_log, drawn.bench("tubes", 2, "fixed")
    curves = {"iam_longitudinal": bench.optics.along, "iam_transversal": bench.optics.across}
    rated = {key: {at: float(curve(at)) for at in range(10, 90, 10)} for key, curve in curves.items()}
    setup = setup | {"specimen": setup["specimen"] | {"rated": rated}}
    slope = analysed(tmp_path, frame, setup, "mccumber-1978", "field")["tests"]["field"]["values"]["fr_ul"]
    assert abs(slope["value"] - TRUE_VALUES["efficiency-curve"](bench)["fr_ul"]) < doubt(slope) < 0.5
