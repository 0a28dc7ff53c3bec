"""Checks, before any judging, that a setup gives what its rules need."""

import math
from collections.abc import Iterable
from functools import cache

from heliotest.engine.judging.window_rules import WindowRules
from heliotest.knowledge.errors import unknown
from heliotest.knowledge.rulebook.files import RuleFile, load_shipped_rules, shipped_rules
from heliotest.plans.setup import HEADER_UNIT, Setup

_NEVER_WAIVED = ("safety", "planning")
_OTHER_WAYS = {
    "incidence": "site with the specimen's tilt and azimuth",
    **dict.fromkeys(("longitudinal", "transversal"), "site with the specimen's tilt and azimuth"),
    "diffuse": "beam, or dni with incidence",
    "beam": "diffuse, or dni with incidence",
    "power": "flow, inlet, outlet and the fluid",
    "flow": "a volume flow with inlet and the fluid",
    "volume_flow": "flow with inlet and the fluid",
    "heat_capacity": "inlet, outlet and the fluid",
    "mean": "inlet and outlet",
    "temperature_rise": "inlet and outlet",
    "tank_spread": "several tank probes",
}
_FROM_SETUP = {"solar_time": "site", "sun_elevation": "site", "latitude": "site"}
_FROM_SETUP |= {"tilt": "specimen.tilt", "azimuth": "specimen.azimuth"}


def described(names: Iterable[str]) -> str:
    return ", ".join(
        _FROM_SETUP.get(name) or (f"{name} (or {_OTHER_WAYS[name]})" if name in _OTHER_WAYS else name)
        for name in sorted(names)
    )


def check_channels(rules_of_tests: Iterable[WindowRules]) -> None:
    """Raise one InputError that lists all missing channels, with the lines that would waive their rules."""
    essential: dict[str, set[str]] = {}
    by_rule: dict[str, set[str]] = {}
    for window_rules in rules_of_tests:
        context, rules = window_rules.context, window_rules.book.file
        if why := window_rules.method.refusal():
            path = ("specimens", context.specimen_id) if context.specimen_id else ("specimen",)
            message = (
                f"the test '{window_rules.test}' cannot describe the kind '{context.specimen.kind}': {why}"
            )
            raise context.setup.place(*path, "kind").error(message)
        if absent := set(window_rules.method.needed_channels()) - window_rules.available:
            essential.setdefault(window_rules.test, set()).update(absent)
        for criterion in window_rules.book.deciding:
            absent = criterion.needs("channel") - window_rules.available
            unset = (name for name in criterion.needs("fact") if math.isnan(context.facts.get(name, 0)))
            absent |= {name if name in _FROM_SETUP else f"specimen.{name}" for name in unset}
            if absent:
                by_rule.setdefault(criterion.rule, set()).update(absent)
    if not essential and not by_rule:
        return
    lines = ["this setup lacks what the rules need."]
    lines += [
        f"  The test '{test}' cannot do without {described(names)}" for test, names in essential.items()
    ]
    if essential and (others := [test for test in rules.tests if test not in essential]):
        lines.append(f"  (--test chooses another of the rule file's tests: {', '.join(others)})")
    lines += [f"  The rule '{rule}' needs {described(names)}" for rule, names in by_rule.items()]
    unwaivable = {name for names in essential.values() for name in names}
    if waivable := {rule: names for rule, names in by_rule.items() if not names <= unwaivable}:
        lines += ["Add them, or waive those rules in the setup; the report lists each waiver:", "waive:"]
        lines += [f"  {rule}: {' and '.join(sorted(names))} not measured" for rule, names in waivable.items()]
    raise context.setup.place("log", "channels").error("\n".join(lines))


def _waivable(rules: RuleFile) -> set[str]:
    """The ids of the rules, and of the findings that conclusions give."""
    conclusions = (rule for test in rules.tests.values() for rule in test.conclusions.values())
    return rules.ids | {rule.then["finding"] for rule in conclusions if "finding" in rule.then}


@cache
def _shipped_ids() -> frozenset[str]:
    names = (name for name in shipped_rules() if name not in _NEVER_WAIVED)
    return frozenset(rule for name in names for rule in _waivable(load_shipped_rules(name))) | {HEADER_UNIT}


def check_waivers(setup: Setup, rules: RuleFile) -> None:
    """Refuse a misspelt waiver. One for another standard's rule is ignored, so one setup serves them all."""
    for rule in setup.waive:
        if rule not in rules.ids and rule not in _shipped_ids():
            raise setup.place("waive", rule).error(
                f"waive: {unknown('rule', rule, rules.ids | _shipped_ids())}"
            )
