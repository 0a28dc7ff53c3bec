"""Logs that step the cover, the inlet or the angle, with an outlet error that persists."""

import numpy as np
import pandas as pd

from support.synthetic_logs.files import setup_text, write_log
from support.synthetic_logs.parts import AMBIENT, AREA, CONDITIONS, FLOW, WATER_CP, fading, held, rise

START = 1_718_960_400.0  # 2024-06-21 09:00 UTC
RATE = FLOW * WATER_CP / AREA  # W/(m2 K)


def drifting(seed, time, size, memory):
    noise = np.random.default_rng(seed).normal(size=len(time))
    return size * np.r_[noise[0], fading(noise[1:], noise[0], time[1] - time[0], memory)]


def frame(time, **channels):
    return pd.DataFrame({"time": START + time, "inlet": AMBIENT, "incidence": 0.0} | CONDITIONS | channels)


def step_log(moves=(602,), length=1500, lags=(80, 22, 16), step=4.0, seed=0, noise=0.02, covered=False):
    """The cover moves at each of `moves`; the rise in full sun is 7 K."""
    time, (tau1, tau2, delay) = np.arange(0, length + 1, step), lags
    shaded, felt = np.full(len(time), float(covered)), np.full(len(time), float(not covered))
    for index, move in enumerate(moves):
        since, sign = np.maximum(time - move - delay, 0), (-1) ** (index + covered)
        if tau1 == tau2:
            left = (1 + since / tau1) * np.exp(-since / tau1)
        else:
            left = (tau1 * np.exp(-since / tau1) - tau2 * np.exp(-since / tau2)) / (tau1 - tau2)
        shaded += sign * (time > move)
        felt -= sign * (1 - left)
    return frame(time, shaded=shaded, outlet=AMBIENT + 7 * felt + drifting(seed, time, noise, 20))


def steady_log(inlets=(20, 38, 56, 74), eta0=0.75, a1=3.5, a2=0.015, seed=0, noise=0.02, minutes=25):
    time, inlet = held(inlets, minutes, 10.0)
    light, outlet = 900 + 60 * np.sin(time / 2500 + seed), inlet
    for _ in range(12):
        above = (inlet + outlet) / 2 - AMBIENT
        outlet = inlet + rise(light, above, eta0, a1 + a2 * above)
    return frame(time, inlet=inlet, irradiance=light, outlet=outlet + drifting(seed, time, noise, 300))


def angle_log(
    angles=(0, 30, 45, 60), b0=0.15, excess=0.0, seed=0, noise=0.01, minutes=20, modifier=None, kd=None
):
    """A tracker held at each angle, with a loss of 4 W/(m2 K)."""
    time, angle = held(angles, minutes, 10.0)
    beam = 850 * np.cos(np.radians(angle))
    kept = 1 - b0 * (850 / beam - 1) if modifier is None else np.repeat(modifier, minutes * 6)
    light, inlet = kept * beam + 130 * (kd or 1 / (1 + b0)), AMBIENT + excess
    outlet = inlet + rise(light, excess, 0.72, 4) + drifting(seed, time, noise, 300)
    return frame(time, incidence=angle, irradiance=beam + 130, diffuse=130.0, inlet=inlet, outlet=outlet)


def plate_setup(specimen=None, **more):
    return setup_text({"name": "Plate", "max_temperature": "80 C"} | (specimen or {}), **more)


def write(folder, log, specimen=None, **more):
    return write_log(folder, log, plate_setup(specimen, **more))
