"""A simulated rig for liquid collectors. The defaults are the rig of Huang and Hsieh (1990)."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from heliotest.knowledge import channels, units
from heliotest.knowledge.errors import unknown
from heliotest.knowledge.schema import Celsius, In, KeyProblem, Model, Ratio, Seconds, Speed, Text
from heliotest.plans.rig_file.construction_simulation import Construction
from heliotest.plans.setup import AngleTable

Share = Annotated[float, Field(ge=0, le=1), In("1")]
Volume = Annotated[float, Field(gt=0), In("m3")]
Power = Annotated[float, Field(gt=0), In("W")]
Conductance = Annotated[float, Field(ge=0), In("W/K")]
Pascals = Annotated[float, Field(ge=0), In("Pa")]
Capacity = Annotated[float, Field(ge=100), In("J/(m2 K)")]

SENSED = (
    "inlet",
    "outlet",
    "bath",
    "flow",
    "pressure_drop",
    "irradiance",
    "diffuse",
    "longwave",
    "wind",
    "ambient",
    "humidity",
)


class CollectorPhysics(Model):
    """Per square metre of the specimen's area. What is left out comes from the specimen's `kind`."""

    absorptance: Annotated[float, Field(gt=0, le=1), In("1")] = 0.80
    """The transmittance-absorptance product at normal incidence."""
    b0: Share = 0.13
    iam_longitudinal: AngleTable | None = None
    iam_transversal: AngleTable | None = None
    """With either table the modifier is biaxial, and `b0` serves for an axis that has none."""
    kd: Annotated[float, Field(ge=0, le=2)] | None = None
    """By default the beam modifier's mean over the sky."""
    loss: Annotated[float, Field(gt=0), In("W/(m2 K)")] = 3.1
    loss_quadratic: Annotated[float, Field(ge=0, le=1)] = 0.010
    """W/(m2 K2)."""
    loss_wind: Annotated[float, Field(ge=0), In("J/(m3 K)")] = 0.1
    emittance: Share = 0.05
    """The absorber's emittance towards the sky, through any glazing."""
    transfer: Annotated[float, Field(gt=0), In("W/(m2 K)")] = 90.0
    """The heat transfer coefficient from absorber to fluid."""
    absorber_capacity: Capacity = 3600.0
    fluid_capacity: Capacity = 4000.0
    header: Annotated[float, Field(ge=0), In("kg/m2")] = 0.28
    """The fluid between the absorber and the outlet sensor, which makes the delay."""


class Bath(Model):
    volume: Volume = 0.060
    heater: Power = 7000.0
    heater_lag: Seconds = 12.0
    flush: Annotated[float, Field(gt=0), In("m3/s")] = 5e-3 / 60
    mains: Celsius = 6.0
    """Chilled, so that the inlet can come down to the air of a spring day."""
    loss: Conductance = 5.0
    circulator: bool = False
    """The bath regulates itself, with a chiller in place of the flush valve."""
    chiller: Power = 3000.0


class Pipe(Model):
    """From the bath to the inlet; the return pipe loses as much."""

    volume: Volume = 0.7e-3
    loss: Conductance = 9.4
    capacity: Annotated[float, Field(gt=0), In("J/K")] = 6000.0
    """The heat capacity of pump, meter and pipe wall."""


class Valve(Model):
    full_flow: Annotated[float, Field(gt=0), In("kg/(s m2)")] = 0.06
    backlash: Annotated[float, Field(ge=0, le=0.5), In("1")] = 0.02
    stroke: Annotated[float, Field(gt=0), In("s")] = 40.0
    """The time from shut to open."""


class Resistance(Model):
    """The collector's pressure drop at 0.02 kg/(s m2) and 20 C, by its causes."""

    laminar: Pascals = 110.0
    """In the risers: in proportion to flow and viscosity."""
    turbulent: Pascals = 60.0
    """In the headers: by Blasius, with the flow to the power of 1.75."""
    bends: Pascals = 90.0
    """With the square of the flow."""


class SensorErrors(Model):
    """What is left out is as in a good laboratory. `noise` and `offset` are in a unit of the channel."""

    noise: Text | None = None
    scatter: Share | None = None
    lag: Seconds | None = None
    offset: Text | None = None
    gain: Ratio | None = None

    def numbers(self, channel: str) -> dict[str, float]:
        unit = "K" if channels.UNITS[channel] == "C" else channels.UNITS[channel]
        found = {}
        for key, value in self.model_dump(exclude_none=True).items():
            try:
                found[key] = units.quantity(value, unit) if isinstance(value, str) else value
            except ValueError as error:
                raise KeyProblem(str(error), "sensors", channel, key) from None
        return found


class StandSimulation(Model):
    """What stands around any simulated collector. Each specimen has a stand of its own, all built alike."""

    mount: Literal["tracking", "fixed"] | None = None
    """By default what the setup says."""
    cover: bool = True
    fan: Speed = 3.0
    """The wind that the fan makes; 0 m/s for no fan."""
    sensors: dict[str, SensorErrors] = Field(default_factory=dict)
    construction: Construction | None = None
    """With this the collector is modelled from first principles, in place of `collector`."""

    @model_validator(mode="after")
    def _check_one_model(self) -> Self:
        if self.construction and (both := self.model_fields_set & {"collector", "collectors"}):
            raise KeyProblem(f"give either 'construction' or '{min(both)}'", "construction")
        return self

    @model_validator(mode="after")
    def _check_sensors(self) -> Self:
        for channel, errors in self.sensors.items():
            if channel not in SENSED:
                raise KeyProblem(unknown("sensor", channel, SENSED), "sensors", channel)
            errors.numbers(channel)
        return self


class LiquidSimulation(StandSimulation):
    kind: Literal["liquid"] = "liquid"
    collector: CollectorPhysics = Field(default_factory=CollectorPhysics)
    collectors: dict[str, CollectorPhysics] = Field(default_factory=dict)
    """Changes to `collector` for single specimens, by their ids."""
    bath: Bath = Field(default_factory=Bath)
    pipe: Pipe = Field(default_factory=Pipe)
    valve: Valve = Field(default_factory=Valve)
    pressure_drop: Resistance | None = None
    """With this the rig has that channel. A plan that needs the channel brings the default."""

    def physics(self, specimen: str, kind: str) -> CollectorPhysics:
        stated = self.collector.model_dump(exclude_unset=True)
        if specimen in self.collectors:
            stated |= self.collectors[specimen].model_dump(exclude_unset=True)
        return CollectorPhysics.model_validate(KINDS[kind] | stated)


KINDS: dict[str, dict[str, object]] = {
    "glazed": {},
    "unglazed": {
        **{"absorptance": 0.92, "b0": 0.04, "loss": 4.5, "loss_quadratic": 0.0, "loss_wind": 2.4},
        **{"emittance": 0.9, "transfer": 160.0, "absorber_capacity": 4500.0, "fluid_capacity": 9000.0},
    },
    "evacuated-tube": {
        **{"absorptance": 0.62, "b0": 0.11, "loss": 0.9, "loss_quadratic": 0.003, "loss_wind": 0.01},
        **{"emittance": 0.03, "transfer": 45.0, "absorber_capacity": 5000.0, "fluid_capacity": 2500.0},
        "iam_transversal": {10: 1.01, 20: 1.04, 30: 1.10, 40: 1.20, 50: 1.32, 60: 1.38, 70: 1.25, 80: 0.7},
    },
}
