"""The commands exclude and correct."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import heliotest
from heliotest.cli import summary
from heliotest.cli.common import Folder, JsonFlag, note, print_json, print_table

if TYPE_CHECKING:
    from heliotest.records.amending import Amendment

app = typer.Typer()

By = Annotated[str, typer.Option(metavar="NAME", help="Who answers for it.")]
Reason = Annotated[str, typer.Option(metavar="TEXT", help="Why; the report shows it.")]
DryRun = Annotated[
    bool, typer.Option("--dry-run", help="Show the points and values that would change, and write nothing.")
]
_MOST_POINTS = 20


def _print_changes(result: "Amendment") -> None:
    from heliotest.io.report import wording

    for fate in ("lost", "gained"):
        if points := result.changes["points"][fate]:
            print(f"\nPoints {fate}:")
            rows = [
                [_owner(point), " to ".join(dict.fromkeys((point["start"], point["end"])))]
                for point in points
            ]
            print_table(rows[:_MOST_POINTS])
            if len(rows) > _MOST_POINTS:
                print(f"  and {len(rows) - _MOST_POINTS} more; --json lists them")
    if values := result.changes["values"]:
        print("\nValues:")
        rows = [[_owner(row), row["name"], *wording.before_and_after(row), _unit(row)] for row in values]
        print_table([["", "", "before", "after", "unit"], *rows])
    else:
        print("\nNo value would change.")
    for one in result.specimens.values() or [result]:
        print(f"\n{one._specimen + ': ' if one._specimen else ''}{wording.standing(one.results)[1]}.")


def _owner(item: dict[str, str]) -> str:
    return f"{item['specimen'] or ''} {item['test']}".strip()


def _unit(row: dict[str, str]) -> str:
    return "" if row["unit"] == "1" else row["unit"]


def _show(result: "Amendment", done: str, proposed: str, json: bool) -> None:
    from heliotest.io.report.wording import counted

    changes = result.changes
    lost, gained, altered = (len(changes["points"][fate]) for fate in ("lost", "gained", "altered"))
    effect = f"{counted(lost, 'accepted point')} lost, {gained:,} gained, {altered:,} altered."
    if not result.dry_run:
        note(f"{done}: {changes['what']}.\n{effect}")
    elif not json:
        print(f"Dry run; nothing was written. {proposed}: {changes['what']}.\n{effect}")
    for caution in changes["cautions"]:
        note(f"Caution: {caution}")
    if not result.dry_run:
        summary.show(result, json)
    elif json:
        print_json({"dry_run": True, **changes, "results": result.results})
    else:
        _print_changes(result)


@app.command()
def exclude(
    folder: Folder,
    start: Annotated[str, typer.Argument(metavar="FROM", help="A time like 2024-06-03T11:30, or a date.")],
    end: Annotated[str, typer.Argument(metavar="TO", help="The same; both ends are excluded.")],
    by: By,
    reason: Reason,
    dry_run: DryRun = False,
    json: JsonFlag = False,
) -> None:
    """Leave a span out of the results, for good. Its samples stay in the record."""
    _show(heliotest.exclude(folder, start, end, by, reason, dry_run=dry_run), "Excluded", "To exclude", json)


@app.command()
def correct(
    folder: Folder,
    by: By,
    reason: Reason,
    channel: Annotated[
        str | None, typer.Argument(metavar="[CHANNEL]", help="Such as irradiance, A.inlet or tank:2.")
    ] = None,
    scale: Annotated[float | None, typer.Option(metavar="X", help="Multiplies each reading.")] = None,
    offset: Annotated[
        str | None, typer.Option(metavar="Q", help="Is then added. With its unit, like '-0.15 K'.")
    ] = None,
    start: Annotated[
        str | None, typer.Option("--from", metavar="TIME", help="By default, all samples are corrected.")
    ] = None,
    end: Annotated[str | None, typer.Option("--to", metavar="TIME", help="Both ends are included.")] = None,
    setup: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="In place of a channel: a mended area, fluid, uncertainty or lab."),
    ] = None,
    dry_run: DryRun = False,
    json: JsonFlag = False,
) -> None:
    """Correct a channel's readings, or the setup. The stored samples stay as they are."""
    result = heliotest.correct(
        folder, channel, scale=scale, offset=offset, start=start, end=end, setup=setup,
        by=by, reason=reason, dry_run=dry_run,
    )  # fmt: skip
    _show(result, "Corrected", "To correct", json)
