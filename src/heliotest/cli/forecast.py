import calendar
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

import heliotest
from heliotest.cli.common import JsonFlag, Sets, note, print_json, print_table
from heliotest.cli.terminal import unfiltered

app = typer.Typer()


@app.command()
def forecast(
    plan: Annotated[
        str, typer.Argument(metavar="PLAN", help="A shipped name, such as collector, or a file.")
    ],
    weather: Annotated[tuple[str, Path], typer.Option(metavar="SETUP LOG", help="The site's past weather.")],
    rules: Annotated[
        list[str] | None,
        typer.Option("--rules", metavar="RULES", help="May be repeated. By default each shipped standard."),
    ] = None,
    rig: Annotated[str | None, typer.Option("--rig", metavar="RIG", help="A simulated one.")] = None,
    setup: Annotated[str | None, typer.Option("--setup", metavar="SETUP", help="What is tested.")] = None,
    settings: Sets = None,
    month: Annotated[
        list[int] | None, typer.Option(metavar="N", help="Only starts in this month. May be repeated.")
    ] = None,
    starts: Annotated[int, typer.Option(metavar="N", help="Campaigns to start in each month.")] = 1,
    days: Annotated[int, typer.Option(metavar="N", help="Give a campaign up after this many days.")] = 45,
    order: Annotated[str, typer.Option(metavar="planned|fixed", help="As for run.")] = "planned",
    json: JsonFlag = False,
) -> None:
    """Tell from a site's past weather how many days a plan takes, by standard and starting month."""
    found = heliotest.forecast(
        plan,
        weather,
        rules=rules,
        rig=rig,
        setup=setup,
        settings=settings,
        months=month,
        starts=starts,
        days=days,
        order=order,
        progress=_progress,
    )
    if json:
        print_json(found)
    else:
        _show(found)


def _progress(done: int, total: int) -> None:
    if sys.stderr.isatty():
        line = f"\r{done} of {total} campaigns simulated"
        print(line, end="\n" * (done == total), file=unfiltered(sys.stderr))
    elif done * 10 // total > (done - 1) * 10 // total:
        note(f"{done} of {total} campaigns simulated")


def _cell(month: dict[str, Any]) -> str:
    if month["longest"] is None:
        return "-"
    return f">{month['longest']}" if month["days"] is None else str(month["days"])


def _show(found: dict[str, Any]) -> None:
    standards: dict[str, Any] = found["standards"]
    months = [calendar.month_abbr[month["month"]] for month in next(iter(standards.values()))["months"]]
    print(f"Days for {', '.join(found['tests'])} in the {found['order']} order, by starting month\n")
    rows = [["standard", *months, "costliest rule"]]
    for name, one in standards.items():
        rule = one["costliest_rule"]
        cost = f"{rule} ({one['hours_lost'][rule]:.1f} h)" if rule else "none"
        rows.append([name, *map(_cell, one["months"]), cost])
    print_table(rows)
    print("\nThe hours are those in which that rule alone barred a point, in an average campaign.")
    starts = [
        (name, s) for name, one in standards.items() for month in one["months"] for s in month["starts"]
    ]
    if any(start["days"] and not start["complete"] for _, start in starts):
        print(">N: not complete after N days: the limit or the log ended, or the rig could do no more.")
        print("With --json, each campaign lists what it lacked.")
    refusals = {name: start for name, start in reversed(starts) if start["refusal"]}
    for name, start in reversed(refusals.items()):
        print(f"-: impossible, as {name} from {start['start']}: {start['refusal']}")
    print("Past weather is a guide only, and a log of averages hides the fastest clouds.")
