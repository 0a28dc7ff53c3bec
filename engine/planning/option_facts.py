"""Measures and predicts the facts about each option, for the planning rules to weigh."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

from heliotest.engine.judging.campaign import Campaign
from heliotest.engine.planning.daylight import Daylight
from heliotest.engine.planning.facts import NEVER, USUAL
from heliotest.engine.planning.history import BathWatch, SkyWatch
from heliotest.engine.planning.reads import SURVEY_DEFINITIONS
from heliotest.engine.planning.schedule import Agenda, Option, ProjectedState, identity
from heliotest.engine.sequencing.rig_state import RigState, Task
from heliotest.knowledge.arrays import Array
from heliotest.knowledge.rulebook.rulebook import Rulebook

_DAYLIGHT = 10.0
_SKY_CLASSES = {"clear": "clear-sky", "partly-cloudy": "partly-cloudy"}
"""For each sky that a task may want, the conclusion of the test's rules that detects it."""


@dataclass
class _Memory:
    sky_seen: dict[str, list[float]] = field(default_factory=dict)
    """By class of sky: when its last spell began, and when it was last seen."""
    progress: list[Any] = field(default_factory=list)
    """The present task's need, how far that had got, and the count of points then."""
    fruitless: dict[str, float] = field(default_factory=dict)
    """By need: when points last came without helping it."""
    repeats: dict[str, int] = field(default_factory=dict)
    """How often each task has been done."""
    uncovered_light: float = 0.0
    """Irradiance at the last look, unless the cover was on."""
    blind: bool = False
    """Whether the cover shades the pyranometer too, so that a parked rig cannot see the sun return."""


def _sun_for(option: Option, daylight: Daylight, time: float) -> tuple[float, float]:
    """The incidence and the clear sky's direct light when the option's next data period could begin."""
    for first, last in option.slots:
        if last >= time:
            time = max(time, first - option.limits.data)
            break
    incidence, clear_dni = daylight.at(time)
    return incidence if option.task.angle is None else option.task.angle, clear_dni


def _measured(campaign: Campaign, test: str, need: str) -> float:
    """How far a need of a day type has got. The fit is asked only about a rule that reads it."""
    found = next((one for one in campaign.review_of_points(test, "level").needs if one.id == need), None)
    found = found or next((one for one in campaign.needs(test) if one.id == need), None)
    return found.check.measured if found else math.nan


