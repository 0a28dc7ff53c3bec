"""The state that the checks of one specimen's log share."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from heliotest.engine.data.context import Context
from heliotest.engine.data.derive import derive
from heliotest.engine.data.events import Mask
from heliotest.engine.data.samples import Samples
from heliotest.engine.diagnosis.wording import Spans, describe, placed
from heliotest.engine.fit import Finding
from heliotest.engine.judging.measures import Facts
from heliotest.engine.judging.vocabulary import check_definitions
from heliotest.knowledge import channels
from heliotest.knowledge.arrays import Array
from heliotest.knowledge.errors import InputError
from heliotest.knowledge.expressions.tree import Vocabulary
from heliotest.knowledge.rulebook.files import RuleFile, load_shipped_rules
from heliotest.knowledge.rulebook.rulebook import Rulebook
from heliotest.knowledge.rulebook.settings import apply_settings
from heliotest.plans.setup import Setup

Rows = NDArray[np.bool_]
_ENOUGH_SAMPLES = 20_000
_COARSEST_STEP = 360.0  # s
_POINT_LENGTH = 900.0
"""The seconds that a row of finished points counts for, where a rule asks for a duration."""
_shipped_books: dict[str, Rulebook] = {}


@cache
def _shipped() -> RuleFile:
    return load_shipped_rules("diagnosis")


def _book(books: dict[str, Rulebook], rules: RuleFile, test: str, vocabulary: Vocabulary) -> Rulebook:
    if test not in books:
        books[test] = Rulebook(rules, test, vocabulary)
        books[test].screens = True
    return books[test]


def shipped_book(test: str, vocabulary: Vocabulary) -> Rulebook:
    return _book(_shipped_books, _shipped(), test, vocabulary)


def _tuned(setup: Setup, vocabulary: Vocabulary) -> RuleFile:
    rules = _shipped()
    for key, value in setup.diagnosis.items():
        try:
            rules = apply_settings(rules, [f"{key}={value}"])
            for test in {change.test for change in rules.changes}:
                check_definitions(Rulebook(rules, test, vocabulary))
        except InputError as error:
            raise setup.place("diagnosis", key).error(f"diagnosis: {error.message}") from None
    return rules


@dataclass(frozen=True)
class Periods:
    """Spans of a log, and a value of each fact for each."""

    start: Array
    end: Array
    facts: Mapping[str, Any]
    words: Mapping[str, str] = field(default_factory=dict)
    """More names for a finding's message."""

    def at(self, period: int) -> dict[str, float]:
        return {name: float(np.broadcast_to(v, self.start.shape)[period]) for name, v in self.facts.items()}


class Bins:
    """Chosen samples, grouped by a number that rises with time, such as the hour."""

    def __init__(self, number: Array, chosen: Rows) -> None:
        self._chosen = chosen
        self.numbers, self._first, self.counts = np.unique(
            number[chosen], return_index=True, return_counts=True
        )

    def reduce(self, how: np.ufunc, values: Array | Rows) -> Array:
        picked = values[self._chosen].astype(float)
        return np.asarray(how.reduceat(picked, self._first)) if len(picked) else picked

    def mean(self, values: Array | Rows) -> Array:
        return self.reduce(np.add, values) / self.counts


def quantile(values: Array, share: float) -> float:
    """Of the known values, interpolated. `np.quantile` takes four times as long."""
    known = values[np.isfinite(values)]
    if not len(known):
        return math.nan
    rank, part = divmod((len(known) - 1) * share, 1)
    known.partition(below := int(rank))
    low = float(known[below])
    high = float(known[below + 1 :].min()) if part else low
    return low + (high - low) * part if part < 0.5 else high - (high - low) * (1 - part)


