"""Numbers as a report prints them."""

import math
import re
from collections.abc import Iterable, Mapping
from typing import Any

UNKNOWN = "–"


def is_known(value: object) -> bool:
    return isinstance(value, int | float) and math.isfinite(value)


def _decimals(size: float, digits: int) -> int:
    return max(0, digits - 1 - math.floor(math.log10(abs(size)))) if size else 0


def fixed(value: float | None, decimals: int) -> str:
    """So many decimals, or scientific notation for a very small or large number."""
    if value is None or not math.isfinite(value):
        return UNKNOWN
    if decimals > 7 or abs(value) >= 1e9:
        return f"{value:z.3g}"
    return f"{value:z.{decimals}f}"


def number(value: float | None, digits: int = 4) -> str:
    """So many significant digits, without trailing zeros."""
    if value is None or not math.isfinite(value):
        return UNKNOWN
    text = fixed(value, _decimals(value, digits))
    return text.rstrip("0").rstrip(".") if "." in text and "e" not in text else text


def column(values: Iterable[Any]) -> list[str]:
    """A table's column: text stays as it is, and numbers of like size share their decimals."""
    cells = list(values)
    sizes = sorted(abs(cell) for cell in cells if is_known(cell) and cell)
    if all(size == round(size) for size in sizes):
        decimals = 0
    elif sizes[-1] > 300 * sizes[len(sizes) // 4]:
        return [cell if isinstance(cell, str) else number(cell) for cell in cells]
    else:
        decimals = _decimals(sizes[-1], 4)
        while decimals and all(abs(size - round(size, decimals - 1)) < 1e-9 * size for size in sizes):
            decimals -= 1
    return [cell if isinstance(cell, str) else fixed(cell, decimals) for cell in cells]


def estimate(value: Mapping[str, Any]) -> dict[str, str]:
    """A value of results.json with its intervals, rounded alike to what the interval supports."""
    middle, interval, expanded = value.get("value"), value.get("ci95"), value.get("u95")
    if middle is None or not is_known(middle):
        return {"value": UNKNOWN, "ci95": "", "u95": ""}
    bounded = interval is not None and all(map(is_known, interval))
    decimals = _decimals(middle, 4)
    half = (interval[1] - interval[0]) / 2 if interval and bounded else 0.0
    if (half := expanded if expanded and is_known(expanded) else half) > 0:
        decimals = min(decimals, _decimals(half, 2)) if middle else _decimals(half, 2)
    elif middle == round(middle):
        decimals = 0
    return {
        "value": fixed(middle, decimals),
        "ci95": " to ".join(fixed(end, decimals) for end in interval) if interval and bounded else "",
        "u95": f"±{fixed(expanded, decimals)}" if is_known(expanded) else "",
    }


def unit_text(unit: str | None) -> str:
    """A unit as print sets it: `W/(m2 K)` is W/(m² K), and a ratio has none."""
    if unit is None or unit == "1":
        return ""
    return {"C": "°C", "F": "°F"}.get(unit) or raised(unit).replace(")2", ")²")


def raised(text: str) -> str:
    """Print the powers of units as superscripts: m2 becomes m²."""
    return re.sub(r"(?<![\w-])(m|K|s|ft)([234])\b", lambda unit: unit[1] + "²³⁴"[int(unit[2]) - 2], text)
