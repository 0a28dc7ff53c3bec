import numpy as np
import pytest

from heliotest.engine.fit import Effect, Value
from heliotest.engine.statistics.calibration import Tolerance, calibration_effects, expanded, point_budget
from heliotest.engine.statistics.method_budget import budget_table, with_method95


def columns(**values):
    return {name: np.atleast_1d(np.asarray(value, dtype=float)) for name, value in values.items()}


def test_huang_and_hsiehs_budget_comes_to_6_30_percent():
    budget = point_budget(
        columns(flow=0.04, irradiance=800, temperature_rise=4.5, inlet=60),
        columns(flow=0.0004, irradiance=20, temperature_rise=0.2),
        {
            "flow": Tolerance(relative=0.02),
            "irradiance": Tolerance(relative=0.025),
            "temperature_rise": Tolerance(0.07),
            "inlet": Tolerance(0.5),
        },
    )
    assert 100 * budget.combined == pytest.approx([6.30], abs=0.005)


def test_two_separate_thermometers_both_count_in_the_rise():
    means = columns(flow=0.04, irradiance=800, temperature_rise=5, inlet=60, outlet=65)
    budget = point_budget(means, {}, {"inlet": Tolerance(0.3), "outlet": Tolerance(0.4)})
    assert budget.combined == pytest.approx([0.5 / 5])


def line(points):
    x = (points["inlet"] - points["ambient"]) / points["irradiance"]
    slope, intercept = np.polyfit(x, points["power"] / 2 / points["irradiance"], 1)
    return {"fr_ta": intercept, "fr_ul": -slope}


@pytest.mark.parametrize("count", [4, 400])
def test_a_calibration_error_does_not_average_out(count):
    inlet = np.linspace(20, 80, count)
    power = 2 * (0.7 * 900 - 5 * (inlet - 20))
    points = columns(
        inlet=inlet, ambient=[20] * count, irradiance=[900] * count, power=power, flow=[0.04] * count
    )
    tolerances = {"flow": Tolerance(relative=0.02), "irradiance": Tolerance(relative=0.01)}
    effects = calibration_effects(
        line, points, tolerances | {"ambient": Tolerance(0.9), "wind": Tolerance(1)}
    )
    assert effects["fr_ta"] == pytest.approx(
        {"flow": 0.014, "irradiance": -0.007, "ambient": -0.005}, rel=0.01
    )
    assert effects["fr_ul"] == pytest.approx({"flow": 0.1, "irradiance": 0, "ambient": 0}, abs=1e-9)


def test_u95_adds_in_quadrature_and_is_unknown_without_calibrations():
    assert expanded((0.67, 0.73), {"flow": -0.04}) == pytest.approx(0.05)
    assert expanded((0.67, 0.73), {}) is None
    assert expanded(None, {"flow": 0.04}) is None


@pytest.mark.parametrize(
    ("ci95", "u95", "whole"), [((0.58, 0.82), None, 0.13), ((0.69, 0.71), 0.12, 0.13), (None, None, None)]
)
def test_method95_joins_u95_with_or_without_calibration(ci95, u95, whole):
    effects = [
        Effect("wind", "wind", 2.0, "m/s", {"eta": -0.015}, "log the wind"),
        Effect("sky", "sky", 40.0, "W/m2", {"eta": 0.001}, "log the long-wave"),
    ]
    found = with_method95({"eta": Value(0.7, "1", ci95, u95), "other": Value(1.0)}, effects)
    assert (found["eta"].method95, found["eta"].u95) == pytest.approx((0.05, whole))
    assert (found["eta"].ci95, found["other"].method95) == (ci95, None)
    assert [row[2] for row in budget_table(found, ["eta"], effects).rows] == ["±0.040", "±0.030", "±0.050"]


def test_a_known_bias_adds_in_full_and_the_doubts_in_quadrature():
    doubts = [Effect("doubt", "", size, "1", {"x": 1.0}, "") for size in (3.0, 4.0)]
    bias = Effect("bias", "", 1.0, "%", {"x": -2.0}, "", known=True)
    assert with_method95({"x": Value(1.0)}, [*doubts, bias])["x"].method95 == 7.0
