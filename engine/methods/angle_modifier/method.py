"""The incidence angle modifier, from steady points at several angles."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import ClassVar

import numpy as np

from heliotest.engine.data.derive import available_channels
from heliotest.engine.data.learned_parameters import LearnedParameters, flat_angles
from heliotest.engine.data.points import Points
from heliotest.engine.data.samples import Samples
from heliotest.engine.fit import Finding, Fit, Value
from heliotest.engine.judging.method import Column, FitInput, Method
from heliotest.engine.judging.reads import definitions, plausible_ranges
from heliotest.engine.methods.angle_modifier import exhibits
from heliotest.engine.methods.angle_modifier.effects import RANGES, effects_of
from heliotest.engine.methods.angle_modifier.extras import AngleModifierExtras
from heliotest.engine.methods.angle_modifier.fit import B0, TANGENT, Form, Observations, Tabulated, fit_form
from heliotest.engine.methods.angle_modifier.heat_loss import HeatLoss, heat_capacity, heat_loss
from heliotest.engine.statistics.calibration import Columns, calibration_effects, expanded
from heliotest.engine.statistics.method_budget import with_method95
from heliotest.knowledge.arrays import Array
from heliotest.knowledge.physics.sky import black_body

_LABELS = {
    "b0": "angle modifier coefficient, in 1 − b0 (1/cos θ − 1)",
    "kappa": "exponent of the tangent form, 1 − tan(θ/2)^κ",
    "kd": "modifier for diffuse light, integrated from the curve",
}
_PLANES = ("longitudinal", "transversal")
_USUAL_TAU = 180.0  # s
_NOTABLE_DRIFT = 0.005  # share of the temperature rise


def _unsettled(points: Points) -> Array:
    """The share of its rise by which a typical collector would lag, given each point's outlet drift."""
    return points["warming"] / 3600 * _USUAL_TAU / np.maximum(points["temperature_rise"], 1.0)


@dataclass(frozen=True)
class _Quantity:
    form: Form
    of_shape: Callable[[Array], float]


def _fitted(wanted: Mapping[str, _Quantity], seen: Observations) -> dict[str, float]:
    fits = {form: fit_form(form, seen) for form in {quantity.form for quantity in wanted.values()}}
    return {
        name: float(quantity.of_shape(fit.shape)) if (fit := fits[quantity.form]) else np.nan
        for name, quantity in wanted.items()
    }


def _labelled(found: Mapping[str, Value], blanks: Mapping[str, Value]) -> dict[str, Value]:
    return {name: replace(found.get(name, blank), label=blank.label) for name, blank in blanks.items()}


