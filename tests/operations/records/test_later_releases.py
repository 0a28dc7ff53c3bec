"""A record outlives the code that wrote it. Each test patches the code as a later release might change it."""

import json
import shutil
from dataclasses import field, make_dataclass, replace
from hashlib import sha256

import pytest
from support.released import edit, unpacked, upgrade
from support.run_bench import CLEAR_SEED, write_plan

import heliotest
from heliotest.engine.fit import Finding, Series
from heliotest.engine.judging import campaign
from heliotest.engine.judging.vocabulary import method_for
from heliotest.io.record import Record
from heliotest.io.report import exhibits
from heliotest.knowledge import documents
from heliotest.knowledge.errors import InputError
from heliotest.knowledge.physics import fluids
from heliotest.knowledge.rulebook import files
from heliotest.plans.setup import load_setup
from heliotest.plans.shipped import SETUPS
from heliotest.records import header
from heliotest.records.differences import unequal
from heliotest.records.formats import decode_header, decode_rules

TEST = "steady-state"


@pytest.fixture(scope="module")
def originals(tmp_path_factory):
    old = unpacked(TEST, tmp_path_factory.mktemp("old"))
    return {1: old, 2: heliotest.analyze(old, out=old.with_name("new"), settings={"wind.max": 4}).folder}


@pytest.fixture(params=[1, 2], ids=["format 1", "format 2"])
def folder(request, originals, tmp_path):
    return shutil.copytree(originals[request.param], tmp_path / "out")


@pytest.fixture
def new(originals, tmp_path):
    return shutil.copytree(originals[2], tmp_path / "out")


def change_fit(monkeypatch, change):
    fit = method_for(TEST).fit
    monkeypatch.setattr(method_for(TEST), "fit", lambda self, given: change(fit(self, given)))


def corrected_fit(monkeypatch):
    change_fit(
        monkeypatch,
        lambda old: replace(old, values={**old.values, "a1": replace(old.values["a1"], value=9.0)}),
    )


def added_finding(monkeypatch):
    change_fit(monkeypatch, lambda old: replace(old, findings=[*old.findings, Finding("novel", "New.")]))


def other_water(monkeypatch):
    kind = type(fluids.water())
    capacity = kind.heat_capacity
    monkeypatch.setattr(kind, "heat_capacity", lambda self, at: 1.0001 * capacity(self, at))


@pytest.mark.parametrize(
    ("change", "package", "named"),
    [
        (corrected_fit, "heliotest", "values.a1.value is stored as 3."),
        (added_finding, "heliotest", "findings[novel]"),
        (other_water, "SecondaryCoolantProps", "heat_capacity is stored as"),
    ],
)
def test_other_versions_name_what_moved_and_keep_the_signed_results(
    cli, folder, monkeypatch, change, package, named
):
    signed = json.loads((folder / "results.json").read_bytes())
    change(monkeypatch)
    upgrade(monkeypatch, package)
    assert cli("report", folder).status == 0
    assert json.loads((folder / "results.json").read_bytes()) == heliotest.load(folder).results == signed
    verified = cli("verify", folder, "--json")
    assert (verified.status, verified.json["intact"], verified.json["reproduced"]) == (0, True, False)
    assert any(named in found["message"] for found in verified.json["differences"])


def test_the_versions_that_made_it_must_reproduce_it(cli, new, monkeypatch):
    corrected_fit(monkeypatch)
    verified = cli("verify", new, "--json")
    assert (verified.status, verified.json["intact"], verified.json["reproduced"]) == (5, True, False)


@pytest.mark.parametrize("later", [False, True])
@pytest.mark.parametrize(
    ("name", "old", "changed"),
    [
        ("report.html", "<b>0.7", "<b>0.8"),
        ("report.html", '<path d="M', '<path d="M1'),
        ("points.csv", ",0.7", ",0.8"),
    ],
)
def test_an_edited_file_fails_under_any_version(cli, new, monkeypatch, later, name, old, changed):
    edit(new / name, old, changed, 1)
    if later:
        upgrade(monkeypatch)
    elif old == "<b>0.7":
        edit(new / name, '"generator" content="heliotest ', '"generator" content="heliotest 1')
    verified = cli("verify", new, "--json")
    assert (verified.status, verified.json["intact"], verified.json["reproduced"]) == (5, False, True)


def test_the_signed_hash_exposes_an_edited_report_whose_own_hash_was_added(cli, folder):
    digest = heliotest.verify(folder).hash
    edit(folder / "report.html", "<b>0.7", "<b>0.8")
    with Record.open(folder, write=True) as record, pytest.MonkeyPatch.context() as patch:
        upgrade(patch)
        record.add_files({"report.html": sha256((folder / "report.html").read_bytes()).hexdigest()})
    verified = cli("verify", folder, "--hash", digest, "--json")
    assert (verified.status, verified.json["intact"]) == (5, False)


@pytest.mark.parametrize(
    ("half", "share", "differs"), [(24.0, 3e-3, False), (24.0, 0.05, True), (0.5, 3e-3, True)]
)
def test_only_a_value_that_the_data_leave_open_may_move_more(half, share, differs):
    stored, fresh = ({"value": 1.0, "ci95": [1 - wide, 1 + wide]} for wide in (half, half * (1 + share)))
    assert any(unequal(stored, fresh, 1e-4)) == differs


def test_files_copied_to_windows_stay_intact(cli, folder, monkeypatch):
    upgrade(monkeypatch)
    for name in ("report.html", "points.csv", "results.json"):
        (folder / name).write_bytes(b"\xef\xbb\xbf" + (folder / name).read_bytes().replace(b"\n", b"\r\n"))
    assert cli("verify", folder).status == 0


