"""Holds one specimen's readings against the safety rules. It measures and times; the rules decide."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache

from heliotest.engine.station.decision_cache import DecisionCache
from heliotest.engine.station.fault_events import listed
from heliotest.knowledge.channels import name_of, owner_of
from heliotest.knowledge.expressions.tree import Vocabulary
from heliotest.knowledge.rulebook.decisions import Decision
from heliotest.knowledge.rulebook.files import load_shipped_rules
from heliotest.knowledge.rulebook.rulebook import Rulebook
from heliotest.plans.rig_file.safety import SafetyLimits

VOCABULARY = Vocabulary(
    facts={
        **dict.fromkeys(("hottest", "coldest", "wildest", "max_temperature", "frost"), "C"),
        **dict.fromkeys(("flow", "min_flow"), "kg/s"),
        **dict.fromkeys(("wind", "max_wind"), "m/s"),
        **dict.fromkeys(("heater", "pump", "missing", "unconfirmed", "worked"), "1"),
        **dict.fromkeys(("flowing_for", "dry_for", "missing_for", "wind_missing_for", "frozen_for"), "s"),
        **dict.fromkeys(("restarted_for", "fault_for", "stale_after", "no_flow_after", "frozen_after"), "s"),
        "give_up_after": "s",
    }
)
_LOOP = ("bath", "inlet", "outlet", "mean")
_METERS = ("flow", "volume_flow", "volume_flow_outlet")
_FULL_HEAT = 0.95
_MIDDLE = 170.0
"""C; the temperature farthest from here is the least believable."""
_NEVER = 1e9
_TIMERS = ("flowing", "dry", "fault")
"""The conclusions whose duration the rules read, as `flowing_for` and so on."""


@dataclass(frozen=True)
class Trip:
    id: str
    message: str
    stops: bool
    """Whether the run ends. Otherwise testing resumes by itself when the condition has gone."""


@dataclass(frozen=True, slots=True)
class _Conclusions:
    flowing: bool
    dry: bool
    fault: bool
    may_heat: bool
    tripped: tuple[str, ...]


@dataclass(frozen=True, slots=True)
class _Calm:
    """The open ranges within which a sample changes nothing: no fact crosses a limit, and no timer starts."""

    until: float
    readings: Sequence[tuple[str, float, float]]
    least_heat: float
    most_heat: float
    least_pump: float
    most_pump: float


@cache
def _rulebook() -> Rulebook:
    return Rulebook(load_shipped_rules("safety"), "safety", VOCABULARY)


@lru_cache(maxsize=256)
def _conclusions(decision: Decision) -> _Conclusions:
    tripped = [rule for rule, spec in _rulebook().specs.items() if spec.then and decision.holds(rule)]
    holds = decision.holds
    return _Conclusions(holds("flowing"), holds("dry"), holds("fault"), holds("may-heat"), tuple(tripped))


class Safety:
    """Checks one specimen's own and shared channels against the safety rules, at each step of `Station`.

    Channels and actuators are named by the rig's keys, with their prefixes.
    """

    def __init__(
        self,
        limits: SafetyLimits,
        channels: Collection[str],
        actuators: Collection[str],
        specimen_id: str = "",
        density: float = 998.0,
        resting: float = 20.0,
    ) -> None:
        """`density` turns a volume flow into mass. A circulator set above `resting` counts as heating."""

        def keys(known: Collection[str], *names: str) -> list[str]:
            usable = [key for key in known if owner_of(key) in (None, specimen_id)]
            return [key for name in names for key in usable if name_of(key) == name]

        self._loop = keys(channels, *_LOOP)
        self._air = keys(channels, "ambient")
        self._wind = keys(channels, "wind")
        self._meter = keys(channels, *_METERS)[:1]
        self._per_unit = 1.0 if not self._meter or name_of(self._meter[0]) == "flow" else density
        self._heaters, self._circulators = keys(actuators, "heater"), keys(actuators, "circulator")
        self._pumps, self._valves = keys(actuators, "pump"), keys(actuators, "flow_valve")
        self._heats = bool(self._heaters or self._circulators)
        self._wind_matters = bool(limits.max_wind is not None and self._wind and keys(actuators, "tracker"))
        self._resting = resting
        constants = {
            "max_temperature": limits.max_temperature,
            "frost": -math.inf if limits.frost is None else limits.frost,
            "min_flow": limits.min_flow or -math.inf,
            "max_wind": math.inf if limits.max_wind is None else limits.max_wind,
            "stale_after": limits.stale_after,
            "no_flow_after": limits.no_flow_after,
            "frozen_after": math.inf if limits.frozen_after is None else limits.frozen_after,
            "give_up_after": math.inf if limits.give_up_after is None else limits.give_up_after,
        }
        self._facts = dict.fromkeys(VOCABULARY.facts, math.nan) | constants
        self._facts |= {"flow": math.nan if limits.min_flow else 0.0, "worked": 0.0}
        self._standing = DecisionCache(_rulebook(), constants)
        self._decision: Decision | None = None
        self._trips: dict[str, Trip] = {}
        self._since: dict[str, float] = {}
        self._calm: _Calm | None = None
        self._regulated = math.nan
        self._restarted = -_NEVER
        self.may_heat = False
        """Whether the last check allows heat."""

    @property
    def faulty(self) -> bool:
        """Whether a sensor or an actuator was at fault in the last check."""
        return "fault" in self._since

    def problems(self) -> list[str]:
        """The reasons why this rig cannot run unattended."""
        if not self._heats:
            return []
        found = [] if self._loop else ["a rig that heats needs an inlet, outlet or bath sensor"]
        if not self._meter and self._facts["min_flow"] > 0:
            found.append("a rig that heats needs a flow sensor, or safety.min_flow of 0 kg/s")
        return found

    def check(
        self,
        time: float,
        values: Mapping[str, float],
        outputs: Mapping[str, float],
        unconfirmed: Collection[str] = (),
        wants_flow: bool = False,
    ) -> tuple[Trip, ...]:
        """What is wrong, given a reading and the outputs in force while it was taken.

        Each sample is held against every limit. The rules are asked again once one is crossed.
        """
        heat, pump = 0.0, 1.0 if wants_flow else 0.0
        for key in self._heaters:
            heat += outputs.get(key, 0.0)
        before, self._regulated = self._regulated, values[self._loop[0]] if self._loop else math.nan
        frozen = heat >= _FULL_HEAT and self._regulated == before
        for key in self._circulators:
            heat += outputs.get(key, self._resting) > self._resting
        for key in self._pumps:
            pump += outputs.get(key, 0.0)
        for key in self._valves:
            if outputs.get(key) == 0.0:
                pump = 0.0
        if (
            (calm := self._calm)
            and time < calm.until
            and not (frozen or unconfirmed)
            and calm.least_heat < heat < calm.most_heat
            and calm.least_pump < pump < calm.most_pump
        ):
            for key, low, high in calm.readings:
                if not low < values[key] < high:
                    break
            else:
                return ()
        self._facts |= {"heater": heat, "pump": pump, "frozen_for": self._lasted("frozen", frozen, time)}
        return self._decide(time, self._read(time, values), unconfirmed)

    def _decide(self, time: float, missing: Sequence[str], unconfirmed: Collection[str]) -> tuple[Trip, ...]:
        facts, since, self._calm = self._facts, self._since, None
        facts["unconfirmed"] = len(unconfirmed)
        for timer in _TIMERS:
            facts[f"{timer}_for"] = time - since.get(timer, time)
        facts["restarted_for"] = time - self._restarted
        if (decision := self._standing.decide(facts)) is not self._decision:
            self._decision, found = decision, _conclusions(decision)
            self.may_heat = found.may_heat
            self._lasted("flowing", found.flowing, time)
            self._lasted("dry", found.dry, time)
            self._lasted("fault", found.fault, time)
            about = {"stale-reading": missing, "actuator-fault": unconfirmed}
            self._trips = {
                rule: self._trips.get(rule) or self._trip(rule, about.get(rule, ())) for rule in found.tripped
            }
            if not (found.tripped or missing):
                facts["worked"] = 1.0
        elif not (self._trips or unconfirmed) and since.keys() <= {*_TIMERS}:
            self._calm = self._calm_ranges()
        return tuple(self._trips.values())

    def _calm_ranges(self) -> _Calm:
        """Of a decision that has stood for two samples, and so has started and stopped its timers."""
        band = self._standing.band
        began = {**self._since, "restarted": self._restarted}
        least_flow, most_flow = band("flow")
        readings = [
            *((key, *band("hottest", "coldest", "wildest")) for key in self._loop),
            *((key, *band("coldest")) for key in self._air if self._loop),
            *((key, least_flow / self._per_unit, most_flow / self._per_unit) for key in self._meter),
            *((key, *band("wind")) for key in self._wind),
        ]
        until = min(start + band(f"{timer}_for")[1] for timer, start in began.items())
        return _Calm(until, readings, *band("heater"), *band("pump"))

    def _read(self, time: float, values: Mapping[str, float]) -> list[str]:
        """A missing reading keeps its last value. Returns those that are missing and needed."""
        facts, missing = self._facts, []
        hottest, coldest = -math.inf, math.inf
        for key in self._loop:
            if (value := values[key]) != value:
                missing.append(key)
            if value > hottest:
                hottest = value
            if value < coldest:
                coldest = value
        if hottest >= coldest:
            facts["hottest"] = hottest
            facts["wildest"] = hottest if hottest - _MIDDLE > _MIDDLE - coldest else coldest
            # Water in the absorber freezes long before a sensor in a lagged pipe says so.
            for key in self._air:
                if values[key] < coldest:
                    coldest = values[key]
            facts["coldest"] = coldest
        for key in self._meter:
            if (value := values[key]) == value:
                facts["flow"] = value * self._per_unit
            else:
                missing.append(key)
        wind = math.nan
        for key in self._wind:
            if math.isnan(wind) or values[key] > wind:
                wind = values[key]
        facts["wind"] = wind
        facts["wind_missing_for"] = self._lasted("wind", self._wind_matters and math.isnan(wind), time)
        missing = missing if self._heats else []
        facts["missing"] = len(missing)
        facts["missing_for"] = self._lasted("missing", bool(missing), time)
        return missing

    def _lasted(self, what: str, holds: bool, time: float) -> float:
        if holds:
            return time - self._since.setdefault(what, time)
        self._since.pop(what, None)
        return 0.0

    def _trip(self, rule: str, keys: Collection[str]) -> Trip:
        """Confirm a trip with experta, without the cache, and get the numbers for its message."""
        spec, judgement = _rulebook().specs[rule], _rulebook().explain(self._facts)
        detail = listed(keys)
        if "shows" in spec.then:
            check = judgement.check(spec.then["shows"])
            low = check.max is None or (check.min is not None and check.measured < check.min)
            limit = check.min if low else check.max
            detail = f"{check.measured:.4g} {check.unit}, and the limit is {limit:g} {check.unit}"
        return Trip(rule, f"{spec.says} ({detail})" if detail else spec.says, spec.then["action"] == "stop")

    def snapshot(self) -> dict[str, float]:
        return {"worked": self._facts["worked"], "restarted": self._restarted} | self._since

    def restore(self, snapshot: Mapping[str, float], restarted: float | None = None) -> None:
        """`restarted` is when a real rig came back: its timers then begin again."""
        self._since, self._decision, self._calm = dict(snapshot), None, None
        self._facts["worked"], self._restarted = self._since.pop("worked"), self._since.pop("restarted")
        if restarted is not None:
            self._since, self._restarted = {}, restarted
