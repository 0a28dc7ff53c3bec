"""The command verify."""

from dataclasses import asdict
from typing import Annotated

import typer

import heliotest
from heliotest.cli.common import Folder, JsonFlag, print_json

app = typer.Typer()
_DIFFERENT = 5
_MOST_SHOWN = 30


@app.command()
def verify(
    folder: Folder,
    signed: Annotated[
        str | None, typer.Option("--hash", metavar="HASH", help="The hash that a signed report prints.")
    ] = None,
    json: JsonFlag = False,
) -> None:
    """Check that a record and its files are intact, and that its results follow from its samples."""
    from heliotest.io.report.wording import counted

    found = heliotest.verify(folder, signed)
    if json:
        print_json(asdict(found))
    else:
        verdicts, points, files = (counted(n, thing.removesuffix("s")) for thing, n in found.checked.items())
        if not found.verified:
            print(f"Not verified: {counted(len(found.differences), 'difference')}.")
        else:
            print("Verified." if found.reproduced else "Verified as intact; other versions made its results.")
        print(
            f"Intact: the chain is whole, and vouches for {files}."
            if found.intact
            else "Not intact: the record or a file beside it is not as it was signed."
        )
        print(
            f"Reproduced: {verdicts} and {points} follow from the samples."
            if found.reproduced
            else "Not reproduced: this code derives something else from the samples."
        )
        for difference in found.differences[:_MOST_SHOWN]:
            print(f"  {difference.kind}: {difference.message}")
        if len(found.differences) > _MOST_SHOWN:
            print(f"  and {len(found.differences) - _MOST_SHOWN} more, which --json lists")
        print(*found.notes, f"Final hash: {found.hash or 'unreadable'}", sep="\n")
    raise typer.Exit(0 if found.verified else _DIFFERENT)
