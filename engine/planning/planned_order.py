"""The planned order: lists the options, gathers their facts, and does what the planning rules conclude."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from heliotest.engine.methods import STEADY_STATE, TESTS
from heliotest.engine.methods.all_weather.procedure import AllWeatherProcedure
from heliotest.engine.planning import precision
from heliotest.engine.planning.actions import Action, PlanningRules
from heliotest.engine.planning.daylight import Calendar, Daylight
from heliotest.engine.planning.experiment import ExperimentOrder
from heliotest.engine.planning.option_facts import Survey
from heliotest.engine.planning.options import Options
from heliotest.engine.planning.schedule import Option, identity
from heliotest.engine.planning.spare_time import InSpareTime
from heliotest.engine.sequencing.order import FixedOrder, Planner, outside_hours
from heliotest.engine.sequencing.procedure import Mounting, Procedure, RigState, Task
from heliotest.knowledge.rulebook.files import RuleFile

_SHORTEST_REST = 60.0


def planned_order(mounting: Mounting, procedures: Mapping[str, Procedure], rules: RuleFile) -> Planner:
    """The planner for these procedures.

    Water heaters keep the fixed order, since their standard sets each hour. Indoors there is no sky.
    """
    first, *others = procedures.values()
    if isinstance(first, AllWeatherProcedure) and not others:
        return ExperimentOrder(first, rules)
    sunlit = {test: procedure for test, procedure in procedures.items() if TESTS[test].sunlit}
    sunless = {test: procedure for test, procedure in procedures.items() if test not in sunlit}
    if not sunlit or mounting.site.indoor or not all(TESTS[test].under_cover for test in sunless):
        return FixedOrder(mounting, procedures)
    planned = PlannedOrder(mounting, sunlit, rules)
    return InSpareTime(planned, FixedOrder(mounting, sunless), sunless) if sunless else planned


class PlannedOrder:
    """The `Planner` that adapts to the weather. `Sequencer` asks it for tasks.

    `Options` lists what could be done, `Survey` adds the facts about each option, and `PlanningRules`
    chooses.
    """

    def __init__(self, mounting: Mounting, procedures: Mapping[str, Procedure], rules: RuleFile) -> None:
        self._mounting = mounting
        self._only = next(iter(procedures.values())) if len(procedures) == 1 else None
        """Another test's appointment cannot wait for a good moment to switch."""
        self._rules = PlanningRules(rules)
        book = self._rules.book
        self._options, self._survey = Options(mounting, procedures, book), Survey(book)
        self._review_every = book.definition("review-every")
        self._calendar = Calendar(mounting)
        self._reviewed, self._cloudy = 0.0, False
        self._slots: Sequence[tuple[float, float]] = ()
        """The present task's time slots."""

    def choose(self, state: RigState) -> Task | None:
        self._survey.ended(state.task)
        daylight = self._calendar.today(state)
        options = self._options.all(state, daylight)
        if not options:
            self._sum_up(state)
            return None
        if parked := outside_hours(state):
            return parked
        return self._task(state, options, self._weigh(state, daylight, options, reviewing=False))

    def review(self, state: RigState) -> Task | None:
        present = state.task
        if present.test is None and not self.may_wake(state):
            return None
        if parked := outside_hours(state):
            return parked if present.test else None
        daylight = self._calendar.today(state)
        self._survey.look(state, daylight)
        if present.test and self._only and not self._only.may_switch(state):
            return None
        # Review only now and then, or when the sky changes: weighing the options triggers judging.
        recent = state.time - self._reviewed < self._review_every
        if recent and self._is_cloudy(state, daylight) == self._cloudy:
            return None
        options = self._options.all(state, daylight)
        if not options:
            return Task(None, "parked", "other points have met the last need", until=state.time)
        action = self._weigh(state, daylight, options, reviewing=True)
        if action is None or action.rest >= _SHORTEST_REST:
            return None if present.test is None else self._task(state, options, action)
        task = options[action.option].task
        aims_anew = task.test == STEADY_STATE and task.inlet != present.inlet
        return (
            self._task(state, options, action) if aims_anew or identity(task) != identity(present) else None
        )

    def may_wake(self, state: RigState) -> bool:
        """Only a rest that the rules chose depends on the sky."""
        return bool(state.task.fired)

    def _is_cloudy(self, state: RigState, daylight: Daylight) -> bool:
        task = state.task
        if task.test is None:
            return self._survey.dark_for > 0
        present = Option(task, self._options.limits(state, task.test), None, self._slots)
        return self._survey.is_poor(present, daylight, state.time)

    def _weigh(
        self, state: RigState, daylight: Daylight, options: Sequence[Option], reviewing: bool
    ) -> Action | None:
        self._survey.look(state, daylight)
        self._survey.inform(state, daylight, options)
        self._reviewed = state.time
        action = self._rules.best([option.facts for option in options])
        if action and action.rest >= _SHORTEST_REST:
            self._cloudy = self._survey.dark_for > 0
        elif action:
            option = options[action.option]
            self._slots, self._cloudy = option.slots, option.facts["poor_for"] > 0
            if not (reviewing and option.facts["current"]):
                self._survey.begin(option)
        return action

    def _task(self, state: RigState, options: Sequence[Option], action: Action | None) -> Task:
        opening = self._mounting.hours(state.day + 1)[0]
        if action is None:
            return Task(None, "parked", "today's sun can give nothing more that is lacking", until=opening)
        task, says = options[action.option].task, action.says
        if action.rest >= _SHORTEST_REST:
            until = min(state.time + action.rest, opening)
            return Task(None, "parked", f"{says} ({task.label})", until=until, fired=action.fired)
        return replace(task, reason=f"{says} ({task.reason})" if task.reason else says, fired=action.fired)

    def _sum_up(self, state: RigState) -> None:
        wanted = self._mounting.plan.precision
        short = {
            one.name
            for test in state.campaign.tests
            for one in precision.shortfalls(state.campaign, test, wanted)
        }
        for name, share in wanted.items():
            ending = "was not reached: more measuring would not bring it" if name in short else "is reached"
            state.note(f"the plan's precision of {share * 100:g} % for {name} {ending}", "run")

    def snapshot(self) -> dict[str, Any]:
        return {
            "survey": self._survey.snapshot(),
            "reviewed": self._reviewed,
            "cloudy": self._cloudy,
            "slots": self._slots,
        }

    def restore(self, snapshot: Mapping[str, Any]) -> None:
        if snapshot:
            self._survey.restore(snapshot["survey"])
            self._reviewed, self._cloudy = snapshot["reviewed"], snapshot["cloudy"]
            self._slots = snapshot["slots"]
