"""An axis: where a value lies on the page, and which values are labelled."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timedelta

import numpy as np

from heliotest.io.report.numbers import fixed
from heliotest.knowledge.arrays import Array
from heliotest.knowledge.times import local

_DAY = 86400
_TIME_STEPS = (60, 300, 900, 1800, 3600, 7200, 10800, 21600, 43200, _DAY, 2 * _DAY, 7 * _DAY, 14 * _DAY)
_MOST_TICKS = 8


@dataclass(frozen=True)
class Scale:
    """An axis's range, and its labelled ticks."""

    low: float
    high: float
    ticks: Sequence[tuple[float, str]]

    def share(self, values: Array | float) -> Array:
        """0 at `low`, 1 at `high`."""
        return (np.asarray(values, dtype=np.float64) - self.low) / (self.high - self.low)


def linear(low: float, high: float, ticks: int = 7) -> Scale:
    """The range with a margin, ticked at round numbers. No margin leads beyond zero."""
    margin = 0.04 * (high - low) if high - low > 1e-9 * abs(high) else 0.05 * abs(high) or 1.0
    low = 0.0 if 0 <= low < margin else low - margin
    high += margin
    rough = (high - low) / ticks
    power = 10.0 ** math.floor(math.log10(rough))
    step = next(size * power for size in (1, 2, 5, 10) if size * power >= rough * 0.9)
    decimals = max(0, -math.floor(math.log10(step) + 1e-9))
    places = [step * n for n in range(math.ceil(low / step), math.floor(high / step) + 1)]
    return Scale(low, high, [(place, fixed(place, decimals)) for place in places])


def categories(names: Sequence[str]) -> Scale:
    """An axis with one place for each name."""
    return Scale(-0.6, len(names) - 0.4, list(enumerate(names)))


def times(first: float, last: float, zone: str) -> Scale:
    """Ticks at round local times."""
    margin = 0.02 * (last - first) or 1800.0
    low, high = first - margin, last + margin
    midnight = local(low, zone).replace(hour=0, minute=0, second=0, microsecond=0)
    step = next((step for step in _TIME_STEPS if (high - low) / step <= _MOST_TICKS), None)
    if step is None:
        months = (high - low) / (30.4 * _DAY)
        every = next((n for n in (1, 2, 3, 6) if months / n <= _MOST_TICKS), 12 * math.ceil(months / 96))
        counts = range(0, math.ceil(months) + 13, every)
        moments = [midnight.replace(year=midnight.year + n // 12, month=n % 12 + 1, day=1) for n in counts]
        form = "%b %Y"
    else:
        moments = [midnight + timedelta(seconds=step * n) for n in range(int(high - low + _DAY) // step + 2)]
        form = "%d %b" if step >= _DAY else "%H:%M" if high - low < _DAY else "%d %b %H:%M"
    inside = [moment for moment in moments if low <= moment.timestamp() <= high]
    return Scale(low, high, [(moment.timestamp(), f"{moment:{form}}") for moment in inside])
