"""Finds the collecting days and the cooling nights in samples.

Each runs from one measurement of the mixed tank to the next. Every search reads a bounded stretch of samples,
and only once the log has passed it, so the result does not depend on how the samples arrived.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from heliotest.engine.samples import Samples
from heliotest.engine.windows import Windows
from heliotest.knowledge import sun

DAY_SLACK = 3600.0
NIGHT_SLACK = 1800.0
"""How far from its due time a mixing is looked for. The rules then judge how far off it was."""
_PUNCTUAL = 600.0
_NIGHT_FROM, _NIGHT_TO = 3.5 * 3600, 18.5 * 3600
"""After solar noon: from before a collecting day ends until the next one's make-up water."""


@dataclass(frozen=True)
class Measurement:
    """The tank at one moment; NaN where the log has nothing."""

    time: float
    tank: float = math.nan
    spread: float = math.nan
    mixing_time: float = 0.0
    dark: bool = True


@dataclass(frozen=True)
class Phase:
    first: Measurement
    last: Measurement
    known: float
    """When no later sample could change it."""
    noon: float


@dataclass(frozen=True)
class Finder:
    longitude: float
    step: float
    period: float
    mixed_within: float
    dark_below: float = math.inf

    def days(self, samples: Samples, after: float, final: bool) -> Windows:
        found = []
        for noon in self._noons(samples, after):
            opens, closes = noon - self.period / 2, noon + self.period / 2
            settled = closes + DAY_SLACK
            if opens < after or (samples.time[-1] < settled and not final):
                continue
            if len(samples.between(opens, closes)):
                first = self._measurement_near(samples, opens, DAY_SLACK)
                last = self._measurement_near(samples, closes, DAY_SLACK)
                if first.time < last.time:
                    found.append(Phase(first, last, settled, noon))
        return _windows(samples, found)

    def nights(self, samples: Samples, after: float, final: bool) -> Windows:
        found: list[Phase] = []
        for noon in self._noons(samples, after, a_day_early=True):
            night = samples.between(noon + _NIGHT_FROM, noon + _NIGHT_TO)
            # A night that began before these samples did was judged when they still held all of it.
            if len(night) and noon + _NIGHT_TO > after:
                seen = math.inf if final else float(samples.time[-1])
                found += self._cooling(night, noon, seen, judged=after > noon + _NIGHT_FROM)
        return _windows(samples, [phase for phase in found if phase.first.time >= after])

    def _noons(self, samples: Samples, after: float, a_day_early: bool = False) -> list[float]:
        """Of the days that have samples, so that a stray date costs nothing."""
        time = samples.time[samples.time.searchsorted(after - sun.DAY) :]
        days = np.unique(sun.solar_day(time, self.longitude))
        days = np.union1d(days - 1, days) if a_day_early else days
        return [sun.solar_noon(day, self.longitude) for day in days.tolist()]

    def _cooling(self, night: Samples, noon: float, seen: float, judged: bool) -> list[Phase]:
        dawn = noon + _NIGHT_TO
        flagged = "mixing" in night
        mixings = self._mixings(night) if flagged else []
        starts = self._dark_starts(mixings, seen) if flagged else self._first_dark(night, self._mixed(night))
        found = [
            Phase(first, self._measurement_near(night, first.time + self.period, NIGHT_SLACK), settled, noon)
            for first in starts
            if (settled := first.time + self.period + NIGHT_SLACK) <= seen
        ]
        if not found and not judged and seen >= dawn:
            # An attempt in sunshine, or on an unmixed tank, is still shown to the rules, which say what was wrong.
            tried = [first for first in mixings if self._closing(mixings, first, NIGHT_SLACK)]
            for first in tried[:1] if flagged else self._first_dark(night, np.ones(len(night), np.bool_)):
                last = self._measurement_near(night, first.time + self.period, NIGHT_SLACK)
                found.append(Phase(first, last, dawn, noon))
        return [phase for phase in found if phase.first.time < phase.last.time]

    def _dark_starts(self, mixings: Sequence[Measurement], seen: float) -> Iterator[Measurement]:
        """The mixings that begin a cooling phase; others end one, or were followed by a fresh start."""
        busy_until = -math.inf
        for first in mixings:
            due = first.time + self.period
            if not first.dark or first.time < busy_until:
                continue
            if due + NIGHT_SLACK > seen:
                return
            closing = self._closing(mixings, first, NIGHT_SLACK)
            restarted = any(first.time < other.time < due - NIGHT_SLACK for other in mixings)
            if (restarted and not self._closing(mixings, first, _PUNCTUAL)) or (
                closing is None and first.time == busy_until
            ):
                continue
            busy_until = closing.time if closing else due + NIGHT_SLACK
            yield first

    def _closing(
        self, mixings: Sequence[Measurement], first: Measurement, slack: float
    ) -> Measurement | None:
        return _nearest(mixings, first.time + self.period, slack)

    def _first_dark(self, night: Samples, usable: np.typing.NDArray[np.bool_]) -> list[Measurement]:
        rows = (usable & self._dark(night)).nonzero()[0]
        return [self._at(night, row) for row in rows[:1].tolist()]

    def _measurement_near(self, samples: Samples, due: float, slack: float) -> Measurement:
        """The nearest mixing; failing that the nearest moment when the probes agree, or just the nearest."""
        near = samples.between(due - slack, due + slack)
        if mixing := _nearest(self._mixings(near), due, slack):
            return mixing
        distance = np.abs(near.time - due)
        mixed = self._mixed(near) & (distance <= (_PUNCTUAL if "mixing" in near else slack))
        for usable in (mixed, distance <= max(self.step, _PUNCTUAL)):
            if usable.any():
                return self._at(near, int(np.where(usable, distance, np.inf).argmin()))
        return Measurement(min(due, float(samples.time[-1])) if len(near) else due)

    def _mixings(self, samples: Samples) -> list[Measurement]:
        edges = np.diff(np.concatenate(([0], samples.get("mixing") > 0, [0]))).nonzero()[0].tolist()
        mixed, time, found = self._mixed(samples), samples.time, []
        for first, stop in zip(edges[::2], edges[1::2], strict=True):
            last = stop - 1
            # Some loggers clear the flag in the very row that shows the mixed tank.
            next_row = stop < len(time) and mixed[stop] and time[stop] - time[last] < 1.5 * self.step
            row = stop if next_row and not mixed[last] else last
            found.append(self._at(samples, row, float(time[last] - time[first])))
        return found

    def _mixed(self, samples: Samples) -> np.typing.NDArray[np.bool_]:
        return ~(samples.get("tank_spread") > self.mixed_within) & np.isfinite(samples.get("tank"))

    def _dark(self, samples: Samples) -> np.typing.NDArray[np.bool_]:
        return np.asarray(~(samples.get("irradiance") > self.dark_below) | (samples.get("shaded") == 1))

    def _at(self, samples: Samples, row: int, mixing_time: float = 0.0) -> Measurement:
        one = samples.take(slice(row, row + 1))
        tank, spread = float(one.get("tank")[0]), float(one.get("tank_spread")[0])
        return Measurement(float(one.time[0]), tank, spread, mixing_time, bool(self._dark(one)[0]))


def _nearest(mixings: Sequence[Measurement], due: float, slack: float) -> Measurement | None:
    near = [mixing for mixing in mixings if due - slack < mixing.time <= due + slack]
    return min(near, key=lambda mixing: abs(mixing.time - due), default=None)


def _windows(samples: Samples, phases: Sequence[Phase]) -> Windows:
    if not phases:
        return Windows()
    start = np.array([phase.first.time for phase in phases])
    end = np.array([phase.last.time for phase in phases])
    facts = {
        "tank_start": np.array([phase.first.tank for phase in phases]),
        "tank_end": np.array([phase.last.tank for phase in phases]),
        "spread_start": np.array([phase.first.spread for phase in phases]),
        "mixing_time": np.array([max(phase.first.mixing_time, phase.last.mixing_time) for phase in phases]),
        "duration": end - start,
        "off_noon": (start + end) / 2 - [phase.noon for phase in phases],
    }
    settled = samples.time.searchsorted([phase.known for phase in phases])
    return Windows(start, end, facts, known=samples.time[np.minimum(settled, len(samples) - 1)])
