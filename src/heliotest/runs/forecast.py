"""How long a plan takes at a site: the plan is run on its simulated rig, under the site's past weather."""

import calendar
import math
import statistics
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor, as_completed
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field, replace
from typing import Any

from heliotest import arguments
from heliotest.engine.judging.campaign import Campaign
from heliotest.engine.judging.precision import PRECISION, too_wide
from heliotest.engine.methods import ALL_WEATHER, TESTS, names_where
from heliotest.engine.planning.feasibility import obstacles
from heliotest.engine.station.specimen_loop import SpecimenLoop
from heliotest.knowledge.errors import InputError
from heliotest.knowledge.physics import sun
from heliotest.knowledge.rulebook.decisions import Decision
from heliotest.knowledge.rulebook.files import load_shipped_rules, shipped_rules
from heliotest.plans.plan import PlannedTest, load_plan
from heliotest.runs.in_memory import Simulation, prepare
from heliotest.runs.inputs import RunInputs, date_of, read_inputs

USUAL_DAYS = 45
_CITATION = ("source", "confirmed")


@dataclass(frozen=True)
class Trial:
    """One simulated campaign."""

    rules: str
    start: str
    days: int | None
    """Calendar days until it was complete, or until it was stopped; None if it was refused."""
    complete: bool = False
    refusal: str | None = None
    missing: Sequence[str] = ()
    hours_lost: dict[str, float] = field(default_factory=dict)
    """By rule: for how long it alone kept the test in hand from a point."""
    values: dict[str, dict[str, float | None]] = field(default_factory=dict)
    """By test; of the first specimen."""


class _Costs:
    """Counts a test's verdicts only while the rig works for that test: at other times they must fail."""

    def __init__(self, loop: SpecimenLoop, campaign: Campaign) -> None:
        self._loop, self._campaign = loop, campaign
        self._test: str | None = None
        self._before: Counter[Decision] = Counter()
        self.hours: dict[str, float] = {}

    def follow(self, ending: bool = False) -> None:
        test = self._loop.state.task.test
        if test == self._test and not ending:
            return
        campaign = self._loop.state.campaign
        judges = campaign.judges
        if self._test and (latest := campaign.latest(self._test)):
            judge = judges[self._test]
            each = (judge.window_rules.seconds_per_window or latest.end - latest.start) / 3600
            for decision, count in (judge.tally - self._before).items():
                if len(decision.blockers) == 1:
                    self.hours[decision.blockers[0]] = (
                        self.hours.get(decision.blockers[0], 0.0) + count * each
                    )
        self._test, self._before = test, Counter(judges[test].tally if test and campaign.latest(test) else ())


def try_out(inputs: RunInputs, days: int) -> Trial:
    """Run one campaign from the inputs' first day, for at most so many days."""
    simulation = prepare(inputs)
    station, start = simulation.station, date_of(simulation.first_day).isoformat()
    for loop in station.loops:
        for test, reason in obstacles(
            loop.state.mounting, simulation.campaigns[loop.id], simulation.first_day
        ).items():
            return Trial(inputs.standard.name, start, None, refusal=f"{test}: {reason}")
    costs = [_Costs(loop, simulation.campaigns[loop.id]) for loop in station.loops]
    end = inputs.end(simulation.first_day, days)
    while not station.done and (due := station.due) < end:
        station.clock.wait_until(due)
        station.step()
        for cost in costs:
            cost.follow()
        station.coast(end)
    station.feeder.flush()
    for cost in costs:
        cost.follow(ending=True)
    hours = _total([cost.hours for cost in costs], len(costs))
    needs = (
        need for one in simulation.campaigns.values() for test in one.tests for need in _lacks(one, test)
    )
    missing = list(dict.fromkeys(needs))
    return Trial(
        inputs.standard.name, start, simulation.days, not missing, None, missing, hours, _values(simulation)
    )


def _lacks(campaign: Campaign, test: str) -> list[str]:
    """The ids that the results would list as missing."""
    method, wanted = campaign.window_rules(test).method, campaign.context.precision
    short = too_wide(method, campaign.estimate(test), wanted)
    return [*(need.id for need in campaign.needs(test)), *(PRECISION for _ in short)]


def _total(parts: Sequence[dict[str, float]], over: int) -> dict[str, float]:
    """The dearest rule first."""
    sums = {rule: sum(part.get(rule, 0.0) for part in parts) / over for part in parts for rule in part}
    return {rule: round(sums[rule], 2) for rule in sorted(sums, key=lambda rule: (-sums[rule], rule))}


def _values(simulation: Simulation) -> dict[str, dict[str, float | None]]:
    campaign = next(iter(simulation.campaigns.values()))
    return {
        test: {
            name: float(one.value) if one.value is not None and math.isfinite(one.value) else None
            for name, one in campaign.estimate(test).values.items()
        }
        for test in campaign.tests
    }


