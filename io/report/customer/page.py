"""Gathers and renders the customer's report."""

import base64
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from heliotest.engine.data.points import Points
from heliotest.engine.fit import Figure, Series, Table
from heliotest.engine.methods import TESTS
from heliotest.engine.results.caveats import NO_STANDARD, standard_of
from heliotest.engine.results.datasheet import DataSheet, data_sheet
from heliotest.engine.results.performance import Tested
from heliotest.engine.results.types import own_tests
from heliotest.io.record.reader import Picture
from heliotest.io.report import exhibits, numbers, particulars, wording
from heliotest.io.report.customer import forms, symbols
from heliotest.io.report.customer.reservations import reservations
from heliotest.io.report.subject import Provenance, Subject
from heliotest.io.report.templating import environment
from heliotest.knowledge import channels
from heliotest.knowledge.json_types import Json
from heliotest.knowledge.physics import efficiency
from heliotest.knowledge.times import local
from heliotest.plans.setup import Lab

_CONDITIONS = {
    "irradiance": "Irradiance",
    "ambient": "Air temperature",
    "inlet": "Inlet temperature",
    "wind": "Wind speed",
    "flow": "Mass flow",
}
_ALWAYS_LISTED = (*_CONDITIONS, "outlet", "volume_flow", "volume_flow_outlet", "power", "tank")
"""The channels whose calibration is worth a line even to say that none was stated."""
_WANTED = (
    "Incidence angle modifier",
    "The results beside the plain regression",
    "Pressure drop at each flow",
    "Periods of stagnation",
    "Yield, coverage and ratio by month",
    "The ratio over time",
    "The data sheet's values that the field was judged against",
    "Reverse flow",
)
"""The titles of the exhibits that are shown beside a test's first plot. The others are the auditor's."""
_KINDS = {
    "glazed": "Glazed collector",
    "unglazed": "Unglazed collector",
    "evacuated-tube": "Evacuated tube collector",
    "air": "Air heating collector",
    "concentrating": "Concentrating collector",
    "thermosyphon": "Thermosyphon water heater",
}
_OF_THE_TEST = ("Site", "Light", "Position", "Period", "Time zone")
_OF_THE_SHEET = ("Power under three skies", "Power by wind speed", "Angle modifier")


def _verdict(subject: Subject) -> tuple[bool, str]:
    """The auditor's, with a test's title for its name, and corrections and exclusions counted apart."""
    deviations = subject.results["deviations"]
    amended = Counter(one["id"] for one in deviations if one["id"] in ("correction", "exclusion"))
    counted = [one for one in deviations if one["id"] not in (*amended, NO_STANDARD)]
    good, text = wording.standing(subject.results | {"deviations": counted})
    if any(one["id"] == NO_STANDARD for one in deviations):
        text = re.sub(
            r"meets (.*?) \(no standard\)", r"meets the rules of the \1, which is no standard", text
        )
    if amended:
        text += f"; {' and '.join(wording.counted(count, kind) for kind, count in amended.items())} made"
    for name, details in subject.details["tests"].items():
        title = details["title"].lower()
        text = text.replace(f": {name} under ", ": " if title in text.lower() else f": {title} under ")
    return good, text.replace("the findings name", "the observations name")


def _ranges(points: Points, test: str) -> str:
    said = []
    for name, label in _CONDITIONS.items():
        if TESTS[test].measures == "flow-resistance" and name not in ("inlet", "flow"):
            continue
        if len(values := points[name][np.isfinite(points[name])]):
            decimals = {"irradiance": 0, "flow": 3 if values.max() > 0.02 else 4}.get(name, 1)
            ends = dict.fromkeys(numbers.fixed(end, decimals) for end in (values.min(), values.max()))
            said.append(f"{label.lower()} {' to '.join(ends)} {numbers.unit_text(channels.UNITS[name])}")
    return "; ".join(said)


def _chapter(subject: Subject, name: str, family: forms.Family) -> dict[str, Any]:
    results, details = subject.results["tests"][name], subject.details["tests"][name]
    given = [exhibits.from_json(one) for one in details["exhibits"]]
    plots = [one for one in given if isinstance(one, Figure) and not one.title.startswith("Scatter before")]
    own = f"Efficiency on {'inlet' if family == 'inlet' else 'mean'} temperature"
    first = [one for one in plots if one.title == own] or plots[:1]
    shown = [*first, *(one for one in given if one.title in _WANTED and not (first and one is first[0]))]
    return {
        "title": details["title"],
        "complete": results["complete"],
        "count": results["points"]["accepted"],
        "ranges": _ranges(subject.tests[name].points, name),
        "rows": forms.rows_of_test(results, details, headline=TESTS[name].auxiliary),
        "shown": exhibits.show([_worded(one) for one in shown], subject.context.zone),
    }


def _worded(exhibit: Figure | Table) -> Figure | Table:
    """Without the names that files use."""
    if isinstance(exhibit, Table):
        return replace(exhibit, header=["Parameter" if n == "Under rated" else n for n in exhibit.header])
    series = [replace(one, label=symbols.in_plot(one.label)) for one in exhibit.series]
    return replace(exhibit, series=series, caption=symbols.in_plot(exhibit.caption))


def _power_curves(sheet: Json) -> Figure:
    above = [row["difference"] for row in sheet["power"]]
    series = []
    for sky, light in efficiency.SKIES.items():
        powers = np.array([row["per_collector"][sky] / 1000 for row in sheet["power"]])
        # A loss is tabulated as 0, which is not where the curve meets the axis.
        if (gains := powers > 0).sum() > 1:
            series.append(
                Series(
                    f"{sky.capitalize()} sky, {sum(light):.0f} W/m²",
                    np.array(above)[gains],
                    powers[gains],
                    "line",
                )
            )
    return Figure("Power per collector", "Mean fluid temperature − air temperature, K", "Power, kW", series)


