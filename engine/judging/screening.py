"""A rulebook's conclusions by plain logic, for a caller that weighs many cases and acts on few."""

from copy import copy

from heliotest.knowledge.rulebook.rulebook import Rulebook


def screened(book: Rulebook) -> Rulebook:
    """The same rules and waivers. Its decisions are `book`'s, but without experta and so without a trace."""
    twin = copy(book)
    twin.screens = True
    twin.waive({*book.waived, *(c.rule for c in book.criteria if c.id in book.waived)})
    return twin
