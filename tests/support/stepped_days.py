"""Logs for the all-weather test: a first-principles collector whose inlet is stepped all day."""

import numpy as np
import pandas as pd
import yaml

from heliotest.engine.data.samples import Samples
from heliotest.engine.results.assessment import assess
from support import drawn
from support.synthetic_logs.analysis import campaign_for
from support.textbook_collector import TextbookCollector

HOLD = 70 / 60  # h at each level
NOISE = {"inlet": 0.02, "outlet": 0.02, "ambient": 0.1, "irradiance": 2, "diffuse": 2, "longwave": 2}


def stepped(levels, first=0):
    """The inlet by the solar hour. It moves by 4 K a minute, as a rig's heater allows."""
    hours, inlets = [], []
    for turn in range(12):
        level = levels[(first + turn) % len(levels)]
        moving = abs(level - inlets[-1]) / 240 if inlets else 0
        hours += [7 + turn * HOLD + moving, 7 + (turn + 1) * HOLD]
        inlets += [level, level]
    return lambda hour: np.interp(hour, hours, inlets)


def textbook(draw):
    """With the flow and the fluid of the drawn flat plate."""
    bench = drawn.bench("flat-plate", draw, "fixed")
    rates = [bench.power(celsius - 0.5, celsius + 0.5) for celsius in range(130)]
    return TextbookCollector(draw, lambda celsius: rates[min(max(round(celsius), 0), 129)])


def stepped_log(kind, draw, start, days=2, step=20, weather="graz", levels=None):
    """A frame with noisy readings, and its setup. A fan blows 3 m/s, or for an unglazed collector 1 to 3."""
    levels = levels or ((15, 40, 28) if kind == "unglazed" else (18, 80, 50))
    frame, setup = drawn.log(
        "flat-plate" if kind == "textbook" else kind,
        draw,
        [stepped(levels, day) for day in range(days)],
        fan=(lambda hour: 2 + np.sin(2.3 * hour)) if kind == "unglazed" else 3.0,
        step=step,
        start=start,
        **({"weather": drawn.graz()} if weather == "graz" else {}),
    )
    if kind == "textbook":
        frame["outlet"] = textbook(draw).outlet(frame, setup["site"])
    random = np.random.default_rng(draw)
    for name, size in (NOISE | {"flow": 0.003 * frame["flow"][0], "wind": 0.1}).items():
        frame[name] += random.normal(0, size, len(frame))
    return frame, setup


def judged(frame, setup, without=(), rules="all-weather", test="all-weather", beside=()):
    """A campaign that has judged the frame."""
    time = (frame["time"] - pd.Timestamp(0, tz="UTC")).dt.total_seconds().to_numpy()
    samples = Samples(
        time, {name: frame[name].to_numpy(float) for name in frame.columns[1:] if name not in without}
    )
    text = yaml.safe_dump({key: part for key, part in setup.items() if key != "log"})
    campaign = campaign_for(samples, rules, setup=text, step=None, tests=test, beside=beside)
    campaign.feed(samples, final=True)
    return campaign


def fitted(*arguments, **options):
    return assess({"": judged(*arguments, **options)})["results"]
