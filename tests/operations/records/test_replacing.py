"""`--force` removes nothing until the new result is written."""

import shutil

import pytest
from support.checkout import ROOT

import heliotest
from heliotest.io.record import Record
from heliotest.io.report import page
from heliotest.records.replacing import replacing
from heliotest.runs.session import RunSession

ROOF = ROOT / "examples/roof.yaml", ROOT / "examples/roof.csv"
CALMER = {"rules": "ashrae-93-1977", "settings": {"wind.max": 3}}


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("[!.]*")}


def fail(error):
    def failing(*_):
        raise error

    return failing


@pytest.fixture(scope="module")
def earlier():
    return heliotest.analyze(*ROOF, rules="ashrae-93-1977")


@pytest.fixture
def folder(earlier, tmp_path):
    return shutil.copytree(earlier.folder, tmp_path / "out")


def test_a_failing_report_costs_no_earlier_results(folder, monkeypatch):
    before = contents(folder)
    monkeypatch.setattr(page, "specimen_report", fail(MemoryError()))
    with pytest.raises(MemoryError):
        heliotest.analyze(*ROOF, **CALMER, out=folder, force=True)
    assert contents(folder) == before


def test_a_file_that_cannot_be_written_costs_no_earlier_results(folder):
    (folder / "points.csv").unlink()
    (folder / "points.csv").mkdir()
    before = contents(folder)
    with pytest.raises(heliotest.InputError, match="earlier results are as they were"):
        heliotest.analyze(*ROOF, **CALMER, out=folder, force=True)
    assert contents(folder) == before


@pytest.mark.parametrize("error", [heliotest.HardwareError("no answer"), KeyboardInterrupt()])
def test_a_run_that_fails_to_start_costs_no_earlier_results(folder, monkeypatch, error):
    before = contents(folder)
    monkeypatch.setattr(RunSession, "_start", fail(error))
    with pytest.raises(type(error)):
        heliotest.run("efficiency", days=1, out=folder, force=True)
    assert contents(folder) == before


def test_a_real_rigs_new_samples_and_the_earlier_results_both_survive(folder, earlier):
    with pytest.raises(heliotest.InputError, match="earlier results are in"), replacing(folder, force=True):
        with Record.create(folder, {"source": "rig", "more": {}}) as record:
            record.add_row(1.0, {"inlet": 20.0})
        raise heliotest.InputError("the disk is full")
    with Record.open(folder) as record:
        assert record.span() == (1.0, 1.0)
    assert heliotest.load(next(folder.glob("replaced-*"))).results == earlier.results


def test_nothing_is_left_aside_after_success(folder):
    names = set(contents(folder))
    result = heliotest.analyze(*ROOF, **CALMER, out=folder, force=True)
    assert set(contents(folder)) == names
    assert [deviation["id"] for deviation in result.results["deviations"]] == ["wind"]
