"""A rig file's sensors."""

import datetime
import re
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from heliotest.knowledge.schema import In, KeyProblem, Model, Text
from heliotest.plans.rig_file.instruments import Source

Measure = Literal[
    "pt100", "pt1000", "thermocouple", "thermopile", "voltage", "current", "resistance", "frequency", "pulses"
]


def _written_date(value: Any) -> Any:
    # Left to itself, pydantic takes `2027` for seconds since 1970.
    if isinstance(value, str) and not re.fullmatch(r"\d{4}-\d\d-\d\d", value):
        raise ValueError(f"write the date '{value}' as year-month-day, like 2027-03-31")
    return value


Date = Annotated[datetime.date, BeforeValidator(_written_date)]


class Correction(Model):
    """A certificate's result: true = gain * indicated + offset, or pairs of indicated and true values."""

    gain: Annotated[float, Field(gt=0), In("1")] = 1.0
    offset: Text | None = None
    points: Annotated[tuple[tuple[Text, Text], ...], Field(min_length=2)] | None = None

    @model_validator(mode="after")
    def _check_one_form(self) -> Self:
        if self.points and (self.gain != 1 or self.offset):
            raise ValueError("give either 'points', or 'gain' and 'offset'")
        return self


class Sensor(Source):
    instrument: str
    measure: Measure | None = None
    wires: Annotated[int, Field(ge=2, le=4, multiple_of=2)] = 4
    type: Literal["E", "J", "K", "T"] | None = None
    junctions: Annotated[int, Field(ge=1)] | None = None
    reference: str | None = None
    shunt: Annotated[float, Field(gt=0), In("ohm")] | None = None
    sensitivity: Text | None = None
    signal: tuple[Text, Text] | None = None
    range: tuple[Text, Text] | None = None
    at: Literal["inlet", "outlet"] = "inlet"
    invert: bool = False
    calibration: Correction | None = None
    uncertainty: Text | None = None
    certificate: Text | None = None
    due: Date | None = None

    @model_validator(mode="after")
    def _check_sensor(self) -> Self:
        if (self.signal is None) != (self.range is None):
            raise ValueError("'signal' and 'range' go together, like [4 mA, 20 mA] and [0 l/min, 10 l/min]")
        if self.signal and self.sensitivity:
            raise KeyProblem("give either 'sensitivity', or 'signal' and 'range'", "sensitivity")
        if self.measure in ("thermocouple", "thermopile") and self.type is None:
            raise KeyProblem(f"a {self.measure} needs its 'type': E, J, K or T", "measure")
        if (self.measure == "thermopile") != (self.junctions is not None):
            raise ValueError("'measure: thermopile' and 'junctions' (the number of pairs) go together")
        if self.shunt and self.measure != "current":
            raise KeyProblem("a shunt belongs to 'measure: current'", "shunt")
        for key in ("type", "reference"):
            if getattr(self, key) and self.measure not in ("thermocouple", "thermopile"):
                raise KeyProblem("this belongs to a thermocouple or thermopile", key)
        return self


class Zero(Model):
    """What `rig zero` found: the rise that each sensor showed when there was none. It is subtracted."""

    offsets: dict[str, Annotated[float, Field(ge=-2, le=2), In("K")]]
    date: Date | None = None
    temperature: Annotated[float, In("C")] | None = None
