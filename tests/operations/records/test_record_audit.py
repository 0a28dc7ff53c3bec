import json
import shutil
import sqlite3
from contextlib import closing
from datetime import datetime

import numpy as np
import pytest
from support.synthetic_logs import lab_log

import heliotest
from heliotest.io.record import RECORD_FILE, Record, blocks
from heliotest.io.record.store import Entry

NOON = datetime.fromisoformat("2024-06-03T12:10:00+02:00")


@pytest.fixture(scope="module")
def original(cli, tmp_path_factory):
    return lab_log.analyze(cli, tmp_path_factory.mktemp("audit"))[0]


@pytest.fixture
def folder(original, tmp_path):
    return shutil.copytree(original, tmp_path / "out")


def sql(folder, statement, *values):
    with closing(sqlite3.connect(folder / RECORD_FILE)) as db, db:
        return db.execute(statement, values).fetchall()


def change_cell(folder, kind, column, change):
    [(number, text, data)] = sql(folder, "SELECT number, text, data FROM entries WHERE kind = ?", kind)
    shape = json.loads(text)
    table = blocks.unpack(shape["columns"], shape["rows"], data)
    row = table["@time"].searchsorted(NOON.timestamp())
    table[column][row] = change(table[column], row)
    sql(folder, "UPDATE entries SET data = ? WHERE number = ?", blocks.pack(table), number)


def change_text(folder, kind, old, new):
    assert sql(folder, "SELECT 1 FROM entries WHERE kind = ? AND instr(text, ?)", kind, old)
    sql(folder, "UPDATE entries SET text = replace(text, ?, ?) WHERE kind = ?", old, new, kind)


def rehash(folder):
    """What a forger would do next."""
    previous = ""
    fields = "kind, specimen, test, first, last, text, data, number"
    for row in sql(folder, f"SELECT {fields} FROM entries ORDER BY number"):
        previous = Entry(*row).digest(previous)
        sql(folder, "UPDATE entries SET hash = ? WHERE number = ?", previous, row[-1])


CHANGES = {
    "sample": lambda folder: change_cell(folder, "samples", "wind", lambda values, row: 99.0),
    "verdict": lambda folder: change_cell(folder, "verdicts", "decision", lambda values, row: values[70]),
    "point": lambda folder: change_cell(folder, "points", "efficiency", lambda values, row: 0.9),
    "rules": lambda folder: change_text(folder, "header", "4.5 m/s", "9.5 m/s"),
    "result": lambda folder: change_text(folder, "assessment", '"fr_ul":{"value":', '"fr_ul":{"value":1'),
}


def differences(cli, folder, *options):
    finished = cli("verify", folder, "--json", *options)
    assert (finished.status, finished.json["verified"]) == (5, False)
    return [f"{found['kind']}: {found['message']}" for found in finished.json["differences"]]


def test_a_sound_record_verifies_with_the_hash_that_its_report_prints(cli, folder):
    finished = cli("verify", folder, "--json")
    assert (finished.status, finished.json["differences"], finished.json["checked"]["files"]) == (0, [], 3)
    digest = finished.json["hash"]
    assert f'<code id="hash">{digest}</code>' in (folder / "report.html").read_text(encoding="utf-8")
    assert cli("verify", folder, "--hash", digest[:16].upper()).status == 0
    assert "not in this record" in differences(cli, folder, "--hash", "0" * 16)[0]
    assert cli("verify", folder, "--hash", "abc").status == 2


@pytest.mark.parametrize(
    ("kind", "named"),
    [
        ("sample", f"the stored sample of wind at {NOON.isoformat()} was changed"),
        ("verdict", f"the stored verdict at {NOON.isoformat()} was changed"),
        ("point", "the stored point of efficiency at 2024-06-03T12:1"),
        ("rules", "the stored rules"),
        ("result", "the stored results were changed"),
    ],
)
def test_one_changed_value_is_named(cli, folder, kind, named):
    CHANGES[kind](folder)
    assert differences(cli, folder)[0].startswith(f"{kind}: {named}")


@pytest.mark.parametrize(
    ("kind", "named"),
    [
        ("sample", "wind is stored as pass, but the samples give fail"),
        ("verdict", f"the verdict at {NOON.isoformat()}: wind is stored as fail"),
        ("point", "efficiency is stored as 0.9,"),
        ("rules", "wind is stored as fail, but the samples give pass"),
        ("result", "tests.steady-state.values.fr_ul.value is stored as 1"),
    ],
)
def test_a_change_under_fresh_hashes_fails_the_recomputation(cli, folder, kind, named):
    CHANGES[kind](folder)
    rehash(folder)
    found = differences(cli, folder)
    assert any(named in difference for difference in found)
    assert any("report.html names the hash" in difference for difference in found)


@pytest.mark.parametrize(
    ("statement", "named"),
    [
        ("DELETE FROM entries WHERE kind = 'samples'", "was removed from the record"),
        ("DELETE FROM entries WHERE kind IN ('assessment', 'files')", "cut short"),
        ("UPDATE entries SET data = x'00' WHERE kind = 'samples'", "a stored sample between"),
        ("UPDATE entries SET text = 'x' WHERE kind = 'header'", "the stored rules"),
        ("UPDATE entries SET last = 'x' WHERE kind = 'verdicts'", "a stored verdict between"),
        ("DROP TABLE entries", "damaged"),
    ],
)
def test_a_mutilated_record_is_a_difference(cli, folder, statement, named):
    sql(folder, statement)
    assert named in differences(cli, folder)[0]


