import numpy as np
import pytest
from CoolProp.CoolProp import HAPropsSI, PropsSI

from heliotest.knowledge.physics import fluids


@pytest.mark.parametrize(
    ("fluid", "reference", "celsius", "pressure", "tolerance"),
    [
        (fluids.water(), "Water", (1, 99), 2e5, 0.001),
        (fluids.water(), "Water", (100, 200), 16e5, 0.002),
        (fluids.water(), "Water", (200, 250), 40e5, 0.004),
        (fluids.oil("therminol-66"), "INCOMP::T66", (1, 345), 20e5, 0.002),
        (fluids.oil("therminol-vp1"), "INCOMP::TVP1", (15, 350), 20e5, 0.003),
        (fluids.oil("syltherm-800"), "INCOMP::S800", (-35, 380), 20e5, 0.001),
        (fluids.air(), "Air", (-40, 240), 85000, 0.001),
        (fluids.glycol("propylene", 0.4), "INCOMP::MPG-40%", (-15, 99), 2e5, 0.001),
        (fluids.glycol("ethylene", 0.3), "INCOMP::MEG-30%", (-10, 99), 2e5, 0.001),
    ],
)
def test_properties_agree_with_coolprop(fluid, reference, celsius, pressure, tolerance):
    t = np.linspace(*celsius, 23)
    density, heat_capacity = (PropsSI(key, "T", t + 273.15, "P", pressure, reference) for key in "DC")
    assert fluid.density(t, pressure) == pytest.approx(density, rel=1.5 * tolerance)
    assert fluid.heat_capacity(t) == pytest.approx(heat_capacity, rel=tolerance)


@pytest.mark.parametrize(("ambient", "humidity", "heated"), [(30, 70, 30), (35, 90, 90), (0, 50, 60)])
def test_moist_air_agrees_with_coolprop(ambient, humidity, heated):
    water = HAPropsSI("W", "T", ambient + 273.15, "R", humidity / 100, "P", 95000)
    state = ("T", heated + 273.15, "W", water, "P", 95000)
    air = fluids.moist(fluids.vapour_share(ambient, humidity, 95000))
    assert air.heat_capacity(heated) == pytest.approx(HAPropsSI("cp_ha", *state), rel=0.001)
    assert air.density(heated, 95000) == pytest.approx(1 / HAPropsSI("Vha", *state), rel=0.001)


def test_a_table_is_interpolated_and_continued():
    fluid = fluids.tabulated({60: 1000, 20: 1040}, {40: 3800})
    assert fluid.density([0, 30, 100, np.nan]) == pytest.approx([1060, 1030, 960, np.nan], nan_ok=True)
    assert fluid.heat_capacity([-10, 150]) == pytest.approx([3800, 3800])
    assert fluid.range == (20, 60)


def test_fluids_without_data_are_refused():
    with pytest.raises(ValueError, match="70 % propylene glycol"):
        fluids.glycol("propylene", 0.7)
    with pytest.raises(ValueError, match="density at 20 C"):
        fluids.tabulated({20: -1}, {20: 4000})
    with pytest.raises(ValueError, match="heat_capacity table is empty"):
        fluids.tabulated({20: 1000}, {})
