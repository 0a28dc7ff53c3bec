"""The registry: the only list of tests. docs/architecture.md walks through adding one.

An entry names its classes as text, so that any layer of the engine can ask about a test without importing
it. Ask when the answer is needed, and keep no copy.
"""

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from typing import Any, Literal

Subject = Literal["collector", "field", "heater"]
Measurand = Literal[
    "step-response",
    "angle-response",
    "efficiency-curve",
    "efficiency-line",
    "collector-equation",
    "daily-efficiency",
    "tank-loss",
    "flow-resistance",
    "dry-temperature",
]


@dataclass(frozen=True)
class Entry:
    """What the rest of the program must know of one test."""

    method: str
    """Its `Method`, as `module:Class`. A module that begins with a dot lies in this package."""
    procedure: str | None = None
    """Its `Procedure`; None if it only analyses logs. Tests that name the same one share an instance."""
    subject: Subject = "collector"
    """A collector gets its flow from the plan and its order from the planner; a water heater sets both."""
    measures: Measurand | None = None
    """What it finds, if that is one of the things that the simulator and the data sheet know."""
    curve_rank: int | None = None
    """Set if it gives an efficiency curve. Of several, the data sheet quotes that of the lowest rank."""
    auxiliary: bool = False
    """Measured first, but reported after the efficiency."""
    transient: bool = False
    """Its points have no efficiency, and leave the collector unsteady for the next task."""
    keeps_order: bool = False
    """The planner must take its tasks in the order given."""
    takes_angles: bool = False
    """A plan may give it `angles`."""
    self_planned: bool = False
    """No standard sets its points: the planner designs them, to a precision that counts `method95`."""
    at_night: bool = False
    under_cover: bool = False
    """It needs no sun, so a run fits it into the time that the sunlit tests cannot use."""
    air_only: bool = False
    """A standard that has it is one for air collectors."""

    @property
    def sunlit(self) -> bool:
        """Whether it is run on a collector in the sun, so that the planner can schedule it."""
        in_sun = not (self.at_night or self.under_cover)
        return self.procedure is not None and self.subject == "collector" and in_sun


STEADY_STATE = "steady-state"
"""The test whose inlet levels the planner chooses itself, and against which others are checked."""
ALL_WEATHER = "all-weather"
"""The name of a test, its rule file and its plan."""

TESTS: dict[str, Entry] = {
    "time-constant": Entry(
        ".time_constant.method:TimeConstant",
        ".time_constant.procedure:TimeConstantProcedure",
        measures="step-response",
        auxiliary=True,
        transient=True,
    ),
    "angle-modifier": Entry(
        ".angle_modifier.method:AngleModifier",
        ".angle_modifier.procedure:AngleModifierProcedure",
        measures="angle-response",
        auxiliary=True,
        takes_angles=True,
    ),
    STEADY_STATE: Entry(
        ".steady_state.method:SteadyState",
        ".steady_state.procedure:SteadyStateProcedure",
        measures="efficiency-curve",
        curve_rank=2,
    ),
    "quasi-dynamic": Entry(
        ".quasi_dynamic.method:QuasiDynamic",
        ".quasi_dynamic.procedure:QuasiDynamicProcedure",
        measures="collector-equation",
        curve_rank=1,
    ),
    "air-dynamic": Entry(
        ".air_dynamic.method:AirDynamic",
        ".air_dynamic.procedure:AirDynamicProcedure",
        measures="efficiency-line",
        curve_rank=3,
        keeps_order=True,
        air_only=True,
    ),
    ALL_WEATHER: Entry(
        ".all_weather.method:AllWeather",
        ".all_weather.procedure:AllWeatherProcedure",
        measures="collector-equation",
        curve_rank=4,
        self_planned=True,
    ),
    "pressure-drop": Entry(
        ".pressure_drop.method:PressureDrop",
        ".pressure_drop.procedure:PressureDropProcedure",
        measures="flow-resistance",
        auxiliary=True,
        transient=True,
        under_cover=True,
    ),
    "stagnation": Entry(
        ".stagnation.method:Stagnation", measures="dry-temperature", auxiliary=True, transient=True
    ),
    "field": Entry(".field.method:Field", subject="field"),
    "power-check": Entry(".field.power_check:PowerCheck", subject="field"),
    "rolling-power-check": Entry(".field.power_check:RollingPowerCheck", subject="field"),
    "collecting": Entry(
        ".thermosyphon.method:Collecting",
        ".thermosyphon.procedure:DailyRound",
        subject="heater",
        measures="daily-efficiency",
    ),
    "cooling": Entry(
        ".thermosyphon.method:Cooling",
        ".thermosyphon.procedure:DailyRound",
        subject="heater",
        measures="tank-loss",
        at_night=True,
    ),
}
"""In the order of judging: a test comes before those that use the parameters it provides."""


def names_where(holds: Callable[[Entry], object]) -> list[str]:
    return [name for name, entry in TESTS.items() if holds(entry)]


def names_for(subject: Subject) -> list[str]:
    return names_where(lambda entry: entry.subject == subject)


def names_measuring(*measurands: Measurand) -> list[str]:
    return names_where(lambda entry: entry.measures in measurands)


def curve_tests() -> list[str]:
    """The tests that give an efficiency curve, the one to quote first."""
    ranks = {name: entry.curve_rank for name, entry in TESTS.items() if entry.curve_rank is not None}
    return sorted(ranks, key=ranks.__getitem__)


def load_class(path: str) -> Any:
    """The class that an entry's `method` or `procedure` names."""
    module, _, name = path.partition(":")
    return getattr(import_module(module, __name__), name)
