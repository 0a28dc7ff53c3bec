"""The fewest days in which any planner could finish `collector` under ASHRAE 93, had it known the weather.

The rules judge a perfect rig under the day's sky, which gives every minute at which a point could end. An
integer programme then looks for a time constant, the angles and the noon pairs among those minutes, with the
rig's fastest heating and cooling and a lead-in between points that differ. Each simplification errs towards
fewer days: times are rounded in the schedule's favour, the tests may come in any order, and a programme that
is not solved in time counts as feasible. The one thing fixed is that the inlets sit at the nominal levels.
"""

import itertools
from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize, sparse

from heliotest.engine.data.samples import Samples
from heliotest.engine.planning.rule_limits import limits_of
from heliotest.io.host.clock import SimulatedClock
from heliotest.io.sim.build import simulated_rig
from heliotest.io.sim.weather import GeneratedWeather
from heliotest.knowledge.physics import sun
from heliotest.runs.in_memory import prepare

BIN = 300.0
LEVELS, ANGLES, PAIRS, MIRROR_BINS = (0.0, 0.3, 0.6, 0.9), (30.0, 45.0, 60.0), 2, 3
AMBIENT = 20.0
STEADY_BEFORE_STEP, SHORTEST_TRIAL = 180.0, 300.0
SOLVER_SECONDS = 900


@dataclass(frozen=True)
class Job:
    test: str
    level: float = 0.0
    angle: float = 0.0
    side: int = 0


def change_times(inputs):
    """Seconds from level to level until within 1 K, at full power: heated in full sun, cooled under cover."""
    top = inputs.setup.specimen.max_temperature
    inlets = {level: AMBIENT + level * (top - AMBIENT) for level in LEVELS}
    clock = SimulatedClock(sun.solar_noon(inputs.first_day, inputs.site.longitude) - 3600)
    rig = simulated_rig(inputs.rig, inputs.setup, GeneratedWeather(inputs.site, cloudiness=0), clock)
    times = {(level, level): 0.0 for level in LEVELS}
    cool, heat = {"heater": 0, "flush": 1, "cover": 1}, {"heater": 1, "flush": 0, "cover": 0}
    for outputs, sign, measured in ((cool, -1, False), (heat, 1, True), (cool, -1, True)):
        rig.apply({"pump": 1, **outputs})
        end, trace = inlets[LEVELS[-1]] + 5 if sign > 0 else AMBIENT - 5, []
        while not trace or sign * (end - trace[-1]) > 0:
            clock.wait_until(clock.now() + 4)
            trace.append(rig.read().values["inlet"])
        for a, b in itertools.permutations(LEVELS, 2):
            if measured and sign * (b - a) > 0:
                passed = (
                    np.argmax(sign * (np.array(trace) - at) >= 0) for at in (inlets[a], inlets[b] - sign)
                )
                times[a, b] = -4.0 * (next(passed) - next(passed))
    return times


