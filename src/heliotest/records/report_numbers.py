"""Compares the numbers that another release's report prints with the stored ones.

Format 1 has no hashes of its files, and in format 2 the signed hash does not cover them. This module must go
on reading the markup of every release, whatever becomes of today's templates.
"""

import html
import math
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from typing import Any

from heliotest.engine.data.points import Points
from heliotest.engine.results.types import own_tests

Json = Mapping[str, Any]
Rows = list[list[str]]
_NUMBER = re.compile(r"-?\d+(?:\.\d+)?(?:e[-+]\d+)?")
_BARE_NUMBER = re.compile(r"(?<![\w.])-?\d{1,30}(?:\.\d+)?(?:e[-+]\d\d?)?(?!\w)")
"""Not the digit in a name or a unit, as in a1 or m2."""
_MOST_ROWS = 500
# Of two wordings, the first is release 0.1.0's.
_CARD_PARTS = (
    "<code>(.*?)<",
    "<b>(.*?)</b>",
    ">(?:95 %|fit alone):(.*?)<",
    '(?:>with calibration:|"in-all">)(.*?)<',
)
_VALUE_COLUMNS = (("Value",), ("95 % interval", "Fit alone"), ("With calibration", "± in all"))
UNSETTLED_SECTIONS = ("days", "data-sheet")
"""Where a sound report may print other numbers than today's. The time lines' sums depend on the libraries.
Release 0.1.0's data sheet ignored a rated kd, and quoted an unfinished test before a finished one.
A release that corrects a number which a section derives from the stored results adds that section here."""


def _text(markup: str) -> str:
    plain = html.unescape(re.sub("<.*?>", " ", markup, flags=re.S))
    return " ".join(plain.translate(str.maketrans("²³⁴", "234")).split())


def visible(page: str) -> str:
    """A report without its drawings, scripts and comments."""
    return re.sub(r"<(script|svg|style)\b.*?</\1>|<!--.*?-->", "", page, flags=re.S)


def _part(page: str, name: str) -> str:
    found = re.search(rf'<section id="{re.escape(name)}".*?</section>', page, re.S)
    return found[0] if found else ""


def _tables(markup: str) -> list[tuple[str, Rows]]:
    """Each table's title and rows. The first row is its header."""
    tables = []
    for part in markup.split("<h3>")[1:]:
        title, _, rest = part.partition("</h3>")
        rows = re.findall(r"<tr\b.*?</tr>", rest.partition("</table>")[0], re.S)
        if rows:
            cells = [re.findall(r"<t[dh]\b.*?</t[dh]>", row, re.S) for row in rows]
            tables.append((_text(title), [list(map(_text, row)) for row in cells]))
    return tables


def _rounds_to(printed: str, stored: float) -> bool:
    last_digit = 10.0 ** int(Decimal(printed).as_tuple().exponent)
    return abs(float(printed) - stored) <= 0.5 * last_digit + 1e-9 * max(1.0, abs(stored))


def _shows(printed: str, *stored: Any) -> bool:
    """Whether a cell holds these numbers, rounded, and no others."""
    if stored and isinstance(stored[0], str):
        return printed == _text(html.escape(stored[0]))
    known = [number for number in stored if number is not None and math.isfinite(number)]
    numbers = _NUMBER.findall(printed)
    return len(numbers) == len(known) and all(map(_rounds_to, numbers, known))


def _shows_value(value: Json, middle: str, interval: str, expanded: str) -> bool:
    known = value["value"] is not None
    return (
        _shows(middle, value["value"])
        and _shows(interval, *((known and value["ci95"]) or ()))
        and _shows(expanded, value["u95"] if known else None)
    )


def _cards(page: str, results: Json) -> Iterator[str]:
    for card in re.findall(r'<div class="card">.*?</div>', page, re.S):
        name, middle, interval, expanded = (
            _text(found[1]) if (found := re.search(pattern, card, re.S)) else "" for pattern in _CARD_PARTS
        )
        values = [test["values"][name] for test in results["tests"].values() if name in test["values"]]
        if not any(_shows_value(value, middle, interval, expanded) for value in values):
            yield f"the headline '{_text(card)[:80]}'"


def _values(tables: Sequence[tuple[str, Rows]], values: Json) -> Iterator[str]:
    header, *rows = dict(tables).get("Values", [[]])
    printed = {row[0]: dict(zip(header, row, strict=False)) for row in rows if row}
    any_known = any(value["value"] is not None for value in values.values())
    if list(printed) != (list(values) if any_known else []) or len(rows) != len(printed):
        yield "the list of values"
        return
    for name, row in printed.items():
        cells = ["".join(row.get(title, "") for title in titles) for titles in _VALUE_COLUMNS]
        if not _shows_value(values[name], *cells):
            yield f"{name}, which reads '{' '.join(cells).strip()}' and is stored as {values[name]['value']}"


def _exhibits(tables: Sequence[tuple[str, Rows]], exhibits: Sequence[Json]) -> Iterator[str]:
    for exhibit in exhibits:
        if exhibit["type"] == "table" and (stored := exhibit["rows"][:_MOST_ROWS]):
            title = _text(html.escape(exhibit["title"]))
            if not any(name == title and _shows_rows(rows[1:], stored) for name, rows in tables):
                yield f"the table '{title}'"


