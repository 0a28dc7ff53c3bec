"""Judges a log under other limits, and measures only the criteria that they move."""

from collections.abc import Callable

import numpy as np

from heliotest.engine.data.samples import Samples
from heliotest.engine.data.verdicts import Verdicts
from heliotest.engine.data.windows import Windows
from heliotest.engine.judging.campaign import Campaign
from heliotest.engine.judging.judge import Judge
from heliotest.engine.judging.window_rules import WindowRules
from heliotest.knowledge.arrays import Array
from heliotest.knowledge.rulebook.rulebook import Decided


class _Rejudge(Judge):
    """Takes the other criteria's outcomes from earlier verdicts. Their readings stay unknown."""

    def __init__(self, window_rules: WindowRules, moved: list[str], earlier: Verdicts) -> None:
        super().__init__(window_rules)
        self._moved, self._earlier = moved, earlier

    def _decide(self, samples: Samples, windows: Windows) -> tuple[Array, Decided]:
        first = int(self._earlier.end.searchsorted(windows.end[0]))
        earlier = self._earlier.take(slice(first, first + len(windows)))
        if not (np.array_equal(earlier.end, windows.end) and np.array_equal(earlier.start, windows.start)):
            return super()._decide(samples, windows)
        book, readings = self.window_rules.book, self.window_rules.read(samples, windows, self._moved)
        return readings, book.decide_again(readings, self._moved, earlier.pattern, earlier.patterns)


def _footing(rules: WindowRules) -> tuple[object, ...]:
    """All that an outcome depends on, besides the samples and the criterion's own expressions."""
    book = rules.book
    return (
        rules.spec,
        rules.sampling,
        rules.reach(()),
        {name: repr(value) for name, value in rules.facts.items()},  # as text, NaN equals NaN
        [criterion.id for criterion in book.criteria],
        [(conclusion.id, conclusion.logic) for conclusion in book.conclusions],
        book.waived,
        # A method may read any definition to make its own channels.
        book.file.test(rules.test).definitions if rules.method.own_channels else None,
    )


def build_on(campaign: Campaign, earlier: Campaign, verdicts: Callable[[str], Verdicts]) -> None:
    """Spare a fresh `campaign` the measures whose outcomes its settings cannot have changed.

    `earlier` has the rules that gave the `verdicts` (by test), for the same samples, setup and masks.
    """
    # Confirming a point takes all its readings.
    if campaign.confirms or not campaign.can_take_up:
        return
    for test in campaign.tests:
        old, new = earlier.window_rules(test), campaign.window_rules(test)
        if _footing(old) == _footing(new):
            moved = [
                now.id
                for was, now in zip(old.book.criteria, new.book.criteria, strict=True)
                if (was.measure, was.low, was.high, was.unit) != (now.measure, now.low, now.high, now.unit)
            ]
            campaign.judges[test] = _Rejudge(new, moved, verdicts(test))
