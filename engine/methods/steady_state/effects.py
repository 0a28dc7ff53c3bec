"""What a steady-state curve leaves out: the budget of its `method95`."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from heliotest.engine.fit import Departures, Effect
from heliotest.engine.methods.shared.budget import REFERENCE_AMBIENT
from heliotest.engine.methods.steady_state.corrections import Corrections
from heliotest.engine.methods.steady_state.curves import Curve, fit_curve
from heliotest.engine.methods.steady_state.equations import BeamOnly, Equation, LowConcentration, row_name
from heliotest.engine.methods.steady_state.light import Light, diffuse_of
from heliotest.knowledge.arrays import Array
from heliotest.knowledge.physics import iam
from heliotest.knowledge.physics.efficiency import REFERENCE_WIND, SKIES
from heliotest.plans.setup import BEAM_ONLY_RATIO

RANGES = (
    *("b0-range", "across-range", "kd-range", "capacity-range", "longwave-range", "sky-gain"),
    *("emittance-range", "wind-loss-range", "peak-range", "loss-range", "bend-range", "known-share"),
    *("frame-range", "curved-range", "casing-range", "warmth", "warmth-range"),
)
"""The definitions that the budget reads."""

# What stands in for a channel that was not measured.
_UNSEEN_ANGLE = 20.0  # deg
_UNSEEN_BREEZE = 2.0  # m/s from the reference
_UNSEEN_DIFFUSE = 0.1  # of the irradiance, beyond the blue sky's share
_UNSEEN_DRIFT = 1.0  # K/h
_ABSORBER_ABOVE_FLUID = 15.0  # K in full sun, so that wind costs something with the fluid at ambient too
_BLUE = sum(SKIES["blue"])
_STEP = 0.01  # of a range: small enough for a linear answer


@dataclass(frozen=True)
class _Doubt:
    id: str
    says: str
    range: float
    unit: str
    moved: Callable[[float], Light]
    """The light with so much of the effect in it."""
    remedy: str


def effects_of(
    equation: Equation,
    curves: list[Curve],
    light: Light,
    known: Corrections,
    estimate: Callable[[Light], Mapping[str, float]],
) -> list[Effect]:
    """The effects that remain after the `known` corrections, which `light` holds. `estimate` refits."""
    ranges = _ranges(equation)
    doubts = (
        *(_of_model(light, known.modelled) if known.modelled else _of_angle(equation, light, known, ranges)),
        _of_diffuse(equation, light, known, ranges),
        *_of_losses(equation, curves, light, known, ranges),
    )
    nominal, found = estimate(light), []
    for doubt in doubts:
        if step := _STEP * doubt.range:
            moved = estimate(doubt.moved(step))
            slopes = {name: (moved[name] - value) / step for name, value in nominal.items()}
            found.append(Effect(doubt.id, doubt.says, doubt.range, doubt.unit, slopes, doubt.remedy))
    quoted = equation.quoted(curves)
    if isinstance(equation, BeamOnly) and quoted and "a2" not in quoted.form.losses:
        found.append(_dropped_a2(equation, quoted, light, ranges["curved-range"], estimate))
    return found


def rivals(equation: Equation, curves: list[Curve], light: Light, known: Corrections) -> list[Array]:
    """What else may scatter the points: each effect's heat in W/m2, at the end of its plausible range."""
    ranges = _ranges(equation)
    heats = [
        np.asarray(doubt.moved(doubt.range).stored - light.stored)
        for doubt in _of_losses(equation, curves, light, known, ranges)
        if doubt.id in ("wind", "ambient", "bend")
    ]
    sky = light.net_longwave(equation.points.columns)
    return [*heats, ranges["emittance-range" if light.sky else "sky-gain"] * (sky - sky.mean())]


def _ranges(equation: Equation) -> dict[str, float]:
    return {name: equation.rules.plausible(name, equation.facts) for name in RANGES}


