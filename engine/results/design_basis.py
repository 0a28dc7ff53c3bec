"""A collector in the forms that design tools take: on inlet temperature, and with one modifier."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from heliotest.engine.results.collector import Collector
from heliotest.engine.results.performance import Parameter
from heliotest.engine.statistics.regression import least_squares
from heliotest.knowledge.arrays import Array
from heliotest.knowledge.errors import InputError
from heliotest.knowledge.physics import efficiency, iam

WATER_HEAT_CAPACITY = 4180.0  # J/(kg K)
STANDARD_FLOW = 0.02  # kg/(s m2), in ASHRAE 93 and ISO 9806
_FIT_ANGLES = np.arange(10.0, 61, 10)
_USUAL_SPAN = 80.0  # K above ambient, for a rating
_BLUE = efficiency.SKIES["blue"]


@dataclass(frozen=True)
class Stream:
    """The flow through one collector, in kg/s, and the fluid's heat capacity in J/(kg K)."""

    flow: float
    heat_capacity: float
    tested: bool = False
    """Whether it is the test's own."""

    @property
    def as_water(self) -> float:
        """The kg/s of water that carry as much heat."""
        return self.flow * (1 if self.is_water else self.heat_capacity / WATER_HEAT_CAPACITY)

    @property
    def is_water(self) -> bool:
        return self.heat_capacity > 4150


@dataclass(frozen=True)
class DesignBasis:
    """Values are on the specimen's own area. What a form assumes is added to `notes` when it is asked for."""

    collector: Collector
    given: Stream | None
    notes: list[str] = field(default_factory=list)

    @property
    def numbers(self) -> Mapping[str, float]:
        return self.collector.performance.numbers

    @cached_property
    def inlet_line(self) -> tuple[float, float] | None:
        """`fr_ta` and `fr_ul`, where the test or the rating gives them at this flow."""
        collector, rated = self.collector, self.collector.specimen.rated
        if collector.tested and collector.test:
            own: Mapping[str, Parameter] = collector.tested.parameters(collector.test)
            if self.given and self.given.tested and {"fr_ta", "fr_ul"} <= own.keys():
                return own["fr_ta"].value, own["fr_ul"].value
        elif rated and rated.fr_ta and rated.fr_ul is not None:
            on_mean = rated.a1 is not None and (rated.eta0_b or rated.eta0_hem)
            return None if on_mean else (rated.fr_ta, rated.fr_ul)
        return None

    @cached_property
    def stream(self) -> Stream:
        """A curve on mean temperature holds at any flow, so the standards' will do if none is known."""
        if self.given is None and self.knows_flow:
            self.notes.append(
                f"The test's flow is not known, so {STANDARD_FLOW} kg/(s m2) of water is stated."
            )
        return self.given or Stream(STANDARD_FLOW * self.collector.specimen.area, WATER_HEAT_CAPACITY)

    @property
    def knows_flow(self) -> bool:
        """False for a line on inlet temperature that came without its flow."""
        return self.given is not None or self.inlet_line is None

    @property
    def capacity_rate(self) -> float:
        """W/(m2 K)."""
        return self.stream.flow * self.stream.heat_capacity / self.collector.specimen.area

    def on_inlet(self, degree: int) -> tuple[float, float, float]:
        """The peak efficiency and two positive losses on inlet temperature: a line, or of `degree` 2."""
        curved = self.numbers.get("a2") or self.numbers.get("a8")
        if self.inlet_line and (degree == 1 or not curved):
            return *self.inlet_line, 0.0
        if self.capacity_rate <= self.numbers["a1"] / 2:
            raise InputError("the flow is too low for a curve on inlet temperature", self.collector.label)
        if not curved:
            return *efficiency.on_inlet_temperature(
                self.numbers["eta0_hem"], self.numbers["a1"], self.capacity_rate
            ), 0.0
        hottest = self.collector.performance.hottest
        mean = np.linspace(0, hottest if hottest > 20 else _USUAL_SPAN, 17)
        power = self.collector.power(*_BLUE, mean)
        fitted = np.polynomial.polynomial.polyfit(mean - power / (2 * self.capacity_rate), power, degree)
        self.notes.append(
            f"The curve on inlet temperature is fitted from 0 to {mean[-1]:.0f} K above ambient."
        )
        return fitted[0] / sum(_BLUE), -fitted[1], -fitted[2] if degree == 2 else 0.0

    def modifier_terms(self, count: int) -> tuple[float, float] | None:
        """The first `count` of `b0` and `b1` in `1 - b0 s - b1 s^2` up to 60 degrees; `s = 1 / cos - 1`."""
        if not self.collector.angles:
            return None
        if (b0 := self.collector.optics.b0) is not None:
            return b0, 0.0
        powers = iam.secant_excess(_FIT_ANGLES)[:, None] ** np.arange(1, count + 1)
        found = least_squares(powers, 1 - self.collector.mean_modifier(_FIT_ANGLES))[0]
        return float(found[0]), float(found[1]) if count == 2 else 0.0

    @cached_property
    def beam_and_diffuse(self) -> tuple[float | None, float | None]:
        """`eta0_b` and `kd`, which follow from the modifier if they were not measured."""
        numbers = self.collector.with_kd().performance.numbers
        return numbers.get("eta0_b"), numbers.get("kd")

    def pressure_drop(self) -> float | None:
        """Pa at the flow of `stream`."""
        tested = self.collector.tested
        for own in map(tested.parameters, tested.tests) if tested else ():
            if {"dp_linear", "dp_quadratic"} <= own.keys():
                return (
                    own["dp_linear"].value * self.stream.flow
                    + own["dp_quadratic"].value * self.stream.flow**2
                )
        return None


def tested_stream(collector: Collector) -> Stream | None:
    """The means over the test's points."""
    if not (collector.tested and collector.test):
        return None
    flow, heat_capacity = (collector.tested.mean(collector.test, name) for name in ("flow", "heat_capacity"))
    return Stream(flow, heat_capacity, tested=True) if flow > 0 and math.isfinite(heat_capacity) else None


def secant_form(b0: float, b1: float, cut_off: bool) -> Callable[[Array], Array]:
    """Beyond 60 degrees it is 0 if `cut_off`, and else falls in a straight line."""

    def modifier(incidence: Array) -> Array:
        s = iam.secant_excess(np.minimum(incidence, 60))
        beyond = incidence <= 60 if cut_off else np.clip((90 - incidence) / 30, 0, 1)
        return np.asarray(np.maximum(1 - b0 * s - b1 * s**2, 0) * beyond)

    return modifier
