"""The instruments of one line, served by one thread, so that a dead line holds up no other."""

import contextlib
import math
import time
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor

from heliotest.io.drivers.driver import Scan
from heliotest.io.drivers.faults import Dropped, Fault, PortFault, Refused
from heliotest.io.drivers.line import Line
from heliotest.io.drivers.outputs import Drive
from heliotest.io.drivers.wiring import Device

# Timeouts to wait before a dead device is tried again, where trying it delays the others on its line.
RETRY_PAUSE = 20
# Timeouts within which a device's outputs are set, or it is found dead. SCPI takes five.
LONGEST_TURN = 6


class Bus:
    """Reads and drives the instruments of one line.

    `SerialRig` has a bus, with its own thread, for each line.
    """

    def __init__(self, line: Line, devices: list[Device], stopwatch: Callable[[], float]) -> None:
        self.line = line
        self.devices = devices
        self.worker = ThreadPoolExecutor(1, thread_name_prefix=f"line {line.port.name}")
        self._stopwatch = stopwatch
        self._failed: dict[Device, tuple[float, str]] = {}  # when, and why
        self._armed: set[Device] = set()
        self._epochs: dict[Device, tuple[int, int]] = {}
        self._turn = 0
        self.understood = False
        """Whether any instrument has answered in its driver's protocol."""
        self.on_progress: Callable[[float], None] = lambda _: None
        """Told the seconds that each instrument's turn may take, so that a slow line is not called hung."""

    def scan(self, deadline: float, found: Scan) -> None:
        """Fill `found` device by device: the caller takes what is there at the deadline."""
        self.line.deadline = deadline
        devices = [device for device in self.devices if device.sensors]
        devices.sort(key=lambda device: self._failed.get(device, (-math.inf,))[0])
        for device in devices:
            if device in self._failed:
                found.update(dict.fromkeys(device.sensors, self._failed[device][1]))
        for index, device in enumerate(devices):
            now, timeout = time.monotonic(), device.driver.timeout
            if now >= deadline:
                return
            if index and device in self._failed:
                tried_lately = now - self._failed[device][0] < RETRY_PAUSE * timeout
                if tried_lately and now + 2 * timeout > deadline:
                    continue
            disturbances = self.line.disturbances
            try:
                scan = self._read(device)
            except PortFault as fault:
                for unreached in devices[index:]:
                    found.update(dict.fromkeys(unreached.sensors, unreached.blame(fault)))
                return
            except Fault as fault:
                self._failed[device] = (time.monotonic(), device.blame(fault))
                found.update(dict.fromkeys(device.sensors, device.blame(fault)))
                continue
            self._failed.pop(device, None)
            device.read_at = self._stopwatch() if disturbances == self.line.disturbances else math.nan
            found.update({key: device.blame(n) if isinstance(n, str) else n for key, n in scan.items()})

    def _read(self, device: Device) -> Scan:
        try:
            try:
                scan = device.driver.read()
            except Dropped:
                self.line.disturbances += 1
                scan = device.driver.read()
        except Refused:
            self.understood = True
            raise
        self.understood = True
        return scan

    def call_boards(self) -> list[str]:
        """Read every output back, and ask what its watchdog would do."""
        problems = []
        for device in self.devices:
            if device in self._failed:
                continue  # its sensors have said so
            for drive in device.drives:
                try:
                    drive.output.read()
                    if device.driver.settings.watchdog:
                        device.driver.check_watchdog()
                except Refused as refusal:
                    problems.append(f"{drive.key}: {device.blame(refusal)}")
                except Fault as fault:
                    problems.append(
                        f"{', '.join(drive.key for drive in device.drives)}: {device.blame(fault)}"
                    )
                    break
                self.understood = True
        return problems

    def drive(self, signals: Mapping[Drive, float], *, running: bool) -> dict[str, str]:
        """Put the signals out, in their order. Returns what went wrong, by actuator.

        While `running`, only changes are written, and watchdogs are armed and fed.
        """
        self.line.deadline = math.inf
        self._turn += 1
        problems: dict[str, str] = {}
        devices = [device for device in self.devices if device.drives]
        order = list(signals)
        devices.sort(
            key=lambda d: min((order.index(x) for x in d.drives if x in signals), default=len(order))
        )
        for device in devices:
            self.on_progress(LONGEST_TURN * device.driver.timeout)
            own = {drive: signal for drive, signal in signals.items() if drive in device.drives}
            try:
                try:
                    self._serve(device, own, problems, running=running)
                except PortFault:  # an adapter that was unplugged since its last use may be back already
                    self._serve(device, own, problems, running=running)
            except Fault as fault:
                self._armed.discard(device)
                for drive in device.drives if running else own:
                    drive.forget()
                    problems[drive.key] = device.blame(fault)
        return problems

    def _serve(
        self, device: Device, signals: Mapping[Drive, float], problems: dict[str, str], *, running: bool
    ) -> None:
        """The outputs are written before the watchdog is fed, as one of them may stop the heater."""
        self.line.port.open()
        self._was_reset(device)
        is_armed = device in self._armed
        if running and device.driver.settings.watchdog and not is_armed:
            self._arm(device)
        self._drive_device(device, signals, problems, everything=not running)
        if running and is_armed:
            device.driver.feed()
            if self._was_reset(device):
                self._drive_device(device, signals, problems, everything=True)
        elif is_armed and len(signals) == len(device.drives):
            self._disarm_if_safe(device)  # nobody feeds it while results are written, or a person is asked

    def _drive_device(
        self, device: Device, signals: Mapping[Drive, float], problems: dict[str, str], *, everything: bool
    ) -> None:
        # Reading every output in every sample would crowd a slow line: they take turns, but for the heater.
        due = device.drives[self._turn % len(device.drives)]
        for drive, signal in signals.items():
            try:
                if everything or not drive.holds(signal):
                    drive.put(signal)
                elif drive is due or drive.name == "heater":
                    drive.verify(signal)
            except Refused as refusal:
                drive.forget()
                problems[drive.key] = device.blame(refusal)

    def _was_reset(self, device: Device) -> bool:
        """After a port was reopened or a watchdog tripped, no output's state is known."""
        epoch = (self.line.port.openings, device.driver.resets)
        if self._epochs.get(device) == epoch:
            return False
        self._epochs[device] = epoch
        for drive in device.drives:
            drive.forget()
        return True

    def _arm(self, device: Device) -> None:
        for drive in sorted(device.drives, key=lambda drive: drive.name != "heater"):
            if not drive.holds(safe := drive.signal(math.nan)):
                drive.put(safe)
        device.driver.arm()
        self._armed.add(device)

    def _disarm_if_safe(self, device: Device) -> None:
        """A watchdog stays armed unless its instrument is known to be in the safe state."""
        if all(drive.holds(drive.signal(math.nan)) for drive in device.drives):
            self._armed.discard(device)
            with contextlib.suppress(Fault):  # left armed, it can only trip into the same state
                device.driver.disarm()

    def close(self) -> None:
        for device in list(self._armed):
            self._disarm_if_safe(device)
        self.line.port.close()