class Survey:
    """Watches the sky, the bath and the campaign for `PlannedOrder`, and fills in each option's facts."""

    def __init__(self, book: Rulebook) -> None:
        self._given = {name: book.definition(name) for name in SURVEY_DEFINITIONS}
        self._bath = BathWatch.guessing(book.definition("heating-rate"), book.definition("cooling-rate"))
        self._sky = SkyWatch()
        self._memory = _Memory()

    def look(self, state: RigState, daylight: Daylight) -> None:
        """Update what is remembered of the sky and the bath. Called once a minute."""
        if self._sky.looks and self._sky.looks[-1][0] // 60 == state.time // 60:
            return
        memory, covered = self._memory, state["shaded"] > 0.5
        if covered and memory.uncovered_light > _DAYLIGHT:
            memory.blind = state["irradiance"] < memory.uncovered_light / 3
        memory.uncovered_light = state["irradiance"] if not covered and state["irradiance"] > 0 else 0.0
        incidence, clear_dni = daylight.at(state.time)
        if not math.isnan(state["incidence"]):
            incidence = state["incidence"]
        elif state.mounting.specimen.tracking:
            incidence = state.task.angle or 0.0
        diffuse = state["diffuse"] if "diffuse" in state.values else state["irradiance"] - state["beam"]
        self._sky.look(state.time, state["irradiance"], diffuse, incidence, clear_dni)
        self._bath.look(state.time, state["inlet"], state.task.inlet)

    @property
    def dark_for(self) -> float:
        return 0.0 if self._memory.blind else self._sky.dark_for(self._given["sunshine"])

    def poor_for(self, option: Option, daylight: Daylight, time: float) -> float:
        """For how long the sky has been too poor for an option. Also sets when it could allow a point."""
        limits = option.limits
        good, poor = self._sky.spell(limits, *_sun_for(option, daylight, time), self._given["flicker"])
        option.sky_ready = time + limits.sky_lead + limits.data - good
        return poor

    def is_poor(self, option: Option, daylight: Daylight, time: float) -> bool:
        """Whether `poor_for` is more than 0."""
        return self._sky.is_poor(option.limits, *_sun_for(option, daylight, time))

    def begin(self, option: Option) -> None:
        """Note that an option has begun. A change of pointing, flow or cover restarts the lead-in."""
        if not option.facts["current"]:
            self._bath.steady_since = None

    def ended(self, task: Task) -> None:
        key = str(identity(task))
        self._memory.repeats[key] = self._memory.repeats.get(key, 0) + 1

    def inform(self, state: RigState, daylight: Daylight, options: Sequence[Option]) -> None:
        """Fill in every option's facts."""
        agenda = Agenda(self._bath, self._given["settling"], self._given["short-wait"])
        projected, running, campaign = self._projected(state), identity(state.task), state.campaign
        usual = USUAL | {"to_noon": state.noon - state.time, "dark_for": self.dark_for}
        for option in options:
            option.facts = usual | option.facts
            option.facts["poor_for"] = self.poor_for(option, daylight, state.time)
            option.facts["current"] = identity(option.task) == running
            self._time(state, campaign.points(option.task.test or "").end, agenda, projected, option)
            if "sky" in option.task.details:
                self._day_type(state, campaign, option)
        today = [
            o for o in options if o.facts["slack"] >= 0 and not o.facts["awaits_tau"] + o.facts["comes_free"]
        ]
        # What the sky promises for an option that is hours off is no reason to leave one that is due.
        near = [option for option in today if option.facts["idle"] <= self._given["long-wait"]] or today
        best_sky = min((option.facts["poor_for"] for option in near), default=0.0)
        soonest = min((option.facts["finish"] for option in today), default=0.0)
        hopeful = best_sky + self._given["passing-cloud"]
        appointments = [
            option for option in today if option.appointed and option.facts["poor_for"] <= hopeful
        ]
        kept = [
            agenda.appointments_kept(projected, option, appointments) if appointments else 0
            for option in today
        ]
        needed = [o for o in today if not o.facts["spare"] and not o.appointed]
        inlets = [o.task.inlet for o in needed if o.task.inlet is not None]
        work = sum(
            agenda.change(projected.inlet, option.task.inlet) / 2
            + option.limits.lead_in
            + option.points * option.limits.data
            for option in needed
            if option.facts["efficiency"]
        )
        possible = set(map(id, today))
        for option in options:
            if id(option) not in possible:
                # Its other facts cannot matter, and each new pattern of them must be decided.
                option.facts = USUAL | {
                    name: option.facts[name]
                    for name in ("slack", "awaits_tau", "comes_free", "current", "extra")
                }
        shared, most_kept = (
            {"best_poor_for": best_sky, "best_finish": soonest, "noon_work": work},
            max(kept, default=0),
        )
        span = (min(inlets), max(inlets)) if inlets else None
        for option, count in zip(today, kept, strict=True):
            facts, inlet = option.facts, option.task.inlet
            facts |= shared
            facts["appointments_lost"] = most_kept - count
            facts["tour"] = facts["finish"] + (
                agenda.sweep(inlet, *span) if span and inlet is not None else 0.0
            )

    def _projected(self, state: RigState) -> ProjectedState:
        task, since = state.task, self._bath.steady_since
        inlet = state["inlet"] if since is None or task.inlet is None else task.inlet
        flow = state.mounting.flow(task.test) if task.test else None
        if task.inlet is None and task.test:
            since = state.task_began
        return ProjectedState(
            state.time, inlet, math.inf if since is None else since, task if task.test else None, flow
        )

    def _time(
        self, state: RigState, ends: Array, agenda: Agenda, projected: ProjectedState, option: Option
    ) -> None:
        """`ends` are those of the test's points."""
        facts = option.facts
        if ends.size:
            option.sky_ready = max(option.sky_ready, ends.item(-1) + option.limits.data)
        facts |= {"appointed": option.appointed, "change": agenda.change(projected.inlet, option.task.inlet)}
        if visit := agenda.visit(projected, option):
            facts |= {"finish": visit.first - state.time, "idle": visit.first - visit.ready}
            facts["slack"] = min(option.slots[-1][1] - visit.first, NEVER)
            facts["covered"] *= facts["finish"] <= option.limits.data + self._given["short-wait"]
            if facts["extra"] and facts["efficiency"]:
                facts["narrowing"] *= 3600 / (visit.last - state.time)
            elif facts["extra"]:
                facts["narrowing"] = 1 / (1 + self._memory.repeats.get(str(option.identity), 0))

    def _day_type(self, state: RigState, campaign: Campaign, option: Option) -> None:
        memory, task, test = self._memory, option.task, option.task.test or ""
        if (wanted := _SKY_CLASSES.get(str(task.details["sky"]))) is not None:
            latest = campaign.latest(test)
            if latest and latest.decision.holds(wanted):
                began, seen = memory.sky_seen.get(wanted, (latest.start, -math.inf))
                memory.sky_seen[wanted] = [began if seen >= latest.start else latest.start, latest.end]
            began, seen = memory.sky_seen.get(wanted, (state.time - NEVER,) * 2)
            lasts = latest is not None and seen == latest.end and state.time - seen <= option.limits.data
            option.facts |= {"wants_sky": 1.0, "wanted_sky_gone": state.time - seen}
            option.facts["wanted_sky_for"] = seen - began if lasts else 0.0
        if (need := str(task.details.get("need", ""))) and option.facts["current"]:
            mark, count = (
                [need, f"{_measured(campaign, test, need):.2g}"],
                len(campaign.points(test)),
            )
            if memory.progress[:2] != mark or state.time - state.task_began < option.limits.data:
                memory.progress = [*mark, count]
            elif count - memory.progress[2] >= self._given["fruitless-points"]:
                memory.fruitless[need], memory.progress = state.time, []
        if need in memory.fruitless:
            option.facts["since_fruitless"] = state.time - memory.fruitless[need]

    def snapshot(self) -> dict[str, Any]:
        return {"sky": asdict(self._sky), "bath": asdict(self._bath), "memory": asdict(self._memory)}

    def restore(self, snapshot: Mapping[str, Any]) -> None:
        self._sky, self._bath = SkyWatch(**snapshot["sky"]), BathWatch(**snapshot["bath"])
        self._memory = _Memory(**snapshot["memory"])
