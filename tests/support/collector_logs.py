"""Logs made from the equations that the collector tests fit, with an outlet error that persists."""

import numpy as np
import pandas as pd
import yaml

from heliotest.engine.data.samples import Samples
from heliotest.engine.results.assessment import assess
from heliotest.knowledge import documents
from heliotest.knowledge.rulebook.files import load_shipped_rules
from heliotest.plans.setup import Setup
from heliotest.records.header import RecordHeader

START = 1_718_960_400.0  # 2024-06-21 09:00 UTC
AREA, FLOW, HEAT_CAPACITY, AMBIENT = 2.0, 0.04, 4180.0, 20.0
RATE = FLOW * HEAT_CAPACITY / AREA
UNITS = {"flow": "kg/s", "wind": "m/s", "shaded": "1"}
UNITS |= dict.fromkeys(("inlet", "outlet", "ambient"), "C")
UNITS |= dict.fromkeys(("irradiance", "diffuse", "longwave"), "W/m2")
UNITS |= dict.fromkeys(("incidence", "longitudinal", "transversal"), "deg")


def drifting(seed, time, size, memory):
    kept = np.exp(-(time[1] - time[0]) / memory)
    noise = np.random.default_rng(seed).normal(size=len(time))
    for index in range(1, len(noise)):
        noise[index] = kept * noise[index - 1] + np.sqrt(1 - kept**2) * noise[index]
    return size * noise


def frame(time, **channels):
    usual = {"inlet": AMBIENT, "ambient": AMBIENT, "flow": FLOW, "wind": 3.0, "incidence": 0.0}
    return pd.DataFrame({"time": START + time, "irradiance": 900.0, "diffuse": 100.0} | usual | channels)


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
    time = np.arange(0, len(inlets) * minutes * 60, 10.0) + 10
    inlet = np.repeat(np.array(inlets, float), minutes * 6)
    light, rise = 900 + 60 * np.sin(time / 2500 + seed), 0
    for _ in range(12):
        above = inlet + rise / 2 - AMBIENT
        rise = (eta0 * light - a1 * above - a2 * above**2) / RATE
    return frame(time, inlet=inlet, irradiance=light, outlet=inlet + rise + drifting(seed, time, noise, 300))


def angle_log(
    angles=(0, 30, 45, 60), b0=0.15, excess=0.0, seed=0, noise=0.01, minutes=20, modifier=None, kd=None
):
    """A tracker held at each angle, with a loss of 4 W/(m2 K)."""
    time = np.arange(0, len(angles) * minutes * 60, 10.0) + 10
    angle = np.repeat(np.array(angles, float), minutes * 6)
    beam = 850 * np.cos(np.radians(angle))
    kept = 1 - b0 * (850 / beam - 1) if modifier is None else np.repeat(modifier, minutes * 6)
    rise = (0.72 * (kept * beam + 130 * (kd or 1 / (1 + b0))) - 4 * excess) / RATE
    outlet = AMBIENT + excess + rise + drifting(seed, time, noise, 300)
    return frame(
        time, incidence=angle, irradiance=beam + 130, diffuse=130.0, inlet=AMBIENT + excess, outlet=outlet
    )


def setup_text(log, specimen=None, **more):
    channels = {name: {"column": name, "unit": UNITS[name]} for name in log.columns[1:]}
    setup = {
        "specimen": {"name": "Plate", "area": f"{AREA} m2", "max_temperature": "80 C"} | (specimen or {}),
        "fluid": {"density": {20: 1000}, "heat_capacity": {0: HEAT_CAPACITY, 120: HEAT_CAPACITY}},
        "log": {"time": {"column": "time", "zone": "UTC"}, "channels": channels},
    }
    return yaml.safe_dump(setup | more)


def write(folder, log, specimen=None, **more):
    """The paths of a setup file and of the log as CSV."""
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "setup.yaml").write_text(setup_text(log, specimen, **more))
    log.assign(time=pd.to_datetime(log.time, unit="s")).to_csv(folder / "log.csv", index=False)
    return folder / "setup.yaml", folder / "log.csv"


def campaign_of(log, tests, rules="huang-1990", specimen=None, block=None, settings=(), **more):
    setup = documents.parse(setup_text(log, specimen, **more), "setup.yaml").validate(Setup)
    samples = Samples(log.time.to_numpy(), {name: log[name].to_numpy(float) for name in log.columns[1:]})
    step, standard = float(log.time.diff().median()), load_shipped_rules(rules)
    definition = RecordHeader("log", setup, standard, tests.split(), list(samples.channels), step, settings)
    campaign, block = definition.campaign("", samples.between), block or len(samples)
    for first in range(0, len(samples), block):
        campaign.feed(samples.take(slice(first, first + block)), final=first + block >= len(samples))
    return campaign


def results_of(*arguments, **options):
    return assess({"": campaign_of(*arguments, **options)})["results"]


def values_of(results, test):
    return {name: entry["value"] for name, entry in results["tests"][test]["values"].items()}
