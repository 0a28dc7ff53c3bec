"""What a setup may say of a collector's parts, and of the fittings through which it was tested."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from heliotest.knowledge.errors import unknown
from heliotest.knowledge.schema import In, KeyProblem, Model, Text

HEAT_CAPACITIES = {
    **{"copper": 385.0, "aluminium": 900.0, "steel": 470.0, "stainless-steel": 500.0},
    **{"glass": 750.0, "mineral-wool": 840.0, "polyurethane": 1400.0, "water": 4186.0},
}
"""J/(kg K), near room temperature."""


class Part(Model):
    """One material of a collector, for its thermal capacity by parts."""

    kind: Literal["absorber", "fluid", "insulation", "outer-glazing", "second-glazing"]
    mass: Annotated[float, Field(gt=0, allow_inf_nan=False), In("kg")]
    material: Text | None = None
    heat_capacity: Annotated[float, Field(ge=100, allow_inf_nan=False), In("J/(kg K)")] | None = None
    """May be left out for a common `material`."""

    @model_validator(mode="after")
    def _check_known(self) -> Self:
        if self.heat_capacity is not None:
            return self
        if self.material is None:
            raise ValueError("a part needs 'heat_capacity' or 'material'")
        if self.material.lower() not in HEAT_CAPACITIES:
            problem = unknown("material", self.material, HEAT_CAPACITIES)
            raise KeyProblem(f"without 'heat_capacity': {problem}", "material")
        return self

    @property
    def capacity(self) -> float:
        """In J/K."""
        return self.mass * (self.heat_capacity or HEAT_CAPACITIES[str(self.material).lower()])


class Fittings(Model):
    """The pressure drop between the taps with the collector taken out, for a flow in kg/s."""

    dp_linear: Annotated[float, Field(allow_inf_nan=False)] = 0.0
    """Pa/(kg/s)."""
    dp_quadratic: Annotated[float, Field(allow_inf_nan=False)] = 0.0
    """Pa/(kg/s)2."""
