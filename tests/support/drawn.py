"""Runs and logs of collectors that are built at random from first principles.

    run = simulate(inputs("tubes", 2, "quasi-dynamic"), days=10)      # a whole campaign
    run.campaigns[""].estimate("quasi-dynamic").values, run.truth()[""]["quasi-dynamic"]
    frame, setup = log("unglazed", 0, inlets=[20, 30])                # cheaper, for `analyze`
    bench("tubes", 2).power_at(50), bench("tubes", 2).optics.across(60)

Choose nothing by an odd draw or by a start in an even month: benchmarks/collector_kinds.py reports on those.
"""

from functools import cache

import numpy as np
import pandas as pd
import yaml

from heliotest.io.sim.designs import build
from heliotest.io.sim.truth import SteadyBench
from heliotest.knowledge import channels
from heliotest.knowledge.physics import sun
from heliotest.knowledge.physics.sky import black_body
from heliotest.plans.rig_file.construction_simulation import Construction
from heliotest.plans.rig_file.rig import load_rig
from heliotest.plans.setup import Setup, load_setup
from heliotest.runs.in_memory import simulate
from heliotest.runs.inputs import load_weather, read_inputs

__all__ = ["KINDS", "bench", "graz", "inputs", "log", "rig_of", "setup_of", "simulate"]

KINDS = {
    "flat-plate": ("flat-plate", "simulated-tracking", {}),
    "tubes": ("evacuated-tubes", "simulated-tracking", {}),
    "unglazed": ("unglazed", "simulated-tracking", {}),
    "trough": ("trough", "simulated-pressurised", {}),
    "cpc": ("trough", "simulated-pressurised", {"concentration_ratio": 1.3, "max_temperature": "110 C"}),
    "air": ("air-tubes", "simulated-air", {}),
}
"""The shipped setup and rig of each, and changes to the specimen."""
_GRAZ = {
    "site": {"latitude": 47.047201, "longitude": 15.436428, "elevation": "344 m"},
    "specimen": {"area": "1 m2"},
    "log": {
        "time": {"column": "timestamps_UTC", "zone": "UTC", "marks": "end"},
        "channels": {
            "ghi": {"column": "rd_ghi", "unit": "W/m2"},
            "dni": {"column": "rd_dni", "unit": "W/m2"},
            "ambient": {"column": "te_amb", "unit": "K"},
            "wind": {"column": "ve_wind", "unit": "m/s"},
        },
    },
}


@cache
def graz():
    """The measured weather of 2017, for `weather=`. It takes some seconds to load."""
    import sunpeek_exampledata

    return load_weather(_GRAZ, sunpeek_exampledata.DEMO_DATA_PATH_1YEAR)


def setup_of(kind, mount="tracking"):
    """As a mapping. A fixed mount faces south at 45 degrees."""
    name, _, changes = KINDS[kind]
    setup = yaml.safe_load(load_setup(name).document.text)
    setup["specimen"] |= changes
    if kind == "air":
        setup["fluid"] = "air"
    if mount == "fixed":
        del setup["specimen"]["tracking"]
        setup["specimen"] |= {"tilt": "45 deg", "azimuth": "180 deg"}
    return setup


def rig_of(kind, draw):
    """As a mapping. With a `draw` of None the collector is a typical one."""
    rig = yaml.safe_load(load_rig(KINDS[kind][1]).document.text)
    rig["simulation"].pop("mount", None)
    rig["simulation"]["construction"] = {} if draw is None else {"draw": draw}
    return rig


def inputs(kind, draw, plan="efficiency", mount=None, start="2017-05-05", **options):
    """For `simulate`. The mount is by default the plan's own. `options` go to `read_inputs`."""
    mount = mount or (
        "fixed" if plan in ("quasi-dynamic", "all-weather") and kind != "trough" else "tracking"
    )
    given = {"rig": rig_of(kind, draw), "setup": setup_of(kind, mount), "start": start, "seed": draw}
    return read_inputs(plan, **given | options)


def bench(kind, draw, mount="tracking"):
    """The collector alone at 0.02 kg/(s m2), for true values under any steady sky."""
    setup = Setup.model_validate({k: v for k, v in setup_of(kind, mount).items() if k != "format"})
    return bench_of(setup, draw)


def bench_of(setup, draw):
    return SteadyBench(
        build(Construction(draw=draw), setup.specimen), setup.specimen, setup.fluid.properties()
    )


def log(kind, draw, inlets, mount="fixed", fan=0.0, step=20, hours=(7, 17), **options):
    """A frame and its setup: a day for each of `inlets`, with perfect sensors and no controller.

    An inlet (C), and the `fan` (m/s), may be a function of the solar hour. `options` go to `inputs`.
    """
    given = inputs(kind, draw, mount=mount, **options)
    truth, weather, rows = bench(kind, draw, mount), given.weather, []
    for day, inlet in enumerate(inlets, given.first_day):
        hour = np.arange(hours[0] * 3600, hours[1] * 3600, step) / 3600
        sky = weather.at(round(sun.solar_noon(day, given.site.longitude)) + np.round((hour - 12) * 3600))
        plane = sky.on_fixed(45, 180) if mount == "fixed" else sky.on_tracker()
        held, blown = (np.vectorize(x)(hour) if callable(x) else np.full_like(hour, x) for x in (inlet, fan))
        beam = truth.optics.modifier(plane.incidence, plane.longitudinal, plane.transversal) * plane.beam
        wind, net = np.hypot(sky.wind, blown), plane.longwave - black_body(sky.ambient)
        states = np.column_stack([held, beam, plane.diffuse, wind, net, sky.ambient]).tolist()
        truth.steady(*states[0][:1], beam=states[0][1], diffuse=states[0][2], ambient=states[0][5])
        outlet = [truth.outlet(step, *state) for state in states]
        columns = {"time": pd.to_datetime(sky.time, unit="s", utc=True), "inlet": held, "outlet": outlet}
        columns |= {"flow": truth.flux * given.setup.specimen.area, "irradiance": plane.beam + plane.diffuse}
        columns |= {
            "diffuse": plane.diffuse,
            "longwave": plane.longwave,
            "wind": wind,
            "ambient": sky.ambient,
        }
        rows.append(pd.DataFrame(columns))
    frame = pd.concat(rows, ignore_index=True)
    named = {name: {"column": name, "unit": channels.UNITS[name]} for name in frame.columns[1:]}
    site = {"latitude": given.site.latitude, "longitude": given.site.longitude}
    return frame, setup_of(kind, mount) | {
        "site": site,
        "log": {"time": {"column": "time"}, "channels": named},
    }
