"""Holds a standard's result against that of a test which judged the same samples beside it.

Both read the same sensors, so calibration cannot part them, and is left out of their doubts.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from heliotest.engine.data.points import Points
from heliotest.engine.fit import Finding
from heliotest.engine.judging.precision import doubt
from heliotest.engine.methods.shared.budget import BLUE_SKY

_COMPARED = ("eta0_hem", "b0", "tau")
"""Values that mean the same in every test. `a1` and `a2` trade off, so the curve stands for them."""
_BEYOND_THE_POINTS = 5.0  # K


@dataclass(frozen=True)
class _Pair:
    what: str
    standard: Mapping[str, Any]
    other: Mapping[str, Any]
    scale: float = 1.0

    @property
    def excess(self) -> float:
        """The difference over both doubts; NaN if either result is lacking."""
        doubts = doubt(self.standard) + doubt(self.other)
        return abs(self.standard["value"] - self.other["value"]) / doubts if doubts > 0 else math.nan

    def text(self, side: Mapping[str, Any]) -> str:
        return f"{self.scale * side['value']:.4g} ±{self.scale * doubt(side):.2g}"


def _pairs(standard: Mapping[str, Any], other: Mapping[str, Any], points: Points) -> Iterator[_Pair]:
    for name in _COMPARED:
        if name in standard["values"] and name in other["values"]:
            yield _Pair(name, standard["values"][name], other["values"][name])
    hottest = max((points["mean"] - points["ambient"]).tolist(), default=math.nan)
    rows = {row["difference"]: row for row in other.get("curve") or ()}
    for row in standard.get("curve") or ():
        if (at := row["difference"]) in rows and at <= hottest + _BEYOND_THE_POINTS:
            yield _Pair(f"the power in W/m2 at {at:g} K above ambient", row, rows[at], BLUE_SKY)


def disagreement(
    standard: Mapping[str, Any], points: Points, name: str, other: Mapping[str, Any]
) -> Finding | None:
    """The widest gap beyond both doubts between a test's results and those of the test `name` beside it."""
    apart = [pair for pair in _pairs(standard, other, points) if pair.excess > 1]
    if not apart:
        return None
    worst = max(apart, key=lambda pair: pair.excess)
    message = (
        f"By this test {worst.what} is {worst.text(worst.standard)}, and by the {name} fit of the same run "
        f"{worst.text(worst.other)}. They differ beyond both doubts, so at least one of them is wrong."
    )
    fix = "Look for a sensor that drifts or lags, shade, or a specimen that changed during the run."
    return Finding(f"{name}-differs", message, details={"fix": fix})
