"""Runs a plan on a rig, real or simulated, into a folder of results."""

import inspect
import json
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from datetime import date
from pathlib import Path
from typing import Any

from heliotest import arguments
from heliotest.engine.protocols import Clock, Rig
from heliotest.engine.station.memory_journal import MemoryJournal
from heliotest.io.host.clock import SimulatedClock, WallClock
from heliotest.io.host.interruption import Interruption
from heliotest.io.host.notifier import Notifier
from heliotest.io.record import Record
from heliotest.knowledge.errors import HardwareError, HeliotestError, InputError, unknown
from heliotest.records import outputs
from heliotest.records.folders import temporary_result
from heliotest.records.header import RecordHeader
from heliotest.records.replacing import replacing
from heliotest.records.result import Result, load
from heliotest.runs import resume
from heliotest.runs.assembly import assemble, refuse_the_impossible
from heliotest.runs.inputs import RunInputs, read_inputs
from heliotest.runs.session import Observer, RunSession


@contextmanager
def _opened(
    inputs: RunInputs, last: float | None = None, stopping: Callable[[], bool] = lambda: False
) -> Iterator[tuple[Rig, Clock]]:
    """The rig, which has not moved, and its clock, which stands at or after the `last` sample."""
    with ExitStack() as stack:
        clock: Clock
        rig: Rig
        if inputs.first_day is not None:
            from heliotest.io.sim.build import simulated_rig

            clock = SimulatedClock(last or inputs.beginning(inputs.first_day))
            rig = simulated_rig(inputs.rig, inputs.setup, inputs.weather, clock, inputs.seed)
        else:
            from heliotest.io.drivers.lockstep import LockStepClock
            from heliotest.io.drivers.rig import SerialRig

            if inputs.rig.lock_step:
                clock = stack.enter_context(closing(LockStepClock(inputs.rig.lock_step)))
                clock.wait_until(last or 0.0)
            else:
                clock = WallClock(last or 0.0, stopping)
            rig = SerialRig(inputs.rig, inputs.setup, clock)
        stack.callback(rig.close)
        yield rig, clock


def _rehearsed(inputs: RunInputs, rig: Rig, clock: Clock, *, begun: bool = False) -> RecordHeader:
    """The station is put together once on paper, so that bad input is refused with nothing written."""
    definition, journal = inputs.definition(rig), MemoryJournal()
    station = assemble(inputs, rig, clock, journal, definition.campaigns(journal.samples))
    if not begun:
        refuse_the_impossible(inputs, station)
    return definition


def _check_days(days: int | None) -> None:
    if days is not None and days < 1:
        raise InputError("--days must be 1 or more")


def check(inputs: RunInputs, folder: Path, days: int | None = None, force: bool = False) -> bool:
    """Raise InputError where `conduct` would. Moves and writes nothing; says whether the run would resume."""
    _check_days(days)
    Notifier(inputs.rig)
    with ExitStack() as stack:
        if record := None if force else resume.open_earlier(folder):
            stack.callback(record.close)
            inputs = resume.continued(record, inputs)
        else:
            outputs.check_free(folder, force)
        _rehearsed(inputs, *stack.enter_context(_opened(inputs)), begun=record is not None)
    return record is not None


def _published(folder: Path) -> Result:
    """A finished run's files are left alone, unless it was killed before it had written them all."""
    result = load(folder)
    with suppress(OSError, ValueError):
        results = folder / outputs.RESULTS_FILE
        reports = [one.report for one in (result, *result.specimens.values())]
        written = all(report.stat().st_mtime_ns >= results.stat().st_mtime_ns for report in reports)
        if written and json.loads(results.read_bytes()) == result.results:
            return result
    return outputs.publish(folder)


def conduct(
    inputs: RunInputs,
    folder: Path,
    days: int | None = None,
    force: bool = False,
    observer: Observer | None = None,
) -> Result:
    """Begin the run in the folder, or take it up again."""
    _check_days(days)
    notifier = Notifier(inputs.rig)
    with ExitStack() as waiting:
        waiting.callback(notifier.wait)
        with ExitStack() as stack:
            if record := None if force else resume.open_earlier(folder):
                stack.callback(record.close)
                inputs = resume.continued(record, inputs)
                if resume.is_finished(record):
                    stack.close()
                    return _published(folder)
            else:
                outputs.check_free(folder, force)
            interruption = stack.enter_context(Interruption())
            last = (record.snapshot() or {}).get("time") if record else None
            rig, clock = stack.enter_context(_opened(inputs, last, interruption.requested))
            definition = _rehearsed(inputs, rig, clock, begun=record is not None)
            if record:
                resume.check_channels(record, definition)
                definition = RecordHeader.from_header(record.header)
            else:
                waiting.enter_context(replacing(folder, force))
                record = Record.create(folder, definition.header())
                stack.callback(record.close)
            session = RunSession(
                inputs, definition, record, rig, clock, notifier, lambda: interruption.by, observer
            )
            fault = session.run(days)
        return _concluded(folder, fault, interruption.requested(), notifier)


