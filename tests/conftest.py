import contextlib
import io
import json
import os
import shutil
from dataclasses import dataclass
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import pytest
from hypothesis import HealthCheck, settings
from support.checkout import ROOT

pytest_plugins = ["support.pace", "support.browser"]

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def _require(found, what):
    if not found:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{what} is absent")
    return found


@pytest.fixture(scope="session")
def shared():
    folder = ROOT.parent / "shared"
    _require((folder / "data").is_dir(), "the reference data in ../shared")
    return folder


@pytest.fixture(scope="session")
def graz(shared):
    """The Graz collector field: its setup file, and its logs of a year, of May and of two days."""
    import sunpeek_exampledata as data

    return SimpleNamespace(
        setup=shared / "data/fhw/setup.yaml",
        year=Path(data.DEMO_DATA_PATH_1YEAR),
        may=Path(data.DEMO_DATA_PATH_1MONTH),
        two_days=Path(data.DEMO_DATA_PATH_2DAYS),
    )


@pytest.fixture(scope="session")
def chromium():
    names = ("chromium", "chromium-browser", "google-chrome")
    return _require(next(filter(None, map(shutil.which, names)), None), "Chromium")


@pytest.fixture(scope="session")
def mbpoll():
    return _require(shutil.which("mbpoll"), "mbpoll")


@pytest.fixture(scope="session")
def systemd_analyze():
    return _require(shutil.which("systemd-analyze"), "systemd-analyze")


@dataclass
class Finished:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture(scope="session")
def cli():
    """Run a command line in this process: `cli("explain", folder, "--json").json`."""
    from heliotest.cli import invoke

    def run(*arguments):
        out, err = io.StringIO(), io.StringIO()
        # `watch` lowers its process's priority for good, which would starve every later test.
        same_priority = mock.patch.object(os, "nice", create=True)
        with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err), same_priority:
            status = invoke([str(argument) for argument in arguments])
        return Finished(status, out.getvalue(), err.getvalue())

    return run
