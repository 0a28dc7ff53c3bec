"""The rig file's `safety` key: the limits that the safety rules read, and who is told."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from heliotest.knowledge.schema import Celsius, In, KeyProblem, Model, Seconds, Speed, Text

Command = Annotated[tuple[Text, ...], Field(min_length=1)]
"""A program and its arguments. No shell reads it."""


class SafetyLimits(Model):
    max_temperature: Celsius = 98.0
    """The hottest that the fluid may get, wherever it is measured."""
    min_flow: Annotated[float, Field(ge=0), In("kg/s")] = 0.002
    """Below this the heater must be off."""
    frost: Celsius | None = 2.0
    """The coldest that the fluid and the air may get; null for air or enough glycol."""
    max_wind: Speed | None = 20.0
    stale_after: Seconds = 30.0
    """How long a reading that safety needs may be missing."""
    no_flow_after: Seconds = 120.0
    """How long the pump may run without any flow."""
    frozen_after: Seconds | None = 300.0
    """How long the regulated temperature may hold the very same value under full heat."""
    clear_after: Seconds = 300.0
    """How long a condition must be gone before testing goes on."""
    give_up_after: Seconds | None = 12 * 3600.0
    """How long a sensor or an actuator may stay faulty before the run stops."""
    on_alarm: Command | None = None
    on_completion: Command | None = None

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.frost is not None and self.frost >= self.max_temperature:
            raise KeyProblem("must be below max_temperature", "frost")
        return self
