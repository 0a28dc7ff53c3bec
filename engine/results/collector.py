"""A tested or rated collector, ready to be applied to other weather: its equation, doubt and caveats."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from heliotest.engine.data.context import Context
from heliotest.engine.methods import curve_tests
from heliotest.engine.methods.field.rating import Rating
from heliotest.engine.results.performance import (
    LOSS,
    Parameter,
    Performance,
    Tested,
    angle_sources,
    measured_performance,
    rated_performance,
)
from heliotest.engine.results.plausibility import against_rating
from heliotest.knowledge.arrays import Array
from heliotest.knowledge.errors import InputError
from heliotest.knowledge.physics import efficiency, iam
from heliotest.plans.setup import Rated, Specimen

STANDARD_CAPACITY_RATE = 0.02 * 4180
"""W/(m2 K): water at the flow per area that ASHRAE 93 and ISO 9806 test at."""
_TERMS = tuple(f"a{term}" for term in range(1, 9))
_ON_INLET = {"eta0_b": "fr_ta", "eta0_hem": "fr_ta", "a1": "fr_ul"}
_FLAT = {89.0: 1.0}
_NO_KD = "kd is not known, so diffuse light counts like the beam."
_STEP = 0.1  # of a doubt: small enough for a quantity to follow in a straight line


@dataclass(frozen=True)
class Collector:
    """Values are in SI units, on mean fluid temperature and on the area of `specimen`."""

    label: str
    specimen: Specimen
    """Its name, kind, area and the area's basis."""
    performance: Performance
    """The parameters with their units, doubts and sources, as the data sheet has them."""
    optics: Rated
    """The beam's modifier alone: `iam`, the two tables of tubes, `b0`, or nothing."""
    caveats: Sequence[str] = ()
    """What must be said beside whatever is computed from it."""
    tested: Tested | None = None
    """The results that it comes from; None for a rating."""

    @property
    def test(self) -> str | None:
        """The test that gave the curve; None for a rating."""
        return self.performance.test

    @property
    def complete(self) -> bool:
        """False if that test is unfinished."""
        return not (self.tested and self.test) or bool(self.tested.tests[self.test].get("complete", True))

    @property
    def capacity_rate(self) -> float:
        """The test's flow times heat capacity over area, in W/(m2 K); NaN for a rating."""
        if not (self.tested and self.test):
            return np.nan
        return self.tested.mean(self.test, "flow", "heat_capacity") / self.specimen.area

    @cached_property
    def numbers(self) -> dict[str, float]:
        """What the equation reads: `eta0_b` and `kd` or else `eta0_hem`, `b0`, and `a1` to `a8`."""
        known = self.performance.numbers
        peak = ("eta0_b", "kd") if {"eta0_b", "kd"} <= known.keys() else ("eta0_hem",)
        return {name: known[name] for name in (*peak, "b0", *_TERMS) if name in known}

    @property
    def angles(self) -> tuple[str, ...]:
        """The channels that `modifier` reads: `incidence`, or `longitudinal` and `transversal`, or none."""
        return Rating(self.optics, 2).angles

    def modifier(self, angles: Mapping[str, Array]) -> Array | float:
        """The beam's modifier, at angles in degrees."""
        return Rating(self.optics, 2).beam_modifier(angles)

    def mean_modifier(self, incidence: Array) -> Array:
        """By incidence alone, in degrees: for tubes, the mean over all directions."""
        slope, around = np.tan(np.radians(incidence)), np.radians(np.arange(2.5, 90, 5))[:, None]
        angles = {
            "incidence": incidence + 0 * around,
            "longitudinal": np.degrees(np.arctan(slope * np.cos(around))),
            "transversal": np.degrees(np.arctan(slope * np.sin(around))),
        }
        mean = np.mean(self.modifier(angles) + 0 * angles["incidence"], axis=0)
        return np.where(incidence < 90, mean, 0.0)

    def with_kd(self) -> "Collector":
        """Without a `kd` of its own, ISO 9806 takes the modifier's mean over the sky, if there is one."""
        if "kd" in self.numbers or not self.angles:
            return self
        kd = iam.diffuse_of_table(lambda angles: self.mean_modifier(np.asarray(angles, dtype=float)))
        parameters = {**self.performance.parameters, "kd": Parameter(kd, source="converted")}
        if "eta0_b" not in parameters:
            parameters["eta0_b"] = parameters["eta0_hem"].scaled(efficiency.beam_efficiency(1, kd))
        note = f"kd is not known, so the modifier's mean over the hemisphere, {kd:.3f}, stands for it."
        return replace(
            self,
            performance=replace(self.performance, parameters=parameters),
            caveats=[note if text == _NO_KD else text for text in self.caveats],
        )

    def power(
        self,
        beam: ArrayLike,
        diffuse: ArrayLike,
        difference: ArrayLike,
        angles: Mapping[str, Array] | None = None,
        wind: ArrayLike = efficiency.REFERENCE_WIND,
        longwave: ArrayLike = 0.0,
    ) -> Array:
        """Steady W/m2, which may be negative. Without `angles`, at normal incidence.

        `beam` and `diffuse` are W/m2 in the plane, `difference` the mean fluid's K above ambient,
        `wind` in m/s, and `longwave` the W/m2 beyond a black body at ambient.
        """
        modifier = 1.0 if angles is None else self.modifier(angles)
        return efficiency.power(self.numbers, beam, diffuse, difference, wind, longwave, modifier)

    @cached_property
    def doubts(self) -> dict[str, float]:
        """The 95 % half-width in all, of those `numbers` that have one."""
        parameters = self.performance.parameters
        return {name: half for name in self.numbers if (half := parameters[name].u95 or parameters[name].fit)}

    @cached_property
    def correlation(self) -> Array | None:
        """Of the errors of `doubts`, in their order; None where the results do not tell."""
        own = self.tested.tests[self.test] if self.tested and self.test else {}
        names = list(self.doubts)
        if stated := own.get("correlation"):
            names = [_ON_INLET.get(name, name) for name in names] if "fr_ul" in stated else names
            return np.array([[stated.get(a, {}).get(b) or float(a == b) for b in names] for a in names])
        return _correlation_of_curve(own.get("curve") or (), self.doubts)

    @property
    def covariance(self) -> Array:
        """Of `doubts`, on their 95 % scale. Without `correlation` they count as independent."""
        halves = np.array(list(self.doubts.values()))
        related = np.eye(len(halves)) if self.correlation is None else self.correlation
        return np.asarray(np.outer(halves, halves) * related)

    def doubt(self, quantity: Callable[["Collector"], ArrayLike]) -> Array | None:
        """The 95 % half-width of a number or array that is computed from it; None if no doubt is known."""
        if not self.doubts:
            return None
        centre = np.asarray(quantity(self), dtype=float)
        slopes = np.array(
            [
                (quantity(self.moved(name, _STEP * half)) - centre) / (_STEP * half)
                for name, half in self.doubts.items()
            ]
        )
        return np.asarray(
            np.sqrt(np.maximum(np.einsum("i...,ij,j...->...", slopes, self.covariance, slopes), 0))
        )

    def moved(self, name: str, shift: float) -> "Collector":
        """With one of `numbers` changed. A table of the modifier follows `b0`."""
        parameters, optics = dict(self.performance.parameters), self.optics
        parameters[name] = replace(parameters[name], value=parameters[name].value + shift)
        if name == "b0":
            changes: dict[str, Any] = {"b0": None if optics.b0 is None else optics.b0 + shift}
            for key in ("iam", "iam_longitudinal"):
                table = getattr(optics, key) or {}
                changes[key] = {
                    a: k and k - shift * float(iam.secant_excess(a)) for a, k in table.items()
                } or None
            optics = optics.model_copy(update=changes)
        return replace(self, performance=replace(self.performance, parameters=parameters), optics=optics)


