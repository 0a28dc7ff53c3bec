"""Capacity, pressure drop, stagnation, peak power, indoor tests and the edition of 2025."""

import re

import numpy as np
import pandas as pd
import pytest
from support.synthetic_logs.items import FLOWS, LINEAR, QUADRATIC, analysed, drop_log, dry_log, timed

import heliotest
from heliotest.cli.summary import show
from heliotest.engine.results.assessment import assess
from heliotest.knowledge.physics import efficiency, ratings
from heliotest.knowledge.rulebook.files import load_rules
from heliotest.runs.assembly import true_values
from heliotest.runs.in_memory import simulate
from heliotest.runs.inputs import read_inputs

# A published Solar Keymark sheet, CENER report 30.4062.0. It gives kd 0.91, 189.4 C and 729 W/m2.
SHEET = {"eta0_hem": 0.729, "a1": 3.51, "a2": 0.017}
MODIFIERS = dict(zip(range(10, 100, 10), (1, 0.99, 0.98, 0.97, 0.94, 0.90, 0.80, 0.50, 0), strict=True))
PARTS = [
    {"kind": "absorber", "mass": "3 kg", "material": "copper"},
    {"kind": "absorber", "mass": "1200 g", "heat_capacity": "0.9 kJ/(kg K)"},
    {"kind": "fluid", "mass": "1.5 kg", "material": "Water"},
    {"kind": "insulation", "mass": "3 kg", "material": "mineral-wool"},
    {"kind": "outer-glazing", "mass": "15 kg", "material": "glass"},
]


def rate(celsius):
    """W/K that 0.04 kg/s of water carry."""
    return 0.04 * np.interp(celsius, [20, 30, 40, 60, 80], [4184.1, 4179.8, 4179.4, 4185.0, 4196.8])


def values(result, test):
    return {name: entry["value"] for name, entry in result.results["tests"][test]["values"].items()}


def findings(result):
    return [finding["id"] for finding in result.results["findings"]]


def sheet_log(minutes=50):
    """The sheet's collector under lamps at night, with no diffuse light or angle logged."""
    mean = np.repeat([22.0, 42.0, 62.0, 82.0], 2 * minutes)
    rise = 2 * (729 - 3.51 * (mean - 22) - 0.017 * (mean - 22) ** 2) / rate(mean)
    columns = {"inlet": mean - rise / 2, "outlet": mean + rise / 2, "ambient": 22.0, "flow": 0.04}
    log = timed(columns | {"irradiance": 1000.0, "wind": 3.0}, 30)
    return log.assign(time=log["time"] + pd.Timedelta(hours=11))


@pytest.fixture(scope="module")
def indoors():
    specimen = {"parts": PARTS, "areas": {"aperture": "1.6 m2"}, "tilt": 45, "azimuth": 180}
    specimen["rated"] = {"iam": MODIFIERS}
    return analysed(sheet_log(), "steady-state", specimen=specimen, site={"indoor": True})


def test_the_sheets_kd_and_stagnation_temperature(indoors):
    sheet = heliotest.datasheet(indoors)["parameters"]
    assert sheet["kd"]["value"] == pytest.approx(0.912, abs=0.0005)
    assert sheet["eta0_b"]["value"] == pytest.approx(0.739, abs=0.001)
    assert ratings.stagnation_from_curve(SHEET) == pytest.approx(189.8, abs=0.06)
    assert ratings.stagnation_from_curve({"eta0_hem": 0.7, "a1": 5}) == pytest.approx(1.2 * 170)


def test_a_curve_gives_peak_power_stagnation_and_capacity_by_parts(indoors):
    items = {name: item["value"] for name, item in indoors.results["items"].items()}
    expected = {"peak_power": 2 * 729, "capacity_by_parts": 10169, "t_stagnation_curve": 189.4}
    assert items == pytest.approx(expected, rel=0.005)
    for basis, area in (("gross", 2), ("aperture", 1.6)):
        a5 = heliotest.datasheet(indoors, area=basis)["parameters"]["a5"]
        assert (a5["value"], a5["from"]) == (pytest.approx(10169 / area, rel=0.001), "parts")


