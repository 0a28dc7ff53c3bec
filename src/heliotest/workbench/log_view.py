"""How dropped logs were read, for the page: each file's facts, and each column's plot and guess."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path

import numpy as np

from heliotest.first_look import survey_of
from heliotest.io.logs.draft import column_reference, draft_setup
from heliotest.io.logs.guessing import guess_channels
from heliotest.knowledge import documents
from heliotest.knowledge.arrays import Array
from heliotest.knowledge.json_types import Json
from heliotest.knowledge.times import duration_text

_WIDTH, _HEIGHT = 200, 32


@dataclass(frozen=True)
class ColumnView:
    name: str
    reference: str
    """What a setup calls it: its name, or its number where that is ambiguous."""
    unit: str
    channel: str
    """The guess; empty for none."""
    reason: str
    missing: int
    lows: Array
    highs: Array
    """The extremes of each slice of the rows, so that a spike still shows."""

    @property
    def extent(self) -> tuple[float, float]:
        return float(np.fmin.reduce(self.lows)), float(np.fmax.reduce(self.highs))

    @property
    def path(self) -> str:
        """An SVG path in a box of 200 by 32, broken where readings are missing."""
        (low, high), steps, pen = self.extent, [], "M"
        lows, highs = _slices(self.lows, np.fmin), _slices(self.highs, np.fmax)
        for x, *ends in zip(np.linspace(0, _WIDTH, len(lows)), lows, highs, strict=True):
            if np.isnan(ends[0]):
                pen = "M"
                continue
            y = [_HEIGHT * ((high - end) / (high - low) if high > low else 0.5) for end in ends]
            steps.append(f"{pen}{x:.0f} {y[0]:.1f}V{y[1]:.1f}")
            pen = "L"
        return "".join(steps)


def _slices(values: Array, extreme: np.ufunc) -> Array:
    if not len(values):
        return np.array([np.nan])
    starts = np.linspace(0, len(values), min(_WIDTH, len(values)), endpoint=False).astype(int)
    return np.asarray(extreme.reduceat(np.where(np.isfinite(values), values, np.nan), starts))


@dataclass(frozen=True)
class LogView:
    facts: str
    start: str
    notes: list[str]
    draft: Json
    """The setup that `init` drafts, with None for each blank."""
    columns: list[ColumnView]


@lru_cache(maxsize=1000)
def view_of(
    path: Path, changed: int, decimal: str | None, encoding: str | None, sheet: str | None
) -> LogView:
    """`changed` is the file's time, which tells it from an earlier one of its name. Raises InputError."""
    survey = survey_of(path, decimal, encoding, sheet)
    draft, read = documents.parse(draft_setup(survey, {}), path.name).data, survey.to_json()
    guesses = {guess.column.number: guess for guess in guess_channels(survey.columns)}
    columns = []
    for column in survey.columns:
        guess = guesses.get(column.number)
        used = guess if guess and guess.channel in (draft["log"]["channels"] or {}) else None
        reason = f"guessed from {used.reason}" if used else "follows from the others" if guess else ""
        if used and used.unit_reason:
            reason += f"; unit guessed from {used.unit_reason}"
        if used and used.rivals:
            reason += f"; or is it {' or '.join(rival.heading.name for rival in used.rivals)}?"
        columns.append(
            ColumnView(
                column.heading.name,
                column_reference((survey.sensors or survey.file).headings, column.number - 1),
                (guess.unit if guess else column.unit) or "",
                used.channel if used else "",
                reason,
                int(np.sum(~np.isfinite(column.values))),
                _slices(column.values, np.fmin),
                _slices(column.values, np.fmax),
            )
        )
    facts = f"{survey.rows:,} rows"
    if survey.period:
        span = f"{read['start']} to {read['end']}".replace("T", " ")
        facts += f", {span}, every {duration_text(survey.period.step)}"
    return LogView(facts, read["start"] or "", survey.notes, draft, columns)


def all_columns(views: Sequence[LogView]) -> list[ColumnView]:
    """Columns of one name are joined, oldest file first. Each channel is guessed once."""
    joined: dict[str, ColumnView] = {}
    for view in sorted(views, key=lambda view: view.start):
        for column in view.columns:
            if known := joined.get(column.reference):
                lows, highs = np.append(known.lows, column.lows), np.append(known.highs, column.highs)
                column = replace(known, missing=known.missing + column.missing, lows=lows, highs=highs)
            elif column.channel and any(other.channel == column.channel for other in joined.values()):
                column = replace(column, channel="", reason=f"may also be {column.channel}")
            joined[column.reference] = column
    return list(joined.values())
