"""One start of a run. It begins and ends in the rig's safe state, whatever happens between."""

import time as system
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Protocol, cast

from heliotest.engine.data.events import Event
from heliotest.engine.judging.beside import campaigns_beside
from heliotest.engine.protocols import Clock, Rig
from heliotest.engine.results.assessment import assess
from heliotest.engine.sequencing.rig_state import fit_at_once
from heliotest.engine.station.alerts import safe_state_text
from heliotest.engine.station.fault_events import listed
from heliotest.engine.station.loop import Station
from heliotest.io.drivers.operator import safety_duties
from heliotest.io.host import answers
from heliotest.io.host.clock import JUMP, WallClock
from heliotest.io.host.notifier import Notifier
from heliotest.io.host.whereabouts import Whereabouts
from heliotest.io.record import RECORD_FILE, Record
from heliotest.knowledge.errors import HardwareError, HeliotestError
from heliotest.knowledge.physics import sun
from heliotest.knowledge.times import duration_text
from heliotest.records.header import RecordHeader
from heliotest.runs import resume
from heliotest.runs.assembly import assemble, true_values
from heliotest.runs.inputs import RunInputs
from heliotest.runs.side_fits import SideFits

if TYPE_CHECKING:
    from heliotest.io.drivers.rig import SerialRig

_COMMIT_EVERY = 1.0
"""Seconds of the wall clock, in a simulation."""
_LEAST_GRACE = 4.0
"""Seconds by which a sample's work may outlast the period, before the loop counts as stalled."""
_TIMEOUTS_PER_FAULT = 4
"""How many of its timeouts a reading of an instrument that has died may hold up its line."""
_FIRST_GRACE = 30.0
"""Seconds. The first sample also sets the instruments up, while the rig is still in its safe state."""
_LOCK_STEP_GRACE = 60.0
"""Seconds. An emulator in lock-step waits for the loop, so nothing heats up meanwhile."""

ORPHANED = "the loss of the process that started it"
_UNINTENDED = (ORPHANED, "SIGHUP", "SIGBREAK")
"""The stops that nobody may have meant: a kill, a closed terminal, a closed console."""


class _FolderLost(HardwareError):
    """Samples would go where nobody will look for them."""


class Observer(Protocol):
    """Follows a run, as a progress display does."""

    def event(self, event: Event) -> None: ...

    def committed(self, station: Station, day: int) -> None:
        """`day` counts from 1."""


