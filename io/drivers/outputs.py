"""One wired actuator: a demanded value becomes a signal, which is written and read back."""

import math

from heliotest.io.drivers.driver import Output
from heliotest.io.drivers.faults import Refused
from heliotest.knowledge import units
from heliotest.knowledge.schema import KeyProblem
from heliotest.plans.rig_file.actuators import Actuator

_NO_SWITCH = ("flow_valve", "circulator", "tracker", "tracker_longitudinal")


class Drive:
    def __init__(self, key: str, actuator: Actuator, output: Output) -> None:
        self.key = key
        self.name = key.rpartition(".")[2]
        self.output = output
        self.mapping = actuator.mapping(self.name)
        self.limits = actuator.limits(self.name)
        self.invert = actuator.invert
        safe = actuator.safe_value(self.name)
        self.safe = math.nan if safe is None else safe
        self.confirmed: float | None = None
        """The signal that was last read back as written; None while the output's state is unknown."""
        self.value = math.nan
        """That signal as a demanded value."""
        self._heat_owed = 0.0
        if output.unit is None and self.name in _NO_SWITCH:
            raise KeyProblem(f"a {self.name} is no switch: give its 'range', like [0 V, 10 V]")
        if self.mapping and math.isnan(self.safe):
            raise KeyProblem("an analogue set point cannot be off; give a temperature", "safe")

    @property
    def is_switch(self) -> bool:
        return self.output.unit is None

    def signal(self, value: float) -> float:
        """The signal for a demanded value; NaN gives the safe state. Call it once for each sample."""
        value = self.safe if math.isnan(value) else min(self.limits[1], max(self.limits[0], value))
        if self.mapping:
            return units.convert(self.mapping.signal(value), self.mapping.unit, self.output.unit or "1")
        if not self.is_switch:
            return round(value, 2)
        on = value > 0 if self.name == "fan" else value >= 0.5
        if self.name == "heater":
            # A relay gives a share of full power by closing in that share of the samples.
            owed = self._heat_owed + value if value > 0 else 0.0
            on = owed >= 0.5
            self._heat_owed = owed - on
        return float(on != self.invert)

    def meaning(self, signal: float) -> float:
        """The inverse of `signal`."""
        if self.mapping:
            return self.mapping.value(units.convert(signal, self.output.unit or "1", self.mapping.unit))
        return float(bool(signal) != self.invert) if self.is_switch else signal

    def holds(self, signal: float) -> bool:
        """Whether writing this signal would change nothing."""
        return self.confirmed is not None and _same(self.confirmed, signal, self.output.tolerance / 10)

    def forget(self) -> None:
        self.confirmed, self.value = None, math.nan

    def put(self, signal: float) -> None:
        """Write and read back, since an echoing adapter makes a write to a dead device look good."""
        self.forget()
        for _ in range(2):
            self.output.write(signal)
            found = self.output.read()
            if _same(found, signal, self.output.tolerance):
                self.confirmed, self.value = signal, self.meaning(signal)
                return
        raise Refused(f"shows {self.output.place} as {self.describe(found)}, not {self.describe(signal)}")

    def verify(self, signal: float) -> None:
        """Put right an output that has changed by itself, as after its module lost power."""
        if not _same(self.output.read(), signal, 1.1 * self.output.tolerance):
            self.put(signal)

    def describe(self, signal: float) -> str:
        if self.is_switch:
            return "on" if signal else "off"
        return "standby" if math.isnan(signal) else f"{signal:.4g} {self.output.unit}".removesuffix(" 1")


def _same(first: float, second: float, tolerance: float) -> bool:
    return abs(first - second) <= tolerance or (math.isnan(first) and math.isnan(second))
