"""Each kind of collector gets its own steady-state equation. The logs follow published equations."""

import json
import re

import numpy as np
import pytest
from pytest import approx
from support.synthetic_logs.analysis import campaign_of, results_of, values_of
from support.synthetic_logs.parts import AMBIENT, held
from support.synthetic_logs.stepped import RATE, angle_log, frame, write

from heliotest.knowledge.errors import InputError

TEST, ISO = "steady-state", "iso-9806-2017"
BLACK = 5.670374e-8 * 293.15**4  # W/m2 at ambient
FLUID = {"density": {20: 1000}, "heat_capacity": {20: 4180}}
POOL = {"kind": "unglazed", "max_temperature": "45 C"}
TROUGH = {"kind": "concentrating", "max_temperature": "200 C"}


def log_of(power, minutes=35, **levels):
    """Holds each channel at its `levels` in turn. `power` takes the log and the mean's excess."""
    count = max(np.size(values) for values in levels.values())
    columns = {name: held(np.resize(values, count), minutes, 30.0)[1] for name, values in levels.items()}
    log = frame(held(range(count), minutes, 30.0)[0], **columns)
    outlet = log.inlet
    for _ in range(12):
        outlet = log.inlet + power(log, (log.inlet + outlet) / 2 - AMBIENT) / RATE
    return log.assign(outlet=outlet + np.random.default_rng(0).normal(0, 0.003, len(log)))


def results(log, specimen, rules=ISO, **more):
    return results_of(log, TEST, rules, specimen, fluid=FLUID, **more)


def sheet(cli, folder, log, specimen):
    cli("analyze", *write(folder, log, specimen, fluid=FLUID), "--rules", ISO, "--out", folder / "out")
    return cli("datasheet", folder / "out", "--json").json


def ids(items):
    return {item["id"] for item in items}


def keymark(log, above):
    """Solar Keymark 011-7S2354 P, in EN 12975-2's form."""
    net = log.irradiance + 0.85 * (log.longwave - BLACK)
    return 0.535 * (1 - 0.067 * log.wind) * net - (10.74 + 1.0997 * log.wind) * above


def pool_log(inlet=(18, 26, 34), wind=(0.5, 0.5, 0.5, 1.5, 1.5, 1.5, 3, 3, 3)):
    return log_of(keymark, inlet=inlet, wind=wind, longwave=BLACK - np.array([60, 90]))


def test_an_unglazed_collector_gives_its_keymark_sheet(cli, tmp_path):
    found = sheet(cli, tmp_path, pool_log(), POOL)
    values = {name: entry["value"] for name, entry in found["parameters"].items()}
    printed = {"eta0_hem": 0.4319 * (0.85 + 0.15 * 0.931), "a1": 14.039, "a3": 1.0997, "a4": 0.3633}
    assert values == approx(printed | {"a6": 0.03585, "a7": 0.03047}, rel=0.005)
    assert found["complete"]
    at_10 = next(row for row in found["power"] if row["difference"] == 10)
    assert at_10["per_area"]["blue"] == approx(251, abs=1)
    assert at_10["by_wind"] == approx({"0": 382, "1.5": 316, "3": 251}, abs=1)
    printed_sheet = " ".join(cli("datasheet", tmp_path / "out").out.split())
    assert "The wind is 3 m/s" in printed_sheet
    assert "On the net irradiance" in printed_sheet


@pytest.mark.parametrize("wind", [(2.1, 2.7, 3.3, 3.9), (3.0, 2.1, 1.3, 0.5), (1.0,)])
def test_wind_that_cannot_be_told_from_temperature_gives_no_value(wind):
    found = results(pool_log((18, 22, 26, 30), wind), POOL, waive={"wind-levels": "no fan"})
    assert set(values_of(found, TEST).values()) == {None}
    assert (ids(found["findings"]), ids(found["missing"])) == ({"wind-not-separated"}, {"wind-apart"})


def test_the_reference_wind_alone_gives_the_curve_but_no_wind_terms():
    found = results(pool_log(wind=3.0), POOL)
    assert (values_of(found, TEST)["a1"], values_of(found, TEST)["a3"]) == (approx(14.039, rel=0.01), None)
    assert ids(found["missing"]) == {"wind-levels"}


def test_an_unglazed_collector_needs_the_long_wave_or_says_what_that_costs():
    log = pool_log().drop(columns="longwave")
    with pytest.raises(InputError, match="needs longwave"):
        results(log, POOL)
    found = results(log, POOL, waive=dict.fromkeys(("net-irradiance", "longwave-steady"), "no sensor"))
    peak = found["tests"][TEST]["values"]["eta0_hem"]
    assert 0.005 < abs(peak["value"] - 0.4275) < peak["u95"]
    assert "no-longwave-correction" in ids(found["findings"])


