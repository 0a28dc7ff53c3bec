"""Logs made from the two tests' own equations, by integrators that share nothing with the fits."""

import numpy as np
import pandas as pd
from scipy import signal

from support.synthetic_logs.files import setup_text
from support.synthetic_logs.parts import AREA, FLOW, ROUND_CP, persistent
from support.synthetic_logs.sky import cloudy_day

AIR_CP = 1008.0  # J/(kg K)
GLAZED = {"eta0_b": 0.75, "b0": 0.15, "kd": 0.9, "a1": 3.5, "a2": 0.015, "a5": 8000.0}
UNGLAZED = {"eta0_b": 0.82, "b0": 0.05, "kd": 0.97, "a1": 14, "a3": 2, "a4": 0.6, "a5": 15000, "a6": 0.02}
# Xu's equation 17, with time constants of 400 and 25 s.
AIR = {"a": 0.0425, "b": 1e-4, "c": 0.012, "e_b": 2.5e-6, "e_d": 2.25e-6, "f": 1.25e-5}
_AIR_SCALE = FLOW * AIR_CP / AREA / AIR["b"]
AIR_LINE = {"fr_ta": (0.85 * AIR["e_b"] + 0.15 * AIR["e_d"]) * _AIR_SCALE, "fr_ul": AIR["f"] * _AIR_SCALE}


def _liquid_outlet(day, truth, step):
    """ISO 9806's equation, by the trapezoidal rule."""
    c = dict.fromkeys(("a2", "a3", "a4", "a6"), 0.0) | truth
    wind, secant = day.wind - 3, 1 / np.maximum(np.cos(np.radians(day.incidence)), 1e-6)
    beam = (day.irradiance - day.diffuse) * np.clip(1 - c["b0"] * (secant - 1), 0, 1)
    gain = c["eta0_b"] * (beam + c["kd"] * day.diffuse) - c["a6"] * wind * day.irradiance
    gain += c["a4"] * (day.longwave - 5.670374e-8 * (day.ambient + 273.15) ** 4)
    removal, inertia = 2 * day.flow[0] * ROUND_CP / AREA, 2 * c["a5"] / step
    mean, surplus, means = day.inlet[0], 0.0, []
    linear_loss = c["a1"] + c["a3"] * wind
    for heat, linear, ambient, inlet in zip(gain, linear_loss, day.ambient, day.inlet, strict=True):
        before = mean
        for _ in range(2):
            loss = linear + c["a2"] * (mean - ambient)
            sources = inertia * before + surplus + heat + loss * ambient + removal * inlet
            mean = sources / (inertia + loss + removal)
        surplus = inertia * (mean - before) - surplus
        means.append(mean)
    return 2 * np.array(means) - day.inlet


def liquid_log(
    seed, truth=GLAZED, levels=(0, 0, 20, 40, 60), cloudy=(0, 1, 1, 0, 1), step=30, hours=10, noise=0.03
):
    """A day at each level (K above ambient). The outlet errs by `noise` K, which persists for 20 minutes."""
    rng, days = np.random.default_rng(seed), []
    for number, (level, clouds) in enumerate(zip(levels, cloudy, strict=True)):
        day = cloudy_day(rng, number, hours, step, clouds)
        swing = 1.0 if "a3" in truth else 0.1
        day["wind"] = 2.5 + swing * np.sin(day.time / 1500) + 0.1 * persistent(rng, len(day), step, 60)
        day["longwave"] = 5.670374e-8 * (day.ambient + 273.15) ** 4 - 90 + 0.2 * day.diffuse - 8 * number
        day["longwave"] += 12 * np.sin(day.time / 2300)
        day["inlet"], day["flow"] = day.ambient.mean() + level - 2.5, FLOW
        day["outlet"] = _liquid_outlet(day, truth, step) + noise * persistent(rng, len(day), step, 1200)
        days.append(day)
    return pd.concat(days, ignore_index=True)


def air_log(seed, levels=(0, 40, 13, 27), cloudy=(0, 1), shades=True, white=0.1, noise=0.1, step=10):
    """Three hours a day, with the heater at each level in turn. `white` K on every thermometer, and
    `noise` K on the outlet that persists for five minutes."""
    rng, days = np.random.default_rng(seed), []
    a, b, c = AIR["a"], AIR["b"], AIR["c"]
    for number, clouds in enumerate(cloudy):
        day = cloudy_day(rng, number, 3, step, clouds, tracking=True)
        turn = np.arange(len(day)) / len(day) * len(levels)
        heater = np.array(levels, float)[turn.astype(int)]
        day["inlet"] = day.ambient + signal.lfilter([0.25], [1, -0.75], heater, zi=[0.75 * heater[0]])[0]
        day["shaded"], day["flow"] = 1.0 * (shades & (abs(turn % 1 - 0.55) < 0.12)), FLOW
        light = (1 - day.shaded) * (AIR["e_b"] * (day.irradiance - day.diffuse) + AIR["e_d"] * day.diffuse)
        drive = light + b * day.inlet - AIR["f"] * (day.inlet - day.ambient)
        # With the state (To, dTo/dt - C Ti) the inlet's derivative is not needed.
        system = [[0, 1], [-b, -a]], [[c, 0], [-a * c, 1]], [[1, 0]], [[0, 0]]
        inputs, start = np.column_stack([day.inlet, drive]), [drive[0] / b, -c * day.inlet[0]]
        _, outlet, _ = signal.lsim(system, inputs, np.arange(len(day)) * step, start)
        day["outlet"] = outlet + noise * persistent(rng, len(day), step, 300)
        for name in ("inlet", "outlet", "ambient"):
            day[name] += white * rng.standard_normal(len(day))
        days.append(day)
    return pd.concat(days, ignore_index=True)


def dynamic_setup(log, kind="glazed", **more):
    """The text of the setup file for such a log."""
    specimen = {"kind": kind, "tilt": "45 deg", "azimuth": "180 deg"}
    waive = {"sampling": "30 s samples"} if kind != "air" and log.time.diff().median() > 6 else {}
    return setup_text(specimen, AIR_CP if kind == "air" else ROUND_CP, **{"waive": waive} | more)
