import numpy as np
import pytest
from support.synthetic_logs.analysis import analysed
from support.synthetic_logs.outdoor import FR_TA, FR_UL, collector_log
from support.synthetic_logs.parts import AREA, WATER_CP
from support.synthetic_logs.sky import clear_sky

from heliotest.engine.data.samples import Samples
from heliotest.knowledge.errors import InputError

RATED = "rated: {eta0_b: 0.8, kd: 0.9, a1: 3, a2: 0.01, a5: 8000, a8: 1e-6}"
FIXED = "tilt: 35, azimuth: 180"


def value(results, name):
    return next(iter(results["tests"].values()))["values"][name]["value"]


def steady_field(hours, power):
    """The fluid is 50 K above the air at the middle of each hour, and warms by 3.6 K/h."""
    time = 1718000000 // 3600 * 3600 + np.arange(60, 3600 * hours + 1, 60.0)
    steady = {"beam": 800, "diffuse": 100, "incidence": 0, "ambient": 20, "wind": 1, "power": power * AREA}
    return Samples(
        time, {k: v + 0 * time for k, v in steady.items()} | {"mean": 70 + ((time - 60) % 3600 - 1770) / 1000}
    )


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        (1, 0.8 * (0.85 + 0.15 * 0.9) * 900 - 3 * 50 - 0.01 * 50**2 - 8),
        (2, 0.8 * (800 + 0.9 * 100) - 3 * 50 - 0.01 * 50**2 - 8),
        (3, 0.8 * 800 - 3 * 50 - 1e-6 * 50**4 - 8),
    ],
)
def test_the_three_formulas_on_a_logged_power(formula, expected):
    results = analysed(steady_field(2, 500), "iso-24194", RATED, settings=[f"formula={formula}"])[0]
    assert value(results, "estimated") == pytest.approx(expected, abs=0.05)
    assert value(results, "ratio_safe") == pytest.approx(500 / expected / 0.9, rel=1e-3)


@pytest.mark.parametrize(
    ("hours", "power", "settings", "passed"),
    [(20, 480, [], True), (20, 470, [], False), (20, 470, ["pipe-factor=0.95"], True), (19, 480, [], None)],
)
def test_the_verdict(hours, power, settings, passed):
    results = analysed(steady_field(hours, power), "iso-24194", RATED, settings=settings)[0]
    check = results["tests"]["power-check"]
    assert (check["passed"], results["complete"]) == (passed, passed is not None)
    assert ("power-shortfall" in [finding["id"] for finding in results["findings"]]) == (passed is False)
    assert check["total"]["yield"] == pytest.approx(hours * power / 1000)


def test_a_lacking_data_sheet_value_is_named():
    with pytest.raises(InputError, match=r"a1, a5 under specimen\.rated"):
        analysed(steady_field(1, 500), "iso-24194", "rated: {eta0_b: 0.8, kd: 0.9}")


def test_half_a_row_geometry_is_refused():
    with pytest.raises(InputError, match="slant_length"):
        analysed(collector_log(1), "mccumber-1978", f"{FIXED}, rows: 4, row_spacing: 3 m")


def test_the_field_line_is_the_true_one():
    results = analysed(collector_log(), "mccumber-1978", FIXED)[0]
    assert value(results, "fr_ta") == pytest.approx(FR_TA, abs=0.002)
    assert value(results, "fr_ul") == pytest.approx(FR_UL, abs=0.05)
    assert results["tests"]["field"]["extrapolated"] is False
    assert [deviation["id"] for deviation in results["deviations"]] == ["stored-energy"]


def test_stored_energy_wind_loss_and_the_wind_rose():
    """Of what the absorber gains, a share warms 20 l of fluid by 6 K/h and never reaches the outlet."""
    light = clear_sky(1).take(slice(480, 900))
    elapsed = light.time - light.time[0]
    mean, wind = 45 + elapsed / 600, 2 + 1.5 * np.sin(elapsed / 700)
    gained = AREA * (FR_TA * light["irradiance"] - (FR_UL + 0.3 * (wind - 2)) * (mean - 20))
    rise = (gained - 20 * WATER_CP / 600) / (0.4 * WATER_CP)
    steady = {"flow": 0.4 + 0 * mean, "ambient": 20 + 0 * mean, "wind_direction": 270 + 0 * mean}
    log = light.with_channels({"inlet": mean - rise / 2, "outlet": mean + rise / 2, "wind": wind, **steady})
    results, details, points = analysed(log, "mccumber-1978", f"{FIXED}, fluid_volume: 20 l")
    true = FR_TA - (FR_UL + 0.3 * (points["wind"] - 2)) * points["x"]
    assert points["efficiency"] == pytest.approx(true, abs=0.004)
    assert results["tests"]["field"]["values"]["fr_ta"]["note"] == "extrapolated"
    exhibits = {exhibit["title"]: exhibit for exhibit in details["exhibits"]}
    line, rose = exhibits["Heat loss against wind"]["series"][1], exhibits["Wind rose"]["series"][0]
    assert np.diff(line["y"]) / np.diff(line["x"]) == pytest.approx(0.3, abs=0.05)
    assert rose["x"][np.argmax(rose["y"])] == 270
    assert "Scatter before and after the filter incidence" in exhibits


