"""One water heater's daily round, by the clock: make-up water, collecting, nightfall, cooling."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from heliotest.engine.methods.thermosyphon.events import DAY_SLACK, NIGHT_SLACK
from heliotest.engine.methods.thermosyphon.starting import HOTTEST_START, starting_point
from heliotest.engine.protocols import Demand
from heliotest.engine.sequencing.procedure import DONE, Bench, Exit, Procedure, Situation, State, Task
from heliotest.knowledge import times

_FILLING = 45 * 60.0
"""Before the collecting day: time to flush a whole tank."""
_REST_AFTER_FILLING = 3 * 60.0
_FLUSHED_AFTER, _FLUSHED_WITHIN = 10 * 60.0, 1.0
"""Probes this close after so long show that the tank holds only make-up water."""
_SHORTEST_MIX, _LONGEST_MIX = 59.0, 120.0
_COLLECTOR_COOLS = 30 * 60.0
"""After collecting: a collector that is covered while hot still heats the tank for a while."""
_DUSK = 0.7
"""Of the irradiance limit, so that noise and a brightening cloud stay under it."""
_LATEST_COOLING = 14 * 3600.0
"""After solar noon; a later start would run into the next morning."""
_WORTH_ISOLATING = 2.0
"""K beyond the least excess over ambient, before the operator is troubled."""
_LATE = 20 * 60.0
_RESTING = Demand()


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
    def read(cls, now: Situation, tests: Sequence[str]) -> "_Limits":
        """A plan may hold only one of the tests; the round then keeps the paper's times for the other."""
        books = {test: now.campaign.examiner(test).book for test in tests}
        day, night = books.get("collecting"), books.get("cooling")
        low, high = day.limits("operating-range") if day else (-math.inf, math.inf)
        return cls(
            day.definition("period") if day else 9 * 3600.0,
            night.definition("period") if night else 3 * 3600.0,
            min(book.limits("mixing")[1] for book in books.values()),
            min(_LONGEST_MIX * 5, *(book.limits("mixing-time")[1] for book in books.values())),
            night.limits("irradiance-ceiling")[1] if night else math.inf,
            night.limits("cooling-difference")[0] if night else math.inf,
            (low * 1e6, high * 1e6),
            now.campaign.context.step,
        )


