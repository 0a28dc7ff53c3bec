"""The plan file: which tests to run, in which order and at which settings."""

import re
from dataclasses import dataclass
from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field, model_validator

from heliotest.knowledge import documents, units
from heliotest.knowledge.physics.fluids import Fluid
from heliotest.knowledge.schema import Celsius, In, KeyProblem, Model, Text
from heliotest.plans.shipped import PLANS

_METERED_AT = 20.0
"""The temperature (C) whose density converts a plan's volume flow to a mass flow."""


@dataclass(frozen=True)
class Flow:
    """A plan's flow in SI units: by mass or by volume, as a total or per square metre."""

    value: float
    by_volume: bool
    per_area: bool

    @classmethod
    def read(cls, text: str) -> "Flow":
        number, written = units.split(text)
        if number <= 0:
            raise ValueError("a flow must be above zero")
        # A speed has the dimension of a volume flow per area.
        names_area = "2" in written or "²" in written
        for kind in ("kg/(s m2)", "m3/(s m2)") if names_area else ("kg/s", "m3/s"):
            if written and units.unit(written).dimension == units.unit(kind).dimension:
                return cls(units.convert(number, written, kind), kind.startswith("m3"), "m2" in kind)
        raise ValueError(f"'{text}' is not a flow; write it like 0.04 kg/s, 0.02 kg/(s m2) or 2.4 l/min")

    def mass(self, area: float, fluid: Fluid) -> float:
        density = float(fluid.density(_METERED_AT)) if self.by_volume else 1.0
        return self.value * density * (area if self.per_area else 1.0)


def _checked_flow(text: str) -> str:
    Flow.read(text)
    return text


def _hour_of(text: str) -> float:
    match = re.fullmatch(r"(\d\d?):([0-5]\d)", text.strip())
    if match is None or (hour := int(match[1]) + int(match[2]) / 60) > 24:
        raise ValueError(f"'{text}' is not a time of day; write it like 08:30")
    return hour


def _checked_hour(text: str) -> str:
    _hour_of(text)
    return text


class Hours(Model):
    """When the rig may work, in solar time: 12:00 is solar noon."""

    first: Annotated[Text, AfterValidator(_checked_hour)] = Field(alias="from")
    last: Annotated[Text, AfterValidator(_checked_hour)] = Field(alias="to")

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if _hour_of(self.first) >= _hour_of(self.last):
            raise KeyProblem(f"must be later than {self.first}", "to")
        return self

    @property
    def about_noon(self) -> tuple[float, float]:
        """The start and the end, in seconds from solar noon."""
        return (_hour_of(self.first) - 12) * 3600, (_hour_of(self.last) - 12) * 3600


class PlannedTest(Model):
    flow: Annotated[Text, AfterValidator(_checked_flow)] | None = None
    inlets: tuple[Celsius, ...] = ()
    """Empty leaves the choice to the standard."""
    angles: tuple[Annotated[float, Field(ge=0, lt=90), In("deg")], ...] = ()


class Plan(Model):
    tests: Annotated[dict[str, PlannedTest], Field(min_length=1)]
    rules: Text | None = None
    hours: Hours | None = None
    """None lets the rig work at any hour."""
    precision: dict[str, Annotated[float, Field(gt=0, lt=1), In("1")]] = Field(default_factory=dict)
    """A value's name, and the half-width of its 95 % interval as a share of the value."""
    beside: tuple[Text, ...] = ()
    """Tests that judge the same samples too. They are shown with the results, and have no say in the run."""
    planning: Text | None = None
    """A lab's own planning rules."""
    rig: Text | None = None
    setup: Text | None = None

    @model_validator(mode="before")
    @classmethod
    def _fill_bare_tests(cls, data: Any) -> Any:
        if isinstance(data, dict) and isinstance(tests := data.get("tests"), dict):
            return data | {"tests": {name: {} if test is None else test for name, test in tests.items()}}
        return data


def load_plan(name: documents.Named) -> Plan:
    """Its tests are checked against the registry, which lies above this layer, when a run reads it."""
    return documents.find(name, PLANS, "plan").validate(Plan)
