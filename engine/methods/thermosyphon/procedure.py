"""One water heater's daily round, by the clock: make-up water, collecting, nightfall, cooling."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

from heliotest.engine.judging.reads import Read, definitions
from heliotest.engine.judging.vocabulary import window_rulebook
from heliotest.engine.methods.thermosyphon.events import DAY_SLACK, NIGHT_SLACK
from heliotest.engine.methods.thermosyphon.starting import HOTTEST_START, starting_point
from heliotest.engine.protocols import Demand
from heliotest.engine.sequencing.procedure import DONE, Exit, Mounting, Procedure, RigState, State, Task
from heliotest.knowledge import times
from heliotest.knowledge.rulebook.files import RuleFile, lender_of
from heliotest.knowledge.rulebook.rulebook import Rulebook

_FILLING = 45 * 60.0
"""Before the collecting day: time to flush a whole tank."""
_REST_AFTER_FILLING = 3 * 60.0
_FLUSHED_AFTER = 10 * 60.0  # s
_FLUSHED_WITHIN = 1.0  # K
"""Probes that agree this closely after `_FLUSHED_AFTER` show that the tank holds only make-up water."""
_SHORTEST_MIX = 59.0  # s
_LONGEST_MIX = 120.0  # s
_COLLECTOR_COOLS = 30 * 60.0
"""After collecting: a collector that is covered while hot still heats the tank for a while."""
_DUSK = 0.7
"""The share of the irradiance limit that counts as dark, so that noise and clouds stay under the limit."""
_LATEST_COOLING = 14 * 3600.0
"""After solar noon; a later start would run into the next morning."""
_WORTH_ISOLATING = 2.0
"""K above the least allowed excess over ambient. Below it, the operator is not asked to isolate."""
_LATE = 20 * 60.0
_RESTING = Demand()
_READS_OF_BOTH = (
    *definitions("period"),
    Read("criteria", "mixing", "the mixer stops before the tank is even"),
    Read("criteria", "mixing-time", "the mixer may run longer than is allowed"),
)
_READS = {
    "collecting": (Read("criteria", "operating-range", "the days are spread over the usual range of X"),),
    "cooling": (
        Read("criteria", "irradiance-ceiling", "cooling does not wait for the dark"),
        Read("criteria", "cooling-difference", "cooling begins however cool the tank is"),
        Read("campaign", "connected-nights-wanted", "no further connected nights are sought"),
        Read("campaign", "isolated-nights-wanted", "no isolated nights are sought"),
    ),
}


def _period(rules: RuleFile, books: Mapping[str, Rulebook], test: str) -> float:
    """Of a phase, in s. One that is not tested and that the rule file lacks takes a shipped standard's."""
    if test in books:
        return books[test].definition("period")
    if test not in rules.tests or "period" not in rules.tests[test].definitions:
        rules = lender_of("period", test, rules.name) or rules
    return window_rulebook(rules, test).definition("period")


@dataclass(frozen=True)
class _Limits:
    """What the rule file asks, in base units."""

    day: float
    night: float
    mixed_within: float
    longest_mix: float
    dark_below: float
    least_excess: float
    x_range: tuple[float, float]
    step: float

    @classmethod
    def read(cls, state: RigState, tests: Sequence[str]) -> "_Limits":
        """A plan may hold only one of the tests; the round then keeps the rule file's times for the other."""
        books = {test: state.campaign.window_rules(test).book for test in tests}
        day, night = books.get("collecting"), books.get("cooling")
        low, high = day.limits("operating-range") if day else (-math.inf, math.inf)
        return cls(
            _period(state.campaign.rules, books, "collecting"),
            _period(state.campaign.rules, books, "cooling"),
            min(book.limits("mixing")[1] for book in books.values()),
            min(_LONGEST_MIX * 5, *(book.limits("mixing-time")[1] for book in books.values())),
            night.limits("irradiance-ceiling")[1] if night else math.inf,
            night.limits("cooling-difference")[0] if night else math.inf,
            (low * 1e6, high * 1e6),
            state.campaign.context.step,
        )