def _dropped_a2(
    equation: Equation,
    curve: Curve,
    light: Light,
    share: float,
    estimate: Callable[[Light], Mapping[str, float]],
) -> Effect:
    """An `a2` that the points cannot show hides in `a1`. It may hold `share` of the hottest point's loss."""
    columns = equation.points.columns
    excess = curve.form.excess(columns)
    width = share * float(np.abs(curve.heat_loss(columns, light)).max() / np.max(excess**2))
    fuller = replace(curve.form, losses=(*curve.form.losses, "a2"))
    if bent := fit_curve(fuller, columns, light, equation.weights, equation.time):
        width = float(np.fmin(width, np.abs(bent.loss("a2")).sum()))
    nominal, moved = estimate(light), estimate(_gaining(light, -(excess**2))(1.0))
    # The straight lines are means over the range, whatever its bend. The curve's rows rightly sink with it.
    rightly = dict.fromkeys((*curve.form.names, "eta0_hem"), 0.0)
    rightly |= {row_name(step): -(step**2) / _BLUE for step in equation.differences(curve).tolist()}
    slopes = {name: moved[name] - nominal[name] - change for name, change in rightly.items()}
    says, remedy = "curvature that the points do not show, as a2", "measure more points, and hotter ones"
    return Effect("curvature", says, width, "W/(m2 K2)", slopes | {"a2": -1.0}, remedy)


def uncorrected(known: Corrections, standard: Mapping[str, float], corrected: Mapping[str, float]) -> Effect:
    """A known error that the standard's values keep. Its parts add up, so they make one effect."""
    gaps = {name: corrected[name] - value for name, value in standard.items()}
    says = f"left uncorrected by the standard: {', '.join(known.made)}"
    remedy = "quote the normalised values"
    if not known.suffice:
        remedy = "to get normalised values, log the incidence, and face the sun or give the angle modifier"
    return Effect("uncorrected", says, 1.0, "%", gaps, remedy, known=True)


def _gaining(light: Light, power: Array) -> Callable[[float], Light]:
    return lambda amount: replace(light, stored=light.stored + amount * power)


def _of_model(light: Light, modelled: Departures) -> Iterator[_Doubt]:
    """What the all-weather fit leaves open of its angle modifier."""
    widest = float(modelled.modifier_doubt.max())
    yield _Doubt(
        "angle",
        "the fitted angle modifier, at the point where it is least sure",
        widest,
        "1",
        lambda more: replace(light, modifier=light.modifier + more * modelled.modifier_doubt / widest),
        "turn the collector to face the sun",
    )


def _of_angle(
    equation: Equation, light: Light, known: Corrections, ranges: Mapping[str, float]
) -> Iterator[_Doubt]:
    points, kept = equation.points, ranges["known-share"]

    def turning(angle: Array, on_sky: bool = False) -> Callable[[float], Light]:
        excess = iam.secant_excess(np.where(np.isnan(angle), _UNSEEN_ANGLE, angle))
        return lambda b0: replace(light, modifier=light.modifier - b0 * excess, kd=light.kd - b0 * on_sky)

    share = 1.0 if known.modifier is None else kept
    remedy = "add the angle-modifier test" if known.modifier is None else "use a tracker"
    says = "the sun's angle, as b0"
    # The same modifier lowers kd by about b0, so the two errors add up.
    on_sky = known.kd is None and equation.specimen.kind != "concentrating"
    yield _Doubt("angle", says, share * ranges["b0-range"], "1", turning(points["incidence"], on_sky), remedy)
    across = np.where(np.isnan(points["transversal"]), points["incidence"], points["transversal"])
    says = "the angle across the tubes, as b0"
    yield _Doubt("across", says, share * ranges["across-range"], "1", turning(across), remedy)
    # A frame shades by the angle's tangent. The b0 form takes that up at 60 degrees, but not near the normal.
    slant = np.clip(np.nan_to_num(points["incidence"], nan=_UNSEEN_ANGLE), 0, 60)
    shade = np.tan(np.radians(slant)) - np.sqrt(3) * iam.secant_excess(slant)
    yield _Doubt(
        "frame",
        "the frame's shade, as its depth over the width",
        ranges["frame-range"],
        "1",
        lambda depth: replace(light, modifier=light.modifier - depth * shade),
        "turn the collector to face the sun",
    )


