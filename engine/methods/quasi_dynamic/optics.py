"""The beam's angle modifier in the collector equation, for each kind of collector.

A flat collector has the b0 form, or a form with two terms. Tubes and mirrors have a curve that is straight
between nodes 10 degrees apart, and may exceed 1. Its coefficients are the bends at the nodes, so that drawing
them towards 0 is the usual penalty on second differences.
"""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from heliotest.engine.fit import Finding
from heliotest.engine.statistics.jackknife import Parameters, Prior
from heliotest.knowledge.arrays import Array
from heliotest.knowledge.physics import iam

NODE_STEP = 10  # deg
# The b0 form runs to minus infinity at grazing incidence, where hardly any beam arrives.
_STEEPEST = 80
NODES = range(NODE_STEP, _STEEPEST + 1, NODE_STEP)
BENDS = {f"bend_{node - NODE_STEP}": node - NODE_STEP for node in NODES}
"""Each term is eta0_b times the change of slope at that angle, per node."""
BEND_PRIORS = {
    name: Prior(0.0, spread)
    for name, spread in zip(BENDS, (0.015, 0.02, 0.03, 0.04, 0.06, 0.1, 0.15, 0.2), strict=True)
}
POWERS = {"shade": 1, "rounding": 2, "reflection": 5}
"""Powers of tan(incidence / 2), as in Ambrosetti's form. Each term is eta0_b times what the modifier loses.

A frame's shade grows from the first degree. Glass reflects hardly more up to 40 degrees, and then as the
fifth power. The b0 form lies between the two, and so misses the peak of a plate that has both. Where no
frame shades, the curve leaves the normal level, as the square.
"""
FRAMED, FRAMELESS = ("shade", "reflection"), ("rounding", "reflection")
_B0_ANGLES = (30, 45, 60)


@dataclass(frozen=True)
class Longitudinal:
    """The curve along tubes, which this test cannot tell from the one across them."""

    curve: iam.Curve
    source: Literal["measured", "rated", "assumed"]
    says: str

    def at(self, columns: Mapping[str, Array]) -> Array:
        """A stated curve is read at the projected angle, as the standard's product has it.

        A round tube feels a smaller angle when the sun is also far to the side. An assumed curve, which must
        serve either kind of tube, is read halfway between.
        """
        return self.curve(_slant(columns, 0.5) if self.source == "assumed" else columns["longitudinal"])

    def of_round_tubes(self, columns: Mapping[str, Array]) -> Array:
        return self.curve(_slant(columns, 1.0))

    def assumption(self) -> Finding:
        message = (
            f"The longitudinal modifier is {self.says}. The transversal one and eta0_b "
            "rest on that, and method95 allows for it."
        )
        fix = "Add the angle-modifier test, or state the specimen's rated.iam_longitudinal."
        return Finding("longitudinal-assumed", message, details={"fix": fix})


@dataclass(frozen=True)
class Optics:
    axis: Literal["incidence", "transversal"] | None = None
    """The angle that the curve is fitted over; None for the b0 form."""
    longitudinal: Longitudinal | None = None
    """With a transversal curve, the other factor of the modifier."""
    beam_only: bool = False
    two_terms: tuple[str, ...] = ()
    """Those of `POWERS` that stand in place of nodes."""

    @property
    def shape_terms(self) -> tuple[str, ...]:
        return (self.two_terms or tuple(BENDS)) if self.axis else ("angle",)

    @property
    def terms(self) -> tuple[str, ...]:
        return ("eta0_b", *self.shape_terms, *(() if self.beam_only else ("diffuse",)))

    def beam_terms(self, columns: Mapping[str, Array]) -> dict[str, Array]:
        incidence = columns["incidence"]
        facing = np.where(incidence >= 90, 0.0, columns["beam"])
        if self.axis is None:
            return {"eta0_b": facing, "angle": -facing * secant_excess(incidence)}
        if self.two_terms:
            half = _half_tangent(incidence)
            return {"eta0_b": facing, **{name: -facing * half ** POWERS[name] for name in self.two_terms}}
        if self.longitudinal:
            facing = facing * self.longitudinal.at(columns)
        angle = np.abs(columns[self.axis])
        return {"eta0_b": facing, **{name: facing * ramp(angle, at) for name, at in BENDS.items()}}

    def modified_beam(self, columns: Mapping[str, Array], fitted: Parameters) -> Array:
        beam = self.beam_terms(columns)
        return np.asarray(sum(fitted[name] * term for name, term in beam.items()) / fitted["eta0_b"])

    def b0(self, fitted: Parameters) -> float:
        """Of a curve, the b0 that comes nearest to it up to 60 degrees."""
        if "angle" in fitted:
            return fitted["angle"] / fitted["eta0_b"] if fitted["eta0_b"] else np.nan
        excess = iam.secant_excess(_B0_ANGLES)
        return float(excess @ [1 - modifier_at(angle)(fitted) for angle in _B0_ANGLES] / (excess @ excess))


def plate_with(terms: Collection[str]) -> Optics | None:
    """The modifier that has the `POWERS` among these terms, if there are any."""
    own = tuple(name for name in POWERS if name in terms)
    return Optics("incidence", two_terms=own) if own else None


def secant_excess(angle: Array) -> Array:
    return iam.secant_excess(np.minimum(np.abs(angle), _STEEPEST))


def modifier_at(angle: float) -> Callable[[Parameters], float]:
    """The fitted curve at one angle, as a function of the terms' coefficients."""
    shapes = {name: (angle - at) / NODE_STEP for name, at in BENDS.items() if angle > at}
    shapes |= {name: -(float(_half_tangent(angle)) ** power) for name, power in POWERS.items()}

    def modifier(fitted: Parameters) -> float:
        peak = fitted["eta0_b"]
        change = sum(fitted.get(name, 0.0) * shape for name, shape in shapes.items())
        return 1 + change / peak if peak else np.nan

    return modifier


def _half_tangent(angle: Array | float) -> Array:
    return np.asarray(np.tan(np.radians(np.minimum(np.abs(angle), _STEEPEST)) / 2))


def _slant(columns: Mapping[str, Array], roundness: float) -> Array:
    """From the longitudinal angle at 0, to the ray's angle with the plane across the tubes at 1."""
    along, across = np.radians(columns["longitudinal"]), np.radians(columns["transversal"])
    return np.asarray(np.degrees(np.arctan(np.tan(along) * np.abs(np.cos(across)) ** roundness)))


def ramp(angle: Array, start: float) -> Array:
    return np.asarray(np.maximum(np.minimum(angle, _STEEPEST) - start, 0) / NODE_STEP)
