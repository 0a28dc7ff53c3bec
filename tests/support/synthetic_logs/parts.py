"""The clock, the noise and the collector that the logs share. No physics comes from the product."""

import numpy as np
import pandas as pd
from scipy import signal

from heliotest.engine.data.samples import Samples

AREA = 2.0  # m2
FLOW = 0.04  # kg/s
AMBIENT = 20.0  # C
WATER_CP = 4180.0  # J/(kg K)
ROUND_CP = 4000.0  # J/(kg K), for sums that can be checked by hand
CONDITIONS = {"irradiance": 900.0, "diffuse": 100.0, "wind": 3.0, "ambient": AMBIENT, "flow": FLOW}


def ticks(minutes, step):
    """Seconds from one step after the start to the end."""
    return np.arange(step, minutes * 60 + step / 2, step)


def held(levels, minutes, step):
    """The ticks, and a channel that stays for `minutes` at each level in turn."""
    return ticks(len(levels) * minutes, step), np.repeat(np.array(levels, float), round(minutes * 60 / step))


def rise(light, excess, optical, loss, heat_capacity=WATER_CP):
    """Outlet minus inlet (K) in `light` W/m2, at `excess` K above ambient, losing `loss` W/(m2 K)."""
    return AREA * (optical * light - loss * excess) / (FLOW * heat_capacity)


def fading(shocks, before, step, memory):
    """Noise of unit variance that starts from `before` and forgets over `memory` seconds."""
    kept = np.exp(-step / memory)
    return signal.lfilter([1], [1, -kept], shocks * np.sqrt(1 - kept**2), zi=[kept * before])[0]


def persistent(rng, count, step, memory):
    return fading(rng.standard_normal(count), rng.standard_normal(), step, memory)


def as_frame(log):
    return pd.DataFrame({"time": log.time, **log.channels}) if isinstance(log, Samples) else log


def as_samples(log):
    return Samples(log.time.to_numpy(), {name: log[name].to_numpy(float) for name in log.columns[1:]})