def _of_diffuse(equation: Equation, light: Light, known: Corrections, ranges: Mapping[str, float]) -> _Doubt:
    points, kept = equation.points, ranges["known-share"]
    if not light.kd:
        # No concentrator passes more of an even sky than one part in its ratio.
        most = 1 / (equation.specimen.concentration_ratio or BEAM_ONLY_RATIO)
        passed = _gaining(light, light.efficiency(points.columns) * diffuse_of(points.columns))
        says, remedy = "diffuse light that reaches the receiver, as kd", "measure under a clearer sky"
        return _Doubt("diffuse", says, most, "1", passed, remedy)
    width, remedy = ranges["kd-range"], "add the angle-modifier test"
    if isinstance(equation, LowConcentration):
        kd, remedy = equation.kd(), "measure under clear and hazy skies"
        width = kd.ci95[1] - light.kd if kd.ci95 else width * (kept if kd.note == "rated" else 1)
    elif known.kd is not None and known.modelled:
        width, remedy = known.modelled.kd_doubt, "measure under clouds too"
    elif known.kd is not None:
        width, remedy = max(kept * width, known.kd_doubt), "add the quasi-dynamic test"
    says = "diffuse light, as kd"
    if np.isnan(points["diffuse"]).any():
        unseen = _UNSEEN_DIFFUSE * points["efficiency"] * points["irradiance"]
        return _Doubt("diffuse", says, width, "1", _gaining(light, unseen), "log diffuse irradiance")
    return _Doubt("diffuse", says, width, "1", lambda more: replace(light, kd=light.kd + more), remedy)


def _of_losses(
    equation: Equation, curves: list[Curve], light: Light, known: Corrections, ranges: Mapping[str, float]
) -> Iterator[_Doubt]:
    points, curve = equation.points, equation.quoted(curves) or curves[0]
    excess = curve.form.excess(points.columns)
    gain = curve.coefficients[0] * light.of(points.columns)
    loss = curve.heat_loss(points.columns, light)

    drift = _gaining(light, np.nan_to_num(points["mean_drift"], nan=_UNSEEN_DRIFT) / 3600)
    width = ranges["capacity-range"] * (1.0 if known.stored is None else ranges["known-share"])
    width = max(width, known.capacity_doubt)
    remedy = "add the time-constant test" if known.stored is None else "let each point settle longer"
    yield _Doubt("stored-heat", "stored heat, as capacity", width, "J/(m2 K)", drift, remedy)
    if known.casing_drift.any():
        says, remedy = "the casing, still following the inlet, as capacity", "lengthen the lead-in to 20 min"
        late = _gaining(light, known.casing_drift)
        width = ranges["casing-range"] * (ranges["known-share"] if known.modelled else 1.0)
        yield _Doubt("casing", says, width, "J/(m2 K)", late, remedy)

    if light.sky:
        says, remedy = "emittance over absorptance", "add the quasi-dynamic test"
        yield _Doubt(
            "emittance",
            says,
            ranges["emittance-range"],
            "1",
            lambda more: replace(light, sky=light.sky + more),
            remedy,
        )
    if not light.sky or np.isnan(points["longwave"]).any():
        worth = light.sky * curve.coefficients[0] or ranges["sky-gain"]
        remedy = "log long-wave irradiance" if light.sky else "add the quasi-dynamic test, with long-wave"
        sky = _gaining(light, np.full(len(points), worth))
        yield _Doubt("sky", "the sky's long-wave irradiance", ranges["longwave-range"], "W/m2", sky, remedy)

    if "a3" not in curve.form.losses:
        breeze = np.nan_to_num(points["wind"] - REFERENCE_WIND, nan=_UNSEEN_BREEZE)
        blown = _gaining(light, breeze * (excess + _ABSORBER_ABOVE_FLUID))
        remedy = f"hold the wind at {REFERENCE_WIND:g} m/s"
        yield _Doubt("wind", "wind, as a3", ranges["wind-loss-range"], "J/(m3 K)", blown, remedy)

    says, remedy = (
        "the loss's growth per kelvin of air temperature",
        f"measure in air near {REFERENCE_AMBIENT:g} C",
    )
    absorber_loss = loss + _ABSORBER_ABOVE_FLUID * np.ptp(loss) / np.ptp(excess)
    warmer = _gaining(light, absorber_loss * (points["ambient"] - REFERENCE_AMBIENT))
    # Until the points are corrected for it, the whole growth is in them.
    width = max(ranges["warmth-range"], abs(ranges["warmth"]) if known.air is None else 0.0)
    yield _Doubt("ambient", says, width, "%", warmer, remedy)

    remedy = "none: it is the equation's limit"
    yield _Doubt("peak", "the equation's gain", ranges["peak-range"], "%", _gaining(light, gain), remedy)
    yield _Doubt("loss", "the equation's loss", ranges["loss-range"], "%", _gaining(light, loss), remedy)
    # A bow that is 0 at both ends of the range, and the whole loss deep in its middle.
    way = (excess - excess.min()) / np.ptp(excess)
    bow = _gaining(light, 4 * way * (1 - way) * np.ptp(loss))
    yield _Doubt("bend", "the curve's bend, as a share of the loss", ranges["bend-range"], "%", bow, remedy)
