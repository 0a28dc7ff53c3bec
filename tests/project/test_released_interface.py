"""A program written against a release keeps working. The lists in releases/ were made by the releases."""

import re

import pytest
from support.checkout import ROOT
from support.interface import NEEDS, PARTS

RELEASES = sorted((ROOT / "tests/project/releases").glob("*.txt"))


def promised(release, part):
    _, *sections = re.split(r"^\[(\w+)\]\n", release.read_text(encoding="utf-8"), flags=re.M)
    return set(dict(zip(sections[::2], sections[1::2], strict=True))[part.__name__].splitlines())


def broken(before, now):
    """What has gone, and what an old command or function now demands."""
    gone = {line for line in before - now if NEEDS not in line}
    demanded = {line for line in now - before if NEEDS in line and line.partition(NEEDS)[0] in before}
    return sorted(gone | demanded)


@pytest.mark.parametrize("part", PARTS, ids=lambda part: part.__name__)
def test_nothing_that_was_released_has_gone(part, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    now = set(part())
    assert RELEASES
    for release in RELEASES:
        assert broken(promised(release, part), now) == [], release.stem


def test_a_lost_flag_and_a_new_demand_break_the_promise_and_additions_do_not():
    before = {"run", "run: --seed", "run needs --rig"}
    now = {"run", "run: --site", "run needs --site", "serve", "serve needs --port"}
    assert broken(before, now) == ["run needs --site", "run: --seed"]
