"""Each kind of collector's own equation: which curves are fitted, and which results follow from them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from heliotest.engine.data.points import Points
from heliotest.engine.fit import Finding, Value
from heliotest.engine.judging.point_measures import count_levels
from heliotest.engine.methods.steady_state.curves import ON_INLET, QUADRATIC, STRAIGHT, Curve, Form, fit_curve
from heliotest.engine.methods.steady_state.light import Light, diffuse_of
from heliotest.engine.statistics.regression import regress
from heliotest.knowledge.arrays import Array
from heliotest.knowledge.physics import efficiency
from heliotest.knowledge.rulebook.rulebook import Rulebook
from heliotest.plans.setup import Specimen

_DISTINCT_INLETS = 5.0
"""K. Our own guard against fitting a slope to noise; a rule file may set `distinct-inlets`."""
_CURVE_STEP = 10.0  # K between the rows of the tabulated curve
_BLUE = sum(efficiency.SKIES["blue"])

Combinations = dict[str, tuple[Curve, Array]]
"""Results, each as a weighted sum of one curve's coefficients."""


@dataclass(frozen=True, eq=False)
class Equation:
    """A glazed plate's, which also serves tubes and air heaters."""

    specimen: Specimen
    rules: Rulebook
    points: Points
    weights: Array
    time: Array | None
    facts: Mapping[str, float]

    own_values: ClassVar[tuple[str, ...]] = ()
    """Its results beyond those that every kind has."""
    headline: ClassVar[tuple[str, ...]] = ("fr_ta", "fr_ul", "eta0_hem", "a1", "a2")

    def light(self) -> Light:
        return Light()

    def curves(self, light: Light) -> list[Curve]:
        return self._fitted(light, ON_INLET, QUADRATIC, STRAIGHT)

    def quoted(self, curves: list[Curve]) -> Curve | None:
        """The curve on mean temperature that is tabulated."""
        by_form = {curve.form: curve for curve in curves}
        bent = by_form.get(QUADRATIC)
        return bent if bent and bent.coefficients[2] > 0 else by_form.get(STRAIGHT)

    def combinations(self, curves: list[Curve], light: Light) -> Combinations:
        found = {
            name: (curve, row)
            for curve in curves
            for name, row in zip(curve.form.names, np.eye(len(curve.coefficients)), strict=False)
        }
        for name, (source, factor) in self._multiples(light).items():
            if source in found:
                found[name] = found[source][0], factor * found[source][1]
        if quoted := self.quoted(curves):
            above = self.differences(quoted)
            rows = quoted.form.terms(above, light.blue) * light.blue / _BLUE
            found |= {row_name(step): (quoted, row) for step, row in zip(above.tolist(), rows, strict=True)}
        return found

    def differences(self, curve: Curve) -> Array:
        """Round temperatures above ambient, over the tested range."""
        excess = curve.form.excess(self.points.columns) / _CURVE_STEP
        return _CURVE_STEP * np.arange(round(excess.min()), round(excess.max()) + 1)

    def stated(self, curves: list[Curve]) -> Mapping[str, Value]:
        """Results that are no sum of coefficients."""
        return {}

    def notes(self) -> list[str]:
        return []

    def findings(self, curves: list[Curve]) -> Iterator[Finding]:
        held = "inlet" if "inlet" in self.points else "mean"
        on_mean = max((curve.form.levels for curve in curves if curve.form.temperature == "mean"), default=0)
        if curves and ("mean" not in self.points or self._bends(on_mean)):
            return
        low, high = f"{self.points[held].min():.0f}", f"{self.points[held].max():.0f}"
        tested = low if low == high else f"{low} to {high}"
        lost = "a1 from a2" if curves else "heat loss from the peak efficiency"
        message = (
            f"the points, with the {held} at {tested} C, cannot separate {lost}. Measure at three inlet "
            "temperatures or more, spread from ambient to the highest working temperature"
        )
        yield Finding("too-few-temperatures", message, "inlet")

    def _bends(self, levels_fitted: int) -> bool:
        """Whether the points gave all the curvature that this equation has."""
        return levels_fitted >= QUADRATIC.levels

    def _multiples(self, light: Light) -> Mapping[str, tuple[str, float]]:
        return {}

    @property
    def _levels(self) -> int:
        # Sun and air move the reduced temperature too, but a slope from that alone mistakes them for loss.
        apart = self.rules.definition("distinct-inlets", default=_DISTINCT_INLETS)
        held = self.points["inlet" if "inlet" in self.points else "mean"]
        return min(count_levels(level, apart) for level in (held, held - self.points["ambient"]))

    def _fitted(self, light: Light, *forms: Form) -> list[Curve]:
        columns, levels = self.points.columns, self._levels
        possible = (form for form in forms if form.temperature in columns and form.levels <= levels)
        curves = filter(None, (fit_curve(form, columns, light, self.weights, self.time) for form in possible))
        # Far from ambient, only a clear slope tells the peak efficiency from the loss.
        return [curve for curve in curves if not curve.extrapolated(columns) or _is_clear(curve, "a1")]


