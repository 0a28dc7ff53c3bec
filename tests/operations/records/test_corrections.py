"""A corrected record must equal the analysis of a log that was right from the start."""

import io
import json
import shutil
import sqlite3
from contextlib import closing
from datetime import datetime

import numpy as np
import pandas as pd
import pytest
import yaml

import heliotest
from heliotest.io.record import RECORD_FILE
from heliotest.records.watch import Watcher

SIGNED = {"by": "NAME", "reason": "certificate <b>7</b>"}
SIGN = ("--by", "NAME", "--reason", SIGNED["reason"])
SPECIMEN = {"area": "2 m2", "tilt": "30 deg", "azimuth": "180 deg", "max_temperature": "80 C"}
CHANNELS = {
    "inlet": {"column": "inlet", "unit": "C"},
    "outlet": {"column": ["out1", "out2"], "unit": "C"},
    "ambient": {"column": "ambient", "unit": "C"},
    "flow": {"column": "flow", "unit": "l/min"},
    "irradiance": {"column": "sun", "unit": "W/m2"},
    "diffuse": {"column": "diffuse", "unit": "W/m2"},
    "incidence": {"column": "angle", "unit": "deg"},
    "wind": {"column": "wind", "unit": "m/s"},
}
SETUP = {
    "site": {"latitude": 47, "longitude": 15},
    "specimen": SPECIMEN,
    "fluid": {"density": {20: 1000}, "heat_capacity": {20: 4000}},
    "uncertainty": {"irradiance": "2 %"},
    "log": {"time": {"column": "time", "zone": "Europe/Vienna"}, "channels": CHANNELS},
}
SPAN = "2024-06-03T10:40", "2024-06-03T11:10"


