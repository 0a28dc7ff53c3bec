"""A rig file's actuators, and how a demanded value maps to a signal."""

import math
from dataclasses import dataclass
from typing import Annotated, Self

from pydantic import Field, model_validator

from heliotest.knowledge import units
from heliotest.knowledge.errors import unknown
from heliotest.knowledge.schema import KeyProblem, Text
from heliotest.plans.rig_file.instruments import Commands, Place, Template, read_pair, written_unit

ACTUATOR_UNITS = {
    **dict.fromkeys(("heater", "flush", "flow_valve", "pump", "cover", "fan"), "1"),
    **dict.fromkeys(("makeup", "mixer", "isolation"), "1"),
    "circulator": "C",
    "tracker": "deg",
    "tracker_longitudinal": "deg",
}

_WORDS = {"off": 0.0, "false": 0.0, "on": 1.0, "true": 1.0}
_VALVE_WORDS = {"closed": 0.0, "open": 1.0}
_CLOSING_WORDS = {"open": 0.0, "closed": 1.0}
_OWN_WORDS = {
    **dict.fromkeys(("flush", "flow_valve", "makeup"), _VALVE_WORDS),
    **dict.fromkeys(("cover", "isolation"), _CLOSING_WORDS),
    "circulator": {"off": math.nan},
}


@dataclass(frozen=True)
class SignalMap:
    """A straight line from the values that are demanded to the signal that is put out."""

    values: tuple[float, float]
    signals: tuple[float, float]
    unit: str

    def signal(self, value: float) -> float:
        (low, high), (first, last) = self.values, self.signals
        return first + (last - first) * min(1.0, max(0.0, (value - low) / (high - low)))

    def value(self, signal: float) -> float:
        (low, high), (first, last) = self.values, self.signals
        return low + (high - low) * (signal - first) / (last - first)


class Commanded(Place):
    """A place that is written, and read back."""

    command: Template | None = None
    start: Commands = ()
    stop: Commands = ()
    acknowledgement: Template | None = None
    running: Place | None = None
    tolerance: Annotated[float, Field(ge=0)] | None = None


class Actuator(Commanded):
    """With a `range` it is an analogue output; without, a switch or a circulator's set point."""

    instrument: str | None = None
    operator: bool = False
    range: tuple[Text, Text] | None = None
    span: tuple[Text, Text] | None = None
    invert: bool = False
    safe: Text | None = None

    @model_validator(mode="after")
    def _check_actuator(self) -> Self:
        if self.operator == (self.instrument is not None):
            raise ValueError("give either an 'instrument' or 'operator: true'")
        if self.safe is None and not self.operator:
            raise ValueError("'safe' is missing: say where this must go in an emergency, like 'off' or '0 V'")
        if self.invert and self.range:
            raise KeyProblem("to reverse an analogue output, swap the ends of its 'range'", "invert")
        return self

    def limits(self, name: str) -> tuple[float, float]:
        """The least and the most that may be demanded."""
        own = ACTUATOR_UNITS[name]
        if self.span:
            low, high = sorted(read_pair(self.span, own, "span"))
            return low, high
        return (0.0, 1.0) if own == "1" else (-math.inf, math.inf)

    def mapping(self, name: str) -> SignalMap | None:
        if self.range is None:
            return None
        own = ACTUATOR_UNITS[name]
        if own != "1" and self.span is None:
            raise KeyProblem(f"say in 'span' what the ends of this range mean, in {own}", "range")
        try:
            unit = written_unit(self.range[1])
        except units.UnitError as error:
            raise KeyProblem(str(error), "range") from None
        values = read_pair(self.span, own, "span") if self.span else (0.0, 1.0)
        return SignalMap(values, read_pair(self.range, unit, "range"), unit)

    def safe_value(self, name: str) -> float | None:
        """The safe state as a demanded value. NaN turns a circulator off; None leaves the output as is."""
        if self.safe is None:
            return None
        own, mapping, word = ACTUATOR_UNITS[name], self.mapping(name), self.safe.lower()
        words = (_WORDS if own == "1" else {}) | _OWN_WORDS.get(name, {})
        if word in words:
            return words[word]
        if word.isalpha():
            raise KeyProblem(unknown("state", word, words) if words else f"give it in {own}", "safe")
        try:
            written = written_unit(self.safe)
            if (
                mapping
                and written != "%"
                and units.unit(written).dimension == units.unit(mapping.unit).dimension
            ):
                value = mapping.value(units.quantity(self.safe, mapping.unit))
            else:
                value = units.quantity(self.safe, own)
        except units.UnitError as error:
            raise KeyProblem(str(error), "safe") from None
        low, high = self.limits(name)
        if not low - 1e-9 <= value <= high + 1e-9:
            raise KeyProblem(f"{self.safe} lies outside what this actuator can do", "safe")
        if own == "1" and mapping is None and value not in (0, 1):
            raise KeyProblem("a switch is on or off; an analogue output needs a 'range'", "safe")
        return min(high, max(low, value))
