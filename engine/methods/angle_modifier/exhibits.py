"""The angle modifier's tables and plot."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from heliotest.engine.data.points import Points
from heliotest.engine.fit import Figure, Series, Table, Value
from heliotest.engine.methods.angle_modifier.fit import AngleFit
from heliotest.engine.methods.angle_modifier.heat_loss import HeatLoss
from heliotest.knowledge.physics import iam

_UNKNOWN = Value(None)


@dataclass(frozen=True)
class Axis:
    name: str
    curve: iam.Curve
    tested: Sequence[float]

    @property
    def planes(self) -> tuple[str, ...]:
        """A data sheet lists both planes, even where they are alike."""
        return ("longitudinal", "transversal") if self.name == "incidence" else (self.name,)

    def node(self, angle: float) -> str:
        """The name under which the modifier at a tested angle is estimated."""
        return f"{self.name} {angle:g}"


def tables(axes: Sequence[Axis]) -> dict[str, dict[str, float]]:
    """The modifier by plane, at every 10 degrees and at the tested angles."""
    return {
        plane: {
            f"{angle:g}": float(axis.curve(angle)) for angle in sorted({0, *iam.TABLE_ANGLES, *axis.tested})
        }
        for axis in axes
        for plane in axis.planes
    }


def reach(axes: Sequence[Axis]) -> dict[str, float]:
    return {plane: max(axis.tested) for axis in axes for plane in axis.planes}


def half_widths(axes: Sequence[Axis], values: Mapping[str, Value]) -> dict[str, dict[str, float | None]]:
    """`u95` by plane, at the tested angles."""
    return {
        plane: {f"{angle:g}": values.get(axis.node(angle), _UNKNOWN).u95 for angle in axis.tested}
        for axis in axes
        for plane in axis.planes
    }


def of(
    points: Points, axes: Sequence[Axis], fit: AngleFit | None, values: Mapping[str, Value], loss: HeatLoss
) -> list[Figure | Table]:
    if fit is None or not axes:
        return []
    series, rows = [], []
    for colour, axis in enumerate(axes):
        own = ((points["along"] > 0.5) == (axis.name == "longitudinal")) | (points["target"] == 0)
        prefix = "" if axis.name == "incidence" else f"{axis.name.capitalize()}: "
        label = f"{prefix}points" if prefix else "Points"
        series.append(Series(label, points["angle"][own], fit.measured[own], colour=colour))
        angles = np.linspace(0, max(axis.tested), 40)
        label = f"{prefix}table" if prefix else "Table"
        series.append(Series(label, angles, axis.curve(angles), "line", colour=colour))
        rows += [_row(points.take(own), axis, angle, values) for angle in axis.tested]
    angles = np.linspace(0, 80, 60)
    for colour, (name, form) in enumerate((("b0", iam.b0_form), ("kappa", iam.tangent_form)), len(axes)):
        if (value := values.get(name, _UNKNOWN).value) is not None and value > 0:
            label = f"b0 = {value:.3f}" if name == "b0" else f"Tangent form, κ = {value:.2f}"
            series.append(Series(label, angles, form(angles, value), "dashed", colour=colour))
    caption = f"For the beam alone. Each point is corrected for diffuse light and for {loss}."
    header = ("Axis", "Angle, deg", "Points", "Morning and afternoon", "Modifier", "± in all")
    return [
        Figure("Incidence angle modifier", "Angle of incidence, deg", "Modifier", series, caption),
        Table("Modifier at the tested angles", header, rows),
    ]


def _row(points: Points, axis: Axis, angle: float, values: Mapping[str, Value]) -> list[str | float | None]:
    rates = points["angle_rate"][np.isclose(points["target"], angle, atol=0.1)].round()
    pairing = (
        "angle held" if not rates.any() else "paired" if rates.min() < 0 < rates.max() else "one side only"
    )
    half = values.get(axis.node(angle), _UNKNOWN).u95
    return [axis.name, f"{angle:g}", str(len(rates)), pairing, float(axis.curve(angle)), half]
