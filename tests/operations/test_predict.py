"""`predict`, on logs whose collector is known and on the Graz field."""

import numpy as np
import pandas as pd
import pytest
import yaml
from support.synthetic_logs import analysis
from support.synthetic_logs.dynamic import AIR_LINE, GLAZED, UNGLAZED, air_log, dynamic_setup, liquid_log
from support.synthetic_logs.files import setup_text, write_log
from support.synthetic_logs.parts import AREA, FLOW, ROUND_CP

import heliotest
from heliotest import InputError

analysed_dynamic = analysis.analysed_dynamic


def rating(values=GLAZED, **specimen):
    return {"specimen": {"area": "1 m2", "rated": values, **specimen}}


def kwh(log):
    return (log.flow * ROUND_CP * (log.outlet - log.inlet)).sum() * 30 / 3.6e6


@pytest.fixture(scope="module")
def days():
    return liquid_log(3, levels=(10, 50), cloudy=(1, 0), hours=6)


@pytest.fixture
def predicted(tmp_path):
    def predict(log, collector=None, specimen=None, capacity=ROUND_CP, **more):
        files = write_log(tmp_path, log, setup_text(specimen or {}, capacity, **more))
        return heliotest.predict(collector or rating(), *files)

    return predict


def test_the_command_gives_heat_by_day_and_a_page(cli, days, tmp_path):
    (tmp_path / "sheet.yaml").write_text(yaml.safe_dump(rating()))
    files = write_log(tmp_path, days, setup_text({}, ROUND_CP))
    done = cli("predict", tmp_path / "sheet.yaml", *files, "--json", "--html", tmp_path / "page.html")
    found = done.json
    assert done.status == 0
    assert found["measured"] == pytest.approx(kwh(days))
    assert found["ratio"] == pytest.approx(1, abs=0.004)
    assert found["outlet_rms"] < 0.3
    assert [day["hours"] for day in found["days"]] == pytest.approx([6, 6], abs=0.01)
    assert sum(day["predicted"] for day in found["days"]) == pytest.approx(found["predicted"])
    assert found["ratio_u95"] is found["agrees"] is None
    page = (tmp_path / "page.html").read_text()
    assert all(text in page for text in ("Daily heat", "Outlet on", "state no uncertainty"))


def test_an_unglazed_collector_feels_wind_and_sky(predicted):
    log, sheet = liquid_log(4, UNGLAZED, levels=(5,), cloudy=(1,)), rating(UNGLAZED, kind="unglazed")
    assert predicted(log, sheet)["ratio"] == pytest.approx(1, abs=0.01)
    said = " ".join(predicted(log.drop(columns=["wind", "longwave"]), sheet)["caveats"])
    assert "wind was not measured" in said
    assert "Long-wave irradiance was not measured" in said


def test_area_flow_and_fluid_are_the_logs_own(predicted, days):
    alone = predicted(days)
    larger = predicted(
        days.assign(flow=20 * FLOW), specimen={"area": f"{10 * AREA} m2"}, capacity=ROUND_CP / 2
    )
    assert larger["predicted"] == pytest.approx(10 * alone["predicted"])
    aperture = {"area": f"{0.9 * AREA} m2", "area_basis": "aperture"}
    assert predicted(days, rating(areas={"aperture": "0.9 m2"}), aperture)["ratio"] == pytest.approx(
        alone["ratio"]
    )
    with pytest.raises(InputError, match="on its gross area, and this setup gives the aperture"):
        predicted(days, specimen=aperture)


def test_stops_shade_and_missing_readings_count_on_neither_side(predicted, days):
    log = days.assign(shaded=0.0)
    log.loc[100:200, "flow"], log.loc[400:450, "shaded"], log.loc[900:1000, "ambient"] = 1e-5, 1.0, np.nan
    log.loc[100:200, "shaded"] = 1.0
    found = predicted(log)
    assert found["measured"] == pytest.approx(kwh(log.query("flow > 1e-4 and shaded == 0").dropna()))
    assert found["ratio"] == pytest.approx(1, abs=0.005)
    assert "8 % of the time with flow is left out" in " ".join(found["caveats"])


def test_heat_that_was_stored_before_the_pump_started_is_predicted(predicted):
    sun, flow = np.repeat([500.0, 0.0], [20, 120]), np.repeat([1e-6, FLOW], [20, 120])
    log = pd.DataFrame({"time": 1.5e9 + 30 * np.arange(140), "inlet": 20, "outlet": 20, "ambient": 20})
    tubes = rating({"eta0_hem": 0.5, "a1": 0.5, "a5": 9000}, kind="evacuated-tube")
    found = predicted(log.assign(flow=flow, irradiance=sun), tubes)
    assert found["hours"] == pytest.approx(1)
    # The first of the 20 samples only starts the model, and the collector loses a little meanwhile.
    assert found["predicted"] == pytest.approx(250 * 19 * 30 * AREA / 3.6e6 * 0.97, rel=0.02)


def test_a_design_needs_no_outlet(predicted, days):
    found = predicted(days.drop(columns="outlet"))
    assert found["predicted"] == pytest.approx(kwh(days), rel=0.01)
    assert found["measured"] is found["ratio"] is None


