"""Which of the notes on a log weigh enough to be a finding."""

import os
from collections.abc import Sequence

from heliotest.io.logs.table import Repair, Source

SHARE = 0.01
ROWS = 100


def of_file(source: Source, note: str) -> str:
    text = f"{os.path.basename(source.name)}: {note}"
    return Repair(text, note.rows) if isinstance(note, Repair) else text


def weighty(notes: Sequence[str], rows: int) -> list[str]:
    """The repairs, the largest first, if together they touch enough of the `rows`."""
    repairs = sorted(
        (note for note in notes if isinstance(note, Repair) and note.rows), key=lambda n: -n.rows
    )
    return list(map(str, repairs)) if sum(note.rows for note in repairs) >= min(ROWS, SHARE * rows) else []
