"""Instrument profiles: an instrument's registers or commands as a YAML file that a lab can copy."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import Field, PrivateAttr, model_validator

from heliotest.knowledge import channels, documents, units
from heliotest.knowledge.errors import InputError, unknown
from heliotest.knowledge.schema import KeyProblem, Model, Seconds, Text
from heliotest.plans.rig_file.actuators import Actuator, Commanded
from heliotest.plans.rig_file.instruments import (
    Commands,
    Connection,
    Duration,
    Instrument,
    Place,
    Source,
    Template,
    UnitText,
)
from heliotest.plans.rig_file.sensors import Sensor
from heliotest.plans.shipped import PROFILES

Entry = TypeVar("Entry", Sensor, Actuator)
Measure = Literal[
    "pt100", "pt100-two-wire", "pt1000", "pt1000-two-wire", "resistance", "resistance-two-wire",
    "thermocouple", "voltage", "current", "frequency", "pulses",
]  # fmt: skip


class Check(Source):
    """A status that is read with every sample. While it is bad, the instrument's readings are missing."""

    good: tuple[float, ...] = ()
    bad_bits: tuple[Annotated[int, Field(ge=0, le=31)], ...] = ()
    means: str

    @model_validator(mode="after")
    def _check_condition(self) -> Self:
        if not (self.good or self.bad_bits or self.reply):
            raise ValueError("give the 'good' values, the 'bad_bits', or the 'reply' that is expected")
        return self

    def passes(self, number: float) -> bool:
        if self.good and number not in self.good:
            return False
        return abs(number) < 2**32 and not any(int(number) >> bit & 1 for bit in self.bad_bits)


class Block(Model):
    """Registers that one request may span, although not all of them are used."""

    first: Annotated[int, Field(ge=0, le=0xFFFF)]
    last: Annotated[int, Field(ge=0, le=0xFFFF)]


class ChannelSetup(Model):
    """How a scanner's channel is set up for one kind of sensor."""

    setup: Commands
    unit: UnitText
    takes: Seconds = 0.12
    wraps_at: Annotated[int, Field(gt=1)] | None = None


class ChannelOutput(Commanded):
    """A kind of output that a scanner has on several channels."""

    channels: tuple[int, ...] = ()
    where: str | None = None
    limit: Annotated[float, Field(gt=0)] | None = None


class Scanner(Model):
    """An SCPI instrument that reads a list of channels in one sweep."""

    channels: tuple[int, int]
    abort: Commands = ()
    measures: dict[Measure, ChannelSetup]
    select: Commands
    sweep: Commands = ()
    query: Template
    labelled: bool = False
    relay: ChannelOutput | None = None
    analogue: ChannelOutput | None = None


class KeepAlive(Model):
    """A watchdog that one command starts and feeds with its time in seconds, and stops with 0."""

    command: Template
    acknowledgement: Template | None = None
    longest: Duration


class Table(Connection):
    """What a profile, or one of its `models`, says."""

    sensors: dict[str, Source] = Field(default_factory=dict)
    actuators: dict[str, Commanded] = Field(default_factory=dict)
    checks: tuple[Check, ...] = ()
    blocks: tuple[Block, ...] = ()
    scanner: Scanner | None = None
    keep_alive: KeepAlive | None = None


