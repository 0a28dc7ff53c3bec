import numpy as np
import pandas as pd
import pvlib
import pytest

from heliotest.engine.data.samples import Samples
from heliotest.io.logs.load import load_log
from heliotest.io.sim.weather import GeneratedWeather, ReplayedWeather
from heliotest.knowledge.physics import sky, sun
from heliotest.plans.setup import Site, load_setup

SITE = Site(latitude=47.05, longitude=15.44, elevation=344)
MAY = 1493596800.0
MONTH = MAY + np.arange(0, 30 * 86400, 120.0)


@pytest.fixture(scope="module")
def month():
    return GeneratedWeather(SITE, 5).at(MONTH)


def test_the_clear_sky_is_ineichen_and_perez(month):
    up = month.sun.zenith < 85
    zenith, time = month.sun.zenith[up], MONTH[up]
    mass = pvlib.atmosphere.get_absolute_airmass(
        pvlib.atmosphere.get_relative_airmass(zenith), pvlib.atmosphere.alt2pres(344)
    )
    top = pvlib.irradiance.get_extra_radiation(121 + (time - MAY) / 86400)
    expected = pvlib.clearsky.ineichen(zenith, mass, 3.0, 344, top)
    dni, dhi = sky.clear_sky(time, zenith, 3.0, 344)
    assert dni == pytest.approx(expected["dni"], rel=0.003)
    assert dhi == pytest.approx(expected["dhi"], rel=0.003)


@pytest.mark.parametrize("tracking", [False, True])
def test_transposition_is_perez_without_its_steps(month, tracking):
    up = month.sun.zenith < 80
    zenith, azimuth = month.sun.zenith, month.sun.azimuth
    plane, facing = (
        (month.on_tracker(), (zenith, azimuth)) if tracking else (month.on_fixed(45, 200), (45, 200))
    )
    light = (month.dni, month.ghi, month.dhi, sky.extraterrestrial(MONTH))
    expected = pvlib.irradiance.get_total_irradiance(
        *facing, zenith, azimuth, *light, albedo=0.2, model="perez"
    )
    assert plane.beam[up] == pytest.approx(expected["poa_direct"][up], abs=0.01)
    error = (plane.diffuse / np.maximum(expected["poa_diffuse"], 1e-9))[up] - 1
    assert abs(error.mean()) < 0.01
    assert error.std() < 0.04


def test_a_tracker_off_the_sun_is_a_fixed_plane_at_that_angle():
    noon = GeneratedWeather(SITE, 1).at(np.array([sun.solar_noon(17290, SITE.longitude)]))
    tipped, fixed = noon.on_tracker(longitudinal=20), noon.on_fixed(noon.sun.zenith[0] - 20, 180)
    for name in ("beam", "diffuse", "longwave", "incidence", "tilt"):
        assert getattr(tipped, name) == pytest.approx(getattr(fixed, name), abs=1e-3)
    assert noon.on_tracker(transversal=60).beam == pytest.approx(noon.dni / 2)


def test_generated_weather_depends_on_seed_and_time_alone(month):
    again = GeneratedWeather(SITE, 5).at(MONTH[5000:5400:7])
    for name in ("dni", "dhi", "ambient", "wind", "humidity", "longwave"):
        assert getattr(again, name) == pytest.approx(getattr(month, name)[5000:5400:7], rel=1e-12)
    assert not np.allclose(GeneratedWeather(SITE, 6).at(MONTH).dni, month.dni)


def test_generated_clouds_have_sharp_bright_edges_and_leave_some_days_clear(month):
    up = month.sun.zenith < 70
    clear = GeneratedWeather(SITE, 5, cloudiness=0).at(MONTH)
    hidden = month.dni < clear.dni / 2
    by_day = pd.Series(hidden[up]).groupby(sun.solar_day(MONTH[up], SITE.longitude)).mean()
    assert by_day.min() < 0.02
    assert by_day.max() > 0.8
    assert (month.ghi[up] / clear.ghi[up]).max() > 1.1
    broken_day = (by_day - 0.5).abs().idxmin()
    fine = GeneratedWeather(SITE, 5).at(
        sun.solar_noon(broken_day, SITE.longitude) + np.arange(-9000, 9000, 4.0)
    )
    assert np.abs(np.diff(fine.dni)).max() > 200


def test_sky_radiation_and_dew_point_match_the_tables():
    assert sky.dew_point(20, 50) == pytest.approx(9.3, abs=0.1)
    assert sky.black_body(20) == pytest.approx(418.8, abs=0.1)
    assert sky.sky_longwave(20, 10) / 418.8 == pytest.approx(0.774, abs=0.001)


def test_the_graz_weather_transposed_gives_what_graz_measured_in_the_plane(graz):
    setup = load_setup(graz.setup)
    log = load_log(setup, [graz.two_days])
    plane = ReplayedWeather(setup.site, log.samples, log.averaging).at(log.samples.time).on_fixed(30, 180)
    assert (plane.beam + plane.diffuse).sum() == pytest.approx(np.nansum(log.samples["irradiance"]), rel=0.04)


def logged(month, **changes):
    channels = {"dni": month.dni, "ghi": month.ghi, "ambient": month.ambient, "wind": month.wind} | changes
    return Samples(MONTH, {key: values for key, values in channels.items() if values is not None})


def test_a_gap_replays_as_missing_while_the_physics_goes_on(month):
    dni = month.dni.copy()
    dni[300:310] = dni[400] = np.nan
    weather = ReplayedWeather(SITE, logged(month, dni=dni))
    times = np.array([MONTH[290], MONTH[305], MONTH[400], MONTH[-1] + 60])
    for replay in (weather.at(times), weather.between(MONTH[200], MONTH[500]).at(times)):
        assert replay.gaps["irradiance"].tolist() == [False, True, False, True]
        assert replay.gaps["ambient"].tolist() == [False, False, False, True]
        assert np.isfinite(replay.dni).all()
        assert replay.dhi[0] == pytest.approx(month.dhi[290])


def test_a_log_without_beam_is_split_and_one_without_wind_is_refused(month):
    replay = ReplayedWeather(SITE, logged(month, dni=None)).at(MONTH)
    assert replay.dni.sum() == pytest.approx(month.dni.sum(), rel=0.15)
    with pytest.raises(ValueError, match="no readings of wind"):
        ReplayedWeather(SITE, logged(month, wind=None))
