"""What a prediction reads from a log: the times that count, and the light, air and flow in them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from heliotest.engine.data.context import Context
from heliotest.engine.data.samples import Samples
from heliotest.engine.judging.requirements import described
from heliotest.engine.methods.field import light
from heliotest.engine.methods.quasi_dynamic.model import estimated_longwave
from heliotest.engine.methods.shared.outlet_fit import RUN_UP, Trace
from heliotest.engine.results.collector import Collector
from heliotest.knowledge import times
from heliotest.knowledge.arrays import Array, Flags
from heliotest.knowledge.errors import InputError
from heliotest.knowledge.physics import efficiency, sun
from heliotest.knowledge.physics.sky import black_body

# A meter at rest seldom reads exactly 0.
_LEAST_RATE = 0.5  # W/(m2 K): under a hundredth of a test's flow of water
_LEAST_SHARE = 0.05  # of the full flow
_LEAST_RISE = 0.2  # K, from which a heat meter's power tells the flow
_GAP = 3.5  # usual steps, from which the log has a gap
_WORTH_SAYING = 0.01
_USUAL_TILT = 45.0
_OF_A_PLANE = ("irradiance", "beam", "diffuse", "ghi", "dni", *light.GEOMETRY, "longitudinal", "transversal")


@dataclass(frozen=True)
class Conditions:
    """The unshaded, complete samples in which the fluid flows (`trace.scored`), and those just before."""

    trace: Trace
    """Has `inlet`, `ambient`, `capacity_rate`, `wind`, the net `longwave`, and `outlet` or NaN."""
    planes: Sequence[tuple[float, Mapping[str, Array]]]
    """For each array: its share of the area, and its `beam`, `diffuse` and angles."""
    duration: Array
    """The seconds that each sample counts for: 0 before the fluid flows."""
    samples: Samples
    """With all of the log's channels."""
    rows: NDArray[np.intp]
    """Their places in the log."""
    caveats: Sequence[str]


def capacity_rate(samples: Samples, context: Context) -> Array:
    """Flow times heat capacity over area, in W/(m2 K)."""
    if "flow" in samples and "inlet" in samples and context.fluid:
        warmth = samples["mean"] if "mean" in samples else samples["inlet"]
        capacity = samples["heat_capacity"] if "mean" in samples else context.fluid.heat_capacity(warmth)
        rate = samples["flow"] * capacity / context.specimen.area
    elif "power" in samples and "temperature_rise" in samples:
        rise = np.where(
            np.abs(samples["temperature_rise"]) > _LEAST_RISE, samples["temperature_rise"], np.nan
        )
        rate = np.where(samples["power"] == 0, 0.0, samples["power"] / rise / context.specimen.area)
    else:
        metered = any("flow" in name for name in samples.channels)
        lacking = [name for name, has in (("flow", metered), ("inlet", "inlet" in samples)) if not has]
        raise _lack(context, [*lacking, *(() if context.fluid else ("the fluid",))] or ["outlet"])
    return np.asarray(rate)


def flows(rate: Array) -> Flags:
    """Where the fluid flows, by its `capacity_rate`."""
    moving = rate[rate > _LEAST_RATE]
    least = max(_LEAST_RATE, _LEAST_SHARE * np.quantile(moving, 0.9)) if len(moving) else np.inf
    return np.asarray(rate >= least)


def conditions(
    collector: Collector, samples: Samples, context: Context, rows: NDArray[np.intp] | None = None
) -> Conditions:
    """From one specimen's derived samples, or those `rows` of them.

    Raises InputError if they lack what the collector needs.
    """
    if lacking := [name for name in ("inlet", "ambient") if name not in samples]:
        raise _lack(context, lacking)
    rate, caveats = capacity_rate(samples, context), list[str]()
    waits = np.diff(samples.time, prepend=-np.inf)
    after_gap = waits > _GAP * context.step
    duration = np.where(after_gap, np.median(waits[1:]) if len(waits) > 1 else context.step, waits)
    lit, flowing = ~(samples["shaded"] > 0), flows(rate)
    if not (lit & flowing).any():
        raise InputError(
            "the log has no time in which the fluid flows and nothing shades; check the flow's unit"
        )
    if rows is None:
        # A collector that stands in the sun stores heat. Mirrors turn away, and Xu's model needs a flow.
        warms = collector.specimen.kind not in ("air", "concentrating")
        next_flow = np.minimum.accumulate(np.where(flowing, samples.time, np.inf)[::-1])[::-1]
        rows = np.flatnonzero(lit & (next_flow - samples.time <= RUN_UP * warms))
    if (unknown := np.mean(np.isnan(rate))) >= _WORTH_SAYING:
        caveats.append(f"The flow is not known for {100 * unknown:.0f} % of the log, which is left out.")
    duration = np.where(flowing, duration, 0.0)
    running = samples.take(rows)
    planes = _planes(collector, running, context, caveats)
    columns = {name: running[name] for name in ("inlet", "ambient")} | {"capacity_rate": rate[rows]}
    columns |= _weather(collector, running, caveats)
    read = columns | {name: running[name] for name in ("outlet", "power", "shaded") if name in running}
    whole = _complete([read, *(plane for _, plane in planes)], duration[rows], caveats)
    rows, running = rows[whole], running.take(np.flatnonzero(whole))
    first = after_gap[rows] | (np.diff(rows, prepend=-2) > 1)
    longitude = context.site.longitude if context.site else times.fixed_offset(context.zone) / 240
    columns = {name: values[whole] for name, values in columns.items()} | {"outlet": running.get("outlet")}
    trace = Trace(running.time, columns, first, flowing[rows], sun.solar_day(running.time, longitude))
    planes = [(share, {name: values[whole] for name, values in plane.items()}) for share, plane in planes]
    return Conditions(trace, planes, duration[rows], running, rows, list(dict.fromkeys(caveats)))


