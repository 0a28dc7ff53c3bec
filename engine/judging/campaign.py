"""The verdicts, points, fits and remaining needs of one specimen's tests, all derived from its samples."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from heliotest.engine.data.buffer import Buffer
from heliotest.engine.data.context import Context
from heliotest.engine.data.derive import derive
from heliotest.engine.data.events import Mask
from heliotest.engine.data.learned_parameters import LearnedParameters
from heliotest.engine.data.points import Points
from heliotest.engine.data.samples import Samples
from heliotest.engine.fit import DeparturesOf, Fit
from heliotest.engine.judging.completeness import Completeness, PointRules, reads_values, review
from heliotest.engine.judging.judge import Judge, JudgedBlock, Latest
from heliotest.engine.judging.lookout import Lookout
from heliotest.engine.judging.method import FitInput
from heliotest.engine.judging.requirements import check_channels, check_waivers
from heliotest.engine.judging.window_rules import WindowRules
from heliotest.engine.methods import TESTS
from heliotest.knowledge.ahead import ahead
from heliotest.knowledge.arrays import Array
from heliotest.knowledge.rulebook.decisions import Need
from heliotest.knowledge.rulebook.files import RuleFile

History = Callable[[float, float], Samples]
"""The stored samples in (start, end], of all specimens."""

BLOCK_ROWS = 32_768
"""Larger blocks only cost memory."""
_KEPT_ANYWAY = 6 * 3600.0
"""Extra seconds of samples to keep, since a measured time constant may lengthen the windows."""
_LONGEST_PUT_OFF = 3600.0  # s


class Campaign:
    """All the tests of one specimen: samples go in, and points, fits and remaining needs come out.

    A live run (through `Feeder`), the analysis of a log and the replay of a record all feed a campaign, so
    they give the same results. Procedures and planners ask it what is still needed, and the results are built
    from `conclude`. It holds one `Judge` for each test.

    `history` reads stored samples back for the fits. `masks` are the readings to treat as missing.
    """

    def __init__(
        self,
        context: Context,
        rules: RuleFile,
        tests: Sequence[str],
        history: History,
        masks: Sequence[Mask] = (),
        *,
        checked: bool = True,
    ) -> None:
        self.context = context
        self.rules = rules
        self.tests = tuple(tests)
        self.masks = list(masks)
        """May be added to before the first `feed`."""
        self.history = history
        self.learned_parameters: list[LearnedParameters] = []
        self.confirms = context.source != "log"
        """Whether experta checks each accepted point again, without the cache of decisions."""
        # A record's setup and rules were checked when it was made; a stricter check must not refuse them.
        if checked:
            check_waivers(context.setup, rules)
        rules_by_test = {test: WindowRules(context, rules, test) for test in tests}
        if checked:
            check_channels(rules_by_test.values())
        self.judges = {test: Judge(rules_by_test[test]) for test in TESTS if test in rules_by_test}
        self._providers = {test for test in tests if rules_by_test[test].method.provides_parameters}
        self._ruled_by_fit = {test for test in tests if reads_values(rules_by_test[test])}
        self.catch_up: Callable[[], None] = lambda: None
        """Set by a feeder that holds back samples whose windows give no point: it hands them over."""
        self._buffer = Buffer()
        self._put_off: dict[str, float] = {}
        """By test: the time after which its windows, all rejected, still await their verdicts."""
        self._caught_up: list[JudgedBlock] = []
        self._days: set[int] = set()
        self.earlier_days = 0
        """Days with samples that were judged before, and are not fed again."""
        self._completeness_cache: dict[str, tuple[int, Completeness]] = {}
        self._point_rules: dict[tuple[str, str], PointRules] = {}
        self._point_reviews: dict[tuple[str, str], tuple[int, Completeness]] = {}
        self._fits: dict[tuple[str, bool], tuple[int, Fit | None]] = {}
        self._fitting: list[tuple[str, bool]] = []
        self._stopgaps: set[tuple[str, bool]] = set()
        """Fits that lacked another's result, and so are not cached."""
        self._departures: DeparturesOf | None = None

    @property
    def can_take_up(self) -> bool:
        """Whether each window depends on the samples just before it alone, so that judging can go on."""
        kinds = {judge.window_rules.spec.kind for judge in self.judges.values()}
        return not (self.context.rows or self._providers or "event" in kinds)

    def lookouts(self, keys: Sequence[str]) -> list[Lookout] | None:
        """One for each test, for a rig's rows with these columns. None if each new window must be judged."""
        context, tests = self.context, [judge.window_rules for judge in self.judges.values()]
        if context.source != "simulated" or context.corrections or self.masks:
            return None
        if self.learned_parameters or not self.can_take_up:
            return None
        if any(one.sampling.slow or one.method.overview or not one.ends_on_minutes for one in tests):
            return None
        return [Lookout(window_rules, keys) for window_rules in tests]

    def feed(self, samples: Samples, final: bool = False) -> list[JudgedBlock]:
        """Judge the windows that these samples complete. `final` says that the log ends with them."""
        return list(self.judge(samples, final))

    def judge(self, samples: Samples, final: bool = False, *, hurried: bool = False) -> Iterator[JudgedBlock]:
        """Like `feed`, but yields block by block, so that a long log need not be held in memory.

        If `hurried`, windows that surely give no point may be left to a later call, which judges many at
        little more than the cost of one. Points and `latest` are up to date all the same.
        """
        if self.context.rows:
            table = self.derived(samples)
            self._count_days(table.time)
            yield from filter(None, (judge.feed(table) for judge in self.judges.values()))
            return
        self._count_days(samples.time)
        if len(samples) <= BLOCK_ROWS:
            yield from self._judge_block(self.derived(samples) if len(samples) else samples, final, hurried)
            return
        firsts = range(0, len(samples), BLOCK_ROWS)
        blocks = ahead(self.derived(samples.take(slice(first, first + BLOCK_ROWS))) for first in firsts)
        for first, block in zip(firsts, blocks, strict=True):
            yield from self._judge_block(block, final and first == firsts[-1])

    def _count_days(self, time: Array) -> None:
        if not (len(time) and self.context.timed):
            return
        day_of = self.window_rules(self.tests[0]).days
        if self.context.source == "log":
            days = day_of(time)
            self._days.update(days[np.append(True, days[1:] != days[:-1])].tolist())
        else:
            self._days.update((day_of(time.item(0)), day_of(time.item(-1))))

    @property
    def days(self) -> int | None:
        """A run's calendar days, or the days on which a log has samples."""
        if not self._days or self.context.source == "log":
            return self.earlier_days + len(self._days) if self.context.timed else None
        return max(self._days) - min(self._days) + 1

    def _judge_block(self, block: Samples, final: bool, hurried: bool = False) -> Iterator[JudgedBlock]:
        while self._caught_up:
            yield self._caught_up.pop(0)
        before = self._buffer.last_time
        if len(block):
            if block.time[0] <= before:
                raise ValueError("samples must come in the order of their times")
            reach = max(judge.window_rules.reach(self.learned_parameters) for judge in self.judges.values())
            self._buffer.add(block, reach + _KEPT_ANYWAY)
        elif not final or before == -math.inf:
            for test in list(self._put_off):
                yield from self._judge_test(test, before)
            return
        for test, judge in self.judges.items():
            if (
                hurried
                and self._buffer.last_time - self._put_off.get(test, before) < _LONGEST_PUT_OFF
                and judge.gives_no_point(self._recent(test, before), self.learned_parameters)
            ):
                self._put_off.setdefault(test, before)
            else:
                yield from self._judge_test(test, before, final)

    def _recent(self, test: str, after: float) -> Samples:
        """The samples that a test's windows may read, if they end later than `after`."""
        window_rules = self.window_rules(test)
        return self._buffer.since(after - window_rules.reach(self.learned_parameters) - window_rules.grid)

    def _judge_test(self, test: str, after: float, final: bool = False) -> Iterator[JudgedBlock]:
        recent = self._recent(test, self._put_off.pop(test, after))
        if judged := self.judges[test].feed(
            recent, self.learned_parameters, final=final, confirm=self.confirms
        ):
            if test in self._providers and len(judged.points):
                self._take_parameters(judged)
            yield judged

    def _take_parameters(self, judged: JudgedBlock) -> None:
        """Keep the parameters (tau, b0) that a test has measured, dated by the point that gave them."""
        judge = self.judges[judged.test]
        for count, known in enumerate(judged.known.tolist(), judge.count - len(judged.points) + 1):
            points = judge.points.take(slice(count))
            parameters = judge.window_rules.method.parameters(
                points, self._completeness(judged.test, points).complete
            )
            if parameters:
                self.learned_parameters.append(replace(parameters, time=known))
                self._providers.remove(judged.test)
                return

    def derived(self, samples: Samples) -> Samples:
        return derive(samples, self.context, self.masks)

    @property
    def facts(self) -> dict[str, float]:
        """What is known of the specimen by now: area, max_temperature, tau, tau95, b0 and so on."""
        facts: dict[str, float] = {}
        for judge in self.judges.values():
            facts.update(judge.window_rules.facts)
        for parameters in self.learned_parameters:
            facts.update(parameters.facts)
        return facts

    def window_rules(self, test: str) -> WindowRules:
        return self.judges[test].window_rules

    def points(self, test: str) -> Points:
        return self.judges[test].points if test in self.judges else Points()

    def latest(self, test: str) -> Latest | None:
        """The test's last window. Asking also brings its judge's tally up to date."""
        self.catch_up()
        if test in self._put_off:
            self._caught_up += self._judge_test(test, self._buffer.last_time)
        return self.judges[test].latest

    def _fit_input(self, test: str, points: Points, rules_only: bool) -> FitInput:
        window_rules = self.window_rules(test)

        def samples(start: float, end: float) -> Samples:
            at_hand = rules_only and self.context.source != "log" and self._buffer.holds(start, end)
            derived = self._buffer.between(start, end) if at_hand else self.derived(self.history(start, end))
            return window_rules.prepare(derived)

        return FitInput(
            points,
            samples,
            self.facts,
            lambda other: self._fit(other, rules_only) if other in self.judges else None,
            self.points,
            window_rules,
            self.judges[test].overview,
            rules_only,
            None if rules_only else self._departures,
        )

    def consult(self, departures: DeparturesOf | None) -> None:
        """Let the full fits from now on use the model of a test that stood beside these."""
        self._departures = departures
        self._fits = {(test, rules_only): fit for (test, rules_only), fit in self._fits.items() if rules_only}

    def _fit(self, test: str, rules_only: bool) -> Fit | None:
        state = sum(judge.count for judge in self.judges.values())
        key = test, rules_only
        if key in self._fitting:
            # Two fits cannot wait for each other, so those begun since this one must do without it.
            self._stopgaps.update(self._fitting[self._fitting.index(key) + 1 :])
            return None
        if self._fits.get(key, (-1, None))[0] == state:
            return self._fits[key][1]
        self._stopgaps.discard(key)
        self._fitting.append(key)
        try:
            fit = self.window_rules(test).method.fit(self._fit_input(test, self.points(test), rules_only))
        finally:
            self._fitting.pop()
        if key not in self._stopgaps:
            self._fits[key] = state, fit
        return fit

    def estimate(self, test: str) -> Fit:
        """The fit's values so far, without its plots and tables."""
        return self._fit(test, rules_only=True) or Fit()

    def _completeness(self, test: str, points: Points) -> Completeness:
        window_rules = self.window_rules(test)
        if test not in self._ruled_by_fit:
            fit = Fit()
        elif points is self.points(test):
            fit = self.estimate(test)
        else:
            fit = window_rules.method.fit(self._fit_input(test, points, True))
        return review(window_rules, points, self.facts, fit.values, quick=True)

    def completeness(self, test: str) -> Completeness:
        """The campaign rules' verdict on the points so far. Cached until a point is added."""
        count = self.judges[test].count
        if self._completeness_cache.get(test, (-1,))[0] != count:
            self._completeness_cache[test] = count, self._completeness(test, self.points(test))
        return self._completeness_cache[test][1]

    def needs(self, test: str) -> tuple[Need, ...]:
        return self.completeness(test).needs

    def needs_without_fit(self, test: str) -> tuple[Need, ...]:
        """What the points alone show to be lacking, for a test whose fit is too slow to wait for."""
        needs = review(self.window_rules(test), self.points(test), self.facts, {}, quick=True).needs
        return tuple(need for need in needs if need.check.outcome == "fail")

    def point_rules(self, test: str, key: str) -> PointRules:
        if (test, key) not in self._point_rules:
            self._point_rules[test, key] = PointRules(self.window_rules(test), key)
        return self._point_rules[test, key]

    def review_of_points(self, test: str, key: str) -> Completeness:
        """The verdict of `point_rules`. A run that still has those to meet can mostly do without a fit."""
        count, rules = self.judges[test].count, self.point_rules(test, key)
        if self._point_reviews.get((test, key), (-1,))[0] != count:
            if self._completeness_cache.get(test, (-1,))[0] == count:
                verdict = rules.part_of(self.completeness(test))
            else:
                verdict = rules.review(self.points(test), self.facts)
            self._point_reviews[test, key] = count, verdict
        return self._point_reviews[test, key][1]

    def complete(self, test: str | None = None) -> bool:
        return all(self.completeness(name).complete for name in ([test] if test else self.tests))

    def conclude(self, test: str) -> tuple[Fit, Completeness]:
        """The full fit, with plots and tables, and the campaign rules' verdict on it."""
        window_rules = self.window_rules(test)
        fit = self._fit(test, rules_only=False) or Fit()
        facts = {**self.facts, **window_rules.method.facts_of(fit)}
        final = review(window_rules, self.points(test), facts, fit.values)
        fit = replace(fit, findings=(*fit.findings, *final.findings))
        return window_rules.method.conclude(fit, final.judgement), final
