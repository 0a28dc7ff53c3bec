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


def campaign_on(graz, samples, *settings):
    rules, keys = load_rules("iso-24194"), list(samples.channels)
    definition = RecordHeader(
        "log", load_setup(graz.setup), rules, ["power-check"], keys, 60.0, settings, averaging=60.0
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
