"""McCumber and Weston's efficiency line of a collector field, from its quasi-steady scans."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import ClassVar

import numpy as np

from heliotest.engine.data.derive import available_channels
from heliotest.engine.data.points import Points
from heliotest.engine.data.samples import Samples
from heliotest.engine.fit import Deviation, Effect, Figure, Finding, Fit, Series, Value
from heliotest.engine.judging.method import Column, FitInput, Method
from heliotest.engine.judging.reads import Read, plausible_ranges
from heliotest.engine.methods.field import diagnostics
from heliotest.engine.methods.field.effective_light import effective_light
from heliotest.engine.methods.field.extras import FieldExtras
from heliotest.engine.methods.field.rating import Rating
from heliotest.engine.methods.shared.budget import LINE_RANGES, LineBudget
from heliotest.engine.statistics.autocorrelation import CoefficientErrors, spread
from heliotest.engine.statistics.calibration import Columns, calibration_effects, expanded
from heliotest.engine.statistics.method_budget import with_method95
from heliotest.engine.statistics.regression import regress
from heliotest.knowledge.arrays import Array
from heliotest.knowledge.rulebook.rulebook import Judgement

_LABELS = {"fr_ta": "intercept FR(τα), on inlet temperature", "fr_ul": "slope FR·UL, on inlet temperature"}
_X = Column("mean(inlet - ambient) / mean(effective_light)", "m2 K/W")
# The paper's equation 5, whose stored-energy term lacks the division by irradiance and area.
_STORED = "mean(fluid_capacity) * rate(mean, over=data + step)"
_EFFICIENCY = Column(f"(mean(power) + {_STORED}) / (mean(effective_light) * area)", "1")
_NO_STORAGE = Deviation(
    "stored-energy", "The setup lacks fluid_volume or the fluid, so the stored-energy term is left out."
)
_LINE = "The field's efficiency"
_DOUBT = "fr_ul_doubt"
"""For the rules: the slope's half interval and `method95` together."""
_ANY_LIQUID = 4000.0
"""J/(kg K): near enough to tell from a heat meter's power whether the flow is there, and steady."""


class Field(Method):
    name = "field"
    title = "Field efficiency"
    extras = FieldExtras
    reads = (
        Read("campaign", "intercept-extrapolated", "an extrapolated intercept is not marked"),
        *plausible_ranges("longitudinal-b0", "range-capacity", *LINE_RANGES),
        Read("criteria", "data-complete", "the plots show scans with gaps"),
        Read("criteria", "flow-floor", "the plots show scans without flow"),
    )
    channels = ("power", "irradiance", "inlet", "mean", "ambient")
    own_channels: ClassVar[Mapping[str, str]] = {
        "fluid_capacity": "J/K",
        "flow": "kg/s",
        "effective_light": "W/m2",
    }
    own_facts: ClassVar[Mapping[str, str]] = {"modifier_known": "1"}
    columns: ClassVar[Mapping[str, Column]] = {
        "x": _X,
        "efficiency": _EFFICIENCY,
        "stored_power": Column(_STORED, "W"),
        "warming": Column("rate(mean, over=data + step)", "K/s"),
    }
    overview: ClassVar[Mapping[str, Column]] = {
        "x": _X,
        "efficiency": _EFFICIENCY,
        "wind": Column("mean(wind)", "m/s"),
        "wind_east": Column("mean(sin(wind_direction))", "1"),
        "wind_north": Column("mean(cos(wind_direction))", "1"),
    }
    values: ClassVar[Mapping[str, str]] = {"fr_ta": "1", "fr_ul": "W/(m2 K)", _DOUBT: "W/(m2 K)"}

    @cached_property
    def _rating(self) -> Rating | None:
        specimen, assumed_b0 = self.context.specimen, self.rules.plausible("longitudinal-b0")
        return effective_light(specimen, available_channels(self.context), assumed_b0)

    def facts(self) -> Mapping[str, float]:
        return {"modifier_known": float(bool(self._rating and self._rating.has_modifier))}

    def needed_channels(self) -> tuple[str, ...]:
        return (*self.channels, *(self._rating.channels if self._rating else ()))

    def add_channels(self, samples: Samples) -> Mapping[str, Array]:
        fluid, volume = self.context.fluid, self.context.specimen.fluid_volume
        added = {"fluid_capacity": np.zeros(len(samples))}
        added["effective_light"] = samples.get("irradiance")
        if self._rating:
            read = {name: samples.get(name) for name in self._rating.channels}
            added["effective_light"] = self._rating.gain(read)
        if fluid and volume:
            added["fluid_capacity"] = (
                volume * fluid.density(samples.get("mean")) * samples.get("heat_capacity")
            )
        if "flow" not in samples and "power" in samples and "temperature_rise" in samples:
            capacity = samples.channels.get("heat_capacity", _ANY_LIQUID)
            rise = samples["temperature_rise"]
            added["flow"] = np.where(rise == 0, 0.0, samples["power"] / (capacity * rise))
        return added

    def fit(self, fit_input: FitInput) -> Fit:
        points = fit_input.points
        line = _Line.through(points)
        tolerances = {} if fit_input.rules_only else self.context.tolerances
        refit = partial(_coefficients, usable=_usable(points))
        effects = calibration_effects(refit, points.columns, tolerances) if line else {}
        values = {}
        for name, label in _LABELS.items():
            value, interval = (line.coefficients[name], line.interval(name)) if line else (None, None)
            u95 = expanded(interval, effects.get(name, {}))
            values[name] = Value(value, self.values[name], interval, u95, label)
        budget = self._budget(points, line) if line else []
        values = with_method95(values, budget)
        slope = values["fr_ul"]
        half = (slope.ci95[1] - slope.ci95[0]) / 2 if slope.ci95 else math.nan
        values[_DOUBT] = Value(math.hypot(half, slope.method95 or 0.0))
        if fit_input.rules_only:
            return Fit(values)
        exhibits = diagnostics.exhibits(fit_input.overview(), self.rules, values["fr_ta"].value)
        stores = self.context.fluid and self.context.specimen.fluid_volume is not None
        return Fit(
            values,
            FieldExtras(
                x_range=[float(points["x"].min()), float(points["x"].max())] if len(points) else None
            ),
            deviations=[*([] if stores else [_NO_STORAGE]), *self._light_deviation()],
            exhibits=[_figure(points, line), *exhibits] if line else exhibits,
            headline=tuple(_LABELS),
            effects=budget,
        )

    def _light_deviation(self) -> list[Deviation]:
        if self._rating is None:
            return []
        light = "beam light" if self.context.specimen.beam_only else "beam and diffuse light"
        weighted = "with the rated modifiers" if self._rating.has_modifier else "with no angle modifier"
        return [Deviation("effective-light", f"Efficiency and X refer to {light}, {weighted}.")]

    def _budget(self, points: Points, line: "_Line") -> list[Effect]:
        plausible = partial(self.rules.plausible, facts={**self.context.facts, **self.facts()})
        light = points["effective_light"]
        budget = LineBudget(points, light, line.coefficients, plausible, 1 / light)
        says, remedy = "the heat stored in absorbers and pipes", "Measure both before and after noon."
        return [*budget.effects(), budget.effect("capacity", says, "J/(m2 K)", -points["warming"], remedy)]

    def conclude(self, fit: Fit, review: Judgement) -> Fit:
        extrapolated = review.decision.holds("intercept-extrapolated")
        fit = replace(fit, extras={**fit.extras, **FieldExtras(extrapolated=extrapolated)})
        fit = replace(fit, values={name: fit.values[name] for name in _LABELS})
        if fit.values["fr_ta"].value is None:
            return fit
        specs = self.rules.file.test(self.name).campaign
        against = [specs[r] for r in review.decision.blockers if r in specs and "withholds" in specs[r].then]
        if against:
            return _withheld(fit, against[0].then["withholds"].split(), against[0].then.get("because", ""))
        low, high = fit.extras["x_range"]
        span = f"X from {low:.3f} to {high:.3f} m2 K/W"
        notes = {"fr_ta": "extrapolated" if extrapolated else "", "fr_ul": span}
        finding = Finding(
            "extrapolated-intercept",
            f"The points cover {span} only. The intercept is extrapolated from there, and the slope swings "
            "with the filters: use the line within that range.",
        )
        return replace(
            fit,
            values={name: replace(value, note=notes[name]) for name, value in fit.values.items()},
            findings=(*fit.findings, *[finding] * extrapolated),
        )