class Case:
    """One specimen's log under diagnosis.

    `diagnose` passes it to each check in turn. A check measures facts for some `Periods` and calls `judge`,
    which applies the rules of diagnosis.yaml and collects the findings and masks.
    """

    def __init__(self, samples: Samples, context: Context, vocabulary: Vocabulary) -> None:
        self.context = context
        self.logged = samples.of_specimen(context.specimen_id, context.position)
        self.findings: list[Finding] = []
        self.masks: list[Mask] = []
        self._vocabulary, self._rules = vocabulary, _tuned(context.setup, vocabulary)
        self._books = {} if self._rules.changes else _shipped_books
        stride = (
            1 if context.rows else int(min(len(self.logged) / _ENOUGH_SAMPLES, _COARSEST_STEP / context.step))
        )
        self.step = _POINT_LENGTH if context.rows else context.step * max(stride, 1)
        # A copy: each pass over every nth value of a view would pull the whole log through the cache.
        thinned = self.logged.take(np.arange(0, len(self.logged), stride)) if stride > 1 else self.logged
        self.samples = derive(thinned, context)
        """Derived, and thinned where the log is long. Masked readings are taken out as they are found."""

    def book(self, test: str) -> Rulebook:
        return _book(self._books, self._rules, test, self._vocabulary)

    def setting(self, test: str, name: str) -> float:
        return self.book(test).definition(name, self.context.facts)

    def is_logged(self, channel: str) -> bool:
        return any(channels.name_of(key) == channel for key in self.logged.channels)

    def is_blank(self, channel: str) -> bool:
        return not np.isfinite(self.samples.get("flow" if "volume_flow" in channel else channel)).any()

    def has_found(self, finding: str) -> bool:
        return any(found.id == finding for found in self.findings)

    def running(self) -> Rows:
        """Where the pump runs, judged against its own full flow so that a wrong unit does not matter."""
        flow = self.samples.get("flow")
        return (flow > 0) & (flow >= self.setting("scale", "running-share") * quantile(flow, 0.99))

    def decide(self, test: str, periods: Periods) -> dict[str, Rows]:
        """For each rule, the periods in which it holds."""
        book, facts = self.book(test), Facts({**self.context.facts, **periods.facts}, None)
        if not len(periods.start):
            return dict.fromkeys(book.specs, np.empty(0, np.bool_))
        pattern, decisions = book.decide_all(book.read(lambda _: facts, len(periods.start)))
        holds = np.array([[one in ("pass", "waived") for one in each.outcomes] for each in decisions])
        by_rule = dict(zip(decisions[0].rules, holds.T.take(pattern, axis=1), strict=True))
        return {rule: by_rule[rule] for rule in book.specs}

    def judge_whole(
        self, test: str, facts: Mapping[str, Any], channel: str | None = None, **words: str
    ) -> None:
        self.judge(test, Periods(self.logged.time[:1], self.logged.time[-1:], facts, words), channel)

    def judge(self, test: str, periods: Periods, channel: str | None = None) -> None:
        """Apply the rules of `test` to the periods, and keep the findings and masks.

        `channel` is the key of the channel that the facts describe, where the rule does not name it.
        """
        holds, book = self.decide(test, periods), self.book(test)
        for rule, spec in book.specs.items():
            if "finding" in spec.then and holds[rule].any():
                key = spec.then.get("channel", channel)
                spans = self._spans(periods, holds[rule], holds.get(spec.then.get("until", "")))
                longest = int(np.argmax(np.where(holds[rule], periods.end - periods.start, -1)))
                finding = describe(book, rule, periods.at(longest), key, periods.words)
                consequence = self._mask(finding, spec.then.get("mask", "").split(), key, spans)
                self.findings.append(placed(finding, spans, self.logged.time, self.context, consequence))

    def _spans(self, periods: Periods, bad: Rows, sound: Rows | None) -> Spans:
        """With `sound`, a fault lasts from one period that is shown to be free of it to the next."""
        start, end = periods.start[bad], periods.end[bad]
        if sound is not None:
            later = np.cumsum(sound)[bad]
            start = np.append(self.logged.time[0], periods.end[sound])[later]
            end = np.append(periods.start[sound], self.logged.time[-1])[later]
        opens = np.append(True, start[1:] > end[:-1] + self.context.step)
        return list(zip(start[opens].tolist(), end[np.append(opens[1:], True)].tolist(), strict=True))

    def _mask(self, finding: Finding, words: list[str], key: str | None, spans: Spans) -> str:
        """Returns a sentence on what became of the readings."""
        keys = [key if key and word == "itself" else word for word in words]
        if self.is_logged("incidence") or self.context.specimen.tracking == "two-axis":
            keys = [key for key in keys if key != "incidence"]  # it does not depend on the clock
        if not keys:
            return ""
        waive = self.context.setup.waive
        if waiver := waive.get(finding.id) or waive.get(finding.details["rule"]):
            return f"Waived, so the readings are kept: {waiver}."
        specimen = self.context.specimen_id or None
        self.masks += [
            Mask(*span, finding.message, finding.id, key, specimen) for span in spans for key in keys
        ]
        self._blank({channels.name_of(key) for key in keys}, spans)
        return "Points that rest on these readings are rejected."

    def _blank(self, names: set[str], spans: Spans) -> None:
        inside = np.zeros(len(self.samples), np.bool_)
        for start, end in spans:
            inside[self.samples.time.searchsorted(start) : self.samples.time.searchsorted(end, "right")] = (
                True
            )
        if names & {"inlet", "outlet", "temperature_rise"}:
            names |= {"temperature_rise", "mean", "power"}
        if names & {"flow", "volume_flow", "volume_flow_outlet"}:
            names |= {"flow", "power"}
        blanked = {
            name: np.where(inside, np.nan, self.samples[name]) for name in names if name in self.samples
        }
        self.samples = self.samples.with_channels(blanked)
