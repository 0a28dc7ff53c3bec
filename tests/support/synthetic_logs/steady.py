"""Logs without noise, for tests of the window rules."""

import numpy as np

from heliotest.engine.data.samples import Samples
from support.synthetic_logs.parts import AMBIENT, CONDITIONS, ROUND_CP, held, rise, ticks

NOON = 1_717_243_200.0  # 2024-06-01T12:00Z
CLEAR = CONDITIONS | {"incidence": 10.0, "inlet": 40.0, "outlet": 46.0, "shaded": 0.0}
SETUP = """\
specimen: {name: Bench, area: 2 m2, max_temperature: 90 C}
fluid: {density: {20: 1000}, heat_capacity: {20: 4000}}
"""


def steady(minutes=30, step=4.0, time=None, **changed):
    """A value may be a number, an array, or a function of the seconds since noon."""
    seconds = ticks(minutes, step) if time is None else np.asarray(time, float)
    values = {k: v(seconds) if callable(v) else v for k, v in (CLEAR | changed).items() if v is not None}
    return Samples(NOON + seconds, {k: v + np.zeros(len(seconds)) for k, v in values.items()})


def curve_log(fr_ta=0.7, fr_ul=5.0, inlets=range(20, 91, 10), minutes=11):
    """Samples of a collector that follows that straight line exactly, at each inlet in turn."""
    seconds, inlet = held(inlets, minutes, 4)
    outlet = inlet + rise(900, inlet - AMBIENT, fr_ta, fr_ul, ROUND_CP)
    return steady(time=seconds, inlet=inlet, outlet=outlet, wind=1 + (inlet - 20) / 25)
