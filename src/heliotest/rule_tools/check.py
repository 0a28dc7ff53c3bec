"""Checks a rule file with no setup and no data."""

from dataclasses import dataclass, field

from heliotest.engine import diagnosis
from heliotest.engine.judging.reads import absences
from heliotest.engine.judging.vocabulary import check_definitions, window_rulebook
from heliotest.engine.methods import TESTS
from heliotest.engine.planning import facts as planning
from heliotest.engine.planning.reads import PLANNING_READS, reads_of
from heliotest.engine.results import plausibility
from heliotest.engine.rule_tools.examples import failed_examples, trial_rules
from heliotest.engine.station import safety
from heliotest.knowledge.errors import InputError
from heliotest.knowledge.expressions.tree import Vocabulary
from heliotest.knowledge.rulebook.files import RuleFile
from heliotest.knowledge.rulebook.lint import unmeetable
from heliotest.knowledge.rulebook.rulebook import Rulebook


@dataclass
class Checked:
    rules: int = 0
    examples: int = 0
    problems: list[InputError] = field(default_factory=list)
    unconfirmed: list[str] = field(default_factory=list)
    absent: list[str] = field(default_factory=list)
    """For each id that the program reads and the file lacks, what follows. The file can still be used."""
    left_out: list[str] = field(default_factory=list)
    """Likewise the ids that a standard may do without, as `test.id`."""


def _vocabulary_of_facts(test: str) -> Vocabulary | None:
    known = diagnosis.VOCABULARIES | planning.VOCABULARIES | plausibility.VOCABULARIES
    return {"safety": safety.VOCABULARY, **known}.get(test)


def books_of(rules: RuleFile, test: str) -> list[Rulebook]:
    """A test's window and campaign rules, or the one book of safety, diagnosis or planning rules."""
    if test not in TESTS and (vocabulary := _vocabulary_of_facts(test)):
        return [Rulebook(rules, test, vocabulary)]
    book = window_rulebook(rules, test)
    return [book, trial_rules(book, {}, []).campaign_book]


def compiled(rules: RuleFile) -> RuleFile:
    """The same file. Raises InputError at its first wrong name or unit."""
    for test in rules.tests:
        books_of(rules, test)
    return rules


def check(rules: RuleFile) -> Checked:
    checked = Checked()
    for test, spec in rules.tests.items():
        try:
            books = books_of(rules, test)
            check_definitions(*books)
            checked.problems += [problem for book in books for problem in unmeetable(book, test in TESTS)]
            checked.problems += failed_examples(*books)
        except InputError as error:
            checked.problems.append(error)
        reads = reads_of(test) if test in TESTS else PLANNING_READS.get(test, ())
        checked.absent += [f"{test}: {text}" for text in absences(reads, spec)]
        checked.left_out += [f"{test}.{r.id}" for r in reads if not (r.is_in(spec) or r.is_missed_in(spec))]
        limits = spec.criteria | spec.campaign
        checked.rules += len(limits) + len(spec.conclusions)
        checked.examples += len(spec.examples)
        checked.unconfirmed += [
            f"{test}.{name}" for name, rule in limits.items() if rule.confirmed == "recalled"
        ]
    # Tests that are alike share their mistakes.
    checked.problems = list({str(problem): problem for problem in checked.problems}.values())
    return checked
