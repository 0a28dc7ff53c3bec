"""How far a run has come, as plain values that can be sent to the process that shows them."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from heliotest.engine.data.events import Event
from heliotest.engine.station.loop import Station
from heliotest.engine.station.specimen_loop import SpecimenLoop

_READINGS = ("irradiance", "inlet", "tank")
_FRESH_FOR = 120.0
"""Seconds for which a window's rejection is still news."""


@dataclass(frozen=True)
class SpecimenProgress:
    id: str
    state: str
    task: str
    readings: dict[str, float]
    points: dict[str, int]
    """By test."""
    blockers: tuple[str, ...] | None
    """The rules that rejected the last window; None if the specimen's tests have no running windows."""


@dataclass(frozen=True)
class Progress:
    time: float
    day: int
    specimens: tuple[SpecimenProgress, ...]


Show = Callable[[Event | Progress], None]


def _specimen(station: Station, loop: SpecimenLoop) -> SpecimenProgress:
    state, campaign = loop.state, station.feeder.campaigns[loop.id]
    latest = campaign.latest(state.task.test) if state.task.test else None
    blockers = tuple(latest.decision.blockers) if latest and latest.end > station.time - _FRESH_FOR else ()
    return SpecimenProgress(
        loop.id,
        loop.sequencer.state,
        state.task.label if loop.at_work else "",
        {name: state[name] for name in _READINGS if math.isfinite(state[name]) and not loop.trips},
        {test: judge.count for test, judge in campaign.judges.items()},
        blockers if state.mounting.flow(next(iter(state.mounting.plan.tests))) else None,
    )


@dataclass(frozen=True)
class Showing:
    """The observer of a run that passes each event, and the progress at each commit, to `show`."""

    show: Show

    def event(self, event: Event) -> None:
        self.show(event)

    def committed(self, station: Station, day: int) -> None:
        self.show(Progress(station.time, day, tuple(_specimen(station, loop) for loop in station.loops)))
