"""The setup file: what was tested, and how to read its log."""

import datetime
import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, WithJsonSchema, field_validator, model_validator

from heliotest.knowledge import channels, documents, units
from heliotest.knowledge.errors import unknown
from heliotest.knowledge.physics import fluids
from heliotest.knowledge.schema import (
    Area,
    Degrees,
    In,
    KeyProblem,
    Metres,
    Model,
    Ratio,
    Seconds,
    Text,
)
from heliotest.plans.log_format import LogFormat
from heliotest.plans.parts import Fittings, Part
from heliotest.plans.shipped import SETUPS

SINGLE = ""
"""The id of a setup's only specimen."""
_AREA_SLACK = 0.002
_OF_AN_ARRAY = ("irradiance", "beam", "diffuse", "incidence", "shaded", "inlet", "outlet")
BEAM_ONLY_RATIO = 20.0
"""The concentration ratio from which ISO 9806 and ISO 24194 count beam light alone."""

HEADER_UNIT = "header-unit"
"""The waiver that lets the setup's unit overrule that in a log's header."""

Kind = Literal["glazed", "unglazed", "evacuated-tube", "air", "thermosyphon", "concentrating"]
Application = Literal["swimming-pool", "domestic-hot-water", "district-heating", "process-heat"]
AreaBasis = Literal["gross", "aperture", "absorber"]
AngleTable = dict[Annotated[float, Field(ge=0, le=90)], Annotated[float, Field(ge=0)]]
Positive = Annotated[float, Field(gt=0)]
GlycolShare = Annotated[float, Field(ge=0, le=0.6), In("1")]


class Site(Model):
    latitude: Annotated[float, Field(ge=-90, le=90), In("deg")]
    longitude: Annotated[float, Field(ge=-180, le=180), In("deg")]
    elevation: Annotated[float, In("m")] = 0.0
    name: Text | None = None
    zone: str | None = None
    indoor: bool = False
    """Under a solar simulator. Latitude and longitude may then be left out."""
    light_spread: Annotated[float, Field(ge=0, le=1), In("1")] | None = None
    """Indoors: the light's greatest departure from its mean over the collector, as a share of that mean."""

    @model_validator(mode="before")
    @classmethod
    def _need_no_sun_indoors(cls, data: Any) -> Any:
        indoor = isinstance(data, dict) and str(data.get("indoor")).lower() in ("true", "yes", "on", "1")
        return {"latitude": "0", "longitude": "0"} | data if indoor else data

    @model_validator(mode="after")
    def _check_zone(self) -> Self:
        from heliotest.knowledge.times import zone

        if self.zone is not None:
            try:
                zone(self.zone)
            except ValueError as error:
                raise KeyProblem(str(error), "zone") from None
        return self


class Rated(Model):
    """A data sheet's parameters, in SI units on the specimen's `area`."""

    eta0_b: Ratio | None = None
    eta0_hem: Ratio | None = None
    fr_ta: Ratio | None = None
    fr_ul: float | None = None
    kd: float | None = None
    b0: float | None = None
    a1: float | None = None
    a2: float | None = None
    a3: float | None = None
    a4: float | None = None
    a5: float | None = None
    a6: float | None = None
    a7: float | None = None
    a8: float | None = None
    iam: AngleTable | None = None
    iam_longitudinal: AngleTable | None = None
    iam_transversal: AngleTable | None = None


class SingleAxis(Model):
    """A tracker that turns about one axis."""

    axis_azimuth: Degrees = 180.0
    axis_tilt: Degrees = 0.0
    max_angle: Annotated[float, Field(gt=0, le=180), In("deg")] = 90.0


