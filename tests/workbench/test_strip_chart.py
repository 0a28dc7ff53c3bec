import shutil

import pytest

import heliotest
from heliotest.workbench import strip_chart
from heliotest.workbench.opened_job import open_job
from heliotest.workbench.workspace import Job


def test_a_kept_summary_of_the_samples_ends_with_a_correction(workbench, tmp_path, monkeypatch):
    monkeypatch.setattr(strip_chart, "_FEW_SAMPLES", 0)
    monkeypatch.setattr(strip_chart, "_LEAST_IN_BIN", 4)
    folder = shutil.copytree(workbench.folder / "lab", tmp_path / "lab")

    def highest_tick():
        with open_job(Job("lab", folder)) as job:
            [strip] = strip_chart.strip_chart(job, *job.record.span(), ["wind"], 200)["strips"]
        return max(float(text) for _, text in strip["ticks"])

    assert highest_tick() == pytest.approx(7, abs=1)
    heliotest.correct(folder, "wind", scale=3, by="Tester", reason="a test")
    assert highest_tick() == pytest.approx(21, abs=4)
