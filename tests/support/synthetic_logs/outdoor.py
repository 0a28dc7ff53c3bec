"""Whole days of a fixed collector under a clear sky."""

import numpy as np

from heliotest.engine.data.samples import Samples
from support.synthetic_logs.parts import FLOW, rise
from support.synthetic_logs.sky import clear_sky

FR_TA, FR_UL = 0.72, 4.2


def collector_log(days=3, step=60.0, **mount):
    """The pump runs day and night, and the inlet is 20 K warmer each day."""
    light, random = clear_sky(days, step, **mount), np.random.default_rng(1)
    elapsed, count = light.time - light.time[0], len(light)
    ambient = 19 - 5 * np.cos(2 * np.pi * (elapsed / 86400 - 0.1))
    inlet = 20 + 20 * (elapsed // 86400 % 3)
    outlet = inlet + rise(light["irradiance"], inlet - ambient, FR_TA, FR_UL)
    true = {"inlet": inlet, "outlet": outlet, "ambient": ambient, "flow": FLOW, "wind": 2.5, **light.channels}
    noise = {"inlet": 0.02, "outlet": 0.02, "ambient": 0.05, "flow": 1e-4, "wind": 0.3}
    return Samples(light.time, {k: v + random.normal(0, noise.get(k, 1.0), count) for k, v in true.items()})
