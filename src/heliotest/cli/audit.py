"""The commands verify and exclude."""

from dataclasses import asdict
from typing import Annotated

import typer

from heliotest.cli import summary
from heliotest.cli.common import Folder, JsonFlag, note, print_json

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


@app.command()
def exclude(
    folder: Folder,
    start: Annotated[str, typer.Argument(metavar="FROM", help="A time like 2024-06-03T11:30, or a date.")],
    end: Annotated[str, typer.Argument(metavar="TO", help="The same; both ends are excluded.")],
    by: Annotated[str, typer.Option(metavar="NAME", help="Who answers for it.")],
    reason: Annotated[str, typer.Option(metavar="TEXT", help="Why; the report shows it.")],
    json: JsonFlag = False,
) -> None:
    """Leave a span out of the results, for good. Its samples stay in the record."""
    from heliotest.io.report.wording import counted
    from heliotest.records import exclude as exclusion

    result, touched = exclusion.exclude(folder, start, end, by, reason)
    note(f"Excluded; the span touched {counted(touched, 'accepted point')}.")
    summary.show(result, json)
