"""A collector's predicted outlet temperature and heat, beside the measured ones, with their doubt."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NotRequired, TypedDict

import numpy as np

from heliotest.engine.data.context import Context
from heliotest.engine.data.samples import Samples
from heliotest.engine.methods.shared.dynamic import day_name
from heliotest.engine.prediction.conditions import Conditions, conditions
from heliotest.engine.prediction.outlet import outlet_by_values, outlet_caveats, predicted_outlet
from heliotest.engine.results.collector import Collector
from heliotest.engine.statistics.calibration import Columns, calibration_effects
from heliotest.knowledge.arrays import Array
from heliotest.knowledge.errors import InputError

_JOULES_PER_KWH = 3.6e6
_HOTTER = 10.0  # K beyond the hottest point of the test, from which the curve counts as extrapolated
_OTHER_FLOW = 1.5  # times the test's flow, or its inverse
_OTHER_SIZE = 3.0  # times the collector's area, from which there must be pipes between collectors
_MUCH = 0.1  # of the time


class Heat(TypedDict):
    """In kWh. What is not known is NaN."""

    day: NotRequired[str]
    hours: float
    measured: float
    predicted: float
    predicted_u95: float
    ratio: float
    """Measured over predicted."""
    outlet_bias: float
    """Measured less predicted, in K."""
    outlet_rms: float


@dataclass(frozen=True)
class Prediction:
    collector: Collector
    context: Context
    conditions: Conditions
    outlet: Array
    """In C, for each sample of the conditions."""
    total: Heat
    days: Sequence[Heat]
    ratio_u95: float
    """From the collector's doubt and the calibration that the log's setup states; NaN without the former."""
    caveats: Sequence[str]

    @property
    def agrees(self) -> bool | None:
        """Whether the ratio is 1 within its doubt; None where that is not known."""
        margin = self.ratio_u95 - abs(self.total["ratio"] - 1)
        return None if math.isnan(margin) else margin >= 0


def predict(collector: Collector, samples: Samples, context: Context) -> Prediction:
    """Apply the collector to one specimen's derived samples."""
    given, scale = conditions(collector, samples, context), area_scale(collector, context)
    trace, outlet = given.trace, predicted_outlet(collector, given, scale)
    numbers, day = np.unique(trace.day[trace.scored], return_inverse=True)

    def sums(values: Array) -> Array:
        """Over time: for each day, and then for all."""
        daily = np.bincount(day, (values * given.duration)[trace.scored])
        return np.append(daily, daily.sum())

    def heat(temperature: Array, under: Conditions = given) -> Array:
        rate = under.trace["capacity_rate"] * context.specimen.area
        return sums(rate * (temperature - under.trace["inlet"])) / _JOULES_PER_KWH

    def measured(under: Conditions) -> Array:
        if "power" in under.samples:
            return sums(under.samples["power"]) / _JOULES_PER_KWH
        return heat(under.trace["outlet"], under)

    def misread(columns: Columns) -> Mapping[str, float]:
        wrong = conditions(collector, Samples(samples.time, dict(columns)), context, given.rows)
        return {"ratio": measured(wrong)[-1] / heat(predicted_outlet(collector, wrong, scale), wrong)[-1]}

    doubt = collector.doubt(lambda moved: heat(outlet_by_values(moved, given, scale)))
    seconds, error, predicted = sums(np.ones(len(outlet))), trace["outlet"] - outlet, heat(outlet)
    rows = zip(
        seconds / 3600,
        measured(given),
        predicted,
        np.full(len(seconds), np.nan) if doubt is None else doubt,
        sums(error) / seconds,
        np.sqrt(sums(error**2) / seconds),
        strict=True,
    )
    *days, total = (_heat(*map(float, row)) for row in rows)
    spread = [total["ratio"] * total["predicted_u95"] / (total["predicted"] or math.nan)]
    if context.tolerances and math.isfinite(spread[0]):
        spread += calibration_effects(misread, samples.channels, context.tolerances)["ratio"].values()
    caveats = [
        *collector.caveats,
        *given.caveats,
        *outlet_caveats(collector),
        *_departures(collector, given, outlet, context, scale),
    ]
    named: list[Heat] = [{"day": day_name(int(n)), **one} for n, one in zip(numbers, days, strict=True)]
    return Prediction(collector, context, given, outlet, total, named, math.hypot(*spread), caveats)


def _heat(hours: float, measured: float, predicted: float, doubt: float, bias: float, rms: float) -> Heat:
    return {
        "hours": hours,
        "measured": measured,
        "predicted": predicted,
        "predicted_u95": doubt,
        "ratio": measured / predicted if predicted else math.nan,
        "outlet_bias": bias,
        "outlet_rms": rms,
    }


def area_scale(collector: Collector, context: Context) -> float:
    """The log's area on the collector's basis, over that on its own."""
    ours, theirs = collector.specimen, context.specimen
    for specimen in (theirs, ours):
        areas = specimen.areas | {specimen.area_basis: specimen.area}
        if {ours.area_basis, theirs.area_basis} <= areas.keys():
            return areas[ours.area_basis] / areas[theirs.area_basis]
    raise InputError(
        f"the collector's values are on its {ours.area_basis} area, and this setup gives the "
        f"{theirs.area_basis} area. Add the other, like 'areas: {{{ours.area_basis}: 1.9 m2}}'",
        context.setup.document.file,
    )


def _departures(
    collector: Collector, given: Conditions, outlet: Array, context: Context, scale: float
) -> Iterator[str]:
    """Where the log leaves the conditions of the test."""
    trace, hottest = given.trace, collector.performance.hottest
    above = (trace["inlet"] + outlet) / 2 - trace["ambient"]
    if (share := np.average(above > hottest + _HOTTER, weights=given.duration)) >= _MUCH:
        yield (
            f"For {100 * share:.0f} % of the time the fluid is well beyond the test's {hottest:.0f} K "
            "above ambient, so the heat loss is extrapolated."
        )
    times = float(np.median(trace["capacity_rate"][trace.scored])) / scale / collector.capacity_rate
    if times > _OTHER_FLOW or times < 1 / _OTHER_FLOW:
        yield (
            f"Flow times heat capacity per area is {times:.2g} times the test's. The prediction follows the "
            "fluid's temperature, but not a change in how well heat passes from the absorber to the fluid."
        )
    if context.specimen.area * scale > _OTHER_SIZE * collector.specimen.area:
        yield "The loss and the heat capacity of the pipes between the collectors are not included."
    if context.simulated:
        yield "The log is simulated."
    if np.isnan(trace["outlet"]).all():
        yield "The log has no outlet temperature to compare with."
    elif collector.doubts and not context.tolerances:
        yield "The log's setup states no uncertainty, so its sensors' errors are not in the ratio's doubt."