def row_name(difference: float) -> str:
    return f"curve {difference:g}"


def _is_clear(curve: Curve, loss: str) -> bool:
    value, half = curve.loss(loss)
    return value > half


_WINDY = Form(("eta0_hem", "a1", "a3", "a6"), ("a1", "a3", "a6"))
_WINDY_ON_INLET = replace(_WINDY, names=ON_INLET.names, temperature="inlet")
_ONE_WIND = replace(STRAIGHT, names=_WINDY.names[:2])


class Unglazed(Equation):
    """EN 12975-2's `eta0 (1 - bu u) G'' - (b1 + b2 u) dT`, fitted directly in ISO 9806:2017's terms."""

    own_values = ("a3", "a4", "a6", "a7")
    headline = ("eta0_hem", "a1", "a3", "a4", "a6")

    def light(self) -> Light:
        return Light(sky=self.rules.plausible("emittance-ratio"))

    def curves(self, light: Light) -> list[Curve]:
        if self._wind_stands_apart():
            return self._fitted(light, _WINDY_ON_INLET, _WINDY)
        off = np.abs(self.points["wind"] - efficiency.REFERENCE_WIND).max()
        return (
            self._fitted(light, ON_INLET, _ONE_WIND) if off <= self.rules.plausible("wind-tolerance") else []
        )

    def _wind_stands_apart(self) -> bool:
        """Whether the wind varies by itself, both among the cool points and among the hot ones."""
        excess = self.points["mean" if "mean" in self.points else "inlet"] - self.points["ambient"]
        wind, cool = self.points["wind"], excess <= (excess.min() + excess.max()) / 2
        along = regress([np.ones(len(wind)), excess], wind)
        if along is None or cool.all():
            return False
        least = 2 * self.rules.plausible("wind-tolerance")
        return all(np.ptp(along.residuals[side]) >= least for side in (cool, ~cool))

    def quoted(self, curves: list[Curve]) -> Curve | None:
        return next((curve for curve in curves if curve.form.temperature == "mean"), None)

    def stated(self, curves: list[Curve]) -> Mapping[str, Value]:
        return {"a2": Value(0.0, note="not in this equation")} if self.quoted(curves) else {}

    def notes(self) -> list[str]:
        net = (
            f"efficiency is on the net irradiance: the sun's, plus {self.light().sky:g} of the long-wave "
            "beyond a black body at ambient"
        )
        windy = f"the values hold at {efficiency.REFERENCE_WIND:g} m/s"
        return [net, windy] if self._wind_stands_apart() else [net]

    def findings(self, curves: list[Curve]) -> Iterator[Finding]:
        wind = self.points["wind"]
        if self._levels < _WINDY.levels or self._wind_stands_apart():
            yield from super().findings(curves)
        else:
            message = (
                f"the points, in {wind.min():.1f} to {wind.max():.1f} m/s, cannot tell the loss to the wind "
                "from that by temperature. Measure the same inlet temperatures at each of three wind speeds"
            )
            yield Finding("wind-not-separated", message, "wind")
        if np.isnan(self.points["longwave"]).any():
            assumed = self.light().usual_longwave
            message = f"without a reading, the net long-wave irradiance is taken as {assumed:g} W/m2"
            yield Finding("no-longwave-correction", message, "longwave")

    def _bends(self, levels_fitted: int) -> bool:
        return bool(levels_fitted)

    def _multiples(self, light: Light) -> Mapping[str, tuple[str, float]]:
        return {"a4": ("eta0_hem", light.sky), "a7": ("a6", light.sky)}


