"""What procedures and planners may know: how the specimen is mounted, and the rig's present state."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from concurrent.futures import Future
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

from heliotest.engine.data.samples import Samples
from heliotest.engine.fit import Fit
from heliotest.engine.judging.completeness import Completeness
from heliotest.knowledge.physics import sun
from heliotest.knowledge.physics.fluids import Fluid
from heliotest.plans.plan import Flow, Plan
from heliotest.plans.setup import Site, Specimen

if TYPE_CHECKING:
    from heliotest.engine.judging.campaign import Campaign

Conclusion = tuple[Fit, Completeness]
FitAside = Callable[["Campaign", str], Future[Conclusion]]
"""Begins `Campaign.conclude` for one test."""


def fit_at_once(campaign: "Campaign", test: str) -> Future[Conclusion]:
    """The `FitAside` of a rig whose clock waits for the loop."""
    future: Future[Conclusion] = Future()
    future.set_result(campaign.conclude(test))
    return future


@dataclass(frozen=True)
class Task:
    """One step of a campaign. Equal tasks are the same step, whatever the reason for taking it."""

    test: str | None
    """None parks the specimen; with `inlet`, the bath is brought to that temperature meanwhile."""
    label: str = field(compare=False)
    """For people: "point at 50 C"."""
    reason: str = field(default="", compare=False)
    inlet: float | None = None
    angle: float | None = None
    not_before: float = 0.0
    """The earliest time at which measuring is of use. The procedure's states prepare, and wait for it."""
    until: float | None = None
    """The task is dropped at this time, unless its state may not be interrupted."""
    details: Mapping[str, float | str] = field(default_factory=dict)
    """Whatever else the procedure needs, such as an axis or a day type."""
    fired: Sequence[str] = field(default=(), compare=False)
    """The planning rules that led to it."""


PARKED = Task(None, "parked")


@dataclass(frozen=True)
class Mounting:
    """One specimen on the rig. Channels and actuators are named without the specimen's prefix."""

    specimen_id: str
    specimen: Specimen
    site: Site
    fluid: Fluid
    plan: Plan
    channels: frozenset[str]
    actuators: frozenset[str]
    manual: frozenset[str] = frozenset()
    """The actuators that the operator works, on a prompt."""
    max_inlet: float = math.inf
    """The hottest inlet (C) that keeps the outlet clear of the rig's safety limit."""

    def flow(self, test: str) -> float | None:
        """A test's mass flow in kg/s."""
        return self._flows.get(test)

    @cached_property
    def _flows(self) -> dict[str, float]:
        written = {name: test.flow for name, test in self.plan.tests.items() if test.flow}
        return {name: Flow.read(text).mass(self.specimen.area, self.fluid) for name, text in written.items()}

    def noon(self, day: int) -> float:
        return sun.solar_noon(day, self.longitude)

    def hours(self, day: int) -> tuple[float, float]:
        """The first and last time (UTC seconds) at which the plan lets the rig work on a solar day."""
        if day not in self._hours:
            if self.plan.hours is None:
                self._hours[day] = sun.day_start(day, self.longitude), sun.day_start(day + 1, self.longitude)
            else:
                first, last = self.plan.hours.about_noon
                self._hours[day] = self.noon(day) + first, self.noon(day) + last
        return self._hours[day]

    @cached_property
    def _hours(self) -> dict[int, tuple[float, float]]:
        return {}

    @cached_property
    def longitude(self) -> float:
        return self.site.longitude


class RigState:
    """One specimen's readings, task and campaign at the present sample, for procedures and planners.

    The station updates it in place, so copy any value that must outlast the sample. Times are UTC seconds.
    """

    def __init__(
        self,
        mounting: Mounting,
        campaign: Callable[[], "Campaign"],
        history: Callable[[float], Samples],
        note: Callable[[str, str, Mapping[str, Any]], None],
        fit_aside: FitAside = fit_at_once,
    ) -> None:
        self._fit_aside = fit_aside
        self.mounting = mounting
        self._campaign = campaign
        self._history = history
        self._note = note
        self.time = 0.0
        self.values: Mapping[str, float] = {}
        """The latest readings; a channel with probes has each (`tank:2`) and their mean (`tank`)."""
        self.pending: Collection[str] = ()
        """The actuators that wait for the operator."""
        self.task = PARKED
        self.task_began = 0.0
        self.state_began = 0.0

    def __getitem__(self, channel: str) -> float:
        """A reading. NaN if it is missing, so write conditions that NaN does not meet."""
        return self.values.get(channel, math.nan)

    def probes(self, channel: str) -> list[float]:
        found = [value for key, value in self.values.items() if key.startswith(f"{channel}:")]
        return found or [self[channel]]

    @property
    def elapsed(self) -> float:
        """Seconds in the present state."""
        return self.time - self.state_began

    @property
    def day(self) -> int:
        return sun.solar_day(self.time, self.mounting.longitude)

    @property
    def noon(self) -> float:
        return self.mounting.noon(self.day)

    @property
    def sun(self) -> sun.SunPosition:
        """Arrays of one element."""
        return sun.position([self.time], self.mounting.site.latitude, self.mounting.site.longitude)

    @property
    def campaign(self) -> "Campaign":
        """The campaign, judged up to this minute.

        Reading it triggers judging, so read it only when needed.
        """
        return self._campaign()

    def fit_aside(self, test: str) -> Future[Conclusion]:
        """A test's full fit and verdict, for one that is too slow to be waited for between two samples."""
        return self._fit_aside(self.campaign, test)

    def recent(self, seconds: float) -> Samples:
        """The specimen's last readings, as the rig gave them."""
        return self._history(self.time - seconds)

    def note(self, message: str, kind: str = "decision", **data: Any) -> None:
        """Write an event into the journal."""
        self._note(kind, message, data)
