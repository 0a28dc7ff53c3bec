"""Slips in a setup that would give a confident wrong number. The true collector is 0.7 - 5 X on 2 m2."""

import math
import re

import numpy as np
import pandas as pd
import pytest
import yaml
from support.synthetic_logs.analysis import campaign_for, judged
from support.synthetic_logs.files import write_variant
from support.synthetic_logs.steady import curve_log, steady

import heliotest
from heliotest.engine.data.samples import Samples
from heliotest.engine.diagnosis import diagnose
from heliotest.engine.fit import Value
from heliotest.engine.results.assessment import assess
from heliotest.engine.results.plausibility import against_rating, against_result
from heliotest.knowledge.rulebook.files import departures_of_texts, load_rules

FLUID = {"density": {20: 1000}, "heat_capacity": {20: 4000}}


def setup_of(more=None, area=2, **specimen):
    specimen = {"area": f"{area} m2", "max_temperature": "90 C"} | specimen
    return yaml.dump({"specimen": specimen, "fluid": FLUID} | (more or {}))


def table(inlets=(16, 40, 60, 80), slope=5.0, flow="flow"):
    inlet = np.repeat(inlets, 4) + 0.0
    gain = 2 * (0.7 * 900 - slope * (inlet - 20)) + np.resize([-2, 2], len(inlet))
    weather = {"ambient": 20.0, "irradiance": 900.0, "diffuse": 90.0, "incidence": 5.0, "wind": 3.6}
    return pd.DataFrame({"inlet": inlet, "outlet": inlet + gain / 160, flow: 144.0, **weather})


def analyze(frame, rules="iso-9806-2017", unit="kg/h", more=None, out=None, **specimen):
    units = {"inlet": "C", "outlet": "C", "ambient": "C", "irradiance": "W/m2", "diffuse": "W/m2"}
    units |= {"incidence": "deg", "wind": "m/s"} | ({"longwave": "W/m2"} if "longwave" in frame else {})
    channels = {name: {"column": name, "unit": unit} for name, unit in units.items()}
    channels["flow"] = {"column": frame.columns[2], "unit": unit}
    setup = yaml.safe_load(setup_of(more, **specimen)) | {"log": {"rows": "points", "channels": channels}}
    return heliotest.analyze(setup, frame, rules=rules, out=out)


def ids(results, key):
    return {item["id"] for item in results[key]}


@pytest.mark.parametrize(
    ("rules", "slip", "named"),
    [
        ("ashrae-93-1977", {"area": 1.45}, "area is probably too small"),
        ("en-12975-2", {"area": 21.5}, "ft2"),
        ("iso-9806-2017", {"unit": "lb/h"}, "lb/h"),
    ],
)
def test_a_wrong_scale_is_not_complete(rules, slip, named):
    results = analyze(table(), rules, **slip).results
    assert not results["complete"] and "impossible-efficiency" in ids(results, "missing")
    assert any(named in finding.get("fix", "") for finding in results["findings"])
    assert "impossible" in ids(results["tests"]["steady-state"], "caveats")


def test_a_waiver_lets_an_unusual_collector_through_as_a_deviation():
    assert not analyze(table(slope=0.7)).complete
    results = analyze(table(slope=0.7), more={"waive": {"impossible-loss": "evacuated plate"}}).results
    assert results["complete"] and "impossible-loss" in ids(results, "deviations") & ids(results, "findings")


@pytest.fixture(scope="module")
def campaigns():
    kinds = ("glazed", "unglazed", "evacuated-tube", "air", "concentrating")
    waived = {"waive": dict.fromkeys(("net-irradiance", "longwave-steady"), "no sensor")}
    return {kind: campaign_for(steady(), "en-12975-2", setup=setup_of(waived, kind=kind)) for kind in kinds}


