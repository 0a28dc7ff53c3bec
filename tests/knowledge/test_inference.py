import itertools
import math
import subprocess
import sys

import pytest

from heliotest.knowledge.expressions.tree import Vocabulary
from heliotest.knowledge.rulebook._experta import NOT, Engine, Fact, Rule
from heliotest.knowledge.rulebook.files import rules_from_text
from heliotest.knowledge.rulebook.rulebook import Rulebook

LOGIC = """
tests:
  t:
    criteria:
      a: {measure: x, min: 1, required: false}
      b: {measure: y, min: 1, required: false}
    conclusions:
      both: {all: [a, b], required: false}
      either: {any: [a, b], required: false}
      neither: {not: either, required: false}
      first: {all: [a], choice: one, required: false}
      second: {all: [b], choice: one, required: false}
"""
VALUES = {"fail": 0.0, "unknown": math.nan, "pass": 1.0}
ORDER = list(VALUES)


def book(text=LOGIC, **options):
    return Rulebook(rules_from_text(text, "f"), "t", Vocabulary(facts={"x": "1", "y": "1"}), **options)


@pytest.mark.parametrize(("a", "b"), list(itertools.product(VALUES, repeat=2)))
def test_conclusions_follow_kleenes_tables(a, b):
    facts = {"x": VALUES[a], "y": VALUES[b]}
    decision = book().explain(facts).decision
    assert decision == book().decide(facts)
    assert decision["both"] == min(a, b, key=ORDER.index)
    assert decision["either"] == max(a, b, key=ORDER.index)
    assert decision["neither"] == ORDER[2 - ORDER.index(decision["either"])]
    assert decision["second"] == ("fail" if a == "pass" else b)
    assert decision.fired.index("a") < decision.fired.index("either") < decision.fired.index("neither")


def test_a_waived_rule_is_met_even_under_not():
    decision = book(waived={"a", "b"}).decide({})
    assert {decision[name] for name in ("both", "either", "neither")} == {"waived"}


def test_a_label_does_not_excuse_a_required_rule():
    decision = book(LOGIC.replace("min: 1, required: false}\n      b", "min: 1}\n      b")).decide(
        {"x": 0, "y": 1}
    )
    assert (decision["either"], decision.accepted, decision.blockers) == ("pass", False, ("a",))


def test_cancelled_activations_never_fire_and_ties_keep_one_order():
    def run():
        fired = []

        def rule(name, *patterns, blocks=False, salience=0):
            def fire(engine):
                fired.append(name)
                if blocks:
                    engine.declare(Fact(blocked=True))

            fire.__name__ = name
            return Rule(*patterns, salience=salience)(fire)

        rules = {f"r{i}": rule(f"r{i}", Fact(go=True)) for i in range(6)}
        rules["block"] = rule("block", Fact(go=True), blocks=True, salience=1)
        rules["cancelled"] = rule("cancelled", Fact(go=True), NOT(Fact(blocked=True)))
        engine = type("Trial", (Engine,), rules)()
        engine.reset()
        engine.declare(Fact(go=True))
        engine.run()
        return tuple(fired)

    [order] = {run() for _ in range(60)}
    assert len(order) == 7
    assert "cancelled" not in order


def test_importing_experta_leaves_no_trace():
    code = (
        "import collections, logging, heliotest.knowledge.rulebook._experta;"
        "print(logging.root.handlers, hasattr(collections, 'Mapping'))"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "[] False\n"
