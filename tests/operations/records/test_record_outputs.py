import csv
import io
import json
import shutil

import pandas as pd
import pytest
from support.synthetic_logs import lab_log

import heliotest
from heliotest.io.record import RECORD_FILE, Record
from heliotest.io.report.spreadsheet import write_rows
from heliotest.records.replacing import replacing


@pytest.fixture(scope="module")
def single(cli, tmp_path_factory):
    return lab_log.analyze(cli, tmp_path_factory.mktemp("single"))


@pytest.fixture(scope="module")
def pair(cli, tmp_path_factory):
    return lab_log.analyze(cli, tmp_path_factory.mktemp("pair"), setup=lab_log.PAIR)[0]


def test_summary_status_file_and_python_give_the_same_results(cli, single):
    folder, finished = single
    result = heliotest.load(folder)
    assert cli("status", folder, "--json").json == result.results
    assert json.loads((folder / "results.json").read_text()) == result.results
    assert result.values()["fr_ta"] == pytest.approx(0.75, abs=0.001)
    assert result.values("steady-state")["fr_ul"] == pytest.approx(5, abs=0.02)
    assert cli("status", folder).out == finished.out
    assert "Complete: the test meets ASHRAE 93-1986 as modified by Huang and Hsieh (1990)." in finished.out
    assert cli("export", folder, "points").out == (folder / "points.csv").read_text()
    assert len(result.points()) == result.results["tests"]["steady-state"]["points"]["accepted"]
    assert result.samples().time[0] == pd.Timestamp("2024-06-03T08:00Z")
    assert {path.name for path in folder.glob("[!.]*")} == {
        RECORD_FILE,
        "results.json",
        "points.csv",
        "report.html",
    }


def test_exported_samples_have_offsets_and_the_interface_units(cli, single):
    first = cli("export", single[0], "samples", "--json").json[0]
    assert first["time"] == "2024-06-03T10:00:00+02:00"
    assert (first["flow"], first["incidence"], first["inlet"]) == (pytest.approx(0.04), 5, 20)


def analyzed_export(cli, folder, tmp_path, *options):
    for part, name in (("samples", "samples.csv"), ("setup", "setup.yaml")):
        (tmp_path / name).write_text(cli("export", folder, part).out, encoding="utf-8")
    files = tmp_path / "setup.yaml", tmp_path / "samples.csv"
    finished = cli("analyze", *files, "--out", tmp_path / "again", *(options or ("--rules", "huang-1990")))
    assert finished.status in (0, 3), finished.err
    return heliotest.load(tmp_path / "again")


@pytest.mark.parametrize("which", ["single", "pair", "pair/B 2"])
def test_exported_samples_and_setup_give_the_same_points(cli, single, pair, tmp_path, which):
    folder = {"single": single[0], "pair": pair, "pair/B 2": pair / "B 2"}[which]
    again = analyzed_export(cli, folder, tmp_path)
    pd.testing.assert_frame_equal(again.points(), heliotest.load(folder).points(), check_like=True)
    if which == "single":
        assert again.results["tests"] == heliotest.load(folder).results["tests"]


@pytest.mark.parametrize(
    ("data", "log", "rules"),
    [("steady-points", "points.csv", "huang-1990"), ("thermosyphon", "huang-du-table-2.csv", "cns-b7277")],
)
def test_an_exported_table_gives_the_same_points(cli, shared, tmp_path, data, log, rules):
    source = shared / "data" / data
    result = heliotest.analyze(source / "setup.yaml", source / log, rules=rules)
    again = analyzed_export(cli, result.folder, tmp_path, "--rules", rules)
    pd.testing.assert_frame_equal(again.points(), result.points(), check_like=True)


def test_each_specimen_has_a_folder_that_commands_accept(cli, pair, monkeypatch):
    whole = heliotest.load(pair)
    assert set(whole.points().specimen) == {"A", "B 2"}
    assert cli("status", pair / "A", "--json").json == whole.results["specimens"]["A"]
    assert json.loads((pair / "B 2/results.json").read_text()) == whole.specimens["B 2"].results
    assert 'href="./B%202/report.html"' in whole.report.read_text(encoding="utf-8")
    assert "Did you mean 'A'" in cli("status", pair / "AA").err
    with pytest.raises(heliotest.InputError, match="several specimens"):
        whole.values()
    monkeypatch.chdir(pair / "A")
    assert cli("status", ".", "--json").json["specimen"]["area"] == 2