def right_log():
    """Two hours of a collector whose efficiency is 0.75 - 5 X."""
    time = pd.date_range("2024-06-03 10:00", periods=720, freq="10s")
    noise = np.random.default_rng(4).normal(size=(2, len(time)))
    inlet, sun = 20.0 + 20 * (np.arange(len(time)) // 180), 900 + noise[0]
    outlet = inlet + 2 * (0.75 * sun - 5 * (inlet - 20)) / (0.04 * 4000) + 0.01 * noise[1]
    columns = {"time": time, "inlet": inlet, "out1": outlet - 0.1, "out2": outlet + 0.1, "sun": sun}
    return pd.DataFrame(columns | {"ambient": 20.0, "flow": 2.4, "diffuse": 90.0, "angle": 5.0, "wind": 3.0})


def analyze(log, setup=SETUP, **options):
    return heliotest.analyze(setup, log, rules="huang-1990", **options)


def entries(folder):
    with closing(sqlite3.connect(folder / RECORD_FILE)) as db:
        return db.execute("SELECT * FROM entries").fetchall()


def files(folder):
    return {path: path.read_bytes() for path in folder.rglob("[!.]*") if path.is_file()}


def assert_same(found, right):
    assert len(right.points())
    pd.testing.assert_frame_equal(found.points(), right.points(), rtol=1e-7, atol=1e-7, check_like=True)
    for one, other in zip(*(r.specimens.values() or [r] for r in (found, right)), strict=True):
        assert [f["id"] for f in one.results["findings"]] == [f["id"] for f in other.results["findings"]]
        for test, results in other.results["tests"].items():
            for name, value in results["values"].items():
                own = one.results["tests"][test]["values"][name]
                numbers = (np.array([v["value"], v["u95"]], float) for v in (own, value))
                np.testing.assert_allclose(*numbers, rtol=1e-6, atol=1e-9)


@pytest.fixture(scope="module")
def right():
    return analyze(right_log())


@pytest.fixture
def folder(right, tmp_path):
    return shutil.copytree(right.folder, tmp_path / "record")


@pytest.fixture(scope="module")
def mended():
    """A log and setup with six faults, each then corrected; also the record's entries before that."""
    log = right_log()
    log["sun"] /= 1.03
    log["flow"] = (log.flow - 0.1) / 0.98
    log["out2"] += 0.4
    log.loc[log.time.between(*SPAN), "inlet"] -= 0.5
    wrong = SETUP | {"specimen": SPECIMEN | {"area": "2.2 m2"}, "fluid": "water", "uncertainty": {}}
    result = analyze(log, wrong)
    before = entries(result.folder)
    heliotest.correct(result, "irradiance", scale=1.03, **SIGNED)
    heliotest.correct(str(result.folder), "flow", scale=np.float32(0.98), offset="6 l/h", **SIGNED)
    heliotest.correct(result, "outlet:2", offset="-0.72 F", **SIGNED)
    heliotest.correct(result, "inlet", offset=0.5, start=datetime(2024, 6, 3, 10, 40), end=SPAN[1], **SIGNED)
    return heliotest.correct(result, setup=SETUP, **SIGNED), before, log


def test_stacked_corrections_give_the_results_of_the_right_log(mended, right):
    result, before, _ = mended
    assert_same(result, right)
    assert result.values()["fr_ta"] == pytest.approx(0.75, abs=0.001)
    pd.testing.assert_frame_equal(result.samples(), right.samples().assign(origin_corrections=5.0))
    assert entries(result.folder)[: len(before)] == before


def test_every_command_sees_the_corrections(cli, mended, right, tmp_path):
    folder = mended[0].folder

    def numbers(*command):
        found = []
        json.loads(cli(*command, "--json").out, parse_float=lambda text: found.append(float(text)))
        assert found
        return found

    assert cli("verify", folder).status == 0
    for command in (
        ("explain", "DIR", "--at", "2024-06-03T10:55"),
        ("datasheet", "DIR"),
        ("compare", "DIR", right.folder),
    ):
        own, other = (
            numbers(*(where if word == "DIR" else word for word in command))
            for where in (folder, right.folder)
        )
        assert own == pytest.approx(other, rel=1e-5, abs=1e-5), command
    exported = pd.read_csv(io.StringIO(cli("export", folder, "samples").out)).set_index("time")
    expected = right.samples().set_index("time").assign(origin_corrections=5)
    np.testing.assert_allclose(exported, expected, rtol=1e-5, atol=1e-5)
    # Only the corrected irradiance of 900 W/m2 passes this floor.
    again = heliotest.analyze(folder, settings={"irradiance-floor.min": 890}, out=tmp_path / "again")
    assert_same(again, right)
    assert again.results["corrections"] == mended[0].results["corrections"]
    raw = pd.read_csv(io.StringIO(cli("export", again.folder, "samples", "--raw").out))
    assert raw.irradiance.to_numpy() == pytest.approx(mended[2].sun.to_numpy())


def test_the_report_and_the_results_list_values_before_and_after(mended):
    result = mended[0]
    first, *_, last = result.results["corrections"]
    [eta] = [row for row in first["values"] if row["name"] == "fr_ta"]
    assert eta["before"] / eta["after"] == pytest.approx(1.03)
    assert "specimen.area from 2.2 m2 to 2 m2" in last["what"]
    assert [deviation["id"] for deviation in result.results["deviations"]] == ["correction"] * 5
    page = result.report.read_text(encoding="utf-8")
    assert "irradiance scaled by 1.03" in page and f"{eta['before']:.4f}".rstrip("0") in page
    assert "nothing was excluded" not in page and "<b>7</b>" not in page


def test_a_fault_that_the_diagnosis_masked_is_diagnosed_anew(right):
    log = right_log()
    log["sun"] /= 1000
    wrong = analyze(log)
    assert wrong.results["findings"] != right.results["findings"]
    watcher = Watcher(wrong.folder)
    assert_same(heliotest.correct(wrong, "irradiance", scale=1000, **SIGNED), right)
    assert watcher._render() == Watcher(wrong.folder).page()


def test_one_specimens_channel_spares_the_other():
    channels = {key: value for key, value in CHANNELS.items() if key != "outlet"}
    channels |= {f"{name}.outlet": {"column": f"out{n}", "unit": "C"} for n, name in enumerate("AB", 1)}
    setup = SETUP | {"specimen": None, "specimens": dict.fromkeys("AB", SPECIMEN)}
    setup["log"] = SETUP["log"] | {"channels": channels}
    wrong = analyze(right_log().eval("out2 = out2 + 0.3"), setup)
    with pytest.raises(heliotest.InputError, match="all specimens share"):
        heliotest.correct(wrong.folder / "B", "irradiance", scale=1.1, **SIGNED)
    assert heliotest.correct(wrong.folder / "B", "outlet", offset="-0.3 C", **SIGNED).results["corrections"]
    whole = heliotest.load(wrong.folder)
    assert_same(whole, analyze(right_log(), setup))
    named = heliotest.correct(whole, setup={"specimens": {"B": {"maker": "M"}}}, dry_run=True, **SIGNED)
    assert [len(one.results.get("corrections", ())) for one in named.specimens.values()] == [0, 2]


def test_rows_of_a_table_are_corrected_by_their_numbers():
    table = right_log().iloc[::60].assign(eta=lambda t: 0.75 - 5 * (t.inlet - 20) / t.sun)
    channels = {name: CHANNELS[name] for name in ("inlet", "ambient", "irradiance", "wind", "incidence")}
    setup = SETUP | {"log": {"rows": "points", "channels": channels | {"efficiency": {"column": "eta"}}}}
    setup["waive"] = dict.fromkeys(("flow-floor", "diffuse-fraction"), "not in the table")
    table = table.drop(columns="time").reset_index(drop=True)
    wrong = analyze(table.assign(sun=table.sun.where(table.index < 6, table.sun / 1.05)), setup)
    result = heliotest.correct(wrong, "irradiance", scale=1.05, start=7, end=np.int64(12), **SIGNED)
    assert_same(result, analyze(table, setup))
    assert "stores 'efficiency' itself" in result.changes["cautions"][0]


def test_a_dry_run_writes_nothing_and_names_the_points_really_lost(cli, right, folder):
    # The span touches no point's data period, but the first one's lead-in.
    start = right.points().start[0] - pd.Timedelta("1min")
    span, before = (start.isoformat(), start.isoformat()), files(folder)
    tried = cli("exclude", folder, *span, *SIGN, "--dry-run", "--json").json
    assert "fr_ta" in cli("correct", folder, "flow", "--scale", 1.01, *SIGN, "--dry-run").out
    assert files(folder) == before

    done = cli("exclude", folder, *span, *SIGN, "--json")
    lost = set(right.points().end) - set(heliotest.load(folder).points().end)
    assert lost and {pd.Timestamp(point["end"]) for point in tried["points"]["lost"]} == lost
    assert f"{len(lost)} accepted point" in done.err
    assert tried["results"] == done.json


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ({"channel": "irradience", "scale": 2}, "Did you mean 'irradiance'"),
        ({"channel": "power", "scale": 2}, "correct what it follows from"),
        ({"channel": "shaded", "scale": 2}, "a flag"),
        ({"channel": "inlet"}, "would change nothing"),
        ({"channel": "inlet", "scale": 0}, "erase"),
        ({"channel": "inlet", "scale": float("nan")}, "finite"),
        ({"channel": "inlet", "offset": "0.2"}, "needs a unit"),
        ({"channel": "flow", "offset": "2 kg/h"}, "cannot be converted"),
        ({"channel": "inlet", "offset": [1]}, "offset"),
        ({"channel": 3, "scale": 2}, "channel"),
        ({"channel": "inlet", "scale": 2, "start": SPAN[0]}, "both --from and --to"),
        ({"channel": "inlet", "scale": 2, "start": "2020-01-01", "end": "2020-01-02"}, "no sample"),
        ({"channel": "inlet", "setup": SETUP}, "of its own"),
        ({}, "say what to correct"),
        ({"setup": SETUP}, "would change nothing"),
        ({"setup": {"specimen": {"tilt": "40 deg"}}}, "specimen.tilt: a correction cannot change"),
        ({"setup": {"waive": {"wind": "calm"}}}, "waive.wind: a correction cannot change"),
        ({"setup": {"specimen": {"area": "-1 m2"}}}, "specimen.area"),
        ({"setup": {"fluid": None}}, "fluid"),
        ({"channel": "inlet", "scale": 2, "by": " "}, "needs a name"),
    ],
)
def test_a_wrong_correction_changes_nothing(folder, arguments, complaint):
    before = files(folder)
    with pytest.raises(heliotest.InputError, match=complaint):
        heliotest.correct(folder, **SIGNED | arguments)
    assert files(folder) == before


