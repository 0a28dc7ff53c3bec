"""A collector's outlet temperature under given conditions, by the dynamic model of its kind."""

from dataclasses import replace

import numpy as np

from heliotest.engine.methods.air_dynamic import model as air
from heliotest.engine.methods.all_weather import model
from heliotest.engine.methods.shared.budget import BLUE_SKY, curvature
from heliotest.engine.methods.shared.outlet_fit import Trace
from heliotest.engine.prediction.conditions import Conditions
from heliotest.engine.results.collector import Collector
from heliotest.knowledge.arrays import Array

_LOSSES = ("a1", "a2", "a3", "a8")


def predicted_outlet(collector: Collector, given: Conditions, scale: float) -> Array:
    """In C. `scale` is the area on the collector's basis over that on the log's.

    Of the measured outlet only the first reading of each stretch is used, to start it.
    """
    trace, numbers = given.trace, collector.numbers
    gain = sum(
        share * collector.power(plane["beam"], plane["diffuse"], 0.0, plane, trace["wind"], trace["longwave"])
        for share, plane in given.planes
    )
    # The models get the light already absorbed, since the arrays and their modifiers are not their concern.
    columns = {**trace.columns, "beam": np.asarray(gain), "diffuse": np.zeros(len(trace.time))}
    columns["capacity_rate"] = trace["capacity_rate"] / scale
    if np.isnan(trace["outlet"]).any():
        del columns["outlet"]
    trace = replace(trace, columns=columns)
    if dynamics := _air_dynamics(collector):
        return _air_outlet(collector, dynamics, trace)
    terms = {term: numbers[term] for term in _LOSSES if term in numbers}
    if (capacity := _capacity(collector)) is not None:
        terms["a5"] = max(capacity, 1.0)
    return model.simulate_outlet(model.from_iso({"eta0_b": 1.0, **terms}), trace)


def outlet_caveats(collector: Collector) -> list[str]:
    if _air_dynamics(collector) or _capacity(collector) is not None:
        return []
    return ["Neither a5 nor a time constant is known, so the heat capacity is taken as a usual flat plate's."]


def _capacity(collector: Collector) -> float | None:
    """`a5`, or else the one capacity that has the tested time constant at the test's flow."""
    known = collector.performance.numbers
    if "a5" in known or "tau" not in known or np.isnan(collector.capacity_rate):
        return known.get("a5")
    return known["tau"] * (2 * collector.capacity_rate + known["a1"])


def _air_dynamics(collector: Collector) -> dict[str, float]:
    """Xu's model beyond its efficiency line; empty unless the air test gave the curve."""
    if not (collector.tested and collector.test):
        return {}
    found = {name: p.value for name, p in collector.tested.parameters(collector.test).items()}
    if not {"tau1", "tau2", "c"} <= found.keys():
        return {}
    added = dict(collector.tested.tests[collector.test].get("added_terms") or {})
    if "curvature" in added:
        points = collector.tested.points_of(collector.test)
        added["hottest"] = float(np.max(points["inlet"] - points["ambient"]))
    return {"slow": found["tau1"], "fast": found["tau2"], "passing": found["c"] * found["tau2"], **added}


def _air_outlet(collector: Collector, dynamics: dict[str, float], trace: Trace) -> Array:
    """With the line on inlet temperature converted to the flow of each moment."""
    numbers, rate, excess = collector.numbers, trace["capacity_rate"], trace["inlet"] - trace["ambient"]
    removal, gain = 1 / (1 + numbers["a1"] / (2 * rate)), trace["beam"]
    heat = removal * (gain - numbers["a1"] * excess)
    if bend := dynamics.get("curvature"):
        suns = gain / collector.performance.numbers["eta0_hem"] / BLUE_SKY
        heat = heat + bend * curvature(excess, suns, air.ABSORBER_EXCESS, dynamics["hottest"])
    lags = {name: size for name, size in dynamics.items() if name != "curvature"}
    columns = {"outlet": trace["inlet"] + heat / rate, **trace.columns, "beam": heat}
    return air.simulate_outlet(
        lags | {"beam_gain": 1.0, "kd": 0.0, "fr_ul": 0.0}, replace(trace, columns=columns)
    )
