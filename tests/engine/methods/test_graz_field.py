import csv
from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest

from heliotest.engine.data.derive import derive
from heliotest.engine.data.samples import Samples
from heliotest.engine.diagnosis import diagnose
from heliotest.io.logs.load import load_log
from heliotest.knowledge.rulebook.files import load_rules
from heliotest.plans.setup import load_setup
from heliotest.records.header import RecordHeader

FAULTS = {"clock-offset", "stuck-sensor", "swapped-sensors", "wrong-unit"}


def campaign_on(graz, samples, *settings, test="power-check"):
    rules, keys = load_rules("iso-24194"), list(samples.channels)
    definition = RecordHeader(
        "log", load_setup(graz.setup), rules, [test], keys, 60.0, settings, averaging=60.0
    )
    return definition.campaign("", samples.between)


@pytest.fixture(scope="module")
def year(graz):
    return load_log(load_setup(graz.setup), [graz.year]).samples


@pytest.fixture(scope="module")
def may(year):
    return year.take(slice(120 * 1440, 151 * 1440))


def test_the_year_agrees_with_sunpeek(graz, shared, year):
    campaign = campaign_on(graz, year)
    findings, campaign.masks = diagnose(year, campaign)
    judged = campaign.feed(year, final=True)
    with (shared / "data/fhw/sunpeek-2017-hours.csv").open() as file:
        theirs = {datetime.fromisoformat(row["end_utc"]).timestamp() for row in csv.DictReader(file)}
    fit, _ = campaign.conclude("power-check")
    assert len(theirs ^ set(campaign.points("power-check").end)) <= 10
    assert fit.values["ratio"].value == pytest.approx(0.9337, abs=0.003)
    assert fit.extras["passed"] is True
    assert sum(len(block.verdicts) for block in judged) == 8760
    assert all(
        pattern.accepted or pattern.blockers for block in judged for pattern in block.verdicts.patterns
    )
    assert {finding.id for finding in findings} == {"irradiance-closure"}
    assert [finding.id for finding in fit.findings] == ["ratio-trend"]
    low, high = fit.extras["operation"]["trend"]["ci95"]
    assert low < -0.01 < high < 0
    assert fit.extras["worst_month"] == "2017-08"
    months = {month["month"]: month for month in fit.extras["months"]}
    assert months["2017-05"]["ratio"] == pytest.approx(0.9443, abs=0.003)
    assert months["2017-11"]["ratio"] is None
    masked_hours = sum(mask.end - mask.start for mask in campaign.masks if mask.channel == "beam") / 3600
    assert fit.extras["total"]["coverage"] == pytest.approx(1 - 30 / 365 - masked_hours / 8760, abs=0.001)


def test_a_wrong_clock_and_a_stuck_sensor_are_named(graz, may):
    late = Samples(may.time + 7200, may.channels)
    stuck = may.with_channels({"ambient": np.where(np.isnan(may["ambient"]), np.nan, 12.0)})
    for samples, fault in ((late, "clock-offset"), (stuck, "stuck-sensor")):
        assert {finding.id for finding in diagnose(samples, campaign_on(graz, samples))[0]} & FAULTS == {
            fault
        }


def test_row_shading_agrees_with_the_logged_flag(graz, year):
    context = campaign_on(graz, year).context
    specimen = context.specimen.model_copy(update={"rows": 4, "row_spacing": 3.1, "slant_length": 2.272})
    setup = type(context.setup)(site=context.site, specimen=specimen)
    sparse = year.take(slice(None, None, 37))
    ours = derive(Samples(sparse.time, {}), replace(context, setup=setup))["shaded"]
    # The flag also knows the buildings around, so it is set whenever the rows shade each other, and more.
    assert np.nanmean(sparse["shaded"][ours == 1]) > 0.99
    assert np.mean(ours[sparse["shaded"] == 0]) < 0.02


@pytest.mark.parametrize("stamp", ["2017-05-10 12:00:01", "1970-01-01 00:00:00"])
def test_one_stray_row_is_shrugged_off(cli, graz, tmp_path, stamp):
    lines = graz.may.read_text().splitlines()
    lines.insert(13_742, stamp + lines[13_741][19:])
    (tmp_path / "may.csv").write_text("\n".join(lines) + "\n")
    done = cli(
        "analyze",
        graz.setup,
        tmp_path / "may.csv",
        "--rules",
        "iso-24194",
        "--out",
        tmp_path / "out",
        "--json",
    )
    check = done.json["tests"]["power-check"]
    assert check["points"]["accepted"] == pytest.approx(47, abs=1)
    assert check["values"]["ratio"]["value"] == pytest.approx(0.9443, abs=0.003)


def test_may_as_mccumber_and_weston_would_see_it(cli, graz, tmp_path):
    results = cli(
        "analyze", graz.setup, graz.may, "--rules", "mccumber-1978", "--out", tmp_path / "out", "--json"
    ).json
    field = results["tests"]["field"]
    low, high = field["x_range"]
    assert 0.025 < low < 0.04 < 0.048 < high < 0.06
    assert field["values"]["fr_ta"]["note"] == "extrapolated"
    assert "extrapolated-intercept" in [finding["id"] for finding in results["findings"]]


def test_formula_1_agrees_with_sunpeek_on_may(graz, may):
    campaign = campaign_on(graz, may, "formula=1")
    campaign.feed(may, final=True)
    # SunPeek 0.7.31 finds 50 hours and 0.9392.
    assert len(campaign.points("power-check")) == pytest.approx(50, abs=2)
    assert campaign.estimate("power-check").values["ratio"].value == pytest.approx(0.9392, abs=0.003)


