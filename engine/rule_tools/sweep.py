"""How points and results move with one limit."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from heliotest.engine.data.points import Points
from heliotest.engine.judging.campaign import Campaign
from heliotest.engine.judging.judge import JudgedBlock, choose_points
from heliotest.engine.judging.vocabulary import label_columns
from heliotest.knowledge.arrays import Array
from heliotest.knowledge.rulebook.rulebook import DECIMALS

_SIDES = {"min": 1, "max": 2}


@dataclass(frozen=True)
class _Candidates:
    """The windows that some value of the limit could admit."""

    points: Points
    readings: Array
    claims: Array
    """For each window, the start of the span that must not overlap an earlier point."""


class LimitSweep:
    """Finds the points for each value of one limit. Windows are measured once: only the decisions change."""

    def __init__(self, campaign: Campaign, test: str, rule: str, side: str) -> None:
        self._window_rules = campaign.window_rules(test)
        criteria = [criterion.id for criterion in self._window_rules.book.criteria]
        self._row, self._others = criteria.index(rule), set(criteria) - {rule}
        self._side = _SIDES[side]

    def _with_limit(self, readings: Array, value: float) -> Array:
        changed = readings.copy()
        changed[self._side, self._row] = round(value, DECIMALS)
        return changed

    def _passing(
        self, readings: Array
    ) -> tuple[NDArray[np.bool_], Callable[[Sequence[int]], dict[str, Array]]]:
        pattern, patterns = self._window_rules.book.decide_all(readings)
        passed = np.array([decision.accepted for decision in patterns], np.bool_)[pattern]
        return passed, lambda rows: label_columns(
            self._window_rules.book, [patterns[i] for i in pattern[rows]]
        )

    def _candidates(self, judged: JudgedBlock, ends: tuple[float, float]) -> _Candidates:
        patterns = judged.verdicts.patterns
        possible = np.array([self._others.isdisjoint(p.blockers) for p in patterns])[judged.verdicts.pattern]
        readings = judged.readings[:, :, possible]
        # Between the two ends, the criterion has an outcome that it has at one of them.
        possible[possible] = np.logical_or(*(self._passing(self._with_limit(readings, e))[0] for e in ends))
        windows = judged.windows.take(possible)
        points = self._window_rules.points(judged.samples, windows) if len(windows) else Points()
        return _Candidates(points, judged.readings[:, :, possible], self._window_rules.claims(windows))

    def run(self, blocks: Iterable[JudgedBlock], values: Sequence[float]) -> Iterator[Points]:
        """The points for each value of the limit, in the rule's own unit."""
        parts = [self._candidates(judged, (min(values), max(values))) for judged in blocks]
        table = Points.join(part.points for part in parts)
        for value in values:
            if not len(table):
                yield table
                continue
            passed, labels = self._passing(
                self._with_limit(np.concatenate([p.readings for p in parts], axis=2), value)
            )
            rows = passed.nonzero()[0].tolist()
            if not self._window_rules.context.rows:
                rows = choose_points(np.concatenate([part.claims for part in parts]), table.end, passed)
            chosen = table.take(np.array(rows, np.intp))
            yield replace(chosen, columns={**chosen.columns, **labels(rows)})
