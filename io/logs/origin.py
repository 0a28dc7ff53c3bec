"""The columns by which exported samples tell of their record, under whatever setup they are read."""

from collections import Counter
from collections.abc import Collection

from heliotest.io.logs.headings import folded
from heliotest.plans.setup import EarlierChange, Origin

_SIMULATED = "origin_simulated"
_CHANGES = {
    "exclusion": ("origin_exclusions", "spans were excluded in the record that this log was exported from"),
    "correction": ("origin_corrections", "the record that this log was exported from had been corrected"),
}


def origin_columns(origin: Origin) -> dict[str, float]:
    """Each column that applies, with the number that all its rows hold."""
    counts = Counter(change.id for change in origin.changes)
    columns = {_SIMULATED: 1.0} if origin.source == "simulated" else {}
    return columns | {_CHANGES[kind][0]: float(count) for kind, count in counts.items()}


def origin_of(headings: Collection[str], stated: Origin | None) -> Origin | None:
    """The origin that a setup states, with what a log's columns add to it."""
    origin = stated or Origin(source="log")
    names = set(map(folded, headings))
    listed = {change.id for change in origin.changes}
    more = tuple(
        EarlierChange.model_validate({"id": kind, "message": message})
        for kind, (column, message) in _CHANGES.items()
        if folded(column) in names and kind not in listed
    )
    if not more and folded(_SIMULATED) not in names:
        return stated
    source = "simulated" if folded(_SIMULATED) in names else origin.source
    return origin.model_copy(update={"source": source, "changes": (*origin.changes, *more)})
