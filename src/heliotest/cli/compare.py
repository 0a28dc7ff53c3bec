"""`compare` and `datasheet`."""

import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from heliotest.cli.common import Folder, JsonFlag, note, print_json, print_table

if TYPE_CHECKING:
    from heliotest.engine.fit import Figure, Table

app = typer.Typer()

Page = Annotated[Path | None, typer.Option("--html", metavar="FILE", help="Also write it as a page.")]


@app.command()
def compare(
    folders: Annotated[list[Path], typer.Argument(metavar="DIR...", help="Folders of results, or DIR/ID.")],
    page: Page = None,
    json: JsonFlag = False,
) -> None:
    """Compare tests, a field with its lab curve, or water heaters."""
    from heliotest.records import compare as comparing

    summary, exhibits = comparing.compare(folders)
    _show("Comparison", summary if json else None, exhibits, page)


@app.command()
def datasheet(
    folder: Folder,
    area: Annotated[
        Literal["gross", "aperture", "absorber"] | None, typer.Option(help="The area that values refer to.")
    ] = None,
    units: Annotated[
        Literal["si", "ip"], typer.Option(case_sensitive=False, help="SI or inch-pound.")
    ] = "si",
    flow: Annotated[
        str | None, typer.Option(help="The flow for the line on inlet temperature, like '0.03 kg/s'.")
    ] = None,
    page: Page = None,
    json: JsonFlag = False,
) -> None:
    """Print parameters, power under three skies and the angle table."""
    from dataclasses import replace

    from heliotest.records import compare as comparing

    sheets = comparing.data_sheets(folder, area, units, flow)
    if len(sheets) == 1:
        (sheet,) = sheets.values()
        summary, tables = sheet.summary, sheet.tables
    else:
        summary = {"specimens": {name: sheet.summary for name, sheet in sheets.items()}}
        tables = [
            replace(t, title=f"{name}: {t.title}") for name, sheet in sheets.items() for t in sheet.tables
        ]
    title = ": ".join(filter(None, ("Data sheet", summary.get("specimen"))))
    _show(title, summary if json else None, tables, page)


def _show(title: str, summary: object, exhibits: "Sequence[Figure | Table]", page: Path | None) -> None:
    from heliotest.engine.fit import Table
    from heliotest.io.report.numbers import column

    if page is not None:
        _write(title, exhibits, page)
    if summary is not None:
        print_json(summary)
        return
    for index, table in enumerate(exhibit for exhibit in exhibits if isinstance(exhibit, Table)):
        print("\n" * bool(index) + table.title)
        cells = zip(*map(column, zip(*table.rows, strict=True)), strict=True)
        print_table([list(table.header), *map(list, cells)])
        if table.caption:
            print(textwrap.fill(table.caption, 100, initial_indent="  ", subsequent_indent="  "))


def _write(title: str, exhibits: "Sequence[Figure | Table]", page: Path) -> None:
    from heliotest.io.record import RECORD_FILE
    from heliotest.knowledge.errors import InputError
    from heliotest.records import outputs

    if page.suffix.lower() not in (".html", ".htm"):
        raise InputError("--html needs a file name that ends in .html", page)
    if page.name == "report.html" and page.with_name(RECORD_FILE).exists():
        raise InputError("this is a record's own report; choose another name", page)
    replaced = page.exists()
    outputs.write_exhibits(page, title, exhibits)
    note(f"{'Replaced' if replaced else 'Wrote'} {page}")
