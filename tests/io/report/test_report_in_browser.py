import json
import re
import subprocess
import sys
from datetime import datetime
from http.client import HTTPConnection
from urllib.parse import urlsplit

import pandas as pd
import pytest
from support.browser import PHONE
from support.synthetic_logs import lab_log

import heliotest
from heliotest.engine.data.events import Event
from heliotest.engine.station.alerts import Alerts
from heliotest.io.record import Record
from heliotest.knowledge.errors import InputError


@pytest.fixture(scope="module")
def folder(cli, tmp_path_factory):
    folder, _ = lab_log.analyze(
        cli, tmp_path_factory.mktemp("report"), "--set", "wind.max=4", name=lab_log.HOSTILE
    )
    span = "2024-06-03T13:00", "2024-06-03T13:05"
    assert cli("exclude", folder, *span, "--by", lab_log.HOSTILE, "--reason", lab_log.HOSTILE).status == 0
    return folder


def click_at(page, moment):
    day = page.locator(".day").first
    first, last = (float(day.get_attribute(name)) for name in ("data-from", "data-to"))
    share = (datetime.fromisoformat(f"2024-06-03T{moment}+02:00").timestamp() - first) / (last - first)
    chart = day.locator("svg")
    chart.click(position={"x": chart.bounding_box()["width"] * (0.096 + 0.854 * share), "y": 80})
    return " ".join(day.locator(".why").inner_text().split())


def test_the_report_stands_alone_and_explains_a_clicked_moment(page, folder):
    asked = []
    page.on("request", lambda request: asked.append(request.url))
    page.goto((folder / "report.html").as_uri())
    assert asked == [page.url]
    assert "with 2 deviations" in page.locator(".banner").inner_text()
    assert float(page.locator(".card b").first.inner_text()) == pytest.approx(0.75, abs=0.001)
    assert page.locator(".plot").count() and "wind" in page.locator(".rejections").inner_text()
    assert "irradiance-floor" in page.locator("#unconfirmed").inner_text()
    windy = click_at(page, "11:15")
    assert "rejected by wind" in windy and "wind fail 7 m/s at most 4 m/s" in windy
    assert "accepted point" in click_at(page, "12:12")
    page.keyboard.press("Shift+ArrowRight")
    assert re.match(r"12:4[12]", page.locator(".why").inner_text())


def test_users_text_stays_text(page, folder):
    page.goto((folder / "report.html").as_uri())
    assert page.title() == page.locator("h1").inner_text() == f"Test report: {lab_log.HOSTILE}"
    assert f"Excluded by {lab_log.HOSTILE}" in click_at(page, "13:03")
    assert page.locator("img").count() == 0 and page.evaluate("window.attacked") is None


def test_the_report_fits_a_phone_and_a_printed_page(page, folder):
    page.set_viewport_size(PHONE)
    page.goto((folder / "report.html").as_uri())
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
    page.emulate_media(media="print")
    printable = round((210 - 2 * 14) / 25.4 * 96)
    page.set_viewport_size({"width": printable, "height": 1000})
    assert page.evaluate("document.documentElement.scrollWidth") <= printable
    assert 3 <= len(re.findall(rb"/Type /Page\b", page.pdf(prefer_css_page_size=True))) <= 10


def test_a_log_with_no_point_has_its_days_energy_and_the_option_that_admits_one(cli, page, graz, tmp_path):
    cli("analyze", graz.setup, graz.may, "--rules", "huang-1990", "--out", tmp_path)
    page.goto((tmp_path / "report.html").as_uri())
    assert "No result" in page.locator(".banner").inner_text()
    assert "--set sampling.max=60" in page.locator(".nearest").inner_text()
    sun = pd.read_csv(graz.may, sep=";", usecols=["rd_gti"]).rd_gti
    assert f"{sun.clip(lower=0).sum() / 60_000:.1f} kWh/m² of sun" in page.locator("#days").inner_text()
    page.get_by_label("2017-05-07").click()
    assert page.locator(".day h3").inner_text().startswith("2017-05-07 · no point")


def test_the_live_page_follows_a_record_as_it_grows_on_a_phone(page, folder, tmp_path):
    with Record.open(folder) as finished:
        header, samples = finished.header | {"source": "rig"}, finished.samples()
    record = Record.create(tmp_path, header)
    record.commit()
    page.set_viewport_size(PHONE)
    with heliotest.watch(tmp_path, port=0) as live:
        page.goto(live.url)
        assert "Running" in page.locator("#status").inner_text()
        record.add_samples(samples.take(slice(450)))
        record.add_event(Event(samples.time[400], "state", "measure"))
        record.add_event(Event(samples.time[440], "alarm", lab_log.HOSTILE, data={"id": "storm"}))
        record.commit()
        light = page.locator('.lights tr[data-outcome="fail"]').inner_text()
        assert " ".join(light.split()) == "wind the mean wind is in range at most 4 m/s 7 m/s margin -3 m/s"
        assert "measure" in page.locator(".state").inner_text()
        assert lab_log.HOSTILE in page.locator(".alert").inner_text() and not page.locator("img").count()
        assert page.locator(".progress progress").count()
        assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
        record.close()
        page.get_by_text("Interrupted").wait_for()
    page.get_by_text("No connection").wait_for()


def test_an_alert_lasts_until_something_ends_it():
    alarm = Event(1, "alarm", "storm", "A", {"id": "storm"})
    prompt = Event(2, "prompt", "cover it", "", {"actuator": "cover"})
    done = Event(3, "prompt", "done", "", {"actuator": "cover", "done": True})
    others, own = (Event(4, "run", "gone", name, {"cleared": ["storm"]}) for name in "BA")
    assert Alerts([alarm, prompt, others]).open() == [alarm, prompt]
    assert Alerts([alarm, prompt, done, own]).open() == []


def test_watch_serves_on_loopback_and_only_reads(folder):
    command = [sys.executable, "-m", "heliotest", "watch", folder, "--port", "0", "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            url = urlsplit(json.loads("".join(process.stdout.readline() for _ in range(3)))["url"])
            assert url.hostname == "127.0.0.1"

            def status(method, path, **headers):
                connection = HTTPConnection(url.hostname, url.port, timeout=240)  # watch yields the CPU
                connection.request(method, path, headers=headers)
                with connection.getresponse() as response:
                    return response.status

            assert status("GET", "/") == 200
            assert status("GET", "/record.sqlite") == 404
            assert status("POST", "/") == 405
            assert status("GET", "/", Host="other.invalid") == 403
            with pytest.raises(InputError, match="cannot listen"):
                heliotest.watch(folder, port=url.port)
        finally:
            process.terminate()
