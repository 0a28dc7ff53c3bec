"""A first setup file for a log: guesses marked, and blanks for what the log cannot tell."""

import json
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np

from heliotest.io.logs.clock_readings import is_counted
from heliotest.io.logs.guessing import Guess, guess_channels, suits
from heliotest.io.logs.headings import Heading, find_column
from heliotest.io.logs.survey import Column, Survey
from heliotest.io.logs.zones import offset_name
from heliotest.knowledge import channels
from heliotest.plans.log_format import LogTime

# What every collector test needs, each with the channels that can stand in for it.
_NEEDED = {
    "inlet": ("mean", "tank", "tank_start"),
    "outlet": ("temperature_rise", "mean", "tank", "tank_start"),
    "ambient": (),
    "flow": ("power", "efficiency", "tank", "tank_start"),
    "irradiance": ("irradiation",),
}
# A logged channel wins over a derived one, so a logger's own arithmetic is left out where possible.
_FOLLOWS_FROM = {
    "power": ({"flow", "inlet", "outlet"}, {"flow", "temperature_rise"}),
    "efficiency": ({"flow", "inlet", "outlet"}, {"flow", "temperature_rise"}, {"power"}),
    "mean": ({"inlet", "outlet"}, {"inlet", "temperature_rise"}),
}
_UNITS = {"flow": "kg/s, kg/h, l/min, l/h, m3/h or gpm", "wind": "m/s, km/h or mph", "power": "W or kW"}
_COMMENT_COLUMN = 46


def draft_setup(survey: Survey, options: Mapping[str, str]) -> str:
    """`options` are the keys of `log` that the user gave in order to read the file."""
    guesses = guess_channels(survey.columns)
    found = {guess.channel for guess in guesses}
    is_table = not survey.time_columns or bool(found & (channels.TABLE.keys() - {"efficiency"}))
    lines = [
        "# A draft: fill in every blank, and check every guess.",
        "format: 1",
        *([] if is_table or "incidence" in found else _site()),
        *_specimen(found, is_table),
        _line("fluid:", "FILL IN: water, air, {propylene_glycol: 40 %} or {ethylene_glycol: 30 %}"),
        "log:",
        *(f"  {key}: {_quoted(value)}" for key, value in options.items()),
        *[_line("  rows: points", "guess: each row is a finished point, and not a sample")] * is_table,
        *(_time(survey, is_table) if survey.time_columns else []),
        "  channels:",
        *_channels(survey, guesses),
    ]
    return "\n".join(lines) + "\n"


def _line(text: str, comment: str) -> str:
    printable = "".join(letter if letter.isprintable() else " " for letter in comment)
    return f"{text.ljust(_COMMENT_COLUMN)}  # {printable}"


def _quoted(text: str) -> str:
    plain = re.fullmatch(r"[A-Za-z][\w ./-]*(?<! )", text, re.ASCII)
    if plain and text.lower() not in ("null", "true", "false", "yes", "no", "on", "off", "y", "n"):
        return text
    return json.dumps(text, ensure_ascii=not text.isprintable())


def column_reference(headings: Sequence[Heading], column: int) -> str:
    """The column's name, or its number where the name would not find it."""
    heading = headings[column]
    try:
        if heading.text and find_column(headings, heading.name) == column:
            return heading.name
    except LookupError:
        pass
    return str(column + 1)


def _reference(headings: Sequence[Heading], column: int) -> str:
    name, heading = column_reference(headings, column), headings[column]
    return _quoted(name) if heading.text and name == heading.name else name


def _site() -> list[str]:
    return [
        "site:",
        _line("  latitude:", "FILL IN: degrees, north positive"),
        _line("  longitude:", "FILL IN: degrees, east positive"),
    ]


def _specimen(found: set[str], is_table: bool) -> Iterator[str]:
    is_heater = not {"inlet", "outlet"} <= found and bool(found & {"tank", "tank_start"})
    yield "specimen:"
    yield _line(
        f"  kind: {'thermosyphon' if is_heater else 'glazed'}",
        "guess: glazed, unglazed, evacuated-tube, concentrating, air or thermosyphon",
    )
    yield _line("  area:", "FILL IN: the gross area, such as 2.02 m2")
    if is_heater:
        yield _line("  water_mass:", "FILL IN: such as 150 kg")
    if not is_table and "incidence" not in found:
        yield _line("  tilt:", "FILL IN: such as 45 deg; for a tracker, write tracking: two-axis instead")
        yield _line("  azimuth:", "FILL IN: from north, so 180 deg faces south")


