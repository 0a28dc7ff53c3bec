"""Tells a run whether the all-weather test has enough, with as few fits as will do and none waited for."""

import math
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

from heliotest.engine.judging.precision import too_wide
from heliotest.engine.sequencing.rig_state import Conclusion, RigState

_WORTH_A_FIT = 0.75
"""The share of its variance at the last fit to which the design's must have fallen."""
_WORTH_A_FIT_AT_DUSK = 0.97
"""The same after a day's last spell, where a fit can save a day."""


class Progress:
    """`memory` is the procedure's, and `variance` gives that of the present `Design`."""

    def __init__(self, test: str, memory: dict[str, Any], variance: Callable[[RigState], float]) -> None:
        self._test, self._memory, self._variance = test, memory, variance
        self._asked: tuple[Future[Conclusion], int, float] | None = None
        self._precise_at = -1
        """The count of points at a fit that met the rules and the plan's precision."""

    @property
    def fitting(self) -> bool:
        return self._asked is not None

    @property
    def lacks(self) -> str:
        """What the last look found wanting, for people."""
        return str(self._memory.get("lacks", ""))

    def meets_rules(self, state: RigState) -> bool:
        return self._memory.get("complete_at") == state.campaign.judges[self._test].count

    def is_precise(self, state: RigState) -> bool:
        """Only a fit of all the points can say so, since the results will rest on them all."""
        return self._precise_at == state.campaign.judges[self._test].count

    def look(self, state: RigState) -> None:
        """Begin a fit if it could end the test. A simulation has its verdict at once."""
        campaign = state.campaign
        if self._asked is None and not self.is_precise(state):
            if needs := campaign.needs_without_fit(self._test):
                self._memory["lacks"] = needs[0].message
            elif self._is_worth_a_fit(state, variance := self._variance(state)):
                self._asked = state.fit_aside(self._test), campaign.judges[self._test].count, variance
        self.collect(state)

    def _is_worth_a_fit(self, state: RigState, variance: float) -> bool:
        at_dusk = state.task.test is not None and state.task.details.get("last") == 1
        return bool(
            variance
            <= (_WORTH_A_FIT_AT_DUSK if at_dusk else _WORTH_A_FIT) * self._memory.get("fitted", math.inf)
        )

    def collect(self, state: RigState) -> bool:
        """Take the verdict of a fit that has ended. Says whether it calls for a new decision."""
        if self._asked is None or not self._asked[0].done():
            return False
        (future, count, variance), self._asked = self._asked, None
        if error := future.exception():
            # The samples are safe, and the sun should not be lost for it.
            state.note(f"a fit failed, and is tried again after this spell: {error}", "run")
            return False
        fit, verdict = future.result()
        method = state.campaign.window_rules(self._test).method
        short = too_wide(method, fit, state.mounting.plan.precision)
        lacks = [need.message for need in verdict.needs[:1]] or [one.message for one in short]
        self._memory |= {"lacks": "; ".join(lacks), "complete_at": count if verdict.complete else -1}
        if lacks:
            self._memory["fitted"] = variance
        else:
            self._precise_at = count
        return verdict.complete
