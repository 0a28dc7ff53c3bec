"""The angles that a rule file asks for and admits, and how a plan adds its own."""

import re
from collections.abc import Sequence

from heliotest.engine.judging.vocabulary import campaign_rules, window_rulebook
from heliotest.knowledge.rulebook.files import RuleFile
from heliotest.knowledge.rulebook.rulebook import Rulebook

_DEFINITION = "test-angle"
_NUMBER = r"\d+(?:\.\d+)?"
_LIST = re.compile(rf"nearest\((?P<measured>.+?)(?P<angles>(?:,\s*{_NUMBER}\s*deg)+)\s*\)")


def required_angles(campaign_book: Rulebook) -> list[float]:
    """In degrees: the values of `wanted` in the campaign rules' `each`."""
    return sorted({c.about["wanted"] for c in campaign_book.criteria if "wanted" in c.about})


def admitting(planned: Sequence[float], rules: RuleFile, test: str) -> list[str]:
    """The `--set` that adds a plan's angles to those of the rule file's `test-angle`, if it lacks any."""
    if not planned:
        return []
    definition = rules.test(test).definitions.get(_DEFINITION)
    if definition and (listed := _LIST.fullmatch(definition.value.strip())):
        admitted = {float(angle) for angle in re.findall(_NUMBER, listed["angles"])}
        value = f"nearest({listed['measured']}, {_written({*admitted, *planned})})"
        return [] if admitted >= set(planned) else [f"{test}.{_DEFINITION}={value}"]
    more = set(planned) - {0.0, *required_angles(campaign_rules(window_rulebook(rules, test)))}
    if not more:
        return []
    if definition is None:
        raise rules.place("tests", test, "definitions").error(
            f"the plan adds {_written(more)}, which needs the definition '{_DEFINITION}'"
        )
    return [f"{test}.{_DEFINITION}=nearest(mean(angle), {definition.value.strip()}, {_written(more)})"]


def _written(angles: set[float]) -> str:
    return ", ".join(f"{angle:g} deg" for angle in sorted(angles))