@pytest.mark.parametrize(("kind", "rules"), [("unglazed", "ashrae-93-1986"), ("thermosyphon", ISO)])
def test_a_kind_that_the_standard_cannot_describe_is_refused(kind, rules):
    with pytest.raises(InputError, match="Use --rules"):
        results(pool_log(), {"kind": kind}, rules)


def trough_log(inlet, a8=0.0, kd=0.0, diffuse=(60, 120, 190, 260)):
    def power(log, above):
        return 0.7 * (750 + kd * log.diffuse) - 0.5 * above - a8 * above**4

    return log_of(power, 75, inlet=inlet, diffuse=diffuse, irradiance=750 + np.array(diffuse))


def test_a_trough_counts_no_diffuse_light_and_must_be_tested_hot(cli, tmp_path):
    log = trough_log((18, 43, 66, 90))
    found = results(log, TROUGH)
    assert [values_of(found, TEST)[name] for name in ("eta0_b", "a1")] == approx([0.7, 0.5], rel=0.01)
    assert (ids(found["findings"]), ids(found["missing"])) == (
        {"concentration-ratio-assumed"},
        {"hottest-level"},
    )
    assert sheet(cli, tmp_path, log, TROUGH)["power"][0]["per_area"] == approx(
        {"blue": 595, "hazy": 308, "grey": 0}, abs=1
    )
    assert "On the beam irradiance" in cli("datasheet", tmp_path / "out").out


def test_a_hot_trough_shows_its_radiation_with_a_pyrheliometer_alone():
    log = trough_log((18, 70, 120, 170), a8=4e-8).drop(columns=["irradiance", "diffuse"]).assign(dni=750.0)
    found = results(log, TROUGH | {"concentration_ratio": 20}, waive={"diffuse-fraction": "not measured"})
    assert [values_of(found, TEST)[name] for name in ("eta0_b", "a1", "a8")] == approx(
        [0.7, 0.5, 4e-8], rel=0.02
    )
    assert (found["complete"], found["findings"]) == (True, [])


