import pytest
from support.browser import PHONE, fits, tab_to
from support.checkout import ROOT
from support.synthetic_logs import lab_log

import heliotest

LOG, SETUP = ROOT / "examples/roof.csv", ROOT / "examples/roof.yaml"
ANSWERS = {
    "specimen.area": "2",
    "fluid": "water",
    "specimen.tilt": "35",
    "specimen.azimuth": "180",
    "site.latitude": "48",
    "site.longitude": "7.8",
    "log.time.zone": "Europe/Berlin",
    "rules": "ASHRAE 93-77",
}
DRAGGED = """(files) => {
  const dragged = new DataTransfer();
  for (const [name, text] of Object.entries(files)) dragged.items.add(new File([text], name));
  return dragged;
}"""


def control(page, key):
    return page.locator(f'[id="{key}"]')


def file_of(name, text):
    return {"name": name, "mimeType": "text/plain", "buffer": text.encode()}


def test_from_two_logs_to_a_result_by_keyboard(page, empty_workbench, tmp_path):
    lines = LOG.read_text(encoding="utf-8").splitlines(keepends=True)
    parts = [file_of("roof.csv", "".join(lines[:302])), file_of("z.csv", "".join(lines[:2] + lines[302:]))]
    page.goto(empty_workbench.url)
    tab_to(page, page.get_by_role("link", name="Analyse a log"))
    page.keyboard.press("Enter")
    page.wait_for_url("**/new")
    with page.expect_file_chooser() as chooser:
        tab_to(page, control(page, "files"))
        page.keyboard.press("Space")
    chooser.value.set_files(parts)
    page.locator("h2:focus").wait_for()
    assert page.get_by_label("Channel of G_tilted").input_value() == "irradiance"
    assert page.locator(".columns path[d^=M]").count() == 6
    for key, text in ANSWERS.items():
        tab_to(page, control(page, key))
        page.keyboard.type(text)
    tab_to(page, control(page, "download"))
    with page.expect_download() as download:
        page.keyboard.press("Enter")
    download.value.save_as(saved := tmp_path / "saved.yaml")
    page.locator("#download:focus").wait_for()
    page.keyboard.press("Shift+Tab")
    page.keyboard.press("Enter")
    page.wait_for_url("**/jobs/roof", wait_until="commit")
    [job] = empty_workbench.folder.iterdir()
    # The true values of the example.
    assert heliotest.load(job).values()["fr_ta"] == pytest.approx(0.72, abs=0.003)
    assert heliotest.load(job).values() == heliotest.analyze(saved, LOG, rules="ashrae-93-1977").values()
    assert saved.read_text() == (job / "setup.yaml").read_text()
    assert heliotest.verify(job).intact


def test_on_a_phone_errors_stand_beside_their_fields_and_leave_no_job(page, empty_workbench):
    page.set_viewport_size(PHONE)
    page.goto(empty_workbench.url)
    assert fits(page)
    page.get_by_role("link", name="Open the example").click()

    def refused(field, wrong):
        right = field.input_value()
        field.fill(wrong)
        page.get_by_role("button", name="Analyse").click()
        field.and_(page.locator("[aria-invalid]:focus")).wait_for()
        message = control(page, field.get_attribute("aria-describedby").split()[0]).inner_text()
        assert fits(page)
        field.fill(right)
        return message

    assert "Europe/Berlin" in refused(control(page, "log.time.zone"), "Europe/Berln")
    assert "Fill this in" in refused(control(page, "name"), "")
    assert "W" in refused(page.get_by_label("Unit of Flow"), "W")
    # Only the analysis itself finds this one.
    page.get_by_label("Channel of Wind").select_option("")
    control(page, "rules").select_option("huang-1990")
    page.get_by_role("button", name="Analyse").click()
    page.get_by_role("button", name="Waive these rules").click()
    assert "wind: " in control(page, "waive").input_value()
    page.get_by_role("button", name="Analyse").click()
    page.get_by_role("button", name="Cancel").click()
    page.get_by_text("Cancelled. Nothing was stored.").wait_for()
    assert empty_workbench.ask("/api/jobs").json == []
    assert not list(empty_workbench.folder.rglob("record.sqlite"))


def test_users_files_stay_text_and_a_bad_one_says_why(page, empty_workbench):
    log = LOG.read_text(encoding="utf-8").replace("Wind (m/s)", "<img src=x onerror=attacked=1>")
    setup = f"{SETUP.read_text(encoding='utf-8')}lab: {{name: '</textarea>{lab_log.HOSTILE}'}}\nwaiv: 1\n"
    page.goto(f"{empty_workbench.url}new")
    dragged = page.evaluate_handle(DRAGGED, {"a.csv": log, "empty.csv": "", "s.yaml": setup})
    page.dispatch_event("h1", "drop", {"dataTransfer": dragged})
    assert "empty.csv" in page.locator(".files .error").inner_text()
    page.get_by_label("Remove empty.csv").click()
    page.locator(".files .error").wait_for(state="detached")
    assert control(page, "setup").input_value() == setup
    control(page, "rules").select_option(label="ASHRAE 93-77")
    control(page, "analyse").click()
    page.locator("#setup[aria-invalid]").wait_for()
    assert control(page, "setup-error").inner_text().startswith(f"Line {len(setup.splitlines())}: ")
    assert "<img src=x" in page.locator(".columns").inner_text() and not page.locator("main img").count()


def test_the_list_gives_verdict_and_value(page, workbench):
    page.set_viewport_size(PHONE)
    page.goto(workbench.url)
    job = page.locator(".job", has=page.get_by_role("link", name="lab", exact=True))
    assert lab_log.HOSTILE in job.inner_text() and "ASHRAE 93-1986" in job.inner_text()
    assert float(job.locator(".value b").inner_text()) == pytest.approx(0.75, abs=0.001)
    assert fits(page) and not page.locator("main img").count()


def test_an_empty_folder_offers_a_simulated_run(page, empty_workbench):
    page.goto(empty_workbench.url)
    page.get_by_role("button", name="Simulate a run").click()
    assert "Complete" in page.locator(".job").inner_text(timeout=120_000)
    assert [job["source"] for job in empty_workbench.ask("/api/jobs").json] == ["simulated"]
