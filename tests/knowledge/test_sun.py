import numpy as np
import pandas as pd
import pvlib
import pytest

from heliotest.knowledge.physics import sun

SITES = [(47.05, 15.44), (25.02, 121.54), (-33.9, 151.2), (43.07, -89.4), (69.6, 18.9), (0.0, -179.0)]
TIMES = np.sort(np.random.default_rng(1).uniform(1.42e9, 1.50e9, 1500)).round()


def spa(times, latitude, longitude):
    return pvlib.solarposition.spa_python(pd.to_datetime(times, unit="s", utc=True), latitude, longitude)


@pytest.mark.parametrize("site", SITES)
def test_position_and_incidence_agree_with_the_full_algorithm(site):
    expected, found = spa(TIMES, *site), sun.position(TIMES, *site)
    up = expected.apparent_elevation.to_numpy() > 0
    assert np.abs(found.zenith - expected.apparent_zenith)[up].max() < 0.005
    for tilt, azimuth in [(30, 180), (90, 70), (45, 0)]:
        angle = pvlib.irradiance.aoi(tilt, azimuth, expected.apparent_zenith, expected.azimuth)
        assert np.abs(sun.incidence(found, tilt, azimuth) - angle)[up].max() < 0.005


def test_a_time_has_one_position_whatever_block_it_is_in():
    whole = sun.position(np.append(TIMES, [0.0, np.nan]), *SITES[0])
    parts = [sun.position(block, *SITES[0]) for block in np.array_split(TIMES, 211)]
    assert np.array_equal(whole.zenith[:-2], np.concatenate([part.zenith for part in parts]))
    assert np.isnan(whole.zenith[-1])
    assert sun.position(np.array([]), *SITES[0]).zenith.size == 0


@pytest.mark.parametrize("site", SITES)
def test_the_sun_is_on_the_meridian_at_solar_noon(site):
    for day in (17200, 17290, 17473):
        noon = sun.solar_noon(day, site[1])
        assert abs(np.sin(np.radians(spa([noon], *site).azimuth.iloc[0]))) < 1e-3
        assert sun.position(noon, *site).hour_angle == pytest.approx(0, abs=0.002)
        assert sun.solar_day(noon - 11.5 * 3600, site[1]) == sun.solar_day(noon + 11.5 * 3600, site[1]) == day


def test_projected_angles_agree_with_pvlib():
    found = sun.position(TIMES, *SITES[0])
    front = sun.incidence(found, 40, 200) < 85
    longitudinal, transversal = sun.projected_angles(found, 40, 200)
    across = pvlib.shading.projected_solar_zenith_angle(found.zenith, found.azimuth, 40, 200)
    profile = pvlib.shading.projected_solar_zenith_angle(found.zenith, found.azimuth, 0, 110)
    assert transversal[front] == pytest.approx(across[front], abs=1e-6)
    assert longitudinal[front] == pytest.approx(40 - profile[front], abs=1e-6)
