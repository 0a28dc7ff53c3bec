"""`yield`, against published sums and pvlib's own sky."""

import io
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import yaml
from support import weather_years
from support.checkout import ROOT
from support.weather_years import GREENSBORO, LATITUDE, LONGITUDE, SHEET, hours, sheet

import heliotest
from heliotest import InputError, annual_yield

PLAIN_SUM = [1724.10, 1086.10, 753.14, 464.06]
"""The sheet in Greensboro: irradiation, and heat at 25, 50 and 75 C."""


def figures(found):
    return [found["irradiation"], *found["yields"].values()]


@pytest.fixture(scope="module")
def sun():
    from pvlib.solarposition import get_solarposition

    return get_solarposition(hours().index, LATITUDE, LONGITUDE)


def pvlib_plane(sun, tilt, azimuth):
    from pvlib.irradiance import get_extra_radiation, get_total_irradiance

    year = hours()
    return get_total_irradiance(
        tilt, azimuth, sun.apparent_zenith, sun.azimuth, year.dni, year.ghi, year.dhi,
        get_extra_radiation(year.index), albedo=0.2, model="haydavies",
    )  # fmt: skip


def test_the_sheet_gives_the_plain_sum_by_default(cli, tmp_path):
    found = cli("yield", SHEET, "--weather", GREENSBORO, "--json", "--html", tmp_path / "y.html").json
    assert figures(found) == pytest.approx(PLAIN_SUM, rel=0.002)
    assert (found["tilt"], found["azimuth"], found["u95"]) == (20, 180, None)
    assert sum(month["yields"]["50"] for month in found["months"]) == pytest.approx(found["yields"]["50"])
    assert found["per_collector"]["50"] == pytest.approx(2.02 * found["yields"]["50"])
    assert "<svg" in (tmp_path / "y.html").read_text(encoding="utf-8")


def test_under_oemofs_assumptions_it_gives_oemofs_sum():
    bare = sheet({"eta0_hem": 0.729, "a1": 3.51, "a2": 0.017})
    found = annual_yield(bare, weather=GREENSBORO, sky="isotropic", albedo=0.25)
    assert figures(found) == pytest.approx([1696.89, 1128.96, 785.17, 482.72], rel=0.002)
    assert "No angle modifier is known" in " ".join(found["caveats"])


@pytest.mark.parametrize("form", ["epw", "pvgis_csv", "pvgis_json"])
def test_every_format_gives_the_same_year(form):
    found = annual_yield(SHEET, weather=io.StringIO(getattr(weather_years, form)()))
    assert figures(found) == pytest.approx(PLAIN_SUM, rel=0.002)
    assert "The sun is placed" not in " ".join(found["assumptions"])


def test_a_file_saved_by_a_german_spreadsheet_gives_the_same_year():
    text = "Wetter\r\n" + weather_years.epw().replace(",", ";").replace(".", ",").replace("\n", ";;\r\n")
    found = annual_yield(SHEET, weather=io.BytesIO(text.encode("utf-16")))
    assert figures(found) == pytest.approx(PLAIN_SUM, rel=0.002)


def test_a_clock_that_is_an_hour_off_is_found_and_said():
    found = annual_yield(SHEET, weather=io.StringIO(weather_years.epw(zone=-4)))
    assert figures(found) == pytest.approx(PLAIN_SUM, rel=0.002)
    assert "placed +60 min" in " ".join(found["assumptions"])


def without(text, first, count):
    lines = text.splitlines()
    return "\n".join(lines[:first] + lines[first + count :])


def tmy3():
    return GREENSBORO.read_text()


@pytest.mark.parametrize(
    ("make", "says"),
    [
        (lambda: without(tmy3(), 2 + 24 * 31, 48), "48 of the year's 8760 hours, first on 1 February, 00:00"),
        (lambda: without(weather_years.pvgis_csv(), 100, 1), "rows are missing for 1 of"),
        (lambda: tmy3() + tmy3().splitlines()[5], "several rows for 1 January, 03:00"),
        (lambda: tmy3().replace("02:00,0,0,0,", "02:00,0,0,-9900,", 1), "global irradiance is missing for 1"),
        (lambda: tmy3().replace("-79.950", "79.950"), "do not fit the sun at latitude 36.1, longitude 79.95"),
        (lambda: tmy3().replace("01/02/1988", "noon"), "TMY3 file is damaged"),
        (lambda: (ROOT / "examples/roof.csv").read_text(encoding="utf-8"), "not a weather year"),
        (lambda: weather_years.pvgis_csv().replace(",0,", ",n/a,", 1), "'n/a' stands where a number should"),
        (lambda: "", "not a weather year"),
    ],
)
def test_a_broken_or_foreign_file_is_refused_with_its_cause(make, says, cli, tmp_path):
    (tmp_path / "w.csv").write_text(make(), encoding="utf-8")
    done = cli("yield", SHEET, "--weather", tmp_path / "w.csv")
    assert (done.status, done.out) == (2, "")
    assert says in done.err and "w.csv" in done.err