@pytest.mark.parametrize(
    ("kind", "optics", "light"),
    [
        ("evacuated-tube", {"iam_longitudinal": {30: 0.9}, "iam_transversal": {60: 1.4}}, 800 * 1.26 + 200),
        ("concentrating", {"iam": {60: 0.5}}, 800 * 0.5),
    ],
)
def test_tubes_and_mirrors_take_the_light_their_own_way(predicted, kind, optics, light):
    steady = {"inlet": 20, "ambient": 20, "flow": FLOW, "beam": 800, "diffuse": 200}
    log = pd.DataFrame({"time": 1.5e9 + 60 * np.arange(60), **steady, "incidence": 60})
    sheet = rating({"eta0_b": 0.6, "kd": 1, "a1": 0.5, **optics}, kind=kind)
    found = predicted(log.assign(longitudinal=30, transversal=60), sheet)
    removal = 1 / (1 + 0.5 * AREA / (2 * FLOW * ROUND_CP))
    assert found["predicted"] == pytest.approx(0.6 * light * removal * AREA / 1000, rel=1e-3)


@pytest.mark.parametrize(
    ("change", "sheet", "said"),
    [
        (lambda log: log.drop(columns="flow"), None, "needs flow"),
        (lambda log: log.drop(columns="ambient"), None, "needs ambient"),
        (lambda log: log.drop(columns="incidence"), None, "needs incidence .* angle modifier"),
        (lambda log: log.drop(columns=["irradiance"]), None, "needs irradiance"),
        (lambda log: log.assign(flow=0), None, "no time in which the fluid flows"),
        (lambda log: log, rating(GLAZED | {"eta0_b": 1.3}), "rated.eta0_b"),
        (lambda log: log, rating(None), "specimen.rated needs"),
    ],
)
def test_what_is_lacking_or_impossible_is_named(predicted, days, change, sheet, said):
    with pytest.raises(InputError, match=said):
        predicted(change(days[:200]), sheet)


def test_a_tested_collector_carries_its_doubt_and_shows_a_loss(analysed_dynamic, predicted, days):
    job = analysed_dynamic(liquid_log(1), "glazed", "iso-9806-2017").folder
    same = predicted(days, job)
    assert same["agrees"]
    values = heliotest.load(job).results["tests"]["quasi-dynamic"]["values"]
    light = days.irradiance.sum() * AREA * 30 / 3.6e6
    # The peak's doubt is the largest part; the loss and the modifier add theirs.
    assert 1 < same["predicted_u95"] / (values["eta0_hem"]["u95"] * light) < 2
    soiled = liquid_log(3, GLAZED | {"eta0_b": 0.7}, levels=(10,), cloudy=(1,), hours=6)
    assert predicted(soiled, job)["agrees"] is False
    metered = predicted(days, job, uncertainty={"flow": "3 %"})
    assert np.sqrt(metered["ratio_u95"] ** 2 - same["ratio_u95"] ** 2) == pytest.approx(0.03, rel=0.1)


def test_an_air_collector_follows_its_heater_and_clouds(analysed_dynamic, tmp_path):
    """As Xu's cases 2 and 3: another day, with the inlet stepped."""
    job = analysed_dynamic(air_log(1), "air", "xu-2012").folder
    log = air_log(7, levels=(30, 0), cloudy=(1,), shades=False)
    files = write_log(tmp_path, log, dynamic_setup(log, "air"))
    found = heliotest.predict(job, *files)
    assert found["ratio"] == pytest.approx(1, abs=0.01)
    assert found["outlet_rms"] < 0.3
    assert heliotest.predict(rating(AIR_LINE, kind="air"), *files)["ratio"] == pytest.approx(1, abs=0.05)
    with pytest.raises(InputError, match="kind is 'air', and the collector's is 'glazed'"):
        heliotest.predict(rating(), *files)


def test_the_graz_field_falls_short_of_its_sheet_as_sunpeek_finds(graz):
    found = heliotest.predict(graz.setup, graz.setup, graz.may)
    assert found["ratio"] == pytest.approx(0.9443, abs=0.02)


def test_the_graz_field_fitted_on_may_predicts_june(graz, tmp_path):
    with graz.year.open() as year:
        june = [next(year), *(line for line in year if line.startswith("2017-06"))]
    (tmp_path / "june.csv").write_text("".join(june))
    may = heliotest.analyze(graz.setup, graz.may, rules="all-weather")
    found = heliotest.predict(may, graz.setup, tmp_path / "june.csv")
    assert found["ratio"] == pytest.approx(1, abs=0.02)
    assert found["agrees"]


def test_arrays_share_one_collector_each_in_its_own_light(graz):
    def predicted(**second):
        setup = yaml.safe_load(graz.setup.read_text())
        setup["specimen"]["arrays"] = {"a": {"area": "200 m2"}, "b": {"area": "315.66 m2", **second}}
        return heliotest.predict(setup, setup, graz.two_days)["predicted"]

    whole = heliotest.predict(graz.setup, graz.setup, graz.two_days)["predicted"]
    assert predicted() == pytest.approx(whole)
    assert predicted(azimuth="0 deg") < 0.8 * whole
    with pytest.raises(InputError, match="'b' has a rating of its own"):
        predicted(rated=GLAZED)
