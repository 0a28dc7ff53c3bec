"""The report: one HTML file that needs nothing else."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from math import inf
from typing import Any

import numpy as np

from heliotest.engine.data.context import Context
from heliotest.engine.data.events import Event
from heliotest.engine.fit import Figure, Table
from heliotest.engine.methods import TESTS, names_for
from heliotest.engine.results.amendments import own_corrections
from heliotest.engine.results.caveats import titled
from heliotest.engine.results.performance import Tested
from heliotest.engine.results.types import own_tests
from heliotest.io.report import chapters, exhibits, particulars, timeline, wording
from heliotest.io.report.subject import JudgedTest, Provenance, Subject
from heliotest.io.report.templating import environment
from heliotest.knowledge.arrays import Array
from heliotest.knowledge.json_types import Json
from heliotest.knowledge.times import local

_ALERTS = ("alarm", "sensor", "prompt", "run")
_MOST_ALERTS = 200


def _frame(context: Context, provenance: Provenance, name: str | None) -> dict[str, Any]:
    """What every kind of report has: title, laboratory, record."""
    simulated = provenance.is_simulated(context)
    kind = "Simulated test report" if simulated else "Test report"
    return {
        "title": f"{kind}: {name}" if name else kind,
        "simulated": simulated,
        "context": context,
        "lab": context.setup.lab,
        "provenance": provenance,
        "site": particulars.site_facts(context, provenance),
        "moment": lambda time: f"{local(time, context.zone):%Y-%m-%d %H:%M:%S}",
        "period": lambda start, end: wording.period(start, end, context.zone, context.timed),
    }


def _after(judged: JudgedTest, since: float) -> JudgedTest:
    rows = slice(int(judged.verdicts.end.searchsorted(since, "right")), None)
    readings = None if judged.readings is None else judged.readings[:, :, rows]
    return replace(judged, verdicts=judged.verdicts.take(rows), readings=readings)


def _timeline(subject: Subject, energy: Mapping[str, Array]) -> dict[str, Any] | None:
    context = subject.context
    if context.rows or not len(subject.samples):
        return None
    return timeline.timeline(
        subject.samples,
        [
            chapters.track(name, _after(judged, subject.since))
            for name, judged in subject.tests.items()
            if name in own_tests(subject.results)
        ],
        subject.events,
        [mask for mask, _ in subject.masks if mask.end > subject.since],
        zone=context.zone,
        longitude=context.site.longitude if context.site else None,
        step=context.step,
        energy=energy,
    )


def _totals(subject: Subject, energy: Mapping[str, Array]) -> dict[str, float]:
    """Irradiation in kWh/m2 and heat in kWh, over all samples."""
    samples, context = subject.samples, subject.context
    present = [name for name in ("irradiance", "power") if np.isfinite(samples.get(name)).any()]
    if context.rows or not present:
        return {}
    return {name: float(energy[name][-1]) for name in present}


def _data_sheet(subject: Subject) -> list[exhibits.Grid]:
    if all(TESTS[name].subject == "field" for name in subject.results["tests"]):
        return []
    from heliotest.engine.results.datasheet import ITEMS, data_sheet

    points = {name: judged.points for name, judged in subject.tests.items()}
    sheet = data_sheet(Tested("", subject.results, subject.context.specimen, points))
    return [exhibits.grid(table) for table in sheet.tables if table.title != ITEMS] if sheet else []


def _alarms(events: Sequence[Event]) -> list[dict[str, Any]]:
    """Each kind of alarm that the run has raised, with its latest message."""
    kinds: dict[str, list[Event]] = {}
    for event in events:
        if event.kind == "alarm":
            kinds.setdefault(event.data.get("id", "alarm"), []).append(event)
    return [
        {"id": name, "last": own[-1], "count": sum("repeated" not in event.data for event in own)}
        for name, own in kinds.items()
    ]


def _is_unconfirmed(events: Sequence[Event]) -> bool:
    if all(event.kind == "finding" for event in events):
        return False
    from heliotest.engine.station.alerts import Alerts

    return Alerts(events).unconfirmed


def specimen_report(subject: Subject, provenance: Provenance) -> str:
    """One specimen's whole report, as HTML."""
    context, results = subject.context, subject.results
    alerts = [event for event in subject.events if event.kind in _ALERTS]
    energy = timeline.energies(subject.samples, context.step)
    return (
        environment()
        .get_template("specimen.html")
        .render(
            _frame(context, provenance, results["specimen"]["name"]),
            results=results,
            standing=wording.standing(results),
            chapters=[
                chapters.chapter(subject, name)
                for name in sorted(
                    results["tests"], key=lambda test: (test not in own_tests(results), TESTS[test].auxiliary)
                )
            ],
            job_items=wording.items(results),
            data_sheet=_data_sheet(subject),
            specimen=particulars.specimen_facts(context),
            instruments=exhibits.grid(particulars.instruments(context, provenance)),
            exclusions=[(mask, added) for mask, added in subject.masks if mask.kind == "exclusion"],
            corrections=own_corrections(context),
            earlier=origin.changes_of(context.specimen_id) if (origin := context.setup.origin) else [],
            alerts=alerts[-_MOST_ALERTS:],
            unconfirmed=_is_unconfirmed(subject.events),
            alarms=_alarms(subject.events),
            more_alerts=max(0, len(alerts) - _MOST_ALERTS),
            recent=subject.since > -inf,
            energy=_totals(subject, energy) if subject.since == -inf else {},
            timeline=_timeline(subject, energy),
        )
    )