def test_the_items_are_reported_and_explained(indoors, cli):
    assert "Effective thermal capacity, by parts" in indoors.report.read_text(encoding="utf-8")
    assert "the outer glazing 0.01 a1" in cli("explain", indoors.report.parent).out


def test_a_part_of_unknown_material_is_refused():
    with pytest.raises(heliotest.InputError, match="unknown material 'coper'"):
        analysed(dry_log(), "stagnation", specimen={"parts": [PARTS[0] | {"material": "coper"}]})


def test_indoors_two_points_will_do_with_no_rule_on_the_sun(indoors):
    steady = indoors.results["tests"]["steady-state"]
    assert (indoors.complete, steady["points"]["accepted"], indoors.results["deviations"]) == (True, 8, [])
    assert findings(indoors) == ["evenness-unstated"]
    assert "indoor" in [caveat["id"] for caveat in steady["caveats"]]


def test_uneven_lamps_give_no_point():
    result = analysed(sheet_log(), "steady-state", site={"indoor": True, "light_spread": "18 %"})
    assert result.results["tests"]["steady-state"]["points"]["accepted"] == 0
    assert "light-even" in result.results["tests"]["steady-state"]["points"]["rejected_by"]


def test_under_ashrae_a_settled_outlet_replaces_the_lead_in_indoors():
    log, more = sheet_log(12)[:24], {"specimen": {"max_temperature": "90 C"}, "site": {"indoor": True}}
    drifting = log.assign(outlet=log["outlet"] + 0.03 * np.arange(len(log)))
    settled, unsettled = (
        analysed(one, "steady-state", "ashrae-93-1986", **more).results["tests"]["steady-state"]["points"]
        for one in (log, drifting)
    )
    assert (settled["accepted"], unsettled["accepted"]) == (2, 0)
    assert "outlet-drift" in unsettled["rejected_by"]


def test_the_capacity_of_a_single_node_is_found():
    capacity, loss, seconds = 16000.0, 2 * 4.5, np.arange(-300, 1200, 5) + 2.5
    conductance = 2 * rate(22) + loss
    rise = 2 * 1350 / conductance * (1 - np.exp(-np.maximum(seconds, 0) * conductance / capacity))
    columns = {"inlet": 20.0, "outlet": 20 + rise, "ambient": 20.0, "flow": 0.04}
    result = analysed(timed(columns | {"irradiance": 900.0 * (seconds > 0)}, 5), "time-constant")
    assert result.results["items"]["capacity"]["value"] == pytest.approx(capacity, rel=0.01)


def test_the_pressure_drop_of_a_log_loses_that_of_the_fittings():
    result = analysed(drop_log(), "pressure-drop", specimen={"fittings": {"dp_quadratic": 14000}})
    expected = {"dp_linear": LINEAR, "dp_quadratic": QUADRATIC - 14000, "flows": 5}
    found = {name: values(result, "pressure-drop")[name] for name in expected}
    assert (found, result.complete) == (pytest.approx(expected, rel=0.01), True)
    assert findings(result) == []


def test_a_table_of_four_flows_is_fitted_but_incomplete():
    flow = np.array([*FLOWS[:4], FLOWS[0]])
    table = pd.DataFrame({"flow": flow, "pressure_drop": LINEAR * flow + QUADRATIC * flow**2, "inlet": 21.0})
    result = analysed(table, "pressure-drop", "en-12975-2")
    assert values(result, "pressure-drop")["dp_linear"] == pytest.approx(LINEAR)
    assert [need["id"] for need in result.results["missing"]] == ["flow-levels"]
    assert findings(result) == ["fittings-unstated"]


