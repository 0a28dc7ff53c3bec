"""The report's time line and `explain --at` name the same window."""

import random
from datetime import datetime

import pytest
from support.synthetic_logs import lab_log

import heliotest
from heliotest.io.report import timeline

CLOCK = """
format: 1
title: By the clock
extends: huang-1990
tests: {steady-state: {windows: {kind: clock, data: 10 min}}}
"""
CLICK = """time => {
  const day = document.querySelector(".day"), chart = day.querySelector("svg"), {from, to} = day.dataset;
  const x = 96 + 854 * (time - from) / (to - from);
  const place = new DOMPoint(x, 80).matrixTransform(chart.getScreenCTM());
  chart.dispatchEvent(new MouseEvent("click", {clientX: place.x, clientY: place.y}));
  return [...day.querySelectorAll(".why p")].map(line => line.textContent);
}"""


def analysis(folder, clock):
    """Of `lab_log`, without its samples from 12:00 to 12:40."""
    log = lab_log.frame()
    log[~log.time.between("2024-06-03T12:00:01", "2024-06-03T12:40")].to_csv(folder / "log.csv", index=False)
    (folder / "setup.yaml").write_text(lab_log.SETUP)
    (folder / "clock.yaml").write_text(CLOCK)
    rules = folder / "clock.yaml" if clock else "huang-1990"
    return heliotest.analyze(folder / "setup.yaml", folder / "log.csv", rules=rules, out=folder / "out")


def told(result, clock):
    """The command's answer, in the page's words."""
    window = heliotest.explain(result, f"2024-06-03T{clock}")
    if not window["judged"]:
        return "no window was judged here."
    verdict = f"rejected by {', '.join(window['rejected_by'])}"
    if window["accepted"]:
        verdict = "accepted point" if window["point"] else "passed, but overlaps a point"
    return f"{verdict} ({window['start'][11:19]} to {window['end'][11:19]})"


@pytest.mark.parametrize(("clock", "thinned"), [(False, True), (True, False)])
def test_the_report_and_the_command_agree_at_random_moments(page, tmp_path, monkeypatch, clock, thinned):
    if thinned:
        monkeypatch.setattr(timeline, "_MOST_MEASURES", 0)
    result = analysis(tmp_path, clock)
    page.goto(result.report.as_uri())
    first, chance = (
        datetime.fromisoformat("2024-06-03T10:00+02:00").timestamp(),
        random.Random(clock + thinned),
    )
    verdicts = set()
    for part in range(1, 16):
        readings, answer, *_ = page.evaluate(CLICK, first + 900 * (part + chance.random()))
        assert answer == f"steady-state: {told(result, readings[:8])}"
        verdicts.add(answer.split()[1])
    assert {"accepted", "rejected", "no"} <= verdicts


def test_a_clock_window_holds_the_time_and_a_gap_has_no_window(cli, tmp_path):
    result = analysis(tmp_path, clock=True)
    assert told(result, "11:15").endswith("(11:10:00 to 11:20:00)")
    gap = heliotest.explain(result, "2024-06-03T12:20")
    assert (gap["judged"], gap["accepted"], gap["end"], gap["rules"]) == (False, False, None, [])
    assert "T12:00:00+02:00, and the next ends at 2024-06-03T12:50" in gap["message"]
    late = cli("explain", result.folder, "--at", "2024-06-04T12:00")
    assert (
        late.status == 0 and "No window was judged at 2024-06-04" in late.out and "none follows" in late.out
    )
