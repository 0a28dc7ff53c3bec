"""One specimen's log under diagnosis: evidence goes to the rules, and findings and masks come back."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from heliotest.engine.context import Context
from heliotest.engine.derive import derive
from heliotest.engine.measures import Facts
from heliotest.engine.outcome import Finding
from heliotest.engine.protocols import Mask
from heliotest.engine.samples import Samples
from heliotest.knowledge import channels, times
from heliotest.knowledge.expression import Vocabulary
from heliotest.knowledge.rule_files import RuleFile, load_shipped_rules
from heliotest.knowledge.rulebook import Rulebook
from heliotest.knowledge.units import Array

Rows = NDArray[np.bool_]
_ENOUGH_SAMPLES = 20_000
_COARSEST_STEP = 360.0
_POINT_LENGTH = 900.0
"""What a finished point counts for, where a rule asks for time."""
_LISTED_SPANS = 20
_books: dict[str, Rulebook] = {}


@cache
def _rules() -> RuleFile:
    return load_shipped_rules("diagnosis")


@dataclass(frozen=True)
class Periods:
    """Spans of a log, and a value of each fact for each."""

    start: Array
    end: Array
    facts: Mapping[str, Any]
    words: Mapping[str, str] = field(default_factory=dict)
    """More names for a finding's message."""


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
    known = values[np.isfinite(values)]
    return float(np.quantile(known, share)) if len(known) else math.nan


class Case:
    def __init__(self, samples: Samples, context: Context, vocabulary: Vocabulary) -> None:
        self.context = context
        self.logged = samples.of_specimen(context.specimen_id, context.position)
        self.findings: list[Finding] = []
        self.masks: list[Mask] = []
        self._vocabulary = vocabulary
        stride = (
            1 if context.rows else int(min(len(self.logged) / _ENOUGH_SAMPLES, _COARSEST_STEP / context.step))
        )
        self.step = _POINT_LENGTH if context.rows else context.step * max(stride, 1)
        self.samples = derive(self.logged.take(slice(None, None, max(stride, 1))), context)
        """Derived, and thinned where the log is long. Masked readings are taken out as they are found."""

    def book(self, test: str) -> Rulebook:
        if test not in _books:
            _books[test] = Rulebook(_rules(), test, self._vocabulary)
        return _books[test]

    def setting(self, test: str, name: str) -> float:
        return self.book(test).definition(name, self.context.facts)

    def is_logged(self, channel: str) -> bool:
        return any(channels.name_of(key) == channel for key in self.logged.channels)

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
        return {
            rule: np.array([decision.holds(rule) for decision in decisions])[pattern] for rule in book.specs
        }

    def judge_whole(
        self, test: str, facts: Mapping[str, Any], channel: str | None = None, **words: str
    ) -> None:
        self.judge(test, Periods(self.logged.time[:1], self.logged.time[-1:], facts, words), channel)

    def judge(self, test: str, periods: Periods, channel: str | None = None) -> None:
        """`channel` is the one that the facts are about, where the rule does not name it."""
        holds = self.decide(test, periods)
        for rule, spec in self.book(test).specs.items():
            if "finding" in spec.then and holds[rule].any():
                self._report(rule, spec.says, spec.then, periods, holds, spec.then.get("channel", channel))

    def _report(
        self,
        rule: str,
        says: str,
        then: Mapping[str, str],
        periods: Periods,
        holds: dict[str, Rows],
        key: str | None,
    ) -> None:
        found = np.flatnonzero(holds[rule])
        longest = found[np.argmax((periods.end - periods.start)[found])]
        facts = {
            name: float(np.broadcast_to(v, periods.start.shape)[longest]) for name, v in periods.facts.items()
        }
        name = key and channels.name_of(key).replace("volume_flow_outlet", "flow").replace(
            "volume_flow", "flow"
        )
        words = {**facts, **periods.words, "channel": key if key and ":" in key else name}
        spans = self._spans(periods, holds[rule], holds.get(then.get("until", "")))
        masked = [key if word == "itself" else word for word in then.get("mask", "").split()]
        if "incidence" in masked and (
            self.is_logged("incidence") or self.context.specimen.tracking == "two-axis"
        ):
            masked.remove("incidence")  # it does not depend on the clock
        message = f"{says.format(**words)}{self._when(spans)}."
        waiver = next(
            (why for waived, why in self.context.setup.waive.items() if waived in (rule, then["finding"])),
            None,
        )
        if masked and waiver is None:
            message += " Points that rest on these readings are rejected."
            self._mask(spans, masked, says.format(**words), then["finding"])
        elif masked:
            message += f" Waived, so the readings are kept: {waiver}."
        evidence: dict[str, Any] = {
            fact: round(value, 4)
            for fact, value in facts.items()
            if math.isfinite(value) and fact[:3] != "is_"
        }
        if self.context.timed:
            evidence["spans"] = [
                [times.iso(edge, self.context.zone) for edge in span] for span in spans[:_LISTED_SPANS]
            ]
        details = {"rule": rule, "evidence": evidence, "fix": then["fix"].format(**words)}
        self.findings.append(Finding(then["finding"], message, name, details))

    def _spans(self, periods: Periods, bad: Rows, sound: Rows | None) -> list[tuple[float, float]]:
        """With `sound`, a fault lasts from one period that is shown to be free of it to the next."""
        start, end = periods.start[bad], periods.end[bad]
        if sound is not None:
            later = np.cumsum(sound)[bad]
            start = np.append(self.logged.time[0], periods.end[sound])[later]
            end = np.append(periods.start[sound], self.logged.time[-1])[later]
        opens = np.append(True, start[1:] > end[:-1] + self.context.step)
        return list(zip(start[opens].tolist(), end[np.append(opens[1:], True)].tolist(), strict=True))

    def _when(self, spans: list[tuple[float, float]]) -> str:
        (start, end), time = spans[0], self.logged.time
        if not self.context.timed or (start <= time[0] and end >= time[-1]):
            return ", throughout the log"
        first, last = (
            f"{times.local(edge, self.context.zone):%Y-%m-%d %H:%M}" for edge in (start, spans[-1][1])
        )
        if len(spans) == 1:
            return f", from {first} to {last}"
        total = times.duration_text(sum(end - start for start, end in spans))
        return f"; {len(spans)} such periods, {total} in all, lie between {first} and {last}"

    def _mask(self, spans: list[tuple[float, float]], keys: list[Any], reason: str, by: str) -> None:
        specimen = self.context.specimen_id or None
        self.masks += [Mask(start, end, reason, by, key, specimen) for start, end in spans for key in keys]
        inside = np.zeros(len(self.samples), np.bool_)
        for start, end in spans:
            inside[self.samples.time.searchsorted(start) : self.samples.time.searchsorted(end, "right")] = (
                True
            )
        names = {channels.name_of(key) for key in keys}
        if names & {"inlet", "outlet", "temperature_rise"}:
            names |= {"temperature_rise", "mean", "power"}
        if names & {"flow", "volume_flow", "volume_flow_outlet"}:
            names |= {"flow", "power"}
        blanked = {
            name: np.where(inside, np.nan, self.samples[name]) for name in names if name in self.samples
        }
        self.samples = self.samples.with_channels(blanked)
