"""Applies the planning rules to the options' facts, to choose one action.

They come in two stages, because experta runs once for each pattern of outcomes, and two small sets of rules
have far fewer patterns than one large set.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from heliotest.engine.planning.facts import VOCABULARIES
from heliotest.knowledge.expressions.evaluate import FloatFunction, over_floats
from heliotest.knowledge.rulebook.compiler import blaming
from heliotest.knowledge.rulebook.decisions import ACCEPTED
from heliotest.knowledge.rulebook.files import RuleFile
from heliotest.knowledge.rulebook.rulebook import Rulebook

Facts = Mapping[str, float]
_FIRST, _SECOND = "screening", "choosing"
_CHOICE = "action"


@dataclass(frozen=True)
class Action:
    option: int
    says: str
    fired: tuple[str, ...]
    """The rules that held for the option, in the order in which experta fired them."""
    rest: float
    """Seconds for which the rig should park first."""


class Stage:
    """One part of the planning rules."""

    def __init__(self, rules: RuleFile, name: str) -> None:
        self.book = Rulebook(rules, name, VOCABULARIES[name])
        conclusions = rules.test(name).conclusions
        self.actions = [rule for rule, spec in conclusions.items() if spec.choice == _CHOICE]
        if not self.actions:
            raise rules.place("tests", name).error(f"{name}: no conclusion has 'choice: {_CHOICE}'")
        self.least = {action: self._expression(action, "least") for action in self.actions}
        self.rest = {action: self._expression(action, "rest") for action in self.actions}

    def _expression(self, action: str, key: str) -> FloatFunction:
        place = self.book.file.place("tests", self.book.test, "conclusions", action, "then", key)
        with blaming(place, f"{action}.then.{key}"):
            return over_floats(self.book.parser.value(self.book.specs[action].then.get(key, "0")))

    def ranked(self, options: Mapping[int, Facts]) -> list[tuple[str, list[int]]]:
        """Each action that some option has, in the file's order, with its options from best to worst."""
        decisions = {place: self.book.decide(facts) for place, facts in options.items()}
        found = {
            action: [p for p, decision in decisions.items() if decision.holds(action)]
            for action in self.actions
        }
        return [
            (action, [place for _, place in sorted((self.least[action](options[p]), p) for p in places)])
            for action, places in found.items()
            if places
        ]

    def best(self, options: Sequence[Facts]) -> Action | None:
        for name, (place, *_) in self.ranked(dict(enumerate(options))):
            return self.action(name, place, options[place])
        return None

    def action(self, name: str, option: int, facts: Facts, before: tuple[str, ...] = ()) -> Action:
        decision = self.book.decide(facts)
        fired = (rule for rule in decision.fired if decision.holds(rule) and rule != ACCEPTED)
        return Action(option, self.book.specs[name].says or name, (*before, *fired), self.rest[name](facts))


class PlanningRules:
    """The compiled planning rules. `PlannedOrder` gives them each option's facts and gets one action."""

    def __init__(self, rules: RuleFile) -> None:
        self._screening, self._choosing = Stage(rules, _FIRST), Stage(rules, _SECOND)
        self.book = self._screening.book
        """It holds the planner's definitions."""

    def best(self, options: Sequence[Facts]) -> Action | None:
        for name, places in self._screening.ranked(dict(enumerate(options))):
            if "go" not in self.book.specs[name].then:
                return self._screening.action(name, places[0], options[places[0]])
            for chosen, (place, *_) in self._choosing.ranked({place: options[place] for place in places}):
                before = self._screening.action(name, place, options[place]).fired
                return self._choosing.action(chosen, place, options[place], before)
        return None
