"""Gives verdicts and points as samples arrive. A log is the same call with larger blocks."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from heliotest.engine.data.learned_parameters import LearnedParameters
from heliotest.engine.data.points import Points
from heliotest.engine.data.samples import Samples
from heliotest.engine.data.verdicts import Verdicts
from heliotest.engine.data.windows import Windows
from heliotest.engine.judging.method import Overview
from heliotest.engine.judging.window_rules import WindowRules
from heliotest.knowledge.arrays import Array
from heliotest.knowledge.rulebook.decisions import Decision
from heliotest.knowledge.rulebook.rulebook import Decided, Judgement


@dataclass(frozen=True)
class JudgedBlock:
    """What one block of samples added to one test."""

    test: str
    verdicts: Verdicts
    points: Points
    known: Array
    """The time at which each point could first be accepted. For an event this may be after its end."""
    readings: Array
    """Measure, lower and upper limit, by criterion and window."""
    windows: Windows
    samples: Samples
    overview: Points = field(default_factory=Points)
    """The means of every window, for a method that keeps them."""


@dataclass(frozen=True)
class Latest:
    """The window judged last."""

    start: float
    end: float
    decision: Decision
    readings: Array


class Judge:
    """Judges one test's windows as samples arrive, and keeps the accepted ones as points.

    `Campaign` owns one for each test and feeds it. `WindowRules` finds and measures the windows. The judge
    holds the state: how far judging has got, the points, and a tally of the decisions.
    """

    def __init__(self, window_rules: WindowRules) -> None:
        self.window_rules = window_rules
        self.tally: Counter[Decision] = Counter()
        """How many windows had each decision."""
        self.latest: Latest | None = None
        self.count = 0
        self._points: list[Points] = []
        self._overview: list[tuple[Verdicts, Points]] = []
        self._last_point_end = -math.inf
        self._barred_until = -math.inf
        self._suspects: list[str] = []
        self._confirmed: set[Decision] = set()

    @property
    def points(self) -> Points:
        if len(self._points) != 1:
            self._points = [Points.join(self._points)]
        return self._points[0]

    def overview(self) -> Overview:
        return Overview(
            Verdicts.join(v for v, _ in self._overview), Points.join(p for _, p in self._overview)
        )

    def explain_latest(self) -> Judgement | None:
        return self.window_rules.judgement(self.latest.readings, 0) if self.latest else None

    def gives_no_point(self, samples: Samples, learned_parameters: Sequence[LearnedParameters]) -> bool:
        """Whether a rule that rejected the latest window also rejects all that `samples` newly complete.

        That takes a fraction of the work of `feed`, which must still be given these samples later.
        """
        window_rules = self.window_rules
        if not (self.latest and self._suspects and window_rules.spec.kind != "event"):
            return False
        if window_rules.sampling.slow or window_rules.method.overview:
            return False
        samples = window_rules.prepare(samples)
        windows = window_rules.windows(samples, learned_parameters, max(self.latest.end, self._barred_until))
        if not len(windows):
            return True
        measures = window_rules.measures(samples, windows)
        while self._suspects:
            if window_rules.book.bars_all(self._suspects[0], measures, len(windows)):
                self._barred_until = float(windows.end[-1])
                return True
            del self._suspects[0]
        return False

    def feed(
        self,
        samples: Samples,
        learned_parameters: Sequence[LearnedParameters] = (),
        *,
        final: bool = False,
        confirm: bool = False,
        points_only: bool = False,
    ) -> JudgedBlock | None:
        """Judge the windows that are complete in `samples` and not yet judged. Returns None if there are
        none.

        `samples` are derived, and must reach back `WindowRules.reach` seconds before the new ones. With
        `confirm`, experta checks each accepted point again, without the cache of decisions; in a
        simulation, the first point with each decision. With `points_only`, windows that are easily rejected
        get no verdict.
        """
        window_rules = self.window_rules
        samples = window_rules.prepare(samples)
        windows = window_rules.windows(
            samples, learned_parameters, self.latest.end if self.latest else -math.inf, final
        )
        if len(windows) and points_only:
            windows = window_rules.sifted(samples, windows)
        if not len(windows):
            return None
        readings, (pattern, patterns) = self._decide(samples, windows)
        verdicts = Verdicts(windows.start, windows.end, pattern, patterns, np.zeros(len(windows), np.bool_))
        self.tally.update(dict(zip(patterns, np.bincount(pattern).tolist(), strict=True)))
        overview = (
            self._keep_overview(samples, windows, verdicts) if window_rules.method.overview else Points()
        )
        last = float(windows.start[-1]), float(windows.end[-1])
        self.latest = Latest(*last, verdicts.decision(-1), readings[:, :, -1:].copy())
        self._suspects = list(self.latest.decision.blockers)
        chosen = self._choose(windows, verdicts.passed) if any(p.accepted for p in patterns) else []
        if not chosen:
            return JudgedBlock(
                window_rules.test, verdicts, Points(), np.empty(0), readings, windows, samples, overview
            )
        verdicts.point[chosen] = True
        decisions = [verdicts.decision(window) for window in chosen]
        for window, decision in zip(chosen if confirm else (), decisions, strict=False):
            if decision in self._confirmed:
                continue
            if window_rules.judgement(readings, window).decision != decision:
                raise AssertionError(f"experta and its cache disagree on the window at {windows.end[window]}")
            if window_rules.context.source == "simulated":
                self._confirmed.add(decision)
        accepted = windows.take(verdicts.point)
        points = window_rules.points(samples, accepted, decisions)
        self._points.append(points)
        self.count += len(points)
        known = accepted.end if accepted.known is None else accepted.known
        return JudgedBlock(window_rules.test, verdicts, points, known, readings, windows, samples, overview)

    def _decide(self, samples: Samples, windows: Windows) -> tuple[Array, Decided]:
        readings = self.window_rules.read(samples, windows)
        return readings, self.window_rules.book.decide_all(readings)

    def _keep_overview(self, samples: Samples, windows: Windows, verdicts: Verdicts) -> Points:
        if self.window_rules.method.overview_by_clock:
            after = float(self._overview[-1][1].end[-1]) if self._overview else -math.inf
            windows, verdicts = self.window_rules.clock_periods(samples, after), Verdicts.join(())
        if not len(windows):
            return Points()
        self._overview.append((verdicts, means := self.window_rules.overview(samples, windows)))
        return means

    def take_up(self, verdicts: Verdicts, points: Points, overview: Points) -> float:
        """Go on from an earlier judge's results. Returns the time after which samples must be fed again."""
        if not len(verdicts):
            return -math.inf
        counts = np.bincount(verdicts.pattern).tolist()
        for decision, count in zip(verdicts.patterns, counts, strict=False):
            self.tally += Counter({decision: count})
        end = float(verdicts.end[-1])
        self.latest = Latest(float(verdicts.start[-1]), end, verdicts.decision(-1), np.empty((3, 0, 1)))
        self.adopt(points)
        self._last_point_end = float(points.end[-1]) if len(points) else -math.inf
        if len(overview):
            by_clock = self.window_rules.method.overview_by_clock
            self._overview = [(Verdicts.join(()) if by_clock else verdicts, overview)]
        # The overview's last period may end up to one reach earlier.
        return end - 2 * self.window_rules.reach(()) - self.window_rules.grid

    def _choose(self, windows: Windows, passed: NDArray[np.bool_]) -> list[int]:
        if windows.rows is not None:
            return list(passed.nonzero()[0].tolist())
        chosen = choose_points(self.window_rules.claims(windows), windows.end, passed, self._last_point_end)
        if chosen:
            self._last_point_end = float(windows.end[chosen[-1]])
        return chosen

    def adopt(self, points: Points) -> None:
        """Take points that were chosen elsewhere, to fit and review them."""
        self._points, self.count = [points], len(points)


def choose_points(
    claims: Array, ends: Array, passed: NDArray[np.bool_], taken: float = -math.inf
) -> list[int]:
    """Indices of the passing windows that become points: earliest first, skipping those that overlap one.

    Each window occupies the time from `claims` to `ends`. `taken` is the end of the last earlier point. Times
    are UTC seconds.
    """
    chosen = []
    for window, start, end in zip(
        *(a.tolist() for a in (passed.nonzero()[0], claims[passed], ends[passed])), strict=True
    ):
        if start >= taken:
            chosen.append(window)
            taken = end
    return chosen
