"""Reads folders of results, for data sheets and comparisons."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import cast

from heliotest import arguments
from heliotest.engine.data.context import Context
from heliotest.engine.methods import curve_tests, names_for
from heliotest.engine.results.compare_collectors import Exhibits, compare_tests
from heliotest.engine.results.compare_field import compare_field
from heliotest.engine.results.compare_heaters import compare_heaters, side_by_side
from heliotest.engine.results.datasheet import DataSheet, System, data_sheet
from heliotest.io.record import RECORD_FILE
from heliotest.io.report.particulars import sheet_heading
from heliotest.knowledge.errors import InputError
from heliotest.knowledge.json_types import Json, finite
from heliotest.plans.plan import Flow
from heliotest.records.collectors import subjects_in
from heliotest.records.outputs import CUSTOMER_FILE, write_exhibits
from heliotest.records.result import REPORT_FILE


def _labels(folders: Sequence[Path]) -> list[str]:
    """The shortest ends of the paths that tell them apart."""
    paths = [folder.resolve() for folder in folders]
    for depth in range(1, max(len(path.parts) for path in paths) + 1):
        labels = ["/".join(path.parts[-depth:]) for path in paths]
        if len(set(labels)) == len(set(paths)):
            break
    return [label + "'" * labels[:index].count(label) for index, label in enumerate(labels)]


def _compared(folders: Sequence[Path]) -> tuple[Json, Exhibits]:
    """Collector tests against each other, a field against a curve, or a ranking of water heaters."""
    subjects = [
        s for folder, label in zip(folders, _labels(folders), strict=True) for s in subjects_in(folder, label)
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


def _data_sheets(
    folder: Path, basis: str | None, system: System, flow: str | None, test: str | None
) -> dict[str, DataSheet]:
    """By specimen id."""
    sheets = {}
    for subject in subjects_in(folder, str(folder)):
        tested, context = subject.tested, subject.context
        sheet = data_sheet(tested, basis, system, _mass_flow(flow, context) if flow else None, test)
        if sheet is None:
            raise InputError(
                f"a data sheet needs an efficiency curve ({', '.join(curve_tests())}) or an angle modifier, "
                "and these results have neither; 'heliotest status' says what they hold and lack",
                tested.label,
            )
        keys, heading = sheet_heading(context, subject.provenance, tested.results, sheet.summary["test"])
        sheets[context.specimen_id] = DataSheet(sheet.summary | keys, [heading, *sheet.tables])
    return sheets


def _mass_flow(text: str, context: Context) -> float:
    if context.fluid is None:
        raise InputError("--flow needs the fluid, which the setup does not name")
    try:
        return Flow.read(text).mass(context.specimen.area, context.fluid)
    except ValueError as error:
        raise InputError(f"--flow: {error}") from None


def write_page(html: object, title: str, exhibits: Exhibits, zone: str = "UTC") -> None:
    """Write the page that an `html` argument asks for, if it does."""
    if (page := arguments.optional(arguments.path, html, "html")) is None:
        return
    if page.suffix.lower() not in (".html", ".htm"):
        raise InputError("--html needs a file name that ends in .html", page)
    if page.name in (REPORT_FILE, CUSTOMER_FILE) and page.with_name(RECORD_FILE).exists():
        raise InputError("this is a record's own report; choose another name", page)
    write_exhibits(page, title, exhibits, zone)


def comparison(folders: Sequence[object], html: object) -> tuple[Json, Exhibits]:
    """`compare`, with the tables and plots that show it."""
    given = [path for group in folders for path in arguments.several(arguments.folder, group, "folders")]
    if not given:
        raise InputError("name the folders to compare")
    summary, exhibits = _compared([match for path in given for match in arguments.matches(path)])
    write_page(html, "Comparison", exhibits)
    return finite(summary), exhibits


def compare(
    *folders: arguments.Folder | Sequence[arguments.Folder], html: arguments.Location | None = None
) -> Json:
    """Tell whether collector tests differ, set a field against its curve, or rank water heaters.

    Args:
        folders: Records' folders, DIR/ID, globs or Results, one by one or as a list.
        html: A file to write the tables and plots to, as a page.

    Returns:
        What `compare --json` prints. Its `kind` says which of the three comparisons it is.

    Raises:
        InputError: An argument is wrong, a folder holds no record, or the records cannot be compared.
    """
    return comparison(folders, html)[0]


def sheet_with_tables(
    folder: object, area: object, units: object, flow: object, html: object, test: object = None
) -> tuple[Json, Exhibits]:
    """`datasheet`, with the tables that show it."""
    basis = None if area is None else arguments.choice(area, "area", ("gross", "aperture", "absorber"))
    system = cast(System, arguments.choice(arguments.text(units, "units").lower(), "units", ("si", "ip")))
    if not isinstance(flow, str | None):
        flow = f"{arguments.number(flow, 'flow')} kg/s"
    sheets = _data_sheets(
        arguments.folder(folder), basis, system, flow, arguments.optional(arguments.text, test, "test")
    )
    if len(sheets) == 1:
        (sheet,) = sheets.values()
        summary, tables = sheet.summary, list(sheet.tables)
    else:
        summary = {"specimens": {name: sheet.summary for name, sheet in sheets.items()}}
        tables = [
            replace(t, title=f"{name}: {t.title}") for name, sheet in sheets.items() for t in sheet.tables
        ]
    write_page(html, ": ".join(filter(None, ("Data sheet", summary.get("specimen")))), [*tables])
    return finite(summary), [*tables]


def datasheet(
    folder: arguments.Folder,
    *,
    area: str | None = None,
    units: str = "si",
    flow: float | str | None = None,
    test: str | None = None,
    html: arguments.Location | None = None,
) -> Json:
    """A collector's parameters, its power under three skies, and its angle table.

    Args:
        folder: The record's folder, DIR/ID for one specimen, or a Result.
        area: "gross", "aperture" or "absorber": the area that values refer to. By default the test's.
        units: "si", or "ip" for inch-pound units.
        flow: The flow for the line on inlet temperature: a number in kg/s, or text like "2 l/min".
        test: The test whose curve is wanted. By default a finished one comes before an unfinished one.
        html: A file to write the sheet to, as a page.

    Returns:
        What `datasheet --json` prints. Several specimens come under `specimens`, by id.

    Raises:
        InputError: An argument is wrong, or the record has neither an efficiency curve nor an angle modifier.
    """
    return sheet_with_tables(folder, area, units, flow, html, test)[0]
