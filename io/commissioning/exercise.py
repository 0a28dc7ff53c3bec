"""`rig exercise`: move one actuator at a time, under the safety rules, and watch the sensors."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from heliotest.engine.protocols import Clock
from heliotest.engine.station.safety import Safety
from heliotest.io.drivers.rig import OutputError, SerialRig
from heliotest.knowledge import channels
from heliotest.knowledge.errors import HardwareError
from heliotest.plans.rig_file.rig import RigFile

Direction = Literal["right", "reversed", "no effect", "not checked"]
BASELINE = 32.0  # s at rest before each move
BASELINES_TO_SETTLE = 20
LONGEST_INTERVAL = 4.0  # s between samples
_FLOWS = ("flow", "volume_flow", "volume_flow_outlet")
_BATHS = ("bath", "inlet")


@dataclass(frozen=True)
class Move:
    """From `rest` to `moved`, one of `witnesses` should change by `change` within `patience` seconds."""

    does: str
    rest: float = 0.0
    moved: float = 1.0
    witnesses: tuple[str, ...] = ()
    change: float = 0.0
    patience: float = 40.0
    needs_flow: bool = False
    shows_above: float = -math.inf
    """The temperature (C) above which the move can be seen: flushing a cold bath changes nothing."""


MOVES = {
    "pump": Move("stop the pump, then run it", witnesses=_FLOWS, change=0.002),
    "flow_valve": Move(
        "open the flow valve from 30 % to 70 %", 0.3, 0.7, _FLOWS, 0.002, 80.0, needs_flow=True
    ),
    "heater": Move("heat at full power", witnesses=_BATHS, change=0.5, patience=240.0, needs_flow=True),
    "circulator": Move("raise the set point by 3 K", 0.0, 3.0, _BATHS, 0.5, 240.0, needs_flow=True),
    "flush": Move(
        "let cold water into the bath",
        witnesses=_BATHS,
        change=-0.5,
        patience=240.0,
        needs_flow=True,
        shows_above=15.0,
    ),
    "cover": Move("take the cover off, then cover the collector", witnesses=("shaded",), change=0.5),
    "fan": Move("run the fan", witnesses=("wind",), change=0.5),
    "tracker": Move(
        "turn the mount 10 deg off the sun, sideways", 0.0, 10.0, ("transversal", "incidence"), 3.0
    ),
    "tracker_longitudinal": Move(
        "tilt the mount 10 deg off the sun", 0.0, 10.0, ("longitudinal", "incidence"), 3.0
    ),
    "makeup": Move(
        "let cold water into the tank", witnesses=("tank",), change=-0.3, patience=120.0, shows_above=30.0
    ),
    "mixer": Move("run the tank's mixing pump", witnesses=("mixing",), change=0.5),
    "isolation": Move("close the valves between tank and collector", witnesses=("isolated",), change=0.5),
}


@dataclass(frozen=True)
class Outcome:
    actuator: str
    read_back: bool | None
    """Whether the output read back as it was set. None if it was not moved."""
    direction: Direction
    message: str

    @property
    def failed(self) -> bool:
        return self.read_back is False or self.direction in ("reversed", "no effect")


class Exercise:
    """Moves each actuator for `rig exercise`. The caller must make the rig safe afterwards, even on error."""

    def __init__(
        self, file: RigFile, rig: SerialRig, clock: Clock, ask: Callable[[str], bool | None]
    ) -> None:
        """`ask` puts a question to the operator; None means that nobody is there."""
        self._file, self._rig, self._clock, self._ask = file, rig, clock, ask
        self._interval = min(file.period, LONGEST_INTERVAL)
        owners = {channels.owner_of(key) or "" for key in (*rig.channels, *rig.actuators)}
        self._safeties = {
            owner: Safety(file.safety, rig.channels, rig.actuators, owner, resting=file.control.inlet.rest)
            for owner in sorted(owners - {""}) or [""]
        }
        self._outputs: dict[str, float] = {}

    def order(self) -> list[str]:
        """The actuators in the order to try them. The pump comes first, as the heater needs flow."""
        return sorted(self._rig.wiring.drives, key=lambda key: list(MOVES).index(key.rpartition(".")[2]))

    def run(self, key: str) -> Outcome:
        """Raises HardwareError when a safety rule trips."""
        move = MOVES[key.rpartition(".")[2]]
        try:
            direction, message = self._move(key, move)
        except OutputError as error:
            return Outcome(key, False, "not checked", str(error))
        finally:
            self._rig.make_safe()
        if direction == "not checked" and not message:
            seen = self._ask(f"No sensor shows {key}. It was to {move.does}. Did it?")
            if seen is None:
                return Outcome(key, True, "not checked", "no sensor shows it; watch it move")
            direction, message = (
                ("right", "the operator saw it") if seen else ("no effect", "says the operator")
            )
        return Outcome(key, True, direction, message)

    def _move(self, key: str, move: Move) -> tuple[Direction, str]:
        owner, drive = channels.owner_of(key), self._rig.wiring.drives[key]
        witnesses = self._witnesses(owner, move)
        self._outputs = {other: drive.safe for other, drive in self._rig.wiring.drives.items()}
        for pump in ("pump", f"{owner}.pump") if move.needs_flow else ():
            if pump in self._outputs:
                self._outputs[pump] = 1.0
        if drive.name != "circulator":
            self._outputs[key] = move.rest
        watch = self._baseline(witnesses, move)
        if drive.name in ("heater", "circulator") and (why := self._why_no_heat(owner)):
            return "not checked", f"not heated, as {why}"
        base = 0.0
        if drive.name == "circulator":
            # A bath on its way to its safe set point would hide the move, so it is first held where it is.
            base = self._file.control.inlet.rest if math.isnan(watch.level) else watch.level
            self._outputs[key] = base = min(max(base, drive.limits[0]), drive.limits[1] - move.moved)
            for _ in range(BASELINES_TO_SETTLE):
                if not (watch := self._baseline(witnesses, move)).is_drifting(move.patience, move.moved / 2):
                    break
            else:
                return "not checked", f"{witnesses[0]} does not come to rest; try again when it has"
        self._outputs[key] = base + move.moved
        for _ in range(self._count(move.patience)):
            if direction := watch.judge(*self._sample(witnesses)):
                return direction, watch.describe(witnesses[0])
        if not witnesses or watch.level < move.shows_above:
            return "not checked", ""
        if math.isnan(watch.change):
            return "not checked", f"{witnesses[0]} gave no reading"
        return "no effect", watch.describe(witnesses[0])

    def _count(self, seconds: float) -> int:
        return math.ceil(seconds / self._interval)

    def _witnesses(self, owner: str | None, move: Move) -> list[str]:
        """The sensors that should show a move. Only real ones: `shaded` may just echo the cover's output."""
        sensed = [conversion.channel for conversion in self._rig.wiring.conversions.values()]
        own = [key for key in sensed if owner is None or channels.owner_of(key) in (None, owner)]
        found = ([key for key in own if channels.name_of(key) == name] for name in move.witnesses)
        return next(filter(None, found), [])

    @staticmethod
    def _scale(witnesses: Sequence[str]) -> float:
        """A volume flow is shown as that of water."""
        return 1000.0 if witnesses and channels.name_of(witnesses[0]).startswith("volume") else 1.0

    def _baseline(self, witnesses: Sequence[str], move: Move) -> "_Watch":
        before = [self._sample(witnesses) for _ in range(self._count(BASELINE))]
        return _Watch(before[len(before) // 2 :], move.change, self._scale(witnesses))

    def _why_no_heat(self, owner: str | None) -> str | None:
        for name, safety in self._safeties.items():
            if owner in (None, name) and (safety.problems() or not safety.may_heat):
                return "; ".join(safety.problems()) or "there is no flow, or a reading is missing"
        return None

    def _sample(self, witnesses: Sequence[str]) -> tuple[float, float]:
        due = self._clock.now() + self._interval
        self._rig.apply(self._outputs)
        self._clock.wait_until(due)
        values, now = self._rig.read().values, self._clock.now()
        for safety in self._safeties.values():
            if trips := safety.check(now, values, self._outputs):
                raise HardwareError(f"safety stop: {'; '.join(trip.message for trip in trips)}")
        return now, _mean(values, witnesses)


def _mean(values: Mapping[str, float], keys: Sequence[str]) -> float:
    return sum(values[key] for key in keys) / len(keys) if keys else math.nan


class _Watch:
    """Detects a sensor's response: it must leave both its earlier level and trend by more than the noise."""

    def __init__(self, before: Sequence[tuple[float, float]], wanted: float, scale: float) -> None:
        self._wanted, self._scale = wanted, scale
        self.change = self.level = self._slope = self._since = self._noise = math.nan
        if len(good := [(time, value * scale) for time, value in before if not math.isnan(value)]) > 2:
            times, values = np.array(good).T
            self._since, self.level = float(times.mean()), float(values.mean())
            self._slope = float(np.polyfit(times - self._since, values, 1)[0])
            self._noise = float(np.std(values - self._slope * (times - self._since), ddof=2))
        self._streak: list[float] = []

    def is_drifting(self, seconds: float, by: float) -> bool:
        return abs(self._slope) * seconds > by

    def judge(self, time: float, value: float) -> Direction | None:
        if math.isnan(change := value * self._scale - self.level):
            return None
        self.change = change
        least = max(abs(self._wanted), 3 * self._noise)
        both = (change, change - self._slope * (time - self._since))
        self._streak.append(1.0 if min(both) > least else -1.0 if max(both) < -least else 0.0)
        if abs(total := sum(self._streak[-2:])) < 2:
            return None
        return "right" if total * self._wanted > 0 else "reversed"

    def describe(self, witness: str) -> str:
        name = channels.name_of(witness)
        unit = {"C": " K", "1": "", "m3/s": " l/s"}.get(channels.UNITS[name], f" {channels.UNITS[name]}")
        wanted = "rise" if self._wanted > 0 else "fall"
        return f"{witness.partition(':')[0]} should {wanted}, and changed by {self.change:+.2g}{unit}"
