"""Finds the collecting days and the cooling nights in samples.

Each runs from one measurement of the mixed tank to the next. Every search reads a bounded stretch of samples,
and only once the log has passed it, so the result does not depend on how the samples arrived.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from heliotest.engine.data.samples import Samples
from heliotest.engine.data.windows import Windows
from heliotest.knowledge.arrays import Flags
from heliotest.knowledge.physics import sun

DAY_SLACK = 3600.0
NIGHT_SLACK = 1800.0
"""How far from its due time a mixing is looked for. The rules then judge how far off it was."""
_PUNCTUAL = 600.0
_NIGHT_FROM = 3.5 * 3600  # s after solar noon: shortly before a collecting day ends
_NIGHT_TO = 18.5 * 3600  # s after solar noon: the next day's make-up water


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
    """The time from which no later sample could change this phase."""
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
            if (samples.between(opens, closes).get("idle") != 1).any():
                first = self._measurement_near(samples, opens, DAY_SLACK)
                last = self._measurement_near(samples, closes, DAY_SLACK)
                if first.time < last.time:
                    found.append(Phase(first, last, settled, noon))
        return _windows(samples, found)

    def nights(self, samples: Samples, after: float, final: bool) -> Windows:
        found: list[Phase] = []
        seen = math.inf if final else float(samples.time[-1])
        for noon in self._noons(samples, after, a_day_early=True):
            night = samples.between(noon + _NIGHT_FROM, noon + _NIGHT_TO)
            if len(night) and noon + _NIGHT_TO > after:
                found += self._cooling(night, noon, after, seen)
        return _windows(samples, [phase for phase in found if after <= phase.first.time < phase.last.time])

    def _noons(self, samples: Samples, after: float, a_day_early: bool = False) -> list[float]:
        """Of the days that have samples, so that a stray date costs nothing."""
        time = samples.time[samples.time.searchsorted(after - sun.DAY) :]
        days = np.unique(sun.solar_day(time, self.longitude))
        days = np.union1d(days - 1, days) if a_day_early else days
        return [sun.solar_noon(day, self.longitude) for day in days.tolist()]

    def _cooling(self, night: Samples, noon: float, after: float, seen: float) -> list[Phase]:
        def phase(first: Measurement, known: float) -> Phase:
            return Phase(
                first, self._measurement_near(night, first.time + self.period, NIGHT_SLACK), known, noon
            )

        untouched = after <= noon + _NIGHT_FROM
        if "mixing" in night:
            mixings = self._mixings(night)
            starts = list(self._dark_starts(mixings, after, seen))
            attempts = [first for first in mixings if self._closing(mixings, first, NIGHT_SLACK)]
        else:
            dark = self._dark(night)
            starts = self._first(night, dark & self._mixed(night)) if untouched else []
            attempts = [] if dark[0] else self._first(night, dark)
        wait = self.period + NIGHT_SLACK
        found = [phase(first, first.time + wait) for first in starts if first.time + wait <= seen]
        if not found and untouched and attempts and seen >= noon + _NIGHT_TO:
            # An attempt in sunshine, or on an unmixed tank, still goes to the rules, which name the fault.
            return [phase(attempts[0], noon + _NIGHT_TO)]
        return found

    def _dark_starts(
        self, mixings: Sequence[Measurement], after: float, seen: float
    ) -> Iterator[Measurement]:
        """The mixings that begin a cooling phase; others end one, or were followed by a fresh start."""
        closings = [self._closing(mixings, first, NIGHT_SLACK) for first in mixings]
        busy_until = after
        for first, closing in zip(mixings, closings, strict=True):
            due = first.time + self.period
            if not first.dark or first.time < busy_until:
                continue
            if due + NIGHT_SLACK > seen:
                return
            interrupted = any(first.time < other.time < due - NIGHT_SLACK for other in mixings)
            restarted = interrupted and not self._closing(mixings, first, _PUNCTUAL)
            only_ends = closing is None and (first in closings or first.time == busy_until)
            if not restarted and not only_ends:
                busy_until = closing.time if closing else due + NIGHT_SLACK
                yield first

    def _closing(
        self, mixings: Sequence[Measurement], first: Measurement, slack: float
    ) -> Measurement | None:
        return _nearest(mixings, first.time + self.period, slack)

    def _first(self, samples: Samples, chosen: Flags) -> list[Measurement]:
        return [self._at(samples, row) for row in chosen.nonzero()[0][:1].tolist()]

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

    def _mixed(self, samples: Samples) -> Flags:
        return ~(samples.get("tank_spread") > self.mixed_within) & np.isfinite(samples.get("tank"))

    def _dark(self, samples: Samples) -> Flags:
        """Where the irradiance is missing, the sun's height stands in."""
        irradiance = samples.get("irradiance")
        lit = np.where(np.isnan(irradiance), samples.get("sun_elevation") > 0, irradiance > self.dark_below)
        return np.asarray(~lit | (samples.get("shaded") == 1) | (self.dark_below == math.inf))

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