def site_log(**columns):
    log = pd.DataFrame({"ambient": hours().temp_air, **columns})
    channels = {name: {"column": name, "unit": "C" if name == "ambient" else "W/m2"} for name in log}
    setup = sheet(tilt=20, azimuth=180) | {"site": {"latitude": LATITUDE, "longitude": LONGITUDE}}
    return setup | {"log": {"time": {"column": "time"}, "channels": channels}}, log.rename_axis("time")


def test_a_sites_log_serves_as_weather(cli, tmp_path):
    setup, log = site_log(ghi=hours().ghi, dni=hours().dni)
    (tmp_path / "site.yaml").write_text(yaml.safe_dump(setup))
    log.to_csv(tmp_path / "log.csv")
    found = cli("yield", SHEET, "--weather", tmp_path / "site.yaml", tmp_path / "log.csv", "--json").json
    assert figures(found) == pytest.approx(PLAIN_SUM, rel=0.003)
    assert annual_yield(setup, weather=tmp_path / "log.csv")["yields"] == found["yields"]


def test_a_log_in_the_plane_serves_for_that_plane_and_its_gaps_are_filled_only_on_request(sun):
    setup, log = site_log(irradiance=pvlib_plane(sun, 20, 180).poa_global)
    holed = setup, log.drop(log.index[2400:2448])
    with pytest.raises(InputError, match=r"first on 11 April.*--fill-gaps"):
        annual_yield(SHEET, weather=holed)
    found = annual_yield(SHEET, weather=holed, fill_gaps=True)
    assert figures(found) == pytest.approx(PLAIN_SUM, rel=0.01)
    assert "copied from the nearest days" in " ".join(found["assumptions"])
    with pytest.raises(InputError, match="needs the channel 'ghi'"):
        annual_yield(SHEET, weather=(setup, log), tilt=45)


def test_kinds_side_by_side_each_follow_their_own_equation(sun):
    from pvlib.tracking import singleaxis

    year, plane = hours(), pvlib_plane(sun, 45, 225)
    pool = {"eta0_hem": 0.8, "a1": 15, "a3": 2, "a6": 0.02}
    trough = sheet({"eta0_b": 0.7, "a1": 0.4}, kind="concentrating", tracking="single-axis")
    found = annual_yield(
        sheet(pool, kind="unglazed"), trough, weather=GREENSBORO, tilt=45, azimuth=225, temperatures=30
    )["collectors"]
    above, breeze, light = 30 - year.temp_air, year.wind_speed / 2 - 3, plane.poa_global
    unglazed = ((0.8 - 0.02 * breeze) * light - (15 + 2 * breeze) * above).clip(0)[light > 0]
    facing = np.cos(np.radians(singleaxis(sun.apparent_zenith, sun.azimuth, backtrack=False).aoi))
    focused = (0.7 * year.dni * facing - 0.4 * above).clip(0)[year.ghi > 0]
    heat = [one["yields"]["30"] for one in found]
    assert heat == pytest.approx([unglazed.sum() / 1000, focused.sum() / 1000], rel=0.005)


def test_a_tubes_two_modifiers_are_not_interchangeable():
    flat, raised = {60: 1, 80: 0.5}, {60: 1.4, 80: 0.7}
    base = {"eta0_b": 0.5, "kd": 1, "a1": 1}
    tubes = [
        sheet(base | {"iam_longitudinal": along, "iam_transversal": across}, kind="evacuated-tube")
        for along, across in ((flat, raised), (raised, flat))
    ]
    across, along = annual_yield(tubes, weather=GREENSBORO, tilt=35)["collectors"]
    assert across["yields"]["50"] > 1.03 * along["yields"]["50"]


def test_an_impossible_rating_is_refused():
    with pytest.raises(InputError, match="a1"):
        annual_yield(sheet({"eta0_hem": 0.75, "a1": -3.5}), weather=GREENSBORO)