def test_a_report_written_while_the_record_is_locked_verifies(cli, new, monkeypatch):
    upgrade(monkeypatch)
    with Record.open(new, write=True):
        assert cli("report", new).status == 0
    assert cli("verify", new).status == 0


def assert_all_commands_work(cli, folder, *moment):
    for command, *more in (
        ("verify",),
        ("report",),
        ("export", "samples", "--raw"),
        ("export", "setup"),
        ("explain", *moment),
        ("analyze", "--out", folder.with_name("again")),
    ):
        finished = cli(command, folder, *more)
        assert finished.status in ((0,) if command == "verify" else (0, 3)), (command, finished.err)


def refuse(*_, **__):
    raise InputError("a stricter check")


@pytest.mark.parametrize("kind", ["analysis", "run"])
def test_stricter_checks_of_input_stop_no_command(cli, originals, tmp_path, monkeypatch, kind):
    run = kind == "run"
    folder = unpacked("unfinished-run", tmp_path) if run else shutil.copytree(originals[2], tmp_path / "out")
    # Shipped files pass their own release's checks: have those that lend definitions loaded first.
    cli("analyze", folder, "--out", tmp_path / "before")
    monkeypatch.setattr(documents.Document, "validate", refuse)
    monkeypatch.setattr(campaign, "check_waivers", refuse)
    monkeypatch.setattr(campaign, "check_channels", refuse)
    assert_all_commands_work(cli, folder, "--at", "2024-04-15T12:00" if run else "2024-06-21T10:00")


def test_an_added_header_field_and_a_renamed_plot_field(cli, folder, monkeypatch):
    upgrade(monkeypatch)
    later = make_dataclass("Header", [("added", int, 0)], bases=(header.RecordHeader,), frozen=True)
    monkeypatch.setattr(header, "PLAIN_KEYS", (*header.PLAIN_KEYS, "added"))
    monkeypatch.setattr("heliotest.records.formats.PLAIN_KEYS", header.PLAIN_KEYS)
    monkeypatch.setattr(header.RecordHeader, "from_header", later.from_header)
    optional = [(name, object, field(default=None)) for name in ("kind", "half_width", "colour", "added")]
    spread = {"spread": property(lambda self: self.half_width)}
    renamed = make_dataclass("Series", ["label", "x", "y", *optional], namespace=spread, frozen=True)
    monkeypatch.setattr(exhibits, "Series", renamed)
    assert_all_commands_work(cli, folder)
    stored = vars(Series("a", [1.0], [2.0], "band", [0.5]))
    figure = {"type": "figure", "title": "", "x_label": "", "y_label": "", "series": [stored]}
    assert exhibits.from_json(figure).series[0].half_width == [0.5]


def test_stored_rules_borrow_a_definition_that_a_method_has_come_to_read(tmp_path):
    with Record.open(unpacked("time-constant", tmp_path)) as record:
        stored = header.RecordHeader.from_header(record.header)
        text = stored.standard.text.replace("same-flow:", "unread:")
        older = replace(stored, standard=decode_rules(text, "lab")).campaign("", record.samples)
    shipped = replace(stored, standard=files.load_rules("ashrae-93-1986")).campaign("", record.samples)
    books = [one.window_rules("time-constant").book for one in (older, shipped)]
    assert books[0].definition("same-flow") == books[1].definition("same-flow")


def test_decoding_gives_what_validating_gives():
    for name in files.shipped_rules():
        rules = files.load_shipped_rules(name)
        assert decode_rules(rules.text, name).spec.model_dump() == rules.spec.model_dump()
    for name in documents.shipped_names(SETUPS):
        setup = load_setup(name)
        stored = json.loads(json.dumps(header.RecordHeader("log", setup, rules, [], [], 1.0).header()))
        assert decode_header(stored)["setup"].model_dump() == setup.model_dump()
        del stored["setup"]["values"]
        assert decode_header(stored)["setup"].model_dump() == setup.model_dump()


def change_shipped_rules(monkeypatch):
    shipped = files._shipped

    def changed(name):
        text = shipped(name).text.replace("title: ", "title: Later ", 1).replace("790 W/m2", "1500 W/m2")
        return documents.parse(text, name)

    assert "1500 W/m2" in changed("ashrae-93-1986").text + changed("huang-1990").text
    monkeypatch.setattr(files, "_shipped", changed)


@pytest.mark.parametrize("number", [1, 2])
def test_a_run_resumes_under_its_stored_rules_with_todays_safety(cli, tmp_path, monkeypatch, number):
    monkeypatch.chdir(tmp_path)
    if number == 1:
        unpacked("unfinished-run", tmp_path)
    else:
        write_plan(tmp_path, first="11:00", last="11:45").rename("plan.yaml")
    command = "run", "plan.yaml", "--seed", CLEAR_SEED, "--out", "out", "--json", "--days"
    assert number == 1 or cli(*command, 1).status == 3
    before = len(heliotest.load("out").points())
    change_shipped_rules(monkeypatch)
    upgrade(monkeypatch)
    assert cli(*command, 3).json["tests"][TEST]["points"]["accepted"] > before
    with Record.open(tmp_path / "out") as record:
        assert "title: Later" in record.safety_rules
        assert number == 1 or set(record.header["rulebooks"]) == {
            "safety",
            "planning",
            "diagnosis",
            "plausibility",
        }
    assert cli("verify", "out", "--json").json["reproduced"]
    edit(tmp_path / ("lab.yaml" if number == 1 else "rules.yaml"), "min: 3", "min: 2")
    assert cli(*command, 3).status == 2