def _concluded(folder: Path, fault: str | None, interrupted: bool, notifier: Notifier) -> Result:
    if fault or interrupted:
        with suppress(HeliotestError):
            outputs.publish(folder)
        raise HardwareError(fault) if fault else KeyboardInterrupt
    result = outputs.publish(folder)
    standing = "the standard is met" if result.complete else "the standard is not yet met"
    notifier.completion(folder, result.complete, f"the run has ended, and {standing}: {result.report}")
    return result


def run(
    plan: arguments.Yaml,
    *,
    rig: arguments.Yaml | None = None,
    setup: arguments.Yaml | None = None,
    rules: arguments.Yaml | None = None,
    settings: arguments.Settings = (),
    out: arguments.Location | None = None,
    days: int | None = None,
    weather: tuple[arguments.Yaml, arguments.Logs] | None = None,
    start: date | str | None = None,
    seed: int | None = None,
    order: str = "planned",
    force: bool = False,
) -> Result:
    """Run a plan on a real or simulated rig until its standard is met. The same call resumes it.

    Args:
        plan: The tests to run: a shipped name such as "efficiency", a path, a dict or an open file.
        rig: The rig, in the same forms. By default the plan's, which is simulated.
        setup: What is tested and where, in the same forms. By default the plan's; a real rig needs it.
        rules: The rule file, in the same forms. By default the plan's.
        settings: Changed limits, like `{"wind.max": 3}`. A bare number is in its rule's unit.
        out: The folder for the record and the report. A real rig needs it. By default a temporary one,
            which lasts as long as the result.
        days: Stop after this many calendar days in all, met or not.
        weather: A setup and its log, in the forms that `analyze` takes, for a simulated rig to replay at
            that log's site. By default the weather is generated.
        start: A simulation's first day, as a date or like "2024-06-03". By default the weather log's
            first, or else 2024-04-15.
        seed: Of a simulation's clouds and sensor noise, from 0 (the default) to 2**32 - 1.
        order: "planned" measures whatever the sky allows next; "fixed" follows the plan's list.
        force: Begin anew, in place of earlier results in `out`. A real rig's are never replaced.

    Returns:
        The Result. Its `complete` says whether the standard is met.

    Raises:
        InputError: An argument or a file is wrong, or the plan is impossible. Nothing has moved.
        HardwareError: After a fault or a safety stop, once the rig has been made safe.
        KeyboardInterrupt: After a signal, once the rig has been made safe.
    """
    folder, force = arguments.optional(arguments.path, out, "out"), arguments.flag(force, "force")
    days = arguments.optional(arguments.integer, days, "days")
    inputs = read_inputs(
        plan,
        rig=rig,
        setup=setup,
        rules=rules,
        settings=settings,
        weather=weather,
        start=start,
        seed=seed,
        order=order,
    )
    if folder is not None:
        return conduct(inputs, folder, days, force)
    if inputs.live and not inputs.rig.emulated:
        raise InputError("a real rig's record must be kept: give the folder as `out`")
    return temporary_result(lambda scratch: conduct(inputs, scratch, days))


def run_check(
    plan: arguments.Yaml,
    *,
    out: arguments.Location,
    days: int | None = None,
    force: bool = False,
    **options: Any,
) -> dict[str, Any]:
    """Validate all that `run` would be given, as `run --check` does. Nothing moves and nothing is written.

    Args:
        plan: As for `run`.
        out: The folder that the run would use.
        days: As for `run`.
        force: As for `run`.
        options: Any other keyword argument of `run`.

    Returns:
        `ok`, `tests`, `rules`, `out`, `resumes` (whether a run is there already) and `notes`.

    Raises:
        InputError: Wherever `run` would.
    """
    folder, force = arguments.path(out, "out"), arguments.flag(force, "force")
    known = inspect.signature(read_inputs).parameters
    for name in options.keys() - known:
        raise InputError(unknown("argument", name, known))
    inputs = read_inputs(plan, **options)
    resumes = check(inputs, folder, arguments.optional(arguments.integer, days, "days"), force)
    return {
        "ok": True,
        "tests": list(inputs.plan.tests),
        "rules": inputs.standard.name,
        "out": str(folder),
        "resumes": resumes,
        "notes": inputs.cautions(),
    }
