"""A field array against its collector's laboratory curve, at the conditions in which the field worked."""

import math
from functools import partial
from typing import Any

import numpy as np

from heliotest.engine.fit import Figure, Series, Table
from heliotest.engine.methods import names_for
from heliotest.engine.results.compare_collectors import Exhibits, common_basis
from heliotest.engine.results.performance import (
    Parameter,
    Performance,
    Tested,
    measured_performance,
    rated_performance,
)
from heliotest.engine.statistics.autocorrelation import spread
from heliotest.engine.statistics.calibration import Columns, Tolerances, calibration_effects
from heliotest.knowledge.arrays import Array
from heliotest.knowledge.errors import InputError
from heliotest.knowledge.physics import efficiency, iam


def compare_field(
    field: Tested, lab: Tested | None, tolerances: Tolerances
) -> tuple[dict[str, Any], Exhibits]:
    """Without `lab`, the curve is that of the field's `rated` values. `tolerances` are the field's sensors'.

    A field works in too narrow a range for its own intercept and slope to mean much, so its heat is compared.
    """
    basis = common_basis([field, lab] if lab else [field])
    factor = field.factor(basis)
    curve = measured_performance(lab, lab.factor(basis)) if lab else rated_performance(field.specimen)
    if not curve.has_curve:
        lacking = (
            "holds no efficiency curve" if lab else "has no 'rated' eta0 and a1: give a lab test's folder too"
        )
        raise InputError(f"this {lacking}", (lab or field).label)
    points = next(filter(len, (field.points_of(test) for test in names_for("field"))), None)
    if points is None:
        raise InputError(
            "the field has no accepted point to compare; 'heliotest explain' says why", field.label
        )
    points = points.take(np.isfinite(points["efficiency"] * _predicted(curve, points.columns)))

    def ratio_of(columns: Columns) -> dict[str, float]:
        heat = factor * columns["efficiency"] * columns["irradiance"]
        return {"ratio": float(heat.sum() / _predicted(curve, columns).sum())}

    light, above = points["irradiance"], points["mean"] - points["ambient"]
    measured, predicted = factor * points["efficiency"] * light, _predicted(curve, points.columns)
    if not (predicted.sum() > 0 and measured.sum() > 0):
        raise InputError("the field or the curve gives no heat at these points", field.label)
    ratio = ratio_of(points.columns)["ratio"]
    errors = spread(np.ones((len(points), 1)), measured - ratio * predicted, points.end)
    half = errors.half_width([1 / predicted.mean()])
    of_curve = (
        ratio * _curve_error(curve, lab, basis, float(above.mean()), float(light.mean())) / predicted.mean()
    )
    effects = calibration_effects(ratio_of, points.columns, tolerances)["ratio"]
    whole = math.hypot(half, of_curve, *effects.values())
    # The hypothesis is that field and curve agree, so the curve's error is taken at a ratio of 1.
    allowed = math.hypot(half, of_curve / ratio, *effects.values())
    notes = [*curve.notes, "Pipe losses, dirt and uneven flow count against the field."]
    for one, tests in ((field, names_for("field")), (lab, [curve.test or ""])):
        if one and (said := one.caveats(*tests)):
            notes.append(f"{one.label}: {' '.join(said)}")
    if not effects:
        notes.append(
            "The field's setup states no calibration uncertainty, so its sensors' errors are left out."
        )
    if above.max() > curve.hottest + 5:
        notes.append(
            f"The field ran up to {above.max():.0f} K above ambient, the lab test to {curve.hottest:.0f} K."
        )
    summary: dict[str, Any] = {
        "kind": "field",
        "labels": [field.label, lab.label if lab else "rated"],
        "area_basis": basis,
        "points": len(points),
        "measured": float(measured.mean()),
        "predicted": float(predicted.mean()),
        "ratio": {"value": ratio, "unit": "1", "ci95": [ratio - half, ratio + half] if errors.known else None}
        | {"u95": whole if errors.known and (effects or of_curve) else None},
        "significant": abs(ratio - 1) > allowed if errors.known else None,
        "difference_range": [float(above.min()), float(above.max())],
        "notes": notes,
    }
    return summary, [_table(summary), _plot(curve, above, light, measured, predicted, basis)]