@pytest.mark.parametrize(
    ("kind", "true", "untrue"),
    [
        (
            "glazed",
            {"eta0_b": 0.82, "a1": 3.2, "a2": 0.015, "b0": 0.2, "kd": 0.9},
            {"a1": 32, "b0": -0.2, "kd": 1.4},
        ),
        ("unglazed", {"eta0_b": 0.43, "a1": 14.0}, {"eta0_b": 1.2, "a1": 1.4}),
        ("evacuated-tube", {"eta0_b": 0.42, "a1": 0.7, "b0": -0.3, "kd": 1.4}, {"a1": 7, "eta0_b": 0.042}),
        ("air", {"fr_ta": 0.45, "fr_ul": 8.0}, {"fr_ta": 4.5, "fr_ul": -3}),
        ("concentrating", {"eta0_b": 0.7, "a1": 0.3, "kd": 0.0}, {"eta0_b": 0.07, "a1": 12}),
        ("glazed", {"alpha0": 0.55, "u_s": 0.15, "tau_c": 2.5}, {"alpha0": 1.1, "u_s": 1.5, "tau_c": 0.04}),
        ("glazed", {"ratio": 0.8, "tau": 110}, {"ratio": 1.4, "tau": 0.11}),
    ],
)
def test_each_kind_has_its_own_range(campaigns, kind, true, untrue):
    def objections(numbers):
        values = {name: Value(number) for name, number in numbers.items()}
        return against_result(campaigns[kind], "steady-state", values, complete=True)

    assert objections(true) == []
    assert all(objections(true | {name: number}) for name, number in untrue.items())


@pytest.mark.parametrize(
    ("rated", "named"),
    [
        ({"b0": -0.15}, "sign convention"),
        ({"b0": 0.92}, "modifier at 50"),
        ({"eta0_b": 75}, "share"),
        ({"a1": 0.62}, "Btu"),
        ({"fr_ul": -4.2}, "minus sign"),
        ({"a2": 3.5}, "not a1"),
        ({"a2": 0.12}, "zeros"),
        ({"kd": 90}, "share"),
        ({"iam": {50: 94}}, "shares"),
        ({"a5": 7.3}, "kJ"),
    ],
)
def test_a_rating_names_its_slip(rated, named):
    [objection] = against_rating(campaign_for(steady(), setup=setup_of(rated=rated)).context)
    assert named in objection.finding.details["fix"]


def test_an_array_s_own_rating_is_judged_too():
    arrays = {
        "east": {"area": "1 m2", "rated": {"b0": 0.15}},
        "west": {"area": "1 m2", "rated": {"b0": -0.15}},
    }
    [objection] = against_rating(campaign_for(steady(), setup=setup_of(arrays=arrays)).context)
    assert objection.blocks and objection.finding.message.startswith("arrays.west.rated.b0 is -0.15")


def test_a_negative_b0_of_tubes_is_not_clipped_in_silence():
    setup = setup_of(kind="evacuated-tube", rated={"b0": -0.15})
    [objection] = against_rating(campaign_for(steady(), setup=setup).context)
    assert not objection.blocks and "sign convention" in objection.finding.details["fix"]


@pytest.mark.parametrize(
    ("kind", "numbers", "named"),
    [
        ("glazed", {"eta0_hem": 0.78 / 2}, "two collectors"),
        ("glazed", {"alpha0": 0.55 * 0.4536}, "lb"),
        ("evacuated-tube", {"fr_ul": 4.2}, "specimen.kind"),
    ],
)
def test_a_barely_possible_result_gets_a_finding_and_may_stand(campaigns, kind, numbers, named):
    values = {name: Value(number) for name, number in numbers.items()}
    [objection] = against_result(campaigns[kind], "steady-state", values, complete=True)
    assert not objection.blocks and named in objection.finding.details["fix"]


@pytest.mark.parametrize(("b0", "area", "passed"), [(0.15, 2, True), (-0.15, 2, None), (0.15, 1.4, None)])
def test_a_power_check_on_a_slip_has_no_verdict(b0, area, passed):
    rated = {"eta0_b": 0.7, "kd": 0.9, "a1": 5, "a5": 7000, "b0": b0}
    log = steady(time=np.arange(0, 30 * 3600, 300), inlet=40.0, outlet=46.3)
    campaign = judged(log, "iso-24194", setup=setup_of(area=area, rated=rated), step=300, tests="power-check")
    results = assess({"": campaign})["results"]
    assert (results["tests"]["power-check"]["passed"], results["complete"]) == (passed, bool(passed))


