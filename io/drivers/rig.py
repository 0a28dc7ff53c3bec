"""A real rig: the `Rig` protocol over serial lines."""

import contextlib
import math
import time
from collections.abc import Callable, Mapping, Sequence
from concurrent import futures
from typing import Any, Literal

from heliotest.engine.protocols import Clock, Prompt, Reading
from heliotest.io.drivers.bus import Bus
from heliotest.io.drivers.conversion import BadReading
from heliotest.io.drivers.driver import Scan
from heliotest.io.drivers.faults import PortBusy, PortFault
from heliotest.io.drivers.log_file import LogFileDriver
from heliotest.io.drivers.operator import Operator, worked_by_hand
from heliotest.io.drivers.outputs import Drive
from heliotest.io.drivers.wiring import Wiring
from heliotest.knowledge.channels import owner_of
from heliotest.knowledge.errors import HardwareError
from heliotest.plans.rig_file.rig import RigFile
from heliotest.plans.setup import Setup

READING_SHARE = 0.75  # of the period; the rest is for deciding and for the outputs
SHOWN_AS = {
    "cover": "shaded",
    "mixer": "mixing",
    "isolation": "isolated",
    "tracker": "transversal",
    "tracker_longitudinal": "longitudinal",
}
"""The channel that records an actuator's state."""


class OutputError(HardwareError):
    """Some actuators did not follow. The others did."""

    def __init__(self, problems: Mapping[str, str]) -> None:
        super().__init__("; ".join(f"{key}: {reason}" for key, reason in problems.items()))
        self.problems = dict(problems)


