"""Judges a record under each value of one `--set` key."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from heliotest import arguments
from heliotest.engine.fit import Figure, Series
from heliotest.engine.judging.campaign import Campaign
from heliotest.engine.results.assessment import plain
from heliotest.engine.rule_tools.sweep import LimitSweep
from heliotest.io.record.reader import Reader
from heliotest.knowledge import units
from heliotest.knowledge.errors import InputError, unknown
from heliotest.knowledge.expressions.parser import written_units
from heliotest.knowledge.json_types import Json, finite
from heliotest.knowledge.rulebook.settings import apply_settings
from heliotest.records.folders import open_folder
from heliotest.records.header import RecordHeader
from heliotest.records.outputs import write_exhibits
from heliotest.records.replay import judge_all, judged_blocks
from heliotest.records.result import REPORT_FILE


@dataclass(frozen=True)
class _Sweep:
    record: Reader
    definition: RecordHeader
    specimen: str
    test: str
    key: str

    def campaign(self, setting: str | None = None) -> Campaign:
        settings = [*self.definition.settings, *([f"{self.key}={setting}"] if setting else [])]
        return replace(self.definition, settings=settings).campaign(
            self.specimen, self.record.samples, self.record.masks()
        )

    @property
    def rule_and_side(self) -> tuple[str, str]:
        rule, _, side = self.key.removeprefix(f"{self.test}.").partition(".")
        return rule, side

    def unit(self, written: Sequence[str]) -> str:
        """The rule's own, else that of the definition or of the ends as written."""
        rule, side = self.rule_and_side
        window_rules = self.campaign().window_rules(self.test)
        for criterion in (*window_rules.book.criteria, *window_rules.campaign_book.criteria):
            if criterion.rule == rule and side in ("min", "max"):
                return criterion.unit.text
        old = self.definition.rules.test(self.test).definitions.get(rule)
        found = [unit for text in (*written, old.value if old else "") for unit in written_units(text)]
        return found[0] if found else "s" if rule == "windows" or side == "over" else "1"

    def campaigns(self, values: Sequence[float], unit: str) -> Iterator[Campaign]:
        settings = [f"{value:.12g} {'' if unit == '1' else unit}" for value in values]
        base, (rule, side) = self.campaign(), self.rule_and_side
        alone = len(base.tests) == 1 and not base.window_rules(self.test).method.provides_parameters
        criteria = {criterion.id: criterion for criterion in base.window_rules(self.test).book.criteria}
        # Allowing missing data brings in a rule of its own.
        if alone and side in ("min", "max") and rule in criteria and criteria[rule].measure.name != "missing":
            blocks = (
                judged for _, judged in judged_blocks({self.specimen: base}, self.record.sample_blocks())
            )
            for setting, points in zip(
                settings, LimitSweep(base, self.test, rule, side).run(blocks, values), strict=True
            ):
                campaign = self.campaign(setting)
                campaign.judges[self.test].adopt(points)
                yield campaign
            return
        # Periods, definitions and learned parameters move the measures themselves.
        for setting in settings:
            campaign = self.campaign(setting)
            judge_all({self.specimen: campaign}, self.record.sample_blocks())
            yield campaign


def _end(text: str, unit: str) -> float:
    try:
        number, written = units.split(text)
        return units.convert(number, written, unit) if written else number
    except units.UnitError as error:
        raise InputError(f"an end of the sweep: {error}") from None