def test_two_minutes_at_each_flow_will_do():
    flow = np.repeat(FLOWS, 12)
    log = timed({"flow": flow, "pressure_drop": LINEAR * flow + QUADRATIC * flow**2, "inlet": 20.0}, 10)
    assert analysed(log, "pressure-drop").complete


@pytest.mark.parametrize(
    ("drops", "fittings", "missing", "found"),
    [
        ([200] * 5, {}, ["drop-rises"], ["drop-off-curve"]),
        ([68, 121, 186, 265, 356], {"dp_quadratic": 200000}, ["drop-rises"], []),
        ([68, 121, 1860, 265, 356], {}, [], ["drop-off-curve"]),
    ],
    ids=["stuck gauge", "fittings too large", "slipped digit"],
)
def test_a_pressure_drop_that_cannot_be_true_is_told(drops, fittings, missing, found):
    table = pd.DataFrame({"flow": FLOWS, "pressure_drop": drops, "inlet": 20.0})
    result = analysed(table, "pressure-drop", specimen={"fittings": fittings})
    assert ([need["id"] for need in result.results["missing"]], findings(result)) == (missing, found)


def test_a_broken_absorber_sensor_gives_no_stagnation():
    assert analysed(dry_log().assign(absorber=850.0), "stagnation").results["items"] == {}


def test_warm_fluid_gives_no_pressure_drop():
    result = analysed(drop_log(celsius=23.0), "pressure-drop")
    assert (values(result, "pressure-drop")["dp_linear"], result.results["items"]) == (None, {})


def test_a_dry_collector_is_scaled_to_the_standard_conditions_once_it_is_warm():
    result = analysed(dry_log(), "stagnation")
    assert (result.complete, findings(result)) == (True, [])
    assert result.results["items"]["t_stagnation"]["value"] == pytest.approx(190, abs=0.7)


@pytest.mark.parametrize(
    ("changes", "rule"),
    [
        ({"irradiance": 880}, "irradiance-floor"),
        ({"wind": 1.5}, "wind"),
        ({"minutes": 70}, "absorber-steady"),
    ],
)
def test_what_spoils_a_stagnation(changes, rule):
    points = analysed(dry_log(**changes), "stagnation").results["tests"]["stagnation"]["points"]
    assert (points["accepted"], points["rejected_by"][rule]) == (0, points["judged"])


def test_a_run_never_stagnates_a_specimen():
    with pytest.raises(heliotest.InputError, match="never stagnates"):
        read_inputs({"format": 1, "tests": {"stagnation": None}}, rules="iso-9806-2025")


def test_only_a_test_without_a_standard_stands_beside_a_run():
    plan = {"format": 1, "tests": {"steady-state": {"flow": "0.04 kg/s"}}, "beside": ["pressure-drop"]}
    with pytest.raises(heliotest.InputError, match="only all-weather can stand beside"):
        read_inputs(plan, rules="iso-9806-2025")


def test_a_run_finds_capacity_and_pressure_drop():
    tests = {name: {"flow": "0.02 kg/(s m2)"} for name in ("time-constant", "pressure-drop")}
    plan = {"format": 1, "tests": tests, "hours": {"from": "07:00", "to": "17:00"}}
    inputs = read_inputs(plan, rig="simulated-tracking", setup="flat-plate", rules="iso-9806-2025")
    run = simulate(inputs, days=3)
    results, truth = assess(run.campaigns)["results"], true_values(run.station)[""]
    items, drop = {name: item["value"] for name, item in results["items"].items()}, truth["pressure-drop"]
    assert results["complete"]
    assert items["capacity"] == pytest.approx(truth["time-constant"]["capacity"], rel=0.1)
    assert {name: items[name] for name in drop} == pytest.approx(drop, rel=0.02)


