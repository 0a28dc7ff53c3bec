"""Which functions and statistics exist, and what kind of value each gives."""

from collections.abc import Sequence

from heliotest.knowledge import units
from heliotest.knowledge.expressions.tree import DURATION, PLAIN, ExpressionError, Kind, Node

_MANY = 50
FUNCTIONS: dict[str, tuple[int, int]] = {
    **dict.fromkeys(("abs", "sqrt", "round", "ln", "exp", "cos", "sin", "kelvin", "known"), (1, 1)),
    **dict.fromkeys(("max", "min", "otherwise", "nearest"), (2, _MANY)),
    "means": (2, 2),
    "when": (3, 3),
}
"""Each with its least and most arguments."""

STATISTICS: dict[str, tuple[int, int]] = {
    **dict.fromkeys(("mean", "median", "min", "max", "first", "last", "sd", "range", "deviation"), (1, 1)),
    **dict.fromkeys(("change", "rate", "slope", "integral", "sum", "distinct", "widest_gap"), (1, 1)),
    **dict.fromkeys(("count", "missing"), (0, 1)),
    "interval": (0, 0),
    "pairs": (2, 2),
    "levels": (2, 3),
}
_COMMON = {"mean", "median", "min", "max", "first", "last", "sd", "range", "deviation", "change", "count"}
OVER_SAMPLES = frozenset({*_COMMON, "rate", "slope", "integral", "missing", "interval"})
OVER_POINTS = frozenset({*_COMMON, "sum", "distinct", "widest_gap", "pairs", "levels"})
OVER_ROW = frozenset({"mean", "median", "min", "max", "missing"})
"""Those that a finished point's row can answer; the others need its samples."""

COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
_DIFFERENCE = Kind(units.TEMPERATURE)


def _fits(arg: Node, kind: Kind) -> bool:
    return arg.kind == kind or (arg.key == "0.0" and arg.kind == PLAIN and not kind.absolute)


def _common(what: str, args: Sequence[Node]) -> Kind:
    kind = next((arg.kind for arg in args if arg.kind != PLAIN), PLAIN)
    for arg in args:
        if not _fits(arg, kind):
            raise ExpressionError(f"'{what}' mixes units: one value is {kind}, another {arg.kind}")
    return kind


def _require(name: str, arg: Node, kind: Kind) -> None:
    if not _fits(arg, kind):
        raise ExpressionError(f"'{name}' needs a value that is {kind}, and this one is {arg.kind}")


def _sum_kind(name: str, left: Node, right: Node) -> Kind:
    if left.kind.dimension == right.kind.dimension == units.TEMPERATURE:
        # Adding two temperatures is allowed, so that a rule can take their mean.
        either, one = left.kind.absolute or right.kind.absolute, left.kind.absolute != right.kind.absolute
        return Kind(units.TEMPERATURE, either if name == "+" else one)
    return _common(name, (left, right))


def function_kind(name: str, args: Sequence[Node]) -> Kind:
    first = args[0]
    if name in ("+", "-"):
        return _sum_kind(name, *args)
    if name == "/" and args[1].kind == PLAIN:
        return first.kind
    if name in ("*", "/"):
        return first.kind.times(args[1].kind, 1 if name == "*" else -1)
    if name == "**":
        if args[1].role != "number" or args[1].kind != PLAIN:
            raise ExpressionError("an exponent must be a plain number")
        return PLAIN.times(first.kind, args[1].value)
    if name == "sqrt":
        return PLAIN.times(first.kind, 0.5)
    if name in COMPARISONS:
        _common(name, args)
        return PLAIN
    if name in ("and", "or", "not", "round", "ln", "exp", "cos", "sin"):
        for arg in args:
            _require(name, arg, Kind(units.ANGLE) if name in ("cos", "sin") else PLAIN)
        return PLAIN
    if name == "kelvin":
        _require(name, first, Kind(units.TEMPERATURE, absolute=True))
        return _DIFFERENCE
    if name == "means":
        if args[1].role != "number" or args[1].kind != DURATION or args[1].value <= 0:
            raise ExpressionError("'means' takes a fixed time, as in means(inlet, 30 s)")
        return first.kind
    if name == "when":
        _require(name, first, PLAIN)
        return _common(name, args[1:])
    return PLAIN if name == "known" else _common(name, args)


def statistic_kind(name: str, args: Sequence[Node]) -> Kind:
    if name == "interval":
        return DURATION
    if name in ("pairs", "levels"):
        _require(name, args[1], Kind(args[0].kind.dimension))
    if name in ("count", "missing", "distinct", "pairs", "levels"):
        return PLAIN
    kind = args[0].kind
    if name in ("rate", "slope", "integral"):
        return kind.times(DURATION, 1 if name == "integral" else -1)
    return Kind(kind.dimension) if name in ("sd", "range", "deviation", "change", "widest_gap") else kind
