"""The experta knowledge base of one rulebook: a rule for each criterion and each conclusion."""

from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from functools import cache, cached_property, lru_cache
from typing import Any

from heliotest.knowledge.rulebook._experta import MATCH, Engine, Fact, Rule
from heliotest.knowledge.rulebook.compiler import Conclusion, Logic
from heliotest.knowledge.rulebook.decisions import ACCEPTED, Decision, Outcome

_PRECEDENCE: dict[str, tuple[Outcome, ...]] = {
    "all": ("fail", "unknown", "pass", "waived"),
    "any": ("pass", "waived", "unknown", "fail"),
}


class Reading(Fact):  # type: ignore[misc]
    """A measure beside its limits. `state` is `known`, `unknown` or `waived`, since NaN matches nothing."""


class Verdict(Fact):  # type: ignore[misc]
    """The outcome of one criterion or conclusion."""


class Objection(Fact):  # type: ignore[misc]
    """A rule that stands in the way of acceptance; among campaign rules, a need."""


@cache
def _about(kind: type[Fact], rule: str) -> Any:
    """Each rule has fact types of its own, so that the network need not try a fact on every rule."""
    return type(kind.__name__, (kind,), {"rule": rule})


def truth(logic: str | Logic, outcomes: Mapping[str, Outcome]) -> Outcome:
    """Kleene's three-valued logic. A waived rule counts as met, also under `not`."""
    if isinstance(logic, str):
        return outcomes[logic]
    found = {outcomes[part] if isinstance(part, str) else truth(part, outcomes) for part in logic.parts}
    if logic.operator == "unless":
        return "fail" if "pass" in found else "pass"
    if logic.operator == "not":
        return "fail" if "pass" in found else "pass" if "fail" in found else found.pop()
    for outcome in _PRECEDENCE[logic.operator]:
        if outcome in found:
            return outcome
    return "pass"


def _engine(rules: Sequence[Any]) -> Any:
    return type("Rules", (Engine,), {f"rule{i}": rule for i, rule in enumerate(rules)})()


def _gates(conclusions: Mapping[str, Conclusion], waived: Collection[str]) -> list[str]:
    """The rules whose failure alone rejects: those that `accepted` reaches through `all`."""
    gates: dict[str, None] = {}
    opened: set[str] = set()

    def descend(part: str | Logic, owner: str) -> None:
        if isinstance(part, Logic):
            if part.operator != "all":
                gates[owner] = None
            for inner in part.parts if part.operator == "all" else ():
                descend(inner, owner)
        elif part not in conclusions:
            gates[part] = None
        elif part not in waived and part not in opened:
            opened.add(part)
            descend(conclusions[part].logic, part)

    descend(ACCEPTED, ACCEPTED)
    return list(gates)


@lru_cache(maxsize=64)
def _decided(*logic: Hashable) -> dict[tuple[Outcome, ...], Decision]:
    """experta's decisions, shared by rulebooks of the same logic: a forecast makes one for each campaign."""
    return {}


