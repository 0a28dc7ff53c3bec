"""Records that release 0.1.0 wrote. What is expected comes from the files that it published with them."""

import json
import re
import sqlite3
from contextlib import closing

import pandas as pd
import pytest
from support.released import NAMES, allowed_differences, edit, unpacked, upgrade

import heliotest
from heliotest.io.record import Record
from heliotest.io.report.page import stamp_of
from heliotest.records.published import FileCheck


def signed_hash(folder):
    generator, digest = stamp_of((folder / "report.html").read_text(encoding="utf-8"))
    assert generator == "heliotest 0.1.0"
    return digest


def test_all_the_records_are_kept():
    assert len(NAMES) == 11


@pytest.mark.parametrize("name", NAMES)
def test_it_opens_verifies_explains_and_reports(cli, tmp_path, monkeypatch, name):
    folder = unpacked(name, tmp_path)
    signed, digest = json.loads((folder / "results.json").read_bytes()), signed_hash(folder)
    points = pd.read_csv(folder / "points.csv")
    result = heliotest.load(folder)
    assert result.results == signed
    numbers = points.select_dtypes("number")
    pd.testing.assert_frame_equal(result.points()[numbers.columns], numbers, check_dtype=False)
    assert len(points) and len(result.samples())

    verified = cli("verify", folder, "--hash", digest, "--json")
    assert (verified.status, verified.json["intact"]) == (0, True), verified.json["differences"]
    assert verified.json["checked"]["points"] == len(points)
    messages, allowed = (
        [found["message"] for found in verified.json["differences"]],
        allowed_differences(name),
    )
    assert [text for text in messages if not any(pattern.fullmatch(text) for pattern in allowed)] == []

    own = folder / (points.specimen[0] if "specimen" in points else "")
    assert cli("explain", own, "--json").json["tests"][points.test[0]]["accepted"]
    assert cli("explain", own, "--at", points.end[0], "--json").json["point"]
    assert cli("report", folder).status == 0
    assert json.loads((folder / "results.json").read_bytes()) == signed
    assert stamp_of(result.report.read_text(encoding="utf-8"))[1] == digest
    # A later release can read the numbers in today's report.
    upgrade(monkeypatch)
    with Record.open(folder) as record:
        assert list(FileCheck(record, [], signed=True).differences()) == []


def headline(folder):
    return re.search(r'class="card">.*?<b>(.*?)</b>', (folder / "report.html").read_text("utf-8"), re.S)[1]


def edit_first_digit(folder, after):
    before = re.search(rf"({after})(\d)", (folder / "report.html").read_text("utf-8"), re.S)
    edit(folder / "report.html", before[0], f"{before[1]}{int(before[2]) % 9 + 1}")


EDITS = {
    "every mention of a value": lambda f: edit(f / "report.html", headline(f), "0.8502"),
    "its headline alone": lambda f: edit(f / "report.html", f"<b>{headline(f)}</b> <", "<b>0.8502</b> <"),
    "its row alone": lambda f: edit(f / "report.html", f"<b>{headline(f)}</b></td>", "<b>0.8502</b></td>"),
    "the verdict": lambda f: edit(f / "report.html", "<strong>Incomplete:", "<strong>Complete:"),
    "a point": lambda f: edit(f / "report.html", '"number">74</td>', '"number">75</td>', 1),
    "the data sheet": lambda f: edit_first_digit(f, "Power under three skies.*?<td.*?<td.*?>"),
    "a rule's limit": lambda f: edit_first_digit(f, r"mean\(irradiance\)[^\d]*?at least "),
    "results.json": lambda f: edit(f / "results.json", '"value": 0.7', '"value": 0.8', 1),
    "points.csv": lambda f: edit(f / "points.csv", ",0.7", ",0.8", 1),
}


@pytest.mark.parametrize(
    ("what", "generator"), [*((what, "0.1.0") for what in EDITS), ("every mention of a value", "0.0.9")]
)
def test_an_edited_file_is_not_intact(cli, tmp_path, what, generator):
    folder = unpacked("steady-state", tmp_path)
    digest = signed_hash(folder)
    EDITS[what](folder)
    edit(folder / "report.html", 'content="heliotest 0.1.0"', f'content="heliotest {generator}"')
    verified = cli("verify", folder, "--hash", digest, "--json")
    assert (verified.status, verified.json["intact"], verified.json["verified"]) == (5, False, False)
    assert any(
        " differs from" in d["message"] or "record has" in d["message"] for d in verified.json["differences"]
    )


def test_a_row_put_into_the_tail_does_not_hide_an_edit(cli, tmp_path):
    folder = unpacked("steady-state", tmp_path)
    record = Record.open(folder, write=True)
    record.add_row(2e9, {"inlet": 20.0})
    record.commit()
    record.store.close()
    EDITS["every mention of a value"](folder)
    assert cli("verify", folder, "--json").json["intact"] is False


SIGNED = "--by", "NAME", "--reason", "certificate"


@pytest.mark.parametrize(
    ("command", "old_release_may_read"),
    [
        (("report",), True),
        (("exclude", "2024-06-21T10:20", "2024-06-21T10:21", *SIGNED), True),
        (("correct", "irradiance", "--scale", 1.02, *SIGNED), False),
    ],
)
def test_appending_keeps_the_signed_hash(cli, tmp_path, command, old_release_may_read):
    folder = unpacked("steady-state", tmp_path)
    digest = signed_hash(folder)
    assert cli(command[0], folder, *command[1:]).status in (0, 3)
    assert cli("verify", folder, "--json").json["verified"]
    found = [d["message"] for d in cli("verify", folder, "--hash", digest, "--json").json["differences"]]
    assert any("has grown since" in text for text in found) == (command[0] != "report")
    assert not any("not in this record" in text for text in found)
    with closing(sqlite3.connect(folder / "record.sqlite")) as db:
        assert db.execute("PRAGMA user_version").fetchone() == (1 if old_release_may_read else 2,)
    edit(folder / "report.html", "End of report", "The end")
    assert cli("verify", folder).status == 5


RESUME = "run", "plan.yaml", "--seed", 1, "--out", "out", "--json"


def test_the_unfinished_run_goes_on_to_its_end(cli, tmp_path, monkeypatch):
    folder = unpacked("unfinished-run", tmp_path)
    monkeypatch.chdir(tmp_path)
    digest, before = signed_hash(folder), heliotest.load(folder)
    samples = before.samples()
    assert not before.complete
    assert cli(*RESUME, "--days", 6).json["complete"]
    pd.testing.assert_frame_equal(heliotest.load(folder).samples()[: len(samples)], samples)
    assert cli("verify", folder, "--json").json["reproduced"]
    [grown] = cli("verify", folder, "--hash", digest, "--json").json["differences"]
    assert "has grown since" in grown["message"]
    assert "heliotest 0.1.0 to" in cli("export", folder, "events").out


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("max: 5 m/s", "max: 6 m/s"),
        ("    criteria:\n      wind: {max: 5 m/s}\n", ""),
        ("      wind: {max: 5 m/s}\n", "      wind: {max: 5 m/s}\n      flow-steady: null\n"),
    ],
)
def test_the_unfinished_run_refuses_the_users_changed_rules(cli, tmp_path, monkeypatch, old, new):
    unpacked("unfinished-run", tmp_path)
    monkeypatch.chdir(tmp_path)
    edit(tmp_path / "lab.yaml", old, new)
    refused = cli(*RESUME)
    assert refused.status == 2 and "began differently" in refused.err + refused.out
