import numpy as np
import pytest
import yaml

import heliotest
from heliotest.engine.data.points import Points
from heliotest.engine.results.second_opinion import disagreement
from heliotest.plans.plan import load_plan
from heliotest.plans.rig_file.rig import load_rig
from heliotest.plans.setup import load_setup
from heliotest.records.watch import Watcher

BESIDE = "all-weather"


@pytest.fixture(scope="module")
def first_day(tmp_path_factory):
    plan = yaml.safe_load(load_plan("collector").document.text)
    plan["tests"] = {"steady-state": {"flow": "0.02 kg/(s m2)", "inlets": ["25 C", "75 C", "50 C"]}}
    plan["hours"] = {"from": "09:30", "to": "14:00"}
    rig = yaml.safe_load(load_rig("simulated-tracking").document.text) | {"period": "10 s"}
    return heliotest.run(plan, rig=rig, days=1, order="fixed", out=tmp_path_factory.mktemp("run") / "out")


def test_the_curve_shows_on_the_first_day_in_status_the_live_page_and_the_report(first_day, cli):
    own = first_day.results["tests"][BESIDE]
    assert own["beside"] and own["curve"][0]["value"] == pytest.approx(0.745, abs=0.015)
    line = f"0 K {1000 * own['curve'][0]['value']:.0f} ±{1000 * own['curve'][0]['u95']:.0f}"
    assert line in cli("status", first_day.folder).out
    page = Watcher(first_day.folder).page()
    assert line in page and '<svg class="plot"' in page
    assert f'<section id="{BESIDE}">' in first_day.report.read_text(encoding="utf-8")
    assert heliotest.verify(first_day).verified


def test_it_has_no_say_in_the_standards_verdict_points_or_values(first_day):
    results = first_day.results
    assert not [one for key in ("missing", "deviations") for one in results[key] if one["test"] == BESIDE]
    assert not [one for one in results["findings"] if one["id"] == "all-weather-differs"]
    assert set(first_day.points()["test"]) == {"steady-state"}
    assert first_day.values() == first_day.values("steady-state")


@pytest.mark.parametrize("command", ["explain", "datasheet"])
def test_whoever_names_it_is_told_how_to_make_a_record_of_it(first_day, cli, command):
    done = cli(command, first_day.folder, "--test", BESIDE)
    assert done.status == 2 and "analyze DIR --rules all-weather" in done.err


def test_a_specimen_that_cannot_have_it_may_share_the_rig(tmp_path):
    plan = yaml.safe_load(load_plan("efficiency").document.text) | {"beside": [BESIDE]}
    plan["hours"] = {"from": "11:50", "to": "12:10"}
    setup = yaml.safe_load(load_setup("two-collectors").document.text)
    setup["specimens"]["B"] |= {"kind": "concentrating", "concentration_ratio": 1.3}
    result = heliotest.run(plan, setup=setup, days=1, order="fixed", out=tmp_path / "out")
    assert [BESIDE in one.results["tests"] for one in result.specimens.values()] == [True, False]
    assert "Side by side" in result.report.read_text(encoding="utf-8")


def entry(value, fit, method):
    return {"value": value, "ci95": (value - fit, value + fit), "method95": method, "u95": 0.1}


@pytest.mark.parametrize(
    ("at", "other", "differs"), [(30, 0.614, False), (30, 0.616, True), (60, 0.7, False)]
)
def test_a_gap_is_a_finding_only_beyond_both_doubts_and_where_the_standard_measured(at, other, differs):
    standard = {"values": {}, "curve": [{"difference": at, **entry(0.6, 0.003, 0.004)}]}
    beside = {"values": {}, "curve": [{"difference": at, **entry(other, 0.006, 0.008)}]}
    points = Points(np.zeros(1), np.ones(1), {"mean": np.array([60.0]), "ambient": np.array([20.0])})
    finding = disagreement(standard, points, BESIDE, beside)
    assert bool(finding) == differs
    assert not differs or ("600 ±5" in finding.message and "616 ±10" in finding.message)
