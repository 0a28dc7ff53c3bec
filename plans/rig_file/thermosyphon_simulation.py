"""The `simulation` of a rig file for thermosyphon systems: how each one is built, and what breaks."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from heliotest.knowledge.errors import unknown
from heliotest.knowledge.schema import Celsius, In, KeyProblem, Metres, Model, Seconds
from heliotest.plans.rig_file.liquid_simulation import SensorErrors

_SENSED = ("tank", "ambient", "irradiance", "wind")

Conductance = Annotated[float, Field(ge=0), In("W/K")]
Share = Annotated[float, Field(ge=0, le=1), In("1")]
WaterFlow = Annotated[float, Field(gt=0, le=5), In("kg/s")]


class SystemDesign(Model):
    """One water heater. Its area and water mass are the setup's; heights count from the collector's foot."""

    absorptance: Share = 0.68
    """The share of normal irradiance that reaches the water."""
    b0: Annotated[float, Field(ge=0, le=1)] = 0.15
    collector_loss: Annotated[float, Field(ge=0), In("W/(m2 K)")] = 4.0
    wind_loss: Annotated[float, Field(ge=0), In("J/(m3 K)")] = 0.25
    collector_capacity: Annotated[float, Field(gt=0), In("J/(m2 K)")] = 8000.0
    collector_top: Metres = 1.0
    tank_bottom: Metres = 1.3
    tank_height: Metres = 0.6
    port: Share = 0.6
    """How far up the tank the riser enters."""
    tank_loss: Annotated[float, Field(gt=0), In("W/K")] = 4.4
    pipe_loss: Conductance = 0.5
    """The heat loss of the riser. The downcomer loses the same."""
    loop_resistance: Annotated[float, Field(gt=0), In("Pa s/kg")] = 2000.0
    """Laminar friction at 40 C."""
    check_valve: bool = True
    """Without one the loop may run backwards at night."""
    mixing_time: Annotated[float, Field(gt=0), In("s")] = 15.0
    """The time constant with which the mixing pump evens out the tank."""
    makeup_flow: WaterFlow = 0.3

    @model_validator(mode="after")
    def _check_heights(self) -> Self:
        if self.tank_bottom + self.port * self.tank_height < self.collector_top:
            raise KeyProblem("the riser must enter the tank above the collector's top", "tank_bottom")
        return self


class Breakdown(Model):
    """A sensor that gives no reading, or an actuator that does nothing, for a while."""

    part: str
    """A channel or actuator: `irradiance`, `B.tank:2`, `C.mixer`."""
    day: Annotated[int, Field(ge=1)] = 1
    """The run's first day is 1."""
    at: Seconds = 0.0
    """Mean solar time of day."""
    lasting: Seconds | None = None
    """How long the fault lasts. If left out, it is permanent."""

    def holds(self, elapsed: float) -> bool:
        """Whether the fault is present `elapsed` seconds after midnight of the run's first day."""
        since = elapsed - (self.day - 1) * 86400 - self.at
        return since >= 0 and (self.lasting is None or since < self.lasting)


class ThermosyphonSimulation(Model):
    kind: Literal["thermosyphon"]
    systems: dict[str, SystemDesign] = Field(default_factory=dict)
    """By specimen id; one that is left out gets the default design."""
    cover: bool = False
    mains: Celsius = 12.0
    """The make-up water."""
    sensors: dict[str, SensorErrors] = Field(default_factory=dict)
    faults: tuple[Breakdown, ...] = ()

    @model_validator(mode="after")
    def _check_sensors(self) -> Self:
        for channel, errors in self.sensors.items():
            if channel not in _SENSED:
                raise KeyProblem(unknown("sensor", channel, _SENSED), "sensors", channel)
            errors.numbers(channel)
        return self
