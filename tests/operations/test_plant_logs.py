"""A field that gives just what its data sheet says has a ratio of 1, however it was logged."""

import json

import numpy as np
import pandas as pd
import pytest

import heliotest
from heliotest.io.report.wording import standing

HEAT, WEATHER = ["inlet", "outlet", "flow"], ["ambient", "irradiance", "diffuse", "wind"]
UNITS = dict(zip(HEAT + WEATHER, ("C", "C", "kg/s", "C", "W/m2", "W/m2", "m/s"), strict=True))
RATED = {"eta0_b": 0.75, "kd": 1, "a1": 3.5, "a2": 0, "a5": 1, "b0": 0}


def field(clouds=0.0):
    """Three days of 100 m2, every 5 minutes."""
    time = pd.date_range("2024-06-28", periods=3 * 288, freq="5min", name="time")
    rng, hour = np.random.default_rng(2), np.arange(len(time)) / 12
    facing = 0.09 + 0.9 * np.cos(np.radians(15 * (hour - 11.5)))
    diffuse = 90 * np.maximum(facing + 0.2, 0)
    light = 900 * np.maximum(facing, 0) ** 1.15 * (1 - clouds * (rng.random(len(time)) < 0.15)) + diffuse
    ambient, inlet = 18 + 5 * np.sin(np.radians(15 * (hour - 9))), 40 + rng.normal(0, 0.02, len(time))
    capacity = 2 * 4179
    power = np.maximum(100 * (0.75 * light - 3.5 * (inlet - ambient)) / (1 + 350 / 2 / capacity), 0)
    wind = rng.normal(2.5, 0.2, len(time))
    columns = inlet, inlet + power / capacity, 2.0 * (power > 0), ambient, light, diffuse, wind, power
    return pd.DataFrame(dict(zip([*UNITS, "power"], columns, strict=True)), time).round(2)


FIELD = field()


def check(folder, *tables, power=None):
    """The ratio, the count of valid hours, and the findings."""
    paths = [folder / f"{number}.csv" for number in range(len(tables))]
    for path, table in zip(paths, tables, strict=True):
        table.to_csv(path)
    units = {**UNITS, "flow": None, "power": power} if power else UNITS
    channels = {name: {"column": name, "unit": unit} for name, unit in units.items() if unit}
    setup = {
        "site": {"latitude": 48, "longitude": 8},
        "specimen": {"area": "100 m2", "tilt": "35 deg", "azimuth": "180 deg", "rated": RATED},
        "fluid": "water",
        "log": {"time": {"zone": "UTC"}, "channels": channels},
    }
    heliotest.analyze(setup, paths, rules="iso-24194", out=folder / "out")
    results = json.loads((folder / "out/results.json").read_text())
    test = results["tests"]["power-check"]
    findings = " ".join(f"{finding['id']}: {finding['message']}" for finding in results["findings"])
    return test["values"]["ratio"]["value"], test["points"]["accepted"], findings


def metered(step):
    return FIELD.assign(power=(48_210 + FIELD["power"].cumsum() / 12e3) // step * step)


def by_row(frame):
    return frame[list(UNITS)].melt(var_name="tag", ignore_index=False)


def changes():
    rows = by_row(FIELD)
    return rows[rows["value"].diff() != 0].rename_axis("last_changed")


def respelt(tag):
    rows = by_row(FIELD)
    rows.loc[(rows["tag"] == "inlet") & (rows.index.day == 29), "tag"] = tag
    return rows


LOGS = {
    "prefixes": (
        "W",
        lambda: [FIELD.assign(power=[f"{p / 1e3:.2f} kW" if p > 6e4 else f"{p} W" for p in FIELD["power"]])],
    ),
    "year first": (None, lambda: [FIELD.set_index(FIELD.index.strftime("%y.%m.%d %H:%M"))]),
    "signs apart": (None, lambda: [FIELD.map(lambda value: f"+{value:9.2f}")]),
    "weather 17 s off": (None, lambda: [FIELD[HEAT], FIELD[WEATHER].shift(17, freq="s")]),
    "hourly weather": (None, lambda: [FIELD[HEAT], FIELD[WEATHER][::12]]),
    "only changes": (None, lambda: [changes()]),
    "a full-width tag": (None, lambda: [respelt("ｉｎｌｅｔ")]),
    "a counter": ("kWh", lambda: [metered(1)]),
}


@pytest.mark.parametrize("kind", LOGS)
def test_the_ratio_is_one(tmp_path, kind):
    power, tables = LOGS[kind]
    ratio, hours, findings = check(tmp_path, *tables(), power=power)
    assert ratio == pytest.approx(1, abs=0.002)
    assert hours == 21
    assert "rows-repaired" not in findings


def test_a_very_coarse_counter_is_near_and_shows_no_standstill(tmp_path):
    ratio, _, findings = check(tmp_path, metered(100), power="kWh")
    assert ratio == pytest.approx(1, abs=0.015)
    assert "slow-channel" in findings
    assert "sun-without-flow" not in findings


def test_light_every_three_hours_gives_no_hours_mean(tmp_path):
    ratio, _, findings = check(tmp_path, FIELD[HEAT], FIELD[WEATHER][::36])
    assert ratio is None
    assert "too seldom for irradiance-floor" in findings


def test_clouds_between_readings_are_a_finding(tmp_path):
    cloudy = field(clouds=0.7)
    assert "while clouds pass" in check(tmp_path, cloudy[HEAT], cloudy[WEATHER][::3])[2]


def test_a_tag_in_another_case_is_told(tmp_path):
    assert "288 readings of 'INLET' left out" in check(tmp_path, respelt("INLET"))[2]


def test_a_second_check_that_fails_is_the_verdict(tmp_path):
    check(tmp_path, field())
    both = heliotest.analyze(
        tmp_path / "out",
        tests=["power-check", "rolling-power-check"],
        settings={"enough-hours.min": 1},
        out=tmp_path / "both",
    ).results
    assert standing(both)[1].startswith("Passed: power-check")
    both["tests"]["rolling-power-check"]["passed"] = False
    is_well, line = standing(both)
    assert not is_well and line.startswith("Failed: rolling-power-check")
