from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

from heliotest.io.sim.weather import GeneratedWeather
from heliotest.knowledge.errors import InputError
from heliotest.plans.setup import Site
from heliotest.plans.shipped import PLANS
from heliotest.runs.forecast import forecast

SETUP = """\
site: {latitude: 47, longitude: 15}
specimen: {area: 1 m2, tilt: 30 deg, azimuth: 180 deg}
log:
  time: {column: time, zone: UTC}
  channels:
    dni: {column: dni, unit: W/m2}
    ghi: {column: ghi, unit: W/m2}
    ambient: {column: ambient, unit: C}
    wind: {column: wind, unit: m/s}
"""


@pytest.fixture(scope="module")
def weather(tmp_path_factory):
    """29 and 30 April are overcast and 1 May is clear, but blows a gale until 09:00. 2 May is overcast."""
    folder, times = tmp_path_factory.mktemp("weather"), pd.date_range("2023-04-29", "2023-05-03", freq="2min")
    sky = GeneratedWeather(Site(latitude=47, longitude=15), 1, 0).at(times.as_unit("s").asi8.astype(float))
    clear = times.day == 1
    log = {"time": times, "dni": sky.dni * clear, "ghi": np.where(clear, sky.ghi, sky.dhi)}
    log |= {"ambient": sky.ambient, "wind": np.where(times.hour < 9, 8.0, 1.0)}
    pd.DataFrame(log).to_csv(folder / "log.csv", index=False)
    (folder / "site.yaml").write_text(SETUP)
    return folder / "site.yaml", folder / "log.csv"


def test_any_executor_finds_the_days_by_month_and_the_costliest_rule(weather):
    with ThreadPoolExecutor(1) as pool:
        found = forecast("efficiency", weather, rules="huang-1990", executor=pool)["standards"]["huang-1990"]
        assert pool.submit(int).result() == 0
    assert [(month["month"], month["days"]) for month in found["months"]] == [(4, 3), (5, 1)]
    assert found["costliest_rule"] == "wind"
    assert 2 < found["hours_lost"]["wind"] < 4.5


def test_the_command_sets_every_standard_side_by_side(cli, weather, tmp_path):
    plan = tmp_path / "plan.yaml"
    text = (PLANS / "efficiency.yaml").read_text()
    plan.write_text(text.replace("06:00", "11:30").replace("18:00", "12:30"))
    done = cli("forecast", plan, "--weather", *weather, "--month", 4, "--days", 1)
    rows = {line.split()[0]: line.split()[1] for line in done.out.splitlines() if line.startswith("  ")}
    assert done.status == 0
    assert rows == {"standard": "Apr", "all-weather": ">1", "iso-9806-2025": ">1"} | dict.fromkeys(
        ("huang-1990", "ashrae-93-1977", "ashrae-93-1986", "ashrae-93-2003", "en-12975-2", "iso-9806-2017"),
        ">1",
    )


def test_a_month_that_is_impossible_is_given_with_its_reason(cli, weather):
    options = ("--rules", "huang-1990", "--set", "irradiance-floor.min=1500", "--json")
    found = cli("forecast", "efficiency", "--weather", *weather, *options).json
    month = found["standards"]["huang-1990"]["months"][0]
    assert month["days"] is None
    assert "1500 W/m2" in month["starts"][0]["refusal"]


@pytest.mark.parametrize(
    ("options", "message"),
    [({"months": [13]}, "no month"), ({"months": [8]}, "no start in August"), ({"starts": 0}, "--starts")],
)
def test_bad_options_are_refused(weather, options, message):
    with pytest.raises(InputError, match=message):
        forecast("efficiency", weather, rules="huang-1990", **options)


def test_the_all_weather_rules_bring_their_own_test_to_any_plan_for_a_curve(weather):
    rig = {"period": "30 s", "simulation": {"kind": "liquid"}, "safety": {"frost": None}}
    with ThreadPoolExecutor(1) as pool:
        found = forecast("efficiency", weather, rules="all-weather", rig=rig, months=4, executor=pool)
    assert [month["days"] for month in found["standards"]["all-weather"]["months"]] == [3]


def test_editions_that_ask_the_same_share_their_campaigns(weather):
    def count(*rules):
        totals = []
        options = {"months": 4, "days": 1, "progress": lambda done, total: totals.append(total)}
        # No campaign runs under this floor, so that the test is quick.
        options["settings"] = {"irradiance-floor.min": 1500}
        with ThreadPoolExecutor(1) as pool:
            found = forecast("efficiency", weather, rules=rules, executor=pool, **options)["standards"]
        assert [len(found[name]["months"]) for name in rules] == [1, 1]
        return totals[-1]

    assert count("ashrae-93-1986", "ashrae-93-2003") == 1
    assert count("ashrae-93-1986", "huang-1990") == 2