def _lack(context: Context, names: Sequence[str], why: str = "") -> InputError:
    return context.setup.place("log", "channels").error(f"a prediction needs {described(names)}{why}")


def _complete(groups: Sequence[Mapping[str, Array]], duration: Array, caveats: list[str]) -> Flags:
    """The rows in which every reading is there."""
    gaps = [(name, ~np.isfinite(values)) for group in groups for name, values in group.items()]
    whole = ~np.any([gap for _, gap in gaps], axis=0)
    worst = max(gaps, key=lambda named: duration[named[1]].sum())[0]
    if not duration[whole].any():
        raise InputError(f"whenever the fluid flows a reading is missing or faulty, most often {worst}")
    if (lost := duration[~whole].sum() / duration.sum()) >= _WORTH_SAYING:
        caveats.append(
            f"{100 * lost:.0f} % of the time with flow is left out of both sums, "
            f"for missing or faulty readings, most often of {worst}."
        )
    return np.asarray(whole)


def _planes(
    collector: Collector, samples: Samples, context: Context, caveats: list[str]
) -> list[tuple[float, dict[str, Array]]]:
    specimen, planes = context.specimen, []
    areas = {f":{name}": array.area for name, array in (specimen.arrays or {}).items()} or {"": 1.0}
    for suffix, area in areas.items():
        own = {name: samples[name + suffix] for name in _OF_A_PLANE if name + suffix in samples}
        if specimen.tracking == "two-axis":
            own = dict.fromkeys(collector.angles, own.get("incidence", np.zeros(len(samples)))) | own
        if lacking := [name for name in collector.angles if name not in own]:
            raise _lack(context, lacking, ", for the collector's angle modifier")
        found = _light(collector, samples.time, own, context, caveats)
        planes.append(
            (
                area / sum(areas.values()),
                found | {name: own[name] for name in {*collector.angles, "incidence"} & own.keys()},
            )
        )
    return planes


def _light(
    collector: Collector, time: Array, own: Mapping[str, Array], context: Context, caveats: list[str]
) -> dict[str, Array]:
    beam_only = collector.specimen.beam_only
    if "beam" in own and (beam_only or "diffuse" in own):
        return {"beam": own["beam"], "diffuse": np.zeros(len(time)) if beam_only else own["diffuse"]}
    if sources := light.sources(own):
        caveats.append(f"Beam and diffuse light were not measured, and are estimated from {sources[0]}.")
        estimated = light.estimate(time, own, sources)
        return {name: estimated[name] for name in ("beam", "diffuse")}
    if beam_only or "irradiance" not in own:
        raise _lack(context, ["beam" if beam_only else "irradiance"])
    share = efficiency.BLUE_DIFFUSE_FRACTION
    caveats.append(f"Diffuse light was not measured, and is taken as {100 * share:.0f} % of all light.")
    return {"beam": (1 - share) * own["irradiance"], "diffuse": share * own["irradiance"]}


def _weather(collector: Collector, samples: Samples, caveats: list[str]) -> dict[str, Array]:
    """Wind and net long-wave irradiance, each at its neutral value if the equation has no term for it."""
    numbers, ambient = collector.numbers, samples["ambient"]
    wind, longwave = np.full(len(samples), efficiency.REFERENCE_WIND), np.zeros(len(samples))
    if any(numbers.get(term) for term in ("a3", "a6", "a7")):
        if np.isfinite(samples.get("wind")).any():
            wind = samples["wind"]
        else:
            caveats.append(f"The wind was not measured, and is taken as {efficiency.REFERENCE_WIND:g} m/s.")
    elif collector.specimen.kind == "unglazed":
        caveats.append("The collector has no terms for the wind, which matters much without glazing.")
    if numbers.get("a4") or numbers.get("a7"):
        sky = samples.get("longwave")
        if not np.isfinite(sky).any():
            tilt = samples.channels.get("tilt", _USUAL_TILT)
            sky = estimated_longwave(ambient, samples.get("humidity"), tilt)
            caveats.append("Long-wave irradiance was not measured, and is estimated for a clear sky.")
        longwave = sky - black_body(ambient)
    return {"wind": wind, "longwave": longwave}