def test_a_field_is_analysed_by_its_row_geometry(cli, graz, tmp_path):
    lines = [line for line in graz.setup.read_text().splitlines() if "shaded" not in line]
    lines.insert(lines.index("specimen:") + 1, "  rows: 4\n  row_spacing: 3.1 m\n  slant_length: 2.272 m")
    (tmp_path / "rows.yaml").write_text("\n".join(lines))
    done = cli(
        "analyze",
        tmp_path / "rows.yaml",
        graz.may,
        "--rules",
        "iso-24194",
        "--out",
        tmp_path / "out",
        "--json",
    )
    assert done.json["tests"]["power-check"]["values"]["ratio"]["value"] == pytest.approx(0.9443, abs=0.003)


def test_a_flow_that_never_changes_is_stuck_if_the_nights_deny_it(graz, may):
    stuck = may.with_channels({"volume_flow": np.full(len(may), 0.0023)})
    findings = diagnose(stuck, campaign_on(graz, stuck))[0]
    assert [(finding.id, finding.channel) for finding in findings] == [("stuck-sensor", "flow")]


def test_the_rolling_check_agrees_with_sunpeek(graz, year):
    campaign = campaign_on(graz, year, test="rolling-power-check")
    campaign.feed(year, final=True)
    fit, _ = campaign.conclude("rolling-power-check")
    hours = campaign.points("rolling-power-check")
    assert len(hours) >= 293
    assert np.all(hours.start[1:] >= hours.end[:-1])
    assert fit.values["ratio"].value == pytest.approx(0.9346, abs=0.003)
    heat = np.nansum(campaign.derived(year)["power"]) / 6e4 / 515.66
    assert fit.extras["total"]["yield"] == pytest.approx(heat, rel=1e-3)


@pytest.fixture(scope="module")
def summer(year):
    """June and July."""
    return year.take(slice(151 * 1440, 212 * 1440))


def concluded(graz, samples):
    campaign = campaign_on(graz, samples)
    campaign.feed(samples, final=True)
    fit, _ = campaign.conclude("power-check")
    return {finding.id: finding for finding in fit.findings}, fit.extras


def during(samples, first, last):
    day = (samples.time - samples.time[0]) / 86400
    return (day >= first) & (day < last)


def heat_of(graz, samples):
    return np.nansum(np.maximum(campaign_on(graz, samples).derived(samples)["power"], 0)) / 6e4


def test_a_fault_and_its_repair_are_dated_and_costed(graz, summer):
    faulty = summer.with_channels(
        {"volume_flow": summer["volume_flow"] * (1 - 0.15 * during(summer, 33, 45))}
    )
    findings, extras = concluded(graz, faulty)
    fall, rise = extras["operation"]["steps"]
    assert (fall["first_after"], rise["first_after"]) == ("2017-07-04", "2017-07-16")
    lost = heat_of(graz, summer) - heat_of(graz, faulty)
    assert findings["ratio-fell"].details["heat_lost"] == pytest.approx(lost, rel=0.15)
    assert "ratio-rose" in findings


@pytest.mark.parametrize(("outlet", "finding"), [(50, "sun-without-flow"), (150, "stagnation")])
def test_a_standstill_in_the_sun_is_costed(graz, summer, outlet, finding):
    still = during(summer, 18, 19)
    stopped = {
        "volume_flow": summer["volume_flow"] * ~still,
        "outlet": np.where(still, outlet, summer["outlet"]),
    }
    findings, _ = concluded(graz, summer.with_channels(stopped))
    assert findings.keys() - {"ratio-trend"} == {finding}
    assert "2017-06-19" in findings[finding].message
    assert findings[finding].details["heat_lost"] == pytest.approx(heat_of(graz, summer.take(still)), rel=0.2)


@pytest.mark.parametrize(
    ("key", "noise"),
    [("ambient", 0.1), ("inlet", 0.1), ("outlet", 0.3), ("irradiance", 2), ("volume_flow", 1e-5)],
)
def test_a_dead_sensor_that_flickers_is_masked(graz, summer, key, noise):
    dead = during(summer, 17.45, 21.3)
    flicker = summer[key][dead][0] + np.random.default_rng(0).normal(0, noise, len(summer))
    faulty = summer.with_channels({key: np.where(dead, flicker, summer[key])})
    findings, masks = diagnose(faulty, campaign_on(graz, faulty))
    assert [f.channel for f in findings if f.id in FAULTS] == [key.removeprefix("volume_")]
    (mask,) = (mask for mask in masks if mask.by == "stuck-sensor")
    first, last = summer.time[dead][[0, -1]]
    assert first - 6 * 3600 < mask.start <= first
    assert last <= mask.end < last + 6 * 3600


@pytest.mark.parametrize(("key", "added", "offset"), [("outlet", 2, 2), ("inlet", 3, -3), ("ambient", 3, 0)])
def test_the_changing_flow_shows_an_offset_of_the_pair(graz, year, key, added, offset):
    summer = year.take(slice(151 * 1440, 243 * 1440))
    findings, extras = concluded(graz, summer.with_channels({key: summer[key] + added}))
    assert ("sensor-offset" in findings) == bool(offset)
    assert extras["pair_offset"]["offset"] == pytest.approx(offset, abs=0.6)


def test_an_offset_that_the_log_cannot_show_is_owned_up_to(graz, may):
    may = may.take(slice(17 * 1440, None))
    findings, extras = concluded(graz, may.with_channels({"outlet": may["outlet"] + 2}))
    assert "above-rating" in findings
    assert "cannot show an offset" in extras["notes"][0]


def test_a_short_log_says_what_it_cannot_show(graz, may):
    operation = concluded(graz, may.take(slice(7 * 1440)))[1]["operation"]
    assert (operation["trend"], operation["steps"], operation["no_flow"]["days"]) == (None, None, [])
