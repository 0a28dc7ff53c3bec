"""`export` to design tools: against their own libraries' entries, and run by those that Python has."""

import io
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from support.weather_years import GREENSBORO, LATITUDE, LONGITUDE, SHEET, hours, sheet

import heliotest
from heliotest import InputError, export
from heliotest.engine.results import performance
from heliotest.engine.results.design_basis import DesignBasis, Stream
from heliotest.engine.results.design_tools import TARGETS
from heliotest.records.collectors import collector_of

ENERGYPLUS_FIELDS = [
    "Name",
    "Gross Area",
    "Test Fluid",
    "Test Flow Rate",
    "Test Correlation Type",
    "Coefficient 1 of Efficiency Equation",
    "Coefficient 2 of Efficiency Equation",
    "Coefficient 3 of Efficiency Equation",
    "Coefficient 2 of Incident Angle Modifier",
    "Coefficient 3 of Incident Angle Modifier",
]
"""Of SolarCollectorPerformance:FlatPlate, in EnergyPlus's data dictionary."""
AE_32 = sheet({"fr_ta": 0.691, "fr_ul": 3.4, "b0": 0.19}, name="AE-32", area="2.96 m2")
"""As SAM's library has it, at 0.0388 kg/s."""
TUBE = {
    "eta0_b": 0.5,
    "kd": 1.1,
    "a1": 1.2,
    "iam_longitudinal": {30: 0.98, 60: 0.86},
    "iam_transversal": {30: 1.1, 60: 1.4},
}


def pasted(source, target, **options):
    export(source, target, file=(file := io.StringIO()), **options)
    return file.getvalue()


def idf_object(text):
    """Its class and fields, as EnergyPlus reads them."""
    body, rest = re.sub(r"!.*", "", text).split(";")
    assert not rest.strip()
    return [field.strip() for field in body.split(",")]


def test_pysam_takes_the_ae_32_and_delivers_what_its_own_entry_does():
    from PySAM import Swh

    exported = export(AE_32, "sam", flow="0.0388 kg/s")
    library = {"FRta": 0.691, "FRUL": 3.4, "iam": 0.19, "area_coll": 2.96, "test_flow": 0.0388}
    assert exported == library | {"test_fluid": 0}
    model = Swh.default("SolarWaterHeatingNone")
    model.SolarResource.solar_resource_file = str(GREENSBORO)
    model.SWH.assign(exported)
    model.SWH.tilt = 20
    model.execute()
    assert model.Outputs.annual_Q_deliv == pytest.approx(2885.3, rel=0.002)


def test_points_of_the_ae_32_come_back_as_energypluss_own_entry():
    above = np.repeat([0.0, 20, 40, 60], 4)
    efficiency = 0.691 - (3.396 * above + 0.01968 * above**2) / 1000
    points = pd.DataFrame({"inlet": 20 + above, "power": 2964.6 * efficiency})
    points = points.assign(ambient=20, irradiance=1000, flow=0.0388, wind=3)
    units = {"inlet": "C", "power": "W", "ambient": "C", "irradiance": "W/m2", "flow": "kg/s", "wind": "m/s"}
    points["outlet"] = points.inlet + points.power / (0.0388 * 4182)
    channels = {n: {"column": n, "unit": u} for n, u in (units | {"outlet": "C"}).items()}
    excess = {angle: 1 / np.cos(np.radians(angle)) - 1 for angle in range(10, 70, 10)}
    table = {angle: 1 - 0.1939 * s - 0.0055 * s * s for angle, s in excess.items()}
    setup = sheet({"iam": table}, name="AE-32", area="2.9646 m2")
    setup |= {"fluid": "water", "log": {"rows": "points", "channels": channels}}
    setup["waive"] = {"diffuse-fraction": "not measured", "incidence": "not measured"}
    result = heliotest.analyze(setup, points, rules="iso-9806-2017")
    text = pasted(result, "energyplus")
    kind, name, area, fluid, flow, correlation, *terms = idf_object(text)
    assert (kind, name, fluid, correlation) == (
        "SolarCollectorPerformance:FlatPlate",
        "AE-32",
        "Water",
        "Inlet",
    )
    # A parabola on inlet temperature is not quite one on the mean, which moves the curvature a little.
    assert [*map(float, (area, flow, *terms))] == pytest.approx(
        [2.9646, 3.88e-5, 0.691, -3.396, -0.01968, -0.1939, -0.0055], rel=0.005
    )
    assert re.findall(r"!- ([^{\n]*\w)", text) == ENERGYPLUS_FIELDS
    assert "The values hold at a wind of 3.0 m/s" in text
    line = heliotest.datasheet(result)["inlet_form"]
    assert export(result, "sam")["FRUL"] == pytest.approx(line["fr_ul"]["value"], rel=1e-5)


