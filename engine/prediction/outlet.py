"""A collector's outlet temperature under given conditions, by the dynamic model of its kind."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from heliotest.engine.methods.air_dynamic import model as air
from heliotest.engine.methods.all_weather import model
from heliotest.engine.methods.all_weather.conditions import for_model, shapes
from heliotest.engine.methods.quasi_dynamic.optics import Optics
from heliotest.engine.methods.shared.budget import BLUE_SKY, curvature
from heliotest.engine.methods.shared.outlet_fit import Trace
from heliotest.engine.prediction.conditions import Conditions
from heliotest.engine.results.collector import Collector
from heliotest.engine.statistics.jackknife import Parameters
from heliotest.knowledge.arrays import Array
from heliotest.knowledge.json_types import Json

_LOSSES = ("a1", "a2", "a3", "a8")
_SOME_LIGHT = 1e-6  # W/m2, so that arrays with no beam can be averaged


def predicted_outlet(collector: Collector, given: Conditions, scale: float) -> Array:
    """In C. `scale` is the area on the collector's basis over that on the log's.

    Of the measured outlet only the first reading of each stretch is used, to start it.
    """
    if fitted := _own_results(collector).get("model"):
        return _fitted_outlet(collector, fitted, given, scale)
    return outlet_by_values(collector, given, scale)


def outlet_by_values(collector: Collector, given: Conditions, scale: float) -> Array:
    """As `predicted_outlet`, but always from the collector's stated values, whose doubts are known."""
    trace, numbers = _on_its_area(given.trace, scale), collector.numbers
    gain = sum(
        share * collector.power(plane["beam"], plane["diffuse"], 0.0, plane, trace["wind"], trace["longwave"])
        for share, plane in given.planes
    )
    # The models get the light already absorbed, since the arrays and their modifiers are not their concern.
    columns = {**trace.columns, "beam": np.asarray(gain), "diffuse": np.zeros(len(trace.time))}
    trace = replace(trace, columns=columns)
    if dynamics := _air_dynamics(collector):
        return _air_outlet(collector, dynamics, trace)
    terms = {term: numbers[term] for term in _LOSSES if term in numbers}
    if (capacity := _capacity(collector)) is not None:
        terms["a5"] = max(capacity, 1.0)
    return model.simulate_outlet(model.from_iso({"eta0_b": 1.0, **terms}), trace)


def _on_its_area(trace: Trace, scale: float) -> Trace:
    columns = {**trace.columns, "capacity_rate": trace["capacity_rate"] / scale}
    if np.isnan(trace["outlet"]).any():
        del columns["outlet"]
    return replace(trace, columns=columns)


def _own_results(collector: Collector) -> Json:
    return collector.tested.tests[collector.test] if collector.tested and collector.test else {}


def _fitted_outlet(collector: Collector, fitted: Parameters, given: Conditions, scale: float) -> Array:
    """By the all-weather test's own model, which knows weak light and other flows better than its values."""
    trace, logged = _on_its_area(given.trace, scale), given.samples

    def over_arrays(of: Callable[[Mapping[str, Array]], Array | float]) -> Array:
        return np.asarray(sum((share * of(plane) for share, plane in given.planes), np.zeros(len(logged))))

    def modifier(plane: Mapping[str, Array]) -> Array | float:
        if "shoulder" in fitted and "incidence" in plane:
            return np.where(plane["incidence"] < 90, model.modifier(fitted, shapes(plane, Optics())), 0.0)
        return collector.modifier(plane)

    columns = {name: values for name, values in trace.columns.items() if name not in ("wind", "longwave")}
    for name in ("beam", "diffuse", "incidence"):
        columns[name] = over_arrays(partial(lambda key, plane: plane.get(key, 0.0), name))
    for name in ("wind", "longwave", "humidity", "tilt"):
        if (known := np.isfinite(logged.get(name))).any():
            columns[name] = np.interp(logged.time, logged.time[known], logged[name][known])
    # What the fit added to its own wind and sky holds only where those are guessed in the same way.
    parameters, tested = dict(fitted), collector.tested
    for name, error in (("wind", "wind_error"), ("longwave", "sky_error")):
        if name in columns or (tested and np.isfinite(tested.points_of(collector.test or "")[name]).any()):
            parameters[error] = 0.0
    weight = over_arrays(lambda plane: np.abs(plane["beam"]) + _SOME_LIGHT)
    kept = over_arrays(lambda plane: (np.abs(plane["beam"]) + _SOME_LIGHT) * modifier(plane)) / weight
    prepared = for_model(replace(trace, columns=columns), Optics()).columns
    columns = {name: values for name, values in prepared.items() if not name.startswith(model.SHAPE)}
    columns[model.SHAPE + "arrays"] = kept - 1
    return model.simulate_outlet(parameters | {"arrays": 1.0}, replace(trace, columns=columns))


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
    added = dict(_own_results(collector).get("added_terms") or {})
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
