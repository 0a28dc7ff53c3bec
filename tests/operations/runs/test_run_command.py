import csv
import io
import json
import sys

import pytest
from support.run_bench import CLEAR_SEED, RIG, write_plan

import heliotest

LISTENER = """\
import os, sys
with open(sys.argv[1], "a") as heard:
    print(os.environ["HELIOTEST_EVENT"], sys.stdin.read(), file=heard, end="")
"""


def listening(folder, more=""):
    (folder / "listen.py").write_text(LISTENER)
    command = json.dumps([sys.executable, str(folder / "listen.py"), str(folder / "heard.txt")])
    return f"{RIG}safety:\n  on_alarm: {command}\n  on_completion: {command}\n{more}"


@pytest.fixture(scope="module")
def done(cli, tmp_path_factory):
    folder = tmp_path_factory.mktemp("done")
    command = (
        "run",
        write_plan(folder, rig=listening(folder)),
        "--seed",
        CLEAR_SEED,
        "--out",
        folder / "out",
    )
    return folder, command, cli(*command)


def test_a_run_shows_its_results_beside_the_true_values(done):
    folder, _, finished = done
    assert finished.status == 0
    assert "true" in finished.out
    assert "finished; the rig is in its safe state" in finished.err
    results = json.loads((folder / "out/results.json").read_text())
    assert (results["source"], results["complete"], results["days"]) == ("simulated", True, 1)
    assert (folder / "out/report.html").stat().st_size > 10_000


def test_the_same_command_prints_a_finished_run_and_touches_nothing(done, cli):
    folder, command, _ = done
    files = [folder / "out" / name for name in ("results.json", "points.csv", "report.html")]
    before = [file.stat().st_mtime_ns for file in files]
    again = cli(*command, "--json", "--days", 9)
    assert (again.status, again.json) == (0, json.loads(files[0].read_text()))
    assert [file.stat().st_mtime_ns for file in files] == before
    heard = (folder / "heard.txt").read_text().splitlines()
    assert [line.partition(":")[0] for line in heard] == [
        "complete the run has ended, and the standard is met"
    ]


def test_analysing_the_exported_samples_gives_the_runs_own_points(done, cli, tmp_path):
    folder = done[0]
    (tmp_path / "log.csv").write_text(cli("export", folder / "out", "samples").out)
    (tmp_path / "setup.yaml").write_text(cli("export", folder / "out", "setup").out)
    again = heliotest.analyze(
        tmp_path / "setup.yaml", tmp_path / "log.csv", rules=folder / "rules.yaml"
    ).points()
    own = list(csv.DictReader(io.StringIO(cli("export", folder / "out", "points").out)))
    assert len(own) >= 3
    assert [end.isoformat() for end in again["end"]] == [point["end"] for point in own]
    assert again["efficiency"].tolist() == pytest.approx([float(point["efficiency"]) for point in own])


@pytest.mark.parametrize(
    ("file", "old", "new", "shown"),
    [
        ("short.yaml", "40 C", "45 C", "+ tests.steady-state.inlets: [30 C, 45 C, 50 C]"),
        ("rules.yaml", "min: 3", "min: 2", "- tests.steady-state.campaign.enough-points.min: 3"),
        ("rig.yaml", "period: 4 s", "period: 5 s", "+ period: 5 s"),
    ],
)
def test_a_changed_file_is_refused_with_the_difference(done, cli, file, old, new, shown):
    folder, command, _ = done
    text = (folder / file).read_text()
    try:
        (folder / file).write_text("# A comment changes nothing.\n" + text)
        assert cli(*command, "--check").status == 0
        (folder / file).write_text(text.replace(old, new))
        refused = cli(*command)
    finally:
        (folder / file).write_text(text)
    assert refused.status == 2
    assert shown in refused.err


def test_changed_options_are_refused_too(done, cli):
    refused = cli(*done[1], "--set", "wind.max=3", "--seed", 7)
    assert refused.status == 2
    assert "+ --set wind.max=3" in refused.err
    assert "+ --seed 7" in refused.err


@pytest.mark.parametrize(
    ("options", "said"),
    [
        (("--rig", "huang-1990"), "a real rig needs --setup"),
        (("--rig", "huang-1990", "--setup", "flat-plate", "--seed", 1), "--seed is for a simulated rig"),
        (("--rules", "cns-b7277"), "unknown test 'steady-state'"),
        (("--rules", "huang"), "Did you mean 'huang-1990'"),
        (("--order", "fixd"), "Did you mean 'fixed'"),
        (("--days", 0), "--days must be 1 or more"),
        (("--seed", -1), "--seed must lie"),
        (("--start", "1 May"), "like 2017-05-01"),
        (("--set", "wnd.max=3"), "wind"),
    ],
)
def test_bad_options_write_nothing(cli, tmp_path, options, said):
    refused = cli("run", "efficiency", "--out", tmp_path / "out", *options)
    assert refused.status == 2
    assert said in refused.err
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("changes", "place", "said"),
    [
        ({"inlets": "95 C"}, "short.yaml:4", "an inlet of 95 C is over"),
        ({"setup": "nowhere.yaml"}, "short.yaml:6", "no such setup file"),
        ({"rig": RIG + "safety: {on_alarm: [no-such-pager]}"}, "rig.yaml:4", "no program 'no-such-pager'"),
    ],
)
def test_check_finds_what_would_stop_a_run(cli, tmp_path, changes, place, said):
    refused = cli("run", write_plan(tmp_path, **changes), "--check", "--out", tmp_path / "out")
    assert refused.status == 2
    assert place in refused.err
    assert said in refused.err


def test_check_writes_nothing_and_an_occupied_folder_is_refused(cli, tmp_path):
    assert cli("run", "efficiency", "--check", "--json", "--out", tmp_path / "out").json["ok"]
    assert not list(tmp_path.iterdir())
    (tmp_path / "thesis.txt").write_text("mine")
    assert cli("run", "efficiency", "--out", tmp_path).status == 2
    assert [path.name for path in tmp_path.iterdir()] == ["thesis.txt"]


def test_a_safety_stop_exits_4_and_sends_its_text_as_data(cli, tmp_path):
    name = "A $(touch x)"
    rig = listening(tmp_path, "  min_flow: 1 kg/s\n")
    stopped = cli("run", write_plan(tmp_path, rig=rig), "--out", tmp_path / name, "--json")
    assert stopped.status == 4
    assert "no-flow" in stopped.json["error"]["message"]
    assert (
        (tmp_path / "heard.txt").read_text().startswith("no-flow no-flow: the pump is on, and nothing flows")
    )
    assert not heliotest.load(tmp_path / name).complete
    assert (tmp_path / name / "report.html").exists()


def test_the_efficiency_test_under_the_graz_weather(graz):
    result = heliotest.run("efficiency", weather=(graz.setup, graz.may), start="2017-05-02")
    assert result.complete
    assert result.values()["fr_ta"] == pytest.approx(0.735, abs=0.01)  # the simulated collector's own
    assert result.samples()["time"].iloc[0].date().isoformat() == "2017-05-02"
    with pytest.raises(heliotest.InputError, match="covers 2017-05-01 to 2017-05-31"):
        heliotest.run("efficiency", weather=(graz.setup, graz.may), start="2017-07-01")
