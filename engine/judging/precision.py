"""Holds a fit's values against the precision that a plan asks for."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from heliotest.engine.fit import Value
from heliotest.engine.judging.method import Method
from heliotest.engine.methods import TESTS

PRECISION = "precision"
"""The id under which the results list a shortfall as missing."""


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


def too_wide(method: Method, values: Mapping[str, Value], wanted: Mapping[str, float]) -> list[Shortfall]:
    """Those of a test's `values` whose interval is wider than `wanted`, which is the plan's precision."""
    with_method95 = TESTS[method.name].self_planned
    found = (
        Shortfall(name, _width(values.get(name), with_method95), share)
        for name, share in wanted.items()
        if name in method.values
    )
    return [one for one in found if not one.width <= one.wanted]


def _width(value: Value | None, with_method95: bool) -> float:
    if not (value and value.ci95 and value.value):
        return math.inf
    method = (value.method95 or 0.0) if with_method95 else 0.0
    return math.hypot((value.ci95[1] - value.ci95[0]) / 2, method) / abs(value.value)
