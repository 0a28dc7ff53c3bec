"""Whole campaigns on the simulated stand."""

import csv
import io
from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from heliotest.engine.results.assessment import assess
from heliotest.engine.results.compare_heaters import compare_heaters
from heliotest.io.drivers.operator import Operator
from heliotest.io.sim.weather import GeneratedWeather
from heliotest.runs.in_memory import prepare, simulate
from heliotest.runs.inputs import read_inputs

HEATER = "{kind: thermosyphon, area: 3.7 m2, water_mass: 290 kg, tilt: 25, azimuth: 180}"


def files(folder, systems, simulation="", period="60 s"):
    site = "site: {latitude: 25, longitude: 121.5, zone: Asia/Taipei}"
    (folder / "setup.yaml").write_text(
        f"{site}\nspecimens:\n" + "".join(f"  {n}: {HEATER}\n" for n in systems)
    )
    (folder / "rig.yaml").write_text(f"period: {period}\nsimulation: {{kind: thermosyphon, {simulation}}}\n")
    return {"rig": folder / "rig.yaml", "setup": folder / "setup.yaml"}


def under_clear_sky(folder, systems, simulation="", period="60 s"):
    """Prepared, with the wind rule out of the way; and the end of each day."""
    given = files(folder, systems, simulation, period)
    inputs = read_inputs("thermosyphon", **given, start="2025-05-07", settings=["wind.max=30"])
    run = prepare(inputs, GeneratedWeather(inputs.setup.site, 1, cloudiness=0))
    return run, lambda days: inputs.end(run.first_day, days)


def verdicts(run, system, test):
    campaign = run.campaigns[system]
    window_rules = campaign.window_rules(test)
    samples = window_rules.prepare(campaign.derived(run.journal.samples()))
    readings = window_rules.read(samples, window_rules.windows(samples))
    return [set(window_rules.judgement(readings, i).decision.blockers) for i in range(readings.shape[2])]


@pytest.fixture(scope="module")
def seasons(graz):
    inputs = read_inputs("thermosyphon", weather=(graz.setup, graz.year), start="2017-05-07")
    later = (date(2017, 9, 15) - date(2017, 5, 7)).days
    return simulate(inputs), simulate(replace(inputs, first_day=inputs.first_day + later))


@pytest.fixture(scope="module")
def results(seasons):
    return [assess(run.campaigns)["results"]["specimens"] for run in seasons]


def test_all_six_complete_and_only_the_reversing_one_is_flagged(results):
    for season in results:
        assert [system["complete"] for system in season.values()] == [True] * 6
        verdict = {name: system["tests"]["cooling"]["reverse_flow"] for name, system in season.items()}
        assert verdict == dict.fromkeys("ABCEF", "none") | {"D": "severe"}
        assert [(name, f["id"]) for name, system in season.items() for f in system["findings"]] == [
            ("D", "reverse-flow")
        ]


def test_the_papers_two_seasons_agree(results):
    both = {f"{i}/{name}": system for i, season in enumerate(results) for name, system in season.items()}
    repeats = [repeat for repeat in compare_heaters(both)[0]["repeatability"] if repeat["name"] == "u_s"]
    assert len(repeats) == 6
    assert sum(repeat["huang_du"]["agrees"] for repeat in repeats) >= 5
    assert sum(repeat["agrees"] for repeat in repeats) >= 5


def test_results_lie_near_the_models_own_values(seasons, results):
    for name, truth in seasons[0].truth().items():
        collecting, cooling = (test["values"] for test in results[0][name]["tests"].values())
        assert collecting["alpha0"]["value"] == pytest.approx(truth["collecting"]["alpha0"], abs=0.025)
        assert collecting["u_s"]["value"] == pytest.approx(truth["collecting"]["u_s"], abs=0.03)
        for value in ("tau_c", "ua", "tau_0"):
            assert cooling[value]["value"] == pytest.approx(truth["cooling"][value], rel=0.04)


def test_days_spread_over_x_and_keep_the_papers_times(seasons):
    for campaign in (campaign for run in seasons for campaign in run.campaigns.values()):
        days, nights = campaign.points("collecting"), campaign.points("cooling")
        assert days["x"].min() < 0 and np.ptp(days["x"]) > 1
        assert np.abs(days["duration"] - 9 * 3600).max() <= 120
        assert np.abs(days["off_noon"]).max() <= 180
        assert np.abs(nights["duration"] - 3 * 3600).max() <= 120
        assert nights["isolated"].sum() == 3


