"""The trees that rule files' expressions become. All values are in base units."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property

from heliotest.knowledge import units
from heliotest.knowledge.expressions.evaluate import ArrayFunction, over_arrays
from heliotest.knowledge.units import Dimension, Unit


class ExpressionError(ValueError):
    pass


_USUAL_UNITS = (
    *("1", "K", "s", "deg", "m/s", "W/m2", "kg/s", "W", "Pa", "MJ/m2", "m3/s", "K/h", "kg/(s m2)"),
    *("m2 K/W", "W/(m2 K)", "K m2/MJ", "W/K", "m2", "m3", "kg", "m", "J/(kg K)", "J/(m2 K)", "K s", "1/s"),
)


@dataclass(frozen=True)
class Kind:
    """What a value measures."""

    dimension: Dimension = units.NONE
    absolute: bool = False
    """A temperature, and not a difference of two."""

    @classmethod
    def of(cls, unit: Unit) -> "Kind":
        return cls(unit.dimension, unit.zero is not None)

    def times(self, other: "Kind", power: float = 1) -> "Kind":
        return Kind(tuple(a + power * b for a, b in zip(self.dimension, other.dimension, strict=True)))

    @property
    def usual_unit(self) -> str | None:
        if self.absolute:
            return "C"
        return next((text for text in _USUAL_UNITS if units.unit(text).dimension == self.dimension), None)

    def __str__(self) -> str:
        names = {"C": "a temperature (C)", "K": "a temperature difference (K)", "1": "a plain number or %"}
        usual = self.usual_unit
        return names.get(usual or "", f"in {usual or 'another unit'}")


PLAIN = Kind()
DURATION = Kind(units.TIME)


@dataclass(frozen=True)
class Node:
    """`role` is `number`, `channel`, `fact`, `span`, `curve`, `function` or `statistic`.

    Equal keys mean equal values.
    """

    role: str
    name: str
    kind: Kind
    key: str
    value: float = 1.0
    """A number's value; for a name, the scale from its own unit to the base unit."""
    args: tuple["Node", ...] = ()
    span: "Node | None" = None
    """Of a statistic: how far back from the window's end it reaches, or a named span."""

    @cached_property
    def over_arrays(self) -> ArrayFunction:
        """Evaluates this node, given a source of its leaves."""
        return over_arrays(self)

    def walk(self) -> Iterator["Node"]:
        yield self
        for arg in self.args:
            yield from arg.walk()

    def essentials(self) -> Iterator["Node"]:
        """The nodes without which this one is unknown: `otherwise` needs only its last argument."""
        yield self
        for arg in self.args[-1:] if self.name == "otherwise" else self.args:
            yield from arg.essentials()

    def needs(self, role: str) -> set[str]:
        return {node.name for node in self.essentials() if node.role == role}


def number(value: float, kind: Kind = PLAIN, unit: str = "") -> Node:
    return Node("number", unit, kind, repr(value), value)


@dataclass(frozen=True)
class Vocabulary:
    """The names that expressions may use, each with its unit."""

    facts: Mapping[str, str] = field(default_factory=dict)
    """Values that hold throughout."""
    window_facts: Mapping[str, str] = field(default_factory=dict)
    """Values that may differ from window to window, and so cannot stand inside a statistic."""
    channels: Mapping[str, str] = field(default_factory=dict)
    """Series, which only statistics can read."""
    statistics: frozenset[str] = frozenset()
    spans: frozenset[str] = frozenset()
    """Named parts of an event window."""
    curves: Mapping[str, tuple[str, str]] = field(default_factory=dict)
    """Properties of the specimen that take an argument: its unit, and the result's."""
