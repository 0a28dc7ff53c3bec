"""Commands that read a record: status, report and export."""

import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

import heliotest
from heliotest.cli import summary
from heliotest.cli.common import Folder, JsonFlag, note, print_json

app = typer.Typer()


class Part(StrEnum):
    samples = "samples"
    points = "points"
    events = "events"
    setup = "setup"
    sam = "sam"
    energyplus = "energyplus"
    trnsys = "trnsys"
    modelica = "modelica"
    oemof = "oemof"
    sunpeek = "sunpeek"


@app.command()
def status(folder: Folder, json: JsonFlag = False) -> None:
    """Show the results so far, live or finished."""
    from heliotest.engine.station.alerts import BY_HAND, UNSAFE, UNWATCHED
    from heliotest.records.contents import run_state
    from heliotest.records.result import load

    result, run = load(folder), run_state(folder)
    if not json:
        unwatched = run.left_safe is False and not any(
            UNSAFE in line or BY_HAND in line for line in run.alerts
        )
        for line in (*([f"ALARM {UNWATCHED}"] if unwatched else []), *run.alerts, *run.advice):
            print(line)
        for specimen, sentence in run.sentences.items():
            print(f"{specimen}: {sentence}" if specimen else sentence)
        if unwatched or run.alerts or run.advice or run.sentences:
            print()
    summary.show(result, json)
    if json or run.state == "ended":
        return
    last = f"the last sample is of {run.last_sample}" if run.last_sample else "no sample yet"
    if run.state == "running":
        print(f"Running; {last}.")
    else:
        rig = ", and the rig was made safe" if run.left_safe else ""
        print(f"Interrupted{rig}; {last}. The same 'run' command resumes it.")
    for specimen, activity in run.activities.items():
        print(f"  {specimen or 'State'}: {activity}")


@app.command()
def report(
    folder: Folder,
    customer: Annotated[
        bool, typer.Option("--customer", help="Also write customer-report.html, for the customer.")
    ] = False,
    json: JsonFlag = False,
) -> None:
    """Write the report, results.json and points.csv again, from the record."""
    path = heliotest.report(folder, customer=customer)
    if json:
        print_json({"report": str(path)})
    else:
        print(path)


@app.command()
def export(
    folder: Annotated[
        Path,
        typer.Argument(metavar="DIR", help="A folder of results. For a design tool, also a rated SETUP."),
    ],
    part: Annotated[Part, typer.Argument(metavar="WHAT", help=f"One of {', '.join(Part)}.")],
    raw: Annotated[
        bool,
        typer.Option("--raw", help="Samples just as stored: uncalibrated, uncorrected, and none excluded."),
    ] = False,
    test: Annotated[str | None, typer.Option("--test", metavar="TEST", help="Whose curve to export.")] = None,
    flow: Annotated[
        str | None,
        typer.Option(help="The flow through one collector, like '0.04 kg/s'. By default the test's."),
    ] = None,
    weather: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The year by which to say what the tool's form loses.")
    ] = None,
    json: JsonFlag = False,
) -> None:
    """Print a record's samples, points, events or setup, or a collector's parameters for a design tool."""
    file = None if json else sys.stdout
    exported = heliotest.export(
        folder, part.value, raw=raw, test=test, flow=flow, weather=weather, file=file, note=note
    )
    if json:
        print_json(exported)
