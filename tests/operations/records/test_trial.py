"""A trial builds on stored verdicts, and must still give what a whole new analysis gives."""

import shutil

import pytest
from support.synthetic_logs import lab_log

import heliotest
from heliotest.engine.judging.window_rules import WindowRules
from heliotest.records import trial as trials
from heliotest.records.trial import trial

SIGNED = {"by": "Tester", "reason": "a test"}


@pytest.fixture(scope="module")
def pair(cli, tmp_path_factory):
    folder = tmp_path_factory.mktemp("pair")
    return lab_log.analyze(cli, folder, "--set", "inlet-steady.max=0.5", setup=lab_log.PAIR)[0]


@pytest.fixture
def measured(monkeypatch):
    """For each block, the criteria that were read; None for all."""
    asked, read = [], WindowRules.read

    def noting(self, samples, windows, only=None):
        asked.append(only)
        return read(self, samples, windows, only)

    monkeypatch.setattr(WindowRules, "read", noting)
    return asked


@pytest.mark.parametrize(
    "settings, moved",
    [
        ({"wind.max": 8}, ["wind"]),
        ({"wind.max": 1}, ["wind"]),
        ({"wind.max": "30 km/h", "inlet-steady.max": 9}, ["inlet-steady", "wind"]),
        ({"wind.max": "mean(flow) / 0.01 kg/s * 2 m/s"}, ["wind"]),
        ({"wind.over": "20 min"}, None),
        ({"windows.lead-in": "2 min"}, None),
        ({"windows.missing": "skip"}, None),
    ],
)
def test_a_trial_measures_what_moved_and_equals_an_analysis(pair, measured, settings, moved):
    tried = trial(pair, settings)
    assert measured and all((only and sorted(only)) == moved for only in measured)
    assert tried == heliotest.analyze(pair, settings=settings).results


def test_a_trial_follows_each_change_of_the_record(pair, tmp_path):
    folder, settings = shutil.copytree(pair, tmp_path / "copy"), {"inlet-steady.max": 0.2}
    seen = [trial(folder, settings)]
    for change in (
        lambda: heliotest.exclude(folder / "A", "2024-06-03T12:10", "2024-06-03T12:40", **SIGNED),
        lambda: heliotest.correct(folder, "wind", scale=0.5, **SIGNED),
    ):
        change()
        tried = trial(folder, settings)
        assert tried not in seen and tried == heliotest.analyze(folder, settings=settings).results
        seen.append(tried)


def test_verdicts_of_other_versions_are_not_built_on(pair, measured, monkeypatch):
    monkeypatch.setattr(trials, "versions", lambda: {"heliotest": "99"})
    trial(pair, {"wind.max": 8})
    assert set(measured) == {None}