class KnowledgeBase:
    """Each conclusion waits for the verdicts of all its inputs, so none needs salience or `NOT`."""

    def __init__(
        self, criteria: Sequence[str], conclusions: Sequence[Conclusion], waived: Collection[str]
    ) -> None:
        """Each of the `conclusions` comes after those that it reads."""
        self.rules = (*criteria, *(conclusion.id for conclusion in conclusions))
        self.gates = _gates({conclusion.id: conclusion for conclusion in conclusions}, waived)
        self._criteria = criteria
        self._conclusions = conclusions
        self._waived = waived
        self._fired: list[str] = []
        self._decided = _decided(
            tuple(criteria), tuple((c.id, c.logic) for c in conclusions), frozenset(waived)
        )

    def _verdict(self, name: str, outcome: Outcome) -> list[Any]:
        objects = name in self.gates and outcome in ("fail", "unknown")
        return [_about(Verdict, name)(outcome=outcome), *([Objection(id=name)] if objects else [])]

    def _rule(self, name: str, patterns: list[Any], decide: Callable[..., Outcome]) -> Any:
        def fire(engine: Any, **bound: Any) -> None:
            self._fired.append(name)
            engine.declare(*self._verdict(name, decide(**bound)))

        fire.__name__ = name
        return Rule(*patterns)(fire)

    def _criterion_rule(self, name: str) -> Any:
        def compare(state: Outcome | str, measured: float, low: float, high: float) -> Outcome:
            if state != "known":
                return "waived" if state == "waived" else "unknown"
            return "pass" if low <= measured <= high else "fail"

        reading = _about(Reading, name)(
            state=MATCH.state, measured=MATCH.measured, low=MATCH.low, high=MATCH.high
        )
        return self._rule(name, [reading], compare)

    def _conclusion_rule(self, conclusion: Conclusion) -> Any:
        variables = {f"input{index}": name for index, name in enumerate(conclusion.logic.inputs)}

        def conclude(**bound: Outcome) -> Outcome:
            if conclusion.id in self._waived:
                return "waived"
            return truth(conclusion.logic, {variables[key]: outcome for key, outcome in bound.items()})

        patterns = [_about(Verdict, name)(outcome=getattr(MATCH, key)) for key, name in variables.items()]
        return self._rule(conclusion.id, patterns, conclude)

    @cached_property
    def _whole_engine(self) -> Any:
        return _engine(
            [*map(self._criterion_rule, self._criteria), *map(self._conclusion_rule, self._conclusions)]
        )

    @cached_property
    def _concluding_engine(self) -> Any:
        """Without the criteria's rules, which take longest to build."""
        return _engine(list(map(self._conclusion_rule, self._conclusions)))

    def _run(self, engine: Any, facts: list[Any]) -> Decision:
        self._fired.clear()
        engine.reset()
        # experta fires the newest fact's rule first; this way the trace reads in the file's order.
        engine.declare(*reversed(facts))
        engine.run()
        known = list(engine.facts.values())
        outcomes = {fact.rule: fact["outcome"] for fact in known if isinstance(fact, Verdict)}
        objections = {fact["id"] for fact in known if isinstance(fact, Objection)}
        return Decision(
            self.rules,
            tuple(outcomes[name] for name in self.rules),
            outcomes[ACCEPTED] in ("pass", "waived"),
            tuple(name for name in self.rules if name in objections),
            tuple(self._fired),
        )

    def from_readings(self, readings: Sequence[tuple[str, float, float, float]]) -> Decision:
        """Each criterion's state, measure, lower limit and upper limit: experta does all the deciding."""
        facts = []
        for name, (state, *values) in zip(self._criteria, readings, strict=True):
            measured, low, high = values if state == "known" else (0.0, 0.0, 0.0)
            facts.append(_about(Reading, name)(state=state, measured=measured, low=low, high=high))
        return self._run(self._whole_engine, facts)

    def foreseen(self, outcomes: Sequence[Outcome]) -> Decision:
        """What `from_outcomes` would give, by plain logic, and so without a trace."""
        known = dict(zip(self._criteria, outcomes, strict=True))
        for one in self._conclusions:
            known[one.id] = "waived" if one.id in self._waived else truth(one.logic, known)
        blockers = (n for n in self.rules if n in self.gates and known[n] in ("fail", "unknown"))
        accepted = known[ACCEPTED] in ("pass", "waived")
        return Decision(self.rules, tuple(known[n] for n in self.rules), accepted, tuple(blockers), ())

    def from_outcomes(self, outcomes: Sequence[Outcome]) -> Decision:
        """The conclusions that follow from the criteria's outcomes."""
        if (pattern := tuple(outcomes)) not in self._decided:
            pairs = zip(self._criteria, pattern, strict=True)
            facts = [fact for pair in pairs for fact in self._verdict(*pair)]
            self._decided[pattern] = self._run(self._concluding_engine, facts)
        return self._decided[pattern]
