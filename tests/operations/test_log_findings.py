"""What a log's reading leaves in the results."""

import json

import numpy as np
import pandas as pd
import pytest

SETUP = """
site: {latitude: 48, longitude: 8}
specimen: {area: 2 m2, tilt: 35 deg, azimuth: 180 deg}
fluid: water
waive: {diffuse-fraction: not measured}
log:
  time: {zone: UTC}
  channels:
    inlet: {column: inlet, unit: C}
    outlet: {column: outlet, unit: C}
    flow: {column: flow, unit: kg/h}
    ambient: {column: ambient, unit: C}
    wind: {column: wind, unit: m/s}
    irradiance: {column: irradiance, unit: W/m2}
"""
MEANS = {"inlet": 25, "outlet": 35, "flow": 144, "ambient": 22, "wind": 2.5, "irradiance": 1000}


@pytest.fixture
def analyzed(cli, tmp_path):
    """A steady hour at 10 s, with one channel perhaps in a file of its own."""

    def analyze(apart="irradiance", every=1, spoil=lambda text: text, rules="ashrae-93-1977"):
        stamps = pd.date_range("2024-06-10 11:00", periods=361, freq="10s", name="time")
        noise = np.random.default_rng(1).normal(1, 0.0003, (len(stamps), len(MEANS)))
        frame = pd.DataFrame(noise * list(MEANS.values()), stamps, list(MEANS)).round(3)
        texts = SETUP, spoil(frame.drop(columns=apart).to_csv()), frame[[apart]][::every].to_csv()
        paths = [tmp_path / name for name in ("setup.yaml", "plant.csv", "other.csv")]
        for path, text in zip(paths, texts, strict=True):
            path.write_text(text)
        done = cli("analyze", *paths, "--rules", rules, "--out", tmp_path / "out")
        results = json.loads((tmp_path / "out/results.json").read_text())
        findings = {finding["id"]: finding["message"] for finding in results["findings"]}
        return results["tests"]["steady-state"]["points"]["accepted"], findings, done.out + done.err

    return analyze


def test_a_channel_that_is_fine_enough_gives_points(analyzed):
    accepted, findings, _ = analyzed(every=2)
    assert accepted
    assert not findings.keys() & {"slow-channel", "rows-repaired"}


@pytest.mark.parametrize("channel", ["irradiance", "inlet"])
def test_a_slow_channel_does_not_pass_for_a_steady_one(analyzed, cli, tmp_path, channel):
    accepted, findings, shown = analyzed(channel, every=90)
    assert not accepted
    assert "only every 15 min" in findings["slow-channel"]
    assert "too seldom" in " ".join(shown.split())
    assert cli("verify", tmp_path / "out").status == 0
    assert "900 s" in cli("export", tmp_path / "out", "setup").out


def test_points_that_rest_on_interpolation_say_so(analyzed):
    accepted, findings, _ = analyzed("wind", every=30)
    assert accepted
    assert "too seldom for a sure mean" in findings["slow-channel"]


def test_a_sampling_rule_is_unknown_for_a_slow_channel(analyzed, cli, tmp_path):
    _, findings, _ = analyzed("wind", every=6, rules="huang-1990")
    assert "too seldom for sampling" in findings["slow-channel"]
    shown = cli("explain", tmp_path / "out", "--at", "2024-06-10T11:45:00Z").out
    assert all("unknown" in line for line in shown.splitlines() if " sampling " in line)
    assert " sampling " in shown


def test_many_dropped_rows_are_a_finding(analyzed):
    _, findings, shown = analyzed(spoil=lambda text: text.replace("2024-06-10 11:2", "??"))
    assert "plant.csv: 60 " in findings["rows-repaired"]
    assert "dropped, repaired" in " ".join(shown.split())