def test_a_power_check_s_method95_covers_an_absent_modifier():
    # A b0 of 0.15 takes 0.15 (1 / cos 45 - 1) of the 630 W/m2 that are gained.
    rise = 2 * (630 * (1 - 0.15 * (math.sqrt(2) - 1)) - 5 * 23) / 160
    inlet, outlet = 43 - rise / 2, 43 + rise / 2
    log = steady(time=np.arange(0, 30 * 3600, 300), inlet=inlet, outlet=outlet, incidence=45.0)
    setup = setup_of(rated={"eta0_b": 0.7, "kd": 1.0, "a1": 5, "a5": 7000})
    campaign = judged(log, "iso-24194", setup=setup, step=300, tests="power-check")
    values = assess({"": campaign})["results"]["tests"]["power-check"]["values"]
    assert 0.05 < 1 - values["ratio"]["value"] < values["ratio"]["method95"] < 0.12
    assert values["measured"]["method95"] == 0


@pytest.mark.parametrize(
    ("header", "unit"),
    [("Flow (kg/h)", "lb/h"), ("Flow_gpm", "kg/h"), ("Flow [l/min]", "kg/h"), ("m_kg_s", "kg/h")],
)
def test_a_header_that_contradicts_the_setup_is_refused(header, unit):
    with pytest.raises(heliotest.InputError, match=f"but the setup says {unit}"):
        analyze(table(flow=header), unit=unit)


def test_a_wrong_header_can_be_overruled():
    results = analyze(table(flow="Flow (lb/h)"), more={"waive": {"header-unit": "mislabelled"}}).results
    assert results["complete"] and "header-unit" in ids(results, "deviations")


def sunny_day(latitude, longitude, azimuth, date):
    import pvlib

    moments = pd.date_range(date, periods=288, freq="10min", tz="UTC")
    sun = pvlib.solarposition.ephemeris(moments, latitude, longitude)
    sky = pvlib.clearsky.simplified_solis(sun.apparent_elevation)
    plane = pvlib.irradiance.get_total_irradiance(
        35, azimuth, sun.zenith, sun.azimuth, sky.dni, sky.ghi, sky.dhi
    )
    light = plane.poa_global.fillna(0).to_numpy()
    return Samples(
        moments.as_unit("s").asi8 * 1.0, steady(time=np.arange(288)).channels | {"irradiance": light}
    )


@pytest.mark.parametrize(
    ("true", "stated", "date", "named"),
    [
        ((48, 8, 180), (48, 8, 0), "2024-06-15", "probably 180 deg"),
        ((48, 8, 200), (48, 8, 20), "2024-03-20", "probably 200 deg"),
        ((-34, 151, 0), (-34, 151, 180), "2024-07-01", "probably 0 deg"),
        ((-34, 151, 0), (34, 151, 0), "2024-01-10", "latitude"),
        ((48, 8, 180), (-48, 8, 180), "2024-05-15", "latitude"),
        ((40, -105, 180), (40, 105, 180), "2024-05-15", "longitude"),
    ],
)
def test_an_angle_of_another_convention_is_named(true, stated, date, named):
    log = sunny_day(*true, date)
    log = Samples(log.time, {name: values for name, values in log.channels.items() if name != "incidence"})

    def fixes(latitude, longitude, azimuth):
        setup = setup_of({"site": {"latitude": latitude, "longitude": longitude}}, tilt=35, azimuth=azimuth)
        findings, _ = diagnose(log, campaign_for(log, "ashrae-93-1977", setup=setup, step=600))
        return [finding.details["fix"] for finding in findings if finding.id == "wrong-orientation"]

    assert fixes(*true) == []
    assert named in fixes(*stated)[0]