def test_a_real_rigs_pressure_gauge_is_emulated_and_needs_its_unit(tmp_path):
    gauge = {"instrument": "board", "register": 0, "encoding": "float32", "word_order": "high-first"}
    rig = {"format": 1, "instruments": {"board": {"driver": "modbus", "port": "emulated"}}}
    how = {"lock_step": True, "sockets": True, "out": tmp_path / "rig.yaml"}
    with pytest.raises(heliotest.InputError, match="'unit' is missing"):
        heliotest.rig_emulate(rig | {"sensors": {"pressure_drop": gauge}}, **how)
    gauge["unit"] = "mbar"
    with heliotest.rig_emulate(rig | {"sensors": {"pressure_drop": gauge}}, **how) as served:
        assert heliotest.rig_check(served.rig, samples=4)["samples"][-1]["pressure_drop"] > 20


def test_a_shipped_simulated_rig_keeps_its_taps_when_a_run_resumes(tmp_path):
    hours = {"from": "08:00", "to": "08:05"}
    plan = {"format": 1, "tests": {"pressure-drop": {"flow": "0.04 kg/s"}}, "hours": hours}
    given = {"rig": "simulated-tracking", "setup": "flat-plate", "rules": "iso-9806-2025", "out": tmp_path}
    assert [heliotest.run(plan, days=days, **given).results["days"] for days in (1, 2)] == [1, 2]


def test_the_form_of_2025_gives_the_same_power_with_the_wind_from_calm():
    iso = {
        "eta0_b": 0.8,
        "kd": 0.9,
        "eta0_hem": 0.788,
        "a1": 14,
        "a3": 2.5,
        "a6": 0.02,
        "a7": 0.01,
        "a8": 1e-7,
    }
    calm = efficiency.calm_form(iso)
    gain = calm["eta0_b"] * (600 + calm["kd"] * 200) - calm["a6"] * 1.2 * 800
    loss = (calm["a1"] + calm["a3"] * 1.2) * 10 + calm["a8"] * 10**4
    assert (gain - loss, "a7" in calm) == (pytest.approx(efficiency.power(iso, 600, 200, 10, 1.2)), False)


def test_an_unglazed_collector_gets_the_form_of_2025(cli, capsys):
    wind, excess = (grid.ravel() for grid in np.meshgrid([0.5, 1.5, 3.0], [0.0, 6.0, 12.0]))
    rise = 2 * ((0.9 - 0.03 * wind) * 900 - (9 + 2.5 * wind) * excess) / rate(20 + excess)
    columns = {"inlet": 20 + excess - rise / 2, "outlet": 20 + excess + rise / 2, "ambient": 20.0}
    table = pd.DataFrame(columns | {"flow": 0.04, "wind": wind, "irradiance": 900.0, "longwave": 418.77})
    more = {"specimen": {"kind": "unglazed"}, "site": {"indoor": True}}
    result = analysed(table, "steady-state", "iso-9806-2025", **more)
    steady = result.results["tests"]["steady-state"]
    calm = {name: entry["value"] for name, entry in steady["from_calm"].items()}
    assert (calm["eta0_hem"], calm["a1"]) == pytest.approx((0.9, 9), rel=0.003)
    assert "a7" not in calm
    assert steady["values"]["a1"]["value"] == pytest.approx(16.5, rel=0.003)
    show(result)
    assert re.search(r"wind from calm: .* a1 9\.0", capsys.readouterr().out)
    first, _, second = cli("datasheet", result.report.parent).out.partition("In ISO 9806:2017's form")
    a1 = [float(re.search(r"\n +a1 +(\S+)", text)[1]) for text in (first, second)]
    assert (a1, " a7 " in first) == (pytest.approx([9, 16.5], rel=0.003), False)


def test_no_limit_of_2025_claims_a_source():
    tests = load_rules("iso-9806-2025").tests
    rules = [rule for t in tests.values() for rule in (t.windows, *t.criteria.values(), *t.campaign.values())]
    assert {rule.confirmed for rule in rules} - {None} == {"recalled", "own"}
    assert tests["quasi-dynamic"].definitions["optional-a7"].value == "0"