def _correlation_of_curve(curve: Sequence[Mapping[str, Any]], doubts: Mapping[str, float]) -> Array | None:
    """What makes the parameters' doubts give those of a steady-state curve's rows, under the blue sky."""
    rows = [row for row in curve if row.get("u95")]
    above, blue = np.array([row["difference"] for row in rows]), sum(efficiency.SKIES["blue"])
    peak = np.ones(len(rows))
    slopes = {
        "eta0_hem": peak,
        "eta0_b": peak,
        "a1": -above / blue,
        "a2": -(above**2) / blue,
        "a8": -(above**4) / blue,
    }
    names = list(doubts)
    shifts = {names.index(name): slopes[name] * doubts[name] for name in names if name in slopes}
    pairs = [(i, j) for i in shifts for j in shifts if i < j]
    if not pairs or len(rows) <= len(pairs):
        return None
    variance = np.array([row["u95"] for row in rows]) ** 2
    design = np.column_stack([2 * shifts[i] * shifts[j] / variance for i, j in pairs])
    wanted = 1 - sum(shift**2 for shift in shifts.values()) / variance
    matrix = np.eye(len(names))
    for (i, j), value in zip(pairs, np.linalg.lstsq(design, wanted)[0], strict=True):
        matrix[i, j] = matrix[j, i] = np.clip(value, -1, 1)
    strengths, modes = np.linalg.eigh(matrix)
    return np.asarray((modes * np.maximum(strengths, 0)) @ modes.T)


