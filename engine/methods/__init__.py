"""One method for each test."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from heliotest.engine.judging.method import Method

METHODS = {
    "time-constant": "time_constant.method:TimeConstant",
    "angle-modifier": "angle_modifier.method:AngleModifier",
    "steady-state": "steady_state.method:SteadyState",
    "quasi-dynamic": "quasi_dynamic.method:QuasiDynamic",
    "air-dynamic": "air_dynamic.method:AirDynamic",
    "field": "field.method:Field",
    "power-check": "field.power_check:PowerCheck",
    "collecting": "thermosyphon.method:Collecting",
    "cooling": "thermosyphon.method:Cooling",
}
"""In the order of judging: a test comes before those that use what it teaches."""


def method_for(test: str) -> "type[Method]":
    module, _, name = METHODS[test].partition(":")
    method: type[Method] = getattr(import_module(f"{__name__}.{module}"), name)
    return method
