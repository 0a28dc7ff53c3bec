"""The items of a thermal job beside the curve: peak power, capacity, stagnation and pressure drop."""

import math
from dataclasses import replace

from heliotest.engine.methods import names_measuring
from heliotest.engine.results.performance import (
    Parameter,
    Performance,
    Tested,
    capacities_of,
    measured_performance,
)
from heliotest.engine.results.types import ItemResult
from heliotest.knowledge.physics import efficiency, ratings

LABELS = {
    "peak_power": "peak power",
    "capacity": "effective thermal capacity, measured",
    "capacity_by_parts": "effective thermal capacity, by parts",
    "t_stagnation": "standard stagnation temperature, measured",
    "t_stagnation_curve": "standard stagnation temperature, from the curve",
    "dp_linear": "pressure drop in proportion to the flow",
    "dp_quadratic": "pressure drop by the square of the flow",
}
_METHODS = {
    "peak_power": "The area times the curve's power at ambient temperature, under 850 W/m² of beam and "
    "150 W/m² of diffuse light at normal incidence.",
    "capacity": "The heat stored in a step of light, over the change of the mean fluid temperature.",
    "capacity_by_parts": "The sum of weight × mass × specific heat. Absorber and fluid weigh 1, insulation "
    "0.5, the outer glazing 0.01 a1 and a second 0.2 a1. These weights are recalled.",
    "t_stagnation": "A dry collector's absorber, scaled to 1000 W/m² and 30 °C.",
    "t_stagnation_curve": "1.2 times the temperature in °C at which the curve gives no power under 1000 W/m² "
    "and 30 °C. The formula is recalled. It reaches far beyond the points, and has no interval.",
    "dp_linear": "The drop in Pa is dp_linear × flow + dp_quadratic × flow², with the flow in kg/s.",
    "dp_quadratic": "The drop in Pa is dp_linear × flow + dp_quadratic × flow², with the flow in kg/s.",
}


def items_of(tested: Tested, chosen: str | None = None) -> dict[str, Parameter]:
    """Those of `LABELS` that the job gives, in that order. They are the whole collector's, on no area."""
    performance = measured_performance(tested, chosen=chosen)
    found = capacities_of(tested, performance.numbers.get("a1", math.nan))
    if performance.has_curve:
        found |= _from_curve(tested, performance)
    for test in names_measuring("dry-temperature", "flow-resistance"):
        found |= tested.parameters(test)
    return {name: found[name] for name in LABELS if name in found}


def item_results(tested: Tested) -> dict[str, ItemResult]:
    """`items` of results.json."""
    return {
        name: {
            "value": item.value,
            "unit": item.unit,
            "ci95": None if item.fit is None else (item.value - item.fit, item.value + item.fit),
            "method95": item.method95,
            "u95": item.u95,
            "source": item.source,
            "method": _METHODS[name],
        }
        for name, item in items_of(tested).items()
    }


def _from_curve(tested: Tested, performance: Performance) -> dict[str, Parameter]:
    specimen, numbers, test = tested.specimen, performance.numbers, performance.test or ""
    blue = efficiency.SKIES["blue"]
    longwave = efficiency.REFERENCE_LONGWAVE if specimen.kind == "unglazed" else 0.0
    peak = specimen.area * float(efficiency.power(numbers, *blue, 0.0, longwave=longwave))
    gain = performance.parameters["eta0_hem"].scaled(specimen.area * sum(blue))
    found = {"peak_power": replace(gain, value=peak, unit="W", source=test)}
    # A concentrator's curve would have to be carried hundreds of kelvin beyond its points.
    if specimen.kind != "concentrating" and math.isfinite(hottest := ratings.stagnation_from_curve(numbers)):
        found["t_stagnation_curve"] = Parameter(hottest, "C", source=test)
    return found
