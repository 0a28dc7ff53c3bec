import json
import shutil
from urllib.parse import quote

import pytest

import heliotest


def files_of(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_the_routes_give_what_the_commands_give(workbench, cli):
    lab = workbench.folder / "lab"
    assert len(workbench.ask("/openapi.json").json["paths"]) >= 4
    [listed] = [job for job in workbench.ask("/api/jobs").json if job["name"] == "lab"]
    assert listed["specimens"][0]["headline"]["value"] == pytest.approx(0.75, abs=0.001)
    assert workbench.ask("/api/jobs/lab").json == json.loads((lab / "results.json").read_text())
    for at in ("2024-06-03T11:15:07", "2024-06-03T12:12:31+02:00"):
        told = cli("explain", lab, "--at", at, "--json").json
        assert workbench.ask(f"/api/jobs/lab/explain?at={quote(at)}").json == told
    assert workbench.ask(f"/api/jobs/lab/explain?at={at}").json == told


def test_a_trial_is_an_analysis_that_stores_nothing(workbench):
    lab, settings = workbench.folder / "lab", {"wind.max": 8}
    before = files_of(workbench.folder)
    tried = workbench.ask("/api/jobs/lab/trial", {"settings": settings}).json
    assert files_of(workbench.folder) == before
    assert tried == heliotest.analyze(lab, settings=settings).results
    now, stored = (one["tests"]["steady-state"]["points"] for one in (tried, heliotest.status(lab)))
    assert now["rejected_by"].get("wind", 0) < stored["rejected_by"]["wind"]


@pytest.mark.parametrize(
    "path, body, status, words",
    [
        ("/api/jobs/none", None, 404, "no job 'none'"),
        ("/api/jobs/lab/explain?at=noon", None, 400, "noon"),
        ("/api/jobs/lab/trial", {"settings": {"wnd.max": 3}}, 400, "wind.max"),
        ("/api/jobs/lab/trial", {"settings": {"wind.max": [3]}}, 400, "wind.max"),
        ("/api/jobs/lab/trial", {"settings": {"wind.max": "\ud800"}}, 400, "wind.max"),
        ("/api/jobs/lab/trial", {"setings": {}}, 422, "setings"),
    ],
)
def test_a_bad_request_is_told_why(workbench, path, body, status, words):
    answer = workbench.ask(path, body)
    assert answer.status == status and words in answer.json["error"]["message"]


def test_jobs_are_found_in_subfolders_and_a_damaged_one_hides_no_other(workbench, empty_workbench):
    shutil.copytree(workbench.folder / "lab", empty_workbench.folder / "2024/Süd #1 ?")
    (empty_workbench.folder / "bad").mkdir()
    (empty_workbench.folder / "bad/record.sqlite").write_text("no record")
    good, bad = empty_workbench.ask("/api/jobs").json
    assert (good["name"], good["error"], bad["name"]) == ("2024/Süd #1 ?", None, "bad") and bad["error"]
    for screen in ("api/jobs", "jobs", "live"):
        assert empty_workbench.ask(f"/{screen}/{quote(good['name'])}").status == 200
    assert "cannot be read" in empty_workbench.ask("/").text
