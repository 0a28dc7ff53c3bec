"""Reads folders of results, for data sheets and comparisons."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from heliotest.engine.data.context import Context
from heliotest.engine.methods import curve_tests, names_for
from heliotest.engine.results.compare_collectors import Exhibits, compare_tests
from heliotest.engine.results.compare_field import compare_field
from heliotest.engine.results.compare_heaters import compare_heaters, side_by_side
from heliotest.engine.results.datasheet import DataSheet, System, data_sheet
from heliotest.engine.results.performance import Tested
from heliotest.knowledge.errors import InputError
from heliotest.plans.plan import Flow
from heliotest.records.folders import open_folder
from heliotest.records.header import RecordHeader
from heliotest.records.result import current_assessment, results_of


@dataclass(frozen=True)
class _Subject:
    tested: Tested
    context: Context

    def holds(self, tests: Sequence[str]) -> bool:
        return bool(set(tests) & set(self.tested.tests))


def _read(folder: Path, label: str) -> list[_Subject]:
    subjects = []
    with open_folder(folder) as (record, specimens):
        definition, results = RecordHeader.from_header(record.header), current_assessment(record)["results"]
        for specimen in specimens:
            context = definition.context(specimen)
            points = {test: record.points(specimen, test) for test in definition.tests}
            name = f"{label}/{specimen}" if len(specimens) > 1 else label
            tested = Tested(name, results_of(results, specimen), context.specimen, points)
            subjects.append(_Subject(tested, context))
    return subjects


def _labels(folders: Sequence[Path]) -> list[str]:
    """The shortest ends of the paths that tell them apart."""
    paths = [folder.resolve() for folder in folders]
    for depth in range(1, max(len(path.parts) for path in paths) + 1):
        labels = ["/".join(path.parts[-depth:]) for path in paths]
        if len(set(labels)) == len(set(paths)):
            break
    return [label + "'" * labels[:index].count(label) for index, label in enumerate(labels)]


def compare(folders: Sequence[Path]) -> tuple[dict[str, Any], Exhibits]:
    """Collector tests against each other, a field against a curve, or a ranking of water heaters."""
    subjects = [
        s for folder, label in zip(folders, _labels(folders), strict=True) for s in _read(folder, label)
    ]
    heaters = [subject.holds(names_for("heater")) for subject in subjects]
    if all(heaters):
        results = {subject.tested.label: subject.tested.results for subject in subjects}
        return {"kind": "heaters", **compare_heaters(results)[0]}, side_by_side(results)
    if any(heaters):
        label = subjects[heaters.index(True)].tested.label
        raise InputError("this is a water heater's test, which cannot be compared with a collector's", label)
    fields = [subject for subject in subjects if subject.holds(names_for("field"))]
    labs = [subject.tested for subject in subjects if not subject.holds(names_for("field"))]
    if len(fields) == 1 and len(labs) <= 1:
        return compare_field(fields[0].tested, labs[0] if labs else None, fields[0].context.tolerances)
    if fields and labs:
        raise InputError("compare one field with one laboratory test at a time")
    if len(subjects) < 2:
        raise InputError("give a second folder to compare this one with", folders[0])
    return compare_tests([subject.tested for subject in subjects])


def data_sheets(folder: Path, basis: str | None, system: System, flow: str | None) -> dict[str, DataSheet]:
    """By specimen id."""
    sheets = {}
    for subject in _read(folder, str(folder)):
        tested, context = subject.tested, subject.context
        sheet = data_sheet(tested, basis, system, _mass_flow(flow, context) if flow else None)
        if sheet is None:
            raise InputError(
                f"a data sheet needs an efficiency curve ({', '.join(curve_tests())}) or an angle modifier, "
                "and these results have neither; 'heliotest status' says what they hold and lack",
                tested.label,
            )
        sheets[context.specimen_id] = sheet
    return sheets


def _mass_flow(text: str, context: Context) -> float:
    if context.fluid is None:
        raise InputError("--flow needs the fluid, which the setup does not name")
    try:
        return Flow.read(text).mass(context.specimen.area, context.fluid)
    except ValueError as error:
        raise InputError(f"--flow: {error}") from None
