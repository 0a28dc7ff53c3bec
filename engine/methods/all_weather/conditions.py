"""From samples to the columns that the model reads."""

from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from heliotest.engine.data.context import Context
from heliotest.engine.data.points import Points
from heliotest.engine.data.samples import Samples
from heliotest.engine.judging.method import FitInput
from heliotest.engine.methods.all_weather.lag import Lag
from heliotest.engine.methods.all_weather.model import SHAPE
from heliotest.engine.methods.quasi_dynamic.model import estimated_longwave
from heliotest.engine.methods.quasi_dynamic.optics import BENDS, Optics, ramp, secant_excess
from heliotest.engine.methods.shared.dynamic import capacity_rate, covers, samples_of
from heliotest.engine.methods.shared.outlet_fit import Trace, trace
from heliotest.knowledge.arrays import Array
from heliotest.knowledge.physics.sky import black_body

STEP = 30.0
"""Faster samples are averaged up to this many seconds."""
_CLEAR_BEAM = 700.0  # W/m2 of direct normal irradiance, from which the sky counts as clear
_CLOUD_MEMORY = 900.0  # s
_USUAL_TILT = 45.0  # deg


def has_cover(context: Context) -> bool:
    """Whether `shaded` is a rig's own cover, which shuts out the light, as other shade does not."""
    origin = context.setup.origin
    return context.source != "log" or bool(origin and origin.source != "log")


def logged(points: Points) -> frozenset[str]:
    """What the points have of the things that the model can do without."""
    found = {name for name in ("wind", "longwave", "diffuse") if covers(points, name)}
    return frozenset(found | ({"covered"} if (points["shaded"] > 0).any() else set()))


def trace_of(fit_input: FitInput, has: Collection[str], warm_up: float) -> Trace:
    """The channels in and before the accepted periods. The first `warm_up` s after a gap are not scored."""
    samples, rules, points = samples_of(fit_input), fit_input.window_rules, fit_input.points
    context = rules.context
    names = ("inlet", "outlet", "ambient", "irradiance", "incidence")
    columns = {name: samples[name] for name in (*names, "longitudinal", "transversal") if name in samples}
    columns |= {name: samples[f"{name}_light"] for name in ("beam", "diffuse")}
    weather = [name for name in ("wind", "longwave") if name in has]
    weather += [name for name in ("humidity", "tilt") if covers(points, name)]
    columns |= {name: _bridged(samples, name) for name in weather}
    columns["covered"] = np.where(has_cover(context) | (samples["shaded"] == 0), samples["shaded"], np.nan)
    columns["flow"] = samples["flow"]
    columns["capacity_rate"] = capacity_rate(samples.channels, context.specimen.area)
    segment = np.nan_to_num(samples.get("segment"))
    found = trace(samples.time, columns, (points.start, points.end), segment, rules.days(samples.time), STEP)
    began = np.maximum.accumulate(np.where(found.first, found.time, -np.inf))
    return found.scoring(found.time >= began + warm_up)


def _bridged(samples: Samples, name: str) -> Array:
    known = np.isfinite(samples[name])
    return (
        samples[name] if known.all() else np.interp(samples.time, samples.time[known], samples[name][known])
    )


def for_model(channels: Trace, optics: Optics) -> Trace:
    """`channels` with the modifier's shapes and the sky, as `simulate_outlet` takes them.

    Without `longwave` the sky is a clear one's, and `cloud` follows from how much beam light there is.
    """
    columns = dict(channels.columns)
    incidence, ambient = columns["incidence"], columns["ambient"]
    if "longwave" not in columns:
        tilt = columns.get("tilt", _USUAL_TILT)
        columns["longwave"] = estimated_longwave(ambient, columns.get("humidity"), tilt)
        cosine = np.cos(np.radians(incidence))
        clear = np.clip(columns["beam"] / np.maximum(cosine, 0.1) / _CLEAR_BEAM, 0, 1)
        columns["cloud"] = 1 - Lag(_CLOUD_MEMORY, channels)(np.where(cosine > 0.1, clear, 0.5))
    columns["sky"] = columns["longwave"] - black_body(ambient)
    columns["beam"] = np.where(incidence >= 90, 0.0, columns["beam"])
    if optics.longitudinal:
        columns["beam"] = columns["beam"] * optics.longitudinal.at(columns)
    return replace(channels, columns=columns | shapes(columns, optics))


def shapes(angles: Mapping[str, Array], optics: Optics) -> dict[str, Array]:
    """The shapes of which the beam's modifier is made, at those angles in degrees."""
    if along := optics.longitudinal:
        found = {name: ramp(np.abs(angles["transversal"]), at) for name, at in BENDS.items()}
        found["longitudinal"] = -secant_excess(angles["longitudinal"])
        found["round"] = along.of_round_tubes(angles) - along.at(angles)
    else:
        slant = secant_excess(angles["incidence"])
        # Glass keeps more than the b0 form up to 60 degrees, and less beyond: that is the shoulder.
        shoulder = slant * (1 - slant) / (1 + slant**2)
        found = {"b0": -slant, "shoulder": shoulder, "grazing": np.maximum(slant - 1, 0)}
        # The frame's shadow grows with the tangent, so it costs light near the normal too. It is 0 at 60.
        found["frame"] = np.sqrt(3) * slant - np.sqrt(slant * (slant + 2))
    return {SHAPE + name: shape for name, shape in found.items()}