def test_a_curvature_too_faint_to_fit_stays_within_the_doubt_of_a1(cli, tmp_path):
    def power(log, above):
        return 0.7 * 750 - 0.29 * above - 3e-4 * above**2

    log = log_of(power, inlet=(18, 70, 120, 170) * 2, diffuse=100, irradiance=850)
    log["outlet"] += np.repeat([0.02, -0.02], len(log) // 2)
    test = results(log, TROUGH)["tests"][TEST]
    a1 = test["values"]["a1"]
    assert test["values"]["a2"]["value"] == 0
    assert 0.03 < a1["value"] - 0.29 < a1["method95"] < 0.15
    assert test["curve"][5]["method95"] < 0.006
    assert [row["difference"] for row in sheet(cli, tmp_path, log, TROUGH)["power"]][-2:] == [90, 140]


def test_below_a_ratio_of_20_diffuse_light_counts_by_what_the_points_show():
    log = trough_log((18, 50, 80, 110) * 2, kd=0.3, diffuse=(60, 250, 60, 250, 250, 60, 250, 60))
    values = values_of(results(log, TROUGH | {"concentration_ratio": 2}), TEST)
    assert [values[name] for name in ("eta0_b", "kd", "a1")] == approx([0.7, 0.3, 0.5], rel=0.03)


def test_a_kd_that_the_points_cannot_show_is_assumed_within_method95():
    log = trough_log((18, 50, 80, 110), kd=0.3, diffuse=(100,))
    values = results(log, TROUGH | {"concentration_ratio": 2})["tests"][TEST]["values"]
    assert "assumed" in values["kd"]["note"]
    assert 0.01 < abs(values["eta0_b"]["value"] - 0.7) < values["eta0_b"]["u95"]


def test_a_troughs_modifier_is_of_the_beam_alone():
    values = values_of(results_of(angle_log(kd=1e-9), "angle-modifier", specimen=TROUGH), "angle-modifier")
    assert (values["b0"], values["kd"]) == (approx(0.15, abs=0.005), None)


TUBES = {"kind": "evacuated-tube"}
RISING = {"iam_transversal": {20: 1.02, 40: 1.2, 60: 1.45}, "iam_longitudinal": {30: 0.98, 60: 0.85}}


@pytest.mark.parametrize(
    ("rated", "along", "across", "counts"),
    [
        ({}, 15, 0, True),
        ({}, 0, 15, False),
        (RISING, 25, 15, True),
        (RISING, 0, 25, False),
        (RISING, 35, 0, False),
    ],
)
def test_the_angle_limit_of_tubes_has_two_axes(rated, along, across, counts):
    angles = {"longitudinal": along, "transversal": -across, "incidence": np.hypot(along, across)}
    log = log_of(lambda log, above: 600, inlet=20, **angles)
    assert bool(len(campaign_of(log, TEST, ISO, TUBES | {"rated": rated}).points(TEST))) == counts


def test_a_tubes_sheet_keeps_its_rated_modifiers_above_one(cli, tmp_path):
    log = log_of(lambda log, above: 600 - 1.2 * above, inlet=(20, 50, 80))
    assert sheet(cli, tmp_path, log, TUBES | {"rated": RISING})["iam"]["transversal"]["60"] == 1.45


def test_tubes_without_their_two_angles_get_no_b0():
    found = results_of(angle_log(), "angle-modifier", specimen=TUBES)
    assert (values_of(found, "angle-modifier")["b0"], ids(found["missing"])) == (None, {"second-axis"})


def test_the_terminal_shows_a_tubes_modifiers_with_their_doubt(cli, tmp_path):
    across, true = (0, 30, 45, 60) * 2, (1, 1.1, 1.3, 1.45) * 2
    log = angle_log(across, modifier=true, kd=1.1, minutes=30)
    files = write(tmp_path, log.assign(transversal=log.incidence, longitudinal=0.0), TUBES)
    ran = cli("analyze", *files, "--rules", ISO, "--test", "angle-modifier", "--out", tmp_path / "out")
    test = json.loads((tmp_path / "out" / "results.json").read_text())["tests"]["angle-modifier"]
    assert abs(test["iam"]["transversal"]["60"] - 1.45) < test["iam_u95"]["transversal"]["60"] < 0.06
    assert re.search(r"Modifier, transversal: 30 deg 1\.\d+ ±0\.0", ran.out)


def test_a_tubes_modifier_that_still_rises_past_the_widest_angle_stays_within_its_doubt():
    log = angle_log((0, 30, 47.4) * 2, modifier=(1, 1.12, 1.344) * 2, kd=1.1, minutes=30)
    found = results_of(log.assign(transversal=log.incidence, longitudinal=0.0), "angle-modifier", ISO, TUBES)
    test = found["tests"]["angle-modifier"]
    assert 0.03 < test["iam"]["transversal"]["45"] - 1.31 < test["iam_u95"]["transversal"]["45"]


def slanted_log():
    """Off the normal, under a hazy sky, and with the inlet rising by 6 K/h."""

    def power(log, above):
        beam = (1 - 0.2 * (1 / np.cos(np.radians(log.incidence)) - 1)) * (900 - log.diffuse)
        return 0.76 * (beam + 0.85 * log.diffuse) - 4 * above - 9000 * 6 / 3600

    log = log_of(power, inlet=(20, 40, 60, 80), incidence=(28, 10, 22, 15), diffuse=(250, 100, 200, 260))
    ramp = 6 / 3600 * ((np.arange(len(log)) % 70) * 30.0)
    return log.assign(inlet=log.inlet + ramp, outlet=log.outlet + ramp * (1 - 4 / (RATE + 2)))


def test_normalised_values_are_the_collectors_own_and_the_standards_stay():
    rules, true = "ashrae-93-1977", 0.76 * (0.85 + 0.15 * 0.85)
    bare = results(slanted_log(), {}, rules)["tests"][TEST]
    found = results(slanted_log(), {"rated": {"b0": 0.2, "kd": 0.85, "a5": 9000}}, rules)
    test = found["tests"][TEST]
    assert bare["normalised"] is None
    assert test["values"]["eta0_linear"]["value"] == bare["values"]["eta0_linear"]["value"] < true - 0.02
    assert [test["normalised"][name]["value"] for name in ("eta0_linear", "a1_linear")] == approx(
        [true, 4], rel=0.003
    )
    assert test["normalised_curve"][5]["value"] == approx(true - 0.2, rel=0.003)
    assert "normalised-differs" in ids(found["findings"])
    for one in (bare, test):
        assert abs(one["curve"][0]["value"] - true) < one["curve"][0]["u95"]


def test_the_budget_adds_up_to_method95_and_takes_its_ranges_from_the_rules():
    test = results(slanted_log(), {}, "ashrae-93-1977", settings=["b0-range=0.5"])["tests"][TEST]
    budget = {line["id"]: line["range"] * line["sensitivity"]["fr_ta"] for line in test["method_budget"]}
    assert np.hypot.reduce(list(budget.values())) == approx(test["values"]["fr_ta"]["method95"])
    assert max(budget, key=budget.get) == "angle"
