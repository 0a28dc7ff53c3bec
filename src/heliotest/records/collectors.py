"""Finds the collectors that a command's DIR or SETUP stands for."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from heliotest import arguments
from heliotest.engine.data.context import Context
from heliotest.engine.results.caveats import titled
from heliotest.engine.results.collector import (
    STANDARD_CAPACITY_RATE,
    Collector,
    rated_collector,
    tested_collector,
)
from heliotest.engine.results.performance import Tested
from heliotest.io.report.subject import Provenance
from heliotest.knowledge.errors import InputError
from heliotest.plans.setup import load_setup
from heliotest.records.folders import locate, open_folder
from heliotest.records.header import RecordHeader
from heliotest.records.reporting import provenance_of
from heliotest.records.result import current_assessment, results_of


@dataclass(frozen=True)
class Subject:
    """One specimen of a record."""

    tested: Tested
    context: Context
    provenance: Provenance

    def holds(self, tests: Sequence[str]) -> bool:
        return bool(set(tests) & set(self.tested.tests))


def subjects_in(folder: Path, label: str) -> list[Subject]:
    subjects = []
    with open_folder(folder) as (record, specimens):
        definition, assessment = RecordHeader.from_header(record.header), current_assessment(record)
        for specimen in specimens:
            context = definition.context(specimen)
            points = {test: record.points(specimen, test) for test in definition.tests}
            name = f"{label}/{specimen}" if len(specimens) > 1 else label
            results = titled(results_of(assessment["results"], specimen), assessment["details"][specimen])
            tested = Tested(name, results, context.specimen, points)
            subjects.append(Subject(tested, context, provenance_of(record, definition)))
    return subjects


def collectors_of(
    source: object, test: str | None = None, capacity_rate: float = STANDARD_CAPACITY_RATE
) -> dict[str, Collector]:
    """By specimen id, which is '' for an only one.

    Args:
        source: A record's folder, DIR/ID or a Result; or a setup with `rated` values.
        test: The test whose curve is wanted. By default a finished one comes before an unfinished one.
        capacity_rate: Flow times heat capacity over area, in W/(m2 K), at which a rated `fr_ta` holds.

    Raises:
        InputError: There is no efficiency curve, or one that cannot be true.
    """
    if folder := folder_of(source):
        subjects = subjects_in(folder, str(folder))
        return {s.context.specimen_id: tested_collector(s.tested, test) for s in subjects}
    named = arguments.document(source, "collector")
    label = str(named) if isinstance(named, str | Path) else "setup"
    if test is not None:
        raise InputError(
            "a setup holds no tests to choose from; give the folder of a run or an analysis", label
        )
    setup = load_setup(named)
    return {
        name: rated_collector(
            f"{label}: {name}" if name else label, Context(setup, (), math.nan, name), capacity_rate
        )
        for name in setup.by_id
    }


def collector_of(
    source: object, test: str | None = None, capacity_rate: float = STANDARD_CAPACITY_RATE
) -> Collector:
    """As `collectors_of`, where there must be only one."""
    found = collectors_of(source, test, capacity_rate)
    if len(found) > 1:
        raise InputError(
            f"there are several specimens ({', '.join(found)}); give one as DIR/ID, or a setup with only one"
        )
    return next(iter(found.values()))


def folder_of(source: object) -> Path | None:
    """None if it is to be read as a setup."""
    if isinstance(source, Mapping) or hasattr(source, "read"):
        return None
    path = arguments.folder(source, "collector")
    return path if path.is_dir() or (not path.exists() and locate(path)[1]) else None
