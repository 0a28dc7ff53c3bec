from pathlib import Path
from typing import Annotated

import typer

import heliotest
from heliotest.cli.common import INCOMPLETE, Folder, Force, JsonFlag, Out, Sets, note

app = typer.Typer()


@app.command()
def analyze(
    setup: Annotated[
        str, typer.Argument(metavar="SETUP|DIR", help="A setup file, or a record to judge again.")
    ],
    logs: Annotated[list[Path] | None, typer.Argument(metavar="[LOG]...", help="The logger's files.")] = None,
    rules: Annotated[
        str | None, typer.Option("--rules", metavar="RULES", help="A shipped name or a file.")
    ] = None,
    test: Annotated[
        list[str] | None,
        typer.Option("--test", metavar="TEST", help="May be repeated; by default the rules' first."),
    ] = None,
    settings: Sets = None,
    out: Out = None,
    force: Force = False,
    json: JsonFlag = False,
) -> None:
    """Judge a log by a standard's rules, or judge a record again."""
    from heliotest import arguments
    from heliotest.cli.summary import show

    if logs:
        name = arguments.matches(logs[0])[0].name.partition(".")[0]
    else:
        name = f"{Path(setup).resolve().name.removeprefix('heliotest-')}-{Path(rules or 'again').stem}"
    result = heliotest.analyze(
        setup,
        logs or None,
        rules=rules,
        tests=test,
        settings=settings,
        out=out or Path(f"heliotest-{name}"),
        force=force,
    )
    show(result, json)
    raise typer.Exit(0 if result.complete else INCOMPLETE)


@app.command()
def append(
    folder: Folder,
    logs: Annotated[list[Path], typer.Argument(metavar="LOG...", help="The logger's newer files.")],
    json: JsonFlag = False,
) -> None:
    """Add newer samples to an analysis. Overlap is skipped, and contradiction refused."""
    from heliotest.cli.summary import show

    result = heliotest.append(folder, logs)
    note(f"Samples added: {result.added:,}. Readings added: {result.readings:,}.")
    if result.strays:
        note(f"Rows dropped as strays, weeks from all others: {result.strays:,}. Check the logger's clock.")
    show(result, json)
    raise typer.Exit(0 if result.complete else INCOMPLETE)
