"""A made-up collector under pvlib's clear sky, whose true parameters are known."""

import numpy as np
import pandas as pd
import pvlib

from heliotest.engine.data.samples import Samples
from heliotest.engine.diagnosis import diagnose
from heliotest.engine.results.assessment import assess
from heliotest.knowledge import documents
from heliotest.knowledge.rulebook.files import load_rules
from heliotest.plans.setup import Setup
from heliotest.records.header import RecordHeader
from heliotest.records.replay import judge_all

AREA, HEAT_CAPACITY, FR_TA, FR_UL = 2.0, 4180.0, 0.72, 4.2
SITE = "site: {latitude: 48, longitude: 7.8}\nfluid: {density: {20: 1000}, heat_capacity: {20: 4180}}\n"


def sky(days, step=60.0, start="2024-06-10", tilt=35, azimuth=180):
    moments = pd.date_range(start, periods=int(days * 86400 / step), freq=f"{step:g}s", tz="UTC")
    sun = pvlib.solarposition.spa_python(moments, 48, 7.8)
    clear = pvlib.clearsky.simplified_solis(sun["apparent_elevation"])
    angles = tilt, azimuth, sun["apparent_zenith"], sun["azimuth"]
    plane = pvlib.irradiance.get_total_irradiance(*angles, clear["dni"], clear["ghi"], clear["dhi"]).fillna(0)
    channels = {
        "irradiance": plane["poa_global"],
        "beam": plane["poa_direct"],
        "diffuse": plane["poa_diffuse"],
    }
    return Samples(moments.as_unit("s").asi8 * 1.0, {name: v.to_numpy() for name, v in channels.items()})


def collector_log(days=3, step=60.0, **mount):
    """The pump runs day and night, and the inlet is 20 K warmer each day."""
    light, random = sky(days, step, **mount), np.random.default_rng(1)
    elapsed, count = light.time - light.time[0], len(light)
    ambient = 19 - 5 * np.cos(2 * np.pi * (elapsed / 86400 - 0.1))
    inlet, flow = 20 + 20 * (elapsed // 86400 % 3), np.full(count, 0.04)
    rise = AREA * (FR_TA * light["irradiance"] - FR_UL * (inlet - ambient)) / (flow * HEAT_CAPACITY)
    true = {
        "inlet": inlet,
        "outlet": inlet + rise,
        "ambient": ambient,
        "flow": flow,
        "wind": 2.5,
        **light.channels,
    }
    noise = {"inlet": 0.02, "outlet": 0.02, "ambient": 0.05, "flow": 1e-4, "wind": 0.3}
    return Samples(light.time, {k: v + random.normal(0, noise.get(k, 1.0), count) for k, v in true.items()})


def analysed(samples, rules, specimen="tilt: 35, azimuth: 180", more="", settings=(), area=AREA):
    """The results with their findings, the report's details, and the points."""
    text = f"{SITE}specimen: {{area: {area} m2, {specimen}}}\n{more}"
    standard = load_rules(rules)
    test, step = next(iter(standard.tests)), float(np.median(np.diff(samples.time)))
    setup = documents.parse(text, "setup.yaml").validate(Setup)
    campaigns = RecordHeader(
        "log", setup, standard, [test], list(samples.channels), step, settings
    ).campaigns(samples.between)
    findings, campaigns[""].masks = diagnose(samples, campaigns[""])
    judge_all(campaigns, [samples])
    found = assess(campaigns, {"": findings})
    return found["results"], found["details"][""]["tests"][test], campaigns[""].points(test)