class BeamOnly(Equation):
    """From a concentration ratio of 20: `eta0_b beam - a1 dT - a8 dT^4`, and `a2` if the points show it."""

    own_values = ("eta0_b", "kd", "a8")
    headline = ("eta0_b", "a1", "a8")

    def light(self) -> Light:
        return Light(kd=0.0)

    def curves(self, light: Light) -> list[Curve]:
        lines = self._fitted(light, ON_INLET, STRAIGHT)
        for bends in (("a2", "a8"), ("a8",), ()):
            for curve in self._fitted(light, Form(("eta0_b", "a1", *bends), ("a1", *bends))):
                if all(_is_clear(curve, name) for name in bends) and (curve.coefficients[1] > 0 or not bends):
                    return [*lines, curve]
        return lines

    def quoted(self, curves: list[Curve]) -> Curve | None:
        return next((curve for curve in curves if "eta0_b" in curve.form.names), None)

    def stated(self, curves: list[Curve]) -> Mapping[str, Value]:
        if (quoted := self.quoted(curves)) is None:
            return {}
        dropped = {"a2", "a8"} - set(quoted.form.losses) if self._bends(quoted.form.levels) else ()
        return {
            "kd": Value(0.0, note="only beam light counts"),
            **dict.fromkeys(dropped, Value(0.0, note="the points do not show it")),
        }

    def notes(self) -> list[str]:
        return ["efficiency is on the beam irradiance; only eta0_hem counts 15 % of diffuse light too"]

    def _bends(self, levels_fitted: int) -> bool:
        return bool(levels_fitted) and self._levels >= QUADRATIC.levels

    def _multiples(self, light: Light) -> Mapping[str, tuple[str, float]]:
        return {"eta0_hem": ("eta0_b", efficiency.hemispherical(1, 0))}


class LowConcentration(Equation):
    """Below a ratio of 20, beam and diffuse light count apart: `eta0_b (beam + kd diffuse)`."""

    own_values = ("eta0_b", "kd")
    headline = ("eta0_b", "kd", "eta0_hem", "a1", "a2")

    def kd(self) -> Value:
        """From the points if their skies differ enough, else rated, else the most that optics allow."""
        points, held = self.points, "mean" if "mean" in self.points else "inlet"
        diffuse, excess = diffuse_of(points.columns), points[held] - points["ambient"]
        terms = [points["irradiance"] - diffuse, diffuse, excess, excess**2][: 1 + self._levels]
        fit = regress(terms, points["efficiency"] * points["irradiance"], self.weights)
        varied = np.ptp(diffuse / points["irradiance"]) >= self.rules.plausible("kd-fitted-from")
        if fit and varied and fit.coefficients[0] > 0:
            peak, kd = fit.coefficients[0], float(fit.coefficients[1] / fit.coefficients[0])
            half = float(fit.half_width(np.array([[-kd, 1, 0, 0][: len(terms)]]) / peak)[0])
            if kd > 0 and half < self.rules.plausible("kd-range", self.facts) / 2:
                return Value(kd, ci95=(kd - half, kd + half))
        if rated := self.specimen.rated and self.specimen.rated.kd:
            return Value(rated, note="rated")
        return Value(1 / (self.specimen.concentration_ratio or 1), note="assumed: 1 / concentration ratio")

    def light(self) -> Light:
        return Light(kd=self.kd().value or 1.0)

    def stated(self, curves: list[Curve]) -> Mapping[str, Value]:
        return {"kd": self.kd()} if curves else {}

    def notes(self) -> list[str]:
        return ["each point's light is converted by kd to the reporting sky, with 15 % of diffuse light"]

    def _multiples(self, light: Light) -> Mapping[str, tuple[str, float]]:
        return {"eta0_b": ("eta0_hem", efficiency.beam_efficiency(1, light.kd))}


def equation_for(specimen: Specimen) -> type[Equation]:
    if specimen.kind == "concentrating":
        return BeamOnly if specimen.beam_only else LowConcentration
    return Unglazed if specimen.kind == "unglazed" else Equation