def from_day(inputs: RunInputs, day: int, days: int) -> RunInputs:
    """With only the weather that such a campaign can meet, which is cheap to send to another process."""
    if inputs.measured is None:
        return replace(inputs, first_day=day)
    span = (sun.day_start(edge, inputs.site.longitude) for edge in (day - 1, day + days + 1))
    return replace(
        inputs,
        first_day=day,
        measured=replace(inputs.measured, weather=inputs.measured.weather.between(*span)),
    )


def _first_days(inputs: RunInputs, months: Sequence[int], starts: int) -> Iterator[int]:
    """Evenly through each month, from the first day of it that the log holds."""
    assert inputs.measured is not None and inputs.first_day is not None
    last = sun.solar_day(inputs.measured.weather.span[1] - 6 * 3600, inputs.site.longitude)
    for day in range(inputs.first_day, max(last, inputs.first_day) + 1):
        date = date_of(day)
        wanted = date.day - 1 in {round(28 * n / starts) for n in range(starts)}
        if (wanted or day == inputs.first_day) and (not months or date.month in months):
            yield day


def _month(month: int, trials: Sequence[Trial]) -> dict[str, Any]:
    run = [trial for trial in trials if trial.days is not None]
    days = [trial.days or 0 for trial in run]
    # A campaign that was stopped would have taken longer than it ran, and perhaps longer than all the others.
    hopes = statistics.median_high([(not trial.complete, trial.days or 0) for trial in run] or [(True, 0)])
    return {
        "month": month,
        "days": None if hopes[0] else hopes[1],
        "complete": sum(trial.complete for trial in trials),
        "longest": max(days, default=None),
        "costliest_rule": next(iter(_total([trial.hours_lost for trial in run], 1)), None),
        "starts": [
            {
                key: getattr(trial, key)
                for key in ("start", "days", "complete", "refusal", "missing", "hours_lost")
            }
            for trial in trials
        ],
    }


def _summary(trials: Sequence[Trial]) -> dict[str, Any]:
    by_month: dict[int, list[Trial]] = {}
    for trial in sorted(trials, key=lambda trial: (trial.start[5:7], trial.start)):
        by_month.setdefault(int(trial.start[5:7]), []).append(trial)
    run = [trial.hours_lost for trial in trials if trial.days is not None]
    hours = _total(run, max(len(run), 1))
    months = [_month(month, own) for month, own in by_month.items()]
    return {"costliest_rule": next(iter(hours), None), "hours_lost": hours, "months": months}


def _standards(inputs: RunInputs) -> list[str]:
    """The other shipped standards that have all the plan's tests. One for air collectors serves no liquid."""
    air = all(specimen.kind == "air" for specimen in inputs.setup.by_id.values())
    for_air = names_where(lambda entry: entry.air_only)
    tests = {name: load_shipped_rules(name).tests for name in shipped_rules() if name != inputs.standard.name}
    return [
        name
        for name, own in tests.items()
        if inputs.plan.tests.keys() <= own.keys() and (air or own.keys().isdisjoint(for_air))
    ]


def _gives_a_curve(inputs: RunInputs) -> bool:
    """Whether the plan is a standard's way to what the all-weather test finds."""
    return ALL_WEATHER not in inputs.plan.tests and any(TESTS[test].curve_rank for test in inputs.plan.tests)


def _under(rules: Any, weather: Any, given: dict[str, Any]) -> RunInputs:
    """The plan under these rules. The all-weather rules bring their own test, at the plan's flow."""
    if rules != ALL_WEATHER:
        return read_inputs(rules=rules, weather=weather, **given)
    unchanged: dict[str, Any] = given | {"settings": ()}
    inputs = read_inputs(weather=weather, **unchanged)
    if not _gives_a_curve(inputs):
        return read_inputs(rules=rules, weather=inputs.measured, **given)
    flow = next(test.flow for name, test in inputs.plan.tests.items() if TESTS[name].curve_rank)
    own = {"tests": {ALL_WEATHER: PlannedTest(flow=flow)}, "precision": load_plan(ALL_WEATHER).precision}
    plan = inputs.plan.model_copy(update=own)
    return replace(inputs, plan=plan, standard=load_shipped_rules(ALL_WEATHER), settings=(), planning=None)


def _demands(inputs: RunInputs) -> object:
    """All that a standard asks of the plan's tests, whatever sources it cites."""

    def uncited(part: Any) -> Any:
        if not isinstance(part, dict):
            return part
        return [(key, uncited(value)) for key, value in part.items() if key not in _CITATION]

    tests = inputs.standard.tests
    return [(test, uncited(tests[test].model_dump(exclude={"examples"}))) for test in inputs.plan.tests]


def _rule_files(rules: object) -> list[Any]:
    """Those that come as dicts are numbered, since the results name each standard."""
    given = arguments.several(lambda item, _: item, rules, "rules")
    return [arguments.document(item, f"rules {number}") for number, item in enumerate(given, 1)]


