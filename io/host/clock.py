"""The clocks of a run: real time, and simulated time."""

import time as system
from collections.abc import Callable

JUMP = 2.0
"""Seconds by which the system clock must move against the monotonic one to count as a jump."""
_NAP = 0.1  # s


class SimulatedClock:
    """A clock that jumps straight to the time that is waited for."""

    segment = 0

    def __init__(self, start: float) -> None:
        self._time = start

    def now(self) -> float:
        return self._time

    def wait_until(self, time: float) -> None:
        if time > self._time:
            self._time = time


class WallClock:
    """Real time in UTC seconds, counted on the monotonic clock from one reading of the system clock.

    It follows the system clock forward (a computer that slept, a late time server) and never back, so that
    samples stay in order. Either jump opens a new segment.
    """

    def __init__(self, not_before: float = 0.0, stopping: Callable[[], bool] = lambda: False) -> None:
        self._stopping = stopping
        ticks = system.monotonic()
        self._system_anchor = system.time() - ticks
        self._anchor = max(self._system_anchor, not_before - ticks)
        self.segment = 0

    @property
    def lead(self) -> float:
        """How far this clock is ahead of the system's, after that was set back."""
        return self._anchor - self._system_anchor

    def now(self) -> float:
        ticks = system.monotonic()
        anchor = system.time() - ticks
        # A pause of this process between the two readings must not count as a jump.
        if abs(anchor - self._system_anchor) > JUMP and system.monotonic() - ticks < JUMP / 2:
            self._system_anchor = anchor
            self._anchor = max(self._anchor, anchor)
            self.segment += 1
        return self._anchor + ticks

    def wait_until(self, time: float) -> None:
        """Returns early when the run is asked to stop."""
        while (left := time - self.now()) > 0 and not self._stopping():
            system.sleep(min(left, _NAP))