def _comparison(specimens: Mapping[str, Json], details: Json) -> list[Figure | Table]:
    # A test beside the plan's may be lacking for a specimen, and is no basis for ranking them.
    tests = own_tests(next(iter(specimens.values())))
    if any(test in tests for test in names_for("heater")):
        from heliotest.engine.results.compare_heaters import side_by_side

        return list(side_by_side(specimens))
    tables: list[Figure | Table] = []
    for test in tests:
        rows: dict[str, dict[str, str]] = {}
        for specimen, results in specimens.items():
            about = details[specimen]["tests"][test]
            for value in wording.values(results["tests"][test], about, {}):
                name = value["name"] + (f", {value['unit']}" if value["unit"] != "1" else "")
                interval = f" ({value['ci95']})" if value["ci95"] else ""
                rows.setdefault(name, {})[specimen] = value["value"] + interval
        cells = [[name, *(texts.get(specimen, "") for specimen in specimens)] for name, texts in rows.items()]
        held = {
            specimen: wording.conditions(results["tests"][test]) for specimen, results in specimens.items()
        }
        caption = " ".join(
            ["In brackets, the 95 % interval.", *(f"{k}: {text}" for k, text in held.items() if text)]
        )
        tables.append(Table(about["title"], ("Value", *specimens), cells, caption))
    return tables


def overview_report(assessment: Mapping[str, Any], context: Context, provenance: Provenance) -> str:
    """Several specimens side by side. `context` is any one's."""
    specimens = assessment["results"]["specimens"]
    return (
        environment()
        .get_template("overview.html")
        .render(
            _frame(context, provenance, f"{wording.counted(len(specimens), 'specimen')} side by side"),
            specimens=specimens,
            plant=wording.plant_totals(assessment["results"]),
            standings={
                name: wording.standing(titled(results, assessment["details"][name]))
                for name, results in specimens.items()
            },
            shown=exhibits.show(_comparison(specimens, assessment["details"]), context.zone),
        )
    )


def sheet(title: str, given: Sequence[Figure | Table], zone: str) -> str:
    """A page of plots and tables alone."""
    return environment().get_template("sheet.html").render(title=title, shown=exhibits.show(given, zone))


def stamp_of(page: str) -> tuple[str, str] | None:
    """The generator and the record's hash that a report names."""
    found = re.search(r'name="generator" content="(.*?)">\s*<meta name="record" content="(\w*)">', page)
    return (found[1], found[2]) if found else None
