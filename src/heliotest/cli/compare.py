"""`compare`, `datasheet` and `predict`."""

import textwrap
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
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
    from heliotest.records.compare import comparison

    with telling_of(page):
        summary, exhibits = comparison(folders, page)
    show_tables(summary, exhibits, json)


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
    test: Annotated[
        str | None, typer.Option(help="The test whose curve is quoted. By default a finished one.")
    ] = None,
    page: Page = None,
    json: JsonFlag = False,
) -> None:
    """Print parameters, power under three skies and the angle table."""
    from heliotest.records.compare import sheet_with_tables

    with telling_of(page):
        summary, tables = sheet_with_tables(folder, area, units, flow, page, test)
    show_tables(summary, tables, json)


@app.command()
def predict(
    collector: Annotated[
        str, typer.Argument(metavar="DIR|SETUP", help="A folder of results, or a setup with rated values.")
    ],
    setup: Annotated[str, typer.Argument(metavar="SETUP", help="The log's setup file.")],
    logs: Annotated[list[Path], typer.Argument(metavar="LOG...", help="The logger's files.")],
    test: Annotated[
        str | None, typer.Option("--test", metavar="TEST", help="The test whose result is applied.")
    ] = None,
    page: Page = None,
    json: JsonFlag = False,
) -> None:
    """Set a log against what a tested or rated collector should give."""
    from heliotest.prediction import prediction_with_exhibits

    with telling_of(page):
        summary, exhibits = prediction_with_exhibits(collector, setup, logs, test, page)
    show_tables(summary, exhibits, json)


@contextmanager
def telling_of(page: Path | None) -> Iterator[None]:
    replaced = page is not None and page.exists()
    yield
    if page is not None:
        note(f"{'Replaced' if replaced else 'Wrote'} {page}")


def show_tables(summary: object, exhibits: "Sequence[Figure | Table]", json: bool) -> None:
    from heliotest.engine.fit import Table
    from heliotest.io.report.numbers import column

    if json:
        print_json(summary)
        return
    for index, table in enumerate(exhibit for exhibit in exhibits if isinstance(exhibit, Table)):
        print("\n" * bool(index) + table.title)
        cells = zip(*map(column, zip(*table.rows, strict=True)), strict=True)
        print_table([list(table.header), *map(list, cells)])
        if table.caption:
            print(textwrap.fill(table.caption, 100, initial_indent="  ", subsequent_indent="  "))
