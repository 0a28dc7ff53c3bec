"""The angle modifier from steady points, corrected for heat loss and for diffuse light.

Each point obeys `power + loss * excess = peak * (K(angle) * beam + Kd * diffuse)`, where `Kd` is the same
curve averaged over the sky. The peak is fitted with the curve, so no point has to lie at exactly 0 degrees.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from heliotest.engine.statistics.autocorrelation import CoefficientErrors, spread
from heliotest.knowledge.arrays import Array
from heliotest.knowledge.physics import iam


@dataclass(frozen=True, eq=False)
class Observations:
    gain: Array
    """W/m2: the useful power with the heat lost and stored added back."""
    beam: Array
    diffuse: Array
    longwave: Array
    """What counts at any angle, as sunshine: a bare absorber's long-wave, a concentrator's sky light."""
    incidence: Array
    longitudinal: Array
    transversal: Array
    drift: Array
    """What the stored heat is proportional to: the beam's or the outlet's growth; 0 if not fitted."""
    time: Array | None


class Form(Protocol):
    """A family of modifiers."""

    @property
    def guess(self) -> Sequence[float]: ...

    def beam(self, shape: Array, seen: Observations) -> Array: ...

    def diffuse(self, shape: Array) -> float: ...


@dataclass(frozen=True)
class OneParameter:
    """The same curve in every direction."""

    curve: Callable[[Array, float], Array]
    guess: Sequence[float]

    def beam(self, shape: Array, seen: Observations) -> Array:
        return self.curve(seen.incidence, shape[0])

    def diffuse(self, shape: Array) -> float:
        return iam.diffuse_modifier(lambda angle: self.curve(np.asarray(angle), shape[0]))


def _unclipped_b0(incidence: Array, b0: float) -> Array:
    # A clip at 1 would hide a modifier that rises, and stall the fit there.
    return iam.b0_form(incidence, b0) if b0 >= 0 else 2 - iam.b0_form(incidence, -b0)


B0 = OneParameter(_unclipped_b0, (0.1,))
TANGENT = OneParameter(lambda incidence, kappa: iam.tangent_form(incidence, max(kappa, 0.1)), (3.5,))


@dataclass(frozen=True)
class Tabulated:
    """A free modifier at each tested angle: of incidence, or for tubes along and across them."""

    along: tuple[float, ...]
    across: tuple[float, ...] | None = None

    @property
    def guess(self) -> Sequence[float]:
        return [1.0] * (len(self.along) + len(self.across or ()))

    def curves(self, shape: Array) -> list[iam.Curve]:
        axes = [(self.along, shape[: len(self.along)])]
        axes += [] if self.across is None else [(self.across, shape[len(self.along) :])]
        return [partial(_through, angles=angles, modifiers=modifiers) for angles, modifiers in axes]

    def beam(self, shape: Array, seen: Observations) -> Array:
        curves = self.curves(shape)
        if self.across is None:
            return curves[0](seen.incidence)
        return iam.biaxial(seen.longitudinal, seen.transversal, *curves)

    def diffuse(self, shape: Array) -> float:
        return iam.diffuse_modifier(*self.curves(shape))


def _through(angle: ArrayLike, angles: Sequence[float], modifiers: Array) -> Array:
    """Interpolate the nodes linearly in `1 / cos`, as glass behaves, then fall to 0 at 90 degrees."""
    wanted = np.minimum(np.abs(np.asarray(angle, dtype=float)), 90)
    nodes, values = np.array([0, *angles], dtype=float), np.array([1, *modifiers])
    inside = np.interp(iam.secant_excess(wanted), iam.secant_excess(nodes), values)
    glass = iam.tangent_form(wanted, TANGENT.guess[0]) / iam.tangent_form(nodes[-1], TANGENT.guess[0])
    return np.asarray(np.where(wanted <= nodes[-1], inside, values[-1] * glass))


@dataclass(frozen=True, eq=False)
class AngleFit:
    form: Form
    coefficients: Array
    """The form's own, then the peak efficiency, then the lag behind the drift if there is any."""
    errors: CoefficientErrors
    measured: Array
    """Each point's own modifier, after the corrections."""

    @property
    def shape(self) -> Array:
        return np.asarray(self.coefficients[: len(self.form.guess)])

    @property
    def peak(self) -> float:
        return float(self.coefficients[len(self.form.guess)])

    def half_width(self, quantity: Callable[[Array], float]) -> float:
        """Half the 95 % interval of a function of the shape."""
        nudges = 1e-4 * np.eye(len(self.shape))
        slope = [(quantity(self.shape + nudge) - quantity(self.shape)) / 1e-4 for nudge in nudges]
        return self.errors.half_width(np.pad(slope, (0, len(self.coefficients) - len(slope))))


def fit_form(form: Form, seen: Observations) -> AngleFit | None:
    """None where the points cannot tell the form's parameters from the peak efficiency."""
    from scipy.optimize import least_squares

    terms, total = len(form.guess), seen.beam + seen.diffuse
    paired = bool(seen.drift.any())

    def background(coefficients: Array) -> Array:
        """What does not come from the beam: sky light, and heat that the collector stores or gives back."""
        stored = coefficients[-1] * seen.drift if paired else 0
        sky = form.diffuse(coefficients[:terms]) * seen.diffuse + seen.longwave
        return np.asarray(coefficients[terms] * sky - stored)

    def misfit(coefficients: Array) -> Array:
        direct = coefficients[terms] * form.beam(coefficients[:terms], seen) * seen.beam
        # The thermometers' error is the same in any light, and the pyranometer's grows with it.
        return np.asarray((seen.gain - direct - background(coefficients)) / np.hypot(total, total.max()))

    start = np.array([*form.guess, np.max(seen.gain / total), *([0.0] if paired else [])])
    if len(total) < len(start):
        return None
    best = least_squares(misfit, start, x_scale="jac")
    jacobian = np.asarray(best.jac)
    sizes = np.linalg.norm(jacobian, axis=0)
    if not best.x[terms] > 0 or sizes.min() < 1e-6 or np.linalg.cond(jacobian / sizes) > 200:
        return None
    measured = (seen.gain - background(best.x)) / (best.x[terms] * seen.beam)
    return AngleFit(form, best.x, spread(jacobian, best.fun, seen.time), measured)