def _predicted(curve: Performance, columns: Columns) -> Array:
    """W/m2 by the curve, with the angle modifier and the diffuse share where both sides know them."""
    light = columns["irradiance"]
    diffuse = np.clip(columns.get("diffuse", light * math.nan), 0, light)
    modifier: Array = np.ones(len(light))
    if tables := [partial(iam.tabulated, table=table) for table in curve.angles.values()]:
        if len(tables) == 2 and {"longitudinal", "transversal"} <= set(columns) and _biaxial(curve):
            modifier = iam.biaxial(columns["longitudinal"], columns["transversal"], *tables)
        elif "incidence" in columns:
            modifier = tables[-1](columns["incidence"])
    blue_beam, blue_diffuse = efficiency.SKIES["blue"]
    diffuse = np.where(np.isnan(diffuse), light * blue_diffuse / (blue_beam + blue_diffuse), diffuse)
    beam = (light - diffuse) * np.nan_to_num(modifier, nan=1.0)
    return efficiency.power(curve.numbers, beam, diffuse, columns["mean"] - columns["ambient"])


def _biaxial(curve: Performance) -> bool:
    return curve.angles["longitudinal"] != curve.angles["transversal"]


def _curve_error(curve: Performance, lab: Tested | None, basis: str, above: float, light: float) -> float:
    """Half the 95 % interval of the curve's power, in W/m2."""

    def half(parameter: Parameter) -> float:
        return parameter.u95 or parameter.fit or 0.0

    if lab and curve.test and (along := lab.tests[curve.test].get("curve")) and above <= curve.hottest + 5:
        halves = [half(Parameter.read(entry, "")) for entry in along]
        return lab.factor(basis) * light * float(np.interp(above, [e["difference"] for e in along], halves))
    sizes = {"eta0_hem": light, "a1": above, "a2": above**2}
    return math.hypot(
        *(half(curve.parameters[n]) * size for n, size in sizes.items() if n in curve.parameters)
    )


def _table(summary: dict[str, Any]) -> Table:
    ratio, (low, high) = summary["ratio"], summary["difference_range"]
    rows = [
        ("Points", str(summary["points"])),
        ("Mean temperature above ambient, K", f"{low:.0f} to {high:.0f}"),
        ("Measured, W/m2", f"{summary['measured']:.1f}"),
        ("By the curve, W/m2", f"{summary['predicted']:.1f}"),
        ("Ratio", f"{ratio['value']:.3f}"),
        (
            "Its 95 % interval from scatter",
            "{:.3f} to {:.3f}".format(*ratio["ci95"]) if ratio["ci95"] else "",
        ),
        ("With the curve's and the sensors' uncertainty", f"± {ratio['u95']:.3f}" if ratio["u95"] else ""),
    ]
    gap = f"{100 * abs(ratio['value'] - 1):.1f} % {'less' if ratio['value'] < 1 else 'more'}"
    weight = {
        True: "which is significant",
        False: "which is not significant",
        None: "from too few points to judge",
    }
    answer = f"The field gives {gap} than the curve, {weight[summary['significant']]}."
    caption = " ".join([answer, *summary["notes"]])
    return Table(
        "{} against {}".format(*summary["labels"]), ("", "Value"), [row for row in rows if row[1]], caption
    )


def _plot(
    curve: Performance, above: Array, light: Array, measured: Array, predicted: Array, basis: str
) -> Figure:
    sun, x = float(light.mean()), np.linspace(0, 1.1 * np.max(above / light), 40)
    beam, diffuse = sun * np.array(efficiency.SKIES["blue"]) / sum(efficiency.SKIES["blue"])
    series = [
        Series("Field", above / light, measured / light, "cloud" if len(light) > 100 else "points"),
        Series("The curve at the field's angles", above / light, predicted / light, "cloud"),
        Series(
            f"The curve at {sun:.0f} W/m²",
            x,
            efficiency.power(curve.numbers, beam, diffuse, x * sun) / sun,
            "line",
        ),
    ]
    return Figure(
        "Field and curve", "(mean − ambient) / irradiance, m² K/W", f"Efficiency, on {basis} area", series
    )
