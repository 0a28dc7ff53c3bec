"""A rig file's instruments, and where on them a sensor or actuator is connected."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, WithJsonSchema, model_validator

from heliotest.knowledge import units
from heliotest.knowledge.schema import In, KeyProblem, Model, Text
from heliotest.plans.log_format import LogTime, checked_encoding


def _known_unit(text: str) -> str:
    units.unit(text)
    return text


PLACEHOLDER = re.compile(r"\{(value(?::\+?0?\d?\.\df)?|hex|channel|channels|count|type)\}")


def _sendable(text: str) -> str:
    if not re.fullmatch(r"[ -~]+", text):
        raise ValueError("a command or reply is one line of plain ASCII")
    if wrong := re.search(r"\{[\w:.+]*\}", PLACEHOLDER.sub("#", text)):
        raise ValueError(f"cannot fill in {wrong[0]}; write {{value}}, {{value:.2f}} or {{hex}}")
    return text


def _upper_case(given: Any) -> Any:
    return given.upper() if isinstance(given, str) else given


Template = Annotated[Text, AfterValidator(_sendable)]
Commands = Annotated[
    tuple[Template, ...],
    BeforeValidator(lambda given: [given] if isinstance(given, str) else given),
    WithJsonSchema({"type": ["string", "array"], "items": {"type": "string"}}),
]
Address = Annotated[int, Field(ge=0, le=0xFFFF)]
UnitText = Annotated[Text, AfterValidator(_known_unit)]
Duration = Annotated[float, Field(gt=0), In("s")]
_SETTINGS = re.compile(r"(\d+)[ ,]*(?:([78])[- ,]?([NEO])[- ,]?([12]))?[ ,]*(xonxoff|rtscts|none)?", re.I)


class SerialSettings(Model):
    """Written as `19200 8E1`, optionally followed by `xonxoff`, `rtscts` or `none`."""

    baud: Annotated[int, Field(ge=50, le=12_000_000)]
    data_bits: Annotated[int, Field(ge=7, le=8)] | None = None
    parity: Literal["N", "E", "O"] | None = None
    stop_bits: Annotated[int, Field(ge=1, le=2)] | None = None
    handshake: Literal["xonxoff", "rtscts", "none"] | None = None

    @model_validator(mode="before")
    @classmethod
    def _read_text(cls, data: Any) -> Any:
        if not isinstance(data, str):
            return data
        if not (match := _SETTINGS.fullmatch(re.sub(r"(?i)(?<=xon)/|(?<=rts)/", "", data.strip()))):
            raise ValueError(f"cannot read '{data}'; write it like '19200 8E1' or '57600 8N1 xonxoff'")
        baud, bits, parity, stop, handshake = match.groups()
        parts = (baud, bits, parity and parity.upper(), stop, handshake and handshake.lower())
        return dict(zip(cls.model_fields, parts, strict=True))

    def over(self, defaults: "SerialSettings") -> "SerialSettings":
        return defaults.model_copy(update=self.model_dump(exclude_none=True))

    def __str__(self) -> str:
        frame = f" {self.data_bits}{self.parity}{self.stop_bits}" if self.parity else ""
        return f"{self.baud}{frame}" + (f" {self.handshake}" if self.handshake else "")


class Connection(Model):
    """How to talk to an instrument. What is left out is its profile's or its driver's default."""

    serial: Annotated[SerialSettings | None, WithJsonSchema({"type": ["string", "number"]})] = None
    address: Text | None = None
    timeout: Annotated[float, Field(ge=0.01, le=60), In("s")] | None = None
    checksum: bool = False
    setup: Commands = ()
    terminator: Annotated[Literal["LF", "CR", "CRLF"] | None, BeforeValidator(_upper_case)] = None


class Instrument(Connection):
    """It has a `driver` or a `profile`. With both, the profile's table is used over that driver."""

    driver: str | None = None
    profile: Annotated[str, Field(min_length=1)] | None = None
    port: Annotated[str, Field(min_length=1)] = ""
    path: Annotated[str, Field(min_length=1)] | None = None
    """Of a growing log, in place of a port. It and the next four keys are for the driver `log-file`."""
    time: LogTime | None = None
    decimal: Literal["point", "comma"] | None = None
    encoding: Annotated[str, AfterValidator(checked_encoding)] | None = None
    array: int | None = None
    model: Text | None = None
    watchdog: Duration | None = None
    safe_mode: bool = False

    @model_validator(mode="after")
    def _check_kind(self) -> Self:
        if self.driver is None and self.profile is None:
            raise ValueError("'driver' is missing; give that, or a 'profile'")
        if bool(self.port) == bool(self.path):
            key = "path" if self.driver == "log-file" else "port"
            raise ValueError(f"give only its '{key}'" if self.port else f"'{key}' is missing")
        return self


class Place(Model):
    """A place on an instrument. Its number, times `scale` plus `offset`, is in `unit`."""

    channel: Text | None = None
    register_: Address | None = Field(default=None, alias="register")
    coil: Address | None = None
    encoding: Literal["int16", "uint16", "int32", "uint32", "float32"] | None = None
    word_order: Literal["high-first", "low-first"] | None = None
    byte_order: Literal["high-first", "low-first"] | None = None
    query: Template | None = None
    reply: Template | None = None
    field: Annotated[Text, Field(min_length=1)] | None = None
    scale: float = 1.0
    offset: float = 0.0
    unit: UnitText | None = None

    @model_validator(mode="before")
    @classmethod
    def _read_hexadecimal(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        hexadecimal = {
            key: int(data[key], 16)
            for key in ("register", "coil", "divisor")
            if re.fullmatch(r"0[xX][0-9a-fA-F]+", str(data.get(key)))
        }
        return data | hexadecimal

    @model_validator(mode="after")
    def _check_terminal(self) -> Self:
        if self.scale == 0:
            raise KeyProblem("a scale cannot be 0", "scale")
        if sum(place is not None for place in (self.channel, self.register_, self.coil)) > 1:
            raise ValueError("give only one of 'channel', 'register' and 'coil'")
        if self.encoding in ("int32", "uint32", "float32") and self.word_order is None:
            raise KeyProblem("a 32-bit number needs a 'word_order': high-first or low-first", "encoding")
        if self.field and re.fullmatch(r"0+|-\d+", self.field):
            raise KeyProblem("fields are counted from 1", "field")
        return self


class Source(Place):
    """A place that is read."""

    function: Annotated[int, Field(ge=1, le=4)] | None = None
    divisor: Address | None = None
    missing: tuple[float, ...] = ()
    column: Annotated[Text, Field(min_length=1)] | None = None


def written_unit(text: str) -> str:
    return units.split(text)[1] or "1"


def read_pair(pair: tuple[str, str], unit: str, key: str) -> tuple[float, float]:
    """The two ends of a range, in `unit`."""
    try:
        low, high = (units.quantity(text, unit) for text in pair)
    except units.UnitError as error:
        raise KeyProblem(str(error), key) from None
    if low == high:
        raise KeyProblem("its two ends are equal", key)
    return low, high
