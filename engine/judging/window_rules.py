"""Finds one test's windows in a specimen's samples, and measures them against the test's rules."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from heliotest.engine.data.context import Context
from heliotest.engine.data.derive import available_channels
from heliotest.engine.data.learned_parameters import (
    LEARNED_UNITS,
    LearnedParameters,
    facts_at,
    flat_angle,
    stated_facts,
)
from heliotest.engine.data.points import Points
from heliotest.engine.data.samples import Samples
from heliotest.engine.data.windows import Windows, grid_ends
from heliotest.engine.judging.measures import COSTLY, Facts, RowMeasures, SampleMeasures, Sampling
from heliotest.engine.judging.method import Column, Method
from heliotest.engine.judging.screening import screened
from heliotest.engine.judging.slow_channels import fickle_channels, slow_channels
from heliotest.engine.judging.vocabulary import (
    campaign_rules,
    check_definitions,
    label_columns,
    method_of,
    window_rulebook,
    with_known_values,
)
from heliotest.knowledge import times
from heliotest.knowledge.arrays import Array
from heliotest.knowledge.expressions.kinds import OVER_ROW
from heliotest.knowledge.expressions.tree import Node
from heliotest.knowledge.physics import sun
from heliotest.knowledge.rulebook.compiler import Criterion, blaming
from heliotest.knowledge.rulebook.decisions import Decision
from heliotest.knowledge.rulebook.files import RuleFile
from heliotest.knowledge.rulebook.rulebook import Judgement, Rulebook
from heliotest.knowledge.rulebook.schema import WindowsSpec
from heliotest.knowledge.units import unit

_NO_MEAN = ("segment", "idle")
_LONGEST_PERIOD = 31 * 86400  # s


def _statistics(criterion: Criterion) -> list[Node]:
    return [node for side in criterion.nodes for node in side.essentials() if node.role == "statistic"]


class WindowRules:
    """One test's rules, compiled for one specimen and its channels.

    It cuts samples into windows (`windows`), measures each against its limits (`read`), and averages windows
    into points (`points`). It remembers nothing between calls: `Judge` does that. Fits and the rule tools
    also call it, to try windows of their own.

    `book` holds the rules for windows, and `campaign_book` those for the finished set of points.
    """

    def __init__(self, context: Context, rules: RuleFile, test: str) -> None:
        self.context = context
        self.test = test
        self.book = window_rulebook(rules, test, context.facts)
        self.campaign_book = campaign_rules(self.book, context.facts)
        check_definitions(self.book, self.campaign_book)
        self.spec = rules.test(test).windows or WindowsSpec(kind="event")
        self.needing_samples = [
            criterion.rule
            for criterion in self.book.criteria
            if context.rows and any(node.name not in OVER_ROW for node in _statistics(criterion))
        ]
        """The rules that a table of finished points cannot answer, and that count as waived."""
        self.book.waive({*context.setup.waive, *self.needing_samples})
        self.campaign_book.waive(context.setup.waive)
        self.method = method_of(rules, test)(context, self.book)
        if self.spec.kind == "event" and type(self.method).events is Method.events:
            raise rules.place("tests", test, "windows", "kind").error(f"'{test}' has no event windows")
        if self.spec.kind != "event" and not self._rejects_missing():
            self.book = window_rulebook(
                with_known_values(rules, test, self.method.needed_channels()), test, context.facts
            )
            self.book.waive(self.method.rules.waived)
        if context.rows and not self.method.reads_tables:
            raise context.setup.place("log", "rows").error(f"the test '{test}' needs samples, not points")
        self.facts: dict[str, float] = {
            **context.facts,
            **self.method.facts(),
            **stated_facts(context.specimen),
        }
        given = Samples(np.empty(0), dict.fromkeys(available_channels(context), np.empty(0)))
        self.available = frozenset(self.prepare(given).channels)
        self._columns = {name: self._column(name, column) for name, column in self.method.columns.items()}
        self._overview = {name: self._column(name, column) for name, column in self.method.overview.items()}
        self._data = self._period("data", self.spec.data) if self.spec.data else None
        self._lead_in = self._period("lead-in", self.spec.lead_in)
        self.sampling = Sampling(
            context.step,
            self._fixed("gap", self.spec.gap),
            self.spec.missing == "skip",
            self._reads(),
            slow_channels(context, self.prepare),
        )
        self.grid = self._fixed(
            *(("data", self.spec.data or "") if self.spec.kind == "clock" else ("grid", self.spec.grid))
        )
        # Clock hours are the zone's, which may be half an hour off UTC's.
        offset = times.fixed_offset(context.zone) if self.spec.kind == "clock" else 0.0
        self._offset = offset % min(self.grid, 86400)
        self._reach: dict[int, float] = {}
        self.reach(())

    @cached_property
    def campaign_screen(self) -> Rulebook:
        """`campaign_book` by plain logic, for what a run asks after every point."""
        return screened(self.campaign_book)

    def _rejects_missing(self) -> bool:
        """Whether a rule in force rejects every window whose means would be unknown."""
        allowed = 1.0 if self.spec.missing == "skip" else 1e-9
        return any(
            c.measure.key == "missing()@data"
            and c.id in self.book.gates
            and self.book.limits(c.id)[1] < allowed
            for c in self.book.criteria
        )

    def _period(self, key: str, text: str) -> Node:
        place = self.book.file.place("tests", self.test, "windows", key)
        with blaming(place, f"windows.{key}"):
            node = self.book.parser.period(text)
        length = self._length(node, self.facts)
        if not (length >= 0 if key == "lead-in" else length > 0) or length > _LONGEST_PERIOD:
            hint = "is unknown here; give a fallback, as in max(5 min, tau)" if math.isnan(length) else None
            raise place.error(f"windows.{key}: '{text}' {hint or 'must lie between 0 s and 31 days'}")
        return node

    def _fixed(self, key: str, text: str) -> float:
        return self._length(self._period(key, text), self.facts)

    @staticmethod
    def _length(node: Node, facts: Mapping[str, float]) -> float:
        with np.errstate(all="ignore"):
            return float(node.over_arrays(Facts(facts, None)))

    def _column(self, name: str, column: Column) -> tuple[Node, float]:
        with blaming(self.book.file.place("tests", self.test), f"the points' '{name}'"):
            span = self.book.parser.period(column.over) if column.over else None
            return self.book.parser.value(column.expression, span), unit(column.unit).scale

    def _reads(self) -> list[tuple[Node | None, set[str]]]:
        reads: dict[str, tuple[Node | None, set[str]]] = {"data": (None, set(self.method.needed_channels()))}
        for criterion in self.book.deciding:
            for node in _statistics(criterion):
                key = node.span.key if node.span else "data"
                reads.setdefault(key, (node.span, set()))[1].update(node.needs("channel"))
        return list(reads.values())

    def lead_in(self, facts: Mapping[str, float]) -> float:
        """The lead-in period in seconds, given these facts."""
        return self._length(self._lead_in, {**self.facts, **facts})

    def stated(self) -> Facts:
        """The facts of a window on the grid, with its periods, if no test has measured any of them."""
        data = self._length(self._data, self.facts) if self._data else math.nan
        return Facts({**self.facts, "data": data, "lead_in": self.lead_in({})}, self._curve)

    @property
    def ends_on_minutes(self) -> bool:
        return self.spec.kind != "event" and not (self.grid % 60 or self._offset % 60)

    def ends(self, after: float, until: float) -> list[float]:
        """The grid's times in (after, until], in UTC seconds."""
        first, last = (int((time + self._offset) // self.grid) for time in (after, until))
        return [count * self.grid - self._offset for count in range(first + 1, last + 1)]

    def next_end(self, after: float) -> float:
        """The first of the grid's times after this one."""
        return ((after + self._offset) // self.grid + 1) * self.grid - self._offset

    def reach(self, learned_parameters: Sequence[LearnedParameters]) -> float:
        """How many seconds of samples before a window's end the rules may read."""
        if len(learned_parameters) not in self._reach:
            reaches = [
                self._reach_with({**self.facts, **parameters.facts})
                for parameters in (LearnedParameters({}), *learned_parameters)
            ]
            self._reach[len(learned_parameters)] = max(reaches)
        return self._reach[len(learned_parameters)]

    def _reach_with(self, facts: dict[str, float]) -> float:
        facts["data"] = self._length(self._data, facts) if self._data else self.method.memory
        facts["lead_in"] = self._length(self._lead_in, facts)
        longest, block = facts["data"], 0.0
        trees = [(c.place, node) for c in self.book.criteria for node in c.nodes]
        trees += [(self.book.file.place("tests", self.test), node) for node, _ in self._columns.values()]
        for place, node in ((place, node) for place, tree in trees for node in tree.walk()):
            if node.span and node.span.role != "span":
                length = self._length(node.span, facts)
                if length <= 0 or length > _LONGEST_PERIOD:
                    raise place.error("'over' must lie between 0 s and 31 days")
                longest = max(longest, length)
            if node.name == "means":
                block = max(block, node.args[1].value)
                # Else a window's last mean would hold samples from after its end.
                if self.spec.kind != "event" and (
                    self.grid % node.args[1].value or self._offset % node.args[1].value
                ):
                    raise place.error(f"the time in 'means' must divide the windows' grid of {self.grid:g} s")
        return longest + block + (self.method.memory if self.spec.kind == "event" else 0)

    @property
    def seconds_per_window(self) -> float | None:
        """The time that each window adds, for turning counts into durations. None for event windows."""
        return None if self.spec.kind == "event" else max(self.grid, self.context.step)

    def unknown_periods(self, learned_parameters: Sequence[LearnedParameters], points: Points) -> list[str]:
        """The facts (such as tau) that set a period's length but were unknown for at least one point."""
        trees = [self._data, self._lead_in, *(span for span, _ in self.sampling.reads)]
        named = {node.name for tree in trees if tree for node in tree.walk()} & LEARNED_UNITS.keys()
        facts = facts_at(
            self.facts,
            learned_parameters if len(points) else (),
            Samples(points.end, points.columns),
            points.end,
        )
        return [] if self.context.rows else sorted(name for name in named if np.isnan(facts[name]).any())

    def prepare(self, derived: Samples) -> Samples:
        """The samples with the method's own channels."""
        if not self.method.own_channels:
            return derived
        with np.errstate(all="ignore"):
            return derived.with_channels(self.method.add_channels(derived))

    def windows(
        self,
        samples: Samples,
        learned_parameters: Sequence[LearnedParameters] = (),
        after: float = -math.inf,
        final: bool = False,
    ) -> Windows:
        """The windows that end later than `after` and are complete in the prepared `samples`."""
        if self.context.rows:
            found = self.method.rows(samples)
        elif self.spec.kind == "event":
            found = self.method.events(samples, after, final)
        else:
            ends = grid_ends(samples, self.grid, self._offset, after)
            found = Windows(ends, ends)
        return self.completed(found, samples, learned_parameters) if len(found) else found

    def completed(
        self, found: Windows, samples: Samples, learned_parameters: Sequence[LearnedParameters]
    ) -> Windows:
        """Add to each window the facts known at its end, and the data and lead-in periods they imply."""
        learned = facts_at(self.facts, learned_parameters, samples, found.end)
        facts = Facts({**learned, **found.facts}, None)
        with np.errstate(all="ignore"):
            timed = self._data and not self.context.rows and self.spec.kind != "event"
            start = found.end - self._data.over_arrays(facts) if timed and self._data else found.start
            periods = {"data": found.end - start, "lead_in": self._lead_in.over_arrays(facts) + 0 * start}
        varying = {name: value for name, value in learned.items() if isinstance(value, np.ndarray)}
        return replace(found, start=start, facts={**varying, **found.facts, **periods})

    def claims(self, windows: Windows) -> Array:
        """For each window, the start of the span that must not overlap an earlier point."""
        return windows.start if self.spec.lead_in_overlaps else windows.start - windows.facts["lead_in"]

    def measures(
        self, samples: Samples, windows: Windows, sampling: Sampling | None = None
    ) -> RowMeasures | SampleMeasures:
        facts = Facts({**self.facts, **windows.facts}, self._curve)
        kind = RowMeasures if self.context.rows else SampleMeasures
        return kind(samples, windows, sampling or self.sampling, facts)

    def _curve(self, node: Node, facts: Mapping[str, Any]) -> Any:
        return flat_angle(node.args[0].value, facts["b0"], self.context.specimen)

    def read(self, samples: Samples, windows: Windows, only: Collection[str] | None = None) -> Array:
        """An array of shape (3, criteria, windows): the measure, the lower limit and the upper limit.

        Given the ids of the `only` criteria to read, the others are unknown.
        """
        sampling = self.sampling
        if sampling.slow:  # only for rules: totals still count a slow meter's heat
            sampling = replace(sampling, fickle=fickle_channels(sampling.slow, self.method.own_channels))
        measures = self.measures(samples, windows, sampling)
        readings = self.book.read(lambda _: measures, len(windows), only)
        if sampling.slow:
            # A sampling rule that only a slow channel breaks is unknown, like the others that it blocks.
            for row, criterion in enumerate(self.book.criteria):
                if criterion.measure.name == "interval":
                    measured, _, high = readings[:, row]
                    is_its_step = measures(criterion.measure) <= sampling.slowest_read
                    measured[(measured > high) & is_its_step] = np.nan
        return readings

    def sifted(self, samples: Samples, windows: Windows) -> Windows:
        """Without those that a rule of quickly measured statistics is enough to reject."""
        quick = [
            criterion.id
            for criterion in self.book.deciding
            if criterion.id in self.book.gates
            and not any(node.name in COSTLY for side in criterion.nodes for node in side.walk())
        ]
        rows = [criterion.id in quick for criterion in self.book.criteria]
        measured, low, high = self.read(samples, windows, quick)[:, rows]
        return windows.take(((low <= measured) & (measured <= high)).all(axis=0))

    def judgement(self, readings: Array, window: int) -> Judgement:
        """The verdict on one window of `read`'s result, with all its numbers, from experta with no cache."""
        return self.book.judge(readings[:, :, window].T.tolist())

    def points(self, samples: Samples, windows: Windows, decisions: Sequence[Decision] = ()) -> Points:
        """Average the windows into points, passed or not.

        `decisions` adds a column for each optional rule.
        """
        measures = self.measures(samples, windows)
        table = samples if windows.rows is None else samples.take(windows.rows)
        with np.errstate(all="ignore"):
            names = [name for name in table.channels if name not in _NO_MEAN]
            columns = dict(zip(names, measures.means([table[name] for name in names]), strict=True))
            if "wind_direction" in table:
                angle = np.radians(table["wind_direction"])
                east, north = measures.mean(np.sin(angle)), measures.mean(np.cos(angle))
                columns["wind_direction"] = np.degrees(np.arctan2(east, north)) % 360
            if "efficiency" not in columns and "power" in columns and "irradiance" in columns:
                columns["efficiency"] = columns["power"] / (
                    columns["irradiance"] * self.context.specimen.area
                )
            columns |= {
                name: windows.facts[name] for name in self.method.window_facts if name in windows.facts
            }
            for name, (node, scale) in self._columns.items():
                columns[name] = node.over_arrays(measures) / scale + np.zeros(len(windows))
        columns.setdefault("duration", windows.end - windows.start)
        if self.context.timed:
            columns["day"] = self.days(windows.start) * 1.0
        return Points(
            windows.start, windows.end, columns | (label_columns(self.book, decisions) if decisions else {})
        )

    def clock_periods(self, samples: Samples, after: float) -> Windows:
        """The data periods that end later than `after`, laid end to end on the zone's clock."""
        length = self._fixed("data", self.spec.data or "")
        offset = times.fixed_offset(self.context.zone) % min(length, 86400)
        ends = grid_ends(samples, length, offset, after)
        return self.completed(Windows(ends, ends), samples, ())

    def overview(self, samples: Samples, windows: Windows) -> Points:
        measures, zeros = self.measures(samples, windows), np.zeros(len(windows))
        with np.errstate(all="ignore"):
            columns = {
                k: node.over_arrays(measures) / scale + zeros for k, (node, scale) in self._overview.items()
            }
        return Points(windows.start, windows.end, columns)

    def days(self, time: Array | float) -> Any:
        """The site's solar day; without a site, the day of the zone's standard time."""
        if self.context.site:
            return sun.solar_day(time, self.context.site.longitude)
        return sun.solar_day(time, times.fixed_offset(self.context.zone) / 240)