def sweep(
    record: Reader, specimen: str, key: str, ends: tuple[str, str], steps: int, test: str | None = None
) -> Json:
    definition = RecordHeader.from_header(record.header)
    if test is not None and test not in definition.tests:
        raise InputError(unknown("test", test, definition.tests))
    # Only which tests have the key matters here; the value is checked at each step.
    touched = {change.test for change in apply_settings(definition.standard, [f"{key}=0"]).changes}
    tests = [
        name for name in definition.rules.tests if name in touched & {*([test] if test else definition.tests)}
    ]
    if not tests:
        raise InputError(
            f"'{key}' belongs to {', '.join(sorted(touched))}, not to {test or 'a test of this record'}"
        )
    job = _Sweep(record, definition, specimen, tests[0], key)
    unit = job.unit(ends)
    values = [float(f"{value:.6g}") for value in np.linspace(_end(ends[0], unit), _end(ends[1], unit), steps)]
    rows = []
    headline: list[str] = []
    for value, campaign in zip(values, job.campaigns(values, unit), strict=True):
        fit = campaign.estimate(job.test)
        headline += fit.headline or fit.values
        results = {name: {"value": v.value, "unit": v.unit, "ci95": v.ci95} for name, v in fit.values.items()}
        rows.append(
            {
                "limit": value,
                "accepted": len(campaign.points(job.test)),
                "complete": campaign.complete(job.test),
                "values": results,
            }
        )
    return {
        "key": key,
        "test": job.test,
        "unit": unit,
        "headline": list(dict.fromkeys(headline)),
        "steps": plain(rows),
    }


def figures(swept: Json) -> list[Figure]:
    steps = swept["steps"]
    limits = [step["limit"] for step in steps]
    x_label = swept["key"] + ("" if swept["unit"] == "1" else f", {swept['unit']}")
    counts = Series("Accepted points", limits, [step["accepted"] for step in steps], "line")
    drawn = [
        Figure(
            "Accepted points", x_label, "Points", [counts, replace(counts, label="", kind="points", colour=0)]
        )
    ]
    for name in swept["headline"]:
        values = [step["values"].get(name, {"value": None, "ci95": None, "unit": "1"}) for step in steps]
        y = np.array([value["value"] for value in values], dtype=float)
        spread = np.array(
            [value["ci95"] and (value["ci95"][1] - value["ci95"][0]) / 2 for value in values], dtype=float
        )
        unit = values[-1]["unit"]
        series = Series(f"{name}, with its 95 % interval", limits, y, "points", spread)
        drawn.append(Figure(name, x_label, name if unit == "1" else f"{name}, {unit}", [series]))
    return drawn


def rules_sweep(
    folder: arguments.Folder,
    key: str,
    start: float | str,
    end: float | str,
    *,
    steps: int = 20,
    test: str | None = None,
    plot: arguments.Location | None = None,
    note: Callable[[str], object] | None = None,
) -> Json:
    """Vary one limit, and give a record's points, values and intervals against it.

    Args:
        folder: The record's folder, DIR/ID if it has several specimens, or a Result.
        key: The limit, as in `settings`, like "wind.max".
        start: Its first value: a number in the rule's unit, or text like "2 m/s".
        end: Its last value.
        steps: How many values, from 2 to 1000.
        test: The test to show. By default the first that has the key.
        plot: The page to draw it on. By default sweep-KEY.html in the folder, if that can be written.
        note: Called with any remark, such as why there is no plot.

    Returns:
        What `rules sweep --json` prints: `steps`, each with its `limit` (in `unit`), the points `accepted`
        and the `values`; and `plot`, the page's path or None.

    Raises:
        InputError: An argument is wrong, the folder holds no record, or no test of it has the key.
    """
    place, key = arguments.folder(folder), arguments.text(key, "key")
    ends = arguments.quantity(start, "start"), arguments.quantity(end, "end")
    steps, test = arguments.integer(steps, "steps", 2, 1000), arguments.optional(arguments.text, test, "test")
    chosen = arguments.optional(arguments.path, plot, "plot")
    note = arguments.optional(arguments.callback, note, "note")
    if chosen and (chosen.suffix.lower() not in (".html", ".htm") or chosen.name == REPORT_FILE):
        raise InputError("the plot is a web page of its own: name it like sweep.html", chosen)
    with open_folder(place) as (record, specimens):
        if len(specimens) > 1:
            raise InputError(f"a sweep is of one specimen: name it, as in {place / specimens[0]}")
        swept = finite(sweep(record, specimens[0], key, ends, steps, test))
    page = chosen or place / f"sweep-{key}.html"
    try:
        write_exhibits(page, f"{swept['test']}: results against {key}", figures(swept))
    except InputError as error:
        if chosen:
            raise
        # An archived record is read-only; the table is still worth having.
        if note:
            note(f"No plot: {error}. Choose a place with --plot.")
        return swept | {"plot": None}
    return swept | {"plot": str(page)}
