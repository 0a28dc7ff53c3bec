import pandas as pd
import pytest

import heliotest


@pytest.fixture(scope="module")
def folder(cli, tmp_path_factory):
    folder = tmp_path_factory.mktemp("run") / "out"
    assert cli("run", "efficiency", "--days", 1, "--out", folder).status in (0, 3)
    return folder


def test_a_run_verifies_and_its_report_says_that_it_is_simulated(cli, folder):
    assert cli("verify", folder).status == 0
    report = (folder / "report.html").read_text(encoding="utf-8")
    assert "<title>Simulated test report" in report and "True value" in report


def test_a_runs_exported_samples_give_its_own_points(cli, folder, tmp_path):
    for part in ("samples", "setup"):
        (tmp_path / part).write_text(cli("export", folder, part).out, encoding="utf-8")
    points = heliotest.load(folder).points()
    again = heliotest.analyze(tmp_path / "setup", tmp_path / "samples", rules="huang-1990")
    assert len(points) >= 2
    pd.testing.assert_frame_equal(again.points(), points, check_like=True)
