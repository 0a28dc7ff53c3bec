"""Logs of a pressure drop test and of a dry collector, made from known values."""

import numpy as np
import pandas as pd

import heliotest

LINEAR, QUADRATIC = 2100.0, 64000.0
FLOWS = (0.02, 0.03, 0.04, 0.05, 0.06)
UNITS = {"flow": "kg/s", "pressure_drop": "Pa", "irradiance": "W/m2", "wind": "m/s", "longwave": "W/m2"}


def timed(columns, step):
    log = pd.DataFrame(columns)
    return log.assign(time=pd.date_range("2024-06-01 10:00", periods=len(log), freq=f"{step}s"))


def drop_log(flows=FLOWS, celsius=20.0):
    """Four minutes at each flow."""
    noise, flow = np.random.default_rng(1).normal(size=(2, 48 * len(flows))), np.repeat(flows, 48)
    drop = LINEAR * flow + QUADRATIC * flow**2 + noise[0]
    return timed({"flow": flow * (1 + 0.001 * noise[1]), "pressure_drop": drop, "inlet": celsius}, 5)


def dry_log(irradiance=950.0, wind=0.4, minutes=200):
    """It warms from the air's 26 C towards 0.16 K for each W/m2: 190 C at the standard's conditions."""
    absorber = 26 + 0.16 * irradiance * (1 - np.exp(-np.arange(2 * minutes) / 20))
    return timed({"absorber": absorber, "ambient": 26.0, "irradiance": irradiance, "wind": wind}, 30)


def analysed(log, test, rules="iso-9806-2017", specimen=None, settings=(), **more):
    channels = {name: {"column": name, "unit": UNITS.get(name, "C")} for name in log if name != "time"}
    layout = {"time": {"column": "time", "zone": "UTC"}} if "time" in log else {"rows": "points"}
    setup = {"format": 1, "specimen": {"area": "2 m2", **(specimen or {})}, "fluid": "water", **more}
    setup["log"] = layout | {"channels": channels}
    return heliotest.analyze(setup, log, rules=rules, tests=test, settings=settings)
