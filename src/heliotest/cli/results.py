"""Commands that read a record: status, report and export."""

import sys
from enum import StrEnum
from typing import Annotated

import typer

from heliotest.cli import summary
from heliotest.cli.common import Folder, JsonFlag, note, print_json

app = typer.Typer()


class Part(StrEnum):
    samples = "samples"
    points = "points"
    events = "events"
    setup = "setup"


@app.command()
def status(folder: Folder, json: JsonFlag = False) -> None:
    """Show the results so far, live or finished."""
    from heliotest.io.record import Record, is_locked
    from heliotest.knowledge.times import iso
    from heliotest.records.result import load

    result = load(folder)
    summary.show(result, json)
    with Record.open(result._root) as record:
        running, span = is_locked(record.folder), record.span()
        if json or (record.is_assessed and not running):
            return
        last = (
            f"the last sample is of {iso(round(span[1]), record.header['zone'])}" if span else "no sample yet"
        )
        print(f"Running; {last}." if running else f"Interrupted; {last}. The same 'run' command resumes it.")
        states = {event.specimen: event.message for event in record.events(kind="state")}
    for specimen, state in states.items():
        if running and result._specimen in (None, specimen):
            print(f"  {specimen or 'State'}: {state}")


@app.command()
def report(folder: Folder, json: JsonFlag = False) -> None:
    """Write the report, results.json and points.csv again, from the record."""
    from heliotest.io.record import Record
    from heliotest.io.record.chain import refuse_broken
    from heliotest.records.folders import locate
    from heliotest.records.outputs import publish

    root, specimen = locate(folder)
    with Record.open(root) as record:
        refuse_broken(record.store, record.header["zone"])
    path = root / (specimen or "") / publish(root).report.name
    if json:
        print_json({"report": str(path)})
    else:
        print(path)


@app.command()
def export(
    folder: Folder,
    part: Annotated[Part, typer.Argument(metavar="samples|points|events|setup", help="What to print.")],
    raw: Annotated[
        bool,
        typer.Option("--raw", help="Samples just as stored: uncalibrated, uncorrected, and none excluded."),
    ] = False,
    json: JsonFlag = False,
) -> None:
    """Print a record's samples, points or events as CSV, or the setup that reads those samples."""
    from heliotest.io.record import Record
    from heliotest.io.report.spreadsheet import write_rows
    from heliotest.knowledge.errors import InputError
    from heliotest.records import exports
    from heliotest.records.folders import locate

    if raw and part != Part.samples:
        raise InputError("--raw belongs to 'samples'")
    root, specimen = locate(folder)
    with Record.open(root) as record:
        if part == Part.setup:
            if json:
                print_json(exports.setup_data(record, specimen))
            else:
                print(exports.setup_text(record, specimen), end="")
            return
        if part == Part.samples:
            if record.masks() and not raw:
                note("Readings that were excluded or found to be bad are blank; --raw shows them.")
            if record.corrections and not raw:
                note("The readings are corrected; --raw shows them as stored.")
            rows = exports.sample_rows(record, specimen, raw)
        else:
            rows = (exports.point_rows if part == Part.points else exports.event_rows)(record, specimen)
        if json:
            header = next(rows)
            print_json([dict(zip(header, row, strict=True)) for row in rows])
        else:
            write_rows(sys.stdout, rows)