def tested_collector(tested: Tested, test: str | None = None) -> Collector:
    """From the named test, or else the best that gives a curve. Raises InputError if there is none to use."""
    performance, specimen = measured_performance(tested, chosen=test), tested.specimen
    if not performance.has_curve or performance.test is None:
        raise InputError(
            f"an efficiency curve ({test or ', '.join(curve_tests())}) is needed, and there is none; "
            "'heliotest status' says what they hold and lack",
            tested.label,
        )
    for need in tested.results.get("missing", ()):
        if need["test"] == performance.test and need["id"].startswith("impossible-"):
            raise InputError(
                f"the {performance.test} result cannot be true; 'heliotest status' says why", tested.label
            )
    own = tested.parameters(performance.test)
    if "kd" in own and "kd" not in performance.parameters:
        # The air test's line has its own kd, which the data sheet does not quote.
        beam = performance.parameters["eta0_hem"].scaled(efficiency.beam_efficiency(1, own["kd"].value))
        performance = replace(
            performance, parameters={**performance.parameters, "eta0_b": beam, "kd": own["kd"]}
        )
    sources = dict.fromkeys([performance.test or "", *(p.source for p in performance.parameters.values())])
    notes = [*tested.caveats(*sources), *performance.notes]
    along, across = (dict(performance.angles.get(plane, {})) for plane in ("longitudinal", "transversal"))
    tabulated = any(own.get("iam_tested_to") for own in angle_sources(tested.tests).values())
    if (
        along == across
        and "b0" in performance.parameters
        and not tabulated
        and _follows_b0(along, performance)
    ):
        optics = Rated(b0=performance.numbers["b0"])
    elif along or across:
        optics = _tables(along, across, specimen)
    elif (optics := _rated_optics(specimen)) != Rated():
        notes.append("The angle modifier is the rated one, and was not measured.")
    return _noted(Collector(tested.label, specimen, performance, optics, notes, tested))


def _follows_b0(table: Mapping[float, float], performance: Performance) -> bool:
    return np.allclose(iam.b0_form(list(table), performance.numbers["b0"]), list(table.values()), atol=1e-3)


def _tables(along: dict[float, float], across: dict[float, float], specimen: Specimen) -> Rated:
    if (along and across and along != across) or (across and specimen.kind == "evacuated-tube"):
        return Rated.model_construct(iam_longitudinal=along or _FLAT, iam_transversal=across)
    return Rated.model_construct(iam=along or across)


