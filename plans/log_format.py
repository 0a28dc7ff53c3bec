"""The `log` key of a setup file: which column holds what, and what its times mean."""

import codecs
import re
from datetime import datetime
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, WithJsonSchema, field_validator, model_validator

from heliotest.knowledge import channels, times, units
from heliotest.knowledge.errors import unknown
from heliotest.knowledge.schema import KeyProblem, Model, Seconds, Text

DATE_ORDERS = {"day-first": "dmy", "month-first": "mdy", "year-first": "ymd"}
DECIMAL_MARKS = {"point": ".", "comma": ","}
VOLUME_FLOW = "m3/s"
COUNTED = {"power": ("J",), "flow": ("m3", "kg")}
"""The channels that may be logged as a running total, with the kinds of unit that then say so."""
_LOGGED = channels.MEASURED | channels.TABLE
_KEY = re.compile(r"(?:[^.:@]+\.)?\w+(?::\w+)?")
_NAME = {"type": ["string", "integer"]}


def _listed(value: Any) -> Any:
    if value is None:
        return None
    items = value if isinstance(value, list | tuple) else [value]
    return [str(item) if isinstance(item, int) else item for item in items]


Columns = Annotated[
    tuple[str, ...],
    Field(min_length=1),
    BeforeValidator(_listed),
    WithJsonSchema({"anyOf": [_NAME, {"type": "array", "items": _NAME}]}),
]
"""Headers, or numbers from 1."""


class LogTime(Model):
    column: Columns | None = None
    """The column or columns that hold the time. If left out, they are detected."""
    zone: Text | None = None
    marks: Literal["instant", "start", "end"] = "instant"
    format: str | None = None
    unit: str | None = None
    origin: Text | None = None

    @model_validator(mode="before")
    @classmethod
    def _refuse_blanks(cls, data: Any) -> Any:
        return _without_blanks(data)

    @field_validator("zone")
    @classmethod
    def _check_zone(cls, name: str) -> str:
        times.zone(name)
        return name

    @field_validator("format")
    @classmethod
    def _check_format(cls, text: str) -> str:
        if "%" not in text and text not in DATE_ORDERS:
            raise ValueError(f"write {', '.join(DATE_ORDERS)}, or a pattern such as '%d/%m/%Y %H:%M:%S'")
        codes = re.findall("%(.?)", text)
        for code in codes:
            if code == "" or code not in "aAbBdfHIjmMpSyYzZ%" or (code != "%" and codes.count(code) > 1):
                raise ValueError(f"'%{code}' is unknown or repeated; a pattern is like '%d/%m/%Y %H:%M:%S'")
        return text

    @field_validator("unit")
    @classmethod
    def _check_unit(cls, text: str) -> str:
        units.convert(1.0, text, "s")
        return text

    @field_validator("origin")
    @classmethod
    def _check_origin(cls, text: str) -> str:
        try:
            year = datetime.fromisoformat(text).year
        except ValueError:
            year = 0
        if not 1899 <= year < 2200:
            raise ValueError(f"'{text}' is not a time; write it like 2024-06-03T09:00")
        return text


class LogChannel(Model):
    """The column's number times `scale`, plus `offset`, is in `unit`."""

    column: Columns
    unit: Text | None = None
    scale: float = 1.0
    offset: float = 0.0
    at: Literal["inlet", "outlet"] = "inlet"
    marks: Literal["instant", "start", "end"] | None = None
    """Where its logger stamps otherwise than `time.marks` says."""
    step: Seconds | None = None
    """The time between the sensor's own readings, where the log repeats or interpolates them."""

    def _is_like(self, *others: str) -> bool:
        return units.unit(self.unit or "1").dimension in [units.unit(other).dimension for other in others]

    @property
    def is_counter(self) -> bool:
        return self._is_like(*COUNTED["power"], *COUNTED["flow"])

    @property
    def is_volume_flow(self) -> bool:
        return self._is_like(VOLUME_FLOW, "m3")


class LogFormat(Model):
    time: LogTime = Field(default_factory=LogTime)
    rows: Literal["samples", "points"] = "samples"
    specimen: Text | None = None
    channels: Annotated[dict[str, LogChannel], Field(min_length=1)]
    decimal: Literal["point", "comma"] | None = None
    encoding: str | None = None
    sheet: Text | None = None
    missing: Annotated[
        tuple[float, ...], BeforeValidator(_listed), WithJsonSchema({"type": ["number", "array"]})
    ] = ()
    """The logger's own codes for no reading."""
    hold: Seconds | None = None
    """Where only changes are written: the longest time for which a reading holds. 0 s holds none."""
    array: int | None = None
    """Of a Campbell array file: the array to read."""

    @model_validator(mode="before")
    @classmethod
    def _refuse_blanks(cls, data: Any) -> Any:
        return _without_blanks(data)

    @field_validator("encoding")
    @classmethod
    def _check_encoding(cls, name: str) -> str:
        return checked_encoding(name)

    @model_validator(mode="after")
    def _check_channels(self) -> Self:
        for key, channel in self.channels.items():
            name = channels.name_of(key)
            if name not in _LOGGED or not _KEY.fullmatch(key):
                raise KeyProblem(
                    unknown("channel", key if name in _LOGGED else name, _LOGGED), "channels", key
                )
            if name in channels.TABLE and name != "efficiency" and self.rows != "points":
                raise KeyProblem(f"{name} belongs to a table of points: set 'rows: points'", "channels", key)
            if ":" in key and len(channel.column) > 1:
                raise KeyProblem("one probe has one column", "channels", key, "column")
            if channel.scale == 0:
                raise KeyProblem("a scale of 0 would erase the readings", "channels", key, "scale")
            if problem := _unit_problem(name, channel):
                raise KeyProblem(problem, "channels", key, "unit")
            if channel.is_counter and self.rows == "points":
                raise KeyProblem("a table of points needs a rate, and not a counter", "channels", key, "unit")
        if self.specimen is not None and self.rows != "points":
            raise KeyProblem(
                "only a table has a column of ids; name samples' channels like A.tank", "specimen"
            )
        return self


def checked_encoding(name: str) -> str:
    try:
        "".encode(name)
        return codecs.lookup(name).name
    except (LookupError, ValueError):
        raise ValueError(f"unknown encoding '{name}'; use a name such as cp1252 or shift-jis") from None


def _without_blanks(data: Any) -> Any:
    for key, value in data.items() if isinstance(data, dict) else ():
        if value is None:
            raise KeyProblem("this is blank; fill it in", key)
    return data


def _unit_problem(name: str, channel: LogChannel) -> str | None:
    own = _LOGGED[name]
    if channel.unit is None:
        return None if own == "1" else f"fill in the column's unit, such as {own}"
    try:
        if not (name == "flow" and channel.is_volume_flow) and not channel._is_like(*COUNTED.get(name, ())):
            units.convert(1.0, channel.unit, own)
    except units.UnitError as error:
        return str(error)
    return None