def _shows_rows(printed: Rows, stored: Sequence[Sequence[Any]]) -> bool:
    return len(printed) == len(stored) and all(
        all(map(_shows, cells, row)) for cells, row in zip(printed, stored, strict=True)
    )


def _counts(section: str, tables: Sequence[tuple[str, Rows]], counts: Json) -> Iterator[str]:
    sentence = re.search(r"<p>([\d,]+ \w+ judged, [\d,]+ \w+) accepted", section)
    rows = dict(tables).get("Rejections by rule", [])[1:]
    rejected = {row[0]: row[2].replace(",", "") for row in rows if len(row) > 2}
    if not (sentence and _shows(sentence[1].replace(",", ""), counts["judged"], counts["accepted"])):
        yield "the number of points"
    if rejected != {rule: str(count) for rule, count in counts["rejected_by"].items()}:
        yield "the rejections"


def _shows_points(rows: Rows, points: Points) -> bool:
    names = {name.replace("_", " "): name for name in points.columns}
    titles = [title.partition(",")[0] for title in rows[0][1:]]
    if not all(title in names for title in titles):
        return False
    columns = [points[names[title]][:_MOST_ROWS].tolist() for title in titles]
    stored = [[column[row] for column in columns] for row in range(min(len(points), _MOST_ROWS))]
    return _shows_rows([row[1:] for row in rows[1:]], stored)


def _verdict(results: Json) -> str:
    tests = own_tests(results).values()
    if not any(test["points"]["accepted"] for test in tests):
        return "No result"
    if not results["complete"]:
        return "Incomplete"
    passed = [test["passed"] for test in tests if isinstance(test.get("passed"), bool)]
    return ("Passed" if passed[0] else "Failed") if passed else "Complete"


def misprints(page: str, results: Json, details: Json, points: Mapping[str, Points]) -> Iterator[str]:
    """The places where one specimen's report differs from its stored results, and its points by test."""
    page = visible(page)
    if f"<strong>{_verdict(results)}:" not in _part(page, "verdict"):
        yield "the verdict"
    area = re.search(r"Results on (\S+) m", page)
    if not (area and _shows(area[1], results["specimen"]["area"])):
        yield "the area"
    yield from _cards(page, results)
    listed = _tables(_part(page, "points"))
    for name, test in results["tests"].items():
        section = _part(page, name)
        tables = _tables(section)
        yield from _values(tables, test["values"])
        yield from _exhibits(tables, details["tests"][name]["exhibits"])
        yield from _counts(section, tables, test["points"])
        if len(points.get(name, ())) and not any(_shows_points(rows, points[name]) for _, rows in listed):
            yield f"the points of {name}"


def _numbers_in(stored: Any) -> Iterator[float]:
    if isinstance(stored, dict | list):
        for item in stored.values() if isinstance(stored, dict) else stored:
            yield from _numbers_in(item)
    elif isinstance(stored, int | float):
        yield stored


def overview_misprints(page: str, specimens: Mapping[str, Json]) -> Iterator[str]:
    """As `misprints`, for the report that sets several specimens side by side."""
    page = visible(page)
    complete = sum(results["complete"] for results in specimens.values())
    if f"<strong>{complete} of {len(specimens)} specimen" not in page:
        yield "the verdict"
    for title, (header, *rows) in _tables(page.partition("<h2>Side by side</h2>")[2])[:1]:
        for row in rows:
            cells = dict(zip(header, row, strict=False))
            for column, cell in cells.items():
                # The specimens are the columns for collectors, and the rows for water heaters.
                heater = "System" in cells and column.startswith(("α0", "Us,", "τc,"))
                own = specimens.get(cells["System"] if heater else column)
                if own is None or not (heater or header[0] == "Value" != column):
                    continue
                stored = list(
                    _numbers_in([[test["values"], test.get("line")] for test in own["tests"].values()])
                )
                decimals = [number for number in _NUMBER.findall(cell) if "." in number]
                if not all(any(_rounds_to(number, value) for value in stored) for number in decimals):
                    yield f"'{cell}' in the table '{title}'"


def _passages(page: str) -> dict[tuple[str, str], list[str]]:
    """A report's rows and paragraphs, by their section and by their words without the numbers."""
    passages = defaultdict(list)
    for part in f'">{visible(page)}'.split('<section id="'):
        section, _, markup = part.partition('"')
        for text in map(_text, re.split(r"</(?:tr|p|li|dd|div|h\d)>", f"<{markup}")):
            passages[section, _BARE_NUMBER.sub("#", text)].append(text)
    return passages


def _agree(one: str, other: str) -> bool:
    """Whether two printed numbers can be roundings of the same one."""
    coarse, fine = sorted((one, other), key=lambda number: -int(Decimal(number).as_tuple().exponent))
    return _rounds_to(coarse, float(fine))


def reads_otherwise(page: str, todays: str) -> Iterator[tuple[str, str]]:
    """Each passage, with its section, that today's report has in the same words but with other numbers."""
    fresh = _passages(todays)
    for (section, words), texts in _passages(page).items():
        if section != "signature" and len(texts) == len(fresh.get((section, words), ())):
            for text, today in zip(texts, fresh[section, words], strict=True):
                if not all(map(_agree, _BARE_NUMBER.findall(text), _BARE_NUMBER.findall(today))):
                    yield section, text
