"""What a record holds: its results so far, its report, and its samples, points, events and setup."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TextIO

from heliotest import arguments
from heliotest.engine.station.alerts import Alerts, line_of
from heliotest.io.record import Record, is_locked
from heliotest.io.record.chain import refuse_broken
from heliotest.io.record.reader import Reader
from heliotest.io.report.spreadsheet import write_rows
from heliotest.knowledge.errors import InputError
from heliotest.knowledge.json_types import Json, finite
from heliotest.knowledge.times import iso
from heliotest.records import exports
from heliotest.records.folders import locate
from heliotest.records.header import drives_instruments
from heliotest.records.outputs import CUSTOMER_FILE, publish
from heliotest.records.result import load

PARTS = ("samples", "points", "events", "setup")
DESIGN_TOOLS = ("sam", "energyplus", "trnsys", "modelica", "oemof", "sunpeek")


def status(folder: arguments.Folder) -> Json:
    """The results so far of a run or an analysis, live or finished.

    Args:
        folder: The record's folder, DIR/ID for one specimen, or a Result.

    Returns:
        What `status --json` prints: the content of results.json. `load` gives the same as a Result.

    Raises:
        InputError: The folder holds no record.
    """
    return dict(load(arguments.folder(folder)).results)


@dataclass(frozen=True)
class RunState:
    """How far a run has come."""

    state: str
    """One of "running", "interrupted" (the same `run` resumes it) and "ended"."""
    last_sample: str | None
    """Its time, in ISO 8601; None if there is no sample yet, or the run has ended."""
    activities: dict[str, str]
    """What a running rig is doing, by specimen id. A setup's only specimen has the id ''."""
    alerts: list[str] = field(default_factory=list)
    """The alarms, prompts and faults that nothing has ended, gravest first."""
    left_safe: bool | None = None
    """Whether a run that is not running ended with its safe state read back; None without instruments."""
    advice: list[str] = field(default_factory=list)
    """For the operator of a running manual rig: what to do now, the last point, and what is lacking."""
    sentences: dict[str, str] = field(default_factory=dict)
    """By specimen id, what a running rig is doing and why no point is being taken, as on the live page."""


def run_state(folder: arguments.Folder) -> RunState:
    """Whether a run is still going, as `status` prints below the results.

    Args:
        folder: The record's folder, DIR/ID for one specimen, or a Result.

    Returns:
        A RunState: `state`, `last_sample`, `activities`, `alerts`, `left_safe`, `advice` and `sentences`.

    Raises:
        InputError: The folder holds no record.
    """
    root, specimen = locate(folder)
    with Record.open(root) as record:
        running, span = is_locked(record.folder), record.span()
        events = [event for event in record.events() if specimen is None or event.specimen in ("", specimen)]
        alerts, more = Alerts(events), record.header["more"]
        lines = [line_of(alert) for alert in alerts.open()]
        left_safe = alerts.left_safe if drives_instruments(more) and not running else None
        if record.is_assessed and not running:
            return RunState("ended", None, {}, lines, left_safe)
        last = iso(round(span[1]), record.header["zone"]) if span else None
        if not running:
            return RunState("interrupted", last, {}, lines, left_safe)
        states = {one.specimen: alerts.state_text(one.message) for one in events if one.kind == "state"}
        advice = [line_of(one) for one in alerts.advice()]
    from heliotest.io.watch.sentence import sentences
    from heliotest.records.following import Follower

    with Follower().look(arguments.folder(folder)) as moment:
        return RunState("running", last, states, lines, advice=advice, sentences=sentences(moment))


