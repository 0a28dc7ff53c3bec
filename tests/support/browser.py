"""Fixtures for pages: one Chromium and one workbench for the whole suite.

A test fails if its page raises an error, breaks its content policy, or asks for anything off this computer.
"""

import json
import shutil
from dataclasses import dataclass
from http.client import HTTPConnection
from pathlib import Path
from urllib.parse import urlsplit

import pytest

import heliotest
from support.synthetic_logs import lab_log

DESKTOP = {"width": 1280, "height": 800}
PHONE = {"width": 360, "height": 740}


@pytest.fixture(scope="session")
def browser(chromium):
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture
def page(browser):
    """On a desktop's screen; `page.set_viewport_size(PHONE)` makes it a phone's."""
    page, faults = browser.new_page(viewport=DESKTOP), []

    def keep_local(route):
        faults.append(f"asked for {route.request.url}")
        route.abort()

    page.set_default_timeout(30_000)
    page.route(lambda url: url.startswith("http") and urlsplit(url).hostname != "127.0.0.1", keep_local)
    page.on("pageerror", lambda error: faults.append(error))
    page.on("console", lambda said: "Content Security Policy" in said.text and faults.append(said.text))
    yield page
    page.close()
    assert not faults


def fits(page):
    """Whether the page needs no scrolling sideways."""
    return page.evaluate("document.documentElement.scrollWidth") <= page.viewport_size["width"]


def tab_to(page, target, most=120):
    """Press Tab until the locator has the focus."""
    for _ in range(most):
        if target.evaluate("element => element === document.activeElement"):
            return
        page.keyboard.press("Tab")
    pytest.fail(f"the keyboard does not reach {target}")


@dataclass
class Answer:
    status: int
    headers: dict
    text: str

    @property
    def json(self):
        return json.loads(self.text)


@dataclass
class Site:
    url: str
    folder: Path | None = None

    def ask(self, path, body=None, method=None, **headers):
        """GET the path just as it is written, or POST `body`: bytes as they are, anything else as JSON."""
        address = urlsplit(self.url)
        if body is not None and not isinstance(body, bytes):
            body, headers = json.dumps(body), {"Content-Type": "application/json", **headers}
        connection = HTTPConnection(address.hostname, address.port, timeout=60)
        try:
            connection.request(method or ("GET" if body is None else "POST"), path, body, headers)
            answer = connection.getresponse()
            return Answer(answer.status, answer.headers, answer.read().decode(errors="replace"))
        finally:
            connection.close()


@pytest.fixture(scope="session")
def workbench(cli, tmp_path_factory):
    """A Site with the job `lab`: `lab_log`, with a hostile specimen's name. Change only copies of it."""
    folder = tmp_path_factory.mktemp("jobs")
    made, _ = lab_log.analyze(cli, tmp_path_factory.mktemp("lab"), name=lab_log.HOSTILE)
    shutil.move(made, folder / "lab")
    with heliotest.serve(folder, port=0) as served:
        yield Site(served.url, folder)


@pytest.fixture
def empty_workbench(tmp_path):
    """A Site of the test's own, over an empty folder."""
    (folder := tmp_path / "jobs").mkdir()
    with heliotest.serve(folder, port=0) as served:
        yield Site(served.url, folder)