def test_an_edited_export_of_the_setup_mends_only_what_was_edited(cli, folder, tmp_path):
    setup = yaml.safe_load(cli("export", folder, "setup").out) | {"lab": {"report_number": "24-7"}}
    (tmp_path / "setup.yaml").write_text(yaml.safe_dump(setup), encoding="utf-8")
    [correction] = cli("correct", folder, "--setup", tmp_path / "setup.yaml", *SIGN, "--json").json[
        "corrections"
    ]
    assert (correction["what"], correction["values"]) == ("lab.report_number from (none) to 24-7", [])
    assert "Report 24-7" in (folder / "report.html").read_text(encoding="utf-8")


@pytest.fixture(scope="module")
def amended_run():
    """A finished simulation that has lost its last point, and whose flow was corrected."""
    result = heliotest.run("efficiency", seed=1)
    last = result.points().iloc[-1]
    heliotest.exclude(result, last.start, last.end, "NAME", "bird on the dome")
    return heliotest.correct(result, "flow", scale=1.01, **SIGNED)


def test_a_resumed_run_corrects_its_new_samples_too(cli, amended_run, tmp_path):
    folder = shutil.copytree(amended_run.folder, tmp_path / "run")
    heliotest.correct(folder, setup={"specimen": {"area": "2.1 m2"}}, **SIGNED)
    result = heliotest.run("efficiency", seed=1, out=folder)
    assert result.complete and not amended_run.complete
    assert result.results["specimen"]["area"] == 2.1 and len(result.results["corrections"]) == 2
    # The new point was judged as the rig gave it; verify derives it again from the record.
    assert cli("verify", folder).status == 0


