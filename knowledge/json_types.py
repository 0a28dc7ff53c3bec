"""The type of a JSON object whose keys no schema fixes, and values that JSON can hold."""

import math
from collections.abc import Sequence
from typing import Any, TypeVar, cast

Json = dict[str, Any]
Number = float | None
"""JSON has no NaN: a number that is not finite is written as null."""
Interval = Sequence[Number] | None
"""Its lower and its upper end."""
_Value = TypeVar("_Value")


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def finite(value: _Value) -> _Value:
    """A copy as JSON holds it: None in place of NaN and infinity, and lists in place of inner tuples."""
    return cast(_Value, _finite(value))
