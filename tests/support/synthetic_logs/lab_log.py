"""A log in a lab's own columns, units and zone, of a collector whose efficiency is 0.75 - 5 X."""

import numpy as np
import pandas as pd

from support.synthetic_logs.parts import ROUND_CP, rise

HOSTILE = '</script><img src=x onerror="window.attacked=1"> & {{7*7}}'
WINDY = ("2024-06-03T11:00", "2024-06-03T11:20")
SETUP = """
site: {latitude: 47, longitude: 15}
specimen: {name: NAME, area: 2 m2, tilt: 30 deg, azimuth: 180 deg, max_temperature: 80 C}
fluid: {density: {20: 1000}, heat_capacity: {20: 4000}}
uncertainty: {irradiance: 2 %, inlet: 0.1 K}
lab: {name: NAME}
log:
  time: {column: time, zone: Europe/Vienna}
  channels:
    inlet: {column: inlet, unit: C}
    outlet: {column: [out1, out2], unit: C}
    ambient: {column: ambient, unit: C}
    flow: {column: flow, unit: l/min}
    irradiance: {column: sun, unit: W/m2}
    diffuse: {column: diffuse, unit: W/m2}
    incidence: {column: angle, unit: deg}
    wind: {column: wind, unit: m/s}
"""


def frame():
    """From 10:00 local time, half an hour at each of eight inlet temperatures; too windy during WINDY."""
    time = pd.date_range("2024-06-03 10:00", periods=1440, freq="10s")
    noise = np.random.default_rng(1).normal(size=(2, len(time)))
    inlet = 20 + 60 / 7 * (np.arange(len(time)) // 180)
    sun = 900 + noise[0]
    outlet = inlet + rise(sun, inlet - 20, 0.75, 5, ROUND_CP) + 0.01 * noise[1]
    wind = np.where((time >= WINDY[0]) & (time <= WINDY[1]), 7.0, 3.0)
    columns = {"time": time, "inlet": inlet, "out1": outlet - 0.1, "out2": outlet + 0.1, "sun": sun}
    return pd.DataFrame(columns | {"ambient": 20.0, "flow": 2.4, "diffuse": 90.0, "angle": 5.0, "wind": wind})


def analyze(cli, folder, *options, name="Bench collector", setup=SETUP):
    """Returns the output folder, and the finished command."""
    (folder / "setup.yaml").write_text(setup.replace("NAME", f"'{name}'"), encoding="utf-8")
    frame().to_csv(folder / "log.csv", index=False)
    out = folder / "out"
    files = folder / "setup.yaml", folder / "log.csv"
    return out, cli("analyze", *files, "--rules", "huang-1990", "--out", out, *options)


PAIR = SETUP.replace(
    "specimen: {name: NAME, area: 2 m2, tilt: 30 deg, azimuth: 180 deg, max_temperature: 80 C}",
    """specimens:
  A: {area: 2 m2, tilt: 30 deg, azimuth: 180 deg, max_temperature: 80 C}
  B 2: {area: 2.5 m2, tilt: 30 deg, azimuth: 180 deg, max_temperature: 80 C}""",
).replace(
    "    outlet: {column: [out1, out2], unit: C}",
    "    A.outlet: {column: [out1, out2], unit: C}\n    B 2.outlet: {column: out2, unit: C}",
)