class Hindsight:
    def __init__(self, inputs):
        self.inputs, self.tracks = inputs, inputs.setup.specimen.tracking is not None
        simulation = prepare(inputs)
        self.mounting, campaign = simulation.station.loops[0].state.mounting, simulation.campaigns[""]
        self.definition = replace(inputs.definition(simulation.station.rig), source="log")
        self.limits = limits_of(campaign, "steady-state")
        self.tau_floor = limits_of(campaign, "time-constant").floor
        self.changes = change_times(inputs)
        self.jobs = [Job("time-constant"), *(Job("steady-state", level) for level in LEVELS)]
        # The point at normal incidence comes with the efficiency points at ambient.
        sides = (0,) if self.tracks else (-1, 1)
        self.jobs += [Job("angle-modifier", 0.0, angle, side) for angle in ANGLES for side in sides]
        self._chances = {}

    def perfect_rig(self, sky, angle):
        specimen, ones = self.mounting.specimen, np.ones_like(sky.time)
        plane = sky.on_tracker(0, angle) if self.tracks else sky.on_fixed(specimen.tilt, specimen.azimuth)
        found = {
            **{"ambient": sky.ambient, "humidity": sky.humidity, "longwave": plane.longwave},
            **{"irradiance": plane.beam + plane.diffuse, "diffuse": plane.diffuse},
            **{name: getattr(plane, name) for name in ("incidence", "longitudinal", "transversal")},
            **{"wind": np.hypot(sky.wind, self.inputs.rig.simulation.fan), "flow": 0.04 * ones},
            **{"inlet": 20 * ones, "bath": 20 * ones, "outlet": 25 * ones},
        }
        for name, missing in sky.gaps.items():
            if name in found:
                found[name] = np.where(missing, np.nan, found[name])
        return Samples(sky.time, {key: found.get(key, 0 * ones) for key in self.definition.keys})

    def passing(self, samples, test):
        """The ends of the windows that pass. A perfect rig's inlet is always near enough to the air."""
        campaign = replace(self.definition, tests=[test]).campaigns(samples.between)[""]
        ends = [np.empty(0)]
        for judged in campaign.feed(samples, final=True):
            fine = np.array([set(one.blockers) <= {"inlet-near-ambient"} for one in judged.verdicts.patterns])
            ends.append(judged.verdicts.end[fine[judged.verdicts.pattern]])
        return np.concatenate(ends)

    def chances(self, day):
        """By job, the bins of solar time in which the middle of its data period could lie on that day."""
        if day not in self._chances:
            first, last = self.mounting.hours(day)
            sky = self.inputs.weather.at(np.arange(first // 4 * 4, last + 60, 4.0))
            if (sky.dni + sky.dhi).max() < 300:
                return dict.fromkeys(self.jobs, ())
            facing = self.perfect_rig(sky, 0.0)
            ends = {("steady-state", 0.0): self.passing(facing, "steady-state")}
            lit = facing.time[facing["irradiance"] >= self.tau_floor]
            ends["time-constant", 0.0] = lit + SHORTEST_TRIAL
            angled = None if self.tracks else self.passing(facing, "angle-modifier")
            incidence = sky.on_fixed(
                self.mounting.specimen.tilt or 0, self.mounting.specimen.azimuth or 0
            ).incidence
            for angle in ANGLES:
                if self.tracks:
                    ends["angle-modifier", angle] = self.passing(
                        self.perfect_rig(sky, angle), "angle-modifier"
                    )
                else:
                    middle = np.interp(angled - self.limits.data / 2, sky.time, incidence)
                    ends["angle-modifier", angle] = angled[np.abs(middle - angle) < 5]
            self._chances[day] = {}
            for job in self.jobs:
                middles = ends[job.test, job.angle] - self.limits.data / 2 - self.mounting.noon(day)
                self._chances[day][job] = np.unique(middles[middles * job.side >= 0] // BIN).astype(int)
        return self._chances[day]

    def apart(self, first, second):
        """The fewest bins from the end of one job's point to the end of the next one's."""
        change = self.changes[first.level, second.level]
        if second.test == "time-constant":
            return (change + SHORTEST_TRIAL + (STEADY_BEFORE_STEP if change else 0)) // BIN
        disturbed = change or first.test == "time-constant" or (self.tracks and first.angle != second.angle)
        return (change + self.limits.lead_in + self.limits.data) // BIN if disturbed else 0

    def feasible(self, days):
        takes = [(day, job, int(at)) for day in days for job in self.jobs for at in self.chances(day)[job]]
        if {job for _, job, _ in takes} != set(self.jobs):
            return False
        column = {take: number for number, take in enumerate(takes)}
        rows = []  # each: {column: factor}, least, most

        for (day, job, at), number in column.items():
            for other in self.jobs:
                for later in range(at, at + int(self.apart(job, other))) if other != job else ():
                    clash = later > at or self.apart(other, job) > 0
                    if clash and (day, other, later) in column:
                        rows.append(({number: 1, column[day, other, later]: 1}, 0, 1))
        count = len(takes)
        for job in self.jobs:
            by_bin = {}
            for (_, own, at), number in column.items():
                if own == job:
                    by_bin.setdefault(at, {})[number] = 1
            if job.test != "steady-state":
                rows.append(({n: 1 for numbers in by_bin.values() for n in numbers}, 1, 1))
                continue
            mirrored = [
                (m, a) for m in by_bin for a in by_bin if m < 0 <= a and abs(m + 1 + a) <= MIRROR_BINS
            ]
            if len(mirrored) < PAIRS:
                return False
            for number, pair in enumerate(mirrored, count):
                for at in pair:
                    by_bin[at][number] = -1
            rows += [(factors, 0, 0) for factors in by_bin.values()]
            rows.append((dict.fromkeys(range(count, count + len(mirrored)), 1), PAIRS, PAIRS))
            count += len(mirrored)

        entries = [
            (row, number, factor)
            for row, (factors, _, _) in enumerate(rows)
            for number, factor in factors.items()
        ]
        row, number, factor = zip(*entries, strict=True)
        matrix = sparse.csr_array((factor, (row, number)), shape=(len(rows), count))
        is_take = np.arange(count) < len(takes)
        result = optimize.milp(
            np.zeros(count),
            constraints=optimize.LinearConstraint(matrix, [r[1] for r in rows], [r[2] for r in rows]),
            integrality=is_take,
            bounds=optimize.Bounds(0, np.where(is_take, 1, PAIRS)),
            options={"time_limit": SOLVER_SECONDS},
        )
        return result.status != 2

    def fewest_days(self, first_day, most):
        for days in range(1, most + 1):
            helps = any(len(bins) for bins in self.chances(first_day + days - 1).values())
            if helps and self.feasible(range(first_day, first_day + days)):
                return days
        return None
