"""What a simulated thermosyphon system does with no noise, on a reference day and a reference night.

The daily model is semi-empirical, so `alpha0` and `u_s` depend a little on the day's shape: these are the
chord from X = 0 to X = 1 on a day of 20 MJ/m2 whose sun moves as at the equinox.
"""

import math
from collections.abc import Callable

from heliotest.engine.methods import Measurand, names_measuring
from heliotest.io.sim.thermosyphon_model import Surroundings, Thermosyphon

_AMBIENT = 20.0  # C
_WIND = 1.0  # m/s
_IRRADIATION = 20.0  # MJ/m2
_DIFFUSE_SHARE = 0.25
_NIGHT_START = 55.0  # C
_STEP = 60.0  # s
_COLLECTING = 9 * 3600.0
_COOLING = 3 * 3600.0
_DUSK = 2 * 3600.0
_DARK = Surroundings(0.0, 0.0, 90.0, _AMBIENT, _WIND)


def true_values(build: Callable[[], Thermosyphon]) -> dict[str, dict[str, float]]:
    """The true values by test and name. `build` must make a fresh system at each call."""
    area, capacity = build().area, build().heat_capacity
    at_0, at_1 = (_daily_rise(build(), x) * capacity / (area * _IRRADIATION * 1e6) for x in (0.0, 1.0))
    connected, isolated = (_time_constant(build(), closed) for closed in (False, True))
    found: dict[Measurand, dict[str, float]] = {
        "daily-efficiency": {"alpha0": at_0, "u_s": at_0 - at_1},
        "tank-loss": {
            "tau_c": connected / 86400,
            "ua": capacity / connected,
            "tau_0": isolated / 86400,
            "ua_0": capacity / isolated,
        },
    }
    return {test: values for measurand, values in found.items() for test in names_measuring(measurand)}


def _daily_rise(system: Thermosyphon, x: float) -> float:
    start = _AMBIENT + x * _IRRADIATION
    system.start_at(start)
    steps = round(_COLLECTING / _STEP)
    hour_angles = [((step + 0.5) * _STEP - _COLLECTING / 2) / 240 for step in range(steps)]
    shape = [math.cos(math.radians(angle)) for angle in hour_angles]
    peak = _IRRADIATION * 1e6 / (sum(shape) * _STEP)
    for angle, share in zip(hour_angles, shape, strict=True):
        diffuse = peak * share * _DIFFUSE_SHARE
        system.advance(_STEP, Surroundings(peak * share - diffuse, diffuse, abs(angle), _AMBIENT, _WIND))
    return system.mean - start


def _time_constant(system: Thermosyphon, isolated: bool) -> float:
    system.isolated = isolated
    system.start_at(_NIGHT_START)
    system.advance(_DUSK, _DARK)
    start = system.mean
    system.layers = [start] * len(system.layers)
    system.advance(_COOLING, _DARK)
    return _COOLING / math.log((start - _AMBIENT) / (system.mean - _AMBIENT))