def test_an_exported_log_keeps_its_origin_and_passes_it_on(cli, amended_run):
    folder = amended_run.folder
    digest = cli("verify", folder, "--json").json["hash"]
    setup, samples = (cli("export", folder, part).out for part in ("setup", "samples"))
    assert samples.startswith("time,")
    result = analyze(io.StringIO(samples), io.StringIO(setup))
    page = result.report.read_text(encoding="utf-8")
    assert "Simulated test report" in page and "nothing was excluded" not in page
    assert "bird on the dome" in page and "flow scaled by 1.01" in page and digest[:16] in page
    assert [deviation["id"] for deviation in result.results["deviations"]] == ["exclusion", "correction"]
    assert "simulated" in cli("status", result.folder).out
    onward = cli("export", result.folder, "setup", "--json").json["origin"]
    assert (onward["source"], onward["changes"]) == ("simulated", yaml.safe_load(setup)["origin"]["changes"])


def test_exported_samples_keep_their_origin_under_the_users_own_setup(cli, amended_run):
    setup = heliotest.export(amended_run, "setup")
    del setup["origin"]
    samples = cli("export", amended_run.folder, "samples").out.replace("origin_", "Origin ")
    result = analyze(io.StringIO(samples), setup)
    result = heliotest.correct(result, setup={"specimen": {"maker": "M"}}, **SIGNED)
    page = result.report.read_text(encoding="utf-8")
    assert "Simulated test report" in page and "Excluded before export" in page
    assert "Corrected before export" in page and heliotest.verify(result).verified
    assert result.samples().origin_simulated.all()