def test_an_exclusion_for_one_specimen_spares_the_other(cli, pair, tmp_path):
    folder = shutil.copytree(pair, tmp_path / "pair")
    cli("exclude", folder / "A", "2024-06-03", "2024-06-03", "--by", "lab", "--reason", "leak")
    points = heliotest.load(folder).points()
    assert set(points.specimen) == {"B 2"}
    pd.testing.assert_frame_equal(analyzed_export(cli, folder, tmp_path).points(), points, check_like=True)


def claim(folder, force=False):
    with replacing(folder, force):
        pass


def test_force_replaces_only_our_own_files(pair, tmp_path):
    folder = shutil.copytree(pair, tmp_path / "pair")
    (folder / "A/photo.jpg").touch()
    with pytest.raises(heliotest.InputError, match="--force"):
        claim(folder)
    claim(folder, force=True)
    assert {path.relative_to(folder).as_posix() for path in folder.rglob("[!.]*")} == {"A", "A/photo.jpg"}


def test_force_never_replaces_a_real_a_live_or_an_unreadable_record(tmp_path):
    with Record.create(tmp_path, {"source": "rig"}), pytest.raises(heliotest.InputError, match="is writing"):
        claim(tmp_path, force=True)
    with pytest.raises(heliotest.InputError, match="real rig"):
        claim(tmp_path, force=True)
    (tmp_path / RECORD_FILE).write_bytes(b"damaged" * 1000)
    with pytest.raises(heliotest.InputError, match="left as it is"):
        claim(tmp_path, force=True)
    with pytest.raises(heliotest.InputError, match="needs a folder"):
        claim(tmp_path / RECORD_FILE / "out")


def test_a_file_that_cannot_be_replaced_does_not_cost_the_others(cli, single, tmp_path):
    shutil.copy(single[0] / RECORD_FILE, tmp_path)
    (tmp_path / "points.csv").mkdir()
    finished = cli("report", tmp_path)
    assert finished.status == 2 and "points.csv" in finished.err
    assert (tmp_path / "report.html").exists() and not list(tmp_path.glob(".points*"))


@pytest.mark.parametrize("command", ["status", "report", "verify", "watch"])
def test_a_folder_without_a_record_is_bad_input(cli, tmp_path, command):
    assert (cli(command, tmp_path).status, cli(command, tmp_path / "absent").status) == (2, 2)
    assert not list(tmp_path.iterdir())


def test_text_never_becomes_a_formula_and_numbers_stay_numbers():
    stream = io.StringIO()
    write_rows(stream, [["=1+1", " @SUM(A1)", "-2", "a\rb", -2.5, 0.1 + 0.2, float("nan")], ["a;=1", 1]])
    first, _ = csv.reader(io.StringIO(stream.getvalue(), newline=""))
    assert first == ["'=1+1", "' @SUM(A1)", "'-2", "a\rb", "-2.5", "0.30000000000000004", ""]
    assert stream.getvalue().endswith('"a;=1","1"\n')


RIG = """
instruments: {daq: {driver: keysight-34970a, port: COM1}}
sensors:
  inlet: {instrument: daq, channel: 101, measure: pt100, certificate: K-17, due: 2024-01-31}
  ambient: {instrument: daq, channel: 102, measure: pt100, certificate: K-18, due: 2025-01-31}
"""


def test_an_interim_report_of_a_rig_marks_an_expired_calibration(cli, single, tmp_path):
    with Record.open(single[0]) as log:
        header = log.header | {"source": "rig", "more": {"rig": {"file": "rig.yaml", "text": RIG}}}
        with Record.create(tmp_path, header) as record:
            record.add_samples(log.samples())
    assert "Interrupted" in cli("status", tmp_path).out
    assert cli("report", tmp_path).status == 0
    report = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "Interim report" in report and "K-17" in report
    assert "2024-01-31 (expired)" in report and "2025-01-31 (expired)" not in report


def test_one_of_several_specimens_is_judged_again(pair):
    again = heliotest.analyze(pair / "B 2")
    assert again.values() == pytest.approx(heliotest.load(pair / "B 2").values())
    assert again.results["specimen"]["area"] == 2.5
