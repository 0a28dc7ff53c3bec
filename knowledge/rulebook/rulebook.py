"""A compiled set of rules: facts in, conclusions and trace out.

`judge` and `explain` leave everything to experta. `decide` and `decide_all` are faster: they compare in
Python or numpy, and run experta once for each distinct pattern of outcomes. Both ways agree, because
conclusions read only the outcomes of criteria, never their numbers.
"""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from heliotest.knowledge.arrays import Array
from heliotest.knowledge.expressions.evaluate import FloatFunction, Leaves, over_floats
from heliotest.knowledge.expressions.parser import Parser
from heliotest.knowledge.expressions.tree import Vocabulary
from heliotest.knowledge.rulebook.compiler import Compiler, Criterion, blaming, definitions_of
from heliotest.knowledge.rulebook.decisions import Check, Decision, Outcome
from heliotest.knowledge.rulebook.files import RuleFile, lender_of
from heliotest.knowledge.rulebook.inference import KnowledgeBase
from heliotest.knowledge.rulebook.schema import RuleSpec

DECIMALS = 6
"""Measures and limits are rounded in the rule's unit, so that float error cannot fail a value on its limit.
"""

Decided = tuple[NDArray[np.int32], tuple[Decision, ...]]
"""An index for each window, and the distinct decisions."""

_SURELY = 10.0 ** (1 - DECIMALS)  # more than rounding can make up
_OUTCOMES: tuple[Outcome, ...] = ("pass", "fail", "unknown", "waived")
_PASS, _FAIL, _UNKNOWN, _WAIVED = range(4)


@dataclass(frozen=True)
class Judgement:
    """A decision with the numbers behind it."""

    decision: Decision
    checks: tuple[Check, ...]

    def check(self, rule: str) -> Check:
        return next(check for check in self.checks if check.id == rule)


