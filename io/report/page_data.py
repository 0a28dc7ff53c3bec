"""JSON for a page's scripts. Its long lists repeat a few numbers, each of which is spelt only once."""

import json
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

_plain = partial(json.dumps, separators=(",", ":"), allow_nan=False)


class Repeating:
    """The list `[distinct[place] for place in places]`."""

    def __init__(self, distinct: Sequence[float | None], places: NDArray[np.integer[Any]]) -> None:
        texts = np.array(_plain(distinct)[1:-1].split(","), object)
        self.json = f"[{','.join(texts[places].tolist())}]"


def dumps(value: Any) -> str:
    """As `json.dumps` without spaces, where a `Repeating` may stand for a list."""
    if isinstance(value, Repeating):
        return value.json
    try:
        return _plain(value)
    except TypeError:
        if isinstance(value, dict):
            return "{" + ",".join(f"{_plain(key)}:{dumps(item)}" for key, item in value.items()) + "}"
        if isinstance(value, list):
            return f"[{','.join(map(dumps, value))}]"
        raise
