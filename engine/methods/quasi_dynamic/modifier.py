"""Which form of the angle modifier a specimen gets, and the table that a fitted curve gives."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from heliotest.engine.data.context import Context
from heliotest.engine.data.derive import available_channels
from heliotest.engine.data.points import Points
from heliotest.engine.fit import Figure, Series, Table, Value
from heliotest.engine.methods.quasi_dynamic.extras import FittedModifier
from heliotest.engine.methods.quasi_dynamic.optics import NODE_STEP, NODES, Longitudinal, Optics, modifier_at
from heliotest.knowledge.physics import iam

PLANES = ("longitudinal", "transversal")
NODE_QUANTITIES = {f"iam_{node}": modifier_at(node) for node in NODES}
_LEAST_BEAM = 100.0  # W/m2, for a period to tell of the modifier
_FEWEST_BEYOND = 2  # periods within half a step of a node or beyond it, for it to count as tested


def b0_tables(b0: float | None) -> FittedModifier:
    if b0 is None:
        return {"iam": None}
    return {"iam": {plane: _table(partial(iam.b0_form, b0=b0)) for plane in PLANES}}


def _table(curve: iam.Curve) -> dict[str, float]:
    return {f"{angle}": float(curve(angle)) for angle in (0, *iam.TABLE_ANGLES)}


def is_biaxial(context: Context) -> bool:
    """Fixed mirrors meet the sun from all sides, as tubes do. A tracker keeps it in their plane of focus."""
    specimen = context.specimen
    if specimen.kind != "concentrating":
        return specimen.kind == "evacuated-tube"
    return not (specimen.tracking or specimen.beam_only) and set(PLANES) <= available_channels(context)


def optics_of(context: Context, assumed_b0: float, measured: Mapping[str, float] | None = None) -> Optics:
    """`measured` is the longitudinal table of an angle-modifier test, by angle."""
    specimen = context.specimen
    if not is_biaxial(context):
        return Optics("incidence" if specimen.kind == "concentrating" else None, None, specimen.beam_only)
    if measured:
        curve = partial(iam.tabulated, table={float(angle): k for angle, k in measured.items()})
        return Optics("transversal", Longitudinal(curve, "measured", "that of the angle-modifier test"))
    if specimen.rated and specimen.rated.iam_longitudinal:
        curve = partial(iam.tabulated, table=specimen.rated.iam_longitudinal)
        return Optics("transversal", Longitudinal(curve, "rated", "the setup's rated one"))
    says = f"assumed, as the b0 form with b0 = {assumed_b0:g}"
    return Optics("transversal", Longitudinal(partial(iam.b0_form, b0=assumed_b0), "assumed", says))


@dataclass(frozen=True)
class FittedCurve:
    """The nodes that the periods reach. Beyond the last, the curve falls straight to 0 at 90 degrees."""

    planes: tuple[str, ...]
    nodes: Mapping[float, Value]
    longitudinal: Longitudinal | None

    @classmethod
    def of(
        cls, optics: Optics, values: Mapping[str, Value], points: Points, tracks: bool
    ) -> "FittedCurve | None":
        if optics.axis is None:
            return None
        angles = np.abs(points[optics.axis][points["beam"] >= _LEAST_BEAM])
        nodes = {
            float(node): values[name]
            for node, name in zip(NODES, NODE_QUANTITIES, strict=True)
            if (angles >= node - NODE_STEP / 2).sum() >= _FEWEST_BEYOND and values[name].value is not None
        }
        one_plane = tracks and not optics.two_terms
        planes = PLANES[1:] if optics.longitudinal else PLANES[:1] if one_plane else PLANES
        return cls(planes, nodes, optics.longitudinal) if nodes else None

    def _curves(self) -> dict[str, iam.Curve]:
        table = {angle: max(node.value or 0.0, 0.0) for angle, node in self.nodes.items()}
        given = {"longitudinal": self.longitudinal.curve} if self.longitudinal else {}
        return given | dict.fromkeys(self.planes, partial(iam.tabulated, table=table))

    def json(self) -> FittedModifier:
        found: FittedModifier = {
            "iam": {plane: _table(curve) for plane, curve in self._curves().items()},
            "iam_tested_to": dict.fromkeys(self.planes, max(self.nodes)),
            "iam_u95": {plane: {f"{a:g}": k.u95 for a, k in self.nodes.items()} for plane in self.planes},
        }
        if self.longitudinal:
            found["iam_longitudinal"] = self.longitudinal.source
        return found

    def exhibits(self) -> list[Figure | Table]:
        angles, last = [0.0, *self.nodes], max(self.nodes)
        curves = self._curves()
        fitted, halves = curves[self.planes[0]], [0.0, *(node.u95 or 0.0 for node in self.nodes.values())]
        name = f"{self.planes[0].capitalize()}, fitted" if len(self.planes) == 1 else "Fitted"
        series = [
            Series(name, angles, fitted(angles), "band", halves, colour=0),
            Series("Extrapolated", [last, 90.0], fitted([last, 90.0]), "dashed", colour=0),
        ]
        caption = "For the beam alone. The band is the ± in all."
        if along := self.longitudinal:
            every = np.arange(91.0)
            label = f"Longitudinal, {along.source}"
            series.append(Series(label, every, along.curve(every), "line", colour=1))
            caption += f" The modifier is the two curves' product. The longitudinal one is {along.says}."
        rows = [[f"{a:g}", f"{fitted(a):.3f}", f"{half:.3f}"] for a, half in zip(angles, halves, strict=True)]
        return [
            Figure("Incidence angle modifier", "Angle, deg", "Modifier", series, caption),
            Table("Modifier at the fitted angles", ("Angle, deg", name, "± in all"), rows[1:]),
        ]
