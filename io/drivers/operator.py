"""Actuators that a person works, when prompted."""

import math
from collections.abc import Mapping
from typing import Any

from heliotest.engine.protocols import Prompt
from heliotest.knowledge import channels

# A time-constant trial needs the cover's state right up to the step. If the answer takes longer than
# this, the cover may long have been moved, so its state counts as unknown.
COVER_GRACE = 60.0  # s
ANGLE_TOLERANCE = 0.25  # deg


def instruction(key: str, value: float) -> str:
    owner, name = channels.owner_of(key), key.rpartition(".")[2]
    if name.startswith("tracker"):
        plane = "transversal" if name == "tracker" else "longitudinal"
        text = f"turn the collector {value:g} deg off the sun in its {plane} plane, and keep it there"
        text = text if value else f"point the collector at the sun in its {plane} plane, and keep it there"
    else:
        text = {
            "cover": ("take the cover off the collector", "cover the collector"),
            "fan": ("switch the fan off", "switch the fan on"),
            "isolation": (
                "open the valves between tank and collector",
                "close the valves between tank and collector",
            ),
        }[name][value > 0]
    return f"{owner}: {text}" if owner else text.capitalize()


class Operator:
    """Tracks prompts and answers.

    At the start the cover is off, valves open, fan off, the mount on the sun.
    """

    def __init__(self, keys: list[str]) -> None:
        self.done = dict.fromkeys(keys, 0.0)
        self._asked: dict[str, tuple[float, float]] = {}  # the value, and since when

    def ask(self, key: str, value: float, time: float) -> None:
        value = round(value, 1) if "tracker" in key.rpartition(".")[2] else float(value > 0)
        if key in self._asked:
            # The operator may have acted without answering, so a withdrawn request is still confirmed.
            if abs(value - self._asked[key][0]) > ANGLE_TOLERANCE:
                self._asked[key] = (value, self._asked[key][1])
        elif abs(value - self.done[key]) > ANGLE_TOLERANCE:
            self._asked[key] = (value, time)

    def pending(self) -> list[Prompt]:
        return [Prompt(key, value, instruction(key, value)) for key, (value, _) in self._asked.items()]

    def acknowledge(self, key: str) -> None:
        if key in self._asked:
            self.done[key] = self._asked.pop(key)[0]

    def state(self, key: str, time: float) -> float:
        """NaN while it is unknown whether the operator has acted."""
        if key not in self._asked or (key.endswith("cover") and time - self._asked[key][1] <= COVER_GRACE):
            return self.done[key]
        return math.nan

    def snapshot(self) -> dict[str, Any]:
        return {"done": dict(self.done), "asked": {key: list(asked) for key, asked in self._asked.items()}}

    def restore(self, snapshot: Mapping[str, Any]) -> None:
        self.done |= {key: value for key, value in snapshot.get("done", {}).items() if key in self.done}
        asked = snapshot.get("asked", {})
        self._asked = {key: (value, since) for key, (value, since) in asked.items() if key in self.done}
