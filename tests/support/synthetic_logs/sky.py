"""Two skies: pvlib's clear one, which owes nothing to the product, and one with passing clouds."""

import numpy as np
import pandas as pd
from scipy import signal

from heliotest.engine.data.samples import Samples
from heliotest.knowledge.physics import sun
from support.synthetic_logs.parts import persistent

CLEAR_SITE = {"latitude": 48, "longitude": 7.8}
LATITUDE, LONGITUDE, FIRST_DAY = 47.0, 15.0, 17290  # of the cloudy sky; days since 1970


def clear_sky(days, step=60.0, start="2024-06-10", tilt=35, azimuth=180):
    import pvlib

    moments = pd.date_range(start, periods=int(days * 86400 / step), freq=f"{step:g}s", tz="UTC")
    position = pvlib.solarposition.spa_python(moments, **CLEAR_SITE)
    clear = pvlib.clearsky.simplified_solis(position["apparent_elevation"])
    angles = tilt, azimuth, position["apparent_zenith"], position["azimuth"]
    plane = pvlib.irradiance.get_total_irradiance(*angles, clear["dni"], clear["ghi"], clear["dhi"]).fillna(0)
    channels = {"irradiance": plane.poa_global, "beam": plane.poa_direct, "diffuse": plane.poa_diffuse}
    return Samples(moments.as_unit("s").asi8 * 1.0, {name: v.to_numpy() for name, v in channels.items()})


def cloudy_day(rng, day, hours, step, cloudy, tracking=False):
    """`hours` around solar noon, on a plane that tracks or faces south at 45 deg; `cloudy` is 0 or 1."""
    noon = sun.solar_noon(FIRST_DAY + day, LONGITUDE) // 600 * 600
    time = np.round(noon + np.arange(-hours, hours, step / 1800) * 1800)
    position = sun.position(time, LATITUDE, LONGITUDE)
    height = np.maximum(np.cos(np.radians(position.zenith)), 1e-3)
    incidence = np.full(len(time), 2.0) if tracking else sun.incidence(position, 45, 180)
    cloud = signal.lfilter([step / 60], [1, step / 60 - 1], persistent(rng, len(time), step, 900))
    covered = cloudy / (1 + np.exp(-6 * (cloud - 0.3)))
    beam = 1050 * np.exp(-0.14 / height) * np.maximum(np.cos(np.radians(incidence)), 0) * (1 - 0.95 * covered)
    diffuse = height**0.5 * (110 + cloudy * 90 + 180 * covered)
    ambient = 18 + rng.uniform(-3, 3) + 3 * np.sin((time - time.mean() - 3600) / 86400 * 2 * np.pi)
    light = {"irradiance": beam + diffuse, "diffuse": diffuse, "incidence": incidence}
    return pd.DataFrame({"time": time, **light, "ambient": ambient})
