import numpy as np
import pvlib
import pytest

from heliotest.knowledge.physics import shading, sun

EVERYWHERE = sun.position(1.7e9 + np.arange(0, 365 * 86400, 37_001), 47.0, 15.4)
SUN = sun.SunPosition(*(angles[EVERYWHERE.zenith < 89] for angles in vars(EVERYWHERE).values()))


@pytest.mark.parametrize(("tilt", "azimuth"), [(30, 180), (45, 220)])
def test_fixed_rows_agree_with_pvlib(tilt, azimuth):
    ours = shading.fixed_row_shade(SUN, tilt, azimuth, 2.27, 3.1)
    theirs = pvlib.shading.shaded_fraction1d(
        SUN.zenith, SUN.azimuth, azimuth - 90, tilt, collector_width=2.27, pitch=3.1
    )
    in_front = sun.incidence(SUN, tilt, azimuth) < 90
    assert 0.2 < np.mean(ours[in_front] > 0) < 0.8
    assert ours[in_front] == pytest.approx(theirs[in_front], abs=1e-9)
    assert (ours[~in_front] == 1).all()


@pytest.mark.parametrize(("axis_tilt", "axis_azimuth"), [(0, 180), (0, 90), (20, 170)])
def test_trackers_agree_with_pvlib(axis_tilt, axis_azimuth):
    theirs = pvlib.tracking.singleaxis(SUN.zenith, SUN.azimuth, axis_tilt, axis_azimuth, 44, backtrack=False)
    rotation = shading.tracker_rotation(SUN, axis_tilt, axis_azimuth, 44)
    incidence = sun.incidence(SUN, *shading.tracker_orientation(rotation, axis_tilt, axis_azimuth))
    assert rotation == pytest.approx(theirs["tracker_theta"], abs=1e-6)
    assert incidence == pytest.approx(theirs["aoi"], abs=1e-5)
    along, across = np.tan(np.radians(shading.tracker_angles(SUN, rotation, axis_tilt, axis_azimuth)))
    assert np.hypot(along, across) == pytest.approx(np.abs(np.tan(np.radians(theirs["aoi"]))), rel=1e-5)
    shade = pvlib.shading.shaded_fraction1d(
        SUN.zenith, SUN.azimuth, axis_azimuth, rotation, collector_width=2.6, pitch=5.8, axis_tilt=axis_tilt
    )
    ours = shading.tracker_row_shade(SUN, rotation, axis_tilt, axis_azimuth, 2.6, 5.8)
    assert ours[incidence < 90] == pytest.approx(shade[incidence < 90], abs=1e-9)