class AngleModifier(Method):
    name = "angle-modifier"
    title = "Incidence angle modifier"
    extras = AngleModifierExtras
    reads = (*definitions("target-angle", "moving-sun"), *plausible_ranges(*RANGES, "emittance-ratio"))
    channels = ("power", "irradiance", "incidence", "inlet", "ambient")
    own_channels: ClassVar[Mapping[str, str]] = {"angle": "deg", "off_axis": "deg", "along": "1"}
    own_facts: ClassVar[Mapping[str, str]] = {"biaxial": "1"}
    columns: ClassVar[Mapping[str, Column]] = {
        "target": Column("target-angle", "deg"),
        "warming": Column("otherwise(slope(outlet), 0 K/h)", "K/h"),
        "angle_rate": Column("otherwise(slope(angle), 0 deg/h)", "deg/h"),
    }
    values: ClassVar[Mapping[str, str]] = dict.fromkeys(_LABELS, "1")
    reads_tables = True
    provides_parameters = True

    @cached_property
    def _has_two_axes(self) -> bool:
        return self.context.specimen.kind == "evacuated-tube"

    @cached_property
    def biaxial(self) -> bool:
        projected = {"longitudinal", "transversal"} <= available_channels(self.context)
        return self._has_two_axes and projected

    def needed_channels(self) -> tuple[str, ...]:
        return (*self.channels, "beam") if self.context.specimen.kind == "concentrating" else self.channels

    def refusal(self) -> str | None:
        if self.context.specimen.kind == "thermosyphon":
            return "a water heater has no angle modifier. Use --rules cns-b7277, or correct the kind"
        return None

    def facts(self) -> Mapping[str, float]:
        return {"biaxial": float(self.biaxial)}

    def add_channels(self, samples: Samples) -> Mapping[str, Array]:
        """`angle` is the incidence; of tubes the larger projected angle, and `off_axis` the smaller."""
        if not self.biaxial:
            none = np.zeros(len(samples))
            return {"angle": np.abs(samples.get("incidence")), "off_axis": none, "along": none}
        along, across = np.abs(samples.get("longitudinal")), np.abs(samples.get("transversal"))
        smaller = np.minimum(along, across)
        return {"angle": np.maximum(along, across), "off_axis": smaller, "along": 1.0 * (along > across)}

    def parameters(self, points: Points, complete: bool) -> LearnedParameters | None:
        if not complete or self._has_two_axes != self.biaxial:
            return None
        seen = self._observed(points.columns, points, heat_loss(self.context, points, None))
        if not self.biaxial:
            fit = fit_form(B0, seen)
            return LearnedParameters({"b0": float(fit.shape[0])}) if fit else None
        nodes = self._nodes(points)
        if (fit := fit_form(nodes, seen)) is None:
            return None
        tables = exhibits.tables(self._curves(nodes, fit.shape, None))
        along, across = ({float(a): k for a, k in tables.get(plane, {}).items()} for plane in _PLANES)
        return LearnedParameters(flat_angles(along, across))

    def _observed(self, columns: Columns, points: Points, loss: HeatLoss) -> Observations:
        light = columns["irradiance"]
        diffuse = np.clip(np.nan_to_num(columns.get("diffuse", 0 * light)), 0, None)
        longwave = 0 * light
        if self.context.specimen.kind == "unglazed" and "longwave" in columns:
            net = columns["longwave"] - black_body(columns["ambient"])
            longwave = self.rules.plausible("emittance-ratio") * np.nan_to_num(net)
        if (specimen := self.context.specimen).kind == "concentrating":
            # Its mirrors, and not its modifier, say how much of the sky it uses.
            kd = (specimen.rated and specimen.rated.kd) or 1 / (specimen.concentration_ratio or 1)
            longwave = diffuse * (0.0 if specimen.beam_only else kd)
            light, diffuse = columns["beam"], 0 * light
        kept = (
            loss.value * (columns["inlet"] - columns["ambient"]) + loss.capacity * columns["warming"] / 3600
        )
        return Observations(
            columns["power"] / self.context.specimen.area + kept,
            *(light - diffuse, diffuse, longwave),
            *(columns["incidence"], points["longitudinal"], points["transversal"]),
            self._drift(points, light - diffuse),
            points.end if self.context.timed else None,
        )

    def _drift(self, points: Points, beam: Array) -> Array:
        """The drift to fit the lag against. It takes points at one angle that drift differently."""
        rate, target = points["angle_rate"], points["target"]
        moving = np.abs(rate) >= self.rules.definition("moving-sun") * 3600
        if np.intersect1d(target[moving & (rate < 0)], target[moving & (rate > 0)]).any():
            return np.asarray(-beam * np.tan(np.radians(points["angle"])) * np.radians(rate / 60))
        aim, unsettled = np.where(points["along"] > 0.5, -target, target), _unsettled(points)
        angles = np.unique(aim)
        settling = any(np.ptp(unsettled[aim == angle]) > _NOTABLE_DRIFT for angle in angles)
        return points["warming"] * (settling and not moving.any() and len(points) > len(angles) + 1)

    def _nodes(self, points: Points) -> Tabulated:
        def tested(chosen: Array) -> tuple[float, ...]:
            return tuple(
                np.unique(points["target"][(chosen != 0) & (points["target"] > 0)]).round(1).tolist()
            )

        along = points["along"].round()
        return Tabulated(tested(along), tested(1 - along)) if self.biaxial else Tabulated(tested(1 - along))

    def fit(self, fit_input: FitInput) -> Fit:
        points = fit_input.points
        values = {name: Value(None, label=label) for name, label in _LABELS.items()}
        fit = Fit(values, AngleModifierExtras(iam=None), headline=("kd",) if self._has_two_axes else ("b0",))
        if not len(points):
            return fit
        nodes = self._nodes(points)
        if len(np.unique(points["target"])) < 2:
            message = (
                "points at one angle cannot give a modifier: measure near the normal, and at 45 or 60 deg"
            )
            return replace(fit, findings=[Finding("one-angle", message, "incidence")])
        loss = heat_loss(self.context, points, fit_input.fit_of("steady-state"))
        loss = replace(
            loss, capacity=heat_capacity(self.context, points, fit_input.points_of("time-constant"))
        )
        seen = self._observed(points.columns, points, loss)
        # The table is relative to the normal; without a point there, only a form can reach it.
        table = fit_form(nodes, seen) if (points["target"] == 0).any() else None
        wanted = {"b0": _Quantity(B0, lambda s: s[0]), "kappa": _Quantity(TANGENT, lambda s: s[0])}
        wanted["kd"] = _Quantity(B0, B0.diffuse)
        if self.context.specimen.kind == "concentrating":
            del wanted["kd"]
            values["kd"] = replace(values["kd"], note="a concentrator's does not follow from this curve")
        if self._has_two_axes:
            wanted = {"kd": _Quantity(nodes, nodes.diffuse)} if table and nodes.along and nodes.across else {}
            values["b0"] = replace(values["b0"], note="tubes have a table for each axis in its place")
        if table and not fit_input.rules_only:
            wanted |= self._at_nodes(nodes)
        found = self._values(wanted, points, loss, fit_input.rules_only)
        if fit_input.rules_only:
            return replace(fit, values=_labelled(found, values))
        ranges = {name: self.rules.plausible(name, fit_input.facts) for name in RANGES}
        known = {name: quantity for name, quantity in wanted.items() if name in found}
        effects = (
            list(effects_of(points, seen, ranges, bool(loss.capacity), partial(_fitted, known)))
            if known
            else []
        )
        found = with_method95(found, effects)
        values = _labelled(found, values)
        fit = replace(fit, values=values, effects=effects)
        curves = self._curves(nodes, table.shape if table else None, values["b0"].value)
        extras = AngleModifierExtras(
            iam=exhibits.tables(curves) or None,
            iam_tested_to=exhibits.reach(curves),
            iam_u95=exhibits.half_widths(curves, found),
        )
        shown = exhibits.of(points, curves, table or fit_form(B0, seen), found, loss)
        return replace(fit, extras=extras, findings=self._findings(points, loss), exhibits=shown)

    def _curves(self, nodes: Tabulated, shape: Array | None, b0: float | None) -> list[exhibits.Axis]:
        if shape is not None:
            names = _PLANES if self.biaxial else ("incidence",)
            axes = zip(names, nodes.curves(shape), (nodes.along, nodes.across or ()), strict=False)
            return [exhibits.Axis(name, curve, angles) for name, curve, angles in axes if angles]
        if b0 is None:
            return []
        return [exhibits.Axis("incidence", lambda angle: B0.curve(np.asarray(angle), b0), nodes.along)]

    def _at_nodes(self, nodes: Tabulated) -> dict[str, _Quantity]:
        """The table's modifier at each tested angle."""

        def modifier(axis: int, angle: float, shape: Array) -> float:
            return float(nodes.curves(shape)[axis](angle))

        return {
            axis.node(angle): _Quantity(nodes, partial(modifier, index, angle))
            for axis in self._curves(nodes, np.array(nodes.guess), None)
            for index in [int(axis.name == "transversal")]
            for angle in axis.tested
        }

    def _values(
        self, wanted: Mapping[str, _Quantity], points: Points, loss: HeatLoss, quick: bool
    ) -> dict[str, Value]:
        """Those that the points determine, with the fit's and the calibration's intervals."""

        def estimate(columns: Columns, loss: HeatLoss = loss) -> dict[str, float]:
            return _fitted(wanted, self._observed(columns, points, loss))

        seen = self._observed(points.columns, points, loss)
        fits = {form: fit_form(form, seen) for form in {quantity.form for quantity in wanted.values()}}
        lossier = estimate(points.columns, replace(loss, value=loss.value + loss.half_width))
        effects = {} if quick else calibration_effects(estimate, points.columns, self.context.tolerances)
        found = {}
        for name, quantity in wanted.items():
            if fit := fits[quantity.form]:
                value = float(quantity.of_shape(fit.shape))
                half = float(np.hypot(fit.half_width(quantity.of_shape), lossier[name] - value))
                ci95 = (value - half, value + half) if np.isfinite(half) else None
                note = "" if ci95 else "too few points for an interval: repeat an angle"
                found[name] = Value(value, "1", ci95, expanded(ci95, effects.get(name, {})), note=note)
        return found

    def _findings(self, points: Points, loss: HeatLoss) -> list[Finding]:
        found = []
        if np.isnan(points["diffuse"]).any() and not self.context.specimen.beam_only:
            message = (
                "without a diffuse reading all light counts as beam, so the modifier comes out too near 1"
            )
            found.append(Finding("no-diffuse-correction", message, "diffuse"))
        if self.context.specimen.kind == "unglazed" and np.isnan(points["longwave"]).any():
            message = (
                "without a long-wave reading the loss to the sky counts as optical, and b0 comes out high"
            )
            found.append(Finding("no-longwave-correction", message, "longwave"))
        if self._has_two_axes and not self.biaxial:
            message = (
                "tubes have two modifiers, but without 'longitudinal' and 'transversal' one curve was fitted"
            )
            found.append(Finding("one-axis", message, "incidence"))
        uncorrected = not loss.capacity and not self._drift(points, points["irradiance"]).any()
        if uncorrected and np.any(np.abs(_unsettled(points)) > 2 * _NOTABLE_DRIFT):
            message = (
                "the outlet still drifted in some points, and the heat stored is unknown, so the modifier "
                "may be off: add the time-constant test, or state the specimen's 'tau'"
            )
            found.append(Finding("no-storage-correction", message, "outlet"))
        if loss.assumed:
            found.append(Finding("assumed-heat-loss", f"the points are corrected with {loss}"))
        return found