class Profile(Table):
    name: Text | None = None
    extends: str | None = None
    driver: str | None = None
    models: dict[str, Table | None] = Field(default_factory=dict)
    _files: tuple[documents.Document, ...] = PrivateAttr(default=())

    @model_validator(mode="after")
    def _check_base(self) -> Self:
        if self.driver is None and self.extends is None:
            raise ValueError("'driver' is missing: say which protocol this is, like modbus or scpi")
        return self

    @property
    def texts(self) -> list[dict[str, str]]:
        """Its own file, then those that it extends, as a record stores them."""
        return [{"file": document.file, "text": document.text} for document in self._files]

    def for_model(self, model: str | None) -> "Profile":
        if not self.models or model is None:
            return self
        models = {name.lower(): table for name, table in self.models.items()}
        if model.lower() not in models:
            raise KeyProblem(unknown("model", model.lower(), models), "model")
        return self.model_copy(update=_given(models[model.lower()] or Table()))

    def settings_for(self, instrument: Instrument) -> Instrument:
        """The rig file's entry, with this profile's keys where it gives none."""
        own = _given(instrument)
        defaults = {key: value for key, value in _given(self).items() if key in Connection.model_fields}
        if self.serial and instrument.serial:
            own["serial"] = instrument.serial.over(self.serial)
        if self.models:
            own.pop("model", None)
        own["setup"] = (*self.setup, *instrument.setup)
        own["driver"] = instrument.driver or instrument.profile
        keys = {key: value for key, value in (defaults | own).items() if value != ()}
        return Instrument.model_construct(**keys)

    def sensor_for(self, key: str, sensor: Sensor) -> Sensor:
        if not self.sensors or _has_own_place(sensor):
            return sensor
        filled = _filled(sensor, self.sensors, self._usual_channel(channels.name_of(key), sensor))
        if filled.unit is None and channels.name_of(key) not in channels.FLAGS:
            raise KeyProblem("'unit' is missing: this instrument uses the unit that is set on its panel")
        return filled

    def _usual_channel(self, name: str, sensor: Sensor) -> str:
        """The entry of the sensor's own name, or else the first that measures its kind of quantity."""
        if sensor.channel or len(self.sensors) == 1 or name in map(str.lower, self.sensors):
            return name
        wanted = units.unit(channels.UNITS[name]).dimension
        for channel, source in self.sensors.items():
            if source.unit and (
                sensor.signal or sensor.sensitivity or units.unit(source.unit).dimension == wanted
            ):
                return channel.lower()
        raise KeyProblem(f"'channel' is missing; choose from: {', '.join(self.sensors)}")

    def actuator_for(self, name: str, actuator: Actuator) -> Actuator:
        if _has_own_place(actuator) or not (self.sensors or self.actuators):
            return actuator
        if not self.actuators:
            raise KeyProblem("this instrument's profile has no outputs", "instrument")
        if actuator.channel is None and name not in self.actuators:
            raise KeyProblem(f"'channel' is missing; choose from: {', '.join(self.actuators)}")
        return _filled(actuator, self.actuators, name)


def _given(model: Model) -> dict[str, Any]:
    return {key: value for key in model.model_fields_set if (value := getattr(model, key)) is not None}


def _has_own_place(entry: Place) -> bool:
    return any(place is not None for place in (entry.register_, entry.coil, entry.query, entry.field))


def _filled(entry: Entry, table: dict[str, Source] | dict[str, Commanded], name: str) -> Entry:
    """The entry with the keys of its `channel`: by default the one of its own name, or else the first."""
    by_name: dict[str, Place] = {key.lower(): value for key, value in table.items()}
    chosen = (entry.channel or (name if name in by_name else next(iter(by_name)))).lower()
    if chosen not in by_name:
        raise KeyProblem(unknown("channel", chosen, table), "channel")
    base, own = by_name[chosen], _given(entry)
    own.pop("channel", None)
    rescaled = (entry.scale, entry.offset) != (1, 0)
    if entry.unit and base.unit and not rescaled and units.unit(entry.unit) != units.unit(base.unit):
        raise KeyProblem(f"the instrument gives this in {base.unit}; leave 'unit' out", "unit")
    # The rig file's scale acts on the number that the profile gives.
    own |= {"scale": entry.scale * base.scale, "offset": entry.scale * base.offset + entry.offset}
    return type(entry).model_construct(**(_given(base) | own))


def shipped_profiles() -> list[str]:
    return documents.shipped_names(PROFILES)


def load_profile(name: documents.Named, beside: Path, _above: tuple[str, ...] = ()) -> Profile:
    """A profile by its path or shipped name. Its keys replace those of the one that it `extends`."""
    document = documents.find(name, PROFILES, "profile", beside)
    profile = document.validate(Profile)
    files: tuple[documents.Document, ...] = (document,)
    if profile.extends is not None:
        if document.text in _above:
            raise document.place("extends").error("these profiles extend each other in a circle")
        folder = PROFILES if document.file in shipped_profiles() else Path(document.file).parent
        try:
            base = load_profile(profile.extends, folder, (*_above, document.text))
        except InputError as error:
            raise error if error.line else document.place("extends").error(f"extends: {error}") from None
        profile, files = base.model_copy(update=_given(profile))._bound_to(document), (document, *base._files)
    profile._files = files
    return profile


def profile_of(instrument: Instrument, beside: Path) -> Profile | None:
    """The profile that an entry names as its `profile`, or as its `driver`, for its `model`."""
    if instrument.profile is not None:
        profile = load_profile(instrument.profile, beside)
    elif instrument.driver in shipped_profiles():
        profile = load_profile(instrument.driver, PROFILES)
    else:
        return None
    return profile.for_model(instrument.model)


def stored_data(texts: Sequence[Mapping[str, str]]) -> dict[str, Any]:
    """The keys of a profile that a record has stored, from its `texts`."""
    files = [documents.parse(stored["text"], stored["file"]) for stored in reversed(texts)]
    return {key: value for file in files for key, value in file.data.items() if key != "extends"}
