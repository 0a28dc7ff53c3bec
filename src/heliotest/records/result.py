"""The results in a folder."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from heliotest import arguments
from heliotest.engine.results.types import own_tests
from heliotest.io.record import Record
from heliotest.io.record.reader import Reader
from heliotest.knowledge.errors import InputError, unknown
from heliotest.records.folders import Lease, lease_on, locate

if TYPE_CHECKING:
    import pandas as pd

REPORT_FILE = "report.html"


@dataclass(frozen=True)
class Result:
    """What a run or an analysis found, for all its specimens or for one."""

    results: dict[str, Any] = field(repr=False)
    """The content of results.json."""
    folder: Path
    _root: Path = field(repr=False)
    _specimen: str | None = field(repr=False)
    _details: Mapping[str, Any] = field(repr=False, compare=False)
    _lease: Lease | None = field(default=None, repr=False, compare=False)

    @property
    def complete(self) -> bool:
        """Whether the points meet the standard."""
        return bool(self.results["complete"])

    @property
    def report(self) -> Path:
        return self.folder / REPORT_FILE

    @property
    def specimens(self) -> dict[str, "Result"]:
        """Each specimen's own result by its id, if there are several."""
        return {
            name: replace(self, results=results, folder=self._root / name, _specimen=name)
            for name, results in self.results.get("specimens", {}).items()
        }

    def values(self, test: str | None = None) -> dict[str, float | None]:
        """A test's values by name, in the units that `results` states; None where one was not found.

        The test may be left out if there is only one. Raises InputError if there are several specimens.
        """
        test = arguments.optional(arguments.text, test, "test")
        if self.specimens:
            raise InputError(
                f"there are several specimens; choose one: .specimens[{next(iter(self.specimens))!r}]"
            )
        tests = self.results["tests"]
        if test is None and len(own_tests(self.results)) > 1:
            raise InputError(f"there are several tests; name one of {', '.join(tests)}")
        if (name := test or next(iter(tests))) not in tests:
            raise InputError(unknown("test", name, tests))
        return {name: value["value"] for name, value in tests[name]["values"].items()}

    def points(self) -> "pd.DataFrame":
        """The accepted points, with the columns of points.csv."""
        from heliotest.records import exports

        with Record.open(self._root) as record:
            return exports.points_frame(record, self._specimen)

    def samples(self) -> "pd.DataFrame":
        """The samples, with the columns of `export samples`."""
        from heliotest.records import exports

        with Record.open(self._root) as record:
            return exports.samples_frame(record, self._specimen)


def results_of(results: dict[str, Any], specimen: str | None) -> dict[str, Any]:
    """One specimen's part of results.json."""
    return dict(results["specimens"][specimen]) if specimen else results


def truth_of(record: Reader) -> dict[str, Any]:
    """A simulation's true values, by specimen and test."""
    stated = (event.data["truth"] for event in reversed(record.events(kind="run")) if "truth" in event.data)
    return dict(next(stated, None) or {})


def current_assessment(record: Reader) -> dict[str, Any]:
    """The stored results as they were signed; for a run that has not ended, fresh ones."""
    if stored := record.assessment():
        return stored
    from heliotest.records.replay import assessment_of

    return assessment_of(record)


def result_from(root: Path, assessment: Mapping[str, Any], specimen: str | None = None) -> Result:
    # Absolute, so that the result outlives a change of the working folder.
    root = root.absolute()
    whole = Result(assessment["results"], root, root, None, assessment["details"], lease_on(root))
    return whole.specimens[specimen] if specimen else whole


def load(folder: arguments.Folder) -> Result:
    """The results so far of a run or an analysis, live or finished.

    Args:
        folder: The record's folder, DIR/ID for one specimen, or an earlier Result to bring up to date.

    Returns:
        The Result.

    Raises:
        InputError: The folder holds no record, or a damaged one.
    """
    root, specimen = locate(folder)
    with Record.open(root) as record:
        return result_from(root, current_assessment(record), specimen)
