"""Actuators that a person works, when prompted."""

import math
from collections.abc import Mapping
from typing import Any

from heliotest.engine.protocols import Prompt
from heliotest.engine.station.guide import HEAT, REGULATED
from heliotest.knowledge import channels
from heliotest.plans.rig_file.rig import RigFile
from heliotest.plans.setup import Setup

# A time-constant trial needs the cover's state right up to the step. If the answer takes longer than
# this, the cover may long have been moved, so its state counts as unknown.
COVER_GRACE = 60.0  # s
ANGLE_TOLERANCE = 0.25  # deg
ANGLE_SEEN = 1.0  # deg; how near a person can be asked to come


_SAFE_BY_DEFAULT = {"heater": 0.0, "circulator": math.nan, "pump": 1.0, "flush": 0.0, "makeup": 0.0}


def _entries(rig: RigFile, owner: str | None, *names: str) -> list[str]:
    return [key for name in names for key in (name, f"{owner}.{name}") if key in rig.actuators]


def _lacking(rig: RigFile, owner: str | None, names: list[str]) -> list[str]:
    return [f"{owner}.{name}" if owner else name for name in names if not _entries(rig, owner, name)]


def worked_by_hand(rig: RigFile, setup: Setup | None) -> list[str]:
    """What the rig file leaves to the operator, and what a test of the specimens may need that it lacks."""
    keys = [key for key, actuator in rig.actuators.items() if actuator.operator]
    for owner, specimen in setup.by_id.items() if setup else ():
        if specimen.kind == "thermosyphon":
            needed = ["isolation", "makeup", "mixer"]
        else:
            needed, heat = ["cover", "flow_valve"], _entries(rig, owner, *HEAT)
            if all(rig.actuators[key].operator for key in heat):
                needed += ["pump"] if heat else ["pump", "heater"]
        if specimen.tracking == "two-axis":
            needed += ["tracker", "tracker_longitudinal"]
        keys += _lacking(rig, owner, needed)
    return keys


def safety_duties(rig: RigFile, specimen: str | None = None) -> list[str]:
    """What only a person can do to make the rig, or one specimen's part of it, safe. Heat comes first.

    It needs no setup: a loop with an inlet sensor, no tank and no heater is taken to be heated by hand,
    and a tank with no valve for cold water to be filled by hand.
    """
    safe: dict[str, float | None] = {}
    for key, actuator in rig.actuators.items():
        if actuator.operator:
            name = key.rpartition(".")[2]
            safe[key] = actuator.safe_value(name) if actuator.safe else _SAFE_BY_DEFAULT.get(name)
    sensed = {(channels.owner_of(key), channels.name_of(key)) for key in rig.sensors}
    for owner in dict.fromkeys(channels.owner_of(key) for key in rig.sensors):
        heat = _entries(rig, owner, *HEAT) if owner else [k for k in rig.actuators if k.endswith(HEAT)]
        is_loop = (owner, "inlet") in sensed and not any(name == "tank" for _, name in sensed)
        if is_loop and all(rig.actuators[key].operator for key in heat):
            for key in _lacking(rig, owner, ["pump"] if heat else ["heater", "pump"]):
                safe[key] = _SAFE_BY_DEFAULT[key.rpartition(".")[2]]
        if (owner, "tank") in sensed:
            safe |= dict.fromkeys(_lacking(rig, owner, ["makeup"]), _SAFE_BY_DEFAULT["makeup"])
    own = [key for key in safe if specimen is None or channels.owner_of(key) in (None, specimen)]
    own.sort(key=lambda key: not key.endswith(HEAT))
    return list(dict.fromkeys(_order(key, value) for key in own if (value := safe[key]) is not None))


def instruction(key: str, value: float) -> str:
    text = _order(key, value)
    return text if channels.owner_of(key) else text.capitalize()


def _order(key: str, value: float) -> str:
    owner, name = channels.owner_of(key), key.rpartition(".")[2]
    if name.startswith("tracker"):
        plane = "transversal" if name == "tracker" else "longitudinal"
        text = f"turn the collector {value:g} deg off the sun in its {plane} plane, and keep it there"
        text = text if value else f"point the collector at the sun in its {plane} plane, and keep it there"
    elif name in HEAT:
        text = (
            f"set the bath to {value:g} C" if name == "circulator" and value > 0 else "turn the heating off"
        )
    else:
        text = {
            "pump": ("stop the pump", "keep the pump running"),
            "flow_valve": ("close the flow valve", "open the flow valve"),
            "flush": ("shut the bath's cold water off", "let cold water into the bath"),
            "makeup": ("shut the tank's cold water off", "let cold water into the tank"),
            "mixer": ("stop the tank's mixing pump", "run the tank's mixing pump"),
            "cover": ("take the cover off the collector", "cover the collector"),
            "fan": ("switch the fan off", "switch the fan on"),
            "isolation": (
                "open the valves between tank and collector",
                "close the valves between tank and collector",
            ),
        }[name][value > 0]
    return f"{owner}: {text}" if owner else text


class Operator:
    """Tracks prompts and answers.

    At the start the cover is off, valves open, fan off, the mount on the sun. Heat and flow are left to the
    station's `Guide`.
    """

    def __init__(self, keys: list[str], sensed: Mapping[str, str] | None = None) -> None:
        """`sensed` names the channel of each actuator whose state a sensor shows."""
        self.done = {key: 0.0 for key in keys if key.rpartition(".")[2] not in REGULATED}
        self._sensed = sensed or {}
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
        return [
            Prompt(key, value, instruction(key, value), seen=key in self._sensed)
            for key, (value, _) in self._asked.items()
        ]

    def notice(self, values: Mapping[str, float]) -> None:
        """Close each prompt that a sensor shows to be done."""
        for key, channel in self._sensed.items():
            tolerance = ANGLE_SEEN if "tracker" in key.rpartition(".")[2] else 0.25
            if key in self._asked and abs(values[channel] - self._asked[key][0]) <= tolerance:
                self.acknowledge(key)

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
