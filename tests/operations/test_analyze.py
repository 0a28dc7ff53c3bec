import csv
import gc
import json

import numpy as np
import pandas as pd
import pytest
from support.synthetic_logs.files import write_log
from support.synthetic_logs.steady import SETUP, curve_log, steady

import heliotest


@pytest.fixture(scope="module")
def curve(tmp_path_factory, cli):
    """A log of the line 0.7 - 5 X, with the wind rising from 1 to 3.8 m/s point by point, and its record."""
    folder = tmp_path_factory.mktemp("curve")
    setup, log = write_log(folder, curve_log(), SETUP)
    finished = cli("analyze", setup, log, "--rules", "huang-1990", "--out", folder / "out", "--json")
    return setup, log, folder / "out", finished


def test_a_known_line_comes_back(curve):
    *_, out, finished = curve
    assert finished.status == 0
    assert finished.json == json.loads((out / "results.json").read_text())
    test = finished.json["tests"]["steady-state"]
    assert (test["points"]["judged"], test["points"]["accepted"]) == (88, 8)
    assert [test["values"][name]["value"] for name in ("fr_ta", "fr_ul")] == pytest.approx([0.7, 5])
    assert (finished.json["complete"], finished.json["missing"], finished.json["deviations"]) == (
        True,
        [],
        [],
    )
    assert len(list(csv.DictReader((out / "points.csv").read_text(encoding="utf-8-sig").splitlines()))) == 8


def test_sixteen_published_points(shared):
    folder = shared / "data/steady-points"
    results = heliotest.analyze(folder / "setup.yaml", folder / "points.csv", rules="huang-1990").results
    values = {name: v["value"] for name, v in results["tests"]["steady-state"]["values"].items()}
    assert [values["fr_ta"], values["eta0_linear"]] == pytest.approx([0.4745, 0.490], abs=0.0005)
    assert [values["fr_ul"], values["a1_linear"]] == pytest.approx([5.49, 5.66], abs=0.015)
    assert {"incidence", "inlet-steady", "sampling"} <= {d["id"] for d in results["deviations"]}
    assert ["max_temperature" in need["message"] for need in results["missing"]] == [True]


def test_a_dataframe_needs_no_folder(curve):
    setup, log, *_ = curve
    result = heliotest.analyze(setup, pd.read_csv(log), rules="huang-1990", settings={"wind.max": 3})
    assert result.results["tests"]["steady-state"]["points"]["accepted"] == 6
    assert [d["id"] for d in result.results["deviations"]] == ["wind"]
    folder = result.folder
    del result
    gc.collect()
    assert not folder.exists()


def test_explain_gives_the_point_that_holds_the_time(curve, cli):
    window = cli("explain", curve[2], "--at", "2024-06-01T12:07", "--json").json
    assert (window["start"], window["end"]) == ("2024-06-01T12:05:00+00:00", "2024-06-01T12:10:00+00:00")
    assert window["accepted"]
    wind = next(rule for rule in window["rules"] if rule["id"] == "wind")
    assert [wind[key] for key in ("measured", "min", "max", "margin", "unit")] == [1, None, 4.5, 3.5, "m/s"]
    assert "Huang" in wind["source"]
    assert {rule["id"] for rule in window["rules"]} < set(window["fired"])
    assert (
        window["fired"].index("inlet-steady")
        < window["fired"].index("steady")
        < window["fired"].index("accepted")
    )


def test_explain_gives_else_the_window_before_with_every_failure(curve, cli):
    window = cli("explain", curve[2], "--at", "2024-06-01T14:13:30+02:00", "--json").json
    assert (window["end"], window["accepted"]) == ("2024-06-01T12:13:00+00:00", False)
    assert {r["id"] for r in window["rules"] if r["outcome"] == "fail"} == {"inlet-steady", "ambient-steady"}
    assert (
        "REJECTED by inlet-steady, ambient-steady" in cli("explain", curve[2], "--at", "2024-06-01T12:13").out
    )
    early = cli("explain", curve[2], "--at", "2024-05-01T12:00")
    assert (early.status, "the first ends at 2024-06-01T12:01" in early.err) == (2, True)


def test_with_no_point_the_offered_settings_admit_one(tmp_path, cli):
    files = write_log(tmp_path, steady(wind=lambda t: 6 - t / 7000, irradiance=700.0), SETUP)
    assert cli("analyze", *files, "--rules", "huang-1990", "--out", tmp_path / "none").status == 3
    summary = cli("explain", tmp_path / "none", "--json").json["tests"]["steady-state"]
    assert summary["nearest"][0]["settings"] == ["irradiance-floor.min=700", "wind.max=5.77"]
    assert "--set wind.max=5.77" in cli("explain", tmp_path / "none").out
    assert "wind.max=5.77" in (tmp_path / "none/report.html").read_text(encoding="utf-8")
    again = heliotest.analyze(tmp_path / "none", settings=summary["nearest"][0]["settings"])
    assert again.results["tests"]["steady-state"]["points"]["accepted"] == 1


def test_missing_readings_are_named_and_the_offered_settings_give_a_whole_point(tmp_path, cli):
    files = write_log(tmp_path, steady(12, outlet=lambda t: np.where(t % 100 == 0, np.nan, 46.0)), SETUP)
    out = heliotest.analyze(*files, rules="huang-1990", out=tmp_path / "out").folder
    text = cli("explain", out, "--at", "2024-06-01T12:10").out
    assert "4 % missing" in text and "Missing readings: outlet (6)" in text
    assert "data-complete: 4 % missing (allowed: at most 0 %)" in (out / "report.html").read_text("utf-8")
    offered = cli("explain", out, "--json").json["tests"]["steady-state"]["nearest"][0]["settings"]
    admitted = heliotest.analyze(out, settings=offered).points()
    assert admitted.efficiency.tolist() == pytest.approx([0.04 * 4000 * 6 / (900 * 2)])


