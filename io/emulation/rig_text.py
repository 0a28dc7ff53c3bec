"""The rig file that connects to an emulator: instruments for whatever the given rig file leaves unwired."""

import copy
from collections.abc import Mapping, Sequence
from typing import Any

import yaml

from heliotest.io.drivers.rig import SHOWN_AS
from heliotest.knowledge import channels
from heliotest.plans.rig_file.actuators import ACTUATOR_UNITS
from heliotest.plans.rig_file.rig import SENSED, RigFile

Entry = dict[str, Any]
_FLOAT = {"encoding": "float32", "word_order": "high-first"}
_SWITCHES = ("flush", "pump", "cover", "makeup", "mixer", "isolation")
_DAQ_THERMOMETERS = 10  # four wires each, on one 34901A

_MOVED_BY_HAND = ("cover", "tracker", "tracker_longitudinal", "isolation", "fan")


class _Draft:
    def __init__(self, rig: RigFile) -> None:
        self.data: Entry = copy.deepcopy(rig.document.data)
        self.data.pop("simulation", None)
        self.data.pop("lock_step", None)
        for key in ("instruments", "sensors", "actuators"):
            self.data.setdefault(key, {})
        self._longest_period = max(rig.period, rig.idle_period or 0)
        self._used: dict[str, int] = {}

    def place(self, name: str, driver: str, port: str) -> int:
        """The next free place on an instrument, which is added at first use."""
        instruments = self.data["instruments"]
        if name not in self._used:
            instruments[name] = {"driver": driver, "port": f"emulated-{port}"}
            if port != name:
                neighbours = sum(other["port"] == f"emulated-{port}" for other in instruments.values())
                instruments[name]["address"] = str(neighbours)
        self._used[name] = self._used.get(name, -1) + 1
        return self._used[name]

    def add_sensor(self, key: str) -> None:
        name = channels.name_of(key)
        own = key.replace(":", "-").replace(".", "-")
        entry: Entry
        if channels.UNITS[name] == "C" and self._used.get("daq", -1) + 1 < _DAQ_THERMOMETERS:
            channel = 101 + self.place("daq", "keysight-34970a", "daq")
            entry = {"instrument": "daq", "channel": str(channel), "measure": "pt100"}
        elif name in ("irradiance", "diffuse"):
            self.place(f"{own}-meter", "hukseflux-sr30" if name == "irradiance" else "kipp-smp", "bus")
            entry = {"instrument": f"{own}-meter"}
        elif name == "wind":
            self.place(f"{own}-meter", "windsonic", f"{own}-meter")
            entry = {"instrument": f"{own}-meter"}
        else:
            register = 2 * self.place("inputs", "modbus", "bus")
            entry = {
                "instrument": "inputs",
                "register": str(register),
                **_FLOAT,
                "unit": channels.UNITS[name],
            }
        self.data["sensors"][key] = entry

    def add_actuator(self, key: str, safe: float, board: str) -> None:
        name = key.rpartition(".")[2]
        entry: Entry
        if name == "circulator":
            self.place(bath := key.replace(".", "-"), "lauda", bath)
            entry = {"instrument": bath, "safe": f"{safe:g} C"}
        elif name in _SWITCHES:
            entry = {"instrument": board, "coil": str(self.place(board, "modbus", "bus"))}
            entry["safe"] = "on" if safe else "off"
        elif name in ("heater", "flow_valve") and self._used.get("analogue", -1) < 7:
            channel = self.place("analogue", "dcon", "modules")
            entry = {"instrument": "analogue", "channel": str(channel), "range": ["0 V", "10 V"]}
            entry["safe"] = f"{10 * safe:g} V"
            if 2 * self._longest_period <= 25:
                self.data["instruments"]["analogue"]["watchdog"] = "25 s"
        else:
            entry = {"instrument": board, "register": str(2 * self.place(board, "modbus", "bus")), **_FLOAT}
            if ACTUATOR_UNITS[name] == "deg":
                entry |= {
                    "range": ["-90 deg", "90 deg"],
                    "span": ["-90 deg", "90 deg"],
                    "safe": f"{safe:g} deg",
                }
            else:
                entry |= {"range": ["0 V", "10 V"], "safe": f"{10 * safe:g} V"}
        self.data["actuators"][key] = entry


def wired(rig: RigFile, sensed: Sequence[str], safe_outputs: Mapping[str, float]) -> Entry:
    """A rig file's data, complete for a simulated rig with these channels and actuators.

    What an operator would work goes to a board of its own: the emulated operator acts at once.
    """
    draft = _Draft(rig)
    if rig.simulation is None:
        for key, safe in safe_outputs.items():
            name = key.rpartition(".")[2]
            given = rig.actuators.get(key) or rig.actuators.get(name)
            if name in _MOVED_BY_HAND and (given.operator if given else name != "fan"):
                draft.data["actuators"].pop(name if key not in rig.actuators else key, None)
                draft.add_actuator(key, safe, "emulated-operator")
        return draft.data
    shown = {SHOWN_AS.get(key.rpartition(".")[2]) for key in safe_outputs}
    if "transversal" in shown:
        shown.add("incidence")
    for key in sensed:
        if (name := channels.name_of(key)) in SENSED and name not in shown:
            draft.add_sensor(key)
    for key, safe in safe_outputs.items():
        draft.add_actuator(key, safe, "outputs")
    return draft.data


class _Dumper(yaml.SafeDumper):
    """Scalars are text to the rig file's reader, so only what it would take for null needs quotes."""

    yaml_implicit_resolvers = {  # noqa: RUF012
        first: [resolver for resolver in resolvers if resolver[0].endswith(":null")]
        for first, resolvers in yaml.SafeDumper.yaml_implicit_resolvers.items()
    }

    def ignore_aliases(self, data: Any) -> bool:
        return True


def as_text(data: Entry) -> str:
    return yaml.dump(
        data, Dumper=_Dumper, sort_keys=False, default_flow_style=None, allow_unicode=True, width=200
    )