class Tether:
    """A run's tie to whatever watches it. This one is of a run that nothing watches."""

    def stop_reason(self) -> str | None:
        return None

    def alive(self) -> None:
        """The loop is going round."""

    def progressing(self, seconds: float) -> None:
        """A sample has come to its next instrument, and is not late for so long."""

    def driving(self, period: float, grace: float, on_stall: Callable[[], None]) -> None:
        """From now on, another thread calls `on_stall` if `alive` is `grace` seconds later than a period."""

    def resting(self) -> None:
        """The rig is no longer driven."""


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
    tether: Tether
    observer: Observer | None = None
    _unsafe_at_start: bool = field(default=False, init=False)
    _stall: str | None = field(default=None, init=False)

    @property
    def folder(self) -> Path:
        return self.record.folder

    @property
    def _wired(self) -> "SerialRig | None":
        """The rig, if it has instruments. A simulation loads no driver."""
        return cast("SerialRig", self.rig) if hasattr(self.rig, "wiring") else None

    def run(self, days: int | None) -> str | None:
        """Returns what went wrong, if the rig failed or a safety rule stopped it."""
        try:
            self._place = Whereabouts(self.folder, (RECORD_FILE, f"{RECORD_FILE}-wal"))
            station = self._start()
            if wired := self._wired:
                wired.report_progress(self.tether.progressing)
            self.tether.driving(self.rig.period, max(self._grace(), _FIRST_GRACE), self._on_stall)
            self._loop(station, days)
        except BaseException as error:
            self._fail(error, self._let_go())
            raise
        unsafe = self._let_go()
        try:
            return self._finish(station, unsafe)
        except BaseException as error:
            self._fail(error, unsafe)
            raise

    def _let_go(self) -> list[str]:
        self.tether.alive()
        unsafe = list(self.rig.make_safe())
        self.tether.resting()
        return unsafe

    def _state_text(self, unsafe: Iterable[str]) -> str:
        return safe_state_text(unsafe, safety_duties(self.inputs.rig))

    def _grace(self) -> float:
        """By how long a sample may outlast its period, even with an instrument that has just died."""
        if not (wired := self._wired) or self.inputs.rig.lock_step:
            return _LOCK_STEP_GRACE
        timeouts = [device.driver.timeout for device in wired.wiring.devices.values() if device.drives]
        return max(_LEAST_GRACE, _TIMEOUTS_PER_FAULT * max(timeouts, default=0.0))

    def _on_stall(self) -> None:
        """Called from another thread, so the record is left to the loop, should that come back."""
        self._stall = f"the run's loop has stalled; {self._state_text(self.rig.make_safe())}"
        self.notifier.alarm(self.folder, self.clock.now(), "stalled", "", self._stall)

    def _write(self, event: Event) -> None:
        if event.kind == "sensor" and (wired := self._wired):
            for conversion in wired.wiring.conversions.values():
                if conversion.channel == event.data.get("channel"):
                    event = replace(event, data={**event.data, "instrument": conversion.sensor.instrument})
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
        unsafe = self.rig.make_safe() if live else ()
        if unsafe and not snapshot:
            raise HardwareError(f"the rig does not take its safe state: {listed(unsafe)}")
        campaigns = self.definition.campaigns(record.samples, record.masks())
        self._fits = SideFits(self.definition, self.folder)
        fit_aside = self._fits.ask if isinstance(self.clock, WallClock) else fit_at_once
        station = assemble(self.inputs, self.rig, self.clock, record, campaigns, self._write, fit_aside)
        self._note("resumed" if snapshot else "started", started=True, truth=true_values(station))
        if unsafe:
            # After a power cut an instrument may come up later than the computer.
            self._note(safe_state_text(unsafe), "alarm", id="unsafe")
            self._unsafe_at_start = True
        if snapshot:
            if upgrade := resume.note_upgrade(record):
                self._note(upgrade)
            resume.catch_up(record, campaigns)
            station.restore(snapshot, interrupted=live)
            for loop in station.loops:
                loop.repeat_alarms()
            for loop in station.loops if record.generation else ():
                loop.reopen()
            if changes := resume.mendings(record, self.inputs):
                self._note("\n".join(changes), rig=self.inputs.rig.document.text)
        for loop in station.loops:
            mounting = loop.state.mounting
            if loop.heat_off and (mounting.specimen.max_temperature or 0) > mounting.max_inlet:
                loop.state.time = self.clock.now()
                loop.state.note(f"the rig's limits keep the inlet to {mounting.max_inlet:.0f} C", "run")
        for campaign in campaigns.values():
            for test, why in campaigns_beside(campaign)[1].items():
                self._note(f"the {test} test cannot be shown beside this run: {why}")
        for caution in self.inputs.cautions():
            self._note(caution)
        return station

    def _loop(self, station: Station, days: int | None) -> None:
        clock, live, longitude = self.clock, self.inputs.live, self.inputs.site.longitude
        span = self.record.span()
        first_day = self.inputs.first_day or sun.solar_day(span[0] if span else clock.now(), longitude)
        end = self.inputs.end(first_day, days)
        next_commit, lead, grace = 0.0, 0.0, self._grace()
        while not station.done and (due := station.due) < end:
            clock.wait_until(due)
            if self.interrupted_by():
                break
            if live:
                self._take_answers(station)
            station.step()
            if live:
                self.tether.driving(self.rig.period, grace, self._on_stall)
                station.feeder.keep_up()
                lead = self._check_clock(lead)
                self._note_recoveries(station)
            else:
                station.coast(end)
            if live or system.monotonic() >= next_commit:
                for failure in self.notifier.failures():
                    self._note(f"the alarm command failed: {failure}", "sensor", channel="on_alarm")
                station.commit()
                if self._place.lost():
                    raise _FolderLost("the run's folder or its record was moved or deleted", self.folder)
                self._fits.begin_next()
                next_commit = system.monotonic() + _COMMIT_EVERY
                day = sun.solar_day(station.time, longitude) - first_day + 1
                self._show(lambda observer: observer.committed(station, day))  # noqa: B023
        if station.values and not live:
            # Saved before the rig is made safe, so that a resumed simulation equals an unbroken one.
            station.commit()

    def _note_recoveries(self, station: Station) -> None:
        if stall := self._stall:
            self._stall = None
            self._note(stall, "alarm", id="stalled")
            self._note("the loop runs again: testing goes on", cleared=["stalled"])
        if self._unsafe_at_start and station.confirmed:
            self._unsafe_at_start = False
            self._note("every output is confirmed again", cleared=["unsafe"])

    def _take_answers(self, station: Station) -> None:
        given = answers.collect(self.folder)
        for prompt in station.pending() if given else ():
            if (prompt.actuator, prompt.text) in given:
                station.acknowledge(prompt.actuator)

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
        state = self._state_text(unsafe)
        if unsafe:
            self._note(state, "alarm", id="unsafe")
        if self.inputs.live and not station.done and (by := self.interrupted_by()) in _UNINTENDED:
            self._note(f"the run was ended by {by}; {state}", "alarm", id="abandoned")
            self.record.commit()
        if faults:
            ending = "stopped for safety"
        elif station.done:
            ending = "finished"
        else:
            ending = f"interrupted by {by}" if (by := self.interrupted_by()) else "out of days"
        station.feeder.flush()
        self._note(f"{ending}; {state}")
        if safety_duties(self.inputs.rig):
            self.notifier.prompt(self.folder, "", f"{ending}; {state}")
        if station.values and self.inputs.live:
            station.commit()
        self.record.add_assessment(assess(station.feeder.campaigns))
        self.record.commit()
        return f"{'; '.join(faults) or ending}; {state}" if faults or unsafe else None

    def _fail(self, error: BaseException, unsafe: list[str]) -> None:
        """What was half done is dropped, so that the record ends at a state from which it can resume."""
        cause = error.message if isinstance(error, HeliotestError) else repr(error)
        state = self._state_text(unsafe)
        event = Event(self.clock.now(), "alarm", f"the run failed: {cause}; {state}", data={"id": "failure"})
        self.notifier.alarm(self.folder, event.time, "failure", "", event.message)
        if isinstance(error, HardwareError):
            error.message = f"{cause}; {state}"
        else:
            error.add_note(state)
        self._show(lambda observer: observer.event(event))
        if isinstance(error, _FolderLost):
            # A record that was only moved can still be written through the open file.
            with suppress(HeliotestError):
                self.record.add_event(event)
                self.record.commit()
            return
        self.record.close()
        with suppress(HeliotestError, OSError), Record.open(self.folder, write=True) as record:
            record.add_event(event)
