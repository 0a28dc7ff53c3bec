"""Compares stored JSON with fresh JSON, and says where they differ."""

import json
import math
from collections import Counter
from collections.abc import Iterator
from typing import Any

_NEGLIGIBLE = 1e-7
_UNDETERMINED = 1e-2
"""A fit is so flat along a value that the data leave open that the last digits of the samples move it."""
_PROSE = ("message", "note", "notes")


def unequal(stored: Any, fresh: Any, tolerance: float, path: str = "") -> Iterator[tuple[str, Any, Any]]:
    """Each differing place: its path, and both values.

    `tolerance` is relative. With one, wording and keys that only `fresh` has do not count.
    """
    if isinstance(stored, dict) and isinstance(fresh, dict):
        for key in [key for key in stored if key not in _PROSE] if tolerance else stored | fresh:
            below = f"{path}.{key}" if path else key
            loose = tolerance and key in ("value", "ci95", "u95") and _is_undetermined(stored)
            share = max(tolerance, _UNDETERMINED) if loose else tolerance
            yield from unequal(stored.get(key, "absent"), fresh.get(key, "absent"), share, below)
    elif isinstance(stored, list) and isinstance(fresh, list):
        if tolerance and all(isinstance(item, dict) and "id" in item for item in (*stored, *fresh)):
            old, new = _by_id(stored), _by_id(fresh)
            for name in old | new:
                if name not in new:
                    yield f"{path}[{name}]", "present", "absent"
                elif name not in old:
                    yield f"{path}[{name}]", "absent", "present"
                else:
                    yield from unequal(old[name], new[name], tolerance, f"{path}[{name}]")
        elif len(stored) != len(fresh):
            yield f"the length of {path}", len(stored), len(fresh)
        else:
            for position, pair in enumerate(zip(stored, fresh, strict=True)):
                yield from unequal(*pair, tolerance, f"{path}[{position}]")
    elif tolerance and isinstance(stored, float) and isinstance(fresh, float):
        if not math.isclose(stored, fresh, rel_tol=tolerance, abs_tol=_NEGLIGIBLE):
            yield path, stored, fresh
    elif stored != fresh:
        yield path, stored, fresh


def _is_undetermined(entry: dict[str, Any]) -> bool:
    """Whether this is a value whose interval reaches further from it than its own size."""
    value, interval = entry.get("value"), entry.get("ci95")
    if not (isinstance(value, float) and isinstance(interval, list) and None not in interval):
        return False
    return any(abs(end - value) > abs(value) for end in interval)


def _by_id(items: list[dict[str, Any]]) -> dict[str, Any]:
    """Findings, needs or deviations by their ids, so that an added one is named. Repeats get a number."""
    seen: Counter[str] = Counter()
    named = {}
    for item in items:
        seen[name := str(item["id"])] += 1
        named[name if seen[name] == 1 else f"{name} {seen[name]}"] = item
    return named


def brief(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False)[:80]