def _time(survey: Survey, is_table: bool) -> Iterator[str]:
    names = [_reference(survey.file.headings, column) for column in survey.time_columns]
    period, doubt = survey.period, survey.doubt
    yield "  time:"
    yield _line(f"    column: {names[0] if len(names) == 1 else '[' + ', '.join(names) + ']'}", "guess")
    heading = " ".join(survey.file.headings[column].text for column in survey.time_columns)
    if period and period.has_offset:
        offset = period.start.utcoffset()
        zone = offset_name(offset.total_seconds() if offset else 0)
        yield _line(f"    zone: {_quoted(zone)}", "as the file states")
    elif re.search(r"(?<![a-z])(utc|gmt)(?![a-z])", heading, re.IGNORECASE):
        yield _line("    zone: UTC", "guess from the column's name")
    elif period and period.goes_back:
        yield _line(
            "    zone:", "FILL IN: a name such as Europe/Vienna, for this clock keeps daylight saving"
        )
    elif not is_table or (period and period.start.time() != period.end.time()):
        yield _line(
            "    zone:", "FILL IN: Europe/Vienna if the clock keeps daylight saving; else UTC, '+01:00'..."
        )
    if doubt and doubt.key != "column":
        yield _line(f"    {doubt.key}:", f"FILL IN: {doubt}")
        if doubt.key == "unit" and is_counted(survey.file, survey.time_columns, LogTime()):
            yield _line("    origin:", "FILL IN: when the count began, such as 2024-06-03T09:00")
    if not is_table:
        averaged = any(re.search("_avg$", column.heading.name, re.IGNORECASE) for column in survey.columns)
        yield _line(
            f"    marks: {'end' if averaged else 'instant'}",
            "guess: instant, or the start or end of an average",
        )


def _is_counter(column: Column) -> bool:
    return bool(np.all(np.diff(column.values) == 1))


def _names(columns: Iterable[Column]) -> str:
    return ", ".join(column.heading.name for column in columns)


def _channels(survey: Survey, guesses: list[Guess]) -> Iterator[str]:
    found = {guess.channel for guess in guesses}
    for guess in guesses:
        own = channels.UNITS[guess.channel]
        comment = f"guess from {guess.reason}"
        unit = f", unit: {_quoted(guess.unit)}" if guess.unit else "" if own == "1" else ", unit: "
        if guess.unit_reason and guess.unit_reason != guess.reason:
            comment += f"; unit guessed from {guess.unit_reason}"
        if guess.unit is None and own != "1":
            low, high = np.nanpercentile(guess.column.values, (1, 99))
            choices = _UNITS.get(guess.channel, "C, F or K" if own == "C" else f"such as {own}")
            comment += f"; FILL IN the unit ({choices}): values from {low:.4g} to {high:.4g}"
        if guess.rivals:
            comment += f"; rivals: {_names(guess.rivals)}"
        column = _reference((survey.sensors or survey.file).headings, guess.column.number - 1)
        entry = f"{guess.channel}: {{column: {column}{unit}}}"
        if any(sources <= found for sources in _FOLLOWS_FROM.get(guess.channel, ())):
            entry, comment = f"# {entry}", "left out: it follows from the other channels"
        yield _line(f"    {entry}", comment)
    used = [guess.column for guess in guesses]
    spare = [column for column in survey.columns if column not in used and np.isfinite(column.values).any()]
    for channel, stand_ins in _NEEDED.items():
        if not found & {channel, *stand_ins}:
            fitting = [column for column in spare if suits(column, channel) and not _is_counter(column)]
            fitting = [column for column in fitting if column.unit] or fitting
            if fitting or not guesses:
                hint = f"FILL IN, or delete the line. Candidates: {_names(fitting) or 'none'}"
                yield _line(f"    {channel}: {{column: , unit: }}", hint)
            else:
                yield f"    # {channel}: no column fits"
    if spare:
        yield "    " + _line("", f"not used: {_names(spare)}").lstrip()
