"""A port that is locked against other processes, and reopened after it vanishes."""

import contextlib
import errno
import hashlib
import math
import os
import re
import select
import socket
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import filelock
import serial

from heliotest.io.drivers.faults import Dropped, PortBusy, PortFault
from heliotest.plans.rig_file.instruments import SerialSettings

PORT_ERRORS: tuple[type[Exception], ...] = (serial.SerialException, OSError, ValueError)
if sys.platform != "win32":
    import termios

    PORT_ERRORS += (termios.error,)  # not an OSError

WRITE_TIMEOUT = 1.0  # s
SILENCES_TO_RECONNECT = 4
POLL_INTERVAL = 0.002  # s


def port_identity(name: str) -> str:
    """One name for all the names of a port, such as /dev/serial/by-id/... and /dev/ttyUSB0."""
    return os.path.realpath(name) if "://" not in name and os.path.lexists(name) else name.lower()


class Port:
    """Anything that pyserial opens."""

    def __init__(self, name: str, settings: SerialSettings) -> None:
        self.name = name
        self.settings = settings
        self._serial: serial.Serial | None = None
        self._lock: filelock.BaseFileLock | None = None
        self.openings = 0
        self.is_network = name.lower().startswith(("socket://", "rfc2217://"))
        self.last_traffic = -math.inf  # on the monotonic clock
        self.unanswered = 0
        """Timeouts since the last byte came."""
        self.trace: Callable[[str, bytes], None] | None = None
        """Is told of all bytes, as `sent` or `received`."""

    def claim(self) -> None:
        """Take the lock, which unlike the system's own covers URLs and outlasts an unplugged adapter."""
        if self._lock is not None:
            return
        digest = hashlib.sha256(port_identity(self.name).encode()).hexdigest()[:16]
        path = Path(tempfile.gettempdir()) / f"heliotest-port-{digest}.lock"
        lock = filelock.FileLock(path, mode=0o666, thread_local=False)
        try:
            lock.acquire(blocking=False)
        except filelock.Timeout:
            raise self._busy() from None
        except OSError:
            return  # another user's lock file: the system's lock on the device still holds
        self._lock = lock

    def open(self) -> None:
        self._opened()

    def send(self, data: bytes) -> None:
        port = self._opened()
        with self._watched():
            port.write(data)
        self._note("sent", data)

    def receive(self, wait: float) -> bytes:
        """The bytes that have arrived, waiting up to `wait` seconds for the first."""
        port = self._opened()
        deadline = time.monotonic() + wait
        with self._watched():
            while True:
                if _readable(port, max(0.0, deadline - time.monotonic())) and (data := port.read(4096)):
                    self._note("received", data)
                    return data
                if time.monotonic() >= deadline:
                    return b""

    def timed_out(self) -> None:
        """A connection can be dead without being closed, so one that stays silent is made anew."""
        self.unanswered += 1
        if self.is_network and self.unanswered >= SILENCES_TO_RECONNECT:
            self.unanswered = 0
            self._drop()

    def _note(self, direction: str, data: bytes) -> None:
        self.last_traffic = time.monotonic()
        if direction == "received":
            self.unanswered = 0
        if self.trace:
            self.trace(direction, data)

    def close(self) -> None:
        self._drop()
        if self._lock is not None:
            self._lock.release()
            self._lock = None

    def _opened(self) -> serial.Serial:
        if self._serial is not None:
            return self._serial
        self.claim()
        settings = self.settings
        try:
            self._serial = serial.serial_for_url(
                self.name,
                baudrate=settings.baud,
                bytesize=settings.data_bits or 8,
                parity=settings.parity or "N",
                stopbits=settings.stop_bits or 1,
                xonxoff=settings.handshake == "xonxoff",
                rtscts=settings.handshake == "rtscts",
                timeout=0,
                write_timeout=None if self.name.startswith("rfc2217://") else WRITE_TIMEOUT,
                exclusive=True,
            )
        except Exception as error:  # each URL handler has errors of its own
            raise self._cannot_open(error) from None
        if isinstance(connection := getattr(self._serial, "_socket", None), socket.socket):
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.openings += 1
        return self._serial

    def _busy(self) -> PortBusy:
        return PortBusy(f"port {self.name} is in use by another process; stop that one first")

    def _cannot_open(self, error: Exception) -> PortFault:
        code = error.args[0] if error.args else None
        # Windows reports a port that is already open as access denied.
        if code in (errno.EAGAIN, errno.EBUSY) or (
            sys.platform == "win32" and "PermissionError" in str(error)
        ):
            return self._busy()
        if re.fullmatch(r"[\w.-]+:\d+", self.name):
            advice = f'write a network address as "socket://{self.name}"'
        elif re.fullmatch(r"socket://[\w.-]+/?", self.name):
            advice = "add its port number, such as :502 for Modbus TCP or :5025 for SCPI"
        elif "::" in self.name and "://" not in self.name:
            advice = f'write a VISA resource as "visa://{self.name}"'
        elif code == errno.ENOENT:
            advice = "it does not exist; is the adapter plugged in, and is this its name?"
        elif code == errno.EACCES:
            advice = "permission denied; on Linux, add this user to the group dialout"
        elif code == errno.EINVAL:
            advice = f"it does not accept the settings {self.settings}"
        else:
            advice = str(error)
        return PortFault(f"cannot open port {self.name}: {advice}")

    @contextlib.contextmanager
    def _watched(self) -> Iterator[None]:
        try:
            yield
        except serial.SerialTimeoutException:
            self._drop()
            raise PortFault(f"port {self.name} will not send; check the cable's handshake lines") from None
        except PORT_ERRORS:
            self._drop()
            if self.is_network:
                raise Dropped(f"port {self.name} has gone: the far end closed the connection") from None
            raise PortFault(f"port {self.name} has gone; was the adapter unplugged?") from None

    def _drop(self) -> None:
        port, self._serial = self._serial, None
        if port is not None:
            # Unsent bytes would hold up closing, and must not reach the instrument later.
            with contextlib.suppress(*PORT_ERRORS):
                if getattr(port, "out_waiting", 0):
                    port.reset_output_buffer()
            with contextlib.suppress(*PORT_ERRORS):
                port.close()


class FilePort(Port):
    """Stands for a file that its driver reads by itself. Any number of programs may, so it has no lock."""

    def __init__(self, path: Path, settings: SerialSettings) -> None:
        super().__init__(str(path), settings)
        self.path = path

    def open(self) -> None:
        """There is nothing to hold open."""


def _readable(port: serial.Serial, wait: float) -> bool:
    try:
        descriptor = port.fileno()
    except OSError:  # Windows ports and some URL handlers have none
        if port.in_waiting:
            return True
        time.sleep(min(wait, POLL_INTERVAL))
        return False
    return bool(select.select([descriptor], [], [], wait)[0])