class FluidSpec(Model):
    name: Literal["water", "air", "dry-air", "therminol-66", "therminol-vp1", "syltherm-800"] | None = None
    propylene_glycol: GlycolShare | None = None
    ethylene_glycol: GlycolShare | None = None
    density: Annotated[dict[float, Positive], Field(min_length=1)] | None = None
    heat_capacity: Annotated[dict[float, Annotated[float, Field(ge=100)]], Field(min_length=1)] | None = None

    @model_validator(mode="before")
    @classmethod
    def _read_name(cls, data: Any) -> Any:
        return {"name": data.lower()} if isinstance(data, str) else data

    @model_validator(mode="after")
    def _check_one_kind(self) -> Self:
        kinds = (self.name, self.propylene_glycol, self.ethylene_glycol, self.density)
        if sum(kind is not None for kind in kinds) != 1 or bool(self.density) != bool(self.heat_capacity):
            raise ValueError(
                "give a fluid's name, one glycol's share, or tables of both density and heat_capacity"
            )
        return self

    def properties(self) -> fluids.Fluid:
        if self.density and self.heat_capacity:
            return fluids.tabulated(self.density, self.heat_capacity)
        if self.propylene_glycol is not None:
            return fluids.glycol("propylene", self.propylene_glycol)
        if self.ethylene_glycol is not None:
            return fluids.glycol("ethylene", self.ethylene_glycol)
        if self.name in fluids.OILS:
            return fluids.oil(self.name)
        return fluids.air(dried=self.name == "dry-air") if self.is_air else fluids.water()

    @property
    def is_air(self) -> bool:
        return self.name in ("air", "dry-air")


class CollectorArray(Model):
    """One of several arrays behind one heat meter. What it leaves out is the specimen's."""

    area: Area
    tilt: Annotated[float, Field(ge=0, le=180), In("deg")] | None = None
    azimuth: Annotated[float, Field(ge=0, le=360), In("deg")] | None = None
    rated: Rated | None = None
    rows: Annotated[int, Field(ge=1)] | None = None
    row_spacing: Metres | None = None
    slant_length: Metres | None = None


class Dimensions(Model):
    """Over all, as the gross area is."""

    length: Metres | None = None
    width: Metres | None = None
    height: Metres | None = None


class Photograph(Model):
    file: Text
    """Relative to the setup file."""
    caption: Text | None = None


