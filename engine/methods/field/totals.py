"""A field's yield and data coverage, by calendar month and in all."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from heliotest.engine.data.points import Points
from heliotest.knowledge import times

_JOULES_PER_KWH = 3.6e6


@dataclass(frozen=True)
class Totals:
    heat: float
    """kWh/m2, net, of the time that has readings."""
    irradiation: float
    """kWh/m2 in the collectors' plane."""
    coverage: float
    """The share of the time that has every reading that the test needs."""


def totals(hours: Points, start: float, end: float, area: float) -> Totals:
    """Of the windows that end in (start, end], with the columns of the power check's overview."""
    hours = hours.take(slice(*hours.end.searchsorted((start, end), "right")))
    length = hours.end - hours.start
    heat, light = (
        float(np.nansum(hours[name] * (1 - hours[f"{name}_missing"]) * length)) / _JOULES_PER_KWH
        if np.isfinite(hours[name]).any()
        else np.nan
        for name in ("power", "irradiance")
    )
    return Totals(heat / area, light, float(np.nansum((1 - hours["missing"]) * length)) / (end - start))


def months(start: float, end: float, zone: str) -> Iterator[tuple[str, float, float]]:
    """Each calendar month's name, and its part of the span."""
    while start < end:
        first = times.local(start, zone)
        following = datetime(first.year + first.month // 12, first.month % 12 + 1, 1, tzinfo=first.tzinfo)
        yield f"{first:%Y-%m}", start, min(end, following.timestamp())
        start = following.timestamp()
