"""The command verify."""

from dataclasses import asdict
from typing import Annotated

import typer

from heliotest.cli.common import Folder, JsonFlag, print_json

app = typer.Typer()
_DIFFERENT = 5


@app.command()
def verify(
    folder: Folder,
    signed: Annotated[
        str | None, typer.Option("--hash", metavar="HASH", help="The hash that a signed report prints.")
    ] = None,
    json: JsonFlag = False,
) -> None:
    """Check a record's hashes, and recompute its verdicts and results from its samples."""
    from heliotest.io.report.wording import counted
    from heliotest.records import verify as audit

    found = audit.verify(folder, signed)
    if json:
        print_json({"verified": not found.differences, **asdict(found)})
    else:
        if found.differences:
            print(f"Not verified: {counted(len(found.differences), 'difference')}.")
        else:
            verdicts, points, files = (
                counted(n, thing.removesuffix("s")) for thing, n in found.checked.items()
            )
            print(
                f"Verified: the chain is whole, {verdicts} and {points} follow from the samples, "
                f"and {files} from the record."
            )
        for difference in found.differences:
            print(f"  {difference.kind}: {difference.message}")
        print(*found.notes, f"Final hash: {found.hash or 'unreadable'}", sep="\n")
    raise typer.Exit(_DIFFERENT if found.differences else 0)