def _usable(points: Points) -> Array:
    return points["effective_light"] / points["irradiance"]


def _withheld(fit: Fit, names: Sequence[str], reason: str) -> Fit:
    values = {
        name: Value(None, value.unit, label=value.label, note="withheld") if name in names else value
        for name, value in fit.values.items()
    }
    finding = Finding("undetermined", f"No line is given. {reason}".strip(), details={"values": list(names)})
    shown = [
        replace(one, series=one.series[:1]) if one.title == _LINE and isinstance(one, Figure) else one
        for one in fit.exhibits
    ]
    return replace(fit, values=values, findings=(*fit.findings, finding), exhibits=shown, effects=())


def _coefficients(points: Columns, usable: Array) -> dict[str, float]:
    """`usable` is the effective light over the irradiance, whose calibration it follows."""
    x = (points["inlet"] - points["ambient"]) / (usable * points["irradiance"])
    fit = regress([np.ones(len(x)), -x], points["efficiency"])
    return dict(zip(_LABELS, fit.coefficients.tolist(), strict=True)) if fit else {}


@dataclass(frozen=True)
class _Line:
    coefficients: dict[str, float]
    errors: CoefficientErrors

    @classmethod
    def through(cls, points: Points) -> "_Line | None":
        if not len(points) or not (found := _coefficients(points.columns, _usable(points))):
            return None
        terms = np.column_stack((np.ones(len(points)), -points["x"]))
        return cls(found, spread(terms, points["efficiency"] - terms @ list(found.values()), points.end))

    def at(self, x: Array) -> Array:
        return self.coefficients["fr_ta"] - self.coefficients["fr_ul"] * x

    def interval(self, name: str) -> tuple[float, float] | None:
        if not self.errors.known:
            return None
        half = self.errors.half_width([float(name == other) for other in self.coefficients])
        return self.coefficients[name] - half, self.coefficients[name] + half


def _figure(points: Points, line: _Line) -> Figure:
    x = points["x"]
    inside, outside = np.linspace(x.min(), x.max(), 12), np.array([0, x[np.abs(x).argmin()]])
    series = [Series("Accepted scans", x, points["efficiency"], "cloud" if len(x) > 500 else "points")]
    if line.errors.known:
        band = [line.errors.half_width((1, -at)) for at in inside]
        series.append(Series("Fit, with its 95 % band", inside, line.at(inside), "band", band, colour=1))
    if x.min() * x.max() > 0:
        series.append(Series("Extrapolated", outside, line.at(outside), "dashed", colour=1))
    caption = "Efficiency includes the heat stored in the fluid between the two sensors, where that is known."
    return Figure(_LINE, diagnostics.X_LABEL, "Efficiency", series, caption)
