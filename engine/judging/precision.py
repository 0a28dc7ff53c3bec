"""Holds a fit's values against the precision that a plan asks for."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from heliotest.engine.fit import Fit
from heliotest.engine.judging.method import Method
from heliotest.engine.methods import TESTS

PRECISION = "precision"
"""The id under which the results list a shortfall as missing."""
CURVE = "curve"
"""In a plan's precision: the power under the blue sky, wherever it is least certain."""
UNGLAZED_CURVE = "unglazed_curve"
"""Takes the place of `CURVE` for an unglazed collector, which wind and sky keep less certain."""


@dataclass(frozen=True)
class Shortfall:
    name: str
    width: float
    """Half the value's 95 % interval, as a share of the value; infinite if it has none."""
    wanted: float

    @property
    def message(self) -> str:
        # Rounding must not make a miss look like the aim.
        digits = 4 if self.width < 1.06 * self.wanted else 2
        state = f"known to {self.width * 100:.{digits}g} %" if self.width < 1 else "not yet known"
        return f"{self.name} is {state}, and the plan asks for {self.wanted * 100:g} %"


def precision_names(method: Method) -> list[str]:
    """What a plan may ask a precision of."""
    return [*method.values, *([CURVE, UNGLAZED_CURVE] if TESTS[method.name].self_planned else ())]


def too_wide(method: Method, fit: Fit, wanted: Mapping[str, float]) -> list[Shortfall]:
    """Those of a test's values whose interval is wider than `wanted`, which is the plan's precision."""
    wanted = dict(wanted)
    if (own := wanted.pop(UNGLAZED_CURVE, None)) and method.context.specimen.kind == "unglazed":
        wanted[CURVE] = own
    found = (
        Shortfall(name, _width(method, fit, name), share)
        for name, share in wanted.items()
        if name in precision_names(method)
    )
    return [one for one in found if not one.width <= one.wanted]


def doubt(entry: Mapping[str, Any], with_method95: bool = True) -> float:
    """`ci95`'s half-width and `method95` together, of a value as the results hold it. NaN if it has none."""
    if entry.get("value") is None or not entry.get("ci95"):
        return math.nan
    low, high = entry["ci95"]
    return math.hypot((high - low) / 2, (entry.get("method95") or 0.0) if with_method95 else 0.0)


def _width(method: Method, fit: Fit, name: str) -> float:
    if name == CURVE:
        reach = method.rules.definition("curve-to", method.context.facts)
        entries = [row for row in fit.extras.get(CURVE) or () if row["difference"] <= reach]
    else:
        entries = [fit.values[name].result] if name in fit.values else []
    with_method95 = TESTS[method.name].self_planned
    shares = [doubt(one, with_method95) / abs(one["value"] or math.nan) for one in entries]
    return max(shares) if shares and all(map(math.isfinite, shares)) else math.inf
