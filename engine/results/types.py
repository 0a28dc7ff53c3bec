"""The keys of results.json. `heliotest schema results` is made from these, and from each method's `extras`.

To add a key, add it here, as `NotRequired` if earlier releases did not write it, and run `make schemas`.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NotRequired

from typing_extensions import TypedDict

from heliotest.engine.data.context import Source
from heliotest.engine.fit import ValueResult
from heliotest.knowledge.json_types import Interval, Number


class EffectResult(TypedDict):
    """One line of the budget of `method95`."""

    id: str
    effect: str
    range: Number
    """The half-width within which the effect plausibly lies."""
    unit: str
    sensitivity: Mapping[str, Number]
    """How far each value moves for one unit of the effect."""
    remedy: str
    """What to measure to remove it."""


class PointCounts(TypedDict):
    judged: int
    accepted: int
    rejected_by: Mapping[str, int]
    """How many windows each rule rejected."""


class Caveat(TypedDict):
    """Something to be said wherever a test's values are quoted."""

    id: str
    """simulated, impossible, unfinished, no-standard, corrected-values, deviations, wind, sky or indoor."""
    message: str


class OneTestResults(TypedDict):
    """What every test gives. Its method's `extras` stand beside these keys."""

    rules: str
    standard: NotRequired[str]
    """The rule file's title."""
    complete: bool
    points: PointCounts
    values: Mapping[str, ValueResult]
    from_calm: NotRequired[Mapping[str, ValueResult]]
    """Under ISO 9806:2025, where the wind has terms: `values` with it counted from calm, and without a7."""
    method_budget: NotRequired[Sequence[EffectResult]]
    notes: NotRequired[Sequence[str]]
    caveats: NotRequired[Sequence[Caveat]]
    beside: NotRequired[bool]
    """True if it only judged the run's samples beside the plan's tests. It then has no say in the verdict."""


def only_beside(test: str) -> str:
    """For someone who names a test that is shown with the results, but is not one of the record's own."""
    return (
        f"the {test} test only stood beside this run's own. "
        f"'heliotest analyze DIR --rules {test}' makes a record of it"
    )


def own_tests(results: Mapping[str, Any]) -> dict[str, Any]:
    """One specimen's results by test, without those that stand beside the plan's."""
    return {name: test for name, test in results["tests"].items() if not test.get("beside")}


class Remark(TypedDict):
    """Something that a standard still lacks, or a deviation from it."""

    id: str
    test: str | None
    message: str


class FindingResult(TypedDict):
    """Each kind of finding may add keys of its own, such as `evidence` and `fix`."""

    id: str
    channel: str | None
    message: str
    test: NotRequired[str]


class SpecimenFacts(TypedDict):
    name: str | None
    area: float
    """In m2."""
    area_basis: str


class CorrectionResult(TypedDict):
    what: str
    by: str
    reason: str
    date: str
    values: Sequence[Mapping[str, Any]]
    """Each result's `test`, `name` and `unit`, with its value `before` and `after`."""
    cautions: Sequence[str]


class OriginResult(TypedDict):
    """The record that an analysed log was exported from."""

    record: str | None
    source: str


class Amendments(TypedDict, total=False):
    corrections: Sequence[CorrectionResult]
    origin: OriginResult


class ItemResult(ValueResult):
    source: str
    """The test that it rests on, or `parts`. That test's caveats hold for it."""
    method: str


class _Heading(TypedDict):
    format: int
    source: Source
    complete: bool
    days: int | None


class SpecimenResults(_Heading, Amendments):
    specimen: SpecimenFacts
    missing: list[Remark]
    deviations: list[Remark]
    findings: list[FindingResult]
    tests: dict[str, OneTestResults]
    indoor: NotRequired[bool]
    """Whether the light came from a solar simulator."""
    items: NotRequired[Mapping[str, ItemResult]]
    """Where known: `peak_power`, `capacity`, `capacity_by_parts`, `t_stagnation`, `t_stagnation_curve`,
    `dp_linear` and `dp_quadratic`."""


class PlantTotal(TypedDict):
    """The arrays' power checks, weighted by area. Null where an array has no valid hour."""

    area: float
    measured: Number
    """In W/m2, as is `estimated`."""
    estimated: Number
    ratio: Number
    ratio_ci95: Interval
    ratio_safe: Number
    passed: bool | None
    """Null unless every array has a verdict."""
    heat: Number
    """In kWh, over the whole log."""
    estimated_light: bool


class SeveralResults(_Heading):
    """Of a setup that lists `specimens`."""

    specimens: Mapping[str, SpecimenResults]
    plant: NotRequired[Mapping[str, PlantTotal]]
    """By test."""
