"""Several arrays and estimated light, on logs whose sky and heat come from pvlib and the formula by hand."""

import numpy as np
import pandas as pd
import pytest
from pvlib import irradiance, solarposition

import heliotest
from heliotest.knowledge.errors import InputError

pytestmark = pytest.mark.filterwarnings("ignore:.*dayofyear")
SITE = {"latitude": 47, "longitude": 15}
RATED = {"eta0_b": 0.8, "kd": 0.9, "a1": 3, "a5": 8000}
TIMES = pd.date_range("2024-06-01", periods=6 * 144, freq="10min", tz="UTC")
SUN = solarposition.get_solarposition(TIMES, 47, 15)
ZENITH = SUN["apparent_zenith"]
GHI = 1000 * np.maximum(np.cos(np.radians(ZENITH)), 0) ** 1.1
UNITS = {"power": "W", "flow": "kg/s", "wind": "m/s", "inlet": "C", "outlet": "C", "ambient": "C"}


def plane(azimuth, eta0_b=0.8):
    """The global light in a plane, and the power per square metre 40 K above the air."""
    sky = irradiance.erbs(GHI, ZENITH, TIMES)
    light = irradiance.get_total_irradiance(
        30, azimuth, ZENITH, SUN["azimuth"], sky["dni"], GHI, sky["dhi"],
        irradiance.get_extra_radiation(TIMES), albedo=0.2, model="perez",
    ).fillna(0)  # fmt: skip
    power = eta0_b * (light["poa_direct"] + 0.9 * light["poa_diffuse"]) - 3 * 40
    return light["poa_global"], np.maximum(power, 0)


def analyse(columns, settings=(), **setup):
    columns = {"inlet": 55, "outlet": 65, "ambient": 20, "wind": 1} | columns
    channels = {key: {"column": key, "unit": UNITS.get(key.rpartition(".")[2], "W/m2")} for key in columns}
    log = pd.DataFrame(columns, index=TIMES).rename_axis("time").reset_index()
    setup = {"site": SITE, "log": {"time": {"column": "time"}, "channels": channels}, **setup}
    return heliotest.analyze(setup, log, rules="iso-24194", settings=settings)


def field(area, azimuth=180, **more):
    return {"area": f"{area} m2", "tilt": 30, "azimuth": azimuth, "rated": RATED, **more}


def check_of(result):
    return result.results["tests"]["power-check"]


@pytest.mark.parametrize("sensor", ["irradiance", "ghi"])
def test_light_from_one_pyranometer_is_flagged_as_an_estimate(sensor):
    light, power = plane(200)
    columns = {sensor: GHI if sensor == "ghi" else light, "power": 0.95 * 100 * power}
    result = analyse(columns, ["formula=2"] * (sensor != "ghi"), specimen=field(100, 200))
    check = check_of(result)
    assert check["values"]["ratio"]["value"] == pytest.approx(0.95, abs=0.005)
    assert (check["formula"], check["estimated_light"]) == (2, ["beam", "diffuse"])
    assert "estimated" in check["values"]["ratio"]["note"]
    assert "estimated-light" in [deviation["id"] for deviation in result.results["deviations"]]
    header = (result.report.parent / "points.csv").read_text().splitlines()[0].split(",")
    assert "beam_estimate" in header
    assert "beam" not in header
    assert "beam estimate" in result.report.read_text()


ARRAYS = {"east": field(300, 150), "west": field(100, 210, rated=RATED | {"eta0_b": 0.6})}


@pytest.mark.parametrize("own_sensors", [True, False])
def test_one_heat_meter_for_two_arrays(own_sensors):
    (east_light, east), (west_light, west) = plane(150), plane(210, 0.6)
    light = {"irradiance:east": east_light, "irradiance:west": west_light} if own_sensors else {"ghi": GHI}
    columns = light | {"power": 0.93 * (300 * east + 100 * west)}
    check = check_of(analyse(columns, ["formula=2"], specimen={"area": "400 m2", "arrays": ARRAYS}))
    assert check["values"]["ratio"]["value"] == pytest.approx(0.93, abs=0.005)
    assert check["rated"]["west"]["eta0_b"] == 0.6
    assert check["points"]["accepted"] >= 12


@pytest.mark.parametrize(
    ("more", "setup", "message"),
    [
        ({}, {"specimen": field(400, 150, arrays=ARRAYS)}, "'west' lacks irradiance"),
        ({}, {"specimen": field(500, arrays=ARRAYS)}, "add up to 400 m2"),
        ({"beam:north": 1}, {"specimen": field(400, arrays=ARRAYS)}, "unknown array 'north'"),
        ({}, {"specimens": ARRAYS}, "east and west share one heat meter"),
    ],
)
def test_a_plant_that_would_be_misjudged_is_refused(more, setup, message):
    with pytest.raises(InputError, match=message):
        analyse({"irradiance": plane(150)[0], "power": 1000.0} | more, **setup)


def test_arrays_with_their_own_fluids_add_up_to_a_plant():
    light, power = plane(180)
    oil = {"density": {60: 900}, "heat_capacity": {60: 2000}}
    columns = {"irradiance": light, "A.flow": 300 * power / 41850, "B.flow": 0.8 * 100 * power / 20000}
    specimens = {"A": field(300), "B": field(100, fluid=oil)}
    result = analyse(columns, ["formula=2"], specimens=specimens, fluid="water")
    assert [check_of(result.specimens[name])["passed"] for name in "AB"] == [True, False]
    total = result.results["plant"]["power-check"]
    assert (total["ratio"], total["passed"]) == (pytest.approx(0.95, abs=0.005), True)
    assert total["heat"] == pytest.approx(380 * power.sum() / 6000, rel=0.002)
    assert "The whole plant" in result.report.read_text()
