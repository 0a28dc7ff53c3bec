"""Incidence angle modifiers: the share of its normal-incidence gain that a collector keeps at an angle.

Angles are in degrees from the normal. Every form is even in the angle, 0 from 90 degrees on, and NaN at NaN.
"""

from collections.abc import Callable, Mapping

import numpy as np
from numpy.typing import ArrayLike

from heliotest.knowledge.arrays import Array

Curve = Callable[[ArrayLike], Array]

TABLE_ANGLES = tuple(range(10, 100, 10))


def secant_excess(incidence: ArrayLike) -> Array:
    """`1 / cos(incidence) - 1`, the variable that `b0` multiplies; large but finite from 90 degrees on."""
    cosine = np.cos(np.radians(np.asarray(incidence, dtype=float)))
    return np.asarray(1 / np.maximum(cosine, 1e-9) - 1)


def b0_form(incidence: ArrayLike, b0: float) -> Array:
    """Souka and Safwat's modifier, as ASHRAE 93 uses it: `1 - b0 (1 / cos(incidence) - 1)`, clipped to 0..1.

    `incidence` is in degrees. `b0` has no unit, and is about 0.1 to 0.2 for a glazed flat plate. The form
    holds up to about 60 degrees, and falls too fast beyond.
    """
    return _in_front(incidence, np.clip(1 - b0 * secant_excess(incidence), 0, 1))


def tangent_form(incidence: ArrayLike, kappa: float) -> Array:
    """Ambrosetti's modifier: `1 - tan(incidence / 2) ** kappa`.

    `incidence` is in degrees. `kappa` is positive and has no unit; the larger it is, the flatter the curve.
    Unlike `b0_form`, it stays realistic beyond 60 degrees.
    """
    angle = np.minimum(np.abs(np.asarray(incidence, dtype=float)), 90)
    return _in_front(incidence, 1 - np.tan(np.radians(angle) / 2) ** kappa)


def tabulated(incidence: ArrayLike, table: Mapping[float, float]) -> Array:
    """Interpolate linearly in `table` (degrees to modifier).

    It is 1 at 0 and 0 at 90 unless those are given.
    """
    angles, modifiers = zip(*sorted({0.0: 1.0, 90.0: 0.0, **table}.items()), strict=True)
    return _in_front(incidence, np.interp(np.abs(np.asarray(incidence, dtype=float)), angles, modifiers))


def biaxial(longitudinal: ArrayLike, transversal: ArrayLike, along: Curve, across: Curve) -> Array:
    """McIntire's modifier for tubes: `along(longitudinal) * across(transversal)`.

    The angles are the incidence projected along and across the tubes, in degrees.
    """
    return along(longitudinal) * across(transversal)


def diffuse_modifier(along: Curve, across: Curve | None = None) -> float:
    """The modifier for light that comes evenly from the whole hemisphere in front of the collector.

    With one curve the collector is the same in every direction; with two it is `biaxial`.
    """
    polar = np.radians(np.arange(0.5, 90))
    weight = np.sin(polar) * np.cos(polar)
    if across is None:
        return float(np.average(along(np.degrees(polar)), weights=weight))
    around = np.radians(np.arange(2.5, 90, 5))[:, None]
    longitudinal = np.degrees(np.arctan(np.tan(polar) * np.cos(around)))
    transversal = np.degrees(np.arctan(np.tan(polar) * np.sin(around)))
    return float(np.average(biaxial(longitudinal, transversal, along, across).mean(axis=0), weights=weight))


def diffuse_of_table(curve: Curve) -> float:
    """`kd` as a data sheet has it from its table: the mean at `TABLE_ANGLES`, weighted by sine times cosine.

    `diffuse_modifier` gives nearly 0.01 less, partly since straight lines between the angles lie low.
    """
    return float(np.average(curve(TABLE_ANGLES), weights=np.sin(2 * np.radians(TABLE_ANGLES))))


def _in_front(incidence: ArrayLike, modifier: Array) -> Array:
    return np.where(np.abs(np.asarray(incidence, dtype=float)) >= 90, 0.0, modifier)
