"""One start of a run. It begins and ends in the rig's safe state, whatever happens between."""

import time as system
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from heliotest.engine.data.events import Event
from heliotest.engine.protocols import Clock, Rig
from heliotest.engine.results.assessment import assess
from heliotest.engine.station.fault_events import listed
from heliotest.engine.station.loop import Station
from heliotest.io.host import answers
from heliotest.io.host.clock import JUMP, WallClock
from heliotest.io.host.notifier import Notifier
from heliotest.io.record import Record
from heliotest.knowledge.errors import HardwareError, HeliotestError
from heliotest.knowledge.physics import sun
from heliotest.knowledge.times import duration_text
from heliotest.records.header import RecordHeader
from heliotest.runs import resume
from heliotest.runs.assembly import assemble, true_values
from heliotest.runs.inputs import RunInputs

_COMMIT_EVERY = 0.5
"""Seconds of the wall clock, in a simulation."""


class Observer(Protocol):
    """Follows a run, as a progress display does."""

    def event(self, event: Event) -> None: ...

    def committed(self, station: Station, day: int) -> None:
        """`day` counts from 1."""


def _safe_state_text(unsafe: list[str]) -> str:
    return f"THE SAFE STATE IS NOT CONFIRMED: {listed(unsafe)}" if unsafe else "the rig is in its safe state"


