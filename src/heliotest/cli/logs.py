"""`read` and `init`: a first look at a log."""

from pathlib import Path
from typing import Annotated, Literal

import typer

import heliotest
from heliotest.cli.common import JsonFlag, note, print_json, print_table

app = typer.Typer()

LogPath = Annotated[
    Path, typer.Argument(metavar="LOG", help="A logger's file: text, gzip, xlsx, Parquet or TDMS.")
]
Decimal = Annotated[
    Literal["point", "comma"] | None, typer.Option(help="The decimal mark, where the file leaves it open.")
]
Encoding = Annotated[str | None, typer.Option(metavar="NAME", help="The encoding, if it is guessed wrongly.")]
Sheet = Annotated[str | None, typer.Option(metavar="NAME", help="The sheet of a workbook.")]


def _shown(text: object) -> str:
    """A log's words reach the terminal without their control characters."""
    if isinstance(text, float):
        return f"{text:.7g}"
    return "".join(letter if letter.isprintable() else "?" for letter in ("" if text is None else str(text)))


@app.command()
def read(
    log: LogPath,
    decimal: Decimal = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    json: JsonFlag = False,
) -> None:
    """Show how a log is understood."""
    found = heliotest.read(log, decimal=decimal, encoding=encoding, sheet=sheet)
    if json:
        print_json(found)
        return
    print(f"{log}: {found['rows']:,} rows")
    if found["start"]:
        step = f", every {found['step']:g} s" if found["step"] else ""
        print(f"from {found['start']} to {found['end']}{step}, by {_shown(' and '.join(found['time']))}")
    print()
    keys = ["number", "name", "unit", "first", "min", "max", "missing"]
    print_table(
        [["column", *keys[1:]], *([_shown(column[key]) for key in keys] for column in found["columns"])]
    )
    print()
    for remark in found["notes"]:
        print(f"  - {_shown(remark)}")


@app.command()
def init(
    log: LogPath,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Write it here, if that is free.")] = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    json: JsonFlag = False,
) -> None:
    """Draft a setup file for a log, on standard output."""
    text = heliotest.init(log, out=out, decimal=decimal, encoding=encoding, sheet=sheet)
    if json:
        print_json({"setup": text})
    elif not out:
        print(text, end="")
    note(
        f"Fill in the blanks, check the guesses, then: heliotest analyze {out or 'SETUP'} {log} --rules RULES"
    )