class Rulebook:
    """One test's rules, compiled and ready to decide.

    A criterion compares a measure with its limits, and a conclusion combines other rules' outcomes.
    `WindowRules` calls `read` and `decide_all` on many windows at once. Safety and planning call `decide` or
    `explain` on one set of facts. Methods get a standard's numbers from `definition` and `limits`.
    """

    screens = False
    """Whether plain logic decides, to save time. experta is then asked only where a finding is foreseen."""

    def __init__(
        self,
        rules: RuleFile,
        test: str,
        vocabulary: Vocabulary,
        *,
        sections: tuple[str, ...] = ("criteria", "conclusions"),
        waived: Collection[str] = (),
        facts: Mapping[str, float] | None = None,
    ) -> None:
        compiled = Compiler(rules, test, sections, vocabulary, facts)
        self.left_out = compiled.left_out
        """The rules that are `only` for specimens with other `facts`."""
        self.file = rules
        self.test = test
        self._vocabulary = vocabulary
        self.parser = Parser(vocabulary, definitions_of(rules, test))
        self.criteria = tuple(compiled.criteria)
        self.conclusions = tuple(compiled.conclusions)
        self.specs: dict[str, RuleSpec] = {c.id: c.spec for c in self.criteria}
        self.specs |= {c.id: c.spec for c in self.conclusions if c.spec}
        self._rows = {c.id: row for row, c in enumerate(self.criteria)}
        self.waive(waived)
        self._definitions: dict[str, FloatFunction] = {}
        self._scales = np.array([c.unit.scale for c in self.criteria]).reshape(-1, 1)
        self._zeros = np.array([c.unit.zero or 0.0 for c in self.criteria]).reshape(-1, 1)

    def waive(self, rules: Collection[str]) -> None:
        """Set the rules that count as met, by their ids in the file."""
        self.waived = frozenset(
            [c.id for c in self.criteria if c.rule in rules]
            + [c.id for c in self.conclusions if c.id in rules]
        )
        self._waived_rows = [row for row, c in enumerate(self.criteria) if c.id in self.waived]
        self._base = KnowledgeBase([c.id for c in self.criteria], self.conclusions, self.waived)
        self._decisions: dict[bytes, Decision] = {}

    @property
    def gates(self) -> list[str]:
        """The rules whose failure alone rejects."""
        return self._base.gates

    @property
    def deciding(self) -> list[Criterion]:
        """The criteria that bear on acceptance."""
        return self.behind(self._base.gates)

    def behind(self, rules: Collection[str]) -> list[Criterion]:
        """The criteria that the outcomes of these rules depend on."""
        reached = set(rules) - self.waived
        for conclusion in reversed(self.conclusions):
            if conclusion.id in reached:
                reached |= set(conclusion.logic.inputs) - self.waived
        return [criterion for criterion in self.criteria if criterion.id in reached]

    def plausible(self, name: str, facts: Mapping[str, float] | None = None) -> float:
        """A definition that gives an effect's plausible range. A file that lacks it borrows a shipped one."""
        return self.definition(name, facts, borrow=True)

    def definition(
        self,
        name: str,
        facts: Mapping[str, float] | None = None,
        default: float | None = None,
        *,
        borrow: bool = False,
    ) -> float:
        """The value of one of the file's `definitions`, in base units (s, deg, K, C, 0.02 for 2 %)."""
        if name in self._definitions:
            return self._definitions[name](facts or {})
        place = self.file.place("tests", self.test, "definitions", name)
        parser = self.parser
        if name.replace("-", "_") not in parser.definitions:
            if default is not None:
                return default
            # A record's rules cannot be edited, so they borrow what methods have come to read since.
            lender = lender_of(name, self.test, self.file.name) if borrow or self.file.stored else None
            if lender is None:
                raise place.error(f"the test '{self.test}' needs the definition '{name}'")
            parser = Parser(
                self._vocabulary, definitions_of(lender, self.test) | definitions_of(self.file, self.test)
            )
        with blaming(place, name):
            self._definitions[name] = over_floats(parser.value(name))
        return self._definitions[name](facts or {})

    def limits(self, rule: str, facts: Mapping[str, float] | None = None) -> tuple[float, float]:
        """A criterion's limits in base units; infinite if absent or waived, NaN if set by readings."""
        for criterion in self.criteria:
            if criterion.id == rule and rule not in self.waived:
                _, low, high = criterion.over_floats
                return low(facts or {}), high(facts or {})
        return -math.inf, math.inf

    def read(
        self, leaves: Callable[[Criterion], Leaves], windows: int, only: Collection[str] | None = None
    ) -> Array:
        """An array of shape (3, criteria, windows): measure, lower and upper limit, in each rule's unit.

        Given the ids of the `only` criteria to read, the others are unknown.
        """
        readings = np.full((3, len(self.criteria), windows), np.nan)
        with np.errstate(all="ignore"):
            for row, criterion in enumerate(self.criteria):
                if only is not None and criterion.id not in only:
                    continue
                source = leaves(criterion)
                for side, function in enumerate(criterion.over_arrays):
                    readings[side, row] = function(source)
            readings /= self._scales
            readings += self._zeros
            return readings.round(DECIMALS, out=readings)

    def bars_all(self, rule: str, leaves: Leaves, windows: int) -> bool:
        """Whether one criterion is enough to reject each of the windows."""
        if rule not in self._rows or rule not in self.gates or rule in self.waived:
            return False
        measured, low, high = self.read(lambda _: leaves, windows, (rule,))[:, self._rows[rule]]
        return not ((low <= measured) & (measured <= high)).any()

    def _decision(self, codes: bytes) -> Decision:
        if codes not in self._decisions:
            outcomes = [_OUTCOMES[code] for code in codes]
            decision = self._base.foreseen(outcomes) if self.screens else None
            if decision is None or any(
                decision.holds(n) for n, s in self.specs.items() if "finding" in s.then
            ):
                decision = self._base.from_outcomes(outcomes)
            self._decisions[codes] = decision
        return self._decisions[codes]

    def decide_all(self, readings: Array) -> Decided:
        """Decide every window of `read`."""
        return self._decide_codes(self._codes(readings))

    def decide_again(
        self, readings: Array, moved: Collection[str], pattern: NDArray[np.int32], earlier: Sequence[Decision]
    ) -> Decided:
        """As `decide_all`, with the readings of only the `moved` criteria.

        The others keep their outcomes in `pattern` and `earlier`, which rules of the same logic gave.
        """
        known = [bytes(map(_OUTCOMES.index, one.outcomes[: len(self.criteria)])) for one in earlier]
        self._decisions |= dict(zip(known, earlier, strict=True))
        codes = np.array([list(one) for one in known], np.uint8).T.take(pattern, axis=1)
        rows = [self._rows[rule] for rule in moved]
        codes[rows] = self._codes(readings)[rows]
        return self._decide_codes(codes)

    def _codes(self, readings: Array) -> NDArray[np.uint8]:
        measured, low, high = readings
        codes: NDArray[np.uint8] = ((measured < low) | (measured > high)).view(np.uint8)
        codes[~np.isfinite(measured) | np.isnan(low) | np.isnan(high)] = _UNKNOWN
        codes[self._waived_rows] = _WAIVED
        return codes

    def _decide_codes(self, codes: NDArray[np.uint8]) -> Decided:
        windows = codes.shape[1]
        if windows == 1:
            return np.zeros(1, np.int32), (self._decision(codes.tobytes()),)
        # Neighbours mostly agree, so only the first window of each run is looked up.
        firsts = np.flatnonzero(np.append(True, (codes[:, 1:] != codes[:, :-1]).any(axis=0))[:windows])
        numbers: dict[bytes, int] = {}
        runs = [numbers.setdefault(row.tobytes(), len(numbers)) for row in codes[:, firsts].T]
        pattern = np.repeat(np.array(runs, np.int32), np.diff(firsts, append=windows))
        return pattern, tuple(map(self._decision, numbers))

    def _state(self, criterion: Criterion, measured: float, low: float, high: float) -> str:
        if criterion.id in self.waived:
            return "waived"
        return (
            "known" if math.isfinite(measured) and not math.isnan(low) and not math.isnan(high) else "unknown"
        )

    def _read_facts(self, facts: Mapping[str, float]) -> list[list[float]]:
        return [
            [round(c.unit.from_base(side(facts)), DECIMALS) for side in c.over_floats] for c in self.criteria
        ]

    def decide(self, facts: Mapping[str, float]) -> Decision:
        """The quick decision on facts alone, given in their own units."""
        codes = bytearray()
        for criterion in self.criteria:
            read, read_low, read_high = criterion.over_floats
            measured, low, high = read(facts), read_low(facts), read_high(facts)
            if criterion.id in self.waived:
                codes.append(_WAIVED)
            elif low <= measured <= high and -math.inf < measured < math.inf:
                codes.append(_PASS)
            elif self._state(criterion, measured, low, high) == "unknown":
                codes.append(_UNKNOWN)
            elif max(low - measured, measured - high) > _SURELY * (criterion.unit.scale + abs(measured)):
                codes.append(_FAIL)
            else:
                measured, low, high = (
                    round(criterion.unit.from_base(v), DECIMALS) for v in (measured, low, high)
                )
                codes.append(_PASS if low <= measured <= high else _FAIL)
        return self._decision(bytes(codes))

    def explain(self, facts: Mapping[str, float]) -> Judgement:
        """The same decision from plain experta, with every number."""
        return self.judge(self._read_facts(facts))

    def judge(self, readings: Sequence[Sequence[float]], decision: Decision | None = None) -> Judgement:
        """Plain experta on one window: each criterion's measure, lower limit and upper limit.

        Given the `decision` of `decide_all`, it only adds the numbers.
        """
        rows = [(c, m, low, high) for c, (m, low, high) in zip(self.criteria, readings, strict=True)]
        if decision is None:
            decision = self._base.from_readings([(self._state(*row), *row[1:]) for row in rows])
        checks = (
            Check(
                c.id,
                decision[c.id],
                measured if math.isfinite(measured) else math.nan,
                low if c.low else None,
                high if c.high else None,
                c.unit.text,
                c.spec.source,
            )
            for c, measured, low, high in rows
        )
        return Judgement(decision, tuple(checks))
