"""Turns a test's rules into checked trees, in an order in which each comes after those it reads."""

import itertools
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from graphlib import CycleError, TopologicalSorter

from heliotest.knowledge import units
from heliotest.knowledge.errors import Place, unknown
from heliotest.knowledge.expressions.evaluate import ArrayFunction, FloatFunction, over_arrays, over_floats
from heliotest.knowledge.expressions.parser import Definition, Parser
from heliotest.knowledge.expressions.tree import PLAIN, ExpressionError, Kind, Node, Vocabulary, number
from heliotest.knowledge.rulebook.decisions import ACCEPTED
from heliotest.knowledge.rulebook.files import RuleFile
from heliotest.knowledge.rulebook.merging import is_bare_number
from heliotest.knowledge.rulebook.schema import Formula, RuleSpec


@dataclass(frozen=True)
class Criterion:
    id: str
    """With `each`, the id in the file and the values: `points-per-inlet (30 %)`."""
    rule: str
    """The id in the file."""
    spec: RuleSpec
    place: Place
    measure: Node
    low: Node | None
    high: Node | None
    unit: units.Unit
    where: Node | None = None
    about: Mapping[str, float] = field(default_factory=dict)
    says: str = ""

    @property
    def nodes(self) -> list[Node]:
        return [node for node in (self.measure, self.low, self.high, self.where) if node]

    def needs(self, role: str) -> set[str]:
        return {name for node in self.nodes for name in node.needs(role)}

    @cached_property
    def _sides(self) -> tuple[Node, Node, Node]:
        return self.measure, self.low or number(-float("inf")), self.high or number(float("inf"))

    @cached_property
    def over_arrays(self) -> tuple[ArrayFunction, ...]:
        """The measure, the lower limit and the upper one, in base units."""
        return tuple(map(over_arrays, self._sides))

    @cached_property
    def over_floats(self) -> tuple[FloatFunction, ...]:
        return tuple(map(over_floats, self._sides))


@dataclass(frozen=True)
class Logic:
    """`all`, `any`, `not`, or `unless`, which fails where a part passes and passes otherwise."""

    operator: str
    parts: tuple["str | Logic", ...]

    @cached_property
    def inputs(self) -> tuple[str, ...]:
        nested = ([part] if isinstance(part, str) else part.inputs for part in self.parts)
        return tuple(dict.fromkeys(itertools.chain.from_iterable(nested)))


@dataclass(frozen=True)
class Conclusion:
    id: str
    logic: Logic
    spec: RuleSpec | None = None


@contextmanager
def blaming(place: Place, what: str) -> Iterator[None]:
    try:
        yield
    except (ExpressionError, units.UnitError) as error:
        raise place.error(f"{what}: {error}") from None


def definitions_of(rules: RuleFile, test: str) -> dict[str, Definition]:
    return {
        name: Definition(spec.value, rules.place("tests", test, "definitions", name, "value"))
        for name, spec in rules.test(test).definitions.items()
    }


def _is_share(measure: Node) -> bool:
    """Whether it is always well below 1, so that a bare `max: 2` must have lost its percent sign."""
    if measure.name == "/":
        part, whole = measure.args
        relative_spread = part.name in ("sd", "deviation") and whole.name == "mean"
        return relative_spread or part.needs("channel") == {"diffuse"}
    return measure.name == "missing" or measure.needs("channel") == {"humidity"}


