"""Time zones, and times as users read and write them. Inside, a time is UTC seconds since 1970."""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import lru_cache
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError, available_timezones

from heliotest.knowledge.errors import InputError, unknown


@lru_cache(maxsize=64)
def zone(name: str) -> tzinfo:
    """A zone by its name (`Europe/Vienna`) or its fixed offset (`+01:00`, `UTC-5`)."""
    if name.upper() in ("UTC", "GMT", "Z"):
        return UTC
    if match := re.fullmatch(r"(?:UTC|GMT)? ?([-+])([01]?\d)(?::?([0-5]\d))?", name, re.IGNORECASE):
        offset = timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
        return timezone(-offset if match[1] == "-" else offset)
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError(unknown("time zone", name, available_timezones())) from None


def local(time: float, zone_name: str) -> datetime:
    return (datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=time)).astimezone(zone(zone_name))


def fixed_offset(zone_name: str) -> float:
    """Seconds ahead of UTC on one fixed date, so that grids and days do not move with summer time."""
    return (
        datetime(2000, 1, 1, tzinfo=UTC).astimezone(zone(zone_name)).utcoffset() or timedelta()
    ).total_seconds()


def iso(time: float, zone_name: str) -> str:
    return local(time, zone_name).isoformat()


def parse_time(text: str, zone_name: str) -> float:
    """ISO 8601. A time with no offset is in the given zone, and must exist there once."""
    try:
        moment = datetime.fromisoformat(text.strip())
    except ValueError:
        raise InputError(f"'{text}' is not a time; write it like 2024-06-03T11:30") from None
    if not 1 < moment.year < 9999:
        raise InputError(f"'{text}' lies outside the years 2 to 9998")
    if moment.tzinfo is None:
        moment = moment.replace(tzinfo=zone(zone_name))
        if moment.utcoffset() != moment.replace(fold=1).utcoffset():
            raise InputError(f"the clocks change at {text} in {zone_name}; add the offset, like {moment:%z}")
    return moment.timestamp()


def duration_text(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"
