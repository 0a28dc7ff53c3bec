"""One collector's performance, gathered from whichever tests its results hold."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from heliotest.engine.data.points import Points
from heliotest.engine.methods import Measurand, curve_tests, names_measuring
from heliotest.engine.results.caveats import caveats_of
from heliotest.engine.results.types import only_beside, own_tests
from heliotest.knowledge.errors import InputError
from heliotest.knowledge.json_types import Json
from heliotest.knowledge.physics import efficiency, iam, ratings
from heliotest.plans.setup import Specimen

LOSS = "W/(m2 K)"
CAPACITY = "J/(m2 K)"
_ISO_NAMES = ("eta0_hem", "eta0_b", "kd", "b0", *(f"a{term}" for term in range(1, 9)))
_PLANES = ("longitudinal", "transversal")


@dataclass(frozen=True)
class Parameter:
    value: float
    unit: str = "1"
    fit: float | None = None
    """Half the fit's 95 % interval."""
    u95: float | None = None
    source: str = ""
    method95: float | None = None

    @property
    def calibrated(self) -> bool:
        """Whether `u95` holds more than the fit's and the method's parts."""
        if self.u95 is None or self.method95 is None:
            return self.u95 is not None
        return not math.isclose(self.u95, math.hypot(self.fit or 0.0, self.method95))

    @classmethod
    def read(cls, entry: Json, source: str) -> "Parameter":
        interval = entry.get("ci95")
        half = (interval[1] - interval[0]) / 2 if interval else None
        return cls(
            entry["value"], entry.get("unit", "1"), half, entry.get("u95"), source, entry.get("method95")
        )

    def scaled(self, factor: float) -> "Parameter":
        halves = self.fit, self.u95, self.method95
        fit, u95, method95 = (None if half is None else half * factor for half in halves)
        return replace(self, value=self.value * factor, fit=fit, u95=u95, method95=method95)


@dataclass(frozen=True)
class Tested:
    """One specimen's results, with what the record knows beside them."""

    label: str
    results: Json
    specimen: Specimen
    points: Mapping[str, Points]

    def points_of(self, test: str) -> Points:
        return self.points.get(test, Points())

    @property
    def tests(self) -> Json:
        return own_tests(self.results)

    def caveats(self, *tests: str) -> list[str]:
        """What must be said with the values of these tests. Derived anew, as early records hold none."""
        found = (
            caveats_of(self.results, t, self.points_of(t), self.specimen) for t in tests if t in self.tests
        )
        return list(dict.fromkeys(caveat["message"] for caveats in found for caveat in caveats))

    def area(self, basis: str) -> float | None:
        areas = {str(name): area for name, area in self.specimen.areas.items()}
        return (areas | {self.specimen.area_basis: self.specimen.area}).get(basis)

    def factor(self, basis: str) -> float:
        """What a value per square metre is multiplied by to refer to that area."""
        if (area := self.area(basis)) is None:
            raise InputError(
                f"the {basis} area is not known, only the {self.specimen.area_basis} area of the results. "
                f"Add it to the setup's specimen, like 'areas: {{{basis}: 1.9 m2}}', and analyse again",
                self.label,
            )
        return self.specimen.area / area

    def parameters(self, test: str, factor: float = 1.0) -> dict[str, Parameter]:
        """A test's known values, those per square metre times `factor`."""
        return {
            name: Parameter.read(entry, test).scaled(factor if name in efficiency.PER_AREA else 1)
            for name, entry in self.tests.get(test, {}).get("values", {}).items()
            if entry["value"] is not None
        }

    def mean(self, test: str, *columns: str) -> float:
        """The mean, over a test's points, of the product of these columns."""
        points = self.points_of(test)
        return float(np.prod([points[name] for name in columns], axis=0).mean()) if len(points) else math.nan


