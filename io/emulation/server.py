"""Serves an emulated rig's instruments on their ports, in real time or in lock-step with a client."""

import contextlib
import math
import re
import selectors
import time
from collections.abc import Callable, Sequence

from heliotest.io.emulation.bench import EmulatedRig
from heliotest.io.emulation.device import EmulatedDevice
from heliotest.io.emulation.endpoints import Endpoint, Listener, Loopback, Terminal
from heliotest.io.emulation.modbus_devices import ModbusDevice, request_length, tcp_request_length

BEAT = 0.25  # s between unprompted sentences, and between looks at the wall clock
FRAME_GAP = 0.2  # s of silence that end a request that never became whole
LONGEST_STEP = 366 * 86400.0  # s


class Wire:
    """One port and the devices on it."""

    def __init__(self, devices: list[EmulatedDevice], connect: Callable[[Listener], Endpoint]) -> None:
        self.devices = devices
        self._modbus = [device for device in devices if isinstance(device, ModbusDevice)]
        self._text = [device for device in devices if not isinstance(device, ModbusDevice)]
        self._length = tcp_request_length if any(d.over_tcp for d in self._modbus) else request_length
        self._received, self._heard = b"", 0.0
        self.endpoint = connect(self._hear)

    def _hear(self, data: bytes) -> None:
        stale = bool(self._modbus) and time.monotonic() - self._heard > FRAME_GAP
        self._received, self._heard = (b"" if stale else self._received[-1024:]) + data, time.monotonic()
        while self._received:
            if self._modbus and (length := self._length(self._received)):
                self._serve(self._modbus, self._received[:length])
            elif self._text and (line := re.match(rb"\s*+[ -~]+[\r\n]+", self._received)):
                length = line.end()
                self._serve(self._text, line[0])
            elif self._modbus or not re.search(rb"[\r\n]", self._received):
                return
            else:
                length = 1
            self._received = self._received[length:]

    def _serve(self, devices: Sequence[EmulatedDevice], request: bytes) -> None:
        for device in devices:
            if reply := device.answer(request):
                self.endpoint.send(reply)

    def speak(self) -> None:
        for device in self.devices:
            if sentence := device.unprompted():
                self.endpoint.send(sentence)


class Emulator:
    """Answers the drivers' requests for `rig emulate` and the tests, on pseudo-terminals or sockets."""

    def __init__(self, bench: EmulatedRig, *, sockets: bool, lock_step: bool) -> None:
        self.bench = bench
        self._selector = selectors.DefaultSelector()
        self.wires: dict[str, Wire] = {}
        """The wire of each instrument. Instruments on one port share a wire."""
        kind = Loopback if sockets else Terminal
        for devices in bench.wiring.lines.values():
            emulated = [bench.devices[device.name] for device in devices]
            wire = Wire(emulated, lambda listener: kind(self._selector, listener))
            self.wires |= dict.fromkeys((device.name for device in devices), wire)
        self._all_wires = list(dict.fromkeys(self.wires.values()))
        self.clock_port = Loopback(self._selector, self._step) if lock_step else None
        self._asked = b""
        self._beat = 0.0
        self._stopped = False

    def serve(self) -> None:
        """Answer requests until `stop` is called."""
        while not self._stopped:
            events = self._selector.select(BEAT)
            if self.clock_port is None:
                self.bench.advance(time.time())
            for key, _ in events:
                key.data()
            if time.monotonic() - self._beat >= BEAT:
                self._speak()

    def stop(self) -> None:
        self._stopped = True

    def close(self) -> None:
        for wire in self._all_wires:
            wire.endpoint.close()
        if self.clock_port:
            self.clock_port.close()
        self._selector.close()

    def _speak(self) -> None:
        self._beat = time.monotonic()
        for wire in self._all_wires:
            wire.speak()

    def _step(self, data: bytes) -> None:
        *requests, self._asked = (self._asked[-64:] + data).split(b"\n")
        for request in requests:
            target = math.nan
            with contextlib.suppress(ValueError):
                target = float(request)
            if 0 < target - self.bench.clock.now() <= LONGEST_STEP:
                self.bench.advance(target)
                self._speak()
            if self.clock_port:
                self.clock_port.send(f"{self.bench.clock.now()!r}\n".encode())