@dataclass
class RunSession:
    """Drives the station from one start to the next halt, and commits the record as it goes."""

    inputs: RunInputs
    definition: RecordHeader
    record: Record
    rig: Rig
    clock: Clock
    notifier: Notifier
    interrupted_by: Callable[[], str | None]
    observer: Observer | None = None

    @property
    def folder(self) -> Path:
        return self.record.folder

    def run(self, days: int | None) -> str | None:
        """Returns what went wrong, if the rig failed or a safety rule stopped it."""
        try:
            station = self._start()
            self._loop(station, days)
        except BaseException as error:
            self._fail(error, list(self.rig.make_safe()))
            raise
        unsafe = list(self.rig.make_safe())
        try:
            return self._finish(station, unsafe)
        except BaseException as error:
            self._fail(error, unsafe)
            raise

    def _write(self, event: Event) -> None:
        # Notify first, so that an alarm gets out even if the disk is full.
        if event.kind == "alarm":
            self.notifier.alarm(self.folder, event.time, event.data["id"], event.specimen, event.message)
        elif event.kind == "prompt" and not event.data.get("done"):
            self.notifier.prompt(self.folder, event.specimen, event.message)
        self.record.add_event(event)
        self._show(lambda observer: observer.event(event))

    def _show(self, call: Callable[[Observer], None]) -> None:
        """A terminal that has gone does not end the test."""
        try:
            if self.observer:
                call(self.observer)
        except OSError:
            self.observer = None

    def _note(self, message: str, kind: str = "run", **data: object) -> None:
        self._write(Event(self.clock.now(), kind, message, data=data))

    def _start(self) -> Station:
        record, live = self.record, self.inputs.live
        snapshot = record.snapshot()
        if snapshot:
            self.rig.restore(snapshot["rig"])
        if live and (unsafe := self.rig.make_safe()):
            if not snapshot:
                raise HardwareError(f"the rig does not take its safe state: {listed(unsafe)}")
            # After a power cut an instrument may come up later than the computer.
            self._note(f"the safe state is not confirmed: {listed(unsafe)}", "alarm", id="unsafe")
        campaigns = self.definition.campaigns(record.samples, record.masks())
        station = assemble(self.inputs, self.rig, self.clock, record, campaigns, self._write)
        self._note("resumed" if snapshot else "started", started=True, truth=true_values(station))
        if snapshot:
            if upgrade := resume.note_upgrade(record):
                self._note(upgrade)
            resume.catch_up(record, campaigns)
            station.restore(snapshot, interrupted=live)
            for loop in station.loops if record.generation else ():
                loop.reopen()
            if changes := resume.mendings(record, self.inputs):
                self._note("\n".join(changes), rig=self.inputs.rig.document.text)
        for loop in station.loops:
            mounting = loop.state.mounting
            if loop.heat_off and (mounting.specimen.max_temperature or 0) > mounting.max_inlet:
                loop.state.time = self.clock.now()
                loop.state.note(f"the rig's limits keep the inlet to {mounting.max_inlet:.0f} C", "run")
        for caution in self.inputs.cautions():
            self._note(caution)
        return station

    def _loop(self, station: Station, days: int | None) -> None:
        clock, live, longitude = self.clock, self.inputs.live, self.inputs.site.longitude
        span = self.record.span()
        first_day = self.inputs.first_day or sun.solar_day(span[0] if span else clock.now(), longitude)
        end = self.inputs.end(first_day, days)
        next_commit, lead = 0.0, 0.0
        while not station.done and (due := station.due) < end:
            clock.wait_until(due)
            if self.interrupted_by():
                break
            if live:
                self._take_answers(station)
            station.step()
            if live:
                station.feeder.keep_up()
                lead = self._check_clock(lead)
            if live or system.monotonic() >= next_commit:
                for failure in self.notifier.failures():
                    self._note(f"the alarm command failed: {failure}", "sensor", channel="on_alarm")
                station.commit()
                next_commit = system.monotonic() + _COMMIT_EVERY
                day = sun.solar_day(station.time, longitude) - first_day + 1
                self._show(lambda observer: observer.committed(station, day))  # noqa: B023
        if station.values and not live:
            # Saved before the rig is made safe, so that a resumed simulation equals an unbroken one.
            station.commit()

    def _take_answers(self, station: Station) -> None:
        given = answers.collect(self.folder)
        for prompt in self.rig.pending() if given else ():
            if (prompt.actuator, prompt.text) in given:
                self.rig.acknowledge(prompt.actuator)

    def _check_clock(self, known: float) -> float:
        lead = self.clock.lead if isinstance(self.clock, WallClock) else 0.0
        if lead > known + 30 * JUMP:
            text = f"the system clock is {duration_text(lead)} behind the record, whose times go on unbroken"
            self._note(f"{text}; if it is right, the sun is not where the record has it", "alarm", id="clock")
            return lead
        return min(known, lead)

    def _finish(self, station: Station, unsafe: list[str]) -> str | None:
        faults = [
            f"{loop.id + ': ' if loop.id else ''}{trip.id}: {trip.message}"
            for loop in station.loops
            if not loop.finished and (loop.stopped or (loop.safety.faulty and not self.interrupted_by()))
            for trip in loop.trips.values()
        ]
        state = _safe_state_text(unsafe)
        if unsafe:
            self._note(state, "alarm", id="unsafe")
        if faults:
            ending = "stopped for safety"
        elif station.done:
            ending = "finished"
        else:
            ending = f"interrupted by {by}" if (by := self.interrupted_by()) else "out of days"
        station.feeder.flush()
        self._note(f"{ending}; {state}")
        if station.values and self.inputs.live:
            station.commit()
        self.record.add_assessment(assess(station.feeder.campaigns))
        self.record.commit()
        return f"{'; '.join(faults) or ending}; {state}" if faults or unsafe else None

    def _fail(self, error: BaseException, unsafe: list[str]) -> None:
        """What was half done is dropped, so that the record ends at a state from which it can resume."""
        cause = error.message if isinstance(error, HeliotestError) else repr(error)
        state = _safe_state_text(unsafe)
        event = Event(self.clock.now(), "alarm", f"the run failed: {cause}; {state}", data={"id": "failure"})
        self.notifier.alarm(self.folder, event.time, "failure", "", event.message)
        if isinstance(error, HardwareError):
            error.message = f"{cause}; {state}"
        else:
            error.add_note(state)
        self.record.close()
        with suppress(HeliotestError, OSError), Record.open(self.folder, write=True) as record:
            record.add_event(event)