@dataclass(frozen=True)
class Performance:
    """A collector's parameters in ISO 9806's form, on mean fluid temperature."""

    parameters: Mapping[str, Parameter]
    angles: Mapping[str, Mapping[float, float]] = field(default_factory=dict)
    """The beam's modifier in each plane."""
    test: str | None = None
    """The test that gave the curve."""
    hottest: float = math.nan
    """How far above ambient the curve was measured, in K."""
    notes: Sequence[str] = ()

    @property
    def numbers(self) -> dict[str, float]:
        return {name: parameter.value for name, parameter in self.parameters.items()}

    @property
    def has_curve(self) -> bool:
        return {"eta0_hem", "a1"} <= set(self.parameters)


def results_measuring(tests: Json, measurand: Measurand) -> Json:
    """The results of the first of `tests` that measures this; empty if none does."""
    return next((tests[name] for name in names_measuring(measurand) if name in tests), {})


def angle_sources(tests: Json) -> dict[str, Json]:
    """For each plane, the results whose table counts: a test of the modifier first, then a fitted curve."""
    fitted = [tests[name] for name in curve_tests() if tests.get(name, {}).get("iam_tested_to")]
    ranked = [results_measuring(tests, "angle-response"), *fitted]
    return {plane: results for results in reversed(ranked) for plane in results.get("iam") or ()}


def _candidates(tested: Tested, chosen: str | None) -> list[str]:
    """The tests whose curve may be quoted, in order: finished ones first, then by their rank."""
    held = [name for name in curve_tests() if name in tested.tests]
    if chosen is None:
        return sorted(held, key=lambda name: not tested.tests[name].get("complete", True))
    if chosen in tested.results["tests"] and chosen not in tested.tests:
        raise InputError(only_beside(chosen), tested.label)
    if chosen not in held:
        others = f"choose one of {', '.join(held)}" if held else "nor of any other"
        raise InputError(
            f"these results hold no efficiency curve of a test '{chosen}'; {others}", tested.label
        )
    return [chosen]


def measured_performance(tested: Tested, factor: float = 1.0, chosen: str | None = None) -> Performance:
    """Values per square metre are times `factor`. `chosen` names the test whose curve is wanted."""
    test = None
    found: dict[str, Parameter] = {}
    notes: list[str] = []
    for name in _candidates(tested, chosen):
        found, notes = _on_mean_temperature(tested, name, factor)
        if found:
            test = name
            break
    for other in names_measuring("angle-response", "step-response"):
        more = tested.parameters(other)
        found = found | {
            name: more[name] for name in ("kd", "b0", "tau") if name in more and name not in found
        }
    rated = tested.specimen.rated
    if test and "kd" not in found and rated and rated.kd is not None:
        found = found | {"kd": Parameter(rated.kd, source="rated")}
        notes = [*notes, "kd is the rated one, and was not measured."]
    elif (
        test and "kd" not in found and rated and rated.iam and tested.specimen.kind in ("glazed", "unglazed")
    ):
        kd = iam.diffuse_of_table(partial(iam.tabulated, table=rated.iam))
        found = found | {"kd": Parameter(kd, source="rated")}
        notes = [*notes, "kd is the rated modifier's mean over the sky, and was not measured."]
    capacities = capacities_of(tested, found["a1"].value / factor if "a1" in found else math.nan)
    if "a5" not in found and (capacity := next(iter(capacities.values()), None)):
        found["a5"] = replace(capacity.scaled(factor / tested.specimen.area), unit=CAPACITY)
    if "eta0_b" not in found and {"eta0_hem", "kd"} <= set(found):
        beam = found["eta0_hem"].scaled(efficiency.beam_efficiency(1, found["kd"].value))
        found["eta0_b"] = replace(beam, source="converted")
    points = tested.points_of(test) if test else Points()
    hottest = (
        float(np.max(np.fmax(points["mean"], points["inlet"]) - points["ambient"]))
        if len(points)
        else math.nan
    )
    tables = {plane: results["iam"][plane] for plane, results in angle_sources(tested.tests).items()}
    angles = {plane: {float(a): k for a, k in tables[plane].items()} for plane in _PLANES if plane in tables}
    ordered = {name: found[name] for name in (*_ISO_NAMES, "tau") if name in found}
    if not angles and found and tested.specimen.kind == "evacuated-tube" and rated and rated.iam_transversal:
        angles = {plane: dict(t) for plane, t in rated_performance(tested.specimen).angles.items()}
        notes = [*notes, "The angle modifiers are the rated ones, and were not measured."]
    return Performance(ordered, angles or _by_b0(ordered), test, hottest, notes)