def test_a_tests_doubt_is_that_of_its_own_curve_and_its_caveats_travel():
    roof = heliotest.analyze(ROOT / "examples/roof.yaml", ROOT / "examples/roof.csv", rules="ashrae-93-1977")
    found = annual_yield(roof, weather=GREENSBORO)
    values = roof.results["tests"]["steady-state"]["values"]
    # At 25 C the losses are slight, so the peak efficiency's doubt decides.
    assert found["u95"]["25"] == pytest.approx(values["eta0_hem"]["u95"] * found["irradiation"], rel=0.25)
    assert "The values hold at a wind of" in " ".join(found["caveats"])


def test_a_heaters_year_follows_its_line(sun):
    x, scatter = np.linspace(-0.2, 1.8, 12), np.resize([0.004, -0.004, -0.004, 0.004], 12)
    days = pd.DataFrame({"tank_start": 20 + 15 * x, "efficiency": 0.55 - 0.14 * x + scatter})
    days = days.assign(ambient=20, irradiation=15, wind=1)
    units = {"tank_start": "C", "efficiency": "1", "ambient": "C", "irradiation": "MJ/m2", "wind": "m/s"}
    setup = {
        "specimen": {"kind": "thermosyphon", "area": "4 m2", "water_mass": "300 kg", "tilt": 25},
        "log": {"rows": "points", "channels": {n: {"column": n, "unit": u} for n, u in units.items()}},
    }
    heater = heliotest.analyze(setup, days, rules="cns-b7277")
    found = annual_yield(heater, weather=GREENSBORO)
    year = hours().assign(light=pvlib_plane(sun, 25, 180).poa_global).between_time("08:00", "17:00")
    daily = year.resample("D").agg({"light": "sum", "temp_air": "mean"})
    expected = (0.55 * daily.light * 0.0036 - 0.14 * (15 - daily.temp_air)).clip(0).sum() / 3.6
    assert found["yields"]["15"] == pytest.approx(expected, rel=0.01)
    assert 0 < found["u95"]["15"] < 0.1 * expected
    assert "each evening all its heat is drawn" in found["assumptions"][0]
    with pytest.raises(InputError, match="water heater"):
        annual_yield(heater, SHEET, weather=GREENSBORO)
    for line in (0.3 + 0.1 * x, 3 - 3.8 * x):
        few = days.assign(efficiency=line).query("0 < efficiency < 1").head(2)
        with pytest.raises(InputError, match=r"cannot hold for a year|cannot be true"):
            annual_yield(heliotest.analyze(setup, few, rules="cns-b7277"), weather=GREENSBORO)


def test_a_sheet_without_its_kd_gets_the_published_one_from_its_modifier():
    rated = sheet()["specimen"]["rated"]
    del rated["kd"]
    found = annual_yield(sheet(rated), weather=GREENSBORO)
    assert figures(found) == pytest.approx(PLAIN_SUM, rel=0.002)
    assert "over the hemisphere, 0.912" in " ".join(found["caveats"])


def test_a_concentrator_keeps_a_stated_kd(sun):
    rated = {"eta0_b": 0.7, "kd": 0.1, "a1": 0.3}
    found = annual_yield(sheet(rated, kind="concentrating"), weather=GREENSBORO, tilt=20)
    plane = pvlib_plane(sun, 20, 180)
    power = 0.7 * (plane.poa_direct + 0.1 * plane.poa_diffuse) - 0.3 * (75 - hours().temp_air)
    assert found["yields"]["75"] == pytest.approx(power.clip(0).sum() / 1000, rel=0.002)


def test_a_weather_file_is_read_without_importing_all_of_pvlib():
    code = (
        "import sys, heliotest; heliotest.annual_yield(sys.argv[1], weather=sys.argv[2]);"
        "sys.exit('pvlib' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code, SHEET, GREENSBORO], check=False).returncode == 0


def test_an_older_epw_with_fewer_fields_and_a_zone_that_is_an_hour_out(tmp_path):
    (file := tmp_path / "old.epw").write_text(weather_years.epw(zone=-4).replace(",0,0,0\n", "\n"))
    found = annual_yield(SHEET, weather=file)
    assert figures(found) == pytest.approx(PLAIN_SUM, rel=0.002)
    assert "placed +60 min" in " ".join(found["assumptions"])