class DailyRound(Procedure):
    name = "thermosyphon"

    def __init__(self, bench: Bench, tests: Sequence[str]) -> None:
        super().__init__(bench, tests)
        self._known_limits: _Limits | None = None
        # Nobody is called out twice a day for a cover: nightfall does as well.
        cover = "cooling" in tests and "cover" in bench.actuators - bench.manual
        self._nights = {isolated: Demand(cover=cover, isolated=isolated) for isolated in (False, True)}

    def problems(self) -> Sequence[str]:
        lacking = [name for name in ("makeup", "mixer") if name not in self.bench.actuators]
        found = [f"a water heater's test needs the actuator '{name}'" for name in lacking]
        if self.bench.plan.hours is not None:
            found.append("a water heater's day is set by solar noon and nightfall: remove the plan's 'hours'")
        return found

    def tasks(self, now: Situation) -> Sequence[Task]:
        if not (lacks := self._lacks(now)):
            return []
        half = self._limits(now).day / 2
        day = now.day if now.time <= now.noon - half else now.day + 1
        noon = self.bench.noon(day)
        label = f"day and night of {times.local(noon, now.campaign.context.zone):%Y-%m-%d}"
        return [Task(self.test, label, "; ".join(lacks), details={"noon": noon, "day": day})]

    def states(self) -> Sequence[State]:
        def opens(now: Situation) -> float:
            return _noon(now) - self._limits(now).day / 2

        def closes(now: Situation) -> float:
            return _noon(now) + self._limits(now).day / 2

        def cooled(now: Situation) -> float:
            return now.state_began + self._limits(now).night

        def judged(now: Situation) -> float:
            return (
                max(now.state_began + NIGHT_SLACK, closes(now) + DAY_SLACK) + 2 * self._limits(now).step + 60
            )

        def missed(due: Callable[[Situation], float]) -> Exit:
            return Exit("its time was missed", DONE, lambda now: now.time > due(now) + _LATE + _FILLING)

        def mixing(name: str, to: str, demand: Callable[[Situation], Demand]) -> State:
            exits = [Exit("probes agree", to, self._mixed), Exit("mixing time is up", to, self._mixed_enough)]
            return State(name, demand, exits, interruptible=False)

        def by_day(_: Situation) -> Demand:
            return Demand(mixer=True)

        def by_night(now: Situation) -> Demand:
            return replace(self._night_demand(now), mixer=True)

        too_late = Exit("too late to cool", "closing", lambda now: now.time > _noon(now) + _LATEST_COOLING)
        sunlit = Exit("light came back", "waiting for dark", self._sunlit)
        return [
            _timed(
                "waiting for morning", lambda now: opens(now) - _FILLING, "morning", "filling", missed(opens)
            ),
            State(
                "filling",
                lambda now: Demand(makeup=_tank(now) > self.memory["start"]),
                [
                    Exit(
                        "starting temperature reached",
                        "ready",
                        lambda now: not _tank(now) > self.memory["start"],
                    ),
                    Exit("make-up water cools no further", "ready", _flushed),
                    Exit(
                        "no time left to fill",
                        "ready",
                        lambda now: now.time >= opens(now) - _REST_AFTER_FILLING,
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
                        lambda now: now.elapsed >= _COLLECTOR_COOLS,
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
                [too_late, Exit("valves are set", "mixing before cooling", lambda now: not now.pending)],
                interruptible=False,
            ),
            mixing("mixing before cooling", "cooling", by_night),
            State(
                "cooling",
                self._night_demand,
                [
                    missed(cooled),
                    Exit("cooled", "mixing after cooling", lambda now: now.time >= cooled(now)),
                    sunlit,
                ],
                interruptible=False,
            ),
            mixing("mixing after cooling", "closing", by_night),
            _timed("closing", judged, "day and night are judged", DONE),
        ]

    def _limits(self, now: Situation) -> _Limits:
        self._known_limits = self._known_limits or _Limits.read(now, self.tests)
        return self._known_limits

    def _lacks(self, now: Situation) -> list[str]:
        campaign = now.campaign
        needs = ([need.message for need in campaign.needs(test) if not need.lacks] for test in self.tests)
        lacks = [messages[0] for messages in needs if messages]
        lacks += [
            f"more {kind} nights are wanted" for kind in ("connected", "isolated") if self._wants(now, kind)
        ]
        if "isolation" in now.pending:
            lacks.append("the valves to the collector are still closed")
        for name, share in self.bench.plan.precision.items():
            for test in self.tests:
                found = campaign.estimate(test).values.get(name)
                if (
                    found
                    and found.value
                    and (not found.ci95 or found.ci95[1] - found.value > share * abs(found.value))
                ):
                    lacks.append(f"{name} is not yet known to {share:.0%}")
        return lacks

    def _wants(self, now: Situation, kind: str) -> bool:
        if "cooling" not in self.tests or (kind == "isolated" and "isolation" not in self.bench.actuators):
            return False
        decision, rule = now.campaign.review("cooling").judgement.decision, f"{kind}-nights-wanted"
        return rule in decision.rules and not decision.holds(rule)

    def _choose_start(self, now: Situation) -> None:
        tank, air = _tank(now), now["ambient"]
        aims = self.memory.setdefault("aims", {})
        self.memory["start"] = HOTTEST_START
        if "collecting" not in self.tests or math.isnan(tank + air):
            return
        days = now.campaign.points("collecting")
        if now.campaign.complete("collecting") and not self.bench.plan.precision:
            now.note("only cooling nights are lacking, so the tank keeps its heat")
            return
        earlier = [aims.get(f"{day:.0f}", math.nan) for day in days["day"].tolist()]
        aim, self.memory["start"] = starting_point(tank, air, days, earlier, self._limits(now).x_range)
        aims[f"{now.task.details['day']}"] = aim
        now.note(
            f"start at {self.memory['start']:.1f} C for X near {aim:.2f}, the farthest from the days so far"
        )

    def _choose_isolation(self, now: Situation) -> None:
        """Asked for at once, while somebody is still at work. Isolated and connected nights take turns."""
        self.memory["isolate"] = False
        if self._wants(now, "isolated"):
            flags = now.campaign.points("cooling")["isolated"]
            its_turn = (flags == 1).sum() < (flags == 0).sum() or not self._wants(now, "connected")
            hot = _tank(now) - now["ambient"] >= self._limits(now).least_excess + _WORTH_ISOLATING
            if its_turn and hot:
                self.memory["isolate"] = True
                now.note("tonight the tank cools isolated, to test for reverse flow")

    def _night_demand(self, now: Situation) -> Demand:
        return self._nights[self.memory["isolate"]]

    def _mixed(self, now: Situation) -> bool:
        probes = now.probes("tank")
        agree = not math.isnan(sum(probes)) and max(probes) - min(probes) <= self._limits(now).mixed_within
        return agree and now.elapsed >= _SHORTEST_MIX

    def _mixed_enough(self, now: Situation) -> bool:
        """Whether waiting for one more sample would overrun the limit."""
        limits = self._limits(now)
        return now.elapsed + limits.step > limits.longest_mix + 1

    def _dark(self, now: Situation) -> bool:
        if now["shaded"] == 1 or now["irradiance"] <= _DUSK * self._limits(now).dark_below:
            return True
        # A pyranometer that has failed, or reads high at night, must not keep the night from being judged.
        return now.elapsed % 600 < self._limits(now).step and bool(now.sun.zenith[0] > 96)

    def _sunlit(self, now: Situation) -> bool:
        lit = now["shaded"] != 1 and now["irradiance"] > self._limits(now).dark_below
        return lit and bool(now.sun.zenith[0] <= 96)


def _timed(name: str, due: Callable[[Situation], float], event: str, to: str, *first: Exit) -> State:
    exits = [*first, Exit(event, to, lambda now: now.time >= due(now))]
    return State(name, lambda _: _RESTING, exits, interruptible=False, wake=due)


def _noon(now: Situation) -> float:
    return float(now.task.details["noon"])


def _tank(now: Situation) -> float:
    """The mean of the probes that work: good enough to fill by."""
    working = [probe for probe in now.probes("tank") if probe == probe]
    return sum(working) / len(working) if working else math.nan


def _flushed(now: Situation) -> bool:
    working = [probe for probe in now.probes("tank") if probe == probe]
    return (
        now.elapsed >= _FLUSHED_AFTER and len(working) > 1 and max(working) - min(working) < _FLUSHED_WITHIN
    )


PROCEDURE = DailyRound