@pytest.mark.filterwarnings("ignore")
def test_oemof_takes_the_sheet_and_the_loss_of_its_modifiers_is_stated():
    from oemof.thermal.solar_thermal_collector import flat_plate_precalc

    notes, days = [], hours().iloc[4000:4240]
    exported = export(SHEET, "oemof", note=notes.append)
    # Ten days, since oemof takes seconds for a year.
    found = flat_plate_precalc(
        LATITUDE, LONGITUDE, 20, 180, temp_collector_inlet=45, delta_temp_n=5, **exported,
        irradiance_global=days.ghi, irradiance_diffuse=days.dhi, temp_amb=days.temp_air,
    )  # fmt: skip
    above = 50 - days.temp_air
    expected = (0.729 * found.col_ira - 3.51 * above - 0.017 * above**2).clip(0).sum()
    assert found.collectors_heat.sum() == pytest.approx(expected, rel=1e-4) and expected > 20_000
    [stated] = re.findall(r"([-+][\d.]+) % at 50", " ".join(notes))
    bare = heliotest.annual_yield(sheet({"eta0_hem": 0.729, "a1": 3.51, "a2": 0.017}), weather=GREENSBORO)
    assert float(stated) == pytest.approx(100 * (bare["yields"]["50"] / 753.14 - 1), abs=0.1)


def test_trnsys_gets_kilojoules_an_hour_on_the_gross_area():
    rated = {"eta0_hem": 0.8, "a1": 4, "a2": 0.01, "b0": 0.1}
    setup = sheet(rated, area="2 m2", area_basis="aperture", areas={"gross": "2.5 m2"})
    lines = pasted(setup, "trnsys", flow=0.05).partition("PARAMETERS 11\n")[2].splitlines()
    assert [float(line.split()[0]) for line in lines] == pytest.approx(
        [1, 2.5, 4.18, 2, 72, 0.64, 11.52, 0.0288, 2, 0.1, 0]
    )


def test_modelica_gets_radians_and_what_is_lacking_is_named(cli):
    done = cli("export", SHEET, "modelica", "--json")
    assert done.json["incAngDat"][-1] == pytest.approx(np.pi / 2, abs=1e-5)
    assert (done.json["eta0"], done.json["IAMDiff"], done.json["C"]) == (0.739, 0.91, 21452.4)
    assert (done.json["dp_nominal"], done.json["mDry"]) == (None, None)
    assert "Lacking: dp_nominal. It needs a pressure-drop test." in done.err


def test_an_inlet_line_without_its_flow_gets_none():
    notes = []
    assert export(AE_32, "sam", note=notes.append).keys() == {
        "FRta",
        "FRUL",
        "iam",
        "area_coll",
        "test_fluid",
    }
    assert "give --flow" in notes[-1]
    with pytest.warns(UserWarning, match="Lacking: test_flow.*SAM silently keeps"):
        export(AE_32, "sam")


def test_a_tube_loses_its_two_modifiers_except_in_sunpeek():
    tube = sheet(TUBE, kind="evacuated-tube")
    notes = " ".join(export(tube, "trnsys")["notes"])
    assert "no place for the two modifiers" in notes and re.search(r"changes by [-+]\d+\.\d % at 25", notes)
    exported = export(tube, "sunpeek")
    assert exported["a1"] == {"magnitude": 1.2, "units": "W m**-2 K**-1"}
    assert exported["iam_method"]["iam_reference"]["magnitude"] == [[1, 1.1, 1.4, 0], [1, 0.98, 0.86, 0]]


def test_a_name_stays_a_name_in_every_syntax():
    setup = sheet(name='Süd, 2; "A"!\nB')
    assert idf_object(pasted(setup, "energyplus"))[1:3] == ['Sud 2 "A" B', "2.02"]
    assert "\nrecord Collector_Sud_2_A_B = " in pasted(setup, "modelica")
    compile(pasted(setup, "sunpeek"), "pasted", "exec")
    exec(pasted(setup, "sam"), names := {})
    assert names["collector"]["area_coll"] == 2.02


def test_an_impossible_rating_and_a_misplaced_option_are_refused():
    with pytest.raises(InputError, match="a1"):
        export(sheet({"eta0_hem": 0.75, "a1": -3.5}), "sam")
    with pytest.raises(InputError, match="belong to a design tool"):
        export("anywhere", "points", flow=0.04)


def test_modelica_gets_the_measured_pressure_drop_at_its_nominal_flow():
    drops = {"dp_linear": {"value": 2000.0}, "dp_quadratic": {"value": 100_000.0}}
    rated = collector_of(SHEET)
    tested = performance.Tested("job", {"tests": {"pressure-drop": {"values": drops}}}, rated.specimen, {})
    fields, _ = TARGETS["modelica"](DesignBasis(replace(rated, tested=tested), Stream(0.04, 4180)))
    assert {field.name: field.value for field in fields}["dp_nominal"] == pytest.approx(80 + 160)
