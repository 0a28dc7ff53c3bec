"""Carries out a run in this process: opens its record and its rig, drives it, and publishes the results."""

import json
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

from heliotest.engine.protocols import Clock, Rig
from heliotest.engine.station.memory_journal import MemoryJournal
from heliotest.io.host.clock import SimulatedClock, WallClock
from heliotest.io.host.interruption import Interruption
from heliotest.io.host.notifier import Notifier
from heliotest.io.record import Record
from heliotest.io.report.pictures import read_pictures
from heliotest.knowledge.errors import HardwareError, HeliotestError, InputError
from heliotest.records import outputs
from heliotest.records.header import RecordHeader
from heliotest.records.replacing import replacing
from heliotest.records.result import Result, load
from heliotest.runs import resume
from heliotest.runs.assembly import assemble, refuse_the_impossible
from heliotest.runs.inputs import RunInputs
from heliotest.runs.safe_state import safe_if_refused
from heliotest.runs.session import Observer, RunSession, Tether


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
    tether: Tether | None = None,
) -> Result:
    """Begin the run in the folder, or take it up again."""
    given, tether = inputs.rig, tether or Tether()
    with safe_if_refused(folder, lambda: given) as restart, ExitStack() as waiting:
        _check_days(days)
        notifier = Notifier(inputs.rig)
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
            pictures = {} if record else read_pictures(inputs.setup)
            interruption = stack.enter_context(Interruption())

            def stop_reason() -> str | None:
                tether.alive()
                return tether.stop_reason() or interruption.by

            last = (record.snapshot() or {}).get("time") if record else None
            rig, clock = stack.enter_context(_opened(inputs, last, lambda: bool(stop_reason())))
            definition = _rehearsed(inputs, rig, clock, begun=record is not None)
            if record:
                resume.check_channels(record, definition)
                definition = RecordHeader.from_header(record.header)
            else:
                waiting.enter_context(replacing(folder, force))
                record = Record.create(folder, definition.header())
                stack.callback(record.close)
                record.add_pictures(pictures)
            session = RunSession(
                inputs, definition, record, rig, clock, notifier, stop_reason, tether, observer
            )
            restart.accepted = True
            fault = session.run(days)
        return _concluded(folder, fault, bool(stop_reason()), notifier)


def _concluded(folder: Path, fault: str | None, interrupted: bool, notifier: Notifier) -> Result:
    if fault or interrupted:
        with suppress(HeliotestError):
            outputs.publish(folder)
        raise HardwareError(fault) if fault else KeyboardInterrupt
    result = outputs.publish(folder)
    standing = "the standard is met" if result.complete else "the standard or the plan is not yet met"
    notifier.completion(folder, result.complete, f"the run has ended, and {standing}: {result.report}")
    return result