def test_a_heat_meter_serves_in_place_of_flow():
    log = collector_log()
    channels = dict(log.channels)
    channels["power"] = channels.pop("flow") * WATER_CP * (log["outlet"] - log["inlet"])
    assert value(analysed(Samples(log.time, channels), "mccumber-1978", FIXED)[0], "fr_ta") == pytest.approx(
        FR_TA, abs=0.002
    )


def test_tracking_rows_are_shaded_early_and_late():
    mount = "tracking: {max_angle: 60}, rows: 10, row_spacing: 4 m, slant_length: 2 m"
    log = collector_log(1)
    flat = log.with_channels(
        {name: log[name] * 0 + 900 for name in ("irradiance",)} | {"outlet": log["inlet"] + 7}
    )
    channels = {name: values for name, values in flat.channels.items() if name not in ("beam", "diffuse")}
    points = analysed(Samples(log.time, channels), "mccumber-1978", mount, "waive: {stuck-sensor: made up}")[
        2
    ]
    # Rows half as wide as their spacing clear each other within 60 degrees of the vertical.
    assert points["tilt"].max() == pytest.approx(60, abs=1.5)
    assert points["solar_time"].min() == pytest.approx(-points["solar_time"].max(), abs=0.15)


def test_idle_hours_do_not_count():
    field = steady_field(4, 500)
    results, _, hours = analysed(
        field.with_channels({"power": field["power"] * (np.arange(240) < 120)}), "iso-24194", RATED
    )
    assert (len(hours), value(results, "measured")) == (2, pytest.approx(500))


def test_hourly_means_serve():
    hourly = steady_field(5, 500).take(slice(59, None, 60))
    warming = hourly.with_channels({"mean": 70 + 3.6 * np.arange(5.0), "ambient": 20 + 3.6 * np.arange(5.0)})
    results, _, hours = analysed(warming, "iso-24194", RATED)
    assert len(hours) == 4
    assert value(results, "estimated") == pytest.approx(0.8 * 890 - 3 * 50 - 0.01 * 50**2 - 8)


@pytest.mark.parametrize(("power", "is_doubted"), [(140, True), (300, False), (850, True)])
def test_a_ratio_far_from_one_points_to_the_setup(power, is_doubted):
    findings = analysed(steady_field(2, power), "iso-24194", RATED)[0]["findings"]
    assert ("wrong-unit" in [finding["id"] for finding in findings]) == is_doubted


@pytest.mark.parametrize(
    ("level", "formula", "factor"), [(0, 2, 0.90), (1, 1, 0.92), (1, 2, 0.93), (2, 1, 0.87), (3, 3, 0.88)]
)
def test_the_safety_factor_follows_the_accuracy_level(level, formula, factor):
    settings = [f"accuracy-level={level}", f"formula={formula}"]
    results = analysed(steady_field(1, 500), "iso-24194", RATED, settings=settings)[0]
    assert results["tests"]["power-check"]["safety_factor"] == factor


@pytest.mark.parametrize(("ratio", "formula"), [(3, 2), (20, 3)])
def test_formula_3_needs_a_concentration_ratio_of_20(ratio, formula):
    specimen = f"{RATED}, kind: concentrating, concentration_ratio: {ratio}"
    assert (
        analysed(steady_field(1, 500), "iso-24194", specimen)[0]["tests"]["power-check"]["formula"] == formula
    )


@pytest.mark.parametrize(("spread", "lacking"), [(29, False), (32, True)])
def test_the_air_stays_within_55_fahrenheit_over_a_campaign(spread, lacking):
    log = collector_log(2)
    warmer = spread * (log.time > log.time.mean())
    rise = log["outlet"] - log["inlet"]
    inlet = 20 + warmer + log["inlet"] - log["ambient"]
    moved = log.with_channels({"ambient": 20.0 + warmer, "inlet": inlet, "outlet": inlet + rise})
    results = analysed(moved, "mccumber-1978", FIXED, "waive: {stuck-sensor: made up}")[0]
    assert ("ambient-range" in [need["id"] for need in results["missing"]]) == lacking
