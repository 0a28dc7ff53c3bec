"""The rig file's `control` key: the gains of the inlet and flow loops. The defaults suit the 1990 rig."""

from typing import Annotated

from pydantic import Field

from heliotest.knowledge.schema import Celsius, In, Model

Duration = Annotated[float, Field(gt=0), In("s")]
Share = Annotated[float, Field(ge=0, lt=1), In("1")]


class InletControl(Model):
    band: Annotated[float, Field(gt=0), In("K")] = 2.0
    """The error in the bath at which the heater is fully on."""
    integral_time: Duration = 200.0
    trim_time: Duration = 240.0
    """The time constant with which a remaining inlet error corrects the bath's set point."""
    heater_power: Annotated[float, Field(gt=0), In("W")] = 7000.0
    flush_flow: Annotated[float, Field(gt=0), In("m3/s")] = 5e-3 / 60
    mains: Celsius = 6.0
    """The temperature of the flush water."""
    pipe_loss: Annotated[float, Field(ge=0), In("W/K")] = 9.4
    """Between bath and inlet. Huang and Hsieh's constant C, 135.2 cc/min of water, is 9.4 W/K."""
    max_bath: Celsius = 92.0
    rest: Celsius = 20.0
    """A circulator's set point while no temperature is asked for."""


class FlowControl(Model):
    integral_time: Duration = 20.0
    backlash: Share = 0.018
    """The valve's slack, as a share of its travel. Set too low, control is slow; too high, it oscillates."""
    deadband: Share = 0.003
    """The valve rests while the flow is this near its set point."""


class Control(Model):
    inlet: InletControl = Field(default_factory=InletControl)
    flow: FlowControl = Field(default_factory=FlowControl)
