"""A simulated rig for air collectors, after that of Xu and others (2012)."""

from typing import Annotated, Literal

from pydantic import Field

from heliotest.knowledge.schema import In, Model, Seconds
from heliotest.plans.rig_file.liquid_simulation import Capacity, Power, Share, StandSimulation

Coefficient = Annotated[float, Field(gt=0), In("W/(m2 K)")]


class AirCollectorPhysics(Model):
    """Per square metre of the specimen's area. The defaults are of all-glass evacuated tubes."""

    absorptance: Annotated[float, Field(gt=0, le=1), In("1")] = 0.62
    b0: Share = 0.10
    kd: Annotated[float, Field(ge=0, le=2)] = 0.92
    emittance: Share = 0.08
    """The effective emittance between absorber and glazing."""
    conduction: Coefficient = 0.7
    """Heat transfer from absorber to glazing, other than by radiation."""
    transfer: Coefficient = 26.0
    """From absorber to air, at 0.02 kg/(s m2); it rises with the flow."""
    absorber_capacity: Capacity = 4200.0
    glazing_capacity: Capacity = 5000.0
    manifold_loss: Coefficient = 0.5
    manifold_capacity: Capacity = 700.0


class AirHeater(Model):
    power: Power = 3500.0
    lag: Seconds = 30.0


class AirSimulation(StandSimulation):
    kind: Literal["air"] = "air"
    collector: AirCollectorPhysics = Field(default_factory=AirCollectorPhysics)
    heater: AirHeater = Field(default_factory=AirHeater)
    full_flow: Annotated[float, Field(gt=0), In("kg/(s m2)")] = 0.05
    """The flow with the damper open and the air at 20 C."""
