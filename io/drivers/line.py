"""Questions and answers on a line that may be shared, echo, lose bytes or answer late."""

import math
import re
import time
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import TypeVar

from heliotest.io.drivers.faults import Fault, Garbled, Silence
from heliotest.io.drivers.port import Port

Answer = TypeVar("Answer")
Framing = Callable[[bytes], int | None]
"""Gives the length of the reply that the bytes begin with, or None while it is not whole."""

IDLE_BYTES = b"\0\r\n\x11\x13"  # the last two are XON and XOFF, which a network adapter passes on
_TEXT_LINE = re.compile(rb"[\0\r\n\x11\x13]*+[^\r\n]+[\r\n]")
LONGEST_REPLY = 8192  # bytes
# A device that left a question unanswered may yet answer it. So its next reply is thrown away, and this
# many timeouts of quiet must follow: more than lie between a question and its repetition.
PROBATION = 3.0
FENCE_QUIET = 0.25  # s; the reply to a fence may itself be a late one, with a backlog behind it
LONGEST_DRAIN = 2.0  # timeouts


@dataclass(frozen=True)
class Fence:
    """A question whose reply looks like no other: once that has come, no earlier reply is on its way."""

    question: bytes
    reply: re.Pattern[bytes]

    def framing(self, received: bytes) -> int | None:
        return len(received) if self.reply.search(received) and received.endswith((b"\r", b"\n")) else None