@pytest.mark.parametrize("rules", ["ashrae-93-1977", "huang-1990", "en-12975-2"])
@pytest.mark.parametrize("start", [0.0, 16.0])
def test_a_warm_up_or_a_cool_down_gives_no_point(rules, start):
    tau = 400 if rules == "en-12975-2" else 150
    log = steady(60, outlet=lambda t: 48 + (start - 8) * np.exp(-t / tau))
    efficiency = judged(log, rules).points("steady-state")["efficiency"]
    assert len(efficiency) and efficiency == pytest.approx(160 * 8 / 1800, rel=0.01)


def test_a_log_of_every_second_gives_points_under_huang():
    assert len(judged(steady(12, step=1.0), step=1.0).points("steady-state"))


@pytest.mark.parametrize(
    ("inlets", "rule", "advice"),
    [
        ((70, 76, 82, 88), "near-ambient", "inlet near 18 C; the coldest so far is 70 C"),
        ((16, 23, 30, 37), "hottest-level", "inlet near 72 C"),
        ((16, 23, 30, 80), "even-spread", "inlet near 48 C"),
    ],
)
def test_a_campaign_names_the_inlet_that_it_lacks(inlets, rule, advice):
    [need] = analyze(table(inlets)).results["missing"]
    assert need["id"] == rule and advice in need["message"]


def test_a_fixed_mount_needs_both_sides_of_noon():
    log = curve_log(inlets=[16, 40, 60, 80], minutes=60)
    site = {"site": {"latitude": 47, "longitude": 0}}
    for mount, lacking in (({"tilt": 30, "azimuth": 180}, True), ({"tracking": "two-axis"}, False)):
        needs = campaign_for(log, "en-12975-2", setup=setup_of(site, **mount)).needs("steady-state")
        assert ({"before-noon", "after-noon"} <= {need.id for need in needs}) == lacking


@pytest.mark.parametrize(
    ("body", "listed"),
    [
        ("criteria: {wind: {min: 1}, diffuse-fraction: null}", {"wind", "diffuse-fraction"}),
        ("criteria: {wind: {max: 8 mph}, calm: {measure: max(wind), max: 5 m/s}}", set()),
        ("criteria: {wind: {max: 12 mph}, unshaded: {required: false}}", {"wind", "unshaded"}),
        ("campaign: {inlet-levels: {min: 3}}\nwindows: {data: 5 min}", {"inlet-levels", "windows"}),
        ("conclusions: {either: {any: [wind, unshaded]}}", {"wind", "unshaded"}),
        ("conclusions: {good-sky: {any: [irradiance-floor, incidence]}}", {"good-sky"}),
    ],
)
def test_what_a_lab_eases_is_a_departure(tmp_path, body, listed):
    path = write_variant(tmp_path, body, "iso-9806-2017")
    departures = load_rules(path).departures
    assert {change.rule for change in departures if change.test == "steady-state"} == listed
    assert departures_of_texts("lab", [path.read_text()]) == departures


def test_caveats_reach_the_record_the_sheet_and_a_comparison(cli, tmp_path):
    rules = write_variant(tmp_path, "criteria: {wind: {max: 5}}", "en-12975-2")
    frame = table((16, 24, 32), slope=13).assign(wind=3.4, longwave=330.0)
    first = analyze(frame, rules, kind="unglazed", out=tmp_path / "first")
    rules.unlink()
    again = heliotest.analyze(first, settings={"flow-floor.min": 0}, out=tmp_path / "again")
    assert "max eased to 5 m/s in place of 4 m/s" in again.report.read_text("utf-8")
    assert "3.4 m/s" in first.results["tests"]["steady-state"]["values"]["fr_ul"]["note"]
    assert math.isclose(first.results["tests"]["steady-state"]["values"]["fr_ul"]["value"], 13, rel_tol=0.01)
    sheet = cli("datasheet", tmp_path / "first").out
    compared = cli("compare", tmp_path / "first", tmp_path / "again").out
    for text in (sheet, compared, cli("status", tmp_path / "first").out, first.report.read_text("utf-8")):
        assert "hold at a wind of 3.4 m/s" in " ".join(text.split())
    assert "Provisional" in sheet and re.search(
        r"Deviates from the standard in: [^.]*\bwind[,.]", " ".join(sheet.split())
    )
