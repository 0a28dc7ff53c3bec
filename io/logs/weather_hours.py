"""Lays readings on the hours of one year, and refuses a year with holes."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from heliotest.engine.results.weather_year import CALENDAR, HOURS
from heliotest.knowledge.arrays import Array
from heliotest.knowledge.errors import InputError

Stamps = NDArray[np.datetime64]
Slots = NDArray[np.int64]
_LIGHT = (-50.0, 1600.0)
POSSIBLE = dict.fromkeys(("ghi", "dni", "dhi", "beam", "diffuse", "irradiance"), _LIGHT) | {
    "ambient": (-90.0, 60.0),
    "dew": (-90.0, 60.0),
    "wind": (0.0, 60.0),
    "infrared": (40.0, 700.0),
    "cloud": (0.0, 10.0),
}
"""Beyond these lie the formats' marks for a missing value, such as 9999 and -9900."""
_MONTH_STARTS = np.cumsum([0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30])


def possible(name: str, values: Array) -> Array:
    """NaN for what is no reading."""
    low, high = POSSIBLE.get(name, (-np.inf, np.inf))
    return np.where((values >= low) & (values <= high), values, np.nan)


def slots_of(starts: Stamps) -> Slots:
    """The hour of `CALENDAR` in which each local time lies, whatever its year; -1 on a leap day."""
    months, hours = starts.astype("datetime64[M]"), starts.astype("datetime64[h]")
    month, into = months.astype(np.int64) % 12, (hours - months).astype(np.int64)
    return np.where((month == 1) & (into >= 28 * 24), -1, 24 * _MONTH_STARTS[month] + into)


def hour_name(slot: int) -> str:
    start = CALENDAR[slot].item()
    return f"{start.day} {start:%B}, {start.hour:02}:00 to {start.hour + 1:02}:00"


def refuse_gaps(missing: NDArray[np.bool_], what: str, file: str, remedy: str = "") -> None:
    if count := int(missing.sum()):
        first = hour_name(int(missing.argmax()))
        raise InputError(
            f"{what} missing for {count} of the year's {HOURS} hours, first on {first}. "
            f"A yield needs a whole year{remedy}",
            file,
        )


def refuse_broken_year(slots: Slots, file: str) -> None:
    counts = np.bincount(slots[slots >= 0], minlength=HOURS)
    refuse_gaps(counts == 0, "rows are", file)
    if counts.max() > 1:
        first = hour_name(int((counts > 1).argmax()))
        raise InputError(
            f"there are several rows for {first}; a yield needs one year, by the hour",
            file,
        )


def laid_out(slots: Slots, columns: Mapping[str, Array]) -> dict[str, Array]:
    """Each column in the order of `CALENDAR`, with NaN for an hour that it lacks."""
    year = {name: np.full(HOURS, np.nan) for name in columns}
    for name, values in columns.items():
        year[name][slots[slots >= 0]] = possible(name, values)[slots >= 0]
    return year