class Line:
    """Sends drivers' questions over one port, and guards against taking a late reply for the present one."""

    def __init__(self, port: Port, *, paced: bool = True) -> None:
        self.port = port
        self._paced = paced  # an emulator in lock-step needs no pauses
        self.fenced = b""
        """The last reply to a fence, which may have taken an error from an instrument's queue."""
        self.deadline = math.inf  # on the monotonic clock; no question is repeated after it
        self.disturbances = 0
        self._echoes = False
        self._unsettled: tuple[float, float] | None = None  # last disturbance, and the quiet it needs
        self._owing: set[Hashable] = set()

    def tell(self, command: bytes, timeout: float, gap: float = 0.0) -> None:
        """Send a command that gets no reply."""
        try:
            self._settle(timeout)
        finally:
            self._send(command, gap)  # even on a noisy line: it may be the one that stops the heater
        if self._echoes:
            echo, deadline = b"", time.monotonic() + timeout
            while len(echo) < len(command) and (wait := deadline - time.monotonic()) > 0:
                echo += self.port.receive(wait)

    def ask(
        self,
        device: Hashable,
        question: bytes,
        framing: Framing,
        parse: Callable[[bytes], Answer],
        timeout: float,
        *,
        fence: Fence | None = None,
        mirrored: bool = False,
        gap: float = 0.0,
        once: bool = False,
    ) -> Answer:
        """Ask, and once more if that fails and there is time. Each question follows a silence of `gap` s.

        A `mirrored` reply equals its question, so it can be told from an adapter's echo
        only after another kind of exchange has shown whether there is one.
        """
        # A device known to be dead must not hold up the line.
        repeat = not once and device not in self._owing
        while True:
            try:
                if fence and device in self._owing:
                    self.fenced = self._exchange(device, fence.question, fence.framing, timeout, False, gap)
                    self._expect_quiet(min(timeout, FENCE_QUIET), timeout)
                    self._owing.discard(device)
                elif device in self._owing:
                    self._exchange(device, question, framing, timeout, mirrored, gap)
                    self._expect_quiet(PROBATION * timeout, timeout)
                    self._owing.discard(device)
                reply = self._exchange(device, question, framing, timeout, mirrored, gap)
                if fence and self._owing:
                    self._expect_fence(device, fence, timeout)
                return parse(reply)
            except (Silence, Garbled):
                self._unsettled = (time.monotonic(), timeout)
                self.disturbances += 1
                if not repeat or time.monotonic() + 2 * timeout > self.deadline:
                    raise
                repeat = False

    def _send(self, data: bytes, gap: float) -> None:
        if self._paced and (wait := self.port.last_traffic + gap - time.monotonic()) > 0:
            time.sleep(wait)
        self.port.send(data)

    def _exchange(
        self, device: Hashable, question: bytes, framing: Framing, timeout: float, mirrored: bool, gap: float
    ) -> bytes:
        try:
            self._settle(timeout)
        finally:
            self._send(question, gap)
        return self._listen(device, question, framing, timeout, mirrored)

    def _listen(
        self, device: Hashable, question: bytes, framing: Framing, timeout: float, mirrored: bool
    ) -> bytes:
        deadline = time.monotonic() + timeout
        received = b""
        while (wait := deadline - time.monotonic()) > 0 and len(received) < LONGEST_REPLY:
            # An adapter that turns from sending to listening often makes a zero byte.
            received = (received + self.port.receive(wait)).lstrip(b"\0")
            reply = self._without_echo(received, question, mirrored)
            if reply and (length := framing(reply)) is not None:
                if reply[length:].strip(IDLE_BYTES):
                    raise Garbled(
                        "sends more than was asked for; is its timeout too short, or its address taken?"
                    )
                if not mirrored:
                    self._echoes = len(reply) < len(received)
                return reply[:length]
        self._owing.add(device)
        self.port.timed_out()
        raise self._unanswered(received, question, timeout)

    def _without_echo(self, received: bytes, question: bytes, mirrored: bool) -> bytes:
        if mirrored and not self._echoes and not received[len(question) :].strip(b"\0"):
            return received
        if received.startswith(question):
            self._echoes = True
            return received[len(question) :].lstrip(b"\0")
        return b"" if question.startswith(received) else received

    def _unanswered(self, received: bytes, question: bytes, timeout: float) -> Fault:
        advice = "check its power, wiring, address and serial settings"
        if not received:
            return Silence(f"does not answer within {timeout:g} s; {advice}")
        if received == question:
            return Silence(f"does not answer, and the adapter only echoes what was sent; {advice}")
        return Silence(
            f"sent a reply that is cut short or unreadable ({received[:24]!r}); "
            "check the baud rate and parity, or lengthen its timeout"
        )

    def _expect_fence(self, device: Hashable, fence: Fence, timeout: float) -> None:
        """If the reply just read was a neighbour's late one, this device's own comes before the fence."""
        self.port.send(fence.question)  # with no draining, which would hide that reply
        reply = self._listen(device, fence.question, text_line, timeout, mirrored=False)
        if not fence.reply.match(reply.strip(IDLE_BYTES)):
            self._owing.add(device)
            raise Garbled("cannot be told from a neighbour that answers late; lengthen their timeouts")

    def _expect_quiet(self, wait: float, timeout: float) -> None:
        """Make sure that the reply just read was not a late one with the true one behind it."""
        deadline = time.monotonic() + wait
        while (wait := deadline - time.monotonic()) > 0:
            if self.port.receive(wait).strip(IDLE_BYTES):
                raise Garbled(f"answers later than its timeout of {timeout:g} s; lengthen that")

    def _settle(self, timeout: float) -> None:
        """After any disturbance, discard bytes until the line has been quiet for one whole timeout."""
        now = time.monotonic()
        since, quiet = self._unsettled or (-math.inf, timeout)
        if self.port.receive(0).strip(IDLE_BYTES):
            since = now
        while (wait := since + quiet - time.monotonic()) > 0:
            if self.port.receive(wait) and (since := time.monotonic()) > now + LONGEST_DRAIN * quiet:
                raise Garbled(
                    "cannot be heard, as the line never falls quiet; "
                    "check its termination, and that no device on it sends unprompted"
                )
        self._unsettled = None


def text_line(received: bytes) -> int | None:
    """The framing of a text reply: without its terminator, `+2.34` could be the start of `+2.345E+01`."""
    line = _TEXT_LINE.match(received)
    return line.end() if line else None