def forecast(
    plan: arguments.Yaml,
    weather: tuple[arguments.Yaml, arguments.Logs],
    *,
    rules: arguments.Yaml | Sequence[arguments.Yaml] | None = (),
    rig: arguments.Yaml | None = None,
    setup: arguments.Yaml | None = None,
    settings: arguments.Settings = (),
    months: int | Sequence[int] | None = (),
    starts: int = 1,
    days: int = USUAL_DAYS,
    order: str = "planned",
    executor: Executor | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> dict[str, Any]:
    """Simulate a plan under a site's past weather, to tell how many days it takes in each month.

    Args:
        plan: A shipped name, a path, a dict or an open file.
        weather: A setup and its log, in the forms that `analyze` takes.
        rules: One rule file or several. By default each shipped standard that has the plan's tests,
            and `all-weather` if they give an efficiency curve.
        rig: A simulated rig. By default the plan's.
        setup: What is tested. By default the plan's.
        settings: Changed limits, like `{"wind.max": 3}`. A bare number is in its rule's unit.
        months: The months to start in, from 1 to 12. By default all that the log has.
        starts: How many campaigns start in each month, from 1 to 28.
        days: Give a campaign up after this many days, from 1 to 366.
        order: "planned" or "fixed", as for `run`.
        executor: Runs the campaigns, and is left open. By default there is a process for each core.
        progress: Called with how many campaigns are done, and how many there are.

    Returns:
        What `forecast --json` prints: under `standards`, the days by month and the hours that each rule cost.

    Raises:
        InputError: An argument, a file or the weather log is wrong.
    """
    starts, days = arguments.integer(starts, "starts"), arguments.integer(days, "days")
    months = arguments.several(arguments.integer, months, "months")
    progress = arguments.optional(arguments.callback, progress, "progress")
    if not (executor is None or hasattr(executor, "submit")):
        raise arguments.wrong(executor, "executor", "an Executor of concurrent.futures")
    if weather is None:
        raise arguments.wrong(weather, "weather", "a pair of a setup and its log")
    if not 1 <= starts <= 28:
        raise InputError("--starts must lie between 1 and 28")
    if not 1 <= days <= 366:
        raise InputError("--days must lie between 1 and 366")
    if wrong := [month for month in months if month not in range(1, 13)]:
        raise InputError(f"--month: {wrong[0]} is no month; give 1 to 12")
    named = _rule_files(rules)
    # An open file is read here, once, to serve every standard.
    files = {"plan": plan, "rig": rig, "setup": setup}
    given: dict[str, Any] = {key: arguments.optional(arguments.document, files[key], key) for key in files}
    given |= {"settings": arguments.settings(settings), "order": order}
    first = _under(named[0] if named else None, weather, given)
    each = [
        first,
        *(_under(name, first.measured, given) for name in (named[1:] if named else _standards(first))),
    ]
    if not named and _gives_a_curve(first):
        with suppress(InputError):
            # Not every specimen and rig can have it.
            prepare(beside := _under(ALL_WEATHER, first.measured, given))
            each.append(beside)
    if len({inputs.standard.name for inputs in each}) < len(each):
        raise InputError("--rules: two of these rule files have the same name")
    for inputs in each:
        prepare(inputs)
    if not (first_days := list(_first_days(first, months, starts))):
        raise InputError(f"--month: the weather log has no start in {calendar.month_name[months[0]]}")
    # Two editions of a standard may ask the same of the plan's tests: the first then runs for both.
    demands = [_demands(inputs) for inputs in each]
    runs_as = {
        inputs.standard.name: each[demands.index(own)] for inputs, own in zip(each, demands, strict=True)
    }
    distinct = [inputs for inputs in each if runs_as[inputs.standard.name] is inputs]
    trials = _run(
        [from_day(inputs, day, days) for inputs in distinct for day in first_days], days, executor, progress
    )
    standards = {
        name: _summary([trial for trial in trials if trial.rules == inputs.standard.name])
        for name, inputs in runs_as.items()
    }
    return {
        "format": 1,
        "tests": list(load_plan(given["plan"]).tests),
        "order": order,
        "most_days": days,
        "standards": standards,
    }


def _run(
    cases: Sequence[RunInputs],
    days: int,
    executor: Executor | None,
    progress: Callable[[int, int], None] | None,
) -> list[Trial]:
    with ExitStack() as stack:
        pool = executor or stack.enter_context(ProcessPoolExecutor())
        futures = [pool.submit(try_out, inputs, days) for inputs in cases]
        for future in futures:
            stack.callback(future.cancel)
        for done, future in enumerate(as_completed(futures), 1):
            future.result()
            if progress:
                progress(done, len(futures))
        return [future.result() for future in futures]