@pytest.mark.parametrize(
    ("name", "old", "new", "named"),
    [
        ("results.json", '"area": 2.0', '"area": 2.1', "specimen.area is 2.1"),
        ("points.csv", ",20,", ",21,", "line 2"),
        ("report.html", "Bench collector</h1>", "Better collector</h1>", "Better collector"),
    ],
)
def test_a_changed_file_is_named_and_report_renews_it(cli, folder, name, old, new, named):
    path = folder / name
    path.write_text(path.read_text(encoding="utf-8").replace(old, new, 1), encoding="utf-8")
    [difference] = differences(cli, folder)
    assert name in difference and named in difference
    assert cli("report", folder).status == cli("verify", folder).status == 0


def test_an_exclusion_drops_its_points_is_shown_and_deletes_nothing(cli, folder):
    before, entries = heliotest.load(folder).points(), sql(folder, "SELECT * FROM entries")
    raw = cli("export", folder, "samples", "--raw").out
    span = "2024-06-03T12:00", "2024-06-03T12:30"
    finished = cli("exclude", folder, *span, "--by", "=operator", "--reason", "dew on the dome", "--json")
    assert finished.status == 0
    assert any("dew on the dome" in deviation["message"] for deviation in finished.json["deviations"])

    def inside(points):
        return ((points.end >= f"{span[0]}+02:00") & (points.start < f"{span[1]}+02:00")).sum()

    assert inside(before) >= 4 and inside(heliotest.load(folder).points()) == 0
    assert sql(folder, "SELECT * FROM entries")[: len(entries)] == entries
    assert cli("export", folder, "samples", "--raw").out == raw
    assert f"{NOON.isoformat()},,," in cli("export", folder, "samples").out
    assert "by =operator: dew on the dome" in cli("export", folder, "events").out
    assert "Reason: dew on the dome" in (folder / "report.html").read_text(encoding="utf-8")
    assert cli("verify", folder).status == 0
    assert "has grown since" in differences(cli, folder, "--hash", entries[-1][1])[0]


def test_a_bare_date_excludes_that_whole_day(cli, folder):
    by = "M\udcfcller"  # as a name typed in another encoding arrives
    finished = cli("exclude", folder, "2024-06-03", "2024-06-03", "--by", by, "--reason", "leak", "--json")
    assert finished.json["tests"]["steady-state"]["points"]["accepted"] == 0
    assert cli("verify", folder).status == 0


@pytest.mark.parametrize(
    ("start", "end", "by", "complaint"),
    [
        ("2024-06-03T12:30", "2024-06-03T12:00", "lab", "ends before it starts"),
        ("2025-06-03T12:00", "2025-06-03T12:30", "lab", "runs from 2024-06-03T10:00:00+02:00"),
        ("0001-01-01", "2024-06-03T12:00", "lab", "outside the years"),
        ("noon", "2024-06-03T12:00", "lab", "not a time"),
        ("2024-06-03T12:00", "2024-06-03T12:30", " ", "needs a name"),
    ],
)
def test_a_wrong_exclusion_changes_nothing(cli, folder, start, end, by, complaint):
    entries = sql(folder, "SELECT * FROM entries")
    finished = cli("exclude", folder, start, end, "--by", by, "--reason", "leak")
    assert finished.status == 2 and complaint in finished.err
    assert sql(folder, "SELECT * FROM entries") == entries


def test_no_exclusion_while_a_run_writes_or_on_altered_samples(cli, folder):
    command = "exclude", folder, "2024-06-03", "2024-06-03", "--by", "lab", "--reason", "leak"
    with Record.open(folder, write=True):
        assert "another heliotest process" in cli(*command).err
    CHANGES["sample"](folder)
    assert "was changed" in cli(*command).err


@pytest.mark.parametrize(("kind", "command"), [("sample", "report"), ("result", "status")])
def test_no_command_passes_on_a_changed_value(cli, folder, kind, command):
    CHANGES[kind](folder)
    finished = cli(command, folder)
    assert finished.status == 2 and "heliotest verify" in finished.err


def test_a_removed_exclusion_is_not_laundered(cli, folder):
    cli("exclude", folder, "2024-06-03T12:00", "2024-06-03T12:30", "--by", "lab", "--reason", "dew")
    sql(folder, "DELETE FROM entries WHERE kind = 'mask'")
    for command in (("report", folder), ("analyze", folder, "--out", folder.with_name("again"))):
        finished = cli(*command)
        assert finished.status == 2 and "was removed from the record" in finished.err


def test_damaged_bytes_give_the_true_results_or_an_error(cli, folder):
    path, results = folder / RECORD_FILE, heliotest.load(folder).results
    sound = path.read_bytes()
    for position in np.random.default_rng(0).integers(len(sound), size=10):
        path.write_bytes(sound[:position] + bytes([sound[position] ^ 0xFF]) + sound[position + 1 :])
        status, verified = cli("status", folder, "--json"), cli("verify", folder).status
        assert (status.json == results and verified in (0, 5)) or (status.status, verified) == (2, 5)