def _rated_optics(specimen: Specimen) -> Rated:
    rated = specimen.rated or Rated()
    along, across = rated.iam_longitudinal, rated.iam_transversal
    if rated.iam:
        return Rated(iam=rated.iam)
    if along and across:
        return Rated(iam_longitudinal=along, iam_transversal=across)
    if across and rated.b0 is not None:
        along = {float(angle): float(iam.b0_form(angle, rated.b0)) for angle in iam.TABLE_ANGLES}
    return _tables(along or {}, across or {}, specimen) if along or across else Rated(b0=rated.b0)


def rated_collector(label: str, context: Context, capacity_rate: float = STANDARD_CAPACITY_RATE) -> Collector:
    """From the setup's `rated`. `fr_ta` and `fr_ul` are taken to hold at `capacity_rate`, in W/(m2 K).

    Raises InputError if the rating lacks a curve, or says what no collector of its kind has.
    """
    specimen, objections = context.specimen, against_rating(context)
    if blocking := [objection.finding for objection in objections if objection.blocks]:
        raise InputError(
            " ".join(f"{finding.message} {finding.details['fix']}" for finding in blocking), label
        )
    if own := [name for name in specimen.arrays or () if specimen.array(name).rated != specimen.rated]:
        raise InputError(
            f"the array '{own[0]}' has a rating of its own, and one collector is needed; "
            "give a setup with just that under specimen.rated",
            label,
        )
    rated, notes = specimen.rated or Rated(), [objection.finding.message for objection in objections]
    changes: dict[str, float] = {"kd": 0.0} if specimen.beam_only and rated.kd is None else {}
    on_mean = rated.a1 is not None and (rated.eta0_b or rated.eta0_hem)
    if not on_mean and rated.fr_ta and rated.fr_ul is not None and capacity_rate > rated.fr_ul / 2:
        peak, changes["a1"] = efficiency.on_mean_temperature(rated.fr_ta, rated.fr_ul, capacity_rate)
        changes["eta0_b" if specimen.beam_only else "eta0_hem"] = peak
        notes.append(
            f"fr_ta and fr_ul are taken to hold at a flow times heat capacity of {capacity_rate:.3g} {LOSS}."
        )
    elif specimen.beam_only and rated.eta0_b is None and rated.eta0_hem and rated.kd is not None:
        changes["eta0_b"] = efficiency.beam_efficiency(rated.eta0_hem, rated.kd)
    rated = rated.model_copy(update=changes)
    performance = rated_performance(specimen.model_copy(update={"rated": rated}))
    if not performance.has_curve or (specimen.beam_only and rated.eta0_b is None):
        peak_name = "eta0_b" if specimen.beam_only else "eta0_b (or eta0_hem)"
        raise InputError(f"specimen.rated needs {peak_name} and a1, or else fr_ta and fr_ul", label)
    parameters = dict(performance.parameters)
    if rated.eta0_b is None and rated.eta0_hem and rated.kd is not None:
        parameters["eta0_b"] = Parameter(
            efficiency.beam_efficiency(rated.eta0_hem, rated.kd), source="converted"
        )
    performance = replace(performance, parameters=parameters)
    notes.append("The values are rated ones, and state no uncertainty.")
    return _noted(Collector(label, specimen, performance, _rated_optics(specimen), notes))


def _noted(collector: Collector) -> Collector:
    """With caveats for what the equation lacks."""
    lacking = {
        "No angle modifier is known, so slanting sun counts in full.": not collector.angles,
        "No longitudinal modifier is known, so it is taken as 1.": collector.optics.iam_longitudinal == _FLAT,
        _NO_KD: "kd" not in collector.numbers,
    }
    return replace(
        collector, caveats=[*collector.caveats, *(text for text, holds in lacking.items() if holds)]
    )