class Compiler:
    """Compiles some sections of one test: `criteria` with `conclusions`, or `campaign`.

    Given a specimen's `facts`, it leaves out the rules that are `only` for other specimens.
    """

    def __init__(
        self,
        rules: RuleFile,
        test: str,
        sections: tuple[str, ...],
        vocabulary: Vocabulary,
        facts: Mapping[str, float] | None = None,
    ) -> None:
        self._rules = rules
        self._vocabulary = vocabulary
        self._definitions = definitions_of(rules, test)
        spec = rules.test(test)
        self._specs: dict[str, RuleSpec] = {k: v for part in sections for k, v in getattr(spec, part).items()}
        self._paths = {name: ("tests", test, part, name) for part in sections for name in getattr(spec, part)}
        self.left_out = {name for name in self._specs if not self._applies(name, facts)}
        self._specs = {name: rule for name, rule in self._specs.items() if name not in self.left_out}
        self.criteria = [c for name, rule in self._specs.items() if rule.measure for c in self._each(name)]
        self.conclusions = self._ordered(self._conclusions())

    def _applies(self, name: str, facts: Mapping[str, float] | None) -> bool:
        if (text := self._specs[name].only) is None:
            return True
        with blaming(self._place(name, "only"), f"{name}.only"):
            condition = Parser(Vocabulary(self._vocabulary.facts), self._definitions).value(text)
            if condition.kind != PLAIN:
                raise ExpressionError("this must be a flag or a comparison")
        return facts is None or over_floats(condition)(facts) != 0

    def _place(self, name: str, *keys: str | int) -> Place:
        return self._rules.place(*self._paths[name], *keys)

    def _each(self, name: str) -> Iterator[Criterion]:
        spec = self._specs[name]
        if name == ACCEPTED:
            raise self._place(name).error(f"'{ACCEPTED}' is the last conclusion, and cannot be a criterion")
        for texts in itertools.product(*(dict.fromkeys(values) for values in spec.each.values())):
            values = dict(zip(spec.each, texts, strict=True))
            own = {key: Definition(text, self._place(name, "each", key)) for key, text in values.items()}
            yield self._criterion(name, values, Parser(self._vocabulary, self._definitions | own))

    def _criterion(self, name: str, each: Mapping[str, str], parser: Parser) -> Criterion:
        spec = self._specs[name]
        with blaming(self._place(name, "over"), f"{name}.over"):
            span = parser.period(spec.over) if spec.over else None
        with blaming(self._place(name, "measure"), f"{name}.measure"):
            measure = parser.value(spec.measure or "", span)
        with blaming(self._place(name, "where"), f"{name}.where"):
            where = parser.series(spec.where) if spec.where else None
            if where and where.kind != PLAIN:
                raise ExpressionError("this must be a comparison")
        written = {key: text for key, text in (("min", spec.min), ("max", spec.max)) if text is not None}
        limits: dict[str, Node] = {}
        for key, text in written.items():
            with blaming(self._place(name, key), f"{name}.{key}"):
                if not is_bare_number(text):
                    limits[key] = self._limit(parser.value(text, span), measure.kind)
        unit = self._unit(name, measure.kind, limits)
        for key in written.keys() - limits.keys():
            value = float(written[key])
            likely = "%" if unit.text == "1" and value >= 1 and _is_share(measure) else unit.text
            if value and not spec.unit and not limits and likely not in ("1", "deg"):
                raise self._place(name, key).error(f"{name}.{key} needs a unit, such as '{value:g} {likely}'")
            limits[key] = number(unit.to_base(value), measure.kind, unit.text)
        with blaming(self._place(name, "each"), f"{name}.each"):
            about = {key: over_floats(parser.value(key))({}) for key in each}
        says = spec.says
        for key, text in each.items():
            says = says.replace(f"{{{key}}}", text)
        full_id = f"{name} ({', '.join(each.values())})" if each else name
        low, high = limits.get("min"), limits.get("max")
        return Criterion(full_id, name, spec, self._place(name), measure, low, high, unit, where, about, says)

    @staticmethod
    def _limit(limit: Node, kind: Kind) -> Node:
        if limit.kind != kind:
            scales = kind.dimension == limit.kind.dimension
            hint = "; C and F are temperatures, K and R differences" if scales else ""
            raise ExpressionError(f"the measure is {kind}, but this limit is {limit.kind}{hint}")
        return limit

    def _unit(self, name: str, kind: Kind, limits: Mapping[str, Node]) -> units.Unit:
        literals = [node for limit in limits.values() for node in limit.walk() if node.role == "number"]
        written = next((node.name for node in literals if node.kind == kind and node.name), None)
        text = self._specs[name].unit or written or kind.usual_unit
        with blaming(self._place(name, "unit"), f"{name}.unit"):
            if text is None:
                raise ExpressionError("give the unit to show this measure in")
            unit = units.unit(text)
            if Kind.of(unit) != kind:
                raise ExpressionError(f"the measure is {kind}, but this unit is {Kind.of(unit)}")
        return unit

    def _logic(self, name: str, formula: Formula, *path: str | int) -> Logic:
        if len(formula.operators) != 1 or not formula.operators[0][1]:
            raise self._place(name, *path).error(
                f"{name}: give one of 'all', 'any' and 'not', with its rules"
            )
        operator, items = formula.operators[0]
        parts: list[str | Logic] = []
        for index, item in enumerate(items):
            inner = (*path, operator, index)
            if not isinstance(item, str):
                parts.append(self._logic(name, item, *inner))
            elif item in self.left_out:
                continue
            elif item not in self._specs:
                raise self._place(name, *inner).error(f"{name}: {unknown('rule', item, self._specs)}")
            elif self._specs[item].each:
                parts.append(Logic("all", tuple(c.id for c in self.criteria if c.rule == item)))
            else:
                parts.append(item)
        if not parts:
            raise self._place(name, *path).error(f"{name}: every rule that it reads is 'only' for others")
        return Logic(operator, tuple(parts))

    def _conclusions(self) -> dict[str, Conclusion]:
        logics = {name: self._logic(name, spec) for name, spec in self._specs.items() if not spec.measure}
        # A required rule rejects by itself, unless it is an input of a conclusion that decides.
        spoken_for: set[str] = set()
        waiting = [name for name in logics if self._specs[name].required or name == ACCEPTED]
        while waiting:
            fresh = set(logics[waiting.pop()].inputs) - spoken_for
            spoken_for |= fresh
            waiting += fresh & logics.keys()
        required = [c.id for c in self.criteria if c.spec.required]
        required += [name for name in logics if self._specs[name].required and name != ACCEPTED]
        roots: list[str | Logic] = [name for name in required if name not in spoken_for]
        logics[ACCEPTED] = Logic("all", (*roots, *([logics[ACCEPTED]] if ACCEPTED in logics else [])))
        rivals: dict[str, list[str]] = {}
        for name, spec in self._specs.items():
            if spec.choice:
                earlier = rivals.setdefault(spec.choice, [])
                logics[name] = Logic("all", (logics[name], Logic("unless", tuple(earlier))))
                earlier.append(name)
        return {name: Conclusion(name, logic, self._specs.get(name)) for name, logic in logics.items()}

    def _ordered(self, conclusions: dict[str, Conclusion]) -> list[Conclusion]:
        graph = {name: [i for i in c.logic.inputs if i in conclusions] for name, c in conclusions.items()}
        try:
            order = list(TopologicalSorter(graph).static_order())
        except CycleError as error:
            circle = error.args[1]
            first = next(name for name in circle if name in self._specs)
            raise self._place(first).error(f"conclusions go in a circle: {' -> '.join(circle)}") from None
        return [conclusions[name] for name in order]