class Specimen(Model):
    name: Text | None = None
    kind: Kind = "glazed"
    area: Area
    area_basis: AreaBasis = "gross"
    areas: dict[AreaBasis, Area] = Field(default_factory=dict)
    tilt: Annotated[float, Field(ge=0, le=180), In("deg")] | None = None
    azimuth: Annotated[float, Field(ge=0, le=360), In("deg")] | None = None
    tracking: Annotated[
        Literal["two-axis"] | SingleAxis | None, WithJsonSchema({"type": ["string", "boolean", "object"]})
    ] = None
    max_temperature: Annotated[float, Field(gt=0), In("C")] | None = None
    application: Application | None = None
    concentration_ratio: Annotated[float, Field(ge=1, allow_inf_nan=False)] | None = None
    """Aperture over absorber area. From 20, only beam light counts."""
    tau: Seconds | None = None
    tau95: Seconds | None = None
    fluid_volume: Annotated[float, Field(ge=0), In("m3")] | None = None
    parts: tuple[Part, ...] = ()
    """For the thermal capacity by parts."""
    fittings: Fittings | None = None
    """Their own pressure drop, which is subtracted. `{}` says that the taps sit on the collector."""
    water_mass: Annotated[float, Field(gt=0), In("kg")] | None = None
    rated: Rated | None = None
    rows: Annotated[int, Field(ge=1)] | None = None
    row_spacing: Metres | None = None
    slant_length: Metres | None = None
    maker: Text | None = None
    serial: Text | None = None
    customer: Text | None = None
    dimensions: Dimensions | None = None
    mass: Annotated[float, Field(gt=0), In("kg")] | None = None
    """When empty."""
    received: Text | None = None
    """The date on which the laboratory got it, as 2025-03-14."""
    remarks: Text | None = None
    photographs: Annotated[
        tuple[Photograph, ...], Field(max_length=12), WithJsonSchema({"type": ["array", "string"]})
    ] = ()
    """Each a file's name, or `file` and `caption`."""
    fluid: FluidSpec | None = None
    """In a log of several arrays: its own, in place of the setup's."""
    arrays: dict[str, CollectorArray] | None = None

    def array(self, name: str) -> "Specimen":
        """One of its `arrays`, as a specimen."""
        own = {key: value for key, value in (self.arrays or {})[name] if value is not None}
        return self.model_copy(update=own | {"arrays": None})

    @model_validator(mode="after")
    def _check_arrays(self) -> Self:
        for name in self.arrays or ():
            if not re.fullmatch(r"[^\W\d]\w*", name):
                raise KeyProblem("an id is a letter, then letters, digits or _", "arrays", name)
        total = sum(array.area for array in (self.arrays or {}).values())
        if self.arrays and abs(total / self.area - 1) > _AREA_SLACK:
            raise KeyProblem(f"the arrays add up to {total:g} m2, and the area is {self.area:g} m2", "area")
        return self

    @property
    def beam_only(self) -> bool:
        """Whether diffuse light is of no use to it. An unstated ratio is taken as a high one."""
        return (
            self.kind == "concentrating" and (self.concentration_ratio or BEAM_ONLY_RATIO) >= BEAM_ONLY_RATIO
        )

    @model_validator(mode="after")
    def _check_ratio(self) -> Self:
        if (self.concentration_ratio or 1) >= BEAM_ONLY_RATIO and self.kind != "concentrating":
            raise KeyProblem("so high a ratio needs 'kind: concentrating'", "concentration_ratio")
        return self

    @field_validator("photographs", mode="before")
    @classmethod
    def _read_photographs(cls, given: Any) -> Any:
        listed = given if isinstance(given, list | tuple) else [given] if given else []
        return [{"file": one} if isinstance(one, str) else one for one in listed]

    @field_validator("remarks", mode="before")
    @classmethod
    def _join_remarks(cls, given: Any) -> Any:
        is_list = isinstance(given, list) and all(isinstance(line, str) for line in given)
        return "\n".join(given) if is_list else given

    @field_validator("received")
    @classmethod
    def _read_date(cls, given: str | None) -> str | None:
        try:
            return given and datetime.date.fromisoformat(given).isoformat()
        except ValueError:
            raise ValueError(f"'{given}' is no date as year-month-day, like 2025-03-14") from None

    @field_validator("azimuth", mode="before")
    @classmethod
    def _name_azimuth_convention(cls, given: Any) -> Any:
        if re.match(r"\s*-\s*0*\.?0*[1-9]", str(given)):
            raise ValueError("it counts clockwise from north: add 180 to an angle that counts from south")
        return given

    @model_validator(mode="before")
    @classmethod
    def _read_tracking(cls, data: Any) -> Any:
        if not isinstance(data, dict) or not isinstance(data.get("tracking"), str | bool):
            return data
        meanings: dict[str, Any] = dict.fromkeys(("true", "yes", "two-axis", "dual-axis"), "two-axis")
        meanings |= dict.fromkeys(("false", "no", "none", "fixed")) | {"single-axis": {}}
        word = str(data["tracking"]).lower()
        if word not in meanings:
            raise KeyProblem(unknown("value", word, meanings), "tracking")
        return data | {"tracking": meanings[word]}


class Lab(Model):
    """Who signs the report."""

    name: Text | None = None
    address: Text | None = None
    signatory: Text | None = None
    report_number: Text | None = None
    logo: Text | None = None
    """A picture's file, relative to the setup file."""


class EarlierChange(Model):
    """An exclusion or a correction that exported samples already hold."""

    id: Literal["exclusion", "correction"]
    message: Text
    specimen: Text | None = None


class Origin(Model):
    """The record that a log was exported from. `heliotest export DIR setup` writes this."""

    record: Text | None = None
    """Its final hash at the time, which the samples alone do not tell."""
    source: Literal["rig", "simulated", "log"]
    changes: tuple[EarlierChange, ...] = ()

    def changes_of(self, specimen: str) -> list[EarlierChange]:
        return [change for change in self.changes if not specimen or change.specimen in (None, specimen)]


