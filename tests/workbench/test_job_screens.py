"""The lab's log has a wind of 7 m/s from 11:00 to 11:20, and otherwise 3; its rules allow 4.5."""

import io
import json
import random
import shutil
from datetime import datetime, timedelta
from urllib.parse import quote

import pytest
from playwright.sync_api import expect
from support.browser import PHONE, fits, tab_to
from support.synthetic_logs import lab_log

import heliotest

expect.set_options(timeout=30_000)
OUTCOMES_AND_MARGINS = """(rules) => rules.map((rule) => [
  rule.dataset.rule,
  [rule.dataset.outcome, parseFloat(rule.querySelector('[data-label=Margin]').textContent) || 0],
])"""


def settle(page):
    page.wait_for_function("() => !document.querySelector('[aria-busy=true]')")


def visit(page, site, path):
    page.goto(site.url + path)
    settle(page)


def stored_files(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def place_of(page, clock):
    """Where a time of the log's day is on the screen."""
    page.locator("#chart").scroll_into_view_if_needed()
    view = json.loads(page.locator("[data-view]").get_attribute("data-view"))
    time = datetime.fromisoformat(f"2024-06-03T{clock}+02:00").timestamp()
    box = page.locator(".strip").first.bounding_box()
    share = (time - view["start"]) / (view["end"] - view["start"])
    return box["x"] + view["left"] + share * view["pixels"], box["y"] + 40


def test_page_route_and_command_agree_at_random_moments(page, workbench, cli):
    visit(page, workbench, "jobs/lab")
    chance, verdicts = random.Random(17), set()
    for number in range(6):
        # One in each part of the log, and never on the windows' grid of whole minutes.
        later = timedelta(minutes=20 + 36 * number + chance.randrange(20), seconds=chance.randrange(1, 60))
        at = (datetime(2024, 6, 3, 10) + later).isoformat()
        told = cli("explain", workbench.folder / "lab", "--at", at, "--json").json
        assert workbench.ask(f"/api/jobs/lab/explain?at={quote(at)}").json == told
        page.fill("#at", at)
        page.press("#at", "Enter")
        banner = page.locator(f"#why [data-at^='{at}']")
        assert float(banner.get_attribute("data-end")) == datetime.fromisoformat(told["end"]).timestamp()
        assert ("Accepted as a point" in banner.inner_text()) == told["point"]
        shown = dict(page.locator(".rule").evaluate_all(OUTCOMES_AND_MARGINS))
        assert shown == {
            rule["id"]: [rule["outcome"], pytest.approx(rule["margin"] or 0, rel=1e-3)]
            for rule in told["rules"]
        }
        assert page.locator(".chain li").all_text_contents() == told["fired"]
        verdicts.add(told["accepted"])
    assert verdicts == {True, False}


def test_a_mouse_explains_zooms_and_excludes_after_a_preview(page, workbench, empty_workbench):
    lab = shutil.copytree(workbench.folder / "lab", empty_workbench.folder / "Süd #1")
    visit(page, empty_workbench, f"jobs/{quote(lab.name)}")
    page.mouse.click(*place_of(page, "11:12"))
    wind = page.locator("[data-rule=wind]")
    expect(wind).to_contain_text("-2.5 m/s")
    assert wind.locator("summary").inner_text().count("7 m/s") == 1 and wind.locator(".plot").count() == 1

    holder = page.locator("[data-points]").first
    x, y, _ = max(json.loads(holder.get_attribute("data-points")))
    scale = holder.locator(".plot").bounding_box()["width"] / 560
    holder.locator(".plot").click(position={"x": x * scale, "y": y * scale})
    # The hottest point is that of the last half hour.
    expect(page.locator("#why .banner")).to_contain_text("Accepted as a point")
    assert "2024-06-03 13:30" < page.input_value("#at") < "2024-06-03 14:00"

    page.mouse.move(*place_of(page, "12:01"))
    page.mouse.down()
    page.mouse.move(*place_of(page, "12:29"))
    page.mouse.up()
    page.click("#exclude-selected")
    page.fill("#by", "A. Tester")
    page.fill("#reason", lab_log.HOSTILE)
    before, points = stored_files(lab), len(heliotest.load(lab).points())
    page.click("text=Preview")
    expect(page.locator("#preview")).to_contain_text("4 points lost")
    assert stored_files(lab) == before
    page.click("text=Exclude for good")
    expect(page.locator("#exclusions")).to_contain_text(lab_log.HOSTILE)
    assert len(heliotest.load(lab).points()) == points - 4 and page.evaluate("window.attacked") is None

    again = {"start": "2024-06-03", "end": "2024-06-03", "by": "A", "reason": "B", "previewed": "0" * 64}
    assert "preview again" in empty_workbench.ask(f"/parts/exclude/{quote(lab.name)}", again).text
    page.click("text=Verify and download")
    page.wait_for_url("**/record/*")  # until its scripts have loaded
    page.get_by_role("button", name="Verify").click()
    expect(page.locator("section .banner")).to_contain_text("Verified.")


def test_the_keyboard_alone_audits_and_tunes_on_a_phone(page, workbench, tmp_path):
    lab, before = workbench.folder / "lab", stored_files(workbench.folder)
    page.set_viewport_size(PHONE)
    visit(page, workbench, "jobs/lab")
    tab_to(page, page.locator("#chart"))
    for key in ["ArrowLeft"] * 11 + ["Enter"] + ["+"] * 4:
        page.keyboard.press(key)
    expect(page.locator("#why .banner")).to_contain_text("wind")
    expect(page.locator("#shown")).to_have_text("2024-06-03 11:15:25 to 2024-06-03 11:16:25")
    assert fits(page)

    visit(page, workbench, "tune/lab")
    field = page.locator("[name='wind.max']")
    tab_to(page, field)
    page.keyboard.type("3 kg\n")
    page.keyboard.press("Tab")
    expect(field).to_have_attribute("aria-invalid", "true")
    page.keyboard.press("End")
    expect(page.locator("#gist")).to_contain_text("Trial")
    limit = field.input_value()
    tried = heliotest.analyze(lab, settings={"wind.max": limit})
    stored = len(heliotest.load(lab).points())
    assert page.locator("[data-value=points] b").all_text_contents() == [
        str(stored),
        "32",
    ]
    assert page.locator("#trial .legend").first.inner_text().count("Stored") >= 2 and fits(page)
    page.focus("#title")
    page.keyboard.press("Tab")
    with page.expect_download() as download:
        page.keyboard.press("Enter")
    download.value.save_as(saved := tmp_path / "mine.yaml")
    assert "extends: huang-1990" in saved.read_text()
    assert heliotest.analyze(lab, rules=saved).values() == tried.values()
    assert stored_files(workbench.folder) == before


def test_downloads_are_the_commands_files_and_store_nothing(page, workbench):
    lab, before = workbench.folder / "lab", stored_files(workbench.folder)
    assert workbench.ask("/files/results.json/lab").text == (lab / "results.json").read_text()
    assert "Efficiency" in workbench.ask("/files/customer-report.html/lab").text
    assert workbench.ask("/files/record.sqlite/lab").status == 404
    assert len(workbench.ask("/exports/samples/lab").text.splitlines()) == 1 + 1440
    page.set_viewport_size(PHONE)
    visit(page, workbench, "record/lab")
    with page.expect_download() as download:
        page.click("a:text-is('SAM')")
    heliotest.export(lab, "sam", file=(printed := io.StringIO()))
    assert download.value.path().read_text() == printed.getvalue() and "FRta" in printed.getvalue()
    page.fill("#flow", "brisk")
    page.click("a:text-is('TRNSYS')")
    expect(page.locator(".error:visible")).to_contain_text("brisk")
    assert fits(page) and stored_files(workbench.folder) == before


def test_each_specimen_has_its_own_screens(cli, empty_workbench, tmp_path):
    made, _ = lab_log.analyze(cli, tmp_path, setup=lab_log.PAIR)
    shutil.move(made, empty_workbench.folder / "pair")
    for screen in ("jobs", "tune", "record"):
        assert 'data-address="pair/B%202"' in empty_workbench.ask(f"/{screen}/pair/B%202").text
    assert "Rejected by" in empty_workbench.ask("/parts/why/pair/B%202?at=2024-06-03T11:15:07").text
    assert "B 2" in empty_workbench.ask("/parts/compare/pair/A?other=pair/B%202").text


@pytest.mark.parametrize(
    "path, status, words",
    [
        ("chart/lab?start=2024-06-03&end=2024-06-04&channel=wnd", 400, "wind"),
        ("chart/lab?start=2024-06-03&end=2024-06-02", 400, "must end after"),
        ("chart/lab?start=2020-06-03&end=2020-06-04&channel=wind", 200, "No reading"),
        ("why/lab?at=2024-06-05T12:00", 200, "No window was judged"),
        ("why/lab?at=noon", 400, "noon"),
        ("compare/lab?other=..", 404, "no job"),
    ],
)
def test_a_part_says_what_is_wrong_or_empty(workbench, path, status, words):
    answer = workbench.ask(f"/parts/{path}")
    assert answer.status == status and words in answer.text