def capacities_of(tested: Tested, a1: float) -> dict[str, Parameter]:
    """In J/K, where known: `capacity` from a step of light, then `capacity_by_parts`.

    `a1`, in W/(m2 K) on the specimen's own area, weighs the glazing.
    """
    trials = (tested.parameters(test) for test in names_measuring("step-response"))
    found = {name: value for own in trials for name, value in own.items() if name == "capacity"}
    by_parts = sum(ratings.part_weight(part.kind, a1) * part.capacity for part in tested.specimen.parts)
    return found | ({"capacity_by_parts": Parameter(by_parts, "J/K", source="parts")} if by_parts > 0 else {})


def rated_performance(specimen: Specimen) -> Performance:
    """What the setup's `rated` values say."""
    rated = specimen.rated
    if rated is None:
        return Performance({})
    given = {name: value for name in _ISO_NAMES if (value := getattr(rated, name)) is not None}
    if "eta0_hem" not in given and "eta0_b" in given:
        given["eta0_hem"] = efficiency.hemispherical(given["eta0_b"], given.get("kd", 1.0))
    found = {name: Parameter(value, source="rated") for name, value in given.items()}
    tables = zip(
        _PLANES, (rated.iam_longitudinal or rated.iam, rated.iam_transversal or rated.iam), strict=True
    )
    return Performance(found, {plane: table for plane, table in tables if table} or _by_b0(found))


def _by_b0(parameters: Mapping[str, Parameter]) -> dict[str, dict[float, float]]:
    if "b0" not in parameters:
        return {}
    table = {float(angle): float(iam.b0_form(angle, parameters["b0"].value)) for angle in iam.TABLE_ANGLES}
    return dict.fromkeys(_PLANES, table)


def _on_mean_temperature(tested: Tested, test: str, factor: float) -> tuple[dict[str, Parameter], list[str]]:
    own = tested.parameters(test, factor)
    diffuse = {"kd": own["kd"]} if "kd" in own else {}
    # Where only the beam counts, the straight line is on the beam, and so gives no eta0_hem.
    beam_only = "kd" in own and not own["kd"].value
    if "a1_linear" in own and not beam_only and not ("a2" in own and own["a2"].value > 0):
        note = "The points give no positive a2, so the straight line is quoted."
        return {"eta0_hem": own["eta0_linear"], "a1": own["a1_linear"], **diffuse}, [note]
    if {"eta0_hem", "a1"} <= set(own):
        # A term that was not fitted is left out, but a kd of 0 says that diffuse light is of no use.
        kept = [name for name in _ISO_NAMES if name in own and (own[name].value or name == "kd")]
        return {name: own[name] for name in kept}, []
    rate = tested.mean(test, "flow", "heat_capacity") / tested.specimen.area * factor
    if not ({"fr_ta", "fr_ul"} <= set(own) and rate > own["fr_ul"].value / 2):
        return {}, []
    stretch = efficiency.on_mean_temperature(1, own["fr_ul"].value, rate)[0]
    converted = {"eta0_hem": own["fr_ta"].scaled(stretch), "a1": own["fr_ul"].scaled(stretch)}
    note = "The curve was measured on inlet temperature, and is converted at the test's flow."
    return {name: replace(parameter, source="converted") for name, parameter in converted.items()}, [note]
