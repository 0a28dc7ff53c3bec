"""Reads an expression. Rule files are data: only the forms named here exist, and nothing is executed."""

import ast
import math
import re
import warnings
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import pairwise

from heliotest.knowledge import units
from heliotest.knowledge.errors import Place, unknown
from heliotest.knowledge.expressions.kinds import FUNCTIONS, STATISTICS, function_kind, statistic_kind
from heliotest.knowledge.expressions.tree import DURATION, ExpressionError, Kind, Node, Vocabulary, number

MAX_LENGTH = 1000
MAX_NODES = 2000
MAX_DEPTH = 60

_OPERATORS: dict[type[ast.AST], str] = {
    **{ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "**"},
    **{ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">=", ast.Eq: "==", ast.NotEq: "!="},
    **{ast.And: "and", ast.Or: "or", ast.Not: "not", ast.USub: "negative"},
}
_WORD = r"(?!(?:and|or|not)\b)[A-Za-z%°µ][\w²³°]*(?:\^-?\d)?"
_FACTOR = rf"(?:{_WORD}|\({_WORD}(?: {_WORD})*\))"
_UNIT = rf"{_WORD}(?:(?: (?={_WORD})|/){_FACTOR})*"
_TOKEN = re.compile(
    rf"(?P<name>[A-Za-z_]\w*(?:-[A-Za-z]\w*)*)|(?P<number>{units.NUMBER})\s*(?P<unit>{_UNIT})?"
)


@dataclass(frozen=True)
class Definition:
    """A named expression of a rule file."""

    text: str
    place: Place = field(default_factory=Place)


def _as_quantity(text: str) -> Node | None:
    """Alone, a quantity may spell its unit with minus signs: `700 W m-2`."""
    try:
        value, written = units.split(text)
        unit = units.unit(written)
    except units.UnitError:
        return None
    spelled = "-" in written and written[0].isalpha() and "*" not in written
    return number(unit.to_base(value), Kind.of(unit), written) if spelled else None


def written_units(text: str) -> list[str]:
    if quantity := _as_quantity(text):
        return [quantity.name]
    return [token["unit"] for token in _TOKEN.finditer(text) if token["unit"]]


@dataclass(frozen=True)
class _Mode:
    span: Node | None
    within_statistic: bool = False
    period: bool = False
    """In a period, `max` and `min` skip what is unknown, which leaves a standard's fixed minimum."""
    expanding: tuple[str, ...] = ()
    depth: int = 0


@lru_cache(maxsize=512)
def _parsed(*words: Hashable) -> dict[tuple[str, _Mode], Node]:
    """The trees read so far with the same names and definitions. A command compiles its rules many times."""
    return {}