class SerialRig:
    """A real rig, as `Station` and the commissioning commands use it.

    Constructing it locks the ports and moves nothing. A port that is absent is tried again at each use.
    """

    def __init__(self, rig: RigFile, setup: Setup | None = None, clock: Clock | None = None) -> None:
        self.wiring = Wiring(rig)
        self.source: Literal["rig", "simulated"] = "simulated" if rig.emulated else "rig"
        self.period = rig.period
        self.idle_period = rig.idle_period or rig.period
        self._now = clock.now if clock else time.time
        for device in self.wiring.devices.values():
            if isinstance(device.driver, LogFileDriver):
                device.driver.now, device.driver.period = self._now, rig.period
                device.driver.site_zone = setup.site.zone if setup and setup.site else None
        self.by_hand = worked_by_hand(rig, setup)
        self.actuators = [*self.wiring.drives, *self.by_hand]
        self.safe_outputs = {
            key: value
            for key, actuator in rig.actuators.items()
            if (value := actuator.safe_value(key.rpartition(".")[2])) is not None
        }
        sensed = [conversion.channel for conversion in self.wiring.conversions.values()]
        shown = {key: channel for key in self.by_hand if (channel := _shown_as(key, setup)) in sensed}
        self._operator = Operator(self.by_hand, shown)
        self._states = {
            channel: key
            for key in self.actuators
            if (channel := _shown_as(key, setup)) and channel not in sensed
        }
        aims = [key.removesuffix("transversal").removesuffix("longitudinal") for key in self._states]
        self._aimed = [
            p for p in dict.fromkeys(aims) if p not in self._states and f"{p}incidence" not in sensed
        ]
        self.channels = [*sensed, *self._states, *(f"{prefix}incidence" for prefix in self._aimed)]
        self._has_read = False
        stopwatch = (
            self._now if rig.lock_step else time.monotonic
        )  # pulses are timed by a clock that never jumps
        self._buses = [Bus(line, devices, stopwatch) for line, devices in self.wiring.lines.items()]
        self._open(rig)

    def _open(self, rig: RigFile) -> None:
        for bus in self._buses:
            try:
                bus.line.port.open()
            except PortBusy as busy:
                self.close()
                raise rig.place("instruments", bus.devices[0].name, "port").error(str(busy)) from None
            except PortFault:
                continue  # its sensors and actuators will say so

    def read(self, patient: bool = False) -> Reading:
        """Read every sensor. Unless `patient`, one that takes most of a period to answer is missing."""
        # The first scan also sets the instruments up.
        budget = READING_SHARE * self.period if self._has_read and not patient else None
        self._has_read = True
        deadline = time.monotonic() + (budget or math.inf)
        now = self._now()
        found: Scan = {}
        jobs = [bus.worker.submit(bus.scan, deadline, found) for bus in self._buses]
        for job in futures.wait(jobs, budget).done:
            job.result()
        return self._converted(dict(found), now)

    def _converted(self, found: Scan, now: float) -> Reading:
        known: dict[str, float] = {}
        values, raw, problems = {}, {}, {}
        for key, conversion in self.wiring.conversions.items():
            number = found.get(
                key,
                f"{conversion.sensor.instrument} was not read in time; is it off, or its line crowded?",
            )
            indicated = value = math.nan
            if isinstance(number, str):
                problems[conversion.channel] = number
                conversion.forget()
            elif not math.isnan(number):
                read_at = self.wiring.devices[conversion.sensor.instrument].read_at
                try:
                    indicated, value = conversion.convert(number, read_at, known)
                except BadReading as bad:
                    problems[conversion.channel] = str(bad)
            known[key] = values[conversion.channel] = value
            if conversion.is_corrected:
                raw[conversion.channel] = indicated
        self._operator.notice(values)
        for channel, key in self._states.items():
            drive = self.wiring.drives.get(key)
            state = drive.value if drive else self._operator.state(key, now)
            is_angle = channel.endswith(("transversal", "longitudinal"))
            values[channel] = state if is_angle or math.isnan(state) else float(state > 0.01)
        for prefix in self._aimed:
            angles = (values.get(prefix + plane, 0.0) for plane in ("transversal", "longitudinal"))
            slope = math.hypot(*(math.tan(math.radians(angle)) for angle in angles))
            values[f"{prefix}incidence"] = math.degrees(math.atan(slope))
        return Reading(values, problems, raw)

    def report_progress(self, to: Callable[[float], None]) -> None:
        """Before each instrument's outputs are set, tell `to` the seconds that this may take."""
        for bus in self._buses:
            bus.on_progress = to

    def unreachable_boards(self) -> list[str]:
        """Check that the outputs can be read back, since no reading tests them. Moves nothing."""
        jobs = [bus.worker.submit(bus.call_boards) for bus in self._buses]
        return [problem for job in jobs for problem in job.result()]

    def misunderstood(self) -> list[Bus]:
        """The lines that could be opened, but on which no instrument has answered as its driver expects."""
        return [bus for bus in self._buses if bus.line.port.openings and not bus.understood]

    def apply(self, outputs: Mapping[str, float]) -> None:
        """Raises `OutputError`, after every actuator has been tried."""
        if problems := self._put(outputs, running=True):
            raise OutputError(problems)

    def make_safe(self, specimen: str | None = None) -> Sequence[str]:
        """Make the rig safe, or only one specimen's part of it. Returns what could not be confirmed."""
        outputs = {
            key: value for key, value in self.safe_outputs.items() if specimen in (None, owner_of(key))
        }
        try:
            problems = self._put(outputs, running=False)
        except Exception as error:  # the caller may already be handling a failure
            return [f"the safe state could not be set: {error!r}"]
        return [f"{key}: {reason}" for key, reason in problems.items()]

    def _put(self, outputs: Mapping[str, float], *, running: bool) -> dict[str, str]:
        signals: dict[Drive, float] = {}
        for key, value in sorted(outputs.items(), key=_heat_last_on_first_off):
            if drive := self.wiring.drives.get(key):
                signals[drive] = drive.signal(value)
            elif key in self._operator.done and not math.isnan(value):
                self._operator.ask(key, value, self._now())
        buses = [bus for bus in self._buses if any(device.drives for device in bus.devices)]
        jobs = [bus.worker.submit(bus.drive, signals, running=running) for bus in buses]
        futures.wait(jobs)
        return {key: reason for job in jobs for key, reason in job.result().items()}

    def pending(self) -> Sequence[Prompt]:
        return self._operator.pending()

    def acknowledge(self, actuator: str) -> None:
        self._operator.acknowledge(actuator)

    def snapshot(self) -> dict[str, Any]:
        return self._operator.snapshot()

    def restore(self, snapshot: Mapping[str, Any]) -> None:
        self._operator.restore(snapshot)

    def close(self) -> None:
        buses, self._buses = self._buses, []
        for bus in buses:
            with contextlib.suppress(RuntimeError):  # the interpreter is shutting down
                bus.worker.submit(bus.close)
        for bus in buses:
            bus.worker.shutdown()


def _heat_last_on_first_off(output: tuple[str, float]) -> int:
    key, value = output
    if key.endswith("heater"):
        return 2 if value > 0 else -1
    return 0 if key.endswith("circulator") else 1


def _shown_as(key: str, setup: Setup | None) -> str | None:
    name = key.rpartition(".")[2]
    if name not in SHOWN_AS:
        return None
    if name.startswith("tracker") and setup is not None:
        # On a mount that is locked for this test, the angles follow from the sun.
        served = [specimen for id_, specimen in setup.by_id.items() if owner_of(key) in (None, id_)]
        if any(specimen.tracking != "two-axis" for specimen in served):
            return None
    return key.removesuffix(name) + SHOWN_AS[name]
