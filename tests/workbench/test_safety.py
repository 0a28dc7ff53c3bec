import shutil
from urllib.parse import quote

import pytest
from support.browser import Site
from support.checkout import ROOT

import heliotest
from heliotest.workbench import staging

LOG = (ROOT / "examples/roof.csv").read_bytes()
SETUP = (ROOT / "examples/roof.yaml").read_text(encoding="utf-8")
ORDER = {"text": SETUP, "rules": "ashrae-93-1977", "name": "roof"}


def staged(site, files):
    stage = f"/new/{site.ask('/new', {}).json['id']}"
    for name, content in files.items():
        assert site.ask(f"{stage}/file?name={quote(name, safe='')}", content, "PUT").status == 200
    return stage


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "other.invalid"},
        {"Host": "127.0.0.1.other.invalid"},
        {"Origin": "http://other.invalid"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "image"},
        {"Sec-Fetch-Site": "same-site", "Sec-Fetch-Dest": "iframe"},
    ],
    ids=str,
)
def test_other_sites_cannot_call_it(workbench, headers):
    assert workbench.ask("/api/jobs", **headers).status == 403
    assert workbench.ask("/work/simulation", {}, **headers).status == 403


def test_its_own_pages_and_a_link_from_elsewhere_can(workbench):
    assert workbench.ask("/api/jobs", Origin=workbench.url.rstrip("/")).status == 200
    assert workbench.ask("/", **{"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "document"}).status == 200


def test_off_loopback_it_demands_the_token(tmp_path, monkeypatch):
    # So that the test opens no port to the network.
    monkeypatch.setattr("heliotest.io.web.server.is_loopback", lambda address: False)
    with heliotest.serve(tmp_path, port=0) as served:
        site = Site(served.url)
        for path in ("/", "/api/jobs", "/openapi.json", "/static/new.js", "/?token=", "/?token=%C3%A4"):
            assert site.ask(path).status == 401
        assert site.ask("/new", {}, Authorization="Bearer wrong").status == 401
        assert site.ask("/api/jobs", Authorization=f"Bearer {served.token}").json == []
        cookie = site.ask(served.url[served.url.index("/?") :]).headers["Set-Cookie"].partition(";")[0]
        assert site.ask("/api/jobs", Cookie=cookie).status == 200
        assert site.ask("/new", {}, Cookie=cookie, Origin="http://other.invalid").status == 403


def test_no_name_or_link_leads_out_of_the_folder(workbench, empty_workbench, tmp_path):
    site, outside = empty_workbench, tmp_path / "outside"
    shutil.copytree(workbench.folder / "lab", outside)
    shutil.copytree(outside, site.folder / "inside")
    (site.folder / "link").symlink_to(outside)
    (site.folder / "hollow").mkdir()
    (site.folder / "hollow/record.sqlite").symlink_to(outside / "record.sqlite")
    shutil.copytree(outside, site.folder / "deep")
    (site.folder / "deep/A").mkdir()
    (site.folder / "deep/A/report.html").symlink_to(outside / "report.html")
    assert [job["name"] for job in site.ask("/api/jobs").json] == ["inside"]
    names = "../outside", "%2e%2e%2foutside", "inside/../../outside", str(outside), "link", "hollow"
    for name in (*names, "inside/..", "inside/%00", "inside/" + "x" * 300):
        for screen in ("api/jobs", "jobs", "live"):
            assert site.ask(f"/{screen}/{name}").status == 404, (screen, name)


def test_what_an_upload_names_must_lie_in_the_folder(empty_workbench, tmp_path):
    site, outside = empty_workbench, tmp_path / "outside.yaml"
    outside.write_text("extends: huang-1990\ntitle: Secret\n")
    (site.folder / "relay.yaml").write_text("extends: ../outside.yaml\n")
    (site.folder / "linked.yaml").symlink_to(outside)
    (site.folder / "ours.yaml").write_text("extends: huang-1990\ntitle: Our own\n")
    for parent in (outside, "../../../outside.yaml", "../../relay.yaml", "../../linked.yaml"):
        stage = staged(site, {"roof.csv": LOG, "lab.yaml": f"extends: {parent}\n".encode()})
        form = site.ask(f"{stage}/form").text
        assert "outside the served folder" in form and "Secret" not in form and "Our own" in form
        assert site.ask(f"{stage}/analysis", ORDER | {"rules": "upload/lab.yaml"}).status == 400
    stage = staged(site, {"roof.csv": LOG})
    for change, words in [
        ({"text": f"{SETUP}lab: {{logo: {tmp_path / 'logo.png'}}}"}, "outside the served folder"),
        ({"rules": str(outside)}, "choose a standard"),
        ({"name": "../made"}, "a name has"),
        ({"name": "ours.yaml"}, "exists already"),
    ]:
        assert words in site.ask(f"{stage}/analysis", ORDER | change).json["error"]["message"]


def test_an_upload_stays_on_its_stage_and_replaces_no_other(empty_workbench, tmp_path):
    staged(empty_workbench, {"../../../a.csv": b"1", "..\\a.csv": b"2", "a.csv": b"2", "huang-1990": b"3"})
    kept = {path.name: path.read_bytes() for path in tmp_path.rglob("*") if path.parent.name == "uploads"}
    assert kept == {"a.csv": b"1", "(2) a.csv": b"2", "_huang-1990": b"3"}
    assert list(tmp_path.iterdir()) == [empty_workbench.folder]


def test_uploads_have_a_stated_limit(empty_workbench, monkeypatch):
    assert "500 MB" in empty_workbench.ask("/new").text
    stage = staged(empty_workbench, {"large.csv": bytes(3_000_000)})
    monkeypatch.setattr(staging, "MAX_UPLOAD_BYTES", 3_000_010)
    refused = empty_workbench.ask(f"{stage}/file?name=more.csv", bytes(11), "PUT")
    assert refused.status == 413 and "500 MB" in refused.json["error"]["message"]
    assert {path.name for path in empty_workbench.folder.rglob("*.*") if path.is_file()} == {"large.csv"}


def test_nothing_is_left_of_work_that_is_cancelled_or_outlived(tmp_path):
    (killed := tmp_path / ".heliotest-staging-old").mkdir()
    (killed / "lock").touch()
    with heliotest.serve(tmp_path, port=0) as served:
        site = Site(served.url)
        work = site.ask("/work/simulation", {}).json
        assert site.ask(f"/work/{work['id']}", method="DELETE").json["state"] == "cancelled"
        assert list(tmp_path.iterdir()) == []
        stage = staged(site, {"roof.csv": LOG})
        heliotest.serve(tmp_path, port=0).close()
        assert site.ask(f"{stage}/analysis", ORDER).json["state"] == "working"
    assert list(tmp_path.iterdir()) == []