class Parser:
    """Parses a rule file's expressions into `Node` trees for the compiler, checking names and units."""

    def __init__(self, vocabulary: Vocabulary, definitions: Mapping[str, Definition] | None = None) -> None:
        self.vocabulary = vocabulary
        self.definitions = {name.replace("-", "_"): value for name, value in (definitions or {}).items()}
        self._facts = {**vocabulary.facts, **vocabulary.window_facts}
        self._names = {*self._facts, *vocabulary.channels, *self.definitions, *vocabulary.spans}
        parts = (vocabulary.facts, vocabulary.window_facts, vocabulary.channels, vocabulary.curves)
        self._parsed = _parsed(
            *(tuple(part.items()) for part in parts),
            frozenset(vocabulary.statistics),
            frozenset(vocabulary.spans),
            tuple((name, definition.text) for name, definition in self.definitions.items()),
        )
        self._literals: list[Node] = []
        self._nodes = 0

    def value(self, text: str, span: Node | None = None) -> Node:
        """One value for each window; statistics cover `span`, or else the data period."""
        return self._top(text, _Mode(span))

    def series(self, text: str) -> Node:
        """One value for each sample."""
        return self._top(text, _Mode(None, within_statistic=True))

    def period(self, text: str) -> Node:
        """A length of time, or a named span."""
        return self._checked_period(self._top(text, _Mode(None, period=True)))

    def _top(self, text: str, mode: _Mode) -> Node:
        if (node := self._parsed.get((text, mode))) is None:
            self._nodes = 0
            node = self._parsed[text, mode] = self._read(text, mode)
        return node

    @staticmethod
    def _checked_period(node: Node) -> Node:
        if node.kind != DURATION:
            raise ExpressionError(f"a period is a time, such as '5 min', and this is {node.kind}")
        if any(part.role == "span" for part in node.walk()) and node.role != "span":
            raise ExpressionError("a named span stands alone")
        return node

    def _read(self, text: str, mode: _Mode) -> Node:
        if len(text) > MAX_LENGTH:
            raise ExpressionError(f"an expression may have {MAX_LENGTH} characters at most")
        if re.fullmatch(r"\s*-?\d+,\d+[^(]*", text):
            raise ExpressionError(f"'{text}' has a comma; write a decimal point, and no thousands mark")
        if quantity := _as_quantity(text):
            return quantity
        source = _TOKEN.sub(self._as_python, " ".join(text.replace("−", "-").split())).replace("^", "**")
        try:
            with warnings.catch_warnings(action="ignore"):
                tree = ast.parse(source.strip().replace("#", "?"), mode="eval")
        except (SyntaxError, ValueError, MemoryError, RecursionError):
            hint = "a bracket is not closed" if text.count("(") != text.count(")") else "check its signs"
            raise ExpressionError(f"cannot read the expression '{text}': {hint}") from None
        return self._node(tree.body, mode)

    def _as_python(self, token: re.Match[str]) -> str:
        if name := token["name"]:
            joined = name.replace("-", "_")
            subtraction = joined not in self._names and all(part in self._names for part in name.split("-"))
            return name if subtraction else joined
        written = token["unit"] or ""
        try:
            unit = units.unit(written)
        except units.UnitError as error:
            hint = " To multiply or divide, write ' * ' or ' / '."
            names = self._names.intersection(re.split(r"[ /()]", written))
            raise ExpressionError(f"{error}{hint if names else ''}") from None
        if not math.isfinite(value := float(token["number"])):
            raise ExpressionError(f"{token['number']} is too large")
        self._literals.append(number(unit.to_base(value), Kind.of(unit), written))
        return f" _{len(self._literals) - 1} "

    def _node(self, tree: ast.expr, mode: _Mode) -> Node:
        self._nodes += 1
        if self._nodes > MAX_NODES or mode.depth > MAX_DEPTH:
            raise ExpressionError("this expression is too large")
        mode = replace(mode, depth=mode.depth + 1)
        match tree:
            case ast.Name(id=name):
                return self._name(name, mode)
            case ast.UnaryOp(op=ast.UAdd(), operand=operand):
                return self._node(operand, mode)
            case ast.UnaryOp(op=op, operand=operand) if type(op) in _OPERATORS:
                return self._apply(_OPERATORS[type(op)], self._node(operand, mode))
            case ast.BinOp(left=left, op=op, right=right) if type(op) in _OPERATORS:
                return self._apply(_OPERATORS[type(op)], self._node(left, mode), self._node(right, mode))
            case ast.BoolOp(op=op, values=values):
                return self._apply(_OPERATORS[type(op)], *(self._node(value, mode) for value in values))
            case ast.Compare(left=left, ops=ops, comparators=rest) if all(type(o) in _OPERATORS for o in ops):
                # A middle side is worked out twice, so it counts twice: nested, that doubles at each level.
                links = [
                    self._apply(_OPERATORS[type(op)], self._node(one, mode), self._node(other, mode))
                    for op, (one, other) in zip(ops, pairwise((left, *rest)), strict=True)
                ]
                return links[0] if len(links) == 1 else self._apply("and", *links)
            case ast.Call(func=ast.Name(id=name)):
                return self._call(name, tree, mode)
        raise ExpressionError("an expression holds only numbers, names, functions, comparisons and + - * / ^")

    def _name(self, name: str, mode: _Mode) -> Node:
        if re.fullmatch(r"_\d+", name) and int(name[1:]) < len(self._literals):
            return self._literals[int(name[1:])]
        if name in self.definitions:
            return self._expand(name, mode)
        if name in self.vocabulary.spans and mode.period:
            return Node("span", name, DURATION, name)
        if name in self.vocabulary.channels and mode.within_statistic:
            role, unit = "channel", units.unit(self.vocabulary.channels[name])
        elif name in self.vocabulary.window_facts and mode.within_statistic:
            raise ExpressionError(f"'{name}' belongs to a whole window: use it outside the statistic")
        elif name in self._facts:
            role, unit = "fact", units.unit(self._facts[name])
        elif name in self.vocabulary.channels:
            raise ExpressionError(f"'{name}' has many readings: take a statistic, such as mean({name})")
        else:
            raise ExpressionError(unknown("name", name, self._names - {name}))
        return Node(role, name, Kind.of(unit), name, unit.scale)

    def _expand(self, name: str, mode: _Mode) -> Node:
        if name in mode.expanding:
            raise ExpressionError(f"'{name}' is defined by itself: {' -> '.join((*mode.expanding, name))}")
        definition = self.definitions[name]
        try:
            return self._read(definition.text, replace(mode, expanding=(*mode.expanding, name)))
        except ExpressionError as error:
            raise definition.place.error(f"{name.replace('_', '-')}: {error}") from None

    def _call(self, name: str, tree: ast.Call, mode: _Mode) -> Node:
        statistic = name in self.vocabulary.statistics and (name not in FUNCTIONS or len(tree.args) < 2)
        if name in self.vocabulary.curves:
            return self._curve(name, tree, mode)
        if not statistic and name not in FUNCTIONS:
            known = {*FUNCTIONS, *self.vocabulary.statistics, *self.vocabulary.curves}
            raise ExpressionError(unknown("function", name, known))
        least, most = (STATISTICS if statistic else FUNCTIONS)[name]
        if not least <= len(tree.args) <= most:
            count = f"{least} or more" if most > 3 else f"{least}" if least == most else f"{least} or {most}"
            raise ExpressionError(f"'{name}' takes {count} argument(s), not {len(tree.args)}")
        if any(not statistic or keyword.arg != "over" for keyword in tree.keywords):
            raise ExpressionError("the only named argument is a statistic's 'over'")
        if statistic:
            return self._statistic(name, tree, mode)
        if name == "means" and not (mode.within_statistic and "interval" in self.vocabulary.statistics):
            raise ExpressionError("'means' stands inside a statistic of samples: sd(means(inlet, 30 s))")
        lenient = mode.period and name in ("max", "min")
        return self._apply(f"f{name}" if lenient else name, *(self._node(arg, mode) for arg in tree.args))

    def _curve(self, name: str, tree: ast.Call, mode: _Mode) -> Node:
        takes, gives = (Kind.of(units.unit(text)) for text in self.vocabulary.curves[name])
        args = tuple(self._node(arg, mode) for arg in tree.args)
        if mode.within_statistic or [(arg.role, arg.kind) for arg in args] != [("number", takes)]:
            raise ExpressionError(f"'{name}' stands outside statistics, and takes one fixed value, {takes}")
        return Node("curve", name, gives, f"{name}({args[0].key})", args=args)

    def _statistic(self, name: str, tree: ast.Call, mode: _Mode) -> Node:
        if mode.within_statistic or mode.period:
            raise ExpressionError(
                f"'{name}' cannot stand inside a {'period' if mode.period else 'statistic'}"
            )
        span = mode.span
        if tree.keywords:
            span = self._checked_period(self._node(tree.keywords[0].value, replace(mode, period=True)))
        series = [self._node(arg, replace(mode, within_statistic=True)) for arg in tree.args[:1]]
        args = (*series, *(self._node(arg, mode) for arg in tree.args[1:]))
        key = f"{name}({','.join(arg.key for arg in args)})@{span.key if span else 'data'}"
        return Node("statistic", name, statistic_kind(name, args), key, args=args, span=span)

    @staticmethod
    def _apply(name: str, *args: Node) -> Node:
        if name == "negative" and args[0].role == "number":
            # The sign belongs to the reading: -10 F is not minus what 10 F is.
            unit = units.unit(args[0].name)
            return number(unit.to_base(0.0 - unit.from_base(args[0].value)), args[0].kind, args[0].name)
        key = f"{name}[{','.join(arg.key for arg in args)}]"
        return Node("function", name, function_kind(name, args), key, args=args)