def report(folder: arguments.Folder, *, customer: bool = False) -> Path:
    """Write report.html, results.json and points.csv again, from the record.

    Args:
        folder: The record's folder, DIR/ID for one specimen's report, or a Result.
        customer: Also write customer-report.html, and return its path. From then on it is kept current.

    Returns:
        The report's path, which is relative if `folder` is.

    Raises:
        InputError: The folder holds no record, its chain of hashes is broken, or a file cannot be written.
    """
    root, specimen = locate(folder)
    with Record.open(root) as record:
        refuse_broken(record.store, record.header["zone"])
    written = publish(root, customer=arguments.flag(customer, "customer"))
    return root / (specimen or "") / (CUSTOMER_FILE if customer else written.report.name)


def _check_part(part: str, raw: bool) -> None:
    arguments.choice(part, "part", (*PARTS, *DESIGN_TOOLS))
    if arguments.flag(raw, "raw") and part != "samples":
        raise InputError("--raw belongs to 'samples'")


def _rows(
    record: Reader, specimen: str | None, part: str, raw: bool, note: Callable[[str], object] | None
) -> Iterator[Sequence[Any]]:
    """The header, then the rows."""
    if part != "samples":
        return (exports.point_rows if part == "points" else exports.event_rows)(record, specimen)
    if note and record.masks() and not raw:
        note("Readings that were excluded or found to be bad are blank; --raw shows them.")
    if note and record.corrections and not raw:
        note("The readings are corrected; --raw shows them as stored.")
    return exports.sample_rows(record, specimen, raw)


def export(
    folder: "arguments.Folder | arguments.Yaml",
    part: str,
    *,
    raw: bool = False,
    test: str | None = None,
    flow: float | str | None = None,
    weather: arguments.Location | None = None,
    file: TextIO | None = None,
    note: Callable[[str], object] | None = None,
) -> list[Json] | Json | None:
    """A record's samples, points or events, the setup that reads them, or parameters for a design tool.

    Args:
        folder: The record's folder, DIR/ID for one specimen, or a Result. For a design tool, also a setup
            with `rated` values.
        part: "samples", "points", "events" or "setup"; or a design tool: "sam", "energyplus", "trnsys",
            "modelica", "oemof" or "sunpeek".
        raw: Give the samples just as they are stored, uncalibrated, uncorrected and with excluded readings.
        test: For a design tool, the test whose curve is wanted.
        flow: For a design tool, the flow through one collector: a number in kg/s, or text like "2 l/min".
            By default the test's.
        weather: For a design tool, the weather file by which to say what its form loses.
        file: An open text file. The rows are written to it as CSV, and none are held in memory. The setup is
            written as YAML, and parameters in the design tool's own syntax.
        note: Called with any remark, such as that excluded readings are blank, or a collector's caveats.

    Returns:
        What `export --json` prints: a dict for each row, with the unit in each column's name, or the setup
        or the parameters as one dict. With `file`, None.

    Raises:
        InputError: An argument is wrong, or the folder holds no record.
    """
    _check_part(part, raw)
    note = arguments.optional(arguments.callback, note, "note")
    if file is not None:
        try:
            file.write("")
        except (AttributeError, TypeError, ValueError, OSError):
            raise arguments.wrong(file, "file", "a text file that is open for writing") from None
    if part in DESIGN_TOOLS:
        from heliotest.records.design_export import export_for_design

        chosen = arguments.optional(arguments.text, test, "test")
        return export_for_design(folder, part, chosen, flow, weather, file, note)
    if any(option is not None for option in (test, flow, weather)):
        raise InputError(f"--test, --flow and --weather belong to a design tool: {', '.join(DESIGN_TOOLS)}")
    root, specimen = locate(arguments.folder(folder))
    with Record.open(root) as record:
        if file is not None:
            if part == "setup":
                file.write(exports.setup_text(record, specimen))
            else:
                write_rows(file, _rows(record, specimen, part, raw, note))
            return None
        if part == "setup":
            return finite(exports.setup_data(record, specimen))
        rows = _rows(record, specimen, part, raw, note)
        header = next(rows)
        return [finite(dict(zip(header, row, strict=True))) for row in rows]