@dataclass(frozen=True)
class Calibration:
    """A channel's calibration uncertainty at 95 %: in its own unit, or as a share of the reading."""

    value: float
    relative: bool

    @classmethod
    def read(cls, text: str, channel: str) -> "Calibration":
        number, written = units.split(text.lstrip("± "))
        own = channels.UNITS[channel]
        if number < 0:
            raise ValueError("an uncertainty cannot be negative")
        if written == "%" and own != "%":
            return cls(number / 100, relative=True)
        return cls(units.quantity(f"{number} {written}", "K" if own == "C" else own), relative=False)


class Setup(Model):
    site: Site | None = None
    specimen: Specimen | None = None
    specimens: dict[str, Specimen] | None = None
    fluid: FluidSpec | None = None
    log: LogFormat | None = None
    waive: dict[str, Text] = Field(default_factory=dict)
    uncertainty: dict[str, Text] = Field(default_factory=dict)
    diagnosis: dict[str, Text] = Field(default_factory=dict)
    """Changes to the diagnosis rules, as `--set` makes them."""
    lab: Lab | None = None
    origin: Origin | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if bool(self.specimen) == bool(self.specimens):
            raise ValueError("give either 'specimen' or 'specimens'")
        for name in self.specimens or ():
            # An id becomes a folder's name, and a prefix of channels.
            if not re.fullmatch(r"\w([\w -]{0,62}[\w-])?", name):
                raise KeyProblem("an id may have letters, digits, spaces, - and _", "specimens", name)
            if re.fullmatch(r"(?i)con|prn|aux|nul|(com|lpt)\d", name):
                raise KeyProblem("Windows allows no folder of this name", "specimens", name)
        if len({name.casefold() for name in self.specimens or ()}) < len(self.specimens or ()):
            raise KeyProblem("two ids differ only in case", "specimens")
        for key, text in self.uncertainty.items():
            if (name := channels.name_of(key)) not in channels.UNITS:
                raise KeyProblem(unknown("channel", name, channels.MEASURED), "uncertainty", key)
            try:
                Calibration.read(text, name)
            except ValueError as error:
                raise KeyProblem(str(error), "uncertainty", key) from None
        return self

    @model_validator(mode="after")
    def _check_channels_of_arrays(self) -> Self:
        """A name in the place of a probe's number, as in `irradiance:east`, is an array's."""
        keys = self.log.channels if self.log else {}
        for key in keys:
            common, _, array = key.partition(":")
            if not array or array.isdigit():
                continue
            name, owner = channels.name_of(key), channels.owner_of(key)
            ids = [n for id_, one in self.by_id.items() if owner in (None, id_) for n in one.arrays or ()]
            if array not in ids:
                problem = unknown("array", array, ids)
            elif name not in _OF_AN_ARRAY:
                problem = f"an array may have {', '.join(_OF_AN_ARRAY)}. One with a meter is a specimen"
            elif name in ("inlet", "outlet") and common not in keys and name not in keys:
                problem = f"the heat meter's common '{common}' is needed too"
            else:
                continue
            raise KeyProblem(problem, "log", "channels", key)
        return self

    @cached_property
    def by_id(self) -> dict[str, Specimen]:
        """Every specimen; the only one has the id `SINGLE`."""
        return {SINGLE: self.specimen} if self.specimen else dict(self.specimens or {})

    @property
    def picture_files(self) -> dict[documents.KeyPath, str]:
        """The names of the logo and the photographs, by where they stand in the file."""
        files: dict[documents.KeyPath, str] = {}
        if self.lab and self.lab.logo:
            files["lab", "logo"] = self.lab.logo
        for name, specimen in self.by_id.items():
            owner = ("specimens", name) if name else ("specimen",)
            files |= {(*owner, "photographs", n): one.file for n, one in enumerate(specimen.photographs)}
        return files

    @property
    def has_point_rows(self) -> bool:
        return self.log is not None and self.log.rows == "points"


def load_setup(name: documents.Named, beside: Path | None = None) -> Setup:
    return documents.find(name, SETUPS, "setup", beside).validate(Setup)
