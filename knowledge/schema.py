"""What the schemas of all YAML files share."""

from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PrivateAttr,
    WithJsonSchema,
    model_validator,
)

from heliotest.knowledge import units
from heliotest.knowledge.errors import Place, unknown

if TYPE_CHECKING:
    from heliotest.knowledge.documents import Document


class KeyProblem(ValueError):
    """Raised in a validator, to point at a key below the value that it checks."""

    def __init__(self, message: str, *path: str | int) -> None:
        super().__init__(message)
        self.path = path


class Model(BaseModel):
    """A mapping in a YAML file. Scalars arrive as text; an unknown key is an error."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)
    _document: "Document | None" = PrivateAttr(default=None)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, data: Any) -> Any:
        if isinstance(data, dict) and cls.model_config.get("extra") == "forbid":
            keys = [field.alias or name for name, field in cls.model_fields.items()]
            for key in data:
                if key not in keys:
                    raise KeyProblem(unknown("key", key, keys), key)
        return data

    def _bound_to(self, document: "Document") -> Self:
        self._document = document
        return self

    @property
    def document(self) -> "Document":
        """The file that a top-level model was read from."""
        if self._document is None:
            raise LookupError(f"this {type(self).__name__} was not read from a file")
        return self._document

    def place(self, *path: str | int) -> Place:
        """Where a key stands in that file, for an error that is found later."""
        return self._document.place(*path) if self._document else Place()


class In:
    """`Annotated[float, In("m2")]` reads `21.7 ft2` into m2. A Python number is taken to be in that unit."""

    def __init__(self, unit: str) -> None:
        self.unit = unit

    def _read(self, value: Any) -> Any:
        return units.quantity(value, self.unit) if isinstance(value, str) else value

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> Any:
        return BeforeValidator(self._read).__get_pydantic_core_schema__(source, handler)

    def __get_pydantic_json_schema__(self, schema: Any, handler: Any) -> Any:
        if self.unit in ("1", "deg"):
            return {"type": ["string", "number"]}
        return {"type": "string", "description": f"A number with a unit, such as {self.unit}"}


Celsius = Annotated[float, Field(gt=-units.ZERO_CELSIUS), In("C")]
Seconds = Annotated[float, Field(ge=0), In("s")]
Degrees = Annotated[float, In("deg")]
Metres = Annotated[float, Field(gt=0), In("m")]
Area = Annotated[float, Field(gt=0), In("m2")]
Speed = Annotated[float, Field(ge=0), In("m/s")]
Ratio = Annotated[float, In("1")]
Text = Annotated[str, WithJsonSchema({"type": ["string", "number", "boolean"]})]
"""Text that YAML may show as a number, or as `off`."""
