"""Far ends for the drivers: a script of exact bytes, and emulated instruments with spoiled replies."""

import contextlib
import queue
import selectors
import threading
import time

from heliotest.engine.protocols import Reading
from heliotest.io.drivers.lockstep import LockStepClock
from heliotest.io.drivers.rig import SerialRig
from heliotest.io.emulation.bench import EmulatedRig
from heliotest.io.emulation.endpoints import Terminal
from heliotest.io.emulation.rig_text import as_text
from heliotest.io.emulation.server import Emulator
from heliotest.io.host.clock import SimulatedClock
from heliotest.knowledge import documents
from heliotest.knowledge.physics import fluids
from heliotest.plans.rig_file.rig import RigFile


def rig_file(text):
    return documents.parse(text, "rig.yaml").validate(RigFile)


class Script:
    """Answers each request in `replies` and records all that it hears. A list is used up one by one."""

    def __init__(self, replies):
        self.replies, self.heard, self._unanswered = replies, b"", b""
        self._selector = selectors.DefaultSelector()
        self.terminal = Terminal(self._selector, self._hear)
        self._running = True
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def _serve(self):
        while self._running:
            for key, _ in self._selector.select(0.02):
                key.data()

    def _hear(self, data):
        self.heard += data
        self._unanswered += data
        for request, reply in self.replies.items():
            if self._unanswered.endswith(request):
                self._unanswered = b""
                if isinstance(reply, list):
                    reply = reply.pop(0) if len(reply) > 1 else reply[0]
                self.terminal.send(reply)

    def close(self):
        if self._running:
            self._running = False
            self._thread.join()
            self.terminal.close()


@contextlib.contextmanager
def scripted(replies, instrument, sensors="{}", actuators="{}"):
    with contextlib.closing(Script(replies)) as script:
        text = f"""
            period: 0.35 s
            instruments: {{it: {{port: {script.terminal.name}, serial: 9600 8N1 none, {instrument}}}}}
            sensors: {sensors}
            actuators: {actuators}
        """
        with contextlib.closing(SerialRig(rig_file(text))) as rig:
            yield rig, script


class Ramp:
    """A plant whose every channel rises by 1 a step, so that a stale or misplaced value shows."""

    actuators = ()

    def __init__(self, clock, starts, period):
        self.clock, self.starts, self.period = clock, starts, period

    def read(self):
        return Reading({key: start + self.clock.now() / self.period for key, start in self.starts.items()})

    def apply(self, outputs):
        pass


@contextlib.contextmanager
def serving(emulator):
    thread = threading.Thread(target=emulator.serve, daemon=True)
    thread.start()
    try:
        yield emulator
    finally:
        emulator.stop()
        thread.join()
        emulator.close()


class Ramped:
    """A rig file's instruments, emulated on a `Ramp` in lock-step, with a `SerialRig` connected."""

    def __init__(self, stack, text, starts, sockets=False, connect=True):
        file, inner = rig_file(text), SimulatedClock(0.0)
        self.bench = EmulatedRig(file, Ramp(inner, starts, file.period), inner, fluids.water())
        self.emulator = stack.enter_context(serving(Emulator(self.bench, sockets=sockets, lock_step=True)))
        self.ports = {name: wire.endpoint.name for name, wire in self.emulator.wires.items()}
        data = dict(file.document.data, emulated="true", lock_step=self.emulator.clock_port.name)
        data["instruments"] = {
            name: {**entry, "port": self.ports[name], "serial": "19200 8N1 none"}
            for name, entry in data["instruments"].items()
        }
        self.text = as_text(data)
        if connect:
            self.clock = stack.enter_context(contextlib.closing(LockStepClock(data["lock_step"])))
            self.rig = stack.enter_context(
                contextlib.closing(SerialRig(rig_file(self.text), clock=self.clock))
            )

    def step(self):
        self.clock.wait_until(self.clock.now() + self.rig.period)
        return self.rig.read()


class Saboteur:
    """Between a wire's devices and its port. `spoil(reply)` gives (delay, bytes) pieces, sent in order."""

    def __init__(self, wire):
        self.spoil, self.times, self.echo, self.spoiled = None, 0, False, 0
        self._send, wire.endpoint.send = wire.endpoint.send, self._pass_on
        self._hear, wire.endpoint._listener = wire.endpoint._listener, self._overhear
        self._pieces = queue.Queue()
        self._thread = threading.Thread(target=self._deliver, daemon=True)
        self._thread.start()

    def _overhear(self, data):
        if self.echo:
            self._pieces.put((0, data))
        self._hear(data)

    def _pass_on(self, reply):
        pieces = [(0, reply)]
        if self.times > 0:
            self.times, self.spoiled, pieces = self.times - 1, self.spoiled + 1, self.spoil(reply)
        for piece in pieces:
            self._pieces.put(piece)

    def _deliver(self):
        while (piece := self._pieces.get()) is not None:
            time.sleep(piece[0])
            self._send(piece[1])

    def close(self):
        self._pieces.put(None)
        self._thread.join()
