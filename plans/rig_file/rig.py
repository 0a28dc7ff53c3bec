"""The rig file: instruments, sensors and actuators, or a simulation in their place."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Self

from pydantic import Field, PrivateAttr, model_validator

from heliotest.knowledge import channels, documents
from heliotest.knowledge.errors import InputError, unknown
from heliotest.knowledge.schema import In, KeyProblem, Model, Text
from heliotest.plans.rig_file.actuators import ACTUATOR_UNITS, Actuator
from heliotest.plans.rig_file.control import Control
from heliotest.plans.rig_file.instruments import Instrument
from heliotest.plans.rig_file.profile import Profile, profile_of, stored_data
from heliotest.plans.rig_file.safety import SafetyLimits
from heliotest.plans.rig_file.sensors import Sensor, Zero
from heliotest.plans.rig_file.simulation import Simulation
from heliotest.plans.setup import Calibration
from heliotest.plans.shipped import RIGS

Period = Annotated[float, Field(ge=0.05, le=3600), In("s")]
SENSED = tuple(name for name in channels.MEASURED if name != "segment")


class RigFile(Model):
    name: Text | None = None
    period: Period = 4.0
    idle_period: Period | None = None
    instruments: dict[str, Instrument] = Field(default_factory=dict)
    sensors: dict[str, Sensor] = Field(default_factory=dict)
    actuators: dict[str, Actuator] = Field(default_factory=dict)
    zero: Zero | None = None
    control: Control = Field(default_factory=Control)
    safety: SafetyLimits = Field(default_factory=SafetyLimits)
    simulation: Simulation | None = None
    emulated: bool = False
    lock_step: str | None = None
    _profiles: dict[Instrument, Profile | None] = PrivateAttr(default_factory=dict)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.simulation is None) == (not self.instruments):
            raise ValueError("give either 'instruments' or 'simulation'")
        if self.lock_step and not (
            self.emulated and re.fullmatch(r"socket://127\.0\.0\.1:\d+", self.lock_step)
        ):
            raise KeyProblem("only a file written by 'rig emulate' can have this", "lock_step")
        for key, sensor in self.sensors.items():
            with below("sensors", key):
                self._check_sensor(key, sensor)
        for key, actuator in self.actuators.items():
            with below("actuators", key):
                self._check_actuator(key, actuator)
        for key in self.zero.offsets if self.zero else ():
            if key not in self.sensors or channels.name_of(key) not in ("outlet", "temperature_rise"):
                raise KeyProblem("this is no outlet or temperature_rise sensor", "zero", "offsets", key)
        longest = max(self.period, self.idle_period or 0)
        for name, instrument in self.instruments.items():
            if instrument.watchdog is not None and instrument.watchdog < 2 * longest:
                message = f"it is fed every {longest:g} s, so it needs {2 * longest:g} s at least"
                raise KeyProblem(message, "instruments", name, "watchdog")
        return self

    def _check_instrument(self, name: str | None) -> None:
        if name is not None and name not in self.instruments:
            raise KeyProblem(unknown("instrument", name, self.instruments), "instrument")

    def _check_sensor(self, key: str, sensor: Sensor) -> None:
        name = channels.name_of(key)
        if name not in SENSED:
            raise ValueError(unknown("channel", name, SENSED))
        if not re.fullmatch(r"(\w[\w -]*\.)?\w+(:[1-9]\d*)?", key):
            raise ValueError("write a channel as 'tank', a specimen's as 'A.tank' and a probe as 'tank:2'")
        self._check_instrument(sensor.instrument)
        if sensor.uncertainty is not None:
            with below("uncertainty"):
                Calibration.read(sensor.uncertainty, name)

    def _check_actuator(self, key: str, actuator: Actuator) -> None:
        name = key.rpartition(".")[2]
        if name not in ACTUATOR_UNITS:
            raise ValueError(unknown("actuator", name, ACTUATOR_UNITS))
        self._check_instrument(actuator.instrument)
        actuator.mapping(name)
        actuator.limits(name)
        if actuator.safe_value(name) and name == "heater":
            raise KeyProblem("a heater's safe state must be off: the first end of its range", "safe")

    @property
    def profiles(self) -> dict[str, Profile]:
        """By instrument. Each is read once, so a file that changes later cannot alter a run."""
        for name, instrument in self.instruments.items():
            if instrument not in self._profiles:
                self._profiles[instrument] = self._read_profile(name, instrument)
        return {name: found for name, entry in self.instruments.items() if (found := self._profiles[entry])}

    def with_profiles(self, stored: dict[str, list[dict[str, str]]]) -> Self:
        """Use the profiles that a record has stored by instrument, as their files may be gone."""
        for name, entry in self.instruments.items():
            if entry.profile and name in stored:
                profile = Profile.model_validate(stored_data(stored[name]))
                self._profiles[entry] = profile.for_model(entry.model)
        return self

    def _read_profile(self, name: str, instrument: Instrument) -> Profile | None:
        try:
            return profile_of(instrument, Path(self.place().file or "").parent)
        except KeyProblem as problem:
            key, message = str(problem.path[0]), str(problem)
        except InputError as error:
            if error.line is not None:
                raise
            key, message = "profile", str(error)
        raise self.place("instruments", name, key).error(f"instruments.{name}.{key}: {message}")

    @property
    def uncertainty(self) -> dict[str, str]:
        """The sensors' calibration uncertainties, in the form of a setup's `uncertainty`."""
        return {key: sensor.uncertainty for key, sensor in self.sensors.items() if sensor.uncertainty}


@contextmanager
def below(*path: str) -> Iterator[None]:
    """Make the validation errors raised within point to these keys of the file."""
    try:
        yield
    except ValueError as error:
        raise KeyProblem(str(error), *path, *getattr(error, "path", ())) from None


def load_rig(name: documents.Named, beside: Path | None = None) -> RigFile:
    rig = documents.find(name, RIGS, "rig", beside).validate(RigFile)
    _ = rig.profiles  # read now, from beside the file
    return rig