def test_each_fault_costs_its_own_day_and_no_other(tmp_path):
    faults = (
        "faults: [{part: irradiance, day: 2, at: 11 h, lasting: 20 min},"
        " {part: 'B.tank:2', day: 3, lasting: 1 day}, {part: C.mixer, day: 3, lasting: 1 day},"
        " {part: 'D.tank:1'}]"
    )
    run, end = under_clear_sky(tmp_path, "ABCD", faults)
    run.run_until(end(4))
    days = {name: verdicts(run, name, "collecting") for name in "ABCD"}
    assert all("irradiance-gap" in found[1] for found in days.values())
    assert {name: [not blockers for blockers in found] for name, found in days.items()} == {
        "A": [True, False, True, True],
        "B": [True, False, False, True],
        "C": [True, False, False, True],
        "D": [False] * 4,
    }
    assert "tank-probes" in days["B"][2]
    assert days["C"][2] == {"mixing"}
    pumped = np.convolve(run.journal.samples()["C.mixing"], np.ones(3))
    assert pumped.max() == 2


def test_a_cover_lets_cooling_begin_before_sunset(tmp_path):
    run, end = under_clear_sky(tmp_path, "A", "cover: true", period="20 s")
    run.run_until(end(2))
    nights = run.campaigns["A"].points("cooling")
    assert list(nights["isolated"]) == [0, 1]
    assert nights["irradiance"].min() > 10
    assert nights["time_constant"] == pytest.approx([run.truth()["A"]["cooling"]["tau_c"]] * 2, rel=0.05)


def test_the_isolated_night_waits_for_the_operator_and_holds_up_no_other(tmp_path):
    run, end = under_clear_sky(tmp_path, "AB")
    rig, operator = run.station.rig, Operator(["A.isolation"])
    apply = rig.apply

    def by_hand(outputs):
        operator.ask("A.isolation", outputs["A.isolation"], 0)
        apply({**outputs, **operator.done})

    rig.apply, rig.pending = by_hand, operator.pending
    late_evening = end(2) - 2 * 3600
    run.run_until(late_evening)
    assert [prompt.text for prompt in operator.pending()] == [
        "A: close the valves between tank and collector"
    ]
    operator.acknowledge("A.isolation")
    run.run_until(end(2) + 4 * 3600)
    assert [prompt.text for prompt in operator.pending()] == ["A: open the valves between tank and collector"]
    waited, other = (campaign.points("cooling") for campaign in run.campaigns.values())
    assert list(waited["isolated"]) == list(other["isolated"]) == [0, 1]
    assert other.end[1] < late_evening < waited.start[1]


def test_a_resumed_run_verifies_and_its_exported_log_gives_its_points(cli, tmp_path):
    given, out = files(tmp_path, "AB"), tmp_path / "out"
    command = ("run", "thermosyphon", "--rig", given["rig"], "--setup", given["setup"], "--out", out)
    assert cli(*command, "--days", 1).status == cli(*command, "--days", 3).status == 3
    assert cli("verify", out).status == 0
    (tmp_path / "log.csv").write_text(cli("export", out, "samples").out)
    (tmp_path / "log.yaml").write_text(cli("export", out, "setup").out)
    tests = ("--test", "collecting", "--test", "cooling")
    again = tmp_path / "again"
    cli(
        "analyze", tmp_path / "log.yaml", tmp_path / "log.csv", "--rules", "cns-b7277", *tests, "--out", again
    )
    first, second = (list(csv.DictReader(io.StringIO(cli("export", d, "points").out))) for d in (out, again))
    assert len(first) >= 6
    assert [(p["test"], p["start"], p["end"]) for p in first] == [
        (p["test"], p["start"], p["end"]) for p in second
    ]
    assert [float(p["tank_end"]) for p in first] == pytest.approx(
        [float(p["tank_end"]) for p in second], abs=1e-3
    )


@pytest.mark.parametrize(
    ("simulation", "complaint"),
    [
        ("systems: {Z: {}}", "specimen 'Z'"),
        ("faults: [{part: A.mixxer}]", "A.mixer"),
        ("systems: {A: {tank_bottom: 0.2 m}}", "above the collector"),
    ],
)
def test_a_wrong_rig_file_is_refused_with_its_place(cli, tmp_path, simulation, complaint):
    given = files(tmp_path, "A", simulation)
    done = cli("run", "thermosyphon", "--rig", given["rig"], "--setup", given["setup"], "--check", "--json")
    assert (done.status, done.json["error"]["line"]) == (2, 2)
    assert complaint in done.json["error"]["message"]
