"""Corrections that the points themselves show, by scattering with their drift and their diffuse light."""

from dataclasses import replace

import numpy as np

from heliotest.engine.methods.steady_state.corrections import Corrections
from heliotest.engine.methods.steady_state.curves import Curve
from heliotest.engine.methods.steady_state.effects import rivals
from heliotest.engine.methods.steady_state.equations import Equation
from heliotest.engine.statistics.regression import least_squares, regress
from heliotest.knowledge.arrays import Array
from heliotest.knowledge.physics.efficiency import BLUE_DIFFUSE_FRACTION

_LEAST_FREEDOM = 6
_COVERAGE = 2.0  # standard deviations in a plausible range, and in an effect that is clear
_SHARED_ERRORS = 1.5  # neighbouring points share their errors, so these tell less than their number says
_LEAST_ERROR = 0.5  # W/m2


def completed(known: Corrections, equation: Equation, curves: list[Curve]) -> Corrections:
    """`known`, with the stored heat and `kd` that it lacks where the points show them clearly.

    They are fitted beside the curve, and held to their plausible ranges where the points say little.
    """
    if known.modelled or not (known.at_normal or known.modifier is not None):
        return known
    points, light = equation.points, known.applied(equation.light())
    usable, curve = light.of(points.columns), equation.quoted(curves) or curves[0]
    beyond_blue = points["diffuse"] - BLUE_DIFFUSE_FRACTION * points["irradiance"]
    # By the id of each effect's range: the heat that one unit of it takes from each point.
    taken = {"casing-range": known.casing_drift}
    if known.stored is None:
        taken["capacity-range"] = points["outlet_drift"] / 3600
    if known.kd is None and equation.specimen.kind != "concentrating":
        taken["kd-range"] = curve.coefficients[0] * beyond_blue
    taken = {name: heat for name, heat in taken.items() if np.isfinite(heat).all() and heat.any()}
    ranges = {name: size for name in taken if (size := equation.rules.plausible(name, equation.facts))}
    terms = curve.form.design(points.columns, light) * usable[:, None]
    shown = _clear_sizes(
        terms,
        {name: -size * taken[name] for name, size in ranges.items()},
        rivals(equation, curves, light, known),
        light.efficiency(points.columns) * usable,
    )
    sizes = {name: share * ranges[name] for name, (share, _) in shown.items()}
    doubts = {name: doubt * ranges[name] for name, (_, doubt) in shown.items()}
    if "kd-range" in sizes:
        known = replace(known, kd=1 - sizes.pop("kd-range"), kd_doubt=doubts["kd-range"])
    stored = [size * taken[name] for name, size in sizes.items() if size > 0]
    # The casing's part alone must not pass for all of the stored heat.
    if stored and (known.stored is not None or sizes.get("capacity-range", 0) > 0):
        heat = np.sum(stored, axis=0) + light.stored
        known = replace(known, stored=heat, capacity_doubt=doubts.get("capacity-range", 0.0))
    return known


def _clear_sizes(
    terms: Array, effects: dict[str, Array], others: list[Array], heat: Array
) -> dict[str, tuple[float, float]]:
    """Each effect's size and its doubt, as shares of its range, if the size is clearly not 0.

    The `others` are fitted too and then dropped, or a wind that rose with the haze would pass for `kd`.
    """
    design = np.column_stack([terms, *effects.values()])
    free = regress(list(design.T), heat)
    if not effects or free is None or free.freedom < _LEAST_FREEDOM:
        return {}
    error = _SHARED_ERRORS * max(float(np.linalg.norm(free.residuals) / np.sqrt(free.freedom)), _LEAST_ERROR)
    own = slice(terms.shape[1], design.shape[1])
    design = np.column_stack([design, *others])
    pulls = np.where(np.arange(design.shape[1]) < own.start, 0.0, _COVERAGE)
    sizes, covariance = least_squares(design / error, heat / error, (pulls, np.zeros(len(pulls))))
    found = zip(effects, sizes[own], _COVERAGE * np.sqrt(np.diag(covariance))[own], strict=True)
    return {name: (float(size), float(doubt)) for name, size, doubt in found if abs(size) > doubt}
