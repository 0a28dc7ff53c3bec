"""Lists what could be done next: the procedures' tasks, twins for single points, and points for precision."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from heliotest.engine.methods import STEADY_STATE, TESTS, names_measuring
from heliotest.engine.methods.steady_state.inlets import NEAR, Inlets
from heliotest.engine.planning import precision
from heliotest.engine.planning.daylight import Daylight
from heliotest.engine.planning.noon_pairs import Pairing, pairings
from heliotest.engine.planning.rule_limits import RuleLimits, limits_of
from heliotest.engine.planning.schedule import Option, identity
from heliotest.engine.sequencing.procedure import Mounting, Procedure, RigState, Task
from heliotest.knowledge.rulebook.rulebook import Rulebook

_NEARLY = 0.7
"""A share of the irradiance floor. Above it, a small inlet step could go unnoticed and spoil a point."""
_MARGIN = 60.0
"""Windows end on the minute, so a twin aims this far inside its tolerance."""


class Options:
    def __init__(self, mounting: Mounting, procedures: Mapping[str, Procedure], book: Rulebook) -> None:
        self._mounting, self._procedures = mounting, procedures
        self._trial, self._drift, self._batch, self._most = map(
            book.definition, ("trial-length", "inlet-drift", "precision-batch", "most-points")
        )
        self._inlets = Inlets(mounting, STEADY_STATE)
        self._limits: dict[str, RuleLimits] = {}
        self._learned_parameters = 0
        self._pairings: tuple[int, dict[float, Pairing]] = (-1, {})

    def limits(self, state: RigState, test: str) -> RuleLimits:
        """A test's limits, cached at the last listing because reading `campaign` triggers judging."""
        if test not in self._limits:
            self._limits[test] = limits_of(state.campaign, test, self._trial)
        return self._limits[test]

    def all(self, state: RigState, daylight: Daylight) -> list[Option]:
        """Every option, including those for another day. If there is none, the campaign is over."""
        if self._learned_parameters != len(state.campaign.learned_parameters):
            self._learned_parameters, self._limits = len(state.campaign.learned_parameters), {}
        options: list[Option] = []
        for test, procedure in self._procedures.items():
            tasks = procedure.tasks(state)
            for task in tasks[: 1 if TESTS[test].keeps_order else None]:
                options += self._of_task(state, daylight, self._held(state, task))
            if not tasks and state.campaign.complete(test) and len(state.campaign.points(test)) < self._most:
                options += self._for_precision(state, daylight, test)
        lowest_level = any(
            option.task.details.get("level") == 0 for option in options if option.facts["efficiency"]
        )
        finding_tau = names_measuring("step-response")
        unknown_tau = math.isnan(state.campaign.facts["tau"]) and any(
            o.task.test in finding_tau for o in options
        )
        for option in options:
            task = option.task
            shared = (
                task.angle == 0 and lowest_level and not self._mounting.plan.tests[task.test or ""].inlets
            )
            option.facts["comes_free"] = (
                shared and option.flow == self._mounting.flow(STEADY_STATE) and not option.appointed
            )
            option.facts["awaits_tau"] = unknown_tau and task.test not in finding_tau
        return options

    def _held(self, state: RigState, task: Task) -> Task:
        """In sunshine, keep the present set point while it still counts: a new one costs a lead-in."""
        held, level = state.task.inlet, task.details.get("level")
        if task.test != STEADY_STATE or held is None or task.inlet is None:
            return task
        if level is None:
            return replace(task, inlet=held) if identity(task) == identity(state.task) else task
        off = abs(task.inlet - held)
        room = self._inlets.tolerance(state.campaign) * (self._inlets.top - state["ambient"])
        in_use = (
            abs(state["inlet"] - held) <= NEAR
            and state["irradiance"] >= _NEARLY * self.limits(state, STEADY_STATE).floor
        )
        if in_use and off <= self._drift * room:
            # Without its key the procedure leaves the set point alone.
            return replace(task, inlet=held, details={"level": level})
        return replace(task, inlet=held) if off <= self._drift * room / 4 else task

    def _option(self, state: RigState, daylight: Daylight, task: Task) -> Option:
        test = task.test or ""
        limits, closing = self.limits(state, test), self._mounting.hours(daylight.day)[1]
        first, last = daylight.span(limits) or (math.inf, -math.inf)
        if task.until is not None:
            first, last = task.not_before - limits.data / 2, min(task.until - limits.data / 2, closing)
        else:
            first = max(first, task.not_before)
        slots = [(first + limits.data, last)] if first + limits.data <= last else []
        facts = {"efficiency": float(test == STEADY_STATE)}
        return Option(
            task, limits, self._mounting.flow(test), slots, appointed=task.until is not None, facts=facts
        )

    def _of_task(self, state: RigState, daylight: Daylight, task: Task) -> Iterator[Option]:
        option, level = self._option(state, daylight, task), task.details.get("level")
        if task.test == STEADY_STATE and self._pairings[0] != (
            count := len(state.campaign.points(STEADY_STATE))
        ):
            self._pairings = count, pairings(state.campaign, STEADY_STATE)
        pairing = (
            self._pairings[1].get(level) if task.test == STEADY_STATE and isinstance(level, float) else None
        )
        if pairing is None or not option.slots:
            yield option
            return
        (first, last), data = option.slots[0], option.limits.data
        # A point is placed by its middle, and a slot by the point's end.
        noon, reach = state.noon + data / 2, pairing.tolerance - _MARGIN
        afternoon = state.time + _MARGIN >= noon
        slots = []
        for time in pairing.waiting:
            opens, closes = noon - time - reach, noon - time + reach
            opens, closes = (
                (max(opens, noon + _MARGIN / 2), closes) if time < 0 else (opens, min(closes, noon))
            )
            if max(opens, first, state.time) <= min(closes, last):
                slots.append((max(opens, first), min(closes, last)))
        if slots:
            twin = replace(task, label=f"twin {task.label}")
            count = min(pairing.lacking, pairing.single[0] + (0 if afternoon else pairing.single[1]))
            yield replace(
                option, task=twin, slots=sorted(slots), points=count, appointed=True, facts={**option.facts}
            )
        # A new point is of use only where the sun can give it a twin.
        option.slots = [(max(first, 2 * noon - last - reach), min(last, 2 * noon - first + reach))]
        near = sum(
            abs(noon + time - state.time) <= pairing.tolerance
            for time in pairing.waiting
            if (time >= 0) == afternoon
        )
        option.facts |= {
            "spare": sum(pairing.single) >= pairing.lacking,
            "covered": near >= pairing.lacking,
            "stock": pairing.single[afternoon] / pairing.lacking,
        }
        option.points = max(pairing.lacking - near, 1)
        yield option

    def _for_precision(self, state: RigState, daylight: Daylight, test: str) -> Iterator[Option]:
        wanted = self._mounting.plan.precision
        if not (short := precision.shortfalls(state.campaign, test, wanted)):
            return
        reason = "; ".join(one.message for one in short)
        tasks = self._levels(state) if test == STEADY_STATE else self._procedures[test].repeats(state)
        for task in tasks:
            option = self._option(state, daylight, self._held(state, replace(task, reason=reason)))
            option.facts["extra"] = 1.0
            if test == STEADY_STATE and task.inlet is not None:
                option.points, points = int(self._batch), state.campaign.points(test)
                ambient = (
                    state["ambient"] if not math.isnan(state["ambient"]) else float(points["ambient"][-1])
                )
                option.facts["narrowing"] = precision.narrowing(
                    points, [one.name for one in short], task.inlet, ambient, option.points
                )
            yield option

    @staticmethod
    def _levels(state: RigState) -> Sequence[Task]:
        """The ends and the middle of the range that the standard has had measured, and nothing beyond it."""
        inlets = state.campaign.points(STEADY_STATE)["inlet"]
        low, high = float(inlets.min()), min(float(inlets.max()), state.mounting.max_inlet)
        return [
            Task(
                STEADY_STATE, f"extra point at {inlet:.0f} C", inlet=round(inlet, 1), details={"extra": place}
            )
            for place, inlet in (("low", low), ("middle", (low + high) / 2), ("high", high))
        ]
