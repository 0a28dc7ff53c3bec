"""Compiles a test's rules with the names that its method knows."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from heliotest.engine.data.context import FACT_UNITS
from heliotest.engine.data.learned_parameters import CURVES, LEARNED_UNITS
from heliotest.engine.judging.method import Method
from heliotest.engine.methods import TESTS, load_class
from heliotest.knowledge import channels
from heliotest.knowledge.arrays import Array
from heliotest.knowledge.errors import InputError, unknown
from heliotest.knowledge.expressions.kinds import OVER_POINTS, OVER_SAMPLES
from heliotest.knowledge.expressions.tree import ExpressionError, Vocabulary
from heliotest.knowledge.rulebook.decisions import Decision
from heliotest.knowledge.rulebook.files import RuleFile, from_branch
from heliotest.knowledge.rulebook.merging import Branch
from heliotest.knowledge.rulebook.rulebook import Rulebook

_LABEL_VALUES = {"pass": 1.0, "waived": 1.0, "fail": 0.0, "unknown": math.nan}
_SAMPLED = {name: unit for name, unit in channels.UNITS.items() if name not in ("segment", "idle")}


def method_for(test: str) -> type[Method]:
    method: type[Method] = load_class(TESTS[test].method)
    return method


def method_of(rules: RuleFile, test: str) -> type[Method]:
    if test not in TESTS:
        raise rules.place("tests", test).error(unknown("test", test, TESTS))
    if rules.test(test).windows is None:
        raise rules.place("tests", test).error(f"{test}: 'windows' is missing")
    return method_for(test)


def labels_of(book: Rulebook) -> dict[str, str]:
    """The points' column for each rule that is not required."""
    return {name.replace("-", "_"): name for name, spec in book.specs.items() if not spec.required}


def label_columns(book: Rulebook, decisions: Sequence[Decision]) -> dict[str, Array]:
    labels = labels_of(book).items()
    return {
        column: np.array([_LABEL_VALUES[decision[rule]] for decision in decisions]) for column, rule in labels
    }


def window_rulebook(rules: RuleFile, test: str, facts: Mapping[str, float] | None = None) -> Rulebook:
    method = method_of(rules, test)
    vocabulary = Vocabulary(
        facts={**FACT_UNITS, **method.own_facts},
        window_facts={**LEARNED_UNITS, "data": "s", "lead_in": "s", **method.window_facts},
        channels={
            k: unit for k, unit in {**_SAMPLED, **method.own_channels}.items() if k not in method.window_facts
        },
        statistics=OVER_SAMPLES,
        spans=method.spans,
        curves=CURVES,
    )
    return Rulebook(rules, test, vocabulary, facts=facts)


def with_known_values(rules: RuleFile, test: str, needed: Sequence[str]) -> RuleFile:
    """Add a criterion that the `needed` channels have values, for rule files that let missing data pass."""
    root = Branch.of(rules.document)
    rule = {
        "says": f"the point has a mean of {', '.join(needed)}",
        "measure": " * ".join(["1", *(f"known(mean({name}))" for name in needed)]),
        "min": "1",
        "source": "this project",
        "confirmed": "own",
    }
    own = root["tests"][test]
    added = Branch({key: Branch(text, own.place) for key, text in rule.items()}, own.place)
    own = own.with_keys({"criteria": own["criteria"].with_keys({"values-known": added})})
    return from_branch(rules.name, root.with_keys({"tests": root["tests"].with_keys({test: own})}))


def campaign_rules(book: Rulebook, facts: Mapping[str, float] | None = None) -> Rulebook:
    method = method_for(book.test)
    columns = {name: column.unit for name, column in method.columns.items()}
    columns |= dict.fromkeys((*labels_of(book), "day"), "1")
    widths = {f"{name}_ci95": "K" if unit == "C" else unit for name, unit in method.values.items()}
    vocabulary = Vocabulary(
        facts={**FACT_UNITS, **method.own_facts, **LEARNED_UNITS, **method.values, **widths},
        channels={**_SAMPLED, **method.own_channels, **method.window_facts, **columns},
        statistics=OVER_POINTS,
    )
    return Rulebook(book.file, book.test, vocabulary, sections=("campaign",), facts=facts)


def check_definitions(*books: Rulebook) -> None:
    """Check the definitions that no rule uses too, since a method may read them."""
    for name in books[0].parser.definitions:
        errors: list[Exception] = []
        for read in (reader for book in books for reader in (book.parser.value, book.parser.series)):
            try:
                read(name)
                break
            except (InputError, ExpressionError) as error:
                errors.append(error)
        else:
            raise next((error for error in errors if "unknown" in str(error)), errors[0])