def test_a_setting_that_would_change_nothing_is_refused(curve):
    with pytest.raises(heliotest.InputError, match="only time-constant has"):
        heliotest.analyze(curve[2], settings={"outlet-steady.max": 1})


def test_lacking_channels_are_listed_together_with_waivers_that_work(tmp_path, cli):
    setup, log = write_log(tmp_path, steady(wind=None, diffuse=None, incidence=None), SETUP)
    command = ("analyze", setup, log, "--rules", "huang-1990", "--out", tmp_path / "out", "--json")
    refused = cli(*command)
    assert (refused.status, (tmp_path / "out").exists()) == (2, False)
    message = refused.json["error"]["message"]
    setup.write_text(
        setup.read_text() + message[message.index("\nwaive:") :] + "\n  outlet-steady: not ours\n"
    )
    assert {d["id"] for d in cli(*command).json["deviations"]} == {"wind", "diffuse-fraction", "incidence"}


def test_a_misspelt_waiver_is_an_error(tmp_path, cli):
    files = write_log(tmp_path, steady(), SETUP + "waive:\n  wnd: no sensor\n")
    error = cli("analyze", *files, "--rules", "huang-1990", "--out", tmp_path / "out", "--json").json["error"]
    assert (error["line"], "Did you mean 'wind'" in error["message"]) == (4, True)


def test_results_are_never_replaced_silently(curve, cli):
    setup, log, out, _ = curve
    before = (out / "results.json").read_bytes()
    for arguments in ((setup, log), (out, "--force"), (setup, log, "--force", "--set", "wind.max=3 K")):
        assert cli("analyze", *arguments, "--rules", "ashrae-93-1977", "--out", out).status == 2
    assert (out / "results.json").read_bytes() == before


def test_a_failure_in_judging_costs_no_earlier_results(curve, monkeypatch, tmp_path):
    setup, log, out, _ = curve
    before = {path: path.read_bytes() for path in out.iterdir()}

    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("heliotest.analysis.assess", interrupt)
    for folder in (out, tmp_path / "new"):
        with pytest.raises(KeyboardInterrupt):
            heliotest.analyze(setup, log, rules="huang-1990", out=folder, force=True)
    assert {path: path.read_bytes() for path in out.iterdir()} == before
    assert not (tmp_path / "new").exists()


def test_no_output_takes_the_place_of_an_input(curve, cli, tmp_path):
    setup, log, out, _ = curve
    own = tmp_path / "points.csv"
    own.write_bytes(log.read_bytes())
    assert cli("analyze", setup, own, "--rules", "huang-1990", "--out", tmp_path, "--force").status == 2
    assert cli("rules", "sweep", out, "wind.max", 1, 2, "--plot", own).status == 2
    assert own.read_bytes() == log.read_bytes()


def test_a_record_is_judged_again_as_its_log_would_be(curve):
    setup, log, out, _ = curve
    again, fresh = (heliotest.analyze(*source, rules="ashrae-93-1977") for source in ([out], [setup, log]))
    assert again.results == fresh.results


@pytest.mark.parametrize(("key", "ends"), [("wind.max", (0.5, 4)), ("windows.data", ("2 min", "8 min"))])
def test_each_step_of_a_sweep_is_what_a_fresh_analysis_gives(curve, cli, tmp_path, key, ends):
    swept = cli(
        "rules", "sweep", curve[2], key, *ends, "--steps", 3, "--plot", tmp_path / "p.html", "--json"
    ).json
    assert "<svg" in (tmp_path / "p.html").read_text(encoding="utf-8")
    assert len({step["accepted"] for step in swept["steps"]}) == 3
    for step in swept["steps"]:
        fresh = heliotest.analyze(curve[2], settings={key: f"{step['limit']} {swept['unit']}"})
        test = fresh.results["tests"]["steady-state"]
        assert (step["accepted"], step["complete"]) == (test["points"]["accepted"], test["complete"])
        assert step["values"]["fr_ul"]["value"] == pytest.approx(test["values"]["fr_ul"]["value"])


def test_a_diff_names_the_points_that_change_verdict(curve, cli, tmp_path):
    strict = tmp_path / "strict.yaml"
    strict.write_text(cli("rules", "show", "huang-1990", "--set", "wind.max=3").out)
    found = cli("rules", "diff", "huang-1990", strict, "--record", curve[2], "--json").json
    [changed] = found["tests"]["steady-state"]["different"]
    assert (changed["id"], changed["a"]["max"], changed["b"]["max"]) == ("wind", "4.5 m/s", "3 m/s")
    effect = found["record"]["steady-state"]
    assert ([point["rejected_by"] for point in effect["lost"]], effect["gained"]) == ([["wind"]] * 2, [])
    assert effect["values"]["fr_ul"]["change"] == pytest.approx(0, abs=1e-6)
    assert "2 lost" in cli("rules", "diff", "huang-1990", strict, "--record", curve[2]).out


def test_explain_answers_for_the_specimens_that_have_a_window(cli, shared, tmp_path):
    folder = shared / "data/thermosyphon"
    heliotest.analyze(folder / "setup.yaml", folder / "huang-du-table-2.csv", rules="cns-b7277", out=tmp_path)
    answers = cli("explain", tmp_path, "--at", "1989-02-06T12:00", "--json").json["specimens"]
    assert answers["A"]["end"] == "1989-02-06T12:00:00+08:00"
    assert None in answers.values()