class DailyRound(Procedure):
    """The procedure for both water heater tests: one collecting day and one cooling night in each round."""

    name = "thermosyphon"

    @classmethod
    def reads_of(cls, test: str) -> tuple[Read, ...]:
        return (*_READS_OF_BOTH, *_READS[test])

    def __init__(self, mounting: Mounting, tests: Sequence[str]) -> None:
        super().__init__(mounting, tests)
        self._known_limits: _Limits | None = None
        # A cover worked by hand is not used: waiting for nightfall spares the operator two visits a day.
        cover = "cooling" in tests and "cover" in mounting.actuators - mounting.manual
        self._nights = {isolated: Demand(cover=cover, isolated=isolated) for isolated in (False, True)}

    def problems(self) -> Sequence[str]:
        lacking = [name for name in ("makeup", "mixer") if name not in self.mounting.actuators]
        found = [f"a water heater's test needs the actuator '{name}'" for name in lacking]
        if self.mounting.plan.hours is not None:
            found.append("a water heater's day is set by solar noon and nightfall: remove the plan's 'hours'")
        return found

    def tasks(self, state: RigState) -> Sequence[Task]:
        if not (lacks := self._lacks(state)):
            return []
        half = self._limits(state).day / 2
        day = state.day if state.time <= state.noon - half else state.day + 1
        noon = self.mounting.noon(day)
        label = f"day and night of {times.local(noon, state.campaign.context.zone):%Y-%m-%d}"
        return [Task(self.test, label, "; ".join(lacks), details={"noon": noon, "day": day})]

    def states(self) -> Sequence[State]:
        def opens(state: RigState) -> float:
            return _noon(state) - self._limits(state).day / 2

        def closes(state: RigState) -> float:
            return _noon(state) + self._limits(state).day / 2

        def cooled(state: RigState) -> float:
            return state.state_began + self._limits(state).night

        def judged(state: RigState) -> float:
            return (
                max(state.state_began + NIGHT_SLACK, closes(state) + DAY_SLACK)
                + 2 * self._limits(state).step
                + 60
            )

        def missed(due: Callable[[RigState], float]) -> Exit:
            return Exit("its time was missed", DONE, lambda state: state.time > due(state) + _LATE + _FILLING)

        def mixing(name: str, to: str, demand: Callable[[RigState], Demand]) -> State:
            exits = [Exit("probes agree", to, self._mixed), Exit("mixing time is up", to, self._mixed_enough)]
            return State(name, demand, exits, interruptible=False)

        def by_day(_: RigState) -> Demand:
            return Demand(mixer=True)

        def by_night(state: RigState) -> Demand:
            return replace(self._night_demand(state), mixer=True)

        too_late = Exit(
            "too late to cool", "closing", lambda state: state.time > _noon(state) + _LATEST_COOLING
        )
        sunlit = Exit("light came back", "waiting for dark", self._sunlit)
        return [
            _timed(
                "waiting for morning",
                lambda state: opens(state) - _FILLING,
                "morning",
                "filling",
                missed(opens),
            ),
            State(
                "filling",
                lambda state: Demand(makeup=_tank(state) > self.memory["start"]),
                [
                    Exit(
                        "starting temperature reached",
                        "ready",
                        lambda state: not _tank(state) > self.memory["start"],
                    ),
                    Exit("make-up water cools no further", "ready", _flushed),
                    Exit(
                        "no time left to fill",
                        "ready",
                        lambda state: state.time >= opens(state) - _REST_AFTER_FILLING,
                    ),
                ],
                self._choose_start,
                interruptible=False,
            ),
            _timed("ready", opens, "the day begins", "mixing before collecting", missed(opens)),
            mixing("mixing before collecting", "collecting", by_day),
            _timed("collecting", closes, "the day is over", "mixing after collecting", missed(closes)),
            mixing("mixing after collecting", "evening", by_day),
            State(
                "evening",
                self._night_demand,
                [
                    Exit("no cooling test", "closing", lambda _: "cooling" not in self.tests),
                    Exit(
                        "collector has cooled",
                        "waiting for dark",
                        lambda state: state.elapsed >= _COLLECTOR_COOLS,
                    ),
                ],
                self._choose_isolation,
                interruptible=False,
            ),
            State(
                "waiting for dark",
                self._night_demand,
                [too_late, Exit("dark", "waiting for valves", self._dark)],
                interruptible=False,
            ),
            State(
                "waiting for valves",
                self._night_demand,
                [too_late, Exit("valves are set", "mixing before cooling", lambda state: not state.pending)],
                interruptible=False,
            ),
            mixing("mixing before cooling", "cooling", by_night),
            State(
                "cooling",
                self._night_demand,
                [
                    missed(cooled),
                    Exit("cooled", "mixing after cooling", lambda state: state.time >= cooled(state)),
                    sunlit,
                ],
                interruptible=False,
            ),
            mixing("mixing after cooling", "closing", by_night),
            _timed("closing", judged, "day and night are judged", DONE),
        ]

    def point_due(self, state: RigState, stage: str, still_since: float) -> float | None:
        limits = self._limits(state)
        opens = _noon(state) - limits.day / 2
        ends = {"waiting for morning": opens - _FILLING, "ready": opens, "collecting": opens + limits.day}
        return (ends | {"cooling": state.state_began + limits.night}).get(stage)

    def _limits(self, state: RigState) -> _Limits:
        self._known_limits = self._known_limits or _Limits.read(state, self.tests)
        return self._known_limits

    def _lacks(self, state: RigState) -> list[str]:
        campaign = state.campaign
        needs = ([need.message for need in campaign.needs(test) if not need.lacks] for test in self.tests)
        lacks = [messages[0] for messages in needs if messages]
        lacks += [
            f"more {kind} nights are wanted" for kind in ("connected", "isolated") if self._wants(state, kind)
        ]
        if "isolation" in state.pending:
            lacks.append("the valves to the collector are still closed")
        for name, share in self.mounting.plan.precision.items():
            for test in self.tests:
                found = campaign.estimate(test).values.get(name)
                if (
                    found
                    and found.value
                    and (not found.ci95 or found.ci95[1] - found.value > share * abs(found.value))
                ):
                    lacks.append(f"{name} is not yet known to {share:.0%}")
        return lacks

    def _wants(self, state: RigState, kind: str) -> bool:
        if "cooling" not in self.tests or (kind == "isolated" and "isolation" not in self.mounting.actuators):
            return False
        decision, rule = state.campaign.completeness("cooling").judgement.decision, f"{kind}-nights-wanted"
        return rule in decision.rules and not decision.holds(rule)

    def _choose_start(self, state: RigState) -> None:
        tank, air = _tank(state), state["ambient"]
        aims = self.memory.setdefault("aims", {})
        self.memory["start"] = HOTTEST_START
        if "collecting" not in self.tests or math.isnan(tank + air):
            return
        days = state.campaign.points("collecting")
        if state.campaign.complete("collecting") and not self.mounting.plan.precision:
            state.note("only cooling nights are lacking, so the tank keeps its heat")
            return
        earlier = [aims.get(f"{day:.0f}", math.nan) for day in days["day"].tolist()]
        aim, self.memory["start"] = starting_point(tank, air, days, earlier, self._limits(state).x_range)
        aims[f"{state.task.details['day']}"] = aim
        state.note(
            f"start at {self.memory['start']:.1f} C for X near {aim:.2f}, the farthest from the days so far"
        )

    def _choose_isolation(self, state: RigState) -> None:
        """Alternate isolated and connected nights. Ask early, while the operator is still at work."""
        self.memory["isolate"] = False
        if self._wants(state, "isolated"):
            flags = state.campaign.points("cooling")["isolated"]
            its_turn = (flags == 1).sum() < (flags == 0).sum() or not self._wants(state, "connected")
            hot = _tank(state) - state["ambient"] >= self._limits(state).least_excess + _WORTH_ISOLATING
            if its_turn and hot:
                self.memory["isolate"] = True
                state.note("tonight the tank cools isolated, to test for reverse flow")

    def _night_demand(self, state: RigState) -> Demand:
        return self._nights[self.memory["isolate"]]

    def _mixed(self, state: RigState) -> bool:
        probes = state.probes("tank")
        agree = not math.isnan(sum(probes)) and max(probes) - min(probes) <= self._limits(state).mixed_within
        return agree and state.elapsed >= _SHORTEST_MIX

    def _mixed_enough(self, state: RigState) -> bool:
        """Whether waiting for one more sample would overrun the limit."""
        limits = self._limits(state)
        return state.elapsed + limits.step > limits.longest_mix + 1

    def _dark(self, state: RigState) -> bool:
        if state["shaded"] == 1 or state["irradiance"] <= _DUSK * self._limits(state).dark_below:
            return True
        # A pyranometer that has failed, or reads high at night, must not keep the night from being judged.
        return state.elapsed % 600 < self._limits(state).step and bool(state.sun.zenith[0] > 96)

    def _sunlit(self, state: RigState) -> bool:
        lit = state["shaded"] != 1 and state["irradiance"] > self._limits(state).dark_below
        return lit and bool(state.sun.zenith[0] <= 96)


def _timed(name: str, due: Callable[[RigState], float], event: str, to: str, *first: Exit) -> State:
    exits = [*first, Exit(event, to, lambda state: state.time >= due(state))]
    return State(name, lambda _: _RESTING, exits, interruptible=False, wake=due)


def _noon(state: RigState) -> float:
    return float(state.task.details["noon"])


def _tank(state: RigState) -> float:
    """The mean of the probes that work: good enough to fill by."""
    working = [probe for probe in state.probes("tank") if not math.isnan(probe)]
    return sum(working) / len(working) if working else math.nan


def _flushed(state: RigState) -> bool:
    working = [probe for probe in state.probes("tank") if not math.isnan(probe)]
    return (
        state.elapsed >= _FLUSHED_AFTER and len(working) > 1 and max(working) - min(working) < _FLUSHED_WITHIN
    )
