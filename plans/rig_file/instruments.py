"""A rig file's instruments, and where on them a sensor or actuator is connected."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, WithJsonSchema, model_validator

from heliotest.knowledge import units
from heliotest.knowledge.schema import In, KeyProblem, Model, Text


def _known_unit(text: str) -> str:
    units.unit(text)
    return text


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


class Instrument(Model):
    """What is left out is the driver's default."""

    driver: str
    port: Annotated[str, Field(min_length=1)]
    serial: Annotated[SerialSettings | None, WithJsonSchema({"type": ["string", "number"]})] = None
    address: Text | None = None
    timeout: Annotated[float, Field(ge=0.01, le=60), In("s")] | None = None
    model: Text | None = None
    checksum: bool = False
    watchdog: Duration | None = None


class Terminal(Model):
    """A place on an instrument. Its number, times `scale` plus `offset`, is in `unit`."""

    instrument: str | None = None
    channel: Text | None = None
    register_: Annotated[int, Field(ge=0, le=0xFFFF)] | None = Field(default=None, alias="register")
    coil: Annotated[int, Field(ge=0, le=0xFFFF)] | None = None
    encoding: Literal["int16", "uint16", "int32", "uint32", "float32"] | None = None
    word_order: Literal["high-first", "low-first"] | None = None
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
            for key in ("register", "coil")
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
        return self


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