def _sheet(sheet: DataSheet, subject: Subject, family: forms.Family) -> dict[str, Any]:
    summary, test = sheet.summary, sheet.summary["test"]
    parameters = forms.iso_parameters(summary, family)
    names = ["eta0_b" if "eta0_b" in parameters else "eta0_hem", *(f"a{term}" for term in range(1, 9)), "kd"]
    tables = {table.title: table for table in sheet.tables}
    return {
        "summary": summary,
        "method": subject.details["tests"][test]["title"] if test else None,
        "parameters": {
            name: forms.row(name, parameters[name]) if name in parameters else None
            for name in names
            if (name, family) != ("a7", "iso-2025")
        },
        "wind": ("u, from calm" if family == "iso-2025" else "u′ = u − 3 m/s")
        if {"a3", "a6"} & parameters.keys()
        else "",
        "items": [
            forms.row(name, item) for name, item in forms.noted(summary["items"], subject.results).items()
        ],
        "tables": {title: exhibits.grid(tables[title]) for title in _OF_THE_SHEET if title in tables},
        "comments": [
            symbols.sentence(text)
            for text in (*summary["caveats"], *summary["notes"])
            # The verdict says these, and without the rules' ids.
            if not text.startswith(("Simulated", "Provisional", "Deviates"))
        ],
        "plots": exhibits.show([_power_curves(summary)], subject.context.zone).plots,
    }


def _instruments(subject: Subject, provenance: Provenance) -> Table:
    """Without the logger's columns and the channels that have nothing to tell."""
    table = particulars.instruments(subject.context, provenance)
    kept = [
        n
        for n, title in enumerate(table.header)
        if title not in ("Column of the log", "Unit", "Sensor", "Instrument")
    ]
    rows = [
        [_quantity(str(row[0])), *(row[n] for n in kept[1:])]
        for row in table.rows
        if any(row[n] not in ("", "not stated") for n in kept[1:])
        or channels.name_of(str(row[0])) in _ALWAYS_LISTED
    ]
    if all(set(row[1:]) <= {"", "not stated"} for row in rows):
        rows = []
    return replace(table, header=["Quantity", *(table.header[n] for n in kept[1:])], rows=rows)


def _quantity(key: str) -> str:
    name, _, probe = key.rpartition(".")[2].partition(":")
    words = _CONDITIONS.get(
        name, "Outlet temperature" if name == "outlet" else name.replace("_", " ").capitalize()
    )
    return f"{words} {probe}".strip()


def _part(subject: Subject, provenance: Provenance) -> dict[str, Any]:
    """All that is shown of one specimen."""
    # A test that only stood beside those that were ordered is the auditor's. Its findings stay.
    subject = replace(subject, results=subject.results | {"tests": own_tests(subject.results)})
    context, results = subject.context, subject.results
    standard = " and ".join(dict.fromkeys(map(standard_of, results["tests"].values())))
    family = forms.family_of(provenance.base_rules, standard)
    points = {name: judged.points for name, judged in subject.tests.items()}
    sheet = data_sheet(Tested("", results, context.specimen, points))
    summary = sheet.summary if sheet else None
    tests = sorted(results["tests"], key=lambda test: TESTS[test].auxiliary)
    return {
        "name": results["specimen"]["name"],
        "specimen": context.specimen,
        "fluid": context.fluid.name if context.fluid else None,
        "standard": standard,
        "verdict": _verdict(subject),
        "complete": results["complete"],
        "forms": list(forms.leading(results, subject.details, summary, family, context.specimen)),
        "item": [
            (label, _KINDS.get(text, text.capitalize()) if label == "Kind" else text)
            for label, text in particulars.specimen_facts(context)
            if label != "Remarks"
        ],
        "site": [fact for fact in particulars.site_facts(context, provenance) if fact[0] in _OF_THE_TEST],
        "instruments": exhibits.grid(_instruments(subject, provenance)),
        "reservations": reservations(subject, summary),
        "chapters": [_chapter(subject, name, family) for name in tests],
        "sheet": sheet and _sheet(sheet, subject, family),
    }


def _addresses(pictures: Mapping[str, Picture]) -> Iterator[tuple[str, str]]:
    for name, picture in pictures.items():
        yield name, f"data:{picture.media_type};base64,{base64.b64encode(picture.content).decode()}"


def customer_report(
    subjects: Sequence[Subject],
    provenance: Provenance,
    pictures: Mapping[str, Picture],
    totals: Sequence[str] = (),
) -> str:
    """The specimens' reports in one HTML page. `totals` are sentences on a whole plant."""
    context = subjects[0].context
    span = provenance.span if context.timed else None
    return (
        environment()
        .get_template("customer.html")
        .render(
            parts=[_part(subject, provenance) for subject in subjects],
            totals=totals,
            lab=context.setup.lab or Lab(),
            provenance=provenance,
            simulated=provenance.is_simulated(context),
            dates=" to ".join(dict.fromkeys(f"{local(time, context.zone):%Y-%m-%d}" for time in span or ())),
            pictures=dict(_addresses(pictures)),
            symbol=symbols.symbol,
            formula=symbols.formula,
            typeset=symbols.typeset,
            capital=symbols.capital,
        )
    )
