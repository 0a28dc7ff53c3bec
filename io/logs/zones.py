"""From a clock's readings to UTC, through both changes of daylight saving."""

from datetime import timedelta

import numpy as np
from numpy.typing import NDArray

from heliotest.io.logs.stamps import DAY
from heliotest.io.logs.table import Unsettled
from heliotest.knowledge import times
from heliotest.knowledge.arrays import Array

HOUR = 3600.0


def offset_name(seconds: float) -> str:
    hours, minutes = divmod(round(abs(seconds) / 60), 60)
    return f"{'-' if seconds < 0 else '+'}{hours:02}:{minutes:02}" if seconds else "UTC"


def clock_text(seconds: float) -> str:
    return times.local(round(seconds, 3), "UTC").replace(tzinfo=None).isoformat(sep=" ", timespec="seconds")


def _offset_at(moment: float, zone: str) -> float:
    return (times.local(moment, zone).utcoffset() or timedelta()).total_seconds()


def _changes(wall: Array, zone: str) -> list[tuple[float, float, float]]:
    """Each change of the clocks near the log's days: its moment, and the offsets before and after."""
    days = np.floor(wall / DAY)
    days = np.unique(days[np.append(True, days[1:] != days[:-1])])
    marks = (np.unique([days + step for step in (-1, 0, 1, 2)]) * DAY).tolist()
    offsets = [_offset_at(mark, zone) for mark in marks]
    changes = []
    for early, late, before, after in zip(marks, marks[1:], offsets, offsets[1:], strict=False):
        if before != after:
            while late - early > 1:
                middle = (early + late) // 2
                early, late = (middle, late) if _offset_at(middle, zone) == before else (early, middle)
            changes.append((late, before, after))
    return changes


def to_utc(wall: Array, lines: NDArray[np.int64], zone: str, notes: list[str]) -> Array:
    """Convert clock readings in `zone` to UTC seconds. The rows must be in the order they were logged."""
    if (fixed := times.zone(zone).utcoffset(None)) is not None:
        _refuse_repeated_night_hour(wall, lines, zone)
        return wall - fixed.total_seconds()
    offsets = np.full(len(wall), _offset_at(float(wall.min()) - DAY, zone))
    for moment, before, after in _changes(wall, zone):
        low, high = sorted((moment + before, moment + after))
        offsets[wall >= high] = after
        inside = np.flatnonzero((wall >= low) & (wall < high))
        if after > before and (skipped := inside[wall[inside] > low]).size + (
            inside.size and _hourly(wall, high)
        ):
            row = (skipped if skipped.size else inside)[0]
            raise Unsettled(
                "zone",
                f"{clock_text(wall[row])} does not exist in {zone}, where the clocks go forward then. If the "
                f"logger keeps standard time all year, set log.time.zone to '{offset_name(before)}'",
                int(lines[row]),
            )
        if after < before and inside.size:
            offsets[_second_pass(wall, inside, low, high, notes)] = after
    return np.asarray(wall - offsets)


def _hourly(wall: Array, high: float) -> bool:
    """An average may be stamped 02:00 as the clocks jump, but then no other is stamped 03:00."""
    return bool((wall == high).any())


def _second_pass(
    wall: Array, inside: NDArray[np.intp], low: float, high: float, notes: list[str]
) -> NDArray[np.intp]:
    """The rows from the second pass through the hour that repeats when the clocks go back."""
    steps = np.diff(wall[inside])
    if (steps <= 0).any():
        notes.append(f"the clocks go back at {clock_text(high)}; both hours are kept")
        return inside[np.argmin(steps) + 1 :] if (steps < 0).any() else inside[1:][steps == 0]
    led_in, led_out = (
        ((wall < low) & (wall >= low - HOUR)).any(),
        ((wall >= high) & (wall <= high + HOUR)).any(),
    )
    if led_in and led_out:
        notes.append(
            f"the clocks go back at {clock_text(high)}, but the log's do not: if the logger ignores daylight "
            "saving, set log.time.zone to its fixed offset"
        )
    return inside if led_out and not led_in else inside[:0]


def _refuse_repeated_night_hour(wall: Array, lines: NDArray[np.int64], zone: str) -> None:
    """Refuse a fixed zone if the clock goes back an hour on a Sunday night: it keeps daylight saving."""
    steps = np.diff(wall)
    for row in np.flatnonzero((steps < 0) & (steps >= -HOUR))[:1000]:
        moment = times.local(float(wall[row + 1]), "UTC")
        step = steps[row - 1] if row else 0.0
        on_the_hour = wall[row + 1] % HOUR <= step and abs(steps[row] - step + HOUR) <= step / 2
        if on_the_hour and moment.weekday() == 6 and 1 <= moment.hour <= 3 and moment.month in (4, 9, 10, 11):
            raise Unsettled(
                "zone",
                f"the clock goes back an hour to {clock_text(wall[row + 1])}, as daylight saving ends, but "
                f"{zone} has none: set log.time.zone to the place's zone, such as Europe/Vienna",
                int(lines[row + 1]),
            )
