"""Applies the planning rules to the options' facts, to choose one action.

They come in two stages: most options fail the first few rules, and the others need not be asked.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache

from heliotest.engine.judging.screening import screened
from heliotest.engine.planning.facts import VOCABULARIES
from heliotest.knowledge.expressions.evaluate import FloatFunction, over_floats
from heliotest.knowledge.rulebook.compiler import blaming
from heliotest.knowledge.rulebook.decisions import ACCEPTED, Outcome
from heliotest.knowledge.rulebook.files import RuleFile
from heliotest.knowledge.rulebook.rulebook import Rulebook

Facts = Mapping[str, float]
_FIRST, _SECOND = "screening", "choosing"
_CHOICE = "action"


@dataclass(frozen=True)
class Action:
    option: int
    says: str
    rest: float
    """Seconds for which the rig should park first."""
    steps: Sequence[tuple["Stage", str]]
    """Each stage, and the action that it gave the option."""
    facts: Facts

    @property
    def fired(self) -> tuple[str, ...]:
        """The rules that held for the option, in the order in which experta fired them."""
        return tuple(rule for stage, name in self.steps for rule in stage.trace(name, self.facts))


class Stage:
    """One part of the planning rules."""

    def __init__(self, rules: RuleFile, name: str) -> None:
        self.book = Rulebook(rules, name, VOCABULARIES[name])
        self._screen, self._actions_of = screened(self.book), cache(self._holding)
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

    def ranked(self, options: Mapping[int, Facts]) -> Iterator[tuple[str, list[int]]]:
        """Each action that some option has, in the file's order, with its options from best to worst."""
        found: dict[str, list[int]] = {}
        for place, facts in options.items():
            for action in self._actions_of(self._screen.decide(facts).outcomes):
                found.setdefault(action, []).append(place)
        for action in self.actions:
            if action in found:
                least = self.least[action]
                yield action, [place for _, place in sorted([(least(options[p]), p) for p in found[action]])]

    def _holding(self, outcomes: Sequence[Outcome]) -> list[str]:
        rules = [c.id for c in self.book.criteria] + [c.id for c in self.book.conclusions]
        return [action for action in self.actions if outcomes[rules.index(action)] in ("pass", "waived")]

    def best(self, options: Sequence[Facts]) -> Action | None:
        for name, (place, *_) in self.ranked(dict(enumerate(options))):
            return self.action(name, place, options[place])
        return None

    def action(self, name: str, option: int, facts: Facts, *before: tuple["Stage", str]) -> Action:
        says = self.book.specs[name].says or name
        return Action(option, says, self.rest[name](facts), [*before, (self, name)], facts)

    def trace(self, action: str, facts: Facts) -> list[str]:
        """Plain logic weighs the options. experta decides each action that is taken."""
        decision = self.book.decide(facts)
        if not decision.holds(action):
            raise AssertionError(f"experta and plain logic disagree on the action '{action}'")
        return [rule for rule in decision.fired if decision.holds(rule) and rule != ACCEPTED]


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
                return self._choosing.action(chosen, place, options[place], (self._screening, name))
        return None
