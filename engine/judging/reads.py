"""The rules and definitions that code reads by their ids, so that a rule file which lacks one is noticed."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Literal

from heliotest.knowledge.rulebook.schema import TestSpec


@dataclass(frozen=True)
class Read:
    """One id that a method, a procedure or the planner looks up in a test's rules."""

    section: Literal["definitions", "criteria", "conclusions", "campaign"]
    id: str
    without: str
    """What happens if the rule file lacks it, as a clause."""
    optional: bool = False
    """Some standards do without it, so its absence is no cause for a warning."""
    needed_if: Callable[[TestSpec], bool] | None = None
    """For an optional id: whether the other rules show that it was renamed or forgotten."""

    def is_in(self, spec: TestSpec) -> bool:
        if self.section == "definitions":
            return self.id in {name.replace("_", "-") for name in spec.definitions}
        return self.id in getattr(spec, self.section) or (
            self.section == "conclusions" and self.id in spec.criteria
        )

    def is_missed_in(self, spec: TestSpec) -> bool:
        """Whether the test's rules lack it, and should not."""
        if self.is_in(spec):
            return False
        return self.needed_if(spec) if self.needed_if else not self.optional


def a_rule_measures(section: Literal["criteria", "campaign"], pattern: str) -> Callable[[TestSpec], bool]:
    """For `needed_if`: whether the regular expression is found in the measure of any rule of the section."""
    return lambda spec: any(
        re.search(pattern, rule.measure or "") for rule in getattr(spec, section).values()
    )


def definitions(*ids: str, without: str = "the test stops where it needs the value") -> tuple[Read, ...]:
    return tuple(Read("definitions", name, without) for name in ids)


def plausible_ranges(*ids: str) -> tuple[Read, ...]:
    """For the definitions that `Rulebook.plausible` reads."""
    return tuple(Read("definitions", name, "a shipped file's range is taken", optional=True) for name in ids)


def absences(reads: Iterable[Read], spec: TestSpec) -> list[str]:
    """One sentence for each id that is missed, with all that follows from it."""
    effects: dict[str, dict[str, None]] = {}
    for read in reads:
        if read.is_missed_in(spec):
            kind = "definition" if read.section == "definitions" else "rule"
            effects.setdefault(f"{kind} '{read.id}'", {})[read.without] = None
    return [f"the rule file has no {what}, so {', and '.join(then)}" for what, then in effects.items()]
